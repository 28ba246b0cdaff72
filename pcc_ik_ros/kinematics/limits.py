"""The nearest configuration inside a robot's limits, and the limits that one exceeds."""

import math

from pcc_ik_ros.compiled.algebra import TURN, clip, sin_cos, wrap
from pcc_ik_ros.compiled.compiler import kernel
from pcc_ik_ros.kinematics.body import Body, body_of, largest_bend
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import (
    FEED,
    LENGTH,
    PASSIVE,
    PHI,
    THETA,
    Configuration,
)
from pcc_ik_ros.model.joints import rest_state
from pcc_ik_ros.model.results import metres
from pcc_ik_ros.model.robot import Robot, per_robot
from pcc_ik_ros.model.segment import Segment


@kernel
def window_room(body: Body, i: int, phi: float) -> tuple[float, float]:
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
def _bend_in_plane(body: Body, state: Array, i: int, plane: float) -> tuple[float, float]:
    """The allowed bend in a given plane that is nearest to the state's, and the squared gap."""
    sine, cosine = sin_cos(plane + body.offset[i] - state[PHI, i])
    inside, outside = state[THETA, i] * cosine, state[THETA, i] * sine
    theta = clip(inside, body.low[THETA, i], body.high[THETA, i])
    return theta, (theta - inside) * (theta - inside) + outside * outside


@kernel
def _project_plane(body: Body, state: Array, first: int) -> float:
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
def project(body: Body, state: Array) -> float:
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
    project(body_of(robot), state)
    return Configuration.from_state(state)


def limit_excess(robot: Robot, state: Array) -> float:
    """The distance from a state to the nearest one inside the limits."""
    return project(body_of(robot), state.copy())


def violations(robot: Robot, configuration: Configuration) -> list[str]:
    """A phrase for each limit that is exceeded, such as `section2 at 131° (limit 120°)`."""
    state = robot.state(configuration)
    inside = state.copy()
    project(body_of(robot), inside)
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
