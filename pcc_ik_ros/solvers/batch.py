"""Inverse kinematics for arrays of targets."""

from collections.abc import Iterator
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pcc_ik_ros.model import results
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE, PHI, THETA
from pcc_ik_ros.model.goals import CONTACT
from pcc_ik_ros.model.results import Result, Status, row_states
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.solvers.engine import Summary
from pcc_ik_ros.solvers.explain import explain, success_words
from pcc_ik_ros.solvers.query import Options, Progress, Query, Summaries, make_query, run_many
from pcc_ik_ros.solvers.relaxed import without_limits
from pcc_ik_ros.solvers.targets import many_targets, pose_goal

if TYPE_CHECKING:
    from typing_extensions import Unpack

_DIAGNOSED_AT_ONCE = 2048


class BatchResult:
    """The answers for N targets. `batch[k]` is target k's `Result`, with its message.

    Attributes:
        status: a `Status` value for each target, shape (N,).
        count: each target's number of solutions, shape (N,).
        offsets: target k's solutions are rows offsets[k] to offsets[k + 1] of the arrays below.
        theta, phi, length, passive_length: shape (solutions, segments).
        feed, position_error, orientation_error, clearance, singular: shape (solutions,).
    """

    def __init__(
        self, query: Query, targets: Array, summaries: Summaries, rows: Array, status: np.ndarray
    ) -> None:
        self._query, self._targets, self._summaries, self._rows = query, targets, summaries, rows
        self._starts = summaries.starts()
        self.status = status
        self.count = summaries.valid
        self.offsets = np.concatenate([[0], np.cumsum(self.count)])
        valid = rows if self.offsets[-1] == len(rows) else rows[summaries.valid_rows()]
        self._valid, states = valid, row_states(query.robot, valid)
        self.theta, self.phi = states[:, THETA], states[:, PHI]
        self.length, self.passive_length = states[:, LENGTH], states[:, PASSIVE]
        self.feed = states[:, FEED, 0]
        self.position_error = valid[:, results.POSITION_ERROR]
        self.orientation_error = valid[:, results.ORIENTATION_ERROR]
        self.clearance = valid[:, results.CLEARANCE]
        self.singular = valid[:, results.SINGULAR] != 0

    def best(self, values: np.ndarray) -> Array:
        """One of the arrays for each target's first solution; NaN where there is none."""
        first = np.full((len(self), *values.shape[1:]), np.nan)
        first[self.count > 0] = values[self.offsets[:-1][self.count > 0]]
        return first

    def plain(self, first: int, end: int) -> tuple[Array, list[str]]:
        """For a range of targets: their solutions' rows, and the message that each has if OK."""
        summaries = zip(*(column[first:end].tolist() for column in self._summaries), strict=True)
        messages = list(map(lru_cache(lambda one: success_words(Summary(*one))), summaries))
        return self._valid[self.offsets[first] : self.offsets[end]], messages

    def __len__(self) -> int:
        return len(self.status)

    def __getitem__(self, index: int) -> Result:
        k = range(len(self))[index]
        rows = self._rows[self._starts[k] : self._starts[k + 1]]
        return explain(self._query, self._targets[k : k + 1], self._summaries.at(k), rows)

    def __iter__(self) -> Iterator[Result]:
        return (self[k] for k in range(len(self)))


def solve_pose_batch(
    robot: Robot,
    positions: ArrayLike,
    quaternions_xyzw: ArrayLike | None = None,
    *,
    goal: str = "pose",
    threads: int | None = None,
    progress: Progress | None = None,
    **options: "Unpack[Options]",
) -> BatchResult:
    """`solve_pose` for positions (N, 3) and quaternions (N, 4), or one quaternion for all.

    A target with NaN or a zero quaternion gets INVALID_REQUEST and spoils no other. `threads`
    (default: every core) never changes the result. `progress` is told each count of targets done.
    """
    code = pose_goal(goal)
    targets = many_targets(code, positions, quaternions_xyzw)
    return solve_batch(make_query(robot, code, options), targets, threads, progress)


def solve_contact_batch(
    robot: Robot,
    points: ArrayLike,
    normals: ArrayLike,
    *,
    threads: int | None = None,
    progress: Progress | None = None,
    **options: "Unpack[Options]",
) -> BatchResult:
    """`solve_contact` for points (N, 3) and normals (N, 3) or (3,). See `solve_pose_batch`."""
    targets = many_targets(CONTACT, points, normals)
    return solve_batch(make_query(robot, CONTACT, options), targets, threads, progress)


def solve_batch(
    query: Query,
    targets: Array,
    threads: int | None,
    progress: Progress | None = None,
    diagnose: bool = True,
) -> BatchResult:
    """Solve the targets. `diagnose` finds which unsolved ones a limit rules out, for `status`."""
    summaries, rows = run_many(query, targets, threads, progress)
    status, starts = summaries.status.astype(np.uint8), summaries.starts()
    unsolved = np.flatnonzero((status == Status.UNREACHABLE) & diagnose)
    for at in range(0, len(unsolved), _DIAGNOSED_AT_ONCE):
        some = unsolved[at : at + _DIAGNOSED_AT_ONCE]
        closest = np.repeat(query.seeds[:1], len(some), axis=0)
        known = summaries.rows[some] > 0
        closest[known] = row_states(query.robot, rows[starts[some[known]]])
        stages = without_limits(query)
        # What is left of each target's time is shared out among the stages.
        left = max(query.settings.timeout - summaries.spent[some].max() / 1e6, 1e-9) / len(stages)
        for lifted in stages:
            lifted = lifted.changed(timeout=left) if query.settings.timeout else lifted
            rest = status[some] == Status.UNREACHABLE
            solved = (
                run_many(lifted.seeded(closest[rest]), targets[some[rest]], threads)[0].valid > 0
            )
            status[some[rest][solved]] = Status.OUT_OF_LIMITS
        if progress:
            progress(len(some))
    return BatchResult(query, targets, summaries, rows, status)
