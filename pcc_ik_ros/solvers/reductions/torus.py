"""Three arcs where the ratio of chords is not unique: bends past pi, and tight curls.

The chords of sections 1 and 3 each lie on a loop. Every pair of points fixes section 2, whose
misfit is smooth on that torus, and changes no faster than the chords turn. So whole blocks of the
torus are ruled out at once, and Gauss-Newton runs from the cells that remain. That also separates
close pairs, because the cells on either side lead to different zeros.
"""

import math
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from pcc_ik_ros.compiled.algebra import (
    Quaternion,
    Vector,
    along,
    clip,
    conjugate,
    dot,
    multiply,
    normalised,
    rotate,
    scaled,
    subtract,
    vector_at,
    wrap,
)
from pcc_ik_ros.compiled.angles import arctan2
from pcc_ik_ros.compiled.compiler import inlined, kernel
from pcc_ik_ros.kinematics.arc import arc_rotation, chord_ratio, rotation_chord
from pcc_ik_ros.kinematics.body import Body, largest_bend
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.solvers.reductions.chord_pair import Reduced
from pcc_ik_ros.solvers.reductions.loops import Loop, Section, chord_length, loop_chord
from pcc_ik_ros.solvers.reductions.starts import Starts, keep_start, state_from_chords

#: Cells along a loop, and the width of each.
_N = 128
_WIDTH = 2 * math.pi / _N
_MOST_ZEROS, _BLOCK = 48, 16
#: What section 2's twist weighs beside the gap in position.
_TWIST = 0.3
#: A least singular value below which a zero may have a close twin.
_NEAR_FOLD = 0.03

#: Section 2's gap in position, and the twist that no arc can make.
Misfit = tuple[Vector, float]


class _End(NamedTuple):
    """Where section 1 ends, or where section 3 must start."""

    rotation: Quaternion
    point: Vector


@dataclass
class Ring:
    """A loop's `_End` in the middle of each cell, and how far its chord has turned by then."""

    ends: Annotated[Array, 7, _N]
    turned: Annotated[Array, _N]


@dataclass
class Torus:
    """A row of `zeros` is a place on both loops, a sign, and the distance to keep from it."""

    first: Ring
    third: Ring
    count: int
    zeros: Annotated[Array, _MOST_ZEROS, 4]


class _Step(NamedTuple):
    """A Gauss-Newton step along both loops; the squared misfit that it leaves, the least
    singular value, and the direction that has it, as an angle."""

    first: float
    third: float
    left: float
    least: float
    valley: float


@inlined
def _first_end(loop: Loop, t: float) -> _End:
    chord, length = loop_chord(loop, t)
    return _End(arc_rotation(chord), scaled(chord, length))


@inlined
def _third_end(reduced: Reduced, loop: Loop, t: float) -> _End:
    chord, length = loop_chord(loop, t)
    rotation = multiply(reduced.rotation, conjugate(arc_rotation(chord)))
    return _End(rotation, along(reduced.point, rotate(rotation, chord), -length))


@inlined
def _middle(k: int) -> float:
    return (k + 0.5) * _WIDTH - math.pi


@inlined
def _put_end(ring: Ring, k: int, end: _End) -> None:
    rows = ring.ends
    rows[0, k], rows[1, k], rows[2, k], rows[3, k] = end.rotation
    rows[4, k], rows[5, k], rows[6, k] = end.point


@inlined
def _end_in(ring: Ring, k: int) -> _End:
    rows = ring.ends
    return _End(
        (rows[0, k], rows[1, k], rows[2, k], rows[3, k]), (rows[4, k], rows[5, k], rows[6, k])
    )


@kernel
def _measure(ring: Ring) -> None:
    rows = ring.ends
    for k in range(1, _N):
        square = 0.0
        for part in range(4):
            square += (rows[part, k] - rows[part, k - 1]) ** 2
        ring.turned[k] = math.sqrt(square)
    ring.turned[0] = 0.0
    for k in range(1, _N):
        ring.turned[k] += ring.turned[k - 1]


@inlined
def _fill(reduced: Reduced, first: Loop, third: Loop, torus: Torus) -> None:
    for k in range(_N):
        _put_end(torus.first, k, _first_end(first, _middle(k)))
    for k in range(_N):
        _put_end(torus.third, k, _third_end(reduced, third, _middle(k)))


