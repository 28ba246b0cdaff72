"""The robot's body as pieces."""

import math
from collections.abc import Iterator

import numpy as np

from pcc_ik_ros.drawing import palette
from pcc_ik_ros.drawing.parts import Part, disc_size, drawn_radius, parts_of
from pcc_ik_ros.drawing.shapes import Arrow, Line, Piece, Solid, rings_round, skin
from pcc_ik_ros.kinematics.forward import forward_kinematics
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import Configuration
from pcc_ik_ros.model.robot import Robot

_POINTS = 21


def drawn_parts(robot: Robot, configuration: Configuration) -> list[Part]:
    return [one for one in parts_of(robot, configuration) if one.length > 1e-9 * robot.length]


def _cut(rings: Array, bevel: Array) -> None:
    """Slant the last ring, so that it faces along the bevel."""
    middle = rings[-1].mean(axis=0)
    step = middle - rings[-2].mean(axis=0)
    rise = max(step @ bevel, 0.25 * float(np.linalg.norm(step)))
    rings[-1] -= np.minimum((rings[-1] - middle) @ bevel / rise, 0.99)[:, np.newaxis] * step


def bevel_arrow(robot: Robot, configuration: Configuration) -> Arrow:
    shape, size = forward_kinematics(robot, configuration, 2), 0.12 * robot.length
    return Arrow(shape.position, shape.position + size * shape.bevel, 0.05 * size)


def body_pieces(robot: Robot, configuration: Configuration) -> list[Piece]:
    """Centre lines, tubes and the bevel. Where there are tendons, the tube lets them show."""
    parts, arrow = drawn_parts(robot, configuration), bevel_arrow(robot, configuration)
    pieces, bevel = [Piece("bevel", arrow, palette.BEVEL)], arrow.end - arrow.start
    for part in parts:
        group, radius = "arcs" if part.is_arc else "passive", drawn_radius(robot, part.segment)
        rings = rings_round(points := part.points(_POINTS), radius)
        if part is parts[-1] and robot.bevel_angle:
            _cut(rings, bevel / np.linalg.norm(bevel))
            face = skin(np.array([rings[-1], rings[-1] + 0.002 * bevel]))
            pieces.append(Piece("bevel_face", face, palette.BEVEL))
        alpha = 1.0 if disc_size(robot, part) is None else 0.25
        pieces.append(Piece(group, Line(points, 0.2 * radius), part.colour))
        pieces.append(Piece(group + "_surface", skin(rings), part.colour, alpha))
    return pieces + list(_tendon_pieces(robot, parts))


def disc_count(part: Part, size: Array) -> int:
    return int(np.clip(round(part.longest / size[0] * 1.3), 4, 10))


def _tendon_pieces(robot: Robot, parts: list[Part]) -> Iterator[Piece]:
    """Tendons run straight from disc to disc."""
    guides: list[Array] = []
    for part in parts:
        if (size := disc_size(robot, part)) is None:
            continue
        for place in np.linspace(0, part.length, disc_count(part, size) + 1).tolist():
            frame = part.frame_at(place)
            guides.append(frame.matrix[:3])
            yield Piece("discs", Solid("cylinder", size, frame), palette.DISC)
        for radius, angle in robot.segments[part.segment].tendons:
            hole = radius * math.cos(angle), radius * math.sin(angle), 0.0, 1.0
            yield Piece("tendons", Line(np.array(guides) @ hole, 0.05 * size[0]), palette.TENDON)


def ghost_pieces(
    robot: Robot, configuration: Configuration, group: str, colour: str
) -> list[Piece]:
    """The tubes alone, faintly."""
    tubes = (
        rings_round(part.points(_POINTS), 1.06 * drawn_radius(robot, part.segment))
        for part in drawn_parts(robot, configuration)
    )
    return [Piece(group, skin(rings), colour, 0.55) for rings in tubes]
