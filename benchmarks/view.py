"""The browser view: from a dragged target to its new scene, on the server's side."""

import importlib.util
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from benchmarks.draws import robot_named
from benchmarks.measure import Report, side_by_side

if TYPE_CHECKING:
    from pcc_ik_ros.viewer.view import View


def _drag(view: "View", home: np.ndarray, step: int) -> None:
    view.handle.position = home + 0.25 * np.sin(step / np.array([17, 23, 31]))
    view.act("drag")


def run(report: Report) -> None:
    if importlib.util.find_spec("viser") is None:
        print("- The view is not measured: viser is missing.")
        return
    from pcc_ik_ros.viewer.server import open_server
    from pcc_ik_ros.viewer.view import View

    rows, slowest = [], 0.0
    for name in ("arm", "needle", "tendon_arm", "catheter"):
        view = View(server := open_server("127.0.0.1", 0), robot_named(name))
        (timed,) = side_by_side(report.size(500), partial(_drag, view, view.handle.position.copy()))
        server.stop()
        rows.append([name, timed.median / 1e3, timed.p99 / 1e3])
        slowest = max(slowest, timed.p99)
    report.table("Dragging, in and out of reach", ["Robot", "Median ms", "p99 ms"], rows)
    report.at_least("Frames a second, at the slowest p99", 1e6 / slowest, 30)
