"""The quick way through the engine for one target: all that can be is made ready beforehand."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pcc_ik_ros.compiled.compiler import direct
from pcc_ik_ros.kinematics.body import MAX_SEGMENTS, packed
from pcc_ik_ros.kinematics.staging import Stage
from pcc_ik_ros.model.configuration import Configuration
from pcc_ik_ros.model.goals import CONTACT, POSITION
from pcc_ik_ros.model.results import Result, Solution, Status, row_width
from pcc_ik_ros.model.robot import Robot, per_thread
from pcc_ik_ros.solvers.engine import Summary, solve_targets
from pcc_ik_ros.solvers.explain import explain, success_words
from pcc_ik_ros.solvers.query import Query, make_query, scratch
from pcc_ik_ros.solvers.targets import one_target

_OK = Status.OK
#: For each summary of a plain success, by its bytes: the message, and whether it is exhaustive.
_SUCCESSES: dict[bytes, tuple[str, bool]] = {}


class Desk:
    """For one thread and one query, whose seed may change from call to call."""

    def __init__(self, query: Query) -> None:
        robot, self._goal = query.robot, query.goal
        self._stage, self._target = Stage(robot), np.zeros((1, 7))
        self._query, self._summary = query._replace(seeds=self._stage.states), scratch.summary
        # A memoryview checks an array's type and size as it copies.
        self._point: Any = self._target[0, :3].data
        self._aim: Any = self._target[0, 3 : 6 if query.goal == CONTACT else 7].data
        self._rows = scratch.rows[:, : row_width(robot)]
        self._each_row = list(self._rows)
        known = packed(robot), query.boxed, scratch.memory, query.obstacles.table, self._target
        arguments = *known, self._stage.states, scratch.rows, self._summary
        self._run: Callable[[], int] = partial(direct(solve_targets, *arguments), *arguments)

    def solve(
        self, position: ArrayLike, aim: ArrayLike | None, seed: Configuration | None
    ) -> Result:
        robot = self._query.robot
        if seed is not None:
            self._stage.take(robot, seed, "seed")
        try:
            self._point[:] = position
            if self._goal != POSITION:
                self._aim[:] = aim
        except (TypeError, ValueError, NotImplementedError):
            self._target[:] = one_target(self._goal, position, aim)
        used = self._run()
        if known := _SUCCESSES.get(self._summary.tobytes()):
            if used == 1:
                return Result(
                    _OK, known[0], [Solution(robot, self._each_row[0].copy())], [], known[1]
                )
            found = [Solution(robot, row.copy()) for row in self._each_row[:used]]
            return Result(_OK, known[0], found, [], known[1])
        summary = Summary._make(self._summary.tolist()[0])
        if summary.status == _OK and summary.valid == used and not self._query.settings.timeout:
            _SUCCESSES[self._summary.tobytes()] = success_words(summary), bool(summary.exhaustive)
        if summary.status == Status.INVALID_REQUEST and seed is not None:
            robot.state(seed, "seed")
        return explain(self._query, self._target, summary, self._rows[:used].copy())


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
