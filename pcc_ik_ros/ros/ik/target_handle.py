"""The target that is dragged in RViz. It only ever draws: it publishes no trajectory."""

import queue
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node
from std_msgs.msg import Header
from visualization_msgs.msg import InteractiveMarkerFeedback

from pcc_ik_ros.drawing.aiming import Aim, motion_between, natural_goal
from pcc_ik_ros.drawing.playback import states_at, tip_trace
from pcc_ik_ros.kinematics.forward import Frame
from pcc_ik_ros.kinematics.limits import at_rest
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import Configuration
from pcc_ik_ros.model.errors import PccError, RequestError
from pcc_ik_ros.model.goals import GOALS, POSE, POSITION
from pcc_ik_ros.model.results import Result, Status
from pcc_ik_ros.ros.convert import pose_rows
from pcc_ik_ros.ros.health import Health
from pcc_ik_ros.ros.ik.display import Display
from pcc_ik_ros.ros.ik.interactive import NAME, MarkerServer
from pcc_ik_ros.ros.ik.situation import LiveSituation
from pcc_ik_ros.solvers.targets import check_row, in_base

Job = Callable[[], object]
#: The menu's ids, after those of the goals.
_NEXT, _PREVIEW = len(GOALS) + 1, len(GOALS) + 2


class TargetHandle:
    """`step` does one job; a thread of its own calls it again and again."""

    def __init__(
        self,
        node: Node,
        group: CallbackGroup,
        situation: Callable[[], LiveSituation],
        display: Display,
        health: Health,
    ) -> None:
        self._situation, self._display, self._health = situation, display, health
        robot, self._jobs = situation().robot, queue.SimpleQueue[Job]()
        self._seed, self._newest = at_rest(robot), InteractiveMarkerFeedback()
        self._aim = Aim.at(robot, self._seed, natural_goal(robot))
        self._server = MarkerServer(node, group, robot.base_frame, self._receive)
        self._show_handle()

    def follow_parameters(self) -> None:
        self._jobs.put(self._show_handle)

    def move_to(self, goal: int, target: Array, result: Result) -> None:
        """Take up a target that came another way, so that the menu works on it."""

        def take() -> None:
            self._aim = Aim.on(goal, target)
            self._aim.result, self._seed = result, self._chosen(result, 0)
            self._show_handle()

        if result.status != Status.INVALID_REQUEST:
            self._jobs.put(take)

    def wake(self) -> None:
        self._jobs.put(lambda: None)

    def step(self) -> None:
        try:
            self._jobs.get()()
        except PccError as error:
            self._display.show_note(self._aim.frame.position, str(error))
            self._health.warn("target", f"The dragged target: {error}")

    def _receive(self, feedback: InteractiveMarkerFeedback) -> None:
        if feedback.marker_name == NAME and feedback.event_type == feedback.POSE_UPDATE:
            self._newest = feedback
            self._jobs.put(partial(self._drag, feedback))
        elif feedback.marker_name == NAME and feedback.event_type == feedback.MENU_SELECT:
            self._jobs.put(partial(self._select, feedback.menu_entry_id))

    def _show_handle(self) -> None:
        aim = self._aim
        menu = [
            f"[{'x' if code == aim.goal else ' '}] Goal: {name.replace('_', ' ')}"
            for code, name in enumerate(GOALS)
        ]
        size = 0.24 * self._situation().robot.length
        menu += ["Next solution", "Preview the motion"]
        self._server.show(aim.frame, size, aim.goal != POSITION, menu)

    def _drag(self, feedback: InteractiveMarkerFeedback) -> None:
        if feedback is not self._newest:
            return
        placement = self._situation().placement(Header(frame_id=feedback.header.frame_id))
        (row,) = in_base(placement, POSE, pose_rows([feedback.pose]))
        check_row(POSE, row)
        self._aim = Aim(self._aim.goal, Frame(row[:3], row[3:] / np.linalg.norm(row[3:])))
        self._server.move(self._aim.frame)
        self._solve()

    def _select(self, entry: int) -> None:
        if 0 < entry < _NEXT:
            self._aim = self._aim.with_goal(self._situation().robot, entry - 1)
            self._show_handle()
        # The obstacles may have changed since a solution was chosen.
        if self._aim.result is None or entry == _PREVIEW:
            self._solve()
        if entry == _NEXT and self._aim.result:
            self._aim.choose_next()
            self._show(self._aim.result)
        elif entry == _PREVIEW and self._aim.solution:
            self._preview(self._aim.solution.configuration)

    def _chosen(self, result: Result, index: int) -> Configuration:
        return result.solutions[index].configuration if result.solutions else self._seed

    def _solve(self) -> None:
        situation = self._situation()
        self._show(self._aim.solve(situation.robot, situation.obstacles(), self._seed))

    def _show(self, result: Result) -> None:
        self._seed = self._chosen(result, self._aim.index)
        self._display.show_path(np.empty((0, 3)), None)
        self._display.show_result(self._aim.goal, self._aim.target, result, self._aim.index)

    def _preview(self, end: Configuration) -> None:
        """From the measured state, or else from rest. The next job ends it."""
        situation = self._situation()
        robot, start = situation.robot, situation.start() or at_rest(situation.robot)
        plan = motion_between(robot, situation.obstacles(), start, end)
        if plan.status != Status.OK:
            raise RequestError(plan.message)
        self._display.show_path(tip_trace(robot, plan), None)
        begun = time.monotonic()
        while self._jobs.empty() and (seconds := time.monotonic() - begun) < plan.times[-1] + 0.5:
            state = states_at(robot, plan, [seconds])[0]
            self._display.show_preview(Configuration.from_state(state))
            time.sleep(1 / robot.parameters["display.rate"])
        self._display.show_preview(None)
