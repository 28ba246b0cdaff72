"""Everything that a node hears of its robot's surroundings and state."""

from collections.abc import Callable

from rclpy.node import Node

from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.ros.health import Health
from pcc_ik_ros.ros.inputs.cloud import LiveCloud
from pcc_ik_ros.ros.inputs.frames import Frames
from pcc_ik_ros.ros.inputs.measured import MeasuredState
from pcc_ik_ros.ros.inputs.obstacles import LiveObstacles
from pcc_ik_ros.ros.inputs.unheard import unheard_publishers


class Surroundings:
    """`on_obstacles` is told of each new set. The node must run `cloud.lane`."""

    def __init__(
        self,
        node: Node,
        robot: Callable[[], Robot],
        health: Health,
        on_obstacles: Callable[[], object],
    ) -> None:
        self._node, is_latched = node, robot().parameters["obstacles_latched"]
        self.frames = Frames(node, robot().base_frame, health)
        self.obstacles = LiveObstacles(node, is_latched, health, on_obstacles)
        self.measured = MeasuredState(node, robot, health)
        self.cloud = LiveCloud(node, robot, self.frames, self.measured, health)

    def look_for_unheard(self) -> dict[str, str]:
        """As `unheard_publishers`. Obstacles that cannot be heard then keep answers back."""
        faults = unheard_publishers(self._node)
        self.obstacles.note_unheard(faults)
        self.cloud.note_unheard(faults)
        return faults
