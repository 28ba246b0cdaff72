"""Checks via-points, measures the moves between them, and interpolates."""

import numpy as np

from pcc_ik_ros.compiled.algebra import z_axis
from pcc_ik_ros.model.arguments import LARGEST, SHORTEST, Array
from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.goals import CONTACT, POSE, POSITION, POSITION_AND_AXIS
from pcc_ik_ros.model.obstacles import turn_z_to
from pcc_ik_ros.model.parameters import MAX_PATH_POINTS
from pcc_ik_ros.model.results import AXIS, BEVEL
from pcc_ik_ros.solvers.targets import check_row


def check_count(count: float) -> None:
    """Refuse a path beyond the limit before any work is done on it."""
    if count > MAX_PATH_POINTS:
        raise RequestError(
            f"A path of {count:.0f} points exceeds the limit of {MAX_PATH_POINTS}; "
            "split it, or interpolate with a larger step."
        )


def check_values(goal: int, targets: Array) -> None:
    """Raise for the first malformed via-point."""
    bad = ~(np.abs(targets) < LARGEST).all(axis=1)
    if goal != POSITION:
        bad |= np.abs(targets[:, 3:]).max(axis=1) < SHORTEST
    for index in np.flatnonzero(bad):
        try:
            check_row(goal, targets[index])
        except RequestError as error:
            raise RequestError(f"Via-point {index}: {error}") from None


def aims_of(goal: int, targets: Array) -> Array:
    """Unit vectors along which the aim is interpolated: quaternions, tip axes or normals."""
    aims = targets[:, 3:] / np.linalg.norm(targets[:, 3:], axis=1, keepdims=True)
    if goal == POSITION_AND_AXIS:
        return np.transpose(z_axis(tuple(aims.T)))
    if goal == POSE:
        # q and -q are one rotation; take the sign that makes each move the short way round.
        aims[1:] *= np.cumprod(np.where((aims[1:] * aims[:-1]).sum(axis=1) < 0, -1, 1))[:, None]
    return aims[:, :3] if goal == CONTACT else aims


def arc_between(start: Array, end: Array) -> Array:
    """The angle between unit vectors, along the last axis."""
    return 2 * np.arcsin(np.minimum(np.linalg.norm(end - start, axis=-1) / 2, 1.0))


def slerp(start: Array, end: Array, share: Array | float) -> Array:
    """Unit vectors or quaternions, a share of the way along the great circle from start to end."""
    arc = np.maximum(arc_between(start, end), 1e-9)[..., np.newaxis]
    mixed = np.sin((1 - share) * arc) * start + np.sin(share * arc) * end
    return mixed / np.linalg.norm(mixed, axis=-1, keepdims=True)


def moves(goal: int, targets: Array) -> tuple[Array, Array]:
    """The distance and the angle from each target to the next."""
    distance = np.linalg.norm(np.diff(targets[:, :3], axis=0), axis=1)
    if goal == POSITION:
        return distance, np.zeros_like(distance)
    aims = aims_of(goal, targets)
    return distance, arc_between(aims[:-1], aims[1:]) * (2 if goal == POSE else 1)


def put_aims(goal: int, targets: Array, aims: Array) -> None:
    """The inverse of `aims_of`."""
    aims = turn_z_to(aims) if goal == POSITION_AND_AXIS else aims
    targets[:, 3 : 3 + aims.shape[1]] = aims


def tips(goal: int, rows: Array) -> Array:
    """The targets that solution rows meet exactly."""
    targets = rows[:, :7].copy()
    if goal == CONTACT:
        targets[:, 3:6], targets[:, 6] = rows[:, BEVEL:AXIS], 0.0
    return targets


def misses(goal: int, targets: Array, others: Array) -> tuple[Array, Array]:
    """The distance and the angle from each target to its counterpart."""
    distance, angle = moves(goal, np.stack([targets, others], axis=1).reshape(-1, 7))
    return distance[::2], angle[::2]


def pieces_for(distance: Array, angle: Array, step: float, angle_step: float) -> Array:
    """Into how many pieces each move must be cut."""
    with np.errstate(over="ignore"):
        needed = np.maximum(distance / (step or np.inf), angle / (angle_step or np.inf))
    return np.maximum(np.ceil(needed - 1e-9), 1)


def legs_of(places: np.ndarray) -> tuple[np.ndarray, Array]:
    """For each point but the last: the via-point before it, and its share (N, 1) of the way on."""
    pieces = np.diff(places)
    leg = np.repeat(np.arange(len(pieces)), pieces)
    return leg, ((np.arange(len(leg)) - places[leg]) / pieces[leg])[:, None]


def subdivide(goal: int, targets: Array, pieces: Array) -> tuple[Array, np.ndarray]:
    """Targets along straight lines and shortest turns, and where the given ones are among them."""
    check_count(pieces.sum() + 1)
    places = np.concatenate([[0], np.cumsum(pieces)]).astype(int)
    leg, share = legs_of(places)
    dense = np.zeros((len(leg) + 1, 7))
    dense[:-1, :3] = (1 - share) * targets[leg, :3] + share * targets[leg + 1, :3]
    if goal != POSITION:
        aims = aims_of(goal, targets)
        arcs = arc_between(aims[:-1], aims[1:])
        for index in np.flatnonzero((arcs > np.pi - 1e-6) & (pieces > 1)):
            raise RequestError(
                f"Via-points {index} and {index + 1} point opposite ways, so the turn between "
                "them is ambiguous; add a via-point."
            )
        put_aims(goal, dense[:-1], slerp(aims[leg], aims[leg + 1], share))
    dense[places] = targets
    return dense, places


def interpolate(
    goal: int, targets: Array, step: float, angle_step: float
) -> tuple[Array, np.ndarray]:
    """`subdivide`, so that no move is longer than the steps."""
    if not (step or angle_step) or len(targets) < 2:
        return targets, np.arange(len(targets))
    return subdivide(goal, targets, pieces_for(*moves(goal, targets), step, angle_step))
