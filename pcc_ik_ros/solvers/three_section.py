"""Every solution of a full pose for three arcs, as the roots of one function on a closed curve.

Section 1's chord lies on a loop (loops.py). For each point of it, sections 2 and 3 must turn by a
known rotation, so their chords meet at a known angle, and only one ratio of their lengths fits both
arcs. What is left is whether the two chords span the remaining distance: one signed number.
docs/solvers.md has the derivation.
"""

import math

from pcc_ik_ros.kinematics.algebra import (
    Quaternion,
    Vector,
    Z,
    along,
    conjugate,
    cross,
    dot,
    multiply,
    norm,
    normalised,
    put_quaternion,
    put_vector,
    quaternion_at,
    scaled,
    vector_at,
    vector_part,
    z_axis,
)
from pcc_ik_ros.kinematics.arc import arc_rotation, chord_ratio, rotation_chord
from pcc_ik_ros.kinematics.compiler import Struct, kernel
from pcc_ik_ros.kinematics.limits import largest_bend
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE
from pcc_ik_ros.solvers.ideal import middle, start_from_chords, varies
from pcc_ik_ros.solvers.loops import LENGTHS, find_loops, loop_chord, select_loop, set_plane
from pcc_ik_ros.solvers.roots import even_knots, find_roots
from pcc_ik_ros.solvers.torus import search_torus
from pcc_ik_ros.solvers.work import keep_start

#: Loops are followed this far past the limit of the lean, so that no root sits at their end.
_MARGIN = 0.1
_FAMILY_CUTS = 6


@kernel
def is_ideal(body: Struct) -> bool:
    """Whether the robot is three independent arcs of fixed length with nothing between them."""
    ideal = not varies(body, FEED, 0)
    for i in range(3):
        spacer = i > 0 and body.high[PASSIVE, i] > 0.0
        extends = varies(body, LENGTH, i) or varies(body, PASSIVE, i)
        ideal = ideal and not (spacer or extends) and body.leader[i] == i
    return ideal


@kernel
def _reduce(body: Struct, work: Struct) -> tuple[Vector, Quaternion]:
    """Take feed, base part and tip off the target. Spacers count half to each neighbouring arc."""
    rotation = quaternion_at(work.aim, 0)
    point = along(vector_at(work.point, 0), z_axis(rotation), -body.tip_length)
    point = along(point, Z, -middle(body, FEED, 0) - middle(body, PASSIVE, 0))
    for i in range(3):
        before = middle(body, PASSIVE, i) if i > 0 else 0.0
        after = middle(body, PASSIVE, i + 1) if i < 2 else 0.0
        work.curve[LENGTHS + i] = (middle(body, LENGTH, i) + 0.5 * (before + after)) / body.scale
    put_vector(work.reduced, 0, scaled(point, 1.0 / body.scale))
    put_quaternion(work.reduced, 3, rotation)
    return vector_at(work.reduced, 0), rotation


@kernel
def _span(cosine: float, second: float, third: float) -> float:
    """Length of the sum of two chords that meet at an angle with this cosine."""
    return math.sqrt(max(second * second + third * third + 2.0 * second * third * cosine, 1e-60))


