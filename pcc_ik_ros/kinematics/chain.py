"""Forward kinematics of a chain of arcs, and its derivatives."""

from typing import NamedTuple

from pcc_ik_ros.compiled.algebra import (
    IDENTITY,
    Quaternion,
    Vector,
    along,
    cross,
    multiply,
    put_quaternion,
    put_vector,
    quaternion_at,
    rotate,
    scaled,
    subtract,
    vector_at,
    z_axis,
)
from pcc_ik_ros.compiled.angles import near_sin_cos, tame
from pcc_ik_ros.compiled.compiler import inlined, kernel
from pcc_ik_ros.kinematics.arc import arc_chord, arc_rotation, sinc_slope
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE, PHI, THETA

# Columns of `arcs`, which `walk` fills with a row for each segment, in the base frame: where the
# arc starts and ends, the tangent and the direction of bending at its start, the rotation at its
# end, and sin, cos and sinc of theta / 2.
START, END, TANGENT, INWARD, ROTATION, HALF_ANGLE, ARC_WIDTH = 0, 3, 6, 9, 12, 16, 19

#: Linear and angular velocity of the tip.
Twist = tuple[Vector, Vector]


class Link(NamedTuple):
    """One segment in the base frame, with the columns of `arcs`."""

    start: Vector
    end: Vector
    tangent: Vector
    inward: Vector
    rotation: Quaternion
    half_angle: Vector


@inlined
def link_from(
    position: Vector, rotation: Quaternion, theta: float, phi: float, length: float, passive: float
) -> Link:
    """The segment that begins at a pose. Its plane must be `tame`."""
    sin_phi, cos_phi = near_sin_cos(phi)
    chord, ratio = arc_chord(theta, cos_phi, sin_phi)
    tangent, inward = z_axis(rotation), rotate(rotation, (cos_phi, sin_phi, 0.0))
    start = along(position, tangent, passive)
    end = along(start, rotate(rotation, chord), length * ratio)
    half_angle = (chord[0] * cos_phi + chord[1] * sin_phi, chord[2], ratio)
    return Link(start, end, tangent, inward, multiply(rotation, arc_rotation(chord)), half_angle)


@kernel
def walk(state: Array, count: int, tip_length: float, arcs: Array) -> tuple[Vector, Quaternion]:
    """The tip's position and orientation; fills `arcs` on the way."""
    position, rotation = (0.0, 0.0, state[FEED, 0]), IDENTITY
    for i in range(count):
        theta, phi = state[THETA, i], tame(state[PHI, i])
        link = link_from(position, rotation, theta, phi, state[LENGTH, i], state[PASSIVE, i])
        arc, position, rotation = arcs[i], link.end, link.rotation
        put_vector(arc, START, link.start)
        put_vector(arc, END, position)
        put_vector(arc, TANGENT, link.tangent)
        put_vector(arc, INWARD, link.inward)
        put_quaternion(arc, ROTATION, rotation)
        put_vector(arc, HALF_ANGLE, link.half_angle)
    return along(position, z_axis(rotation), tip_length), rotation


@kernel
def bevel_direction(rotation: Quaternion, sine: float, cosine: float) -> Vector:
    """The bevel of a tip with this rotation, given the sine and cosine of the bevel angle."""
    return rotate(rotation, (sine, 0.0, cosine))


@inlined
def bend_twists(arc: Array, theta: float, length: float, tip: Vector) -> tuple[Twist, Twist]:
    """Tip motion for a unit change of the bend vector: within its plane, and across it."""
    tangent, inward = vector_at(arc, TANGENT), vector_at(arc, INWARD)
    sine, cosine, ratio = vector_at(arc, HALF_ANGLE)
    # The end of a unit arc is `aside` = (1 - cos theta) / theta in and `ahead` = sinc theta along.
    aside, ahead, aside_by_theta = sine * ratio, cosine * ratio, 0.5 * ratio * ratio
    slope = sinc_slope(theta, 1.0 - 2.0 * sine * sine, ahead)
    lever, binormal = subtract(tip, vector_at(arc, END)), cross(tangent, inward)
    within = along(cross(binormal, lever), inward, length * (ahead - aside_by_theta))
    spin = along(scaled(tangent, aside), inward, -ahead)
    across = along(cross(spin, lever), binormal, length * aside_by_theta)
    return (along(within, tangent, length * slope), binormal), (across, spin)


@kernel
def unit_chord(arc: Array) -> Vector:
    """Tip motion for a unit change of the arc's length, at the same bend."""
    sine, cosine, ratio = vector_at(arc, HALF_ANGLE)
    ahead = scaled(vector_at(arc, TANGENT), cosine * ratio)
    return along(ahead, vector_at(arc, INWARD), sine * ratio)


@kernel
def end_tangent(arc: Array) -> Vector:
    return z_axis(quaternion_at(arc, ROTATION))


@kernel
def point_on_arc(
    start: Vector, tangent: Vector, inward: Vector, curvature: float, distance: float
) -> tuple[Vector, Vector]:
    """The point and the tangent at `distance` along an arc, which may be straight."""
    (sine, _, cosine), ratio = arc_chord(curvature * distance, 1.0, 0.0)
    chord = along(scaled(tangent, cosine), inward, sine)
    heading = along(scaled(tangent, -1.0), chord, 2.0 * cosine)
    return along(start, chord, distance * ratio), heading


@kernel
def joint_twists(state: Array, arcs: Array, tip: Vector, twists: Array) -> None:
    """Fill zeroed `twists` (5, segments, 6): the tip's for each place of a state of bend
    vectors."""
    twists[FEED, 0, 2] = 1.0
    for i in range(len(arcs)):
        within, across = bend_twists(arcs[i], state[THETA, i], state[LENGTH, i], tip)
        sine, cosine = near_sin_cos(tame(state[PHI, i]))
        for k in range(6):
            radial, sideways = within[k // 3][k % 3], across[k // 3][k % 3]
            twists[THETA, i, k] = cosine * radial - sine * sideways
            twists[PHI, i, k] = sine * radial + cosine * sideways
        put_vector(twists[LENGTH, i], 0, unit_chord(arcs[i]))
        put_vector(twists[PASSIVE, i], 0, vector_at(arcs[i], TANGENT))
