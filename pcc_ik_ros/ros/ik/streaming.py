"""Plans the paths that arrive on the via-point topics, and streams a message for each point."""

import queue
import threading
import time
from collections.abc import Callable
from typing import TypeAlias

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.callback_groups import CallbackGroup
from rclpy.clock import Clock
from rclpy.node import Node
from std_msgs.msg import Header
from trajectory_msgs.msg import JointTrajectory

from pcc_ik_ros import msg
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.drive import is_driven
from pcc_ik_ros.model.errors import FrameError
from pcc_ik_ros.model.goals import CONTACT
from pcc_ik_ros.model.results import Status
from pcc_ik_ros.planning import via_points
from pcc_ik_ros.planning.plan import Plan, plan_targets
from pcc_ik_ros.planning.settings import path_settings
from pcc_ik_ros.ros import convert
from pcc_ik_ros.ros.health import Health
from pcc_ik_ros.ros.ik.answers import query_for
from pcc_ik_ros.ros.ik.display import Display
from pcc_ik_ros.ros.ik.journal import Journal
from pcc_ik_ros.ros.ik.situation import Situation
from pcc_ik_ros.ros.inputs.tf_buffer import nanoseconds
from pcc_ik_ros.ros.transport.courtesy import Courtesy
from pcc_ik_ros.ros.transport.delivery import Outlet
from pcc_ik_ros.solvers.targets import in_base, pose_goal

ViaPoints: TypeAlias = Path | msg.ContactPath
#: How the last message of a path that was cut short begins.
INTERRUPTED = "Interrupted:"
#: Seconds for which a stream waits for a subscriber. DDS takes 20 s to give up one that has died.
#: A paced stream may be moving a robot, so it must not stand still and then go on.
_PATIENCE, _PACED_PATIENCE = 30.0, 0.5


class _InterruptedError(Exception):
    """A newer path has arrived, a subscriber has stalled, or the node is stopping."""


