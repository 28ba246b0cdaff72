"""Vectors and quaternions (x, y, z, w) as tuples, which compiled code keeps in registers."""

import math

from pcc_ik_ros.compiled.angles import arctan2
from pcc_ik_ros.compiled.compiler import kernel
from pcc_ik_ros.compiled.records import Array

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]

ORIGIN = (0.0, 0.0, 0.0)
Z = (0.0, 0.0, 1.0)
IDENTITY = (0.0, 0.0, 0.0, 1.0)
TURN = 2 * math.pi


@kernel
def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@kernel
def subtract(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@kernel
def scaled(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@kernel
def along(start: Vector, direction: Vector, distance: float) -> Vector:
    """start + distance * direction."""
    return (
        start[0] + distance * direction[0],
        start[1] + distance * direction[1],
        start[2] + distance * direction[2],
    )


@kernel
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def norm(a: Vector) -> float:
    return math.sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2])


@kernel
def normalised(a: Vector) -> Vector:
    """`a` with length 1; the zero vector stays zero."""
    return scaled(a, 1.0 / (norm(a) + 1e-300))


@kernel
def angle_between(a: Vector, b: Vector) -> float:
    return arctan2(norm(cross(a, b)), dot(a, b))


@kernel
def vector_part(q: Quaternion) -> Vector:
    return q[0], q[1], q[2]


@kernel
def conjugate(q: Quaternion) -> Quaternion:
    return -q[0], -q[1], -q[2], q[3]


@kernel
def multiply(p: Quaternion, q: Quaternion) -> Quaternion:
    return (
        p[3] * q[0] + p[0] * q[3] + p[1] * q[2] - p[2] * q[1],
        p[3] * q[1] - p[0] * q[2] + p[1] * q[3] + p[2] * q[0],
        p[3] * q[2] + p[0] * q[1] - p[1] * q[0] + p[2] * q[3],
        p[3] * q[3] - p[0] * q[0] - p[1] * q[1] - p[2] * q[2],
    )


@kernel
def rotate(q: Quaternion, a: Vector) -> Vector:
    twice = scaled(cross(vector_part(q), a), 2.0)
    return add(along(a, twice, q[3]), cross(vector_part(q), twice))


@kernel
def z_axis(q: Quaternion) -> Vector:
    """Where the rotation takes (0, 0, 1)."""
    x, y, z, w = q
    return 2.0 * (x * z + w * y), 2.0 * (y * z - w * x), 1.0 - 2.0 * (x * x + y * y)


@kernel
def rotation_vector(q: Quaternion) -> Vector:
    """Axis times angle, the short way round."""
    sine = norm(vector_part(q))
    factor = 2.0 if sine < 1e-8 else 2.0 * arctan2(sine, abs(q[3])) / sine
    return scaled(vector_part(q), math.copysign(factor, q[3]))


@kernel
def clip(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


@kernel
def wrap(angle: float) -> float:
    """The same angle in [-pi, pi]."""
    return angle - TURN * math.floor(angle / TURN + 0.5) if abs(angle) < 1e15 else 0.0


@kernel
def vector_at(row: Array, start: int) -> Vector:
    return row[start], row[start + 1], row[start + 2]


@kernel
def quaternion_at(row: Array, start: int) -> Quaternion:
    return row[start], row[start + 1], row[start + 2], row[start + 3]


@kernel
def put_vector(row: Array, start: int, a: Vector) -> None:
    row[start], row[start + 1], row[start + 2] = a


@kernel
def put_quaternion(row: Array, start: int, q: Quaternion) -> None:
    row[start], row[start + 1], row[start + 2], row[start + 3] = q
