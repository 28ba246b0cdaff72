"""One segment and its limits."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from pcc_ik_ros.model.errors import ParameterError

TURN = 2 * math.pi


class Range(NamedTuple):
    """Closed limits; a fixed value has both the same."""

    low: float
    high: float

    @classmethod
    def of(cls, value: float | Sequence[float]) -> "Range":
        return cls(*value) if isinstance(value, Sequence) else cls(value, value)

    @property
    def varies(self) -> bool:
        return self.high > self.low


class Window(NamedTuple):
    """Bend planes from `start`, counter-clockwise over `width`."""

    start: float = 0.0
    width: float = TURN


class Tendon(NamedTuple):
    """Where a tendon runs in the cross-section."""

    radius: float
    angle: float


@dataclass(frozen=True)
class Segment:
    """A straight passive part followed by an arc. The ranges already respect the cap."""

    name: str
    length: Range
    passive_length: Range
    total_length_max: float
    theta: Range
    window: Window
    locked: bool
    phi_offset: float
    radius: float
    tendons: tuple[Tendon, ...]

    @classmethod
    def from_values(cls, name: str, values: Mapping[str, Any]) -> "Segment":
        """The segment that validated parameter values describe."""
        prefix = f"segments.{name}."
        own = {key[len(prefix) :]: value for key, value in values.items() if key.startswith(prefix)}
        arc, passive = Range.of(own["length"]), Range.of(own["passive_length"])
        cap = own["total_length_max"] or math.inf
        shortest = arc.low + passive.low
        if cap < shortest * (1 - 1e-12):
            raise _fault(prefix, "total_length_max", f"is below the shortest length, {shortest:g}")
        if own["theta_min"] > own["theta_max"]:
            raise _fault(prefix, "theta_min", "is above theta_max; swap them")
        locked = own["phi_coupling"] == "lock_prev"
        if locked and name == values["segment_names"][0]:
            raise _fault(prefix, "phi_coupling", "is lock_prev, but no segment precedes; use free")
        if own["phi_offset"] and not locked:
            raise _fault(prefix, "phi_offset", "has no effect unless phi_coupling is lock_prev")
        return cls(
            name=name,
            length=_capped(arc, cap - passive.low),
            passive_length=_capped(passive, cap - arc.low),
            total_length_max=cap,
            theta=Range(own["theta_min"], own["theta_max"]),
            window=_window(prefix, own["phi_min"], own["phi_max"]),
            locked=locked,
            phi_offset=own["phi_offset"],
            radius=own["radius"],
            tendons=_tendons(prefix, own),
        )

    @property
    def longest(self) -> float:
        return min(self.length.high + self.passive_length.high, self.total_length_max)


class Plane(NamedTuple):
    """Segments `first` to `last` share one bend plane, whose window is given for `first`."""

    first: int
    last: int
    window: Window


def planes(segments: Sequence[Segment]) -> tuple[Plane, ...]:
    """The independent bend planes of a chain."""
    found: list[Plane] = []
    offset = 0.0
    for index, segment in enumerate(segments):
        offset = offset + segment.phi_offset if segment.locked else 0.0
        if not segment.locked:
            found.append(Plane(index, index, segment.window))
            continue
        shifted = Window(segment.window.start - offset, segment.window.width)
        found[-1] = Plane(found[-1].first, index, _overlap(segment, found[-1].window, shifted))
    return tuple(found)


def _overlap(segment: Segment, first: Window, second: Window) -> Window:
    if TURN in (first.width, second.width):
        return min(first, second, key=lambda window: window.width)
    ahead = (second.start - first.start) % TURN
    spans = [(max(at, 0.0), min(at + second.width, first.width)) for at in (ahead, ahead - TURN)]
    spans = [(low, high) for low, high in spans if low <= high + 1e-12]
    if len(spans) != 1:
        raise _fault(
            f"segments.{segment.name}.",
            "phi_min",
            "and phi_max must share exactly one stretch of planes with the segment that this one "
            "is locked to; give the window on that segment alone",
        )
    return Window(first.start + spans[0][0], max(spans[0][1] - spans[0][0], 0.0))


def _fault(prefix: str, key: str, problem: str) -> ParameterError:
    return ParameterError(f"{prefix}{key} {problem}.", prefix + key)


def _capped(limits: Range, cap: float) -> Range:
    high = min(limits.high, cap)
    return Range(limits.low, high if high - limits.low > 1e-12 * limits.high else limits.low)


def _window(prefix: str, low: float | None, high: float | None) -> Window:
    if low is None and high is None:
        return Window()
    if low is None or high is None:
        raise _fault(prefix, "phi_min" if low is None else "phi_max", "is missing; give both ends")
    # -3.1416 to 3.1416, or 0 to 6.283, is the whole circle as people type it.
    return Window() if high - low > TURN - 1e-3 else Window(low, (high - low) % TURN)


def _tendons(prefix: str, own: Mapping[str, Any]) -> tuple[Tendon, ...]:
    count, radii, angles = own["tendons.count"], own["tendons.radius"], own["tendons.angles"]
    if angles and count not in (0, len(angles)):
        raise _fault(prefix, "tendons.angles", f"must list tendons.count = {count} angles")
    angles = angles or [TURN * index / count for index in range(count)]
    if radii and not angles:
        raise _fault(prefix, "tendons.count", "is missing; say how many tendons end here")
    if angles and len(radii or ()) not in (1, len(angles)):
        raise _fault(prefix, "tendons.radius", "needs one value, or one for each tendon")
    return tuple(
        Tendon(radii[index % len(radii)], own["tendons.offset"] + angle)
        for index, angle in enumerate(angles)
    )
