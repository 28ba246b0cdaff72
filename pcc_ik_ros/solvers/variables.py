"""The local coordinates in which a configuration is stepped, with their Jacobian and bounds.

Every coordinate has unit length in the distance between configurations. A bend has two: within its
plane, and across it. Where a window or a coupling restricts the plane, the second one turns that
plane instead, so that every limit is a bound on one coordinate.
"""

import math

from pcc_ik_ros.collision.parts import body_part, part_point
from pcc_ik_ros.collision.shapes import signed_distance
from pcc_ik_ros.kinematics import chain
from pcc_ik_ros.kinematics.algebra import (
    ORIGIN,
    Z,
    along,
    dot,
    normalised,
    put_vector,
    quaternion_at,
    scaled,
    sin_cos,
    subtract,
    vector_at,
)
from pcc_ik_ros.kinematics.compiler import Struct, inlined, kernel
from pcc_ik_ros.kinematics.limits import largest_bend, project, window_room
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE, PHI, THETA
from pcc_ik_ros.solvers.objective import cap_binds, feed_price, pointer_frame
from pcc_ik_ros.solvers.work import POSE, PROBE, SEED, copy_state


@kernel
def is_variable(body: Struct, row: int, i: int) -> bool:
    """Whether this value of a state can change, and to any effect."""
    bends = 0.0
    for member in range(i, body.last[i] + 1):
        bends += largest_bend(body, member)
    turns = row != PHI or (body.leader[i] == i and bends > 0.0)
    return bool(turns and body.high[row, i] > body.low[row, i])


@kernel
def list_variables(body: Struct, work: Struct) -> None:
    """Note which values of a state can change."""
    count = 0
    for i in range(body.count):
        for row in range(FEED + 1):
            if is_variable(body, row, i):
                work.variable_row[count], work.variable_segment[count] = row, i
                count += 1
    work.variables = count


@inlined
def _moves_as_vector(body: Struct, state: Array, i: int) -> bool:
    """At straight, turning the plane does nothing: step the bend vector and project it."""
    if body.disc[i]:
        return True
    alone = body.leader[i] == body.last[i] and body.high[PHI, i] > body.low[PHI, i]
    return alone and abs(state[THETA, i]) < 1e-6 and body.high[THETA, i] > body.low[THETA, i]


@kernel
def _plane_lever(body: Struct, state: Array, first: int) -> float:
    """The distance that turning a plane by one radian covers."""
    total = 1e-12
    for i in range(first, body.last[first] + 1):
        total += state[THETA, i] * state[THETA, i]
    return math.sqrt(total)


@inlined
def _bounds(body: Struct, state: Array, row: int, i: int) -> tuple[float, float]:
    if row > PHI:
        value = state[row, i]
        return (body.low[row, i] - value) / body.scale, (body.high[row, i] - value) / body.scale
    theta = state[THETA, i]
    if _moves_as_vector(body, state, i):
        limit = largest_bend(body, i) if row == THETA else math.inf
        return -limit - theta, limit - theta
    if row == THETA:
        return body.low[THETA, i] - theta, body.high[THETA, i] - theta
    least, most = window_room(body, i, state[PHI, i])
    lever = _plane_lever(body, state, i)
    return least * lever, most * lever


@inlined
def _twist(body: Struct, work: Struct, state: Array, row: int, i: int) -> chain.Twist:
    """Tip motion along one coordinate, with position in robot lengths."""
    if row == FEED:
        return Z, ORIGIN
    if row == LENGTH:
        return chain.unit_chord(work.arcs[i]), ORIGIN
    if row == PASSIVE:
        return vector_at(work.arcs[i], chain.TANGENT), ORIGIN
    single = row == THETA or _moves_as_vector(body, state, i)
    lever = 1.0 if single else _plane_lever(body, state, i)
    linear, angular, tip = ORIGIN, ORIGIN, vector_at(work.tip, 0)
    for k in range(i, i + 1 if single else body.last[i] + 1):
        within, across = chain.bend_twists(work.arcs[k], state[THETA, k], state[LENGTH, k], tip)
        move, spin = within if row == THETA else across
        share = 1.0 if single else state[THETA, k] / lever
        linear, angular = along(linear, move, share / body.scale), along(angular, spin, share)
    return linear, angular


