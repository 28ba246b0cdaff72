"""Joint coordinates: what trajectories, joint states and Jacobian columns are expressed in."""

from typing import NamedTuple

import numpy as np

from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE, PHI, THETA, Configuration
from pcc_ik_ros.model.robot import Robot, per_robot
from pcc_ik_ros.model.segment import TURN


class Joints(NamedTuple):
    """Each joint's name and its place in a state whose first two rows hold the bend vector."""

    names: tuple[str, ...]
    row: np.ndarray
    segment: np.ndarray

    @property
    def is_bend(self) -> np.ndarray:
        return self.row <= PHI


@per_robot
def joints(robot: Robot) -> Joints:
    """Two bend joints a segment, then its lengths if they vary; last the feed if it varies."""
    found = []
    for index, segment in enumerate(robot.segments):
        found += [(f"{segment.name}_bend_x", THETA, index), (f"{segment.name}_bend_y", PHI, index)]
        if segment.length.varies:
            found.append((f"{segment.name}_length", LENGTH, index))
        if segment.passive_length.varies:
            found.append((f"{segment.name}_passive_length", PASSIVE, index))
    if robot.feed.varies:
        found.append(("feed", FEED, 0))
    names, row, column = zip(*found, strict=True)
    return Joints(names, np.array(row), np.array(column))


def joint_names(robot: Robot) -> tuple[str, ...]:
    """The robot's joints, in the order of trajectories and Jacobian columns."""
    return joints(robot).names


@per_robot
def _rest(robot: Robot) -> Array:
    zeros = np.zeros(len(robot.segments))
    return robot.state(Configuration(zeros, zeros, feed=float(np.clip(0.0, *robot.feed))))


def rest_state(robot: Robot) -> Array:
    """Straight, at the shortest lengths, with the feed nearest to zero."""
    return _rest(robot).copy()


def linear_states(states: Array) -> Array:
    """States (..., 5, segments) with the bend vector in place of theta and phi."""
    linear, theta, phi = states.copy(), states[..., THETA, :], states[..., PHI, :]
    linear[..., THETA, :], linear[..., PHI, :] = theta * np.cos(phi), theta * np.sin(phi)
    return linear


def joint_values(robot: Robot, states: Array) -> Array:
    """States (..., 5, segments) as joint values (..., joints)."""
    return linear_states(states)[..., joints(robot).row, joints(robot).segment]


def joint_states(robot: Robot, values: Array) -> Array:
    """The inverse of `joint_values`."""
    rest = rest_state(robot)
    states = np.broadcast_to(rest, (*values.shape[:-1], *rest.shape)).copy()
    states[..., joints(robot).row, joints(robot).segment] = values
    x, y = states[..., THETA, :].copy(), states[..., PHI, :].copy()
    states[..., THETA, :], states[..., PHI, :] = np.hypot(x, y), np.arctan2(y, x) % TURN
    return states


def metric_values(robot: Robot, states: Array) -> Array:
    """Joint values in which distance is Euclidean: lengths count in robot lengths."""
    return joint_values(robot, states) / np.where(joints(robot).is_bend, 1.0, robot.length)
