"""Contacts for two segments with a bevel tip, along one parameter: feed minus passive length.

For a given value D of it, only one tip rotation both aims the bevel and keeps the chords in one
plane with the target. The inner chord's length then fixes both chords, and what remains of the
outer one gives the passive length. That traces the curve of solutions when the feed is free; when
it is fixed, the solutions are the roots of one function of D. docs/solvers.md has the derivation.
"""

import math

from pcc_ik_ros.kinematics.algebra import (
    Quaternion,
    Vector,
    Z,
    along,
    cross,
    dot,
    multiply,
    norm,
    normalised,
    put_quaternion,
    put_vector,
    quaternion_at,
    scaled,
    vector_at,
    vector_part,
    z_axis,
)
from pcc_ik_ros.kinematics.arc import chord_ratio
from pcc_ik_ros.kinematics.compiler import Struct, kernel
from pcc_ik_ros.kinematics.limits import largest_bend, project
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE
from pcc_ik_ros.solvers.ideal import middle, start_from_chords, varies
from pcc_ik_ros.solvers.objective import preference
from pcc_ik_ros.solvers.roots import find_roots
from pcc_ik_ros.solvers.work import MAX_KNOTS, copy_state, keep_start

# The tip's rotation is proportional to BASE + (D - PIVOT) * SLOPE, two orthogonal quaternions in
# `work.curve`; it turns fastest within WIDTH of the pivot. All lengths are in robot lengths.
_BASE, _SLOPE, _PIVOT, _WIDTH, _LEAST_COSINE = 0, 4, 8, 9, 10
#: A start with this slack is an alternative on the curve, which needs no descent.
ALTERNATIVE = 0.0
_EXCESS, _VALUE = 0, 1


@kernel
def is_ideal(body: Struct) -> bool:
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
def _prepare(body: Struct, work: Struct) -> None:
    point = along(vector_at(work.point, 0), Z, -middle(body, PASSIVE, 0))
    put_vector(work.reduced, 0, scaled(point, 1.0 / body.scale))
    lowered = scaled(along(point, Z, -body.tip_length), 1.0 / body.scale)
    a, b = _rotations_onto((body.bevel_sine, 0.0, body.bevel_cosine), vector_at(work.aim, 0))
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
    work.curve[_PIVOT], work.curve[_WIDTH] = -(c * c_slope + s * s_slope) / rate, abs(width)
    put_quaternion(work.curve, _BASE, _mix(a, -width * s_slope, b, width * c_slope))
    put_quaternion(work.curve, _SLOPE, _mix(a, c_slope, b, s_slope))
    work.curve[_LEAST_COSINE] = math.cos(0.5 * largest_bend(body, 1)) - 0.3


@kernel
def _chords(body: Struct, work: Struct, shift: float) -> tuple[float, float]:
    """At D = shift: the outer chord's surplus length and its cos(theta / 2). Leaves the chords."""
    past, width = shift - work.curve[_PIVOT], work.curve[_WIDTH]
    factor = work.sign / math.sqrt(past * past + width * width)
    base, slope = quaternion_at(work.curve, _BASE), quaternion_at(work.curve, _SLOPE)
    rotation = _mix(base, factor, slope, factor * past)
    axis, cosine, leaving = vector_part(rotation), rotation[3], z_axis(rotation)
    span = along(
        along(vector_at(work.reduced, 0), Z, -shift), leaving, -body.tip_length / body.scale
    )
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
    put_vector(work.chords[0], 0, outer)
    put_vector(work.chords[1], 0, along(cross(axis, outer), outer, cosine))
    work.ambiguous = work.ambiguous or full > 0.7
    own = middle(body, LENGTH, 0) / body.scale * chord_ratio(outer[2])
    return distance * (upright - share * cosine) - own, outer[2]


@kernel
def _passive_at(body: Struct, shift: float) -> float:
    """With one of feed and passive length fixed, the passive length at D = shift."""
    if varies(body, FEED, 0):
        return middle(body, PASSIVE, 1)
    return middle(body, FEED, 0) - shift * body.scale


@kernel
def _surplus(body: Struct, work: Struct, shift: float) -> float:
    """What the passive length leaves unexplained of the outer chord."""
    surplus, cosine = _chords(body, work, shift)
    return surplus - 2.0 * cosine * _passive_at(body, shift) / body.scale


@kernel
def _write_start(body: Struct, work: Struct, shift: float, passive: float) -> None:
    start_from_chords(body, work)
    state = work.starts[work.start_count]
    state[PASSIVE, 1], state[FEED, 0] = passive, shift * body.scale + passive


