"""From via-points to a timed motion."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pcc_ik_ros.kinematics.limits import MAX_SEGMENTS
from pcc_ik_ros.model.arguments import Array, amount, choice
from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.joints import joint_names, joint_values
from pcc_ik_ros.model.parameters import BY_NAME
from pcc_ik_ros.model.results import Solution, Status, row_states, row_width
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.model.tendons import tendon_displacements, tendon_matrix
from pcc_ik_ros.planning import via_points
from pcc_ik_ros.planning.branches import Choice, choose
from pcc_ik_ros.planning.candidates import all_candidates, tracks_only
from pcc_ik_ros.planning.motion import LEAVES_LIMITS, TOO_FAR
from pcc_ik_ros.planning.timing import time_path
from pcc_ik_ros.solvers import engine
from pcc_ik_ros.solvers.explain import TOO_MANY_SEGMENTS, explain
from pcc_ik_ros.solvers.query import Options, Progress, Query, make_query, run_one
from pcc_ik_ros.solvers.selection import freedoms
from pcc_ik_ros.solvers.targets import many_targets, pose_goal
from pcc_ik_ros.solvers.work import CONTACT, EQUATIONS, MAX_SOLUTIONS

if TYPE_CHECKING:
    from typing_extensions import Unpack

#: Up to this many points, a redundant robot's path always considers every candidate.
_SHORT = 16


@dataclass(frozen=True)
class Plan:
    """A motion through via-points; under PATH_BROKEN, the part before the break.

    Attributes:
        solutions: one for each point, interpolated ones included.
        via_indices: where each usable via-point is among them.
        fraction: the share of the via-points that is usable.
        first_bad_index: the first via-point that is not, or None.
        cost: the summed squared change, from the seed if there is one.
        times: seconds from the first point, strictly increasing.
        joint_positions, joint_velocities: shape (points, joints).
        tendon_displacements: shape (points, tendons).
    """

    status: Status
    message: str
    solutions: list[Solution]
    via_indices: np.ndarray
    fraction: float
    first_bad_index: int | None
    cost: float
    times: Array
    joint_names: tuple[str, ...]
    joint_positions: Array
    joint_velocities: Array
    tendon_displacements: Array


def plan_path(
    robot: Robot,
    positions: ArrayLike,
    quaternions_xyzw: ArrayLike | None = None,
    *,
    normals: ArrayLike | None = None,
    goal: str = "pose",
    method: str | None = None,
    cost: str | None = None,
    step: float = 0.0,
    angle_step: float = 0.0,
    max_jump: float = 0.0,
    progress: Progress | None = None,
    **options: "Unpack[Options]",
) -> Plan:
    """Choose a solution for each via-point so that the whole motion changes least, and time it.

    Args:
        positions: shape (N, 3), in the base frame.
        quaternions_xyzw: shape (N, 4), or one for all. For contacts give `normals` instead.
        goal: as for `solve_pose`.
        method, cost, step, angle_step, max_jump: override the robot's `path.` parameters.
        options: as for `solve_pose`; `max_solutions` and `allow_approximate` do not apply.
    """
    if normals is not None and quaternions_xyzw is not None:
        raise RequestError("Give quaternions_xyzw for poses or normals for contacts, not both.")
    code = pose_goal(goal) if normals is None and goal != "contact" else CONTACT
    vias = many_targets(code, positions, normals if code == CONTACT else quaternions_xyzw)
    query = make_query(robot, code, options)
    return plan_targets(query, vias, method, cost, step, angle_step, max_jump, progress)


def plan_targets(
    query: Query,
    vias: Array,
    method: str | None = None,
    cost: str | None = None,
    step: float = 0.0,
    angle_step: float = 0.0,
    max_jump: float = 0.0,
    progress: Progress | None = None,
) -> Plan:
    """`plan_path` for target rows (N, 7)."""
    robot, code = query.robot, query.goal
    query = query.changed({engine.WANTED: MAX_SOLUTIONS, engine.APPROXIMATE: 0.0})
    greedy = _named(robot, "method", method) == "greedy"
    by_tendons = _named(robot, "cost", cost) == "tendon"
    if by_tendons and not len(tendon_matrix(robot)):
        raise RequestError(
            "The cost is tendon, but the robot has none; set its tendons parameters."
        )
    step, angle_step, max_jump = (
        amount(name, value) or robot.parameters[f"path.{name}"]
        for name, value in (("step", step), ("angle_step", angle_step), ("max_jump", max_jump))
    )
    via_points.check_count(len(vias))
    if not len(vias):
        return _refused(robot, Status.INVALID_REQUEST, "The path is empty; give a via-point.")
    via_points.check_values(code, vias)
    if len(robot.segments) > MAX_SEGMENTS:
        return _refused(robot, Status.UNSUPPORTED, TOO_MANY_SEGMENTS)

    targets, places = via_points.interpolate(code, vias, step, angle_step)
    jumps = _jump_bounds(query, targets, max_jump)
    chosen = None
    if freedoms(robot) > EQUATIONS[code] and len(targets) > _SHORT:
        found = tracks_only(query, targets, progress)
        chosen, progress = choose(query, targets, found, jumps, greedy, by_tendons), None
    if chosen is None or len(chosen.rows) < len(targets):
        searched = len(targets) if chosen is None else found.first_unsolved() + 1
        found = all_candidates(query, targets[:searched], progress)
        wider = choose(query, targets, found, jumps, greedy, by_tendons)
        chosen = wider if chosen is None or len(wider.rows) >= len(chosen.rows) else chosen
    if len(chosen.rows) == len(targets):
        message = f"{len(targets)} points" if len(targets) > 1 else "1 point"
        return _timed(robot, Status.OK, f"{message}, cost {chosen.cost:.4g}.", chosen, places)
    message = _why_broken(query, targets, places, jumps, chosen)
    return _timed(robot, Status.PATH_BROKEN, message, chosen, places)


def _named(robot: Robot, name: str, value: str | None) -> str:
    key = f"path.{name}"
    return choice(name, value or robot.parameters[key], BY_NAME[key].choices)


def _jump_bounds(query: Query, targets: Array, max_jump: float) -> Array:
    """Near a fold, solutions move with the square root of the tip's move; so does the default."""
    if max_jump:
        return np.full(len(targets) - 1, max_jump)
    distance, angle = via_points.moves(query.goal, targets)
    return 0.25 + 8 * np.sqrt(distance / query.robot.length + angle / np.pi)


