"""One step: the velocity that best follows the command, and from which the robot can still stop.

A velocity is taken only if braking from it, straight on and as hard as allowed, is safe. Otherwise
the robot brakes along the line that was checked before. So it is never left without a safe way.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from pcc_ik_ros.actuation.one_sided import OneSided, inner, minimise
from pcc_ik_ros.actuation.servo.barriers import Scene, add_barriers, can_stop, place_body
from pcc_ik_ros.collision.rules import Touch, touch_zone
from pcc_ik_ros.compiled.algebra import (
    Quaternion,
    Vector,
    add,
    along,
    angle_between,
    conjugate,
    cross,
    dot,
    multiply,
    norm,
    normalised,
    put_quaternion,
    put_vector,
    quaternion_at,
    rotation_vector,
    scaled,
    subtract,
    vector_at,
    z_axis,
)
from pcc_ik_ros.compiled.compiler import entry, kernel
from pcc_ik_ros.compiled.records import Boxed
from pcc_ik_ros.kinematics import chain
from pcc_ik_ros.kinematics.body import Body
from pcc_ik_ros.kinematics.travel import bracing
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.goals import POSE, POSITION
from pcc_ik_ros.solvers.refinement.objective import pointer_frame

BRAKE, TWIST, TARGET = range(3)
#: Outcomes of a step; any other is the cause of a barrier's row.
AT_REST, FREE, OUT_OF_REACH, NO_WAY = range(-4, 0)
#: What a radian of the tip's turn weighs beside a robot length, and a bracing's error beside both.
_TURN_WEIGHT, _BRACING_WEIGHT = 0.3, 30.0
#: The share of the rate limits that is aimed for, and what their rows weigh.
_SHARE, _RATE_WEIGHT = 0.995, 3e4


@dataclass(frozen=True)
class Tuning:
    goal: int
    period: float
    gain: float
    correction_time: float
    touch_depth: float


class Drift(NamedTuple):
    """What changes from step to step.

    Attributes:
        command: a twist, or a position and a quaternion.
        offset, correction: the measured tip minus the model's, as a shift and a rotation vector;
            the latest, and filtered.
        touches: two points at which the tip may touch a surface.
        tip: the model's pose.
    """

    at: Array
    velocity: Array
    command: Array
    offset: Array
    correction: Array
    touches: Array
    tip: Array
    actuators: Array
    wish: Array
    trial: Array
    task: Array
    twists: Array


@kernel
def turned(turn: Vector, rotation: Quaternion) -> Quaternion:
    """A rotation, and then a further one given as a vector."""
    x, y, z = scaled(normalised(turn), math.sin(0.5 * norm(turn)))
    return multiply((x, y, z, math.cos(0.5 * norm(turn))), rotation)


@kernel
def _load(matrix: Array, rates: Array) -> float:
    most = 0.0
    for k in range(len(matrix)):
        most = max(most, abs(inner(matrix[k], rates)))
    return most


@kernel
def _wanted_twist(body: Body, tuning: Tuning, drift: Drift, mode: int) -> chain.Twist:
    command, correction = drift.command, drift.correction
    if mode == TWIST:
        # The model makes up for what the correction is changing by.
        shift = subtract(vector_at(drift.offset, 0), vector_at(correction, 0))
        turn = subtract(vector_at(drift.offset, 3), vector_at(correction, 3))
        rate = -1.0 / tuning.correction_time
        return along(vector_at(command, 0), shift, rate), along(vector_at(command, 3), turn, rate)
    position = add(vector_at(drift.tip, 0), vector_at(correction, 0))
    rotation, aim = (
        turned(vector_at(correction, 3), quaternion_at(drift.tip, 3)),
        quaternion_at(command, 3),
    )
    turn = rotation_vector(multiply(aim, conjugate(rotation)))
    if tuning.goal != POSE:
        pointer = pointer_frame(body, tuning.goal, rotation)[2]
        turn = scaled(normalised(cross(pointer, z_axis(aim))), angle_between(pointer, z_axis(aim)))
    return scaled(subtract(vector_at(command, 0), position), tuning.gain), scaled(turn, tuning.gain)


@kernel
def _put_task(
    body: Body, goal: int, rotation: Quaternion, twist: chain.Twist, column: Array
) -> None:
    """The part of a twist that the goal is about, weighted."""
    pointer, spin = pointer_frame(body, goal, rotation)[2], twist[1]
    spin = spin if goal == POSE else along(spin, pointer, -dot(spin, pointer))
    put_vector(column, 0, scaled(twist[0], 1.0 / body.scale))
    put_vector(column, 3, scaled(spin, 0.0 if goal == POSITION else _TURN_WEIGHT))


@kernel
def _add_square(problem: OneSided, row: Array, wanted: float) -> None:
    for i in range(len(row)):
        problem.slope[i] += row[i] * wanted
        for j in range(len(row)):
            problem.curvature[i, j] += row[i] * row[j]


@kernel
def _pull_towards(problem: OneSided, point: Array, share: float, weight: float) -> None:
    for i in range(len(point)):
        problem.slope[i] = weight * share * point[i]
        for j in range(len(point)):
            problem.curvature[i, j] = weight if i == j else 0.0


@kernel
def _state_task(body: Body, scene: Scene, tuning: Tuning, drift: Drift, mode: int) -> None:
    """`task` gets a row for each joint and, last, the wanted twist; the problem gets its
    squares."""
    rig, task, row, joints = scene.rig, drift.task, scene.probe, len(scene.rig.row)
    position, rotation = place_body(body, scene, drift.at)
    chain.joint_twists(scene.checker.state, scene.checker.arcs, position, drift.twists)
    for j in range(joints):
        own = drift.twists[rig.row[j], rig.segment[j]]
        twist = scaled(vector_at(own, 0), rig.units[j]), scaled(vector_at(own, 3), rig.units[j])
        _put_task(body, tuning.goal, rotation, twist, task[j])
    _put_task(body, tuning.goal, rotation, _wanted_twist(body, tuning, drift, mode), task[joints])
    # Damping towards most of the last velocity is calm at a singularity, yet costs little
    # elsewhere.
    damping = 1e-4 + 0.01 * math.sqrt(inner(task[joints], task[joints]))
    _pull_towards(scene.problem, drift.velocity, 0.9 if mode == TWIST else 0.7, damping)
    for k in range(6):
        for j in range(len(row)):
            row[j] = task[j, k] if j < joints else 0.0
        _add_square(scene.problem, row, task[joints, k])
    for b in range(len(rig.widths)):
        moments, unit = rig.moments[b], rig.units[joints + b]
        x, y = inner(drift.at, moments[0]), inner(drift.at, moments[1])
        size = bracing(x, y, rig.widths[b])
        for j in range(len(row)):
            slope = (x * moments[0, j] + y * moments[1, j]) / (size * unit) if j < joints else 0.0
            row[j] = _BRACING_WEIGHT * ((j == joints + b) - slope)
        _add_square(
            scene.problem, row, _BRACING_WEIGHT * 5.0 * (size / unit - drift.at[joints + b])
        )


@kernel
def _hindrance(scene: Scene, drift: Drift, count: int) -> int:
    """What keeps `wish` from giving the wanted twist, if anything."""
    joints, left, cause, most = len(scene.rig.row), 0.0, OUT_OF_REACH, 1e-9
    for k in range(6):
        miss = drift.task[joints, k]
        for j in range(joints):
            miss -= drift.task[j, k] * drift.wish[j]
        left += miss * miss
    if left <= 0.25 * inner(drift.task[joints], drift.task[joints]) + 1e-5:
        return FREE
    for k in range(count):
        push = scene.problem.bounds[k] - inner(scene.problem.rows[k], drift.wish)
        if push > most:
            cause, most = scene.causes[k], push
    return cause


@kernel
def _add_rate_rows(problem: OneSided, count: int, limits: Array, around: Array, span: float) -> int:
    """Each row of `limits`, times the velocity's distance from `around`, stays within `span`."""
    for k in range(len(limits)):
        middle = inner(limits[k], around)
        for sign in (1.0, -1.0):
            for j in range(limits.shape[1]):
                problem.rows[count, j] = sign * _RATE_WEIGHT * limits[k, j]
            problem.bounds[count] = _RATE_WEIGHT * (sign * middle - _SHARE * span)
            count += 1
    return count


