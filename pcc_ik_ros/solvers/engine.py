"""The compiled entry point: targets in, rows of solutions out."""

import math

import numpy as np

from pcc_ik_ros.kinematics import chain
from pcc_ik_ros.kinematics.algebra import (
    norm,
    put_quaternion,
    put_vector,
    quaternion_at,
    scaled,
    vector_at,
    z_axis,
)
from pcc_ik_ros.kinematics.arc import canonical
from pcc_ik_ros.kinematics.compiler import Struct, entry, kernel, seconds
from pcc_ik_ros.model import results
from pcc_ik_ros.model.arguments import LARGEST, SHORTEST, Array
from pcc_ik_ros.model.configuration import PHI, STATE_ROWS, THETA
from pcc_ik_ros.model.results import Status
from pcc_ik_ros.solvers.objective import evaluate, goal_cost
from pcc_ik_ros.solvers.pool import axis_error, current_clearance
from pcc_ik_ros.solvers.search import search, stays_near_seed
from pcc_ik_ros.solvers.step import is_singular
from pcc_ik_ros.solvers.variables import linearise, list_variables
from pcc_ik_ros.solvers.work import (
    CLOSEST,
    CONTACT,
    CURRENT,
    EQUATIONS,
    MAX_SOLUTIONS,
    POSITION,
    POSITION_AND_AXIS,
    PROBE,
    SEED,
    copy_state,
)

# Places in the settings vector. With FOLLOW, each target's best solution seeds the next target;
# with LOCAL, a solution close to the seed ends the search. With AS_GIVEN, the seed is only judged.
GOAL, WANTED, POSITION_TOLERANCE, ORIENTATION_TOLERANCE, AXIS_ANGLE, TIMEOUT = range(6)
MARGIN, SEEDED, APPROXIMATE, FOLLOW, LOCAL, AS_GIVEN, SETTINGS_SIZE = range(6, 13)
# Columns of a target's summary. Of its ROWS the first VALID are its answer; the others are the
# colliding solutions or, if nothing was found, the closest configuration.
STATUS, VALID, ROWS, QUALITY, SUMMARY_SIZE = range(5)
# Bits of QUALITY.
EXHAUSTIVE, INEXACT, CUT_SHORT, CONTINUUM = 1, 2, 4, 8

_OK, _INVALID, _UNREACHABLE = int(Status.OK), int(Status.INVALID_REQUEST), int(Status.UNREACHABLE)
_IN_COLLISION, _TIMED_OUT = int(Status.IN_COLLISION), int(Status.TIMED_OUT)
_APPROXIMATE, _INTERNAL_ERROR = int(Status.APPROXIMATE), int(Status.INTERNAL_ERROR)
_ROUNDING = 1e-13


@kernel
def _read_target(work: Struct, target: Array) -> bool:
    """Take a position and a quaternion or normal, of any length. False if they are malformed."""
    size = 3 if work.goal == POSITION else 6 if work.goal == CONTACT else 7
    for k in range(size):
        if not abs(target[k]) < LARGEST:
            return False
    put_vector(work.point, 0, vector_at(target, 0))
    if work.goal == POSITION:
        return True
    w = target[6] if size == 7 else 0.0
    length = math.hypot(norm(vector_at(target, 3)), w)
    if length < SHORTEST:
        return False
    # One sign for q and -q, so that both give the same answer to the last bit.
    lead = w if w != 0.0 else target[3] if target[3] != 0.0 else target[4] + 2.0 * target[5]
    factor = (-1.0 if size == 7 and lead < 0.0 else 1.0) / length
    x, y, z = scaled(vector_at(target, 3), factor)
    put_quaternion(work.aim, 0, (x + 0.0, y + 0.0, z + 0.0, w * factor + 0.0))
    if work.goal == POSITION_AND_AXIS:
        put_vector(work.aim, 0, z_axis(quaternion_at(work.aim, 0)))
    return True


@kernel
def _read_seed(body: Struct, seed: Array, state: Array) -> None:
    """A plane of many turns would swallow every small step, so the turns are taken off."""
    copy_state(body, seed, state)
    for i in range(body.count):
        if abs(state[PHI, i]) > 10.0:
            state[PHI, i] = math.atan2(math.sin(state[PHI, i]), math.cos(state[PHI, i]))


@kernel
def _write_row(body: Struct, work: Struct, obstacles: Array, slot: int, row: Array) -> bool:
    """Report a solution. False if forward kinematics of the reported numbers misses the goal."""
    state, reported = work.pool[slot], work.states[PROBE]
    evaluate(body, work, obstacles, state)
    linearise(body, work, obstacles, state)
    row[results.SINGULAR] = is_singular(work)
    row[results.CLEARANCE], row[results.OBSTACLE] = work.clearance[slot], work.obstacle[slot]
    copy_state(body, state, reported)
    for i in range(body.count):
        reported[THETA, i], reported[PHI, i] = canonical(state[THETA, i], state[PHI, i])
        for k in range(STATE_ROWS):
            row[results.STATE + k * body.count + i] = reported[k, i]
    goal_cost(body, work, reported)
    rotation = quaternion_at(work.tip, 3)
    bevel = chain.bevel_direction(rotation, body.bevel_sine, body.bevel_cosine)
    put_vector(row, results.POSITION, vector_at(work.tip, 0))
    put_quaternion(row, results.QUATERNION, rotation)
    put_vector(row, results.BEVEL, bevel)
    put_vector(row, results.AXIS, z_axis(rotation))
    row[results.POSITION_ERROR] = work.position_error * body.scale
    row[results.ORIENTATION_ERROR], row[results.AXIS_ERROR] = work.angle_error, axis_error(work)
    near = work.position_error <= work.position_tolerance / body.scale + _ROUNDING
    return near and work.angle_error <= work.orientation_tolerance + _ROUNDING


