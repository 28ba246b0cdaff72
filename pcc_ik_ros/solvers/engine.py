"""The compiled entry point: targets in, rows of solutions out."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from pcc_ik_ros.compiled.algebra import (
    dot,
    put_quaternion,
    put_vector,
    quaternion_at,
    scaled,
    vector_at,
    z_axis,
)
from pcc_ik_ros.compiled.clock import seconds
from pcc_ik_ros.compiled.compiler import entry, kernel
from pcc_ik_ros.compiled.records import Boxed, Integers
from pcc_ik_ros.kinematics import chain
from pcc_ik_ros.kinematics.arc import canonical
from pcc_ik_ros.kinematics.body import Body, copy_state, is_finite
from pcc_ik_ros.model import results
from pcc_ik_ros.model.arguments import LARGEST, SHORTEST, Array
from pcc_ik_ros.model.configuration import PHI, STATE_ROWS, THETA
from pcc_ik_ros.model.goals import CONTACT, POSITION, POSITION_AND_AXIS
from pcc_ik_ros.model.results import Status
from pcc_ik_ros.solvers.attempt import Search, has_spare_freedom
from pcc_ik_ros.solvers.pool import Standing, axis_error, standing_of
from pcc_ik_ros.solvers.problem import MAX_SOLUTIONS, Problem, Settings, Target
from pcc_ik_ros.solvers.reductions.catalogue import Reductions
from pcc_ik_ros.solvers.reductions.starts import Starts
from pcc_ik_ros.solvers.refinement.objective import PLAIN, evaluate, goal_cost
from pcc_ik_ros.solvers.refinement.refine import Refiner
from pcc_ik_ros.solvers.refinement.step import is_singular
from pcc_ik_ros.solvers.refinement.variables import linearise, list_variables
from pcc_ik_ros.solvers.search import fill_pool, stays_near_seed

_OK, _INVALID, _UNREACHABLE = int(Status.OK), int(Status.INVALID_REQUEST), int(Status.UNREACHABLE)
_IN_COLLISION, _TIMED_OUT = int(Status.IN_COLLISION), int(Status.TIMED_OUT)
_APPROXIMATE, _INTERNAL_ERROR = int(Status.APPROXIMATE), int(Status.INTERNAL_ERROR)
_ROUNDING = 1e-13


@dataclass
class Memory:
    """What one thread solves in."""

    target: Target
    search: Search
    starts: Starts
    reductions: Reductions


class Summary(NamedTuple):
    """Of a target's `rows`, the first `valid` are its answer. The others are the colliding
    solutions or, if nothing was found, the closest configuration. The next four are 0 or 1.
    Under a timeout, `spent` is the microseconds that it took."""

    status: int
    valid: int
    rows: int
    exhaustive: int
    inexact: int
    cut_short: int
    continuum: int
    spent: int


@kernel
def _read_target(goal: int, row: Array, target: Target) -> bool:
    """Take a position and a quaternion or normal, of any length. False if they are malformed."""
    size = 3 if goal == POSITION else 6 if goal == CONTACT else 7
    for k in range(size):
        if not abs(row[k]) < LARGEST:
            return False
    put_vector(target.point, 0, vector_at(row, 0))
    if goal == POSITION:
        return True
    w = row[6] if size == 7 else 0.0
    length = math.sqrt(dot(vector_at(row, 3), vector_at(row, 3)) + w * w)
    if length < SHORTEST:
        return False
    # One sign for q and -q, so that both give the same answer to the last bit.
    lead = w if w != 0.0 else row[3] if row[3] != 0.0 else row[4] + 2.0 * row[5]
    factor = (-1.0 if size == 7 and lead < 0.0 else 1.0) / length
    x, y, z = scaled(vector_at(row, 3), factor)
    put_quaternion(target.aim, 0, (x + 0.0, y + 0.0, z + 0.0, w * factor + 0.0))
    if goal == POSITION_AND_AXIS:
        put_vector(target.aim, 0, z_axis(quaternion_at(target.aim, 0)))
    return True


@kernel
def _read_seed(body: Body, seed: Array, state: Array) -> bool:
    """A plane of many turns would swallow every small step, so the turns are taken off.
    False if it is malformed."""
    copy_state(body, seed, state)
    for i in range(body.count):
        if abs(state[PHI, i]) > 10.0:
            state[PHI, i] = math.atan2(math.sin(state[PHI, i]), math.cos(state[PHI, i]))
    return is_finite(body, seed)


@kernel
def _write_row(
    problem: Problem, state: Array, refiner: Refiner, standing: Standing, row: Array
) -> bool:
    """Report a solution. False if forward kinematics of the reported numbers misses the goal."""
    body, settings, seen, reported = problem.body, problem.settings, refiner.seen, refiner.trial
    row[results.CLEARANCE], row[results.OBSTACLE] = standing.clearance, standing.obstacle
    copy_state(body, state, reported)
    for i in range(body.count):
        reported[THETA, i], reported[PHI, i] = canonical(state[THETA, i], state[PHI, i])
        for k in range(STATE_ROWS):
            row[results.STATE + k * body.count + i] = reported[k, i]
    evaluate(problem, reported, PLAIN, seen)
    linearise(problem, reported, PLAIN, seen, refiner.model)
    row[results.SINGULAR] = is_singular(refiner.model)
    rotation = quaternion_at(seen.rotation, 0)
    bevel = chain.bevel_direction(rotation, body.bevel_sine, body.bevel_cosine)
    put_vector(row, results.POSITION, vector_at(seen.position, 0))
    put_quaternion(row, results.QUATERNION, rotation)
    put_vector(row, results.BEVEL, bevel)
    put_vector(row, results.AXIS, z_axis(rotation))
    row[results.POSITION_ERROR] = seen.position_error * body.scale
    row[results.ORIENTATION_ERROR] = seen.angle_error
    row[results.AXIS_ERROR] = axis_error(problem, seen)
    near = seen.position_error <= settings.position_tolerance / body.scale + _ROUNDING
    return near and seen.angle_error <= settings.orientation_tolerance + _ROUNDING


@kernel
def _judge(problem: Problem, state: Array, refiner: Refiner, row: Array) -> int:
    """Write the row of any state, and return its status. Limits are not applied."""
    goal_cost(problem, state, 1.0, refiner.seen)
    standing = standing_of(problem, state, refiner.seen)
    on_goal = _write_row(problem, state, refiner, standing, row)
    return _IN_COLLISION if standing.collides else _OK if on_goal else _UNREACHABLE


@kernel
def _report(problem: Problem, search: Search, in_time: bool, rows: Array) -> tuple[int, int, int]:
    """Write the pool's rows; return the status, the valid rows and all rows."""
    pool, failure = search.pool, _UNREACHABLE if in_time else _TIMED_OUT
    if pool.count == 0:
        if search.closest == math.inf:
            return failure, 0, 0
        _judge(problem, search.closest_state, search.refiner, rows[0])
        return (_APPROXIMATE, 1, 1) if problem.settings.approximate else (failure, 0, 1)
    valid, written = min(pool.free_count, problem.settings.wanted), 0
    for place in range(pool.count):
        if valid <= place < pool.free_count:
            continue
        slot = pool.order[place]
        standing = Standing(place >= valid, pool.clearance[slot], pool.obstacle[slot])
        on_goal = _write_row(problem, pool.states[slot], search.refiner, standing, rows[written])
        if place < valid and not on_goal:
            return _INTERNAL_ERROR, 0, 0
        written += 1
    return _OK if valid > 0 else _IN_COLLISION if in_time else _TIMED_OUT, valid, written


