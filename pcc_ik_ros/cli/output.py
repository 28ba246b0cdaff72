"""Results as text, JSON, CSV, .npz and pictures."""

import csv
import io
import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pcc_ik_ros.cli.options import Arguments
from pcc_ik_ros.files.results import load_result, save_result
from pcc_ik_ros.model.drive import actuator_names, describes_actuators
from pcc_ik_ros.model.errors import FileError
from pcc_ik_ros.model.files import atomic_write
from pcc_ik_ros.model.results import Solution
from pcc_ik_ros.model.robot import Robot

Table = tuple[Sequence[str], Iterable[Sequence[Any]]]
_INPUTS = ("targets", "robot", "load", "measurements", "validate")
_SHAPE = ("theta", "phi", "length", "passive_length")
_MEASURES = ("position_error", "orientation_error", "axis_angle_error", "clearance", "singular")


def check_destinations(arguments: Arguments, outputs: tuple[str, ...] = (".csv", ".npz")) -> None:
    """Refuse a wrong file name before the work, not after it."""
    inputs = [getattr(arguments, name, None) for name in _INPUTS]
    for name, suffixes in (("output", outputs), ("plot", (".png", ".svg", ".pdf"))):
        if (path := getattr(arguments, name, None)) is None:
            continue
        if Path(path).suffix.lower() not in suffixes:
            raise FileError(f"--{name} {path}: the name must end in {' or '.join(suffixes)}.")
        if not Path(path).resolve().parent.is_dir():
            raise FileError(f"--{name} {path}: its folder does not exist.")
        if any(other and Path(other).resolve() == Path(path).resolve() for other in inputs):
            raise FileError(f"--{name} {path} would overwrite an input; name another file.")


def deliver(
    arguments: Arguments, result: Any, table: Callable[[], Table], draw: Callable[[Any], Any]
) -> None:
    """Write the files that were asked for. `draw` makes a figure, given the plots package."""
    output = getattr(arguments, "output", None)
    if output and Path(output).suffix.lower() == ".npz":
        save_result(output, result)
    elif output:
        write_csv(output, *table())
    if arguments.plot or arguments.show:
        from pcc_ik_ros import plots

        figure = draw(plots)
        if arguments.plot:
            plots.save_figure(figure, arguments.plot)
        if arguments.show:
            plots.show_figure(figure)


def loaded(path: str, *kinds: Any) -> Any:
    result = load_result(path)
    if not isinstance(result, kinds):
        wanted = " or ".join(kind.__name__ for kind in kinds)
        raise FileError(f"{path} holds a {type(result).__name__}; this command shows a {wanted}.")
    return result


def write_csv(path: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    with atomic_write(path) as stream:
        text = io.TextIOWrapper(stream, encoding="utf-8", newline="")
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(map(safe_cell, header))
        writer.writerows(map(safe_cell, row) for row in rows)
        text.detach()


def safe_cell(value: Any) -> Any:
    """A spreadsheet would run text that begins like a formula."""
    return "'" + value if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value


def _jsonable(value: Any) -> Any:
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _jsonable(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_jsonable(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_json(value: Any) -> str:
    """JSON has no infinity or NaN, so those become null."""
    return json.dumps(_jsonable(value), allow_nan=False)


def print_facts(arguments: Arguments, facts: Mapping[str, object], as_named: bool = False) -> None:
    """As JSON, or a line for each. Unless `as_named`, underscores in the names become spaces."""
    if arguments.json:
        print(as_json(facts))
        return
    for name, value in facts.items():
        label = name if as_named else name.replace("_", " ")
        print(f"{label:<{max(map(len, facts))}}  {readable(value)}")


def readable(value: Any) -> str:
    value = _jsonable(value)
    if isinstance(value, dict):
        return ", ".join(f"{key} {readable(item)}" for key, item in value.items())
    if isinstance(value, list):
        return f"({', '.join(map(readable, value))})"
    return (
        f"{round(value, 12) + 0:.6g}"
        if isinstance(value, float)
        else "-"
        if value is None
        else str(value)
    )


def solution_facts(solution: Solution) -> dict[str, Any]:
    shape = {name: getattr(solution.configuration, name) for name in (*_SHAPE, "feed")}
    vectors: tuple[str, ...] = (
        "position",
        "quaternion_xyzw",
        "bevel",
        "axis",
        "tendon_displacements",
    )
    vectors += ("actuator_positions",) * describes_actuators(solution.robot)
    return {
        "configuration": shape,
        **{name: getattr(solution, name) for name in (*vectors, *_MEASURES)},
    }


def tendon_names(robot: Robot) -> list[str]:
    return [f"{one.name}_tendon{k + 1}" for one in robot.segments for k in range(len(one.tendons))]


def actuator_header(robot: Robot, taken: Sequence[str]) -> list[str]:
    """No columns, unless the robot's file describes actuators."""
    names = actuator_names(robot) if describes_actuators(robot) else ()
    return [name + "_actuator" * (name in taken) for name in names]
