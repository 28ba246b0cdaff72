"""Sections 2 and 3, given section 1's chord: whether they span what is left of the target.

They must turn by a known rotation, so their chords meet at a known angle, in a known plane. Only
section 2's share of the two chords' lengths is open, and a secant method finds the one that
reproduces itself. Each function is written for one point, and run in lanes for many.
"""

import math
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from pcc_ik_ros.compiled.algebra import (
    Quaternion,
    Vector,
    along,
    conjugate,
    cross,
    dot,
    multiply,
    norm,
    normalised,
    scaled,
    vector_part,
    z_axis,
)
from pcc_ik_ros.compiled.compiler import inlined, kernel
from pcc_ik_ros.kinematics.arc import arc_rotation, chord_ratio
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.solvers.reductions.loops import Loop, Section, chord_length, loop_chord

#: Points of a loop that are looked at together; each takes a lane for either sign.
POINTS = 48
_LANES = 2 * POINTS


class Reduced(NamedTuple):
    """The pose that the three chords must reach, and the sections, in robot lengths."""

    point: Vector
    rotation: Quaternion
    first: Section
    second: Section
    third: Section


class Arcs(NamedTuple):
    """Sections 2 and 3. Past the limits, below a `floor` of cos(theta / 2), a chord stops
    shrinking: that keeps the share unique."""

    second: Section
    third: Section
    second_floor: float
    third_floor: float


class Pair(NamedTuple):
    """The distance to go, the cosine between the chords, and the tangents at both ends: along the
    way to go, and across it."""

    distance: float
    cosine: float
    entry_ahead: float
    entry_aside: float
    leaving_ahead: float
    leaving_aside: float


class Guess(NamedTuple):
    """A share to try within its bracket, and the last one with what it missed by."""

    share: float
    low: float
    high: float
    last_share: float
    last_miss: float


class Trial(NamedTuple):
    """What a share gives: the distance left over, both chords' lengths, and by how much it misses
    its own ratio. `overbent` is how far a chord leans past its floor."""

    gap: float
    second: float
    third: float
    miss: float
    overbent: float


@dataclass
class Lanes:
    """A row for each field of `Pair`, `Guess` and `Trial`, and for section 1's chord."""

    pairs: Annotated[Array, len(Pair._fields), _LANES]
    guesses: Annotated[Array, len(Guess._fields), _LANES]
    trials: Annotated[Array, len(Trial._fields), _LANES]
    chords: Annotated[Array, 3, POINTS]


@inlined
def pair_at(reduced: Reduced, loop: Loop, t: float) -> tuple[Pair, Vector, Vector, Vector]:
    """For the positive sign. With it come section 1's chord, the way to go, and the turn's axis."""
    first, first_length = loop_chord(loop, t)
    turn, remaining = arc_rotation(first), along(reduced.point, first, -first_length)
    rest, ahead = multiply(reduced.rotation, conjugate(turn)), normalised(remaining)
    aside, entry, leaving = cross(vector_part(rest), ahead), z_axis(turn), z_axis(reduced.rotation)
    pair = Pair(
        norm(remaining),
        rest[3],
        dot(entry, ahead),
        dot(entry, aside),
        dot(leaving, ahead),
        dot(leaving, aside),
    )
    return pair, first, ahead, vector_part(rest)


@inlined
def signed(pair: Pair, sign: float) -> Pair:
    """For either sign of the quaternion."""
    distance, cosine, a, b, c, d = pair
    return Pair(distance, sign * cosine, a, sign * b, c, sign * d)


@inlined
def _span(cosine: float, second: float, third: float) -> float:
    """Length of the sum of two chords that meet at an angle with this cosine."""
    return math.sqrt(abs(second * second + third * third + 2.0 * second * third * cosine) + 1e-60)


@inlined
def first_guess(share: float) -> Guess:
    """Its made-up last point makes the first step go to the ratio that is found."""
    return Guess(share, 0.0, 1.0, share, 0.0)


@inlined
def even_share(arcs: Arcs) -> float:
    second, third = chord_length(arcs.second, 1.0, 1.0), chord_length(arcs.third, 1.0, 1.0)
    return second / (second + third)


