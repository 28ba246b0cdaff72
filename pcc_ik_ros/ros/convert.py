"""Between ROS messages and the library's types."""

from array import array
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, Pose, Quaternion, Vector3
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from pcc_ik_ros import msg
from pcc_ik_ros.actuation.trajectory import actuator_motion
from pcc_ik_ros.model import results
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import Configuration
from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.goals import CONTACT
from pcc_ik_ros.model.joints import joint_names
from pcc_ik_ros.model.obstacles import Box, Capsule, HalfSpace, Obstacle, Sphere, check_count
from pcc_ik_ros.model.parameters import BY_NAME
from pcc_ik_ros.model.results import Result, Solution, Status
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.model.tendons import tendon_matrix
from pcc_ik_ros.planning.plan import Plan
from pcc_ik_ros.planning.settings import PathSettings, path_settings
from pcc_ik_ros.solvers.query import Options

#: For code that handles messages of any type.
Message = Any
Numbers = Sequence[float] | Array
_OPTION_FIELDS = (
    "max_solutions",
    "position_tolerance",
    "orientation_tolerance",
    "timeout",
    "ignore_obstacles",
    "allow_approximate",
    "axis_angle",
)


def xyz(vector: Point | Vector3) -> tuple[float, float, float]:
    return vector.x, vector.y, vector.z


def xyzw(quaternion: Quaternion) -> tuple[float, float, float, float]:
    return quaternion.x, quaternion.y, quaternion.z, quaternion.w


def pose_rows(poses: Sequence[Pose]) -> Array:
    return np.array([xyz(pose.position) + xyzw(pose.orientation) for pose in poses]).reshape(-1, 7)


def contact_rows(contacts: Sequence[msg.Contact]) -> Array:
    """Rows of anything with a point and a normal."""
    return np.array([(*xyz(one.point), *xyz(one.normal), 0.0) for one in contacts]).reshape(-1, 7)


def read_goal(goal: int) -> int:
    if goal >= CONTACT:
        raise RequestError(f"goal is {goal}; use FULL_POSE=0, POSITION=1 or POSITION_AND_AXIS=2.")
    return goal


def read_configuration(message: msg.Configuration) -> Configuration:
    return Configuration(
        message.theta, message.phi, message.length, message.passive_length, message.feed
    )


def given_configuration(one: msg.Configuration) -> Configuration | None:
    """None if the message was left empty."""
    is_given = one.theta or one.phi or one.length or one.passive_length or one.feed
    return read_configuration(one) if is_given else None


def configuration_message(shape: Configuration) -> msg.Configuration:
    names = ("theta", "phi", "length", "passive_length")
    arrays = {name: array("d", getattr(shape, name).tolist()) for name in names}
    return msg.Configuration(**arrays, feed=float(shape.feed))


def read_options(message: msg.SolveOptions) -> Options:
    options = cast(
        Options, {name: value for name in _OPTION_FIELDS if (value := getattr(message, name))}
    )
    if seed := given_configuration(message.seed):
        options["seed"] = seed
    return options


def read_path_options(robot: Robot, message: msg.PathOptions) -> PathSettings:
    names: dict[str, str | None] = {}
    for name in ("method", "cost"):
        # PathOptions numbers its constants in the order of the parameter's choices, from 1.
        code, choices = getattr(message, name), BY_NAME[f"path.{name}"].choices
        if code > len(choices):
            listed = " or ".join(f"{word.upper()}={k + 1}" for k, word in enumerate(choices))
            raise RequestError(
                f"path_options.{name} is {code}; use {listed}, or 0 for the default."
            )
        names[name] = choices[code - 1] if code else None
    steps = {name: getattr(message, name) for name in ("step", "angle_step", "max_jump")}
    return path_settings(robot, names["method"], names["cost"], **steps)


def read_obstacles(messages: Sequence[msg.Obstacle]) -> list[Obstacle]:
    check_count(len(messages))
    shapes = []
    for index, message in enumerate(messages):
        try:
            shapes.append(_read_obstacle(message))
        except RequestError as error:
            raise RequestError(f"obstacle {message.name or index}: {error}") from None
    return shapes


def _read_obstacle(one: msg.Obstacle) -> Obstacle:
    if one.type == one.SPHERE:
        return Sphere(xyz(one.center), one.radius, name=one.name)
    if one.type == one.CAPSULE:
        return Capsule(xyz(one.start), xyz(one.end), one.radius, name=one.name)
    if one.type == one.BOX:
        return Box(xyz(one.center), xyz(one.size), xyzw(one.orientation), name=one.name)
    if one.type == one.HALF_SPACE:
        return HalfSpace(xyz(one.point), xyz(one.normal), name=one.name)
    raise RequestError(f"type is {one.type}; use SPHERE=1, CAPSULE=2, BOX=3 or HALF_SPACE=4.")


