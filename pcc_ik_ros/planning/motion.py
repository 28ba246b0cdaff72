"""Whether a move is safe: a cubic in joint values, of which a straight line is a special case.

A cubic is given by its four Bezier points, each a state whose first two rows hold the bend vector.
Each check along it vouches only for as far as the room there allows, so nothing can be stepped
over.
"""

import math
from typing import NamedTuple

import numpy as np

from pcc_ik_ros.collision.clearance import ROUGH, is_blocked, nearest_obstacle
from pcc_ik_ros.collision.itself import crosses, nearest_crossing
from pcc_ik_ros.collision.rules import Touch
from pcc_ik_ros.compiled.addresses import SCRATCH, scratch
from pcc_ik_ros.compiled.compiler import kernel
from pcc_ik_ros.kinematics import chain
from pcc_ik_ros.kinematics.body import Body
from pcc_ik_ros.kinematics.limits import project
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE, PHI, STATE_ROWS, THETA
from pcc_ik_ros.model.obstacles import BOUND, CLOUD, FORM, HALF, RADIUS
from pcc_ik_ros.model.segment import TURN
from pcc_ik_ros.planning.overshoot import bezier, tendon_beyond_travel
from pcc_ik_ros.solvers.query import Query

#: Kinds of verdict.
SAFE, TOO_FAR, LEAVES_LIMITS, HITS_OBSTACLE, HITS_ITSELF, LEAVES_TRAVEL = range(6)
#: Radians by which a move may cut the corner of a wide window, a least bend or a coupling.
LIMIT_SLACK = 0.01
#: Radians by which all bends together may change between two checks of the body against itself.
_SPARE_TURN = 0.3


class Verdict(NamedTuple):
    """With the obstacle that is hit, the two parts that cross, or the actuator."""

    kind: int
    first: int
    second: int


IS_SAFE = Verdict(SAFE, -1, -1)


class Checker(NamedTuple):
    """What checking needs. A body that goes deeper than `graze` into anything is caught. A move
    is also refused if it is seen with less room than a `cushion`, and than half that of its
    ends."""

    obstacles: Array
    margin: float
    graze: float
    convex: bool
    curve: Array
    state: Array
    arcs: Array
    cushion: float = 0.0

    @classmethod
    def of(cls, query: Query) -> "Checker":
        robot, table = query.robot, query.obstacles.table
        thinnest = min(one.radius or math.inf for one in robot.segments)
        if len(table):
            bounded = table[np.isfinite(table[:, BOUND]) & (table[:, FORM] <= CLOUD)]
            sizes = bounded[:, HALF : HALF + 3].min(axis=1) + bounded[:, RADIUS]
            thinnest = sizes.min(initial=thinnest)
        graze = min(max(0.5 * thinnest, 1e-7 * robot.length), 1e-4 * robot.length)
        convex = all(
            not one.locked and one.theta.low == 0 and not math.pi < one.window.width < TURN
            for one in robot.segments
        )
        count, margin = len(robot.segments), float(query.settings.margin)
        curve, state = np.zeros((4, STATE_ROWS, count)), np.zeros((STATE_ROWS, count))
        arcs = np.zeros((count, chain.ARC_WIDTH))
        return cls(table, margin, float(graze), convex, curve, state, arcs)


class Ends(NamedTuple):
    """What is known of a move's ends: their clearances, what the tip may touch there, and how far
    the start is outside the limits."""

    start_clearance: float
    end_clearance: float
    touch: Touch
    excess: float


@kernel
def _place(body: Body, curve: Array, u: float, state: Array) -> None:
    for i in range(body.count):
        for k in range(STATE_ROWS):
            state[k, i] = bezier(curve[0, k, i], curve[1, k, i], curve[2, k, i], curve[3, k, i], u)
        x, y = state[THETA, i], state[PHI, i]
        state[THETA, i], state[PHI, i] = math.sqrt(x * x + y * y), math.atan2(y, x)


@kernel
def _rates(body: Body, curve: Array) -> tuple[float, float, float]:
    """Bounds on the speed of any point of the body, of all bends together, and of the state."""
    sweep_rate = turn_rate = rate = 0.0
    for k in range(3):
        a, b, beyond = curve[k], curve[k + 1], body.tip_length
        sweep = abs(b[FEED, 0] - a[FEED, 0])
        turn, square = 0.0, (sweep / body.scale) ** 2
        for i in range(body.count - 1, -1, -1):
            x, y = b[THETA, i] - a[THETA, i], b[PHI, i] - a[PHI, i]
            grown, slid = abs(b[LENGTH, i] - a[LENGTH, i]), abs(b[PASSIVE, i] - a[PASSIVE, i])
            bend, arc, passive = math.sqrt(x * x + y * y), 0.0, 0.0
            for point in range(4):
                arc = max(arc, curve[point, LENGTH, i])
                passive = max(passive, curve[point, PASSIVE, i])
            sweep += bend * (beyond + 0.5 * arc) + grown + slid
            turn, beyond = turn + bend, beyond + arc + passive
            square += bend * bend + (grown * grown + slid * slid) / (body.scale * body.scale)
        sweep_rate, turn_rate = max(sweep_rate, sweep), max(turn_rate, turn)
        rate = max(rate, math.sqrt(square))
    return 3.0 * sweep_rate + 1e-300, 3.0 * turn_rate + 1e-300, 3.0 * rate + 1e-300


