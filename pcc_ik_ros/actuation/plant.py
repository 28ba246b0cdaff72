"""A simulated robot that differs from its model as real ones do, to try things on."""

from collections import deque
from typing import NamedTuple

import numpy as np

from pcc_ik_ros.actuation.convert import equilibrium, to_actuators
from pcc_ik_ros.kinematics.forward import tips_of
from pcc_ik_ros.kinematics.limits import at_rest
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.drive import actuator_scales, drive_of
from pcc_ik_ros.model.joints import joint_states
from pcc_ik_ros.model.robot import Robot


class Flaws(NamedTuple):
    """Shares by which stiffness and tendon radii are wrong; play in radians of bend; seconds; and
    the tracker's noise in robot lengths. The defaults are like those of a recorded arm."""

    stiffness: float = 0.3
    radius: float = 0.04
    backlash: float = 0.02
    delay: float = 0.05
    noise: float = 5e-4


class Plant:
    """Its motors are where they were told to be `delay` before. It starts at rest."""

    def __init__(self, robot: Robot, period: float, flaws: Flaws, seed: int = 0) -> None:
        self._rng, self._noise, changes = (
            np.random.default_rng(seed),
            flaws.noise * robot.length,
            {},
        )
        for one in robot.segments:
            keys, signs = f"segments.{one.name}.tendons.", self._rng.choice([-1, 1], 2)
            if one.tendons:
                changes[keys + "radius"] = [
                    r * (1 + signs[0] * flaws.radius) for r, _ in one.tendons
                ]
            if one.tendons and robot.elasticity:
                changes[keys + "stiffness"] = robot.parameters[keys + "stiffness"] * (
                    1 + signs[1] * flaws.stiffness
                )
        self.robot, is_tendon = (
            robot.with_parameters(changes),
            [one.is_tendon for one in robot.actuators],
        )
        self._play = (
            0.5 * flaws.backlash * actuator_scales(robot) * np.abs(drive_of(robot).gain) * is_tendon
        )
        self.actuators = self._engaged = to_actuators(robot, at_rest(robot))
        self._on_the_way = deque([self.actuators] * round(flaws.delay / period))

    def step(self, command: Array) -> None:
        self._on_the_way.append(command)
        self.actuators = self._on_the_way.popleft()
        self._engaged = np.clip(
            self._engaged, self.actuators - self._play, self.actuators + self._play
        )

    @property
    def tip(self) -> Array:
        """The true position and quaternion."""
        values = equilibrium(self.robot, self._engaged[np.newaxis])[0]
        return tips_of(self.robot, joint_states(self.robot, values))[0]

    def tracked_tip(self) -> Array:
        return self.tip + np.append(self._rng.normal(0, self._noise, 3), np.zeros(4))
