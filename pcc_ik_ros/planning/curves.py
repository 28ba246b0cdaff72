"""Times a chain of safe straight moves so that the cubics through it are safe too.

Between two points at rest the cubic is the straight move itself. So wherever a cubic is unsafe, its
ends are slowed, at worst to a stop.
"""

from typing import NamedTuple

import numpy as np

from pcc_ik_ros.collision.rules import Touch
from pcc_ik_ros.compiled.algebra import vector_at
from pcc_ik_ros.compiled.compiler import entry
from pcc_ik_ros.compiled.records import Boxed
from pcc_ik_ros.kinematics.body import Body, packed
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import STATE_ROWS, THETA
from pcc_ik_ros.model.joints import joints, linear_states
from pcc_ik_ros.model.results import CLEARANCE, row_states
from pcc_ik_ros.planning.motion import SAFE, Checker, Ends, check_curve
from pcc_ik_ros.planning.overshoot import overshoots
from pcc_ik_ros.planning.tension import slackens_or_overruns
from pcc_ik_ros.planning.timing import Easing, time_path
from pcc_ik_ros.solvers.query import Query

#: The shares of its speed that a point is tried with. Along a bend limit a little less is enough,
#: since that tightens the curve; elsewhere it gains next to nothing over a stop.
_SHARES = np.append(1.0, 1 - 0.5 ** np.arange(11, -1, -1))
_STOP, _ROUNDS = len(_SHARES) - 1, 100


class _Motion(NamedTuple):
    """For each point: its state and rate with bend vectors, time, clearance and target."""

    states: Array
    rates: Array
    times: Array
    clearances: Array
    targets: Array


def time_safely(query: Query, rows: Array, targets: Array, zone: float) -> tuple[Array, Array]:
    """Times (N,) and the drive coordinates' velocities for solution rows, from rest to rest.

    The tip may touch the surface of a target while it is within `zone` of that.
    """
    robot, layout = query.robot, joints(query.robot)
    states = row_states(robot, rows)
    linear, checker = linear_states(states), Checker.of(query)
    positions, levels = linear[:, layout.row, layout.segment], np.zeros(len(rows), int)
    largest = [max(map(abs, segment.theta)) or np.inf for segment in robot.segments]
    at_limit = states[:, THETA] > np.array(largest) - 1e-7
    easing, rates, unsafe = None, np.zeros_like(linear), np.zeros(len(rows) + 1, np.uint8)
    for attempt in range(_ROUNDS + 1):
        times, velocities = time_path(robot, positions, easing)
        rates[:, layout.row, layout.segment] = velocities[:, : len(layout.names)]
        motion = _Motion(linear, rates, times, rows[:, CLEARANCE].copy(), targets)
        _find_unsafe(packed(robot), checker, motion, (query.touch_reach, zone), unsafe)
        if robot.elasticity and len(rows) > 1:
            unsafe[1:-1] |= slackens_or_overruns(robot, positions, times, velocities)
        if not unsafe.any():
            break
        ends = (unsafe[:-1] | unsafe[1:]) != 0
        levels[ends] = np.where(
            at_limit[ends].any(axis=1), np.minimum(levels[ends] + 1, _STOP), _STOP
        )
        # Slowing one point changes the cubics beside it, which could go on for long.
        levels[:] = _STOP if attempt == _ROUNDS - 1 else levels
        easing = Easing(_SHARES[levels], at_limit & (levels > 0)[:, np.newaxis])
    return times, velocities


@entry
def _find_unsafe(
    bodies: Boxed[Body],
    checker: Checker,
    motion: _Motion,
    touching: tuple[float, float],
    unsafe: np.ndarray,
) -> None:
    """Mark each point at which an unsafe cubic ends."""
    body, curve, (reach, zone) = bodies[0], checker.curve, touching
    for k in range(1, len(motion.times)):
        third, moving = (motion.times[k] - motion.times[k - 1]) / 3.0, False
        for row in range(STATE_ROWS):
            for i in range(body.count):
                start, end = motion.states[k - 1, row, i], motion.states[k, row, i]
                leaving, arriving = motion.rates[k - 1, row, i], motion.rates[k, row, i]
                curve[0, row, i], curve[1, row, i] = start, start + third * leaving
                curve[2, row, i], curve[3, row, i] = end - third * arriving, end
                moving = moving or leaving != 0.0 or arriving != 0.0
        touch = Touch(
            vector_at(motion.targets[k - 1], 0), vector_at(motion.targets[k], 0), reach, reach, zone
        )
        ends = Ends(motion.clearances[k - 1], motion.clearances[k], touch, 0.0)
        bad = moving and (overshoots(body, curve) or check_curve(body, checker, ends).kind != SAFE)
        unsafe[k] = bad
