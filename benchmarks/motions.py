"""Motions whose straight move is blocked, beside OMPL's RRTConnect if that is installed."""

import importlib.util
import time
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from benchmarks import execution
from benchmarks.draws import Draw, Generator, robot_named, uniform
from benchmarks.measure import Report, percent
from benchmarks.ompl_peer import Outcome, plan_with_ompl
from benchmarks.organs import vessel
from benchmarks.paths import LATTICE
from benchmarks.reference import Shapes
from pcc_ik_ros import api
from pcc_ik_ros.collision.verdict import verdict
from pcc_ik_ros.kinematics.body import packed
from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.goals import POSE
from pcc_ik_ros.model.joints import joint_states, joints, linear_states, metric_values
from pcc_ik_ros.planning.lines import line_is_safe
from pcc_ik_ros.planning.motion import Checker
from pcc_ik_ros.solvers.query import make_query

_PLATE = 0.085


class Scene:
    """Points are joint values with lengths in robot lengths."""

    def __init__(
        self, robot: api.Robot, goal: str, obstacles: list[api.Obstacle], stride: float
    ) -> None:
        self.robot, self.goal, self.obstacles, self.stride = (
            robot,
            goal,
            api.ObstacleSet(obstacles),
            stride,
        )
        self.query = make_query(robot, POSE, {"obstacles": self.obstacles})
        self._checker = Checker.of(self.query)
        self.units = np.where(joints(robot).is_bend, 1.0, robot.length)

    def shape(self, point: Array) -> api.Configuration:
        return api.Configuration.from_state(joint_states(self.robot, point * self.units))

    def point(self, shape: api.Configuration) -> Array:
        return metric_values(self.robot, self.robot.state(shape))

    def is_free(self, point: Array) -> bool:
        return verdict(self.robot, self.shape(point), self.obstacles)[0] == api.Status.OK

    def is_safe(self, a: Array, b: Array) -> bool:
        ends = linear_states(joint_states(self.robot, np.array([a, b]) * self.units))
        return line_is_safe(packed(self.robot), self._checker, *ends)


def _opening() -> list[api.Obstacle]:
    """A plate ahead of the catheter, with a square hole that is three times as wide as that."""
    return [
        api.Box([*np.roll([sign * 0.0545, 0.0], k), _PLATE], [*np.roll([0.1, 0.2], k), 0.004])
        for k in range(2)
        for sign in (-1, 1)
    ]


@cache
def scene_named(name: str) -> Scene:
    if name == "lattice":
        return Scene(robot_named("arm"), "pose", [api.Sphere(one, 0.2) for one in LATTICE], 0.5)
    if name == "opening":
        return Scene(robot_named("catheter"), "position_and_axis", _opening(), 0.4)
    cavity = api.Mesh(*vessel(0.007), free_side="inside")
    return Scene(robot_named("catheter"), "position_and_axis", [cavity], 0.12)


SCENES = ("lattice", "opening", "vessel")


class Problem(NamedTuple):
    scene: Scene
    start: api.Configuration
    target: Draw
    goals: list[Array]

    def plan(self) -> api.Plan:
        scene, target = self.scene, self.target
        return api.plan_motion(
            scene.robot,
            self.start,
            target.positions[0],
            target.aims[0],
            goal=scene.goal,
            obstacles=scene.obstacles,
        )


def _reachable(scene: Scene, rng: Generator, count: int) -> Array:
    """Points that safe moves join to the straight robot, spread by growing a tree."""
    robot, points = scene.robot, np.zeros((count, len(scene.units)))
    known = 1
    if robot.feed.varies:
        for feed in np.linspace(0, robot.feed.high / robot.length, 10)[1:]:
            points[known, -1] = feed
            known += scene.is_free(points[known]) and scene.is_safe(points[0], points[known])
    while known < count:
        aim = scene.point(uniform(robot, 1, rng).configuration(0))
        near = points[
            np.linalg.norm(points[:known] - aim, axis=1).argmin()
            if rng.random() < 0.7
            else rng.integers(known)
        ]
        new = near + (aim - near) * min(
            scene.stride * rng.uniform(0.3, 1) / np.linalg.norm(aim - near), 1
        )
        if scene.is_free(new) and scene.is_safe(near, new):
            points[known], known = new, known + 1
    return points


