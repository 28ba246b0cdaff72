"""How far a configuration is from the goal, and from the seed."""

import math
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from pcc_ik_ros.collision.clearance import nearest_obstacle
from pcc_ik_ros.collision.itself import nearest_crossing
from pcc_ik_ros.collision.rules import Nearest, Touch
from pcc_ik_ros.compiled.algebra import (
    Quaternion,
    Vector,
    conjugate,
    cross,
    dot,
    multiply,
    norm,
    put_quaternion,
    put_vector,
    quaternion_at,
    rotate,
    rotation_vector,
    scaled,
    subtract,
    vector_at,
)
from pcc_ik_ros.compiled.angles import arctan2
from pcc_ik_ros.compiled.compiler import kernel
from pcc_ik_ros.kinematics import chain
from pcc_ik_ros.kinematics.body import MAX_SEGMENTS, Body
from pcc_ik_ros.kinematics.limits import bend_gap
from pcc_ik_ros.kinematics.travel import travel_room
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE, PHI, THETA
from pcc_ik_ros.model.goals import CONTACT, EQUATIONS, POSE, POSITION
from pcc_ik_ros.solvers.problem import Problem, Settings

#: An error below this (robot lengths, radians) is exact. Most answers are near 1e-15.
EXACT = 2e-10
#: Clearance, in robot lengths, that a solution keeps when it has been steered round an obstacle.
BERTH = 2e-3
#: Six goal equations, a length cap for each segment, and the clearance.
MAX_ROWS = 6 + MAX_SEGMENTS + 1


class Emphasis(NamedTuple):
    """What an angle's error weighs beside the position's, and whether clearance counts."""

    angle: float
    avoids: bool


PLAIN, AVOIDING = Emphasis(1.0, False), Emphasis(1.0, True)


@dataclass
class Evaluation:
    """What is known of one state. The errors are in robot lengths and radians.

    Of the first `rows` values, the goal's equations are to be zero and the others not below it.
    When avoiding, the body is nearest to `obstacle`, or to its own `other_part`, at `fraction`;
    or, if it is not negative, `tendon` is nearer still to the end of its travel.
    """

    arcs: Annotated[Array, MAX_SEGMENTS, chain.ARC_WIDTH]
    position: Annotated[Array, 3]
    rotation: Annotated[Array, 4]
    position_error: float
    angle_error: float
    rows: int
    values: Annotated[Array, MAX_ROWS]
    obstacle: int
    part: int
    fraction: float
    other_part: int
    other_fraction: float
    tendon: int


@kernel
def pointer_frame(body: Body, goal: int, rotation: Quaternion) -> tuple[Vector, Vector, Vector]:
    """Two directions across the one that the goal aims (bevel or tip axis), then that one."""
    sine, cosine = (body.bevel_sine, body.bevel_cosine) if goal == CONTACT else (0.0, 1.0)
    first, pointer = rotate(rotation, (cosine, 0.0, -sine)), rotate(rotation, (sine, 0.0, cosine))
    return first, cross(pointer, first), pointer


@kernel
def _orientation_error(body: Body, goal: int, aim: Array, rotation: Quaternion) -> Vector:
    if goal == POSITION:
        return 0.0, 0.0, 0.0
    if goal == POSE:
        return rotation_vector(multiply(rotation, conjugate(quaternion_at(aim, 0))))
    (first, second, pointer), wanted = pointer_frame(body, goal, rotation), vector_at(aim, 0)
    x, y = dot(wanted, second), -dot(wanted, first)
    sine = math.sqrt(x * x + y * y)
    angle = arctan2(sine, dot(wanted, pointer))
    return (x * angle / sine, y * angle / sine, 0.0) if sine > 1e-100 else (angle, 0.0, 0.0)


@kernel
def goal_cost(problem: Problem, state: Array, angle_weight: float, seen: Evaluation) -> float:
    """The squared, weighted error. Fills in `seen`, as far as the goal's equations."""
    body, target = problem.body, problem.target
    position, rotation = chain.walk(state, body.count, body.tip_length, seen.arcs)
    put_vector(seen.position, 0, position)
    put_quaternion(seen.rotation, 0, rotation)
    offset = scaled(subtract(position, vector_at(target.point, 0)), 1.0 / body.scale)
    turn = _orientation_error(body, problem.settings.goal, target.aim, rotation)
    seen.position_error, seen.angle_error = norm(offset), norm(turn)
    turn = scaled(turn, angle_weight)
    put_vector(seen.values, 0, offset)
    put_vector(seen.values, 3, turn)
    return dot(offset, offset) + dot(turn, turn)


