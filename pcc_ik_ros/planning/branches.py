"""Chooses one candidate at each point of a path, by dynamic programming or greedily."""

import math
from typing import NamedTuple

import numpy as np

from pcc_ik_ros.kinematics.algebra import vector_at
from pcc_ik_ros.kinematics.clearance import Touch
from pcc_ik_ros.kinematics.compiler import entry, kernel
from pcc_ik_ros.kinematics.limits import packed
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.joints import metric_values
from pcc_ik_ros.model.results import row_states
from pcc_ik_ros.model.tendons import tendon_displacements
from pcc_ik_ros.planning.candidates import Candidates
from pcc_ik_ros.planning.motion import SAFE, TOO_FAR, Checker, check_move
from pcc_ik_ros.solvers import engine
from pcc_ik_ros.solvers.query import Query
from pcc_ik_ros.solvers.work import CONTACT

#: Costs within this share of each other are equal, and the earlier candidate wins.
_TIE = 1e-12


class Choice(NamedTuple):
    """The rows chosen from the first point on, as far as they join up.

    If they stop short, `verdict` is that of the most promising move onward, and `jump` its size.
    """

    rows: Array
    cost: float
    verdict: int
    jump: float


class _Graph(NamedTuple):
    """Point k's candidates are starts[k] to starts[k + 1]. `total` is the cost of reaching each."""

    starts: np.ndarray
    rows: Array
    metric: Array
    features: Array
    total: Array
    parent: np.ndarray
    offers: Array


def choose(
    query: Query, targets: Array, found: Candidates, jumps: Array, greedy: bool, by_tendons: bool
) -> Choice:
    """The cheapest chain whose moves are safe and no longer than `jumps`."""
    robot, count = query.robot, len(found.rows)
    states = np.concatenate([row_states(robot, found.rows), query.seeds[:1]])
    metric = np.ascontiguousarray(metric_values(robot, states))
    features = np.ascontiguousarray(tendon_displacements(robot, states)) if by_tendons else metric
    starts = np.searchsorted(found.point, np.arange(len(targets) + 1))
    total = np.full(count, np.inf)
    total[: starts[1]] = ((features[: starts[1]] - features[-1]) ** 2).sum(axis=1)
    total[: starts[1]] *= query.settings[engine.SEEDED]
    graph = _Graph(starts, found.rows, metric, features, total, np.full(count, -1), np.empty(count))
    margin = query.settings[engine.POSITION_TOLERANCE] if query.goal == CONTACT else -1.0
    chain = np.empty(len(targets), np.int64)
    reached, verdict, jump = _search(
        packed(robot), Checker.of(query), graph, targets, jumps, margin, greedy, chain
    )
    cost = float(total[chain[reached - 1]]) if reached else 0.0
    return Choice(found.rows[chain[:reached]], cost, verdict, jump)


@kernel
def _squared_gap(values: Array, a: int, b: int) -> float:
    total = 0.0
    for k in range(values.shape[1]):
        total += (values[a, k] - values[b, k]) * (values[a, k] - values[b, k])
    return total


@kernel
def _cheapest(costs: Array, first: int, end: int) -> int:
    """The place of the least finite cost, or -1."""
    best, least = -1, math.inf
    for k in range(first, end):
        if costs[k] < least * (1.0 - _TIE):
            best, least = k, costs[k]
    return best


@entry
def _search(
    bodies: Array,
    checker: Checker,
    graph: _Graph,
    targets: Array,
    jumps: Array,
    margin: float,
    greedy: bool,
    chain: np.ndarray,
) -> tuple[int, int, float]:
    """Fill `chain`; return its length and what stopped it."""
    starts, total, offers = graph.starts, graph.total, graph.offers
    reached, last, verdict, jump = 0, _cheapest(total, 0, starts[1]), SAFE, 0.0
    for k in range(1, len(targets) + 1):
        if last < 0:
            break
        reached, chain[k - 1] = k, last
        if k == len(targets):
            break
        first, end = (last, last + 1) if greedy else (starts[k - 1], starts[k])
        touch = Touch(vector_at(targets[k - 1], 0), vector_at(targets[k], 0), margin, margin)
        verdict, jump = TOO_FAR, math.inf
        for node in range(starts[k], starts[k + 1]):
            for before in range(first, end):
                size = math.sqrt(_squared_gap(graph.metric, before, node))
                offers[before] = total[before] + _squared_gap(graph.features, before, node)
                jump = min(jump, size) if total[before] < math.inf else jump
                if size > jumps[k - 1]:
                    offers[before] = math.inf
            # Moves are checked cheapest first, so one check a candidate is usually all it takes.
            for _ in range(first, end):
                best = _cheapest(offers, first, end)
                if best < 0:
                    break
                outcome = check_move(bodies[0], checker, graph.rows[best], graph.rows[node], touch)
                if outcome == SAFE:
                    total[node], graph.parent[node] = offers[best], best
                    break
                verdict, offers[best] = outcome, math.inf
        last = _cheapest(total, starts[k], starts[k + 1])
    for k in range(reached - 1, 0, -1):
        chain[k - 1] = graph.parent[chain[k]]
    return reached, verdict, jump
