"""One step of bounded least squares, by an active set on the rows' multipliers."""

import math
from dataclasses import dataclass
from typing import Annotated

from pcc_ik_ros.compiled.algebra import (
    ORIGIN,
    Vector,
    along,
    clip,
    dot,
    put_vector,
    subtract,
    vector_at,
)
from pcc_ik_ros.compiled.compiler import inlined, kernel
from pcc_ik_ros.compiled.records import Flags, Integers
from pcc_ik_ros.kinematics.body import MAX_SEGMENTS
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.solvers.refinement.objective import MAX_ROWS

Block = tuple[Vector, Vector, Vector]

#: Normal equations carry no information below this, so it is the least damping.
FLOOR = 1e-13
#: A Jacobian (positions in robot lengths) with a singular value below this has lost rank.
SINGULAR = 1e-4
MAX_VARIABLES = 4 * MAX_SEGMENTS + 1

_Values = Annotated[Array, MAX_VARIABLES]


@dataclass
class LinearModel:
    """The residuals near one state, and the step that is found from them.

    Variable j changes the value in `variable_row[j]` of `variable_segment[j]`, by between `least`
    and `most`. The step is to be near `pull`. What is `held` stays at its bound, or at zero.
    """

    equations: int
    rows: int
    variables: int
    variable_row: Annotated[Integers, MAX_VARIABLES]
    variable_segment: Annotated[Integers, MAX_VARIABLES]
    residual: Annotated[Array, MAX_ROWS]
    jacobian: Annotated[Array, MAX_VARIABLES, MAX_ROWS]
    least: _Values
    most: _Values
    pull: _Values
    gradient: _Values
    held: Annotated[Flags, MAX_VARIABLES]
    row_held: Annotated[Flags, MAX_ROWS]
    step: _Values
    wish: _Values
    clamped: Annotated[Flags, MAX_VARIABLES]
    active: Annotated[Flags, MAX_ROWS]
    gram: Annotated[Array, MAX_ROWS, MAX_ROWS]
    multipliers: Annotated[Array, MAX_ROWS]


@kernel
def _factor(gram: Array, size: int, floor: float) -> bool:
    """L D L^T in the lower triangle, with 1 / D on the diagonal. False if a pivot met `floor`."""
    definite = True
    for i in range(size):
        pivot = gram[i, i]
        for j in range(i):
            value = gram[i, j]
            for k in range(j):
                value -= gram[k, i] * gram[j, k]
            gram[j, i] = value
            gram[i, j] = value * gram[j, j]
            pivot -= value * gram[i, j]
        definite = definite and pivot > floor
        gram[i, i] = 1.0 / max(pivot, floor)
    return definite


@inlined
def _add_outer(block: Block, a: Vector, b: Vector) -> Block:
    return along(block[0], b, a[0]), along(block[1], b, a[1]), along(block[2], b, a[2])


@kernel
def _sum_first_rows(model: LinearModel, with_clamped: bool) -> None:
    """J J^T for the first six rows, which nearly every step has, summed in registers."""
    upper = mixed = lower = (ORIGIN, ORIGIN, ORIGIN)
    for j in range(model.variables):
        if with_clamped or not model.clamped[j]:
            move, turn = vector_at(model.jacobian[j], 0), vector_at(model.jacobian[j], 3)
            upper, mixed = _add_outer(upper, move, move), _add_outer(mixed, turn, move)
            lower = _add_outer(lower, turn, turn)
    for a in range(3):
        put_vector(model.gram[a], 0, upper[a])
        put_vector(model.gram[a + 3], 0, mixed[a])
        put_vector(model.gram[a + 3], 3, lower[a])


@kernel
def _normal_equations(model: LinearModel) -> None:
    """J J^T over the free variables in `gram`, and the right-hand side in `multipliers`."""
    gram, result, rows = model.gram, model.multipliers, model.rows
    move, turn = ORIGIN, ORIGIN
    for j in range(model.variables):
        known = model.step[j] if model.clamped[j] else model.pull[j]
        move = along(move, vector_at(model.jacobian[j], 0), -known)
        turn = along(turn, vector_at(model.jacobian[j], 3), -known)
    put_vector(result, 0, subtract(move, vector_at(model.residual, 0)))
    put_vector(result, 3, subtract(turn, vector_at(model.residual, 3)))
    _sum_first_rows(model, False)
    for a in range(6, rows):
        result[a] = -model.residual[a]
        for j in range(model.variables):
            result[a] -= model.jacobian[j, a] * (
                model.step[j] if model.clamped[j] else model.pull[j]
            )
        for b in range(a + 1):
            gram[a, b] = 0.0
            for j in range(model.variables):
                gram[a, b] += (
                    0.0 if model.clamped[j] else model.jacobian[j, a] * model.jacobian[j, b]
                )


