"""The distance from the whole body to all obstacles."""

import math
from typing import NamedTuple

from pcc_ik_ros.collision.parts import body_part, part_point
from pcc_ik_ros.collision.shapes import least_distance, signed_distance
from pcc_ik_ros.compiled.algebra import ORIGIN, Vector, clip, dot, subtract, vector_at
from pcc_ik_ros.compiled.compiler import kernel
from pcc_ik_ros.kinematics.body import Body, largest_bend
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE
from pcc_ik_ros.model.obstacles import BOUND, CENTER

#: Clearances are exact to this many robot lengths; a body that goes no deeper only touches.
RESOLUTION = 1e-9
#: Robot lengths by which the base may sink into what it stands on, as with a rounded mounting pose.
_SETTLED = 1e-5
#: The sine of the steepest slope on which the base stands, and so need not keep the margin.
_LEVEL = 0.1


class Touch(NamedTuple):
    """Lets the tip touch any surface that passes within `reach` of one of two points.

    The end of the body then counts as its centre line, which may go `depth` deeper than they are.
    """

    point: Vector
    other_point: Vector
    reach: float
    depth: float


NO_TOUCH = Touch(ORIGIN, ORIGIN, -1.0, 0.0)


class Nearest(NamedTuple):
    """`room` is how far the body may move before it breaks the margin, and is least at `fraction`
    of `part`. `clearance` is the plain distance, which is 0 for a robot that stands on a table."""

    room: float
    clearance: float
    obstacle: int
    part: int
    fraction: float


@kernel
def _allowed_depth(shape: Array, touch: Touch) -> float:
    """How far the tip may be inside this obstacle; negative if it may not touch it."""
    depth = -1.0
    if touch.reach >= 0.0:
        for point in (touch.point, touch.other_point):
            distance = signed_distance(shape, point)[0]
            if abs(distance) <= touch.reach:
                depth = max(depth, touch.depth + max(-distance, 0.0))
    return depth


@kernel
def _foot_length(body: Body, turn: float) -> float:
    """The length, from the base, over which no allowed shape turns further or gets thicker."""
    length = max(body.low[FEED, 0], 0.0)
    for i in range(body.count):
        if body.radius[i] > body.radius[max(i - 1, 0)]:
            return length
        arc, bend = body.low[LENGTH, i], largest_bend(body, i)
        curvature = min(bend / arc, 1.0 / (body.radius[i] + 1e-300) if body.solid else math.inf)
        length += body.low[PASSIVE, i]
        if curvature * arc > turn:
            return length + turn / curvature
        length, turn = length + arc, turn - curvature * arc
    return length + body.tip_length


@kernel
def _footing(body: Body, shape: Array, base: Vector, margin: float) -> tuple[float, float]:
    """Where the base stands on this obstacle: the length of its foot, and its clearance.

    The base's end is a disc. If that is clear, so is the tube for as long as it must rise from the
    obstacle's tangent plane: its foot. Away from an obstacle the rounded end is the simpler bound.
    """
    distance, normal = signed_distance(shape, base)
    slope = min(math.sqrt(normal[0] * normal[0] + normal[1] * normal[1]), 1.0)
    rounded, flat = distance - body.radius[0], distance - body.radius[0] * slope
    needed = (margin if slope > _LEVEL else 0.0) - _SETTLED * body.scale
    if rounded > margin + 1e-3 * body.scale or normal[2] <= 0.0 or flat < needed:
        return 0.0, math.inf
    return _foot_length(body, math.acos(slope)), rounded if rounded >= 0.0 else max(flat, 0.0)


@kernel
def _nearest_centre(obstacles: Array, point: Vector) -> int:
    best, least = 0, math.inf
    for k in range(len(obstacles)):
        offset = subtract(point, vector_at(obstacles[k], CENTER))
        if dot(offset, offset) < least:
            best, least = k, dot(offset, offset)
    return best


@kernel
def nearest_obstacle(
    body: Body, state: Array, arcs: Array, obstacles: Array, margin: float, touch: Touch
) -> Nearest:
    """The body's clearance. `arcs` must hold what `chain.walk` gave for this state."""
    nearest = Nearest(math.inf, math.inf, -1, 0, 0.0)
    if len(obstacles) == 0:
        return nearest
    resolution, base = 0.5 * RESOLUTION * body.scale, (0.0, 0.0, min(state[FEED, 0], 0.0))
    whole = max(state[FEED, 0], 0.0) + body.tip_length
    for i in range(body.count):
        whole += state[LENGTH, i] + state[PASSIVE, i]
    # A tube that meets a surface at the bevel angle needs this length to rise clear of it.
    rise = 2.0 / max(body.bevel_cosine, 0.25)
    nib = rise * (body.radius[body.count - 1] + touch.reach)
    beyond, stood_on, standing = 0.0, -1, math.inf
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
            limit = max(nearest.room + margin + reach + obstacles[k, BOUND], 0.0)
            if dot(offset, offset) > limit * limit or turn == first:
                continue
            foot, gap = _footing(body, obstacles[k], base, margin)
            if gap < standing:
                stood_on, standing = k, gap
            start = max(foot - (whole - beyond - part.length), 0.0) if foot > 0.0 else 0.0
            depth, neck, split = _allowed_depth(obstacles[k], touch), part.length, part.length
            if depth >= 0.0:
                neck = clip(part.length + beyond - nib - rise * margin, 0.0, part.length)
                split = clip(part.length + beyond - nib, 0.0, part.length)
            for low, high, radius, kept in (
                (start, neck, part.radius, margin),
                (max(start, neck), split, part.radius, 0.0),
                (max(start, split), part.length, -depth, 0.0),
            ):
                if high <= low:
                    continue
                bar = nearest.room + radius + kept
                distance, place = least_distance(obstacles[k], part, low, high, bar, resolution)
                if distance < bar:
                    gap = distance - radius
                    nearest = Nearest(gap - kept, gap, k, index, place / part.length)
        beyond += part.length
    if standing < nearest.clearance and nearest.room >= 0.0:
        # A base that is fed backwards moves, so then its own gap is all the room there is.
        sinks = body.low[FEED, 0] < min(body.high[FEED, 0], 0.0)
        room = min(nearest.room, standing) if sinks else nearest.room
        obstacle = stood_on if nearest.obstacle < 0 else nearest.obstacle
        return Nearest(room, standing, obstacle, nearest.part, nearest.fraction)
    return nearest


@kernel
def is_blocked(body: Body, near: Nearest) -> bool:
    return near.room < -RESOLUTION * body.scale
