"""Tracked tips, and how far a model is from them once it is placed in the tracker's frame."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from pcc_ik_ros.actuation.convert import equilibrium
from pcc_ik_ros.kinematics.forward import tips_of
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.joints import joint_states
from pcc_ik_ros.model.robot import Robot

#: An error of this many times the median is an outlier.
OUTLIER = 5.0


class Measurements(NamedTuple):
    """Actuator values (N, actuators), and tips (N, 3), or (N, 7) with quaternions."""

    values: Array
    tips: Array

    def at(self, index: np.ndarray) -> "Measurements":
        return Measurements(self.values[index], self.tips[index])

    def thinned(self, most: int) -> "Measurements":
        """At random, since a regular stride could fall in step with a recorded pattern."""
        count = len(self.tips)
        return self.at(np.sort(np.random.default_rng(0).permutation(count)[:most]))


def predicted(robot: Robot, values: Array) -> Array:
    """The tips (N, 7) in the base frame."""
    return tips_of(robot, joint_states(robot, equilibrium(robot, values)[0]))


def _nearest_rotation(matrix: Array) -> Array:
    left, _, right = np.linalg.svd(matrix)
    return left * [1.0, 1.0, np.linalg.det(left @ right)] @ right


def placement(points: Array, measured: Array, weights: Array) -> Array:
    """The 4 x 4 transform that takes points nearest to the measured ones. This is Kabsch's closed
    form, so no placement of the tracker leaves the fit in a local minimum."""
    own, theirs = (weights @ one[:, :3] / weights.sum() for one in (points, measured))
    pose = np.eye(4)
    pose[:3, :3] = _nearest_rotation((measured[:, :3] - theirs).T * weights @ (points[:, :3] - own))
    pose[:3, 3] = theirs - pose[:3, :3] @ own
    return pose


def misses(pose: Array, points: Array, measured: Array) -> Array:
    """Measured minus predicted, in the base frame."""
    return (measured[:, :3] - pose[:3, 3]) @ pose[:3, :3] - points[:, :3]


def turn_misses(pose: Array, tips: Array, measured: Array, weights: Array) -> Array:
    """The same for orientations, with the marker mounted on the tip in whichever way fits best."""
    seen = Rotation.from_matrix(pose[:3, :3].T) * Rotation.from_quat(measured[:, 3:])
    mounts = Rotation.from_quat(tips[:, 3:]).inv() * seen
    return (mounts * mounts.mean(weights).inv()).as_rotvec()


def trust(errors: Array, floor: float) -> Array:
    """Weights that are near 1 for ordinary errors, and 0 for outliers."""
    share = errors / (OUTLIER * max(float(np.median(errors)), floor))
    return np.clip(3.0 - 3.0 * share, 0.0, 1.0)


def robust_placement(points: Array, measured: Array, floor: float) -> tuple[Array, Array]:
    """A placement that outliers do not sway, and each point's error."""
    errors = np.linalg.norm(measured[:, :3] - np.median(measured[:, :3], axis=0), axis=1)
    for _ in range(4):
        pose = placement(points, measured, trust(errors, floor))
        errors = np.linalg.norm(misses(pose, points, measured), axis=1)
    return pose, errors


def typical_error(robot: Robot, data: Measurements) -> float:
    """For comparing models: the RMS of all but the worst fifth."""
    errors = robust_placement(predicted(robot, data.values), data.tips, 1e-6 * robot.length)[1]
    return float(np.sqrt(np.mean(np.sort(errors)[: len(errors) * 4 // 5] ** 2)))
