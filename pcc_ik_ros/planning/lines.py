"""The check of one straight move, for callers in Python."""

import numpy as np

from pcc_ik_ros.collision.rules import NO_TOUCH
from pcc_ik_ros.compiled.compiler import entry
from pcc_ik_ros.compiled.records import Boxed
from pcc_ik_ros.kinematics.body import Body, packed
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.goals import POSE
from pcc_ik_ros.model.joints import linear_states
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.planning.motion import SAFE, Checker, Ends, check_line
from pcc_ik_ros.solvers.query import make_query


@entry
def line_is_safe(bodies: Boxed[Body], checker: Checker, start: Array, end: Array) -> bool:
    """Between states that hold bend vectors, and are themselves allowed."""
    return check_line(bodies[0], checker, start, end, Ends(0.0, 0.0, NO_TOUCH, 0.0)).kind == SAFE


def is_line_safe(robot: Robot, start: Array, end: Array) -> bool:
    """Between two allowed states, among the robot's own obstacles."""
    checker = Checker.of(make_query(robot, POSE, {}))
    return line_is_safe(packed(robot), checker, *linear_states(np.array([start, end])))
