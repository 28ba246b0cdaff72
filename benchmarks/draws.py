"""Families of reachable targets. Each target is the tip of a random configuration."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.reference import Shapes, errors, pointers, transforms, within_limits
from pcc_ik_ros import api
from pcc_ik_ros.model.arguments import Array

Generator = np.random.Generator


def chain(*segments: dict[str, Any], **rest: Any) -> api.Robot:
    """A robot whose segments are named s1, s2, ..."""
    named = {f"s{i + 1}": segment for i, segment in enumerate(segments)}
    return api.Robot({"segment_names": list(named), "segments": named, **rest})


def needle(outer: Any = None, inner: Any = None, **rest: Any) -> api.Robot:
    """The shipped needle with some parameters changed."""
    segments = {"outer": outer or {}, "inner": inner or {}}
    return api.Robot.from_yaml("needle", {"segments": segments, **rest})


_WIDE = {"length": 1.0, "theta_max": 1.5 * np.pi}
_SHORT = {"length": 0.1, "theta_max": 2.0}
_EXTENDING = {"length": [0.06, 0.12], "theta_max": 2.5}
_ROBOTS: dict[str, Callable[[], api.Robot]] = {
    "unequal": lambda: chain({"length": 0.12}, {"length": 0.08}, {"length": 0.05}),
    "wide": lambda: chain(_WIDE, _WIDE, _WIDE),
    "short_last": lambda: chain({"length": 1.0}, {"length": 0.2}, {"length": 0.05}),
    "short_middle": lambda: chain({"length": 1.0}, {"length": 0.1}, {"length": 0.5}),
    "full_turn": lambda: chain(*[{"length": 1.0, "theta_max": 1.95 * np.pi}] * 3),
    "long_spacers": lambda: chain(
        {"length": 1.0},
        {"length": 0.7, "passive_length": 0.5},
        {"length": 0.5, "passive_length": 0.2},
    ),
    "wide_spacers": lambda: chain(
        _WIDE, _WIDE | {"passive_length": 0.05}, _WIDE | {"passive_length": 0.6}
    ),
    "needle_fixed": lambda: needle(feed=0.0),
    "needle_windowed": lambda: needle(
        {"phi_min": -1.0, "phi_max": 2.0}, {"phi_min": 2.0, "phi_max": 5.5}, feed=[0.0, 0.02]
    ),
    "needle_inner_only": lambda: needle({"theta_max": 0.0}, feed=[0.0, 0.02]),
    "fed_spacers": lambda: api.Robot.from_yaml("tendon_arm", {"feed": [0.0, 0.05]}),
    "two": lambda: chain({"length": 0.1}, {"length": 0.1}),
    "five": lambda: chain(*[_SHORT] * 5),
    "twelve": lambda: chain(*[{"length": 0.05, "theta_max": 1.0}] * 12),
    "extensible": lambda: chain(_EXTENDING, _EXTENDING),
    "coupled": lambda: chain(
        _SHORT,
        {**_SHORT, "theta_min": -2.0, "phi_coupling": "lock_prev", "phi_offset": 0.5},
        _SHORT,
        feed=[0.0, 0.1],
    ),
}


@cache
def robot_named(name: str) -> api.Robot:
    return _ROBOTS[name]() if name in _ROBOTS else api.Robot.from_yaml(name)


def uniform(robot: api.Robot, count: int, rng: Generator) -> Shapes:
    """Configurations drawn evenly within the limits."""

    def column(limits: Any) -> Array:
        return np.stack([rng.uniform(low, high, count) for low, high in limits], axis=1)

    segments = robot.segments
    phi = column([(s.window.start, s.window.start + s.window.width) for s in segments])
    for i, segment in enumerate(segments):
        if segment.locked:
            phi[:, i] = phi[:, i - 1] + segment.phi_offset
    arc = column([s.length for s in segments])
    room = np.array([s.total_length_max for s in segments]) - arc
    passive = np.minimum(column([s.passive_length for s in segments]), room)
    return Shapes(
        column([s.theta for s in segments]), phi, arc, passive, column([robot.feed])[:, 0]
    )


def _planar(robot: api.Robot, shapes: Shapes, rng: Generator) -> None:
    shapes.phi[:] = shapes.phi[:, :1] + np.pi * rng.integers(0, 2, shapes.phi.shape)


def _near_planar(robot: api.Robot, shapes: Shapes, rng: Generator) -> None:
    _planar(robot, shapes, rng)
    size = 10 ** rng.uniform(-8, -1, (len(shapes.feed), 1))
    shapes.phi[:] += size * rng.normal(size=shapes.phi.shape)


def _one_straight(robot: api.Robot, shapes: Shapes, rng: Generator) -> None:
    count, segments = shapes.theta.shape
    shapes.theta[np.arange(count), rng.integers(0, segments, count)] = 0.0


def _near_straight(robot: api.Robot, shapes: Shapes, rng: Generator) -> None:
    size = 10 ** rng.uniform(-6, -1, (len(shapes.feed), 1))
    shapes.theta[:] = size * rng.random(shapes.theta.shape) * (rng.random(size.shape) > 0.05)


def _outer_straight(robot: api.Robot, shapes: Shapes, rng: Generator) -> None:
    count = len(shapes.feed)
    shapes.theta[:, 0] = 10 ** rng.uniform(-7, -1, count) * (rng.random(count) > 0.2)
    shapes.theta[:, 1] *= np.where(rng.random(count) > 0.5, 1.0, 10 ** rng.uniform(-7, -1, count))


def _curled(robot: api.Robot, shapes: Shapes, rng: Generator) -> None:
    shapes.theta[:] = rng.uniform(2.4, np.pi, shapes.theta.shape)


def _symmetric(robot: api.Robot, shapes: Shapes, rng: Generator) -> None:
    _planar(robot, shapes, rng)
    shapes.theta[:, 2], shapes.phi[:, 2] = shapes.theta[:, 0], shapes.phi[:, 0]


def _at_pi(robot: api.Robot, shapes: Shapes, rng: Generator) -> None:
    count = len(shapes.feed)
    shapes.theta[np.arange(count), rng.integers(0, 3, count)] = np.pi


def _at_limits(robot: api.Robot, shapes: Shapes, rng: Generator) -> None:
    places: list[tuple[Array, Any]] = [(shapes.feed, robot.feed)]
    for i, segment in enumerate(robot.segments):
        places.append((shapes.theta[:, i], (segment.theta.high,) * 2))
        places.append((shapes.passive_length[:, i], segment.passive_length))
    for values, ends in places:
        values[:] = np.where(rng.random(len(values)) < 0.5, rng.choice(ends, len(values)), values)


class Family(NamedTuple):
    """A robot, a goal, and optionally what is done to each uniform draw."""

    robot: str
    goal: str
    adjust: Callable[[api.Robot, Shapes, Generator], None] | None = None


POSES = {
    "paper": Family("arm", "pose"),
    "unequal": Family("unequal", "pose"),
    "beyond_pi": Family("wide", "pose"),
    "planar": Family("arm", "pose", _planar),
    "near_planar": Family("arm", "pose", _near_planar),
    "one_straight": Family("arm", "pose", _one_straight),
    "near_straight": Family("arm", "pose", _near_straight),
    "curled": Family("arm", "pose", _curled),
    "symmetric": Family("arm", "pose", _symmetric),
    "short_last": Family("short_last", "pose"),
    "at_pi": Family("short_middle", "pose", _at_pi),
    "near_full_turn": Family("full_turn", "pose"),
    "spacers": Family("tendon_arm", "pose"),
    "long_spacers": Family("long_spacers", "pose"),
    "wide_spacers": Family("wide_spacers", "pose"),
}
CONTACTS = {
    "fixed_base": Family("needle_fixed", "contact"),
    "feed": Family("needle", "contact"),
    "windowed": Family("needle_windowed", "contact"),
    "inner_only": Family("needle_inner_only", "contact"),
    "near_straight": Family("needle", "contact", _outer_straight),
    "at_limits": Family("needle", "contact", _at_limits),
    "catheter": Family("catheter", "position_and_axis"),
}
GENERAL = {
    "3 sections with spacers and feed, pose": Family("fed_spacers", "pose"),
    "5 sections, pose": Family("five", "pose"),
    "12 sections, pose": Family("twelve", "pose"),
    "2 sections, position": Family("two", "position"),
    "2 extensible sections, pose": Family("extensible", "pose"),
    "coupled plane and feed, position and axis": Family("coupled", "position_and_axis"),
    "catheter, position": Family("catheter", "position"),
    "3 sections, contact": Family("arm", "contact"),
}


class Draw:
    """Targets with the configurations that produced them."""

    def __init__(self, robot: api.Robot, goal: str, sources: Shapes) -> None:
        self.robot, self.goal, self.sources = robot, goal, sources
        self.tips = transforms(robot, sources)
        self.positions = self.tips[:, :3, 3].copy()
        self.aims = pointers(robot, goal, self.tips)
        if goal != "contact":
            self.aims = Rotation.from_matrix(self.tips[:, :3, :3]).as_quat()

    def __len__(self) -> int:
        return len(self.tips)

    def solve(self, k: int, **options: Any) -> api.Result:
        if self.goal == "contact":
            return api.solve_contact(self.robot, self.positions[k], self.aims[k], **options)
        return api.solve_pose(
            self.robot, self.positions[k], self.aims[k], goal=self.goal, **options
        )

    def solve_all(self, **options: Any) -> api.BatchResult:
        if self.goal == "contact":
            return api.solve_contact_batch(self.robot, self.positions, self.aims, **options)
        return api.solve_pose_batch(
            self.robot, self.positions, self.aims, goal=self.goal, **options
        )

    def solved(self, batch: api.BatchResult) -> np.ndarray:
        """Whether each target has solutions, all within the limits and right to 1e-9."""
        owner, shapes = np.repeat(np.arange(len(self)), batch.count), Shapes.of(batch)
        misses = errors(self.robot, self.goal, transforms(self.robot, shapes), self.tips[owner])
        wrong = (np.maximum(*misses) > 1e-9) | ~within_limits(self.robot, shapes)
        return (batch.status == api.Status.OK) & (np.bincount(owner, wrong, len(self)) == 0)

    def recovered(self, batch: api.BatchResult) -> np.ndarray:
        """Whether each target's source is among its solutions."""
        owner = np.repeat(np.arange(len(self)), batch.count)
        gaps = np.abs(Shapes.of(batch).bends - self.sources.bends[owner]).max(axis=1)
        return np.bincount(owner, gaps < 1e-5, len(self)) > 0


def draw(family: Family, count: int, seed: int = 0, robot: api.Robot | None = None) -> Draw:
    """`count` targets of a family, for its own robot or another."""
    rng, robot = np.random.default_rng(seed), robot or robot_named(family.robot)
    sources = uniform(robot, count, rng)
    if family.adjust:
        family.adjust(robot, sources, rng)
    return Draw(robot, family.goal, sources)
