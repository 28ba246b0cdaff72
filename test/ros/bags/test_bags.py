import json
import re
import shutil
import sqlite3
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import psutil
import pytest
import yaml
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import JointState
from tf2_msgs.msg import TFMessage

from pcc_ik_ros import api, msg, srv
from pcc_ik_ros.ros.bags.compare import differences
from pcc_ik_ros.ros.bags.recorder import Recorder
from pcc_ik_ros.ros.bags.storage import BagWriter, read_bag
from pcc_ik_ros.ros.ik.journal import RECORDED as TOPICS
from pcc_ik_ros.ros.transport.client import Client
from test.ros.harness import PCC_IK, Node, Status, ball, path, pose_request, transform
from test.support import FIGURE_8, ROOT, line, many

RECORDED = ROOT / "test" / "data" / "demo_bag"


def pcc_ik(*words, code=0):
    done = subprocess.run([PCC_IK, *map(str, words)], capture_output=True, text=True, timeout=600)
    assert done.returncode == code and "Traceback" not in done.stderr, done.stdout + done.stderr
    return done.stderr if code == 2 else done.stdout


@pytest.mark.parametrize("robot", ["arm", "needle"])
def test_the_recorded_bag_still_replays(robot):
    report = json.loads(pcc_ik("replay", RECORDED, "--robot", robot, "--json"))
    assert report == {
        "node": f"/{robot}/pcc_ik",
        "calls": 2,
        "paths": 1,
        "differences": [],
        "notes": [],
    }


def test_a_changed_robot_fails_and_each_difference_is_named(tmp_path):
    changed = tmp_path / "changed.yaml"
    changed.write_text(
        (ROOT / "config" / "needle.yaml").read_text().replace("length: 0.003", "length: 0.0031")
    )
    report = pcc_ik("replay", RECORDED, "--robot", changed, code=1)
    assert "solve_contact 1: solutions[0].configuration.feed: recorded" in report
    assert "contact_via_points 1: point[0].solution" in report


def test_the_demo_answers_draws_records_and_leaves_nothing_running(tmp_path):
    before = set(psutil.pids())
    text = pcc_ik(
        "demo", "--plot", tmp_path / "a.png", "--bag", tmp_path / "bag", "--storage", "sqlite3"
    )
    assert text.count(": OK.") == 6 and (tmp_path / "a.png").stat().st_size > 50_000
    new = [one for one in psutil.process_iter(["cmdline"]) if one.pid not in before]
    assert not [one for one in new if "__ns:=/needle" in (one.info["cmdline"] or ())]
    assert "0 differences" in pcc_ik("replay", tmp_path / "bag", "--robot", "needle")
    assert "4 calls and 2 paths replayed" in pcc_ik("replay", tmp_path / "bag", "--strict")
    assert "exists already" in pcc_ik("demo", "--bag", tmp_path / "bag", code=2)
    (storage,) = (tmp_path / "bag").glob("*.db3")
    storage.write_bytes(storage.read_bytes()[:-30_000])
    assert "truncated" in pcc_ik("replay", tmp_path / "bag", "--robot", "arm", code=2)


def test_a_truncated_or_missing_bag_gets_a_clear_message(tmp_path):
    (storage,) = shutil.copytree(RECORDED, tmp_path / "bag").glob("*.mcap")
    storage.write_bytes(storage.read_bytes()[:20_000])
    assert "truncated" in pcc_ik("replay", storage.parent, "--robot", "arm", code=2)
    assert "no bag" in pcc_ik("replay", tmp_path / "nothing", "--robot", "arm", code=2)
    assert "--node" in pcc_ik("replay", RECORDED, "--robot", "arm", "--node", "/other", code=2)
    assert "give --robot" in pcc_ik("replay", RECORDED, code=2)


def rewritten(bag, folder, edit, storage="mcap"):
    """A copy of a bag with its list of records edited."""
    writer, records = (
        BagWriter(str(folder), storage),
        edit(list(read_bag(str(bag), re.compile(".*")))),
    )
    for topic, name in {one.topic: one.type_name for one in records}.items():
        writer.add_topic(topic, name, bytes(32), False)
    for one in records:
        writer.write(one.topic, one.nanoseconds, one.data)
    writer.close()
    return folder


def without(*words):
    return lambda records: [one for one in records if not any(word in one.topic for word in words)]


