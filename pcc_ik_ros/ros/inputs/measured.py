"""The real robot's state, as joint_states tells it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rclpy.subscription import Subscription
from sensor_msgs.msg import JointState

from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import Configuration
from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.joints import joint_names, joint_states
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.planning.timing import speed_share
from pcc_ik_ros.ros.convert import ros_joint_names
from pcc_ik_ros.ros.health import Health
from pcc_ik_ros.ros.inputs.tf_buffer import nanoseconds

#: The share of its velocity limits below which a robot counts as standing still.
_STILL = 0.25


class _Joint(NamedTuple):
    """With its message's stamp, if any, and when that came by the node's clock."""

    position: float
    velocity: float
    stamp: int
    received: int


class Measurement(NamedTuple):
    """A whole state, and the stamp of the message that completed it."""

    configuration: Configuration
    stamp: int


class MeasuredState:
    """`latest` is None until every joint has been heard. `on_change` is told of each new one."""

    def __init__(self, node: Node, robot: Callable[[], Robot], health: Health) -> None:
        self._node, self._robot, self._health = node, robot, health
        self._joints: dict[str, _Joint] = {}
        self._subscription: Subscription | None = None
        self.latest: Measurement | None = None
        self.now: Callable[[], int] = lambda: node.get_clock().now().nanoseconds
        self.on_change: Callable[[], None] = lambda: None

    def follow_parameters(self) -> None:
        """Listen to joint_states only while they are wanted: they can come at a kilohertz."""
        wanted = self._robot().parameters["follow"] == "joint_states"
        if wanted and self._subscription is None:
            self._subscription = self._node.create_subscription(
                JointState, "joint_states", self.receive, qos_profile_sensor_data
            )
        elif not wanted and self._subscription is not None:
            self._node.destroy_subscription(self._subscription)
            self._subscription, self.latest, self._joints = None, None, {}
        self.on_change()

    def receive(self, message: JointState) -> None:
        robot, warn = self._robot(), self._health.warn
        names = dict(zip(ros_joint_names(robot), joint_names(robot), strict=True))
        if not robot.parameters["joint_prefix"]:
            names |= {robot.frame(name): name for name in names}
        if not names.keys() & set(message.name):
            return
        if len(message.name) != len(message.position):
            warn("joint_states", "joint_states is ignored: it needs one position for each name.")
            return
        stamp, now = max(nanoseconds(message.header.stamp), 0), self.now()
        velocities = message.velocity if len(message.velocity) == len(message.name) else None
        joints = self._joints | {
            names[name]: _Joint(
                message.position[k], velocities[k] if velocities else 0.0, stamp, now
            )
            for k, name in enumerate(message.name)
            if name in names
        }
        if not all(abs(one.position) < 1e3 * max(robot.length, 1) for one in joints.values()):
            warn("joint_states", "joint_states is ignored: a position is NaN, infinite or huge.")
            return
        self._joints = joints
        if missing := [name for name in joint_names(robot) if name not in joints]:
            warn("joint_states", f"TF waits until joint_states has given {', '.join(missing)}.")
            return
        state = joint_states(robot, _column(robot, joints, 0))
        self.latest = Measurement(Configuration.from_state(state), stamp)
        self.on_change()

    def start(self, robot: Robot) -> Configuration:
        """The state for a motion to start from. Raises unless it is whole, fresh and at rest."""
        joints, now, most = self._joints, self.now(), robot.parameters["joint_states_max_age"]
        if missing := [name for name in joint_names(robot) if name not in joints]:
            raise RequestError(
                f"The start is unknown: joint_states has not given {', '.join(missing)}. "
                "Start the robot's driver, or call ~/plan_path with a seed."
            )
        # After a jump back in time, what was received lies ahead of the clock.
        age = max(
            max(abs(now - joints[name].received), now - (joints[name].stamp or now))
            for name in joint_names(robot)
        )
        if age / 1e9 > most:
            raise RequestError(
                f"The start is unknown: joint_states is stale, {age / 1e9:.2f} s old, and "
                f"joint_states_max_age allows {most:g} s. Check the driver, and use_sim_time."
            )
        if (
            speed_share(robot, np.nan_to_num(_column(robot, joints, 1), posinf=1e9, neginf=1e9))
            > _STILL
        ):
            raise RequestError(
                "joint_states says that the robot is moving, but a motion starts from rest. "
                "Stop the robot, and ask again."
            )
        return Configuration.from_state(joint_states(robot, _column(robot, joints, 0)))


def _column(robot: Robot, joints: dict[str, _Joint], field: int) -> Array:
    return np.array([joints[name][field] for name in joint_names(robot)], float)
