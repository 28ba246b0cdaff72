"""Two segments with a bevel tip, at one value D of the feed minus the passive length.

Only one tip rotation both aims the bevel and keeps the chords in one plane with the target. The
inner chord's length then fixes both chords. docs/solvers.md has the derivation.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from pcc_ik_ros.compiled.algebra import (
    Quaternion,
    Vector,
    Z,
    along,
    cross,
    dot,
    multiply,
    norm,
    normalised,
    scaled,
    vector_at,
    vector_part,
    z_axis,
)
from pcc_ik_ros.compiled.compiler import inlined, kernel
from pcc_ik_ros.kinematics.arc import chord_ratio
from pcc_ik_ros.kinematics.body import Body
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE
from pcc_ik_ros.model.goals import CONTACT
from pcc_ik_ros.solvers.problem import Target
from pcc_ik_ros.solvers.reductions.starts import (
    middle,
    state_from_chords,
)


@dataclass
class Doubt:
    """Set by any look at an inner arc nearly as long as the whole span."""

    ambiguous: bool


class Turning(NamedTuple):
    """The tip's rotation is proportional to base + (D - pivot) * slope, two orthogonal quaternions.
    It turns fastest within `width` of the pivot. All lengths are in robot lengths."""

    point: Vector
    base: Quaternion
    slope: Quaternion
    pivot: float
    width: float


class Branch(NamedTuple):
    """One sign of that quaternion. Below a `floor` of cos(theta / 2), the inner chord stops
    shrinking."""

    body: Body
    turning: Turning
    sign: float
    floor: float
    doubt: Doubt


@kernel
def _mix(a: Quaternion, first: float, b: Quaternion, second: float) -> Quaternion:
    x, y, z = along(scaled(vector_part(a), first), vector_part(b), second)
    return x, y, z, first * a[3] + second * b[3]


@kernel
def _rotations_onto(bevel: Vector, normal: Vector) -> tuple[Quaternion, Quaternion]:
    """Two orthogonal quaternions that span all rotations from `bevel` to `normal`."""
    flip = dot(bevel, normal) < 0.0
    # A half turn about the bisector; from the opposite side, after a half turn about y.
    x, y, z = normalised(along(normal, bevel, -1.0 if flip else 1.0))
    first = multiply((x, y, z, 0.0), (0.0, 1.0, 0.0, 0.0) if flip else (0.0, 0.0, 0.0, 1.0))
    return first, multiply((normal[0], normal[1], normal[2], 0.0), first)


@kernel
def turning_of(body: Body, goal: int, target: Target) -> Turning:
    point = along(vector_at(target.point, 0), Z, -middle(body, PASSIVE, 0))
    lowered = scaled(along(point, Z, -body.tip_length), 1.0 / body.scale)
    # To aim the tip's axis is a contact with no bevel.
    bevel = (body.bevel_sine, 0.0, body.bevel_cosine) if goal == CONTACT else Z
    a, b = _rotations_onto(bevel, vector_at(target.aim, 0))
    # The rotation c a + s b must have its axis across lowered - D z; (c, s) is linear in D.
    c, s = dot(vector_part(b), lowered), -dot(vector_part(a), lowered)
    c_slope, s_slope = -b[2], a[2]
    rate = math.sqrt(c_slope * c_slope + s_slope * s_slope)
    if rate < 1e-9:
        # The normal differs from the bevel only in z, so D does not turn the tip.
        c_slope, s_slope, rate = 1e-9, 0.0, 1e-9
    c_slope, s_slope = c_slope / rate, s_slope / rate
    width = (c_slope * s - s_slope * c) / rate
    # At zero width the curve splits into two crossing branches; a tiny one rounds the crossing.
    width = math.copysign(max(abs(width), 1e-8), width)
    base, slope = _mix(a, -width * s_slope, b, width * c_slope), _mix(a, c_slope, b, s_slope)
    pivot = -(c * c_slope + s * s_slope) / rate
    return Turning(scaled(point, 1.0 / body.scale), base, slope, pivot, abs(width))


@inlined
def rotation_at(branch: Branch, shift: float) -> Quaternion:
    past, width = shift - branch.turning.pivot, branch.turning.width
    factor = branch.sign / math.sqrt(past * past + width * width)
    return _mix(branch.turning.base, factor, branch.turning.slope, factor * past)


@kernel
def chords(branch: Branch, shift: float) -> tuple[float, Vector, Vector]:
    """At D = shift: the outer chord's surplus length, and both chords' directions."""
    body, rotation = branch.body, rotation_at(branch, shift)
    axis, cosine, leaving = vector_part(rotation), rotation[3], z_axis(rotation)
    span = along(along(branch.turning.point, Z, -shift), leaving, -body.tip_length / body.scale)
    distance, ahead = norm(span) + 1e-300, normalised(span)
    aside, sine_square = cross(axis, ahead), 1.0 - cosine * cosine
    leaving_ahead, leaving_aside = dot(leaving, ahead), dot(leaving, aside)

    # Solve for the inner chord's length, as a share of the distance, by the secant method.
    full = middle(body, LENGTH, 1) / (body.scale * distance)
    share, last_share, last_miss, upright = 0.93 * full, 0.0, 0.0, 0.0
    for attempt in range(20):
        upright = math.sqrt(max(1.0 - share * share * sine_square, 0.0))
        lean = (cosine * upright + share * sine_square) * leaving_ahead
        lean += (upright - share * cosine) * leaving_aside
        miss = full * chord_ratio(max(lean, branch.floor)) - share
        if abs(miss) < 1e-14:
            break
        secant = attempt > 0 and miss != last_miss
        step = miss * (share - last_share) / (last_miss - miss) if secant else miss
        last_share, last_miss, share = share, miss, max(0.0, min(full, share + step))
    outer = normalised(along(scaled(ahead, upright), aside, -share))
    branch.doubt.ambiguous = branch.doubt.ambiguous or full > 0.7
    own = middle(body, LENGTH, 0) / body.scale * chord_ratio(outer[2])
    inner = along(cross(axis, outer), outer, cosine)
    return distance * (upright - share * cosine) - own, outer, inner


@kernel
def write_state(
    body: Body, outer: Vector, inner: Vector, shift: float, passive: float, state: Array
) -> None:
    state_from_chords(body, (outer, inner, Z), state)
    state[PASSIVE, 1], state[FEED, 0] = passive, shift * body.scale + passive
