"""Local improvement, shared by every solver: onto the goal, then along it towards the seed."""

import math

from pcc_ik_ros.kinematics.algebra import clip
from pcc_ik_ros.kinematics.compiler import Struct, kernel
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.solvers.objective import evaluate, is_exact, preference, tolerance_used
from pcc_ik_ros.solvers.step import bounded_step
from pcc_ik_ros.solvers.variables import advance, linearise, preference_gradient
from pcc_ik_ros.solvers.work import BEFORE_STEP, CURRENT, POSITION, TRIAL, copy_state

#: A squared error at which only rounding is left.
CONVERGED = 4e-30
#: Give up once steps gain less than this share: early in a search, late when settling.
HASTY, PATIENT = 2e-2, 1e-7


@kernel
def refine(body: Struct, work: Struct, obstacles: Array, steps: int, least_gain: float) -> float:
    """Levenberg-Marquardt on the CURRENT state, which it leaves evaluated. Returns the cost.

    The damping is proportional to the cost, which keeps convergence quadratic where solutions are
    not isolated.
    """
    state, trial = work.states[CURRENT], work.states[TRIAL]
    cost, boost, stalls, accepted = evaluate(body, work, obstacles, state), 0.1, 0, True
    for _ in range(steps):
        if cost < CONVERGED or stalls >= 3:
            break
        if accepted:
            linearise(body, work, obstacles, state)
        length = bounded_step(work, boost * cost, 1.5)
        advance(body, work, state, trial)
        trial_cost = evaluate(body, work, obstacles, trial)
        accepted = trial_cost < cost
        if accepted:
            stalls = stalls + 1 if trial_cost > (1.0 - least_gain) * cost else 0
            boost *= 0.2 if trial_cost < 0.5 * cost else 0.7
            cost = trial_cost
            copy_state(body, trial, state)
            if cost < 1e-27:
                break
        elif length < 1e-11 or cost < 1e-26:
            break
        else:
            # This damping about halves the step, however flat the cost is.
            boost = max(4.0 * boost, min(1.0 / (length * length), 1e-2 / cost))
    if not accepted:
        evaluate(body, work, obstacles, state)
    return cost


@kernel
def leap(body: Struct, work: Struct, obstacles: Array, cost: float) -> None:
    """Undamped Newton steps, each followed by damped ones; kept only if they end on the goal.

    Near a singularity the way there is a curved valley, along which steps that must each lower the
    cost only creep.
    """
    state, before, trial = work.states[CURRENT], work.states[BEFORE_STEP], work.states[TRIAL]
    copy_state(body, state, before)
    stalls = 0
    for _ in range(12):
        linearise(body, work, obstacles, state)
        length = bounded_step(work, 0.0, 0.2)
        advance(body, work, state, trial)
        copy_state(body, trial, state)
        last, cost = cost, refine(body, work, obstacles, 6, 0.5)
        stalls += cost > 0.8 * last
        if cost < 1e-27 or length < 1e-9 or stalls == 3:
            break
    if not is_exact(body, work):
        copy_state(body, before, state)
        evaluate(body, work, obstacles, state)


@kernel
def settle(body: Struct, work: Struct, obstacles: Array) -> None:
    """Where the goal cannot be met, use as little as possible of both tolerances."""
    position_tolerance = work.position_tolerance / body.scale
    work.angle_weight = clip(position_tolerance / work.orientation_tolerance, 1e-4, 1e4)
    for _ in range(12):
        refine(body, work, obstacles, 80, PATIENT)
        position = work.position_error / position_tolerance
        angle = work.angle_error / work.orientation_tolerance
        # Least squares can overspend one tolerance while the other has room: shift the weight.
        hopeless = position * position + angle * angle > 2.0
        if tolerance_used(body, work) <= 1.0 or hopeless or work.goal == POSITION:
            break
        work.angle_weight *= clip(math.sqrt(angle / (position + 1e-9)), 0.5, 2.0)
    work.angle_weight = 1.0


@kernel
def _hold_clamped(work: Struct, hold: bool) -> None:
    for j in range(work.variables):
        work.held[j] = hold and work.clamped[j]
    for a in range(work.equations, work.rows):
        work.row_held[a] = hold and work.active[a]


@kernel
def descend(body: Struct, work: Struct, obstacles: Array, cost: float) -> None:
    """Move the CURRENT solution along the set of solutions to a local minimum of `preference`.

    It must have been evaluated last, with this `cost`, and is left evaluated.
    Each step follows the gradient within the tangent space and the limits, and is then corrected
    back onto the goal. The curvature met on one step sets the length of the next.
    """
    state, before = work.states[CURRENT], work.states[BEFORE_STEP]
    allowed = max(4.0 * cost, 1e-25)
    value, rate, reach = preference(body, work, state), 1.0, 0.7
    for _ in range(200):
        linearise(body, work, obstacles, state)
        preference_gradient(body, work, state)
        for j in range(work.variables):
            work.pull[j] = -rate * work.gradient[j]
        length = bounded_step(work, 0.0, reach)
        slope = 0.0
        for j in range(work.variables):
            slope += work.gradient[j] * work.step[j]
        if length < 1e-9 or slope >= 0.0:
            break
        copy_state(body, state, before)
        advance(body, work, before, state)
        # Correcting with the same limits held keeps the step on the face that it chose.
        _hold_clamped(work, True)
        on_goal = refine(body, work, obstacles, 8, 0.5) <= allowed
        _hold_clamped(work, False)
        change = preference(body, work, state) - value
        if on_goal:
            curvature = 2.0 * (change - slope) / (length * length)
            rate = clip(1.0 / max(curvature, 1e-2), 1e-6, 1e2)
        if on_goal and change < 1e-13:
            value, reach = value + change, min(2.0 * reach, 0.7)
        else:
            copy_state(body, before, state)
            evaluate(body, work, obstacles, state)
            reach = 0.4 * length
        if length < 1e-5:
            break
