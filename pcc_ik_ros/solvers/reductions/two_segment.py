"""Contacts for two segments with a bevel tip, along one parameter: feed minus passive length.

For a given value D of it, only one tip rotation both aims the bevel and keeps the chords in one
plane with the target. The inner chord's length then fixes both chords, and what remains of the
outer one gives the passive length. That traces the curve of solutions when the feed is free; when
it is fixed, the solutions are the roots of one function of D. docs/solvers.md has the derivation.
"""

import math
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from pcc_ik_ros.compiled.algebra import (
    Quaternion,
    Vector,
    Z,
    along,
    cross,
    dot,
    multiply,
    norm,
    normalised,
    scaled,
    vector_at,
    vector_part,
    z_axis,
)
from pcc_ik_ros.compiled.compiler import inlined, kernel
from pcc_ik_ros.kinematics.arc import chord_ratio
from pcc_ik_ros.kinematics.body import Body, copy_state, largest_bend
from pcc_ik_ros.kinematics.limits import project
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE
from pcc_ik_ros.model.goals import CONTACT
from pcc_ik_ros.solvers.problem import Problem, Target
from pcc_ik_ros.solvers.reductions.roots import MAX_KNOTS, Finder, find_roots
from pcc_ik_ros.solvers.reductions.starts import (
    ALTERNATIVE,
    Proposal,
    Starts,
    keep_start,
    middle,
    state_from_chords,
    varies,
)
from pcc_ik_ros.solvers.refinement.objective import preference


@dataclass
class Scratch:
    """At each knot on the curve of solutions: how far it is outside the limits, and if inside, its
    preference. `ambiguous` is set by any look at an inner arc nearly as long as the whole span."""

    finder: Finder
    excess: Annotated[Array, MAX_KNOTS]
    value: Annotated[Array, MAX_KNOTS]
    ambiguous: bool


class _Turning(NamedTuple):
    """The tip's rotation is proportional to base + (D - pivot) * slope, two orthogonal quaternions.
    It turns fastest within `width` of the pivot. All lengths are in robot lengths."""

    point: Vector
    base: Quaternion
    slope: Quaternion
    pivot: float
    width: float


class _Branch(NamedTuple):
    """One sign of that quaternion."""

    body: Body
    turning: _Turning
    sign: float
    scratch: Scratch


@kernel
def applies(body: Body, goal: int) -> bool:
    return goal == CONTACT and body.count == 2


@kernel
def is_ideal(body: Body) -> bool:
    """Whether the planes are independent, and no length but the inner passive one can change."""
    extends = varies(body, LENGTH, 0) or varies(body, PASSIVE, 0) or varies(body, LENGTH, 1)
    return not extends and body.leader[1] == 1


@kernel
def _mix(a: Quaternion, first: float, b: Quaternion, second: float) -> Quaternion:
    x, y, z = along(scaled(vector_part(a), first), vector_part(b), second)
    return x, y, z, first * a[3] + second * b[3]


@kernel
def _rotations_onto(bevel: Vector, normal: Vector) -> tuple[Quaternion, Quaternion]:
    """Two orthogonal quaternions that span all rotations from `bevel` to `normal`."""
    flip = dot(bevel, normal) < 0.0
    # A half turn about the bisector; from the opposite side, after a half turn about y.
    x, y, z = normalised(along(normal, bevel, -1.0 if flip else 1.0))
    first = multiply((x, y, z, 0.0), (0.0, 1.0, 0.0, 0.0) if flip else (0.0, 0.0, 0.0, 1.0))
    return first, multiply((normal[0], normal[1], normal[2], 0.0), first)


@kernel
def _turning(body: Body, target: Target) -> _Turning:
    point = along(vector_at(target.point, 0), Z, -middle(body, PASSIVE, 0))
    lowered = scaled(along(point, Z, -body.tip_length), 1.0 / body.scale)
    a, b = _rotations_onto((body.bevel_sine, 0.0, body.bevel_cosine), vector_at(target.aim, 0))
    # The rotation c a + s b must have its axis across lowered - D z; (c, s) is linear in D.
    c, s = dot(vector_part(b), lowered), -dot(vector_part(a), lowered)
    c_slope, s_slope = -b[2], a[2]
    rate = math.sqrt(c_slope * c_slope + s_slope * s_slope)
    if rate < 1e-9:
        # The normal differs from the bevel only in z, so D does not turn the tip.
        c_slope, s_slope, rate = 1e-9, 0.0, 1e-9
    c_slope, s_slope = c_slope / rate, s_slope / rate
    width = (c_slope * s - s_slope * c) / rate
    # At zero width the curve splits into two crossing branches; a tiny one rounds the crossing.
    width = math.copysign(max(abs(width), 1e-8), width)
    base, slope = _mix(a, -width * s_slope, b, width * c_slope), _mix(a, c_slope, b, s_slope)
    pivot = -(c * c_slope + s * s_slope) / rate
    return _Turning(scaled(point, 1.0 / body.scale), base, slope, pivot, abs(width))


