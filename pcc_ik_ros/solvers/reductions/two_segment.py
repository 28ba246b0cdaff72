"""Contacts for two segments with a bevel tip, along one parameter: feed minus passive length.

What remains of the outer chord at each value D of it gives the passive length. With a free feed
that traces a curve of solutions; with a fixed one, they are the roots of one function of D.
"""

import math
from dataclasses import dataclass

from pcc_ik_ros.compiled.algebra import (
    Z,
    along,
    cross,
    dot,
    normalised,
    vector_part,
    z_axis,
)
from pcc_ik_ros.compiled.angles import sin_cos
from pcc_ik_ros.compiled.compiler import kernel
from pcc_ik_ros.kinematics.arc import chord_ratio
from pcc_ik_ros.kinematics.body import Body, largest_bend
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE
from pcc_ik_ros.model.goals import EQUATIONS
from pcc_ik_ros.solvers.problem import Problem
from pcc_ik_ros.solvers.reductions.contact_chords import (
    Branch,
    Doubt,
    Turning,
    chords,
    rotation_at,
    turning_of,
    write_state,
)
from pcc_ik_ros.solvers.reductions.contact_curve import Curve, follow_curve
from pcc_ik_ros.solvers.reductions.roots import (
    MAX_KNOTS,
    Finder,
    Sample,
    find_roots,
    sample_place,
    take_samples,
)
from pcc_ik_ros.solvers.reductions.starts import (
    HINT,
    Proposal,
    Starts,
    keep_start,
    middle,
    varies,
)

#: The cosine of half of a bend well past pi, and the most that an inner arc which is held to it may
#: be of the outer chord for it to fit in one way only.
_FLOOR, _SHORT_ENOUGH = -0.4, 0.72


@dataclass
class Scratch:
    finder: Finder
    curve: Curve
    doubt: Doubt


@kernel
def applies(body: Body, goal: int) -> bool:
    return EQUATIONS[goal] == 5 and body.count == 2


@kernel
def is_ideal(body: Body) -> bool:
    """Whether the planes are independent, and no length but the inner passive one can change."""
    extends = varies(body, LENGTH, 0) or varies(body, PASSIVE, 0) or varies(body, LENGTH, 1)
    return not extends and body.leader[1] == 1


@kernel
def _passive_at(body: Body, shift: float) -> float:
    """With one of feed and passive length fixed, the passive length at D = shift."""
    if varies(body, FEED, 0):
        return middle(body, PASSIVE, 1)
    return middle(body, FEED, 0) - shift * body.scale


@kernel
def _surplus(branch: Branch, shift: float) -> Sample:
    """What the passive length leaves unexplained of the outer chord."""
    surplus, outer, _ = chords(branch, shift)
    return surplus - 2.0 * outer[2] * _passive_at(branch.body, shift) / branch.body.scale, math.inf


@kernel
def _place_knots(body: Body, turning: Turning, most: float, turn: float, knots: Array) -> int:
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
def _can_bend(branch: Branch, knots: Array) -> bool:
    """Whether this branch ever bends the inner segment little enough."""
    least_cosine = sin_cos(0.5 * largest_bend(branch.body, 1))[1] - 0.7
    for shift in knots:
        rotation = rotation_at(branch, shift)
        ahead = normalised(along(branch.turning.point, Z, -shift))
        inner = along(cross(vector_part(rotation), ahead), ahead, rotation[3])
        if dot(inner, z_axis(rotation)) > least_cosine:
            return True
    return False


@kernel
def _add_hint(branch: Branch, finder: Finder, knots: int, starts: Starts) -> None:
    """Where the surplus is least."""
    best, body = 0, branch.body
    for k in range(2 * knots - 1):
        best = k if abs(finder.values[k]) < abs(finder.values[best]) else best
    shift = sample_place(finder, best)
    _, outer, inner = chords(branch, shift)
    write_state(body, outer, inner, shift, _passive_at(body, shift), starts.states[starts.count])
    keep_start(starts, HINT)


@kernel
def _fits_one_way(body: Body) -> bool:
    """Whether the inner arc is short beside the outer chord, however that is bent."""
    cosine = sin_cos(0.5 * largest_bend(body, 0))[1]
    passive = body.low[PASSIVE, 1] if cosine > 0.0 else body.high[PASSIVE, 1]
    outer = middle(body, LENGTH, 0) * chord_ratio(cosine) + 2.0 * cosine * passive
    return largest_bend(body, 1) < 3.7 and middle(body, LENGTH, 1) < _SHORT_ENOUGH * outer


@kernel
def propose(problem: Problem, scratch: Scratch, starts: Starts, dense: bool) -> Proposal:
    """Add starts at the contacts of the robot with its outer lengths at mid-range."""
    body, finder, turning = (
        problem.body,
        scratch.finder,
        turning_of(problem.body, problem.settings.goal, problem.target),
    )
    curve = varies(body, FEED, 0) and varies(body, PASSIVE, 1)
    complete, unique, scratch.doubt.ambiguous = is_ideal(body), _fits_one_way(body), False
    # Descent finds the best point from afar; the dense knots are there to be alternatives.
    spacing, turn = (0.04, 0.2) if curve and dense else (0.12, 0.2) if curve else (0.08, 0.4)
    count = _place_knots(body, turning, spacing, turn, finder.knots)
    for sign in (1.0, -1.0):
        branch = Branch(body, turning, sign, _FLOOR if unique else -1.0, scratch.doubt)
        if not _can_bend(branch, finder.knots[:count]):
            continue
        if curve and starts.wants_hints:
            continue
        if curve:
            follow_curve(problem, branch, finder.knots[:count], dense, scratch.curve, starts)
            continue
        take_samples(_surplus, branch, finder, count)
        if starts.wants_hints:
            _add_hint(branch, finder, count, starts)
            continue
        roots, is_sure = find_roots(_surplus, branch, finder, count)
        complete &= is_sure
        for shift in finder.roots[:roots]:
            _, outer, inner = chords(branch, shift)
            write_state(
                body, outer, inner, shift, _passive_at(body, shift), starts.states[starts.count]
            )
            keep_start(starts, 1e-3 if complete else 1.5)
    complete = complete and (unique or not scratch.doubt.ambiguous)
    # Near the pivot of a narrow turn, a target within tolerance may have quite another curve.
    settings = problem.settings
    steady = turning.width > 4.0 * (
        settings.orientation_tolerance + settings.position_tolerance / body.scale
    )
    return Proposal(complete, False, steady)
