"""From a start to a goal, round the obstacles."""

import math
import time
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pcc_ik_ros.collision.rules import Touch, touch_zone
from pcc_ik_ros.kinematics.body import MAX_SEGMENTS, body_of, packed
from pcc_ik_ros.kinematics.forward import tips_of
from pcc_ik_ros.kinematics.limits import violations
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import Configuration
from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.goals import CONTACT, POSE, POSITION
from pcc_ik_ros.model.joints import joint_states, metric_values
from pcc_ik_ros.model.results import AXIS_ERROR, POSITION_ERROR, Status, row_states
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.planning.branches import Choice
from pcc_ik_ros.planning.free.search import Spaces, Trees, find_way
from pcc_ik_ros.planning.free.space import EXCESS, Space
from pcc_ik_ros.planning.plan import Plan, refused, timed
from pcc_ik_ros.planning.start import Start, find_start
from pcc_ik_ros.planning.surfaces import on_surfaces
from pcc_ik_ros.solvers.explain import TOO_MANY_SEGMENTS, explain
from pcc_ik_ros.solvers.problem import MAX_SOLUTIONS
from pcc_ik_ros.solvers.query import Options, Query, make_query, run_many, run_one
from pcc_ik_ros.solvers.relaxed import until
from pcc_ik_ros.solvers.targets import check_row, check_target, one_target, pose_goal

if TYPE_CHECKING:
    from typing_extensions import Unpack

#: The search begins afresh with each of these numbers of tries; under a timeout, the last repeats.
_ROUNDS = (400, 1500, 6000, 24_000)
_NODES, _MOST_POINTS = 12_000, 2000
#: Robot lengths that a way keeps beyond the margin where it can. One that grazes is slow to check,
#: and must stop at its corners.
_CUSHION = 0.005
#: A target that no start meets.
_NOWHERE = np.array([1e9, 0.0, 0.0, 1.0, 0.0, 0.0, 1.0])


def plan_motion(
    robot: Robot,
    start: Configuration,
    position: ArrayLike | Configuration,
    quaternion_xyzw: ArrayLike | None = None,
    *,
    normal: ArrayLike | None = None,
    goal: str = "pose",
    on_surface: bool = False,
    **options: "Unpack[Options]",
) -> Plan:
    """A timed motion from `start`, at rest, to any solution of a goal. It has no points unless it
    is OK.

    Args:
        position, quaternion_xyzw, goal: as for `solve_pose`; or `position` is a Configuration.
        normal: makes the goal a contact.
        on_surface: makes it the contact on the obstacle that is nearest to `position`.
        options: as for `solve_pose`, with no `seed`. `timeout` is for the whole call.
    """
    if options.get("seed") is not None:
        raise RequestError("plan_motion takes no seed: the start is one.")
    if (normal is not None) + (quaternion_xyzw is not None) + on_surface > 1:
        raise RequestError("Give only one of quaternion_xyzw, normal and on_surface.")
    robot.state(start, "start")
    options["seed"] = start
    if isinstance(position, Configuration):
        return move_to_state(make_query(robot, POSE, options), robot.state(position, "the goal"))
    code = CONTACT if normal is not None or on_surface or goal == "contact" else pose_goal(goal)
    query, aim = make_query(robot, code, options), normal if code == CONTACT else quaternion_xyzw
    check_target(POSITION if on_surface else code, position, aim)
    target = one_target(POSITION if on_surface else code, position, aim)
    return move_to_target(query, on_surfaces(query, target) if on_surface else target)


def _deadline(query: Query) -> float:
    return time.monotonic() + (query.settings.timeout or math.inf)


def _end(query: Query, state: Array, name: str) -> tuple[Start, Plan | None]:
    """A configuration as an end of a motion, with the answer if it can be none."""
    end = find_start(query.seeded(state[np.newaxis]), _NOWHERE)
    assert end is not None
    status = Status.OUT_OF_LIMITS if end.fault.startswith("is outside") else Status.IN_COLLISION
    return end, refused(query, status, f"The {name} {end.fault}.") if end.fault else None


def move_to_state(query: Query, state: Array) -> Plan:
    """The query's seed is the start."""
    if len(query.robot.segments) > MAX_SEGMENTS:
        return refused(query, Status.UNSUPPORTED, TOO_MANY_SEGMENTS)
    deadline, (start, refusal) = _deadline(query), _end(query, query.seeds[0], "start")
    goal, other_refusal = _end(query, state, "goal")
    if goal.excess > 1e-9:
        beyond = " and ".join(violations(query.robot, Configuration.from_state(state)))
        other_refusal = refused(
            query, Status.OUT_OF_LIMITS, f"The goal is outside the limits, with {beyond}."
        )
    point = goal.tip[:3] if goal.touches else None
    return refusal or other_refusal or _move(query, start, goal.row[np.newaxis], point, deadline)


