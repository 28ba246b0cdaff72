"""A plan as the actuators run it, from the values that they really have."""

from typing import NamedTuple

import numpy as np

from pcc_ik_ros.actuation.convert import equilibrium
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.drive import actuator_scales, drive_coordinates, drive_of, values_at
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.planning.plan import Plan
from pcc_ik_ros.planning.timing import SHORTEST_STEP


class ActuatorMotion(NamedTuple):
    """Times (N,), and positions and velocities (N, actuators)."""

    times: Array
    positions: Array
    velocities: Array


def lead_in(robot: Robot, measured: Array) -> ActuatorMotion:
    """Moves from rest to rest that leave the shape as it is, and end in the values that we would
    command for it. Slack is taken up first. Empty if the actuators have those values."""
    drive, (values, stretch) = drive_of(robot), equilibrium(robot, measured[np.newaxis])
    taut = measured.copy()
    taut[: stretch.size] += drive.gain[: stretch.size] * np.minimum(stretch[0], 0.0)
    points = np.array([measured, taut, values_at(robot, drive_coordinates(robot, values[0]))])
    metres, scales = np.abs(np.diff(points, axis=0) / drive.gain), actuator_scales(robot)
    speed, push = (
        robot.parameters[f"limits.tendon_{rate}"]
        or scales * robot.parameters[f"limits.bend_{rate}"]
        for rate in ("velocity", "acceleration")
    )
    seconds = np.maximum(1.5 * metres / speed, np.sqrt(6 * metres / push)).max(axis=1)
    needed = (metres > 1e-9 * scales).any(axis=1)
    times = np.cumsum(np.ceil(seconds[needed] / SHORTEST_STEP)) * SHORTEST_STEP
    return ActuatorMotion(times, points[1:][needed], 0 * points[1:][needed])


def actuator_motion(robot: Robot, plan: Plan, measured: Array | None) -> ActuatorMotion:
    """Redundant tendons may hold one shape with other values than the plan's; then it begins with
    a `lead_in`, so that no actuator jumps."""
    own = ActuatorMotion(plan.times, plan.actuator_positions, plan.actuator_velocities)
    if measured is None or not len(own.times) or not len((lead := lead_in(robot, measured)).times):
        return own
    later = own.times > 0
    return ActuatorMotion(
        np.append(lead.times, lead.times[-1] + own.times[later]),
        np.vstack([lead.positions, own.positions[later]]),
        np.vstack([lead.velocities, own.velocities[later]]),
    )
