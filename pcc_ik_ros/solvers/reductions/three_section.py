"""Every solution of a full pose for three arcs, as the roots of one function on a closed curve.

Section 1's chord lies on a loop (loops.py). For each point of it, sections 2 and 3 must turn by a
known rotation, so their chords meet at a known angle, and only one ratio of their lengths fits both
arcs. What is left is whether the two chords span the remaining distance: one signed number.
docs/solvers.md has the derivation.
"""

import math
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from pcc_ik_ros.compiled.algebra import (
    Vector,
    Z,
    along,
    conjugate,
    cross,
    dot,
    multiply,
    norm,
    normalised,
    quaternion_at,
    scaled,
    vector_at,
    vector_part,
    z_axis,
)
from pcc_ik_ros.compiled.compiler import kernel
from pcc_ik_ros.kinematics.arc import arc_rotation, chord_ratio, rotation_chord
from pcc_ik_ros.kinematics.body import Body, largest_bend
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE
from pcc_ik_ros.model.goals import POSE
from pcc_ik_ros.solvers.problem import Problem, Target
from pcc_ik_ros.solvers.reductions.loops import (
    MAX_LOOPS,
    Loop,
    Plane,
    find_loops,
    loop_chord,
    plane_of,
)
from pcc_ik_ros.solvers.reductions.roots import Finder, even_knots, find_roots
from pcc_ik_ros.solvers.reductions.starts import (
    Proposal,
    Starts,
    keep_start,
    middle,
    state_from_chords,
    varies,
)
from pcc_ik_ros.solvers.reductions.torus import Reduced, Torus, fill_ring, search_torus

#: Loops are followed this far past the limit of the lean, so that no root sits at their end.
_MARGIN = 0.1
_FAMILY_CUTS = 6


@dataclass
class Scratch:
    """`folded` is set by any look at chords that nearly fold back on each other."""

    finder: Finder
    first_spans: Annotated[Array, MAX_LOOPS, 2]
    third_spans: Annotated[Array, MAX_LOOPS, 2]
    torus: Torus
    folded: bool


class _Scan(NamedTuple):
    """One loop of section 1, for one sign of the quaternion."""

    reduced: Reduced
    loop: Loop
    sign: float
    scratch: Scratch


@kernel
def applies(body: Body, goal: int) -> bool:
    return goal == POSE and body.count == 3


@kernel
def is_ideal(body: Body) -> bool:
    """Whether the robot is three independent arcs of fixed length with nothing between them."""
    ideal = not varies(body, FEED, 0)
    for i in range(3):
        spacer = i > 0 and body.high[PASSIVE, i] > 0.0
        extends = varies(body, LENGTH, i) or varies(body, PASSIVE, i)
        ideal = ideal and not (spacer or extends) and body.leader[i] == i
    return ideal


@kernel
def _reduce(body: Body, target: Target) -> Reduced:
    """Take feed, base part and tip off the target. Spacers count half to each neighbouring arc."""
    rotation, unit = quaternion_at(target.aim, 0), 1.0 / body.scale
    point = along(vector_at(target.point, 0), z_axis(rotation), -body.tip_length)
    point = along(point, Z, -middle(body, FEED, 0) - middle(body, PASSIVE, 0))
    second, third = middle(body, PASSIVE, 1), middle(body, PASSIVE, 2)
    lengths = (
        (middle(body, LENGTH, 0) + 0.5 * second) / body.scale,
        (middle(body, LENGTH, 1) + 0.5 * (second + third)) / body.scale,
        (middle(body, LENGTH, 2) + 0.5 * third) / body.scale,
    )
    return Reduced(scaled(point, unit), rotation, lengths)


@kernel
def _span(cosine: float, second: float, third: float) -> float:
    """Length of the sum of two chords that meet at an angle with this cosine."""
    return math.sqrt(max(second * second + third * third + 2.0 * second * third * cosine, 1e-60))


@kernel
def _fit(scan: _Scan, t: float) -> tuple[float, tuple[Vector, Vector, Vector]]:
    """The remaining distance minus what sections 2 and 3 span; and the three chords."""
    first, first_length = loop_chord(scan.loop, t)
    target, turn = scan.reduced.rotation, arc_rotation(first)
    rest = multiply(target, conjugate(turn))
    cosine, axis = scan.sign * rest[3], scaled(vector_part(rest), scan.sign)
    remaining = along(scan.reduced.point, first, -first_length)
    distance, ahead = norm(remaining), normalised(remaining)
    aside, entry, leaving = cross(axis, ahead), z_axis(turn), z_axis(target)
    entry_ahead, entry_aside = dot(entry, ahead), dot(entry, aside)
    leaving_ahead, leaving_aside = dot(leaving, ahead), dot(leaving, aside)
    _, length2, length3 = scan.reduced.lengths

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
    scan.scratch.folded = scan.scratch.folded or (folded and abs(gap) < 0.06)
    chord2 = normalised(along(scaled(ahead, second + third * cosine), aside, -third))
    return gap, (first, chord2, along(cross(axis, chord2), chord2, cosine))


