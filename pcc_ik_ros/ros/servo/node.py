"""The servo's node. One lane steps it and takes its inputs; slow work stays in other threads."""

import time
from array import array
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from geometry_msgs.msg import PoseStamped, TwistStamped
from rcl_interfaces.msg import SetParametersResult
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Float64MultiArray, Header
from std_srvs.srv import SetBool

from pcc_ik_ros import msg
from pcc_ik_ros.actuation.servo.servo import Servo, ServoState, ServoStep
from pcc_ik_ros.compiled.algebra import rotate
from pcc_ik_ros.kinematics.limits import at_rest
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.drive import actuator_values, check_driven
from pcc_ik_ros.model.errors import PccError, RequestError
from pcc_ik_ros.model.goals import POSE
from pcc_ik_ros.ros import convert
from pcc_ik_ros.ros.convert import Message
from pcc_ik_ros.ros.ik.situation import LiveSituation
from pcc_ik_ros.ros.inputs.frames import latched
from pcc_ik_ros.ros.inputs.surroundings import Surroundings
from pcc_ik_ros.ros.inputs.tf_buffer import nanoseconds
from pcc_ik_ros.ros.process import Step, ThreadedNode
from pcc_ik_ros.ros.transport.lanes import Lane
from pcc_ik_ros.solvers.targets import Placement, in_base

#: Only the newest command counts, and its publisher may have either reliability.
_NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
#: Seconds between two statuses that say the same.
_STATUS_PERIOD = 0.1


