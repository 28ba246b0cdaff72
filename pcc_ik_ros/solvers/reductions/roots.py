"""Every root of a smooth function of one variable, close pairs and tangencies included."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, NamedTuple, TypeVar

from pcc_ik_ros.compiled.compiler import inlined, kernel
from pcc_ik_ros.model.arguments import Array

C = TypeVar("C")
#: A function's value, and the width round that place within which it has no sharp feature.
Sample = tuple[float, float]
MAX_KNOTS, MAX_ROOTS = 200, 48
#: Functions here are of order 1, so this much is rounding.
NOISE = 2e-15
_MAX_SPLITS = 600


@dataclass
class Finder:
    """The knots to search between, the samples there, and the roots that were found."""

    knots: Annotated[Array, MAX_KNOTS]
    roots: Annotated[Array, MAX_ROOTS]
    values: Annotated[Array, 2 * MAX_KNOTS]
    smooth: Annotated[Array, 2 * MAX_KNOTS]
    stack: Annotated[Array, 64, 7]


class _Stretch(NamedTuple):
    """An interval, the values at its ends and middle, and the least bow to assume."""

    a: float
    b: float
    fa: float
    fm: float
    fb: float
    hint: float
    smooth: float


@kernel
def _bracketed_root(function: Callable[[C, float], Sample], context: C, stretch: _Stretch) -> float:
    """The one root of a monotone stretch: by inverse interpolation, kept within a bracket."""
    middle, left = 0.5 * (stretch.a + stretch.b), (stretch.fa < 0.0) != (stretch.fm < 0.0)
    a, fa = (stretch.a, stretch.fa) if left else (stretch.b, stretch.fb)
    old, f_old = (stretch.b, stretch.fb) if left else (stretch.a, stretch.fa)
    b, fb, other = middle, stretch.fm, a
    for _ in range(60):
        # The three latest points give a parabola; `other` lies across the root from b.
        slope = (b - a) / (fb - fa + 1e-300)
        bend = (slope - (a - old) / (fa - f_old + 1e-300)) / (fb - f_old + 1e-300)
        c = b - fb * slope + fb * fa * bend
        if abs(fb * fa * bend) < 1e-13 and abs(c - b) < 1e-7:
            return c
        c = c if min(b, other) < c < max(b, other) else 0.5 * (b + other)
        fc = function(context, c)[0]
        if abs(fc) < 0.1 * NOISE or abs(c - b) < 1e-15:
            return c
        other = b if (fc < 0.0) != (fb < 0.0) else other
        old, f_old, a, fa, b, fb = a, fa, b, fb, c, fc
    return b


@kernel
def _bow(values: Array, k: int) -> float:
    """How far the middle of interval k is from the line between its ends."""
    return abs(values[2 * k + 1] - 0.5 * (values[2 * k] + values[2 * k + 2]))


@kernel
def _push(stack: Array, depth: int, stretch: _Stretch) -> int:
    row = stack[depth]
    row[0], row[1], row[2], row[3], row[4], row[5], row[6] = stretch
    return depth + 1


@kernel
def sample_place(finder: Finder, k: int) -> float:
    """Samples lie at the knots and half way between them."""
    return 0.5 * (finder.knots[k // 2] + finder.knots[(k + 1) // 2])


@kernel
def take_samples(
    function: Callable[[C, float], Sample], context: C, finder: Finder, knots: int
) -> None:
    for k in range(2 * knots - 1):
        finder.values[k], finder.smooth[k] = function(context, sample_place(finder, k))


@inlined
def _has_no_root(stretch: _Stretch) -> bool:
    a, b, fa, fm, fb, hint, smooth = stretch
    bow, nearest = max(abs(fm - 0.5 * (fa + fb)), hint), min(abs(fa), min(abs(fm), abs(fb)))
    is_plain = abs(fb - fa) > 8.0 * bow + NOISE or nearest > 2.0 * bow
    return (
        (fa < 0.0) == (fm < 0.0) == (fb < 0.0) and nearest > NOISE and is_plain and b - a <= smooth
    )


@kernel
def find_roots(
    function: Callable[[C, float], Sample], context: C, finder: Finder, knots: int
) -> tuple[int, bool]:
    """Find the roots between the first and last knot, whose samples must have been taken.
    Returns how many, and whether that is all.

    An interval is halved until its bow is small beside its distance from zero (no root) or beside
    its rise (at most one). So effort gathers where roots pair up, at whatever scale that happens.
    """
    count, splits, values, stack = 0, 0, finder.values, finder.stack
    for k in range(knots - 1):
        # An inflection hides the bow of one interval, but not also that of its neighbours.
        hint = 0.5 * max(_bow(values, max(k - 1, 0)), _bow(values, min(k + 1, knots - 2)))
        fa, fm, fb = values[2 * k], values[2 * k + 1], values[2 * k + 2]
        whole = _Stretch(
            finder.knots[k], finder.knots[k + 1], fa, fm, fb, hint, finder.smooth[2 * k + 1]
        )
        depth = 0 if _has_no_root(whole) else _push(stack, 0, whole)
        while depth > 0 and count < MAX_ROOTS:
            depth -= 1
            top = stack[depth]
            stretch = _Stretch(top[0], top[1], top[2], top[3], top[4], top[5], top[6])
            a, b, fa, fm, fb, hint, smooth = stretch
            middle, own_bow = 0.5 * (a + b), abs(fm - 0.5 * (fa + fb))
            bow, nearest = max(own_bow, hint), min(abs(fa), min(abs(fm), abs(fb)))
            crosses = (fa < 0.0) != (fm < 0.0) or (fm < 0.0) != (fb < 0.0)
            monotone = abs(fb - fa) > 8.0 * bow + NOISE and b - a <= smooth
            if monotone and crosses:
                finder.roots[count] = _bracketed_root(function, context, stretch)
                count += 1
            elif monotone or bow < NOISE or b - a < 1e-10 or splits >= _MAX_SPLITS:
                # A tangency, a jump or a flat stretch: let refinement decide.
                if crosses or nearest < 1e-9:
                    finder.roots[count] = (
                        a if abs(fa) == nearest else b if abs(fb) == nearest else middle
                    )
                    count += 1
            else:
                splits += 1
                hint = 0.2 * max(own_bow, 0.25 * hint)
                for low, high, f_low, f_high in ((middle, b, fm, fb), (a, middle, fa, fm)):
                    inside, smooth = function(context, 0.5 * (low + high))
                    half = _Stretch(low, high, f_low, inside, f_high, hint, smooth)
                    depth = depth if _has_no_root(half) else _push(stack, depth, half)
    return count, splits < _MAX_SPLITS and count < MAX_ROOTS


@kernel
def even_knots(finder: Finder, low: float, high: float, intervals: int) -> int:
    for k in range(intervals + 1):
        finder.knots[k] = low + (high - low) * k / intervals
    return intervals + 1
