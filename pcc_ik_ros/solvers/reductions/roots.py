"""Every root of a smooth function of one variable, close pairs and tangencies included."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, TypeVar

from pcc_ik_ros.compiled.compiler import kernel
from pcc_ik_ros.model.arguments import Array

C = TypeVar("C")
MAX_KNOTS, MAX_ROOTS = 200, 48
#: Functions here are of order 1, so this much is rounding.
NOISE = 2e-15
_MAX_SPLITS = 600


@dataclass
class Finder:
    """The knots to search between, and the roots that were found."""

    knots: Annotated[Array, MAX_KNOTS]
    roots: Annotated[Array, MAX_ROOTS]
    knot_values: Annotated[Array, MAX_KNOTS, 2]
    stack: Annotated[Array, 64, 6]


@kernel
def _bracketed_root(
    function: Callable[[C, float], float], context: C, a: float, fa: float, b: float, fb: float
) -> float:
    """False position with the Anderson-Bjorck correction."""
    for _ in range(40):
        c = b - fb * (b - a) / (fb - fa)
        if abs(c - b) < 1e-15:
            return c
        fc = function(context, c)
        if abs(fc) < 0.1 * NOISE:
            return c
        if (fc < 0.0) != (fb < 0.0):
            a, fa = b, fb
        else:
            fa *= 1.0 - fc / fb if fc / fb < 1.0 else 0.5
        b, fb = c, fc
    return b


@kernel
def _bow(finder: Finder, k: int) -> float:
    """How far the middle of interval k is from the line between its ends."""
    values = finder.knot_values
    return abs(values[k, 1] - 0.5 * (values[k, 0] + values[k + 1, 0]))


@kernel
def _push(
    finder: Finder, depth: int, entry: tuple[float, float, float, float, float, float]
) -> int:
    for k in range(6):
        finder.stack[depth, k] = entry[k]
    return depth + 1


@kernel
def find_roots(
    function: Callable[[C, float], float], context: C, finder: Finder, knots: int
) -> tuple[int, bool]:
    """Find the roots between the first and last knot. Returns how many, and whether that is all.

    An interval is halved until its bow is small beside its distance from zero (no root) or beside
    its rise (at most one). So effort gathers where roots pair up, at whatever scale that happens.
    """
    for k in range(2 * knots - 1):
        at = 0.5 * (finder.knots[k // 2] + finder.knots[(k + 1) // 2])
        finder.knot_values[k // 2, k % 2] = function(context, at)
    count, splits, is_sure = 0, 0, True
    for k in range(knots - 1):
        # An inflection hides the bow of one interval, but not also that of its neighbours.
        hint = 0.5 * max(_bow(finder, max(k - 1, 0)), _bow(finder, min(k + 1, knots - 2)))
        a, b, values = finder.knots[k], finder.knots[k + 1], finder.knot_values
        depth = _push(finder, 0, (a, b, values[k, 0], values[k, 1], values[k + 1, 0], hint))
        while depth > 0 and count < MAX_ROOTS:
            depth -= 1
            top = finder.stack[depth]
            a, b, fa, fm, fb, hint = top[0], top[1], top[2], top[3], top[4], top[5]
            middle, own_bow = 0.5 * (a + b), abs(fm - 0.5 * (fa + fb))
            bow, nearest = max(own_bow, hint), min(abs(fa), min(abs(fm), abs(fb)))
            left, right = (fa < 0.0) != (fm < 0.0), (fm < 0.0) != (fb < 0.0)
            monotone = abs(fb - fa) > 8.0 * bow + NOISE
            if not (left or right) and nearest > NOISE and (monotone or nearest > 2.0 * bow):
                continue
            if monotone and (left or right):
                end, value = (a, fa) if left else (b, fb)
                finder.roots[count] = _bracketed_root(function, context, end, value, middle, fm)
                count += 1
            elif monotone or bow < NOISE or b - a < 1e-10 or splits >= _MAX_SPLITS:
                # A tangency, a jump or a flat stretch: let refinement decide.
                is_sure = is_sure and splits < _MAX_SPLITS
                if left or right or nearest < 1e-9:
                    finder.roots[count] = (
                        a if abs(fa) == nearest else b if abs(fb) == nearest else middle
                    )
                    count += 1
            else:
                splits += 1
                hint = 0.2 * max(own_bow, 0.25 * hint)
                for low, high, f_low, f_high in ((middle, b, fm, fb), (a, middle, fa, fm)):
                    inside = function(context, 0.5 * (low + high))
                    depth = _push(finder, depth, (low, high, f_low, inside, f_high, hint))
    return count, is_sure


@kernel
def even_knots(finder: Finder, low: float, high: float, intervals: int) -> int:
    for k in range(intervals + 1):
        finder.knots[k] = low + (high - low) * k / intervals
    return intervals + 1