@inlined
def _misfit(section: Section, first: _End, third: _End, sign: float) -> Misfit:
    second = multiply(conjugate(first.rotation), third.rotation)
    chord = scaled(rotation_chord(second), sign)
    length = chord_length(section, chord_ratio(chord[2]), chord[2])
    gap = subtract(third.point, first.point)
    return along(gap, rotate(first.rotation, chord), -length), _TWIST * second[2]


@inlined
def _inner(a: Misfit, b: Misfit) -> float:
    return dot(a[0], b[0]) + a[1] * b[1]


@inlined
def _slope(after: Misfit, before: Misfit, width: float) -> Misfit:
    return scaled(subtract(after[0], before[0]), 1.0 / width), (after[1] - before[1]) / width


@kernel
def _step(
    section: Section, ends: tuple[_End, _End, _End, _End], widths: tuple[float, float], sign: float
) -> _Step:
    """From both ends here, and both ends these widths further on."""
    here = _misfit(section, ends[0], ends[1], sign)
    u = _slope(_misfit(section, ends[2], ends[1], sign), here, widths[0])
    v = _slope(_misfit(section, ends[0], ends[3], sign), here, widths[1])
    uu, uv, vv, on_u, on_v = (
        _inner(u, u),
        _inner(u, v),
        _inner(v, v),
        _inner(here, u),
        _inner(here, v),
    )
    determinant = max(uu * vv - uv * uv, 1e-14 * uu * vv + 1e-60)
    first, third = (uv * on_v - vv * on_u) / determinant, (uv * on_u - uu * on_v) / determinant
    left = _inner(here, here) + first * on_u + third * on_v
    least = math.sqrt(determinant / (uu + vv + 1e-60))
    return _Step(first, third, left, least, 0.5 * arctan2(-2.0 * uv, vv - uu))


@kernel
def _is_known(torus: Torus, s: float, t: float, sign: float) -> bool:
    for k in range(torus.count):
        zero = torus.zeros[k]
        if zero[2] == sign and abs(wrap(zero[0] - s)) + abs(wrap(zero[1] - t)) < zero[3]:
            return True
    return False


@kernel
def _ends_at(
    reduced: Reduced, loops: tuple[Loop, Loop], s: float, t: float
) -> tuple[tuple[_End, _End, _End, _End], tuple[float, float]]:
    """What `_step` takes."""
    widths = math.copysign(1e-6, -s), math.copysign(1e-6, -t)
    ends = (
        _first_end(loops[0], s),
        _third_end(reduced, loops[1], t),
        _first_end(loops[0], s + widths[0]),
        _third_end(reduced, loops[1], t + widths[1]),
    )
    return ends, widths


@kernel
def _converge(
    reduced: Reduced, loops: tuple[Loop, Loop], torus: Torus, start: Vector, step: _Step
) -> bool:
    """Add the zero that Gauss-Newton comes to from a place and sign, if it is near and new.
    Returns whether it is near a fold."""
    s, t, sign = start
    for attempt in range(40):
        length = max(abs(step.first), abs(step.third))
        # Where the misfit is far from singular, a zero within the cell is one short step away.
        is_far = length > 1.5 * _WIDTH and step.least > 0.04
        if is_far or step.left > (1e-4 if attempt < 3 else 1e-6):
            return False
        share = min(1.0, _WIDTH / (length + 1e-300))
        s, t = wrap(s + share * step.first), wrap(t + share * step.third)
        strayed = max(abs(wrap(s - start[0])), abs(wrap(t - start[1]))) > 3.0 * _WIDTH
        if strayed or _is_known(torus, s, t, sign):
            return False
        if length < 3e-8 or (attempt > 12 and step.left < 1e-12 and length < 1e-4):
            zero = torus.zeros[min(torus.count, _MOST_ZEROS - 1)]
            zero[0], zero[1], zero[2], zero[3] = s, t, sign, clip(0.3 * step.least, 1e-6, _WIDTH)
            torus.count = min(torus.count + 1, _MOST_ZEROS)
            return step.least < _NEAR_FOLD
        ends, widths = _ends_at(reduced, loops, s, t)
        step = _step(reduced.second, ends, widths, sign)
    return False


