"""The best points on a curve of contacts: its ends at the limits, and the least in between."""

import math
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from pcc_ik_ros.compiled.algebra import Vector, clip
from pcc_ik_ros.compiled.compiler import inlined, kernel
from pcc_ik_ros.kinematics.body import Body, copy_state, largest_bend
from pcc_ik_ros.kinematics.limits import project, window_room
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, PASSIVE, PHI, THETA
from pcc_ik_ros.solvers.problem import Problem
from pcc_ik_ros.solvers.reductions.contact_chords import Branch, chords, write_state
from pcc_ik_ros.solvers.reductions.starts import ALTERNATIVE, MAX_STARTS, RIVAL, Starts, keep_start
from pcc_ik_ros.solvers.refinement.objective import preference

#: Both ends of the feed and of the passive length; each segment's bend and window edges.
_LENGTH_LIMITS, _LIMITS = 4, 10
_INSIDE = 1e-7


@dataclass
class Curve:
    """For each start: its D, how far it was outside the limits, and if inside, its preference.
    The rest hold the room to each limit: at the last knot, at this one, and in between."""

    shift: Annotated[Array, MAX_STARTS]
    excess: Annotated[Array, MAX_STARTS]
    value: Annotated[Array, MAX_STARTS]
    before: Annotated[Array, _LIMITS]
    after: Annotated[Array, _LIMITS]
    between: Annotated[Array, _LIMITS]


class _Point(NamedTuple):
    """The curve at D = shift: both chords' directions, and the passive length."""

    outer: Vector
    inner: Vector
    shift: float
    passive: float


@inlined
def _point_at(branch: Branch, shift: float, rooms: Array) -> _Point:
    """Also gives the rooms of the feed and the passive length, which need no angles."""
    body = branch.body
    surplus, outer, inner = chords(branch, shift)
    passive = 0.5 * surplus * body.scale / math.copysign(max(abs(outer[2]), 1e-9), outer[2])
    for i, value in enumerate((shift * body.scale + passive, passive)):
        row = PASSIVE if i else FEED
        rooms[i] = (value - body.low[row, i]) / body.scale
        rooms[2 + i] = (body.high[row, i] - value) / body.scale
    return _Point(outer, inner, shift, passive)


@kernel
def _add_angles(body: Body, point: _Point, state: Array, rooms: Array) -> None:
    write_state(body, point.outer, point.inner, point.shift, point.passive, state)
    for i in range(2):
        rooms[4 + i] = largest_bend(body, i) - state[THETA, i]
        least, most = window_room(body, i, state[PHI, i])
        one_way = body.low[THETA, i] >= 0.0 and most < math.inf
        rooms[6 + i] = -least * state[THETA, i] if one_way else 1.0
        rooms[8 + i] = most * state[THETA, i] if one_way else 1.0


@kernel
def _look(branch: Branch, shift: float, state: Array, rooms: Array) -> None:
    """The curve's state at D = shift, and its room to each limit."""
    _add_angles(branch.body, _point_at(branch, shift, rooms), state, rooms)


@kernel
def _rate(problem: Problem, shift: float, k: int, curve: Curve, starts: Starts) -> None:
    """Bring start k inside the limits, and note how good it is."""
    excess = project(problem.body, starts.states[k])
    curve.shift[k], curve.excess[k] = shift, excess if excess > _INSIDE else 0.0
    curve.value[k] = math.inf if excess > _INSIDE else preference(problem, starts.states[k])


@kernel
def _may_be_inside(curve: Curve) -> bool:
    """Between two knots. False if one limit is well exceeded at both."""
    for limit in range(_LIMITS):
        before, after = curve.before[limit], curve.after[limit]
        if max(before, after) < -0.3 * abs(after - before) - 0.01:
            return False
    return True


