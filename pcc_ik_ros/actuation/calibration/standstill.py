"""Tells which rows are of one pose, and thins out those in which the robot stands still.

The fit takes what most rows say for the truth. If most are of one pose, as when a recorder runs
before and after the motion, then all the moving ones would count as outliers.
"""

import numpy as np

from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.drive import actuator_scales, drive_of
from pcc_ik_ros.model.robot import Robot

#: Radians of bend within which rows are of one pose; less if the whole recording is small.
_CELL = 0.1
#: The share of the kept rows that one pose may have.
_MOST_SHARE = 0.05


def pose_numbers(robot: Robot, values: Array) -> np.ndarray:
    """For each row, the number of its pose; they are numbered as they first occur."""
    moves = (values - np.median(values, axis=0)) / (drive_of(robot).gain * actuator_scales(robot))
    cell = np.clip(0.05 * np.ptp(moves, axis=0).max(), 1e-12, _CELL)
    _, firsts, poses = np.unique(np.round(moves / cell), True, True, axis=0)
    return np.argsort(np.argsort(firsts))[poses.ravel()]


def without_standstill(robot: Robot, values: Array) -> np.ndarray:
    """The places, in order, of the rows of actuator values to keep."""
    poses = pose_numbers(robot, values)
    counts = np.bincount(poses)
    most, usual = int(counts.max()), int(np.median(counts))
    while most > (allowed := max(int(_MOST_SHARE * np.minimum(counts, most).sum()), usual)):
        most = allowed
    keep, rng = np.ones(len(values), bool), np.random.default_rng(0)
    for pose in np.flatnonzero(counts > most):
        keep[rng.permutation(np.flatnonzero(poses == pose))[most:]] = False
    return np.flatnonzero(keep)
