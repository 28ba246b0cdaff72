"""Obstacle shapes, and the table of them that compiled code reads."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from pcc_ik_ros.model.arguments import Array, amount, finite, unit
from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.parameters import MAX_OBSTACLES

# Columns of the table. A bounded shape is a box of half-edges HALF, grown by RADIUS, inside a ball
# of radius BOUND. A half-space is z <= 0 in its frame, and its BOUND is infinite.
# A scan is no such convex shape: its FORM says what it is, and its tree is at an ADDRESS.
CENTER, BOUND, QUATERNION, HALF, RADIUS, FORM, ADDRESS, SIZE, WIDTH = 0, 3, 4, 8, 11, 12, 13, 14, 15
CONVEX, CLOUD, WALL, SOLID, CAVITY = range(5)
_UPRIGHT = (0.0, 0.0, 0.0, 1.0)


@dataclass(frozen=True, eq=False)
class Obstacle:
    """Base of the shapes. Lengths are in metres, in the robot's base frame."""

    kind: ClassVar[str]
    name: str = field(default="", kw_only=True)
    row: Array = field(init=False, repr=False)

    def _place(self, center: Array, quaternion: ArrayLike, half: ArrayLike, radius: float) -> None:
        bound = math.inf if self.kind == "half_space" else float(np.linalg.norm(half)) + radius
        object.__setattr__(
            self, "row", np.hstack([center, bound, quaternion, half, radius, CONVEX, 0, 0])
        )

    @property
    def label(self) -> str:
        """The name, or for an unnamed obstacle its shape and place."""
        return self.name or f"{self.kind} at ({', '.join(f'{v:g}' for v in self.row[:3])})"


@dataclass(frozen=True, eq=False)
class Sphere(Obstacle):
    """A ball."""

    kind = "sphere"
    center: ArrayLike
    radius: float

    def __post_init__(self) -> None:
        self._place(finite("center", self.center, 3), _UPRIGHT, (0, 0, 0), _radius(self.radius))


@dataclass(frozen=True, eq=False)
class Capsule(Obstacle):
    """All points within `radius` of the line from `start` to `end`."""

    kind = "capsule"
    start: ArrayLike
    end: ArrayLike
    radius: float

    def __post_init__(self) -> None:
        start, end = finite("start", self.start, 3), finite("end", self.end, 3)
        half = (0, 0, math.dist(start, end) / 2)
        self._place((start + end) / 2, turn_z_to(end - start), half, _radius(self.radius))


@dataclass(frozen=True, eq=False)
class Box(Obstacle):
    """A box with edge lengths `size`."""

    kind = "box"
    center: ArrayLike
    size: ArrayLike
    quaternion_xyzw: ArrayLike = _UPRIGHT

    def __post_init__(self) -> None:
        size = finite("size", self.size, 3)
        if size.min() <= 0:
            raise RequestError("size must be three edge lengths above 0.")
        quaternion = unit("quaternion_xyzw", self.quaternion_xyzw, 4)
        self._place(finite("center", self.center, 3), quaternion, size / 2, 0.0)


@dataclass(frozen=True, eq=False)
class HalfSpace(Obstacle):
    """Everything behind a plane; `normal` points to the free side."""

    kind = "half_space"
    point: ArrayLike
    normal: ArrayLike

    def __post_init__(self) -> None:
        quaternion = turn_z_to(unit("normal", self.normal, 3))
        self._place(finite("point", self.point, 3), quaternion, (0, 0, 0), 0.0)


def _radius(value: float) -> float:
    if amount("radius", value) == 0:
        raise RequestError("radius must be above 0.")
    return float(value)


def turn_z_to(directions: Array) -> Array:
    """Quaternions (..., 4) of the shortest rotations from the z axis to directions (..., 3)."""
    x, y, z = directions.T
    half, plane = np.arctan2(np.hypot(x, y), z) / 2, np.arctan2(y, x)
    sine = np.sin(half)
    return np.array([-sine * np.sin(plane), sine * np.cos(plane), 0 * sine, np.cos(half)]).T


class ObstacleSet:
    """Obstacles prepared for the solvers. Build one once if many calls share it."""

    def __init__(self, obstacles: Iterable[Obstacle] = ()) -> None:
        shapes = list(obstacles) if np.iterable(obstacles) else [None]
        check_count(len(shapes))
        checked = [shape for shape in shapes if isinstance(shape, Obstacle)]
        if len(checked) < len(shapes):
            raise RequestError("obstacles must be a list of shapes, such as Sphere, Box or Mesh.")
        # A fixed order makes every result, down to the last bit, independent of the caller's.
        self._shapes = sorted(
            checked, key=lambda shape: (shape.row[FORM], shape.row[:FORM].tolist(), shape.name)
        )
        self.table = np.array([shape.row for shape in self._shapes]).reshape(-1, WIDTH)
        self.scans = [shape for shape in self._shapes if shape.row[FORM] != CONVEX]

    def __reduce__(self) -> tuple[object, ...]:
        return ObstacleSet, (self._shapes,)

    def __len__(self) -> int:
        return len(self._shapes)

    def __iter__(self) -> Iterator[Obstacle]:
        return iter(self._shapes)

    def __getitem__(self, index: int) -> Obstacle:
        return self._shapes[index]

    def joined(self, others: "Iterable[Obstacle] | None") -> "ObstacleSet":
        """This set together with `others`."""
        if others is None:
            return self
        added = others if isinstance(others, ObstacleSet) else ObstacleSet(others)
        return ObstacleSet([*self, *added]) if self._shapes else added


def check_count(count: int) -> None:
    """Refuse a set beyond the limit before any work is done on it."""
    if count > MAX_OBSTACLES:
        raise RequestError(f"{count} obstacles exceed the limit of {MAX_OBSTACLES}; merge some.")


NO_OBSTACLES = ObstacleSet()
