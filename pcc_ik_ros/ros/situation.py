"""What one answer rests on, besides its request."""

from std_msgs.msg import Header

from pcc_ik_ros.model.errors import PccError
from pcc_ik_ros.model.obstacles import ObstacleSet
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.ros.frames import Frames, Placement
from pcc_ik_ros.ros.obstacles import LiveObstacles


class Situation:
    """Made anew for each attempt at an answer. `remarks` are to be added to its message."""

    def __init__(self, robot: Robot, frames: Frames, obstacles: LiveObstacles) -> None:
        self.robot, self._frames, self._obstacles = robot, frames, obstacles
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

    def obstacle_fault(self) -> str:
        """What keeps `obstacles` from answering, if anything."""
        try:
            self.obstacles()
        except PccError as error:
            return str(error)
        return ""

    def annotated(self, message: str) -> str:
        return " ".join([message, *self.remarks]).lstrip() if self.remarks else message
