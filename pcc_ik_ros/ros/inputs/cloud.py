"""The point cloud that arrives on ~/obstacle_cloud, as it stood in the base frame then."""

import math
import time
from collections.abc import Callable, Mapping

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2, PointField

from pcc_ik_ros.collision.own_points import without_body
from pcc_ik_ros.kinematics.forward import Frame
from pcc_ik_ros.model.arguments import LARGEST, Array
from pcc_ik_ros.model.errors import FrameError, PccError, RequestError
from pcc_ik_ros.model.obstacles import NO_OBSTACLES, ObstacleSet
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.model.scans import PointCloud
from pcc_ik_ros.model.triangles import check_size
from pcc_ik_ros.ros.health import Health
from pcc_ik_ros.ros.inputs.any_qos import subscribe_to_newest
from pcc_ik_ros.ros.inputs.frames import Frames
from pcc_ik_ros.ros.inputs.measured import MeasuredState
from pcc_ik_ros.ros.transport.lanes import Lane

_FLOATS = {PointField.FLOAT32: "f4", PointField.FLOAT64: "f8"}


def read_points(message: PointCloud2) -> Array:
    """Shape (N, 3), without those that the sensor marks as missing by NaN or infinity."""
    rows, columns, step = message.height, message.width, message.point_step
    check_size(rows * columns, "points")
    if not rows * columns:
        return np.empty((0, 3))
    fields, points = {one.name: one for one in message.fields}, np.empty((3, rows, columns))
    # Many publishers of unorganised clouds leave row_step out.
    stride = message.row_step or columns * step
    if stride < columns * step or len(message.data) < (rows - 1) * stride + columns * step:
        raise RequestError("its data is shorter than its height, width and steps say.")
    for axis, name in enumerate("xyz"):
        if name not in fields or fields[name].datatype not in _FLOATS:
            raise RequestError(f"it needs a field {name} of type FLOAT32 or FLOAT64, in metres.")
        kind = np.dtype("<>"[message.is_bigendian] + _FLOATS[fields[name].datatype])
        if (offset := fields[name].offset) + kind.itemsize > step:
            raise RequestError(f"its field {name} does not fit into its point_step.")
        with np.errstate(invalid="ignore"):
            points[axis] = np.ndarray((rows, columns), kind, message.data, offset, (stride, step))
    points = points.reshape(3, -1)
    return points.compress((np.abs(points) < LARGEST).all(axis=0), axis=1).T


def point_radius(robot: Robot) -> float:
    return float(robot.parameters["cloud.radius"] or 0.01 * robot.length)


class PlacedCloud:
    """Points (N, 3) in the base frame."""

    def __init__(self, points: Array) -> None:
        self.points = points
        self._shape: PointCloud | None = None
        self._joined = NO_OBSTACLES, 0.0, NO_OBSTACLES

    def joined(self, robot: Robot, others: ObstacleSet) -> ObstacleSet:
        (known, radius, both), shape = self._joined, self._shape
        if known is not others or radius != point_radius(robot):
            if shape is None or shape.radius != point_radius(robot):
                shape = self._shape = PointCloud(self.points, point_radius(robot))
            both = others.joined([shape])
            self._joined = others, shape.radius, both
        return both


class LiveCloud:
    """As with `LiveObstacles`, `current` raises while the latest cloud is unusable. A new one is
    built in a `lane` of its own, and until then the one before it holds."""

    def __init__(
        self,
        node: Node,
        robot: Callable[[], Robot],
        frames: Frames,
        measured: MeasuredState,
        health: Health,
    ) -> None:
        self._robot, self._frames, self._measured, self._health = robot, frames, measured, health
        self._latest: PlacedCloud | PccError | None = None
        self._unheard, self.lane = "", Lane(node)
        self._clock, self._received = node.get_clock(), -math.inf
        self.topic = subscribe_to_newest(
            node, PointCloud2, "~/obstacle_cloud", self.receive, group=self.lane.group
        )
        self.lane.seal()

    def receive(self, message: PointCloud2) -> None:
        try:
            now = self._clock.now().nanoseconds
            self._latest, self._received = self._placed(self._robot(), message), now
        except PccError as error:
            self._latest = type(error)(f"The latest cloud on ~/obstacle_cloud is refused: {error}")
            self._health.warn("cloud", str(self._latest))

    def _placed(self, robot: Robot, message: PointCloud2) -> PlacedCloud | None:
        shape, points = self._measured.fresh(robot), read_points(message)
        if not len(points):
            return None
        points = self._in_base(robot, message, points)
        if (padding := robot.parameters["cloud.body_padding"]) and shape is not None:
            points = without_body(robot, shape, points, padding + point_radius(robot))
        elif padding:
            self._health.warn(
                "cloud.body_padding",
                "The cloud keeps its points on the robot: cloud.body_padding needs "
                "follow: joint_states, and a fresh state.",
            )
        cloud = PlacedCloud(points)
        cloud.joined(robot, robot.obstacles)
        return cloud

    def _in_base(self, robot: Robot, message: PointCloud2, points: Array) -> Array:
        deadline = time.monotonic() + robot.parameters["tf_timeout"]
        while True:
            try:
                placement, _ = self._frames.look_up(message.header, robot.parameters["tf_max_age"])
                break
            except FrameError:
                if time.monotonic() >= deadline:
                    raise
                time.sleep(0.01)
        if placement is None:
            return points
        matrix = Frame(*map(np.array, placement)).matrix
        # Not a matrix product: BLAS would start threads that spin beside the services.
        return np.einsum("ij,nj->ni", matrix[:3, :3], points) + matrix[:3, 3]

    def note_unheard(self, faults: Mapping[str, str]) -> None:
        self._unheard = faults.get(self.topic, "")

    def current(self) -> PlacedCloud | None:
        latest = self._latest
        if self._unheard:
            raise RequestError(self._unheard)
        if isinstance(latest, PccError):
            raise type(latest)(str(latest))
        most = self._robot().parameters["cloud.max_age"]
        if most and abs(self._clock.now().nanoseconds - self._received) > 1e9 * most:
            raise RequestError(
                f"No cloud has arrived on ~/obstacle_cloud within cloud.max_age, {most:g} s. "
                "Check the sensor; DDS drops large clouds that are sent best effort."
            )
        return latest
