"""The distance from the whole body to the obstacles, with no sampling that one could slip through.

Every shape is convex, so the tangent plane of its signed distance bounds that distance from below
over any stretch of an arc. Bisection with this bound finds the true minimum.
"""

import math
from typing import NamedTuple

import numpy as np

from pcc_ik_ros.kinematics import chain
from pcc_ik_ros.kinematics.algebra import (
    ORIGIN,
    TURN,
    Vector,
    Z,
    along,
    clip,
    conjugate,
    dot,
    norm,
    quaternion_at,
    rotate,
    scaled,
    subtract,
    vector_at,
    z_axis,
)
from pcc_ik_ros.kinematics.compiler import Struct, entry, kernel
from pcc_ik_ros.kinematics.limits import packed, violations
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE, THETA, Configuration
from pcc_ik_ros.model.obstacles import BOUND, CENTER, HALF, QUATERNION, RADIUS, ObstacleSet
from pcc_ik_ros.model.results import Status
from pcc_ik_ros.model.robot import Robot

#: Clearances are exact to this many robot lengths; a body that goes no deeper only touches.
RESOLUTION = 1e-9


class Part(NamedTuple):
    """A stretch of the body with constant curvature."""

    start: Vector
    tangent: Vector
    inward: Vector
    curvature: float
    length: float
    radius: float


class Touch(NamedTuple):
    """Lets the tip touch any surface that passes within `margin` of one of two points.

    The end of the body then counts as its centre line, which may go `depth` deeper than they are.
    A negative margin allows no touch.
    """

    point: Vector
    other_point: Vector
    margin: float
    depth: float


class Nearest(NamedTuple):
    """The clearance, and where along which part it is least."""

    clearance: float
    obstacle: int
    part: int
    fraction: float


@kernel
def signed_distance(shape: Array, point: Vector) -> tuple[float, Vector]:
    """Distance to one obstacle (negative inside), and its gradient."""
    rotation, offset = quaternion_at(shape, QUATERNION), subtract(point, vector_at(shape, CENTER))
    if shape[BOUND] == math.inf:
        return dot(offset, z_axis(rotation)), z_axis(rotation)
    x, y, z = rotate(conjugate(rotation), offset)
    a, b, c = subtract((abs(x), abs(y), abs(z)), vector_at(shape, HALF))
    outward = (max(a, 0.0), max(b, 0.0), max(c, 0.0))
    distance = norm(outward)
    if distance > 0.0:
        outward = scaled(outward, 1.0 / distance)
    else:
        distance = max(a, max(b, c))
        outward = (1.0, 0.0, 0.0) if a == distance else (0.0, 1.0, 0.0) if b == distance else Z
    u, v, w = outward
    gradient = (math.copysign(u, x), math.copysign(v, y), math.copysign(w, z))
    return distance - shape[RADIUS], rotate(rotation, gradient)


@kernel
def body_part(body: Struct, state: Array, arcs: Array, index: int) -> Part:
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


@kernel
def _nearest_to_point(part: Part, low: float, high: float, point: Vector) -> float:
    """Where between `low` and `high` the part comes nearest to a point."""
    offset = subtract(point, part.start)
    ahead, aside = dot(offset, part.tangent), dot(offset, part.inward)
    if part.curvature * part.length < 1e-12:
        return clip(ahead, low, high)
    angle = math.atan2(part.curvature * ahead, 1.0 - part.curvature * aside)
    if angle < 0.5 * (low + high) * part.curvature - math.pi:
        angle += TURN
    return clip(angle / part.curvature, low, high)


@kernel
def _least_distance(
    shape: Array, part: Part, low: float, high: float, best: float, resolution: float
) -> tuple[float, float]:
    """The centre line's least distance and its place, or `best` if it comes no nearer."""
    if shape[BOUND] == shape[RADIUS]:
        center = vector_at(shape, CENTER)
        place = _nearest_to_point(part, low, high, center)
        return min(best, norm(subtract(part_point(part, place)[0], center)) - shape[RADIUS]), place
    place = low
    for end in (low, high):
        distance = signed_distance(shape, part_point(part, end)[0])[0]
        if distance < best:
            best, place = distance, end
    # Depth first through the halvings; `cell` counts the intervals of the current width.
    half, cell, cells = 0.5 * (high - low), 0, 1
    while cell < cells:
        middle = low + (2 * cell + 1) * half
        point, heading = part_point(part, middle)
        distance, gradient = signed_distance(shape, point)
        if distance < best:
            best, place = distance, middle
        # The part curves only within its plane, so a wall parallel to that plane ends at once.
        in_plane = abs(dot(gradient, part.tangent)) + abs(dot(gradient, part.inward))
        sag = 0.5 * part.curvature * half * half * min(in_plane, 1.0)
        if (
            distance - abs(dot(gradient, heading)) * half - sag < best - resolution
            and cells < 2**40
        ):
            half, cell, cells = 0.5 * half, 2 * cell, 2 * cells
            continue
        cell += 1
        while cell % 2 == 0:
            half, cell, cells = 2.0 * half, cell // 2, cells // 2
    return best, place


