"""The node: which callback runs where, and the guard round every request."""

import math
import threading
import time
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PointStamped, PoseStamped
from rclpy.clock import Clock
from rclpy.qos import QoSProfile

from pcc_ik_ros.model.errors import FrameError
from pcc_ik_ros.model.results import Status
from pcc_ik_ros.ros import answers, convert, inputs
from pcc_ik_ros.ros.convert import Message
from pcc_ik_ros.ros.dexterity_cloud import DexterityCloud
from pcc_ik_ros.ros.display import Display
from pcc_ik_ros.ros.fastdds import SERVICE_DEPTH
from pcc_ik_ros.ros.frames import Frames
from pcc_ik_ros.ros.health import Health
from pcc_ik_ros.ros.journal import RECORDED, Journal
from pcc_ik_ros.ros.lanes import Lane, keep_running
from pcc_ik_ros.ros.measured import MeasuredState
from pcc_ik_ros.ros.obstacles import LiveObstacles
from pcc_ik_ros.ros.parameters import RobotNode
from pcc_ik_ros.ros.services import CAN_INTROSPECT, EVENTS, NO_INTROSPECTION, SERVICES
from pcc_ik_ros.ros.situation import LiveSituation, Situation
from pcc_ik_ros.ros.streaming import Streamer
from pcc_ik_ros.solvers.work import POSE, POSITION

#: Fills in the response to a request.
Answer = Callable[[Situation, Message, Message], None]


