"""Every root of a smooth function of one variable, close pairs and tangencies included."""

from collections.abc import Callable

from pcc_ik_ros.kinematics.compiler import Struct, kernel
from pcc_ik_ros.solvers.work import MAX_ROOTS

Function = Callable[[Struct, Struct, float], float]

#: Functions here are of order 1, so this much is rounding.
NOISE = 2e-15
_MAX_SPLITS = 600


@kernel
def _bracketed_root(
    function: Function, body: Struct, work: Struct, a: float, fa: float, b: float, fb: float
) -> float:
    """False position with the Anderson-Bjorck correction."""
    for _ in range(40):
        c = b - fb * (b - a) / (fb - fa)
        if abs(c - b) < 1e-15:
            return c
        fc = function(body, work, c)
        if abs(fc) < 0.1 * NOISE:
            return c
        if (fc < 0.0) != (fb < 0.0):
            a, fa = b, fb
        else:
            fa *= 1.0 - fc / fb if fc / fb < 1.0 else 0.5
        b, fb = c, fc
    return b


@kernel
def _bow(work: Struct, k: int) -> float:
    """How far the middle of interval k is from the line between its ends."""
    values = work.knot_values
    return abs(values[k, 1] - 0.5 * (values[k, 0] + values[k + 1, 0]))


@kernel
def _push(work: Struct, depth: int, entry: tuple[float, float, float, float, float, float]) -> int:
    for k in range(6):
        work.stack[depth, k] = entry[k]
    return depth + 1


@kernel
def find_roots(function: Function, body: Struct, work: Struct, knots: int) -> int:
    """Put the roots between the first and last of `work.knots` in `work.roots`; return how many.

    An interval is halved until its bow is small beside its distance from zero (no root) or beside
    its rise (at most one). So effort gathers where roots pair up, at whatever scale that happens.
    """
    for k in range(2 * knots - 1):
        at = 0.5 * (work.knots[k // 2] + work.knots[(k + 1) // 2])
        work.knot_values[k // 2, k % 2] = function(body, work, at)
    count, splits = 0, 0
    for k in range(knots - 1):
        # An inflection hides the bow of one interval, but not also that of its neighbours.
        hint = 0.5 * max(_bow(work, max(k - 1, 0)), _bow(work, min(k + 1, knots - 2)))
        a, b, values = work.knots[k], work.knots[k + 1], work.knot_values
        depth = _push(work, 0, (a, b, values[k, 0], values[k, 1], values[k + 1, 0], hint))
        while depth > 0 and count < MAX_ROOTS:
            depth -= 1
            top = work.stack[depth]
            a, b, fa, fm, fb, hint = top[0], top[1], top[2], top[3], top[4], top[5]
            middle, own_bow = 0.5 * (a + b), abs(fm - 0.5 * (fa + fb))
            bow, nearest = max(own_bow, hint), min(abs(fa), min(abs(fm), abs(fb)))
            left, right = (fa < 0.0) != (fm < 0.0), (fm < 0.0) != (fb < 0.0)
            monotone = abs(fb - fa) > 8.0 * bow + NOISE
            if not (left or right) and nearest > NOISE and (monotone or nearest > 2.0 * bow):
                continue
            if monotone and (left or right):
                end, value = (a, fa) if left else (b, fb)
                work.roots[count] = _bracketed_root(function, body, work, end, value, middle, fm)
                count += 1
            elif monotone or bow < NOISE or b - a < 1e-10 or splits >= _MAX_SPLITS:
                # A tangency, a jump or a flat stretch: let refinement decide.
                work.complete = work.complete and splits < _MAX_SPLITS
                if left or right or nearest < 1e-9:
                    work.roots[count] = (
                        a if abs(fa) == nearest else b if abs(fb) == nearest else middle
                    )
                    count += 1
            else:
                splits += 1
                hint = 0.2 * max(own_bow, 0.25 * hint)
                for low, high, f_low, f_high in ((middle, b, fm, fb), (a, middle, fa, fm)):
                    inside = function(body, work, 0.5 * (low + high))
                    depth = _push(work, depth, (low, high, f_low, inside, f_high, hint))
    return count


@kernel
def even_knots(work: Struct, low: float, high: float, intervals: int) -> int:
    for k in range(intervals + 1):
        work.knots[k] = low + (high - low) * k / intervals
    return intervals + 1