@kernel
def _crossing(
    branch: Branch, limit: int, span: tuple[float, float], curve: Curve, state: Array
) -> float:
    """Where the room to one limit is zero, by Anderson and Björck's rule. Leaves that state."""
    (a, b), at_a, at_b = span, curve.before[limit], curve.after[limit]
    for _ in range(16):
        shift = b - at_b * (b - a) / (at_b - at_a)
        point = _point_at(branch, shift, curve.between)
        if limit >= _LENGTH_LIMITS:
            _add_angles(branch.body, point, state, curve.between)
        room = curve.between[limit]
        if room * at_b < 0.0:
            a, at_a = b, at_b
        else:
            at_a *= 1.0 - room / at_b if abs(room) < abs(at_b) else 0.5
        b, at_b = shift, room
        if abs(room) < 1e-14:
            break
    if limit < _LENGTH_LIMITS:
        _add_angles(branch.body, point, state, curve.between)
    return b


@kernel
def _add_ends(
    problem: Problem, branch: Branch, span: tuple[float, float], curve: Curve, starts: Starts
) -> None:
    """Add, in order, the points between two knots at which the curve enters or leaves the limits.
    That finds even a piece which is no more than the corner of two limits."""
    passed = -1.0
    while _may_be_inside(curve):
        limit, nearest = -1, 2.0
        for k in range(_LIMITS):
            if (curve.before[k] < 0.0) != (curve.after[k] < 0.0):
                share = curve.before[k] / (curve.before[k] - curve.after[k])
                limit, nearest = (k, share) if passed < share < nearest else (limit, nearest)
        if limit < 0:
            return
        passed, place = nearest, starts.count
        shift = _crossing(branch, limit, span, curve, starts.states[place])
        _rate(problem, shift, place, curve, starts)
        if curve.excess[place] == 0.0:
            keep_start(starts, ALTERNATIVE)


@kernel
def _sample(
    problem: Problem,
    branch: Branch,
    knots: Array,
    wants: tuple[bool, bool],
    curve: Curve,
    starts: Starts,
) -> None:
    """Add a start at each knot. `wants` tells whether at all of them, and whether at each end
    too."""
    body, least_feed, spare = problem.body, math.inf, starts.states[MAX_STARTS - 1]
    dense, ends = wants
    for k in range(len(knots)):
        first = starts.count
        _look(branch, knots[k], spare, curve.after)
        if k > 0 and ends:
            _add_ends(problem, branch, (knots[k - 1], knots[k]), curve, starts)
        copy_state(body, spare, starts.states[starts.count])
        _rate(problem, knots[k], starts.count, curve, starts)
        keep_start(starts, ALTERNATIVE)
        for limit in range(_LIMITS):
            curve.before[limit] = curve.after[limit]
        for place in range(first, starts.count):
            if curve.excess[place] == 0.0:
                least_feed = min(least_feed, abs(starts.states[place, FEED, 0]))
        # The feed is D plus the passive length, so from here on it can only be larger.
        passed = knots[k] * body.scale + body.low[PASSIVE, 1] > least_feed
        if passed and not (dense or problem.settings.seeded):
            break


@kernel
def _sharpen(problem: Problem, branch: Branch, k: int, curve: Curve, starts: Starts) -> None:
    """Move a start that is better than both its neighbours to the least, by parabolas."""
    a, b, c = curve.shift[k - 1], curve.shift[k], curve.shift[k + 1]
    low, high, spare = a, c, MAX_STARTS - 1
    at_a, at_b, at_c = curve.value[k - 1], curve.value[k], curve.value[k + 1]
    for _ in range(8):
        p, q = (b - a) * (at_b - at_c), (b - c) * (at_b - at_a)
        shift = clip(b - 0.5 * ((b - a) * p - (b - c) * q) / (p - q), low, high)
        if not abs(shift - b) > 1e-8:
            return
        _look(branch, shift, starts.states[spare], curve.between)
        _rate(problem, shift, spare, curve, starts)
        value = curve.value[spare]
        if value == math.inf:
            return
        if at_a > at_c:
            a, at_a = c, at_c
        if value < at_b:
            b, at_b, c, at_c = shift, value, b, at_b
            copy_state(problem.body, starts.states[spare], starts.states[k])
        else:
            c, at_c = shift, value


