"""What the solvers return."""

import math
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cache

from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import STATE_ROWS, Configuration
from pcc_ik_ros.model.drive import actuator_values, describes_actuators
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.model.tendons import tendon_displacements

# Columns of a solution row, as compiled code writes it. The flattened state follows them.
POSITION, QUATERNION, BEVEL, AXIS = 0, 3, 7, 10
POSITION_ERROR, ORIENTATION_ERROR, AXIS_ERROR, CLEARANCE, OBSTACLE, SINGULAR, STATE = range(13, 20)


class Status(IntEnum):
    """The outcome of a query; the values are those of msg/Status."""

    UNSET = 0
    OK = 1
    INVALID_REQUEST = 2
    UNREACHABLE = 3
    OUT_OF_LIMITS = 4
    IN_COLLISION = 5
    FRAME_ERROR = 6
    TIMED_OUT = 7
    APPROXIMATE = 8
    PATH_BROKEN = 9
    UNSUPPORTED = 10
    INTERNAL_ERROR = 11


def row_width(robot: Robot) -> int:
    return STATE + STATE_ROWS * len(robot.segments)


def row_states(robot: Robot, rows: Array) -> Array:
    """The states (N, 5, segments) in solution rows (N, width)."""
    return rows[:, STATE:].reshape(len(rows), STATE_ROWS, len(robot.segments))


_new = object.__new__


@cache
def _places(width: int) -> tuple[slice, slice, slice, slice, int]:
    """Where the parts of the state are in a row."""
    a, b, c, d, e = range(STATE, width, (width - STATE) // STATE_ROWS)
    return slice(a, b), slice(b, c), slice(c, d), slice(d, e), e


class Solution:
    """One configuration and what forward kinematics says of it, in the base frame."""

    __slots__ = ("_configuration", "robot", "row")

    def __init__(self, robot: Robot, row: Array) -> None:
        self.robot = robot
        self.row = row
        self._configuration: Configuration | None = None

    @property
    def configuration(self) -> Configuration:
        if self._configuration is None:
            # Every solution passes here, and slices of a row need none of __init__'s conversions.
            row, shape = self.row, _new(Configuration)
            theta, phi, length, passive, feed = _places(len(row))
            shape.theta, shape.phi, shape.length = row[theta], row[phi], row[length]
            shape.passive_length, shape.feed = row[passive], row.item(feed)
            self._configuration = shape
        return self._configuration

    @property
    def position(self) -> Array:
        """The tip, feed included, in metres."""
        return self.row[POSITION:QUATERNION]

    @property
    def quaternion_xyzw(self) -> Array:
        return self.row[QUATERNION:BEVEL]

    @property
    def bevel(self) -> Array:
        return self.row[BEVEL:AXIS]

    @property
    def axis(self) -> Array:
        """The direction in which the last segment and the tip point."""
        return self.row[AXIS:POSITION_ERROR]

    @property
    def position_error(self) -> float:
        return float(self.row[POSITION_ERROR])

    @property
    def orientation_error(self) -> float:
        """Radians between the goal and the tip's orientation, axis or bevel."""
        return float(self.row[ORIENTATION_ERROR])

    @property
    def axis_angle_error(self) -> float:
        """For a contact: how far the angle between axis and normal is from the wanted one."""
        return float(self.row[AXIS_ERROR])

    @property
    def clearance(self) -> float:
        """Metres from the body to the nearest obstacle; infinite if there is none."""
        return float(self.row[CLEARANCE])

    @property
    def singular(self) -> bool:
        """Whether the Jacobian loses rank here."""
        return bool(self.row[SINGULAR])

    @property
    def tendon_displacements(self) -> Array:
        return tendon_displacements(self.robot, self.row[STATE:].reshape(STATE_ROWS, -1))

    @property
    def actuator_positions(self) -> Array:
        """As `to_actuators` gives them."""
        return actuator_values(self.robot, self.row[STATE:].reshape(STATE_ROWS, -1))

    def report(self) -> str:
        """A readable table: a line for each segment, then feed and errors."""
        shape = self.configuration
        width = max(len(segment.name) for segment in self.robot.segments)
        lines = [
            f"{segment.name:<{width}}  bend {math.degrees(shape.theta[i]):7.2f}°"
            f"  plane {math.degrees(shape.phi[i]):7.2f}°  arc {metres(shape.length[i])}"
            f"  passive {metres(shape.passive_length[i])}"
            for i, segment in enumerate(self.robot.segments)
        ]
        lines.append(
            f"feed {metres(shape.feed)}, error {self.position_error:.1e} m"
            f" and {self.orientation_error:.1e} rad"
            + (f", clearance {metres(self.clearance)}" if self.clearance < math.inf else "")
            + (", singular" if self.singular else "")
        )
        if describes_actuators(self.robot):
            lines.append(actuator_words(self.robot, self.actuator_positions))
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"Solution({self.configuration})"


@dataclass(slots=True)
class Result:
    """The answer for one target.

    Attributes:
        solutions: best first. Empty unless the status is OK or APPROXIMATE.
        colliding: solutions that an obstacle rules out; for display only.
        exhaustive: whether a complete reduction, not a search from many starts, gave the answer.
    """

    status: Status
    message: str
    solutions: list[Solution] = field(default_factory=list)
    colliding: list[Solution] = field(default_factory=list)
    exhaustive: bool = False


def metres(value: float) -> str:
    """A length in the unit that reads best."""
    return f"{value * 1e3:.4g} mm" if abs(value) < 0.2 else f"{value:.4g} m"


def actuator_words(robot: Robot, values: Array) -> str:
    pairs = zip(robot.actuators, values.tolist(), strict=True)
    return "  ".join(f"{one.name} {round(value, 12) + 0:.6g}" for one, value in pairs)
