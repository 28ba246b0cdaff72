import numpy as np
import pytest
import yaml
from geometry_msgs.msg import PointStamped
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage
from urdf_parser_py.urdf import URDF
from visualization_msgs.msg import MarkerArray

from pcc_ik_ros import api, msg
from pcc_ik_ros.ros.convert import point_message, xyz
from pcc_ik_ros.ros.inputs.frames import latched
from test.ros.harness import (
    Status,
    ball,
    contact_request,
    frames_with,
    path,
    picture_with,
    pose_request,
)
from test.support import FIGURE_8, ROOT, line


def test_late_subscriber_receives_markers(start, client):
    node, point = start("needle"), (0.02, 0.0, 0.08)
    solution = node.call("solve_contact", contact_request(point, [1, 0, 0])).solutions[0]
    client.linger(0.5)
    for qos in (10, latched()):
        shown = picture_with(
            client,
            node.collect("markers", MarkerArray, qos=qos),
            ["arcs", "passive", "bevel", "target"],
        )
        assert len(shown["arcs"]) == len(shown["arcs_surface"]) == 2
        assert xyz(shown["arcs"][0].points[0]) == pytest.approx((0, 0, solution.configuration.feed))
        assert xyz(shown["target"][0].pose.position) == point
        tail, head = (np.array(xyz(end)) for end in shown["bevel"][0].points)
        assert tail == pytest.approx(point) and (head - tail)[1:] == pytest.approx([0, 0], abs=1e-9)


def test_the_picture_follows_answers_paths_and_obstacles(start, client, arm):
    node = start("arm")
    heard = node.collect("markers", MarkerArray)
    node.publish("target_pose", pose_request(*FIGURE_8).target)
    faint = picture_with(client, heard, ["alternatives"])["alternatives"][0]
    obstacles = ball(xyz(faint.points[18]))
    obstacles.obstacles += [
        msg.Obstacle(
            type=msg.Obstacle.CAPSULE,
            start=point_message([4, 0, 0]),
            end=point_message([4, 1, 0]),
            radius=0.1,
        ),
        msg.Obstacle(type=msg.Obstacle.BOX, center=point_message([5, 0, 0])),
        msg.Obstacle(type=msg.Obstacle.HALF_SPACE, point=point_message([0, 0, -2])),
    ]
    obstacles.obstacles[3].normal.z = 1.0
    size = obstacles.obstacles[2].size
    size.x = size.y = size.z = 0.5
    node.publish("obstacles", obstacles)
    assert len(picture_with(client, heard, ["obstacles"])["obstacles"]) == 6
    node.solve()
    warned = picture_with(client, heard, ["colliding"], ["alternatives"])["colliding"][0]
    assert faint.color.a < 1 and warned.color.r > 2 * warned.color.b
    node.publish("obstacles", msg.ObstacleArray())
    picture_with(client, heard, ["arcs"], ["obstacles"])
    node.publish("via_points", path(line(5)))
    assert (
        len(picture_with(client, heard, ["path"], ["colliding", "target"])["path"][0].points) == 5
    )


def test_the_shipped_rviz_file_shows_the_node_and_its_point_tool_sets_a_goal(start, client):
    manager = yaml.safe_load((ROOT / "config" / "pcc_ik.rviz").read_text())["Visualization Manager"]
    topics = {
        one["Class"].split("/")[1]: one["Topic"]["Value"]
        for one in manager["Displays"] + manager["Tools"]
        if "Topic" in one
    }
    node = start("arm", "dexterity.samples:=3000", "dexterity.cells:=4", "dexterity.cut:=none")
    heard = client.collect(f"{node.namespace}/{topics['MarkerArray']}", MarkerArray)
    client.publish(
        f"{node.namespace}/{topics['PublishPoint']}", PointStamped(point=point_message([1, 1, 1]))
    )
    assert xyz(picture_with(client, heard, ["target"])["arcs"][2].points[-1]) == pytest.approx(
        (1, 1, 1)
    )

    clouds = client.collect(f"{node.namespace}/{topics['PointCloud2']}", PointCloud2, 1)
    cloud = client.wait(lambda: clouds, "the dexterity map")[-1]
    wanted = api.dexterity_map(api.Robot.from_yaml("arm"), 3000, cells=4, bins="equal_area").values
    assert cloud.header.frame_id == manager["Global Options"]["Fixed Frame"]
    assert np.frombuffer(cloud.data, "<f4")[3::4] == pytest.approx(wanted[~np.isnan(wanted)])
    client.wait(lambda: len(clouds) > 1, "the map again, for a view that was reset")
    assert node.set({"dexterity.cut": "half", "dexterity.threshold": 0.5}).successful
    client.wait(lambda: clouds[-1].width < cloud.width, "the cut")
    _, y, _, value = np.frombuffer(clouds[-1].data, "<f4").reshape(-1, 4).T
    assert y.max() < 0 and value.min() >= 0.5 * np.nanmax(wanted)
    assert node.set({"dexterity.samples": 10**9}).successful
    client.linger(1.0)
    assert node.solve().status.code == Status.OK
    assert node.set({"dexterity.samples": 0}).successful
    client.wait(lambda: clouds[-1].width == 0, "the map to be taken down")


def test_every_link_of_the_description_is_a_frame_once_a_description_is_in_use(start, client):
    node = start("needle", "frame_prefix:=n/")
    topic, heard = f"{node.namespace}/robot_description", client.collect("/tf", TFMessage)
    assert len(frames_with(client, heard, "n/tip", (0, 0, 0.059))) == 6
    assert not client.node.count_publishers(topic)
    assert node.set({"publish_description": True}).successful
    texts = client.collect(topic, String, latched())
    model = URDF.from_xml_string(client.wait(lambda: texts, "the description")[0].data)

    def has_links():
        links = frames_with(client, heard, "n/tip", (0, 0, 0.059))
        return links.keys() == model.link_map.keys() - {"n/base_link"}

    client.wait(has_links, "the links' frames")
    assert node.set({"publish_description": False}).successful
    client.wait(lambda: not has_links(), "the plain frames")
    client.node.create_publisher(String, topic, latched())
    client.wait(has_links, "the frames for another node's description")