@kernel
def _solve_multipliers(model: LinearModel, damping: float) -> None:
    gram, result, rows = model.gram, model.multipliers, model.rows
    _normal_equations(model)
    for a in range(rows):
        if not model.active[a]:
            result[a] = 0.0
            for b in range(rows):
                gram[a, b] = gram[b, a] = 0.0
        gram[a, a] += damping
    _factor(gram, rows, 0.5 * damping)
    for a in range(rows):
        for b in range(a):
            result[a] -= gram[a, b] * result[b]
    for a in range(rows - 1, -1, -1):
        value = result[a] * gram[a, a]
        for b in range(a + 1, rows):
            value -= gram[b, a] * result[b]
        result[a] = value
    for a in range(rows, 6):
        result[a] = 0.0


@kernel
def _update_active_set(model: LinearModel) -> bool:
    """Go towards the new optimum as far as the first bound, and clamp that; if none is in the way,
    switch a row or free a bound. False once nothing changes."""
    blocking, share, idle, relief = -1, 1.0, -1, 1e-12
    move, turn = vector_at(model.multipliers, 0), vector_at(model.multipliers, 3)
    for j in range(model.variables):
        column = model.jacobian[j]
        wish = model.pull[j] + dot(vector_at(column, 0), move) + dot(vector_at(column, 3), turn)
        for a in range(6, model.rows):
            wish += model.jacobian[j, a] * model.multipliers[a]
        model.wish[j] = wish
        room = clip(wish, model.least[j], model.most[j]) - model.step[j]
        if model.clamped[j]:
            if abs(room) > relief:
                idle, relief = j, abs(room)
        elif abs(room) < share * abs(wish - model.step[j]):
            blocking, share = j, abs(room / (wish - model.step[j]))
    for j in range(model.variables):
        if not model.clamped[j]:
            goal = (
                model.wish[j]
                if j == blocking
                else model.step[j] + share * (model.wish[j] - model.step[j])
            )
            model.step[j] = clip(goal, model.least[j], model.most[j])
    if blocking >= 0:
        model.clamped[blocking] = True
        return True
    for a in range(model.equations, model.rows):
        value = model.residual[a]
        for j in range(model.variables):
            value += model.jacobian[j, a] * model.step[j]
        wanted = model.row_held[a] or (
            model.multipliers[a] > 0.0 if model.active[a] else value < 0.0
        )
        if wanted != model.active[a]:
            model.active[a] = wanted
            return True
    if idle >= 0:
        model.clamped[idle] = False
    return idle >= 0


@kernel
def bounded_step(model: LinearModel, damping: float, longest: float) -> float:
    """Minimise |step - pull|^2 + |residual + J step|^2 / damping inside the bounds.

    Rows past the goal's equations count only while negative. The step is then cut to `longest`,
    and its length returned.
    """
    for j in range(model.variables):
        model.step[j], model.clamped[j] = 0.0, model.held[j]
    for a in range(model.rows):
        model.active[a] = a < model.equations or model.row_held[a] or model.residual[a] < 0.0
    for _ in range(2 * model.variables + 4):
        _solve_multipliers(model, damping + FLOOR)
        if not _update_active_set(model):
            break
    square = 0.0
    for j in range(model.variables):
        square += model.step[j] * model.step[j]
    length = math.sqrt(square)
    if length > longest:
        for j in range(model.variables):
            model.step[j] *= longest / length
            model.clamped[j] = model.clamped[j] and model.step[j] == 0.0
    return min(length, longest)


@kernel
def is_singular(model: LinearModel) -> bool:
    """Whether the goal's Jacobian has less than full rank."""
    size = min(model.equations, model.variables)
    if model.variables >= model.equations:
        _sum_first_rows(model, True)
    for a in range(size):
        for b in range(a + 1 if model.variables < model.equations else 0):
            model.gram[a, b] = 0.0
            for k in range(model.equations):
                model.gram[a, b] += model.jacobian[a, k] * model.jacobian[b, k]
        model.gram[a, a] -= SINGULAR * SINGULAR
    return not _factor(model.gram, size, 1e-30)
