"""The command line on a long table, beside solving alone."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.draws import POSES, draw
from benchmarks.measure import Report, in_new_process


def run(report: Report) -> None:
    count = report.size(200_000)
    targets = draw(POSES["paper"], count)
    with tempfile.TemporaryDirectory() as folder:
        file = str(Path(folder, "targets.csv"))
        rows, header = np.hstack([targets.positions, targets.aims]), "x,y,z,qx,qy,qz,qw"
        np.savetxt(file, rows, "%.12g", ",", header=header, comments="")
        prepare = f"""
import contextlib, io
from pcc_ik_ros.cli.main import main
arm, table = Robot.from_yaml("arm"), read_targets({file!r})
solve_pose_batch(arm, table.positions[:9], table.aims[:9])"""
        words = ["solve-pose", "--robot", "arm", "--targets", file, "--output", file + ".csv"]
        alone = in_new_process(prepare, "solve_pose_batch(arm, table.positions, table.aims)")
        whole = in_new_process(
            prepare, f"with contextlib.redirect_stdout(io.StringIO()): main({words!r})"
        )
    report.table(
        f"A table of {count:,} poses, on every core",
        ["Work", "Seconds", "Added MB"],
        [
            [name, seconds, after - before]
            for name, (seconds, before, after) in (("solving", alone), ("with files", whole))
        ],
    )
    report.at_most("Reading, solving and writing, over solving", whole[0] / alone[0], 3)
