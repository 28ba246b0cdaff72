"""What a bag holds about one node: its inputs in order, each with the recorded answer."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from nav_msgs.msg import Path
from rclpy.serialization import deserialize_message
from tf2_msgs.msg import TFMessage

from pcc_ik_ros import msg
from pcc_ik_ros.model.errors import FileError
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.ros.bags import Record, read_bag
from pcc_ik_ros.ros.convert import Message
from pcc_ik_ros.ros.services import SERVICES
from pcc_ik_ros.ros.streaming import elements

EVENTS = "/_service_event"
PATHS = {"via_points": Path, "contact_via_points": msg.ContactPath}
_TOPICS = {**PATHS, "path_solution": msg.PathPoint, "obstacles": msg.ObstacleArray}
_OWN = "|".join([*_TOPICS, *(name + EVENTS for name in SERVICES)])
_WANTED = re.compile(f"/tf|/tf_static|(?P<node>.*)/(?P<name>{_OWN})")
# Values of ServiceEventInfo.event_type: request and response, as the server and a client see them.
_SERVER, _CLIENT = (1, 2), (0, 3)


@dataclass
class Step:
    """One input. `answer` is a response, or a path's points; `answered` is when it came."""

    name: str
    nanoseconds: int
    message: Message
    answer: Any = None
    answered: int = 0


@dataclass
class Recording:
    node: str
    steps: list[Step] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_recording(path: str, robot: Robot, node: str | None) -> Recording:
    transforms, by_node = [], defaultdict[str, list[Step]](list)
    for record in read_bag(path, _WANTED):
        match = _WANTED.fullmatch(record.topic)
        assert match is not None
        if not (name := match["name"]):
            transforms.append(
                Step(record.topic, record.nanoseconds, _decode(path, record, TFMessage))
            )
            continue
        kind = _TOPICS.get(name) or SERVICES[name.removesuffix(EVENTS)].Event
        # Another node's topic may happen to have the same name.
        if record.type_name.split("/")[-1] == kind.__name__:
            by_node[match["node"]].append(
                Step(name, record.nanoseconds, _decode(path, record, kind))
            )
    recordings = [_pair(path, name, steps) for name, steps in by_node.items()]
    chosen = _choose(
        path, [one for one in recordings if any(step.answer for step in one.steps)], robot, node
    )
    chosen.steps = sorted(transforms + chosen.steps, key=lambda step: step.nanoseconds)
    return chosen


def _decode(path: str, record: Record, kind: Any) -> Message:
    try:
        return deserialize_message(record.data, kind)
    except Exception:
        raise FileError(
            f"The bag {path} is damaged: a message on {record.topic} cannot be decoded."
        ) from None


def _pair(path: str, node: str, records: list[Step]) -> Recording:
    recording = Recording(node, [step for step in records if step.name == "obstacles"])
    for service in SERVICES:
        recording.steps += _calls(
            path, service, [one for one in records if one.name == service + EVENTS]
        )
    recording.steps += _paths(records, recording.notes)
    if unanswered := sum(not step.answer and step.name != "obstacles" for step in recording.steps):
        recording.notes.append(
            f"{unanswered} requests have no recorded answer, and are not compared."
        )
    return recording


def _calls(path: str, service: str, events: list[Step]) -> list[Step]:
    served = any(event.message.info.event_type in _SERVER for event in events)
    (asked, answered), calls, pending = _SERVER if served else _CLIENT, [], {}
    for event in events:
        info, request, response = event.message.info, event.message.request, event.message.response
        key = bytes(info.client_gid), info.sequence_number
        if info.event_type == asked:
            if not request:
                raise FileError(
                    f"The bag {path} has calls without their contents. "
                    "Record with introspection:=contents."
                )
            calls.append(Step(service, event.nanoseconds, request[0]))
            pending[key] = calls[-1]
        elif info.event_type == answered and response and key in pending:
            call = pending.pop(key)
            call.answer, call.answered = response[0], event.nanoseconds
    return calls


def _paths(records: list[Step], notes: list[str]) -> list[Step]:
    """The node answers paths in order, so the n-th stream that starts belongs to the n-th path."""
    paths, streams = [step for step in records if step.name in PATHS], list[list[Step]]()
    for step in (step for step in records if step.name == "path_solution"):
        if step.message.index == 0:
            streams.append([step])
        elif streams and streams[-1][0].message.path_id == step.message.path_id:
            streams[-1].append(step)
    waiting = list(paths)
    for stream in streams:
        count = stream[0].message.count
        sizes = [len(elements(one.message)) for one in waiting]
        if count not in sizes:
            notes.append(f"The via-points of path {stream[0].message.path_id} are not in the bag.")
            continue
        place = sizes.index(count)
        waiting[place].answer = [step.message for step in stream]
        waiting[place].answered = stream[0].nanoseconds
        del waiting[: place + 1]
    return paths


def _choose(path: str, recordings: list[Recording], robot: Robot, node: str | None) -> Recording:
    if not recordings:
        raise FileError(
            f"The bag {path} has no request with its answer. Set the node's parameter "
            "introspection to contents, and record with `ros2 bag record --all`."
        )
    fitting = recordings
    if node is not None:
        fitting = [one for one in recordings if one.node.strip("/") == node.strip("/")]
    elif len(recordings) > 1:
        fitting = [one for one in recordings if len(robot.segments) in _segment_counts(one)]
    if len(fitting) != 1:
        names = ", ".join(one.node for one in recordings)
        raise FileError(f"The bag {path} has answers of {names}; choose one with --node.")
    return fitting[0]


def _segment_counts(recording: Recording) -> set[int]:
    solutions = []
    for step in recording.steps:
        if step.name in PATHS:
            solutions += [point.solution for point in step.answer or ()]
        solutions += getattr(step.answer, "solutions", ())
    return {len(solution.configuration.theta) for solution in solutions}
