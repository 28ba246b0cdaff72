"""Writes a robot as a parameter file, which ROS's own parser reads too."""

import math
import os
from collections.abc import Sequence
from pathlib import Path

import yaml

from pcc_ik_ros.model.files import PathLike, atomic_write
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.model.validation import DEGREES, concrete_rows

_Tree = dict[str, object]


class _Text(str):
    """Written in quotes, so that no parser takes a user's name for a number or a switch."""


class _Dumper(yaml.SafeDumper):
    pass


_Dumper.add_representer(
    _Text, lambda d, text: d.represent_scalar("tag:yaml.org,2002:str", text, '"')
)
_Dumper.add_representer(
    list, lambda d, items: d.represent_sequence("tag:yaml.org,2002:seq", items, True)
)


def _tidy(value: object, is_angle: bool) -> object:
    if isinstance(value, list):
        return [_tidy(one, is_angle) for one in value]
    if isinstance(value, float):
        return float(f"{math.degrees(value) if is_angle else value:.10g}") + 0.0
    return _Text(value) if isinstance(value, str) else value


def save_robot(path: PathLike, robot: Robot, comments: Sequence[str] = ()) -> None:
    """Every parameter that is not at its default, with angles in degrees."""
    tree: _Tree = {}
    rows = concrete_rows(robot.parameters)
    order = {name: k for k, name in enumerate(robot.parameters["segment_names"])}
    own = sorted(
        (key for key in rows if key.startswith("segments.")),
        key=lambda key: order[key.split(".")[1]],
    )
    for key in dict.fromkeys(["segment_names", *own, *rows]):
        value, row, (*groups, name) = robot.parameters[key], rows[key], key.split(".")
        if value is None or value == row.default or value == []:
            continue
        if name == "file":
            value = os.path.relpath(value, Path(path).resolve().parent)
        branch = tree
        for group in groups:
            branch = branch.setdefault(group, {})  # type: ignore[assignment]
        branch[name + DEGREES * row.is_angle] = _tidy(value, row.is_angle)
    lines = [f"# {line}".rstrip() + "\n" for comment in comments for line in comment.splitlines()]
    text = yaml.dump(
        {"/**": {"ros__parameters": tree}},
        None,
        _Dumper,
        sort_keys=False,
        allow_unicode=True,
        width=100,
    )
    with atomic_write(path) as stream:
        stream.write(("".join(lines) + text).encode())
