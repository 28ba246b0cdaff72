"""The body as a row of parts, with a frame at any place along each."""

import math
from typing import NamedTuple

import numpy as np

from pcc_ik_ros.compiled.algebra import IDENTITY, along, multiply, rotate
from pcc_ik_ros.drawing import palette
from pcc_ik_ros.kinematics.arc import arc_chord, arc_rotation
from pcc_ik_ros.kinematics.forward import Frame, forward_kinematics
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE, PHI, THETA, Configuration
from pcc_ik_ros.model.robot import Robot


class Part(NamedTuple):
    """The fed shaft, a passive part, an arc, or the rigid tip.

    Attributes:
        segment: the one whose radius it has.
        longest, most_bend: over all allowed configurations.
    """

    name: str
    segment: int
    start: Frame
    length: float
    longest: float
    theta: float = 0.0
    phi: float = 0.0
    most_bend: float = 0.0

    @property
    def is_arc(self) -> bool:
        return self.name.endswith("_arc")

    @property
    def colour(self) -> str:
        shades = palette.SEGMENTS
        return shades[self.segment % len(shades)] if self.is_arc else palette.PASSIVE

    def frame_at(self, distance: float) -> Frame:
        angle = self.theta * distance / self.length if self.theta else 0.0
        chord, share = arc_chord(angle, math.cos(self.phi), math.sin(self.phi))
        origin, turn = (tuple(one.tolist()) for one in self.start)
        position = along(origin, rotate(turn, chord), share * distance)
        return Frame(np.array(position), np.array(multiply(turn, arc_rotation(chord))))

    def points(self, count: int) -> Array:
        """Along its centre line; a straight part has only its ends."""
        places = np.linspace(0, self.length, count if self.is_arc else 2).tolist()
        return np.array([self.frame_at(place).position for place in places])


def drawn_radius(robot: Robot, index: int) -> float:
    """A segment's radius; one with none is drawn as a thin tube all the same."""
    return robot.segments[index].radius or 0.016 * robot.length


def parts_of(robot: Robot, configuration: Configuration) -> list[Part]:
    """From base to tip, those that can have a length; so the same for every configuration."""
    state, frames = robot.state(configuration), forward_kinematics(robot, configuration, 2).frames
    origin = Frame(np.zeros(3), np.array(IDENTITY))
    parts = [Part("shaft", 0, origin, max(float(state[FEED, 0]), 0.0), robot.feed.high)]
    for i, one in enumerate(robot.segments):
        start, own = frames[f"{one.name}_base"], state[:, i].tolist()
        passive = Part(f"{one.name}_passive", i, start, own[PASSIVE], one.passive_length.high)
        bend = own[THETA], own[PHI], max(map(abs, one.theta))
        start = passive.frame_at(passive.length)
        parts += [passive, Part(f"{one.name}_arc", i, start, own[LENGTH], one.length.high, *bend)]
    parts.append(Part("tip", i, frames[f"{one.name}_tip"], robot.tip_length, robot.tip_length))
    return [part for part in parts if part.longest > 0]


def disc_size(robot: Robot, part: Part) -> Array | None:
    """Of the spacer discs along an arc that tendons pass through."""
    radii = [tendon.radius for one in robot.segments[part.segment :] for tendon in one.tendons]
    if not (radii and part.is_arc):
        return None
    radius = max(0.96 * robot.segments[part.segment].radius, 1.15 * max(radii))
    return np.array([2 * radius, 2 * radius, min(0.2 * radius, 0.02 * part.longest)])
