"""Sends via-points and reads the stream. Start the node first: pcc-ik serve --robot arm"""

import sys
import time

import rclpy
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from pcc_ik_ros.msg import PathPoint, Status
from rclpy.qos import HistoryPolicy, QoSProfile

path = Path()
for step in range(11):
    via = PoseStamped()
    via.pose.position.x, via.pose.position.y, via.pose.position.z = step / 10 - 0.5, -0.2, 2.7
    via.pose.orientation.x, via.pose.orientation.w = 0.5, 0.866
    path.poses.append(via)

rclpy.init()
node = rclpy.create_node("path_client")
points: list[PathPoint] = []
# A short queue would overflow: the points come faster than Python takes them.
keep_all = QoSProfile(history=HistoryPolicy.KEEP_ALL)
answers = node.create_subscription(
    PathPoint, "pcc_ik/path_solution", lambda point: points.append(point), keep_all
)
publisher = node.create_publisher(Path, "pcc_ik/via_points", 1)

deadline = time.monotonic() + 90
# A recorder subscribes too, so wait for the node that answers, not for any subscriber.
while not (
    publisher.get_subscription_count()
    and {one.node_name for one in node.get_subscriptions_info_by_topic(publisher.topic_name)}
    & {one.node_name for one in node.get_publishers_info_by_topic(answers.topic_name)}
):
    if time.monotonic() > deadline:
        sys.exit("No node takes pcc_ik/via_points.")
    time.sleep(0.1)
time.sleep(1.0)  # The node, for its part, must also learn of our subscription.
publisher.publish(path)

while len(points) < len(path.poses):
    if time.monotonic() > deadline:
        sys.exit("The node did not answer.")
    rclpy.spin_once(node, timeout_sec=0.1)
    if points and points[-1].status.code != Status.OK:
        sys.exit(points[-1].status.message)
for point in points:
    seconds = point.time_from_start.sec + point.time_from_start.nanosec / 1e9
    print(
        f"{seconds:5.2f} s  theta",
        [round(value, 3) for value in point.solution.configuration.theta],
    )
rclpy.shutdown()
