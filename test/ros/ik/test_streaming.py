import signal

import numpy as np
import pytest
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from tf2_msgs.msg import TFMessage
from trajectory_msgs.msg import JointTrajectory

from pcc_ik_ros import msg, srv
from pcc_ik_ros.ros.inputs.tf_buffer import nanoseconds
from pcc_ik_ros.ros.transport.client import Client
from test.ros.harness import Status, contact, frames_with, path, tip_of
from test.support import line, many, needs_speed

CAPPED = """<dds xmlns="http://www.eprosima.com"><profiles>
<data_writer profile_name="mine" is_default_profile="true"><topic><resourceLimitsQos>
<max_samples>400</max_samples><max_instances>1</max_instances>
<max_samples_per_instance>400</max_samples_per_instance>
</resourceLimitsQos></topic></data_writer></profiles></dds>"""


def test_every_via_point_is_answered_in_order_and_tf_follows(start, client):
    node, count = start("arm"), many(10_000)
    points, heard = node.collect("path_solution", msg.PathPoint), client.collect("/tf", TFMessage)
    trajectories = node.collect("trajectory", JointTrajectory)
    streamed = node.stream(points, path(line(count)))
    assert [point.index for point in streamed] == list(range(count))
    assert {(one.path_id, one.count, one.status.code, one.header.frame_id) for one in streamed} == {
        (1, count, Status.OK, "base_link")
    }
    assert np.abs([tip_of(point.solution) for point in streamed] - line(count)).max() < 1e-9
    times = [nanoseconds(point.time_from_start) for point in streamed]
    (trajectory,) = client.wait(lambda: trajectories, "the trajectory")
    assert (np.diff(times) > 0).all() and [
        nanoseconds(one.time_from_start) for one in trajectory.points
    ] == times
    frames_with(client, heard, "tip", line(count)[-1])


def test_short_broken_and_malformed_paths_get_proper_answers(start, client):
    node = start("arm")
    points, trajectories = (
        node.collect("path_solution", msg.PathPoint),
        node.collect("trajectory", JointTrajectory),
    )

    def codes(message):
        return [point.status.code for point in node.stream(points, message)]

    assert codes(path([])) == [Status.INVALID_REQUEST] and points[0].count == 0
    assert codes(path([[0, 0, np.nan]] * 3)) == [Status.INVALID_REQUEST]
    assert codes(path(line(3), frame="moon")) == [Status.FRAME_ERROR]
    assert (
        codes(path([*line(2), [0, 0, 9], line(2)[1]])) == [Status.OK] * 2 + [Status.PATH_BROKEN] * 2
    )
    assert points[0].fraction == 0.5 and "via-point 2" in points[3].status.message
    assert not points[2].solution.configuration.theta
    assert codes(path(line(1))) == [Status.OK]
    assert [len(one.points) for one in client.wait(lambda: trajectories, "the trajectory")] == [1]
    assert node.set({"path.goal": "position", "path.step": 0.1}).successful
    assert codes(path(line(2), [0] * 4)) == [Status.OK] * 2
    assert tip_of(points[1].solution) == pytest.approx(line(2)[1])
    client.wait(lambda: len(trajectories[-1].points) == 11, "the interpolated trajectory")


def test_contacts_are_streamed_too(start):
    node, wanted = start("needle"), np.linspace([0.02, 0, 0.08], [0.02, 0.005, 0.085], 20)
    message = msg.ContactPath(contacts=[contact(point, [1, 0, 0.2]) for point in wanted])
    streamed = node.stream(node.collect("path_solution", msg.PathPoint), message)
    assert np.array([tip_of(point.solution) for point in streamed]) == pytest.approx(
        wanted, abs=1e-12
    )


