"""The configurations that a search moves among, as points in which distance is Euclidean."""

import math
from typing import NamedTuple

import numpy as np

from pcc_ik_ros.collision.clearance import ROUGH, is_blocked, nearest_obstacle
from pcc_ik_ros.collision.itself import crosses, nearest_crossing
from pcc_ik_ros.collision.rules import Touch
from pcc_ik_ros.compiled.compiler import kernel
from pcc_ik_ros.compiled.records import Integers
from pcc_ik_ros.kinematics import chain
from pcc_ik_ros.kinematics.body import Body, largest_bend
from pcc_ik_ros.kinematics.limits import project
from pcc_ik_ros.kinematics.travel import travel_room
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import PHI, STATE_ROWS, THETA
from pcc_ik_ros.model.joints import joints, rest_state
from pcc_ik_ros.planning.motion import Checker, Ends, check_line
from pcc_ik_ros.solvers.query import Query


class Space(NamedTuple):
    """A point has a number for each joint, in `units`; and then its room and its excess over the
    limits, which only a start may have. `random` is the state of the random numbers."""

    checker: Checker
    touch: Touch
    row: Integers
    segment: Integers
    units: Array
    rest: Array
    ends: Array
    random: Integers

    @classmethod
    def of(cls, query: Query, touch: Touch) -> "Space":
        layout, rest = joints(query.robot), rest_state(query.robot)
        units = np.where(layout.is_bend, 1.0, query.robot.length)
        room = np.zeros((2, *rest.shape)), np.ones(1, np.int64)
        return cls(Checker.of(query), touch, layout.row, layout.segment, units, rest, *room)

    def cushioned(self, cushion: float) -> "Space":
        return self._replace(checker=self.checker._replace(cushion=cushion))


ROOM, EXCESS = -2, -1


@kernel
def chance(space: Space) -> float:
    """The next of a fixed sequence in (0, 1), by Park and Miller's rule."""
    space.random[0] = space.random[0] * 48271 % 2147483647
    return space.random[0] / 2147483647.0


@kernel
def distance(a: Array, b: Array) -> float:
    square = 0.0
    for j in range(len(a) - 2):
        square += (a[j] - b[j]) * (a[j] - b[j])
    return math.sqrt(square)


@kernel
def copy_point(source: Array, target: Array) -> None:
    for j in range(len(source)):
        target[j] = source[j]


@kernel
def _put_state(space: Space, point: Array, state: Array) -> None:
    for i in range(state.shape[1]):
        for row in range(STATE_ROWS):
            state[row, i] = space.rest[row, i]
    for j in range(len(space.row)):
        state[space.row[j], space.segment[j]] = point[j] * space.units[j]


@kernel
def _take_state(body: Body, space: Space, point: Array) -> None:
    """From the checker's state, brought inside the limits."""
    state = space.checker.state
    project(body, state)
    for j in range(len(space.row)):
        row, i = space.row[j], space.segment[j]
        bend = state[THETA, i] * math.cos(state[PHI, i] - 0.5 * math.pi * row)
        point[j] = bend if row <= PHI else state[row, i] / space.units[j]
    point[ROOM] = point[EXCESS] = 0.0


@kernel
def draw_point(body: Body, space: Space, point: Array) -> None:
    state = space.checker.state
    for i in range(body.count):
        for row in range(STATE_ROWS):
            state[row, i] = body.low[row, i] + chance(space) * (
                body.high[row, i] - body.low[row, i]
            )
        state[PHI, i] = state[PHI, body.leader[i]] + body.offset[i]
        if body.disc[i]:
            state[THETA, i] = chance(space) * largest_bend(body, i)
    _take_state(body, space, point)


@kernel
def _place(body: Body, space: Space, point: Array) -> None:
    state = space.checker.state
    _put_state(space, point, state)
    for i in range(body.count):
        x, y = state[THETA, i], state[PHI, i]
        state[THETA, i], state[PHI, i] = math.sqrt(x * x + y * y), math.atan2(y, x)


@kernel
def settle(body: Body, space: Space, point: Array) -> bool:
    """Bring the point inside the limits and note its room. False if it is not free."""
    checker = space.checker
    _place(body, space, point)
    _take_state(body, space, point)
    if travel_room(body.travel, checker.state, body.count)[0] < 0.0:
        return False
    chain.walk(checker.state, body.count, body.tip_length, checker.arcs)
    near = nearest_obstacle(
        body, checker.state, checker.arcs, checker.obstacles, checker.margin, space.touch, ROUGH
    )
    point[ROOM] = near.room
    return not (
        is_blocked(body, near)
        or 0.0 <= near.room < checker.cushion
        or crosses(body, nearest_crossing(body, checker.state, checker.arcs, 0.0, 0.0, 0.5))
    )


@kernel
def put_between(a: Array, b: Array, share: float, point: Array) -> None:
    for j in range(len(point) - 2):
        point[j] = a[j] + share * (b[j] - a[j])


@kernel
def judge_move(body: Body, space: Space, a: Array, b: Array) -> int:
    """The kind of verdict on the straight move between two free points."""
    margin = space.checker.margin
    _put_state(space, a, space.ends[0])
    _put_state(space, b, space.ends[1])
    ends = Ends(a[ROOM] + margin, b[ROOM] + margin, space.touch, max(a[EXCESS], b[EXCESS]))
    return check_line(body, space.checker, space.ends[0], space.ends[1], ends).kind
