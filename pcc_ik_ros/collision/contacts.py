"""From a point near an obstacle to the contact there: a point on it, and the inward normal."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pcc_ik_ros.collision.shapes import nearest_surfaces
from pcc_ik_ros.model.arguments import Array, finite
from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.obstacles import CLOUD, CONVEX, FORM, RADIUS, WALL, Obstacle, ObstacleSet
from pcc_ik_ros.model.results import metres
from pcc_ik_ros.model.robot import Robot

#: Robot lengths over which a scan's normal is averaged: a single facet's is mostly noise.
_PATCH = 5e-3
#: Robot lengths. A point that is further from every obstacle means none of them.
FURTHEST = 0.25


class Contacts(NamedTuple):
    """For each given point: the nearest on any surface, the normal into that obstacle, the
    obstacle's place in the set, and how far away that was."""

    point: Array
    normal: Array
    obstacle: np.ndarray
    distance: Array


def _averaged(row: Array, points: Array, outward: Array, patch: float) -> Array:
    """The slope of the distance over a patch, a little above the surface."""
    patch = max(patch, 2 * row[RADIUS]) if row[FORM] == CLOUD else patch
    above = points + 1.5 * patch * outward
    probes = above[:, np.newaxis] + patch * np.vstack([np.eye(3), -np.eye(3)])
    heights = nearest_surfaces(row[np.newaxis], probes.reshape(-1, 3)).distance.reshape(-1, 2, 3)
    slopes = (heights[:, 0] - heights[:, 1]) / (2 * patch)
    sizes = np.linalg.norm(slopes, axis=1, keepdims=True)
    # In a gap that is narrower than the patch, the facet itself must do.
    return np.where(
        (sizes > 0.8) & ((slopes * outward).sum(axis=1, keepdims=True) > 0),
        slopes / (sizes + 1e-300),
        outward,
    )


def nearest_contacts(robot: Robot, obstacles: ObstacleSet, points: Array) -> Contacts:
    """For points (N, 3)."""
    owner, height, outward = nearest_surfaces(obstacles.table, points)
    if (owner < 0).any():
        raise RequestError(
            "There is no obstacle to make a contact on; describe one, or give a normal."
        )
    on, patch = points - height[:, np.newaxis] * outward, _PATCH * robot.length
    for k in np.unique(owner[obstacles.table[owner, FORM] != CONVEX]):
        own, row = owner == k, obstacles.table[k]
        if row[FORM] in (CLOUD, WALL):
            # A point on a wall is on both sides of it: take the one that faces the base.
            turned = own & (np.abs(height) < patch) & ((outward * on).sum(axis=1) > 0)
            outward[turned] *= -1
            on[turned] += 2 * row[RADIUS] * outward[turned]
        outward[own] = _averaged(row, on[own], outward[own], patch)
        if row[FORM] == CLOUD:
            on[own] = _onto_cloud(row, on[own], outward[own], patch)
    return Contacts(on, -outward + 0.0, owner, np.abs(height))


def _onto_cloud(row: Array, points: Array, outward: Array, patch: float) -> Array:
    """The spheres overlap, so their outer surface is met by coming from outside."""
    points = points + max(patch, 3 * row[RADIUS]) * outward
    _, height, way = nearest_surfaces(row[np.newaxis], points)
    return points - height[:, np.newaxis] * way


def check_near(robot: Robot, contacts: Contacts) -> None:
    for k in np.flatnonzero(contacts.distance > FURTHEST * robot.length)[:1]:
        which = f"Point {k}" if len(contacts.point) > 1 else "The point"
        raise RequestError(
            f"{which} is {metres(contacts.distance[k])} from the nearest obstacle; give one near "
            "a surface."
        )


def surface_contact(
    robot: Robot, point: ArrayLike, obstacles: Iterable[Obstacle] | None = None
) -> tuple[Array, Array]:
    """The nearest point on an obstacle and the inward normal there, as `solve_contact` takes them.

    `point` has the shape (3,) or (N, 3), and so have both results. `obstacles` are added to the
    robot's own. An open mesh or a cloud is met from the side that the point is on.
    """
    many = np.ndim(np.asarray(point, object)) == 2
    points = finite("point", point, *[-1] * many, 3).reshape(-1, 3)
    found = nearest_contacts(robot, robot.obstacles.joined(obstacles), points)
    check_near(robot, found)
    return (found.point, found.normal) if many else (found.point[0], found.normal[0])
