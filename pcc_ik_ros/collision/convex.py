"""The distance to one convex shape, with no sampling that it could slip through.

The tangent plane of its signed distance bounds that distance from below over any stretch of an arc.
Bisection with this bound finds the true minimum.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from pcc_ik_ros.collision.parts import Part, nearest_to_point, part_point
from pcc_ik_ros.compiled.algebra import (
    Vector,
    Z,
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
from pcc_ik_ros.compiled.compiler import inlined, kernel
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.obstacles import BOUND, CENTER, HALF, QUATERNION, RADIUS

S = TypeVar("S")


class Accuracy(NamedTuple):
    """A least distance may be missed by `resolution`, or by a `loose` share of its height above
    the `floor`, if that is more."""

    resolution: float
    floor: float
    loose: float


@inlined
def lowered(distance: float, accuracy: Accuracy) -> float:
    """What a search that found this distance is sure of."""
    return distance - accuracy.loose * clip(distance - accuracy.floor, 0.0, 1e300)


@inlined
def raised(bar: float, accuracy: Accuracy) -> float:
    """The inverse of `lowered`."""
    _, floor, loose = accuracy
    return bar + loose / (1.0 - loose) * clip(bar - floor, 0.0, 1e300)


@inlined
def worth_finding(best: float, accuracy: Accuracy) -> float:
    return best - max(accuracy.resolution, accuracy.loose * min(abs(best - accuracy.floor), 1e300))


@kernel
def convex_distance(shape: Array, point: Vector) -> tuple[float, Vector]:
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
def least_distance(
    shape: Array, part: Part, low: float, high: float, best: float, accuracy: Accuracy
) -> tuple[float, float]:
    """The centre line's least distance and its place, or `best` if it comes no nearer."""
    if shape[BOUND] == shape[RADIUS]:
        center = vector_at(shape, CENTER)
        place = nearest_to_point(part, low, high, center)
        return min(best, norm(subtract(part_point(part, place)[0], center)) - shape[RADIUS]), place
    start = raised(best, accuracy)
    distance, place = bisect(convex_distance, shape, part, (low, high), start, accuracy)
    return lowered(distance, accuracy) if distance < start else best, place


@kernel
def bisect(
    distance_to: Callable[[S, Vector], tuple[float, Vector]],
    shape: S,
    part: Part,
    span: tuple[float, float],
    best: float,
    accuracy: Accuracy,
) -> tuple[float, float]:
    """The same for any convex function and its gradient."""
    low, high = span
    place = low
    for end in (low, high):
        distance = distance_to(shape, part_point(part, end)[0])[0]
        if distance < best:
            best, place = distance, end
    # Depth first through the halvings; `cell` counts the intervals of the current width.
    half, cell, cells = 0.5 * (high - low), 0, 1
    while cell < cells:
        middle = low + (2 * cell + 1) * half
        point, heading = part_point(part, middle)
        distance, gradient = distance_to(shape, point)
        if distance < best:
            best, place = distance, middle
        # The part curves only within its plane, so a wall parallel to that plane ends at once.
        in_plane = abs(dot(gradient, part.tangent)) + abs(dot(gradient, part.inward))
        sag = 0.5 * part.curvature * half * half * min(in_plane, 1.0)
        is_open = distance - abs(dot(gradient, heading)) * half - sag < worth_finding(
            best, accuracy
        )
        if is_open and cells < 2**40:
            half, cell, cells = 0.5 * half, 2 * cell, 2 * cells
            continue
        cell += 1
        while cell % 2 == 0:
            half, cell, cells = 2.0 * half, cell // 2, cells // 2
    return best, place
