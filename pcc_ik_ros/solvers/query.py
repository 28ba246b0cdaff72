"""A checked request, and running it through the engine for one target or many."""

import math
import os
import threading
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple, TypedDict

import numpy as np

from pcc_ik_ros.collision.plausibility import mesh_doubts
from pcc_ik_ros.compiled.records import Boxed, Integers, blank, boxed
from pcc_ik_ros.kinematics.body import MAX_SEGMENTS, packed
from pcc_ik_ros.model.arguments import Array, amount, whole
from pcc_ik_ros.model.configuration import STATE_ROWS, Configuration
from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.goals import CONTACT, POSE
from pcc_ik_ros.model.joints import rest_state
from pcc_ik_ros.model.obstacles import CLOUD, FORM, NO_OBSTACLES, Obstacle, ObstacleSet
from pcc_ik_ros.model.results import STATE, Status, row_width
from pcc_ik_ros.model.robot import Robot, per_robot
from pcc_ik_ros.solvers.engine import Memory, Summary, solve_targets
from pcc_ik_ros.solvers.problem import MAX_SOLUTIONS, Settings

Progress = Callable[[int], object]
_CHUNK = 256


class Options(TypedDict, total=False):
    """Keyword arguments of every solver. Zero or None means the robot's default.

    Attributes:
        seed: solutions are ordered by their distance to it.
        max_solutions: keep this many, after limits, obstacles and ordering.
        position_tolerance, orientation_tolerance: metres and radians by which a target that has
            no exact solution may be missed.
        timeout: seconds for each target.
        ignore_obstacles: also those in the robot's parameters.
        allow_approximate: for an unreachable target, give the closest configuration.
        obstacles: added to those in the robot's parameters.
        margin: metres to keep from obstacles. Here 0 means none.
        axis_angle: for a contact, the wanted angle between the tip's axis and the normal.
    """

    seed: Configuration | None
    max_solutions: int
    position_tolerance: float
    orientation_tolerance: float
    timeout: float
    ignore_obstacles: bool
    allow_approximate: bool
    obstacles: Iterable[Obstacle] | None
    margin: float | None
    axis_angle: float | None


class Query(NamedTuple):
    """Everything but the targets, in the engine's form. `boxed` is `settings`, packed."""

    robot: Robot
    settings: Settings
    boxed: Boxed[Settings]
    obstacles: ObstacleSet
    seeds: Array

    @property
    def goal(self) -> int:
        return self.settings.goal

    @property
    def touch_reach(self) -> float:
        """How near to a target a surface must be for the tip to touch it; negative for never."""
        return self.settings.position_tolerance if self.goal == CONTACT else -1.0

    def changed(self, **changes: float) -> "Query":
        """With other values for fields of `Settings`."""
        settings, box = _changed(self.settings, *changes.items())
        return Query(self.robot, settings, box, self.obstacles, self.seeds)

    def seeded(self, seeds: Array) -> "Query":
        """From these states: one for all targets, or one each."""
        return self.changed(seeded=True)._replace(seeds=np.ascontiguousarray(seeds))


class Summaries(NamedTuple):
    """The fields of `engine.Summary`, each for many targets."""

    status: Integers
    valid: Integers
    rows: Integers
    exhaustive: Integers
    inexact: Integers
    cut_short: Integers
    continuum: Integers
    spent: Integers

    def at(self, index: int) -> Summary:
        return Summary._make(column.item(index) for column in self)

    def starts(self) -> Integers:
        """Where each target's rows begin, and last their total."""
        return np.concatenate([[0], np.cumsum(self.rows)])

    def valid_rows(self) -> np.ndarray:
        """Which of the engine's rows are answers."""
        last = np.repeat(self.starts()[:-1] + self.valid, self.rows)
        return np.arange(len(last)) < last


@lru_cache(256)
def _changed(settings: Settings, *changes: tuple[str, float]) -> tuple[Settings, Boxed[Settings]]:
    new = replace(settings, **dict(changes))  # type: ignore[arg-type]
    return new, boxed(new)


@per_robot
def _defaults(robot: Robot) -> tuple[Settings, Array]:
    axis_angle = robot.parameters["solver.axis_angle"]
    settings = Settings(
        goal=POSE,
        wanted=MAX_SOLUTIONS,
        position_tolerance=robot.position_tolerance,
        orientation_tolerance=robot.orientation_tolerance,
        axis_angle=robot.bevel_angle if axis_angle is None else axis_angle,
        timeout=robot.parameters["solver.timeout"],
        margin=robot.parameters["collision.margin"],
    )
    return settings, rest_state(robot)[np.newaxis]


@per_robot
def _plain_queries(robot: Robot) -> dict[tuple[int, int], Query]:
    return {}


def make_query(robot: Robot, goal: int, options: Options) -> Query:
    """Check the options and fill in the robot's defaults. The commonest queries are built once."""
    wanted = options.get("max_solutions", 0)
    if (
        len(options) > ("max_solutions" in options)
        or type(wanted) is not int
        or wanted > MAX_SOLUTIONS
    ):
        return _new_query(robot, goal, options)
    known = _plain_queries(robot)
    return known.get((goal, wanted)) or known.setdefault(
        (goal, wanted), _new_query(robot, goal, options)
    )