@inlined
def _rotation(branch: _Branch, shift: float) -> Quaternion:
    past, width = shift - branch.turning.pivot, branch.turning.width
    factor = branch.sign / math.sqrt(past * past + width * width)
    return _mix(branch.turning.base, factor, branch.turning.slope, factor * past)


@kernel
def _chords(branch: _Branch, shift: float) -> tuple[float, Vector, Vector]:
    """At D = shift: the outer chord's surplus length, and both chords' directions."""
    body, rotation = branch.body, _rotation(branch, shift)
    axis, cosine, leaving = vector_part(rotation), rotation[3], z_axis(rotation)
    span = along(along(branch.turning.point, Z, -shift), leaving, -body.tip_length / body.scale)
    distance, ahead = norm(span) + 1e-300, normalised(span)
    aside, sine_square = cross(axis, ahead), 1.0 - cosine * cosine
    leaving_ahead, leaving_aside = dot(leaving, ahead), dot(leaving, aside)

    # Solve for the inner chord's length, as a share of the distance, by the secant method.
    full = middle(body, LENGTH, 1) / (body.scale * distance)
    share, last_share, last_miss, upright = 0.93 * full, 0.0, 0.0, 0.0
    for attempt in range(20):
        upright = math.sqrt(max(1.0 - share * share * sine_square, 0.0))
        lean = (cosine * upright + share * sine_square) * leaving_ahead
        lean += (upright - share * cosine) * leaving_aside
        miss = full * chord_ratio(lean) - share
        if abs(miss) < 1e-15:
            break
        secant = attempt > 0 and miss != last_miss
        step = miss * (share - last_share) / (last_miss - miss) if secant else miss
        last_share, last_miss, share = share, miss, max(0.0, min(full, share + step))
    outer = normalised(along(scaled(ahead, upright), aside, -share))
    branch.scratch.ambiguous = branch.scratch.ambiguous or full > 0.7
    own = middle(body, LENGTH, 0) / body.scale * chord_ratio(outer[2])
    inner = along(cross(axis, outer), outer, cosine)
    return distance * (upright - share * cosine) - own, outer, inner


@kernel
def _passive_at(body: Body, shift: float) -> float:
    """With one of feed and passive length fixed, the passive length at D = shift."""
    if varies(body, FEED, 0):
        return middle(body, PASSIVE, 1)
    return middle(body, FEED, 0) - shift * body.scale


@kernel
def _surplus(branch: _Branch, shift: float) -> float:
    """What the passive length leaves unexplained of the outer chord."""
    surplus, outer, _ = _chords(branch, shift)
    return surplus - 2.0 * outer[2] * _passive_at(branch.body, shift) / branch.body.scale


@kernel
def _write_state(
    body: Body, outer: Vector, inner: Vector, shift: float, passive: float, state: Array
) -> None:
    state_from_chords(body, (outer, inner, Z), state)
    state[PASSIVE, 1], state[FEED, 0] = passive, shift * body.scale + passive


@kernel
def _place_knots(body: Body, turning: _Turning, most: float, turn: float, knots: Array) -> int:
    """Values of D that the limits and the reach allow, closer where the tip turns fast."""
    point = turning.point
    passive = body.high[PASSIVE, 1]
    reach = (middle(body, LENGTH, 0) + middle(body, LENGTH, 1) + body.tip_length) / body.scale
    reach += 2.0 * passive / body.scale
    rise = math.sqrt(max(reach * reach - point[0] * point[0] - point[1] * point[1], 0.0))
    low = max((body.low[FEED, 0] - passive) / body.scale, point[2] - rise) - 1e-3
    high = min((body.high[FEED, 0] - body.low[PASSIVE, 1]) / body.scale, point[2] + rise) + 1e-3
    longest, count, shift = min(most, (high - low) / 3.0), 0, low
    while shift < high and count < MAX_KNOTS - 2:
        knots[count] = shift
        past, width = shift - turning.pivot, turning.width
        shift += min(longest, turn * math.sqrt(past * past + width * width))
        count += 1
    knots[count] = high
    return count + 1 if count else 0


