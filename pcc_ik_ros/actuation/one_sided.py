"""Minimises a quadratic plus one-sided squares: tendons that only pull, limits that only push."""

import math
from typing import NamedTuple

import numpy as np

from pcc_ik_ros.compiled.compiler import kernel
from pcc_ik_ros.model.arguments import Array


class OneSided(NamedTuple):
    """½ x·curvature x - slope·x + ½ Σ max(0, bounds - rows x)²; the rest is room to work in."""

    curvature: Array
    slope: Array
    rows: Array
    bounds: Array
    factor: Array
    step: Array
    shortfalls: Array
    gains: Array

    @classmethod
    def of_size(cls, size: int, rows: int) -> "OneSided":
        square, few, many = (size, size), (size,), (rows,)
        return cls(*map(np.zeros, (square, few, (rows, size), many, square, few, many, many)))


@kernel
def inner(a: Array, b: Array) -> float:
    total = 0.0
    for k in range(len(b)):
        total += a[k] * b[k]
    return total


@kernel
def _solve(matrix: Array, vector: Array) -> None:
    """By Cholesky, in place, from the lower triangle."""
    size = len(vector)
    for i in range(size):
        for j in range(i):
            matrix[i, j] = (matrix[i, j] - inner(matrix[i], matrix[j, :j])) / matrix[j, j]
        pivot = matrix[i, i] - inner(matrix[i], matrix[i, :i])
        matrix[i, i] = math.sqrt(max(pivot, 1e-15 * matrix[i, i]))
        vector[i] = (vector[i] - inner(matrix[i], vector[:i])) / matrix[i, i]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            vector[i] -= matrix[j, i] * vector[j]
        vector[i] /= matrix[i, i]


@kernel
def _newton_step(problem: OneSided, count: int, x: Array) -> None:
    factor, step = problem.factor, problem.step
    for i in range(len(x)):
        step[i] = problem.slope[i] - inner(problem.curvature[i], x)
        for j in range(i + 1):
            factor[i, j] = problem.curvature[i, j]
    for k in range(count):
        row = problem.rows[k]
        shortfall = problem.shortfalls[k] = problem.bounds[k] - inner(row, x)
        for i in range(len(x) if shortfall > 0.0 else 0):
            step[i] += row[i] * shortfall
            for j in range(i + 1):
                factor[i, j] += row[i] * row[j]
    _solve(factor, step)


@kernel
def _best_share(problem: OneSided, count: int, x: Array) -> tuple[float, bool]:
    """How much of the step is best, and whether no row begins or ends to count along it."""
    step, bow, fall, is_plain = problem.step, 0.0, 0.0, True
    for k in range(count):
        gain = problem.gains[k] = inner(problem.rows[k], step)
        is_plain &= (problem.shortfalls[k] > 0.0) == (problem.shortfalls[k] > gain)
    if is_plain:
        return 1.0, True
    for i in range(len(x)):
        bow += step[i] * inner(problem.curvature[i], step)
        fall += step[i] * (problem.slope[i] - inner(problem.curvature[i], x))
    low, high, share = 0.0, math.inf, 1.0
    for _ in range(30):
        # The slope along the step is piecewise linear, and rises.
        rise, drop = bow, fall
        for k in range(count):
            if problem.shortfalls[k] > share * problem.gains[k]:
                rise += problem.gains[k] * problem.gains[k]
                drop += problem.gains[k] * problem.shortfalls[k]
        root = drop / rise
        if not abs(root - share) > 1e-9 * share:
            break
        low, high = (share, high) if root > share else (low, share)
        share = root if low < root < high else 0.5 * (low + high)
    return share, False


@kernel
def minimise(problem: OneSided, count: int, x: Array) -> None:
    """Move `x` to the minimum, counting the first `count` rows. The curvature must be definite."""
    for _ in range(40):
        _newton_step(problem, count, x)
        share, is_last = _best_share(problem, count, x)
        for i in range(len(x)):
            x[i] += share * problem.step[i]
        if is_last or inner(problem.step, problem.step) <= 1e-26 * inner(x, x):
            return
