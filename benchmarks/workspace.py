"""The sampler beside plain NumPy, and the memory of a large dexterity map."""

import numpy as np

from benchmarks.draws import robot_named, uniform
from benchmarks.measure import Report, best_seconds, in_new_process
from benchmarks.reference import transforms
from pcc_ik_ros.api import dexterity_map, sample_workspace


def run(report: Report) -> None:
    robot, count = robot_named("needle"), report.size(200_000)
    plain, one, every = best_seconds(
        lambda: transforms(robot, uniform(robot, count, np.random.default_rng(0))),
        lambda: sample_workspace(robot, count, threads=1),
        lambda: sample_workspace(robot, count),
        repeats=9,
    )
    rows = [
        ["vectorised NumPy", plain * 1e3],
        ["pcc_ik_ros, 1 thread", one * 1e3],
        ["pcc_ik_ros, every core", every * 1e3],
    ]
    report.table(f"Sampling {count:,} poses of the needle, in float64", ["Sampler", "ms"], rows)
    report.at_least("Lead over NumPy", plain / every, 5)
    (dexterity,) = best_seconds(lambda: dexterity_map(robot, 10 * count, threads=1), repeats=9)
    report.at_most("Nanoseconds a sample on one thread", one * 1e9 / count, 30)
    report.at_most("The same for the dexterity map", dexterity * 1e8 / count, 43)
    samples = report.size(100_000_000)
    seconds, _, peak = in_new_process(
        "robot = robot_named('needle')", f"dexterity_map(robot, {samples})"
    )
    report.at_most(f"Peak MB for dexterity over {samples:,} samples, in {seconds:.0f} s", peak, 500)
