"""Sine, cosine and arc tangent with no branches, so that loops over them become vector code."""

import math

import numpy as np

from pcc_ik_ros.compiled.compiler import COMPILED, inlined, kernel

_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(1, 9))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(1, 9))
# A quarter turn in two parts; the first has so few bits that its multiples are exact.
_QUARTER, _QUARTER_REST = 1.5707963267341256, 6.077100506506192e-11


@kernel
def _series(c: tuple[float, ...], u: float) -> float:
    u2 = u * u
    low, high = c[0] + c[1] * u + u2 * (c[2] + c[3] * u), c[4] + c[5] * u + u2 * (c[6] + c[7] * u)
    return u * (low + u2 * u2 * high)


@inlined
def near_sin_cos(angle: float) -> tuple[float, float]:
    """Both at once, to 2e-16 for angles below 1e6."""
    if not COMPILED:
        return math.sin(angle), math.cos(angle)
    quarters = np.floor(angle * (2.0 / math.pi) + 0.5)
    rest = angle - quarters * _QUARTER - quarters * _QUARTER_REST
    sine, cosine = rest + rest * _series(_SINE, rest * rest), 1.0 + _series(_COSINE, rest * rest)
    # Arithmetic, not branches, turns the pair: the quadrant cannot be predicted.
    halves = np.floor(0.5 * quarters)
    odd, sign = quarters - 2.0 * halves, 1.0 - 2.0 * halves + 4.0 * np.floor(0.25 * quarters)
    return sign * (odd * cosine + (1.0 - odd) * sine), sign * ((1.0 - odd) * cosine - odd * sine)


@inlined
def tame(angle: float) -> float:
    """The same angle, small enough for `near_sin_cos`."""
    return angle if abs(angle) < 1e4 else math.atan2(math.sin(angle), math.cos(angle))


@inlined
def sin_cos(angle: float) -> tuple[float, float]:
    """For any angle. Compiled, this takes a fifth of the library's time."""
    return near_sin_cos(tame(angle))


# The series of atan(x) / x - 1 in x squared, for x up to tan(pi / 16).
_ARC = tuple((-1) ** k / (2 * k + 1) for k in range(1, 12))
_TAN_16, _TAN_8, _TAN_3_16 = (math.tan(k * math.pi / 16) for k in (1, 2, 3))


@inlined
def arctan2(y: float, x: float) -> float:
    """As `math.atan2`, to 5e-16, for finite values."""
    if not COMPILED:
        return math.atan2(y, x)
    steep = abs(y) > abs(x)
    low, high = (abs(x), abs(y)) if steep else (abs(y), abs(x))
    # Turn back by the nearest sixteenth of a turn.
    is_far, is_middle = low > _TAN_3_16 * high, low > _TAN_16 * high
    slope = 1.0 if is_far else _TAN_8 if is_middle else 0.0
    angle = math.pi / 4 if is_far else math.pi / 8 if is_middle else 0.0
    rest = (low - slope * high) / (high + slope * low + 1e-300)
    u = rest * rest
    u4 = (u * u) * (u * u)
    tail = u4 * u4 * u * (_ARC[8] + u * (_ARC[9] + u * _ARC[10]))
    angle += rest + rest * (_series(_ARC, u) + tail)
    angle = math.pi / 2 - angle if steep else angle
    return math.copysign(math.pi - angle if math.copysign(1.0, x) < 0.0 else angle, y)
