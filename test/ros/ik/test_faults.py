import signal
import subprocess
import sys
from array import array
from importlib import import_module

import numpy as np
import psutil
import pytest
from geometry_msgs.msg import PointStamped, PoseStamped
from nav_msgs.msg import Path
from sensor_msgs.msg import JointState
from tf2_msgs.msg import TFMessage

from benchmarks.reference import Shapes, transforms, within_limits
from pcc_ik_ros import msg, srv
from pcc_ik_ros.ros.convert import read_configuration, xyz
from pcc_ik_ros.ros.ik.services import SERVICES
from pcc_ik_ros.ros.transport.client import Client
from test.ros.harness import Status, pose_request
from test.support import FIGURE_8, ROOT, many, needs_speed

ODD_NUMBERS = [np.nan, np.inf, -np.inf, 1e308, -1e99, 1e30, 5e-324, -1.0, 1e-12]
ODD_TEXTS = ["/", "base_link", "tip", "//a b", "é\n" * 300, "feed", "section1_bend_x"]


def generated(message, rng, oddness):
    """Fill a message with plausible values, of which a share are odd."""

    def value(kind, name):
        odd = rng.random() < oddness
        if kind == "double":
            plausible = (
                0.0
                if "toler" in name or name in ("feed", "step", "angle_step")
                else rng.uniform(0, 1.2)
            )
            return float(rng.choice(ODD_NUMBERS) if odd else plausible)
        if kind == "string":
            return str(rng.choice(ODD_TEXTS)) if odd else ""
        if kind == "boolean":
            return bool(rng.random() < 0.3)
        if "/" not in kind:
            extremes = {
                "uint8": [4, 255],
                "uint32": [1, 2**32 - 1],
                "int32": [-(2**31), 2**31 - 1],
            }[kind]
            return int(rng.choice(extremes) if odd else rng.integers(3) if kind == "uint8" else 0)
        package, type_name = kind.split("/")
        return generated(getattr(import_module(f"{package}.msg"), type_name)(), rng, oddness)

    for name, kind in message.get_fields_and_field_types().items():
        if kind.startswith("sequence<"):
            usual = 0 if name in ("length", "passive_length") else 3
            items = [
                value(kind[9:-1], name)
                for _ in range(rng.integers(5) if rng.random() < oddness else usual)
            ]
            setattr(message, name, array("d", items) if kind == "sequence<double>" else items)
        else:
            setattr(message, name, value(kind, name))
    return message


def test_no_generated_request_is_fatal_or_wrongly_ok(start, arm):
    node, rng, codes = (
        start("arm", "tf_timeout:=0", "follow:=joint_states"),
        np.random.default_rng(51),
        set(),
    )
    for service, kind in SERVICES.items():
        for _ in range(many(300)):
            request = generated(kind.Request(), rng, rng.choice([0.02, 0.1, 0.5]))
            if service == "plan_path":
                request.poses, request.contacts = (
                    (request.poses, []) if rng.random() < 0.5 else ([], request.contacts)
                )
            answer = node.call(service, request)
            codes.add(answer.status.code)
            if answer.status.code != Status.OK or service not in ("solve_pose", "solve_contact"):
                continue
            point = request.target.pose.position if service == "solve_pose" else request.point.point
            for solution in answer.solutions:
                shapes = Shapes.of(read_configuration(solution.configuration))
                miss = np.linalg.norm(transforms(arm, shapes)[0, :3, 3] - xyz(point))
                assert (
                    within_limits(arm, shapes).all()
                    and miss <= (request.options.position_tolerance or 3e-3) + 1e-14
                )
    assert Status.INVALID_REQUEST in codes and not codes & {Status.UNSET, Status.INTERNAL_ERROR}


@pytest.mark.parametrize("follow", ["solutions", "joint_states"])
def test_no_generated_message_is_fatal(start, client, follow):
    node, rng = start("arm", "tf_timeout:=0", f"follow:={follow}"), np.random.default_rng(52)
    topics = {
        f"{node.name}/via_points": Path,
        f"{node.name}/contact_via_points": msg.ContactPath,
        f"{node.name}/target_pose": PoseStamped,
        f"{node.name}/obstacles": msg.ObstacleArray,
        f"{node.namespace}/clicked_point": PointStamped,
        "/tf": TFMessage,
    }
    if follow == "joint_states":
        topics[f"{node.namespace}/joint_states"] = JointState
    for _ in range(many(200)):
        for topic, kind in topics.items():
            client.publish(topic, generated(kind(), rng, rng.choice([0.02, 0.1, 0.5])))
        client.linger(0.01)
    node.publish("obstacles", msg.ObstacleArray())
    assert (
        len(
            client.wait(
                lambda: (
                    (one := node.solve()).solutions and one.solutions[0].clearance == np.inf and one
                ),
                "a clean answer",
            ).solutions
        )
        == 2
    )
    assert "ERROR" not in node.log and "RuntimeWarning" not in node.log