def _new_query(robot: Robot, goal: int, options: Options) -> Query:
    (defaults, seeds), changes = _defaults(robot), list[tuple[str, float]]([("goal", goal)])
    for name, value in options.items():
        if name in ("position_tolerance", "orientation_tolerance", "timeout"):
            changes.append((name, amount(name, value) or getattr(defaults, name)))
        elif name == "max_solutions":
            changes.append(("wanted", min(whole(name, value or 0), MAX_SOLUTIONS) or MAX_SOLUTIONS))
        elif name == "allow_approximate":
            changes.append(("approximate", bool(value)))
        elif name in ("axis_angle", "margin") and value is not None:
            changes.append((name, amount(name, value)))
        elif name not in Options.__annotations__:
            raise RequestError(f"{name} is no option; use: {', '.join(Options.__annotations__)}.")
    if (seed := options.get("seed")) is not None:
        seeds = robot.state(seed, "seed")[np.newaxis]
        changes.append(("seeded", True))
    settings, box = _changed(defaults, *changes)
    if settings.orientation_tolerance > math.pi:
        raise RequestError("orientation_tolerance is above pi; it is in radians, not degrees.")
    ignore = options.get("ignore_obstacles")
    obstacles = NO_OBSTACLES if ignore else all_obstacles(robot, options.get("obstacles"))
    return Query(robot, settings, box, obstacles, seeds)


def all_obstacles(robot: Robot, added: Iterable[Obstacle] | None) -> ObstacleSet:
    """The robot's own and a caller's."""
    obstacles = robot.obstacles.joined(added)
    if (
        obstacles.scans
        and len(obstacles) > len(robot.obstacles)
        and obstacles.table[-1, FORM] > CLOUD
    ):
        for doubt in mesh_doubts(robot, obstacles.scans):
            warnings.warn(doubt, UserWarning, stacklevel=5)
    return obstacles


class _Scratch(threading.local):
    def __init__(self) -> None:
        self.memory = boxed(blank(Memory))
        self.rows = np.empty((MAX_SOLUTIONS, STATE + STATE_ROWS * MAX_SEGMENTS))
        self.summary = np.zeros((1, len(Summary._fields)), np.int64)


#: What each thread solves in, whatever the robot.
scratch = _Scratch()


def run_one(query: Query, target: Array) -> tuple[Summary, Array]:
    """The summary and the rows of one target, shape (1, 7)."""
    robot, _, box, obstacles, seeds = query
    if len(robot.segments) > MAX_SEGMENTS:
        summaries, rows = run_many(query, target)
        return summaries.at(0), rows
    rows, summary = scratch.rows, scratch.summary
    used = solve_targets(
        packed(robot), box, scratch.memory, obstacles.table, target, seeds, rows, summary
    )
    return Summary._make(summary.tolist()[0]), rows[:used, : row_width(robot)].copy()


def thread_count(threads: int | None) -> int:
    """`threads`, or for None or 0 the cores that this process may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(whole("threads", threads or 0), 256) or cores or 1


def heartbeat(progress: Progress | None) -> Progress | None:
    """For repeated work: it counts nothing, but the caller may still raise to end it."""
    return None if progress is None else lambda _: progress(0)


def run_many(
    query: Query, targets: Array, threads: int | None = 1, progress: Progress | None = None
) -> tuple[Summaries, Array]:
    """The summaries and all rows of targets (N, 7). Threads never change the result."""
    robot, settings, box, obstacles, seeds = query
    table = np.zeros((len(targets), len(Summary._fields)), np.int64)
    summaries = Summaries(*table.T)
    if len(robot.segments) > MAX_SEGMENTS:
        summaries.status[:] = Status.UNSUPPORTED
        return summaries, np.empty((0, row_width(robot)))
    workers, seeds = (1, seeds.copy()) if settings.follow else (thread_count(threads), seeds)
    size = _CHUNK if workers == 1 else min(_CHUNK, len(targets) // (4 * workers) + 16)
    buffers = threading.local()

    def solve_chunk(start: int) -> Array:
        if not hasattr(buffers, "rows"):
            buffers.rows = np.empty((min(size, len(targets)) * MAX_SOLUTIONS, row_width(robot)))
        part = slice(start, start + size)
        own_seeds = seeds[part] if len(seeds) > 1 else seeds
        used = solve_targets(
            packed(robot),
            box,
            scratch.memory,
            obstacles.table,
            targets[part],
            own_seeds,
            buffers.rows,
            table[part],
        )
        if progress:
            # An unreachable target counts as done once it has been diagnosed.
            progress(int((summaries.status[part] != Status.UNREACHABLE).sum()))
        return buffers.rows[:used].copy()

    starts = range(0, len(targets), size)
    if workers == 1 or len(starts) < 2:
        chunks = [solve_chunk(start) for start in starts]
    else:
        pool = ThreadPoolExecutor(workers)
        try:
            chunks = list(pool.map(solve_chunk, starts))
        finally:
            pool.shutdown(cancel_futures=True)
    return summaries, np.concatenate(chunks) if chunks else np.empty((0, row_width(robot)))
