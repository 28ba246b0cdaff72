"""Three arcs where the ratio of chords is not unique: bends past pi, and tight curls.

The chords of sections 1 and 3 each lie on a loop. Every pair of points fixes section 2, whose
misfit is smooth on that torus. A grid point is kept if one Gauss-Newton step from it finds a zero
nearby; that also catches close pairs, because the points on either side lead to different zeros.
"""

import math

from pcc_ik_ros.kinematics.algebra import (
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
from pcc_ik_ros.kinematics.arc import arc_rotation, chord_ratio, rotation_chord
from pcc_ik_ros.kinematics.compiler import Struct, kernel
from pcc_ik_ros.solvers.ideal import start_from_chords
from pcc_ik_ros.solvers.loops import LENGTHS, find_loops, loop_chord, select_loop
from pcc_ik_ros.solvers.work import LOOP_POINTS, keep_start

# A point of ring 0 holds section 1's rotation and its end; one of ring 1, the rotation and the
# point at which section 3 must start. SPACING is the distance to the next chord direction.
_ROTATION, _POINT, _SPACING = 0, 4, 7
_N = LOOP_POINTS

#: Section 2's gap in position, and the twist that no arc can make.
Misfit = tuple[Vector, float]


@kernel
def _fill_ring(work: Struct, ring: int, loop: int) -> None:
    select_loop(work, ring, loop, work.curve[LENGTHS + 2 * ring])
    point, target = vector_at(work.reduced, 0), quaternion_at(work.reduced, 3)
    previous = loop_chord(work, math.pi * (-1.0 / _N - 1.0))[0]
    for k in range(_N):
        chord, length = loop_chord(work, math.pi * ((2 * k + 1.0) / _N - 1.0))
        rotation, end = arc_rotation(chord), scaled(chord, length)
        if ring == 1:
            rotation = multiply(target, conjugate(rotation))
            end = subtract(point, rotate(rotation, end))
        put_quaternion(work.rings[ring, k], _ROTATION, rotation)
        put_vector(work.rings[ring, k], _POINT, end)
        work.rings[ring, k, _SPACING] = min(norm(subtract(chord, previous)), 0.2)
        previous = chord


@kernel
def _misfit(work: Struct, i: int, j: int, sign: float) -> Misfit:
    first, third = work.rings[0, i % _N], work.rings[1, j % _N]
    turn = quaternion_at(first, _ROTATION)
    second = multiply(conjugate(turn), quaternion_at(third, _ROTATION))
    chord = scaled(rotation_chord(second), sign)
    length = work.curve[LENGTHS + 1] * chord_ratio(chord[2])
    gap = subtract(vector_at(third, _POINT), vector_at(first, _POINT))
    return along(gap, rotate(turn, chord), -length), 0.3 * second[2]


@kernel
def _inner(a: Misfit, b: Misfit) -> float:
    return dot(a[0], b[0]) + a[1] * b[1]


@kernel
def _slope(after: Misfit, before: Misfit) -> Misfit:
    return scaled(subtract(after[0], before[0]), 0.5), 0.5 * (after[1] - before[1])


@kernel
def _zero_is_near(work: Struct, i: int, j: int, sign: float, spacing: float) -> bool:
    here = _misfit(work, i, j, sign)
    size = _inner(here, here)
    if size > spacing * spacing:
        return False
    u = _slope(_misfit(work, i + 1, j, sign), _misfit(work, i - 1, j, sign))
    v = _slope(_misfit(work, i, j + 1, sign), _misfit(work, i, j - 1, sign))
    uu, uv, vv = _inner(u, u) + 1e-14, _inner(u, v), _inner(v, v) + 1e-14
    along_u, along_v, determinant = _inner(here, u), _inner(here, v), max(uu * vv - uv * uv, 1e-40)
    di, dj = (
        (uv * along_v - vv * along_u) / determinant,
        (uv * along_u - uu * along_v) / determinant,
    )
    left = size + di * along_u + dj * along_v
    return max(abs(di), abs(dj)) < 0.9 and left < 0.1 * (uu + vv)


@kernel
def _propose(body: Struct, work: Struct, i: int, j: int, sign: float) -> None:
    turn, rest = (
        quaternion_at(work.rings[0, i], _ROTATION),
        quaternion_at(work.rings[1, j], _ROTATION),
    )
    second = normalised(scaled(rotation_chord(multiply(conjugate(turn), rest)), sign))
    third = rotation_chord(multiply(conjugate(rest), quaternion_at(work.reduced, 3)))
    put_vector(work.chords[0], 0, rotation_chord(turn))
    put_vector(work.chords[1], 0, rotate(turn, second))
    put_vector(work.chords[2], 0, rotate(rest, third))
    start_from_chords(body, work)
    keep_start(work, 0.4)


@kernel
def search_torus(body: Struct, work: Struct, first_loops: int, most_lean: float) -> None:
    """Add starts near every solution, given section 1's loops and section 3's largest lean."""
    for third_loop in range(find_loops(body, work, 1, work.curve[LENGTHS + 2], most_lean)):
        _fill_ring(work, 1, third_loop)
        for first_loop in range(first_loops):
            _fill_ring(work, 0, first_loop)
            for i in range(_N):
                chord = rotation_chord(quaternion_at(work.rings[0, i], _ROTATION))
                for j in range(_N):
                    spacing = work.rings[0, i, _SPACING] + work.rings[1, j, _SPACING] + 1e-3
                    # This product is section 2's twist; it rules out most of the grid cheaply.
                    if abs(dot(chord, vector_at(work.rings[1, j], _ROTATION))) > spacing:
                        continue
                    for sign in (1.0, -1.0):
                        if _zero_is_near(work, i, j, sign, spacing):
                            _propose(body, work, i, j, sign)
