"""The local coordinates in which a configuration is stepped, with their Jacobian and bounds.

Every coordinate has unit length in the distance between configurations. A bend has two: within its
plane, and across it. Where a window or a coupling restricts the plane, the second one turns that
plane instead, so that every limit is a bound on one coordinate.
"""

import math

from pcc_ik_ros.collision.parts import body_part, part_point
from pcc_ik_ros.collision.shapes import signed_distance
from pcc_ik_ros.compiled.algebra import (
    ORIGIN,
    Vector,
    Z,
    along,
    dot,
    normalised,
    put_vector,
    quaternion_at,
    scaled,
    subtract,
    vector_at,
)
from pcc_ik_ros.compiled.angles import arctan2, sin_cos
from pcc_ik_ros.compiled.compiler import inlined, kernel
from pcc_ik_ros.kinematics import chain
from pcc_ik_ros.kinematics.body import Body, copy_state, largest_bend
from pcc_ik_ros.kinematics.limits import project, window_room
from pcc_ik_ros.kinematics.travel import tendon_room
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, LENGTH, PHI, THETA
from pcc_ik_ros.model.goals import EQUATIONS, POSE
from pcc_ik_ros.solvers.problem import Problem
from pcc_ik_ros.solvers.refinement.objective import (
    Emphasis,
    Evaluation,
    cap_binds,
    feed_price,
    pointer_frame,
)
from pcc_ik_ros.solvers.refinement.step import LinearModel


@kernel
def is_variable(body: Body, row: int, i: int) -> bool:
    """Whether this value of a state can change, and to any effect."""
    bends = 0.0
    for member in range(i, body.last[i] + 1):
        bends += largest_bend(body, member)
    turns = row != PHI or (body.leader[i] == i and bends > 0.0)
    return bool(turns and body.high[row, i] > body.low[row, i])


@kernel
def list_variables(body: Body, goal: int, model: LinearModel) -> None:
    """Note which values of a state can change."""
    count = 0
    for i in range(body.count):
        for row in range(FEED + 1):
            if is_variable(body, row, i):
                model.variable_row[count], model.variable_segment[count] = row, i
                count += 1
    model.variables, model.equations = count, EQUATIONS[goal]


@inlined
def _moves_as_vector(body: Body, state: Array, i: int) -> bool:
    """At straight, turning the plane does nothing: step the bend vector and project it."""
    if body.disc[i]:
        return True
    alone = body.leader[i] == body.last[i] and body.high[PHI, i] > body.low[PHI, i]
    return alone and abs(state[THETA, i]) < 1e-6 and body.high[THETA, i] > body.low[THETA, i]


@kernel
def _plane_lever(body: Body, state: Array, first: int) -> float:
    """The distance that turning a plane by one radian covers."""
    total = 1e-12
    for i in range(first, body.last[first] + 1):
        total += state[THETA, i] * state[THETA, i]
    return math.sqrt(total)


@inlined
def _bounds(body: Body, state: Array, row: int, i: int) -> tuple[float, float]:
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
def _length_twist(seen: Evaluation, row: int, i: int) -> Vector:
    if row == FEED:
        return Z
    return (
        chain.unit_chord(seen.arcs[i]) if row == LENGTH else vector_at(seen.arcs[i], chain.TANGENT)
    )


@kernel
def _plane_twist(body: Body, seen: Evaluation, state: Array, i: int) -> chain.Twist:
    """Tip motion as a plane turns, with all the segments that share it."""
    lever, linear, angular, tip = (
        _plane_lever(body, state, i),
        ORIGIN,
        ORIGIN,
        vector_at(seen.position, 0),
    )
    for k in range(i, body.last[i] + 1):
        move, spin = chain.bend_twists(seen.arcs[k], state[THETA, k], state[LENGTH, k], tip)[1]
        share = state[THETA, k] / lever
        linear, angular = along(linear, move, share), along(angular, spin, share)
    return linear, angular


