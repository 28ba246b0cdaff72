"""From the engine's summary and rows to a Result with a message that says why."""

import math

import numpy as np

from pcc_ik_ros.collision.verdict import obstacle_words, own_collisions
from pcc_ik_ros.kinematics.body import MAX_SEGMENTS
from pcc_ik_ros.kinematics.limits import projected, violations_of
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.goals import CONTACT, POSITION
from pcc_ik_ros.model.results import OBSTACLE, Result, Solution, Status, metres, row_states
from pcc_ik_ros.solvers.engine import Summary
from pcc_ik_ros.solvers.query import Query, run_one
from pcc_ik_ros.solvers.relaxed import deadline_for, until, without_limits
from pcc_ik_ros.solvers.rounding import rounding_advice
from pcc_ik_ros.solvers.targets import check_row

_OK = Status.OK
_NOT_EXHAUSTIVE = " The search was not exhaustive."
TOO_MANY_SEGMENTS = f"The solvers take at most {MAX_SEGMENTS} segments; merge some."


def explain(query: Query, target: Array, summary: Summary, rows: Array) -> Result:
    """The Result for one target, shape (1, 7). A failure is diagnosed by solving variants."""
    status, valid, written = summary[:3]
    robot, exhaustive = query.robot, summary.exhaustive != 0
    if status == _OK:
        if written == 1:
            return Result(_OK, success_words(summary), [Solution(robot, rows[0])], [], exhaustive)
        found = [Solution(robot, rows[k]) for k in range(written)]
        return Result(_OK, success_words(summary), found[:valid], found[valid:], exhaustive)
    result = Result(Status(status), "", exhaustive=exhaustive)
    solutions = [Solution(robot, row) for row in rows]
    if status == Status.INVALID_REQUEST:
        result.message = _malformed(query, target[0])
    elif status == Status.UNSUPPORTED:
        result.message = TOO_MANY_SEGMENTS
    elif status == Status.INTERNAL_ERROR:
        result.message = "A solution failed its last check and was withheld; please report this."
    elif status == Status.TIMED_OUT:
        timeout = query.settings.timeout
        result.message = f"Nothing was found within the timeout of {timeout:g} s; allow more time."
    elif status == Status.APPROXIMATE:
        result.solutions = solutions
        result.message = (
            f"Not a solution: the closest configuration found {_miss(query, solutions[0])}."
        )
    elif status == Status.IN_COLLISION:
        result.colliding = solutions
        result.message = _collision(query, solutions, summary)
    else:
        deadline = deadline_for(query, summary.spent)
        result.status, result.message = _out_of_reach(query, target, solutions, deadline)
        rounded = rounding_advice(query, target, deadline)
        result.message += rounded or _flipped_normal(query, target, deadline)
    if not exhaustive and result.status in (
        Status.UNREACHABLE,
        Status.OUT_OF_LIMITS,
        Status.IN_COLLISION,
    ):
        result.message += _NOT_EXHAUSTIVE
    return result


def success_words(summary: Summary) -> str:
    count = summary.valid
    message = "1 solution" if count == 1 else f"{count} solutions"
    if summary.continuum:
        message += " out of a continuum"
    if summary.inexact:
        message += ", within tolerance but not exact"
    if summary.cut_short:
        return message + ". The timeout ended the search, so it was not exhaustive."
    return message + "." + ("" if summary.exhaustive else _NOT_EXHAUSTIVE)


def _malformed(query: Query, target: Array) -> str:
    try:
        check_row(query.goal, target)
    except RequestError as error:
        return str(error)
    return "The target is malformed."


def _miss(query: Query, closest: Solution) -> str:
    angle = f" and {math.degrees(closest.orientation_error):.3g}°" if query.goal != POSITION else ""
    return f"misses by {metres(closest.position_error)}{angle}"


def _collision(query: Query, colliding: list[Solution], summary: Summary) -> str:
    which = (
        "The only solution" if len(colliding) == 1 else f"Each of the {len(colliding)} solutions"
    )
    if summary.continuum:
        which = "Every solution found"
    return f"{which} {collision_words(query, colliding)}."


def collision_words(query: Query, colliding: list[Solution]) -> str:
    """What these solutions do, such as `collides with lamp, by at least 3 mm`."""
    robot, margin = query.robot, query.settings.margin
    own = own_collisions(robot, row_states(robot, np.array([one.row for one in colliding])))
    hits = [
        one for one, words in zip(colliding, own, strict=True) if not words or one.clearance < 0
    ]
    names = sorted({query.obstacles[int(one.row[OBSTACLE])].label for one in hits})[:5]
    if any(own):
        return f"collides with {' or '.join([*names, *sorted(set(own) - {''})[:3]])}"
    clearance = max(one.clearance for one in hits)
    depth = f", by at least {metres(-clearance)}" * (clearance < 0)
    return obstacle_words(" or ".join(names), clearance, margin) + depth


def _out_of_reach(
    query: Query, target: Array, closest: list[Solution], deadline: float
) -> tuple[Status, str]:
    robot, doubt = query.robot, ""
    start = row_states(robot, closest[0].row[np.newaxis]) if closest else query.seeds[:1]
    for lifted in without_limits(query):
        summary, rows = run_one(until(lifted, deadline)._replace(seeds=start), target)
        count = summary.valid
        if summary.cut_short and not count:
            doubt = " The timeout left no time to see whether a limit is the cause."
            break
        if not count:
            continue
        states = row_states(robot, rows[:count])
        inside, excess = projected(robot, states)
        needs = violations_of(robot, states[best := excess.argmin()], inside[best])
        if not needs:
            # The wider search came upon a solution that the first one missed.
            return (
                Status.OUT_OF_LIMITS,
                "The target is at the edge of the limits; give a seed near it.",
            )
        lead = f"{count} solutions exist, but each exceeds a limit; the closest"
        if count == 1 or summary.continuum:
            lead = "The target is outside the limits: it"
        return Status.OUT_OF_LIMITS, f"{lead} needs {' and '.join(needs)}."
    x, y, z = target[0, :3]
    feed = min(max(z, robot.feed.low), robot.feed.high)
    distance = math.hypot(x, y, z - feed)
    if distance > robot.length:
        base = f"the base at a feed of {metres(feed)}" if feed else "the base"
        reach = f"the robot reaches {metres(robot.length)}"
        return Status.UNREACHABLE, f"Target is {metres(distance)} from {base}; {reach}."
    nearest = f"; the closest found {_miss(query, closest[0])}" if closest else ""
    return Status.UNREACHABLE, f"No configuration reaches the target{nearest}.{doubt}"


def _flipped_normal(query: Query, target: Array, deadline: float) -> str:
    if query.goal != CONTACT:
        return ""
    flipped = target * (1, 1, 1, -1, -1, -1, 1)
    if (
        run_one(until(query.changed(wanted=1, hasty=True), deadline), flipped)[0].status
        != Status.OK
    ):
        return ""
    return " The opposite normal is reachable: the normal may be flipped."
