"""From via-points to a timed motion."""

import math
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pcc_ik_ros.kinematics.body import MAX_SEGMENTS
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.drive import actuator_names, drive_coordinates, drive_of, values_at
from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.goals import CONTACT, POSITION
from pcc_ik_ros.model.joints import joint_names, joint_values
from pcc_ik_ros.model.results import Solution, Status, row_states, row_width
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.model.tendons import tendon_displacements
from pcc_ik_ros.planning import via_points
from pcc_ik_ros.planning.advice import why_broken
from pcc_ik_ros.planning.branches import Choice
from pcc_ik_ros.planning.curves import time_safely
from pcc_ik_ros.planning.route import find_route
from pcc_ik_ros.planning.settings import PathSettings, path_settings
from pcc_ik_ros.planning.smoothing import smoothing_advice
from pcc_ik_ros.planning.start import Start, find_start
from pcc_ik_ros.planning.surfaces import on_surfaces
from pcc_ik_ros.planning.timing import time_path
from pcc_ik_ros.solvers.explain import TOO_MANY_SEGMENTS
from pcc_ik_ros.solvers.problem import MAX_SOLUTIONS
from pcc_ik_ros.solvers.query import Options, Progress, Query, heartbeat, make_query
from pcc_ik_ros.solvers.targets import many_targets, pose_goal

if TYPE_CHECKING:
    from typing_extensions import Unpack

_UNCHECKED = " No start was given, so the approach to the first point was not checked."


@dataclass(frozen=True)
class Plan:
    """A motion through via-points; under PATH_BROKEN, the part before the break.

    Attributes:
        solutions: one for each point, interpolated ones included.
        via_indices: where each usable via-point is among them.
        fraction: the share of the via-points that is usable.
        first_bad_index: the first via-point that is not, or None.
        cost: the summed squared change, from the seed if there is one.
        times: seconds from the start, strictly increasing. The first is 0 only if the robot
            starts there, or no start is known.
        joint_positions, joint_velocities: shape (points, joints).
        tendon_displacements: shape (points, tendons).
        actuator_positions, actuator_velocities: shape (points, actuators), in their own units.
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
    actuator_names: tuple[str, ...] = ()
    actuator_positions: Array = field(default_factory=lambda: np.empty((0, 0)))
    actuator_velocities: Array = field(default_factory=lambda: np.empty((0, 0)))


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
    smoothing: float = 0.0,
    angle_smoothing: float = 0.0,
    on_surface: bool = False,
    progress: Progress | None = None,
    **options: "Unpack[Options]",
) -> Plan:
    """Choose a solution for each via-point so that the whole motion changes least, and time it.

    Args:
        positions: shape (N, 3), in the base frame.
        quaternions_xyzw: shape (N, 4), or one for all. For contacts give `normals` instead.
        goal: as for `solve_pose`.
        method, cost, step, angle_step, max_jump, smoothing, angle_smoothing: override the robot's
            `path.` parameters.
        on_surface: the positions are near an obstacle, and the path is of contacts along it.
        options: as for `solve_pose`, but the `seed` is where the robot starts, at rest.
            `max_solutions` and `allow_approximate` do not apply.
    """
    if normals is not None and quaternions_xyzw is not None:
        raise RequestError("Give quaternions_xyzw for poses or normals for contacts, not both.")
    if on_surface and (normals is not None or quaternions_xyzw is not None):
        raise RequestError("With on_surface, the surface gives the normals; give positions alone.")
    normals = (0.0, 0.0, 1.0) if on_surface else normals
    code = pose_goal(goal) if normals is None and goal != "contact" else CONTACT
    vias = many_targets(code, positions, normals if code == CONTACT else quaternions_xyzw)
    query = make_query(robot, code, options)
    settings = path_settings(
        robot,
        method,
        cost,
        step=step,
        angle_step=angle_step,
        max_jump=max_jump,
        smoothing=smoothing,
        angle_smoothing=angle_smoothing,
    )
    settings = settings._replace(on_surface=on_surface or settings.on_surface)
    return plan_targets(query, vias, settings, progress)


def plan_targets(
    query: Query, vias: Array, settings: PathSettings, progress: Progress | None = None
) -> Plan:
    """`plan_path` for target rows (N, 7)."""
    query = query.changed(wanted=MAX_SOLUTIONS, approximate=False)
    via_points.check_count(len(vias))
    if not len(vias):
        return refused(query, Status.INVALID_REQUEST, "The path is empty; give a via-point.")
    if settings.on_surface and query.goal == CONTACT:
        via_points.check_values(POSITION, vias)
        vias = on_surfaces(query, vias)
    via_points.check_values(query.goal, vias)
    if len(query.robot.segments) > MAX_SEGMENTS:
        return refused(query, Status.UNSUPPORTED, TOO_MANY_SEGMENTS)
    start = find_start(query, vias[0])
    if start and start.fault:
        message = f"The path breaks before via-point 0: the start {start.fault}."
        return refused(query, Status.PATH_BROKEN, message)

    route = find_route(query, vias, settings, start, progress)
    plan = timed(query, route.chosen, route.targets, route.places, start)
    unchecked = _UNCHECKED * (start is None and route.usable > 0)
    if not route.is_complete:
        message = why_broken(query, route, settings, start, heartbeat(progress))
        return replace(plan, message=message + unchecked)
    message = f"{len(route.targets)} point{'s' * (len(route.targets) > 1)}, cost {plan.cost:.4g}."
    if not (settings.smoothing or settings.angle_smoothing):
        seconds = plan.times[-1] - plan.times[0]
        message += smoothing_advice(query.robot, query.goal, vias, plan.joint_positions, seconds)
    return replace(plan, message=message + unchecked)


def refused(query: Query, status: Status, message: str) -> Plan:
    """A plan with no points."""
    nothing = Choice(np.empty((0, row_width(query.robot))))
    plan = timed(query, nothing, np.empty((0, 7)), np.zeros(1, int), None)
    first_bad_index = 0 if status == Status.PATH_BROKEN else None
    return replace(plan, status=status, message=message, first_bad_index=first_bad_index)


def timed(
    query: Query,
    chosen: Choice,
    targets: Array,
    places: np.ndarray,
    start: Start | None,
    zone: float = math.inf,
) -> Plan:
    """The plan, with no message yet, for a chain of safe straight moves."""
    robot = query.robot
    states, usable = row_states(robot, chosen.rows), places[places < len(chosen.rows)]
    positions, complete = joint_values(robot, states), len(usable) == len(places)
    times, velocities = time_safely(query, chosen.rows, targets, zone)
    if start and not start.is_first and len(times):
        # From rest to rest, a controller's cubic is the straight move that was checked.
        before = joint_values(robot, row_states(robot, start.row[np.newaxis]))
        times = (times + time_path(robot, np.vstack([before, positions[0]]))[0][1]).round(9)
    return Plan(
        status=Status.OK if complete else Status.PATH_BROKEN,
        message="",
        solutions=[Solution(robot, row) for row in chosen.rows],
        via_indices=usable,
        fraction=len(usable) / len(places),
        first_bad_index=None if complete else len(usable),
        cost=chosen.cost,
        times=times,
        joint_names=joint_names(robot),
        joint_positions=positions,
        joint_velocities=velocities[:, : positions.shape[1]],
        tendon_displacements=tendon_displacements(robot, states),
        actuator_names=actuator_names(robot),
        actuator_positions=values_at(robot, drive_coordinates(robot, positions)),
        actuator_velocities=drive_of(robot).gain * (velocities @ drive_of(robot).matrix.T),
    )
