"""A robot's limits as compiled code sees them, and the nearest configuration inside them."""

import math
from typing import Any

from pcc_ik_ros.kinematics.algebra import TURN, clip, sin_cos, wrap
from pcc_ik_ros.kinematics.compiler import Struct, kernel, new_struct
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import (
    FEED,
    LENGTH,
    PASSIVE,
    PHI,
    STATE_ROWS,
    THETA,
    Configuration,
)
from pcc_ik_ros.model.joints import rest_state
from pcc_ik_ros.model.results import metres
from pcc_ik_ros.model.robot import Robot, per_robot
from pcc_ik_ros.model.segment import Segment

#: The most segments that the solvers take. Robots up to this size share one compiled version.
MAX_SEGMENTS = 12


@per_robot
def packed(robot: Robot) -> Any:
    """The robot as a boxed struct. `low` and `high` are states that bound every value."""
    size = max(MAX_SEGMENTS, len(robot.segments))
    box = new_struct(
        {
            "count": "i8",
            "scale": "f8",
            "tip_length": "f8",
            "bevel_sine": "f8",
            "bevel_cosine": "f8",
            "solid": "?",  # Whether the body is checked against itself.
            "free_turn": "f8",  # With no more turning between them, two points cannot collide.
            "low": ("f8", (STATE_ROWS, size)),
            "high": ("f8", (STATE_ROWS, size)),
            "cap": ("f8", size),
            "radius": ("f8", size),
            "leader": ("i8", size),  # First and last segment that share this one's bend plane.
            "last": ("i8", size),
            "offset": ("f8", size),  # This plane minus the leader's.
            "disc": ("u1", size),  # Free to bend in any direction, from straight up to a limit.
        }
    )
    body = box[0]
    body.count, body.scale, body.tip_length = len(robot.segments), robot.length, robot.tip_length
    body.bevel_sine, body.bevel_cosine = math.sin(robot.bevel_angle), math.cos(robot.bevel_angle)
    body.solid = robot.parameters["collision.self"] and any(one.radius for one in robot.segments)
    body.free_turn = _free_turn(robot)
    body.low[FEED, 0], body.high[FEED, 0] = robot.feed
    for first, last, window in robot.planes:
        for i in range(first, last + 1):
            segment = robot.segments[i]
            low, high = segment.theta
            body.leader[i], body.last[i] = first, last
            body.offset[i] = body.offset[i - 1] + segment.phi_offset if i > first else 0.0
            body.disc[i] = first == last and window.width == TURN and low <= 0 <= high
            body.low[THETA, i], body.high[THETA, i] = low, high
            body.low[PHI, i], body.high[PHI, i] = window.start, window.start + window.width
            body.low[LENGTH, i], body.high[LENGTH, i] = segment.length
            body.low[PASSIVE, i], body.high[PASSIVE, i] = segment.passive_length
            body.cap[i], body.radius[i] = segment.total_length_max, segment.radius
    return box


def _free_turn(robot: Robot) -> float:
    """Half a circle, if no arc can be tighter than the thickest part. Otherwise the turning at
    which a chord can be as short as 2 / pi of the way along the body."""
    thickest = max(one.radius for one in robot.segments)
    gentle = all(
        one.radius == thickest or max(map(abs, one.theta)) * thickest <= one.length.low
        for one in robot.segments
    )
    return math.pi if gentle else 2 * math.acos(2 / math.pi)


@kernel
def largest_bend(body: Struct, i: int) -> float:
    return max(body.high[THETA, i], -body.low[THETA, i])


@kernel
def window_room(body: Struct, i: int, phi: float) -> tuple[float, float]:
    """The least and the most that can be added to the plane `phi` of a leading segment."""
    half = 0.5 * (body.high[PHI, i] - body.low[PHI, i])
    if half >= math.pi:
        return -math.inf, math.inf
    off_centre = wrap(phi - body.low[PHI, i] - half)
    return -half - off_centre, half - off_centre


@kernel
def bend_gap(theta: float, phi: float, other_theta: float, other_phi: float) -> float:
    """Squared distance between two bend vectors."""
    sine = sin_cos(0.5 * (phi - other_phi))[0]
    change = theta - other_theta
    return abs(change * change + 4.0 * theta * other_theta * sine * sine)


@kernel
def _bend_in_plane(body: Struct, state: Array, i: int, plane: float) -> tuple[float, float]:
    """The allowed bend in a given plane that is nearest to the state's, and the squared gap."""
    sine, cosine = sin_cos(plane + body.offset[i] - state[PHI, i])
    inside, outside = state[THETA, i] * cosine, state[THETA, i] * sine
    theta = clip(inside, body.low[THETA, i], body.high[THETA, i])
    return theta, (theta - inside) * (theta - inside) + outside * outside


