"""The distance from a point to an obstacle of any form."""

import math
from typing import NamedTuple

import numpy as np

from pcc_ik_ros.collision.convex import convex_distance
from pcc_ik_ros.collision.meshes import is_enclosed, nearest_item
from pcc_ik_ros.compiled.addresses import array_at
from pcc_ik_ros.compiled.algebra import (
    Vector,
    along,
    conjugate,
    norm,
    put_vector,
    quaternion_at,
    rotate,
    scaled,
    subtract,
    vector_at,
)
from pcc_ik_ros.compiled.compiler import entry, inlined, kernel
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.obstacles import (
    ADDRESS,
    BOUND,
    CAVITY,
    CENTER,
    CONVEX,
    FORM,
    QUATERNION,
    RADIUS,
    SIZE,
    SOLID,
)


@inlined
def in_own_frame(shape: Array, point: Vector) -> Vector:
    return rotate(
        conjugate(quaternion_at(shape, QUATERNION)), subtract(point, vector_at(shape, CENTER))
    )


@kernel
def is_on_wrong_side(shape: Array, point: Vector) -> bool:
    """For a point in a scan's own frame."""
    if shape[FORM] < SOLID:
        return False
    is_inside = norm(point) < shape[BOUND] and is_enclosed(
        array_at(shape[ADDRESS], shape[SIZE]), point
    )
    return is_inside != (shape[FORM] == CAVITY)


@kernel
def signed_distance(shape: Array, point: Vector) -> tuple[float, Vector]:
    """Negative inside, and with its gradient. A wall has no inside."""
    if shape[FORM] == CONVEX:
        return convex_distance(shape, point)
    own = in_own_frame(shape, point)
    distance, way = nearest_item(array_at(shape[ADDRESS], shape[SIZE]), own, math.inf)
    # A point that is on the surface has a side only a little way off.
    sign = -1.0 if is_on_wrong_side(shape, along(own, way, 1e-8 * shape[BOUND])) else 1.0
    return sign * distance - shape[RADIUS], rotate(
        quaternion_at(shape, QUATERNION), scaled(way, sign)
    )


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
