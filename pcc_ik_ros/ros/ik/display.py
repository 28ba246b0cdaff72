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

from pcc_ik_ros.drawing import palette
from pcc_ik_ros.drawing.answers import faint_pieces, path_pieces, target_pieces
from pcc_ik_ros.drawing.body import body_pieces, ghost_pieces
from pcc_ik_ros.drawing.links import links_of
from pcc_ik_ros.drawing.obstacles import obstacle_pieces
from pcc_ik_ros.drawing.shapes import Piece
from pcc_ik_ros.kinematics.forward import forward_kinematics
from pcc_ik_ros.kinematics.limits import at_rest
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import Configuration
from pcc_ik_ros.model.errors import PccError
from pcc_ik_ros.model.obstacles import ObstacleSet
from pcc_ik_ros.model.results import Result, Solution, Status
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.ros.convert import put_xyz, put_xyzw
from pcc_ik_ros.ros.health import Health
from pcc_ik_ros.ros.ik import markers
from pcc_ik_ros.ros.ik.description import Description
from pcc_ik_ros.ros.ik.situation import LiveSituation
from pcc_ik_ros.ros.inputs.frames import latched
from pcc_ik_ros.ros.inputs.measured import MeasuredState
from pcc_ik_ros.ros.transport.courtesy import Courtesy

#: Seconds after which unchanged TF and markers are published again, for late subscribers.
_TF_PERIOD, _MARKER_PERIOD = 0.2, 1.0
#: The share of the time that markers may take.
_DUTY = 0.1
#: The most obstacles that are drawn, and the most triangles or points of each scan.
_MOST_OBSTACLES, _DETAIL = 1000, 5000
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
        self._note: tuple[Array, str] = np.zeros(3), ""
        self._preview: Configuration | None = None
        self._description = Description(node)
        self._solution: Solution | None = None
        self._path: tuple[Array, int] = np.empty((0, 3)), 0
        self._memo: dict[str, tuple[tuple[object, ...], object]] = {}
        self._last_stamp, self._last_clock, self._last_transforms = 0, 0, None
        self._last_picture, self._drawn_at, self._watchers = b"", -math.inf, 0
        self._listeners, self._rested_at = 0, 0.0
        self._tf = node.create_publisher(TFMessage, "/tf", 100)
        self._markers = node.create_publisher(MarkerArray, "~/markers", latched())

    def wake(self) -> None:
        if not self._changed.is_set():
            self._changed.set()

    def show_result(self, goal: int, target: Array, result: Result, chosen: int = 0) -> None:
        if result.status != Status.INVALID_REQUEST:
            self._answer = goal, target, result
            self._solution = result.solutions[chosen] if result.solutions else self._solution
            self.show_note(target[:3], "" if result.status == Status.OK else result.message)

    def show_solution(self, solution: Solution) -> None:
        self._solution, self._answer = solution, (0, None, None)
        self.show_note(solution.position, "")

    def show_note(self, point: Array, text: str) -> None:
        if text or self._note[1]:
            self._note = point, text
        self.wake()

    def show_path(self, points: Array, usable: int | None) -> None:
        """`usable` counts the points that are; None means all."""
        self._path = points, len(points) if usable is None else usable
        self.wake()

    def show_preview(self, configuration: Configuration | None) -> None:
        """A faint second body, which has no frames."""
        self._preview = configuration
        self.wake()

    def step(self) -> None:
        changed = self._changed.wait(_TF_PERIOD)
        self._changed.clear()
        robot, measured, solution = self._situation().robot, self._measured.latest, self._solution
        following = robot.parameters["follow"] == "joint_states"
        rest, has_links = self._kept("rest", at_rest, robot), self._description.update(robot)
        configuration = solution.configuration if solution else rest
        if following:
            configuration = measured[0] if measured else rest
        try:
            transforms = self._kept("transforms", _transforms, robot, configuration, has_links)
        except PccError as error:
            self._health.warn("joint_states", f"joint_states cannot be shown: {error}")
            return
        # The real robot's frames go stale when it falls silent; a solution's are kept fresh.
        if not following or (measured and transforms is not self._last_transforms):
            self._broadcast(transforms, measured[1] if following and measured else 0)
        # With nobody watching, only the picture that things settle on is needed.
        watched = self._markers.get_subscription_count() > 0
        if time.monotonic() >= self._rested_at and (watched or not changed):
            start = time.thread_time()
            self._draw(robot, configuration)
            self._rested_at = time.monotonic() + (time.thread_time() - start) / _DUTY
        self._stop.wait(1 / robot.parameters["display.rate"])

    def _kept(self, name: str, make: Callable[..., T], *inputs: object) -> T:
        """`make(*inputs)`, made anew only when an input is another object than last time."""
        last = self._memo.get(name)
        if last is None or any(old is not new for old, new in zip(last[0], inputs, strict=True)):
            self._courtesy.give_way()
            last = self._memo[name] = inputs, make(*inputs)
        return cast(T, last[1])

    def _layer(
        self, make: Callable[..., list[Piece]], robot: Robot, *inputs: object
    ) -> list[markers.Drawn]:
        pieces = self._kept(make.__name__, make, robot, *inputs)
        return self._kept(f"{make.__name__} markers", markers.markers_of, robot, pieces)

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

    def _draw(self, robot: Robot, configuration: Configuration) -> None:
        try:
            obstacles = self._situation().obstacles()
        except PccError:
            obstacles = robot.obstacles
        picture = self._kept(
            "picture",
            markers.whole_picture,
            robot,
            self._layer(body_pieces, robot, configuration),
            self._layer(_answer_pieces, robot, configuration, self._solution, *self._answer),
            self._layer(_preview_pieces, robot, self._preview),
            self._layer(path_pieces, robot, *self._path),
            self._layer(_obstacle_pieces, robot, obstacles),
            self._kept("note", markers.note_markers, robot, *self._note),
        )
        watchers, before = self._markers.get_subscription_count(), self._watchers
        due = watchers > before or (watchers and time.monotonic() - self._drawn_at > _MARKER_PERIOD)
        self._watchers = watchers
        if due or picture is not self._last_picture:
            self._courtesy.give_way()
            self._markers.publish(picture)
            self._last_picture, self._drawn_at = picture, time.monotonic()


