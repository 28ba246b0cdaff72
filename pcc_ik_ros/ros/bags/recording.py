"""What a bag holds about each node: its requests, each with its answer and what that rested on."""

import json
import re
from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from nav_msgs.msg import Path
from rclpy.serialization import deserialize_message
from trajectory_msgs.msg import JointTrajectory

from pcc_ik_ros import msg
from pcc_ik_ros.model.errors import FileError
from pcc_ik_ros.model.results import Status
from pcc_ik_ros.model.triangles import Triangles
from pcc_ik_ros.ros.bags.storage import Record, read_bag
from pcc_ik_ros.ros.convert import Message, xyz
from pcc_ik_ros.ros.ik.journal import RECORDED
from pcc_ik_ros.ros.ik.services import EVENTS, SERVICES
from pcc_ik_ros.ros.ik.streaming import elements
from pcc_ik_ros.ros.inputs.tf_buffer import nanoseconds

PATHS = ("via_points", "contact_via_points")
TRAJECTORIES = ("trajectory", "actuator_trajectory")
_WANTED = re.compile(f"(?P<node>.*?)/(?P<name>{'|'.join(RECORDED)}|\\w+{EVENTS})")
# Values of ServiceEventInfo.event_type: request and response, as the server and a client see them.
_SERVER, _CLIENT = (1, 2), (0, 3)


class _Heard(NamedTuple):
    """A message, and when the recorder took it."""

    at: int
    message: Message


@dataclass
class Exchange:
    """A request with its `response`, or a path with its `points` in order.

    `asked` and `answered` are the recorder's times. `gap` says why there is nothing to compare.
    """

    interface: str
    asked: int
    request: Message = None
    answered: int = 0
    response: Message = None
    points: list[msg.PathPoint] = field(default_factory=list)
    trajectory: JointTrajectory | None = None
    actuator_trajectory: JointTrajectory | None = None
    inputs: msg.UsedInputs | None = None
    gap: str = ""

    @property
    def answers(self) -> list[Message]:
        return self.points if self.response is None else [self.response]


@dataclass
class Recording:
    """`parameters`, `obstacles` and `clouds` are the versions that the node used, by id and in
    order."""

    node: str
    exchanges: list[Exchange]
    parameters: dict[str, dict[str, object]]
    obstacles: dict[str, msg.ObstacleArray]
    clouds: dict[str, msg.UsedCloud]
    meshes: dict[str, Triangles]


def decode(path: str, record: Record, kind: type) -> Message:
    try:
        return deserialize_message(record.data, kind)
    except Exception:
        raise FileError(
            f"The bag {path} is damaged: a message on {record.topic} cannot be decoded."
        ) from None


def read_recordings(path: str) -> list[Recording]:
    """One for each node that was asked, or that answered, anything."""
    by_node = defaultdict[str, dict[str, list[_Heard]]](lambda: defaultdict(list))
    for record in read_bag(path, _WANTED):
        match = _WANTED.fullmatch(record.topic)
        assert match is not None
        if not record.type_name.startswith(("pcc_ik_ros/", "nav_msgs/", "trajectory_msgs/")):
            continue
        if match["name"] not in RECORDED:
            raise FileError(
                f"This ROS, or this version, cannot read {record.topic} in the bag {path}."
            )
        # Another node's topic may happen to have the same name.
        if record.type_name.split("/")[-1] == (kind := RECORDED[match["name"]]).__name__:
            heard = _Heard(record.nanoseconds, decode(path, record, kind))
            by_node[match["node"]][match["name"]].append(heard)
    ours = {
        node: heard for node, heard in by_node.items() if heard.keys() - {*PATHS, *TRAJECTORIES}
    }
    return [one for node, heard in ours.items() if (one := _recording(path, node, heard)).exchanges]


def _recording(path: str, node: str, heard: dict[str, list[_Heard]]) -> Recording:
    # The journal is latched, so it also tells of what happened before the recording began.
    begun = min(topic[0].at for topic in heard.values())
    exchanges = _paths(heard, begun)
    for service in SERVICES:
        inputs = [one for one in heard["used/calls"] if one.message.interface == service]
        exchanges += _calls(path, service, heard[service + EVENTS], inputs, begun)
    try:
        parameters = {one.id: dict(json.loads(one.json)) for _, one in heard["used/parameters"]}
        used = {mesh.file: mesh for _, one in heard["used/parameters"] for mesh in one.meshes}
        meshes = {
            file: Triangles(np.reshape(mesh.vertices, (-1, 3)), np.reshape(mesh.faces, (-1, 3)))
            for file, mesh in used.items()
        }
    except (ValueError, TypeError):
        raise FileError(f"The bag {path} is damaged: its parameters cannot be read.") from None
    obstacles = {one.id: one.obstacles for _, one in heard["used/obstacles"]}
    clouds = {one.id: one for _, one in heard["used/clouds"]}
    exchanges.sort(key=lambda one: one.asked)
    return Recording(node, exchanges, parameters, obstacles, clouds, meshes)


