"""The closed curves on which the chords of sections 1 and 3 lie (Lemma 4 of Qiu et al., 2023).

A chord h of length rho satisfies n . h = d rho. In axes turned about z so that n = (A, 0, C), and
with alpha the chord's lean, that is x = (d L sinc(alpha) - C cos(alpha)) / A. Each stretch of alpha
where |x| <= sin(alpha) is one loop, with y = +-sqrt(sin(alpha)^2 - x^2). Nothing is approximated.
"""

import math

from pcc_ik_ros.kinematics.algebra import Vector, norm, sin_cos
from pcc_ik_ros.kinematics.arc import sinc
from pcc_ik_ros.kinematics.compiler import Struct, inlined, kernel
from pcc_ik_ros.solvers.roots import even_knots, find_roots
from pcc_ik_ros.solvers.work import MAX_LOOPS

# Places in `work.curve`: the plane's A, C and d; its heading; then the three arc lengths.
A, C, D, COS_HEADING, SIN_HEADING, LENGTHS = range(6)
# Places in `work.loop`: the selected loop's range of alpha, and its section's length.
LOW, HIGH, SECTION_LENGTH = range(3)


@kernel
def set_plane(work: Struct, normal: Vector, d: float) -> None:
    size = max(norm(normal), abs(d))
    level = math.sqrt(normal[0] * normal[0] + normal[1] * normal[1])
    heading = (normal[0] / level, normal[1] / level) if level > 0.0 else (1.0, 0.0)
    work.curve[COS_HEADING], work.curve[SIN_HEADING] = heading
    # Tilting a level loop this little keeps x well defined; refinement removes the trace.
    work.curve[A] = max(level / size, 1e-7)
    work.curve[C], work.curve[D] = normal[2] / size, d / size


@kernel
def _height(work: Struct, alpha: float, sine: float, cosine: float) -> float:
    """A times x."""
    return work.curve[D] * work.loop[SECTION_LENGTH] * sinc(alpha, sine) - work.curve[C] * cosine


@kernel
def _in_meridian(body: Struct, work: Struct, alpha: float) -> float:
    """Zero where a loop crosses y = 0, at the signed lean alpha."""
    sine, cosine = sin_cos(alpha)
    return work.curve[A] * sine - _height(work, alpha, sine, cosine)


@kernel
def find_loops(body: Struct, work: Struct, which: int, length: float, most: float) -> int:
    """Put the loops of a section that leans at most `most` in `work.loops[which]`."""
    work.loop[SECTION_LENGTH] = length
    roots = find_roots(_in_meridian, body, work, even_knots(work, -most, most, 6))
    count, low = 0, 0.0
    while low < most:
        high = most
        for k in range(roots):
            if low < abs(work.roots[k]) < high:
                high = abs(work.roots[k])
        alpha = 0.5 * (low + high)
        sine, cosine = sin_cos(alpha)
        inside = abs(_height(work, alpha, sine, cosine)) <= work.curve[A] * sine
        if inside and high - low > 1e-14 and count < MAX_LOOPS:
            work.loops[which, count, 0], work.loops[which, count, 1] = low, high
            count += 1
        low = high
    return count


@kernel
def select_loop(work: Struct, which: int, index: int, length: float) -> None:
    work.loop[LOW], work.loop[HIGH] = work.loops[which, index, 0], work.loops[which, index, 1]
    work.loop[SECTION_LENGTH] = length


@inlined
def loop_chord(work: Struct, t: float) -> tuple[Vector, float]:
    """Direction and length of the chord at t in [-pi, pi] on the selected loop."""
    half = sin_cos(0.5 * t)[0]
    alpha = work.loop[LOW] + (work.loop[HIGH] - work.loop[LOW]) * half * half
    sine, cosine = sin_cos(alpha)
    x = max(-sine, min(sine, _height(work, alpha, sine, cosine) / work.curve[A]))
    y = math.copysign(math.sqrt(abs((sine - x) * (sine + x))), t)
    c, s = work.curve[COS_HEADING], work.curve[SIN_HEADING]
    return (c * x - s * y, s * x + c * y, cosine), work.loop[SECTION_LENGTH] * sinc(alpha, sine)
