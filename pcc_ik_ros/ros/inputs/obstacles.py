"""The obstacles that arrive on ~/obstacles, as they stand in the base frame now."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from rclpy.node import Node
from std_msgs.msg import Header

from pcc_ik_ros import msg
from pcc_ik_ros.model.errors import FrameError, RequestError
from pcc_ik_ros.model.goals import POSE
from pcc_ik_ros.model.obstacles import BOUND, CENTER, HALF, NO_OBSTACLES, QUATERNION, ObstacleSet
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.ros.convert import read_obstacles
from pcc_ik_ros.ros.health import Health
from pcc_ik_ros.ros.inputs.any_qos import subscribe_to_newest
from pcc_ik_ros.ros.inputs.tf_buffer import nanoseconds
from pcc_ik_ros.solvers.targets import Placement, in_base


class PlacedSet:
    """The shapes of a message, moved into the base frame."""

    def __init__(
        self, message: msg.ObstacleArray, shapes: ObstacleSet, placement: Placement
    ) -> None:
        self.message, self.placement, self._shapes = message, placement, _moved(shapes, placement)
        self._joined = NO_OBSTACLES, self._shapes

    def joined(self, robot: Robot) -> ObstacleSet:
        """Together with the robot's own."""
        own, both = self._joined
        if own is not robot.obstacles:
            own, both = self._joined = robot.obstacles, robot.obstacles.joined(self._shapes)
        return both


@dataclass
class _Received:
    """One message, and where it was last placed."""

    message: msg.ObstacleArray
    shapes: ObstacleSet
    fault: str = ""
    placed: PlacedSet | None = None


class LiveObstacles:
    """While the latest set is malformed or cannot be placed, no answer could be trusted to avoid
    it, so `current` raises instead of falling back on an older one."""

    def __init__(
        self, node: Node, wait: bool, health: Health, on_receipt: Callable[[], object]
    ) -> None:
        """With `wait`, a latched set is taken too, and nothing is solved until one has come."""
        self._health, self._on_receipt = health, on_receipt
        fault = "No set has arrived on ~/obstacles yet; publish one, even if empty." if wait else ""
        self._latest, self._unheard = _Received(msg.ObstacleArray(), NO_OBSTACLES, fault), ""
        self.topic = subscribe_to_newest(node, msg.ObstacleArray, "~/obstacles", self.receive, wait)

    def receive(self, message: msg.ObstacleArray) -> None:
        try:
            self._latest = _Received(message, ObstacleSet(read_obstacles(message.obstacles)))
        except RequestError as error:
            fault = f"The latest set on ~/obstacles is refused: {error} Publish a corrected set."
            self._latest = _Received(message, NO_OBSTACLES, fault)
            self._health.warn("obstacles", fault)
        self._on_receipt()

    def note_unheard(self, faults: Mapping[str, str]) -> None:
        """Obstacles that cannot be heard are as unknown as malformed ones."""
        self._unheard = faults.get(self.topic, "")

    def current(self, locate: Callable[[Header], Placement]) -> PlacedSet | None:
        """None if there are no received obstacles."""
        latest = self._latest
        if fault := self._unheard or latest.fault:
            raise RequestError(fault)
        placed, header = latest.placed, latest.message.header
        if not len(latest.shapes) or (placed and nanoseconds(header.stamp)):
            return placed
        try:
            placement = locate(header)
        except FrameError as error:
            raise FrameError(f"The obstacles cannot be placed. {error}") from None
        if placed is None or placed.placement != placement:
            placed = latest.placed = PlacedSet(latest.message, latest.shapes, placement)
        return placed


def _moved(shapes: ObstacleSet, placement: Placement) -> ObstacleSet:
    if placement is None:
        return shapes
    columns, table = np.r_[CENTER:BOUND, QUATERNION:HALF], shapes.table.copy()
    table[:, columns] = in_base(placement, POSE, table[:, columns])
    moved = [copy.copy(shape) for shape in shapes]
    for shape, row in zip(moved, table, strict=True):
        object.__setattr__(shape, "row", row)
    return ObstacleSet(moved)
