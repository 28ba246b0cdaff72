"""A simulated driver and tracker, with the topics that ros2_control and a real tracker would
have."""

from array import array

import numpy as np
from geometry_msgs.msg import PoseStamped
from scipy.interpolate import CubicHermiteSpline
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory

from pcc_ik_ros.actuation.plant import Flaws, Plant
from pcc_ik_ros.model.drive import check_driven
from pcc_ik_ros.ros import convert
from pcc_ik_ros.ros.inputs.tf_buffer import nanoseconds
from pcc_ik_ros.ros.process import ThreadedNode

_PERIOD = 0.01


class SimulatorNode(ThreadedNode):
    """It obeys whichever came last: a command, or a trajectory."""

    NAME = "pcc_simulator"

    def warm_up(self) -> None:
        check_driven(self.robot)
        self._plant = Plant(self.robot, _PERIOD, Flaws())
        self._plant.tracked_tip()

    def advertise(self) -> None:
        super().advertise()
        self._names, self._command = convert.ros_actuator_names(self.robot), self._plant.actuators
        self._curve: CubicHermiteSpline | None = None
        self._elapsed = 0.0
        self._states = self.create_publisher(JointState, "joint_states", 10)
        self._tips = self.create_publisher(PoseStamped, "pcc_servo/measured_tip", 10)
        self.create_subscription(Float64MultiArray, "pcc_servo/command", self._take_command, 1)
        self.create_subscription(
            JointTrajectory, "pcc_ik/actuator_trajectory", self._take_motion, 1
        )
        self.create_timer(_PERIOD, self._tick)

    def _take_command(self, message: Float64MultiArray) -> None:
        if len(message.data) == len(self._names) and np.isfinite(message.data).all():
            self._command, self._curve = np.array(message.data), None
        else:
            self._health.warn("command", f"A command needs {len(self._names)} finite values.")

    def _take_motion(self, message: JointTrajectory) -> None:
        points = [(0.0, self._command, 0 * self._command)] + [
            (nanoseconds(one.time_from_start) / 1e9, one.positions, one.velocities)
            for one in message.points
        ]
        try:
            if list(message.joint_names) != self._names:
                raise ValueError(f"its joints must be {', '.join(self._names)}")
            # As a real controller does, it jumps to a first point that is at time 0.
            points = points[1:] if points[1][0] == 0 else points
            points += [(points[-1][0] + _PERIOD, points[-1][1], points[-1][2])]
            self._curve, self._elapsed = CubicHermiteSpline(*zip(*points, strict=True)), 0.0
        except (ValueError, IndexError) as error:
            self._health.warn("trajectory", f"A trajectory is ignored: {error}")

    def _tick(self) -> None:
        if self._curve is not None:
            self._elapsed = min(self._elapsed + _PERIOD, self._curve.x[-1])
            self._command = self._curve(self._elapsed)
        before = self._plant.actuators
        self._plant.step(self._command)
        state = JointState(name=self._names, position=array("d", self._plant.actuators.tolist()))
        state.velocity = array("d", ((self._plant.actuators - before) / _PERIOD).tolist())
        state.header.stamp, seen = self.get_clock().now().to_msg(), self._plant.tracked_tip()
        self._states.publish(state)
        tip = PoseStamped(pose=convert.pose_message(seen[:3], seen[3:]))
        tip.header.stamp, tip.header.frame_id = state.header.stamp, self.robot.base_frame
        self._tips.publish(tip)
