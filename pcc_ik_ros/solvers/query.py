"""A checked request, and running it through the engine for one target or many."""

import math
import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypedDict

import numpy as np

from pcc_ik_ros.kinematics.limits import MAX_SEGMENTS, packed
from pcc_ik_ros.model.arguments import Array, amount, whole
from pcc_ik_ros.model.configuration import STATE_ROWS, Configuration
from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.joints import rest_state
from pcc_ik_ros.model.obstacles import NO_OBSTACLES, Obstacle, ObstacleSet
from pcc_ik_ros.model.results import STATE, Status, row_width
from pcc_ik_ros.model.robot import Robot, per_robot
from pcc_ik_ros.solvers import engine
from pcc_ik_ros.solvers.work import CONTACT, MAX_SOLUTIONS, new_work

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
    """Everything but the targets, in the engine's form."""

    robot: Robot
    settings: Array
    obstacles: ObstacleSet
    seeds: Array

    @property
    def goal(self) -> int:
        return int(self.settings[engine.GOAL])

    @property
    def touch_reach(self) -> float:
        """How near to a target a surface must be for the tip to touch it; negative for never."""
        return float(self.settings[engine.POSITION_TOLERANCE]) if self.goal == CONTACT else -1.0

    def changed(self, changes: dict[int, float]) -> "Query":
        settings = self.settings.copy()
        settings[list(changes)] = list(changes.values())
        return self._replace(settings=settings)

    def seeded(self, seeds: Array) -> "Query":
        """From these states: one for all targets, or one each."""
        return self.changed({engine.SEEDED: 1.0})._replace(seeds=np.ascontiguousarray(seeds))


@per_robot
def _defaults(robot: Robot) -> tuple[Array, Array]:
    settings, axis_angle = np.zeros(engine.SETTINGS_SIZE), robot.parameters["solver.axis_angle"]
    settings[engine.WANTED] = MAX_SOLUTIONS
    settings[engine.POSITION_TOLERANCE] = robot.position_tolerance
    settings[engine.ORIENTATION_TOLERANCE] = robot.orientation_tolerance
    settings[engine.AXIS_ANGLE] = robot.bevel_angle if axis_angle is None else axis_angle
    settings[engine.TIMEOUT] = robot.parameters["solver.timeout"]
    settings[engine.MARGIN] = robot.parameters["collision.margin"]
    return settings, rest_state(robot)[np.newaxis]


_AMOUNTS = {
    "position_tolerance": engine.POSITION_TOLERANCE,
    "orientation_tolerance": engine.ORIENTATION_TOLERANCE,
    "timeout": engine.TIMEOUT,
}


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
    defaults, seeds = _defaults(robot)
    settings, obstacles = defaults.copy(), robot.obstacles
    settings[engine.GOAL] = goal
    for name, value in options.items():
        if name in _AMOUNTS:
            settings[_AMOUNTS[name]] = amount(name, value) or settings[_AMOUNTS[name]]
        elif name == "max_solutions":
            settings[engine.WANTED] = min(whole(name, value or 0), MAX_SOLUTIONS) or MAX_SOLUTIONS
        elif name == "allow_approximate":
            settings[engine.APPROXIMATE] = bool(value)
        elif name == "axis_angle" and value is not None:
            settings[engine.AXIS_ANGLE] = amount(name, value)
        elif name == "margin" and value is not None:
            settings[engine.MARGIN] = amount(name, value)
        elif name not in Options.__annotations__:
            raise RequestError(f"{name} is no option; use: {', '.join(Options.__annotations__)}.")
    if options:
        if settings[engine.ORIENTATION_TOLERANCE] > math.pi:
            raise RequestError("orientation_tolerance is above pi; it is in radians, not degrees.")
        if (seed := options.get("seed")) is not None:
            seeds, settings[engine.SEEDED] = robot.state(seed, "seed")[np.newaxis], 1.0
        ignore = options.get("ignore_obstacles")
        obstacles = NO_OBSTACLES if ignore else obstacles.joined(options.get("obstacles"))
    return Query(robot, settings, obstacles, seeds)


class _Scratch(threading.local):
    def __init__(self) -> None:
        self.work = new_work()
        self.rows = np.empty((MAX_SOLUTIONS, STATE + STATE_ROWS * MAX_SEGMENTS))
        self.summary = np.zeros((1, engine.SUMMARY_SIZE), np.int64)


_scratch = _Scratch()


def run_one(query: Query, target: Array) -> tuple[list[int], Array]:
    """The summary and the rows of one target, shape (1, 7)."""
    robot, settings, obstacles, seeds = query
    if len(robot.segments) > MAX_SEGMENTS:
        summaries, rows = run_many(query, target)
        return summaries[0].tolist(), rows
    rows, summary = _scratch.rows, _scratch.summary
    used = engine.solve_targets(
        packed(robot), _scratch.work, settings, obstacles.table, target, seeds, rows, summary
    )
    return summary.tolist()[0], rows[:used, : row_width(robot)].copy()


def thread_count(threads: int | None) -> int:
    """`threads`, or for None or 0 the cores that this process may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(whole("threads", threads or 0), 256) or cores or 1


def run_many(
    query: Query, targets: Array, threads: int | None = 1, progress: Progress | None = None
) -> tuple[np.ndarray, Array]:
    """The summaries (N, 4) and all rows of targets (N, 7). Threads never change the result."""
    robot, settings, obstacles, seeds = query
    summaries = np.zeros((len(targets), engine.SUMMARY_SIZE), np.int64)
    if len(robot.segments) > MAX_SEGMENTS:
        summaries[:, engine.STATUS] = Status.UNSUPPORTED
        return summaries, np.empty((0, row_width(robot)))
    follows = bool(settings[engine.FOLLOW])
    workers = 1 if follows else thread_count(threads)
    size = _CHUNK if workers == 1 else min(_CHUNK, len(targets) // (4 * workers) + 16)
    buffers = threading.local()

    def solve_chunk(start: int) -> Array:
        nonlocal seeds, settings
        if not hasattr(buffers, "rows"):
            buffers.rows = np.empty((min(size, len(targets)) * MAX_SOLUTIONS, row_width(robot)))
        part, work = slice(start, start + size), _scratch.work
        own_seeds = seeds[part] if len(seeds) > 1 else seeds
        used = engine.solve_targets(
            packed(robot),
            work,
            settings,
            obstacles.table,
            targets[part],
            own_seeds,
            buffers.rows,
            summaries[part],
        )
        if follows:
            # The last seed is still in `work`; the next chunk goes on from it.
            seeds, settings = seeds[:0], query.changed({engine.SEEDED: work[0].seeded}).settings
        if progress:
            # An unreachable target counts as done once it has been diagnosed.
            progress(int((summaries[part, engine.STATUS] != Status.UNREACHABLE).sum()))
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


def row_starts(summaries: np.ndarray) -> np.ndarray:
    """Where each target's rows begin, and last their total."""
    return np.concatenate([[0], np.cumsum(summaries[:, engine.ROWS])])
