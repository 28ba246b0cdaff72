"""One arc of constant curvature, in its own base frame.

An arc that bends by theta in the plane phi is described by the direction of its chord, which leans
by theta / 2. Half-angle forms follow from that, and lose no digits near a straight arc.
"""

import math

import numpy as np

from pcc_ik_ros.compiled.algebra import TURN, Quaternion, Vector, clip
from pcc_ik_ros.compiled.angles import arctan2, near_sin_cos
from pcc_ik_ros.compiled.compiler import inlined, kernel

#: Radians. An arc that bends further is a point, to any purpose.
_MOST_BEND = 1e9


@kernel
def sinc(angle: float, sine: float) -> float:
    """sin(angle) / angle, given the sine."""
    return sine / angle if abs(angle) > 1e-8 else 1.0


@inlined
def arc_chord(theta: float, cos_phi: float, sin_phi: float) -> tuple[Vector, float]:
    """The chord's direction, and its length for an arc of length 1."""
    sine, cosine = near_sin_cos(0.5 * clip(theta, -_MOST_BEND, _MOST_BEND))
    return (sine * cos_phi, sine * sin_phi, cosine), sinc(0.5 * theta, sine)


@kernel
def arc_rotation(chord: Vector) -> Quaternion:
    """The rotation from the arc's base to its end."""
    return -chord[1], chord[0], 0.0, chord[2]


@kernel
def rotation_chord(rotation: Quaternion) -> Vector:
    """The inverse of `arc_rotation`."""
    return rotation[1], -rotation[0], rotation[3]


@kernel
def chord_angles(chord: Vector) -> tuple[float, float]:
    """(theta, phi) of the arc with this chord direction."""
    lean = math.sqrt(chord[0] * chord[0] + chord[1] * chord[1])
    return 2.0 * arctan2(lean, chord[2]), arctan2(chord[1], chord[0])


@kernel
def canonical(theta: float, phi: float) -> tuple[float, float]:
    """The same bend with theta >= 0 and phi in [0, 2 pi)."""
    plane = phi + (math.pi if theta < 0.0 else 0.0)
    if not 0.0 < plane < TURN:
        plane = plane + TURN if -TURN < plane < 0.0 else plane % TURN
    return abs(theta), plane if plane < TURN else 0.0


@kernel
def sinc_slope(theta: float, cosine: float, sinc_theta: float) -> float:
    """The derivative of sin(theta) / theta."""
    if abs(theta) > 0.03:
        return (cosine - sinc_theta) / theta
    square = theta * theta
    return theta * (-1.0 / 3.0 + square * (1.0 / 30.0 - square / 840.0))


def _fit_shortening() -> tuple[float, ...]:
    """Coefficients of (1 - sinc(acos b)) / (1 - b) in powers of 1 - b, for b in [0, 1]."""
    angle = np.arccos(0.5 + 0.5 * np.cos(np.pi * (np.arange(64) + 0.5) / 64))
    gap = 2 * np.sin(angle / 2) ** 2
    # Floats, since NumPy 1 turns an integer beyond 64 bits into an array of objects.
    factors = [(-1) ** k / math.factorial(2 * k + 3) for k in range(14)]
    series = sum(factor * angle ** (2 * k + 2) for k, factor in enumerate(factors))
    return tuple(float(c) for c in np.polynomial.polynomial.polyfit(gap, series / gap, 15))


_C = _fit_shortening()


@inlined
def chord_ratio(cosine: float) -> float:
    """Chord over arc length, from cos(theta / 2). Within 1e-15, and far faster than acos."""
    b = math.sqrt(0.5 + 0.5 * cosine if cosine > -1.0 else 0.0)
    u = 1.0 - b
    u2 = u * u
    u4 = u2 * u2
    low = _C[0] + _C[1] * u + u2 * (_C[2] + _C[3] * u)
    middle = _C[4] + _C[5] * u + u2 * (_C[6] + _C[7] * u)
    high = _C[8] + _C[9] * u + u2 * (_C[10] + _C[11] * u)
    top = _C[12] + _C[13] * u + u2 * (_C[14] + _C[15] * u)
    return b * (1.0 - u * (low + u4 * middle + (u4 * u4) * (high + u4 * top)))
