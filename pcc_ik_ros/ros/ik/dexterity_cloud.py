"""Publishes the robot's dexterity map as a point cloud, worked out in the background."""

import threading
import time
from array import array
from collections.abc import Callable

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2, PointField

from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.ros.inputs.frames import latched
from pcc_ik_ros.workspace.dexterity import DexterityMap, dexterity_map

_FIELDS = ("x", "y", "z", "intensity")
_PERIOD, _BYTES_A_SECOND = 2.0, 1e6


class _OutdatedError(Exception):
    """The parameters changed, or the node is stopping."""


class DexterityCloud:
    """`step` brings the cloud up to date; a thread of its own calls it again and again."""

    def __init__(self, node: Node, robot: Callable[[], Robot], stop: threading.Event) -> None:
        self._robot, self._stop, self._watchers = robot, stop, 0
        self._inputs: dict[str, object] = {}
        self._map: DexterityMap | None = None
        self._cloud: PointCloud2 | None = None
        self._cut: tuple[object, object] = None, None
        self._publisher, self._due = (
            node.create_publisher(PointCloud2, "~/dexterity", latched()),
            0.0,
        )

    def step(self) -> None:
        robot, before = self._robot(), self._watchers
        cut = robot.parameters["dexterity.cut"], robot.parameters["dexterity.threshold"]
        if (inputs := _inputs(robot)) != self._inputs:
            try:
                self._map, self._inputs, self._cut = self._compute(robot), inputs, (None, None)
            except _OutdatedError:
                return
        # An empty cloud takes down a map that was shown.
        if cut != self._cut and (self._map or self._cloud):
            self._cloud, self._cut, before = _cloud(robot, self._map), cut, -1
        self._watchers = self._publisher.get_subscription_count()
        # RViz subscribes volatile, and after a Reset forgets the cloud without subscribing anew.
        is_due = self._watchers > before or (self._watchers and time.monotonic() > self._due)
        if self._cloud is not None and is_due:
            self._publisher.publish(self._cloud)
            self._due = time.monotonic() + max(_PERIOD, len(self._cloud.data) / _BYTES_A_SECOND)
        self._stop.wait(0.5)

    def _compute(self, robot: Robot) -> DexterityMap | None:
        def check(_: int) -> None:
            if self._stop.is_set() or _inputs(self._robot()) != _inputs(robot):
                raise _OutdatedError

        samples, cells = (robot.parameters[f"dexterity.{key}"] for key in ("samples", "cells"))
        if not samples:
            return None
        return dexterity_map(
            robot, samples, cells=cells, bins="equal_area", threads=1, progress=check
        )


def _inputs(robot: Robot) -> dict[str, object]:
    shaping = ("segments.", "tip.", "feed", "dexterity.samples", "dexterity.cells")
    return {key: value for key, value in robot.parameters.items() if key.startswith(shaping)}


def _cloud(robot: Robot, found: DexterityMap | None) -> PointCloud2:
    rows = np.empty((0, 4), "<f4")
    if found is not None:
        values = np.nan_to_num(found.values, nan=-1.0)
        least = robot.parameters["dexterity.threshold"] * values.max(initial=0.0)
        # RViz first looks from +x and +y. Cells that touch the axis are cut away too.
        x, y, _ = np.moveaxis(found.grid.centers > -0.1 * found.grid.cell_size, -1, 0)
        away = {"half": y, "quarter": x & y, "none": x & ~x}[robot.parameters["dexterity.cut"]]
        known = (values >= least) & ~away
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
