"""Leaves out of a cloud the points at which a sensor sees the robot itself."""

import numpy as np
from numpy.typing import ArrayLike

from pcc_ik_ros.collision.parts import body_part, nearest_to_point, part_point
from pcc_ik_ros.compiled.algebra import dot, norm, subtract, vector_at
from pcc_ik_ros.compiled.compiler import entry
from pcc_ik_ros.compiled.records import Boxed, Flags
from pcc_ik_ros.kinematics import chain
from pcc_ik_ros.kinematics.body import Body, packed
from pcc_ik_ros.model.arguments import Array, amount, floats
from pcc_ik_ros.model.configuration import Configuration
from pcc_ik_ros.model.robot import Robot


@entry
def _mark(
    bodies: Boxed[Body], state: Array, arcs: Array, points: Array, padding: float, own: Flags
) -> None:
    body = bodies[0]
    chain.walk(state, body.count, body.tip_length, arcs)
    for index in range(2 * body.count + 2):
        part = body_part(body, state, arcs, index)
        middle, reach = part_point(part, 0.5 * part.length)[0], part.radius + padding
        for k in range(len(points) if part.length > 0.0 else 0):
            point = vector_at(points[k], 0)
            offset = subtract(point, middle)
            if dot(offset, offset) <= (0.5 * part.length + reach) ** 2:
                place = nearest_to_point(part, 0.0, part.length, point)
                own[k] |= norm(subtract(point, part_point(part, place)[0])) <= reach


def without_body(
    robot: Robot, configuration: Configuration, points: ArrayLike, padding: float
) -> Array:
    """The points (N, 3) that are more than `padding` from the body's surface."""
    given = np.array(floats("points", points, -1, 3), order="C")
    own, arcs = np.zeros(len(given), np.uint8), np.empty((len(robot.segments), chain.ARC_WIDTH))
    _mark(packed(robot), robot.state(configuration), arcs, given, amount("padding", padding), own)
    return given[own == 0]