def overheard(client, topic, kind):
    """Wait until the recorder listens too, so that the bag is whole without its journal."""
    publisher = client.advertise(topic, kind)
    client.wait(
        lambda: publisher.get_subscription_count() >= 2 + topic.endswith("obstacles"), topic
    )
    client.linger(0.5)


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    """Recorded by the node itself: transforms, one of them late, obstacles and two paths."""
    folder = tmp_path_factory.mktemp("session")
    with Client() as client:
        node = Node(client, folder, "arm", "tf_timeout:=5", flags=["--record", "bag"]).ready()
        try:
            points = node.collect("path_solution", msg.PathPoint)
            overheard(client, f"{node.name}/via_points", TOPICS["via_points"])
            overheard(client, f"{node.name}/obstacles", msg.ObstacleArray)
            overheard(client, "/tf", TFMessage)
            early = client.service(f"{node.name}/solve_pose", srv.SolvePose).call_async(
                pose_request(*FIGURE_8, frame="cart", seconds=5)
            )
            for topic, message, code in (
                ("/tf", transform("base_link", "cart", [0.1, 0, 0], seconds=5), Status.OK),
                (f"{node.name}/obstacles", ball(FIGURE_8[0], 0.2, "cart"), Status.IN_COLLISION),
                ("/tf", transform("base_link", "cart", [0, 5, 0], seconds=6), Status.OK),
            ):
                client.linger(0.3)
                client.publish(topic, message)
                client.linger(0.5)
                assert node.solve().status.code == code
            node.stream(points, path(line(4)))
            node.stream(points, path(line(many(1000))))
            assert early.result().status.code == Status.OK
        finally:
            assert node.stop() == 0, node.log
    return folder / "bag"


def test_a_node_records_all_that_its_replay_needs(session, tmp_path):
    whole = "4 calls and 2 paths replayed, 0 differences."
    assert whole in pcc_ik("replay", session, "--strict")
    unheard = rewritten(session, tmp_path / "bag", without("/tf", "pcc_ik/obstacles", "via_points"))
    assert whole in pcc_ik("replay", unheard, "--strict")


def test_without_a_journal_obstacles_and_transforms_are_replayed_in_their_order(session, tmp_path):
    def shuffled(records):
        records = without("/used/")(records)
        points = [k for k, one in enumerate(records) if one.topic.endswith("path_solution")]
        moved = [records[k].data for k in np.random.default_rng(81).permutation(points)]
        for k, data in zip(points, moved, strict=True):
            records[k] = records[k]._replace(data=data)
        return records

    bag = rewritten(session, tmp_path / "bag", shuffled, "sqlite3")
    # As Kilted's recorder leaves it for a service.
    with sqlite3.connect(next(bag.glob("*.db3"))) as database:
        database.execute(
            "UPDATE message_definitions SET encoding = '' WHERE topic_type LIKE '%Event'"
        )
    assert "4 calls and 2 paths replayed, 0 differences." in pcc_ik(
        "replay", bag, "--robot", "arm", "--strict"
    )
    less = rewritten(session, tmp_path / "less", without("/used/", "obstacles"))
    report = pcc_ik("replay", less, "--robot", "arm", code=1)
    assert (
        "recorded IN_COLLISION, now OK" in report and "had obstacles that the bag lacks" in report
    )


def test_what_cannot_be_compared_is_counted_and_fails_a_strict_replay(session, tmp_path):
    def thinned(records):
        events = [one for one in records if one.topic.endswith("solve_pose/_service_event")]
        points = [one for one in records if one.topic.endswith("path_solution")]
        noted = [one for one in records if one.topic.endswith(("used/paths", "via_points"))]
        return [one for one in records if one not in (events[-1], points[-2], *noted[:2])]

    bag, junit = rewritten(session, tmp_path / "bag", thinned), tmp_path / "out.xml"
    report = pcc_ik("replay", bag, "--junit", junit)
    assert "3 calls and 1 paths replayed, 0 differences; 3 could not be" in report
    for words in ("lacks its answer", "via-points of path 1 are not", f"only {many(1000) - 1} of"):
        assert words in report
    counts = ElementTree.parse(junit).getroot().attrib
    assert (counts["tests"], counts["failures"], counts["skipped"]) == ("6", "0", "3")
    assert (
        json.loads(pcc_ik("replay", bag, "--strict", "--json", "--junit", junit, code=1))[
            "not_compared"
        ]
        == 3
    )
    assert len(ElementTree.parse(junit).findall("testcase/failure")) == 3
    empty = rewritten(session, tmp_path / "empty", without("_event", "path_solution"))
    assert "0 calls and 0 paths" in pcc_ik("replay", empty, code=1)


def test_a_changed_trajectory_is_a_difference(session, tmp_path):
    def changed(records):
        k = next(k for k, one in enumerate(records) if one.topic.endswith("trajectory"))
        trajectory = deserialize_message(records[k].data, TOPICS["trajectory"])
        trajectory.points[1].velocities[0] += 0.1
        records[k] = records[k]._replace(data=serialize_message(trajectory))
        return records

    report = pcc_ik("replay", rewritten(session, tmp_path / "bag", changed), code=1)
    assert "via_points 1: trajectory.points[1].velocities[0]" in report


