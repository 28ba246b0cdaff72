"""Planning beside solving, Table II of Qiu et al. (RSS 2023), and growth with a path's length."""

import tracemalloc
from functools import partial
from itertools import product

import numpy as np

from benchmarks.draws import POSES, Draw, draw, robot_named
from benchmarks.measure import Report, best_seconds, percent, side_by_side
from benchmarks.reference import Shapes
from pcc_ik_ros import api
from pcc_ik_ros.model.arguments import Array

_RADIUS = 0.2
#: The paper gives the spacing but not the origin. This one keeps the base free.
LATTICE = np.array(
    list(product(np.arange(-2.8, 2.9, 0.8), np.arange(-2.8, 2.9, 0.8), np.arange(-2.5, 3, 1.0)))
)


def run(report: Report) -> None:
    _planning(report)
    _table_two(report)
    _growth(report)


def _growth(report: Report) -> None:
    paths, rows = [sweep("arm", "pose", count) for count in (1000, 10_000)], []
    for path, seconds in zip(
        paths, best_seconds(*(partial(plan, path) for path in paths)), strict=True
    ):
        tracemalloc.start()
        plan(path)
        rows.append(
            [len(path), seconds * 1e6 / len(path), tracemalloc.get_traced_memory()[1] / len(path)]
        )
        tracemalloc.stop()
    report.table("Growth with the path's length", ["Points", "µs a point", "Bytes a point"], rows)
    report.at_most(
        "Growth of time or memory a point", max(rows[1][k] / rows[0][k] for k in (1, 2)), 1.3
    )


def sweep(name: str, goal: str, count: int) -> Draw:
    """The tips of a smooth motion."""
    robot, at = robot_named(name), np.linspace(0, 1, count)[:, np.newaxis]
    order = np.arange(len(robot.segments))
    lengths = np.array([(one.length.low, np.mean(one.passive_length)) for one in robot.segments])
    arcs, passive = (np.tile(column, (count, 1)) for column in np.transpose(lengths))
    feed = np.full(count, np.mean(robot.feed))
    return Draw(
        robot, goal, Shapes(0.9 + 0.3 * np.sin(3 * at + order), order + 2 * at, arcs, passive, feed)
    )


def plan(path: Draw) -> api.Plan:
    if path.goal == "contact":
        return api.plan_path(path.robot, path.positions, normals=path.aims)
    return api.plan_path(path.robot, path.positions, path.aims, goal=path.goal)


def _one_by_one(path: Draw) -> list[api.Result]:
    return [path.solve(k) for k in range(len(path))]


def _planning(report: Report) -> None:
    rows, ratios = [], []
    for (name, goal), count in product(
        (("arm", "pose"), ("needle", "contact"), ("tendon_arm", "pose")), (30, 1000)
    ):
        path = sweep(name, goal, count)
        planning, solving = best_seconds(partial(plan, path), partial(_one_by_one, path))
        ratios.append(planning / solving)
        rows.append([f"{name}, {goal}", count, plan(path).status.name, planning * 1e3, ratios[-1]])
    report.table(
        "Planning", ["Robot and goal", "Points", "Status", "ms", "Over solving one by one"], rows
    )
    report.at_most("Largest planning time over solving", max(ratios), 2.5)


def _gap(robot: api.Robot, shape: api.Configuration) -> float:
    """Clearance by dense sampling; each point's nearest centre follows from rounding."""
    points: Array = api.forward_kinematics(robot, shape, 400).backbone - LATTICE[0]
    spacing = np.array([0.8, 0.8, 1.0])
    return float(
        np.linalg.norm(points - np.round(points / spacing) * spacing, axis=1).min() - _RADIUS
    )


def _table_two(report: Report) -> None:
    count, robot = report.size(2000), robot_named("arm")
    sources = draw(POSES["paper"], 20 * count, seed=6).sources
    free = (k for k in range(20 * count) if _gap(robot, sources.configuration(k)) > 1e-4)
    targets = Draw(robot, "pose", sources.at([next(free) for _ in range(count)]))
    lattice = api.ObstacleSet(api.Sphere(centre, _RADIUS) for centre in LATTICE)
    plain, among = side_by_side(count, targets.solve, partial(targets.solve, obstacles=lattice))
    clear = [
        all(_gap(robot, one.configuration) > -1e-8 for one in result.solutions)
        for result in among.outcomes
    ]
    solved = targets.solved(targets.solve_all(obstacles=lattice)) & clear
    rows = [
        [
            "free space",
            percent(targets.solved(targets.solve_all()).sum(), count),
            plain.median,
            plain.p99,
        ],
        [f"{len(lattice)} spheres", percent(solved.sum(), count), among.median, among.p99],
    ]
    report.table(
        f"Table II: {count:,} collision-free sources",
        ["Scene", "Solved", "Median µs", "p99 µs"],
        rows,
    )
    report.at_least("Solved among obstacles, %", 100 * solved.mean(), 100)
    report.at_most("Median over free space", among.median / plain.median, 2)