class ServoNode(ThreadedNode):
    NAME = "pcc_servo"

    def warm_up(self) -> None:
        check_driven(self.robot)
        self._servo = Servo(self.robot)
        with suppress(RequestError):
            Servo(self.robot).enable(
                actuator_values(self.robot, self.robot.state(at_rest(self.robot)))
            )

    def advertise(self) -> None:
        super().advertise()
        robot, health, lane = self.robot, self._health, Lane(self)
        self._heard = heard = Surroundings(self, lambda: self.robot, health, self._look)
        self._frames, self._measured = heard.frames, heard.measured
        self._measured.follow_parameters(always=True)
        self._scene, self._shown = (robot.obstacles, ""), robot.obstacles
        self._last, self._told_at = ServoStep(ServoState.DISABLED, "", None), 0.0
        self._commands = self.create_publisher(Float64MultiArray, "~/command", 1)
        self._statuses = self.create_publisher(msg.ServoStatus, "~/status", latched(10))
        for kind, name, source, take in (
            (TwistStamped, "twist", "command", self._take_twist),
            (PoseStamped, "pose", "command", self._take_pose),
            (PoseStamped, "measured_tip", "tip", self._take_tip),
        ):
            receive = self._receiver(name, source, take)
            self.create_subscription(kind, f"~/{name}", receive, _NEWEST, callback_group=lane.group)
        self.create_service(SetBool, "~/enable", self._enable, callback_group=lane.group)
        self.create_timer(self._servo.period, self._tick, callback_group=lane.group)
        self._look()
        lane.seal()
        self._lanes += [lane, heard.cloud.lane]

    def steps(self) -> list[Step]:
        return [self._watch, self._report]

    def stop(self, patience: float = 3.0) -> bool:
        """Brake first: to end the commands in mid-move would jerk the robot."""
        self._servo.disable()
        deadline = time.monotonic() + 5.0
        while self._servo.is_active and time.monotonic() < deadline:
            time.sleep(0.01)
        return super().stop(patience)

    def set_parameters_atomically(self, parameter_list: list[Parameter]) -> SetParametersResult:
        if hasattr(self, "_servo") and self._servo.is_active:
            return SetParametersResult(reason="Disable the servo before changing its parameters.")
        return super().set_parameters_atomically(parameter_list)

    def _look(self) -> None:
        try:
            self._scene = LiveSituation(self.robot, self._heard).obstacles(), ""
        except PccError as error:
            self._scene = self._scene[0], str(error)

    def _watch(self) -> None:
        """Obstacles may move with their frame."""
        self._look()
        self._stop.wait(0.05)

    def _report(self) -> None:
        unheard = self._heard.look_for_unheard()
        self._health.publish(
            " ".join(dict.fromkeys(filter(None, [self._scene[1], *unheard.values()])))
        )
        self._stop.wait(1.0)

    def _receiver(
        self, name: str, source: str, take: Callable[[Placement, Message], None]
    ) -> Callable[[Message], None]:
        def receive(message: Message) -> None:
            stamp, values = nanoseconds(message.header.stamp), self.robot.parameters
            age, fault = (self.get_clock().now().nanoseconds - stamp) / 1e9 if stamp else 0.0, ""
            try:
                if abs(age) > values["servo.timeout"]:
                    raise RequestError(
                        f"it is stale: its stamp is {age:.2f} s old. Check the clocks."
                    )
                latest = Header(frame_id=message.header.frame_id)
                take(self._frames.look_up(latest, values["tf_max_age"] or 1.0)[0], message)
            except PccError as error:
                fault = f"~/{name} is refused: {error}"
            self._servo.note_fault(source, fault)

        return receive

    def _take_twist(self, placement: Placement, message: TwistStamped) -> None:
        parts = [convert.xyz(message.twist.linear), convert.xyz(message.twist.angular)]
        self._servo.command_twist(
            *(rotate(placement[1], one) if placement else one for one in parts)
        )

    def _take_pose(self, placement: Placement, message: PoseStamped) -> None:
        self._servo.command_pose(*_pose(placement, message))

    def _take_tip(self, placement: Placement, message: PoseStamped) -> None:
        self._servo.measure_tip(*_pose(placement, message))

    def _enable(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        try:
            if request.data:
                self._begin()
            else:
                self._servo.disable()
        except PccError as error:
            response.message = str(error)
        else:
            response.success, response.message = True, "Enabled." if request.data else "Stopping."
        return response

    def _begin(self) -> None:
        robot, (scene, fault) = self.robot, self._scene
        if fault:
            raise RequestError(fault)
        if not self._servo.is_active:
            check_driven(robot)
            self._servo, self._shown = Servo(robot), scene
            self._servo.set_scene(scene)
            self._measured.start(robot)
        if (measured := self._measured.actuators(robot)) is None:
            names = ", ".join(convert.ros_actuator_names(robot))
            raise RequestError(f"joint_states must give the actuators: {names}.")
        if measured[1] > robot.parameters["servo.timeout"]:
            raise RequestError(f"joint_states is stale, {measured[1]:.2f} s old. Check the driver.")
        self._servo.enable(measured[0])
        self._servo.note_fault("tip", "")
        self._servo.note_fault("command", "")

    def _tick(self) -> None:
        servo, (scene, fault) = self._servo, self._scene
        if servo.is_active:
            if scene is not self._shown:
                servo.set_scene(scene)
                self._shown = scene
            servo.note_fault("obstacles", fault)
            values, age = self._measured.actuators(self.robot) or (np.empty(0), np.inf)
            is_stale = age > self.robot.parameters["servo.timeout"]
            servo.note_fault("state", "joint_states is stale: older than servo.timeout." * is_stale)
            if not is_stale:
                servo.measure_actuators(values)
        step, last = servo.step(), self._last
        # Once it has stopped, something else may move the robot; our last command must not undo
        # that.
        is_same = np.array_equal(np.asarray(step.actuators), np.asarray(last.actuators))
        is_spent = step.state == ServoState.STOPPED and is_same
        if step.actuators is not None and not is_spent:
            self._commands.publish(Float64MultiArray(data=array("d", step.actuators.tolist())))
        self._last = step
        if step[:2] != last[:2] or time.monotonic() - self._told_at > _STATUS_PERIOD:
            self._tell(step)

    def _tell(self, step: ServoStep) -> None:
        status = msg.ServoStatus(state=int(step.state), message=step.message)
        status.header.stamp = self.get_clock().now().to_msg()
        status.header.frame_id, self._told_at = self.robot.base_frame, time.monotonic()
        if step.actuators is not None:
            status.configuration = convert.configuration_message(self._servo.configuration)
            status.tip_pose = convert.pose_message(*self._servo.tip)
            status.correction = float(np.linalg.norm(self._servo.correction))
        self._statuses.publish(status)


def _pose(placement: Placement, message: PoseStamped) -> tuple[Array, Array]:
    (row,) = in_base(placement, POSE, convert.pose_rows([message.pose]))
    return row[:3], row[3:]
