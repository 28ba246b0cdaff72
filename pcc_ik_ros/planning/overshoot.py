"""Whether a cubic swings past one of the limits that hold along any straight move."""

import math
from typing import NamedTuple

from pcc_ik_ros.compiled.compiler import inlined, kernel
from pcc_ik_ros.kinematics.body import Body, largest_bend
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE, PHI, THETA
from pcc_ik_ros.planning.motion import bezier

#: Radians or robot lengths. Twice this may go unseen.
_SLACK = 5e-9

Cubic = tuple[float, float, float, float]


class _Limit(NamedTuple):
    """bend * |(x, y)| + level must stay below zero. Each is a cubic's four Bezier values."""

    bend: float
    x: Cubic
    y: Cubic
    level: Cubic


@inlined
def _cubic(curve: Array, row: int, i: int) -> Cubic:
    return curve[0, row, i], curve[1, row, i], curve[2, row, i], curve[3, row, i]


@inlined
def _mixed(a: Cubic, p: float, b: Cubic, q: float, r: float) -> Cubic:
    return (
        p * a[0] + q * b[0] + r,
        p * a[1] + q * b[1] + r,
        p * a[2] + q * b[2] + r,
        p * a[3] + q * b[3] + r,
    )


@inlined
def _bow(c: Cubic) -> float:
    """The most by which a stretch of length h leaves its chord, over h squared."""
    return 0.75 * max(abs(c[0] - 2.0 * c[1] + c[2]), abs(c[1] - 2.0 * c[2] + c[3]))


@kernel
def _excess(limit: _Limit, u: float) -> float:
    x, y = bezier(*limit.x, u), bezier(*limit.y, u)
    return limit.bend * math.sqrt(x * x + y * y) + bezier(*limit.level, u)


@kernel
def _is_broken(limit: _Limit) -> bool:
    hull = -math.inf
    for k in range(4):
        size = math.sqrt(limit.x[k] * limit.x[k] + limit.y[k] * limit.y[k])
        hull = max(hull, limit.bend * size + limit.level[k])
    if hull <= _SLACK:
        return False
    # The excess is convex, so along a chord it is at most that of an end.
    bow = limit.bend * (_bow(limit.x) + _bow(limit.y)) + _bow(limit.level)
    u, step, here = 0.0, 1.0, _excess(limit, 0.0)
    while u < 1.0:
        there = _excess(limit, min(u + step, 1.0))
        if max(here, there) > _SLACK:
            return True
        if max(here, there) + bow * step * step <= 2.0 * _SLACK:
            u, step, here = u + step, 2.0 * step, there
        else:
            step *= 0.5
    return False


@kernel
def overshoots(body: Body, curve: Array) -> bool:
    """Checks bends, ranges, caps, windows of up to half a turn, and curling too tightly."""
    unit = 1.0 / body.scale
    for i in range(body.count):
        x, y = _cubic(curve, THETA, i), _cubic(curve, PHI, i)
        arc, passive = _cubic(curve, LENGTH, i), _cubic(curve, PASSIVE, i)
        radius = body.radius[i] * unit if body.solid else 0.0
        for bend, level in (
            (1.0, _mixed(x, 0.0, y, 0.0, -largest_bend(body, i))),
            (radius, _mixed(arc, -unit, arc, 0.0, 0.0)),
            (0.0, _mixed(arc, unit, passive, unit, -min(body.cap[i] * unit, 2.0))),
        ):
            if _is_broken(_Limit(bend, x, y, level)):
                return True
        for row in range(LENGTH, FEED + 1):
            for sign, bound in ((unit, body.high[row, i]), (-unit, body.low[row, i])):
                level = _mixed(_cubic(curve, row, i), sign, x, 0.0, -sign * bound)
                if body.high[row, i] > body.low[row, i] and _is_broken(_Limit(0.0, x, y, level)):
                    return True
        alone = body.leader[i] == body.last[i] and body.low[THETA, i] >= 0.0
        if alone and body.high[PHI, i] - body.low[PHI, i] <= math.pi:
            for sign, edge in ((1.0, body.high[PHI, i]), (-1.0, body.low[PHI, i])):
                level = _mixed(x, -sign * math.sin(edge), y, sign * math.cos(edge), 0.0)
                if _is_broken(_Limit(0.0, x, y, level)):
                    return True
    return False
