"""The node: which callback runs where, and the guard round every request."""

import time
from collections.abc import Awaitable, Callable
from functools import partial

import numpy as np
from geometry_msgs.msg import PointStamped, PoseStamped
from rclpy.qos import QoSProfile
from rclpy.service import Service
from std_msgs.msg import Header

from pcc_ik_ros.actuation.convert import from_actuators
from pcc_ik_ros.model.drive import is_driven
from pcc_ik_ros.model.errors import FrameError
from pcc_ik_ros.model.results import Status
from pcc_ik_ros.planning.warm_up import warm_up
from pcc_ik_ros.ros import convert
from pcc_ik_ros.ros.convert import Message
from pcc_ik_ros.ros.ik import answers
from pcc_ik_ros.ros.ik.dexterity_cloud import DexterityCloud
from pcc_ik_ros.ros.ik.display import Display
from pcc_ik_ros.ros.ik.journal import Journal
from pcc_ik_ros.ros.ik.services import SERVICES
from pcc_ik_ros.ros.ik.situation import LiveSituation, Situation
from pcc_ik_ros.ros.ik.streaming import Streamer
from pcc_ik_ros.ros.ik.target_handle import TargetHandle
from pcc_ik_ros.ros.inputs.surroundings import Surroundings
from pcc_ik_ros.ros.process import Step, ThreadedNode
from pcc_ik_ros.ros.transport.courtesy import Courtesy
from pcc_ik_ros.ros.transport.fastdds import SERVICE_DEPTH
from pcc_ik_ros.ros.transport.lanes import Lane

#: Fills in the response to a request.
Answer = Callable[[Situation, Message, Message], object]