@kernel
def _choose(body: Body, scene: Scene, tuning: Tuning, drift: Drift, mode: int, touch: Touch) -> int:
    """Put in `trial` the velocity nearest to the best one that the rate limits allow now."""
    rig, problem, wish, period = scene.rig, scene.problem, drift.wish, tuning.period
    stopping = _load(rig.acceleration, drift.velocity)
    times = 0.5 * stopping + period, stopping + max(5.0 * period, 0.05)
    count = add_barriers(body, scene, (drift.at, drift.velocity), times, touch)
    _state_task(body, scene, tuning, drift, mode)
    minimise(problem, count, wish)
    outcome, excess = _hindrance(scene, drift, count), _load(rig.velocity, wish) / _SHARE
    if mode == TARGET:
        # No faster than can be braked from before the target.
        excess = max(excess, math.sqrt(tuning.gain * _load(rig.acceleration, wish)))
    _pull_towards(problem, wish, 1.0 / max(excess, 1.0), 1.0)
    count = _add_rate_rows(problem, count, rig.acceleration, drift.velocity, period)
    count = _add_rate_rows(problem, count, rig.velocity, drift.velocity[:0], 1.0)
    for j in range(len(wish)):
        drift.trial[j] = drift.velocity[j]
    minimise(problem, count, drift.trial)
    return outcome


