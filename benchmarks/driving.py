"""Robots with actuators, and a judge of what a servo commands."""

import numpy as np

from benchmarks import execution
from benchmarks.reference import Shapes
from pcc_ik_ros import api
from pcc_ik_ros.model.arguments import Array


def driven_arm(elastic: bool = True, travel: float | None = None, **more: object) -> api.Robot:
    """The shipped tendon arm, with servos that count millimetres and pull when positive."""
    changes: dict[str, object] = {}
    for i, name in enumerate(("proximal", "middle", "distal")):
        own: dict[str, object] = {"names": [f"m{3 * i + k}" for k in range(3)], "gain": -1000.0}
        own["zero"] = [1.0, 2.0, 3.0]
        own |= {"stiffness": 1.5e-5 + 2e-6 * i, "pretension": 4e-4} if elastic else {}
        own |= {"travel": [2.0 - travel, 2.0 + travel]} if travel else {}
        changes[f"segments.{name}.tendons"] = own
    return api.Robot.from_yaml("tendon_arm", changes | more)


def command_faults(
    robot: api.Robot, commands: Array, period: float, obstacles: tuple[api.Obstacle, ...] = ()
) -> list[str]:
    """What is wrong with actuator commands (N, actuators), by the shapes that they give."""
    shapes, values, found = (
        Shapes.of(api.from_actuators(robot, commands)),
        robot.parameters,
        list[str](),
    )
    found += execution.limit_faults(
        robot, shapes, 1e-4 if len(robot.planes) < len(robot.segments) else 0.0
    )
    body, names = execution.body_of(robot, shapes), api.joint_names(robot)
    if execution.own_gaps(robot, shapes, body).min() < -execution.GRAZE * robot.length:
        found.append("it passes through itself")
    for obstacle in obstacles:
        if (
            execution.room(body, obstacle, values["collision.margin"]).min()
            < -execution.GRAZE * robot.length
        ):
            found.append(f"it hits {obstacle.label}")
    low, high = np.transpose([one.travel for one in robot.actuators])
    found += ["it leaves the travel"] * bool(((commands < low) | (commands > high)).any())
    tendons = (commands / [one.gain for one in robot.actuators])[
        :, [one.is_tendon for one in robot.actuators]
    ]
    joints, speed = (
        execution.joints_of(robot, names, shapes),
        values["limits.linear_velocity"] or robot.length / 5,
    )
    for order, rate in ((1, "velocity"), (2, "acceleration")):
        linear = values[f"limits.linear_{rate}"] or order * speed
        limits = np.where(
            ["_bend_" in name for name in names], values[f"limits.bend_{rate}"], linear
        )
        for what, shares in (
            ("joint", joints / limits),
            ("tendon", tendons / (values[f"limits.tendon_{rate}"] or np.inf)),
        ):
            if (worst := np.abs(np.diff(shares, order, axis=0)).max() / period**order) > 1 + 1e-6:
                found.append(f"a {what}'s {rate} is {worst:.3f} of its limit")
    return found
