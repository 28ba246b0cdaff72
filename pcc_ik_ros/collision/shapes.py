"""The distance to one obstacle, with no sampling that it could slip through.

Every shape is convex, so the tangent plane of its signed distance bounds that distance from below
over any stretch of an arc. Bisection with this bound finds the true minimum.
"""

import math
from typing import NamedTuple

import numpy as np

from pcc_ik_ros.collision.parts import Part, nearest_to_point, part_point
from pcc_ik_ros.compiled.algebra import (
    Vector,
    Z,
    conjugate,
    dot,
    norm,
    put_vector,
    quaternion_at,
    rotate,
    scaled,
    subtract,
    vector_at,
    z_axis,
)
from pcc_ik_ros.compiled.compiler import entry, kernel
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.obstacles import BOUND, CENTER, HALF, QUATERNION, RADIUS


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
def least_distance(
    shape: Array, part: Part, low: float, high: float, best: float, resolution: float
) -> tuple[float, float]:
    """The centre line's least distance and its place, or `best` if it comes no nearer."""
    if shape[BOUND] == shape[RADIUS]:
        center = vector_at(shape, CENTER)
        place = nearest_to_point(part, low, high, center)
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


class Surfaces(NamedTuple):
    """For each point: the obstacle whose surface is nearest, its distance and outward normal."""

    obstacle: np.ndarray
    distance: Array
    normal: Array


def nearest_surfaces(obstacles: Array, points: Array) -> Surfaces:
    """For points (N, 3). A distance is negative inside, and infinite if there is no obstacle."""
    count = len(points)
    found = Surfaces(np.full(count, -1), np.full(count, np.inf), np.zeros((count, 3)))
    _find_surfaces(obstacles, np.array(points, order="C"), found)
    return found


@entry
def _find_surfaces(obstacles: Array, points: Array, found: Surfaces) -> None:
    for n in range(len(points)):
        for k in range(len(obstacles)):
            distance, normal = signed_distance(obstacles[k], vector_at(points[n], 0))
            if abs(distance) < abs(found.distance[n]):
                found.obstacle[n], found.distance[n] = k, distance
                put_vector(found.normal[n], 0, normal)
