"""Every solution of a full pose for three arcs, as the roots of one function on a closed curve.

Section 1's chord lies on a loop (loops.py). At each point of it, sections 2 and 3 either span the
remaining distance or not (chord_pair.py): one signed number. Where they might do so in more than
one way, torus.py looks at both outer chords instead. docs/solvers.md has the derivation.
"""

import math
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from pcc_ik_ros.compiled.algebra import (
    Vector,
    Z,
    along,
    clip,
    cross,
    dot,
    norm,
    normalised,
    quaternion_at,
    scaled,
    vector_at,
    vector_part,
    z_axis,
)
from pcc_ik_ros.compiled.angles import near_sin_cos
from pcc_ik_ros.compiled.compiler import inlined, kernel
from pcc_ik_ros.kinematics.arc import rotation_chord
from pcc_ik_ros.kinematics.body import Body, largest_bend
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE
from pcc_ik_ros.model.goals import POSE
from pcc_ik_ros.solvers.problem import Problem, Target
from pcc_ik_ros.solvers.reductions import chord_pair
from pcc_ik_ros.solvers.reductions.chord_pair import POINTS, Arcs, Lanes, Pair, Reduced, Trial
from pcc_ik_ros.solvers.reductions.loops import (
    MAX_LOOPS,
    Loop,
    Plane,
    Section,
    chord_length,
    find_loops,
    plane_of,
)
from pcc_ik_ros.solvers.reductions.roots import Finder, Sample, even_knots, find_roots
from pcc_ik_ros.solvers.reductions.starts import (
    HINT,
    Proposal,
    Starts,
    keep_start,
    middle,
    state_from_chords,
    varies,
)
from pcc_ik_ros.solvers.reductions.torus import Torus, search_torus

#: Loops are followed this far past the limit of the lean, so that no root sits at their end.
_MARGIN = 0.1
#: Chords that lean further than this shrink too fast for the share to be unique.
_FURTHEST = 1.98
_FAMILY_CUTS = 6


@dataclass
class Scratch:
    """`folded` is set by any look at chords that might fit in more than one way. `share` is the
    latest that was fitted, from which the next fit begins."""

    finder: Finder
    lanes: Lanes
    first_spans: Annotated[Array, MAX_LOOPS, 2]
    third_spans: Annotated[Array, MAX_LOOPS, 2]
    torus: Torus
    folded: bool
    share: float


class _Shrinking(NamedTuple):
    """Of sections 2 and 3 together: their length, how much of it bending can take, the most that
    their logarithms change for a radian of lean, and the least of ratio + 1 / ratio."""

    length: float
    loss: float
    rate: float
    balance: float


class _Scan(NamedTuple):
    """One loop of section 1, whose end moves at most at `speed`, for one sign of the quaternion."""

    reduced: Reduced
    arcs: Arcs
    shrinking: _Shrinking
    loop: Loop
    speed: float
    sign: float
    scratch: Scratch


@kernel
def applies(body: Body, goal: int) -> bool:
    return goal == POSE and body.count == 3


@kernel
def is_ideal(body: Body) -> bool:
    """Whether the three arcs are independent, and no length can change."""
    ideal = not varies(body, FEED, 0)
    for i in range(3):
        extends = varies(body, LENGTH, i) or varies(body, PASSIVE, i)
        ideal = ideal and not extends and body.leader[i] == i
    return ideal


@kernel
def _reduce(body: Body, target: Target) -> Reduced:
    """Share the spacers out as stubs, and take what is left at both ends off the target."""
    before, after, unit = middle(body, PASSIVE, 1), middle(body, PASSIVE, 2), 1.0 / body.scale
    stubs, rotation = (before - 0.5 * after, 0.5 * after, 0.5 * after), quaternion_at(target.aim, 0)
    point = along(vector_at(target.point, 0), z_axis(rotation), stubs[2] - body.tip_length)
    point = along(point, Z, stubs[0] - middle(body, FEED, 0) - middle(body, PASSIVE, 0))
    return Reduced(
        scaled(point, unit),
        rotation,
        Section(middle(body, LENGTH, 0) * unit, stubs[0] * unit),
        Section(middle(body, LENGTH, 1) * unit, stubs[1] * unit),
        Section(middle(body, LENGTH, 2) * unit, stubs[2] * unit),
    )


@kernel
def _most_lean(body: Body, i: int) -> float:
    return min(0.5 * largest_bend(body, i) + _MARGIN, math.pi - 1e-4)


@kernel
def _at_floor(section: Section, lean: float) -> tuple[float, float, float]:
    """At this lean: the cosine, the chord's length, and how fast its logarithm falls."""
    sine, cosine = near_sin_cos(lean)
    length = chord_length(section, sine / lean, cosine)
    fall = section.arc * (sine / lean - cosine) / lean + 2.0 * section.stub * sine
    return cosine, length, fall / length