@kernel
def linearise(body: Struct, work: Struct, obstacles: Array, state: Array) -> None:
    """Residuals, Jacobian and bounds at the state that was last evaluated."""
    first, second, _ = pointer_frame(body, work, quaternion_at(work.tip, 3))
    for k in range(work.rows):
        work.residual[k] = work.values[k]
    for j in range(work.variables):
        row, i, column = work.variable_row[j], work.variable_segment[j], work.jacobian[j]
        linear, angular = _twist(body, work, state, row, i)
        if work.goal != POSE:
            angular = (dot(angular, first), dot(angular, second), 0.0)
        put_vector(column, 0, linear)
        put_vector(column, 3, scaled(angular, work.angle_weight))
        if work.rows > work.equations:
            place = work.equations
            for capped in range(body.count):
                if cap_binds(body, capped):
                    column[place] = -1.0 if capped == i and PHI < row < FEED else 0.0
                    place += 1
        least, most = _bounds(body, state, row, i)
        free = not work.held[j]
        work.least[j], work.most[j] = (min(least, 0.0), max(most, 0.0)) if free else (0.0, 0.0)
        work.pull[j] = 0.0
    if work.avoid:
        _clearance_slopes(body, work, obstacles, state)


@kernel
def _clearance_slopes(body: Struct, work: Struct, obstacles: Array, state: Array) -> None:
    """The last row: how the body's nearest point moves away, by a forward difference."""
    probe, nudge = work.states[PROBE], 1e-7
    base, normal = ORIGIN, ORIGIN
    for j in range(-1, work.variables):
        for k in range(work.variables):
            work.step[k] = nudge if k == j else 0.0
        _move(body, work, state, probe)
        chain.walk(probe, body.count, body.tip_length, work.arcs)
        part = body_part(body, probe, work.arcs, work.near_part)
        point = part_point(part, work.near_fraction * part.length)[0]
        if work.other_part >= 0:
            part = body_part(body, probe, work.arcs, work.other_part)
            point = subtract(point, part_point(part, work.other_fraction * part.length)[0])
        if j < 0:
            base = point
            if work.other_part >= 0:
                normal = normalised(point)
            elif work.near_obstacle >= 0:
                normal = signed_distance(obstacles[work.near_obstacle], point)[1]
        else:
            gain = dot(normal, subtract(point, base))
            work.jacobian[j, work.rows - 1] = gain / (nudge * body.scale)


@kernel
def _direction(aside: float, ahead: float) -> float:
    """atan2; for the small turns of most steps its series is as exact, and much faster."""
    if abs(aside) >= 0.02 * ahead:
        return math.atan2(aside, ahead)
    slope = aside / ahead
    square = slope * slope
    return slope * (1.0 - square * (1.0 / 3.0 - square * (0.2 - square / 7.0)))


@kernel
def _move(body: Struct, work: Struct, state: Array, moved: Array) -> None:
    copy_state(body, state, moved)
    for j in range(work.variables):
        row, i, step = work.variable_row[j], work.variable_segment[j], work.step[j]
        if row != PHI:
            moved[row, i] += step if row == THETA else step * body.scale
        elif _moves_as_vector(body, state, i):
            ahead = moved[THETA, i]
            moved[THETA, i] = math.sqrt(ahead * ahead + step * step)
            moved[PHI, i] += _direction(step, ahead)
        else:
            turn = step / _plane_lever(body, state, i)
            for k in range(i, body.last[i] + 1):
                moved[PHI, k] += turn


@kernel
def advance(body: Struct, work: Struct, state: Array, moved: Array) -> None:
    """Write `state` plus `work.step`, inside the limits, to `moved`."""
    _move(body, work, state, moved)
    project(body, moved)


@kernel
def preference_gradient(body: Struct, work: Struct, state: Array) -> None:
    """The gradient of `objective.preference`. Where feed has a price, it may not cross zero."""
    seed = work.states[SEED]
    for j in range(work.variables):
        row, i = work.variable_row[j], work.variable_segment[j]
        if row == THETA:
            slope = state[THETA, i] - seed[THETA, i] * sin_cos(seed[PHI, i] - state[PHI, i])[1]
        elif row == PHI:
            single = _moves_as_vector(body, state, i)
            slope, lever = 0.0, _plane_lever(body, state, i)
            for k in range(i, body.last[i] + 1):
                across = -seed[THETA, k] * sin_cos(seed[PHI, k] - state[PHI, k])[0]
                slope += across if single else across * state[THETA, k] / lever
        else:
            slope = (state[row, i] - seed[row, i]) / body.scale
        if row == FEED and feed_price(work) > 0.0:
            feed = state[FEED, 0] / body.scale
            if feed > 0.0 or body.low[FEED, 0] >= 0.0:
                slope += feed_price(work)
                work.least[j] = max(work.least[j], -feed)
            else:
                slope -= feed_price(work)
                work.most[j] = min(work.most[j], -feed)
        work.gradient[j] = slope
