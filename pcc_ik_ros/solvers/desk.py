"""The quick way through the engine for one target: all that can be is made ready beforehand."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pcc_ik_ros.compiled.compiler import direct
from pcc_ik_ros.kinematics.body import MAX_SEGMENTS, packed
from pcc_ik_ros.kinematics.staging import Stage
from pcc_ik_ros.model.configuration import Configuration
from pcc_ik_ros.model.goals import CONTACT, POSITION
from pcc_ik_ros.model.obstacles import Obstacle
from pcc_ik_ros.model.results import Result, Solution, Status, row_width
from pcc_ik_ros.model.robot import Robot, per_thread
from pcc_ik_ros.solvers.engine import Summary, solve_targets
from pcc_ik_ros.solvers.explain import explain, success_words
from pcc_ik_ros.solvers.query import Query, all_obstacles, make_query, scratch
from pcc_ik_ros.solvers.targets import one_target

_OK = Status.OK
#: For each summary of a success, by its bytes: the message, `exhaustive`, and the valid rows.
_SUCCESSES: dict[bytes, tuple[str, bool, int]] = {}


class Desk:
    """For one thread and one query, whose seed and obstacles may change from call to call."""

    def __init__(self, query: Query) -> None:
        robot, self._goal = query.robot, query.goal
        self._stage, self._target = Stage(robot), np.zeros((1, 7))
        self._query, self._summary = query._replace(seeds=self._stage.states), scratch.summary
        # A memoryview checks an array's type and size as it copies.
        self._point: Any = self._target[0, :3].data
        self._aim: Any = self._target[0, 3 : 6 if query.goal == CONTACT else 7].data
        self._rows = scratch.rows[:, : row_width(robot)]
        self._each_row = list(self._rows)
        known = packed(robot), query.boxed, scratch.memory
        self._rest = self._target, self._stage.states, scratch.rows, self._summary
        table = query.obstacles.table
        self._run_among = partial(direct(solve_targets, *known, table, *self._rest), *known)
        self._run = partial(self._run_among, table, *self._rest)

    def solve(
        self,
        position: ArrayLike,
        aim: ArrayLike | None,
        seed: Configuration | None,
        added: Iterable[Obstacle] | None,
    ) -> Result:
        robot = self._query.robot
        scene = None if added is None else all_obstacles(robot, added)
        if seed is not None:
            self._stage.take(robot, seed, "seed")
        try:
            self._point[:] = position
            if self._goal != POSITION:
                self._aim[:] = aim
        except (TypeError, ValueError, NotImplementedError):
            self._target[:] = one_target(self._goal, position, aim)
        used = self._run() if scene is None else self._run_among(scene.table, *self._rest)
        if known := _SUCCESSES.get(self._summary.tobytes()):
            words, exhaustive, valid = known
            if used == 1:
                found = [Solution(robot, self._each_row[0].copy())]
                return Result(_OK, words, found, [], exhaustive)
            found = [Solution(robot, row.copy()) for row in self._each_row[:used]]
            return Result(_OK, words, found[:valid], found[valid:], exhaustive)
        summary = Summary._make(self._summary.tolist()[0])
        if summary.status == _OK and not self._query.settings.timeout:
            known = success_words(summary), bool(summary.exhaustive), summary.valid
            _SUCCESSES[self._summary.tobytes()] = known
        if summary.status == Status.INVALID_REQUEST and seed is not None:
            robot.state(seed, "seed")
        query = self._query if scene is None else self._query._replace(obstacles=scene)
        return explain(query, self._target, summary, self._rows[:used].copy())


@per_thread
def desks(robot: Robot) -> dict[tuple[int, int, bool], Desk]:
    """By goal, `max_solutions` and whether there is a seed."""
    return {}


def new_desk(robot: Robot, goal: int, wanted: int, seeded: bool) -> Desk | None:
    if len(robot.segments) > MAX_SEGMENTS:
        return None
    query = make_query(robot, goal, {"max_solutions": wanted})
    desk = desks(robot)[goal, wanted, seeded] = Desk(query.changed(seeded=seeded))
    return desk
