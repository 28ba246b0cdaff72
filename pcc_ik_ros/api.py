"""The public Python API. None of it needs ROS."""

from pcc_ik_ros.kinematics.forward import Frame, Kinematics, forward_kinematics
from pcc_ik_ros.kinematics.limits import violations
from pcc_ik_ros.model.configuration import Configuration
from pcc_ik_ros.model.errors import FileError, ParameterError, PccError, RequestError
from pcc_ik_ros.model.joints import joint_names
from pcc_ik_ros.model.obstacles import Box, Capsule, HalfSpace, Obstacle, ObstacleSet, Sphere
from pcc_ik_ros.model.results import Result, Solution, Status
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.planning.plan import Plan, plan_path
from pcc_ik_ros.solvers.batch import BatchResult, solve_contact_batch, solve_pose_batch
from pcc_ik_ros.solvers.solve import solve_contact, solve_pose
