"""The limits near the servo's state, as rows that slow it in time, and the check that it can
stop."""

import math
from typing import NamedTuple

import numpy as np

from pcc_ik_ros.actuation.one_sided import OneSided, inner
from pcc_ik_ros.actuation.servo.rig import FLAT_BERTH, Rig
from pcc_ik_ros.collision.clearance import ROUGH, is_blocked, nearest_obstacle
from pcc_ik_ros.collision.itself import nearest_crossing
from pcc_ik_ros.collision.parts import body_part, part_point
from pcc_ik_ros.collision.rules import Touch
from pcc_ik_ros.collision.shapes import signed_distance
from pcc_ik_ros.compiled.algebra import Quaternion, Vector, dot, normalised, subtract
from pcc_ik_ros.compiled.compiler import kernel
from pcc_ik_ros.kinematics import chain
from pcc_ik_ros.kinematics.body import Body, largest_bend
from pcc_ik_ros.kinematics.limits import project, window_room
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import LENGTH, PHI, STATE_ROWS, THETA
from pcc_ik_ros.planning.motion import SAFE, Checker, Ends, check_line

#: Radians, and robot lengths from an obstacle, that the servo aims to keep from a curved limit.
_BERTH, _OBSTACLE_BERTH = 2e-3, 5e-4
#: What a limit's row weighs beside the task's.
_WEIGHT = 1e3
#: A row's cause is a wall's number, or one of these plus a segment's or an obstacle's.
BEND, ITSELF, OBSTACLE = 10_000, 20_000, 30_000
#: The most rows that one look adds for each segment, and besides.
ROWS_A_SEGMENT, OTHER_ROWS = 5, 2


class Scene(NamedTuple):
    """All that limits a step, and room to work in. `problem` gets a row for each of `causes`."""

    rig: Rig
    checker: Checker
    problem: OneSided
    causes: np.ndarray
    gradient: Array
    probe: Array
    ends: Array


@kernel
def put_state(rig: Rig, at: Array, state: Array, is_polar: bool) -> None:
    for i in range(state.shape[1]):
        for row in range(STATE_ROWS):
            state[row, i] = rig.rest[row, i]
    for j in range(len(rig.row)):
        state[rig.row[j], rig.segment[j]] = at[j] * rig.units[j]
    for i in range(state.shape[1] if is_polar else 0):
        x, y = state[THETA, i], state[PHI, i]
        state[THETA, i], state[PHI, i] = math.sqrt(x * x + y * y), math.atan2(y, x)


@kernel
def place_body(body: Body, scene: Scene, at: Array) -> tuple[Vector, Quaternion]:
    """Fill the checker's state and arcs."""
    put_state(scene.rig, at, scene.checker.state, True)
    return chain.walk(scene.checker.state, body.count, body.tip_length, scene.checker.arcs)


@kernel
def _add_row(scene: Scene, count: int, room: float, cause: int) -> int:
    """The room changes by `scene.gradient`, which is cleared. The row is on the change of state."""
    for j in range(len(scene.gradient)):
        scene.problem.rows[count, j], scene.gradient[j] = _WEIGHT * scene.gradient[j], 0.0
    scene.problem.bounds[count], scene.causes[count] = -_WEIGHT * room, cause
    return count + 1


@kernel
def _lean(scene: Scene, i: int, plane: float, weight: float) -> None:
    """Add to the gradient a weight times segment i's bend along a plane."""
    for j in range(len(scene.rig.row)):
        if scene.rig.segment[j] == i and scene.rig.row[j] <= PHI:
            scene.gradient[j] += weight * math.cos(plane - 0.5 * math.pi * scene.rig.row[j])


@kernel
def _most_bend(body: Body, state: Array, i: int) -> float:
    """An arc may not be tighter than its own radius either."""
    tightest = state[LENGTH, i] / (body.radius[i] + 1e-300) if body.solid else math.inf
    return min(largest_bend(body, i), tightest)


@kernel
def _bend_rows(body: Body, scene: Scene, count: int) -> int:
    state, allowed = scene.checker.state, scene.ends[0]
    for i in range(body.count):
        for row in range(STATE_ROWS):
            allowed[row, i] = state[row, i]
    project(body, allowed)
    for i in range(body.count):
        theta, phi, first = state[THETA, i], state[PHI, i], body.leader[i]
        if largest_bend(body, i) == 0.0:
            continue
        # Of a signed range, the end that the bend is on.
        side = body.high[THETA, i] if allowed[THETA, i] >= 0.0 else -body.low[THETA, i]
        most = min(
            _most_bend(body, state, i), side if side > 0.0 and not body.disc[i] else math.inf
        )
        _lean(scene, i, phi, -1.0)
        count = _add_row(scene, count, most - theta - _BERTH, BEND + i)
        if body.disc[i] or body.high[PHI, i] == body.low[PHI, i]:
            continue
        plane, signed = allowed[PHI, i], allowed[THETA, i]
        if body.low[THETA, i] > 0.0 or (i > first and body.low[THETA, i] == 0.0):
            _lean(scene, i, plane, 1.0)
            count = _add_row(
                scene, count, theta * math.cos(phi - plane) - body.low[THETA, i], BEND + i
            )
        if i == first:
            least, widest = window_room(body, i, plane)
            sign, room = (-1.0, widest) if widest < -least else (1.0, -least)
            if room < 1.0 and abs(signed) > 2.0 * _BERTH:
                edge = plane - sign * room
                _lean(scene, i, edge + 0.5 * math.pi, sign * math.copysign(1.0, signed))
                gap = sign * math.copysign(theta, signed) * math.sin(phi - edge)
                count = _add_row(scene, count, gap - _BERTH, BEND + i)
            continue
        # Segments that share a plane must turn it together.
        lead, lead_plane = allowed[THETA, first], allowed[PHI, first]
        size = math.sqrt(lead * lead + signed * signed)
        own, other = (lead / size, -signed / size) if size > 1e-6 else (1.0, 0.0)
        off = own * theta * math.sin(phi - plane)
        off += other * state[THETA, first] * math.sin(state[PHI, first] - lead_plane)
        for sign in (1.0, -1.0):
            _lean(scene, i, plane + 0.5 * math.pi, sign * own)
            _lean(scene, first, lead_plane + 0.5 * math.pi, sign * other)
            count = _add_row(scene, count, sign * off, BEND + i)
    return count