def read_solution(robot: Robot, message: msg.Solution) -> Solution:
    shape, pose = message.configuration, message.tip_pose
    row = [*xyz(pose.position), *xyzw(pose.orientation), *xyz(message.bevel), *xyz(message.axis)]
    row += [message.position_error, message.orientation_error, message.axis_angle_error]
    row += [message.clearance, -1, message.singular]
    return Solution(robot, np.append(row, robot.state(read_configuration(shape))))


def point_message(values: Numbers) -> Point:
    return Point(x=float(values[0]), y=float(values[1]), z=float(values[2]))


def pose_message(position: Numbers, quaternion_xyzw: Numbers) -> Pose:
    x, y, z, w = map(float, quaternion_xyzw)
    return Pose(position=point_message(position), orientation=Quaternion(x=x, y=y, z=z, w=w))


def put_xyz(vector: Point | Vector3, values: Numbers) -> None:
    vector.x, vector.y, vector.z = map(float, values)


def put_xyzw(quaternion: Quaternion, values: Numbers) -> None:
    quaternion.x, quaternion.y, quaternion.z, quaternion.w = map(float, values)


def duration_message(seconds: float) -> Duration:
    whole, nanoseconds = divmod(round(seconds * 1e9), 10**9)
    if whole >= 2**31:
        raise RequestError("The motion would take decades; raise the limits. parameters.")
    return Duration(sec=whole, nanosec=nanoseconds)


def put_status(message: Message, status: Status, text: str) -> None:
    message.status.code, message.status.message = int(status), text


def put_solution(message: msg.Solution, solution: Solution) -> msg.Solution:
    """Fill a msg/Solution in place: building its parts anew would take longer than solving."""
    row, count = solution.row.tolist(), len(solution.robot.segments)
    shape, state = message.configuration, array("d", row[results.STATE :])
    shape.theta, shape.phi, shape.length, shape.passive_length = (
        state[k * count : (k + 1) * count] for k in range(4)
    )
    shape.feed = state[4 * count]
    point, turn, bevel, axis = (
        message.tip_pose.position,
        message.tip_pose.orientation,
        message.bevel,
        message.axis,
    )
    point.x, point.y, point.z = row[results.POSITION : results.QUATERNION]
    turn.x, turn.y, turn.z, turn.w = row[results.QUATERNION : results.BEVEL]
    bevel.x, bevel.y, bevel.z = row[results.BEVEL : results.AXIS]
    axis.x, axis.y, axis.z = row[results.AXIS : results.POSITION_ERROR]
    message.position_error = row[results.POSITION_ERROR]
    message.orientation_error = row[results.ORIENTATION_ERROR]
    message.axis_angle_error = row[results.AXIS_ERROR]
    message.clearance = row[results.CLEARANCE]
    message.singular = row[results.SINGULAR] != 0
    if len(tendon_matrix(solution.robot)):
        message.tendon_displacements = array("d", solution.tendon_displacements.tolist())
    return message


def put_result(message: Message, result: Result) -> Message:
    """Fill anything with a status, solutions and `exhaustive`."""
    message.solutions = [put_solution(msg.Solution(), solution) for solution in result.solutions]
    message.exhaustive = result.exhaustive
    put_status(message, result.status, result.message)
    return message


def ros_joint_names(robot: Robot) -> list[str]:
    return [robot.parameters["joint_prefix"] + name for name in joint_names(robot)]


def ros_actuator_names(robot: Robot) -> list[str]:
    return [robot.parameters["joint_prefix"] + one.name for one in robot.actuators]


def trajectory_message(robot: Robot, plan: Plan) -> JointTrajectory:
    """Its stamp stays zero, which controllers read as "start now"."""
    names = ros_joint_names(robot)
    return _trajectory(robot, names, plan.joint_positions, plan.joint_velocities, plan.times)


def actuator_trajectory_message(
    robot: Robot, plan: Plan, measured: Array | None
) -> JointTrajectory:
    """The same for the actuators, from their measured values if those are known."""
    times, positions, velocities = actuator_motion(robot, plan, measured)
    return _trajectory(robot, ros_actuator_names(robot), positions, velocities, times)


def _trajectory(robot: Robot, names: list[str], *arrays: Array) -> JointTrajectory:
    trajectory = JointTrajectory(joint_names=names)
    trajectory.header.frame_id = robot.base_frame
    columns = [one.tolist() for one in arrays]
    trajectory.points = [
        JointTrajectoryPoint(
            positions=array("d", positions),
            velocities=array("d", velocities),
            time_from_start=duration_message(seconds),
        )
        for positions, velocities, seconds in zip(*columns, strict=True)
    ]
    return trajectory