class PccIkNode(RobotNode):
    """Creating it checks the parameters. `advertise` makes its interfaces, and `start` serves.

    `situation` gives what an answer rests on; a replay puts its own there.
    """

    def advertise(self) -> None:
        self._stop, self.last_call = threading.Event(), -math.inf
        self.situation: Callable[[], Situation] = self.live_situation
        self.journal: Journal | None = None
        main = Lane(self, self.default_callback_group)
        main.add_node(self)
        lanes = {name: Lane(self) for name in ("quick", "batches", "plans", "topics")}
        self.health = Health(self)
        self.frames = Frames(self, self.robot.base_frame, self.health)
        # A stamped set is placed as it arrives, while its transform is still kept.
        self.obstacles = LiveObstacles(
            self,
            self.robot.parameters["obstacles_latched"],
            self.health,
            on_receipt=lambda: self.live_situation().obstacle_fault(),
        )
        self.measured = MeasuredState(self, lambda: self.robot, self.health)
        self.display = Display(self, self._stop)
        self.measured.on_change = self.display.wake
        self.measured.follow_parameters()
        self._streamer = Streamer(self, lanes["topics"].group, self._stop)
        self._cloud = DexterityCloud(self, self._stop)
        for kind, topic in ((PoseStamped, "~/target_pose"), (PointStamped, "clicked_point")):
            show = partial(self._show_target, lanes["topics"])
            self.create_subscription(
                kind, topic, _coroutine(show), 1, callback_group=lanes["topics"].group
            )
        bound: dict[str, tuple[str, Answer]] = {
            "compute_fk": ("quick", answers.compute_fk),
            "plan_path": ("plans", partial(answers.plan_path, self.display)),
            "solve_pose_batch": ("batches", answers.solve_pose_batch),
            "solve_contact_batch": ("batches", answers.solve_contact_batch),
            "solve_contact": ("quick", partial(answers.solve_contact, self.display)),
            "solve_pose": ("quick", partial(answers.solve_pose, self.display)),
        }
        self._own_services = [
            self.create_service(
                SERVICES[name],
                f"~/{name}",
                self._service(name, answer, lanes[lane], lane == "quick"),
                qos_profile=QoSProfile(depth=SERVICE_DEPTH),
                callback_group=lanes[lane].group,
            )
            for name, (lane, answer) in bound.items()
        ]
        self._introspection = "disabled"
        # By the system's clock, which never stands still, a replay finds each call's inputs.
        # ROS keeps only a pointer to it.
        self._event_clock = Clock()
        self.on_change += [self._configure_introspection, self.measured.follow_parameters]
        self._configure_introspection()
        for one in lanes.values():
            one.seal()
        self._lanes = [main, *lanes.values()]

    def start(self, draws: bool = True) -> None:
        steps = [lane.spin_once for lane in self._lanes]
        steps += [self._streamer.step, self._report, *[self.display.step, self._cloud.step] * draws]
        self._threads = [keep_running(step, self._stop, self) for step in steps]

    def stop(self, patience: float = 3.0) -> bool:
        """End all threads. False if one is still inside a long computation."""
        self._stop.set()
        for lane in self._lanes:
            lane.nudge()
        self.display.wake()
        self._streamer.wake()
        deadline = time.monotonic() + patience
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0.0))
        self._streamer.points.flush(0.5)
        return not any(thread.is_alive() for thread in self._threads)

    def give_way(self) -> None:
        """Background threads call this often; it slows them while quick calls are coming in."""
        if time.perf_counter() - self.last_call < 0.02:
            time.sleep(0.001)

    def note_path(self, path_id: int, path: Message, situation: Situation) -> None:
        if (
            self.journal
            and self._introspection == "contents"
            and isinstance(situation, LiveSituation)
        ):
            self.journal.note_path(path_id, path, situation)

    def _note_call(self, service: str, situation: Situation) -> None:
        if (
            self.journal
            and self._introspection == "contents"
            and isinstance(situation, LiveSituation)
        ):
            self.journal.note_call(service, situation)

    def recorded_topics(self) -> dict[str, type]:
        """The topics that a replay reads, with their types."""
        found = {}
        for name, kind in RECORDED.items():
            if name.endswith(EVENTS):
                found[self.resolve_service_name(f"~/{name.removesuffix(EVENTS)}") + EVENTS] = kind
            else:
                found[self.resolve_topic_name(f"~/{name}")] = kind
        return found

    def live_situation(self) -> LiveSituation:
        return LiveSituation(self.robot, self.frames, self.obstacles, self.measured)

    def _report(self) -> None:
        unheard = inputs.unheard(self)
        self.obstacles.note_unheard(unheard)
        for topic, fault in unheard.items():
            self.health.warn(f"unheard {topic}", fault)
        faults = [self.live_situation().obstacle_fault(), *unheard.values()]
        self.health.publish(" ".join(dict.fromkeys(filter(None, faults))))
        self._stop.wait(1.0)

    def _configure_introspection(self) -> None:
        wanted = self.robot.parameters["introspection"]
        if wanted == "contents":
            self.journal = self.journal or Journal(self)
            self.journal.note_parameters(self.robot)
        if wanted == self._introspection:
            return
        self._introspection = wanted
        if not CAN_INTROSPECT:
            self.get_logger().warning(NO_INTROSPECTION)
            return
        from rclpy.service_introspection import ServiceIntrospectionState as State

        state = State.OFF if wanted == "disabled" else getattr(State, wanted.upper())
        for service in self._own_services:
            service.configure_introspection(
                self._event_clock, QoSProfile(depth=SERVICE_DEPTH), state
            )

    async def guarded(self, lane: Lane, work: Callable[[], object]) -> tuple[Status, str] | None:
        """Do `work`, trying again while a transform may still come. Returns the failure, if any."""
        deadline = time.monotonic() + self.robot.parameters["tf_timeout"]
        while True:
            try:
                work()
                return None
            except Exception as error:
                if not isinstance(error, FrameError) or time.monotonic() >= deadline:
                    return self.health.status_of(error)
            await lane.pause()

    async def _show_target(self, lane: Lane, message: Message) -> None:
        if isinstance(message, PoseStamped):
            name, goal, target = "target_pose", POSE, convert.pose_rows([message.pose])
        else:
            name, goal = "clicked_point", POSITION
            target = np.array([[*convert.xyz(message.point), 0.0, 0.0, 0.0, 1.0]])
        outcome = []

        def work() -> None:
            situation, header = self.situation(), message.header
            result = answers.solve_and_show(situation, self.display, goal, header, target, {})
            outcome.append((result.status, situation.annotated(result.message)))

        status, text = await self.guarded(lane, work) or outcome[0]
        self.health.record(name, status, text)
        # Nobody is waiting for an answer, so the log is the only place to say why.
        if status != Status.OK:
            self.health.warn(f"{name} {int(status)}", f"{name}: {text}")

    def _service(
        self, name: str, answer: Answer, lane: Lane, quick: bool
    ) -> Callable[[Message, Message], Awaitable[Message]]:
        def attempt(request: Message, response: Message, tried: list[Situation]) -> None:
            tried[:] = [situation := self.situation()]
            answer(situation, request, response)
            if situation.remarks:
                response.status.message = situation.annotated(response.status.message)

        async def callback(request: Message, response: Message) -> Message:
            start = time.perf_counter()
            if quick:
                self.last_call = start
            tried: list[Situation] = []
            failure = await self.guarded(lane, partial(attempt, request, response, tried))
            if failure:
                response = type(response)()
                convert.put_status(response, *failure)
            status = response.status
            self.health.record(name, status.code, status.message, time.perf_counter() - start)
            self._note_call(name, tried[0])
            return response

        return callback


def _coroutine(function: Callable[[Message], Any]) -> Callable[[Message], Any]:
    async def callback(message: Message) -> None:
        await function(message)

    return callback
