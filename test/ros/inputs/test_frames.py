import contextlib

import numpy as np
import pytest
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import JointState
from tf2_msgs.msg import TFMessage

from pcc_ik_ros import api, msg, srv
from pcc_ik_ros.ros.convert import xyz, xyzw
from pcc_ik_ros.ros.inputs import tf_buffer
from pcc_ik_ros.ros.inputs.frames import latched
from test.ros.harness import (
    Status,
    ball,
    contact_request,
    frames_with,
    path,
    pose_request,
    stamped,
    tip_of,
    transform,
)
from test.support import FIGURE_8, TILTED, UPRIGHT, line

POSITION = {"quaternion": UPRIGHT, "goal": srv.SolvePose.Request.POSITION}


def test_tf_has_every_frame_of_the_latest_answer_for_two_robots(start, client, needle):
    arm_node, needle_node = (
        start("arm", "frame_prefix:=left/"),
        start("needle", "frame_prefix:=right/"),
    )
    heard, point, normal = client.collect("/tf", TFMessage), [0.02, 0, 0.08], [1, 0, 0.2]
    assert len(frames_with(client, heard, "left/tip", [0, 0, 3])) == 8
    needle_node.call("solve_contact", contact_request(point, normal))
    arm_node.solve()
    frames_with(client, heard, "left/tip", FIGURE_8[0])
    links = frames_with(client, heard, "right/tip", point)
    wanted = api.forward_kinematics(
        needle, api.solve_contact(needle, point, normal).solutions[0].configuration
    )
    assert list(links) == [f"right/{name}" for name in wanted.frames]
    for link, frame in zip(links.values(), wanted.frames.values(), strict=True):
        assert link.header.frame_id == "right/base_link"
        assert xyz(link.transform.translation) + xyzw(link.transform.rotation) == pytest.approx(
            np.hstack(frame)
        )
    client.linger(0.5)
    stamps = [
        Time.from_msg(one.transforms[0].header.stamp).nanoseconds
        for one in heard
        if len(one.transforms) == 6
    ]
    assert len(set(stamps)) == len(stamps)


def test_targets_paths_and_obstacles_may_be_in_any_frame(start, client):
    node, turn, camera_turn = (
        start("arm"),
        Rotation.from_euler("z", 1.0),
        Rotation.from_euler("xy", [0.3, 2.0]),
    )
    both = transform("world", "base_link", [1, 2, 3], turn.as_quat())
    both.transforms += transform("world", "camera", [-1, 0, 1], camera_turn.as_quat()).transforms
    client.publish("/tf_static", both, latched())

    def seen(points):
        return camera_turn.inv().apply(turn.apply(points) + np.array([2, 2, 2]))

    aim = (camera_turn.inv() * turn * Rotation.from_quat(TILTED)).as_quat()
    wanted = node.solve(line(2)[0], TILTED, frame="/base_link").solutions[0]
    for frame in ("camera", "/camera"):
        found = node.until(Status.OK, seen(line(2)[0]), aim, frame=frame, seconds=12.0).solutions[0]
        assert list(found.configuration.theta) == pytest.approx(wanted.configuration.theta)
    touched = node.call(
        "solve_contact",
        contact_request(seen([0, 1, 2]), camera_turn.inv().apply([0, 0, 1]), "camera"),
    )
    assert xyz(touched.solutions[0].bevel) == pytest.approx((0, 0, 1), abs=1e-9)
    mixed = path(seen(line(3)), aim, "camera")
    mixed.poses[1] = stamped(path(line(3)).poses[1], "base_link")
    points = node.stream(node.collect("path_solution", msg.PathPoint), mixed)
    assert np.array([tip_of(point.solution) for point in points]) == pytest.approx(
        line(3), abs=1e-9
    )
    node.publish("obstacles", ball(seen(FIGURE_8[0]), frame="camera"))
    assert node.until(Status.IN_COLLISION).solutions == []


