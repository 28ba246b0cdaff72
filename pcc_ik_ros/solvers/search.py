"""The search for one target: where to start, and what becomes of each start."""

import math

import numpy as np

from pcc_ik_ros.kinematics.algebra import (
    clip,
    norm,
    put_quaternion,
    put_vector,
    quaternion_at,
    vector_at,
)
from pcc_ik_ros.kinematics.compiler import Struct, kernel, seconds
from pcc_ik_ros.kinematics.limits import largest_bend, project
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, PHI, THETA
from pcc_ik_ros.solvers.objective import (
    evaluate,
    goal_cost,
    is_exact,
    pointer_frame,
    seed_distance,
    tolerance_used,
)
from pcc_ik_ros.solvers.pool import (
    SAME,
    SPREAD,
    admit,
    are_near,
    clear_pool,
    current_clearance,
    is_known,
)
from pcc_ik_ros.solvers.refine import HASTY, descend, leap, refine, settle
from pcc_ik_ros.solvers.step import is_singular
from pcc_ik_ros.solvers.three_section import propose_three_section
from pcc_ik_ros.solvers.two_segment import ALTERNATIVE, propose_two_segment
from pcc_ik_ros.solvers.variables import linearise
from pcc_ik_ros.solvers.work import (
    CLOSEST,
    CONTACT,
    CURRENT,
    FOUND,
    MAX_VARIABLES,
    POSE,
    SEED,
    copy_state,
)

#: Spread starts: after a complete reduction that found nothing; at least, when all solutions are
#: wanted (with and without spare freedom); and at most.
AFTER_REDUCTION, WITH_SPARE, WITHOUT_SPARE, MOST = 12, 12, 64, 400
#: A solution this close to its seed is on the seed's branch.
NEAR = 0.3


def _strides(count: int) -> Array:
    """Square roots of the primes: their multiples spread evenly over any number of dimensions."""
    primes = [n for n in range(2, 400) if all(n % k for k in range(2, n))]
    return np.sqrt(primes[:count]) % 1.0


_STRIDES = _strides(MAX_VARIABLES)


@kernel
def _spread_start(body: Struct, work: Struct, index: int) -> None:
    """Make CURRENT the index-th point of a fixed low-discrepancy set within the limits."""
    state = work.states[CURRENT]
    copy_state(body, body.low, state)
    for j in range(work.variables):
        row, i = work.variable_row[j], work.variable_segment[j]
        share = (0.5 + (index + 1) * _STRIDES[j]) % 1.0
        low, high = body.low[row, i], body.high[row, i]
        if row == THETA and body.disc[i]:
            low, high = 0.0, largest_bend(body, i)
        state[row, i] = low + share * (high - low)
    for i in range(body.count):
        state[PHI, i] = state[PHI, body.leader[i]] + body.offset[i]
    project(body, state)


@kernel
def _has_spare_freedom(work: Struct) -> bool:
    return work.family or work.variables > work.equations


@kernel
def _approach_seed(body: Struct, work: Struct, obstacles: Array) -> None:
    """Descend. If the goal is only nearly met, keep the tip where it is meanwhile."""
    if is_exact(body, work):
        descend(body, work, obstacles, work.position_error**2 + work.angle_error**2)
        return
    point, aim = vector_at(work.point, 0), quaternion_at(work.aim, 0)
    rotation = quaternion_at(work.tip, 3)
    put_vector(work.point, 0, vector_at(work.tip, 0))
    put_quaternion(work.aim, 0, rotation)
    if work.goal != POSE:
        put_vector(work.aim, 0, pointer_frame(body, work, rotation)[2])
    descend(body, work, obstacles, evaluate(body, work, obstacles, work.states[CURRENT]))
    put_vector(work.point, 0, point)
    put_quaternion(work.aim, 0, aim)
    goal_cost(body, work, work.states[CURRENT])


@kernel
def _steer_clear(body: Struct, work: Struct, obstacles: Array) -> None:
    """Use spare freedom to leave the obstacles, then go as near to the seed as they allow."""
    state = work.states[CURRENT]
    for attempt in range(2):
        # First from the colliding optimum, then from where the descent to it began.
        if attempt == 1:
            copy_state(body, work.states[FOUND], state)
        work.avoid = True
        refine(body, work, obstacles, 30, HASTY)
        work.avoid = False
        refine(body, work, obstacles, 30, HASTY)
        near = current_clearance(body, work, obstacles)
        if near.collides or not is_exact(body, work):
            continue
        admit(body, work, near, SPREAD)
        work.avoid = True
        descend(body, work, obstacles, evaluate(body, work, obstacles, state))
        work.avoid = False
        refine(body, work, obstacles, 30, HASTY)
        admit(body, work, current_clearance(body, work, obstacles), SPREAD)
        return