class Streamer:
    """`step` runs one path; a thread of its own calls it again and again."""

    def __init__(
        self,
        node: Node,
        group: CallbackGroup,
        situation: Callable[[], Situation],
        journal: Journal,
        display: Display,
        health: Health,
        courtesy: Courtesy,
        stop: threading.Event,
    ) -> None:
        self._situation, self._journal, self._display = situation, journal, display
        self._health, self._courtesy, self._clock = health, courtesy, node.get_clock()
        self._stop, self._newest = stop, 0
        self._waiting: queue.SimpleQueue[tuple[int, ViaPoints] | None] = queue.SimpleQueue()
        self.points = Outlet(node, msg.PathPoint, "~/path_solution")
        self._trajectories = node.create_publisher(JointTrajectory, "~/trajectory", 10)
        self._for_actuators = node.create_publisher(JointTrajectory, "~/actuator_trajectory", 10)
        for kind, topic in ((Path, "~/via_points"), (msg.ContactPath, "~/contact_via_points")):
            node.create_subscription(kind, topic, self._receive, 100, callback_group=group)

    def _receive(self, path: ViaPoints) -> None:
        self._newest += 1
        self._waiting.put((self._newest, path))

    def wake(self) -> None:
        self._waiting.put(None)

    def step(self) -> None:
        if (job := self._waiting.get()) is None:
            return
        point = msg.PathPoint(path_id=job[0], count=len(elements(job[1])))
        point.header.frame_id = self._situation().robot.base_frame
        try:
            situation, plan = self._plan(job[1], point)
            self._stream(situation, plan, point)
            status, text = plan.status, plan.message
        except _InterruptedError as reason:
            status, text = Status.PATH_BROKEN, f"{INTERRUPTED} {reason}"
            point.fraction = min(point.fraction, point.index / max(point.count, 1))
            self._publish_failure(point, status, text)
        except Exception as error:
            status, text = self._health.status_of(error)
            self._publish_failure(point, status, text)
        self._health.record("via_points", status, text)

    def _check(self, point: msg.PathPoint) -> None:
        if self._stop.is_set():
            raise _InterruptedError("the node is shutting down.")
        if self._newest != point.path_id:
            raise _InterruptedError(f"path {point.path_id} is replaced by path {self._newest}.")

    def _plan(self, path: ViaPoints, point: msg.PathPoint) -> tuple[Situation, Plan]:
        situation = self._situation()
        deadline = time.monotonic() + situation.robot.parameters["tf_timeout"]
        try:
            while True:
                try:
                    return situation, self._attempt(situation, path, point)
                except FrameError:
                    if time.monotonic() >= deadline:
                        raise
                time.sleep(0.01)
                situation = self._situation()
        finally:
            self._journal.note_path(point.path_id, path, situation)

    def _attempt(self, situation: Situation, path: ViaPoints, point: msg.PathPoint) -> Plan:
        via_points.check_count(point.count)
        self._check(point)
        robot = situation.robot
        goal = pose_goal(robot.parameters["path.goal"]) if isinstance(path, Path) else CONTACT
        targets = _targets(situation, path, goal)
        query = query_for(situation, goal, {"seed": situation.start()})
        plan = plan_targets(query, targets, path_settings(robot), lambda _: self._check(point))
        situation.confirm_start()
        self._display.show_path(targets[:, :3], len(plan.via_indices))
        return plan

    def _stream(self, situation: Situation, plan: Plan, point: msg.PathPoint) -> None:
        # A trajectory has no status, so a controller could not tell a partial one from a whole.
        if plan.status == Status.OK and self._trajectories.get_subscription_count():
            trajectory = convert.trajectory_message(situation.robot, plan)
            self._check(point)
            self._trajectories.publish(trajectory)
        robot, is_wanted = situation.robot, self._for_actuators.get_subscription_count()
        if plan.status == Status.OK and is_wanted and is_driven(robot):
            trajectory = convert.actuator_trajectory_message(robot, plan, situation.start_actuators)
            self._check(point)
            self._for_actuators.publish(trajectory)
        pace = _Pace(self._clock) if situation.robot.parameters["path.paced"] else None
        point.fraction = plan.fraction
        text = "This point is usable, but: " * (plan.status != Status.OK) + plan.message
        convert.put_status(point, Status.OK, situation.annotated(text))
        for place in plan.via_indices.tolist():
            self._make_room(point, _PACED_PATIENCE if pace else _PATIENCE)
            while pace and (left := plan.times[place] - pace.elapsed()) > 0:
                time.sleep(min(left, 0.005))
                self._check(point)
            convert.put_solution(point.solution, plan.solutions[place])
            point.time_from_start = convert.duration_message(plan.times[place])
            self._publish(point)
            self._display.show_solution(plan.solutions[place])
        if plan.status != Status.OK:
            self._publish_failure(point, plan.status, plan.message)
            while point.index < point.count:
                self._make_room(point, _PATIENCE)
                self._publish(point)

    def _make_room(self, point: msg.PathPoint, patience: float) -> None:
        self._check(point)
        if not self.points.make_room(patience, lambda: self._check(point)):
            raise _InterruptedError(
                f"a subscriber to ~/path_solution has taken no points for {patience:g} s, and "
                "would lose the rest. Let it spin or end it, and send the path again."
            )

    def _publish_failure(self, point: msg.PathPoint, status: Status, text: str) -> None:
        point.solution, point.time_from_start = msg.Solution(), convert.duration_message(0.0)
        convert.put_status(point, status, text)
        self._publish(point)

    def _publish(self, point: msg.PathPoint) -> None:
        self._courtesy.give_way()
        point.header.stamp = self._clock.now().to_msg()
        self.points.publish(point)
        point.index += 1


def _targets(situation: Situation, path: ViaPoints, goal: int) -> Array:
    if goal == CONTACT:
        return in_base(situation.placement(path.header), goal, convert.contact_rows(path.contacts))
    # A pose's own stamp is often when to reach it, so it counts only with a frame of its own.
    groups: dict[tuple[str, int], tuple[Header, list[int]]] = {}
    shared = ("", path.header.frame_id.lstrip("/"))
    for index, pose in enumerate(path.poses):
        header = path.header if pose.header.frame_id.lstrip("/") in shared else pose.header
        key = header.frame_id, nanoseconds(header.stamp)
        groups.setdefault(key, (header, []))[1].append(index)
    placed = [(situation.placement(header), indices) for header, indices in groups.values()]
    rows = convert.pose_rows([pose.pose for pose in path.poses])
    for placement, indices in placed:
        rows[indices] = in_base(placement, goal, rows[indices])
    return rows


def is_last(point: msg.PathPoint) -> bool:
    """Whether a path's stream ends with this point."""
    ongoing = point.status.code in (Status.OK, Status.PATH_BROKEN)
    return bool(
        point.index + 1 >= point.count
        or not ongoing
        or point.status.message.startswith(INTERRUPTED)
    )


def elements(path: ViaPoints) -> list[PoseStamped] | list[msg.Contact]:
    return path.poses if isinstance(path, Path) else path.contacts


class _Pace:
    """Time on the node's clock, which stands still while a bag jumps back or has not begun."""

    def __init__(self, clock: Clock) -> None:
        self._clock, self._last, self._total = clock, clock.now().nanoseconds, 0

    def elapsed(self) -> float:
        now = self._clock.now().nanoseconds
        self._total += max(now - self._last, 0) if self._last else 0
        self._last = now
        return self._total / 1e9
