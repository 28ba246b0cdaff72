"""While calls are recorded, publishes what each answer rests on, so that a bag holds it.

A recorder does not hear the same one-shot messages as the node. These topics are transient local,
so one that starts late gets them too. Large inputs go out once, and are then named by an id.
"""

import json
import threading
import time
import uuid
from array import array
from collections.abc import Iterable

from geometry_msgs.msg import Pose
from nav_msgs.msg import Path
from rclpy.clock import Clock
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile
from rclpy.service import Service
from rclpy.time import Time
from trajectory_msgs.msg import JointTrajectory

from pcc_ik_ros import msg
from pcc_ik_ros.model.errors import FrameError
from pcc_ik_ros.model.results import Status
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.ros import convert
from pcc_ik_ros.ros.ik.services import CAN_INTROSPECT, EVENTS, NO_INTROSPECTION, SERVICES
from pcc_ik_ros.ros.ik.situation import LiveSituation, Situation
from pcc_ik_ros.ros.inputs.cloud import PlacedCloud
from pcc_ik_ros.ros.inputs.frames import latched
from pcc_ik_ros.ros.transport.fastdds import SERVICE_DEPTH
from pcc_ik_ros.solvers.targets import Placement

#: Each topic's type, and how many messages it keeps.
TOPICS = {
    "used/parameters": (msg.UsedParameters, 100),
    "used/obstacles": (msg.UsedObstacles, 100),
    "used/clouds": (msg.UsedCloud, 5),
    "used/paths": (msg.UsedPath, 20),
    "used/calls": (msg.UsedInputs, SERVICE_DEPTH),
}
#: Every topic of the node's own that a replay reads, with its type.
RECORDED = {
    "via_points": Path,
    "contact_via_points": msg.ContactPath,
    "path_solution": msg.PathPoint,
    "trajectory": JointTrajectory,
    "actuator_trajectory": JointTrajectory,
    **{name: kind for name, (kind, _) in TOPICS.items()},
    **{name + EVENTS: kind.Event for name, kind in SERVICES.items() if CAN_INTROSPECT},
}


def _pose(placement: Placement) -> Pose:
    return Pose() if placement is None else convert.pose_message(*placement)


def recorded_topics(node: Node) -> dict[str, type]:
    """`RECORDED` under the names that they have for this node."""
    found = {}
    for name, kind in RECORDED.items():
        if name.endswith(EVENTS):
            found[node.resolve_service_name(f"~/{name.removesuffix(EVENTS)}") + EVENTS] = kind
        else:
            found[node.resolve_topic_name(f"~/{name}")] = kind
    return found


class Journal:
    """Notes nothing unless `introspection` is `contents`. May be called from any thread."""

    def __init__(self, node: Node) -> None:
        self._node, self._publishers, self._mode = node, dict[str, Publisher](), "disabled"
        # By the system's clock, which never stands still, a replay finds each call's inputs.
        # ROS keeps only a pointer to it.
        self._event_clock = Clock()
        self._lock = threading.Lock()
        self._robot: tuple[Robot | None, str] = None, ""
        self._obstacles: tuple[msg.ObstacleArray | None, str] = None, ""
        self._cloud: tuple[PlacedCloud | None, str] = None, ""

    def follow_parameters(self, robot: Robot, services: Iterable[Service]) -> None:
        """Turn the journal, and the services' introspection, on or off."""
        before, wanted = self._mode, robot.parameters["introspection"]
        if wanted == "contents":
            self._publishers = self._publishers or {
                name: self._node.create_publisher(kind, f"~/{name}", latched(depth))
                for name, (kind, depth) in TOPICS.items()
            }
            self._note_parameters(robot)
        self._mode = wanted
        if wanted != before and not CAN_INTROSPECT:
            self._node.get_logger().warning(NO_INTROSPECTION)
        elif wanted != before:
            from rclpy.service_introspection import ServiceIntrospectionState as State

            state = {"disabled": State.OFF, "metadata": State.METADATA, "contents": State.CONTENTS}
            for service in services:
                service.configure_introspection(
                    self._event_clock, QoSProfile(depth=SERVICE_DEPTH), state[wanted]
                )

    def _note_parameters(self, robot: Robot) -> str:
        """Publish them if they are new, and return their id."""
        with self._lock:
            if robot is not self._robot[0]:
                self._robot = robot, uuid.uuid4().hex
                given = {key: value for key, value in robot.parameters.items() if value is not None}
                used = msg.UsedParameters(id=self._robot[1], json=json.dumps(given))
                used.meshes = [
                    msg.UsedMesh(
                        file=file,
                        vertices=array("d", mesh.vertices.tobytes()),
                        faces=array("I", mesh.faces.astype("uint32").tobytes()),
                    )
                    for file, mesh in robot.meshes.items()
                ]
                self._publishers["used/parameters"].publish(used)
            return self._robot[1]

    def _note_obstacles(self, message: msg.ObstacleArray) -> str:
        with self._lock:
            if message is not self._obstacles[0]:
                self._obstacles = message, uuid.uuid4().hex
                used = msg.UsedObstacles(id=self._obstacles[1], obstacles=message)
                self._publishers["used/obstacles"].publish(used)
            return self._obstacles[1]

    def _note_cloud(self, cloud: PlacedCloud) -> str:
        with self._lock:
            if cloud is not self._cloud[0]:
                self._cloud = cloud, uuid.uuid4().hex
                used = msg.UsedCloud(id=self._cloud[1], points=array("d", cloud.points.tobytes()))
                self._publishers["used/clouds"].publish(used)
            return self._cloud[1]

    def _inputs(self, interface: str, situation: LiveSituation) -> msg.UsedInputs:
        used = msg.UsedInputs(
            interface=interface, parameters_id=self._note_parameters(situation.robot)
        )
        used.placements = [
            msg.UsedPlacement(header=header, pose=_pose(placement))
            for header, placement in situation.placements
        ]
        if situation.placed:
            used.obstacles_id = self._note_obstacles(situation.placed.message)
            used.obstacles_pose = _pose(situation.placed.placement)
        if situation.cloud:
            used.cloud_id = self._note_cloud(situation.cloud)
        if situation.started:
            used.start = convert.configuration_message(situation.started)
        if situation.start_actuators is not None:
            used.start_actuators = situation.start_actuators.tolist()
        if situation.failure:
            used.failed, error = situation.failure
            code = Status.FRAME_ERROR if isinstance(error, FrameError) else Status.INVALID_REQUEST
            used.failure = msg.Status(code=int(code), message=str(error))
        used.stamp = Time(nanoseconds=time.time_ns()).to_msg()
        return used

    def note_call(self, service: str, situation: Situation) -> None:
        if self._mode == "contents" and isinstance(situation, LiveSituation):
            self._publishers["used/calls"].publish(self._inputs(service, situation))

    def note_path(self, path_id: int, path: Path | msg.ContactPath, situation: Situation) -> None:
        if self._mode != "contents" or not isinstance(situation, LiveSituation):
            return
        used = msg.UsedPath(path_id=path_id, header=path.header)
        if isinstance(path, Path):
            used.poses, used.inputs = path.poses, self._inputs("via_points", situation)
        else:
            used.contacts, used.inputs = (
                path.contacts,
                self._inputs("contact_via_points", situation),
            )
        self._publishers["used/paths"].publish(used)
