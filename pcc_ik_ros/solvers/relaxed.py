"""Telling OUT_OF_LIMITS from UNREACHABLE: the same target, for the robot with limits lifted."""

from collections.abc import Iterator

import numpy as np

from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.obstacles import NO_OBSTACLES
from pcc_ik_ros.model.parameters import MAX_BEND
from pcc_ik_ros.model.results import Status
from pcc_ik_ros.model.robot import Robot, per_robot
from pcc_ik_ros.solvers.query import Query, Summaries, run_many

#: A feed range is widened by this many robot lengths at each end.
_EXTRA_FEED = 3.0


@per_robot
def _relaxations(robot: Robot) -> list[Robot]:
    """One kind of limit at a time, then all: the first that helps gives the plainest message."""
    extra = _EXTRA_FEED * robot.length
    feed = {"feed": [robot.feed.low - extra, robot.feed.high + extra]} if robot.feed.varies else {}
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
    stages = [stage for stage in (feed, bends) if stage]
    if feed or lengths:
        stages.append({**feed, **bends, **lengths})
    return [robot.with_parameters(stage | {"collision.self": False}) for stage in stages]


def without_limits(
    query: Query, targets: Array, closest: Array, threads: int | None = 1
) -> Iterator[tuple[np.ndarray, Summaries, Array]]:
    """Stage by stage: the indices of the targets still unsolved, their summaries and their rows.

    `closest` holds the state that came nearest to each target; solutions near it are preferred.
    """
    stages, left = _relaxations(query.robot), np.arange(len(targets))
    timeout = query.settings.timeout / len(stages)
    for robot in stages:
        if not len(left):
            return
        lifted = query.changed(approximate=False, timeout=timeout).seeded(closest[left])
        lifted = lifted._replace(robot=robot, obstacles=NO_OBSTACLES)
        summaries, rows = run_many(lifted, targets[left], threads)
        yield left, summaries, rows
        left = left[summaries.status != Status.OK]