@kernel
def _project_plane(body: Struct, state: Array, first: int) -> float:
    """Try the plane of each segment that shares it, and its twin; keep the nearest."""
    best, best_plane = math.inf, 0.0
    for trial in range(2 * (body.last[first] - first + 1)):
        member = first + trial // 2
        plane = state[PHI, member] - body.offset[member] + math.pi * (trial % 2)
        least, most = window_room(body, first, plane)
        plane += clip(0.0, least, most)
        gap = 0.0
        for i in range(first, body.last[first] + 1):
            gap += _bend_in_plane(body, state, i, plane)[1]
        if gap < best - 1e-28:
            best, best_plane = gap, plane
    for i in range(first, body.last[first] + 1):
        state[THETA, i] = _bend_in_plane(body, state, i, best_plane)[0]
        state[PHI, i] = best_plane + body.offset[i]
    return best


@kernel
def project(body: Struct, state: Array) -> float:
    """Move `state` inside the limits and return how far it went. Bends may come out signed."""
    feed = clip(state[FEED, 0], body.low[FEED, 0], body.high[FEED, 0])
    bends, lengths = 0.0, (feed - state[FEED, 0]) * (feed - state[FEED, 0])
    state[FEED, 0] = feed
    for i in range(body.count):
        if body.disc[i]:
            theta = clip(state[THETA, i], -largest_bend(body, i), largest_bend(body, i))
            bends += (theta - state[THETA, i]) * (theta - state[THETA, i])
            state[THETA, i] = theta
        elif body.leader[i] == i:
            bends += _project_plane(body, state, i)
        arc = clip(state[LENGTH, i], body.low[LENGTH, i], body.high[LENGTH, i])
        passive = clip(state[PASSIVE, i], body.low[PASSIVE, i], body.high[PASSIVE, i])
        if arc + passive > body.cap[i]:
            even = 0.5 * (body.cap[i] + arc - passive)
            arc = clip(even, body.low[LENGTH, i], body.high[LENGTH, i])
            passive = clip(body.cap[i] - arc, body.low[PASSIVE, i], body.high[PASSIVE, i])
            arc = clip(body.cap[i] - passive, body.low[LENGTH, i], body.high[LENGTH, i])
        arc_gap, passive_gap = arc - state[LENGTH, i], passive - state[PASSIVE, i]
        lengths += arc_gap * arc_gap + passive_gap * passive_gap
        state[LENGTH, i], state[PASSIVE, i] = arc, passive
    return math.sqrt(bends + lengths / (body.scale * body.scale))


@per_robot
def at_rest(robot: Robot) -> Configuration:
    """The allowed configuration nearest to the straight, shortest robot."""
    state = rest_state(robot)
    project(packed(robot)[0], state)
    return Configuration.from_state(state)


def limit_excess(robot: Robot, state: Array) -> float:
    """The distance from a state to the nearest one inside the limits."""
    return project(packed(robot)[0], state.copy())


def violations(robot: Robot, configuration: Configuration) -> list[str]:
    """A phrase for each limit that is exceeded, such as `section2 at 131° (limit 120°)`."""
    state = robot.state(configuration)
    inside = state.copy()
    project(packed(robot)[0], inside)
    found = []
    for i, segment in enumerate(robot.segments):
        if bend_gap(state[THETA, i], state[PHI, i], inside[THETA, i], inside[PHI, i]) > 1e-15:
            found.append(_bend_violation(segment, state[:, i], inside[:, i]))
    places = [(FEED, 0, "feed")]
    for i, segment in enumerate(robot.segments):
        places += [
            (LENGTH, i, f"{segment.name} length"),
            (PASSIVE, i, f"{segment.name} passive length"),
        ]
    for row, i, name in places:
        if abs(state[row, i] - inside[row, i]) > 1e-9 * robot.length:
            found.append(f"{name} of {metres(state[row, i])} (limit {metres(inside[row, i])})")
    return found


def _bend_violation(segment: Segment, wanted: Array, allowed: Array) -> str:
    theta, limit = math.degrees(abs(wanted[THETA])), math.degrees(abs(allowed[THETA]))
    sideways = abs(math.sin(wanted[PHI] - allowed[PHI])) > 1e-9
    one_way = segment.window.width < TURN or segment.locked
    if sideways or (one_way and limit == 0 and segment.theta.high > 0):
        plane = math.degrees((wanted[PHI] + math.pi * (wanted[THETA] < 0)) % TURN)
        return (
            f"{segment.name} at {theta:.4g}° in the plane {plane:.4g}° "
            f"(nearest allowed plane {math.degrees(allowed[PHI] % TURN):.4g}°)"
        )
    digits = 4 if abs(theta - limit) > 0.1 else 8
    return f"{segment.name} at {theta:.{digits}g}° (limit {limit:.{digits}g}°)"
