"""What one answer rests on, besides its request."""

import numpy as np
from std_msgs.msg import Header

from pcc_ik_ros.model.configuration import Configuration
from pcc_ik_ros.model.errors import PccError, RequestError
from pcc_ik_ros.model.joints import metric_values
from pcc_ik_ros.model.obstacles import ObstacleSet
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.planning.start import MOST_EXCESS
from pcc_ik_ros.ros.frames import Frames, Placement
from pcc_ik_ros.ros.measured import MeasuredState
from pcc_ik_ros.ros.obstacles import LiveObstacles


class Situation:
    """Made anew for each attempt at an answer. `remarks` are to be added to its message."""

    def __init__(
        self, robot: Robot, frames: Frames, obstacles: LiveObstacles, measured: MeasuredState
    ) -> None:
        self.robot, self._frames, self._obstacles = robot, frames, obstacles
        self._measured = measured
        self._start: Configuration | None = None
        self.remarks: list[str] = []

    def placement(self, header: Header) -> Placement:
        """Where the header's frame is in the base frame."""
        placement, remark = self._frames.look_up(header, self.robot.parameters["tf_max_age"])
        if remark and remark not in self.remarks:
            self.remarks.append(remark)
        return placement

    def obstacles(self) -> ObstacleSet:
        """The received obstacles together with the robot's own."""
        return self._obstacles.current(self.robot, self.placement)

    def start(self) -> Configuration | None:
        """Where the robot is, if the node follows it."""
        if self.robot.parameters["follow"] == "joint_states":
            self._start = self._measured.start(self.robot)
        return self._start

    def confirm_start(self) -> None:
        """Raise if the robot has left the start since: planning takes time."""
        if self._start is not None:
            both = np.array(
                [self.robot.state(one) for one in (self._start, self._measured.start(self.robot))]
            )
            if np.abs(np.diff(metric_values(self.robot, both), axis=0)).max() > MOST_EXCESS:
                raise RequestError(
                    "The robot moved while its motion was planned. Let it stop, and ask again."
                )

    def obstacle_fault(self) -> str:
        """What keeps `obstacles` from answering, if anything."""
        try:
            self.obstacles()
        except PccError as error:
            return str(error)
        return ""

    def annotated(self, message: str) -> str:
        return " ".join([message, *self.remarks]).lstrip() if self.remarks else message
