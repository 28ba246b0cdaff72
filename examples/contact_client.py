"""Follows a moving contact smoothly, by seeding each call with the last answer.

Start the node first: pcc-ik serve --robot needle
"""

import sys

import rclpy
from pcc_ik_ros.msg import Status
from pcc_ik_ros.srv import SolveContact

rclpy.init()
node = rclpy.create_node("contact_client")
client = node.create_client(SolveContact, "pcc_ik/solve_contact")
if not client.wait_for_service(timeout_sec=90.0):
    sys.exit("No node offers pcc_ik/solve_contact.")

request = SolveContact.Request()
request.normal.x, request.normal.z = 1.0, 0.2
request.options.max_solutions = 1
for step in range(5):
    point = request.point.point
    point.x, point.y, point.z = 0.02, 0.001 * step, 0.08
    future = client.call_async(request)
    rclpy.spin_until_future_complete(node, future, timeout_sec=30.0)
    if not future.done():
        sys.exit("The node did not answer.")
    if future.result().status.code != Status.OK:
        sys.exit(future.result().status.message)
    request.options.seed = future.result().solutions[0].configuration
    print(f"feed {request.options.seed.feed * 1e3:.2f} mm")
rclpy.shutdown()
