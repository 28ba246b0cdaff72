"""What drives a robot: its tendons, the lengths that no tendon drives, and the feed."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np

from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE, THETA
from pcc_ik_ros.model.errors import ParameterError
from pcc_ik_ros.model.segment import Range, Segment, planes

Values = Mapping[str, object]

#: The most tendons that may have a travel.
MAX_TRAVELS = 64
ENDLESS = Range(-math.inf, math.inf)
_TENDON_KEYS = ("names", "gain", "zero", "travel", "stiffness", "pretension")


class Actuator(NamedTuple):
    """Its value is zero + gain * metres, of a tendon's displacement or of a length.

    Attributes:
        row, segment: the place in a state that it drives; the row of a tendon is THETA.
        keys: how its parameters' names begin.
    """

    name: str
    gain: float
    zero: float
    travel: Range
    row: int
    segment: int
    keys: str

    @property
    def is_tendon(self) -> bool:
        return self.row == THETA

    @property
    def stroke(self) -> Range:
        """The travel in metres."""
        return Range(*sorted((end - self.zero) / self.gain for end in self.travel))


class Elasticity(NamedTuple):
    """For each segment, in m² and m."""

    stiffness: Array
    pretension: Array


def is_actuator_key(key: str) -> bool:
    return "_actuator." in key or key.endswith(tuple(f".tendons.{end}" for end in _TENDON_KEYS))


def bend_directions(segments: Sequence[Segment]) -> list[Array]:
    """For each segment, unit rows (0, 1 or 2, 2) that span the bend vectors which it can have."""
    found = []
    for first, last, window in planes(segments):
        plane = window.start
        for one in segments[first : last + 1]:
            plane += one.phi_offset
            spans = np.eye(2) if window.width else np.array([[math.cos(plane), math.sin(plane)]])
            found.append(spans if any(one.theta) else spans[:0])
    return found


def levers(segment: Segment) -> Array:
    """Where its own tendons run in the cross-section, shape (tendons, 2)."""
    places = [(r * math.cos(angle), r * math.sin(angle)) for r, angle in segment.tendons]
    return np.array(places).reshape(-1, 2)


def _rank(matrix: Array, scale: float) -> int:
    return int(np.linalg.matrix_rank(matrix, 1e-6 * scale)) if matrix.size else 0


def _pulls(segment: Segment, directions: Array) -> tuple[bool, bool]:
    """Whether its own tendons fix its bend, and whether they fix a length besides."""
    if not segment.tendons:
        return not len(directions), False
    size, bends = segment.tendons[0].radius, levers(segment) @ directions.T
    both = np.column_stack([bends, np.full(len(bends), size)])
    return _rank(bends, size) == len(directions), _rank(both, size) > len(directions)


def undriven(segments: Sequence[Segment]) -> list[str]:
    """The segments whose bends their tendons do not fix."""
    pairs = zip(segments, bend_directions(segments), strict=True)
    return [one.name for one, directions in pairs if not _pulls(one, directions)[0]]


def _fault(key: str, problem: str) -> ParameterError:
    return ParameterError(f"{key} {problem}.", key)


def _each(values: Values, key: str, count: int, default: list[float]) -> list[list[float]]:
    """A value as long as `default` for each of `count` actuators."""
    given = values[key] if isinstance(values[key], list) else [values[key]]
    numbers, size = cast(list[float], default if given == [None] else given), len(default)
    if len(numbers) not in (size, size * count):
        what = "one value" if size == 1 else "[min, max]"
        raise _fault(key, f"needs {what}" + f", or that for each of {count} tendons" * (count > 1))
    return [numbers[k * size % len(numbers) :][:size] for k in range(count)]


def _group(values: Values, keys: str, names: list[str], row: int, i: int) -> Iterator[Actuator]:
    columns = [
        _each(values, keys + key, len(names), default)
        for key, default in (("gain", [1.0]), ("zero", [0.0]), ("travel", list(ENDLESS)))
    ]
    for name, (gain,), (zero,), (low, high) in zip(names, *columns, strict=True):
        if abs(gain) < 1e-9:
            raise _fault(keys + "gain", "is 0; give the actuator's units for a metre")
        if low >= high:
            raise _fault(keys + "travel", f"is [{low:g}, {high:g}]; put the smaller value first")
        yield Actuator(name, gain, zero, Range(low, high), row, i, keys)


def _given(values: Values, keys: str, ends: Sequence[str]) -> list[str]:
    return [keys + end for end in ends if values[keys + end] is not None]


def _tendons(values: Values, segment: Segment, i: int) -> Iterator[Actuator]:
    keys, count = f"segments.{segment.name}.tendons.", len(segment.tendons)
    if not count and (given := _given(values, keys, _TENDON_KEYS)):
        raise _fault(given[0], "has no effect without tendons; give tendons.count and radius")
    default = [f"{segment.name}_tendon_{k + 1}" for k in range(count)]
    if len(names := cast(list[str], values[keys + "names"] or default)) != count:
        raise _fault(keys + "names", f"must list {count} names, one for each tendon")
    return _group(values, keys, names, THETA, i) if count else iter(())


def _slider(
    values: Values, key: str, joint: str, limits: Range, place: tuple[int, int], pulled: bool
) -> list[Actuator]:
    """A range's own actuator: none if it is fixed, or `pulled` by tendons and given no keys."""
    keys = key + "_actuator."
    given = _given(values, keys, ("name", "gain", "zero", "travel"))
    if given and not limits.varies:
        raise _fault(given[0], f"has no effect while {key} is fixed; give that as [min, max]")
    if not limits.varies or (pulled and not given):
        return []
    (one,) = _group(values, keys, [str(values[keys + "name"] or joint)], *place)
    if one.name == joint and (one.gain, one.zero) != (1.0, 0.0):
        raise _fault(keys + "name", f"must differ from the joint {joint}, which is in metres")
    if max(one.stroke.low, limits.low) >= min(one.stroke.high, limits.high):
        raise _fault(keys + "travel", f"leaves nothing of the range of {key}; check gain and zero")
    return [one]


