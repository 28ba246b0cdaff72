"""Tendon displacements, which are linear in the joint values."""

import math

import numpy as np

from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, PHI, THETA
from pcc_ik_ros.model.joints import joint_values, joints, rest_state
from pcc_ik_ros.model.robot import Robot, per_robot


@per_robot
def tendon_matrix(robot: Robot) -> Array:
    """Change of each tendon's length for each joint, shape (tendons, joints).

    A tendon keeps its place in the cross-section through every earlier segment, so their bends
    move it too. The feed carries the actuators along and moves none.
    """
    layout = joints(robot)
    rows = []
    for index, segment in enumerate(robot.segments):
        for radius, angle in segment.tendons:
            row = np.ones(len(layout.names))
            row[layout.row == THETA] = -radius * math.cos(angle)
            row[layout.row == PHI] = -radius * math.sin(angle)
            row[(layout.segment > index) | (layout.row == FEED)] = 0.0
            rows.append(row)
    return np.array(rows).reshape(-1, len(layout.names))


def tendon_displacements(robot: Robot, states: Array) -> Array:
    """Length changes from the straight, shortest robot, shape (..., tendons). Negative pulls."""
    matrix = tendon_matrix(robot)
    if not len(matrix):
        return np.empty((*states.shape[:-2], 0))
    return (joint_values(robot, states) - joint_values(robot, rest_state(robot))) @ matrix.T
