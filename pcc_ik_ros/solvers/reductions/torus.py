"""Three arcs where the ratio of chords is not unique: bends past pi, and tight curls.

The chords of sections 1 and 3 each lie on a loop. Every pair of points fixes section 2, whose
misfit is smooth on that torus. A grid point is kept if one Gauss-Newton step from it finds a zero
nearby; that also catches close pairs, because the points on either side lead to different zeros.
"""

import math
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from pcc_ik_ros.compiled.algebra import (
    Quaternion,
    Vector,
    along,
    conjugate,
    dot,
    multiply,
    norm,
    normalised,
    put_quaternion,
    put_vector,
    quaternion_at,
    rotate,
    scaled,
    subtract,
    vector_at,
)
from pcc_ik_ros.compiled.compiler import kernel
from pcc_ik_ros.kinematics.arc import arc_rotation, chord_ratio, rotation_chord
from pcc_ik_ros.kinematics.body import Body
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.solvers.reductions.loops import Loop, loop_chord
from pcc_ik_ros.solvers.reductions.starts import Starts, keep_start, state_from_chords

_N = 128


@dataclass
class Ring:
    """Points of a loop. For section 1 each has its rotation and its end; for section 3, the
    rotation and the point at which it must start. `spacing` is to the previous chord direction."""

    rotation: Annotated[Array, _N, 4]
    point: Annotated[Array, _N, 3]
    spacing: Annotated[Array, _N]


@dataclass
class Torus:
    first: Ring
    third: Ring


class Reduced(NamedTuple):
    """The pose that the three chords must reach, and the arcs' lengths, in robot lengths."""

    point: Vector
    rotation: Quaternion
    lengths: Vector


#: Section 2's gap in position, and the twist that no arc can make.
Misfit = tuple[Vector, float]


@kernel
def fill_ring(reduced: Reduced, loop: Loop, is_third: bool, ring: Ring) -> None:
    previous = loop_chord(loop, math.pi * (-1.0 / _N - 1.0))[0]
    for k in range(_N):
        chord, length = loop_chord(loop, math.pi * ((2 * k + 1.0) / _N - 1.0))
        rotation, end = arc_rotation(chord), scaled(chord, length)
        if is_third:
            rotation = multiply(reduced.rotation, conjugate(rotation))
            end = subtract(reduced.point, rotate(rotation, end))
        put_quaternion(ring.rotation[k], 0, rotation)
        put_vector(ring.point[k], 0, end)
        ring.spacing[k] = min(norm(subtract(chord, previous)), 0.2)
        previous = chord


@kernel
def _misfit(torus: Torus, arc: float, i: int, j: int, sign: float) -> Misfit:
    first, third = torus.first, torus.third
    turn = quaternion_at(first.rotation[i % _N], 0)
    second = multiply(conjugate(turn), quaternion_at(third.rotation[j % _N], 0))
    chord = scaled(rotation_chord(second), sign)
    gap = subtract(vector_at(third.point[j % _N], 0), vector_at(first.point[i % _N], 0))
    return along(gap, rotate(turn, chord), -arc * chord_ratio(chord[2])), 0.3 * second[2]


@kernel
def _inner(a: Misfit, b: Misfit) -> float:
    return dot(a[0], b[0]) + a[1] * b[1]


@kernel
def _slope(after: Misfit, before: Misfit) -> Misfit:
    return scaled(subtract(after[0], before[0]), 0.5), 0.5 * (after[1] - before[1])


@kernel
def _zero_is_near(torus: Torus, arc: float, i: int, j: int, sign: float, spacing: float) -> bool:
    here = _misfit(torus, arc, i, j, sign)
    size = _inner(here, here)
    if size > spacing * spacing:
        return False
    u = _slope(_misfit(torus, arc, i + 1, j, sign), _misfit(torus, arc, i - 1, j, sign))
    v = _slope(_misfit(torus, arc, i, j + 1, sign), _misfit(torus, arc, i, j - 1, sign))
    uu, uv, vv = _inner(u, u) + 1e-14, _inner(u, v), _inner(v, v) + 1e-14
    along_u, along_v, determinant = _inner(here, u), _inner(here, v), max(uu * vv - uv * uv, 1e-40)
    di, dj = (
        (uv * along_v - vv * along_u) / determinant,
        (uv * along_u - uu * along_v) / determinant,
    )
    left = size + di * along_u + dj * along_v
    return max(abs(di), abs(dj)) < 0.9 and left < 0.1 * (uu + vv)


@kernel
def _chords(
    reduced: Reduced, torus: Torus, i: int, j: int, sign: float
) -> tuple[Vector, Vector, Vector]:
    turn, rest = (
        quaternion_at(torus.first.rotation[i], 0),
        quaternion_at(torus.third.rotation[j], 0),
    )
    second = normalised(scaled(rotation_chord(multiply(conjugate(turn), rest)), sign))
    third = rotation_chord(multiply(conjugate(rest), reduced.rotation))
    return rotation_chord(turn), rotate(turn, second), rotate(rest, third)


@kernel
def search_torus(body: Body, reduced: Reduced, torus: Torus, starts: Starts) -> None:
    """Add starts near every solution on the two rings."""
    for i in range(_N):
        chord = rotation_chord(quaternion_at(torus.first.rotation[i], 0))
        for j in range(_N):
            spacing = torus.first.spacing[i] + torus.third.spacing[j] + 1e-3
            # This product is section 2's twist; it rules out most of the grid cheaply.
            if abs(dot(chord, vector_at(torus.third.rotation[j], 0))) > spacing:
                continue
            for sign in (1.0, -1.0):
                if _zero_is_near(torus, reduced.lengths[1], i, j, sign, spacing):
                    chords = _chords(reduced, torus, i, j, sign)
                    state_from_chords(body, chords, starts.states[starts.count])
                    keep_start(starts, 0.4)
