"""Sends a recording's requests to a real node over DDS, and compares the answers."""

import math
import os
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice

import numpy as np
from trajectory_msgs.msg import JointTrajectory

from pcc_ik_ros import msg
from pcc_ik_ros.model.drive import is_driven
from pcc_ik_ros.model.errors import FileError
from pcc_ik_ros.model.results import Status
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.planning.warm_up import warm_up
from pcc_ik_ros.ros.bags.compare import differences
from pcc_ik_ros.ros.bags.recording import TRAJECTORIES, Exchange, Recording, read_recordings
from pcc_ik_ros.ros.bags.report import Outcome, Report
from pcc_ik_ros.ros.bags.situations import NotedSituation, Overheard, placed_set
from pcc_ik_ros.ros.convert import Message
from pcc_ik_ros.ros.ik.node import PccIkNode
from pcc_ik_ros.ros.ik.services import SERVICES
from pcc_ik_ros.ros.ik.situation import LiveSituation, Situation
from pcc_ik_ros.ros.ik.streaming import INTERRUPTED, is_last
from pcc_ik_ros.ros.inputs.cloud import PlacedCloud
from pcc_ik_ros.ros.inputs.obstacles import PlacedSet
from pcc_ik_ros.ros.transport import fastdds
from pcc_ik_ros.ros.transport.client import Client
from pcc_ik_ros.ros.transport.discovery import isolate
from pcc_ik_ros.solvers.query import Progress

#: The node must answer at once, and its clock is not the bag's.
_OVERRIDES = {
    "path.paced": False,
    "tf_timeout": 0.0,
    "tf_max_age": 0.0,
    "cloud.max_age": 0.0,
    "introspection": "disabled",
}
_LINES_AN_ANSWER, _PATIENCE = 20, 3600.0


def replay(
    bag: str, robot_file: str | None, node_name: str | None, tolerance: float, progress: Progress
) -> Report:
    """With a robot file, one node's answers; without, those of every node in the bag."""
    given = Robot.from_yaml(robot_file, node=node_name or "pcc_ik") if robot_file else None
    recordings, report = _chosen(bag, read_recordings(bag), given, node_name), Report()
    for recording in recordings:
        if not (robot_file or recording.parameters):
            raise FileError(
                f"The bag {bag} lacks the parameters of {recording.node}; give --robot."
            )
    warm_up()
    isolate()
    for number, recording in enumerate(recordings):
        robot = Robot.from_yaml(robot_file, node=recording.node) if robot_file else None
        # Under a namespace of its own, nothing that is replayed can reach a real robot's topics.
        arguments = [
            "--ros-args",
            "-r",
            f"__ns:=/replay_{os.getpid()}_{number}",
            "--log-level",
            "error",
        ]
        for topic in ("tf", "tf_static", "diagnostics"):
            arguments += ["-r", f"/{topic}:={topic}"]
        with fastdds.tuned(), Client(arguments) as client:
            first = robot or Robot(next(iter(recording.parameters.values())), recording.meshes)
            node = PccIkNode(
                first.with_parameters(_OVERRIDES), context=client.context, cli_args=arguments
            )
            node.advertise()
            node.draws = False
            node.start()
            try:
                player = _Player(client, node, recording, robot is not None, tolerance)
                for outcome in player.outcomes(Overheard(bag, recording.node, node)):
                    report.outcomes.append(outcome)
                    progress(1)
            finally:
                node.stop()
                node.destroy_node()
    return report


def _chosen(
    bag: str, recordings: list[Recording], robot: Robot | None, node: str | None
) -> list[Recording]:
    if not recordings:
        raise FileError(
            f"The bag {bag} has no request with its answer. Record with `pcc-ik serve --record DIR`"
            ", or the launch argument record:=DIR."
        )
    fitting = recordings
    if node is not None:
        fitting = [one for one in recordings if one.node.strip("/") == node.strip("/")]
    elif robot and len(recordings) > 1:
        fitting = [one for one in recordings if len(robot.segments) in _segment_counts(one)]
    if not fitting or (robot and len(fitting) > 1):
        names = ", ".join(one.node for one in recordings)
        raise FileError(f"The bag {bag} has answers of {names}; choose one with --node.")
    return fitting


