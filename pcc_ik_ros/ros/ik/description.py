"""Publishes the robot's URDF on request, and tells when its links need frames."""

from rclpy.node import Node
from rclpy.publisher import Publisher
from std_msgs.msg import String

from pcc_ik_ros.files.urdf import to_urdf
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.ros.inputs.frames import latched


class Description:
    """Unless asked to, it makes no publisher: another node may own the topic."""

    def __init__(self, node: Node) -> None:
        self._node, self._topic = node, node.resolve_topic_name("robot_description")
        self._publisher: Publisher | None = None
        self._robot: Robot | None = None
        self._text = ""

    def update(self, robot: Robot) -> bool:
        """Returns whether a model is in use, ours or another node's."""
        is_ours = robot.parameters["publish_description"]
        if robot is not self._robot:
            self._robot = robot
            self._publish(to_urdf(robot) if is_ours else "")
        is_wanted = is_ours or robot.parameters["link_frames"]
        return bool(is_wanted or self._node.count_publishers(self._topic))

    def _publish(self, text: str) -> None:
        if text and text != self._text:
            self._publisher = self._publisher or self._node.create_publisher(
                String, "robot_description", latched()
            )
            self._publisher.publish(String(data=text))
        elif not text and self._publisher:
            self._node.destroy_publisher(self._publisher)
            self._publisher = None
        self._text = text
