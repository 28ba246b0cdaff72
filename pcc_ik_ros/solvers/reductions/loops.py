"""The closed curves on which the chords of sections 1 and 3 lie (Lemma 4 of Qiu et al., 2023).

A chord h of length rho satisfies n . h = d rho. In axes turned about z so that n = (A, 0, C), and
with alpha the chord's lean, that is x = (d rho(alpha) - C cos(alpha)) / A. Each stretch of alpha
where |x| <= sin(alpha) is one loop, with y = +-sqrt(sin(alpha)^2 - x^2). Nothing is approximated.
"""

import math
from typing import NamedTuple

from pcc_ik_ros.compiled.algebra import Vector, clip, norm
from pcc_ik_ros.compiled.angles import near_sin_cos
from pcc_ik_ros.compiled.compiler import inlined, kernel
from pcc_ik_ros.kinematics.arc import sinc
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.solvers.reductions.roots import Finder, Sample, even_knots, find_roots, take_samples

MAX_LOOPS = 6


class Plane(NamedTuple):
    """n = (a, 0, c) in axes with this heading, and d."""

    a: float
    c: float
    d: float
    cos_heading: float
    sin_heading: float


class Section(NamedTuple):
    """An arc with a straight stub at each end. Its ends still lie along the arc's chord."""

    arc: float
    stub: float


class Loop(NamedTuple):
    """A section's loop whose lean runs from `low` to `high`."""

    plane: Plane
    section: Section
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
def chord_length(section: Section, ratio: float, cosine: float) -> float:
    """From sinc and cos of the lean."""
    return section.arc * ratio + 2.0 * section.stub * cosine


@inlined
def _height(loop: Loop, alpha: float, sine: float, cosine: float) -> float:
    """A times x."""
    return (
        loop.plane.d * chord_length(loop.section, sinc(alpha, sine), cosine) - loop.plane.c * cosine
    )


@kernel
def _in_meridian(loop: Loop, alpha: float) -> Sample:
    """Zero where a loop crosses y = 0, at the signed lean alpha."""
    sine, cosine = near_sin_cos(alpha)
    return loop.plane.a * sine - _height(loop, alpha, sine, cosine), math.inf


@kernel
def find_loops(whole: Loop, finder: Finder, spans: Array) -> tuple[int, bool]:
    """Put each loop's `low` and `high` in `spans`, for leans up to `whole.high`. Returns how many,
    and whether that is all."""
    most = whole.high
    knots = even_knots(finder, -most, most, 6)
    take_samples(_in_meridian, whole, finder, knots)
    roots, is_sure = find_roots(_in_meridian, whole, finder, knots)
    count, low = 0, 0.0
    while low < most:
        high = most
        for k in range(roots):
            if low < abs(finder.roots[k]) < high:
                high = abs(finder.roots[k])
        alpha = 0.5 * (low + high)
        sine, cosine = near_sin_cos(alpha)
        inside = abs(_height(whole, alpha, sine, cosine)) <= whole.plane.a * sine
        if inside and high - low > 1e-14 and count < MAX_LOOPS:
            spans[count, 0], spans[count, 1] = low, high
            count += 1
        low = high
    return count, is_sure


@inlined
def loop_chord(loop: Loop, t: float) -> tuple[Vector, float]:
    """Direction and length of the chord at t in [-pi, pi]."""
    half = near_sin_cos(0.5 * t)[0]
    alpha = loop.low + (loop.high - loop.low) * half * half
    sine, cosine = near_sin_cos(alpha)
    x = clip(_height(loop, alpha, sine, cosine) / loop.plane.a, -sine, sine)
    y = math.copysign(math.sqrt(abs((sine - x) * (sine + x))), t)
    c, s = loop.plane.cos_heading, loop.plane.sin_heading
    return (c * x - s * y, s * x + c * y, cosine), chord_length(
        loop.section, sinc(alpha, sine), cosine
    )
