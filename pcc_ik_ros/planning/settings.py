"""The options of a path, with the robot's `path.` parameters filled in."""

from typing import NamedTuple

from pcc_ik_ros.model.arguments import amount, choice
from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.parameters import BY_NAME
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.model.tendons import tendon_matrix

AMOUNTS = ("step", "angle_step", "max_jump", "smoothing", "angle_smoothing")


class PathSettings(NamedTuple):
    """Zero turns an amount off."""

    greedy: bool
    by_tendons: bool
    step: float
    angle_step: float
    max_jump: float
    smoothing: float
    angle_smoothing: float
    on_surface: bool


def path_settings(
    robot: Robot, method: str | None = None, cost: str | None = None, **amounts: float
) -> PathSettings:
    """What is left out, zero or None comes from the robot."""

    def named(name: str, value: str | None) -> str:
        key = f"path.{name}"
        return choice(name, value or robot.parameters[key], BY_NAME[key].choices)

    settings = PathSettings(
        greedy=named("method", method) == "greedy",
        by_tendons=named("cost", cost) == "tendon",
        **{
            name: amount(name, amounts.get(name)) or robot.parameters[f"path.{name}"]
            for name in AMOUNTS
        },
        on_surface=robot.parameters["path.on_surface"],
    )
    if settings.by_tendons and not len(tendon_matrix(robot)):
        raise RequestError(
            "The cost is tendon, but the robot has none; set its tendons parameters."
        )
    if settings.angle_smoothing > BY_NAME["path.angle_smoothing"].high:
        raise RequestError("angle_smoothing is above 1; it is in radians, not degrees.")
    return settings
