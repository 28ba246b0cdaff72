"""Telling OUT_OF_LIMITS from UNREACHABLE: the same target, for the robot with limits lifted."""

import math
import time

from pcc_ik_ros.model.actuators import ENDLESS, is_actuator_key
from pcc_ik_ros.model.obstacles import NO_OBSTACLES
from pcc_ik_ros.model.parameters import MAX_BEND
from pcc_ik_ros.model.robot import Robot, per_robot
from pcc_ik_ros.solvers.query import Query

#: A feed range is widened by this many robot lengths at each end.
_EXTRA_FEED = 3.0


@per_robot
def _relaxations(robot: Robot) -> list[Robot]:
    """One kind of limit at a time, then all: the first that helps gives the plainest message."""
    extra = _EXTRA_FEED * robot.length
    wider = [robot.feed.low - extra, robot.feed.high + extra]
    feed: dict[str, object] = {"feed": wider} if robot.feed.varies else {}
    bends: dict[str, object] = {}
    lengths: dict[str, object] = {}
    for segment in robot.segments:
        prefix = f"segments.{segment.name}."
        for key in ("theta_min", "phi_min", "phi_max", "phi_coupling", "phi_offset"):
            bends[prefix + key] = None
        bends[prefix + "theta_max"] = MAX_BEND
        for key, (low, high) in (
            ("length", segment.length),
            ("passive_length", segment.passive_length),
        ):
            if high > low:
                lengths[prefix + key] = [max(0.5 * low, 1e-9) if low else 0.0, 2 * high - low]
        if segment.length.varies or segment.passive_length.varies:
            lengths[prefix + "total_length_max"] = None
    # No stage has actuators; without their travel, they make no difference.
    plain: dict[str, object] = dict.fromkeys(filter(is_actuator_key, robot.parameters))
    has_travel = any(one.travel != ENDLESS for one in robot.actuators)
    stages = [plain] * has_travel + [stage for stage in (feed, bends) if stage]
    if feed or lengths:
        stages.append({**feed, **bends, **lengths})
    return [robot.with_parameters(plain | stage | {"collision.self": False}) for stage in stages]


def without_limits(query: Query) -> list[Query]:
    """The query for each relaxation in turn. Seed it with the state that came closest."""
    lifted = query.changed(approximate=False, seeded=True, hasty=True)
    return [
        Query(robot, lifted.settings, lifted.boxed, NO_OBSTACLES, query.seeds)
        for robot in _relaxations(query.robot)
    ]


def deadline_for(query: Query, spent: int) -> float:
    """When the diagnosis of a target must end, if its search took this many microseconds."""
    timeout = query.settings.timeout
    return time.monotonic() + timeout - spent / 1e6 if timeout else math.inf


def until(query: Query, deadline: float) -> Query:
    """With the time that is left as its timeout."""
    if deadline == math.inf:
        return query
    return query.changed(timeout=max(deadline - time.monotonic(), 1e-9))
