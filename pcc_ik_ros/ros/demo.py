"""Starts real nodes, and uses them as a client would."""

import re
import subprocess
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path as FilePath

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path

from pcc_ik_ros import msg, srv
from pcc_ik_ros.kinematics.body import body_of
from pcc_ik_ros.kinematics.forward import Kinematics, forward_kinematics
from pcc_ik_ros.kinematics.limits import project
from pcc_ik_ros.model.configuration import PHI, THETA, Configuration
from pcc_ik_ros.model.results import Result, Status
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.planning.warm_up import warm_up
from pcc_ik_ros.ros import convert
from pcc_ik_ros.ros.ik.journal import RECORDED
from pcc_ik_ros.ros.ik.services import CAN_INTROSPECT, NO_INTROSPECTION
from pcc_ik_ros.ros.ik.streaming import is_last
from pcc_ik_ros.ros.inputs.tf_buffer import nanoseconds
from pcc_ik_ros.ros.transport.client import Client, NoAnswerError, node_process
from pcc_ik_ros.ros.transport.discovery import isolate

_VIA_POINTS = 20


@dataclass
class Show:
    """What one node answered."""

    name: str
    robot: Robot
    target: Kinematics
    pose: Result
    contact: Result
    path: Result

    @property
    def succeeded(self) -> bool:
        return all(one.status == Status.OK for one in (self.pose, self.contact, self.path))


def run_demo(
    robot_files: list[str], bag: str | None, storage: str, say: Callable[[str], None]
) -> list[Show]:
    """Each robot's node gets a namespace named after its file."""
    robots = {file: Robot.from_yaml(file) for file in robot_files}
    names = {
        file: re.sub(r"^(?=[^A-Za-z])", "robot", re.sub(r"[^A-Za-z0-9]+", "_", FilePath(file).stem))
        for file in robots
    }
    if bag:
        from pcc_ik_ros.ros.bags.recorder import Recorder
        from pcc_ik_ros.ros.bags.storage import check_new_folder

        check_new_folder(bag)
        if not CAN_INTROSPECT:
            say(NO_INTROSPECTION)
    # Compiled here once, the solvers are in the cache for every node.
    warm_up()
    isolate()
    with ExitStack() as stack:
        processes, flags = {}, ["--await-recorder"] * bool(bag)
        if bag:
            topics = {
                f"/{name}/pcc_ik/{end}": kind
                for name in names.values()
                for end, kind in RECORDED.items()
            }
            stack.enter_context(Recorder(bag, storage, lambda: topics, say))
        for file, name in names.items():
            say(f"Starting the node /{name}/pcc_ik.")
            arguments = ["-r", f"__ns:=/{name}", "-r", "/tf:=tf", "--log-level", "warn"]
            processes[file] = stack.enter_context(node_process(file, *arguments, flags=flags))
        client, shows = stack.enter_context(Client()), []
        for file, name in names.items():
            _await_node(client, f"/{name}/pcc_ik", processes[file])
            shows.append(_show(client, name, robots[file]))
    return shows


def _await_node(client: Client, node: str, process: subprocess.Popen[bytes]) -> None:
    def is_up() -> bool:
        if process.poll() is not None:
            raise NoAnswerError(f"The node {node} ended with code {process.returncode}; see above.")
        return any(
            name == f"{node}/solve_pose" for name, _ in client.node.get_service_names_and_types()
        )

    client.wait(is_up, f"the node {node}", 600.0)


def _shape_at(robot: Robot, share: float) -> Kinematics:
    """A shape well inside the limits, which sweeps round as `share` goes from 0 to 1."""
    body, count = body_of(robot), len(robot.segments)
    low, high, order = body.low[:, :count], body.high[:, :count], np.arange(count)
    shares = np.full(low.shape, 0.35 + 0.2 * share)
    shares[THETA] = 0.4 + 0.08 * (order % 3) - 0.15 * share
    shares[PHI] = (0.05 + 0.17 * order) % 0.7 + 0.25 * share
    state = low + shares * (high - low)
    project(body, state)
    return forward_kinematics(robot, Configuration.from_state(state))


def _show(client: Client, name: str, robot: Robot) -> Show:
    node, shapes = (
        f"/{name}/pcc_ik",
        [_shape_at(robot, at) for at in np.linspace(0, 1, _VIA_POINTS)],
    )
    pose, contact = srv.SolvePose.Request(), srv.SolveContact.Request()
    pose.target.pose = convert.pose_message(shapes[0].position, shapes[0].quaternion_xyzw)
    contact.point.point = pose.target.pose.position
    convert.put_xyz(contact.normal, shapes[0].bevel)
    topic, path = _path(robot, shapes)
    points = client.collect(f"{node}/path_solution", msg.PathPoint)
    results = []
    for service, kind, request in (
        ("solve_pose", srv.SolvePose, pose),
        ("solve_contact", srv.SolveContact, contact),
    ):
        answer = client.call(f"{node}/{service}", kind, request)
        solutions = [convert.read_solution(robot, one) for one in answer.solutions]
        results.append(Result(Status(answer.status.code), answer.status.message, solutions))
    client.publish(f"{node}/{topic}", path)
    client.wait(lambda: points and is_last(points[-1]), "the path's points", 600.0)
    last, usable = points[-1], [one for one in points if one.status.code == Status.OK]
    text = last.status.message
    if last.status.code == Status.OK:
        text = f"{len(points)} points, lasting {nanoseconds(last.time_from_start) / 1e9:.2f} s."
    streamed = Result(
        Status(last.status.code),
        text,
        [convert.read_solution(robot, one.solution) for one in usable],
    )
    return Show(name, robot, shapes[0], results[0], results[1], streamed)


def _path(robot: Robot, shapes: list[Kinematics]) -> tuple[str, Path | msg.ContactPath]:
    """Contacts for a robot with a bevel, poses for any other."""
    poses = [convert.pose_message(shape.position, shape.quaternion_xyzw) for shape in shapes]
    if not robot.bevel_angle:
        return "via_points", Path(poses=[PoseStamped(pose=pose) for pose in poses])
    path = msg.ContactPath(contacts=[msg.Contact(point=pose.position) for pose in poses])
    for contact, shape in zip(path.contacts, shapes, strict=True):
        convert.put_xyz(contact.normal, shape.bevel)
    return "contact_via_points", path
