"""A target, its solutions and a path as pieces; and a view that suits the robot."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pcc_ik_ros.compiled.algebra import IDENTITY, z_axis
from pcc_ik_ros.drawing import palette
from pcc_ik_ros.drawing.parts import drawn_radius
from pcc_ik_ros.drawing.shapes import Arrow, Line, Piece, Solid
from pcc_ik_ros.kinematics.forward import Frame, forward_kinematics
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.goals import CONTACT, POSITION
from pcc_ik_ros.model.results import Solution
from pcc_ik_ros.model.robot import Robot

_MOST_PATH_POINTS = 1000


class View(NamedTuple):
    """What a camera looks at, and from how far, to be filled by something of this `size`."""

    size: float
    height: float
    distance: float


def view_of(robot: Robot) -> View:
    size = 1.15 * robot.length + 0.4 * max(robot.feed.high, 0.0)
    return View(size, 0.52 * size, 1.5 * size)


def target_pieces(robot: Robot, goal: int, target: Array, is_met: bool) -> list[Piece]:
    """Its arrow is thinner and longer than the bevel's, so that no two surfaces coincide."""
    colour, point = palette.TARGET if is_met else palette.WARNING, target[:3]
    width = max(0.06 * robot.length, 3.2 * drawn_radius(robot, -1))
    ball = Solid("sphere", np.full(3, width), Frame(point, np.array(IDENTITY)))
    pieces = [Piece("target", ball, colour, 0.25 if is_met else 0.7)]
    if goal != POSITION:
        aim = target[3:] / np.linalg.norm(target[3:])
        way = aim[:3] if goal == CONTACT else np.array(z_axis(tuple(aim)))
        arrow = Arrow(point, point + 0.17 * robot.length * way, 0.004 * robot.length)
        pieces.append(Piece("target", arrow, colour))
    return pieces


def faint_pieces(solutions: Iterable[Solution], group: str, detail: int) -> list[Piece]:
    """Backbones, with `detail` points an arc, for the group `alternatives` or `colliding`."""
    colour = palette.WARNING if group == "colliding" else palette.ALTERNATIVE
    return [
        Piece(group, Line(backbone, 0.8 * drawn_radius(one.robot, 0)), colour, 0.35)
        for one in solutions
        for backbone in [forward_kinematics(one.robot, one.configuration, detail).backbone]
    ]


def path_pieces(robot: Robot, path: Array, usable: int) -> list[Piece]:
    pieces = []
    for points, colour in (
        (path[:usable], palette.PATH),
        (path[max(usable - 1, 0) :], palette.WARNING),
    ):
        kept = np.linspace(0, len(points) - 1, min(len(points), _MOST_PATH_POINTS)).astype(int)
        if len(kept) > 1:
            pieces.append(Piece("path", Line(points[kept], 0.005 * robot.length), colour))
    return pieces