@kernel
def _shortfall(body: Struct, work: Struct, t: float) -> float:
    """The remaining distance minus what sections 2 and 3 span. Leaves the three chords."""
    first, first_length = loop_chord(work, t)
    target, turn = quaternion_at(work.reduced, 3), arc_rotation(first)
    rest = multiply(target, conjugate(turn))
    cosine, axis = work.sign * rest[3], scaled(vector_part(rest), work.sign)
    remaining = along(vector_at(work.reduced, 0), first, -first_length)
    distance, ahead = norm(remaining), normalised(remaining)
    aside, entry, leaving = cross(axis, ahead), z_axis(turn), z_axis(target)
    entry_ahead, entry_aside = dot(entry, ahead), dot(entry, aside)
    leaving_ahead, leaving_aside = dot(leaving, ahead), dot(leaving, aside)
    length2, length3 = work.curve[LENGTHS + 1], work.curve[LENGTHS + 2]

    # Solve for section 2's share of the two chord lengths: a secant method inside a bracket.
    share, low, high = length2 / (length2 + length3), 0.0, 1.0
    last_share, last_miss, gap, second, third = share, 0.0, 0.0, 0.0, 0.0
    for attempt in range(40):
        other = 1.0 - share
        inverse = 1.0 / _span(cosine, share, other)
        lean2 = ((share + other * cosine) * entry_ahead - other * entry_aside) * inverse
        lean3 = ((other + share * cosine) * leaving_ahead + share * leaving_aside) * inverse
        # Bends far past pi are the torus search's; flattening them here keeps the share unique.
        second = length2 * chord_ratio(max(lean2, -0.4))
        third = length3 * chord_ratio(max(lean3, -0.4))
        gap, miss = distance - _span(cosine, second, third), second / (second + third) - share
        if abs(miss) < 1e-4 * abs(gap) + 1e-15:
            break
        low, high = (share, high) if miss > 0.0 else (low, share)
        secant = attempt > 0 and miss != last_miss
        step = miss * (share - last_share) / (last_miss - miss) if secant else miss
        last_share, last_miss = share, miss
        share = share + step if low < share + step < high else 0.5 * (low + high)

    # Chords that nearly fold back on each other can fit in more than one way.
    folded = cosine < -0.85 and distance < 0.1 * (length2 + length3)
    work.ambiguous = work.ambiguous or (folded and abs(gap) < 0.06)
    chord2 = normalised(along(scaled(ahead, second + third * cosine), aside, -third))
    put_vector(work.chords[0], 0, first)
    put_vector(work.chords[1], 0, chord2)
    put_vector(work.chords[2], 0, along(cross(axis, chord2), chord2, cosine))
    return gap


@kernel
def _scan(body: Struct, work: Struct, most: float, slack: float) -> int:
    """Propose the roots on every loop of section 1, for both signs of the quaternion."""
    length = work.curve[LENGTHS]
    loops = find_loops(body, work, 0, length, most)
    for k in range(2 * loops):
        select_loop(work, 0, k // 2, length)
        work.sign = 1.0 - 2.0 * (k % 2)
        for root in range(
            find_roots(_shortfall, body, work, even_knots(work, -math.pi, math.pi, 12))
        ):
            _shortfall(body, work, work.roots[root])
            start_from_chords(body, work)
            keep_start(work, slack)
    return loops


@kernel
def _most_lean(body: Struct, i: int) -> float:
    return min(0.5 * largest_bend(body, i) + _MARGIN, math.pi - 1e-4)


@kernel
def propose_three_section(body: Struct, work: Struct) -> None:
    """Add a start at each solution of the ideal robot."""
    point, rotation = _reduce(body, work)
    axis, ideal = vector_part(rotation), is_ideal(body)
    d = axis[2]
    normal = along(scaled(cross(Z, point), rotation[3]), Z, dot(axis, point))
    normal = along(along(normal, axis, -point[2]), point, d)
    # A symmetric target puts no condition on section 1's plane, and has a curve of solutions.
    # That curve circles the middle chord, so planes through the chord cut it.
    symmetric = max(norm(normal), abs(d)) < 1e-11
    centre = normalised(rotation_chord(rotation))
    across = normalised(axis) if norm(axis) > 1e-9 else (0.0, 1.0, 0.0)
    wide = max(largest_bend(body, 1), largest_bend(body, 2)) > math.pi + 0.01
    work.family, work.complete, work.ambiguous = symmetric, ideal, False
    for cut in range(_FAMILY_CUTS if symmetric else 1):
        if symmetric:
            angle = math.pi * cut / _FAMILY_CUTS
            normal = along(scaled(across, math.cos(angle)), cross(centre, across), math.sin(angle))
        set_plane(work, normal, 0.0 if symmetric else d)
        loops = _scan(body, work, _most_lean(body, 0), 1e-3 if ideal and not symmetric else 1.5)
    if not symmetric and ideal and (wide or work.ambiguous):
        search_torus(body, work, loops, _most_lean(body, 2))
