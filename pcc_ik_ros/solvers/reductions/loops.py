"""The closed curves on which the chords of sections 1 and 3 lie (Lemma 4 of Qiu et al., 2023).

A chord h of length rho satisfies n . h = d rho. In axes turned about z so that n = (A, 0, C), and
with alpha the chord's lean, that is x = (d L sinc(alpha) - C cos(alpha)) / A. Each stretch of alpha
where |x| <= sin(alpha) is one loop, with y = +-sqrt(sin(alpha)^2 - x^2). Nothing is approximated.
"""

import math
from typing import NamedTuple

from pcc_ik_ros.compiled.algebra import Vector, norm, sin_cos
from pcc_ik_ros.compiled.compiler import inlined, kernel
from pcc_ik_ros.kinematics.arc import sinc
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.solvers.reductions.roots import Finder, even_knots, find_roots

MAX_LOOPS = 6


class Plane(NamedTuple):
    """n = (a, 0, c) in axes with this heading, and d."""

    a: float
    c: float
    d: float
    cos_heading: float
    sin_heading: float


class Loop(NamedTuple):
    """For a section of this length, the loop whose lean runs from `low` to `high`."""

    plane: Plane
    length: float
    low: float
    high: float


@kernel
def plane_of(normal: Vector, d: float) -> Plane:
    size = max(norm(normal), abs(d))
    level = math.sqrt(normal[0] * normal[0] + normal[1] * normal[1])
    cosine, sine = (normal[0] / level, normal[1] / level) if level > 0.0 else (1.0, 0.0)
    # Tilting a level loop this little keeps x well defined; refinement removes the trace.
    return Plane(max(level / size, 1e-7), normal[2] / size, d / size, cosine, sine)


@inlined
def _height(loop: Loop, alpha: float, sine: float, cosine: float) -> float:
    """A times x."""
    return loop.plane.d * loop.length * sinc(alpha, sine) - loop.plane.c * cosine


@kernel
def _in_meridian(loop: Loop, alpha: float) -> float:
    """Zero where a loop crosses y = 0, at the signed lean alpha."""
    sine, cosine = sin_cos(alpha)
    return loop.plane.a * sine - _height(loop, alpha, sine, cosine)


@kernel
def find_loops(whole: Loop, finder: Finder, spans: Array) -> tuple[int, bool]:
    """Put each loop's `low` and `high` in `spans`, for leans up to `whole.high`. Returns how many,
    and whether that is all."""
    most = whole.high
    roots, is_sure = find_roots(_in_meridian, whole, finder, even_knots(finder, -most, most, 6))
    count, low = 0, 0.0
    while low < most:
        high = most
        for k in range(roots):
            if low < abs(finder.roots[k]) < high:
                high = abs(finder.roots[k])
        alpha = 0.5 * (low + high)
        sine, cosine = sin_cos(alpha)
        inside = abs(_height(whole, alpha, sine, cosine)) <= whole.plane.a * sine
        if inside and high - low > 1e-14 and count < MAX_LOOPS:
            spans[count, 0], spans[count, 1] = low, high
            count += 1
        low = high
    return count, is_sure


@inlined
def loop_chord(loop: Loop, t: float) -> tuple[Vector, float]:
    """Direction and length of the chord at t in [-pi, pi]."""
    half = sin_cos(0.5 * t)[0]
    alpha = loop.low + (loop.high - loop.low) * half * half
    sine, cosine = sin_cos(alpha)
    x = max(-sine, min(sine, _height(loop, alpha, sine, cosine) / loop.plane.a))
    y = math.copysign(math.sqrt(abs((sine - x) * (sine + x))), t)
    c, s = loop.plane.cos_heading, loop.plane.sin_heading
    return (c * x - s * y, s * x + c * y, cosine), loop.length * sinc(alpha, sine)
