"""A robot as the servo sees it: in drive coordinates, each scaled to about a radian."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pcc_ik_ros.kinematics.body import body_of
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import LENGTH, PASSIVE, PHI, THETA
from pcc_ik_ros.model.drive import actuator_scales, drive_of
from pcc_ik_ros.model.joints import joints, rest_state
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.planning.timing import rate_limits

#: How far inside a flat limit the servo aims to stay, or may be from a fixed plane.
FLAT_BERTH = 1e-5


class Rig(NamedTuple):
    """`units` take coordinates to SI, and `row` and `segment` place the joints among them.

    Attributes:
        velocity, acceleration: take rates to shares of each limit.
        walls, heights: the flat limits, walls @ coordinates <= heights.
        output, offset: actuator values are output @ coordinates + offset.
    """

    units: Array
    row: np.ndarray
    segment: np.ndarray
    rest: Array
    velocity: Array
    acceleration: Array
    walls: Array
    heights: Array
    moments: Array
    widths: Array
    output: Array
    offset: Array


_Wall = tuple[str, Array, float]


def _shape_walls(robot: Robot, size: int) -> Iterator[_Wall]:
    layout, body, every = joints(robot), body_of(robot), np.eye(size)
    at = dict(zip(zip(layout.row, layout.segment, strict=True), every, strict=False))
    for name, place in zip(layout.names, at, strict=True):
        if place[0] > PHI:
            yield f"the range of {name}", at[place] / robot.length, body.high[place] / robot.length
            yield f"the range of {name}", -at[place] / robot.length, -body.low[place] / robot.length
    for i, one in enumerate(robot.segments):
        if one.length.varies and one.passive_length.varies and math.isfinite(one.total_length_max):
            both = (at[LENGTH, i] + at[PASSIVE, i]) / robot.length
            yield f"the total length of {one.name}", both, one.total_length_max / robot.length
        low, high = body.low[PHI, i] + body.offset[i], body.high[PHI, i] + body.offset[i]
        x, y, name = at[THETA, i], at[PHI, i], f"the bend limits of {one.name}"
        if not any(one.theta):
            yield from ((name, row, FLAT_BERTH) for row in (x, -x, y, -y))
        elif high == low or (high - low <= math.pi and one.theta.low >= 0):
            for sign, edge in ((1, high), (-1, low)):
                yield (
                    name,
                    sign * (math.cos(edge) * y - math.sin(edge) * x),
                    FLAT_BERTH * (high == low),
                )
        if high == low and any(one.theta):
            along = math.cos(low) * x + math.sin(low) * y
            yield from ((name, along, one.theta.high), (name, -along, -one.theta.low))


def _drive_walls(robot: Robot) -> Iterator[_Wall]:
    drive, scales = drive_of(robot), actuator_scales(robot)
    for one, row, offset, scale in zip(
        robot.actuators, drive.matrix, drive.offset, scales, strict=True
    ):
        if one.is_tendon and math.isfinite(one.travel.low):
            yield f"the travel of {one.name}", row / scale, (one.stroke.high - offset) / scale
            yield f"the travel of {one.name}", -row / scale, (offset - one.stroke.low) / scale
    for one, row, least, scale in zip(
        robot.actuators, drive.stretch, drive.least, scales, strict=False
    ):
        yield f"the tension of {one.name}", -row / scale, 0.5 * least / scale


def rig_of(robot: Robot) -> tuple[Rig, list[str]]:
    """With it comes what a message calls each wall."""
    layout, drive, limits = joints(robot), drive_of(robot), rate_limits(robot)
    radii = [one.tendons[0].radius for one in robot.segments if one.tendons][: len(drive.widths)]
    units = np.append(np.where(layout.is_bend, 1.0, robot.length), radii)
    walls = [*_shape_walls(robot, len(units)), *_drive_walls(robot)]
    # A bracing may change twice as fast as the bends can ask of it.
    bracings = (
        np.eye(len(units))[len(layout.names) :]
        / (2 * np.abs(drive.moments).sum(axis=(1, 2)) + 1e-12)[:, None]
    )
    velocity, acceleration = (
        np.vstack([matrix, bracings / robot.parameters[f"limits.bend_{name}"]]) * units
        for matrix, name in zip(limits, ("velocity", "acceleration"), strict=True)
    )
    arrays = (
        units,
        layout.row,
        layout.segment,
        rest_state(robot),
        velocity,
        acceleration,
        np.reshape([row for _, row, _ in walls], (-1, len(units))) * units,
        np.array([height for _, _, height in walls], float),
        drive.moments,
        drive.widths,
        drive.gain[:, np.newaxis] * drive.matrix * units,
        drive.zero + drive.gain * drive.offset,
    )
    return Rig(*(np.array(one, order="C") for one in arrays)), [name for name, _, _ in walls]
