"""The nearest configuration inside a robot's limits, and the limits that one exceeds."""

import math

import numpy as np

from pcc_ik_ros.compiled.algebra import TURN, clip, wrap
from pcc_ik_ros.compiled.angles import sin_cos
from pcc_ik_ros.compiled.compiler import entry, kernel
from pcc_ik_ros.compiled.records import Boxed
from pcc_ik_ros.kinematics.body import Body, largest_bend, packed
from pcc_ik_ros.kinematics.travel import travel_room, travel_violations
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
    if other_theta == 0.0:
        return theta * theta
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
    return Configuration.from_state(projected(robot, rest_state(robot)[np.newaxis])[0][0])


@entry
def _project_all(bodies: Boxed[Body], states: Array, excess: Array) -> None:
    body = bodies[0]
    for k in range(len(states)):
        beyond = -travel_room(body.travel, states[k], body.count)[0]
        excess[k] = max(project(body, states[k]), beyond)


def projected(robot: Robot, states: Array) -> tuple[Array, Array]:
    """For states (N, 5, segments): the nearest ones inside the limits, and how far those are.
    The tendons' travel counts for the distance alone."""
    inside, excess = np.array(states, order="C"), np.empty(len(states))
    _project_all(packed(robot), inside, excess)
    return inside, excess


def limit_excess(robot: Robot, state: Array) -> float:
    return float(projected(robot, state[np.newaxis])[1][0])


def violations(robot: Robot, configuration: Configuration) -> list[str]:
    """A phrase for each limit that is exceeded, such as `section2 at 131° (limit 120°)`."""
    state = robot.state(configuration)
    return violations_of(robot, state, projected(robot, state[np.newaxis])[0][0])


def violations_of(robot: Robot, state: Array, nearest: Array) -> list[str]:
    """The same for a state, given the nearest one inside the limits."""
    columns, bends, lengths = list(zip(state.T.tolist(), nearest.T.tolist(), strict=True)), [], []
    for i, (segment, (wanted, allowed)) in enumerate(zip(robot.segments, columns, strict=True)):
        if wanted == allowed:
            continue
        if bend_gap(wanted[THETA], wanted[PHI], allowed[THETA], allowed[PHI]) > 1e-15:
            bends.append(_bend_violation(segment, wanted, allowed))
        for row, name in (
            (FEED, "feed"),
            (LENGTH, f"{segment.name} length"),
            (PASSIVE, f"{segment.name} passive length"),
        )[i > 0 :]:
            if abs(wanted[row] - allowed[row]) > 1e-9 * robot.length:
                lengths.append(f"{name} of {metres(wanted[row])} (limit {metres(allowed[row])})")
    return bends + lengths + travel_violations(robot, state)


def _bend_violation(segment: Segment, wanted: list[float], allowed: list[float]) -> str:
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