@kernel
def linearise(
    problem: Problem, state: Array, emphasis: Emphasis, seen: Evaluation, model: LinearModel
) -> None:
    """Residuals, Jacobian and bounds at an evaluated state. A row for clearance is left to
    `add_clearance_row`."""
    body, goal, tip = problem.body, problem.settings.goal, vector_at(seen.position, 0)
    first, second, _ = pointer_frame(body, goal, quaternion_at(seen.rotation, 0))
    unit, across = 1.0 / body.scale, (ORIGIN, ORIGIN)
    model.rows = seen.rows
    for k in range(seen.rows):
        model.residual[k] = seen.values[k]
    for j in range(model.variables):
        row, i, column = model.variable_row[j], model.variable_segment[j], model.jacobian[j]
        if row > PHI:
            linear, angular = _length_twist(seen, row, i), ORIGIN
        elif row == THETA:
            (linear, angular), across = chain.bend_twists(
                seen.arcs[i], state[THETA, i], state[LENGTH, i], tip
            )
        elif _moves_as_vector(body, state, i):
            # The segment's bend came just before.
            linear, angular = across
        else:
            linear, angular = _plane_twist(body, seen, state, i)
        if goal != POSE:
            angular = (dot(angular, first), dot(angular, second), 0.0)
        put_vector(column, 0, linear if row > PHI else scaled(linear, unit))
        put_vector(column, 3, scaled(angular, emphasis.angle))
        if model.rows > model.equations:
            place = model.equations
            for capped in range(body.count):
                if cap_binds(body, capped):
                    column[place] = -1.0 if capped == i and PHI < row < FEED else 0.0
                    place += 1
        least, most = _bounds(body, state, row, i)
        free = not model.held[j]
        model.least[j], model.most[j] = (min(least, 0.0), max(most, 0.0)) if free else (0.0, 0.0)
        model.pull[j] = 0.0


@kernel
def add_clearance_row(
    problem: Problem, state: Array, seen: Evaluation, model: LinearModel, probe: Array
) -> None:
    """How the least room grows, by a forward difference. It spoils `seen.arcs`."""
    body, nudge, base, normal = problem.body, 1e-7, ORIGIN, ORIGIN
    for j in range(-1, model.variables):
        for k in range(model.variables):
            model.step[k] = nudge if k == j else 0.0
        _move(body, model, state, probe)
        if seen.tendon >= 0:
            room = tendon_room(body.travel, seen.tendon, probe, body.count)
            room -= tendon_room(body.travel, seen.tendon, state, body.count)
            model.jacobian[max(j, 0), model.rows - 1] = room / nudge
            continue
        chain.walk(probe, body.count, body.tip_length, seen.arcs)
        part = body_part(body, probe, seen.arcs, seen.part)
        point = part_point(part, seen.fraction * part.length)[0]
        if seen.other_part >= 0:
            part = body_part(body, probe, seen.arcs, seen.other_part)
            point = subtract(point, part_point(part, seen.other_fraction * part.length)[0])
        if j < 0:
            base = point
            if seen.other_part >= 0:
                normal = normalised(point)
            elif seen.obstacle >= 0:
                normal = signed_distance(problem.obstacles[seen.obstacle], point)[1]
        else:
            gain = dot(normal, subtract(point, base))
            model.jacobian[j, model.rows - 1] = gain / (nudge * body.scale)


@inlined
def _direction(aside: float, ahead: float) -> float:
    """atan2; for the small turns of most steps its series is as exact, and much faster."""
    if abs(aside) >= 0.02 * ahead:
        return arctan2(aside, ahead)
    slope = aside / ahead
    square = slope * slope
    return slope * (1.0 - square * (1.0 / 3.0 - square * (0.2 - square / 7.0)))


@kernel
def _move(body: Body, model: LinearModel, state: Array, moved: Array) -> None:
    copy_state(body, state, moved)
    for j in range(model.variables):
        row, i, step = model.variable_row[j], model.variable_segment[j], model.step[j]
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
def advance(body: Body, model: LinearModel, state: Array, moved: Array) -> None:
    """Write `state` plus `model.step`, inside the limits, to `moved`."""
    _move(body, model, state, moved)
    project(body, moved)


@kernel
def preference_gradient(problem: Problem, state: Array, model: LinearModel) -> None:
    """The gradient of `objective.preference`. Where feed has a price, it may not cross zero."""
    body, seed, price = problem.body, problem.target.seed, feed_price(problem.settings)
    for j in range(model.variables):
        row, i = model.variable_row[j], model.variable_segment[j]
        if row <= PHI and body.last[i] == i and seed[THETA, i] == 0.0:
            slope = state[THETA, i] if row == THETA else 0.0
        elif row == THETA:
            slope = state[THETA, i] - seed[THETA, i] * sin_cos(seed[PHI, i] - state[PHI, i])[1]
        elif row == PHI:
            single = _moves_as_vector(body, state, i)
            slope, lever = 0.0, _plane_lever(body, state, i)
            for k in range(i, body.last[i] + 1):
                across = -seed[THETA, k] * sin_cos(seed[PHI, k] - state[PHI, k])[0]
                slope += across if single else across * state[THETA, k] / lever
        else:
            slope = (state[row, i] - seed[row, i]) / body.scale
        if row == FEED and price > 0.0:
            feed = state[FEED, 0] / body.scale
            if feed > 0.0 or body.low[FEED, 0] >= 0.0:
                slope += price
                model.least[j] = max(model.least[j], -feed)
            else:
                slope -= price
                model.most[j] = min(model.most[j], -feed)
        model.gradient[j] = slope
