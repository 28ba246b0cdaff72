"""Whether the body passes through itself.

Two points of the centre line collide if they are nearer than their two radii, and further apart
along the body than half a circle of their mean radius: the tightest turn that such a tube can make.
An arc that is tighter than its own radius collides too. Pairs with too little turning between them
cannot collide; the others are halved until their tangent lines, less their sag, settle the matter.
"""

import math
from typing import NamedTuple

from pcc_ik_ros.collision.parts import Part, body_part, part_point
from pcc_ik_ros.compiled.algebra import Vector, along, clip, dot, norm, subtract
from pcc_ik_ros.compiled.compiler import inlined, kernel
from pcc_ik_ros.kinematics.body import Body
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import LENGTH, THETA

#: Robot lengths by which two parts may overlap and only touch.
OVERLAP = 1e-7


class Crossing(NamedTuple):
    """The gap between two parts, and at which fraction of each it is. Part -1 is none."""

    gap: float
    first: int
    first_fraction: float
    second: int
    second_fraction: float


class _Pair(NamedTuple):
    """Two parts, with the length and the turning from the start of one to that of the other."""

    a: Part
    b: Part
    length: float
    turning: float


@inlined
def _between_lines(
    offset: Vector, u: Vector, half_u: float, v: Vector, half_v: float
) -> tuple[float, float, float]:
    """The least of |offset + x u - y v| for x and y within the two halves; and that x and y."""
    cosine, on_u, on_v = dot(u, v), dot(u, offset), dot(v, offset)
    x = clip((cosine * on_v - on_u) / max(1.0 - cosine * cosine, 1e-16), -half_u, half_u)
    y = clip(on_v + cosine * x, -half_v, half_v)
    x = clip(cosine * y - on_u, -half_u, half_u)
    return norm(along(along(offset, u, x), v, -y)), x, y


@inlined
def _can_meet(pair: _Pair, free_turn: float, s: float, t: float) -> bool:
    """Whether the points at s along one part and t along the other are no mere neighbours."""
    turning = pair.turning + pair.b.curvature * t - pair.a.curvature * s
    return turning > free_turn and pair.length + t - s >= 0.5 * math.pi * (
        pair.a.radius + pair.b.radius
    )


@kernel
def _least_gap(
    pair: _Pair, free_turn: float, best: float, share: float, scale: float
) -> tuple[float, float, float]:
    """A gap below `best` and its places, or `best`. No gap is less than `share` of the result."""
    a, b, overlap = pair.a, pair.b, OVERLAP * scale
    radii, best_s, best_t = a.radius + b.radius, 0.0, 0.0
    # Depth first through the halvings. The bits of `path` tell which part each one halved.
    half_a, half_b, cell_a, cell_b, path = 0.5 * a.length, 0.5 * b.length, 0, 0, 1
    while share == 1.0 or best >= -overlap:
        s, t = (2 * cell_a + 1) * half_a, (2 * cell_b + 1) * half_b
        if _can_meet(pair, free_turn, s - half_a, t + half_b):
            (p, u), (q, v) = part_point(a, s), part_point(b, t)
            distance, x, y = _between_lines(subtract(p, q), u, half_a, v, half_b)
            counts = _can_meet(pair, free_turn, s + x, t + y)
            gap = distance + 0.5 * (a.curvature * x * x + b.curvature * y * y) - radii
            if counts and gap < best:
                best, best_s, best_t = gap, s + x, t + y
            sag = 0.5 * (a.curvature * half_a * half_a + b.curvature * half_b * half_b)
            may_be_less = max(distance - sag, 0.0) - radii < share * best - 2.0 * overlap
            if may_be_less and (counts or max(half_a, half_b) > 0.02 * radii) and path < 2**61:
                bias = 0.3 / scale
                if (a.curvature + bias) * half_a * half_a > (b.curvature + bias) * half_b * half_b:
                    half_a, cell_a, path = 0.5 * half_a, 2 * cell_a, 2 * path
                else:
                    half_b, cell_b, path = 0.5 * half_b, 2 * cell_b, 2 * path + 1
                continue
        while path > 1 and (cell_b if path & 1 else cell_a) & 1:
            if path & 1:
                half_b, cell_b = 2.0 * half_b, cell_b >> 1
            else:
                half_a, cell_a = 2.0 * half_a, cell_a >> 1
            path >>= 1
        if path == 1:
            break
        cell_a, cell_b = cell_a + 1 - (path & 1), cell_b + (path & 1)
    return best, best_s, best_t


@kernel
def nearest_crossing(
    body: Body, state: Array, arcs: Array, spare_turn: float, enough: float, share: float
) -> Crossing:
    """The least gap within the body, or `enough`. `arcs` must be those of this state.

    It counts every pair that could meet if the bends changed by `spare_turn` in all. With a
    `share` below 1, the true gap may be that share of the result, and any overlap ends the search.
    """
    nearest, total = Crossing(enough, -1, 0.0, -1, 0.0), 0.0
    if not body.solid:
        return nearest
    for i in range(body.count):
        bend = abs(state[THETA, i])
        total += bend
        if bend * (body.radius[i] - OVERLAP * body.scale) > state[LENGTH, i]:
            return Crossing(
                state[LENGTH, i] / bend - body.radius[i], 2 * i + 2, 0.5, 2 * i + 2, 0.5
            )
    free_turn, parts = body.free_turn - spare_turn, 2 * body.count + 2
    for first in range(parts):
        if total <= free_turn:
            break
        a, length, turning = body_part(body, state, arcs, first), 0.0, 0.0
        for second in range(first, parts if a.length > 0.0 else 0):
            b = body_part(body, state, arcs, second)
            pair = _Pair(a, b, length, turning)
            length, turning = length + b.length, turning + b.curvature * b.length
            if turning > free_turn and b.length > 0.0 and a.radius + b.radius > 0.0:
                gap, s, t = _least_gap(pair, free_turn, nearest.gap, share, body.scale)
                if gap < nearest.gap:
                    nearest = Crossing(gap, first, s / a.length, second, t / b.length)
        total -= a.curvature * a.length
    return nearest


@kernel
def crosses(body: Body, crossing: Crossing) -> bool:
    return crossing.gap < -OVERLAP * body.scale
