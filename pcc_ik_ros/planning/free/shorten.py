"""Shortens a way by cutting its corners, wherever the straight move across is safe."""

import math

from pcc_ik_ros.compiled.clock import seconds
from pcc_ik_ros.compiled.compiler import kernel
from pcc_ik_ros.compiled.records import Integers
from pcc_ik_ros.kinematics.body import Body
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.planning.free.space import (
    Space,
    chance,
    copy_point,
    distance,
    judge_move,
    put_between,
    settle,
)
from pcc_ik_ros.planning.motion import SAFE

#: Tries at a shortcut; and the least share of the way that one must save.
_TRIES, _WORTH = 24, 0.005


@kernel
def _length(way: Array, first: int, last: int) -> float:
    total = 0.0
    for k in range(first, last):
        total += distance(way[k], way[k + 1])
    return total


@kernel
def _splice(way: Array, count: int, first: int, last: int, added: int) -> int:
    """Between two points, put only the `added` spare ones, which are the last of the array."""
    shift = first + 1 + added - last
    for k in range(last, count):
        place = k if shift < 0 else count - 1 - (k - last)
        copy_point(way[place], way[place + shift])
    for k in range(added):
        copy_point(way[len(way) - 2 + k], way[first + 1 + k])
    return count + shift


@kernel
def _skip_points(body: Body, space: Space, way: Array, count: int) -> int:
    """From each point, go straight to one that is as far on as halving finds."""
    first = 0
    while first < count - 2:
        last = count - 1
        while last > first + 1 and judge_move(body, space, way[first], way[last]) != SAFE:
            last = first + (last - first + 1) // 2 if last > first + 2 else first + 1
        count, first = _splice(way, count, first, last, 0), first + 1
    return count


@kernel
def _to_other_goal(body: Body, space: Space, way: Array, count: int, goals: Array) -> int:
    for k in range(1, count - 1):
        for goal in range(len(goals)):
            is_shorter = distance(way[k], goals[goal]) < _length(way, k, count - 1) - 1e-9
            if is_shorter and judge_move(body, space, way[k], goals[goal]) == SAFE:
                copy_point(goals[goal], way[k + 1])
                count = k + 2
        if count == k + 2:
            break
    return count


@kernel
def _point_at(way: Array, count: int, along: float, point: Array) -> int:
    """Write the point this far along, and return its move's number."""
    k = 0
    while k < count - 2 and along > distance(way[k], way[k + 1]):
        along, k = along - distance(way[k], way[k + 1]), k + 1
    put_between(way[k], way[k + 1], along / (distance(way[k], way[k + 1]) + 1e-300), point)
    return k


@kernel
def _cut_corner(body: Body, space: Space, way: Array, count: int) -> int:
    whole, a, b = _length(way, 0, count - 1), way[len(way) - 2], way[len(way) - 1]
    low, high = chance(space) * whole, chance(space) * whole
    low, high = min(low, high), max(low, high)
    first, last = _point_at(way, count, low, a), _point_at(way, count, high, b) + 1
    if high - low - distance(a, b) < _WORTH * whole or not (
        settle(body, space, a) and settle(body, space, b)
    ):
        return count
    # Limits that are not convex may have moved the two points off their moves.
    is_safe = judge_move(body, space, a, b) == SAFE and (
        space.checker.convex
        or (
            judge_move(body, space, way[first], a) == SAFE
            and judge_move(body, space, b, way[last]) == SAFE
        )
    )
    return _splice(way, count, first, last, 2) if is_safe else count


@kernel
def _pull_corner(body: Body, space: Space, way: Array, k: int) -> None:
    """Move a corner towards the line between its neighbours: as a whole, or else in some joints."""
    line, trial = way[len(way) - 2], way[len(way) - 1]
    before, after = distance(way[k - 1], way[k]), distance(way[k], way[k + 1])
    put_between(way[k - 1], way[k + 1], before / (before + after + 1e-300), line)
    share, is_whole = 0.2 + 0.8 * chance(space), chance(space) < 0.3
    for j in range(len(trial) - 2):
        trial[j] = way[k, j] + share * (line[j] - way[k, j]) * (is_whole or chance(space) < 0.5)
    saving = before + after - distance(way[k - 1], trial) - distance(trial, way[k + 1])
    if (
        saving > _WORTH * (before + after)
        and settle(body, space, trial)
        and judge_move(body, space, way[k - 1], trial) == SAFE
        and judge_move(body, space, trial, way[k + 1]) == SAFE
    ):
        copy_point(trial, way[k])


@kernel
def shorten(
    body: Body, space: Space, way: Array, count: int, goals: Array, clock: tuple[float, Integers]
) -> int:
    """Returns the number of points that are left. The `clock` is a deadline, and room to read
    it."""
    count = _to_other_goal(body, space, way, _skip_points(body, space, way, count), goals)
    for attempt in range(_TRIES):
        if (
            count < 3
            or count > len(way) - 6
            or (clock[0] < math.inf and seconds(clock[1]) > clock[0])
        ):
            break
        if attempt % 3 == 2:
            count = _cut_corner(body, space, way, count)
        else:
            _pull_corner(body, space, way, 1 + int(chance(space) * (count - 2)))
    return _skip_points(body, space, way, count)
