"""One step of bounded least squares, by an active set on the rows' multipliers."""

import math

from pcc_ik_ros.kinematics.algebra import ORIGIN, Vector, along, clip, put_vector, vector_at
from pcc_ik_ros.kinematics.compiler import Struct, inlined, kernel
from pcc_ik_ros.model.arguments import Array

Block = tuple[Vector, Vector, Vector]

#: Normal equations carry no information below this, so it is the least damping.
FLOOR = 1e-13
#: A Jacobian (positions in robot lengths) with a singular value below this has lost rank.
SINGULAR = 1e-4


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
def _normal_equations(work: Struct) -> None:
    """J J^T over the free variables in `gram`, and the right-hand side in `multipliers`."""
    gram, result, rows = work.gram, work.multipliers, work.rows
    for a in range(rows):
        result[a] = -work.residual[a]
        for j in range(work.variables):
            result[a] -= work.jacobian[j, a] * (work.step[j] if work.clamped[j] else work.pull[j])
    # The first six rows, which nearly every step has, are summed in registers.
    upper = mixed = lower = (ORIGIN, ORIGIN, ORIGIN)
    for j in range(work.variables):
        if not work.clamped[j]:
            move, turn = vector_at(work.jacobian[j], 0), vector_at(work.jacobian[j], 3)
            upper, mixed = _add_outer(upper, move, move), _add_outer(mixed, turn, move)
            lower = _add_outer(lower, turn, turn)
    for a in range(3):
        put_vector(gram[a], 0, upper[a])
        put_vector(gram[a + 3], 0, mixed[a])
        put_vector(gram[a + 3], 3, lower[a])
    for a in range(6, rows):
        for b in range(a + 1):
            gram[a, b] = 0.0
            for j in range(work.variables):
                gram[a, b] += 0.0 if work.clamped[j] else work.jacobian[j, a] * work.jacobian[j, b]


@kernel
def _solve_multipliers(work: Struct, damping: float) -> None:
    gram, result, rows = work.gram, work.multipliers, work.rows
    _normal_equations(work)
    for a in range(rows):
        if not work.active[a]:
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


@kernel
def _update_active_set(work: Struct) -> bool:
    """Go towards the new optimum as far as the first bound, and clamp that; if none is in the way,
    switch a row or free a bound. False once nothing changes."""
    blocking, share, idle, relief = -1, 1.0, -1, 1e-12
    for j in range(work.variables):
        wish = work.pull[j]
        for a in range(work.rows):
            wish += work.jacobian[j, a] * work.multipliers[a]
        work.wish[j] = wish
        room = clip(wish, work.least[j], work.most[j]) - work.step[j]
        if work.clamped[j]:
            if abs(room) > relief:
                idle, relief = j, abs(room)
        elif abs(room) < share * abs(wish - work.step[j]):
            blocking, share = j, abs(room / (wish - work.step[j]))
    for j in range(work.variables):
        if not work.clamped[j]:
            goal = (
                work.wish[j]
                if j == blocking
                else work.step[j] + share * (work.wish[j] - work.step[j])
            )
            work.step[j] = clip(goal, work.least[j], work.most[j])
    if blocking >= 0:
        work.clamped[blocking] = True
        return True
    for a in range(work.equations, work.rows):
        value = work.residual[a]
        for j in range(work.variables):
            value += work.jacobian[j, a] * work.step[j]
        wanted = work.row_held[a] or (work.multipliers[a] > 0.0 if work.active[a] else value < 0.0)
        if wanted != work.active[a]:
            work.active[a] = wanted
            return True
    if idle >= 0:
        work.clamped[idle] = False
    return idle >= 0


@kernel
def bounded_step(work: Struct, damping: float, longest: float) -> float:
    """Minimise |step - pull|^2 + |residual + J step|^2 / damping inside the bounds.

    Rows past the goal's equations count only while negative. The step is then cut to `longest`,
    and its length returned.
    """
    for j in range(work.variables):
        work.step[j], work.clamped[j] = 0.0, work.held[j]
    for a in range(work.rows):
        work.active[a] = a < work.equations or work.row_held[a] or work.residual[a] < 0.0
    for _ in range(2 * work.variables + 4):
        _solve_multipliers(work, damping + FLOOR)
        if not _update_active_set(work):
            break
    square = 0.0
    for j in range(work.variables):
        square += work.step[j] * work.step[j]
    length = math.sqrt(square)
    if length > longest:
        for j in range(work.variables):
            work.step[j] *= longest / length
            work.clamped[j] = work.clamped[j] and work.step[j] == 0.0
    return min(length, longest)


@kernel
def is_singular(work: Struct) -> bool:
    """Whether the goal's Jacobian has less than full rank."""
    size, wide = min(work.equations, work.variables), work.variables >= work.equations
    for a in range(size):
        for b in range(a + 1):
            total = 0.0
            for k in range(max(work.equations, work.variables)):
                if wide:
                    total += work.jacobian[k, a] * work.jacobian[k, b]
                else:
                    total += work.jacobian[a, k] * work.jacobian[b, k]
            work.gram[a, b] = total - (SINGULAR * SINGULAR if a == b else 0.0)
    return not _factor(work.gram, size, 1e-30)