@kernel
def _shortfall(scan: _Scan, t: float) -> float:
    return _fit(scan, t)[0]


@kernel
def _most_lean(body: Body, i: int) -> float:
    return min(0.5 * largest_bend(body, i) + _MARGIN, math.pi - 1e-4)


@kernel
def _scan_loops(
    body: Body, reduced: Reduced, plane: Plane, slack: float, scratch: Scratch, starts: Starts
) -> tuple[int, bool]:
    """Propose the roots on every loop of section 1. Returns the loops, and whether none is lost."""
    finder, spans, length = scratch.finder, scratch.first_spans, reduced.lengths[0]
    loops, is_sure = find_loops(Loop(plane, length, 0.0, _most_lean(body, 0)), finder, spans)
    for k in range(2 * loops):
        loop = Loop(plane, length, spans[k // 2, 0], spans[k // 2, 1])
        scan, knots = (
            _Scan(reduced, loop, 1.0 - 2.0 * (k % 2), scratch),
            even_knots(finder, -math.pi, math.pi, 12),
        )
        roots, are_all = find_roots(_shortfall, scan, finder, knots)
        is_sure = is_sure and are_all
        for root in range(roots):
            state_from_chords(body, _fit(scan, finder.roots[root])[1], starts.states[starts.count])
            keep_start(starts, slack)
    return loops, is_sure


@kernel
def _scan_tori(
    body: Body, reduced: Reduced, plane: Plane, first_loops: int, scratch: Scratch, starts: Starts
) -> bool:
    """Search each pair of a loop of section 1 and one of section 3."""
    (first, _, third), torus, spans = reduced.lengths, scratch.torus, scratch.third_spans
    loops, is_sure = find_loops(Loop(plane, third, 0.0, _most_lean(body, 2)), scratch.finder, spans)
    for j in range(loops):
        fill_ring(reduced, Loop(plane, third, spans[j, 0], spans[j, 1]), True, torus.third)
        for i in range(first_loops):
            loop = Loop(plane, first, scratch.first_spans[i, 0], scratch.first_spans[i, 1])
            fill_ring(reduced, loop, False, torus.first)
            search_torus(body, reduced, torus, starts)
    return is_sure


@kernel
def propose(problem: Problem, scratch: Scratch, starts: Starts, dense: bool) -> Proposal:
    """Add a start at each solution of the ideal robot."""
    body, reduced = problem.body, _reduce(problem.body, problem.target)
    point, rotation, ideal = reduced.point, reduced.rotation, is_ideal(body)
    axis, scratch.folded = vector_part(rotation), False
    normal = along(scaled(cross(Z, point), rotation[3]), Z, dot(axis, point))
    normal = along(along(normal, axis, -point[2]), point, axis[2])
    if max(norm(normal), abs(axis[2])) < 1e-11:
        # A symmetric target puts no condition on section 1's plane, and has a curve of solutions.
        # That curve circles the middle chord, so planes through the chord cut it.
        across = normalised(axis) if norm(axis) > 1e-9 else (0.0, 1.0, 0.0)
        other = cross(normalised(rotation_chord(rotation)), across)
        for cut in range(_FAMILY_CUTS):
            angle = math.pi * cut / _FAMILY_CUTS
            plane = plane_of(along(scaled(across, math.cos(angle)), other, math.sin(angle)), 0.0)
            ideal &= _scan_loops(body, reduced, plane, 1.5, scratch, starts)[1]
        return Proposal(ideal, True)
    plane = plane_of(normal, axis[2])
    loops, is_sure = _scan_loops(body, reduced, plane, 1e-3 if ideal else 1.5, scratch, starts)
    wide = max(largest_bend(body, 1), largest_bend(body, 2)) > math.pi + 0.01
    if ideal and (wide or scratch.folded):
        is_sure &= _scan_tori(body, reduced, plane, loops, scratch, starts)
    return Proposal(ideal and is_sure, False)
