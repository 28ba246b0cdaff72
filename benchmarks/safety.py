"""Plans in generated scenes, each run by the independent judge; and what self-collision costs."""

import multiprocessing
from collections import Counter

import numpy as np

from benchmarks.draws import POSES, draw, robot_named
from benchmarks.measure import Report, percent, side_by_side
from benchmarks.scenes import KINDS
from pcc_ik_ros import api

_COUNTS = {"smooth": 9000, "sparse": 12_000, "surface": 2500}


def outcome(kind: str, seed: int) -> tuple[bool, list[str]]:
    """Whether the plan is complete, and what goes wrong in running it, or its usable part."""
    case = KINDS[kind](np.random.default_rng([list(KINDS).index(kind), seed]))
    plan = case.plan()
    return plan.status == api.Status.OK, case.faults(plan) if len(plan.times) else []


def run(report: Report) -> None:
    rows, planned, wrong = [], Counter[str](), 0
    with multiprocessing.get_context("spawn").Pool() as pool:
        for kind, count in _COUNTS.items():
            results = pool.starmap(outcome, [(kind, k) for k in range(report.size(count))], 20)
            planned[kind] = sum(complete for complete, _ in results)
            unsafe = [f"{kind} {k}: {found}" for k, (_, found) in enumerate(results) if found]
            wrong += len(unsafe)
            print("".join(line + "\n" for line in unsafe[:10]), end="")
            rows.append(
                [kind, f"{len(results):,}", percent(planned[kind], len(results)), len(unsafe)]
            )
    report.table("Plans as a controller runs them", ["Paths", "Count", "OK", "Unsafe"], rows)
    report.at_least("OK plans that were run", planned.total(), report.size(20_000))
    report.at_most("Unsafe plans", wrong, 0)
    share = 100 * planned["smooth"] / report.size(_COUNTS["smooth"])
    report.at_least("Smooth free motions that are planned, %", share, 99)
    _self_collision(report)


def _self_collision(report: Report) -> None:
    radii = {f"segments.section{k}.radius": 0.08 for k in "123"}
    thick = robot_named("arm").with_parameters(radii)
    robots = thick, thick.with_parameters({"collision.self": False})
    on, off = (draw(POSES["paper"], report.size(20_000), 7, robot) for robot in robots)
    checked, unchecked = side_by_side(len(on), on.solve, off.solve)
    report.at_most(
        "Median of a pose with the body checked against itself, over without",
        checked.median / unchecked.median,
        1.1,
    )
