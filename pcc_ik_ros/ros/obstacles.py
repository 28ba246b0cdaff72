"""The obstacles that arrive on ~/obstacles, as they stand in the base frame now."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from pcc_ik_ros import msg
from pcc_ik_ros.model.errors import FrameError, RequestError
from pcc_ik_ros.model.obstacles import BOUND, CENTER, HALF, NO_OBSTACLES, QUATERNION, ObstacleSet
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.ros.convert import Message, read_obstacles
from pcc_ik_ros.ros.frames import Frames, Placement, in_base, latched
from pcc_ik_ros.ros.tf_buffer import nanoseconds
from pcc_ik_ros.solvers.work import POSE


@dataclass
class _Received:
    """One message. `placed` keeps the latest result, with what it was worked out from."""

    header: Message
    shapes: ObstacleSet
    fault: str = ""
    placed: tuple[Placement, ObstacleSet, ObstacleSet] | None = None


class LiveObstacles:
    """While the latest set is malformed or cannot be placed, no answer could be trusted to avoid
    it, so `current` raises instead of falling back on an older one. `received` counts messages."""

    def __init__(self, node: Any, frames: Frames) -> None:
        self._node, self._frames, self.received = node, frames, 0
        wait = node.robot.parameters["obstacles_latched"]
        fault = "No set has arrived on ~/obstacles yet; publish one, even if empty." if wait else ""
        self._latest = _Received(msg.ObstacleArray().header, NO_OBSTACLES, fault)
        node.create_subscription(
            msg.ObstacleArray, "~/obstacles", self._receive, latched() if wait else 1
        )

    def _receive(self, message: Message) -> None:
        try:
            self._latest = _Received(message.header, ObstacleSet(read_obstacles(message.obstacles)))
        except RequestError as error:
            fault = f"The latest set on ~/obstacles is refused: {error} Publish a corrected set."
            self._latest = _Received(message.header, NO_OBSTACLES, fault)
            self._node.health.warn("obstacles", fault)
        self.received += 1
        # Place a stamped set now, while its transform is still kept.
        self.fault(self._node.robot)

    def current(self, robot: Robot) -> ObstacleSet:
        """The received obstacles together with the robot's own."""
        latest = self._latest
        if latest.fault:
            raise RequestError(latest.fault)
        if not len(latest.shapes):
            return robot.obstacles
        placed = latest.placed
        try:
            pinned = placed is not None and nanoseconds(latest.header.stamp) != 0
            placement = placed[0] if placed and pinned else self._frames.placement(latest.header)
        except FrameError as error:
            raise FrameError(f"The obstacles cannot be placed. {error}") from None
        if placed is None or placed[0] != placement or placed[1] is not robot.obstacles:
            joined = robot.obstacles.joined(_moved(latest.shapes, placement))
            placed = latest.placed = placement, robot.obstacles, joined
        return placed[2]

    def fault(self, robot: Robot) -> str:
        """What keeps `current` from answering, if anything."""
        try:
            self.current(robot)
        except (RequestError, FrameError) as error:
            return str(error)
        return ""


def _moved(shapes: ObstacleSet, placement: Placement) -> ObstacleSet:
    if placement is None:
        return shapes
    columns, table = np.r_[CENTER:BOUND, QUATERNION:HALF], shapes.table.copy()
    table[:, columns] = in_base(placement, POSE, table[:, columns])
    moved = [copy.copy(shape) for shape in shapes]
    for shape, row in zip(moved, table, strict=True):
        object.__setattr__(shape, "row", row)
    return ObstacleSet(moved)
