"""The public Python API. None of it needs ROS. Pictures are in `pcc_ik_ros.plots`."""

from pcc_ik_ros.actuation.calibration.calibrate import Calibration, calibrate
from pcc_ik_ros.actuation.calibration.propose import propose_poses
from pcc_ik_ros.actuation.convert import from_actuators, to_actuators
from pcc_ik_ros.actuation.servo.servo import Servo, ServoState, ServoStep
from pcc_ik_ros.collision.contacts import surface_contact
from pcc_ik_ros.collision.own_points import without_body
from pcc_ik_ros.files.results import load_result, save_result
from pcc_ik_ros.files.robots import save_robot
from pcc_ik_ros.files.tables import Targets, read_targets
from pcc_ik_ros.files.urdf import to_urdf
from pcc_ik_ros.kinematics.forward import Frame, Kinematics, forward_kinematics
from pcc_ik_ros.kinematics.limits import violations
from pcc_ik_ros.model.configuration import Configuration
from pcc_ik_ros.model.drive import actuator_names
from pcc_ik_ros.model.errors import FileError, ParameterError, PccError, RequestError
from pcc_ik_ros.model.joints import joint_names
from pcc_ik_ros.model.obstacles import Box, Capsule, HalfSpace, Obstacle, ObstacleSet, Sphere
from pcc_ik_ros.model.results import Result, Solution, Status
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.model.scans import Mesh, PointCloud
from pcc_ik_ros.planning.free.motion import plan_motion
from pcc_ik_ros.planning.plan import Plan, plan_path
from pcc_ik_ros.solvers.batch import BatchResult, solve_contact_batch, solve_pose_batch
from pcc_ik_ros.solvers.solve import solve_contact, solve_pose
from pcc_ik_ros.workspace import constraints
from pcc_ik_ros.workspace.cloud import Cloud
from pcc_ik_ros.workspace.dexterity import DexterityAccumulator, DexterityMap, dexterity_map
from pcc_ik_ros.workspace.grid import Grid
from pcc_ik_ros.workspace.reachability import ReachabilityMap, reachability_map
from pcc_ik_ros.workspace.sampler import sample_workspace
from pcc_ik_ros.workspace.surface_map import SurfaceMap, surface_map

__all__ = [
    "BatchResult",
    "Box",
    "Calibration",
    "Capsule",
    "Cloud",
    "Configuration",
    "DexterityAccumulator",
    "DexterityMap",
    "FileError",
    "Frame",
    "Grid",
    "HalfSpace",
    "Kinematics",
    "Mesh",
    "Obstacle",
    "ObstacleSet",
    "ParameterError",
    "PccError",
    "Plan",
    "PointCloud",
    "ReachabilityMap",
    "RequestError",
    "Result",
    "Robot",
    "Servo",
    "ServoState",
    "ServoStep",
    "Solution",
    "Sphere",
    "Status",
    "SurfaceMap",
    "Targets",
    "actuator_names",
    "calibrate",
    "constraints",
    "dexterity_map",
    "forward_kinematics",
    "from_actuators",
    "joint_names",
    "load_result",
    "plan_motion",
    "plan_path",
    "propose_poses",
    "reachability_map",
    "read_targets",
    "sample_workspace",
    "save_result",
    "save_robot",
    "solve_contact",
    "solve_contact_batch",
    "solve_pose",
    "solve_pose_batch",
    "surface_contact",
    "surface_map",
    "to_actuators",
    "to_urdf",
    "violations",
    "without_body",
]