@kernel
def clearance_of(problem: Problem, state: Array, arcs: Array, depth: float) -> Nearest:
    """A contact may touch what it aims at, and go `depth` into it."""
    point, settings = vector_at(problem.target.point, 0), problem.settings
    reach = settings.position_tolerance if settings.goal == CONTACT else -1.0
    touch = Touch(point, point, reach, depth, math.inf)
    return nearest_obstacle(
        problem.body, state, arcs, problem.obstacles, settings.margin, touch, 1.0
    )


@kernel
def cap_binds(body: Body, i: int) -> bool:
    """Whether the cap on a segment's total length restricts more than the two ranges do."""
    return body.high[LENGTH, i] + body.high[PASSIVE, i] > body.cap[i] * (1.0 + 1e-12)


@kernel
def _shortfall(problem: Problem, state: Array, seen: Evaluation) -> float:
    """How much more than the berth the body keeps from obstacles, itself and the travel."""
    body = problem.body
    near = clearance_of(problem, state, seen.arcs, 2.0 * BERTH * body.scale)
    own = nearest_crossing(body, state, seen.arcs, 0.0, min(near.room, body.scale), 1.0)
    seen.obstacle, seen.part, seen.fraction = near.obstacle, near.part, near.fraction
    seen.other_part, seen.other_fraction = own.second, own.second_fraction
    if own.first >= 0:
        seen.part, seen.fraction = own.first, own.first_fraction
    room, tendon = travel_room(body.travel, state, body.count)
    seen.tendon = tendon if room < own.gap / body.scale else -1
    return min(own.gap / body.scale, room) - BERTH


@kernel
def evaluate(problem: Problem, state: Array, emphasis: Emphasis, seen: Evaluation) -> float:
    """`goal_cost`, plus a row for each cap and, if avoiding, for clearance."""
    body, row = problem.body, EQUATIONS[problem.settings.goal]
    cost = goal_cost(problem, state, emphasis.angle, seen)
    for i in range(body.count):
        if cap_binds(body, i):
            seen.values[row] = (body.cap[i] - state[LENGTH, i] - state[PASSIVE, i]) / body.scale
            row += 1
    if emphasis.avoids:
        shortfall = seen.values[row] = _shortfall(problem, state, seen)
        cost += shortfall * shortfall if shortfall < 0.0 else 0.0
        row += 1
    seen.rows = row
    return cost


@kernel
def tolerance_used(problem: Problem, seen: Evaluation) -> float:
    """The larger error, as a share of its tolerance."""
    position = seen.position_error * problem.body.scale / problem.settings.position_tolerance
    return max(position, seen.angle_error / problem.settings.orientation_tolerance)


@kernel
def is_exact(problem: Problem, seen: Evaluation) -> bool:
    small = seen.position_error <= EXACT and seen.angle_error <= EXACT
    return small and tolerance_used(problem, seen) <= 1.0


@kernel
def seed_distance(body: Body, seed: Array, state: Array) -> float:
    """Squared distance to the seed: bend vectors, and lengths in robot lengths."""
    bends, lengths = 0.0, (state[FEED, 0] - seed[FEED, 0]) * (state[FEED, 0] - seed[FEED, 0])
    for i in range(body.count):
        bends += bend_gap(state[THETA, i], state[PHI, i], seed[THETA, i], seed[PHI, i])
        arc, passive = state[LENGTH, i] - seed[LENGTH, i], state[PASSIVE, i] - seed[PASSIVE, i]
        lengths += arc * arc + passive * passive
    return bends + lengths / (body.scale * body.scale)


@kernel
def feed_price(settings: Settings) -> float:
    """With no seed a contact takes the least feed: at this price, bending only breaks ties."""
    return 1e3 if settings.goal == CONTACT and not settings.seeded else 0.0


@kernel
def preference(problem: Problem, state: Array) -> float:
    """What spare freedom is used to minimise."""
    body, seed = problem.body, problem.target.seed
    feed = abs(state[FEED, 0]) - abs(seed[FEED, 0])
    return 0.5 * seed_distance(body, seed, state) + feed_price(problem.settings) * feed / body.scale