class PccIkNode(ThreadedNode):
    """A replay sets `stand_in`, on which answers then rest in place of the node's own inputs."""

    stand_in: Situation | None = None
    draws = True

    def warm_up(self) -> None:
        warm_up()
        if is_driven(self.robot):
            from_actuators(self.robot, np.zeros(len(self.robot.actuators)))

    def advertise(self) -> None:
        super().advertise()
        stop, health, courtesy = self._stop, self._health, Courtesy()
        self._courtesy = courtesy
        lanes = {name: Lane(self) for name in ("quick", "batches", "plans", "motions", "topics")}
        # A stamped set is placed as it arrives, while its transform is still kept.
        self.heard = Surroundings(
            self, lambda: self.robot, health, lambda: self.live_situation().obstacle_fault()
        )
        measured, self._journal = self.heard.measured, Journal(self)
        self._display = Display(self, self.live_situation, measured, health, courtesy, stop)
        measured.on_change = self._display.wake
        self._handle = TargetHandle(
            self, lanes["topics"].group, self.live_situation, self._display, health
        )
        self._streamer = Streamer(
            self,
            lanes["topics"].group,
            self._situation,
            self._journal,
            self._display,
            health,
            courtesy,
            stop,
        )
        self._dexterity = DexterityCloud(self, lambda: self.robot, stop)
        self._listen_for_targets(lanes["topics"])
        services = self._bind_services(lanes)
        self.on_change += [
            lambda: self._journal.follow_parameters(self.robot, services),
            measured.follow_parameters,
            self._handle.follow_parameters,
        ]
        for follow in self.on_change:
            follow()
        for one in lanes.values():
            one.seal()
        self._lanes += [*lanes.values(), self.heard.cloud.lane]

    def _listen_for_targets(self, lane: Lane) -> None:
        async def show(message: PoseStamped | PointStamped) -> None:
            await self._show_target(lane, message)

        for kind, topic in ((PoseStamped, "~/target_pose"), (PointStamped, "clicked_point")):
            self.create_subscription(kind, topic, show, 1, callback_group=lane.group)

    def _bind_services(self, lanes: dict[str, Lane]) -> list[Service]:
        quick, batches, plans = lanes["quick"], lanes["batches"], lanes["plans"]
        bound: dict[str, tuple[Lane, Answer]] = {
            "compute_fk": (quick, answers.compute_fk),
            "plan_path": (plans, partial(answers.plan_path, self._display)),
            "plan_actuator_path": (plans, partial(answers.plan_actuator_path, self._display)),
            "plan_motion": (lanes["motions"], partial(answers.plan_motion, self._display)),
            "solve_pose_batch": (batches, answers.solve_pose_batch),
            "solve_contact_batch": (batches, answers.solve_contact_batch),
            "solve_contact": (quick, partial(answers.solve_contact, self._display)),
            "solve_pose": (quick, partial(answers.solve_pose, self._display)),
        }
        return [
            self.create_service(
                SERVICES[name],
                f"~/{name}",
                self._service(name, answer, lane, lane is quick),
                qos_profile=QoSProfile(depth=SERVICE_DEPTH),
                callback_group=lane.group,
            )
            for name, (lane, answer) in bound.items()
        ]

    def steps(self) -> list[Step]:
        drawing: list[Step] = [self._display.step, self._dexterity.step, self._handle.step]
        return [self._streamer.step, self._report, *drawing * self.draws]

    def wake(self) -> None:
        self._display.wake()
        self._streamer.wake()
        self._handle.wake()

    def stop(self, patience: float = 3.0) -> bool:
        has_ended = super().stop(patience)
        self._streamer.points.flush(0.5)
        return has_ended

    def _situation(self) -> Situation:
        return self.stand_in or self.live_situation()

    def live_situation(self) -> LiveSituation:
        return LiveSituation(self.robot, self.heard)

    def _report(self) -> None:
        unheard = self.heard.look_for_unheard()
        for topic, fault in unheard.items():
            self._health.warn(f"unheard {topic}", fault)
        faults = [self.live_situation().obstacle_fault(), *unheard.values()]
        self._health.publish(" ".join(dict.fromkeys(filter(None, faults))))
        self._stop.wait(1.0)

    async def guarded(self, lane: Lane, work: Callable[[], object]) -> tuple[Status, str] | None:
        """Do `work`, trying again while a transform may still come. Returns the failure, if any."""
        deadline = time.monotonic() + self.robot.parameters["tf_timeout"]
        while True:
            try:
                work()
                return None
            except Exception as error:
                if not isinstance(error, FrameError) or time.monotonic() >= deadline:
                    return self._health.status_of(error)
            await lane.pause()

    async def _show_target(self, lane: Lane, message: PoseStamped | PointStamped) -> None:
        name, outcome = "target_pose" if isinstance(message, PoseStamped) else "clicked_point", []

        def work() -> None:
            situation = self._situation()
            goal, target = answers.shown_target(situation, message)
            result = answers.solve_and_show(situation, self._display, goal, Header(), target, {})
            self._handle.move_to(goal, target[0], result)
            outcome.append((result.status, situation.annotated(result.message)))

        status, text = await self.guarded(lane, work) or outcome[0]
        self._health.record(name, status, text)
        # Nobody is waiting for an answer, so the log is the only place to say why.
        if status != Status.OK:
            self._health.warn(f"{name} {int(status)}", f"{name}: {text}")

    def _service(
        self, name: str, answer: Answer, lane: Lane, quick: bool
    ) -> Callable[[Message, Message], Awaitable[Message]]:
        def attempt(request: Message, response: Message, tried: list[Situation]) -> None:
            tried[:] = [situation := self._situation()]
            answer(situation, request, response)
            if situation.remarks:
                response.status.message = situation.annotated(response.status.message)

        async def callback(request: Message, response: Message) -> Message:
            start = time.perf_counter()
            if quick:
                self._courtesy.last_call = start
            tried: list[Situation] = []
            failure = await self.guarded(lane, partial(attempt, request, response, tried))
            if failure:
                response = type(response)()
                convert.put_status(response, *failure)
            status = response.status
            self._health.record(name, status.code, status.message, time.perf_counter() - start)
            self._journal.note_call(name, tried[0])
            return response

        return callback
