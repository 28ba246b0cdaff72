"""Publishes the robot's dexterity map as a point cloud, worked out in the background."""

import threading
from array import array
from collections.abc import Callable

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2, PointField

from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.ros.inputs.frames import latched
from pcc_ik_ros.workspace.dexterity import DexterityMap, dexterity_map

_FIELDS = ("x", "y", "z", "intensity")


class _OutdatedError(Exception):
    """The parameters changed, or the node is stopping."""


class DexterityCloud:
    """`step` brings the cloud up to date; a thread of its own calls it again and again."""

    def __init__(self, node: Node, robot: Callable[[], Robot], stop: threading.Event) -> None:
        self._robot, self._stop, self._watchers = robot, stop, 0
        self._inputs: dict[str, object] = {}
        self._cloud: PointCloud2 | None = None
        self._publisher = node.create_publisher(PointCloud2, "~/dexterity", latched())

    def step(self) -> None:
        robot, before = self._robot(), self._watchers
        if (inputs := _inputs(robot)) != self._inputs:
            try:
                self._cloud, self._inputs, before = self._compute(robot), inputs, -1
            except _OutdatedError:
                return
        self._watchers = self._publisher.get_subscription_count()
        # RViz subscribes volatile, so each new subscriber needs the cloud published again.
        if self._cloud is not None and self._watchers > before:
            self._publisher.publish(self._cloud)
        self._stop.wait(0.5)

    def _compute(self, robot: Robot) -> PointCloud2 | None:
        def check(_: int) -> None:
            if self._stop.is_set() or _inputs(self._robot()) != _inputs(robot):
                raise _OutdatedError

        samples, cells = (robot.parameters[f"dexterity.{key}"] for key in ("samples", "cells"))
        if not samples:
            # An empty cloud takes down a map that was shown.
            return None if self._cloud is None else _cloud(robot, None)
        found = dexterity_map(
            robot, samples, cells=cells, bins="equal_area", threads=1, progress=check
        )
        return _cloud(robot, found)


def _inputs(robot: Robot) -> dict[str, object]:
    shaping = ("segments.", "tip.", "feed", "dexterity.")
    return {key: value for key, value in robot.parameters.items() if key.startswith(shaping)}


def _cloud(robot: Robot, found: DexterityMap | None) -> PointCloud2:
    rows = np.empty((0, 4), "<f4")
    if found is not None:
        known = ~np.isnan(found.values)
        rows = np.column_stack([found.grid.centers[known], found.values[known]]).astype("<f4")
    cloud = PointCloud2(height=1, width=len(rows), point_step=16, row_step=16 * len(rows))
    cloud.header.frame_id, cloud.is_dense, cloud.data = (
        robot.base_frame,
        True,
        array("B", rows.tobytes()),
    )
    cloud.fields = [
        PointField(name=name, offset=4 * k, datatype=PointField.FLOAT32, count=1)
        for k, name in enumerate(_FIELDS)
    ]
    return cloud
