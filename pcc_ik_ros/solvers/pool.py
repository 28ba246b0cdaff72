"""The solutions found for one target: admission, duplicates and ranking."""

import math
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from pcc_ik_ros.collision.clearance import is_blocked
from pcc_ik_ros.collision.itself import crosses, nearest_crossing
from pcc_ik_ros.compiled.algebra import angle_between, quaternion_at, vector_at, z_axis
from pcc_ik_ros.compiled.compiler import kernel
from pcc_ik_ros.compiled.records import Integers
from pcc_ik_ros.kinematics.body import MAX_SEGMENTS, Body, copy_state
from pcc_ik_ros.kinematics.limits import bend_gap
from pcc_ik_ros.kinematics.travel import TRAVEL_SLACK, travel_room
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE, PHI, STATE_ROWS, THETA
from pcc_ik_ros.model.goals import CONTACT
from pcc_ik_ros.solvers.problem import MAX_SOLUTIONS, Problem
from pcc_ik_ros.solvers.refinement.objective import (
    Evaluation,
    clearance_of,
    is_exact,
    seed_distance,
    tolerance_used,
)

#: Isolated solutions nearer than this are one; members of a continuum must be SPREAD apart.
SAME, SPREAD = 2e-5, 1e-2
#: Ranking keys that differ by less are equal, so that rounding never decides.
TIE = 1e-8
_SLOTS = MAX_SOLUTIONS + 1


class _Rank(NamedTuple):
    """What solutions are ordered by, first things first."""

    collides: float
    position_error: float
    axis_error: float
    feed: float
    distance: float


_KEYS = len(_Rank._fields)


@dataclass
class Pool:
    """The first `count` slots of `order` hold the solutions, best first; `free_count` of them
    collide with nothing. They are all exact, or none is."""

    count: int
    free_count: int
    exact: bool
    order: Annotated[Integers, _SLOTS]
    states: Annotated[Array, _SLOTS, STATE_ROWS, MAX_SEGMENTS]
    ranks: Annotated[Array, _SLOTS, _KEYS]
    clearance: Annotated[Array, _SLOTS]
    obstacle: Annotated[Integers, _SLOTS]


class Standing(NamedTuple):
    """Whether a state hits an obstacle or itself; its clearance, and the nearest obstacle."""

    collides: bool
    clearance: float
    obstacle: int


@kernel
def standing_of(problem: Problem, state: Array, seen: Evaluation) -> Standing:
    body = problem.body
    depth = min(seen.position_error * body.scale, problem.settings.position_tolerance)
    near = clearance_of(problem, state, seen.arcs, depth)
    collides = is_blocked(body, near) or (
        body.solid and crosses(body, nearest_crossing(body, state, seen.arcs, 0.0, 0.0, 0.5))
    )
    return Standing(collides, near.clearance, near.obstacle)


@kernel
def is_beyond_travel(body: Body, state: Array) -> bool:
    return travel_room(body.travel, state, body.count)[0] < -TRAVEL_SLACK


@kernel
def is_barred(problem: Problem, state: Array, seen: Evaluation) -> bool:
    return is_beyond_travel(problem.body, state) or standing_of(problem, state, seen).collides


@kernel
def axis_error(problem: Problem, seen: Evaluation) -> float:
    """The contact angle's distance from the wanted one."""
    if problem.settings.goal != CONTACT:
        return 0.0
    angle = angle_between(z_axis(quaternion_at(seen.rotation, 0)), vector_at(problem.target.aim, 0))
    return abs(angle - problem.settings.axis_angle)


@kernel
def are_near(body: Body, a: Array, b: Array, distance: float) -> bool:
    for i in range(body.count):
        if bend_gap(a[THETA, i], a[PHI, i], b[THETA, i], b[PHI, i]) > distance * distance:
            return False
        lengths = max(abs(a[LENGTH, i] - b[LENGTH, i]), abs(a[PASSIVE, i] - b[PASSIVE, i]))
        if lengths > distance * body.scale:
            return False
    return abs(a[FEED, 0] - b[FEED, 0]) <= distance * body.scale