def _calls(
    path: str, service: str, events: list[_Heard], inputs: list[_Heard], begun: int
) -> list[Exchange]:
    served = any(one.message.info.event_type in _SERVER for one in events)
    asked, answered = _SERVER if served else _CLIENT
    inputs = sorted(inputs, key=lambda one: nanoseconds(one.message.stamp))
    stamps, used = [nanoseconds(one.message.stamp) for one in inputs], set[int]()
    halves = defaultdict[tuple[bytes, int], dict[int, _Heard]](dict)
    for one in events:
        info = one.message.info
        if info.event_type in (asked, answered):
            halves[bytes(info.client_gid), info.sequence_number][info.event_type] = one
    calls = []
    for half in halves.values():
        request, response = half.get(asked), half.get(answered)
        calls.append(call := Exchange(service, min(one.at for one in half.values())))
        since = nanoseconds(request.message.info.stamp) if request else 0
        # The node notes a call's inputs just before it answers.
        if response:
            place = bisect_right(stamps, nanoseconds(response.message.info.stamp)) - 1
        else:
            place = bisect_right(stamps, since)
        if 0 <= place < len(stamps) and stamps[place] >= since and not (response and place in used):
            call.inputs = inputs[place].message
            used.add(place)
        if request is None or response is None:
            call.gap = f"the bag lacks its {'answer' if request else 'request'}"
        elif not (request.message.request and response.message.response):
            call.gap = "it was recorded without its contents; use introspection:=contents"
        else:
            call.request, call.response = request.message.request[0], response.message.response[0]
            call.answered = response.at
    why = "" if events else " (Humble cannot record calls; elsewhere record with --all)"
    return calls + [
        Exchange(service, one.at, gap=f"the node answered it, but the bag lacks the call{why}")
        for place, one in enumerate(inputs)
        if place not in used and stamps[place] >= begun
    ]


def _streams(points: list[_Heard]) -> list[Exchange]:
    """Bags store points out of order. A node that restarts uses the same ids again."""
    latest: dict[int, dict[int, _Heard]] = {}
    groups: list[dict[int, _Heard]] = []
    for one in points:
        point, group = one.message, latest.get(one.message.path_id)
        if (
            not group
            or point.index in group
            or next(iter(group.values())).message.count != point.count
        ):
            groups.append(group := {})
            latest[point.path_id] = group
        group[point.index] = one
    streams = []
    for group in groups:
        first = min(one.at for one in group.values())
        ordered = [group[index].message for index in sorted(group)]
        streams.append(Exchange("stream", first, answered=first, points=ordered))
    return streams


def _fits(path: Message, points: list[msg.PathPoint]) -> bool:
    """Whether these can be the path's points, as far as that shows without its frame."""
    usable = [one for one in points if one.status.code == Status.OK and one.index < one.count]
    for point in usable[:1] + usable[-1:]:
        via = elements(path)[point.index]
        frames = {path.header.frame_id, via.header.frame_id if isinstance(path, Path) else ""}
        wanted = via.pose.position if isinstance(path, Path) else via.point
        miss = np.linalg.norm(np.subtract(xyz(wanted), xyz(point.solution.tip_pose.position)))
        if frames <= {"", point.header.frame_id} and miss > point.solution.position_error + 1e-6:
            return False
    return True


def _paths(heard: dict[str, list[_Heard]], begun: int) -> list[Exchange]:
    noted, streams = list(heard["used/paths"]), _streams(heard["path_solution"])
    sent = sorted(((one, name) for name in PATHS for one in heard[name]), key=lambda one: one[0].at)
    for stream in streams:
        first = stream.points[0]
        own = [
            one
            for one in noted
            if (one.message.path_id, len(one.message.poses) + len(one.message.contacts))
            == (first.path_id, first.count)
        ]
        if own:
            nearest = min(
                own, key=lambda one: abs(nanoseconds(one.message.inputs.stamp) - stream.asked)
            )
            noted = [one for one in noted if one is not nearest]
            used = nearest.message
            stream.interface, stream.inputs = used.inputs.interface, used.inputs
            stream.request = Path(header=used.header, poses=used.poses)
            if stream.interface != "via_points":
                stream.request = msg.ContactPath(header=used.header, contacts=used.contacts)
            continue
        same = [k for k, (one, _) in enumerate(sent) if len(elements(one.message)) == first.count]
        # The recorder may take the path a little after its first point.
        likely = [
            k
            for k in same
            if sent[k][0].at < stream.asked + 5e9 and _fits(sent[k][0].message, stream.points)
        ]
        if likely := likely or [k for k in same if sent[k][0].at < stream.asked]:
            (stream.asked, stream.request), stream.interface = sent.pop(likely[0])
        else:
            stream.gap = f"the via-points of path {first.path_id} are not in the bag"
    lost = [
        (one.at, one.message.inputs.interface)
        for one in noted
        if nanoseconds(one.message.inputs.stamp) >= begun
    ]
    lost += [] if heard["used/parameters"] else [(one.at, name) for one, name in sent]
    unanswered = [Exchange(name, at, gap="the bag has none of its points") for at, name in lost]
    strays = [one for name in TRAJECTORIES for one in _attach(name, heard[name], streams)]
    return streams + unanswered + strays


def _attach(name: str, trajectories: list[_Heard], streams: list[Exchange]) -> list[Exchange]:
    """Give each trajectory to the stream that has its times. Returns those that fit none."""
    strays = []
    for at, trajectory in trajectories:
        times = {nanoseconds(point.time_from_start) for point in trajectory.points}
        # The actuators' times may all be later, by a lead-in.
        is_shifted = name == "actuator_trajectory"
        fitting = [
            one
            for one in streams
            if getattr(one, name) is None
            and one.points[0].status.code == Status.OK
            and one.points[0].fraction == 1
            and all(
                is_shifted or nanoseconds(point.time_from_start) in times
                for point in one.points[-2:]
                if point.status.code == Status.OK
            )
        ]
        if fitting:
            setattr(min(fitting, key=lambda one: abs(one.answered - at)), name, trajectory)
        else:
            strays.append(Exchange(name, at, gap="the bag lacks the points of its path"))
    return strays
