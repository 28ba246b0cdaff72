"""What becomes of one starting point: it is refined, and what it leads to is admitted."""

import math
from dataclasses import dataclass
from typing import Annotated

from pcc_ik_ros.compiled.algebra import put_quaternion, put_vector, quaternion_at, vector_at
from pcc_ik_ros.compiled.clock import seconds
from pcc_ik_ros.compiled.compiler import kernel
from pcc_ik_ros.compiled.records import Integers
from pcc_ik_ros.kinematics.body import State, copy_state
from pcc_ik_ros.model.goals import POSE
from pcc_ik_ros.solvers.pool import (
    SAME,
    SPREAD,
    Pool,
    admit,
    are_near,
    is_barred,
    is_beyond_travel,
    is_known,
)
from pcc_ik_ros.solvers.problem import Problem, Target
from pcc_ik_ros.solvers.refinement.objective import (
    AVOIDING,
    PLAIN,
    evaluate,
    goal_cost,
    is_exact,
    pointer_frame,
    tolerance_used,
)
from pcc_ik_ros.solvers.refinement.refine import HASTY, Refiner, descend, leap, refine, settle
from pcc_ik_ros.solvers.refinement.step import is_singular
from pcc_ik_ros.solvers.refinement.variables import linearise

#: An error of this many tolerances cannot be brought within them.
CLEAR_MISS = 4.0


@dataclass
class Search:
    """How far the search for one target has come.

    Attributes:
        complete: a reduction's starts lead to every solution.
        family: the solutions form a continuum, though there is no freedom to spare.
        overruns: how many starts have met the goal beyond a tendon's travel.
        least_miss: the least error that a start was refined to, over both tolerances together.
        closest: the least share of the tolerances that a miss has used, at `closest_state`.
        found, held: where a descent began, and the pose that it keeps if the goal is not met.
    """

    refiner: Refiner
    pool: Pool
    complete: bool
    family: bool
    overruns: int
    least_miss: float
    closest: float
    closest_state: State
    found: State
    held: Target
    deadline: float
    timespec: Annotated[Integers, 2]


@kernel
def has_spare_freedom(search: Search) -> bool:
    return search.family or search.refiner.model.variables > search.refiner.model.equations


@kernel
def is_late(search: Search) -> bool:
    return search.deadline < math.inf and seconds(search.timespec) > search.deadline


@kernel
def _approach_seed(problem: Problem, refiner: Refiner, held: Target) -> None:
    """Descend. If the goal is only nearly met, keep the tip where it is meanwhile."""
    body, settings, seen = problem.body, problem.settings, refiner.seen
    if is_exact(problem, seen):
        descend(problem, refiner, PLAIN, seen.position_error**2 + seen.angle_error**2)
        return
    rotation = quaternion_at(seen.rotation, 0)
    put_vector(held.point, 0, vector_at(seen.position, 0))
    put_quaternion(held.aim, 0, rotation)
    if settings.goal != POSE:
        put_vector(held.aim, 0, pointer_frame(body, settings.goal, rotation)[2])
    copy_state(body, problem.target.seed, held.seed)
    holding = Problem(body, settings, held, problem.obstacles)
    descend(holding, refiner, PLAIN, evaluate(holding, refiner.state, PLAIN, seen))
    goal_cost(problem, refiner.state, 1.0, seen)


@kernel
def _steer_clear(problem: Problem, search: Search) -> None:
    """Use spare freedom to get clear and within travel, then as near to the seed as may be."""
    refiner, state, seen = search.refiner, search.refiner.state, search.refiner.seen
    for attempt in range(2):
        # First from the colliding optimum, then from where the descent to it began.
        if attempt == 1:
            copy_state(problem.body, search.found, state)
        refine(problem, refiner, AVOIDING, 30, HASTY)
        refine(problem, refiner, PLAIN, 30, HASTY)
        if is_exact(problem, seen) and not is_barred(problem, state, seen):
            admit(problem, state, seen, SPREAD, search.pool)
            descend(problem, refiner, AVOIDING, evaluate(problem, state, AVOIDING, seen))
            refine(problem, refiner, PLAIN, 30, HASTY)
            admit(problem, state, seen, SPREAD, search.pool)
            return


@kernel
def _reaches_goal(problem: Problem, search: Search, near_enough: bool) -> bool:
    """Refine the start. If it misses, note whether it is the closest so far."""
    refiner, state, seen = search.refiner, search.refiner.state, search.refiner.seen
    cost = refine(problem, refiner, PLAIN, 100, HASTY)
    if 1e-24 < cost < 1e-8:
        leap(problem, refiner, cost)
    if is_exact(problem, seen) or not near_enough:
        return is_exact(problem, seen)
    settings = problem.settings
    both = math.hypot(
        settings.position_tolerance / problem.body.scale, settings.orientation_tolerance
    )
    search.least_miss = min(search.least_miss, math.sqrt(cost) / both)
    # From a start that is only a guess, settling often gets past a stall and onto the goal.
    may_count = settings.approximate or not search.complete or math.sqrt(cost) < CLEAR_MISS * both
    if may_count and tolerance_used(problem, seen) < max(3.0 * search.closest, 30.0):
        settle(problem, refiner)
    used = tolerance_used(problem, seen)
    if 1.0 < used < search.closest and not is_barred(problem, state, seen):
        search.closest = used
        copy_state(problem.body, state, search.closest_state)
    return used <= 1.0


@kernel
def _is_isolated(problem: Problem, search: Search) -> bool:
    refiner, model = search.refiner, search.refiner.model
    if has_spare_freedom(search) or not is_exact(problem, refiner.seen):
        return False
    if search.complete and model.variables == model.equations:
        return True
    # Some robots, such as two extensible arcs, have a self-motion that counting does not show.
    linearise(problem, refiner.state, PLAIN, refiner.seen, model)
    return not is_singular(model)


@kernel
def attempt(problem: Problem, search: Search, descends: bool, near_enough: bool) -> None:
    """Try `search.refiner.state`. An inexact end counts only if `near_enough` will do."""
    body, pool, state, seen = problem.body, search.pool, search.refiner.state, search.refiner.seen
    if not _reaches_goal(problem, search, near_enough):
        return
    exact, spare = is_exact(problem, seen), has_spare_freedom(search)
    if exact and pool.exact and is_known(body, pool, state):
        return
    search.overruns += is_beyond_travel(body, state)
    isolated = _is_isolated(problem, search)
    if isolated or not descends or search.family or not exact:
        admit(problem, state, seen, SAME if isolated else SPREAD, pool)
    if isolated or not descends:
        return
    copy_state(body, state, search.found)
    _approach_seed(problem, search.refiner, search.held)
    if exact and not spare:
        search.family = not are_near(body, state, search.found, SPREAD)
    if admit(problem, state, seen, SPREAD, pool) and exact:
        _steer_clear(problem, search)
