"""Forward kinematics and limits in plain NumPy. They share no formula with the package."""

from typing import Any, NamedTuple

import numpy as np

from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import Configuration
from pcc_ik_ros.model.robot import Robot


class Shapes(NamedTuple):
    """N configurations: four arrays (N, segments), and the feeds (N,)."""

    theta: Array
    phi: Array
    length: Array
    passive_length: Array
    feed: Array

    @classmethod
    def of(cls, source: Any) -> "Shapes":
        """From a Configuration or a BatchResult."""
        arrays = [np.atleast_2d(getattr(source, name)) for name in cls._fields[:4]]
        return cls(arrays[0], arrays[1], arrays[2], arrays[3], np.atleast_1d(source.feed))

    def at(self, index: Any) -> "Shapes":
        return Shapes(*(values[index] for values in self))

    def configuration(self, k: int) -> Configuration:
        theta, phi, length, passive_length, feed = self.at(k)
        return Configuration(theta, phi, length, passive_length, float(feed))

    @property
    def bends(self) -> Array:
        """Bend vectors, shape (N, 2 * segments)."""
        return np.hstack([self.theta * np.cos(self.phi), self.theta * np.sin(self.phi)])


def transforms(robot: Robot, shapes: Shapes) -> Array:
    """The tips, shape (N, 4, 4), as products of each segment's matrix."""
    total = np.tile(np.eye(4), (len(shapes.feed), 1, 1))
    total[:, 2, 3] = shapes.feed
    for i in range(len(robot.segments)):
        theta, length = shapes.theta[:, i], shapes.length[:, i]
        c, s = np.cos(shapes.phi[:, i]), np.sin(shapes.phi[:, i])
        cos, sin = np.cos(theta), np.sin(theta)
        aside = length * 0.5 * theta * np.sinc(theta / (2 * np.pi)) ** 2
        step = np.zeros_like(total)
        step[:, 0, 0], step[:, 1, 1] = c * c * (cos - 1) + 1, s * s * (cos - 1) + 1
        step[:, 0, 1] = step[:, 1, 0] = s * c * (cos - 1)
        step[:, 0, 2], step[:, 1, 2], step[:, 2, 2] = c * sin, s * sin, cos
        step[:, 2, 0], step[:, 2, 1], step[:, 3, 3] = -c * sin, -s * sin, 1.0
        step[:, 0, 3], step[:, 1, 3] = c * aside, s * aside
        step[:, 2, 3] = shapes.passive_length[:, i] + length * np.sinc(theta / np.pi)
        total = total @ step
    total[:, :3, 3] += robot.tip_length * total[:, :3, 2]
    return total


def pointers(robot: Robot, goal: str, tips: Array) -> Array:
    """What a goal aims: the bevel of each tip for a contact, otherwise its axis."""
    angle = robot.bevel_angle if goal == "contact" else 0.0
    return np.sin(angle) * tips[:, :3, 0] + np.cos(angle) * tips[:, :3, 2]


def errors(robot: Robot, goal: str, tips: Array, wanted: Array) -> tuple[Array, Array]:
    """Position errors in robot lengths, and angle errors (to first order) in radians."""
    position = np.linalg.norm(tips[:, :3, 3] - wanted[:, :3, 3], axis=1) / robot.length
    if goal == "pose":
        return position, np.linalg.norm(tips[:, :3, :3] - wanted[:, :3, :3], axis=(1, 2)) / 2**0.5
    angle = np.linalg.norm(pointers(robot, goal, tips) - pointers(robot, goal, wanted), axis=1)
    return position, angle * (goal != "position")


def within_limits(robot: Robot, shapes: Shapes, slack: float = 1e-12) -> np.ndarray:
    """Whether each configuration, or a twin of it, keeps every limit."""

    def between(values: Array, limits: tuple[float, float], scale: float) -> np.ndarray:
        return (values >= limits[0] - slack * scale) & (values <= limits[1] + slack * scale)

    inside = between(shapes.feed, robot.feed, robot.length)
    for i, segment in enumerate(robot.segments):
        arc, passive = shapes.length[:, i], shapes.passive_length[:, i]
        inside &= between(arc, segment.length, robot.length)
        inside &= between(passive, segment.passive_length, robot.length)
        inside &= between(arc + passive, (0.0, segment.total_length_max), robot.length)
    for first, last, _ in robot.planes:
        fits = np.zeros_like(inside)
        for twin in (0.0, np.pi):
            plane, all_fit = shapes.phi[:, first] + twin, np.ones_like(inside)
            for i in range(first, last + 1):
                segment = robot.segments[i]
                plane = plane + segment.phi_offset
                turn, theta = shapes.phi[:, i] - plane, shapes.theta[:, i]
                all_fit &= np.abs(theta * np.sin(turn)) <= slack
                all_fit &= between(theta * np.cos(turn), segment.theta, 1.0)
                ahead = (plane - segment.window.start + slack) % (2 * np.pi)
                all_fit &= (ahead <= segment.window.width + 2 * slack) | (theta <= slack)
            fits |= all_fit
        inside &= fits
    return inside
