"""Copies a caller's configuration to where compiled code reads it, without NumPy's overhead."""

from typing import Any

import numpy as np

from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE, PHI, THETA, Configuration
from pcc_ik_ros.model.joints import rest_state
from pcc_ik_ros.model.robot import Robot


class Stage:
    """For one thread and one robot. A memoryview checks an array's type and size as it copies."""

    def __init__(self, robot: Robot) -> None:
        self._rest = rest_state(robot)
        self.states = self._rest[np.newaxis].copy()
        self._rows: list[Any] = [
            self.states[0, row].data for row in (THETA, PHI, LENGTH, PASSIVE, FEED)
        ]
        self._shortest = self._rest[LENGTH].data, self._rest[PASSIVE].data
        self._fixed_feed = 0.0 if robot.feed.varies else robot.feed.low

    def take(self, robot: Robot, shape: Configuration, name: str) -> None:
        """As `Robot.state`, but NaN and infinity may pass: compiled code must check for them."""
        theta, phi, length, passive, feed = self._rows
        try:
            if type(shape) is not Configuration or not isinstance(shape.feed, float):
                raise TypeError
            theta[:], phi[:], feed[0] = shape.theta, shape.phi, shape.feed or self._fixed_feed
            length[:] = shape.length if len(shape.length) else self._shortest[0]
            passive[:] = shape.passive_length if len(shape.passive_length) else self._shortest[1]
        except (TypeError, ValueError, AttributeError, NotImplementedError):
            self.states[0] = robot.state(shape, name)
