"""The solutions that a path may choose from at each point.

Where a target has a continuum of solutions, or the search is not exhaustive, a few samples would
not join up. There, tracks are added: each point solved from the previous one's solution.
"""

from typing import NamedTuple

import numpy as np

from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.joints import joint_states, joint_values
from pcc_ik_ros.model.results import SINGULAR, Status, row_states
from pcc_ik_ros.solvers.query import Progress, Query, Summaries, heartbeat, run_many

#: Tracks from each end of a stretch; and, of each end, solutions that are blended pairwise.
_TRACKS, _BLENDS = 8, 4


class Candidates(NamedTuple):
    """Solution rows, and the index of the point that each one solves."""

    point: np.ndarray
    rows: Array

    @classmethod
    def joined(cls, parts: "list[Candidates]") -> "Candidates":
        """Sorted by point; among those of one point, earlier parts stay first."""
        if len(parts) == 1:
            return parts[0]
        point = np.concatenate([part.point for part in parts])
        order = np.argsort(point, kind="stable")
        return cls(point[order], np.concatenate([part.rows for part in parts])[order])

    def first_unsolved(self) -> int:
        """The first point with no candidate; no path can go past it."""
        return int(np.argmin(np.append(np.bincount(self.point), 0) > 0))

    def at(self, index: int) -> Array:
        return self.rows[slice(*np.searchsorted(self.point, [index, index + 1]))]


def _solve(
    query: Query, targets: Array, points: np.ndarray, progress: Progress | None
) -> tuple[Candidates, Summaries]:
    summaries, rows = run_many(query, targets[points], progress=progress)
    found = Candidates(np.repeat(points, summaries.valid), rows[summaries.valid_rows()])
    return found, summaries


def _track(
    query: Query, targets: Array, state: Array, points: np.ndarray, progress: Progress | None
) -> Candidates:
    following = query.changed(wanted=1, follow=True, local=True)
    return _solve(following.seeded(state[np.newaxis]), targets, points, progress)[0]


def tracks_only(query: Query, targets: Array, progress: Progress | None) -> Candidates:
    """For a redundant robot: tracks from the best solutions of the first and of the last point."""
    points, robot, beat = np.arange(len(targets)), query.robot, heartbeat(progress)
    ends, summaries = _solve(query, targets, points[[0, -1]], beat)
    if not len(ends.at(0)):
        return ends
    # A complete reduction's solutions lie on one curve, along which a single track can slide.
    count = 1 if summaries.exhaustive[0] else _BLENDS
    parts: list[Candidates] = []
    for state in row_states(robot, ends.at(0)[:count]):
        parts.append(_track(query, targets, state, points, beat if parts else progress))
    finishes = np.concatenate([parts[0].rows[-1:], ends.at(len(targets) - 1)[: count - 1]])
    parts += [
        _track(query, targets, state, parts[0].point[::-1], beat)
        for state in row_states(robot, finishes)
    ]
    return Candidates.joined(parts)


def all_candidates(query: Query, targets: Array, progress: Progress | None) -> Candidates:
    """Every solution of every point, and tracks over the stretches that need them."""
    found, summaries = _solve(query, targets, np.arange(len(targets)), progress)
    loose = (summaries.exhaustive == 0) | (summaries.inexact + summaries.continuum > 0)
    loose[found.point[found.rows[:, SINGULAR] != 0]] = True
    if not loose.any():
        return found
    loose &= np.bincount(found.point, minlength=len(targets)) > 0
    parts = [found]
    for first, end in np.flatnonzero(np.diff(loose, prepend=False, append=False)).reshape(-1, 2):
        parts += _over_stretch(query, targets, found, np.arange(first, end), heartbeat(progress))
    return Candidates.joined(parts)


def further_off(
    query: Query, targets: Array, berth: float, progress: Progress | None
) -> Candidates:
    """Candidates that keep `berth` robot lengths more than the margin from obstacles."""
    robot = query.robot
    wary = query.changed(margin=query.settings.margin + berth * robot.length)
    found = all_candidates(wary, targets, progress)
    if not len(found.rows):
        return found
    # The margin also sets how much of the tip may be near a contact, so they are judged again.
    judging = query.changed(as_given=True).seeded(row_states(robot, found.rows))
    summaries, rows = run_many(judging, targets[found.point], progress=heartbeat(progress))
    kept = summaries.status == Status.OK
    return Candidates(found.point[kept], rows[kept])


def _over_stretch(
    query: Query, targets: Array, found: Candidates, points: np.ndarray, progress: Progress | None
) -> list[Candidates]:
    robot, first, last = query.robot, points[0], points[-1]
    before = row_states(robot, found.at(first - 1) if len(found.at(first - 1)) else found.at(first))
    after = row_states(robot, found.at(last + 1) if len(found.at(last + 1)) else found.at(last))
    parts = [
        _track(query, targets, state, order, progress)
        for states, order in ((before, points), (after, points[::-1]))
        for state in states[:_TRACKS]
    ]
    if first > 0 and last < len(targets) - 1:
        # The branches before and after may meet the continuum at different members of it.
        share = np.linspace(0, 1, len(points) + 2)[1:-1, np.newaxis]
        for start in joint_values(robot, before[:_BLENDS]):
            for end in joint_values(robot, after[:_BLENDS]):
                seeds = joint_states(robot, start + share * (end - start))
                blended = query.changed(wanted=1, local=True).seeded(seeds)
                parts.append(_solve(blended, targets, points, progress)[0])
    return parts
