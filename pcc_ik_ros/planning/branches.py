"""Chooses one candidate at each point of a path, by dynamic programming or greedily."""

import math
from typing import NamedTuple

import numpy as np

from pcc_ik_ros.collision.rules import Touch
from pcc_ik_ros.compiled.algebra import vector_at
from pcc_ik_ros.compiled.compiler import entry, kernel
from pcc_ik_ros.compiled.records import Boxed
from pcc_ik_ros.kinematics.body import Body, packed
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.joints import linear_states, metric_values
from pcc_ik_ros.model.results import CLEARANCE, row_states
from pcc_ik_ros.model.tendons import tendon_displacements
from pcc_ik_ros.planning import via_points
from pcc_ik_ros.planning.candidates import Candidates
from pcc_ik_ros.planning.motion import IS_SAFE, SAFE, TOO_FAR, Checker, Ends, Verdict, check_line
from pcc_ik_ros.planning.settings import PathSettings
from pcc_ik_ros.planning.start import Start
from pcc_ik_ros.solvers.query import Query

#: Costs within this share of each other are equal, and the earlier candidate wins.
_TIE = 1e-12


class Choice(NamedTuple):
    """The rows chosen from the first point on, as far as they join up.

    If they stop short, `verdict` is that of the most promising move onward, `jump` the size of the
    shortest one, and `bound` what was allowed.
    """

    rows: Array
    cost: float = 0.0
    verdict: Verdict = IS_SAFE
    jump: float = 0.0
    bound: float = 0.0


class _Graph(NamedTuple):
    """Point k's candidates are starts[k] to starts[k + 1]. `total` is the cost of reaching each."""

    starts: np.ndarray
    states: Array
    clearances: Array
    metric: Array
    features: Array
    total: Array
    parent: np.ndarray
    offers: Array


class _Moves(NamedTuple):
    """The targets, and for the move from each: its longest jump, and the reach of the tip's touch.
    `excess` is how far the first move begins outside the limits."""

    targets: Array
    jumps: Array
    reaches: Array
    excess: float


def _jump_bounds(query: Query, targets: Array, max_jump: float) -> Array:
    """Near a fold, solutions move with the square root of the tip's move; so does the default."""
    if max_jump:
        return np.full(len(targets) - 1, max_jump)
    distance, angle = via_points.moves(query.goal, targets)
    return 0.25 + 8 * np.sqrt(distance / query.robot.length + angle / np.pi)


def _from_start(
    query: Query, targets: Array, found: Candidates, max_jump: float, start: Start | None
) -> tuple[Candidates, _Moves]:
    """The start takes the place of the first point's candidates, or becomes a point before it."""
    if start is not None:
        kept = found.point > 0 if start.is_first else slice(None)
        point = np.append(0, found.point[kept] + (not start.is_first))
        found = Candidates(point, np.vstack([start.row, found.rows[kept]]))
        targets = targets if start.is_first else np.vstack([start.tip, targets])
    jumps, reaches = (
        _jump_bounds(query, targets, max_jump),
        np.full(len(targets), query.touch_reach),
    )
    if start is not None and start.is_first and len(jumps):
        jumps[0] = max(jumps[0], *_jump_bounds(query, np.vstack([start.tip, targets[1]]), max_jump))
    if start is not None and start.touches:
        reaches[0] = query.settings.position_tolerance
    return found, _Moves(targets, jumps, reaches, start.excess if start else 0.0)


def choose(
    query: Query, targets: Array, found: Candidates, settings: PathSettings, start: Start | None
) -> Choice:
    """The cheapest chain of safe moves that are no jumps."""
    found, moves = _from_start(query, targets, found, settings.max_jump, start)
    robot, count, skipped = query.robot, len(found.rows), len(moves.targets) - len(targets)
    states = np.concatenate([row_states(robot, found.rows), query.seeds[:1]])
    features = metric = np.ascontiguousarray(metric_values(robot, states))
    if settings.by_tendons:
        features = np.ascontiguousarray(tendon_displacements(robot, states))
    starts = np.searchsorted(found.point, np.arange(len(moves.targets) + 1))
    total, parent = np.full(count, np.inf), np.full(count, -1)
    total[: starts[1]] = 0.0
    if query.settings.seeded and start is None:
        total[: starts[1]] = ((features[: starts[1]] - features[-1]) ** 2).sum(axis=1)
    clearances, linear = found.rows[:, CLEARANCE].copy(), linear_states(states)
    graph = _Graph(starts, linear, clearances, metric, features, total, parent, np.empty(count))
    chain = np.empty(len(moves.targets), np.int64)
    reached, verdict, jump = _search(
        packed(robot), Checker.of(query), graph, moves, settings.greedy, chain
    )
    cost = float(total[chain[reached - 1]]) if reached else 0.0
    bound = float(moves.jumps[reached - 1]) if 0 < reached <= len(moves.jumps) else 0.0
    return Choice(found.rows[chain[skipped:reached]], cost, Verdict(*verdict), jump, bound)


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
    bodies: Boxed[Body],
    checker: Checker,
    graph: _Graph,
    moves: _Moves,
    greedy: bool,
    chain: np.ndarray,
) -> tuple[int, tuple[int, int, int], float]:
    """Fill `chain`; return its length and what stopped it."""
    starts, total, offers = graph.starts, graph.total, graph.offers
    targets, states, clearances = moves.targets, graph.states, graph.clearances
    reached, last, verdict, jump = 0, _cheapest(total, 0, starts[1]), IS_SAFE, 0.0
    for k in range(1, len(targets) + 1):
        if last < 0:
            break
        reached, chain[k - 1] = k, last
        if k == len(targets):
            break
        first, end = (last, last + 1) if greedy else (starts[k - 1], starts[k])
        reach, excess = moves.reaches[k - 1], moves.excess if k == 1 else 0.0
        touch = Touch(
            vector_at(targets[k - 1], 0), vector_at(targets[k], 0), reach, reach, math.inf
        )
        verdict, jump = Verdict(TOO_FAR, -1, -1), math.inf
        for node in range(starts[k], starts[k + 1]):
            for before in range(first, end):
                size = math.sqrt(_squared_gap(graph.metric, before, node))
                offers[before] = total[before] + _squared_gap(graph.features, before, node)
                jump = min(jump, size) if total[before] < math.inf else jump
                if size > moves.jumps[k - 1]:
                    offers[before] = math.inf
            # Moves are checked cheapest first, so one check a candidate is usually all it takes.
            for _ in range(first, end):
                best = _cheapest(offers, first, end)
                if best < 0:
                    break
                ends = Ends(clearances[best], clearances[node], touch, excess)
                outcome = check_line(bodies[0], checker, states[best], states[node], ends)
                if outcome.kind == SAFE:
                    total[node], graph.parent[node] = offers[best], best
                    break
                verdict, offers[best] = outcome, math.inf
        last = _cheapest(total, starts[k], starts[k + 1])
    for k in range(reached - 1, 0, -1):
        chain[k - 1] = graph.parent[chain[k]]
    return reached, (verdict.kind, verdict.first, verdict.second), jump
