"""The distance from the whole body to all obstacles."""

import math

from pcc_ik_ros.collision.convex import convex_distance
from pcc_ik_ros.collision.parts import body_part, part_point
from pcc_ik_ros.collision.rules import (
    RESOLUTION,
    Found,
    Nearest,
    Rules,
    Stretch,
    Touch,
    against_convex,
    sinks,
)
from pcc_ik_ros.collision.scans import against_scan
from pcc_ik_ros.compiled.algebra import Vector, along, dot, norm, subtract, vector_at
from pcc_ik_ros.compiled.compiler import kernel
from pcc_ik_ros.kinematics import chain
from pcc_ik_ros.kinematics.body import Body
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE
from pcc_ik_ros.model.obstacles import BOUND, CENTER, CONVEX, FORM, RADIUS

#: The share of the true room that is enough to know along a move.
ROUGH = 0.8


@kernel
def _nearest_centre(obstacles: Array, point: Vector) -> int:
    best, least = 0, math.inf
    for k in range(len(obstacles)):
        offset = subtract(point, vector_at(obstacles[k], CENTER))
        if dot(offset, offset) < least:
            best, least = k, dot(offset, offset)
    return best


@kernel
def _rules(
    body: Body, state: Array, arcs: Array, margin: float, touch: Touch, share: float
) -> Rules:
    whole, last = max(state[FEED, 0], 0.0) + body.tip_length, arcs[body.count - 1]
    for i in range(body.count):
        whole += state[LENGTH, i] + state[PASSIVE, i]
    if touch.reach >= 0.0 and touch.zone < math.inf:
        tip = along(vector_at(last, chain.END), chain.end_tangent(last), body.tip_length)
        is_near = norm(subtract(tip, touch.point)) < touch.zone
        if not (is_near or norm(subtract(tip, touch.other_point)) < touch.zone):
            touch = Touch(touch.point, touch.other_point, -1.0, 0.0, 0.0)
    rise, base = 2.0 / max(body.bevel_cosine, 0.25), (0.0, 0.0, min(state[FEED, 0], 0.0))
    nib = rise * (body.radius[body.count - 1] + touch.reach)
    return Rules(margin, touch, base, whole, rise, nib, share)


@kernel
def _against_shapes(body: Body, rules: Rules, state: Array, arcs: Array, obstacles: Array) -> Found:
    found, beyond = Found(Nearest(math.inf, math.inf, -1, 0, 0.0), -1, math.inf), 0.0
    for index in range(2 * body.count + 1, -1, -1):
        part = body_part(body, state, arcs, index)
        if part.length <= 0.0:
            continue
        middle, reach = part_point(part, 0.5 * part.length)[0], 0.5 * part.length + part.radius
        # Starting with the obstacle whose centre is nearest lets most others be skipped.
        first = _nearest_centre(obstacles, middle) if found.nearest.obstacle < 0 else 0
        for turn in range(-1, len(obstacles)):
            k = first if turn < 0 else turn
            offset = subtract(middle, vector_at(obstacles[k], CENTER))
            bar = found.nearest.room + rules.margin + reach
            limit = max(bar + obstacles[k, BOUND], 0.0)
            if dot(offset, offset) > limit * limit or turn == first or obstacles[k, FORM] != CONVEX:
                continue
            # A ball is a poor bound for a plate or a rod.
            is_round = obstacles[k, BOUND] == obstacles[k, RADIUS]
            if is_round or convex_distance(obstacles[k], middle)[0] <= bar:
                stretch = Stretch(part, index, beyond)
                found = against_convex(body, rules, stretch, obstacles[k], k, found)
        beyond += part.length
    return found


@kernel
def nearest_obstacle(
    body: Body,
    state: Array,
    arcs: Array,
    obstacles: Array,
    margin: float,
    touch: Touch,
    share: float,
) -> Nearest:
    """The body's clearance. `arcs` must hold what `chain.walk` gave for this state.

    With a `share` below 1, the room may be taken for as little as that share of the true one.
    """
    if len(obstacles) == 0:
        return Nearest(math.inf, math.inf, -1, 0, 0.0)
    rules = _rules(body, state, arcs, margin, touch, share)
    found = _against_shapes(body, rules, state, arcs, obstacles)
    # Scans come last in the table.
    for k in range(len(obstacles) - 1, -1, -1):
        if obstacles[k, FORM] == CONVEX:
            break
        found = against_scan(body, rules, (state, arcs, obstacles[k]), k, found)
    nearest, stood_on, standing = found
    if standing < nearest.clearance and nearest.room >= 0.0:
        # A base that is fed backwards moves, so then its own gap is all the room there is.
        room = min(nearest.room, standing) if sinks(body) else nearest.room
        obstacle = stood_on if nearest.obstacle < 0 else nearest.obstacle
        return Nearest(room, standing, obstacle, nearest.part, nearest.fraction)
    return nearest


@kernel
def is_blocked(body: Body, near: Nearest) -> bool:
    return near.room < -RESOLUTION * body.scale
