"""The general solver's time to a first solution, beside SciPy's least squares with restarts."""

import numpy as np
from scipy.optimize import least_squares

from benchmarks.draws import GENERAL, POSES, Draw, draw
from benchmarks.measure import Report, percent, side_by_side
from benchmarks.reference import Shapes, pointers, transforms
from pcc_ik_ros.model.arguments import Array

_RESTARTS = 30


class Baseline:
    """Bounded least squares on theta, phi and the lengths, with all finite differences in one
    vectorised call of the plain forward model."""

    def __init__(self, targets: Draw) -> None:
        self._targets, self._rng, segments = (
            targets,
            np.random.default_rng(0),
            targets.robot.segments,
        )
        limits = [one.theta for one in segments] + [
            (0.0, 0.0) if one.locked else (-7.0, 14.0) for one in segments
        ]
        limits += [one.length for one in segments] + [one.passive_length for one in segments]
        self._low, self._high = np.array([*limits, targets.robot.feed]).T
        self._free = self._high > self._low

    def _features(self, tips: Array) -> Array:
        robot, goal = self._targets.robot, self._targets.goal
        aim = tips[:, :3, :2].reshape(-1, 6) if goal == "pose" else pointers(robot, goal, tips)
        return np.hstack([tips[:, :3, 3] / robot.length, aim[:, : 0 if goal == "position" else 6]])

    def _at(self, points: Array) -> Array:
        robot, values = self._targets.robot, np.tile(self._low, (len(points), 1))
        values[:, self._free] = points
        theta, phi, length, passive = np.split(values[:, :-1], 4, axis=1)
        for i, segment in enumerate(robot.segments):
            if segment.locked:
                phi[:, i] = phi[:, i - 1] + segment.phi_offset
        return self._features(transforms(robot, Shapes(theta, phi, length, passive, values[:, -1])))

    def _jacobian(self, x: Array) -> Array:
        values = self._at(np.vstack([x, x + 1e-8 * np.eye(len(x))]))
        return (values[1:] - values[0]).T / 1e-8

    def solve(self, k: int) -> bool:
        wanted = self._features(self._targets.tips[k : k + 1])[0]
        bounds = self._low[self._free], self._high[self._free]
        for _ in range(_RESTARTS):
            fit = least_squares(
                lambda x: self._at(x[np.newaxis])[0] - wanted,
                self._rng.uniform(*bounds),
                self._jacobian,
                bounds,
                x_scale="jac",
                xtol=1e-14,
                gtol=1e-14,
                ftol=1e-6,
                max_nfev=100,
            )
            if np.abs(fit.fun).max() < 1e-9:
                return True
        return False


def run(report: Report) -> None:
    rows, paper = list[list[object]](), draw(POSES["paper"], report.size(1000))
    figures = np.array(
        [
            _pair(report, name, draw(family, len(paper), 1), paper, rows)
            for name, family in GENERAL.items()
        ]
    )
    header = [
        "Robot and goal",
        "Solved",
        "Median µs",
        "Over 3-section median",
        "SciPy solved",
        "SciPy median over ours",
    ]
    report.table(f"General solver: first solution of {len(paper):,} targets", header, rows)
    report.at_least("Least share solved, %", figures[:, 0].min(), 99.8)
    # An eighth of the pose peer's time, since the 3-section solver is to take a fortieth.
    report.at_most("Largest median over the 3-section solver's", figures[:, 1].max(), 5)
    report.at_least("Least lead over SciPy", figures[:, 2].min(), 50)


def _pair(
    report: Report, name: str, targets: Draw, paper: Draw, rows: list[list[object]]
) -> list[float]:
    solved = targets.solved(targets.solve_all(max_solutions=1))
    ours, three = side_by_side(
        len(targets), lambda k: targets.solve(k, max_solutions=1), paper.solve
    )
    again, scipy = side_by_side(
        report.size(100), lambda k: targets.solve(k, max_solutions=1), Baseline(targets).solve
    )
    ratio, lead = ours.median / three.median, scipy.median / again.median
    theirs = percent(sum(scipy.outcomes), len(scipy.outcomes))
    rows.append([name, percent(solved.sum(), len(solved)), ours.median, ratio, theirs, lead])
    return [100 * solved.mean(), ratio, lead]