def _answer_pieces(
    robot: Robot,
    shown: Configuration,
    chosen: Solution | None,
    goal: int,
    target: Array | None,
    result: Result | None,
) -> list[Piece]:
    """The target, and every solution but the one that the body shows."""
    if result is None or target is None:
        return []
    most = robot.parameters["display.alternatives"]
    others = [one for one in result.solutions if one.configuration is not shown]
    pieces = faint_pieces(others[:most], "alternatives", 13)
    if chosen and chosen in others:
        pieces += ghost_pieces(robot, chosen.configuration, "chosen", palette.TARGET)
    pieces += faint_pieces(result.colliding[:most], "colliding", 13)
    return pieces + target_pieces(robot, goal, target, result.status == Status.OK)


def _preview_pieces(robot: Robot, configuration: Configuration | None) -> list[Piece]:
    return ghost_pieces(robot, configuration, "preview", palette.PATH) if configuration else []


def _obstacle_pieces(robot: Robot, obstacles: ObstacleSet) -> list[Piece]:
    return obstacle_pieces(obstacles, np.zeros(3), 2.5 * robot.length, _MOST_OBSTACLES, _DETAIL)


def _transforms(robot: Robot, configuration: Configuration, has_links: bool) -> TFMessage:
    message, frames = TFMessage(), forward_kinematics(robot, configuration, 2).frames
    if has_links:
        frames = frames | {link.name: link.frame for link in links_of(robot, configuration)}
    for name, frame in frames.items():
        transform = TransformStamped(child_frame_id=robot.frame(name))
        transform.header.frame_id = robot.base_frame
        put_xyz(transform.transform.translation, frame.position)
        put_xyzw(transform.transform.rotation, frame.quaternion_xyzw)
        message.transforms.append(transform)
    return message