@inlined
def _tried(arcs: Arcs, pair: Pair, share: float) -> Trial:
    other, cosine = 1.0 - share, pair.cosine
    inverse = 1.0 / _span(cosine, share, other)
    lean2 = ((share + other * cosine) * pair.entry_ahead - other * pair.entry_aside) * inverse
    lean3 = ((other + share * cosine) * pair.leaving_ahead + share * pair.leaving_aside) * inverse
    past2, past3 = arcs.second_floor - lean2, arcs.third_floor - lean3
    lean2 = arcs.second_floor if past2 > 0.0 else lean2
    lean3 = arcs.third_floor if past3 > 0.0 else lean3
    second = chord_length(arcs.second, chord_ratio(lean2), lean2)
    third = chord_length(arcs.third, chord_ratio(lean3), lean3)
    gap, miss = pair.distance - _span(cosine, second, third), second / (second + third) - share
    return Trial(gap, second, third, miss, past2 if past2 > past3 else past3)


@inlined
def _next_guess(guess: Guess, miss: float) -> Guess:
    share, low, high, last_share, last_miss = guess
    low, high = share if miss > 0.0 else low, high if miss > 0.0 else share
    has_slope = (share != last_share) & (miss != last_miss)
    step = miss * ((share - last_share) / (last_miss - miss) if has_slope else 1.0)
    inside = (low <= share + step) & (share + step <= high)
    return Guess(share + step if inside else 0.5 * (low + high), low, high, share, miss)


@inlined
def is_settled(gap: float, miss: float) -> bool:
    return abs(miss) < 1e-4 * abs(gap) + 1e-15


@kernel
def fitted(arcs: Arcs, pair: Pair, share: float) -> Trial:
    """The trial of the share that reproduces itself, found from this one."""
    guess = first_guess(share)
    for _ in range(40):
        trial = _tried(arcs, pair, guess.share)
        if is_settled(trial.gap, trial.miss):
            break
        guess = _next_guess(guess, trial.miss)
    return trial


@kernel
def chords_of(pair: Pair, trial: Trial, ahead: Vector, axis: Vector) -> tuple[Vector, Vector]:
    forward = scaled(ahead, trial.second + trial.third * pair.cosine)
    second = normalised(along(forward, cross(axis, ahead), -trial.third))
    return second, along(cross(axis, second), second, pair.cosine)


@inlined
def pair_in(lanes: Lanes, k: int) -> Pair:
    rows = lanes.pairs
    return Pair(rows[0, k], rows[1, k], rows[2, k], rows[3, k], rows[4, k], rows[5, k])


@inlined
def trial_in(lanes: Lanes, k: int) -> Trial:
    rows = lanes.trials
    return Trial(rows[0, k], rows[1, k], rows[2, k], rows[3, k], rows[4, k])


@inlined
def _put_pair(lanes: Lanes, k: int, pair: Pair) -> None:
    rows = lanes.pairs
    rows[0, k], rows[1, k], rows[2, k], rows[3, k], rows[4, k], rows[5, k] = pair


@inlined
def _put_five(rows: Array, k: int, values: tuple[float, float, float, float, float]) -> None:
    rows[0, k], rows[1, k], rows[2, k], rows[3, k], rows[4, k] = values


@inlined
def lane_place(k: int) -> float:
    """Where on the loop point k is. The last is a spare, so that an odd number lie evenly."""
    return math.pi * (2.0 * k / (POINTS - 2) - 1.0)


@inlined
def fit_in_lanes(reduced: Reduced, arcs: Arcs, loop: Loop, lanes: Lanes) -> None:
    """Four trials at every point, for one sign and then the other; more where those do not do."""
    guesses, chords = lanes.guesses, lanes.chords
    for k in range(POINTS):
        pair, first, _, _ = pair_at(reduced, loop, lane_place(k))
        chords[0, k], chords[1, k], chords[2, k] = first
        _put_pair(lanes, k, pair)
        _put_pair(lanes, k + POINTS, signed(pair, -1.0))
    for k in range(_LANES):
        _put_five(guesses, k, first_guess(even_share(arcs)))
    for _ in range(4):
        for k in range(_LANES):
            _put_five(lanes.trials, k, _tried(arcs, pair_in(lanes, k), guesses[0, k]))
        for k in range(_LANES):
            guess = Guess(guesses[0, k], guesses[1, k], guesses[2, k], guesses[3, k], guesses[4, k])
            _put_five(guesses, k, _next_guess(guess, trial_in(lanes, k).miss))
    for k in range(_LANES):
        trial = trial_in(lanes, k)
        if abs(trial.miss) > 0.01 * abs(trial.gap):
            share = trial.second / (trial.second + trial.third)
            _put_five(lanes.trials, k, fitted(arcs, pair_in(lanes, k), share))
