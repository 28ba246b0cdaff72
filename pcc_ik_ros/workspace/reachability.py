"""Which cells of a grid the solvers can reach with a given normal or orientation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pcc_ik_ros.model.arguments import unit
from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.goals import CONTACT, POSITION
from pcc_ik_ros.model.results import Status
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.solvers.batch import solve_batch
from pcc_ik_ros.solvers.query import Progress, make_query
from pcc_ik_ros.solvers.targets import many_targets, pose_goal
from pcc_ik_ros.workspace.constraints import Direction, directions_at
from pcc_ik_ros.workspace.grid import Grid

_AT_ONCE = 50_000


@dataclass(frozen=True)
class ReachabilityMap:
    """`status` holds a Status for each cell's centre: OK, or the reason why not."""

    grid: Grid
    status: np.ndarray

    @property
    def solvable(self) -> np.ndarray:
        return self.status == Status.OK


def reachability_map(
    robot: Robot,
    grid: Grid,
    *,
    normal: Direction | None = None,
    quaternion_xyzw: ArrayLike | None = None,
    goal: str = "pose",
    threads: int | None = None,
    progress: Progress | None = None,
) -> ReachabilityMap:
    """Solve at each cell's centre: a contact for `normal`, `goal` for `quaternion_xyzw`, and with
    neither, the position alone. The robot's tolerances and obstacles apply."""
    if normal is not None and quaternion_xyzw is not None:
        raise RequestError("Give a normal or a quaternion_xyzw, not both.")
    points, code, aims = grid.centers.reshape(-1, 3), POSITION, None
    if normal is not None:
        code, aims = CONTACT, directions_at(normal, points)
    elif quaternion_xyzw is not None:
        code, aims = pose_goal(goal), unit("quaternion_xyzw", quaternion_xyzw, 4)
    query, targets = make_query(robot, code, {"max_solutions": 1}), many_targets(code, points, aims)
    parts = [
        solve_batch(query, targets[at : at + _AT_ONCE], threads, progress).status
        for at in range(0, len(targets), _AT_ONCE)
    ]
    return ReachabilityMap(grid, np.concatenate(parts).reshape(grid.shape))
