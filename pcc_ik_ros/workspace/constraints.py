"""Filters on sampled poses. Combine them with &, | and ~; `constraint(cloud)` is a mask."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pcc_ik_ros.kinematics.limits import projected
from pcc_ik_ros.model.arguments import SHORTEST, Array, amount, finite, unit
from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.workspace.cloud import Cloud

#: One vector, or a function from points (N, 3) to vectors (N, 3). Length does not matter.
Direction = ArrayLike | Callable[[Array], ArrayLike]


@dataclass(frozen=True)
class Constraint:
    """A test of each sample. `detailed` says that it reads configurations or plane normals."""

    test: Callable[[Cloud], np.ndarray]
    detailed: bool = False

    def __call__(self, cloud: Cloud) -> np.ndarray:
        return self.test(cloud)

    def __and__(self, other: "Constraint") -> "Constraint":
        return Constraint(lambda cloud: self(cloud) & other(cloud), self.detailed or other.detailed)

    def __or__(self, other: "Constraint") -> "Constraint":
        return ~(~self & ~other)

    def __invert__(self) -> "Constraint":
        return Constraint(lambda cloud: ~self(cloud), self.detailed)


def directions_at(direction: Direction, points: Array) -> Array:
    """Unit vectors that broadcast against the points."""
    if not callable(direction):
        return unit("normal", direction, 3)
    vectors = finite("The normal function's result", direction(points), len(points), 3)
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    if (lengths < SHORTEST).any():
        raise RequestError("The normal function gave a zero vector; give a direction everywhere.")
    return vectors / lengths


def _angles(vectors: Array, direction: Direction, cloud: Cloud) -> Array:
    cosines = np.einsum("...i,...i", vectors, directions_at(direction, cloud.points))
    return np.arccos(np.clip(cosines, -1.0, 1.0))


def _angle(name: str, value: float) -> float:
    if amount(name, value) > math.pi:
        raise RequestError(f"{name} is {value:g}, but angles are in radians (at most 3.142).")
    return value


def no_roll(tolerance: float = math.pi) -> Constraint:
    """C1. No joint rolls the tip, so by default every sample passes.

    Bends in different planes do add up to a net roll about the tip's axis; `tolerance` bounds it.
    """
    _angle("tolerance", tolerance)

    def test(cloud: Cloud) -> np.ndarray:
        turn = cloud.transforms
        roll = np.arctan2(turn[:, 1, 0] - turn[:, 0, 1], turn[:, 0, 0] + turn[:, 1, 1])
        return np.abs(roll) <= tolerance

    return Constraint(test)


def bevel_aligned(normal: Direction, tolerance: float) -> Constraint:
    """C2. The bevel is within `tolerance` of the normal."""
    _angle("tolerance", tolerance)
    return Constraint(lambda cloud: _angles(cloud.bevels, normal, cloud) <= tolerance)


def _plane_angle(vector: Direction, wanted: float, tolerance: float, segment: int) -> Constraint:
    _angle("tolerance", tolerance)

    def test(cloud: Cloud) -> np.ndarray:
        if cloud.plane_normals is None:
            raise RequestError("The cloud has no plane normals; sample with plane_normals=True.")
        if segment not in range(-cloud.plane_normals.shape[1], cloud.plane_normals.shape[1]):
            raise RequestError(f"segment is {segment}, but the robot has no such segment.")
        angles = _angles(cloud.plane_normals[:, segment], vector, cloud)
        return np.abs(np.minimum(angles, math.pi - angles) - wanted) <= tolerance

    return Constraint(test, detailed=True)


def plane_normal_along(vector: Direction, tolerance: float, segment: int = -1) -> Constraint:
    """C3. The normal of a segment's bend plane is parallel to the vector, either way."""
    return _plane_angle(vector, 0.0, tolerance, segment)


def plane_contains(vector: Direction, tolerance: float, segment: int = -1) -> Constraint:
    """C3, the other reading. The vector lies in a segment's bend plane."""
    return _plane_angle(vector, math.pi / 2, tolerance, segment)


def contact_angle(normal: Direction, angle: float, tolerance: float) -> Constraint:
    """C4. The tip's axis makes `angle` with the normal."""
    _angle("angle", angle)
    _angle("tolerance", tolerance)
    return Constraint(
        lambda cloud: np.abs(_angles(cloud.directions, normal, cloud) - angle) <= tolerance
    )


def front_side(normal: Direction, max_angle: float = math.pi / 2) -> Constraint:
    """C5. The tip's axis is within `max_angle` of the normal."""
    return contact_angle(normal, 0.0, _angle("max_angle", max_angle))


def within_limits(robot: Robot) -> Constraint:
    """C6. The configuration keeps the limits of this robot, which need not be the sampled one."""

    def test(cloud: Cloud) -> np.ndarray:
        if cloud.configurations.theta.shape[1] != len(robot.segments):
            raise RequestError("The robot and the cloud differ in their number of segments.")
        return projected(robot, np.asarray(cloud.states))[1] <= 1e-9

    return Constraint(test, detailed=True)