@kernel
def _report(
    body: Struct, work: Struct, obstacles: Array, in_time: bool, approximate: bool, rows: Array
) -> tuple[int, int, int]:
    """Write the pool's rows; return the status, the valid rows and all rows."""
    valid, written = min(work.free_count, work.wanted), 0
    if work.count == 0 and work.closest < math.inf:
        slot = work.order[0]
        copy_state(body, work.states[CLOSEST], work.states[CURRENT])
        goal_cost(body, work, work.states[CURRENT])
        near = current_clearance(body, work, obstacles)
        copy_state(body, work.states[CLOSEST], work.pool[slot])
        work.clearance[slot], work.obstacle[slot] = near.clearance, near.obstacle
    for place in range(max(work.count, 1 if work.closest < math.inf else 0)):
        if valid <= place < work.free_count:
            continue
        on_goal = _write_row(body, work, obstacles, work.order[place], rows[written])
        if place < valid and not on_goal:
            return _INTERNAL_ERROR, 0, 0
        written += 1
    if valid > 0:
        return _OK, valid, written
    if work.count > 0 and in_time:
        return _IN_COLLISION, 0, written
    if approximate and work.count == 0 and written > 0:
        return _APPROXIMATE, 1, 1
    return _UNREACHABLE if in_time else _TIMED_OUT, 0, written


@kernel
def _judge_seed(body: Struct, work: Struct, obstacles: Array, row: Array) -> int:
    """Write the seed's own row, and return its status. Limits are not applied."""
    copy_state(body, work.states[SEED], work.states[CURRENT])
    copy_state(body, work.states[SEED], work.pool[0])
    goal_cost(body, work, work.states[CURRENT])
    near = current_clearance(body, work, obstacles)
    work.clearance[0], work.obstacle[0] = near.clearance, near.obstacle
    on_goal = _write_row(body, work, obstacles, 0, row)
    return _IN_COLLISION if near.collides else _OK if on_goal else _UNREACHABLE


@entry
def solve_targets(
    bodies: Array,
    works: Array,
    settings: Array,
    obstacles: Array,
    targets: Array,
    seeds: Array,
    rows: Array,
    summaries: np.ndarray,
) -> int:
    """Solve each target, from its own seed or the only one. Returns the number of rows written.

    `rows` needs room for MAX_SOLUTIONS a target.
    """
    body, work = bodies[0], works[0]
    work.goal, work.wanted = int(settings[GOAL]), int(min(settings[WANTED], MAX_SOLUTIONS))
    work.equations = EQUATIONS[work.goal]
    work.position_tolerance = settings[POSITION_TOLERANCE]
    work.orientation_tolerance = settings[ORIENTATION_TOLERANCE]
    work.axis_angle, work.angle_weight, work.avoid = settings[AXIS_ANGLE], 1.0, False
    work.seeded, approximate = settings[SEEDED] != 0.0, settings[APPROXIMATE] != 0.0
    work.margin = settings[MARGIN]
    list_variables(body, work)
    used = 0
    for k in range(len(targets)):
        if k < len(seeds):
            _read_seed(body, seeds[k], work.states[SEED])
        status, valid, written, quality = _INVALID, 0, 0, 0
        readable = _read_target(work, targets[k])
        if readable and settings[AS_GIVEN] != 0.0:
            status, written = _judge_seed(body, work, obstacles, rows[used]), 1
        elif readable:
            timeout = settings[TIMEOUT]
            work.deadline = seconds(work.timespec) + timeout if timeout > 0.0 else math.inf
            local = (
                settings[LOCAL] != 0.0 and work.seeded and stays_near_seed(body, work, obstacles)
            )
            in_time = local or search(body, work, obstacles, approximate)
            status, valid, written = _report(
                body, work, obstacles, in_time, approximate, rows[used:]
            )
            quality = CUT_SHORT if not in_time else EXHAUSTIVE if work.complete else 0
            quality += INEXACT if work.exact_count == 0 else 0
            quality += CONTINUUM if work.family or work.variables > work.equations else 0
        if settings[FOLLOW] != 0.0 and valid > 0:
            copy_state(body, work.pool[work.order[0]], work.states[SEED])
            work.seeded = True
        summaries[k, STATUS], summaries[k, QUALITY] = status, quality
        summaries[k, VALID], summaries[k, ROWS] = valid, written
        used += written
    return used