@kernel
def _place_knots(body: Struct, work: Struct, most: float, turn: float) -> int:
    """Values of D that the limits and the reach allow, closer where the tip turns fast."""
    point = vector_at(work.reduced, 0)
    passive = body.high[PASSIVE, 1]
    reach = (middle(body, LENGTH, 0) + middle(body, LENGTH, 1) + body.tip_length) / body.scale
    reach += 2.0 * passive / body.scale
    rise = math.sqrt(max(reach * reach - point[0] * point[0] - point[1] * point[1], 0.0))
    low = max((body.low[FEED, 0] - passive) / body.scale, point[2] - rise) - 1e-3
    high = min((body.high[FEED, 0] - body.low[PASSIVE, 1]) / body.scale, point[2] + rise) + 1e-3
    longest, count, shift = min(most, (high - low) / 3.0), 0, low
    while shift < high and count < MAX_KNOTS - 2:
        work.knots[count] = shift
        past, width = shift - work.curve[_PIVOT], work.curve[_WIDTH]
        shift += min(longest, turn * math.sqrt(past * past + width * width))
        count += 1
    work.knots[count] = high
    return count + 1 if count else 0


@kernel
def _can_bend(work: Struct, knots: int) -> bool:
    """Whether this sign of the quaternion ever bends the inner segment little enough."""
    for k in range(knots):
        past, width = work.knots[k] - work.curve[_PIVOT], work.curve[_WIDTH]
        factor = work.sign / math.sqrt(past * past + width * width)
        base, slope = quaternion_at(work.curve, _BASE), quaternion_at(work.curve, _SLOPE)
        rotation = _mix(base, factor, slope, factor * past)
        ahead = normalised(along(vector_at(work.reduced, 0), Z, -work.knots[k]))
        inner = along(cross(vector_part(rotation), ahead), ahead, rotation[3])
        if dot(inner, z_axis(rotation)) > work.curve[_LEAST_COSINE] - 0.4:
            return True
    return False


@kernel
def _propose_along_curve(body: Struct, work: Struct, knots: int, dense: bool) -> None:
    """Start wherever the curve is locally best, or comes locally nearest to the limits."""
    first, samples, least_feed = work.start_count, work.samples, math.inf
    for k in range(knots):
        surplus, cosine = _chords(body, work, work.knots[k])
        passive = 0.5 * surplus * body.scale / math.copysign(max(abs(cosine), 1e-9), cosine)
        _write_start(body, work, work.knots[k], passive)
        state = work.starts[work.start_count]
        samples[k, _EXCESS], samples[k, _VALUE] = project(body, state), math.inf
        if samples[k, _EXCESS] < 1e-7:
            samples[k, _EXCESS], samples[k, _VALUE] = 0.0, preference(body, work, state)
            least_feed = min(least_feed, abs(state[FEED, 0]))
        keep_start(work, ALTERNATIVE)
        # The feed is D plus the passive length, so from here on it can only be larger.
        passed = work.knots[k] * body.scale + body.low[PASSIVE, 1] > least_feed
        if passed and not (dense or work.seeded):
            break
    sampled, work.start_count = work.start_count - first, first
    for k in range(sampled):
        before, after, excess = max(k - 1, 0), min(k + 1, sampled - 1), samples[k, _EXCESS]
        around = samples[before, _EXCESS], samples[after, _EXCESS]
        if excess == 0.0:
            best = samples[k, _VALUE] <= min(samples[before, _VALUE], samples[after, _VALUE])
            # The last sample before a limit stands for the stretch up to it, which may be better.
            best = best or (max(around) > 0.0 and _may_win(work, k, sampled))
        else:
            best = excess <= min(around) and excess < 2.0 * (max(around) - excess) + 0.03
        if best or excess == 0.0:
            copy_state(body, work.starts[first + k], work.starts[work.start_count])
            keep_start(work, 1.0 if best else ALTERNATIVE)


@kernel
def _may_win(work: Struct, k: int, sampled: int) -> bool:
    """Whether a sample is within one step's change of the best one."""
    best, change = math.inf, 0.0
    for other in range(sampled):
        value = work.samples[other, _VALUE]
        best = min(best, value)
        if abs(other - k) == 1 and value < math.inf:
            change = max(change, abs(value - work.samples[k, _VALUE]))
    return work.samples[k, _VALUE] - best < change


@kernel
def propose_two_segment(body: Struct, work: Struct, dense: bool) -> None:
    """Add starts at the contacts of the robot with its outer lengths at mid-range."""
    _prepare(body, work)
    curve = varies(body, FEED, 0) and varies(body, PASSIVE, 1)
    work.complete, work.ambiguous = is_ideal(body), False
    # Descent finds the best point from afar; the dense knots are there to be alternatives.
    spacing, turn = (0.04, 0.2) if curve and dense else (0.12, 0.2) if curve else (0.08, 0.4)
    knots = _place_knots(body, work, spacing, turn)
    for sign in (1.0, -1.0):
        work.sign = sign
        if not _can_bend(work, knots):
            continue
        if curve:
            _propose_along_curve(body, work, knots, dense)
            continue
        for root in range(find_roots(_surplus, body, work, knots)):
            shift = work.roots[root]
            _chords(body, work, shift)
            _write_start(body, work, shift, _passive_at(body, shift))
            keep_start(work, 1e-3 if work.complete else 1.5)
    # An inner segment nearly as long as the whole span can fit in more than one way.
    work.complete = work.complete and not work.ambiguous
