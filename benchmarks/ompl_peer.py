"""OMPL's RRTConnect, with our compiled checks of points and moves, and its own simplifier."""

import time
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pcc_ik_ros import api
from pcc_ik_ros.collision.rules import NO_TOUCH
from pcc_ik_ros.compiled.compiler import OPTIONS, direct
from pcc_ik_ros.compiled.records import Boxed
from pcc_ik_ros.kinematics.body import Body, packed
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.joints import metric_values
from pcc_ik_ros.planning.free.space import Space, copy_point, distance, judge_move, settle
from pcc_ik_ros.planning.motion import SAFE
from pcc_ik_ros.solvers.query import Query

PATIENCE = 1.0


class Outcome(NamedTuple):
    """Seconds in all, and in callbacks; the length is NaN if nothing was found."""

    seconds: float
    length: float
    in_callbacks: float = 0.0


def _check(bodies: Boxed[Body], space: Space, points: Array, count: int) -> bool:
    """The first point; for a count of 2, the second too and the move. The third is a spare."""
    for k in range(count):
        copy_point(points[k], points[2])
        if not settle(bodies[0], space, points[k]) or distance(points[k], points[2]) > 1e-9:
            return False
    return count == 1 or judge_move(bodies[0], space, points[0], points[1]) == SAFE


@cache
def _compiled() -> Callable[[Boxed[Body], Space, Array, int], bool]:
    import numba

    return numba.njit(**OPTIONS)(_check)


def plan_with_ompl(query: Query, start: Array, goals: list[Array]) -> Outcome:
    """Points are joint values, with lengths in robot lengths."""
    from ompl import base, geometric, util

    util.setLogLevel(util.LOG_ERROR)
    robot, size, spent, points = query.robot, len(start), [0.0], np.zeros((3, len(start) + 2))
    known = packed(robot), Space.of(query, NO_TOUCH), points
    check = direct(_compiled(), *known, 1)
    space, bounds = base.RealVectorStateSpace(size), base.RealVectorBounds(size)
    states = np.asarray(api.sample_workspace(robot, 5000, configurations=True).states)
    for j, column in enumerate(np.vstack([metric_values(robot, states), start, *goals]).T):
        bounds.setLow(j, column.min() - 1e-9)
        bounds.setHigh(j, column.max() + 1e-9)
    space.setBounds(bounds)
    setup = geometric.SimpleSetup(space)
    information = setup.getSpaceInformation()

    def asked(*states: Array) -> bool:
        begun = time.perf_counter()
        for k, state in enumerate(states):
            points[k, :size] = state[:size]
        answer = check(*known, len(states))
        spent[0] += time.perf_counter() - begun
        return answer

    class Moves(base.MotionValidator):
        def checkMotion(self, a: Array, b: Array, *_: object) -> bool:
            return asked(b, a)

    def state_at(point: Array) -> object:
        state = information.allocState()
        state[:size] = point.tolist()
        return state

    setup.setStateValidityChecker(asked)
    information.setMotionValidator(moves := Moves(information))
    setup.setStartState(state_at(start))
    setup.setGoal(ends := base.GoalStates(information))
    for goal in goals:
        ends.addState(state_at(goal))
    setup.setPlanner(geometric.RRTConnect(information))
    begun, length = time.perf_counter(), np.nan
    setup.solve(PATIENCE)
    if setup.haveExactSolutionPath():
        setup.simplifySolution()
        way = [np.array(state[:size]) for state in setup.getSolutionPath().getStates()]
        length = float(sum(np.linalg.norm(b - a) for a, b in pairwise(way)))
    del moves
    return Outcome(time.perf_counter() - begun, length, spent[0])