def test_a_stamp_interpolates_and_no_stamp_means_the_latest(start, client):
    node = start("arm")
    for seconds, x in ((100.0, 0.0), (102.0, 1.0)):
        client.publish(
            "/tf",
            transform(
                "base_link", "cart", [x, 0, 2], Rotation.from_euler("z", x).as_quat(), seconds
            ),
        )
    for seconds, x in ((102.0, 1.0), (100.5, 0.25), (0.0, 1.0)):
        answer = node.until(Status.OK, [0.1, 0, 0], frame="cart", seconds=seconds, **POSITION)
        assert tip_of(answer.solutions[0]) == pytest.approx(
            [x + 0.1 * np.cos(x), 0.1 * np.sin(x), 2]
        )
    assert (
        node.solve([0, 0, 0], frame="cart", seconds=103.0, **POSITION).status.code
        == Status.FRAME_ERROR
    )
    node.publish("obstacles", ball(FIGURE_8[0] - [0, 0, 2], frame="cart"))
    client.wait(lambda: node.solve().solutions[0].clearance < np.inf, "the obstacle")
    client.publish("/tf", transform("base_link", "cart", [0, 0, 2], seconds=104.0))
    assert "ball" in node.until(Status.IN_COLLISION).status.message


def test_waiting_for_a_frame_blocks_no_other_caller(start, client):
    node = start("arm", "tf_timeout:=10")
    service = client.service(f"{node.name}/solve_pose", srv.SolvePose)
    waiting = service.call_async(pose_request(*FIGURE_8, frame="late"))
    assert node.solve().status.code == Status.OK and not waiting.done()
    client.publish("/tf_static", transform("base_link", "late", [0, 0, 0]), latched())
    client.wait(waiting.done, "the answer")
    assert waiting.result().status.code == Status.OK
    assert node.set({"tf_timeout": 0.05}).successful
    unknown = node.solve(frame="moon").status
    assert unknown.code == Status.FRAME_ERROR and "'moon'" in unknown.message


def test_joint_states_drive_tf_by_name_and_queries_do_not(start, client, needle):
    node = start("needle", "follow:=joint_states")
    heard, topic = client.collect("/tf", TFMessage), f"{node.namespace}/joint_states"
    shape = api.Configuration([0.5, 1.0], [np.pi / 2, np.pi], passive_length=[0, 0.002], feed=0.01)
    names = ["feed", "wheel", "inner_bend_y", "inner_bend_x", "outer_bend_y", "outer_bend_x"]
    client.publish(topic, JointState(name=names, position=[0.01, 9.0, 0.0, -1.0, 0.5, 0.0]))
    client.publish(
        topic, stamped(JointState(name=["inner_passive_length"], position=[0.002]), seconds=77)
    )
    links = frames_with(client, heard, "tip", api.forward_kinematics(needle, shape).position)
    assert links["tip"].header.stamp.sec == 77
    client.publish(topic, JointState(name=["feed"], position=[np.nan]))
    assert (
        node.call("solve_contact", contact_request([0.02, 0, 0.08], [1, 0, 0])).status.code
        == Status.OK
    )
    client.linger(0.5)
    assert heard == []


def test_sim_time_stamps_tf_and_survives_a_looping_bag(start, client):
    node = start("arm", "use_sim_time:=true")
    heard = client.collect("/tf", TFMessage)
    for seconds, x in ((105, 1.0), (101, 0.5)):
        client.publish("/clock", Clock(clock=Time(seconds=seconds).to_msg()))
        client.wait(
            lambda seconds=seconds: any(
                one.transforms[0].header.stamp.sec == seconds for one in heard
            ),
            "the stamp",
        )
        client.publish("/tf", transform("base_link", "cart", [x, 0, 2], seconds=seconds))
        answer = node.until(Status.OK, [0, 0, 0], frame="cart", **POSITION)
        assert tip_of(answer.solutions[0]) == pytest.approx([x, 0, 2])
        frames_with(client, heard, "tip", [x, 0, 2])


