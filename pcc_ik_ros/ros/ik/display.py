"""Publishes TF and markers from a thread of its own. Showing something only notes what to draw."""

import math
import threading
import time
from collections.abc import Callable
from typing import TypeVar, cast

import numpy as np
from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from rclpy.time import Time
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from pcc_ik_ros.kinematics.forward import Kinematics, forward_kinematics
from pcc_ik_ros.kinematics.limits import at_rest
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import Configuration
from pcc_ik_ros.model.errors import PccError
from pcc_ik_ros.model.results import Result, Solution, Status
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.ros.convert import put_xyz, put_xyzw
from pcc_ik_ros.ros.health import Health
from pcc_ik_ros.ros.ik import markers
from pcc_ik_ros.ros.ik.situation import LiveSituation
from pcc_ik_ros.ros.inputs.frames import latched
from pcc_ik_ros.ros.inputs.measured import MeasuredState
from pcc_ik_ros.ros.transport.courtesy import Courtesy

#: Seconds after which unchanged TF and markers are published again, for late subscribers.
_TF_PERIOD, _MARKER_PERIOD = 0.2, 1.0
#: The share of the time that markers may take.
_DUTY = 0.1
T = TypeVar("T")


class Display:
    """`step` draws once; a thread of its own calls it again and again."""

    def __init__(
        self,
        node: Node,
        situation: Callable[[], LiveSituation],
        measured: MeasuredState,
        health: Health,
        courtesy: Courtesy,
        stop: threading.Event,
    ) -> None:
        self._situation, self._measured, self._health = situation, measured, health
        self._courtesy, self._clock, self._stop, self._changed = (
            courtesy,
            node.get_clock(),
            stop,
            threading.Event(),
        )
        self._answer: tuple[int, Array | None, Result | None] = 0, None, None
        self._solution: Solution | None = None
        self._path: tuple[Array, int] = np.empty((0, 3)), 0
        self._memo: dict[str, tuple[tuple[object, ...], object]] = {}
        self._last_stamp, self._last_clock, self._last_transforms = 0, 0, None
        self._last_picture, self._drawn_at, self._watchers = None, -math.inf, 0
        self._listeners, self._rested_at = 0, 0.0
        self._tf = node.create_publisher(TFMessage, "/tf", 100)
        self._markers = node.create_publisher(MarkerArray, "~/markers", latched())

    def wake(self) -> None:
        if not self._changed.is_set():
            self._changed.set()

    def show_result(self, goal: int, target: Array, result: Result) -> None:
        if result.status != Status.INVALID_REQUEST:
            self._answer = goal, target, result
            self._solution = result.solutions[0] if result.solutions else self._solution
            self.wake()

    def show_solution(self, solution: Solution) -> None:
        self._solution, self._answer = solution, (0, None, None)
        self.wake()

    def show_path(self, points: Array, usable: int) -> None:
        self._path = points, usable
        self.wake()

    def step(self) -> None:
        changed = self._changed.wait(_TF_PERIOD)
        self._changed.clear()
        robot, measured, solution = self._situation().robot, self._measured.latest, self._solution
        following = robot.parameters["follow"] == "joint_states"
        configuration = solution.configuration if solution else at_rest(robot)
        if following:
            configuration = measured[0] if measured else at_rest(robot)
        try:
            shape = self._kept("shape", _shape, robot, configuration)
        except PccError as error:
            self._health.warn("joint_states", f"joint_states cannot be shown: {error}")
            return
        transforms = self._kept("transforms", _transforms, robot, shape)
        # The real robot's frames go stale when it falls silent; a solution's are kept fresh.
        if not following or (measured and transforms is not self._last_transforms):
            self._broadcast(transforms, measured[1] if following and measured else 0)
        # With nobody watching, only the picture that things settle on is needed.
        watched = self._markers.get_subscription_count() > 0
        if time.monotonic() >= self._rested_at and (watched or not changed):
            start = time.thread_time()
            self._draw(robot, configuration, shape)
            self._rested_at = time.monotonic() + (time.thread_time() - start) / _DUTY
        self._stop.wait(1 / robot.parameters["display.rate"])

    def _kept(self, name: str, make: Callable[..., T], *inputs: object) -> T:
        """`make(*inputs)`, made anew only when an input is another object than last time."""
        last = self._memo.get(name)
        if last is None or any(old is not new for old, new in zip(last[0], inputs, strict=True)):
            self._courtesy.give_way()
            last = self._memo[name] = inputs, make(*inputs)
        return cast(T, last[1])

    def _broadcast(self, transforms: TFMessage, stamp: int) -> None:
        clock = stamp or self._clock.now().nanoseconds
        fresh, turned_back = transforms is not self._last_transforms, clock < self._last_clock
        listeners, self._listeners = self._listeners, self._tf.get_subscription_count()
        if clock == self._last_clock and not fresh and self._listeners <= listeners:
            return
        # tf2 ignores a repeated stamp, so under a paused clock a change goes out 1 ns later.
        self._last_stamp = clock if turned_back else max(clock, self._last_stamp + 1)
        self._last_clock, self._last_transforms = clock, transforms
        time_message = Time(nanoseconds=self._last_stamp).to_msg()
        for transform in transforms.transforms:
            transform.header.stamp = time_message
        self._tf.publish(transforms)

    def _draw(self, robot: Robot, configuration: Configuration, shape: Kinematics) -> None:
        try:
            obstacles = self._situation().obstacles()
        except PccError:
            obstacles = robot.obstacles
        picture = self._kept(
            "picture",
            markers.whole_picture,
            robot,
            self._kept("body", markers.body_markers, robot, shape),
            self._kept("answer", markers.answer_markers, robot, configuration, *self._answer),
            self._kept("path", markers.path_markers, robot, *self._path),
            self._kept("obstacles", markers.obstacle_markers, robot, obstacles),
        )
        watchers, before = self._markers.get_subscription_count(), self._watchers
        due = watchers > before or (watchers and time.monotonic() - self._drawn_at > _MARKER_PERIOD)
        self._watchers = watchers
        if due or picture is not self._last_picture:
            self._courtesy.give_way()
            self._markers.publish(picture)
            self._last_picture, self._drawn_at = picture, time.monotonic()


def _shape(robot: Robot, configuration: Configuration) -> Kinematics:
    return forward_kinematics(robot, configuration, 13)


def _transforms(robot: Robot, shape: Kinematics) -> TFMessage:
    message = TFMessage()
    for name, frame in shape.frames.items():
        transform = TransformStamped(child_frame_id=robot.frame(name))
        transform.header.frame_id = robot.base_frame
        put_xyz(transform.transform.translation, frame.position)
        put_xyzw(transform.transform.rotation, frame.quaternion_xyzw)
        message.transforms.append(transform)
    return message
