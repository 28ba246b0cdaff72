"""Which solver a robot and a goal get, for callers who want to know in advance."""

from pcc_ik_ros.kinematics.body import MAX_SEGMENTS, body_of
from pcc_ik_ros.model.configuration import STATE_ROWS
from pcc_ik_ros.model.goals import EQUATIONS
from pcc_ik_ros.model.robot import Robot, per_robot
from pcc_ik_ros.solvers.reductions.catalogue import complete_solver
from pcc_ik_ros.solvers.refinement.variables import is_variable


@per_robot
def freedoms(robot: Robot) -> int:
    """How many values of a configuration can change independently."""
    body = body_of(robot)
    return sum(is_variable(body, row, i) for row in range(STATE_ROWS) for i in range(body.count))


def solver_for(robot: Robot, goal: int) -> str:
    """The solver's name, and what to expect of it."""
    body, count = body_of(robot), len(robot.segments)
    if count > MAX_SEGMENTS:
        return f"none: more than {MAX_SEGMENTS} segments"
    name = complete_solver(body, goal)
    name = f"{name} solver, every solution" if name else "general search, not exhaustive"
    spare = freedoms(robot) - EQUATIONS[goal]
    if spare < 0:
        return f"{name}; {-spare} too few freedoms, so only special targets are reachable"
    return f"{name}; {spare} to spare, so solutions form a continuum" if spare else name