def test_a_transform_from_long_ago_does_not_replace_a_fresh_one(start, client):
    node = start("arm")
    for child, x, seconds in (("cart", 0.1, 130), ("cart", 0.5, 100), ("last", 0.0, 130)):
        client.publish("/tf", transform("base_link", child, [x, 0, 2], seconds=seconds))
    node.until(Status.OK, [0, 0, 0], frame="last", **POSITION)
    answer = node.solve([0, 0, 0], frame="cart", **POSITION)
    assert tip_of(answer.solutions[0]) == pytest.approx([0.1, 0, 2])


def test_a_rounded_quaternion_is_accepted_and_scales_nothing(start, client):
    node = start("arm")
    links = transform("base_link", "table", [0, 0, 0], [0.71, 0, 0, 0.71])
    links.transforms += transform("table", "jig", [0, 1, 0], [0, 0, 0, 1.004]).transforms
    client.publish("/tf_static", links, latched())
    answer = node.until(Status.OK, [0, 1, 0.5], frame="jig", **POSITION)
    assert tip_of(answer.solutions[0]) == pytest.approx([0, -0.5, 2], abs=1e-9)
    assert "latest" not in answer.status.message


def test_the_age_of_a_lost_marker_is_given_and_may_be_refused(start, client):
    node = start("arm", "use_sim_time:=true")
    client.publish("/clock", Clock(clock=Time(seconds=100.5).to_msg()))
    client.publish("/tf", transform("base_link", "marker", [0, 0, 2], seconds=100))

    def ask(**more):
        return node.solve([0, 0, 0], frame="marker", **POSITION, **more).status

    client.wait(lambda: (one := ask()).code == Status.OK and "latest" not in one.message, "quiet")
    client.publish("/clock", Clock(clock=Time(seconds=104).to_msg()))
    client.wait(lambda: "'marker' is 4.00 s old" in ask().message, "the age")
    assert ask().code == Status.OK and "old" not in ask(seconds=100).message
    health = node.health("4.00 s old")
    assert health.level == health.WARN
    assert {one.key: one.value for one in health.values}["old_transform_age_s"] == "4.00"
    node.publish("obstacles", ball([5, 0, 0], frame="marker"))
    client.wait(lambda: "4.00 s old" in node.solve().status.message, "the obstacles' age")
    assert node.set({"tf_max_age": 2.0}).successful
    assert ask().code == node.solve().status.code == Status.FRAME_ERROR
    assert "4.00 s old" in ask().message and "tf_max_age" in ask().message


def test_our_buffer_answers_as_tf2_does():
    tf2_ros, rng = pytest.importorskip("tf2_ros"), np.random.default_rng(7)
    frames, compared = ["a", "b", "c", "d"], 0
    for _ in range(150):
        buffers = tf_buffer.Buffer(), tf2_ros.Buffer()
        for _ in range(12):
            child = rng.integers(1, 4)
            turn, seconds = Rotation.random(random_state=rng).as_quat(), rng.uniform(20, 34)
            parent = frames[rng.integers(child) if rng.random() < 0.1 else child - 1]
            link = transform(parent, frames[child], rng.normal(size=3), turn, seconds).transforms[0]
            static = rng.random() < 0.05
            for one in buffers:
                (one.set_transform_static if static else one.set_transform)(link, "test")
        for seconds in (0.0, *rng.uniform(24, 32, 3)):
            ends, poses = [str(one) for one in rng.choice(frames, 2, replace=False)], []
            for one in buffers:
                with contextlib.suppress(LookupError, tf2_ros.TransformException):
                    found = one.lookup_transform_core(*ends, Time(seconds=seconds)).transform
                    turn = Rotation.from_quat(xyzw(found.rotation)).as_matrix()
                    poses.append([*xyz(found.translation), *turn.ravel()])
            assert len(poses) != 1
            if poses:
                compared += 1
                assert poses[0] == pytest.approx(poses[1], abs=1e-6)
    assert compared > 100
