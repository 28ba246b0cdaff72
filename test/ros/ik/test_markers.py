import numpy as np
import pytest
import yaml
from geometry_msgs.msg import PointStamped
from sensor_msgs.msg import PointCloud2
from visualization_msgs.msg import Marker, MarkerArray

from pcc_ik_ros import api, msg
from pcc_ik_ros.ros.convert import point_message, xyz, xyzw
from pcc_ik_ros.ros.inputs.frames import latched
from test.ros.harness import Status, ball, contact_request, path, pose_request
from test.support import FIGURE_8, ROOT, line


def keeps_rvizs_rules(array):
    assert len({(marker.ns, marker.id) for marker in array.markers}) == len(array.markers)
    clear, *drawn = array.markers
    assert (clear.action, clear.ns) == (Marker.DELETEALL, ""), "stale markers must go"
    for marker in drawn:
        assert (marker.header.frame_id, marker.header.stamp.sec, marker.header.stamp.nanosec) == (
            "base_link",
            0,
            0,
        )
        numbers = [xyz(one) for one in (marker.pose.position, marker.scale, *marker.points)]
        assert np.isfinite(np.float32(numbers)).all() and marker.color.a > 0
        assert np.linalg.norm(xyzw(marker.pose.orientation)) == pytest.approx(1)
        assert min(xyz(marker.scale)[: 1 if marker.type == Marker.LINE_STRIP else 3]) > 0
        count = len(marker.points)
        rule = {
            Marker.ARROW: count == 2,
            Marker.LINE_STRIP: count > 1,
            Marker.TRIANGLE_LIST: count and not count % 3,
        }
        assert rule.get(marker.type, count == 0)


def picture_with(client, heard, present, absent=()):
    def look():
        while heard:
            keeps_rvizs_rules(array := heard.pop(0))
            names = {marker.ns for marker in array.markers}
            if names >= set(present) and not names & set(absent):
                return {name: [one for one in array.markers if one.ns == name] for name in names}

    return client.wait(look, f"markers {present} without {absent}")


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
    node = start("arm", "dexterity.samples:=3000", "dexterity.cells:=4")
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
    assert node.set({"dexterity.samples": 10**9}).successful
    client.linger(1.0)
    assert node.solve().status.code == Status.OK
    assert node.set({"dexterity.samples": 0}).successful
    client.wait(lambda: clouds[-1].width == 0, "the map to be taken down")