@kernel
def is_known(body: Body, pool: Pool, state: Array) -> bool:
    for place in range(pool.count):
        if are_near(body, state, pool.states[pool.order[place]], SAME):
            return True
    return False


@kernel
def _precedes(body: Body, pool: Pool, a: int, b: int) -> bool:
    for k in range(_KEYS):
        if abs(pool.ranks[a, k] - pool.ranks[b, k]) > TIE:
            return pool.ranks[a, k] < pool.ranks[b, k]
    # Equally good, as mirror images are: the larger bend vector in the first place that differs.
    first, second = pool.states[a], pool.states[b]
    for k in range(2 * body.count):
        i, turn = k // 2, 0.5 * math.pi * (k % 2)
        gap = first[THETA, i] * math.cos(first[PHI, i] - turn)
        gap -= second[THETA, i] * math.cos(second[PHI, i] - turn)
        if abs(gap) > 0.1 * SAME:
            return gap > 0.0
    return False


@kernel
def clear_pool(pool: Pool) -> None:
    pool.count, pool.free_count, pool.exact = 0, 0, False
    for slot in range(_SLOTS):
        pool.order[slot] = slot


@kernel
def _rank(problem: Problem, state: Array, seen: Evaluation, exact: bool, collides: bool) -> _Rank:
    """With a seed only the distance to it counts; with none, that is the least bending."""
    body, settings = problem.body, problem.settings
    by_error, by_feed = (
        not exact and not settings.seeded,
        settings.goal == CONTACT and not settings.seeded,
    )
    return _Rank(
        1.0 if collides else 0.0,
        seen.position_error if by_error else 0.0,
        axis_error(problem, seen) if by_error else 0.0,
        abs(state[FEED, 0]) / body.scale if by_feed else 0.0,
        math.sqrt(seed_distance(body, problem.target.seed, state)),
    )


@kernel
def admit(problem: Problem, state: Array, seen: Evaluation, apart: float, pool: Pool) -> bool:
    """Rank an evaluated state into the pool, unless it misses the goal or a better one is within
    `apart`. Returns whether it `is_barred`; one beyond the travel stays out."""
    body, exact = problem.body, is_exact(problem, seen)
    if tolerance_used(problem, seen) > 1.0 or (pool.exact and not exact):
        return False
    if is_beyond_travel(body, state):
        return True
    if exact and not pool.exact:
        clear_pool(pool)
    slot, standing = pool.order[pool.count], standing_of(problem, state, seen)
    copy_state(body, state, pool.states[slot])
    pool.clearance[slot], pool.obstacle[slot] = standing.clearance, standing.obstacle
    for k, key in enumerate(_rank(problem, state, seen, exact, standing.collides)):
        pool.ranks[slot, k] = key

    place = 0
    while place < pool.count and not _outranks(body, pool, slot, pool.order[place], apart):
        if are_near(body, state, pool.states[pool.order[place]], apart):
            return standing.collides
        place += 1
    _shift(pool.order, pool.count, place)
    pool.count += 1
    for later in range(pool.count - 1, place, -1):
        if later == MAX_SOLUTIONS or are_near(body, state, pool.states[pool.order[later]], apart):
            pool.count -= 1
            _shift(pool.order, later, pool.count)
    pool.count, pool.exact, pool.free_count = min(pool.count, MAX_SOLUTIONS), exact, 0
    for place in range(pool.count):
        pool.free_count += pool.ranks[pool.order[place], 0] == 0.0
    return standing.collides


@kernel
def _outranks(body: Body, pool: Pool, new: int, old: int, apart: float) -> bool:
    """Like `_precedes`, but a mere copy of a solution never replaces it."""
    same_kind = pool.ranks[new, 0] == pool.ranks[old, 0]
    if same_kind and are_near(body, pool.states[new], pool.states[old], min(apart, 0.1 * SAME)):
        return False
    return _precedes(body, pool, new, old)


@kernel
def _shift(order: Integers, source: int, target: int) -> None:
    """Move one entry, keeping the others in sequence."""
    slot, step = order[source], 1 if target > source else -1
    for place in range(source, target, step):
        order[place] = order[place + step]
    order[target] = slot
