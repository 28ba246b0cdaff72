"""No publisher is ignored in silence."""

from functools import partial

import pytest
from nav_msgs.msg import Path
from rclpy.qos import QoSProfile, qos_profile_sensor_data
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage

from pcc_ik_ros import msg
from test.ros.harness import Status, ball
from test.support import FIGURE_8, ROOT


@pytest.mark.parametrize(
    ("latched", "qos"),
    [
        ("false", qos_profile_sensor_data),
        ("true", qos_profile_sensor_data),
        ("true", QoSProfile(depth=1)),
    ],
)
def test_obstacles_are_taken_however_they_are_published(start, client, latched, qos):
    node = start("arm", f"obstacles_latched:={latched}")

    def answer_after(obstacles, code):
        """A best-effort message may be lost, so only such a one is sent again."""
        send = partial(client.publish, f"{node.name}/obstacles", obstacles, qos)
        send()
        if qos is qos_profile_sensor_data:
            client.wait(lambda: send() or node.solve().status.code == code, f"status {code}")
        return node.until(code)

    assert "ball" in answer_after(ball(FIGURE_8[0]), Status.IN_COLLISION).status.message
    answer_after(msg.ObstacleArray(), Status.OK)
    assert node.health("Ready") and "cannot be heard" not in node.log


def test_a_publisher_that_cannot_be_heard_is_reported_until_it_is_gone(start, client):
    node = start("arm")
    for topic, kind, qos, cure in (
        (f"{node.name}/via_points", Path, qos_profile_sensor_data, "reliably"),
        ("/tf_static", TFMessage, 1, "transient local"),
    ):
        publisher = client.node.create_publisher(kind, topic, qos)
        health = node.health(f"cannot be heard on {topic}; it must publish {cure}")
        assert health.level == health.ERROR and client.node.get_name() in health.message
        assert f"cannot be heard on {topic}" in node.log
        client.node.destroy_publisher(publisher)
    assert node.health("Ready")


def test_nothing_is_solved_while_obstacles_of_the_wrong_type_are_published(start, client):
    node = start("arm")
    publisher = client.node.create_publisher(String, f"{node.name}/obstacles", 1)
    assert "ObstacleArray, not std_msgs" in node.until(Status.INVALID_REQUEST).status.message
    client.node.destroy_publisher(publisher)
    node.until(Status.OK)


def test_a_section_for_the_namespace_applies_to_the_node(start, tmp_path):
    ceiling = "{type: half_space, point: [0.0, 0.0, 0.5], normal: [0.0, 0.0, -1.0]}"
    section = f"/left/**:\n  ros__parameters:\n    obstacles:\n      ceiling: {ceiling}\n"
    (file := tmp_path / "cell.yaml").write_text((ROOT / "config/arm.yaml").read_text() + section)
    assert start(file, namespace="/left").solve().status.code == Status.IN_COLLISION
    right = start(file, namespace="/right")
    assert right.solve().status.code == Status.OK and "does not apply" in right.log


def test_local_overrides_the_environment_and_the_log_says_who_can_call(start):
    node = start("arm", flags=["--local"], environment={"ROS_AUTOMATIC_DISCOVERY_RANGE": "OFF"})
    assert node.solve().status.code == Status.OK
    assert "Reachable from this machine only, in domain" in node.log
