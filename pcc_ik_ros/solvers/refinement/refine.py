"""Local improvement, shared by every solver: onto the goal, then along it towards the seed.

Each function changes `refiner.state`, and leaves it evaluated in `refiner.seen`.
"""

import math
from dataclasses import dataclass

from pcc_ik_ros.compiled.algebra import clip
from pcc_ik_ros.compiled.compiler import kernel
from pcc_ik_ros.kinematics.body import State, copy_state
from pcc_ik_ros.model.goals import POSITION
from pcc_ik_ros.solvers.problem import Problem
from pcc_ik_ros.solvers.refinement.objective import (
    PLAIN,
    Emphasis,
    Evaluation,
    evaluate,
    is_exact,
    preference,
    tolerance_used,
)
from pcc_ik_ros.solvers.refinement.step import LinearModel, bounded_step
from pcc_ik_ros.solvers.refinement.variables import (
    add_clearance_row,
    advance,
    linearise,
    preference_gradient,
)

#: A squared error at which only rounding is left.
CONVERGED = 1e-27
#: Give up once steps gain less than this share: early in a search, late when settling.
HASTY, PATIENT = 2e-2, 1e-7


@dataclass
class Refiner:
    """The state that is being improved, and room for the steps."""

    state: State
    seen: Evaluation
    model: LinearModel
    trial: State
    before: State


@kernel
def _linearise(problem: Problem, refiner: Refiner, emphasis: Emphasis) -> None:
    linearise(problem, refiner.state, emphasis, refiner.seen, refiner.model)
    if emphasis.avoids:
        add_clearance_row(problem, refiner.state, refiner.seen, refiner.model, refiner.trial)


@kernel
def refine(
    problem: Problem, refiner: Refiner, emphasis: Emphasis, steps: int, least_gain: float
) -> float:
    """Levenberg-Marquardt. Returns the cost.

    The damping is proportional to the cost, which keeps convergence quadratic where solutions are
    not isolated.
    """
    body, state, trial, seen = problem.body, refiner.state, refiner.trial, refiner.seen
    cost, boost, stalls, accepted = evaluate(problem, state, emphasis, seen), 0.1, 0, True
    for _ in range(steps):
        if cost < CONVERGED or stalls >= 3:
            break
        if accepted:
            _linearise(problem, refiner, emphasis)
        length = bounded_step(refiner.model, boost * cost, 1.5)
        advance(body, refiner.model, state, trial)
        trial_cost = evaluate(problem, trial, emphasis, seen)
        accepted = trial_cost < cost
        if accepted:
            stalls = stalls + 1 if trial_cost > (1.0 - least_gain) * cost else 0
            boost *= 0.2 if trial_cost < 0.5 * cost else 0.7
            cost = trial_cost
            copy_state(body, trial, state)
        elif length < 1e-11 or cost < 1e-26:
            break
        else:
            # This damping about halves the step, however flat the cost is.
            boost = max(4.0 * boost, min(1.0 / (length * length), 1e-2 / cost))
    if not accepted:
        evaluate(problem, state, emphasis, seen)
    return cost


@kernel
def leap(problem: Problem, refiner: Refiner, cost: float) -> None:
    """Undamped Newton steps, each followed by damped ones; kept only if they end on the goal.

    Near a singularity the way there is a curved valley, along which steps that must each lower the
    cost only creep.
    """
    body, state, stalls = problem.body, refiner.state, 0
    copy_state(body, state, refiner.before)
    for _ in range(12):
        _linearise(problem, refiner, PLAIN)
        length = bounded_step(refiner.model, 0.0, 0.2)
        advance(body, refiner.model, state, refiner.trial)
        copy_state(body, refiner.trial, state)
        last, cost = cost, refine(problem, refiner, PLAIN, 6, 0.5)
        stalls += cost > 0.8 * last
        if cost < CONVERGED or length < 1e-9 or stalls == 3:
            break
    if not is_exact(problem, refiner.seen):
        copy_state(body, refiner.before, state)
        evaluate(problem, state, PLAIN, refiner.seen)


@kernel
def settle(problem: Problem, refiner: Refiner) -> None:
    """Where the goal cannot be met, use as little as possible of both tolerances."""
    settings, seen = problem.settings, refiner.seen
    position_tolerance = settings.position_tolerance / problem.body.scale
    weight = clip(position_tolerance / settings.orientation_tolerance, 1e-4, 1e4)
    for _ in range(12):
        refine(problem, refiner, Emphasis(weight, False), 80, PATIENT)
        position = seen.position_error / position_tolerance
        angle = seen.angle_error / settings.orientation_tolerance
        # Least squares can overspend one tolerance while the other has room: shift the weight.
        hopeless = position * position + angle * angle > 2.0
        if tolerance_used(problem, seen) <= 1.0 or hopeless or settings.goal == POSITION:
            break
        weight *= clip(math.sqrt(angle / (position + 1e-9)), 0.5, 2.0)
    evaluate(problem, refiner.state, PLAIN, seen)


@kernel
def _hold_clamped(model: LinearModel, hold: bool) -> None:
    for j in range(model.variables):
        model.held[j] = hold and model.clamped[j]
    for a in range(model.equations, model.rows):
        model.row_held[a] = hold and model.active[a]


@kernel
def descend(problem: Problem, refiner: Refiner, emphasis: Emphasis, cost: float) -> None:
    """Move a solution along the set of solutions to a local minimum of `preference`.

    It must have been evaluated, with this `cost`. Each step follows the gradient within the tangent
    space and the limits, and is then corrected back onto the goal. The curvature met on one step
    sets the length of the next.
    """
    body, state, before, model = problem.body, refiner.state, refiner.before, refiner.model
    allowed = max(4.0 * cost, 1e-25)
    value, rate, reach = preference(problem, state), 1.0, 0.7
    for _ in range(200):
        _linearise(problem, refiner, emphasis)
        preference_gradient(problem, state, model)
        for j in range(model.variables):
            model.pull[j] = -rate * model.gradient[j]
        length = bounded_step(model, 0.0, reach)
        slope = 0.0
        for j in range(model.variables):
            slope += model.gradient[j] * model.step[j]
        if length < 1e-9 or slope >= 0.0:
            break
        copy_state(body, state, before)
        advance(body, model, before, state)
        # Correcting with the same limits held keeps the step on the face that it chose.
        _hold_clamped(model, True)
        on_goal = refine(problem, refiner, emphasis, 8, 0.5) <= allowed
        _hold_clamped(model, False)
        change = preference(problem, state) - value
        if on_goal:
            curvature = 2.0 * (change - slope) / (length * length)
            rate = clip(1.0 / max(curvature, 1e-2), 1e-6, 1e2)
        if on_goal and change < 1e-13:
            value, reach = value + change, min(2.0 * reach, 0.7)
        else:
            copy_state(body, before, state)
            evaluate(problem, state, emphasis, refiner.seen)
            reach = 0.4 * length
        if length < 1e-5:
            break
