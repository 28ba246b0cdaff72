import json
import shutil
import subprocess

import psutil
import pytest
from tf2_msgs.msg import TFMessage

from pcc_ik_ros import msg, srv
from pcc_ik_ros.ros.bags import Recorder
from test.ros.harness import PCC_IK, Status, ball, path, pose_request, transform
from test.support import FIGURE_8, ROOT, line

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


def test_obstacles_and_transforms_are_replayed_in_their_order(start, client, tmp_path):
    node, recorder = start("arm", "tf_timeout:=5"), Recorder(client)
    assert node.set({"introspection": "contents"}).successful
    points = node.collect("path_solution", msg.PathPoint)
    for topic, kind in (
        (f"{node.name}/obstacles", msg.ObstacleArray),
        (f"{node.name}/via_points", type(path([]))),
        ("/tf", TFMessage),
    ):
        client.advertise(topic, kind)
        recorder.add(topic, kind)
    recorder.add(f"{node.name}/path_solution", msg.PathPoint)
    recorder.add(f"{node.name}/solve_pose/_service_event", srv.SolvePose.Event)
    early = client.service(f"{node.name}/solve_pose", srv.SolvePose).call_async(
        pose_request(*FIGURE_8, frame="cart", seconds=5)
    )
    for send, code in (
        (
            lambda: client.publish("/tf", transform("base_link", "cart", [0.1, 0, 0], seconds=5)),
            Status.OK,
        ),
        (
            lambda: node.publish("obstacles", ball(FIGURE_8[0], 0.2, frame="cart")),
            Status.IN_COLLISION,
        ),
        (
            lambda: client.publish("/tf", transform("base_link", "cart", [0, 5, 0], seconds=6)),
            Status.OK,
        ),
    ):
        client.linger(0.3)
        send()
        client.linger(0.5)
        assert node.solve().status.code == code
    node.stream(points, path(line(4)))
    client.linger(0.5)
    recorder.write(tmp_path / "bag", "mcap")
    assert early.result().status.code == Status.OK
    assert "4 calls and 1 paths replayed, 0 differences" in pcc_ik(
        "replay", tmp_path / "bag", "--robot", "arm"
    )
    recorder.records = [one for one in recorder.records if not one.topic.endswith("obstacles")]
    recorder.write(tmp_path / "less", "mcap")
    assert "recorded IN_COLLISION, now OK" in pcc_ik(
        "replay", tmp_path / "less", "--robot", "arm", code=1
    )
