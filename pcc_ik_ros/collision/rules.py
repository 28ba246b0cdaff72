"""What counts as a collision: the margin, the tip's right to touch, and the base's to stand."""

import math
from typing import NamedTuple

from pcc_ik_ros.collision.convex import Accuracy, convex_distance, least_distance
from pcc_ik_ros.collision.parts import Part
from pcc_ik_ros.compiled.algebra import ORIGIN, Vector, clip
from pcc_ik_ros.compiled.compiler import inlined, kernel
from pcc_ik_ros.kinematics.body import Body, largest_bend
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE

#: Clearances are exact to this many robot lengths; a body that goes no deeper only touches.
RESOLUTION = 1e-9
#: Robot lengths by which the base may sink into what it stands on, as with a rounded mounting pose.
SETTLED = 1e-5
#: The sine of the steepest slope on which the base stands, and so need not keep the margin.
_LEVEL = 0.1


class Touch(NamedTuple):
    """Lets the tip touch any surface that passes within `reach` of one of two points.

    The end of the body then counts as its centre line, which may go `depth` deeper than they are.
    That holds while the tip is within `zone` of either point.
    """

    point: Vector
    other_point: Vector
    reach: float
    depth: float
    zone: float


NO_TOUCH = Touch(ORIGIN, ORIGIN, -1.0, 0.0, 0.0)


class Nearest(NamedTuple):
    """`room` is how far the body may move before it breaks the margin, and is least at `fraction`
    of `part`. `clearance` is the plain distance, which is 0 for a robot that stands on a table."""

    room: float
    clearance: float
    obstacle: int
    part: int
    fraction: float


class Rules(NamedTuple):
    """For one state. Its centre line is `whole` long, from `base` to the tip. A tube that meets a
    surface at the bevel angle needs `rise` times its radius to get clear of it: the `nib`.
    The room to a box, capsule or scan may be taken for a `share` of the true one."""

    margin: float
    touch: Touch
    base: Vector
    whole: float
    rise: float
    nib: float
    share: float


class Stretch(NamedTuple):
    """A part, its number, and the length of the body that is `beyond` it."""

    part: Part
    number: int
    beyond: float


class Found(NamedTuple):
    """The nearest so far; and the obstacle that the base stands on, with its gap."""

    nearest: Nearest
    stood_on: int
    standing: float


@kernel
def _allowed_depth(shape: Array, touch: Touch) -> float:
    """How far the tip may be inside this obstacle; negative if it may not touch it."""
    depth = -1.0
    if touch.reach >= 0.0:
        for point in (touch.point, touch.other_point):
            distance = convex_distance(shape, point)[0]
            if abs(distance) <= touch.reach:
                depth = max(depth, touch.depth + max(-distance, 0.0))
    return depth


@kernel
def foot_length(body: Body, turn: float) -> float:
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
def sinks(body: Body) -> bool:
    """Whether the base can be fed backwards."""
    return body.low[FEED, 0] < min(body.high[FEED, 0], 0.0)


@kernel
def _footing(body: Body, shape: Array, base: Vector, margin: float) -> tuple[float, float]:
    """Where the base stands on this obstacle: the length of its foot, and its clearance.

    The base's end is a disc. If that is clear, so is the tube for as long as it must rise from the
    obstacle's tangent plane: its foot. Away from an obstacle the rounded end is the simpler bound.
    """
    distance, normal = convex_distance(shape, base)
    slope = min(math.sqrt(normal[0] * normal[0] + normal[1] * normal[1]), 1.0)
    rounded, flat = distance - body.radius[0], distance - body.radius[0] * slope
    needed = (margin if slope > _LEVEL else 0.0) - SETTLED * body.scale
    if rounded > margin + 1e-3 * body.scale or normal[2] <= 0.0 or flat < needed:
        return 0.0, math.inf
    return foot_length(body, math.acos(slope)), rounded if rounded >= 0.0 else max(flat, 0.0)


@inlined
def zones(rules: Rules, stretch: Stretch, foot: float, touches: bool) -> tuple[float, float, float]:
    """Where on the part the foot ends, the margin ends, and the body becomes its centre line."""
    length, beyond = stretch.part.length, stretch.beyond
    start = max(foot - (rules.whole - beyond - length), 0.0) if foot > 0.0 else 0.0
    if not touches:
        return start, length, length
    neck = clip(length + beyond - rules.nib - rules.rise * rules.margin, 0.0, length)
    return start, neck, clip(length + beyond - rules.nib, 0.0, length)


@kernel
def against_convex(
    body: Body, rules: Rules, stretch: Stretch, shape: Array, k: int, found: Found
) -> Found:
    """With obstacle k taken into account for one part."""
    (nearest, stood_on, standing), part = found, stretch.part
    foot, gap = _footing(body, shape, rules.base, rules.margin)
    if gap < standing:
        stood_on, standing = k, gap
    depth, resolution = _allowed_depth(shape, rules.touch), 0.5 * RESOLUTION * body.scale
    start, neck, split = zones(rules, stretch, foot, depth >= 0.0)
    for low, high, radius, kept in (
        (start, neck, part.radius, rules.margin),
        (max(start, neck), split, part.radius, 0.0),
        (max(start, split), part.length, -depth, 0.0),
    ):
        if high > low:
            bar = nearest.room + radius + kept
            accuracy = Accuracy(resolution, radius + kept, 1.0 - rules.share)
            distance, place = least_distance(shape, part, low, high, bar, accuracy)
            if distance < bar:
                gap = distance - radius
                nearest = Nearest(gap - kept, gap, k, stretch.number, place / part.length)
    return Found(nearest, stood_on, standing)


@kernel
def touch_zone(body: Body, margin: float) -> float:
    """A free motion may touch a surface only this near to its contact, not anywhere on its way."""
    rise = 2.0 / max(body.bevel_cosine, 0.25)
    return 0.02 * body.scale + 2.0 * rise * (margin + body.radius[body.count - 1])
