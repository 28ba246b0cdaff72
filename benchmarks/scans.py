"""Solving beside large meshes and clouds, building them, and their clearances by trimesh."""

from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks import execution
from benchmarks.draws import POSES, draw
from benchmarks.measure import Report, best_seconds, side_by_side
from benchmarks.organs import organ
from benchmarks.reference import Shapes
from pcc_ik_ros import api

_PLACE = np.array([1.1, 0.3, 1.2])


def _maker(kind: str, size: int) -> Callable[[], api.Obstacle]:
    vertices, faces = organ(size * (2 if kind == "cloud" else 1), 0.45)
    if kind == "cloud":
        return partial(
            api.PointCloud, np.random.default_rng(0).permutation(vertices + _PLACE), 0.01
        )
    return partial(api.Mesh, vertices, faces, position=_PLACE)


def run(report: Report) -> None:
    targets, rows = draw(POSES["paper"], report.size(2000), 1), list[list[object]]()
    for kind in ("mesh", "cloud"):
        makers = [_maker(kind, size) for size in (100_000, 1_000_000)]
        building = best_seconds(*makers, repeats=2)
        scenes = [api.ObstacleSet(one) for one in ([], [makers[0]()], [makers[1]()])]
        free, small, large = side_by_side(
            len(targets), *(partial(targets.solve, obstacles=one) for one in scenes)
        )
        rows.append([kind, free.median, small.median, large.median, *building])
        report.at_most(f"Beside a {kind}, over free space", small.median / free.median, 4)
        report.at_most(
            f"Beside a {kind} ten times the size, over that", large.median / small.median, 1.5
        )
        report.at_most(
            f"Building that {kind}, over ten of the smaller", building[1] / building[0] / 10, 1.6
        )
        found, errors = [one for result in small.outcomes[:200] for one in result.solutions], []
        for one in found:
            points = execution.body_of(targets.robot, Shapes.of(one.configuration), 1000).points
            errors.append(execution.distances(scenes[1][0], points).min() - one.clearance)
        report.at_most(
            f"Largest error of {len(found)} clearances, in m", float(np.abs(errors).max()), 1e-4
        )
    header = [
        "Obstacle",
        "Free space, µs",
        "100,000, µs",
        "A million, µs",
        "Building 100,000, s",
        "A million, s",
    ]
    report.table("All solutions of a pose beside a scan: medians", header, rows)
    (seconds,) = best_seconds(_maker("cloud", 300_000))
    report.at_most("Seconds to build a cloud of 300,000 points", seconds, 0.3)
