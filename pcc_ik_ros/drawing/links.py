"""The body as short rigid links, for programs that know only those."""

import math
from typing import NamedTuple

from pcc_ik_ros.drawing.body import disc_count
from pcc_ik_ros.drawing.parts import Part, disc_size, parts_of
from pcc_ik_ros.kinematics.forward import Frame
from pcc_ik_ros.model.configuration import Configuration
from pcc_ik_ros.model.robot import Robot

#: Radians that one link stands for at most; and robot lengths, where a length varies.
_BEND, _SLIDE = math.radians(12), 0.06


class Link(NamedTuple):
    """A cylinder along the z axis of its frame, which is at its middle.

    It is long enough to meet its neighbours on the outside of any bend. By `bow`, the arc can stray
    from it.
    """

    name: str
    part: Part
    frame: Frame
    length: float
    bow: float
    has_disc: bool


def links_of(robot: Robot, configuration: Configuration) -> list[Link]:
    """The same links for every configuration; where a part is shortened, they overlap."""
    links = []
    for part in parts_of(robot, configuration):
        one, disc = robot.segments[part.segment], disc_size(robot, part)
        ranges = {"shaft": robot.feed, "passive": one.passive_length, "arc": one.length}
        limits = ranges.get(part.name.split("_")[-1])
        count = math.ceil(part.longest / (_SLIDE * robot.length)) if limits and limits.varies else 1
        count = min(max(count, math.ceil(part.most_bend / _BEND)), 64)
        length, turn = part.longest / count, part.most_bend / count
        every = 0 if disc is None else max(round(count / disc_count(part, disc)), 1)
        last = part.length - length / 2
        first = min(length / 2, last)
        for k in range(count):
            frame = part.frame_at(first + (last - first) * k / max(count - 1, 1))
            size = length + one.radius * turn, length * turn / 8
            has_disc = bool(every) and (count - 1 - k) % every == 0
            links.append(Link(f"{part.name}_{k + 1}", part, frame, *size, has_disc))
    return links
