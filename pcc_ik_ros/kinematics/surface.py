"""The body's surface as triangles, for drawing."""

import numpy as np

from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.robot import Robot

_SIDES = 8


def drawn_radius(robot: Robot, index: int) -> float:
    """A segment's radius; one with none is drawn as a thin tube all the same."""
    return robot.segments[index].radius or 0.01 * robot.length


def tube(points: Array, radius: float) -> tuple[Array, np.ndarray]:
    """Vertices (V, 3) and outward triangles (T, 3) of a closed tube round a planar curve."""
    tangents = np.gradient(points, axis=0, edge_order=2 if len(points) > 2 else 1)
    tangents /= np.linalg.norm(tangents, axis=1, keepdims=True)
    # The direction in which the tangents vary least is across the curve's plane.
    across = np.linalg.svd(tangents)[2][-1]
    angles = np.linspace(0, 2 * np.pi, _SIDES, endpoint=False)[:, np.newaxis]
    spokes = np.cos(angles) * across + np.sin(angles) * np.cross(tangents, across)[:, np.newaxis]
    rings = (points[:, np.newaxis] + radius * spokes).reshape(-1, 3)
    here = np.arange(len(rings)).reshape(-1, _SIDES)
    beside = np.roll(here, -1, axis=1)
    faces = [
        (here[:-1], beside[:-1], here[1:]),
        (beside[:-1], beside[1:], here[1:]),
        (np.full(_SIDES, len(rings)), beside[0], here[0]),
        (np.full(_SIDES, len(rings) + 1), here[-1], beside[-1]),
    ]
    triangles = np.vstack([np.stack(face, axis=-1).reshape(-1, 3) for face in faces])
    return np.vstack([rings, points[0], points[-1]]), triangles