@kernel
def _find_zero(
    reduced: Reduced, loops: tuple[Loop, Loop], torus: Torus, i: int, j: int, sign: float
) -> None:
    """From this cell. Near a fold, a zero may have a twin in the same cell, along the valley."""
    next_i, next_j = i + 1 if i < _N - 1 else i - 1, j + 1 if j < _N - 1 else j - 1
    ends = (
        _end_in(torus.first, i),
        _end_in(torus.third, j),
        _end_in(torus.first, next_i),
        _end_in(torus.third, next_j),
    )
    step = _step(reduced.second, ends, ((next_i - i) * _WIDTH, (next_j - j) * _WIDTH), sign)
    if not _converge(reduced, loops, torus, (_middle(i), _middle(j), sign), step):
        return
    s, t, _ = vector_at(torus.zeros[torus.count - 1], 0)
    ends, widths = _ends_at(reduced, loops, s, t)
    valley = _step(reduced.second, ends, widths, sign).valley
    for cells in (-1.5, -0.4, 0.4, 1.5):
        way = cells * _WIDTH
        start = wrap(s + way * math.cos(valley)), wrap(t + way * math.sin(valley)), sign
        ends, widths = _ends_at(reduced, loops, start[0], start[1])
        _converge(reduced, loops, torus, start, _step(reduced.second, ends, widths, sign))


@inlined
def _reach(ring: Ring, first: int, size: int) -> tuple[int, float]:
    """A block's middle cell, and a bound on how far the chord turns from there within the block."""
    centre, turned = first + size // 2, ring.turned
    low, high = turned[max(first - 1, 0)], turned[min(first + size, _N - 1)]
    edges = (turned[first] - low) + (high - turned[first + size - 1])
    inner = max(turned[centre] - turned[first], turned[first + size - 1] - turned[centre])
    return centre, inner + (0.6 if first == 0 or first + size == _N else 0.35) * edges + 1e-6


@kernel
def _search_blocks(
    reduced: Reduced, loops: tuple[Loop, Loop], torus: Torus, sign: float, floor: float
) -> None:
    """Depth first through the quarterings. Section 2's cos(theta / 2) is at least `floor`."""
    one, two, three = reduced.first, reduced.second, reduced.third
    middle = 1.1 * two.arc + 2.0 * two.stub
    first_rate, third_rate = (
        one.arc + 2.0 * abs(one.stub) + middle,
        three.arc + 2.0 * three.stub + middle,
    )
    for block in range((_N // _BLOCK) ** 2):
        i, j, size = _BLOCK * (block // (_N // _BLOCK)), _BLOCK * (block % (_N // _BLOCK)), _BLOCK
        while True:
            (at_i, turn_i), (at_j, turn_j) = (
                _reach(torus.first, i, size),
                _reach(torus.third, j, size),
            )
            first, third = _end_in(torus.first, at_i), _end_in(torus.third, at_j)
            second = multiply(conjugate(first.rotation), third.rotation)
            if abs(second[2]) <= turn_i + turn_j and sign * second[3] + turn_i + turn_j >= floor:
                gap = _misfit(two, first, third, sign)[0]
                if dot(gap, gap) <= (first_rate * turn_i + third_rate * turn_j) ** 2:
                    if size > 1:
                        size //= 2
                        continue
                    _find_zero(reduced, loops, torus, i, j, sign)
            while size < _BLOCK and i & size and j & size:
                i, j, size = i - size, j - size, 2 * size
            if size == _BLOCK:
                break
            i, j = (i + size, j - size) if j & size else (i, j + size)


@kernel
def search_torus(
    body: Body, reduced: Reduced, first: Loop, third: Loop, torus: Torus, starts: Starts
) -> bool:
    """Add a start at every solution on these two loops. False if there may be more."""
    _fill(reduced, first, third, torus)
    _measure(torus.first)
    _measure(torus.third)
    torus.count, floor = 0, math.cos(min(0.5 * largest_bend(body, 1) + 0.02, math.pi))
    for sign in (1.0, -1.0):
        _search_blocks(reduced, (first, third), torus, sign, floor)
    for k in range(torus.count):
        turn = _first_end(first, torus.zeros[k, 0]).rotation
        rest = _third_end(reduced, third, torus.zeros[k, 1]).rotation
        second = normalised(
            scaled(rotation_chord(multiply(conjugate(turn), rest)), torus.zeros[k, 2])
        )
        last = rotation_chord(multiply(conjugate(rest), reduced.rotation))
        chords = rotation_chord(turn), rotate(turn, second), rotate(rest, last)
        state_from_chords(body, chords, starts.states[starts.count])
        keep_start(starts, 1e-2)
    return torus.count < _MOST_ZEROS