def test_a_paced_path_follows_the_clock_and_a_new_one_replaces_it(start, client):
    node = start("arm", "path.paced:=true", "use_sim_time:=true", "limits.bend_velocity:=0.01")
    points = node.collect("path_solution", msg.PathPoint)

    def tick(seconds):
        client.publish("/clock", Clock(clock=Time(seconds=seconds).to_msg()))
        client.linger(0.5)

    tick(1000)
    node.publish("via_points", path(line(10)))
    client.wait(lambda: points, "the first point")
    assert node.solve().status.code == Status.OK and len(points) == 1
    tick(1040)
    client.wait(lambda: len(points) > 2, "more points")
    tick(5)
    assert len(points) < 10 and nanoseconds(points[-1].time_from_start) <= 40e9
    done = len(points)
    node.publish("via_points", path(line(1)))
    client.wait(lambda: points[-1].path_id == 2, "the new path")
    notice = points[-2]
    assert (notice.path_id, notice.index, notice.status.code) == (1, done, Status.PATH_BROKEN)
    assert "replaced by path 2" in notice.status.message


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_in_the_middle_of_a_path_ends_it_with_a_notice(start, client, number):
    node = start("arm", "path.paced:=true", "limits.bend_velocity:=0.001")
    points = node.collect("path_solution", msg.PathPoint)
    node.publish("via_points", path(line(10)))
    client.wait(lambda: points, "the first point")
    assert node.stop(number) == 0 and "Traceback" not in node.log
    client.wait(lambda: points[-1].status.code == Status.PATH_BROKEN, "the notice")
    assert "shutting down" in points[-1].status.message


@needs_speed
@pytest.mark.parametrize("own_profiles", [False, True])
def test_a_subscriber_that_pauses_loses_no_point_and_delays_no_call(
    start, client, tmp_path, own_profiles
):
    (tmp_path / "own.xml").write_text(CAPPED)
    names = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE") * own_profiles
    node = start("arm", environment=dict.fromkeys(names, str(tmp_path / "own.xml")))
    with Client() as slow:
        points = slow.collect(f"{node.name}/path_solution", msg.PathPoint)
        seen = node.collect("path_solution", msg.PathPoint)
        node.publish("via_points", path(line(8000)))
        # The paused subscriber's own queue takes 5,000.
        client.wait(lambda: len(seen) > 4900, "its queue to fill")
        client.linger(2.0)
        assert node.solve().status.code == Status.OK and len(seen) < 8000
        client.node.destroy_subscription(list(client.node.subscriptions)[-1])
        slow.wait(lambda: len(points) == 8000, "the rest", 120)
    assert [(one.index, one.status.code) for one in points] == [(k, 1) for k in range(8000)]
    assert "XMLPARSER" not in node.log


@needs_speed
def test_a_stream_that_a_subscriber_cannot_take_ends_with_a_notice(start, client):
    node = start("arm", "path.paced:=true")
    with Client() as slow:
        points = slow.collect(f"{node.name}/path_solution", msg.PathPoint)
        seen = node.stream(node.collect("path_solution", msg.PathPoint), path(line(6000)))
        slow.wait(lambda: len(points) == len(seen), "what was sent")
    assert [one.index for one in points] == list(range(len(seen))) and len(seen) < 6000
    assert points[-1].status.code == Status.PATH_BROKEN
    assert "has taken no points" in points[-1].status.message


def test_joint_prefix_names_the_joints_of_every_message(start, client):
    node = start("arm", "joint_prefix:=left_")
    trajectories = node.collect("trajectory", JointTrajectory)
    node.publish("via_points", path(line(2)))
    request = srv.PlanPath.Request(poses=[one.pose for one in path(line(2)).poses])
    straight = msg.Configuration(theta=[0.0] * 3, phi=[0.0] * 3)
    for message in (
        client.wait(lambda: trajectories, "the trajectory")[0],
        node.call("plan_path", request).trajectory,
        node.call("compute_fk", srv.ComputeFk.Request(configuration=straight)),
    ):
        assert message.joint_names == [f"left_section{k}_bend_{x}" for k in "123" for x in "xy"]
