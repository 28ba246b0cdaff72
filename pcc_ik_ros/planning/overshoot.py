"""Whether a cubic swings past a tendon's travel, or a limit that holds along any straight move."""

import math
from typing import NamedTuple

from pcc_ik_ros.compiled.compiler import inlined, kernel
from pcc_ik_ros.kinematics.body import Body, largest_bend
from pcc_ik_ros.kinematics.travel import bracing, terms_of
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE, PHI, THETA

#: Radians or robot lengths. Twice this may go unseen.
_SLACK = 5e-9

Cubic = tuple[float, float, float, float]


class _Limit(NamedTuple):
    """bend * |(x, y, width)| + level must stay below zero. A cubic is its four Bezier values."""

    bend: float
    x: Cubic
    y: Cubic
    level: Cubic
    width: float


@kernel
def bezier(a: float, b: float, c: float, d: float, u: float) -> float:
    rest = 1.0 - u
    return rest * rest * (rest * a + 3.0 * u * b) + u * u * (3.0 * rest * c + u * d)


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


@inlined
def _speed(c: Cubic) -> float:
    return 3.0 * max(abs(c[1] - c[0]), max(abs(c[2] - c[1]), abs(c[3] - c[2])))


@kernel
def _excess(limit: _Limit, u: float) -> float:
    x, y = bezier(*limit.x, u), bezier(*limit.y, u)
    return limit.bend * bracing(x, y, limit.width) + bezier(*limit.level, u)


@kernel
def _is_broken(limit: _Limit) -> bool:
    hull = -math.inf
    for k in range(4):
        size = bracing(limit.x[k], limit.y[k], limit.width) if limit.bend >= 0.0 else limit.width
        hull = max(hull, limit.bend * size + limit.level[k])
    if hull <= _SLACK:
        return False
    # A convex excess is, along a chord, at most that of an end. A concave one bulges too.
    bow = abs(limit.bend) * (_bow(limit.x) + _bow(limit.y)) + _bow(limit.level)
    if limit.bend < 0.0:
        bow -= limit.bend * (_speed(limit.x) ** 2 + _speed(limit.y) ** 2) / (8.0 * limit.width)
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
            if _is_broken(_Limit(bend, x, y, level, 0.0)):
                return True
        for row in range(LENGTH, FEED + 1):
            for sign, bound in ((unit, body.high[row, i]), (-unit, body.low[row, i])):
                level = _mixed(_cubic(curve, row, i), sign, x, 0.0, -sign * bound)
                if body.high[row, i] > body.low[row, i] and _is_broken(
                    _Limit(0.0, x, y, level, 0.0)
                ):
                    return True
        alone = body.leader[i] == body.last[i] and body.low[THETA, i] >= 0.0
        if alone and body.high[PHI, i] - body.low[PHI, i] <= math.pi:
            for sign, edge in ((1.0, body.high[PHI, i]), (-1.0, body.low[PHI, i])):
                level = _mixed(x, -sign * math.sin(edge), y, sign * math.cos(edge), 0.0)
                if _is_broken(_Limit(0.0, x, y, level, 0.0)):
                    return True
    return False


@kernel
def tendon_beyond_travel(body: Body, curve: Array, excess: float) -> int:
    """The first actuator that goes more than `excess` past its travel, or -1."""
    travel, count = body.travel, body.count
    for k in range(travel.count):
        a, b = (
            terms_of(travel, k, curve[0], count, False),
            terms_of(travel, k, curve[1], count, False),
        )
        c, d = (
            terms_of(travel, k, curve[2], count, False),
            terms_of(travel, k, curve[3], count, False),
        )
        x, y, place = (
            (a.x, b.x, c.x, d.x),
            (a.y, b.y, c.y, d.y),
            (a.level, b.level, c.level, d.level),
        )
        for sign in (1.0, -1.0):
            level = _mixed(place, sign, place, 0.0, -travel.half[k] - excess)
            width = travel.widths[travel.segment[k]]
            if _is_broken(_Limit(sign * travel.mix[k], x, y, level, width)):
                return int(travel.actuator[k])
    return -1
