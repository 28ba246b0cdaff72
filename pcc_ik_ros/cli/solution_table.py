"""Every solution of many targets as CSV, written by columns: a row at a time would take longer than
solving."""

import csv
import io
from collections.abc import Iterable, Mapping
from functools import lru_cache

import numpy as np

from pcc_ik_ros.cli.output import actuator_header, safe_cell, tendon_names
from pcc_ik_ros.model import results
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED
from pcc_ik_ros.model.drive import actuator_values, describes_actuators
from pcc_ik_ros.model.files import atomic_write
from pcc_ik_ros.model.results import Status, row_states
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.model.tendons import tendon_displacements
from pcc_ik_ros.solvers.batch import BatchResult

_MEASURES = {
    "position_error": results.POSITION_ERROR,
    "orientation_error": results.ORIENTATION_ERROR,
    "axis_angle_error": results.AXIS_ERROR,
    "clearance": results.CLEARANCE,
}
_AT_ONCE = 2048


def _header(robot: Robot) -> list[str]:
    shape = ("theta", "phi", "length", "passive_length")
    names = [f"{segment.name}_{name}" for name in shape for segment in robot.segments]
    names = ["target", "status", "message", "solution", *names, "feed", *_MEASURES, "singular"]
    names += tendon_names(robot)
    return names + actuator_header(robot, names)


@lru_cache(1024)
def _line(*cells: str) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(map(safe_cell, cells))
    return text.getvalue()[:-1]


def _texts(column: Array) -> Iterable[str]:
    """Many columns hold few values, such as a fixed length or a rounding error."""
    values, places = np.unique(column, return_inverse=True)
    if 2 * len(values) > len(column):
        return map(repr, column.tolist())
    return np.array(list(map(repr, values.tolist())), object)[places].tolist()


def _solution_lines(robot: Robot, rows: Array) -> list[str]:
    states = row_states(robot, rows)
    first = [*rows[:, results.STATE :].T[: FEED * len(robot.segments) + 1]]
    first += [rows[:, column] for column in _MEASURES.values()]
    last = [*tendon_displacements(robot, states).T]
    last += [*actuator_values(robot, states).T] if describes_actuators(robot) else []
    flags = map(str, (rows[:, results.SINGULAR] != 0).tolist())
    return list(map(",".join, zip(*map(_texts, first), flags, *map(_texts, last), strict=True)))


def write_solutions(
    path: str, robot: Robot, batch: BatchResult, failures: Mapping[int, tuple[Status, str]]
) -> None:
    """`failures` has the status and message of each target that is not OK."""
    header = _header(robot)
    with atomic_write(path) as stream:
        stream.write(f"{_line(*header)}\n".encode())
        for first in range(0, len(batch), _AT_ONCE):
            end, lines = min(first + _AT_ONCE, len(batch)), []
            rows, messages = batch.plain(first, end)
            cells = iter(_solution_lines(robot, rows))
            for k, count, message in zip(
                range(first, end), batch.count[first:end].tolist(), messages, strict=True
            ):
                status, message = failures.get(k, (Status.OK, message))
                lead = f"{k},{_line(status.name, message)}"
                lines += [f"{lead},{place},{next(cells)}\n" for place in range(count)]
                lines += [] if count else [lead + "," * (len(header) - 3) + "\n"]
            stream.write("".join(lines).encode())
