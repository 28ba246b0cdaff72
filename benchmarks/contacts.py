"""Two segments with a bevel tip: every family, completeness, and speed."""

from typing import Any

import numpy as np

from benchmarks.draws import CONTACTS, Draw, draw
from benchmarks.judge import bends_by_target, judged, share_found
from benchmarks.measure import Report, Timed, best_seconds, percent, side_by_side
from benchmarks.reference import Shapes, errors, transforms, within_limits


def run(report: Report) -> None:
    rows, shares, tails, beside = [], [], [], list[list[Any]]()
    for name, family in CONTACTS.items():
        targets, few = draw(family, report.size(20_000), 1), draw(family, report.size(2000), 2)
        solved, peer = targets.solved(targets.solve_all()), None
        if name in ("fixed_base", "feed"):
            peer = report.peer(few.robot, "contact")
        ours, batch, theirs = _times(few, peer)
        rows.append([name, percent(solved.sum(), len(solved)), ours.median, ours.p99, batch])
        shares.append(100 * solved.mean())
        tails.append(ours.p99 / ours.median)
        if theirs:
            beside.append(
                [
                    name,
                    _peer_solved(few, peer, theirs),
                    theirs.median,
                    ours.median / theirs.median,
                    batch / theirs.median,
                ]
            )
    header = ["Family", f"Solved, of {len(targets):,}", "Median µs", "p99 µs", "Batch µs, 1 thread"]
    report.table("Contact families; times are for one solution", header, rows)
    report.at_least("Least share solved, %", min(shares), 99.9)
    report.at_most("Largest p99 over median", max(tails), 10)
    fixed = draw(CONTACTS["fixed_base"], report.size(2000), 3)
    found, known = share_found(judged(fixed, 100), bends_by_target(fixed.solve_all()))
    report.at_least(f"Recall with a fixed base, % of {known:,}", 100 * found / known, 99.9)
    if beside:
        header = [
            "Family",
            "Solved to 1 µm",
            "Median µs",
            "Our median over it",
            "Our batch over it",
        ]
        report.table("The contact peer", header, beside)
        report.at_most("Our median over the peer's", max(row[3] for row in beside), 1.5)
        report.at_most("Our batch over the peer's median", max(row[4] for row in beside), 1)


def _times(targets: Draw, peer: Any) -> tuple[Timed, float, Timed | None]:
    points, normals = list(targets.positions), list(targets.aims)
    calls = [lambda k: targets.solve(k, max_solutions=1)]
    if peer:
        calls.append(lambda k: peer.solve(points[k], normals[k]))
    timings = side_by_side(len(targets), *calls)
    (batch,) = best_seconds(lambda: targets.solve_all(threads=1, max_solutions=1), repeats=3)
    return timings[0], batch * 1e6 / len(targets), timings[1] if peer else None


def _peer_solved(targets: Draw, peer: Any, timed: Timed) -> str:
    robot, hits = targets.robot, np.zeros(len(targets), bool)
    for k, outcome in enumerate(timed.outcomes):
        for shapes in map(Shapes.of, peer.decode(outcome)):
            position, angle = errors(
                robot, "contact", transforms(robot, shapes), targets.tips[k : k + 1]
            )
            close = position[0] * robot.length <= 1e-6 and angle[0] <= robot.orientation_tolerance
            hits[k] |= close and within_limits(robot, shapes, 1e-6)[0]
    return percent(hits.sum(), len(hits))
