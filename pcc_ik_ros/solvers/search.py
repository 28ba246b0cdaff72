"""The search for one target: where to start, in which order, and when to stop."""

import math

import numpy as np

from pcc_ik_ros.compiled.algebra import clip, norm, vector_at
from pcc_ik_ros.compiled.compiler import kernel
from pcc_ik_ros.kinematics.body import Body, copy_state, largest_bend
from pcc_ik_ros.kinematics.limits import project
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, PHI, THETA
from pcc_ik_ros.model.goals import POSITION_AND_AXIS
from pcc_ik_ros.solvers.attempt import CLEAR_MISS, Search, attempt, has_spare_freedom, is_late
from pcc_ik_ros.solvers.pool import SAME, admit, clear_pool
from pcc_ik_ros.solvers.problem import Problem, wants_only_the_best
from pcc_ik_ros.solvers.reductions.catalogue import Reductions, has_coarse_look, propose
from pcc_ik_ros.solvers.reductions.starts import ALTERNATIVE, RIVAL, Starts
from pcc_ik_ros.solvers.refinement.objective import goal_cost, is_exact, preference, seed_distance
from pcc_ik_ros.solvers.refinement.step import MAX_VARIABLES, LinearModel

#: Spread starts: after a complete reduction that found nothing; at least, when all solutions are
#: wanted (with and without spare freedom); and at most.
AFTER_REDUCTION, WITH_SPARE, WITHOUT_SPARE, MOST = 12, 12, 64, 400
#: A solution this close to its seed is on the seed's branch.
NEAR = 0.3


def _strides(count: int) -> Array:
    """Square roots of the primes: their multiples spread evenly over any number of dimensions."""
    primes = [n for n in range(2, 400) if all(n % k for k in range(2, n))]
    return np.sqrt(primes[:count]) % 1.0


_STRIDES = _strides(MAX_VARIABLES)


@kernel
def _spread_start(body: Body, model: LinearModel, index: int, state: Array) -> None:
    """Write the index-th point of a fixed low-discrepancy set within the limits."""
    copy_state(body, body.low, state)
    for j in range(model.variables):
        row, i = model.variable_row[j], model.variable_segment[j]
        share = (0.5 + (index + 1) * _STRIDES[j]) % 1.0
        low, high = body.low[row, i], body.high[row, i]
        if row == THETA and body.disc[i]:
            low, high = 0.0, largest_bend(body, i)
        state[row, i] = low + share * (high - low)
    for i in range(body.count):
        state[PHI, i] = state[PHI, body.leader[i]] + body.offset[i]
    project(body, state)


@kernel
def _is_beyond_reach(problem: Problem) -> bool:
    body, (x, y, z) = problem.body, vector_at(problem.target.point, 0)
    distance = norm((x, y, z - clip(z, body.low[FEED, 0], body.high[FEED, 0])))
    return distance > body.scale + problem.settings.position_tolerance


@kernel
def _is_done(search: Search, wanted: int, spread: int) -> bool:
    """Whether enough has been found, after this many spread starts."""
    pool = search.pool
    if pool.exact and pool.free_count > 0:
        enough = WITH_SPARE if has_spare_freedom(search) else WITHOUT_SPARE
        return search.complete or pool.free_count >= wanted or spread >= enough
    if search.complete:
        return spread >= AFTER_REDUCTION or (pool.exact and not has_spare_freedom(search))
    return spread >= MOST or search.overruns >= WITHOUT_SPARE


@kernel
def _start_at(body: Body, start: Array, search: Search) -> float:
    """Make the nearest allowed state the next to try, and return how far away that is."""
    copy_state(body, start, search.refiner.state)
    return project(body, search.refiner.state)


@kernel
def _begin(problem: Problem, search: Search) -> None:
    """Empty the pool. A seed that solves the target goes in first, so it comes back unchanged."""
    state, seen = search.refiner.state, search.refiner.seen
    clear_pool(search.pool)
    search.closest = search.least_miss = math.inf
    search.family, search.complete, search.overruns = False, False, 0
    _start_at(problem.body, problem.target.seed, search)
    goal_cost(problem, state, 1.0, seen)
    if is_exact(problem, seen):
        admit(problem, state, seen, SAME, search.pool)


@kernel
def _in_time(problem: Problem, search: Search, descends: bool, near_enough: bool) -> bool:
    """Make an attempt, unless the time has run out. Each phase below returns False if it has."""
    if is_late(search):
        return False
    attempt(problem, search, descends, near_enough and not search.pool.exact)
    return True


@kernel
def _seed_leads(problem: Problem, search: Search) -> bool:
    """After a complete reduction, the seed matters only along a continuum."""
    return problem.settings.seeded and (has_spare_freedom(search) or not search.complete)


