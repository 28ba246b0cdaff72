"""Inverse kinematics for one target."""

from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.goals import CONTACT
from pcc_ik_ros.model.results import Result, Status
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.solvers.desk import desks, new_desk
from pcc_ik_ros.solvers.explain import explain
from pcc_ik_ros.solvers.problem import MAX_SOLUTIONS
from pcc_ik_ros.solvers.query import Options, make_query, run_one
from pcc_ik_ros.solvers.targets import one_target, pose_goal

if TYPE_CHECKING:
    from typing_extensions import Unpack

_AT_DESK = frozenset({"max_solutions", "seed", "obstacles"})


def solve_pose(
    robot: Robot,
    position: ArrayLike,
    quaternion_xyzw: ArrayLike | None = None,
    *,
    goal: str = "pose",
    **options: "Unpack[Options]",
) -> Result:
    """The configurations that put the tip at a pose in the base frame, best first.

    Args:
        position: metres, shape (3,).
        quaternion_xyzw: any length and sign. Not needed for the goal `position`.
        goal: `pose`, `position`, or `position_and_axis`, which leaves the roll about the tip free.
        options: see `Options`.

    Raises:
        RequestError: an argument is malformed. An unreachable target is a status instead.
    """
    return _solve(robot, pose_goal(goal), position, quaternion_xyzw, options)


def solve_contact(
    robot: Robot, point: ArrayLike, normal: ArrayLike, **options: "Unpack[Options]"
) -> Result:
    """The configurations that put the tip on `point` with its bevel along `normal`, best first.

    Both are in the base frame, shape (3,); the normal may have any length. See `solve_pose`.
    """
    return _solve(robot, CONTACT, point, normal, options)


def _solve(
    robot: Robot, goal: int, position: ArrayLike, aim: ArrayLike | None, options: Options
) -> Result:
    wanted, seed, desk = options.get("max_solutions", 0), options.get("seed"), None
    if _AT_DESK.issuperset(options) and type(wanted) is int and wanted <= MAX_SOLUTIONS:
        key = goal, wanted, seed is not None
        desk = desks(robot).get(key) or new_desk(robot, *key)
    if desk:
        result = desk.solve(position, aim, seed, options.get("obstacles"))
    else:
        query, target = make_query(robot, goal, options), one_target(goal, position, aim)
        result = explain(query, target, *run_one(query, target))
    if not result.solutions and result.status is Status.INVALID_REQUEST:
        raise RequestError(result.message)
    return result
