"""Small helpers that several test files use."""

from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.draws import Draw
from benchmarks.reference import Shapes
from pcc_ik_ros.compiled.compiler import COMPILED

ROOT = Path(__file__).parents[1]
UPRIGHT = (0.0, 0.0, 0.0, 1.0)

#: Figure 8 of Qiu et al. (RSS 2023), and its solutions as theta and phi of each section.
FIGURE_8 = (
    np.array([-0.4, 1.1, 0.8]),
    Rotation.from_rotvec(15 * np.pi / 16 * np.array([0.48, 0.1 * 3**0.5, -0.86])).as_quat(),
)
FIGURE_8_SOLUTIONS = np.array(
    [
        [0.402022, 0.778196, 2.200632, 1.388693, 2.184780, 2.621620],
        [2.444314, 2.599262, 2.287525, 1.091291, 2.143019, 0.254548],
        [0.957865, 2.584990, 2.514397, 2.082059, 3.771053, 0.512655],
        [1.621801, 2.644712, 3.116268, 0.386093, 4.207037, 2.207750],
    ]
)
#: Turned 60 degrees about x. On `line`, the arm has two solutions at every point.
TILTED = np.array([0.5, 0.0, 0.0, 0.75**0.5])

needs_speed = pytest.mark.skipif(not COMPILED, reason="takes too long without Numba")


def many(count):
    """Fewer cases where the solvers are interpreted."""
    return count if COMPILED else max(count // 100, 2)


def line(count):
    return np.linspace([-0.5, -0.2, 2.7], [0.5, -0.2, 2.7], count)


def posed(robot, goal, theta, phi, passive=None, feed=0.0):
    """The targets that these configurations reach."""
    theta = np.atleast_2d(np.asarray(theta, float))
    length = np.array([segment.length.low for segment in robot.segments]) + 0 * theta
    if passive is None:
        passive = [segment.passive_length.low for segment in robot.segments]
    return Draw(
        robot,
        goal,
        Shapes(theta, phi + 0 * theta, length, passive + 0 * theta, feed + 0 * theta[:, 0]),
    )


def coordinates(robot, shape):
    """Where distance between configurations is Euclidean."""
    lengths = np.concatenate([shape.length, shape.passive_length, [shape.feed]])
    return np.concatenate([shape.bend_vectors.ravel(), lengths / robot.length])


def distance(robot, first, second):
    return np.linalg.norm(coordinates(robot, first) - coordinates(robot, second))