@kernel
def _follow_seed(problem: Problem, search: Search) -> bool:
    if not _seed_leads(problem, search):
        return True
    _start_at(problem.body, problem.target.seed, search)
    return _in_time(problem, search, True, not search.complete)


@kernel
def _lists_alternatives(problem: Problem) -> bool:
    """For an axis, recorded answers list only a curve's best points."""
    return problem.settings.goal != POSITION_AND_AXIS and not wants_only_the_best(problem)


@kernel
def _try_proposals(problem: Problem, starts: Starts, search: Search) -> bool:
    """What the reduction proposes within the limits, for exact solutions."""
    settings = problem.settings
    for k in range(starts.count):
        descends = starts.slack[k] != ALTERNATIVE
        if not (descends or _lists_alternatives(problem)):
            continue
        guesses = not search.complete and has_spare_freedom(search)
        if guesses and settings.seeded and _is_done(search, settings.wanted, 0):
            break
        allowed = _start_at(problem.body, starts.states[k], search) <= starts.slack[k] + 1e-9
        if allowed and not _in_time(problem, search, descends, False):
            return False
    return True


@kernel
def _try_unlisted(problem: Problem, starts: Starts, search: Search) -> bool:
    """The alternatives that were passed over, until a solution is free."""
    if _lists_alternatives(problem) or wants_only_the_best(problem):
        return True
    for k in range(starts.count):
        if search.pool.exact and search.pool.free_count > 0:
            break
        if starts.slack[k] == ALTERNATIVE:
            allowed = _start_at(problem.body, starts.states[k], search) <= ALTERNATIVE + 1e-9
            if allowed and not _in_time(problem, search, True, False):
                return False
    return True


@kernel
def _try_rivals(problem: Problem, starts: Starts, search: Search) -> bool:
    pool = search.pool
    for k in range(starts.count):
        if starts.slack[k] == RIVAL:
            is_led = pool.exact and pool.free_count > 0
            bar = preference(problem, pool.states[pool.order[0]]) if is_led else math.inf
            if preference(problem, starts.states[k]) < bar - 1e-8:
                _start_at(problem.body, starts.states[k], search)
                if not _in_time(problem, search, True, False):
                    return False
    return True


@kernel
def _try_near_misses(problem: Problem, starts: Starts, search: Search) -> bool:
    """With nothing exact yet: the same again, from further outside the limits too."""
    for k in range(starts.count):
        if search.pool.exact:
            break
        near = _start_at(problem.body, starts.states[k], search) <= 1.0
        if near and not _in_time(problem, search, True, True):
            return False
    return True


@kernel
def _try_spread(problem: Problem, search: Search, steady: bool) -> bool:
    """The seed or the robot at rest, then points all over the limits, for as long as is asked."""
    wanted, refiner = problem.settings.wanted, search.refiner
    for spread in range(0 if _seed_leads(problem, search) else -1, MOST + 1):
        is_out = steady and search.pool.count == 0 and CLEAR_MISS < search.least_miss < math.inf
        if _is_done(search, wanted, max(spread, 0)) or (is_out and spread >= 0):
            break
        if spread < 0:
            _start_at(problem.body, problem.target.seed, search)
        else:
            _spread_start(problem.body, refiner.model, spread, refiner.state)
        if not _in_time(problem, search, True, True):
            return False
    return True


@kernel
def stays_near_seed(problem: Problem, search: Search) -> bool:
    """Whether refining the seed alone gives an exact, free solution close to it."""
    _begin(problem, search)
    attempt(problem, search, True, False)
    best = search.pool.states[search.pool.order[0]]
    return (
        search.pool.free_count > 0
        and seed_distance(problem.body, problem.target.seed, best) < NEAR**2
    )


@kernel
def fill_pool(problem: Problem, scratch: Reductions, starts: Starts, search: Search) -> bool:
    """Find the target's solutions. False if the time ran out first."""
    settings = problem.settings
    for dense in range(0 if has_coarse_look(problem) else 1, 2):
        _begin(problem, search)
        if not settings.approximate and _is_beyond_reach(problem):
            search.complete = True
            break
        search.complete, search.family, steady = propose(
            problem, scratch, starts, dense == 1, False
        )
        # A coarse look has already found the point of its curve that is nearest to the seed.
        in_time = (dense == 0 and search.complete) or _follow_seed(problem, search)
        in_time = in_time and _try_proposals(problem, starts, search)
        in_time = in_time and _try_unlisted(problem, starts, search)
        if not (in_time and _try_rivals(problem, starts, search)):
            return False
        if search.complete and dense == 0 and not (search.pool.exact and search.pool.free_count):
            continue
        steady = steady and search.complete and not settings.approximate
        if steady and not search.pool.exact:
            propose(problem, scratch, starts, True, True)
        if not _try_near_misses(problem, starts, search):
            return False
        return (settings.hasty and search.complete) or _try_spread(problem, search, steady)
    return True
