"""A target that a person moves about, in RViz or in the browser."""

from dataclasses import dataclass

import numpy as np

from pcc_ik_ros.collision.contacts import nearest_contacts
from pcc_ik_ros.collision.shapes import nearest_surfaces
from pcc_ik_ros.compiled.algebra import z_axis
from pcc_ik_ros.kinematics.forward import Frame, forward_kinematics
from pcc_ik_ros.model.arguments import LARGEST, Array
from pcc_ik_ros.model.configuration import Configuration
from pcc_ik_ros.model.goals import CONTACT, EQUATIONS, POSE, POSITION, POSITION_AND_AXIS
from pcc_ik_ros.model.obstacles import BOUND, FORM, WALL, ObstacleSet, turn_z_to
from pcc_ik_ros.model.results import Result, Solution, Status
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.planning.free.motion import move_to_state
from pcc_ik_ros.planning.plan import Plan
from pcc_ik_ros.solvers.explain import explain
from pcc_ik_ros.solvers.query import make_query, run_one
from pcc_ik_ros.solvers.selection import freedoms

#: Seconds for which a person is kept waiting for a motion.
_PATIENCE = 3.0


def clicked_contact(robot: Robot, obstacles: ObstacleSet, point: Array) -> Array | None:
    """The contact, as a target row, if the point is on or in an obstacle as that is drawn."""
    if not len(obstacles) or not (np.abs(point) < LARGEST).all():
        return None
    (owner,), (height,), _ = nearest_surfaces(obstacles.table, point[np.newaxis])
    if owner < 0:
        return None
    # A thinned mesh is drawn a little off the true one.
    row = obstacles.table[owner]
    if height > (
        0.005 * robot.length + 0.01 * row[BOUND] if row[FORM] >= WALL else 0.01 * robot.length
    ):
        return None
    found = nearest_contacts(robot, obstacles, point[np.newaxis])
    return np.concatenate([found.point[0], found.normal[0], [0.0]])


def natural_goal(robot: Robot) -> int:
    """The most that the robot can meet for any target nearby."""
    aimed = CONTACT if robot.bevel_angle else POSITION_AND_AXIS
    goals = [aimed] if robot.bevel_angle else [POSE, aimed]
    return next((goal for goal in goals if EQUATIONS[goal] <= freedoms(robot)), POSITION)


@dataclass
class Aim:
    """For a contact, the frame's z axis is the normal. `index` is the chosen solution's place."""

    goal: int
    frame: Frame
    result: Result | None = None
    index: int = 0

    @classmethod
    def at(cls, robot: Robot, configuration: Configuration, goal: int) -> "Aim":
        """The target that this configuration meets."""
        frames = forward_kinematics(robot, configuration).frames
        return cls(goal, frames["bevel" if goal == CONTACT else "tip"])

    @classmethod
    def on(cls, goal: int, target: Array) -> "Aim":
        turn = turn_z_to(target[3:6]) if goal == CONTACT else target[3:]
        return cls(goal, Frame(target[:3], turn / np.linalg.norm(turn)))

    @property
    def target(self) -> Array:
        position, turn = self.frame
        return np.append(position, (*z_axis(tuple(turn)), 0.0) if self.goal == CONTACT else turn)

    @property
    def solution(self) -> Solution | None:
        is_met = self.result is not None and self.result.status == Status.OK
        return self.result.solutions[self.index] if self.result and is_met else None

    def with_goal(self, robot: Robot, goal: int) -> "Aim":
        """A target that was met stays so."""
        chosen = self.solution
        return Aim.at(robot, chosen.configuration, goal) if chosen else Aim(goal, self.frame)

    def solve(self, robot: Robot, obstacles: ObstacleSet, seed: Configuration) -> Result:
        """The solution nearest to the seed is chosen, so that dragging keeps to one branch."""
        query = make_query(robot, self.goal, {"seed": seed})._replace(obstacles=obstacles)
        target = self.target[np.newaxis]
        self.result, self.index = explain(query, target, *run_one(query, target)), 0
        return self.result

    def choose_next(self) -> None:
        if self.result and self.result.solutions:
            self.index = (self.index + 1) % len(self.result.solutions)


def motion_between(
    robot: Robot, obstacles: ObstacleSet, start: Configuration, end: Configuration
) -> Plan:
    query = make_query(robot, POSE, {"seed": start, "timeout": _PATIENCE})
    return move_to_state(query._replace(obstacles=obstacles), robot.state(end))