def _solutions(answers: list[Message]) -> Iterator[Message]:
    """All that has a clearance."""
    for answer in answers:
        yield from _solutions(list(getattr(answer, "results", ())))
        yield from getattr(answer, "solutions", ())
        if isinstance(answer, msg.PathPoint) and answer.solution.configuration.theta:
            yield answer.solution


def _segment_counts(recording: Recording) -> set[int]:
    answers = [answer for exchange in recording.exchanges for answer in exchange.answers]
    return {len(solution.configuration.theta) for solution in _solutions(answers)}


def _shows_obstacles(answers: list[Message]) -> bool:
    clearances = [one.clearance for one in _solutions(answers)]
    clearances += [one.clearance for one in answers if getattr(one, "frame_names", None)]
    return any(map(math.isfinite, clearances)) or any(
        "collides with" in one.status.message.replace("collides with itself", "") for one in answers
    )


def _timed_out(answers: list[Message]) -> bool:
    results = [one for answer in answers for one in (answer, *getattr(answer, "results", ()))]
    return any(
        "timeout" in one.status.message
        for one in results
        if one.status.code != Status.INVALID_REQUEST
    )


class _Player:
    def __init__(
        self,
        client: Client,
        node: PccIkNode,
        recording: Recording,
        own_robot: bool,
        tolerance: float,
    ) -> None:
        """With `own_robot`, the node's parameters stand in for the recorded ones."""
        self._client, self._node, self._recording = client, node, recording
        self._own_robot, self._tolerance = own_robot, tolerance
        self._points = client.collect("pcc_ik/path_solution", msg.PathPoint)
        self._trajectories = {
            name: client.collect(f"pcc_ik/{name}", JointTrajectory) for name in TRAJECTORIES
        }
        self._robot = lru_cache(8)(
            lambda key: Robot(recording.parameters[key] | _OVERRIDES, recording.meshes)
        )
        self._cloud = lru_cache(2)(
            lambda key: PlacedCloud(np.reshape(recording.clouds[key].points, (-1, 3)))
        )
        self._placed: tuple[tuple[str, Message], PlacedSet] | None = None

    def outcomes(self, overheard: Overheard) -> Iterator[Outcome]:
        numbers, waiting = Counter[str](), list[tuple[Exchange, Outcome]]()
        for exchange in self._recording.exchanges:
            numbers[exchange.interface] += 1
            label = f"{exchange.interface} {numbers[exchange.interface]}"
            outcome = Outcome(
                self._recording.node, label, exchange.interface not in SERVICES, gap=exchange.gap
            )
            yield from self._retry(waiting, overheard, exchange.asked)
            if exchange.gap:
                yield outcome
            elif situation := self._noted(exchange):
                self._compare(exchange, situation, outcome)
                yield outcome
            else:
                overheard.advance(exchange.asked)
                if (
                    self._guess(exchange, overheard, outcome) == Status.FRAME_ERROR
                    and outcome.differences
                ):
                    waiting.append((exchange, outcome))
                else:
                    yield self._hedged(outcome)
        yield from self._retry(waiting, overheard, 2**63)

    def _retry(
        self, waiting: list[tuple[Exchange, Outcome]], overheard: Overheard, now: int
    ) -> Iterator[Outcome]:
        """Ask again what waited for a transform when it was recorded, once its answer is due."""
        waiting.sort(key=lambda one: one[0].answered)
        while waiting and waiting[0][0].answered < now:
            exchange, outcome = waiting.pop(0)
            # The recorder may have taken the transform a little after the answer.
            overheard.advance(min(exchange.answered + 10**8, now))
            self._guess(exchange, overheard, outcome)
            yield self._hedged(outcome)

    def _hedged(self, outcome: Outcome) -> Outcome:
        """Where a node kept a journal and the bag lost an entry, a difference proves nothing."""
        if outcome.differences and self._recording.parameters:
            outcome.compared, outcome.differences, outcome.remark = False, [], ""
            outcome.gap = "the bag lacks what the answer rested on"
        return outcome

    def _noted(self, exchange: Exchange) -> Situation | None:
        """From the journal, if the bag has all that it names."""
        inputs, recording, placed = exchange.inputs, self._recording, None
        if inputs is None or not (self._own_robot or inputs.parameters_id in recording.parameters):
            return None
        if inputs.obstacles_id:
            if inputs.obstacles_id not in recording.obstacles:
                return None
            key = inputs.obstacles_id, inputs.obstacles_pose
            if self._placed is None or self._placed[0] != key:
                self._placed = key, placed_set(recording.obstacles[inputs.obstacles_id], inputs)
            placed = self._placed[1]
        if inputs.cloud_id and inputs.cloud_id not in recording.clouds:
            return None
        cloud = self._cloud(inputs.cloud_id) if inputs.cloud_id else None
        robot = self._node.robot if self._own_robot else self._robot(inputs.parameters_id)
        return NotedSituation(robot, inputs, placed, cloud)

    def _guess(self, exchange: Exchange, overheard: Overheard, outcome: Outcome) -> int:
        """Compare on what the recorder overheard, and explain what differs. Returns the status."""
        node = self._node
        new = self._compare(exchange, node.live_situation(), outcome)
        outcome.remark, first_try = "", outcome.differences
        if first_try and node.robot.parameters["follow"] == "joint_states":
            unaware = node.robot.with_parameters({"follow": "solutions"})
            self._compare(
                exchange,
                LiveSituation(unaware, node.heard),
                outcome,
            )
            if not outcome.differences:
                outcome.remark = (
                    "the recorded node did not plan from the measured state, so the replay did not"
                )
                return Status.OK
            outcome.differences = first_try
        if not outcome.differences:
            return Status.OK
        if new[0].status.code == Status.FRAME_ERROR:
            outcome.remark = "the node had a transform that the bag lacks"
        elif "The start is unknown" in new[0].status.message:
            outcome.remark = "the node had joint states that the bag lacks"
        elif not overheard.has_obstacles and (
            "No set has arrived" in new[0].status.message
            or (_shows_obstacles(exchange.answers) and not _shows_obstacles(new))
        ):
            outcome.remark = "the node had obstacles that the bag lacks"
        elif overheard.changed:
            outcome.remark = f"the node's {', '.join(sorted(overheard.changed))} had been changed"
        return int(new[0].status.code)

    def _compare(self, exchange: Exchange, situation: Situation, outcome: Outcome) -> list[Message]:
        """Fill in the outcome, and return the new answers."""
        self._node.stand_in, outcome.compared, outcome.gap = situation, True, ""
        if outcome.is_path:
            new = self._stream(exchange, situation.robot)
            found = self._path_differences(exchange, new, outcome)
        else:
            name = exchange.interface
            new = [self._client.call(f"pcc_ik/{name}", SERVICES[name], exchange.request, _PATIENCE)]
            found = differences(exchange.response, new[0], self._tolerance)
        outcome.differences = list(islice(found, _LINES_AN_ANSWER + 1))
        if len(outcome.differences) > _LINES_AN_ANSWER:
            outcome.differences[-1] = "and more"
        if outcome.differences and _timed_out([*exchange.answers[-1:], new[-1]]):
            outcome.compared, outcome.differences = False, []
            outcome.gap = "a timeout decided the answer"
        return new

    def _stream(self, exchange: Exchange, robot: Robot) -> list[Message]:
        points = self._points
        points.clear()
        for heard in self._trajectories.values():
            heard.clear()
        self._client.publish(f"pcc_ik/{exchange.interface}", exchange.request)
        self._client.wait(lambda: points and is_last(points[-1]), "the path's points", _PATIENCE)
        if points[-1].status.code == Status.OK:
            due = list(self._trajectories.values())[: 1 + is_driven(robot)]
            self._client.wait(lambda: all(due), "the trajectory", _PATIENCE)
        return list(points)

    def _path_differences(
        self, exchange: Exchange, new: list[Message], outcome: Outcome
    ) -> Iterator[str]:
        old = exchange.points
        kept = [one for one in old if not one.status.message.startswith(INTERRUPTED)]
        if not is_last(old[-1]) or len(old) != old[-1].index + 1:
            outcome.gap = f"the bag has only {len(old)} of its {old[-1].count} points"
        elif not kept:
            outcome.compared, outcome.remark = False, "it was interrupted before it had an answer"
        for one in kept:
            counterpart = new[min(one.index, len(new) - 1)]
            yield from differences(one, counterpart, self._tolerance, f"point[{one.index}]")
        for name, heard in self._trajectories.items():
            if (recorded := getattr(exchange, name)) is not None and heard:
                yield from differences(recorded, heard[0], self._tolerance, name)
