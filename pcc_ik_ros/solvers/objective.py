"""How far a configuration is from the goal, and from the seed."""

import math

from pcc_ik_ros.collision.clearance import Nearest, Touch, nearest_obstacle
from pcc_ik_ros.collision.itself import nearest_crossing
from pcc_ik_ros.kinematics import chain
from pcc_ik_ros.kinematics.algebra import (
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
from pcc_ik_ros.kinematics.compiler import Struct, kernel
from pcc_ik_ros.kinematics.limits import bend_gap
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE, PHI, THETA
from pcc_ik_ros.solvers.work import CONTACT, EXACT, POSE, POSITION, SEED

#: Clearance, in robot lengths, that a solution keeps when it has been steered round an obstacle.
BERTH = 2e-3


@kernel
def pointer_frame(
    body: Struct, work: Struct, rotation: Quaternion
) -> tuple[Vector, Vector, Vector]:
    """Two directions across the one that the goal aims (bevel or tip axis), then that one."""
    contact = work.goal == CONTACT
    sine, cosine = (body.bevel_sine, body.bevel_cosine) if contact else (0.0, 1.0)
    first, pointer = rotate(rotation, (cosine, 0.0, -sine)), rotate(rotation, (sine, 0.0, cosine))
    return first, cross(pointer, first), pointer


@kernel
def _orientation_error(body: Struct, work: Struct, rotation: Quaternion) -> Vector:
    if work.goal == POSITION:
        return 0.0, 0.0, 0.0
    if work.goal == POSE:
        return rotation_vector(multiply(rotation, conjugate(quaternion_at(work.aim, 0))))
    first, second, pointer = pointer_frame(body, work, rotation)
    aim = vector_at(work.aim, 0)
    x, y = dot(aim, second), -dot(aim, first)
    sine = math.sqrt(x * x + y * y)
    angle = math.atan2(sine, dot(aim, pointer))
    return (x * angle / sine, y * angle / sine, 0.0) if sine > 1e-100 else (angle, 0.0, 0.0)


@kernel
def goal_cost(body: Struct, work: Struct, state: Array) -> float:
    """The squared, weighted error. Leaves the tip, arcs, errors and residuals in `work`."""
    position, rotation = chain.walk(state, body.count, body.tip_length, work.arcs)
    put_vector(work.tip, 0, position)
    put_quaternion(work.tip, 3, rotation)
    offset = scaled(subtract(position, vector_at(work.point, 0)), 1.0 / body.scale)
    turn = _orientation_error(body, work, rotation)
    work.position_error, work.angle_error = norm(offset), norm(turn)
    turn = scaled(turn, work.angle_weight)
    put_vector(work.values, 0, offset)
    put_vector(work.values, 3, turn)
    return dot(offset, offset) + dot(turn, turn)


@kernel
def clearance_of(
    body: Struct, work: Struct, obstacles: Array, state: Array, depth: float
) -> Nearest:
    """Clearance of the state last given to `goal_cost`; a contact may touch what it aims at."""
    point = vector_at(work.point, 0)
    touch = Touch(point, point, work.position_tolerance if work.goal == CONTACT else -1.0, depth)
    return nearest_obstacle(body, state, work.arcs, obstacles, work.margin, touch)


@kernel
def cap_binds(body: Struct, i: int) -> bool:
    """Whether the cap on a segment's total length restricts more than the two ranges do."""
    return body.high[LENGTH, i] + body.high[PASSIVE, i] > body.cap[i] * (1.0 + 1e-12)


@kernel
def evaluate(body: Struct, work: Struct, obstacles: Array, state: Array) -> float:
    """`goal_cost`, plus a row to keep above zero for each cap and, if avoiding, for clearance."""
    cost, row = goal_cost(body, work, state), work.equations
    for i in range(body.count):
        if cap_binds(body, i):
            work.values[row] = (body.cap[i] - state[LENGTH, i] - state[PASSIVE, i]) / body.scale
            row += 1
    if work.avoid:
        near = clearance_of(body, work, obstacles, state, 2.0 * BERTH * body.scale)
        work.near_obstacle, work.near_part = near.obstacle, near.part
        work.near_fraction = near.fraction
        own = nearest_crossing(body, state, work.arcs, 0.0, min(near.room, body.scale), 1.0)
        work.other_part, work.other_fraction = own.second, own.second_fraction
        if own.first >= 0:
            work.near_part, work.near_fraction = own.first, own.first_fraction
        shortfall = own.gap / body.scale - BERTH
        work.values[row] = shortfall
        cost += shortfall * shortfall if shortfall < 0.0 else 0.0
        row += 1
    work.rows = row
    return cost


@kernel
def tolerance_used(body: Struct, work: Struct) -> float:
    """The latest evaluation's larger error, as a share of its tolerance."""
    position = work.position_error * body.scale / work.position_tolerance
    return max(position, work.angle_error / work.orientation_tolerance)


@kernel
def is_exact(body: Struct, work: Struct) -> bool:
    small = work.position_error <= EXACT and work.angle_error <= EXACT
    return small and tolerance_used(body, work) <= 1.0


@kernel
def seed_distance(body: Struct, work: Struct, state: Array) -> float:
    """Squared distance to the seed: bend vectors, and lengths in robot lengths."""
    seed = work.states[SEED]
    bends, lengths = 0.0, (state[FEED, 0] - seed[FEED, 0]) * (state[FEED, 0] - seed[FEED, 0])
    for i in range(body.count):
        bends += bend_gap(state[THETA, i], state[PHI, i], seed[THETA, i], seed[PHI, i])
        arc, passive = state[LENGTH, i] - seed[LENGTH, i], state[PASSIVE, i] - seed[PASSIVE, i]
        lengths += arc * arc + passive * passive
    return bends + lengths / (body.scale * body.scale)


@kernel
def feed_price(work: Struct) -> float:
    """With no seed a contact takes the least feed: at this price, bending only breaks ties."""
    return 1e3 if work.goal == CONTACT and not work.seeded else 0.0


@kernel
def preference(body: Struct, work: Struct, state: Array) -> float:
    """What spare freedom is used to minimise."""
    feed = abs(state[FEED, 0]) - abs(work.states[SEED, FEED, 0])
    return 0.5 * seed_distance(body, work, state) + feed_price(work) * feed / body.scale