@kernel
def _try_current(
    body: Struct, work: Struct, obstacles: Array, descends: bool, near_enough: bool
) -> None:
    """Refine CURRENT and admit what it leads to; inexact ends only if `near_enough` will do."""
    state, spare = work.states[CURRENT], _has_spare_freedom(work)
    cost = refine(body, work, obstacles, 100, HASTY)
    if 1e-24 < cost < 1e-8:
        leap(body, work, obstacles, cost)
    if not is_exact(body, work):
        if not near_enough:
            return
        if tolerance_used(body, work) < max(3.0 * work.closest, 30.0):
            settle(body, work, obstacles)
            evaluate(body, work, obstacles, state)
    used, exact = tolerance_used(body, work), is_exact(body, work)
    if used > 1.0:
        if used < work.closest and not current_clearance(body, work, obstacles).collides:
            work.closest = used
            copy_state(body, state, work.states[CLOSEST])
        return
    if exact and work.exact_count > 0 and is_known(body, work, state):
        return
    isolated = exact and not spare
    if isolated and not (work.complete and work.variables == work.equations):
        # Some robots, such as two extensible arcs, have a self-motion that counting does not show.
        linearise(body, work, obstacles, state)
        isolated = not is_singular(work)
    apart = SAME if isolated else SPREAD
    if isolated or not descends:
        admit(body, work, current_clearance(body, work, obstacles), apart)
        return
    copy_state(body, state, work.states[FOUND])
    if work.family or not exact:
        admit(body, work, current_clearance(body, work, obstacles), apart)
    _approach_seed(body, work, obstacles)
    if exact and not spare:
        work.family = not are_near(body, state, work.states[FOUND], SPREAD)
    near = current_clearance(body, work, obstacles)
    admit(body, work, near, apart)
    if exact and near.collides:
        _steer_clear(body, work, obstacles)


@kernel
def _is_late(work: Struct) -> bool:
    return work.deadline < math.inf and seconds(work.timespec) > work.deadline


@kernel
def is_beyond_reach(body: Struct, work: Struct) -> bool:
    x, y, z = vector_at(work.point, 0)
    distance = norm((x, y, z - clip(z, body.low[FEED, 0], body.high[FEED, 0])))
    return distance > body.scale + work.position_tolerance


@kernel
def _is_done(work: Struct, spread: int) -> bool:
    """Whether enough has been found, after this many spread starts."""
    if work.exact_count > 0 and work.free_count > 0:
        enough = WITH_SPARE if _has_spare_freedom(work) else WITHOUT_SPARE
        return work.complete or work.free_count >= work.wanted or spread >= enough
    if work.complete:
        return spread >= AFTER_REDUCTION or (work.exact_count > 0 and not _has_spare_freedom(work))
    return spread >= MOST


@kernel
def _begin(body: Struct, work: Struct, obstacles: Array) -> None:
    """Empty the pool. A seed that solves the target goes in first, so it comes back unchanged."""
    clear_pool(work)
    work.start_count, work.closest = 0, math.inf
    work.family = work.complete = False
    copy_state(body, work.states[SEED], work.states[CURRENT])
    project(body, work.states[CURRENT])
    goal_cost(body, work, work.states[CURRENT])
    if is_exact(body, work):
        admit(body, work, current_clearance(body, work, obstacles), SAME)


@kernel
def stays_near_seed(body: Struct, work: Struct, obstacles: Array) -> bool:
    """Whether refining the seed alone gives an exact, free solution close to it."""
    _begin(body, work, obstacles)
    _try_current(body, work, obstacles, True, False)
    return work.free_count > 0 and seed_distance(body, work, work.pool[work.order[0]]) < NEAR**2


@kernel
def _search(body: Struct, work: Struct, obstacles: Array, approximate: bool, dense: bool) -> bool:
    """One pass of `search`.

    The starts are, in order: the seed; what a reduction proposes; if that gave nothing, the same
    again with near misses allowed; and spread points for as long as `_is_done` asks for them.
    """
    state = work.states[CURRENT]
    _begin(body, work, obstacles)
    if not approximate and is_beyond_reach(body, work):
        work.complete = True
        return True
    if work.goal == POSE and body.count == 3:
        propose_three_section(body, work)
    elif work.goal == CONTACT and body.count == 2:
        propose_two_segment(body, work, dense)
    proposed = work.start_count

    for turn in range(-1, 2 * proposed + MOST + 2):
        descends, near_enough = True, work.exact_count == 0
        if turn < 0 or turn == 2 * proposed:
            # The seed; after a complete reduction it matters only along a continuum.
            follows = work.seeded and (_has_spare_freedom(work) or not work.complete)
            if follows != (turn < 0) or (turn >= 0 and _is_done(work, 0)):
                continue
            copy_state(body, work.states[SEED], state)
            project(body, state)
            near_enough = near_enough and (turn >= 0 or not work.complete)
        elif turn < proposed:
            descends = work.slack[turn] != ALTERNATIVE
            if not descends and work.wanted == 1 and len(obstacles) == 0:
                continue
            if not work.complete and _has_spare_freedom(work) and work.seeded and _is_done(work, 0):
                break
            copy_state(body, work.starts[turn], state)
            if project(body, state) > work.slack[turn] + 1e-9:
                continue
            near_enough = False
        elif turn < 2 * proposed:
            if work.exact_count > 0:
                continue
            copy_state(body, work.starts[turn - proposed], state)
            if project(body, state) > 1.0:
                continue
        elif _is_done(work, turn - 2 * proposed - 1):
            break
        else:
            _spread_start(body, work, turn - 2 * proposed - 1)
        if _is_late(work):
            return False
        _try_current(body, work, obstacles, descends, near_enough)
    return True


@kernel
def search(body: Struct, work: Struct, obstacles: Array, approximate: bool) -> bool:
    """Fill the pool for the query in `work`. False if the time ran out first."""
    # For one contact in free space, a coarse look along the curve nearly always does.
    coarse = work.goal == CONTACT and body.count == 2 and work.wanted == 1 and len(obstacles) == 0
    for attempt in range(0 if coarse else 1, 2):
        if not _search(body, work, obstacles, approximate, attempt == 1):
            return False
        if work.exact_count > 0 or not work.complete:
            break
    return True