def test_clients_that_die_mid_call_do_no_harm(start):
    node = start("arm", "tf_timeout:=0.5")
    code = f"""
import os
from test.ros.harness import *
from pcc_ik_ros.ros.transport.client import Client
client = Client()
service = client.service("{node.name}/solve_pose", srv.SolvePose)
calls = [service.call_async(pose_request(*FIGURE_8, frame=frame)) for frame in ("moon", "") * 10]
client.wait(calls[1].done, "the first answer")
os.kill(os.getpid(), 9)"""
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, timeout=120).returncode == -9
    node.client.linger(0.7)
    assert node.solve().status.code == Status.OK


def test_first_calls_of_fresh_clients_and_bursts_are_all_answered(start, client):
    node = start("arm")
    name, request = f"{node.name}/solve_pose", pose_request(*FIGURE_8)
    for _ in range(20):
        with Client() as fresh:
            assert fresh.call(name, srv.SolvePose, request, 20).status.code == Status.OK
    burst = [client.service(name, srv.SolvePose).call_async(request) for _ in range(many(900))]
    client.wait(lambda: all(call.done() for call in burst), "the burst")
    assert {call.result().status.code for call in burst} == {Status.OK}


def test_a_node_restarts_after_sigkill(start):
    first = start("arm")
    answer = first.solve()
    assert first.stop(signal.SIGKILL) == -9
    second = start("arm", namespace=first.namespace)
    with Client() as second.client:
        assert second.solve() == answer


@needs_speed
def test_a_signal_while_compiling_exits_cleanly(start, client, tmp_path):
    other_processor = {"PCC_IK_CACHE_DIR": str(tmp_path), "NUMBA_CPU_NAME": "generic"}
    node = start("arm", wait=False, environment=other_processor)
    client.wait(lambda: "Compiling" in node.log, "compiling to begin")
    assert node.stop(signal.SIGINT) == 0 and "Traceback" not in node.log and "Ready" not in node.log


@needs_speed
def test_the_first_start_compiles_nothing_even_with_no_home_to_write_to(start, tmp_path):
    # Below a plain file no folder can be made, not even by root.
    (tmp_path / "file").touch()
    names = ("HOME", "XDG_CACHE_HOME", "PCC_IK_CACHE_DIR", "ROS_HOME")
    # The checkout may have been edited since the install, so it is taken off the path.
    as_installed = "import pcc_ik_ros; del pcc_ik_ros.__path__[:-1]"
    node = start(
        "arm", environment=dict.fromkeys(names, str(tmp_path / "file")), prelude=as_installed
    )
    assert len(node.solve().solutions) == 2
    assert "Compiling" not in node.log and "Cannot write" not in node.log


def test_a_stalled_client_delays_no_other_and_gets_its_replies_later(start, client):
    node, count = start("arm"), many(300)
    code = f"""
import os, signal
from test.ros.harness import *
from pcc_ik_ros.ros.transport.client import Client
client = Client()
service = client.service("{node.name}/solve_pose", srv.SolvePose)
client.call("{node.name}/solve_pose", srv.SolvePose, pose_request(*FIGURE_8))
calls = [service.call_async(pose_request(*FIGURE_8)) for _ in range({count})]
os.kill(os.getpid(), signal.SIGSTOP)
client.wait(lambda: all(call.done() for call in calls), "the replies")"""
    client.service(f"{node.name}/solve_pose", srv.SolvePose)
    stalled = psutil.Popen([sys.executable, "-c", code], cwd=ROOT)
    try:
        client.wait(lambda: stalled.status() == psutil.STATUS_STOPPED, "the client to stall")
        assert {node.solve().status.code for _ in range(count)} == {Status.OK}
        stalled.resume()
        assert stalled.wait(90) == 0
    finally:
        if stalled.poll() is None:
            stalled.kill()
