"""The cubics that a controller runs in actuator values, where tendons are elastic.

While all are taut, the shape is linear in those values, and so follows the joints' own cubic.
"""

import numpy as np

from pcc_ik_ros.kinematics.travel import TRAVEL_SLACK
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.drive import actuator_scales, drive_coordinates, drive_of
from pcc_ik_ros.model.robot import Robot


def _peaks(values: Array, rates: Array, steps: Array) -> Array:
    """The largest value of each column along each cubic."""
    start, change = values[:-1], np.diff(values, axis=0)
    leaving, arriving = rates[:-1] * steps, rates[1:] * steps
    second, third = 3 * change - 2 * leaving - arriving, leaving + arriving - 2 * change
    root = np.sqrt(np.maximum(second**2 - 3 * third * leaving, 0))
    with np.errstate(all="ignore"):
        places = leaving / (root - second), -(root + second) / (3 * third)
    inside = [np.clip(np.nan_to_num(u), 0, 1) for u in places]
    tops = [start + u * (leaving + u * (second + u * third)) for u in inside]
    return np.max([start, values[1:], *tops], axis=0)


def slackens_or_overruns(
    robot: Robot, positions: Array, times: Array, velocities: Array
) -> np.ndarray:
    """For each cubic, whether a tendon loses half of its least stretch, or leaves its travel."""
    drive, coordinates = drive_of(robot), drive_coordinates(robot, positions)
    low, high = np.transpose([one.stroke for one in robot.actuators]) - drive.offset
    slack = 10 * TRAVEL_SLACK * actuator_scales(robot)
    rows = np.vstack([-drive.stretch, drive.matrix, -drive.matrix])
    bounds = np.concatenate([0.5 * drive.least, high + slack, slack - low])
    peaks = _peaks(coordinates @ rows.T, velocities @ rows.T, np.diff(times)[:, np.newaxis])
    return (peaks - bounds).max(axis=1) > 0
