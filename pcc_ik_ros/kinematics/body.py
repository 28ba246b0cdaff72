"""A robot as compiled code sees it."""

import math
from dataclasses import dataclass
from typing import Annotated

from pcc_ik_ros.compiled.compiler import kernel
from pcc_ik_ros.compiled.records import Boxed, Flags, Integers, blank, boxed
from pcc_ik_ros.kinematics.travel import Travel, fill_travel
from pcc_ik_ros.model.arguments import LARGEST, Array
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE, PHI, STATE_ROWS, THETA
from pcc_ik_ros.model.robot import Robot, per_robot
from pcc_ik_ros.model.segment import TURN

#: The most segments that the solvers take. Robots up to this size share one compiled version.
MAX_SEGMENTS = 12
#: A configuration inside a record.
State = Annotated[Array, STATE_ROWS, MAX_SEGMENTS]
_SIZE = "segments"


@dataclass
class Body:
    """`low` and `high` are states that bound every value; `scale` is the robot's length."""

    count: int
    scale: float
    tip_length: float
    bevel_sine: float
    bevel_cosine: float
    solid: bool  # Whether the body is checked against itself.
    free_turn: float  # With no more turning between them, two points cannot collide.
    low: Annotated[Array, STATE_ROWS, _SIZE]
    high: Annotated[Array, STATE_ROWS, _SIZE]
    cap: Annotated[Array, _SIZE]
    radius: Annotated[Array, _SIZE]
    leader: Annotated[Integers, _SIZE]  # First and last segment that share this one's bend plane.
    last: Annotated[Integers, _SIZE]
    offset: Annotated[Array, _SIZE]  # This plane minus the leader's.
    disc: Annotated[Flags, _SIZE]  # Free to bend in any direction, from straight up to a limit.
    travel: Travel


@per_robot
def body_of(robot: Robot) -> Body:
    """For kernels that Python calls itself."""
    body = blank(Body, segments=max(MAX_SEGMENTS, len(robot.segments)))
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
    for one in robot.actuators:
        if not one.is_tendon:
            place = one.row, one.segment
            body.low[place] = max(body.low[place], one.stroke.low)
            body.high[place] = min(body.high[place], one.stroke.high)
    fill_travel(robot, body.travel)
    return body


@per_robot
def packed(robot: Robot) -> Boxed[Body]:
    """For entries."""
    return boxed(body_of(robot))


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
def largest_bend(body: Body, i: int) -> float:
    return max(body.high[THETA, i], -body.low[THETA, i])


@kernel
def copy_state(body: Body, source: Array, target: Array) -> None:
    for row in range(FEED):
        for i in range(body.count):
            target[row, i] = source[row, i]
    target[FEED, 0] = source[FEED, 0]


@kernel
def is_finite(body: Body, state: Array) -> bool:
    finite = abs(state[FEED, 0]) < LARGEST
    for row in range(FEED):
        for i in range(body.count):
            finite &= abs(state[row, i]) < LARGEST
    return finite
