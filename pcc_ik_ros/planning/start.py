"""Where a motion begins: the seed, which is where the robot is."""

from typing import NamedTuple

import numpy as np

from pcc_ik_ros.kinematics.limits import limit_excess, violations
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import Configuration
from pcc_ik_ros.model.goals import CONTACT
from pcc_ik_ros.model.joints import joint_states, joint_values
from pcc_ik_ros.model.results import Solution, Status
from pcc_ik_ros.planning.via_points import tips
from pcc_ik_ros.solvers.explain import collision_words
from pcc_ik_ros.solvers.query import Query, run_one

#: How far outside the limits a measured state may be, in radians and robot lengths.
MOST_EXCESS = 0.05


class Start(NamedTuple):
    """The seed as a solution row, and its own tip as a target.

    Attributes:
        is_first: it meets the first via-point, and so is the motion's first point.
        touches: its tip rests on a surface, which it may touch as it leaves.
        fault: why no motion can begin here; empty if one can.
    """

    row: Array
    tip: Array
    is_first: bool
    excess: float = 0.0
    touches: bool = False
    fault: str = ""


def _judged(query: Query, state: Array, target: Array) -> tuple[int, Array]:
    as_given = query.changed(as_given=True).seeded(state[np.newaxis])
    summary, rows = run_one(as_given, target[np.newaxis])
    return summary.status, rows


def find_start(query: Query, first_target: Array) -> Start | None:
    """None if the query has no seed."""
    if not query.settings.seeded:
        return None
    robot, state = query.robot, query.seeds[0]
    if limit_excess(robot, state) > 1e-9:
        # A length that is no joint is what the robot's file says, whatever the seed says.
        state = joint_states(robot, joint_values(robot, state))
    excess, (status, rows) = limit_excess(robot, state), _judged(query, state, first_target)
    tip = tips(query.goal, rows)[0]
    if excess > MOST_EXCESS:
        beyond = " and ".join(violations(robot, Configuration.from_state(state)))
        return Start(rows[0], tip, False, fault=f"is outside the limits, with {beyond}")
    if status == Status.OK and excess <= 1e-9:
        return Start(rows[0], tip, True)
    status, rows = _judged(query, state, tip)
    touches = status == Status.IN_COLLISION
    if touches:
        status, rows = _judged(query.changed(goal=CONTACT), state, tips(CONTACT, rows)[0])
    if status == Status.IN_COLLISION:
        return Start(rows[0], tip, False, fault=collision_words(query, [Solution(robot, rows[0])]))
    return Start(rows[0], tip, False, excess, touches)