@kernel
def _allowed_depth(shape: Array, touch: Touch) -> float:
    """How far the tip may be inside this obstacle; negative if it may not touch it."""
    depth = -1.0
    if touch.margin >= 0.0:
        for point in (touch.point, touch.other_point):
            distance = signed_distance(shape, point)[0]
            if abs(distance) <= touch.margin:
                depth = max(depth, touch.depth + max(-distance, 0.0))
    return depth


@kernel
def nearest_obstacle(
    body: Struct, state: Array, arcs: Array, obstacles: Array, touch: Touch
) -> Nearest:
    """The body's clearance. `arcs` must hold what `chain.walk` gave for this state."""
    nearest = Nearest(math.inf, -1, 0, 0.0)
    if len(obstacles) == 0:
        return nearest
    resolution = 0.5 * RESOLUTION * body.scale
    # A tube that meets a surface at the bevel angle needs this length to rise clear of it.
    nib = 2.0 * (body.radius[body.count - 1] + touch.margin) / max(body.bevel_cosine, 0.25)
    for index in range(2 * body.count + 1, -1, -1):
        part = body_part(body, state, arcs, index)
        if part.length <= 0.0:
            continue
        middle, reach = part_point(part, 0.5 * part.length)[0], 0.5 * part.length + part.radius
        # Starting with the obstacle whose centre is nearest lets most others be skipped.
        first = _nearest_centre(obstacles, middle) if nearest.obstacle < 0 else 0
        for turn in range(-1, len(obstacles)):
            k = first if turn < 0 else turn
            offset = subtract(middle, vector_at(obstacles[k], CENTER))
            limit = max(nearest.clearance + reach + obstacles[k, BOUND], 0.0)
            if dot(offset, offset) > limit * limit or turn == first:
                continue
            depth = _allowed_depth(obstacles[k], touch)
            split = clip(part.length - nib, 0.0, part.length) if depth >= 0.0 else part.length
            for low, high, radius in ((0.0, split, part.radius), (split, part.length, -depth)):
                if high <= low:
                    continue
                bar = nearest.clearance + radius
                distance, place = _least_distance(obstacles[k], part, low, high, bar, resolution)
                if distance < bar:
                    nearest = Nearest(distance - radius, k, index, place / part.length)
        nib -= part.length
    return nearest


@kernel
def _nearest_centre(obstacles: Array, point: Vector) -> int:
    best, least = 0, math.inf
    for k in range(len(obstacles)):
        offset = subtract(point, vector_at(obstacles[k], CENTER))
        if dot(offset, offset) < least:
            best, least = k, dot(offset, offset)
    return best


@entry
def _measure(bodies: Array, state: Array, arcs: Array, obstacles: Array) -> tuple[float, int]:
    body = bodies[0]
    chain.walk(state, body.count, body.tip_length, arcs)
    near = nearest_obstacle(body, state, arcs, obstacles, Touch(ORIGIN, ORIGIN, -1.0, 0.0))
    return near.clearance, near.obstacle


def verdict(
    robot: Robot, shape: Configuration, obstacles: ObstacleSet
) -> tuple[Status, str, float]:
    """Whether a configuration is allowed, why not, and its clearance in metres."""
    arcs = np.empty((len(robot.segments), chain.ARC_WIDTH))
    clearance, index = _measure(packed(robot), robot.state(shape), arcs, obstacles.table)
    if beyond := violations(robot, shape):
        return Status.OUT_OF_LIMITS, f"The configuration has {' and '.join(beyond)}.", clearance
    if clearance < -RESOLUTION * robot.length:
        return (
            Status.IN_COLLISION,
            f"The configuration collides with {obstacles[index].label}.",
            clearance,
        )
    return Status.OK, "Within the limits, and clear of obstacles.", clearance