@kernel
def _limits(body: Body, reduced: Reduced) -> tuple[Arcs, _Shrinking, bool]:
    """With them comes whether every allowed bend of sections 2 and 3 is above its floor."""
    second, third = reduced.second, reduced.third
    leans = _most_lean(body, 1), _most_lean(body, 2)
    # A stub counts against a chord that leans backwards, and must not outweigh it.
    furthest = _FURTHEST if second.stub < 0.25 * min(second.arc, third.arc) else 0.5 * math.pi
    covered = max(leans[0], leans[1]) <= furthest
    floor2, short2, rate2 = _at_floor(second, min(leans[0], furthest))
    floor3, short3, rate3 = _at_floor(third, min(leans[1], furthest))
    long2, long3 = chord_length(second, 1.0, 1.0), chord_length(third, 1.0, 1.0)
    ratio = clip(1.0, short3 / long2, long3 / short2)
    shrinking = _Shrinking(
        long2 + long3, long2 + long3 - short2 - short3, rate2 + rate3, ratio + 1.0 / ratio
    )
    return Arcs(second, third, floor2, floor3), shrinking, covered


@inlined
def _may_fold(shrinking: _Shrinking, pair: Pair, trial: Trial) -> bool:
    """Whether, near a root, the two chords' sum can turn backwards as they turn forwards."""
    room, rate = shrinking.balance + 2.0 * pair.cosine, shrinking.rate
    # Times the square of the sine, this is the square of the entry's part in the chords' plane.
    swing = (1.0 - pair.cosine * pair.cosine) * pair.entry_ahead**2 + pair.entry_aside**2
    return (1.2 * rate * rate * swing + 0.02 > room * room) & (
        abs(trial.gap) < 0.6 * shrinking.loss + 0.02
    )


@inlined
def _smooth_width(scan: _Scan, pair: Pair, trial: Trial) -> float:
    """Where little distance is left, the way to go swings round fast, and the gap with it. And the
    kink at a floor can hide the bow of a stretch that dips to zero."""
    safe = abs(trial.gap) - scan.shrinking.loss
    width = max(0.6 * pair.distance, max(2.0 * safe, 1e-3 * scan.shrinking.length)) / scan.speed
    is_kinked = (abs(trial.overbent) < 0.1) & (abs(trial.gap) < 0.01)
    return min(width, 0.04) if is_kinked else width


@kernel
def _fit(scan: _Scan, t: float) -> tuple[Pair, Trial, Vector, Vector, Vector]:
    pair, first, ahead, axis = chord_pair.pair_at(scan.reduced, scan.loop, t)
    pair, scratch = chord_pair.signed(pair, scan.sign), scan.scratch
    trial = chord_pair.fitted(scan.arcs, pair, scratch.share)
    scratch.share = trial.second / (trial.second + trial.third)
    scratch.folded |= _may_fold(scan.shrinking, pair, trial)
    return pair, trial, first, ahead, scaled(axis, scan.sign)


@kernel
def _shortfall(scan: _Scan, t: float) -> Sample:
    """The remaining distance minus what sections 2 and 3 span."""
    pair, trial, _, _, _ = _fit(scan, t)
    return trial.gap, _smooth_width(scan, pair, trial)


@kernel
def _add_start(body: Body, scan: _Scan, t: float, slack: float, starts: Starts) -> None:
    pair, trial, first, ahead, axis = _fit(scan, t)
    second, third = chord_pair.chords_of(pair, trial, ahead, axis)
    state_from_chords(body, (first, second, third), starts.states[starts.count])
    keep_start(starts, slack)


@inlined
def _take_samples(scan: _Scan, scratch: Scratch, first_lane: int) -> None:
    lanes, finder, folded = scratch.lanes, scratch.finder, False
    for k in range(POINTS):
        pair = chord_pair.pair_in(lanes, first_lane + k)
        trial = chord_pair.trial_in(lanes, first_lane + k)
        finder.values[k], finder.smooth[k] = trial.gap, _smooth_width(scan, pair, trial)
        folded |= _may_fold(scan.shrinking, pair, trial)
    scratch.folded |= folded


@kernel
def _nearest_sample(scan: _Scan, first_lane: int) -> tuple[float, float]:
    """How near the lanes come to a solution, and where."""
    nearest, place = math.inf, 0.0
    for k in range(POINTS - 1):
        trial = chord_pair.trial_in(scan.scratch.lanes, first_lane + k)
        miss = abs(trial.gap) + scan.shrinking.length * max(trial.overbent, 0.0)
        if miss < nearest:
            nearest, place = miss, chord_pair.lane_place(k)
    return nearest, place


