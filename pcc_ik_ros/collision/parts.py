"""The body as a row of tubes, each of constant curvature."""

import math
from typing import NamedTuple

from pcc_ik_ros.compiled.algebra import (
    ORIGIN,
    TURN,
    Vector,
    Z,
    along,
    clip,
    dot,
    scaled,
    subtract,
    vector_at,
)
from pcc_ik_ros.compiled.compiler import inlined, kernel
from pcc_ik_ros.kinematics import chain
from pcc_ik_ros.kinematics.body import Body
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE, THETA
from pcc_ik_ros.model.robot import Robot


class Part(NamedTuple):
    """A stretch of the body with constant curvature."""

    start: Vector
    tangent: Vector
    inward: Vector
    curvature: float
    length: float
    radius: float


@kernel
def body_part(body: Body, state: Array, arcs: Array, index: int) -> Part:
    """Part 0 is the fed shaft; passive parts and arcs alternate after it; last is the rigid tip."""
    if index == 0:
        return Part(ORIGIN, Z, ORIGIN, 0.0, max(state[FEED, 0], 0.0), body.radius[0])
    i = (index - 1) // 2
    if i == body.count:
        start, tangent = vector_at(arcs[i - 1], chain.END), chain.end_tangent(arcs[i - 1])
        return Part(start, tangent, ORIGIN, 0.0, body.tip_length, body.radius[i - 1])
    start, tangent = vector_at(arcs[i], chain.START), vector_at(arcs[i], chain.TANGENT)
    if index % 2:
        length = state[PASSIVE, i]
        return Part(along(start, tangent, -length), tangent, ORIGIN, 0.0, length, body.radius[i])
    inward = scaled(vector_at(arcs[i], chain.INWARD), math.copysign(1.0, state[THETA, i]))
    length = state[LENGTH, i]
    return Part(start, tangent, inward, abs(state[THETA, i]) / length, length, body.radius[i])


@kernel
def part_point(part: Part, distance: float) -> tuple[Vector, Vector]:
    return chain.point_on_arc(part.start, part.tangent, part.inward, part.curvature, distance)


@inlined
def abreast_of(part: Part, middle: float, point: Vector) -> float:
    """Where the part's whole circle comes nearest to a point, within half a turn of `middle`."""
    offset = subtract(point, part.start)
    ahead, aside = dot(offset, part.tangent), dot(offset, part.inward)
    if part.curvature * part.length < 1e-12:
        return ahead
    angle = math.atan2(part.curvature * ahead, 1.0 - part.curvature * aside)
    if angle < middle * part.curvature - math.pi:
        angle += TURN
    return angle / part.curvature


@kernel
def nearest_to_point(part: Part, low: float, high: float, point: Vector) -> float:
    """Where between `low` and `high` the part comes nearest to a point."""
    return clip(abreast_of(part, 0.5 * (low + high), point), low, high)


def part_name(robot: Robot, index: int) -> str:
    """What a message calls the part with this number."""
    if index == 0:
        return "the fed shaft"
    if index > 2 * len(robot.segments):
        return "the tip"
    name = robot.segments[(index - 1) // 2].name
    return f"the passive part of {name}" if index % 2 else name
