"""Whether the straight move in joint values between two solutions is safe."""

import math
from typing import NamedTuple

import numpy as np

from pcc_ik_ros.kinematics import chain
from pcc_ik_ros.kinematics.clearance import RESOLUTION, Touch, nearest_obstacle
from pcc_ik_ros.kinematics.compiler import Struct, kernel
from pcc_ik_ros.kinematics.limits import bend_gap, project
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE, PHI, STATE_ROWS, THETA
from pcc_ik_ros.model.obstacles import BOUND, HALF, RADIUS
from pcc_ik_ros.model.results import CLEARANCE, STATE
from pcc_ik_ros.solvers.query import Query

#: Verdicts on a move. From 0 up, a verdict is the index of the obstacle that it hits.
SAFE, TOO_FAR, LEAVES_LIMITS = -1, -2, -3
#: Radians by which a move may cut the corner of a window or a coupling.
LIMIT_SLACK = 0.01


class Checker(NamedTuple):
    """What checking needs. A body that goes deeper than `graze` into an obstacle is caught."""

    obstacles: Array
    graze: float
    convex: bool
    state: Array
    arcs: Array

    @classmethod
    def of(cls, query: Query) -> "Checker":
        robot, table = query.robot, query.obstacles.table
        bounded = table[np.isfinite(table[:, BOUND])]
        thinnest = (bounded[:, HALF : HALF + 3].min(axis=1) + bounded[:, RADIUS]).min(
            initial=np.inf
        )
        graze = float(np.clip(0.5 * thinnest, 1e-7 * robot.length, 1e-4 * robot.length))
        count = len(robot.segments)
        convex = all(
            not segment.locked
            and segment.theta.low == 0
            and not math.pi < segment.window.width < 2 * math.pi
            for segment in robot.segments
        )
        scratch = np.zeros((STATE_ROWS, count)), np.zeros((count, chain.ARC_WIDTH))
        return cls(table, graze, convex, *scratch)


@kernel
def _values(body: Struct, row: Array, i: int) -> tuple[float, float, float, float]:
    place, count = STATE + i, body.count
    theta, phi = row[place + THETA * count], row[place + PHI * count]
    return theta, phi, row[place + LENGTH * count], row[place + PASSIVE * count]


@kernel
def _blend(body: Struct, start: Array, end: Array, share: float, state: Array) -> None:
    rest, feed = 1.0 - share, STATE + FEED * body.count
    state[FEED, 0] = rest * start[feed] + share * end[feed]
    for i in range(body.count):
        theta0, phi0, arc0, passive0 = _values(body, start, i)
        theta1, phi1, arc1, passive1 = _values(body, end, i)
        x = rest * theta0 * math.cos(phi0) + share * theta1 * math.cos(phi1)
        y = rest * theta0 * math.sin(phi0) + share * theta1 * math.sin(phi1)
        state[THETA, i], state[PHI, i] = math.sqrt(x * x + y * y), math.atan2(y, x)
        state[LENGTH, i] = rest * arc0 + share * arc1
        state[PASSIVE, i] = rest * passive0 + share * passive1


@kernel
def _sweep(body: Struct, start: Array, end: Array) -> float:
    """A bound on how far any point of the body travels."""
    feed, beyond = STATE + FEED * body.count, body.tip_length
    total = abs(end[feed] - start[feed])
    for i in range(body.count - 1, -1, -1):
        theta0, phi0, arc0, passive0 = _values(body, start, i)
        theta1, phi1, arc1, passive1 = _values(body, end, i)
        total += math.sqrt(bend_gap(theta0, phi0, theta1, phi1)) * (beyond + 0.5 * max(arc0, arc1))
        total += abs(arc1 - arc0) + abs(passive1 - passive0)
        beyond += max(arc0, arc1) + max(passive0, passive1)
    return total


@kernel
def check_move(body: Struct, checker: Checker, start: Array, end: Array, touch: Touch) -> int:
    """The verdict on the move between two solution rows.

    Each step is as long as the clearance at its start allows, so nothing can be stepped over.
    """
    state, arcs = checker.state, checker.arcs
    for sample in range(1, 1 if checker.convex else 32):
        _blend(body, start, end, sample / 32.0, state)
        if project(body, state) > LIMIT_SLACK:
            return LEAVES_LIMITS
    if len(checker.obstacles) == 0:
        return SAFE
    sweep, travelled = _sweep(body, start, end), start[CLEARANCE] + checker.graze
    while travelled < sweep - end[CLEARANCE]:
        _blend(body, start, end, travelled / sweep, state)
        chain.walk(state, body.count, body.tip_length, arcs)
        near = nearest_obstacle(body, state, arcs, checker.obstacles, touch)
        if near.clearance < -RESOLUTION * body.scale:
            return near.obstacle
        travelled += near.clearance + checker.graze
    return SAFE
