"""Feeds a recording to a real node over DDS, and compares the answers."""

import os
from collections import Counter
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from rclpy.parameter import Parameter

from pcc_ik_ros import msg
from pcc_ik_ros.model.results import Status
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.planning.warm_up import warm_up
from pcc_ik_ros.ros.client import KEEP_ALL, Client
from pcc_ik_ros.ros.compare import differences
from pcc_ik_ros.ros.discovery import isolate
from pcc_ik_ros.ros.frames import latched
from pcc_ik_ros.ros.node import PccIkNode
from pcc_ik_ros.ros.recording import PATHS, Step, read_recording
from pcc_ik_ros.ros.services import SERVICES
from pcc_ik_ros.ros.streaming import INTERRUPTED, is_last
from pcc_ik_ros.ros.tf_buffer import nanoseconds
from pcc_ik_ros.solvers.query import Progress

#: The node must answer at once, and put no frames of its own among the recorded ones.
_OVERRIDES = {
    "follow": "solutions",
    "path.paced": False,
    "tf_timeout": 0.0,
    "tf_max_age": 0.0,
    "use_sim_time": False,
    "introspection": "disabled",
    "dexterity.samples": 0,
}
_LINES_AN_ANSWER, _PATIENCE = 20, 3600.0


@dataclass
class Report:
    node: str
    calls: int = 0
    paths: int = 0
    differences: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def replay(
    bag: str, robot_file: str, node_name: str | None, tolerance: float, progress: Progress
) -> Report:
    """The node runs in this process, where the player can see that each input has arrived."""
    recording = read_recording(
        bag, Robot.from_yaml(robot_file, node=node_name or "pcc_ik"), node_name
    )
    warm_up()
    isolate()
    # Under a namespace of its own, nothing that is replayed can reach a real robot's topics.
    arguments = ["--ros-args", "-r", f"__ns:=/replay_{os.getpid()}", "--log-level", "error"]
    for topic in ("tf", "tf_static", "diagnostics"):
        arguments += ["-r", f"/{topic}:={topic}"]
    overrides = [Parameter(name, value=value) for name, value in _OVERRIDES.items()]
    with Client(arguments) as client:
        node = PccIkNode(
            robot_file,
            recording.node,
            context=client.context,
            cli_args=arguments,
            parameter_overrides=overrides,
        )
        node.start(draws=False)
        try:
            player = _Player(client, node, Report(recording.node, notes=recording.notes), tolerance)
            for step in recording.steps:
                player.play(step)
                progress(1)
            player.retry(None)
            return player.report
        finally:
            node.stop()
            node.destroy_node()


class _Player:
    def __init__(self, client: Client, node: PccIkNode, report: Report, tolerance: float) -> None:
        self._client, self._node, self.report, self._tolerance = client, node, report, tolerance
        self._points = client.collect("pcc_ik/path_solution", msg.PathPoint)
        self._sent: Counter[str] = Counter()
        self._stamps: dict[str, int] = {}
        self._early: list[tuple[str, Step]] = []

    def play(self, step: Step) -> None:
        self.retry(step.nanoseconds)
        if step.name.startswith("/tf"):
            self._send_transforms(step)
        elif step.name == "obstacles":
            self._settle()
            self._client.publish("pcc_ik/obstacles", step.message, latched())
            self._sent["obstacles"] += 1
        elif step.answer:
            self._sent[step.name] += 1
            self._ask(f"{step.name} {self._sent[step.name]}", step, last_chance=False)

    def retry(self, now: int | None) -> None:
        """Ask again what waited for a transform when it was recorded, once its answer is due."""
        for label, step in [one for one in self._early if now is None or one[1].answered < now]:
            self._early = [one for one in self._early if one[1] is not step]
            self._ask(label, step, last_chance=True)

    def _send_transforms(self, step: Step) -> None:
        stamps = {
            one.child_frame_id: nanoseconds(one.header.stamp) for one in step.message.transforms
        }
        if step.name == "/tf":
            # Where time jumped back, the recorded node forgot its transforms.
            if any(stamp < self._stamps.get(child, 0) - 10**9 for child, stamp in stamps.items()):
                self._settle()
                self._node.frames.forget()
                self._stamps.clear()
            self._stamps.update(stamps)
        self._client.publish(
            step.name, step.message, KEEP_ALL if step.name == "/tf" else latched(100)
        )
        self._sent["tf"] += 1
        if self._sent["tf"] % 50 == 0:
            self._settle()

    def _settle(self) -> None:
        node, sent = self._node, (self._sent["tf"], self._sent["obstacles"])
        self._client.wait(
            lambda: (node.frames.received, node.obstacles.received) == sent, "the node to listen"
        )

    def _ask(self, label: str, step: Step, last_chance: bool) -> None:
        self._settle()
        old, is_path = step.answer, step.name in PATHS
        if is_path:
            new = self._stream(step)
            code = new[0].status.code
            old, new = self._comparable(label, old, new)
        else:
            new = self._client.call(
                f"pcc_ik/{step.name}", SERVICES[step.name], step.message, _PATIENCE
            )
            code = new.status.code
        found = list(
            islice(differences(old, new, self._tolerance, "point" * is_path), _LINES_AN_ANSWER + 1)
        )
        if found and code == Status.FRAME_ERROR and not last_chance:
            self._early.append((label, step))
            return
        if len(found) > _LINES_AN_ANSWER:
            found[-1] = "and more"
        self.report.differences += [f"{label}: {line}" for line in found]
        self.report.paths += is_path
        self.report.calls += not is_path

    def _stream(self, step: Step) -> list[Any]:
        points = self._points
        points.clear()
        self._client.publish(f"pcc_ik/{step.name}", step.message)
        self._client.wait(lambda: points and is_last(points[-1]), "the path's points", _PATIENCE)
        return list(points)

    def _comparable(
        self, label: str, old: list[Any], new: list[Any]
    ) -> tuple[list[Any], list[Any]]:
        """The points that both streams have. A recording may lack some, or end early."""
        kept = [one for one in old if not one.status.message.startswith(INTERRUPTED)]
        if not is_last(old[-1]) or len(old) != old[-1].index + 1:
            self.report.notes.append(f"{label}: the bag has only {len(old)} of its points.")
        return kept, [new[min(one.index, len(new) - 1)] for one in kept]
