"""The real robot's state, as joint_states tells it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rclpy.subscription import Subscription
from sensor_msgs.msg import JointState

from pcc_ik_ros.actuation.convert import equilibrium
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import Configuration
from pcc_ik_ros.model.drive import actuator_names, describes_actuators, is_driven
from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.joints import joint_names, joint_states
from pcc_ik_ros.model.robot import Robot, per_robot
from pcc_ik_ros.planning.timing import speed_share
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
    """From the joints or the actuators, whichever were all heard last. `on_change` is told of each
    new state."""

    def __init__(self, node: Node, robot: Callable[[], Robot], health: Health) -> None:
        self._node, self._robot, self._health = node, robot, health
        self._joints: dict[str, _Joint] = {}
        self._subscription: Subscription | None = None
        self._latest: tuple[dict[str, _Joint], Measurement | None] = self._joints, None
        self.now: Callable[[], int] = lambda: node.get_clock().now().nanoseconds
        self.on_change: Callable[[], None] = lambda: None

    def follow_parameters(self, always: bool = False) -> None:
        """Listen to joint_states only while they are wanted: they can come at a kilohertz."""
        wanted = always or self._robot().parameters["follow"] == "joint_states"
        if wanted and self._subscription is None:
            self._subscription = self._node.create_subscription(
                JointState, "joint_states", self.receive, qos_profile_sensor_data
            )
        elif not wanted and self._subscription is not None:
            self._node.destroy_subscription(self._subscription)
            self._subscription, self._joints = None, {}
        self.on_change()

    def receive(self, message: JointState) -> None:
        robot, warn = self._robot(), self._health.warn
        names = _spellings(robot)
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
        if not all(
            abs(one.position) < _spans(robot).get(name, np.inf) for name, one in joints.items()
        ):
            warn("joint_states", "joint_states is ignored: a position is NaN, infinite or huge.")
            return
        self._joints = joints
        if missing := _missing(robot, joints):
            warn("joint_states", f"TF waits until joint_states has given {', '.join(missing)}.")
            return
        self.on_change()

    @property
    def latest(self) -> Measurement | None:
        """None until a whole state has been heard."""
        robot, joints, (source, known) = self._robot(), self._joints, self._latest
        if joints is not source:
            known = None
            if not _missing(robot, joints):
                names = _source(robot, joints)
                shape = joint_states(robot, _joint_values(robot, names, _column(joints, names, 0)))
                newest = max((joints[name] for name in names), key=lambda one: one.received)
                known = Measurement(Configuration.from_state(shape), newest.stamp)
            self._latest = joints, known
        return known

    def fresh(self, robot: Robot) -> Configuration | None:
        """The latest state, unless it is older than a start may be."""
        joints, known = self._joints, self.latest
        if known is None or _missing(robot, joints):
            return None
        age = _age(joints, _source(robot, joints), self.now())
        return known.configuration if age <= robot.parameters["joint_states_max_age"] else None

    def actuators(self, robot: Robot) -> tuple[Array, float] | None:
        """Their values and those values' age in seconds, if all have been heard."""
        joints, names = self._joints, actuator_names(robot)
        if not all(name in joints for name in names):
            return None
        return _column(joints, names, 0), _age(joints, names, self.now())

    def start(self, robot: Robot) -> tuple[Configuration, Array | None]:
        """The state for a motion to start from, with the actuator values if it comes from those.
        Raises unless it is whole, fresh and at rest."""
        joints, most = self._joints, robot.parameters["joint_states_max_age"]
        if missing := _missing(robot, joints):
            raise RequestError(
                f"The start is unknown: joint_states has not given {', '.join(missing)}. "
                "Start the robot's driver, or call ~/plan_path with a seed."
            )
        names = _source(robot, joints)
        if (age := _age(joints, names, self.now())) > most:
            raise RequestError(
                f"The start is unknown: joint_states is stale, {age:.2f} s old, and "
                f"joint_states_max_age allows {most:g} s. Check the driver, and use_sim_time."
            )
        positions = _column(joints, names, 0)
        rates = np.clip(np.nan_to_num(_column(joints, names, 1)), -1e12, 1e12)
        here, soon = (_joint_values(robot, names, positions + time * rates) for time in (0, 1e-3))
        if speed_share(robot, (soon - here) / 1e-3) > _STILL:
            raise RequestError(
                "joint_states says that the robot is moving, but a motion starts from rest. "
                "Stop the robot, and ask again."
            )
        shape = Configuration.from_state(joint_states(robot, here))
        return shape, None if names == joint_names(robot) else positions


@per_robot
def _spans(robot: Robot) -> dict[str, float]:
    """For each name, a position that is beyond belief."""
    most = 1e3 * max(robot.length, 1)
    spans = {one.name: abs(one.zero) + abs(one.gain) * most for one in robot.actuators}
    return (spans if is_driven(robot) else {}) | dict.fromkeys(joint_names(robot), most)


@per_robot
def _spellings(robot: Robot) -> dict[str, str]:
    names = {robot.parameters["joint_prefix"] + name: name for name in _spans(robot)}
    return (
        names
        if robot.parameters["joint_prefix"]
        else names | {robot.frame(name): name for name in names}
    )


def _source(robot: Robot, joints: dict[str, _Joint]) -> tuple[str, ...]:
    """The names that are all there and freshest, or else those that have been heard most."""

    def merit(names: tuple[str, ...]) -> tuple[float, int]:
        heard = [joints[name].received for name in names if name in joints]
        return len(heard) / len(names), min(heard, default=0)

    actuators = [actuator_names(robot)] * is_driven(robot)
    return max([*actuators, joint_names(robot)] if joints else [joint_names(robot)], key=merit)


def _missing(robot: Robot, joints: dict[str, _Joint]) -> list[str]:
    names = (
        actuator_names(robot)
        if not joints and describes_actuators(robot) and is_driven(robot)
        else _source(robot, joints)
    )
    return [name for name in names if name not in joints]


def _joint_values(robot: Robot, names: tuple[str, ...], positions: Array) -> Array:
    return (
        positions
        if names == joint_names(robot)
        else equilibrium(robot, positions[np.newaxis])[0][0]
    )


def _age(joints: dict[str, _Joint], names: tuple[str, ...], now: int) -> float:
    # After a jump back in time, what was received lies ahead of the clock.
    own = [joints[name] for name in names]
    return max(max(abs(now - one.received), now - (one.stamp or now)) for one in own) / 1e9


def _column(joints: dict[str, _Joint], names: tuple[str, ...], field: int) -> Array:
    return np.array([joints[name][field] for name in names], float)
