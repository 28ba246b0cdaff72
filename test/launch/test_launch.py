"""Each shipped launch file brings up a node that answers, and that exits cleanly."""

import unittest
from pathlib import Path

import pytest

launch_testing = pytest.importorskip(
    "launch_testing", reason="launch_testing comes with a system ROS"
)

from ament_index_python.packages import get_package_share_directory  # noqa: E402
from launch.actions import IncludeLaunchDescription  # noqa: E402
from launch_testing import actions, asserts  # noqa: E402
from rcl_interfaces.srv import GetParameters  # noqa: E402
from std_srvs.srv import SetBool  # noqa: E402
from tf2_msgs.msg import TFMessage  # noqa: E402

from launch import LaunchDescription  # noqa: E402
from pcc_ik_ros import msg, srv  # noqa: E402
from pcc_ik_ros.ros.transport.client import Client  # noqa: E402
from pcc_ik_ros.ros.transport.discovery import isolate  # noqa: E402

LAUNCHES = {
    "arm": {"namespace": "left", "frame_prefix": "left/", "local": "true"},
    "needle": {"namespace": "right", "frame_prefix": "right/", "use_sim_time": "true"},
    "pcc_ik": {"robot": "catheter", "namespace": "", "frame_prefix": "", "use_sim_time": "false"},
    "robot": {
        "robot": "tendon_arm",
        "namespace": "lab",
        "frame_prefix": "lab/",
        "simulate": "true",
    },
}
START_UP = 300


def generate_test_description():
    isolate()
    folder = Path(get_package_share_directory("pcc_ik_ros"), "launch")
    # No groups round these: one file's robot must not leak into the next.
    includes = [
        IncludeLaunchDescription(str(folder / f"{name}.launch.py"), launch_arguments=given.items())
        for name, given in LAUNCHES.items()
    ]
    return LaunchDescription([*includes, actions.ReadyToTest()])


class TestRunningNodes(unittest.TestCase):
    def test_each_node_serves_its_own_robot(self):
        with Client() as client:
            for namespace, height, segments in (
                ("/left", 2.5, 3),
                ("/right", 0.07, 2),
                ("", 0.1, 2),
            ):
                name = f"{namespace}/pcc_ik/solve_pose"
                request = srv.SolvePose.Request(goal=srv.SolvePose.Request.POSITION)
                request.target.pose.position.z = height
                client.service(name, srv.SolvePose, START_UP)
                answer = client.call(name, srv.SolvePose, request)
                self.assertEqual(answer.status.code, msg.Status.OK, answer.status.message)
                self.assertEqual(len(answer.solutions[0].configuration.theta), segments)

    def test_the_servo_is_wired_to_the_simulated_driver(self):
        with Client() as client:
            name, on = "/lab/pcc_servo/enable", SetBool.Request(data=True)
            client.service(name, SetBool, START_UP)
            client.wait(lambda: client.call(name, SetBool, on).success, "enabling", START_UP)
            self.assertEqual(client.node.count_subscribers("/lab/servo_controller/commands"), 1)

    def test_arguments_reach_the_nodes(self):
        with Client() as client:
            client.service("/right/pcc_ik/solve_pose", srv.SolvePose, START_UP)
            request = GetParameters.Request(names=["use_sim_time"])
            self.assertTrue(
                client.call("/right/pcc_ik/get_parameters", GetParameters, request)
                .values[0]
                .bool_value
            )
            seen = client.collect("/tf", TFMessage)
            client.wait(
                lambda: any(
                    one.child_frame_id == "left/tip"
                    for message in seen
                    for one in message.transforms
                ),
                "the frame left/tip",
                START_UP,
            )


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_every_node_exits_with_zero(self, proc_info):
        asserts.assertExitCodes(proc_info)
