"""The parameters that calibration may change, and how far each is likely to be from nominal."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pcc_ik_ros.model.actuators import balance
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED
from pcc_ik_ros.model.joints import joint_names
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.model.segment import TURN


class Unknown(NamedTuple):
    """One number of a parameter, or of its list. A `spread` that is `relative` is a logarithm."""

    key: str
    index_in_list: int | None
    label: str
    spread: float
    relative: bool = False


def spelled_out(robot: Robot) -> Robot:
    """The same robot, with a value of its own for each tendon and actuator."""
    changes: dict[str, object] = {}
    for i, segment in enumerate(robot.segments):
        keys = f"segments.{segment.name}.tendons."
        if own := [one for one in robot.actuators if one.is_tendon and one.segment == i]:
            offset = robot.parameters[keys + "offset"]
            changes[keys + "radius"] = [radius for radius, _ in segment.tendons]
            changes[keys + "angles"] = [angle - offset for _, angle in segment.tendons]
            changes[keys + "gain"] = [one.gain for one in own]
            changes[keys + "zero"] = [one.zero for one in own]
    for one in robot.actuators:
        if not one.is_tendon:
            changes |= {one.keys + "gain": one.gain, one.keys + "zero": one.zero}
    return robot.with_parameters(changes)


def with_elasticity(robot: Robot, stiffness: float | None) -> Robot | None:
    """Elastic, with this stiffness in squared radii where it has none; or for None, rigid.
    Returns None if its tendons cannot be elastic."""
    changes: dict[str, object] = {}
    for i, one in enumerate(robot.segments):
        if not one.tendons:
            continue
        own = sum(
            not other.is_tendon and other.row != FEED and other.segment == i
            for other in robot.actuators
        )
        if stiffness and (
            balance(one) is None or own < one.length.varies + one.passive_length.varies
        ):
            return None
        keys, radius = f"segments.{one.name}.tendons.", one.tendons[0].radius
        for key, guess in (
            ("stiffness", (stiffness or 0.0) * radius**2),
            ("pretension", 0.1 * radius),
        ):
            given = robot.parameters[keys + key]
            changes[keys + key] = None if stiffness is None else guess if given is None else given
    return robot.with_parameters(changes) if changes or stiffness is None else None


def elastic_unknowns(robot: Robot) -> list[Unknown]:
    return [
        Unknown(
            key := f"segments.{one.name}.tendons.{name}", None, key, spread, name == "stiffness"
        )
        for one in robot.segments
        if one.tendons and robot.elasticity
        for name, spread in (("stiffness", 2.0), ("pretension", 0.5 * one.tendons[0].radius))
    ]


def _tendon_unknowns(robot: Robot, i: int) -> Iterator[Unknown]:
    segment = robot.segments[i]
    keys = f"segments.{segment.name}.tendons."
    own = [one for one in robot.actuators if one.is_tendon and one.segment == i]
    # Turning all tendons is turning the base, so the first segment's define its x axis.
    if own and any(one.tendons for one in robot.segments[:i]) and segment.window.width:
        yield Unknown(keys + "offset", None, keys + "offset", 0.15)
    for k, (one, (radius, _)) in enumerate(zip(own, segment.tendons, strict=True)):
        spreads = {"zero": 0.15 * radius * abs(one.gain), "gain": 0.05, "radius": 0.08}
        spreads |= {"angles": 0.05} if len(own) > 2 and k else {}
        for name, spread in spreads.items():
            yield Unknown(
                keys + name, k, f"{keys}{name} of {one.name}", spread, name in ("gain", "radius")
            )


def all_unknowns(robot: Robot) -> list[Unknown]:
    """For a robot that is `spelled_out`. Lengths are held near the measured ones, or they drift."""
    found = [
        *elastic_unknowns(robot),
        Unknown("tip.length", None, "tip.length", 0.02 * robot.length),
    ]
    for i, segment in enumerate(robot.segments):
        found += _tendon_unknowns(robot, i)
        for name, limits in (
            ("length", segment.length),
            ("passive_length", segment.passive_length),
        ):
            if limits.low and not limits.varies and math.isinf(segment.total_length_max):
                found.append(
                    Unknown(key := f"segments.{segment.name}.{name}", None, key, 0.02, True)
                )
    for one in robot.actuators:
        # An actuator with its joint's name must stay in metres.
        if not one.is_tendon and one.name not in joint_names(robot):
            found.append(Unknown(one.keys + "gain", None, one.keys + "gain", 0.05, True))
            found.append(
                Unknown(
                    one.keys + "zero", None, one.keys + "zero", 0.02 * robot.length * abs(one.gain)
                )
            )
    return found


def value_of(robot: Robot, unknown: Unknown) -> float:
    value = robot.parameters[unknown.key]
    return float(value[unknown.index_in_list or 0] if isinstance(value, list) else value)


def changed(robot: Robot, unknowns: Sequence[Unknown], shifts: Array) -> Robot:
    """With each unknown moved by so many of its spreads."""
    changes: dict[str, float | list[float]] = {}
    for one, shift in zip(unknowns, shifts.tolist(), strict=True):
        value, step = value_of(robot, one), one.spread * shift
        value = value * math.exp(min(max(step, -9.0), 9.0)) if one.relative else value + step
        if one.key.endswith(("offset", "angles")) and abs(value) > TURN:
            value = math.remainder(value, TURN)
        value = abs(value) if one.key == "tip.length" else value
        if one.index_in_list is None:
            changes[one.key] = value
        else:
            values = changes.setdefault(one.key, list(robot.parameters[one.key]))
            assert isinstance(values, list)
            values[one.index_in_list] = value
    return robot.with_parameters(changes)
