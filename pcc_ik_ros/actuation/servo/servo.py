"""The servo: when it may move, and why it stops. docs/actuators.md has the rules."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pcc_ik_ros.actuation.convert import from_actuators
from pcc_ik_ros.actuation.servo.step import AT_REST, BRAKE, FREE, TARGET, TWIST, turned
from pcc_ik_ros.actuation.servo.stepper import Stepper
from pcc_ik_ros.actuation.trajectory import lead_in
from pcc_ik_ros.compiled.algebra import IDENTITY, conjugate, multiply, rotation_vector
from pcc_ik_ros.kinematics.body import MAX_SEGMENTS
from pcc_ik_ros.kinematics.forward import Frame
from pcc_ik_ros.model.arguments import Array, choice, finite, unit
from pcc_ik_ros.model.configuration import Configuration
from pcc_ik_ros.model.drive import actuator_scales, drive_of
from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.goals import CONTACT, GOALS, POSITION
from pcc_ik_ros.model.obstacles import Obstacle, ObstacleSet
from pcc_ik_ros.model.results import metres
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.planning.start import find_start
from pcc_ik_ros.solvers.explain import TOO_MANY_SEGMENTS
from pcc_ik_ros.solvers.query import make_query

_COMMAND, _STATE, _TIP = "twist or pose", "state of the actuators", "measured tip"
_AGAIN = " Enable the servo again to go on."


class ServoState(IntEnum):
    """The values are those of msg/ServoStatus."""

    DISABLED = 0
    HOLDING = 1
    MOVING = 2
    LIMITED = 3
    STOPPED = 4


class ServoStep(NamedTuple):
    """`actuators` is what to command; None while disabled."""

    state: ServoState
    message: str
    actuators: Array | None


_OFF = ServoStep(ServoState.DISABLED, "Disabled.", None)


class Servo:
    """Turns a twist or a moving pose into actuator values. Call `step` every `period` seconds.

    Its time is counted in steps. All is in the base frame, and the robot's `servo.` parameters
    tune it. A malformed input raises RequestError, and stops it until a good one comes. It is for
    one thread.
    """

    def __init__(
        self, robot: Robot, goal: str | None = None, obstacles: Iterable[Obstacle] | None = None
    ) -> None:
        code = GOALS.index(choice("goal", goal or robot.parameters["servo.goal"], GOALS))
        if len(robot.segments) > MAX_SEGMENTS:
            raise RequestError(TOO_MANY_SEGMENTS)
        self.robot, self.period = robot, 1.0 / robot.parameters["servo.rate"]
        self._query = make_query(robot, code, {"obstacles": obstacles})
        self._stepper = Stepper(self._query, self.period)
        self._drift, self._patience = (
            self._stepper.drift,
            robot.parameters["servo.timeout"] / self.period,
        )
        lag = np.where([one.is_tendon for one in robot.actuators], 1.0, 0.1) * actuator_scales(
            robot
        )
        self._most_lag = robot.parameters["servo.max_lag"] * lag * np.abs(drive_of(robot).gain)
        self._steps, self._mode, self._enabled, self._is_active = 0, BRAKE, False, False
        self._heard, self._faults, self._latched = dict[str, int](), dict[str, str](), ""
        self._lead, self._has_begun, self._commanded = deque[Array](), False, self._drift.actuators
        self._last_offset: Array | None = None

    def enable(self, start: Configuration | ArrayLike) -> None:
        """From where the robot is, at rest: its measured actuator values, or its configuration.
        A servo that is still moving goes on from where it is, and only forgets its faults."""
        if not (
            self._is_active and (self._drift.velocity.any() or (self._lead and self._has_begun))
        ):
            self._begin_at(start)
        self._enabled = self._is_active = True
        self._mode, self._latched, self._last_offset = BRAKE, "", None
        self._heard = {name: self._steps for name in self._heard if name == _STATE}
        self._faults = {
            name: text for name, text in self._faults.items() if name not in (_COMMAND, _TIP)
        }

    def _begin_at(self, start: Configuration | ArrayLike) -> None:
        shape = start if isinstance(start, Configuration) else from_actuators(self.robot, start)
        state = self.robot.state(shape, "start")
        found = find_start(
            self._query.seeded(state[np.newaxis]), np.array([1e9, 0, 0, 1, 0, 0, 1.0])
        )
        assert found is not None
        if found.fault:
            raise RequestError(f"The servo cannot start: the robot {found.fault}.")
        self._stepper.rest_at(state)
        self._drift.touches[3:] = self._drift.tip[:3] if found.touches else np.nan
        self._lead, self._has_begun, self._commanded = deque(), False, self._drift.actuators.copy()
        if not isinstance(start, Configuration):
            self._commanded = np.array(start, float)
            self._lead.extend(self._sampled_lead(self._commanded))

    def _sampled_lead(self, measured: Array) -> Iterator[Array]:
        lead = lead_in(self.robot, measured)
        for seconds, end in zip(np.diff(lead.times, prepend=0.0), lead.positions, strict=True):
            for share in np.linspace(0, 1, math.ceil(seconds / self.period) + 1)[1:]:
                yield measured + share * share * (3 - 2 * share) * (end - measured)
            measured = end
            yield end

    def disable(self) -> None:
        """It brakes first, so go on stepping until it is DISABLED."""
        self._enabled = False

    def set_obstacles(self, obstacles: Iterable[Obstacle] | None) -> None:
        """In place of those given before; the robot's own stay."""
        self.set_scene(self.robot.obstacles.joined(obstacles))

    def set_scene(self, everything: ObstacleSet) -> None:
        self._query = self._query._replace(obstacles=everything)
        self._stepper.look_at(self._query)

    def note_fault(self, source: str, fault: str) -> None:
        """Stop for this reason, until the same source's fault is empty."""
        if fault:
            self._faults[source] = fault
        else:
            self._faults.pop(source, None)

    @contextmanager
    def _hearing(self, name: str) -> Iterator[None]:
        try:
            yield
        except RequestError as error:
            self._faults[name] = f"The {name} is malformed: {error}"
            raise
        self._heard[name] = self._steps
        self._faults.pop(name, None)

    def command_twist(self, linear: ArrayLike, angular: ArrayLike = (0.0, 0.0, 0.0)) -> None:
        """The tip's velocity, in m/s and rad/s. Of one that is too fast, the direction is kept."""
        with self._hearing(_COMMAND):
            twist = np.append(finite("linear", linear, 3), finite("angular", angular, 3))
            excess = max(np.abs(twist[:3]).max() / self.robot.length, np.abs(twist[3:]).max()) / 10
            self._drift.command[:6], self._mode = twist / max(excess, 1.0), TWIST

    def command_pose(self, position: ArrayLike, quaternion_xyzw: ArrayLike | None = None) -> None:
        """Where the tip is to go. For a contact, the pose's z axis is the normal."""
        with self._hearing(_COMMAND):
            point, aim = finite("position", position, 3), np.array(IDENTITY)
            if self._query.goal != POSITION:
                aim = unit("quaternion_xyzw", () if quaternion_xyzw is None else quaternion_xyzw, 4)
            if math.hypot(*point) > 10 * (self.robot.length + max(map(abs, self.robot.feed))):
                raise RequestError(f"position is {metres(math.hypot(*point))} away; give metres.")
            self._drift.command[:3], self._drift.command[3:], self._mode = point, aim, TARGET
            self._allow_touch(point)

    def _allow_touch(self, point: Array) -> None:
        """A tip that has made a contact must be free to leave it, wherever the next one is."""
        touches = self._drift.touches
        if self._query.goal == CONTACT:
            is_there = math.dist(touches[:3], self._drift.tip[:3]) < 0.05 * self.robot.length
            touches[3:] = (
                touches[:3]
                if is_there and math.dist(touches[:3], point) > self.robot.position_tolerance
                else touches[3:]
            )
            touches[:3] = point

    def measure_actuators(self, values: ArrayLike) -> None:
        """Once given, they must keep coming, and stay near what is commanded."""
        with self._hearing(_STATE):
            lags = np.abs(finite("values", values, len(self._most_lag)) - self._commanded)
        if self._is_active and (lags > self._most_lag).any():
            worst = int((lags / self._most_lag).argmax())
            name, lag = self.robot.actuators[worst].name, lags[worst]
            self._latched = self._latched or f"{name} is {lag:.3g} from its command.{_AGAIN}"

    def measure_tip(self, position: ArrayLike, quaternion_xyzw: ArrayLike | None = None) -> None:
        """The tracked tip, which closes the loop. Once given, it must keep coming."""
        values, tip, offset = self.robot.parameters, self._drift.tip, np.zeros(6)
        most = values["servo.max_correction"] or 0.15 * self.robot.length
        most_turn = values["servo.max_angle_correction"] * (self._query.goal != POSITION)
        with self._hearing(_TIP):
            offset[:3] = finite("position", position, 3) - tip[:3]
            if quaternion_xyzw is not None and most_turn:
                seen = tuple(unit("quaternion_xyzw", quaternion_xyzw, 4).tolist())
                offset[3:] = rotation_vector(multiply(seen, conjugate(tuple(tip[3:].tolist()))))
        if not self._is_active or self._latched:
            return
        last, self._last_offset = self._last_offset, offset.copy()
        jump = np.zeros(6) if last is None else offset - last
        shift, turn = math.hypot(*offset[:3]), math.hypot(*offset[3:])
        if (
            math.hypot(*jump[:3]) > (values["servo.max_tip_jump"] or 0.04 * self.robot.length)
            or math.hypot(*jump[3:]) > 0.3
        ):
            size = f"{metres(math.hypot(*jump[:3]))} and {math.degrees(math.hypot(*jump[3:])):.0f}°"
            self._latched = f"The measured tip jumped by {size}.{_AGAIN}"
        elif shift > 2 * most or turn > 2 * most_turn:
            size = f"{metres(shift)} and {math.degrees(turn):.0f}°"
            self._latched = f"The measured tip is {size} from the model's; check its frame.{_AGAIN}"
        else:
            offset /= np.repeat([max(shift / most, 1.0), max(turn / (most_turn or 1.0), 1.0)], 3)
            self._drift.offset[:] = offset
            if last is None and not self._drift.velocity.any():
                self._drift.correction[:] = offset

    def _reason_to_stop(self) -> str:
        if not self._enabled:
            return "It is being disabled."
        if self._latched or self._faults:
            return self._latched or next(iter(self._faults.values()))
        for name, heard in self._heard.items():
            if self._steps - heard > self._patience:
                return f"The {name} is stale: older than servo.timeout."
        return ""

    def step(self) -> ServoStep:
        self._steps += 1
        if not self._is_active:
            return _OFF
        reason = self._reason_to_stop()
        mode = BRAKE if reason else self._mode
        self._has_begun = self._has_begun or mode != BRAKE
        if self._lead:
            self._commanded = self._lead.popleft() if self._has_begun else self._commanded
            outcome = FREE if self._has_begun else AT_REST
        else:
            outcome, self._commanded = self._stepper.step(mode), self._drift.actuators.copy()
        self._is_active = self._enabled or outcome != AT_REST
        if reason:
            return ServoStep(ServoState.STOPPED, reason, self._commanded)
        if outcome == AT_REST:
            return ServoStep(ServoState.HOLDING, "Holding.", self._commanded)
        if outcome == FREE:
            return ServoStep(ServoState.MOVING, "Moving.", self._commanded)
        return ServoStep(
            ServoState.LIMITED, f"Held back: {self._stepper.hindrance(outcome)}.", self._commanded
        )

    @property
    def is_active(self) -> bool:
        """Enabled, or still braking."""
        return self._is_active

    @property
    def configuration(self) -> Configuration:
        """As commanded."""
        return Configuration.from_state(self._stepper.state)

    @property
    def correction(self) -> Array:
        """By which the measured tip has shifted the model's, in metres."""
        return self._drift.correction[:3].copy()

    @property
    def tip(self) -> Frame:
        """The model's, plus the correction."""
        tip, correction = self._drift.tip, self._drift.correction
        rotation = turned(tuple(correction[3:].tolist()), tuple(tip[3:].tolist()))
        return Frame(tip[:3] + correction[:3], np.array(rotation))
