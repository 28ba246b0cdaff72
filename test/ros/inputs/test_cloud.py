import numpy as np
import pytest
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState, PointField
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker, MarkerArray

from pcc_ik_ros import api
from pcc_ik_ros.ros.inputs.cloud import read_points
from pcc_ik_ros.ros.inputs.frames import latched
from test.ros.harness import Status, cloud, picture_with, transform
from test.support import FIGURE_8, UPRIGHT


@pytest.mark.parametrize("kind", ["<f4", ">f4", "<f8"])
def test_an_organised_cloud_with_padding_and_gaps_gives_its_points(kind):
    points = np.arange(18.0).reshape(2, 3, 3)
    points[0, 1, 2], points[1, 0, 0] = np.nan, np.inf
    assert (
        read_points(cloud(points, kind=kind)).tolist()
        == points.reshape(6, 3)[[0, 2, 4, 5]].tolist()
    )


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda one: one.fields.pop(), "field x"),
        (lambda one: setattr(one.fields[0], "datatype", PointField.INT16), "FLOAT32"),
        (lambda one: setattr(one.fields[0], "offset", 14), "does not fit"),
        (lambda one: setattr(one, "height", 2), "shorter"),
        (lambda one: setattr(one, "width", 2**31), "limit"),
    ],
)
def test_a_malformed_cloud_is_refused_with_the_cause(spoil, words):
    spoil(message := cloud([[1, 2, 3]]))
    with pytest.raises(api.RequestError, match=words):
        read_points(message)


def test_a_sensors_cloud_blocks_answers_until_it_is_replaced(start, client):
    node = start("arm", "cloud.radius:=0.05")
    client.advertise(f"{node.name}/obstacle_cloud", type(cloud([])), qos_profile_sensor_data)

    def send_until(message, code):
        def ask():
            node.publish("obstacle_cloud", message)
            client.linger(0.1)
            return (answer := node.solve()).status.code == code and answer

        return client.wait(ask, f"status {code}")

    seen = cloud([FIGURE_8[0] - (1, 0, 0.04), [np.nan] * 3], "camera")
    assert "obstacle_cloud" in send_until(seen, Status.FRAME_ERROR).status.message
    client.advertise("/tf_static", TFMessage, latched()).publish(
        transform("base_link", "camera", [1, 0, 0])
    )
    assert "the point cloud" in send_until(seen, Status.IN_COLLISION).status.message
    (dots,) = picture_with(client, node.collect("markers", MarkerArray), ["obstacles"])["obstacles"]
    assert (dots.type, len(dots.points), dots.scale.x) == (Marker.SPHERE_LIST, 1, 0.1)
    assert node.set({"cloud.radius": 1e-4}).successful and node.solve().status.code == Status.OK
    seen.height = 9
    send_until(seen, Status.INVALID_REQUEST)
    assert send_until(cloud([]), Status.OK).solutions[0].clearance == np.inf
    assert node.set({"cloud.max_age": 0.001}).successful
    assert "cloud.max_age" in node.until(Status.INVALID_REQUEST).status.message


def test_only_a_measured_body_is_taken_out_of_the_cloud(start, client, arm):
    node = start(
        "arm", "cloud.body_padding:=0.1", "follow:=joint_states", "joint_states_max_age:=60"
    )
    seen, straight = cloud([[0.05, 0, 1], [0.5, 0, 1]]), ((0, 0, 3), UPRIGHT)
    node.publish("obstacle_cloud", seen)
    client.wait(
        lambda: node.solve(*straight).solutions[0].clearance == pytest.approx(0.02), "the cloud"
    )
    state = JointState(name=api.joint_names(arm), position=[0.0] * 6)
    client.publish(f"{node.namespace}/joint_states", state)

    def is_filtered():
        node.publish("obstacle_cloud", seen)
        return node.solve(*straight).solutions[0].clearance == pytest.approx(0.47)

    client.wait(is_filtered, "the filtered cloud")
