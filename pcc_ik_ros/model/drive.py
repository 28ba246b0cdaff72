"""Actuator values for a shape. docs/actuators.md has the model.

An elastic tendon is pulled further by its stretch. That is the least which bends each segment, plus
a `bracing` with which its tendons pull against each other and stay taut. Given the bracings, all
is linear: so motions are timed and checked in *drive coordinates*, the joints and then the
bracings.
"""

from typing import NamedTuple, TypeVar

import numpy as np

from pcc_ik_ros.model.actuators import balance, bend_directions, is_actuator_key, levers, undriven
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import PHI, THETA
from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.joints import joint_values, joints, rest_state
from pcc_ik_ros.model.robot import Robot, per_robot
from pcc_ik_ros.model.tendons import tendon_matrix

#: The least stretch of a taut tendon, over its radius, where half its pretension is less.
_LEAST_STRETCH = 0.01
N = TypeVar("N", float, Array)


class Drive(NamedTuple):
    """Linear maps from drive coordinates, in metres. With rigid tendons there are no bracings.

    Attributes:
        matrix, offset: each actuator's displacement is matrix @ coordinates + offset.
        stretch, least: each tendon's is stretch @ coordinates + least, and never below `least`.
        moments, widths: for each bracing, the two rows and the floor that `bracing` takes.
    """

    matrix: Array
    offset: Array
    gain: Array
    zero: Array
    stretch: Array
    least: Array
    moments: Array
    widths: Array


def bracing(x: N, y: N, width: N) -> N:
    """At least the size of the moment (x, y), and smooth where that passes zero."""
    return np.sqrt(x * x + y * y + width * width)


def _elastic_part(robot: Robot) -> tuple[Array, Array, Array, Array, Array]:
    """The stretch, its least, the moments, their widths, and each tendon's pretension."""
    assert robot.elasticity is not None
    layout, directions = joints(robot), bend_directions(robot.segments)
    braced = [i for i, one in enumerate(robot.segments) if one.tendons]
    owner, count = (
        np.array([one.segment for one in robot.actuators if one.is_tendon]),
        len(layout.row),
    )
    stretch, least = np.zeros((len(owner), count + len(braced))), np.zeros(len(owner))
    moments, widths = np.zeros((len(braced), 2, count)), np.zeros(len(braced))
    carried = np.zeros((2, count))
    for place, i in reversed(list(enumerate(braced))):
        one, (stiffness, pretension) = robot.segments[i], np.array(robot.elasticity)[:, i]
        bend = np.array([(layout.segment == i) & (layout.row == row) for row in (THETA, PHI)])
        # The tendons that pass through already give the moment of the segments beyond.
        needed, free = stiffness * bend - carried, directions[i].T @ directions[i]
        share, even = np.linalg.pinv((levers(one) @ free).T, 1e-9), balance(one)
        assert even is not None
        stretch[owner == i, :count], stretch[owner == i, count + place] = share @ needed, even
        carried = carried + levers(one).T @ share @ needed
        moments[place] = (np.linalg.norm(share, axis=1) / even).max() * free @ needed
        floor = max(0.5 * pretension, _LEAST_STRETCH * one.tendons[0].radius)
        least[owner == i], widths[place] = floor * even, floor
    return stretch, least, moments, widths, robot.elasticity.pretension[owner]


@per_robot
def drive_of(robot: Robot) -> Drive:
    layout, tendons = joints(robot), tendon_matrix(robot)
    count, sliders = len(layout.names), robot.actuators[len(tendons) :]
    own = [(layout.row == one.row) & (layout.segment == one.segment) for one in sliders]
    matrix, offset = np.vstack([tendons, *own]), np.zeros(len(robot.actuators))
    offset[: len(tendons)] = -tendons @ joint_values(robot, rest_state(robot))
    gain, zero = np.array([(one.gain, one.zero) for one in robot.actuators]).reshape(-1, 2).T.copy()
    if robot.elasticity is None:
        none = np.zeros((0, count)), np.zeros(0), np.zeros((0, 2, count)), np.zeros(0)
        return Drive(matrix, offset, gain, zero, *none)
    stretch, least, moments, widths, pretension = _elastic_part(robot)
    matrix = np.pad(matrix, ((0, 0), (0, len(widths))))
    matrix[: len(tendons)] -= stretch
    offset[: len(tendons)] += pretension - least
    return Drive(matrix, offset, gain, zero, stretch, least, moments, widths)


def drive_coordinates(robot: Robot, values: Array) -> Array:
    """Joint values (..., joints), followed by their bracings."""
    drive = drive_of(robot)
    if not len(drive.widths):
        return values
    x, y = (values @ drive.moments[:, axis].T for axis in range(2))
    return np.concatenate([values, bracing(x, y, drive.widths)], axis=-1)


def values_at(robot: Robot, coordinates: Array) -> Array:
    """Actuator values (..., actuators) for drive coordinates."""
    drive = drive_of(robot)
    return drive.zero + drive.gain * (coordinates @ drive.matrix.T + drive.offset)


def actuator_values(robot: Robot, states: Array) -> Array:
    """The same for states (..., 5, segments)."""
    return values_at(robot, drive_coordinates(robot, joint_values(robot, states)))


def actuator_names(robot: Robot) -> tuple[str, ...]:
    """The robot's actuators: tendons, segment by segment; then lengths; then the feed."""
    return tuple(one.name for one in robot.actuators)


@per_robot
def is_driven(robot: Robot) -> bool:
    """Whether the actuators fix the whole shape."""
    return bool(robot.actuators) and not undriven(robot.segments)


def check_driven(robot: Robot) -> None:
    if not is_driven(robot):
        names = " and ".join(undriven(robot.segments)) or "the robot"
        raise RequestError(
            f"No actuators fix the bend of {names}; describe the tendons in the robot's file."
        )


@per_robot
def describes_actuators(robot: Robot) -> bool:
    """Whether the robot's parameters say more of them than the defaults do."""
    return any(
        value is not None and is_actuator_key(key) for key, value in robot.parameters.items()
    )


@per_robot
def actuator_scales(robot: Robot) -> Array:
    """Metres that count as much as a radian of bend: a tendon's radius, or the robot's length."""
    radii = [radius for one in robot.segments for radius, _ in one.tendons]
    return np.array(radii + [robot.length] * (len(robot.actuators) - len(radii)))
