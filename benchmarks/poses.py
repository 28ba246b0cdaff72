"""Three sections: Table I of Qiu et al. (RSS 2023), every family, and batches."""

from typing import Any

import numpy as np
from scipy.optimize import least_squares

from benchmarks.draws import POSES, Draw, draw, robot_named
from benchmarks.judge import Judge, bends_by_target, judged, newton, residual, share_found
from benchmarks.measure import Report, best_seconds, in_new_process, percent, side_by_side
from benchmarks.reference import Shapes
from pcc_ik_ros.model.arguments import Array

#: The judge's random starts for each target.
STARTS = 200


def run(report: Report) -> None:
    _table_one(report, draw(POSES["paper"], report.size(2000), seed=1))
    _families(report)
    _batches(report)


def _table_one(report: Report, targets: Draw) -> None:
    judge, rng, count = Judge(targets), np.random.default_rng(2), len(targets)
    starts = judge.starts(10 * count, rng).reshape(count, 10, -1)

    def by_newton(k: int, tries: int) -> list[Array]:
        ends = starts[k, :tries].copy()
        return [
            x for x in ends if newton(x, judge.model, judge.wanted[k], 40, np.empty((6, 12))) < 1e-9
        ]

    def by_scipy(k: int) -> list[Array]:
        def misses(x: Array) -> Array:
            residual(x, judge.model, judge.wanted[k], out := np.empty(12))
            return out

        fit = least_squares(misses, starts[k, 0], method="lm", xtol=1e-14, ftol=1e-14)
        return [fit.x] if fit.cost < 1e-18 else []

    def same(found: Any) -> Any:
        return found

    methods: dict[str, Any] = {
        "pcc_ik_ros, all solutions": (
            lambda k: [one.configuration for one in targets.solve(k).solutions],
            lambda shapes: [Shapes.of(one).bends[0] for one in shapes],
        ),
        "Newton, 1 random start": (lambda k: by_newton(k, 1), same),
        "Newton, 10 random starts": (lambda k: by_newton(k, 10), same),
        "SciPy least_squares, 1 random start": (by_scipy, same),
    }
    if peer := report.peer(targets.robot, "pose"):
        methods["peer"] = (
            lambda k: peer.solve(targets.positions[k], targets.aims[k]),
            lambda raw: [Shapes.of(one).bends[0] for one in peer.decode(raw)],
        )
    timings = side_by_side(count, *(call for call, _ in methods.values()))
    known, rows = judged(targets, STARTS), []
    for (name, (_, decode)), timed in zip(methods.items(), timings, strict=True):
        answers = [[x for x in decode(outcome) if judge.allows(x)] for outcome in timed.outcomes]
        success, recall = (
            percent(sum(map(bool, answers)), count),
            percent(*share_found(known, answers)),
        )
        rows.append([name, success, recall, timed.median, timed.p99])
    header = ["Method", "Solved within limits", "Recall", "Median µs", "p99 µs"]
    report.table(f"Table I: {count:,} random poses", header, rows)
    report.at_most("p99 over median", timings[0].p99 / timings[0].median, 5)
    if peer:
        report.at_least("Peer's median over ours", timings[-1].median / timings[0].median, 10)


def _families(report: Report) -> None:
    rows, shares = [], []
    for name, family in POSES.items():
        # A source that passes through itself would rightly be refused.
        robot = robot_named(family.robot).with_parameters({"collision.self": False})
        targets = draw(family, report.size(10_000), 3, robot)
        few = draw(family, report.size(300), 4, robot)
        solved = targets.solved(targets.solve_all())
        found, known = share_found(judged(few, STARTS), bends_by_target(few.solve_all()))
        (timed,) = side_by_side(len(few), few.solve)
        rows.append([name, percent(solved.sum(), len(solved)), f"{found} of {known}", timed.median])
        shares.append((solved.mean(), found / known if known else 1.0))
    header = [
        "Family",
        f"Solved, of {len(targets):,}",
        f"Judge's solutions, {len(few)} targets",
        "Median µs",
    ]
    report.table("Pose families", header, rows)
    solved_share, recall = 100 * np.min(shares, axis=0)
    report.at_least("Least share solved, %", solved_share, 100)
    report.at_least("Least recall, %", recall, 99)


def _batches(report: Report) -> None:
    targets, rows = draw(POSES["paper"], report.size(50_000), seed=5), []
    one, two = best_seconds(
        lambda: targets.solve_all(threads=1), lambda: targets.solve_all(threads=2)
    )
    for count in (report.size(100_000), report.size(1_000_000)):
        prepare = f"targets = draw(POSES['paper'], {count}); targets.solve(0)"
        seconds, before, after = in_new_process(prepare, "targets.solve_all()")
        rows.append([f"{count:,}", seconds * 1e6 / count, (after - before) * 2**20 / count])
    report.table("Pose batches, on every core", ["Targets", "µs a target", "Bytes a target"], rows)
    report.at_least("Speed-up on two threads", one / two, 1.7)
    growth = np.divide(np.array(rows)[1, 1:].astype(float), np.array(rows)[0, 1:].astype(float))
    report.at_most("Growth of time or memory a target", growth.max(), 1.3)