@kernel
def _loop_speed(lanes: Lanes, section: Section) -> float:
    most, chords = 1e-24, lanes.chords
    for k in range(POINTS - 2):
        x, y, z = (
            chords[0, k + 1] - chords[0, k],
            chords[1, k + 1] - chords[1, k],
            chords[2, k + 1] - chords[2, k],
        )
        most = max(most, x * x + y * y + z * z)
    return (
        math.sqrt(most) * (section.arc + 2.0 * abs(section.stub)) * (POINTS - 2) / (2.0 * math.pi)
    )


@kernel
def _scan_loops(
    body: Body, reduced: Reduced, plane: Plane, slack: float, scratch: Scratch, starts: Starts
) -> tuple[int, bool]:
    """Propose the roots on every loop of section 1. Returns the loops, and whether none is lost."""
    finder, spans, (arcs, shrinking, covered) = (
        scratch.finder,
        scratch.first_spans,
        _limits(body, reduced),
    )
    loops, is_sure = find_loops(Loop(plane, reduced.first, 0.0, _most_lean(body, 0)), finder, spans)
    scratch.folded, scratch.share = not covered, chord_pair.even_share(arcs)
    # The torus will find all there is; but it is for the ideal robot's isolated solutions alone.
    for index in range(loops if covered or slack > 1.0 else 0):
        loop = Loop(plane, reduced.first, spans[index, 0], spans[index, 1])
        chord_pair.fit_in_lanes(reduced, arcs, loop, scratch.lanes)
        speed = _loop_speed(scratch.lanes, reduced.first)
        for side in range(2):
            scan = _Scan(reduced, arcs, shrinking, loop, speed, 1.0 - 2.0 * side, scratch)
            _take_samples(scan, scratch, side * POINTS)
            if starts.wants_hints:
                nearest, place = _nearest_sample(scan, side * POINTS)
                if nearest < 0.25:
                    _add_start(body, scan, place, HINT, starts)
                continue
            knots = even_knots(finder, -math.pi, math.pi, POINTS // 2 - 1)
            roots, are_all = find_roots(_shortfall, scan, finder, knots)
            is_sure &= are_all
            for root in range(roots):
                _add_start(body, scan, finder.roots[root], slack, starts)
    return loops, is_sure


@kernel
def _scan_tori(
    body: Body, reduced: Reduced, plane: Plane, first_loops: int, scratch: Scratch, starts: Starts
) -> bool:
    """Search each pair of a loop of section 1 and one of section 3."""
    spans, whole = scratch.third_spans, Loop(plane, reduced.third, 0.0, _most_lean(body, 2))
    loops, is_sure = find_loops(whole, scratch.finder, spans)
    for j in range(loops):
        third = Loop(plane, reduced.third, spans[j, 0], spans[j, 1])
        for i in range(first_loops):
            first = Loop(plane, reduced.first, scratch.first_spans[i, 0], scratch.first_spans[i, 1])
            is_sure &= search_torus(body, reduced, first, third, scratch.torus, starts)
    return is_sure


@kernel
def propose(problem: Problem, scratch: Scratch, starts: Starts, dense: bool) -> Proposal:
    """Add a start at each solution of the ideal robot."""
    body, reduced = problem.body, _reduce(problem.body, problem.target)
    point, rotation, ideal = reduced.point, reduced.rotation, is_ideal(body)
    axis = vector_part(rotation)
    normal = along(scaled(cross(Z, point), rotation[3]), Z, dot(axis, point))
    normal = along(along(normal, axis, -point[2]), point, axis[2])
    size = max(norm(normal), abs(axis[2]))
    if size < 1e-11:
        # A symmetric target puts no condition on section 1's plane, and has a curve of solutions.
        # That curve circles the middle chord, so planes through the chord cut it.
        across = normalised(axis) if norm(axis) > 1e-9 else (0.0, 1.0, 0.0)
        other = cross(normalised(rotation_chord(rotation)), across)
        for cut in range(_FAMILY_CUTS):
            angle = math.pi * cut / _FAMILY_CUTS
            plane = plane_of(along(scaled(across, math.cos(angle)), other, math.sin(angle)), 0.0)
            ideal &= _scan_loops(body, reduced, plane, 1.5, scratch, starts)[1]
        return Proposal(ideal, True, False)
    plane = plane_of(normal, axis[2])
    loops, is_sure = _scan_loops(body, reduced, plane, 1e-3 if ideal else 1.5, scratch, starts)
    if ideal and scratch.folded and not starts.wants_hints:
        is_sure &= _scan_tori(body, reduced, plane, loops, scratch, starts)
    # Near a symmetric target, one within tolerance may have quite other loops.
    settings = problem.settings
    steady = size > 8.0 * (
        settings.orientation_tolerance + settings.position_tolerance / body.scale
    )
    return Proposal(ideal and is_sure, False, steady and _limits(body, reduced)[2])
