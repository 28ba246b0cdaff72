"""Asks a running node for every solution of a pose. Start it first: pcc-ik serve --robot arm"""

import sys

import rclpy
from pcc_ik_ros.msg import Status
from pcc_ik_ros.srv import SolvePose

rclpy.init()
node = rclpy.create_node("pose_client")
client = node.create_client(SolvePose, "pcc_ik/solve_pose")
if not client.wait_for_service(timeout_sec=90.0):
    sys.exit("No node offers pcc_ik/solve_pose.")

request = SolvePose.Request()
position, orientation = request.target.pose.position, request.target.pose.orientation
position.y, position.z = -0.2, 2.7
orientation.x, orientation.w = 0.5, 0.866
future = client.call_async(request)
rclpy.spin_until_future_complete(node, future, timeout_sec=30.0)
if not future.done():
    sys.exit("The node did not answer.")

answer = future.result()
if answer.status.code != Status.OK:
    sys.exit(answer.status.message)
for solution in answer.solutions:
    print("theta", [round(value, 4) for value in solution.configuration.theta])
rclpy.shutdown()
