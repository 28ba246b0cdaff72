"""What one answer rests on, besides its request."""

from abc import ABC, abstractmethod

import numpy as np
from std_msgs.msg import Header

from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import Configuration
from pcc_ik_ros.model.errors import PccError, RequestError
from pcc_ik_ros.model.joints import metric_values
from pcc_ik_ros.model.obstacles import ObstacleSet
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.planning.start import MOST_EXCESS
from pcc_ik_ros.ros.inputs.cloud import PlacedCloud
from pcc_ik_ros.ros.inputs.obstacles import PlacedSet
from pcc_ik_ros.ros.inputs.surroundings import Surroundings
from pcc_ik_ros.solvers.targets import Placement


class Situation(ABC):
    """Made anew for each attempt at an answer. `remarks` are to be added to its message.

    Each method raises a PccError if what it gives cannot be had.
    """

    def __init__(self, robot: Robot) -> None:
        self.robot, self.remarks = robot, list[str]()
        #: The measured actuators, once `start` has come from them.
        self.start_actuators: Array | None = None

    @abstractmethod
    def placement(self, header: Header) -> Placement:
        """Where the header's frame is in the base frame."""

    @abstractmethod
    def obstacles(self) -> ObstacleSet:
        """The received obstacles together with the robot's own."""

    @abstractmethod
    def start(self) -> Configuration | None:
        """Where the robot is, if the node follows it."""

    @abstractmethod
    def confirm_start(self) -> None:
        """Check that the robot has not left the start since: planning takes time."""

    def _scene(self, placed: PlacedSet | None, cloud: PlacedCloud | None) -> ObstacleSet:
        shapes = placed.joined(self.robot) if placed else self.robot.obstacles
        return cloud.joined(self.robot, shapes) if cloud else shapes

    def annotated(self, message: str) -> str:
        return " ".join([message, *self.remarks]).lstrip() if self.remarks else message


class LiveSituation(Situation):
    """The node's inputs as they are now. It remembers what it gave, and what it could not."""

    def __init__(self, robot: Robot, heard: Surroundings) -> None:
        super().__init__(robot)
        self._heard, self._measured = heard, heard.measured
        self.cloud: PlacedCloud | None = None
        self.placements: list[tuple[Header, Placement]] = []
        self.placed: PlacedSet | None = None
        self.started: Configuration | None = None
        self.failure: tuple[str, PccError] | None = None

    def _look_up(self, header: Header) -> Placement:
        placement, remark = self._heard.frames.look_up(header, self.robot.parameters["tf_max_age"])
        if remark and remark not in self.remarks:
            self.remarks.append(remark)
        return placement

    def placement(self, header: Header) -> Placement:
        try:
            placement = self._look_up(header)
        except PccError as error:
            self.failure = "placement", error
            raise
        if placement is not None:
            self.placements.append((header, placement))
        return placement

    def obstacles(self) -> ObstacleSet:
        try:
            self.placed = self._heard.obstacles.current(self._look_up)
            self.cloud = self._heard.cloud.current()
        except PccError as error:
            self.failure = "obstacles", error
            raise
        return self._scene(self.placed, self.cloud)

    def start(self) -> Configuration | None:
        try:
            if self.robot.parameters["follow"] == "joint_states":
                self.started, self.start_actuators = self._measured.start(self.robot)
        except PccError as error:
            self.failure = "start", error
            raise
        return self.started

    def confirm_start(self) -> None:
        if self.started is None:
            return
        try:
            both = [
                self.robot.state(one) for one in (self.started, self._measured.start(self.robot)[0])
            ]
            if (
                np.abs(np.diff(metric_values(self.robot, np.array(both)), axis=0)).max()
                > MOST_EXCESS
            ):
                raise RequestError(
                    "The robot moved while its motion was planned. Let it stop, and ask again."
                )
        except PccError as error:
            self.failure = "confirm_start", error
            raise

    def obstacle_fault(self) -> str:
        """What keeps `obstacles` from answering, if anything."""
        try:
            self.obstacles()
        except PccError as error:
            return str(error)
        return ""
