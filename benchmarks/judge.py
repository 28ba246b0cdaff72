"""Damped Newton from random starts, with a forward model and finite differences of its own.

It shares no code with the solvers, so it can judge whether they are complete. It takes robots whose
segments bend freely up to a limit, with a fixed base and fixed arcs.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.draws import Draw, uniform
from pcc_ik_ros.api import BatchResult
from pcc_ik_ros.model.arguments import Array

try:
    from numba import njit

    _fast: Callable[[Any], Any] = njit
except ImportError:
    _fast = lambda function: function  # noqa: E731

#: A solution is isolated if the Jacobian's least singular value is above this.
ISOLATED = 1e-3


@_fast
def residual(x: Array, model: Array, wanted: Array, out: Array) -> None:
    """The tip's three axes (or its bevel) and position, minus the wanted ones.

    `x` holds all bend vectors' x, then their y, then the last passive length if that varies.
    `model` holds arc lengths, passive lengths, tip length and bevel angle (negative for a pose).
    """
    count = len(model) // 2 - 1
    out[:] = 0.0
    out[2], out[3], out[7], out[11] = model[-2], 1.0, 1.0, 1.0
    if model[-1] >= 0:
        out[3], out[5], out[7], out[11] = math.sin(model[-1]), math.cos(model[-1]), 0.0, 0.0
    for i in range(count - 1, -1, -1):
        theta = math.sqrt(x[i] ** 2 + x[count + i] ** 2) + 1e-100
        c, s = x[i] / theta, x[count + i] / theta
        sine, versine = math.sin(theta), 2 * math.sin(theta / 2) ** 2
        for k in range(0, 12, 3):
            inward = c * out[k] + s * out[k + 1]
            change = sine * out[k + 2] - versine * inward
            out[k], out[k + 1] = out[k] + c * change, out[k + 1] + s * change
            out[k + 2] -= versine * out[k + 2] + sine * inward
        out[0] += model[i] * c * versine / theta
        out[1] += model[i] * s * versine / theta
        free = i == count - 1 and len(x) > 2 * count
        out[2] += model[i] * sine / theta + (x[-1] if free else model[count + i])
    out -= wanted


@_fast
def newton(x: Array, model: Array, wanted: Array, steps: int, jacobian: Array) -> float:
    """Improve `x` in place, and return the error. The damping shrinks with the error."""
    here, there = np.empty(12), np.empty(12)
    for _ in range(steps):
        residual(x, model, wanted, here)
        error = math.sqrt(np.sum(here * here))
        for j in range(len(x)):
            x[j] += 1e-7
            residual(x, model, wanted, there)
            x[j] -= 1e-7
            jacobian[j] = (there - here) / 1e-7
        if error < 1e-12:
            break
        x -= np.linalg.solve(
            jacobian @ jacobian.T + (0.02 * error**2 + 1e-14) * np.eye(len(x)), jacobian @ here
        )
    return error


class Judge:
    """Lengths are scaled so that the robot is 3 long, as the paper's is."""

    def __init__(self, draw: Draw) -> None:
        robot, self._draw = draw.robot, draw
        self._scale, self._passive = 3 / robot.length, robot.segments[-1].passive_length
        lengths = [s.length.low for s in robot.segments] + [
            s.passive_length.low for s in robot.segments
        ]
        bevel = robot.bevel_angle if draw.goal == "contact" else -1.0
        self.model = np.append(self._scale * np.array([*lengths, robot.tip_length]), bevel)
        self.wanted = np.zeros((len(draw), 12))
        self.wanted[:, :3] = self._scale * draw.positions
        axes = (
            draw.aims
            if draw.goal == "contact"
            else draw.tips[:, :3, :3].transpose(0, 2, 1).reshape(-1, 9)
        )
        self.wanted[:, 3 : 3 + axes.shape[1]] = axes

    def starts(self, count: int, rng: np.random.Generator) -> Array:
        shapes = uniform(self._draw.robot, count, rng)
        extra = self._scale * shapes.passive_length[:, -1:]
        return np.hstack([shapes.bends, extra]) if self._passive.varies else shapes.bends

    def allows(self, x: Array) -> bool:
        segments = self._draw.robot.segments
        theta = np.hypot(x[: len(segments)], x[len(segments) : 2 * len(segments)])
        passive = (
            not self._passive.varies
            or self._passive.low <= x[-1] / self._scale <= self._passive.high
        )
        return bool(passive and (theta <= [segment.theta.high for segment in segments]).all())

    def solutions(self, k: int, starts: int, rng: np.random.Generator) -> list[Array]:
        """Bend vectors of the distinct, isolated, allowed solutions that the starts find."""
        found: list[Array] = []
        size = 2 * len(self._draw.robot.segments)
        for x in self.starts(starts, rng):
            jacobian = np.empty((len(x), 12))
            if newton(x, self.model, self.wanted[k], 40, jacobian) > 1e-12 or not self.allows(x):
                continue
            new = all(np.abs(x[:size] - known).max() > 1e-5 for known in found)
            if new and np.linalg.svd(jacobian, compute_uv=False)[-1] > ISOLATED:
                found.append(x[:size])
        return found


def share_found(known: list[list[Array]], answers: list[Any]) -> tuple[int, int]:
    """Of the judge's solutions for each target: how many are among the answers, and of how many."""
    hits = [
        any(np.abs(solution - answer).max() < 1e-5 for answer in given)
        for solutions, given in zip(known, answers, strict=True)
        for solution in solutions
    ]
    return sum(hits), len(hits)


def judged(draw: Draw, starts: int) -> list[list[Array]]:
    judge, rng = Judge(draw), np.random.default_rng(1)
    return [judge.solutions(k, starts, rng) for k in range(len(draw))]


def bends_by_target(batch: BatchResult) -> list[Array]:
    bends = np.hstack([batch.theta * np.cos(batch.phi), batch.theta * np.sin(batch.phi)])
    return np.split(bends, batch.offsets[1:-1])
