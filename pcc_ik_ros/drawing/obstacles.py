"""Obstacles as pieces. Large scans are thinned out."""

from collections.abc import Iterable, Iterator
from weakref import WeakKeyDictionary

import numpy as np

from pcc_ik_ros.collision.shapes import nearest_surfaces
from pcc_ik_ros.drawing import palette
from pcc_ik_ros.drawing.shapes import Dots, Piece, Solid, Surface
from pcc_ik_ros.kinematics.forward import Frame
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.obstacles import (
    BOUND,
    CENTER,
    FORM,
    HALF,
    QUATERNION,
    RADIUS,
    SOLID,
    Obstacle,
)
from pcc_ik_ros.model.scans import Mesh, PointCloud

_THINNED = WeakKeyDictionary[Mesh, tuple[int, Surface]]()


def _facing_out(mesh: Mesh, surface: Surface) -> Surface:
    """RViz draws the back of a triangle black, and a scan may be wound either way."""
    a, b, c = surface.vertices[surface.faces].transpose(1, 0, 2)
    free = nearest_surfaces(mesh.row[np.newaxis], (a + b + c) / 3).normal
    is_out = ((np.cross(b - a, c - a) * free).sum(axis=1) > 0) == (mesh.free_side == "outside")
    return surface._replace(
        faces=np.where(is_out[:, np.newaxis], surface.faces, surface.faces[:, ::-1])
    )


def thinned(mesh: Mesh, most: int) -> Surface:
    """With the vertices in each cell of a grid merged, so that `most` triangles are left."""
    known = _THINNED.get(mesh)
    if known and known[0] == most:
        return known[1]
    surface = whole = Surface(mesh.vertices, mesh.faces)
    some = whole.vertices[whole.faces[:: len(whole.faces) // 20_000 + 1]]
    areas = np.linalg.norm(np.cross(some[:, 1] - some[:, 0], some[:, 2] - some[:, 0]), axis=1)
    cell = max(np.sqrt(1.3 * areas.mean() * len(whole.faces) / most), 1e-4 * mesh.row[BOUND])
    while len(surface.faces) > most:
        cells = ((whole.vertices - whole.vertices.min(axis=0)) / cell).astype(np.int64)
        numbers = np.unique(cells @ (1 << 40, 1 << 20, 1), return_inverse=True)[1]
        sums = np.transpose([np.bincount(numbers, column) for column in whole.vertices.T])
        faces = numbers[whole.faces]
        faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
        surface, cell = Surface(sums / np.bincount(numbers)[:, np.newaxis], faces), 1.15 * cell
    surface = _facing_out(mesh, surface) if mesh.is_closed else surface
    _THINNED[mesh] = most, surface
    return surface


def _solids(obstacle: Obstacle, middle: Array, extent: float) -> Iterator[Solid]:
    row = obstacle.row
    center, turn, width = row[CENTER:BOUND], row[QUATERNION:HALF], 2 * row[RADIUS]
    axis = Frame(center, turn).matrix[:3, 2]
    if obstacle.kind == "box":
        yield Solid("box", 2 * row[HALF:RADIUS], Frame(center, turn))
    elif obstacle.kind == "half_space":
        size = extent * np.array([1.0, 1.0, 0.004])
        place = middle + axis * ((center - middle) @ axis - size[2] / 2)
        yield Solid("box", size, Frame(place, turn))
    else:
        half = row[HALF + 2]
        yield Solid("sphere", np.full(3, width), Frame(center + half * axis, turn))
        if half:
            yield Solid("sphere", np.full(3, width), Frame(center - half * axis, turn))
            yield Solid("cylinder", np.array([width, width, 2 * half]), Frame(center, turn))


def obstacle_pieces(
    obstacles: Iterable[Obstacle], middle: Array, extent: float, most: int, detail: int
) -> list[Piece]:
    """The `most` that are nearest to `middle`; a half-space is a slab of this `extent` there.

    A scan keeps up to `detail` triangles or points.
    """
    pieces = []
    nearest = sorted(
        obstacles, key=lambda one: np.linalg.norm(one.row[:3] - middle) - one.row[BOUND]
    )
    for one in nearest[:most]:
        if isinstance(one, Mesh):
            alpha = 1.0 if one.row[FORM] == SOLID else 0.3
            pieces.append(Piece("obstacles", thinned(one, detail), palette.SCAN, alpha))
        elif isinstance(one, PointCloud):
            points = one.points
            dots = Dots(points[:: len(points) // detail + 1], one.radius)
            pieces.append(Piece("obstacles", dots, palette.SCAN))
        else:
            solids = _solids(one, middle, extent)
            pieces += [Piece("obstacles", solid, palette.OBSTACLE, 0.6) for solid in solids]
    return pieces
