"""Times and velocities that keep every joint and tendon within its limits.

The limits hold exactly for the cubics that a controller fits through the positions and velocities,
and so also for straight lines between the positions. The motion starts and ends at rest.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.drive import drive_coordinates, drive_of
from pcc_ik_ros.model.joints import joints
from pcc_ik_ros.model.robot import Robot, per_robot
from pcc_ik_ros.model.tendons import tendon_matrix

#: Seconds: the least time between two points, even if they are the same.
SHORTEST_STEP = 1e-3
#: The share of the acceleration limit planned for speeding up, and again for turning.
_BUDGET = 0.5


class Limits(NamedTuple):
    """Matrices that take rates of drive coordinates to shares of each joint's and tendon's
    limit."""

    velocity: Array
    acceleration: Array


class Easing(NamedTuple):
    """For each point: the share of its velocity that it keeps, and which segments (N, segments)
    keep the size of their bend as they pass it."""

    shares: Array
    circling: np.ndarray


@per_robot
def rate_limits(robot: Robot) -> Limits:
    values, bend, tendons = robot.parameters, joints(robot).is_bend, tendon_matrix(robot)
    linear = values["limits.linear_velocity"] or robot.length / 5
    drive, matrices = drive_of(robot), []
    padding = (0, 0), (0, len(drive.widths))
    for rate, default in (("velocity", linear), ("acceleration", 2 * linear)):
        own = np.where(
            bend, values[f"limits.bend_{rate}"], values[f"limits.linear_{rate}"] or default
        )
        rows = [np.pad(np.diag(1 / own), padding)]
        if limit := values[f"limits.tendon_{rate}"]:
            # An elastic tendon moves by one amount in the body, and by another at its motor.
            rows += [np.pad(tendons, padding) / limit]
            rows += [drive.matrix[: len(drive.least)] / limit]
        matrices.append(np.vstack(rows))
    return Limits(*matrices)


def _load(matrix: Array, rates: Array) -> Array:
    """For rates (joints, N): the largest share of a limit that each column uses."""
    return np.abs(matrix @ rates).max(axis=0)


def speed_share(robot: Robot, velocities: Array) -> float:
    """The largest share of a velocity limit that joint velocities (joints,) use."""
    return float(_load(rate_limits(robot).velocity[:, : len(velocities)], velocities))


def time_path(robot: Robot, positions: Array, easing: Easing | None = None) -> tuple[Array, Array]:
    """For joint values: times (N,) in whole nanoseconds, and the drive coordinates' velocities."""
    positions = drive_coordinates(robot, positions)
    if len(positions) < 2:
        return np.zeros(len(positions)), np.zeros_like(positions)
    limits, changes = rate_limits(robot), (positions[1:] - positions[:-1]).T.copy()
    # The path is measured in seconds at full speed, so a speed is a share of the velocity limits.
    lengths = np.maximum(_load(limits.velocity, changes), 1e-15)
    headings = changes / lengths
    push = 1 / np.maximum(_load(limits.acceleration, headings), 1e-9)
    turn = np.maximum(_load(limits.acceleration, headings[:, 1:] - headings[:, :-1]), 1e-15)
    shorter = np.minimum(lengths[:-1], lengths[1:])
    caps = np.zeros(len(positions))
    caps[1:-1] = np.minimum(
        np.minimum(np.sqrt(_BUDGET * shorter / turn), 1), shorter / SHORTEST_STEP
    )
    ease = partial(_ease, robot, positions, easing)
    caps *= 1.0 if easing is None else easing.shares > 0
    from_rest = np.maximum(np.maximum(1.5 * lengths, np.sqrt(6 * lengths / push)), SHORTEST_STEP)

    best = None
    for _ in range(4):
        speeds = _reachable_speeds(caps, 2 * _BUDGET * push * lengths)
        steps = np.minimum(2 * lengths / (speeds[:-1] + speeds[1:] + 1e-30), from_rest)
        excess = _excess(limits, changes, steps, ease)[0]
        if best is None or steps.sum() * excess.max() < best.sum():
            best = steps * max(excess.max(), 1.0)
        if excess.max() < 1.15:
            break
        # Slow down where a limit is broken, so that one corner does not slow the whole path.
        worst = np.maximum(excess[:-1], excess[1:])
        caps[1:-1] = np.where(worst > 1, speeds[1:-1] / np.maximum(worst, 1), caps[1:-1])
    assert best is not None
    while True:
        nanoseconds = np.ceil(np.maximum(best, SHORTEST_STEP) * 1.0001e9)
        excess, velocities = _excess(limits, changes, nanoseconds / 1e9, ease)
        if not excess.max() > 1:
            return np.concatenate([[0], np.cumsum(nanoseconds)]) / 1e9, velocities.T
        best = nanoseconds / 1e9 * excess.max()


def _reachable_speeds(caps: Array, gains: Array) -> Array:
    """The highest speeds below `caps` whose square changes by at most `gains` a step."""
    rise = np.concatenate([[0], np.cumsum(gains)])
    forward = rise + np.minimum.accumulate(caps**2 - rise)
    backward = np.minimum.accumulate((caps**2 + rise)[::-1])[::-1] - rise
    return np.sqrt(np.maximum(np.minimum(forward, backward), 0))


def _ease(robot: Robot, positions: Array, easing: Easing | None, velocities: Array) -> None:
    """Change velocities (joints, N) as `easing` asks."""
    if easing is None:
        return
    velocities *= easing.shares
    for x, circling in zip(
        np.flatnonzero(joints(robot).is_bend)[::2], easing.circling.T, strict=True
    ):
        bends, rates = positions[circling, x : x + 2].T, velocities[x : x + 2, circling]
        outward = (bends * rates).sum(axis=0) / (bends * bends).sum(axis=0)
        velocities[x : x + 2, circling] = rates - outward * bends


def _excess(
    limits: Limits, changes: Array, steps: Array, ease: Callable[[Array], None]
) -> tuple[Array, Array]:
    """The factor by which time must stretch for each step's cubic, and the velocities."""
    slopes = changes / steps
    before, after = slopes[:, :-1], slopes[:, 1:]
    mean = (before * steps[1:] + after * steps[:-1]) / (steps[1:] + steps[:-1])
    # This bound keeps each joint between its neighbouring positions, and so within its range.
    bound = 2.5 * np.minimum(np.abs(before), np.abs(after)) * (before * after > 0)
    velocities = np.zeros((len(changes), len(steps) + 1))
    velocities[:, 1:-1] = np.minimum(np.maximum(mean, -bound), bound)
    ease(velocities)
    start, end = velocities[:, :-1], velocities[:, 1:]
    # Over a step the velocity is start + rise * u + curve * u^2, for u from 0 to 1.
    rise, curve = 6 * slopes - 4 * start - 2 * end, 3 * (start + end) - 6 * slopes
    push = np.maximum(
        _load(limits.acceleration, rise), _load(limits.acceleration, rise + 2 * curve)
    )
    start, rise, curve = limits.velocity @ start, limits.velocity @ rise, limits.velocity @ curve
    peak = np.minimum(np.maximum(-0.5 * rise / (curve + 1e-200), 0), 1)
    speed = np.maximum(np.abs(start), np.abs(start + peak * (rise + peak * curve))).max(axis=0)
    return np.maximum(speed, np.sqrt(push / steps)), velocities