def problems(name: str, count: int, seed: int = 0) -> Iterator[Problem]:
    """Each is known to be solvable, and has no free straight move to any of its solutions."""
    scene, rng = scene_named(name), np.random.default_rng(seed)
    points = _reachable(scene, rng, min(200 + 8 * count, 1500))
    while count:
        start, end = points[rng.integers(len(points), size=2)]
        target = Draw(scene.robot, scene.goal, Shapes.of(scene.shape(end)))
        if name == "opening":
            here = api.forward_kinematics(scene.robot, scene.shape(start)).position
            if (here[2] > _PLATE) == (target.positions[0, 2] > _PLATE):
                continue
        goals = [
            scene.point(one.configuration)
            for one in target.solve(0, obstacles=scene.obstacles).solutions
        ]
        if not any(scene.is_safe(start, goal) for goal in goals):
            count -= 1
            yield Problem(scene, scene.shape(start), target, goals)


def _ours(problem: Problem) -> tuple[Outcome, api.Plan]:
    begun, plan = time.perf_counter(), problem.plan()
    seconds, steps = (
        time.perf_counter() - begun,
        np.diff(plan.joint_positions / problem.scene.units, axis=0),
    )
    return Outcome(
        seconds, float(np.linalg.norm(steps, axis=1).sum()) if len(steps) else np.nan
    ), plan


def run(report: Report) -> None:
    has_peer, rows, unsafe = importlib.util.find_spec("ompl") is not None, list[list[object]](), 0
    both: list[list[Outcome]] = [[], []]
    for name in SCENES:
        first = len(both[0])
        for k, problem in enumerate(problems(name, report.size(170))):
            outcome, plan = _ours(problem)
            both[0].append(outcome)
            both[1] += (
                [
                    plan_with_ompl(
                        problem.scene.query, problem.scene.point(problem.start), problem.goals
                    )
                ]
                if has_peer
                else []
            )
            if plan.status == api.Status.OK and k % 4 == 0:
                scene = problem.scene
                unsafe += bool(
                    execution.faults(scene.robot, plan, problem.start, list(scene.obstacles))
                )
        for who, outcomes in zip(("pcc_ik_ros", "OMPL"), both[: 1 + has_peer], strict=False):
            seconds, lengths, spent = np.transpose(outcomes[first:])
            solved, shares = (
                percent(np.isfinite(lengths).sum(), len(lengths)),
                percent(spent.sum(), seconds.sum()),
            )
            rows.append(
                [
                    name,
                    who,
                    solved,
                    *(1e3 * np.percentile(seconds, [50, 99])).tolist(),
                    float(np.nanmean(lengths)),
                    shares * (who == "OMPL"),
                ]
            )
    report.table(
        f"{len(both[0])} blocked motions",
        ["Scene", "Planner", "Solved", "Median ms", "p99 ms", "Mean length", "In callbacks"],
        rows,
    )
    seconds, lengths, _ = np.transpose(both[0])
    report.at_least("Solved, %", 100 * np.isfinite(lengths).mean(), 99)
    report.at_most("Median, ms", 1e3 * float(np.median(seconds)), 10)
    report.at_most("Unsafe, of every fourth motion", unsafe, 0)
    if has_peer:
        theirs, other_lengths, spent = np.transpose(both[1])
        report.at_least(
            "Solved beyond OMPL", np.isfinite(lengths).sum() - np.isfinite(other_lengths).sum(), 0
        )
        report.at_most("Median over OMPL's", float(np.median(seconds) / np.median(theirs)), 1)
        report.at_most("Length over OMPL's, mean", float(np.nanmean(lengths / other_lengths)), 1)