@kernel
def _point(body: Body, scene: Scene, index: int, fraction: float) -> Vector:
    part = body_part(body, scene.checker.state, scene.checker.arcs, index)
    return part_point(part, fraction * part.length)[0]


@kernel
def _recession(
    body: Body, scene: Scene, at: Array, place: tuple[int, float], away: Vector, weight: float
) -> None:
    """Add to the gradient how a point of the body moves along `away`, by forward differences."""
    before, nudge = _point(body, scene, place[0], place[1]), 1e-7
    for j in range(len(scene.rig.row)):
        at[j] += nudge
        place_body(body, scene, at)
        at[j] -= nudge
        moved = subtract(_point(body, scene, place[0], place[1]), before)
        scene.gradient[j] += weight * dot(away, moved) / (nudge * body.scale)
    place_body(body, scene, at)


@kernel
def _collision_rows(body: Body, scene: Scene, at: Array, touch: Touch, count: int) -> int:
    checker = scene.checker
    near = nearest_obstacle(
        body, checker.state, checker.arcs, checker.obstacles, checker.margin, touch, 1.0
    )
    if near.obstacle >= 0 and near.room < 0.5 * body.scale:
        point = _point(body, scene, near.part, near.fraction)
        away = signed_distance(checker.obstacles[near.obstacle], point)[1]
        _recession(body, scene, at, (near.part, near.fraction), away, 1.0)
        berth = min(_OBSTACLE_BERTH, 0.5 * touch.depth / body.scale)
        count = _add_row(scene, count, near.room / body.scale - berth, OBSTACLE + near.obstacle)
    own = nearest_crossing(body, checker.state, checker.arcs, 0.0, 0.15 * body.scale, 1.0)
    if own.first >= 0 and own.first != own.second:
        first, second = (own.first, own.first_fraction), (own.second, own.second_fraction)
        away = normalised(subtract(_point(body, scene, *first), _point(body, scene, *second)))
        _recession(body, scene, at, first, away, 1.0)
        _recession(body, scene, at, second, away, -1.0)
        count = _add_row(scene, count, own.gap / body.scale - _OBSTACLE_BERTH, ITSELF)
    return count


@kernel
def add_barriers(
    body: Body, scene: Scene, motion: tuple[Array, Array], times: tuple[float, float], touch: Touch
) -> int:
    """Rows on the velocity that keep the state inside the limits for a `horizon`. Curved limits
    are looked at from here, and from where the present velocity would be `ahead`."""
    (at, velocity), (ahead, horizon), rig, count = motion, times, scene.rig, 0
    for k in range(len(rig.walls)):
        for j in range(len(at)):
            scene.gradient[j] = -rig.walls[k, j]
        count = _add_row(scene, count, rig.heights[k] - inner(rig.walls[k], at) - FLAT_BERTH, k)
    for time in (0.0, ahead):
        first = count
        for j in range(len(at)):
            scene.probe[j] = at[j] + time * velocity[j]
        place_body(body, scene, scene.probe)
        count = _collision_rows(body, scene, scene.probe, touch, _bend_rows(body, scene, count))
        for k in range(first, count):
            scene.problem.bounds[k] += time * inner(scene.problem.rows[k], velocity)
    for k in range(count):
        scene.problem.bounds[k] /= horizon
    return count


@kernel
def can_stop(body: Body, scene: Scene, at: Array, stop: Array, touch: Touch) -> bool:
    """Whether the straight way to `stop` is safe. A limit that is exceeded may not be more so."""
    rig, checker, start, end = scene.rig, scene.checker, scene.ends[0], scene.ends[1]
    for k in range(len(rig.walls)):
        if inner(rig.walls[k], stop) > max(rig.heights[k], inner(rig.walls[k], at)) + 1e-14:
            return False
    put_state(rig, at, start, False)
    put_state(rig, stop, end, False)
    put_state(rig, at, checker.state, True)
    excess = project(body, checker.state)
    place_body(body, scene, stop)
    for i in range(body.count):
        now = math.sqrt(start[THETA, i] ** 2 + start[PHI, i] ** 2)
        if checker.state[THETA, i] > max(_most_bend(body, checker.state, i), now, 2.0 * FLAT_BERTH):
            return False
    near = nearest_obstacle(
        body, checker.state, checker.arcs, checker.obstacles, checker.margin, touch, ROUGH
    )
    own = nearest_crossing(body, checker.state, checker.arcs, 0.0, 0.0, 0.5)
    if is_blocked(body, near) or own.gap < 0.0 or project(body, checker.state) > max(excess, 0.009):
        return False
    ends = Ends(0.0, near.room + checker.margin, touch, max(excess - 0.009, 0.0))
    return check_line(body, checker, start, end, ends).kind == SAFE
