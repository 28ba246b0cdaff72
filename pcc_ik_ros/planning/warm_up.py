"""Compiles everything that a request can need, or loads it from the cache."""

import numpy as np

from pcc_ik_ros.collision.own_points import without_body
from pcc_ik_ros.collision.shapes import nearest_surfaces
from pcc_ik_ros.collision.verdict import verdict
from pcc_ik_ros.kinematics.forward import forward_kinematics
from pcc_ik_ros.kinematics.limits import violations
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.model.scans import PointCloud
from pcc_ik_ros.planning.free.motion import plan_motion
from pcc_ik_ros.planning.plan import plan_path


def warm_up() -> None:
    """All robots share one compiled version, so the smallest will do."""
    robot = Robot({"segment_names": ["only"], "segments.only.length": 1.0})
    shape = plan_path(robot, [[0.0, 0.0, 1.0]], goal="position").solutions[0].configuration
    forward_kinematics(robot, shape).jacobian.any()
    violations(robot, shape)
    verdict(robot, shape, robot.obstacles)
    plan_motion(robot, shape, shape)
    PointCloud(without_body(robot, shape, [[1.0, 0.0, 0.0]], 0.0), 1.0)
    nearest_surfaces(robot.obstacles.table, np.zeros((1, 3)))