def test_a_bag_begun_late_replays_live_changes_and_measured_starts(start, client, tmp_path, arm):
    node = start(
        "arm", "introspection:=contents", "follow:=joint_states", "joint_states_max_age:=600"
    )
    points = node.collect("path_solution", msg.PathPoint)
    node.publish("obstacles", ball([2, 0, 1]))
    client.wait(lambda: node.solve().solutions[0].clearance < np.inf, "the obstacles")
    assert node.set({"segments.section1.length": 1.05}).successful
    topics = {f"{node.name}/{name}": kind for name, kind in TOPICS.items()}
    topics[f"{node.namespace}/joint_states"] = JointState
    with Recorder(str(tmp_path / "bag"), "mcap", lambda: topics, print) as recorder:
        latched = {f"{node.name}/used/{name}" for name in ("parameters", "obstacles", "calls")}
        client.wait(lambda: latched <= recorder.heard, "the recorder to hear the node")
        client.linger(1.5)
        assert node.solve().status.code == Status.OK
        assert node.stream(points, path(line(3)))[0].status.code == Status.INVALID_REQUEST
        client.publish(
            f"{node.namespace}/joint_states",
            JointState(name=api.joint_names(arm), position=[0.1] * 6),
        )
        assert node.set({"segments.section2.length": 0.98}).successful
        client.linger(0.5)
        assert (
            node.solve().status.code
            == node.stream(points, path(line(3)))[0].status.code
            == Status.OK
        )
    assert "2 calls and 2 paths replayed, 0 differences." in pcc_ik(
        "replay", tmp_path / "bag", "--strict"
    )
    assert "solve_pose 1: solutions" in pcc_ik("replay", tmp_path / "bag", "--robot", "arm", code=1)


def test_without_a_journal_measured_joint_states_are_replayed(start, client, tmp_path, arm):
    robot = tmp_path / "robot.yaml"
    robot.write_text(
        (ROOT / "config" / "arm.yaml").read_text()
        + "    follow: joint_states\n    joint_states_max_age: 600\n"
    )
    node = start(str(robot), flags=["--record", "bag"])
    overheard(client, f"{node.name}/via_points", TOPICS["via_points"])
    overheard(client, f"{node.namespace}/joint_states", JointState)
    client.publish(
        f"{node.namespace}/joint_states", JointState(name=api.joint_names(arm), position=[0.1] * 6)
    )
    points = node.stream(node.collect("path_solution", msg.PathPoint), path(line(3)))
    assert points[0].time_from_start.sec > 0 and node.stop() == 0
    bag = rewritten(tmp_path / "bag", tmp_path / "plain", without("/used/"))
    assert pcc_ik("replay", bag, "--robot", robot).startswith(node.name)
    less = rewritten(bag, tmp_path / "less", without("joint_states"))
    assert "joint states that the bag lacks" in pcc_ik("replay", less, "--robot", robot, code=1)


def test_a_ros_without_introspection_records_the_paths_and_says_so(start, tmp_path):
    humble = "import rclpy.service; del rclpy.service.Service.configure_introspection"
    node = start("arm", flags=["--record", "bag", "--storage", "sqlite3"], prelude=humble)
    node.stream(node.collect("path_solution", msg.PathPoint), path(line(3)))
    assert node.solve().status.code == Status.OK
    assert node.stop() == 0 and "service calls cannot be" in node.log
    report = pcc_ik("replay", tmp_path / "bag")
    assert "0 calls and 1 paths replayed" in report and "Humble cannot record calls" in report
    assert "exists already" in pcc_ik(
        "serve", "--robot", "arm", "--record", tmp_path / "bag", code=2
    )


def test_the_recorders_queue_settings_cover_every_answer():
    settings = yaml.safe_load((ROOT / "config" / "record_qos.yml").read_text())
    assert set(settings) == {f"/pcc_ik/{name}" for name in TOPICS if "via_points" not in name}
    assert {one["history"] for one in settings.values()} == {"keep_all"}


def test_the_path_client_waits_for_the_node_and_not_for_a_recorder(start, client):
    client.node.create_subscription(TOPICS["via_points"], "/late/pcc_ik/via_points", print, 1)
    command = [
        sys.executable,
        ROOT / "examples" / "path_client.py",
        "--ros-args",
        "-r",
        "__ns:=/late",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as example:
        client.wait(lambda: client.node.count_publishers("/late/pcc_ik/via_points"), "the example")
        client.linger(1.5)
        start("arm", namespace="/late")
        assert example.communicate(timeout=120)[0].count("theta") == 11


def test_an_answer_may_become_exhaustive_but_not_cease_to_be():
    sure, unsure = (srv.SolvePose.Response(exhaustive=flag) for flag in (True, False))
    assert not list(differences(unsure, sure, 0.0))
    assert list(differences(sure, unsure, 0.0)) == ["exhaustive: recorded True, now False"]