@kernel
def _cuts_corner(body: Body, checker: Checker, rate: float, excess: float) -> bool:
    u = LIMIT_SLACK / rate
    while u < 1.0 - LIMIT_SLACK / rate:
        _place(body, checker.curve, u, checker.state)
        room = LIMIT_SLACK + excess - project(body, checker.state)
        if room < 0.01 * LIMIT_SLACK:
            return True
        u += room / rate
    return False


@kernel
def _obstacle_hit(body: Body, checker: Checker, sweep: float, ends: Ends) -> int:
    """Each check rules out as much of the way to both sides as there is room. What is left waits
    in a ring, widest first, which soon finds a collision; once that is crowded, the latest
    first."""
    state, arcs, margin, left = checker.state, checker.arcs, checker.margin, scratch()
    left[0] = max(ends.start_clearance - margin, 0.0)
    left[1], first, end = sweep - max(ends.end_clearance - margin, 0.0), 0, 2
    cushion = min(checker.cushion, 0.5 * left[0], 0.5 * (sweep - left[1]))
    while first < end:
        if end - first < SCRATCH - 160:
            at, first = first % SCRATCH, first + 2
        else:
            at, end = (end - 2) % SCRATCH, end - 2
        low, high = left[at], left[at + 1]
        if high - low <= checker.graze:
            continue
        middle = 0.5 * (low + high)
        _place(body, checker.curve, middle / sweep, state)
        chain.walk(state, body.count, body.tip_length, arcs)
        near = nearest_obstacle(body, state, arcs, checker.obstacles, margin, ends.touch, ROUGH)
        if is_blocked(body, near) or 0.0 <= near.room < cushion:
            return near.obstacle
        for place in (low, middle - near.room, middle + near.room, high):
            left[end % SCRATCH], end = place, end + 1
    return -1


@kernel
def _check_itself(body: Body, checker: Checker, sweep: float, turn_rate: float) -> Verdict:
    curve, state, most = checker.curve, checker.state, 0.0
    for point in range(4):
        turning = 0.0
        for i in range(body.count):
            turning += math.sqrt(curve[point, THETA, i] ** 2 + curve[point, PHI, i] ** 2)
        most = max(most, turning)
    u = 0.0 if most > body.free_turn else 1.0
    while u < 1.0:
        longest = min(_SPARE_TURN / turn_rate, 1.0)
        _place(body, curve, u, state)
        chain.walk(state, body.count, body.tip_length, checker.arcs)
        spare, enough = longest * turn_rate, 2.0 * longest * sweep
        own = nearest_crossing(body, state, checker.arcs, spare, enough, 0.5)
        if crosses(body, own):
            return Verdict(HITS_ITSELF, own.first, own.second)
        u += min((0.5 * max(own.gap, 0.0) + checker.graze) / sweep, longest)
    return IS_SAFE


@kernel
def check_curve(body: Body, checker: Checker, ends: Ends) -> Verdict:
    """The verdict on `checker.curve`, whose ends are known to be safe. Convex limits, which no
    straight move can leave, are not checked."""
    actuator = tendon_beyond_travel(body, checker.curve, ends.excess)
    if actuator >= 0:
        return Verdict(LEAVES_TRAVEL, actuator, -1)
    if checker.convex and len(checker.obstacles) == 0 and not body.solid:
        return IS_SAFE
    sweep, turn_rate, rate = _rates(body, checker.curve)
    if not checker.convex and _cuts_corner(body, checker, rate, ends.excess):
        return Verdict(LEAVES_LIMITS, -1, -1)
    hit = _obstacle_hit(body, checker, sweep, ends) if len(checker.obstacles) else -1
    if hit >= 0:
        return Verdict(HITS_OBSTACLE, hit, -1)
    return _check_itself(body, checker, sweep, turn_rate) if body.solid else IS_SAFE


@kernel
def check_line(body: Body, checker: Checker, start: Array, end: Array, ends: Ends) -> Verdict:
    """The verdict on the straight move between two states that hold bend vectors."""
    for point in range(4):
        for k in range(STATE_ROWS):
            for i in range(body.count):
                checker.curve[point, k, i] = start[k, i] + (end[k, i] - start[k, i]) * point / 3.0
    return check_curve(body, checker, ends)
