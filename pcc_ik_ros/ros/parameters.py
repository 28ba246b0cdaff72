"""A node whose parameters are a Robot's: declared from the table, and changed as a whole."""

from collections.abc import Callable

import numpy as np
from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.node import Node
from rclpy.parameter import Parameter

from pcc_ik_ros.model import parameters as table
from pcc_ik_ros.model.errors import ParameterError, PccError
from pcc_ik_ros.model.files import PathLike
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.model.robot_file import locate, read_entries
from pcc_ik_ros.model.validation import (
    DEGREES,
    belongs_to_ros,
    bounds,
    concrete_rows,
    convert,
    look_up,
)


class RobotNode(Node):
    """`robot` is replaced, never changed, so a request that reads it once sees one robot."""

    NAME = "pcc_ik"

    def __init__(self, robot: Robot | PathLike | None, **options: object) -> None:
        """`robot` is one, or its file; with None, ROS's own parameters must describe it."""
        super().__init__(self.NAME, automatically_declare_parameters_from_overrides=True, **options)
        self.on_change: list[Callable[[], None]] = []
        given = {name: one.value for name, one in self.get_parameters_by_prefix("").items()}
        given = {name: value for name, value in given.items() if not belongs_to_ros(name)}
        if robot is None or isinstance(robot, Robot):
            self.robot = robot or Robot(given)
        else:
            section = self.get_fully_qualified_name()
            if self.NAME != RobotNode.NAME:
                # Every node must see the robot that the IK node does, obstacles and all.
                own = read_entries(locate(robot), section)
                given = {k: one.value for k, one in own.items() if k.startswith("servo.")} | given
                section = f"{self.get_namespace().rstrip('/')}/{RobotNode.NAME}"
            self.robot = Robot.from_yaml(robot, given, section)
            self._take_sim_time(robot, section)
        if not isinstance(self.get_parameter("use_sim_time").value, bool):
            raise ParameterError("use_sim_time must be true or false.", "use_sim_time")
        for name in filter(self.has_parameter, given):
            self.undeclare_parameter(name)
        self._declare(_all_values(self.robot))

    def _take_sim_time(self, robot_file: PathLike, section: str) -> None:
        entry = read_entries(locate(robot_file), section).get("use_sim_time")
        if entry and "use_sim_time" not in self._parameter_overrides:
            value = convert("use_sim_time", table.BY_NAME["path.paced"], entry.value)
            super().set_parameters_atomically([Parameter("use_sim_time", value=value)])

    def _declare(self, values: dict[str, object]) -> None:
        declared = [(name, value, _descriptor(name)) for name, value in values.items()]
        self.declare_parameters("", declared, ignore_override=True)

    def set_parameters(self, parameter_list: list[Parameter]) -> list[SetParametersResult]:
        return [self.set_parameters_atomically([one]) for one in parameter_list]

    def set_parameters_atomically(self, parameter_list: list[Parameter]) -> SetParametersResult:
        """Apply all changes, or none and say why. An unset value restores the default."""
        changes = {one.name: one.value for one in parameter_list if not belongs_to_ros(one.name)}
        for one in parameter_list:
            row = look_up(one.name)
            if row and row.read_only:
                return _refusal(f"{one.name} is read-only; restart the node to change it.")
            if one.name not in changes and not self.has_parameter(one.name):
                return _refusal(f"{one.name} is not a parameter of this node.")
        try:
            robot = self.robot.with_parameters(changes)
        except PccError as error:
            return _refusal(str(error))
        old, new = _all_values(self.robot), _all_values(robot)
        # ROS deletes a parameter that is set to nothing, so those that end up unset are redeclared.
        gone = [
            name for name in old if name not in new or (new[name] is None and old[name] is not None)
        ]
        updates = [one for one in parameter_list if one.name not in changes]
        updates += [
            Parameter(name, value=value)
            for name, value in new.items()
            if name in old and value is not None and value != old[name]
        ]
        result = super().set_parameters_atomically(updates) if updates else _refusal("")
        if result.successful:
            for name in gone:
                self.undeclare_parameter(name)
            self._declare({k: value for k, value in new.items() if k in gone or k not in old})
            self.robot = robot if changes else self.robot
            for callback in self.on_change:
                callback()
        return result


def _refusal(reason: str) -> SetParametersResult:
    return SetParametersResult(successful=not reason, reason=reason)


def _all_values(robot: Robot) -> dict[str, object]:
    """Every parameter, with each angle in degrees too."""
    values = {}
    for name, row in concrete_rows(robot.parameters).items():
        value = robot.parameters[name]
        values[name] = value = None if value == [] else value
        if row.is_angle:
            values[name + DEGREES] = None if value is None else np.degrees(value).round(10).tolist()
    return values


def _descriptor(name: str) -> ParameterDescriptor:
    """Typing is dynamic, so that 1 is a number and a length may be one value or two."""
    row = look_up(name)
    assert row is not None
    unit = "degrees" if name.endswith(DEGREES) else row.unit
    descriptor = ParameterDescriptor(
        description=row.description + (f" In {unit}." if unit else ""),
        additional_constraints=" | ".join(row.choices) or row.kind.value,
        # ROS would not let an obstacle with a read-only key be removed.
        read_only=row.read_only and not name.startswith("obstacles."),
        dynamic_typing=True,
    )
    low, high = bounds(name, row)
    if row.kind is table.Kind.INTEGER:
        descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high), step=1)]
    elif row.kind in (table.Kind.NUMBER, table.Kind.RANGE):
        descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    return descriptor
