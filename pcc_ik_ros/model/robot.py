"""A robot: segments, tip, feed, fixed obstacles and settings, all from one set of parameters."""

import math
import os
import threading
from collections.abc import Callable, Mapping
from functools import wraps
from types import MappingProxyType
from typing import Any, TypeVar

import numpy as np

from pcc_ik_ros.model import configuration as rows
from pcc_ik_ros.model.actuators import actuators_of, elasticity_of
from pcc_ik_ros.model.arguments import Array, finite
from pcc_ik_ros.model.configuration import Configuration
from pcc_ik_ros.model.errors import ParameterError, RequestError
from pcc_ik_ros.model.files import PathLike
from pcc_ik_ros.model.fixed_obstacles import fixed_obstacle
from pcc_ik_ros.model.obstacles import ObstacleSet
from pcc_ik_ros.model.robot_file import locate, read_entries
from pcc_ik_ros.model.segment import Range, Segment, planes
from pcc_ik_ros.model.triangles import Triangles
from pcc_ik_ros.model.validation import DEGREES, flatten, look_up, obstacle_names, overlay, validate

T = TypeVar("T")


class Robot:
    """An immutable robot, built from parameters (nested, or flat with dotted keys).

    Attributes:
        parameters: every parameter's value in SI units; None if unset.
        meshes: what each mesh file held, by its name. Those that are given are not read again.
        length: backbone at its longest, tip included, feed not. The scale of every tolerance.
    """

    def __init__(
        self, parameters: Mapping[str, Any], meshes: Mapping[str, Triangles] | None = None
    ) -> None:
        if not isinstance(parameters, Mapping):
            raise ParameterError("Robot takes a mapping; for a file use Robot.from_yaml.")
        values = validate(flatten(parameters))
        self.parameters: Mapping[str, Any] = MappingProxyType(values)
        self.segments = tuple(Segment.from_values(name, values) for name in values["segment_names"])
        self.planes = planes(self.segments)
        self.tip_length: float = values["tip.length"]
        self.bevel_angle: float = values["tip.bevel_angle"]
        self.feed = Range.of(values["feed"])
        self.actuators = actuators_of(self.segments, self.feed, values)
        self.elasticity = elasticity_of(self.segments, values)
        self.length = math.fsum(segment.longest for segment in self.segments) + self.tip_length
        self.meshes, names = dict(meshes or {}), obstacle_names(values)
        self.obstacles = ObstacleSet(fixed_obstacle(name, values, self.meshes) for name in names)
        self.position_tolerance: float = values["solver.position_tolerance"] or 1e-3 * self.length
        self.orientation_tolerance: float = values["solver.orientation_tolerance"]
        self.base_frame = self.frame(values["base_frame"].lstrip("/"))
        self._derived: dict[Any, Any] = {}
        _check_frames(values)

    @classmethod
    def from_yaml(
        cls, path: PathLike, overrides: Mapping[str, Any] | None = None, node: str = "pcc_ik"
    ) -> "Robot":
        """Load a ROS parameter file, or a shipped robot by name (`arm`, `needle`, ...).

        `overrides` win over the file. `node` picks a section if the file has several.
        """
        file = locate(path)
        entries, changes = read_entries(file, node), flatten(overrides or {})
        given = {key: entry.value for key, entry in entries.items()}
        for key, value in given.items():
            if key.startswith("obstacles.") and key.endswith(".file") and isinstance(value, str):
                given[key] = os.path.abspath(file.parent / os.path.expanduser(value))
        try:
            return cls(overlay(given, changes))
        except ParameterError as error:
            keys = (error.parameter, error.parameter + DEGREES)
            if any(key in changes for key in keys):
                raise
            lines = [f", line {entries[key].line}" for key in keys if key in entries]
            raise ParameterError(f"{file}{''.join(lines[:1])}: {error}", error.parameter) from None

    def with_parameters(self, changes: Mapping[str, Any]) -> "Robot":
        """A copy with some parameters changed; None restores a default."""
        values = overlay(self.parameters, flatten(changes))
        unset = {key for key, value in values.items() if value is None and look_up(key)}
        return Robot({key: value for key, value in values.items() if key not in unset}, self.meshes)

    def frame(self, name: str) -> str:
        """The TF name of one of this robot's frames."""
        return f"{self.parameters['frame_prefix']}{name}".lstrip("/")

    def state(self, configuration: Configuration, name: str = "configuration") -> Array:
        """A checked (5, segments) array. Limits are not applied."""
        if not isinstance(configuration, Configuration):
            raise RequestError(f"{name} must be a Configuration.")
        state = np.zeros((rows.STATE_ROWS, len(self.segments)))
        state[rows.LENGTH] = [segment.length.low for segment in self.segments]
        state[rows.PASSIVE] = [segment.passive_length.low for segment in self.segments]
        for row, key in enumerate(("theta", "phi", "length", "passive_length")):
            values = getattr(configuration, key)
            if row < rows.LENGTH or np.size(values):
                state[row] = finite(f"{name}.{key}", values, len(self.segments))
        feed = float(finite(f"{name}.feed", configuration.feed))
        # Zero means "the default" in a request, and a fixed feed can have no other value.
        state[rows.FEED, 0] = feed if feed or self.feed.varies else self.feed.low
        return state

    def __reduce__(self) -> tuple[Any, ...]:
        return Robot, (dict(self.parameters), self.meshes)

    def __repr__(self) -> str:
        return f"Robot({', '.join(segment.name for segment in self.segments)}; {self.length:g} m)"


def per_robot(derive: Callable[[Robot], T]) -> Callable[[Robot], T]:
    """Compute a function of a robot once, and keep the value for as long as the robot lives."""

    @wraps(derive)
    def cached(robot: Robot) -> T:
        try:
            value: T = robot._derived[derive]
        except KeyError:
            value = robot._derived[derive] = derive(robot)
        except AttributeError:
            raise RequestError("robot must be a Robot; load one with Robot.from_yaml.") from None
        return value

    return cached


def per_thread(derive: Callable[[Robot], T]) -> Callable[[Robot], T]:
    """As `per_robot`, with a value of its own for each thread: for memory to work in."""
    keeper = per_robot(lambda _: threading.local())

    @wraps(derive)
    def cached(robot: Robot) -> T:
        try:
            value: T = robot._derived[cached].value
        except (KeyError, AttributeError):
            local = keeper(robot)
            value = local.value = derive(robot)
            robot._derived[cached] = local
        return value

    return cached


def _check_frames(values: Mapping[str, Any]) -> None:
    own = [f"{name}_{end}" for name in values["segment_names"] for end in ("base", "tip")]
    if values["base_frame"].lstrip("/") in ("", "tip", "bevel", *own):
        raise ParameterError(
            "base_frame is empty or names one of the robot's moving frames; use e.g. base_link.",
            "base_frame",
        )
    for key in ("base_frame", "frame_prefix"):
        if any(letter.isspace() for letter in values[key]):
            raise ParameterError(f"{key} contains a space; TF names cannot.", key)