def actuators_of(segments: Sequence[Segment], feed: Range, values: Values) -> tuple[Actuator, ...]:
    """Tendons, segment by segment; then lengths; then the feed."""
    tendons, sliders, joints = list[Actuator](), list[Actuator](), {"feed": (FEED, 0)}
    for i, (one, directions) in enumerate(zip(segments, bend_directions(segments), strict=True)):
        tendons += _tendons(values, one, i)
        slides = one.length.varies or one.passive_length.varies
        pulled = slides and _pulls(one, directions)[1]
        joints |= dict.fromkeys((f"{one.name}_bend_x", f"{one.name}_bend_y"), (-1, i))
        for row, name, limits in (
            (LENGTH, "length", one.length),
            (PASSIVE, "passive_length", one.passive_length),
        ):
            key, joint = f"segments.{one.name}.{name}", f"{one.name}_{name}"
            sliders += (own := _slider(values, key, joint, limits, (row, i), pulled))
            joints[joint] = row, i
            if limits.varies and not own:
                pulled = False
                if values[f"segments.{one.name}.tendons.stiffness"] is not None:
                    raise _fault(
                        key + "_actuator.name", "is missing: elastic tendons drive no length"
                    )
    found = (*tendons, *sliders, *_slider(values, "feed", "feed", feed, (FEED, 0), False))
    _check_together(found, joints)
    return found


def _check_together(found: Sequence[Actuator], joints: Mapping[str, tuple[int, int]]) -> None:
    seen, travels = set[str](), 0
    for one in found:
        key, place = one.keys + ("names" if one.is_tendon else "name"), (one.row, one.segment)
        if one.name in seen or joints.get(one.name, place) != place:
            raise _fault(key, f"has {one.name}, which names another actuator or joint too")
        seen.add(one.name)
        travels += one.is_tendon and one.travel != ENDLESS
        if travels > MAX_TRAVELS:
            raise _fault(
                one.keys + "travel", f"is too many: at most {MAX_TRAVELS} tendons have one"
            )


def balance(segment: Segment) -> Array | None:
    """Positive tensions of mean 1 with which its own tendons bend nothing; None if there are
    none."""
    arms = levers(segment).T / segment.tendons[0].radius
    even = 1.0 - np.linalg.lstsq(arms, arms.sum(axis=1), rcond=1e-9)[0]
    if even.min() < 0.05:
        from scipy.optimize import nnls

        even = 1.0 + nnls(arms, -arms.sum(axis=1))[0]
    return even / even.mean() if np.abs(arms @ even).max() < 1e-9 else None


def elasticity_of(segments: Sequence[Segment], values: Values) -> Elasticity | None:
    """None for rigid tendons."""
    keys = [f"segments.{one.name}.tendons." for one in segments]
    if not any(_given(values, own, ("stiffness", "pretension")) for own in keys):
        return None
    for one, own in zip(segments, keys, strict=True):
        if one.tendons and values[own + "stiffness"] is None:
            raise _fault(own + "stiffness", "is missing; elastic tendons need it on every segment")
        if one.name in undriven(segments) or (one.tendons and balance(one) is None):
            raise _fault(
                own + "count", "is too small for elastic tendons: they must pull against each other"
            )
    return Elasticity(
        *(np.array([values[own + key] or 0.0 for own in keys]) for key in _TENDON_KEYS[-2:])
    )
