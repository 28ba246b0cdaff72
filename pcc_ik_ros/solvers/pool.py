"""The solutions found for one target: admission, duplicates and ranking."""

import math
from typing import NamedTuple

from pcc_ik_ros.collision.clearance import is_blocked
from pcc_ik_ros.collision.itself import crosses, nearest_crossing
from pcc_ik_ros.kinematics.algebra import angle_between, quaternion_at, vector_at, z_axis
from pcc_ik_ros.kinematics.compiler import Struct, kernel
from pcc_ik_ros.kinematics.limits import bend_gap
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE, PHI, THETA
from pcc_ik_ros.solvers.objective import clearance_of, is_exact, seed_distance, tolerance_used
from pcc_ik_ros.solvers.work import CONTACT, CURRENT, MAX_SOLUTIONS, copy_state

#: Isolated solutions nearer than this are one; members of a continuum must be SPREAD apart.
SAME, SPREAD = 2e-5, 1e-2
#: Ranking keys that differ by less are equal, so that rounding never decides.
TIE = 1e-8


@kernel
def axis_error(work: Struct) -> float:
    """For the latest evaluation: the contact angle's distance from the wanted one."""
    if work.goal != CONTACT:
        return 0.0
    angle = angle_between(z_axis(quaternion_at(work.tip, 3)), vector_at(work.aim, 0))
    return abs(angle - work.axis_angle)


class Standing(NamedTuple):
    """Whether a state hits an obstacle or itself; its clearance, and the nearest obstacle."""

    collides: bool
    clearance: float
    obstacle: int


@kernel
def current_clearance(body: Struct, work: Struct, obstacles: Array) -> Standing:
    state = work.states[CURRENT]
    depth = min(work.position_error * body.scale, work.position_tolerance)
    near = clearance_of(body, work, obstacles, state, depth)
    collides = is_blocked(body, near) or (
        body.solid and crosses(body, nearest_crossing(body, state, work.arcs, 0.0, 0.0, 0.5))
    )
    return Standing(collides, near.clearance, near.obstacle)


@kernel
def are_near(body: Struct, a: Array, b: Array, distance: float) -> bool:
    for i in range(body.count):
        if bend_gap(a[THETA, i], a[PHI, i], b[THETA, i], b[PHI, i]) > distance * distance:
            return False
        lengths = max(abs(a[LENGTH, i] - b[LENGTH, i]), abs(a[PASSIVE, i] - b[PASSIVE, i]))
        if lengths > distance * body.scale:
            return False
    return abs(a[FEED, 0] - b[FEED, 0]) <= distance * body.scale


@kernel
def is_known(body: Struct, work: Struct, state: Array) -> bool:
    for place in range(work.count):
        if are_near(body, state, work.pool[work.order[place]], SAME):
            return True
    return False


@kernel
def _precedes(body: Struct, work: Struct, a: int, b: int) -> bool:
    for k in range(work.keys.shape[1]):
        if abs(work.keys[a, k] - work.keys[b, k]) > TIE:
            return work.keys[a, k] < work.keys[b, k]
    # Equally good, as mirror images are: the larger bend vector in the first place that differs.
    first, second = work.pool[a], work.pool[b]
    for k in range(2 * body.count):
        i, turn = k // 2, 0.5 * math.pi * (k % 2)
        gap = first[THETA, i] * math.cos(first[PHI, i] - turn)
        gap -= second[THETA, i] * math.cos(second[PHI, i] - turn)
        if abs(gap) > 0.1 * SAME:
            return gap > 0.0
    return False


@kernel
def clear_pool(work: Struct) -> None:
    work.count = work.exact_count = work.free_count = 0
    for slot in range(MAX_SOLUTIONS + 1):
        work.order[slot] = slot


@kernel
def admit(body: Struct, work: Struct, near: Standing, apart: float) -> None:
    """Rank the evaluated CURRENT state into the pool, unless a better one is within `apart`.

    Free solutions come before colliding ones. Then comes the distance to the seed; with no seed,
    position error, axis error and |feed| (for contacts), and last the least bending.
    """
    state, exact = work.states[CURRENT], is_exact(body, work)
    if tolerance_used(body, work) > 1.0 or (work.exact_count > 0 and not exact):
        return
    if exact and work.exact_count == 0:
        clear_pool(work)
    slot = work.order[work.count]
    copy_state(body, state, work.pool[slot])
    work.clearance[slot], work.obstacle[slot] = near.clearance, near.obstacle
    keys, by_error = work.keys[slot], not exact and not work.seeded
    keys[0] = 1.0 if near.collides else 0.0
    keys[1] = work.position_error if by_error else 0.0
    keys[2] = axis_error(work) if by_error else 0.0
    keys[3] = abs(state[FEED, 0]) / body.scale if work.goal == CONTACT and not work.seeded else 0.0
    keys[4] = math.sqrt(seed_distance(body, work, state))

    place = 0
    while place < work.count and not _outranks(body, work, slot, work.order[place], apart):
        if are_near(body, state, work.pool[work.order[place]], apart):
            return
        place += 1
    _shift(work, work.count, place)
    work.count += 1
    for later in range(work.count - 1, place, -1):
        if later == MAX_SOLUTIONS or are_near(body, state, work.pool[work.order[later]], apart):
            work.count -= 1
            _shift(work, later, work.count)
    work.count = min(work.count, MAX_SOLUTIONS)
    work.exact_count, work.free_count = work.count if exact else 0, 0
    for place in range(work.count):
        work.free_count += work.keys[work.order[place], 0] == 0.0


@kernel
def _outranks(body: Struct, work: Struct, new: int, old: int, apart: float) -> bool:
    """Like `_precedes`, but a mere copy of a solution never replaces it."""
    same_kind = work.keys[new, 0] == work.keys[old, 0]
    if same_kind and are_near(body, work.pool[new], work.pool[old], min(apart, 0.1 * SAME)):
        return False
    return _precedes(body, work, new, old)


@kernel
def _shift(work: Struct, source: int, target: int) -> None:
    """Move one entry of the order, keeping the others in sequence."""
    slot, step = work.order[source], 1 if target > source else -1
    for place in range(source, target, step):
        work.order[place] = work.order[place + step]
    work.order[target] = slot
