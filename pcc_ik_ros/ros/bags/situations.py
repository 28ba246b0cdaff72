"""What a replayed answer rests on: the node's own journal, or else what the recorder heard."""

import re
from collections.abc import Iterator

import numpy as np
from rcl_interfaces.msg import ParameterEvent
from sensor_msgs.msg import JointState, PointCloud2
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from pcc_ik_ros import msg
from pcc_ik_ros.model.configuration import Configuration
from pcc_ik_ros.model.errors import FrameError, RequestError
from pcc_ik_ros.model.obstacles import ObstacleSet
from pcc_ik_ros.model.results import Status
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.ros import convert
from pcc_ik_ros.ros.bags.recording import decode
from pcc_ik_ros.ros.bags.storage import Record, read_bag
from pcc_ik_ros.ros.ik.node import PccIkNode
from pcc_ik_ros.ros.ik.situation import Situation
from pcc_ik_ros.ros.inputs.cloud import PlacedCloud
from pcc_ik_ros.ros.inputs.obstacles import PlacedSet
from pcc_ik_ros.ros.inputs.tf_buffer import nanoseconds
from pcc_ik_ros.solvers.targets import Placement


def placed_set(message: msg.ObstacleArray, inputs: msg.UsedInputs) -> PlacedSet:
    pose, shapes = inputs.obstacles_pose, ObstacleSet(convert.read_obstacles(message.obstacles))
    return PlacedSet(message, shapes, (convert.xyz(pose.position), convert.xyzw(pose.orientation)))


class NotedSituation(Situation):
    """Gives what the recorded node was given, and fails where that did."""

    def __init__(
        self,
        robot: Robot,
        inputs: msg.UsedInputs,
        placed: PlacedSet | None,
        cloud: PlacedCloud | None,
    ) -> None:
        super().__init__(robot)
        self._inputs, self._placed, self._cloud = inputs, placed, cloud
        self._poses = {_key(one.header): one.pose for one in inputs.placements}

    def _fail_as_recorded(self, name: str) -> None:
        if self._inputs.failed == name:
            framed = self._inputs.failure.code == Status.FRAME_ERROR
            raise (FrameError if framed else RequestError)(self._inputs.failure.message)

    def placement(self, header: Header) -> Placement:
        if (pose := self._poses.get(_key(header))) is not None:
            return convert.xyz(pose.position), convert.xyzw(pose.orientation)
        if header.frame_id.lstrip("/") not in ("", self.robot.base_frame):
            self._fail_as_recorded("placement")
        return None

    def obstacles(self) -> ObstacleSet:
        self._fail_as_recorded("obstacles")
        return self._scene(self._placed, self._cloud)

    def start(self) -> Configuration | None:
        self._fail_as_recorded("start")
        if len(self._inputs.start_actuators) == len(self.robot.actuators) > 0:
            self.start_actuators = np.array(self._inputs.start_actuators)
        return convert.read_configuration(self._inputs.start) if self._inputs.start.theta else None

    def confirm_start(self) -> None:
        self._fail_as_recorded("confirm_start")


def _key(header: Header) -> tuple[str, int]:
    return header.frame_id, nanoseconds(header.stamp)


class Overheard:
    """Hands a node the transforms, obstacles and joint states of a bag, as its time passes.

    They are read as they are needed, and not kept. `changed` names the parameters that were set.
    """

    def __init__(self, bag: str, recorded_node: str, node: PccIkNode) -> None:
        self._bag, self._name, self._heard = bag, recorded_node, node.heard
        self._kinds = {
            "/tf": TFMessage,
            "/tf_static": TFMessage,
            "/parameter_events": ParameterEvent,
            f"{recorded_node}/obstacles": msg.ObstacleArray,
            f"{recorded_node}/obstacle_cloud": PointCloud2,
        }
        if node.robot.parameters["follow"] == "joint_states":
            self._kinds[f"{recorded_node.rpartition('/')[0]}/joint_states"] = JointState
        self._records: Iterator[Record] = read_bag(
            bag, re.compile("|".join(map(re.escape, self._kinds)))
        )
        self._next: Record | None = None
        self._stamps: dict[str, int] = {}
        self._now, self.has_obstacles, self.changed = 0, False, set[str]()
        node.heard.measured.now = lambda: self._now

    def advance(self, until: int) -> None:
        while (record := self._next or next(self._records, None)) and record.nanoseconds <= until:
            self._next, self._now, kind = None, record.nanoseconds, self._kinds[record.topic]
            if record.type_name.split("/")[-1] == kind.__name__:
                self._take(record.topic, decode(self._bag, record, kind))
        self._next, self._now = record, max(until, self._now)

    def _take(self, topic: str, message: convert.Message) -> None:
        if isinstance(message, TFMessage):
            if topic == "/tf":
                self._watch_time(message)
            self._heard.frames.receive(message, topic == "/tf_static")
        elif isinstance(message, JointState):
            # Its stamp may be in simulated time; the bag's time tells its age.
            message.header = Header()
            self._heard.measured.receive(message)
        elif isinstance(message, ParameterEvent):
            if message.node == self._name:
                self.changed |= {one.name for one in message.changed_parameters} - {"introspection"}
        elif isinstance(message, PointCloud2):
            self.has_obstacles = True
            self._heard.cloud.receive(message)
        else:
            self.has_obstacles = True
            self._heard.obstacles.receive(message)

    def _watch_time(self, message: TFMessage) -> None:
        """Where time jumped back, the recorded node forgot its transforms."""
        stamps = {one.child_frame_id: nanoseconds(one.header.stamp) for one in message.transforms}
        if any(stamp < self._stamps.get(child, 0) - 10**9 for child, stamp in stamps.items()):
            self._heard.frames.forget()
            self._stamps.clear()
        self._stamps.update(stamps)