@kernel
def _is_allowed(body: Body, scene: Scene, drift: Drift, period: float, touch: Touch) -> bool:
    rig, trial, probe = scene.rig, drift.trial, scene.probe
    for j in range(len(trial)):
        probe[j] = trial[j] - drift.velocity[j]
    if not (_load(rig.acceleration, probe) <= period and _load(rig.velocity, trial) <= 1.0):
        return False
    time = period + 0.5 * _load(rig.acceleration, trial) / _SHARE
    for j in range(len(trial)):
        probe[j] = drift.at[j] + time * trial[j]
    return math.isfinite(inner(probe, probe)) and can_stop(body, scene, drift.at, probe, touch)


@entry
def take_step(
    bodies: Boxed[Body], tunings: Boxed[Tuning], scene: Scene, drift: Drift, mode: int
) -> int:
    body, tuning, rig, velocity = bodies[0], tunings[0], scene.rig, drift.velocity
    period, depth, outcome = tuning.period, tuning.touch_depth, FREE
    touch = Touch(
        vector_at(drift.touches, 0),
        vector_at(drift.touches, 3),
        depth,
        depth,
        touch_zone(body, scene.checker.margin),
    )
    braked = max(1.0 - _SHARE * period / (_load(rig.acceleration, velocity) + 1e-300), 0.0)
    is_taken = False
    if mode != BRAKE:
        outcome = _choose(body, scene, tuning, drift, mode, touch)
        for _ in range(3):
            is_taken = _is_allowed(body, scene, drift, period, touch)
            if is_taken:
                break
            for j in range(len(velocity)):
                drift.trial[j] = 0.4 * drift.trial[j] + 0.6 * braked * velocity[j]
        outcome = outcome if is_taken or outcome != FREE else NO_WAY
    for j in range(len(velocity)):
        velocity[j] = drift.trial[j] if is_taken else braked * velocity[j]
        drift.at[j] += period * velocity[j]
    for k in range(6):
        drift.correction[k] += (drift.offset[k] - drift.correction[k]) * min(
            period / tuning.correction_time, 1.0
        )
    position, rotation = place_body(body, scene, drift.at)
    put_vector(drift.tip, 0, position)
    put_quaternion(drift.tip, 3, rotation)
    for k in range(len(rig.offset)):
        drift.actuators[k] = rig.offset[k] + inner(rig.output[k], drift.at)
    is_still = _load(rig.velocity, velocity) <= (0.0 if mode == BRAKE else 1e-3)
    return AT_REST if is_still and outcome == FREE else outcome