def _why_broken(
    query: Query, targets: Array, places: np.ndarray, jumps: Array, chosen: Choice
) -> str:
    bad = len(chosen.rows)
    via, target = int(np.searchsorted(places, bad)), targets[bad : bad + 1]
    where = f"The path breaks {'at' if places[via] == bad else 'on the way to'} via-point {via}"
    result = explain(query, target, *run_one(query, target))
    if result.status != Status.OK:
        return f"{where} ({result.status.name}): {result.message}"
    if chosen.verdict == TOO_FAR and np.isfinite(chosen.jump):
        return (
            f"{where}: the nearest solution is a jump of {chosen.jump:.3g} rad away (limit "
            f"{jumps[bad - 1]:.3g}). It is on another branch, or the path nears a singularity: "
            "change the route, interpolate with a smaller step, or raise max_jump."
        )
    if chosen.verdict == LEAVES_LIMITS:
        return f"{where}: the move to it leaves the limits. Interpolate with a smaller step."
    if chosen.verdict >= 0:
        return (
            f"{where}: the move to it collides with {query.obstacles[chosen.verdict].label}. "
            "Change the route, or interpolate with a smaller step."
        )
    return f"{where}: no solution was found in time; raise the timeout."


def _refused(robot: Robot, status: Status, message: str) -> Plan:
    nothing = Choice(np.empty((0, row_width(robot))), 0.0, 0, 0.0)
    return _timed(robot, status, message, nothing, np.zeros(1, int))


def _timed(robot: Robot, status: Status, message: str, chosen: Choice, places: np.ndarray) -> Plan:
    states, usable = row_states(robot, chosen.rows), places[places < len(chosen.rows)]
    positions = joint_values(robot, states)
    times, velocities = time_path(robot, positions)
    return Plan(
        status=status,
        message=message,
        solutions=[Solution(robot, row) for row in chosen.rows],
        via_indices=usable,
        fraction=len(usable) / len(places),
        first_bad_index=len(usable) if status == Status.PATH_BROKEN else None,
        cost=chosen.cost,
        times=times,
        joint_names=joint_names(robot),
        joint_positions=positions,
        joint_velocities=velocities,
        tendon_displacements=tendon_displacements(robot, states),
    )
