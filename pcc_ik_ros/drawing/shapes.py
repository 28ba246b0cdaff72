"""The shapes that pictures are made of, in metres in the base frame, and their triangles."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from pcc_ik_ros.kinematics.forward import Frame
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.obstacles import turn_z_to

_SIDES = 12
_ANGLES = np.linspace(0, 2 * np.pi, _SIDES, endpoint=False)[:, np.newaxis]


class Surface(NamedTuple):
    """Vertices (V, 3) and triangles (T, 3)."""

    vertices: Array
    faces: np.ndarray


class Solid(NamedTuple):
    """It fills a box of this `size` round its frame. A cylinder lies along z."""

    kind: Literal["box", "sphere", "cylinder"]
    size: Array
    frame: Frame


class Line(NamedTuple):
    points: Array
    width: float


class Dots(NamedTuple):
    points: Array
    radius: float


class Arrow(NamedTuple):
    """`width` is the shaft's; the head is as `head` says."""

    start: Array
    end: Array
    width: float

    @property
    def head(self) -> tuple[float, float]:
        """Its width and length."""
        return 2.6 * self.width, 5.0 * self.width


class Piece(NamedTuple):
    """`group` says what it stands for, such as `arcs` or `obstacles`."""

    group: str
    shape: Surface | Solid | Line | Dots | Arrow
    colour: str
    alpha: float = 1.0


def rgb(colour: str) -> tuple[int, int, int]:
    return int(colour[1:3], 16), int(colour[3:5], 16), int(colour[5:7], 16)


def skin(rings: Array) -> Surface:
    """The closed surface through rings (R, sides, 3) that run counter-clockwise."""
    here = np.arange(rings[..., 0].size).reshape(len(rings), -1)
    beside, cap = np.roll(here, -1, axis=1), np.full(rings.shape[1], here.size)
    faces = [(here[:-1], beside[:-1], here[1:]), (beside[:-1], beside[1:], here[1:])]
    faces += [(cap, beside[0], here[0]), (cap + 1, here[-1], beside[-1])]
    return Surface(
        np.vstack([rings.reshape(-1, 3), rings[[0, -1]].mean(axis=1)]),
        np.vstack([np.stack(one, axis=-1).reshape(-1, 3) for one in faces]),
    )


def rings_round(points: Array, radius: float) -> Array:
    """Round a planar curve, for `skin`."""
    tangents = np.gradient(points, axis=0, edge_order=2 if len(points) > 2 else 1)
    tangents /= np.linalg.norm(tangents, axis=1, keepdims=True)
    # The direction in which the tangents vary least is across the curve's plane.
    across = np.linalg.svd(tangents)[2][-1]
    spokes = np.cos(_ANGLES) * across + np.sin(_ANGLES) * np.cross(tangents, across)[:, np.newaxis]
    return points[:, np.newaxis] + radius * spokes


def _turned(radii: Sequence[float] | Array, heights: Sequence[float] | Array) -> Surface:
    """A profile, turned round z."""
    circle = np.hstack([np.cos(_ANGLES), np.sin(_ANGLES), 0 * _ANGLES])
    return skin(np.multiply.outer(radii, circle) + np.multiply.outer(heights, [[0.0, 0.0, 1.0]]))


_DOWN = np.linspace(np.pi - 0.1, 0.1, 9)
_SQUARE = np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]])
_UNIT = {
    "box": skin(np.array([np.column_stack([_SQUARE, [z] * 4]) for z in (-0.5, 0.5)])),
    "sphere": _turned(0.5 * np.sin(_DOWN), 0.5 * np.cos(_DOWN)),
    "cylinder": _turned([0.5, 0.5], [-0.5, 0.5]),
}


def surface_of(shape: Surface | Solid | Arrow) -> Surface:
    if isinstance(shape, Surface):
        return shape
    if isinstance(shape, Solid):
        (vertices, faces), frame = _UNIT[shape.kind], shape.frame
        vertices = vertices * shape.size
    else:
        way, (width, length) = shape.end - shape.start, shape.head
        whole, frame = float(np.linalg.norm(way)), Frame(shape.start, turn_z_to(way))
        radii = np.array([shape.width, shape.width, width, 0.0]) / 2
        vertices, faces = _turned(radii, [0.0, whole - length, whole - length, whole])
    return Surface(vertices @ frame.matrix[:3, :3].T + frame.position, faces)


def merged(surfaces: Sequence[Surface]) -> Surface:
    starts = np.cumsum([0, *(len(one.vertices) for one in surfaces)])
    return Surface(
        np.vstack([one.vertices for one in surfaces]),
        np.vstack([one.faces + start for one, start in zip(surfaces, starts, strict=False)]),
    )