@kernel
def _solve(problem: Problem, memory: Memory, rows: Array) -> Summary:
    settings, search = problem.settings, memory.search
    if settings.as_given:
        return Summary(
            _judge(problem, problem.target.seed, search.refiner, rows[0]), 0, 1, 0, 0, 0, 0, 0
        )
    search.deadline = (
        seconds(search.timespec) + settings.timeout if settings.timeout > 0.0 else math.inf
    )
    is_near = settings.local and settings.seeded and stays_near_seed(problem, search)
    in_time = is_near or fill_pool(problem, memory.reductions, memory.starts, search)
    status, valid, written = _report(problem, search, in_time, rows)
    spare = has_spare_freedom(search)
    # A full pool may have turned an isolated solution away.
    exhaustive = in_time and search.complete and (spare or search.pool.count < MAX_SOLUTIONS)
    spent = (
        seconds(search.timespec) - search.deadline + settings.timeout
        if settings.timeout > 0.0
        else 0.0
    )
    return Summary(
        status,
        valid,
        written,
        int(exhaustive),
        int(not search.pool.exact),
        int(not in_time),
        int(spare),
        int(1e6 * spent),
    )


@entry
def solve_targets(
    bodies: Boxed[Body],
    options: Boxed[Settings],
    memories: Boxed[Memory],
    obstacles: Array,
    targets: Array,
    seeds: Array,
    rows: Array,
    summaries: Integers,
) -> int:
    """Solve each target, from its own seed or the only one. Returns the number of rows written.

    `rows` needs room for MAX_SOLUTIONS a target. When following, `seeds[0]` moves along.
    """
    body, settings, memory, used = bodies[0], options[0], memories[0], 0
    problem, pool = Problem(body, settings, memory.target, obstacles), memory.search.pool
    list_variables(body, settings.goal, memory.search.refiner.model)
    for k in range(len(targets)):
        readable = _read_seed(body, seeds[min(k, len(seeds) - 1)], memory.target.seed)
        summary = Summary(_INVALID, 0, 0, 0, 0, 0, 0, 0)
        if readable and _read_target(settings.goal, targets[k], memory.target):
            summary = _solve(problem, memory, rows[used:])
        if settings.follow and summary.valid > 0:
            copy_state(body, pool.states[pool.order[0]], seeds[0])
        for column, value in enumerate(summary):
            summaries[k, column] = value
        used += summary.rows
    return used
