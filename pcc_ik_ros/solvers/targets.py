"""Callers' targets as the rows that the engine reads: a position, then a quaternion or a normal."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pcc_ik_ros.compiled.algebra import Quaternion, Vector, multiply, rotate
from pcc_ik_ros.model.arguments import Array, choice, finite, floats, unit
from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.goals import CONTACT, GOALS, POSITION
from pcc_ik_ros.model.robot import Robot

#: A frame's position and quaternion in the base frame; None for the base itself.
Placement = tuple[Vector, Quaternion] | None
POSE_GOALS = GOALS[:CONTACT]
_PADDING = [np.zeros(size) for size in range(5)]
_CODES = {name: code for code, name in enumerate(POSE_GOALS)}


def pose_goal(goal: str) -> int:
    """The code of `pose`, `position` or `position_and_axis`."""
    try:
        return _CODES[goal]
    except (KeyError, TypeError):
        return _CODES[choice("goal", goal, POSE_GOALS)]


def _names(goal: int) -> tuple[str, str, int]:
    return ("point", "normal", 3) if goal == CONTACT else ("position", "quaternion_xyzw", 4)


def _require_aim(goal: int, aim: ArrayLike | None) -> ArrayLike:
    if aim is None:
        cure = "" if goal == CONTACT else ', or ask for goal="position"'
        raise RequestError(f"{_names(goal)[1]} is missing; give it{cure}.")
    return aim


def check_target(goal: int, position: ArrayLike, aim: ArrayLike | None) -> None:
    """Raise a RequestError that says what is wrong with a target, if anything is."""
    position_name, aim_name, size = _names(goal)
    finite(position_name, position, 3)
    if goal != POSITION:
        unit(aim_name, _require_aim(goal, aim), size)


def check_row(goal: int, target: Array) -> None:
    check_target(goal, target[:3], target[3 : 3 + _names(goal)[2]])


def one_target(goal: int, position: ArrayLike, aim: ArrayLike | None) -> Array:
    """A (1, 7) array. Only shapes are checked here: the engine checks values far faster."""
    given: Any = (position, _PADDING[4] if goal == POSITION else aim, _PADDING[goal == CONTACT])
    try:
        row = np.concatenate(given)
        if len(given[0]) == 3 and row.shape == (7,) and row.dtype == np.float64:
            return row[np.newaxis]
    except (TypeError, ValueError):
        pass
    check_target(goal, position, aim)
    return np.concatenate([np.asarray(part, np.float64) for part in given])[np.newaxis]


def many_targets(goal: int, positions: ArrayLike, aims: ArrayLike | None) -> Array:
    """An (N, 7) array. One quaternion or normal may stand for all."""
    position_name, aim_name, size = _names(goal)
    points = floats(position_name + "s", positions, -1, 3)
    targets = np.zeros((len(points), 7))
    targets[:, :3] = points
    if goal != POSITION:
        try:
            targets[:, 3 : 3 + size] = floats(aim_name, _require_aim(goal, aims), size)
        except RequestError:
            targets[:, 3 : 3 + size] = floats(aim_name, _require_aim(goal, aims), len(points), size)
    return targets


def in_base(placement: Placement, goal: int, targets: Array) -> Array:
    """Target rows (N, 7), moved from a frame into the base frame."""
    if placement is None:
        return targets
    (origin, turn), moved = placement, np.zeros_like(targets)
    with np.errstate(all="ignore"):
        moved[:, :3] = np.array(rotate(turn, tuple(targets[:, :3].T))).T + origin
        if goal == CONTACT:
            moved[:, 3:6] = np.array(rotate(turn, tuple(targets[:, 3:6].T))).T
        else:
            moved[:, 3:] = np.array(multiply(turn, tuple(targets[:, 3:].T))).T
    return moved


def millimetre_doubt(robot: Robot, positions: Array) -> str:
    """A sentence if all positions (N, 3) are far out of reach, but would fit as millimetres."""
    distances, reach = np.linalg.norm(positions, axis=1), robot.length + max(map(abs, robot.feed))
    distances = distances[distances > 0]
    if not len(distances) or distances.min() < 5 * reach or distances.max() > 1050 * reach:
        return ""
    return (
        "The targets are far out of reach, but would fit if they were in millimetres. Lengths are "
        "in metres; for a table, give --units mm."
    )