def move_to_target(query: Query, target: Array) -> Plan:
    """The same for a target, shape (1, 7)."""
    if len(query.robot.segments) > MAX_SEGMENTS:
        return refused(query, Status.UNSUPPORTED, TOO_MANY_SEGMENTS)
    check_row(query.goal, target[0])
    query = query.changed(wanted=MAX_SOLUTIONS, approximate=False)
    deadline, (start, refusal) = _deadline(query), _end(query, query.seeds[0], "start")
    if refusal:
        return refusal
    summary, rows = run_one(query, target)
    if summary.status != Status.OK:
        result = explain(query, target, summary, rows)
        return refused(query, result.status, f"The goal cannot be met: {result.message}")
    point = target[0, :3] if query.goal == CONTACT else None
    more = target if summary.continuum or not summary.exhaustive else None
    return _move(query, start, rows[: summary.valid], point, deadline, more)


def _points(robot: Robot, rows: Array) -> Array:
    return np.hstack([metric_values(robot, row_states(robot, rows)), np.zeros((len(rows), 2))])


def _more_goals(query: Query, target: Array, trees: Trees, units: Array) -> Array:
    """Solutions from seeds that the start's tree has reached: those are likely within its reach."""
    reached = trees.points[0, np.linspace(0, trees.size[0] - 1, 24).astype(int), :-2]
    near = query.changed(wanted=1, local=True).seeded(joint_states(query.robot, reached * units))
    summaries, rows = run_many(near, np.repeat(target, len(reached), axis=0))
    return rows[summaries.valid_rows()]


def _move(
    query: Query,
    start: Start,
    goals: Array,
    point: Array | None,
    deadline: float,
    more: Array | None = None,
) -> Plan:
    robot, nowhere = query.robot, (math.nan,) * 3
    touched = [
        nowhere if one is None else tuple(one.tolist())
        for one in (point, start.tip[:3] if start.touches else None)
    ]
    reach = query.settings.position_tolerance if touched != [nowhere] * 2 else -1.0
    touch = Touch(
        touched[0], touched[1], reach, reach, touch_zone(body_of(robot), query.settings.margin)
    )
    space = Space.of(query, touch)
    width, rounds = len(space.row) + 2, 0
    arrays = np.empty((2, _NODES, width)), np.empty((2, _NODES), np.int64), np.empty((2, _NODES))
    trees = Trees(*arrays, np.zeros(2, np.int64), np.zeros(width), np.zeros(2, np.int64))
    way = np.empty((_MOST_POINTS, width))
    while (
        rounds < len(_ROUNDS) if deadline == math.inf else not rounds or time.monotonic() < deadline
    ):
        if rounds and more is not None and len(goals) < 200:
            goals = np.vstack(
                [goals, _more_goals(until(query, deadline), more, trees, space.units)]
            )
        ends = _points(robot, goals)
        trees.points[0, 0], trees.points[1, : len(goals)] = (
            _points(robot, start.row[np.newaxis]),
            ends,
        )
        trees.points[0, 0, EXCESS], trees.size[:] = start.excess, (1, len(goals))
        trees.parent[:, : len(goals)], trees.stride[:, : len(goals)] = -1, 0.5
        roomy = space.cushioned(_CUSHION * robot.length)
        spaces = Spaces(space, space if rounds else roomy, roomy)
        tries, rounds = _ROUNDS[min(rounds, len(_ROUNDS) - 1)], rounds + 1
        if count := find_way(packed(robot), spaces, trees, tries, deadline, way):
            last = goals[np.abs(ends - way[count - 1]).sum(axis=1).argmin()]
            return _timed(query, start, way[:count, :-2], last, space)
    limit = (
        f"the timeout of {query.settings.timeout:g} s"
        if deadline < math.inf
        else "the search's limit"
    )
    return refused(
        query,
        Status.TIMED_OUT,
        "The start and the goal are free, but no way between them was found in time, within "
        f"{limit}. "
        "There may be none; allow a longer timeout, or a smaller margin.",
    )


def _timed(query: Query, start: Start, way: Array, last: Array, space: Space) -> Plan:
    """A start outside the limits is no point of the plan, as with paths."""
    robot, touch = query.robot, space.touch
    states = joint_states(robot, way[1:-1] * space.units)
    between = run_many(
        query.changed(goal=POSE, as_given=True).seeded(states), tips_of(robot, states)
    )[1]
    rows, is_first = np.vstack([start.row, between, last]), start.excess <= 1e-9
    rows[:-1, POSITION_ERROR : AXIS_ERROR + 1] = 0.0
    steps = np.linalg.norm(np.diff(way, axis=0), axis=1)
    rows = rows[-1:] if is_first and not steps.any() else rows[not is_first :]
    # Each move has both points that may be touched at its ends, whichever way round.
    targets = np.pad(np.resize([touch.point, touch.other_point], (len(rows), 3)), ((0, 0), (0, 4)))
    touching = query.changed(goal=CONTACT) if touch.reach >= 0 else query
    chosen, places = Choice(rows, float(steps @ steps)), np.array([len(rows) - 1])
    plan = timed(touching, chosen, targets, places, start._replace(is_first=is_first), touch.zone)
    how = "The straight move is free" if len(way) == 2 else f"A way with {len(way) - 1} moves"
    return replace(plan, message=f"{how}; it takes {plan.times[-1]:.3g} s.")
