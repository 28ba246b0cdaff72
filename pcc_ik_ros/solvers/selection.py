"""Which solver a robot and a goal get, for callers who want to know in advance."""

from pcc_ik_ros.kinematics.limits import MAX_SEGMENTS, packed
from pcc_ik_ros.model.configuration import STATE_ROWS
from pcc_ik_ros.model.robot import Robot, per_robot
from pcc_ik_ros.solvers import three_section, two_segment
from pcc_ik_ros.solvers.variables import is_variable
from pcc_ik_ros.solvers.work import CONTACT, EQUATIONS, POSE


@per_robot
def freedoms(robot: Robot) -> int:
    """How many values of a configuration can change independently."""
    body = packed(robot)[0]
    return sum(is_variable(body, row, i) for row in range(STATE_ROWS) for i in range(body.count))


def solver_for(robot: Robot, goal: int) -> str:
    """The solver's name, and what to expect of it."""
    body, count = packed(robot)[0], len(robot.segments)
    if count > MAX_SEGMENTS:
        return f"none: more than {MAX_SEGMENTS} segments"
    name = "general search, not exhaustive"
    if goal == POSE and count == 3 and three_section.is_ideal(body):
        name = "three-section solver, every solution"
    elif goal == CONTACT and count == 2 and two_segment.is_ideal(body):
        name = "two-segment solver, every solution"
    spare = freedoms(robot) - EQUATIONS[goal]
    if spare < 0:
        return f"{name}; {-spare} too few freedoms, so only special targets are reachable"
    return f"{name}; {spare} to spare, so solutions form a continuum" if spare else name
