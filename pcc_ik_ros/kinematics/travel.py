"""The tendons' travel as a limit on the shape, in radians: metres over each tendon's radius."""

import math
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from pcc_ik_ros.compiled.angles import sin_cos
from pcc_ik_ros.compiled.compiler import kernel
from pcc_ik_ros.compiled.records import Integers
from pcc_ik_ros.model import drive as drives
from pcc_ik_ros.model.actuators import ENDLESS, MAX_TRAVELS
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE, PHI, THETA
from pcc_ik_ros.model.drive import actuator_scales, actuator_values, drive_of
from pcc_ik_ros.model.joints import joints
from pcc_ik_ros.model.robot import Robot

#: Radians by which rounding may take a tendon past its travel.
TRAVEL_SLACK = 1e-9
_SIZE = "segments"
bracing = kernel(drives.bracing)


@dataclass
class Travel:
    """Each of `count` tendons is level + linear · state + mix · bracing from the middle of its
    travel, and may be `half` from it. The state has bend vectors in its first two rows."""

    count: int
    actuator: Annotated[Integers, MAX_TRAVELS]
    segment: Annotated[Integers, MAX_TRAVELS]
    half: Annotated[Array, MAX_TRAVELS]
    level: Annotated[Array, MAX_TRAVELS]
    mix: Annotated[Array, MAX_TRAVELS]
    linear: Annotated[Array, MAX_TRAVELS, FEED, _SIZE]
    moments: Annotated[Array, _SIZE, 4, _SIZE]
    widths: Annotated[Array, _SIZE]


class Terms(NamedTuple):
    """What of a tendon's place is linear in the state: all but the bracing, and its moment."""

    level: float
    x: float
    y: float


def fill_travel(robot: Robot, travel: Travel) -> None:
    limited = [
        k for k, one in enumerate(robot.actuators) if one.is_tendon and one.travel != ENDLESS
    ]
    if not limited:
        return
    drive, layout, travel.count = drive_of(robot), joints(robot), len(limited)
    own, bends = np.flatnonzero(layout.row != FEED), np.flatnonzero(layout.is_bend)
    braced = [i for i, one in enumerate(robot.segments) if one.tendons]
    for i, moments, width in zip(braced, drive.moments, drive.widths, strict=False):
        travel.widths[i] = width
        for axis in range(2):
            places = 2 * axis + layout.row[bends], layout.segment[bends]
            travel.moments[i][places] = moments[axis, bends]
    for place, k in enumerate(limited):
        one, radius = robot.actuators[k], actuator_scales(robot)[k]
        low, high = one.stroke
        travel.actuator[place], travel.segment[place] = k, one.segment
        travel.half[place] = 0.5 * (high - low) / radius
        travel.level[place] = (drive.offset[k] - 0.5 * (low + high)) / radius
        travel.mix[place] = drive.matrix[k, len(layout.names) :].sum() / radius
        travel.linear[place, layout.row[own], layout.segment[own]] = drive.matrix[k, own] / radius


@kernel
def terms_of(travel: Travel, k: int, state: Array, segments: int, is_polar: bool) -> Terms:
    linear, moments = travel.linear[k], travel.moments[travel.segment[k]]
    level, moment_x, moment_y = travel.level[k], 0.0, 0.0
    for i in range(segments):
        x, y = state[THETA, i], state[PHI, i]
        if is_polar:
            sine, cosine = sin_cos(y)
            x, y = x * cosine, x * sine
        level += linear[THETA, i] * x + linear[PHI, i] * y
        level += linear[LENGTH, i] * state[LENGTH, i] + linear[PASSIVE, i] * state[PASSIVE, i]
        moment_x += moments[0, i] * x + moments[1, i] * y
        moment_y += moments[2, i] * x + moments[3, i] * y
    return Terms(level, moment_x, moment_y)


@kernel
def tendon_room(travel: Travel, k: int, state: Array, segments: int) -> float:
    """Negative beyond the travel."""
    level, x, y = terms_of(travel, k, state, segments, True)
    place = level + travel.mix[k] * bracing(x, y, travel.widths[travel.segment[k]])
    return travel.half[k] - abs(place)


@kernel
def travel_room(travel: Travel, state: Array, segments: int) -> tuple[float, int]:
    """The least room of any tendon, and which has it."""
    least, tightest = math.inf, -1
    for k in range(travel.count):
        room = tendon_room(travel, k, state, segments)
        if room < least:
            least, tightest = room, k
    return least, tightest


def travel_violations(robot: Robot, state: Array) -> list[str]:
    if all(one.travel == ENDLESS for one in robot.actuators):
        return []
    return beyond_travel(robot, actuator_values(robot, state))


def beyond_travel(robot: Robot, values: Array) -> list[str]:
    """A phrase for each actuator beyond its travel, the furthest first."""
    found = []
    for one, value, scale in zip(robot.actuators, values, actuator_scales(robot), strict=True):
        excess = max(one.travel.low - value, value - one.travel.high) / abs(one.gain * scale)
        if excess > TRAVEL_SLACK:
            shown, (low, high) = f"{value:.{4 if excess > 0.01 else 10}g}", one.travel
            found.append((-excess, f"{one.name} at {shown} (travel {low:g} to {high:g})"))
    return [phrase for _, phrase in sorted(found)]