@kernel
def _can_bend(branch: _Branch, knots: Array) -> bool:
    """Whether this branch ever bends the inner segment little enough."""
    least_cosine = math.cos(0.5 * largest_bend(branch.body, 1)) - 0.7
    for shift in knots:
        rotation = _rotation(branch, shift)
        ahead = normalised(along(branch.turning.point, Z, -shift))
        inner = along(cross(vector_part(rotation), ahead), ahead, rotation[3])
        if dot(inner, z_axis(rotation)) > least_cosine:
            return True
    return False


@kernel
def _sample_curve(
    problem: Problem, branch: _Branch, knots: Array, dense: bool, starts: Starts
) -> None:
    """Add a start at each knot, and note how good it is."""
    body, excess, value, least_feed = (
        problem.body,
        branch.scratch.excess,
        branch.scratch.value,
        math.inf,
    )
    for k in range(len(knots)):
        surplus, outer, inner = _chords(branch, knots[k])
        passive = 0.5 * surplus * body.scale / math.copysign(max(abs(outer[2]), 1e-9), outer[2])
        state = starts.states[starts.count]
        _write_state(body, outer, inner, knots[k], passive, state)
        excess[k], value[k] = project(body, state), math.inf
        if excess[k] < 1e-7:
            excess[k], value[k] = 0.0, preference(problem, state)
            least_feed = min(least_feed, abs(state[FEED, 0]))
        keep_start(starts, ALTERNATIVE)
        # The feed is D plus the passive length, so from here on it can only be larger.
        passed = knots[k] * body.scale + body.low[PASSIVE, 1] > least_feed
        if passed and not (dense or problem.settings.seeded):
            break


@kernel
def _keep_promising(body: Body, scratch: Scratch, first: int, starts: Starts) -> None:
    """Of the samples from `first` on, descent begins wherever the curve is locally best, or comes
    locally nearest to the limits. The others inside the limits stay as alternatives."""
    sampled, starts.count, value = starts.count - first, first, scratch.value
    for k in range(sampled):
        before, after, excess = max(k - 1, 0), min(k + 1, sampled - 1), scratch.excess[k]
        around = scratch.excess[before], scratch.excess[after]
        if excess == 0.0:
            best = value[k] <= min(value[before], value[after])
            # The last sample before a limit stands for the stretch up to it, which may be better.
            best = best or (max(around) > 0.0 and _may_win(value[:sampled], k))
        else:
            best = excess <= min(around) and excess < 2.0 * (max(around) - excess) + 0.03
        if best or excess == 0.0:
            copy_state(body, starts.states[first + k], starts.states[starts.count])
            keep_start(starts, 1.0 if best else ALTERNATIVE)


@kernel
def _may_win(values: Array, k: int) -> bool:
    """Whether a sample is within one step's change of the best one."""
    best, change = math.inf, 0.0
    for other in range(len(values)):
        best = min(best, values[other])
        if abs(other - k) == 1 and values[other] < math.inf:
            change = max(change, abs(values[other] - values[k]))
    return values[k] - best < change


@kernel
def propose(problem: Problem, scratch: Scratch, starts: Starts, dense: bool) -> Proposal:
    """Add starts at the contacts of the robot with its outer lengths at mid-range."""
    body, finder, turning = problem.body, scratch.finder, _turning(problem.body, problem.target)
    curve = varies(body, FEED, 0) and varies(body, PASSIVE, 1)
    complete, scratch.ambiguous = is_ideal(body), False
    # Descent finds the best point from afar; the dense knots are there to be alternatives.
    spacing, turn = (0.04, 0.2) if curve and dense else (0.12, 0.2) if curve else (0.08, 0.4)
    count = _place_knots(body, turning, spacing, turn, finder.knots)
    for sign in (1.0, -1.0):
        branch, first = _Branch(body, turning, sign, scratch), starts.count
        if not _can_bend(branch, finder.knots[:count]):
            continue
        if curve:
            _sample_curve(problem, branch, finder.knots[:count], dense, starts)
            _keep_promising(body, scratch, first, starts)
            continue
        roots, is_sure = find_roots(_surplus, branch, finder, count)
        complete &= is_sure
        for shift in finder.roots[:roots]:
            _, outer, inner = _chords(branch, shift)
            _write_state(
                body, outer, inner, shift, _passive_at(body, shift), starts.states[starts.count]
            )
            keep_start(starts, 1e-3 if complete else 1.5)
    return Proposal(complete and not scratch.ambiguous, False)