@kernel
def _may_win(curve: Curve, k: int, first: int, end: int, change: float) -> bool:
    """Whether a sample is within one step's change of the best one, or else within `change`."""
    best = math.inf
    for other in range(first, end):
        best = min(best, curve.value[other])
        if abs(other - k) == 1 and curve.value[other] < math.inf:
            change = max(change, abs(curve.value[other] - curve.value[k]))
    return curve.value[k] - best < change


@kernel
def _nears_limits(curve: Curve, k: int, before: int, after: int) -> bool:
    """Whether the curve may dip inside the limits round a sample that is outside."""
    excess, around = curve.excess[k], (curve.excess[before], curve.excess[after])
    return excess <= min(around) and excess < 2.0 * (max(around) - excess) + 0.03


@kernel
def _near_seed(
    problem: Problem, branch: Branch, knots: Array, curve: Curve, starts: Starts
) -> tuple[int, int]:
    """The range of knots that may beat the seed's own D: to move D costs feed or length."""
    seed, place = problem.target.seed, starts.count
    shift = (seed[FEED, 0] - seed[PASSIVE, 1]) / problem.body.scale
    _look(branch, shift, starts.states[place], curve.between)
    _rate(problem, shift, place, curve, starts)
    reach, first, end = 2.0 * math.sqrt(curve.value[place]), 0, len(knots)
    while end - first > 3 and knots[first + 1] < shift - reach - 0.03:
        first += 1
    while end - first > 3 and knots[end - 2] > shift + reach + 0.03:
        end -= 1
    return first, end


@kernel
def _add_list(problem: Problem, branch: Branch, knots: Array, curve: Curve, starts: Starts) -> None:
    """The knots inside the limits are alternatives. Descent is to begin wherever one is locally
    best, or comes locally nearest to the limits. Recorded answers pin this list."""
    first, value, excess = starts.count, curve.value, curve.excess
    _sample(problem, branch, knots, (True, False), curve, starts)
    end, starts.count = starts.count, first
    for k in range(first, end):
        before, after, inside = max(k - 1, first), min(k + 1, end - 1), excess[k] == 0.0
        best = value[k] <= min(value[before], value[after])
        # The last sample before a limit stands for the stretch up to it, which may be better.
        best |= max(excess[before], excess[after]) > 0.0 and _may_win(curve, k, first, end, 0.0)
        best = best if inside else _nears_limits(curve, k, before, after)
        if best or inside:
            copy_state(problem.body, starts.states[k], starts.states[starts.count])
            keep_start(starts, 1.0 if best else ALTERNATIVE)


@kernel
def follow_curve(
    problem: Problem, branch: Branch, knots: Array, dense: bool, curve: Curve, starts: Starts
) -> None:
    """Add the points at which the curve is locally best. If `dense`, they only rival a list."""
    if dense:
        _add_list(problem, branch, knots, curve, starts)
    body, first, value = problem.body, starts.count, curve.value
    narrows = problem.settings.seeded and not dense
    low, high = _near_seed(problem, branch, knots, curve, starts) if narrows else (0, len(knots))
    _sample(problem, branch, knots[low:high], (dense, True), curve, starts)
    end, starts.count = starts.count, first
    for k in range(first, end):
        before, after, inside = max(k - 1, first), min(k + 1, end - 1), curve.excess[k] == 0.0
        best = not (inside or dense) and _nears_limits(curve, k, before, after)
        if inside and value[k] <= min(value[before], value[after]):
            best = dense or body.solid or _may_win(curve, k, first, end, 1e-6)
            if best and before < k < after and max(value[before], value[after]) < math.inf:
                _sharpen(problem, branch, k, curve, starts)
        if best or (inside and not dense):
            copy_state(body, starts.states[k], starts.states[starts.count])
            keep_start(starts, RIVAL if dense else 1.0 if best else ALTERNATIVE)
