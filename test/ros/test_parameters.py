import math
import subprocess

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import DescribeParameters, ListParameters

from pcc_ik_ros.api import Robot
from pcc_ik_ros.compiled.compiler import COMPILED
from pcc_ik_ros.ros.parameters import RobotNode
from pcc_ik_ros.ros.transport.client import Client
from test.ros.harness import PCC_IK, Status
from test.support import FIGURE_8, ROOT, UPRIGHT


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "segment_names is missing"),
        ("--ros-args -p segment_names:=[a]", "segments.a.length is missing"),
        ("--robot arm --ros-args -p segments.section1.theta_max:=135", "theta_max_deg"),
        ("--robot arm --ros-args -p folow:=solutions", "nearest known one is follow"),
        ("--robot nothing.yaml", "No robot file"),
        ("--ros-args --params-file nothing.yaml", "nothing.yaml"),
        ("--robot arm --ros-args -p use_sim_time:=7", "use_sim_time"),
    ],
)
def test_a_wrong_parameter_stops_start_up_with_one_message(arguments, words, tmp_path):
    done = subprocess.run(
        [PCC_IK, "serve", *arguments.split()],
        capture_output=True,
        text=True,
        cwd=tmp_path,
        timeout=120,
    )
    (message,) = [
        line
        for line in done.stderr.splitlines()
        if line.startswith("pcc-ik:") and "warning" not in line
    ]
    assert done.returncode == 2 and words in message and "Traceback" not in done.stderr


def test_a_robot_may_come_from_ros_parameters_alone(start):
    node = start(None, "segment_names:=[a]", "segments.a.length:=2", "segments.a.theta_max_deg:=90")
    assert node.solve([0, 0, 2], UPRIGHT).status.code == Status.OK
    assert node.get("segments.a.theta_max") == pytest.approx(math.pi / 2)


def test_ros_own_parser_takes_every_shipped_file():
    with Client() as client:
        for file in (ROOT / "config").glob("*.yaml"):
            node = RobotNode(
                None, context=client.context, cli_args=["--ros-args", "--params-file", str(file)]
            )
            assert node.robot.parameters == Robot.from_yaml(file).parameters
            node.destroy_node()


def test_every_parameter_has_a_description_and_numbers_have_ranges(start, client):
    node = start("needle")
    names = client.call(
        f"{node.name}/list_parameters", ListParameters, ListParameters.Request()
    ).result.names
    own = [name for name in names if name not in ("use_sim_time", "start_type_description_service")]
    request = DescribeParameters.Request(names=own)
    described = dict(
        zip(
            own,
            client.call(
                f"{node.name}/describe_parameters", DescribeParameters, request
            ).descriptors,
            strict=True,
        )
    )
    assert len(own) > 50 and all(one.description for one in described.values())
    assert described["tip.bevel_angle_deg"].floating_point_range[0].to_value == pytest.approx(
        90, abs=0.1
    )
    assert described["segment_names"].read_only and not described["feed"].read_only


def test_a_live_change_is_applied_whole_or_refused_with_the_reason(start):
    node, limit = start("arm"), "segments.section1.theta_max"
    assert node.set({f"{limit}_deg": 60}).successful
    assert node.get(limit) == pytest.approx(math.pi / 3) and len(node.solve().solutions) == 1
    for changes, words in (
        ({limit: 3.0, "segments.section2.length": -1.0}, "segments.section2.length"),
        ({limit: 170.0}, "theta_max_deg"),
        ({"segments.section1.theta_min": 2.0}, "above theta_max"),
        ({limit: 3.0, "base_frame": "other"}, "read-only"),
        ({limit: 3.0, "use_sim_time": "yes"}, "use_sim_time|type"),
        ({"solver.timeot": 1.0}, "solver.timeout"),
        ({"feed": "far"}, "feed"),
    ):
        result = node.set(changes)
        assert not result.successful and any(word in result.reason for word in words.split("|"))
    assert node.get(f"{limit}_deg") == 60 and len(node.solve().solutions) == 1
    assert node.set({limit: None}).successful and len(node.solve().solutions) == 2
    cup = {
        "obstacles.cup.type": "sphere",
        "obstacles.cup.center": FIGURE_8[0].tolist(),
        "obstacles.cup.radius": 0.1,
    }
    assert node.set(cup).successful and node.solve().status.code == Status.IN_COLLISION
    assert node.get("obstacles.cup.radius") == 0.1
    assert node.set(dict.fromkeys(cup)).successful and node.solve().status.code == Status.OK


def test_diagnostics_count_calls_and_failures_by_cause(start, client):
    node = start("arm")
    heard = client.collect("/diagnostics", DiagnosticArray)
    for height in (3, 3, 9, math.nan):
        node.solve([0, 0, height], UPRIGHT)

    def values():
        return {one.key: one.value for one in heard[-1].status[0].values} if heard else {}

    client.wait(lambda: values().get("calls") == "4", "the counts")
    assert [
        values()[f"failures.{name}"] for name in ("UNREACHABLE", "INVALID_REQUEST", "TIMED_OUT")
    ] == ["1", "1", "0"]
    assert (
        values()["compiled"] == str(COMPILED).lower() and float(values()["latency_median_ms"]) > 0
    )
