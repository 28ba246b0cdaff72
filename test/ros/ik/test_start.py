"""Under `follow: joint_states`, a motion starts from the measured state or not at all."""

import numpy as np
import pytest
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

from pcc_ik_ros import api, msg, srv
from pcc_ik_ros.ros.inputs.tf_buffer import nanoseconds
from test.ros.harness import Status, path, stamped
from test.support import TILTED, line


def test_paths_start_from_the_measured_state_while_it_is_fresh_and_at_rest(start, client, arm):
    node = start("arm", "follow:=joint_states", "use_sim_time:=true")
    points, trajectories = (
        node.collect("path_solution", msg.PathPoint),
        node.collect("trajectory", JointTrajectory),
    )
    request = srv.PlanPath.Request(poses=[one.pose for one in path(line(3)).poses])
    other = api.solve_pose(arm, line(3)[0], TILTED).solutions[1].configuration

    def measure(values, words, seconds=100, **more):
        state = JointState(name=api.joint_names(arm), position=np.ravel(values).tolist(), **more)

        def heard():
            client.publish(f"{node.namespace}/joint_states", stamped(state, seconds=seconds))
            client.linger(0.2)
            return words in (answer := node.call("plan_path", request)).status.message and answer

        return client.wait(heard, words)

    def refusal():
        (point,) = node.stream(points, path(line(3)))
        assert (
            point.status.code
            == node.call("plan_path", request).status.code
            == Status.INVALID_REQUEST
        )
        return point.status.message

    client.publish("/clock", Clock(clock=Time(seconds=100).to_msg()))
    assert "has not given section1_bend_x" in refusal()
    measure(other.bend_vectors, "stale, 5.00 s", seconds=95)
    measure(other.bend_vectors, "is moving", velocity=[0.9] * 6)
    assert "is moving" in refusal() and not trajectories

    first = measure(other.bend_vectors + 1e-5, "3 points").trajectory.points[0]
    assert nanoseconds(first.time_from_start) == 0
    assert first.positions == pytest.approx(other.bend_vectors.ravel() + 1e-5, abs=1e-12)
    measure(np.zeros(6), "3 points")
    streamed = node.stream(points, path(line(3)))
    (trajectory,) = client.wait(lambda: trajectories, "the trajectory")
    assert trajectory.points[0].time_from_start == streamed[0].time_from_start
    assert nanoseconds(streamed[0].time_from_start) > 5e8 and len(trajectory.points) == 3

    client.publish("/clock", Clock(clock=Time(seconds=103).to_msg()))
    client.wait(lambda: "stale" in node.call("plan_path", request).status.message, "staleness")
    assert "stale, 3.00 s" in refusal() and len(trajectories) == 1
    request.options.seed = msg.Configuration(theta=[0.0] * 3, phi=[0.0] * 3)
    assert node.call("plan_path", request).status.code == Status.OK
    assert node.set({"follow": "solutions"}).successful
    assert "was not checked" in node.stream(points, path(line(3)))[0].status.message


def test_a_broken_path_that_is_replaced_reports_only_what_was_usable(start, client):
    node = start("arm")
    points, count = node.collect("path_solution", msg.PathPoint), 20_000
    node.publish("via_points", path([*line(2), *[[0, 0, 9]] * (count - 2)]))
    client.wait(lambda: len(points) > 10, "points past the break")
    node.publish("via_points", path(line(1)))
    client.wait(lambda: points[-1].path_id == 2, "the new path")
    assert "replaced" in points[-2].status.message and points[-2].fraction == 2 / count
