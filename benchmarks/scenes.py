"""Generated robots, smooth motions of them, and obstacles just beside those motions."""

from typing import NamedTuple

import numpy as np

from benchmarks import execution
from benchmarks.draws import Draw, Generator, chain, robot_named
from benchmarks.reference import Shapes
from pcc_ik_ros import api
from pcc_ik_ros.model.arguments import Array

_SHIPPED = ("arm", "needle", "tendon_arm", "catheter")


def random_robot(rng: Generator) -> api.Robot:
    """A shipped one, or up to four segments with any of the mechanisms."""
    if rng.random() < 0.3:
        return robot_named(str(rng.choice(_SHIPPED)))
    size, thickness = 10 ** rng.uniform(-1.5, 0), rng.choice([0.0, 0.03, 0.1, 0.2])
    segments: list[dict[str, object]] = []
    for i in range(rng.integers(2, 5)):
        length, most, kind = size * rng.uniform(0.6, 1), rng.uniform(1.2, 3.1), rng.random()
        one: dict[str, object] = {"length": length, "theta_max": most, "radius": thickness * size}
        one["passive_length"] = size * rng.choice([0.0, 0.1])
        if kind < 0.08:
            one |= {"length": [length, 1.4 * length], "passive_length": [0.0, 0.3 * length]}
            one["total_length_max"] = 1.5 * length
        elif kind < 0.16:
            start = rng.uniform(-3, 0)
            one |= {"phi_min": start, "phi_max": start + rng.uniform(1, 5)}
        elif kind < 0.2:
            one["theta_min"] = 0.3
        elif kind < 0.26 and i:
            one |= {"phi_coupling": "lock_prev", "theta_min": -most}
        if rng.random() < 0.3:
            one["tendons"] = {"count": 3, "radius": 0.05 * size}
        segments.append(one)
        thickness *= rng.choice([1.0, 1.0, 0.7])
    feed = [0.0, size] if rng.random() < 0.25 else 0.0
    tip = {"length": size * rng.choice([0.0, 0.15]), "bevel_angle": rng.choice([0.0, 0.6])}
    return chain(*segments, feed=feed, tip=tip, limits={"tendon_velocity": 0.05 * size})


def smooth_motion(robot: api.Robot, rng: Generator, at: Array, swing: float) -> Shapes:
    """Each value sways within its limits, by up to `swing` of its range."""

    def sway(low: float, high: float) -> Array:
        size = swing * rng.uniform(0.2, 1) / 2
        wave = np.sin(rng.uniform(1, 5) * at + rng.uniform(0, 7))
        return low + (high - low) * (rng.uniform(size, 1 - size) + size * wave)

    theta, phi, arcs, passives = [], list[Array](), [], []
    for i, one in enumerate(robot.segments):
        window = next(plane.window for plane in robot.planes if plane.first <= i <= plane.last)
        theta.append(sway(*one.theta))
        phi.append(phi[-1] + one.phi_offset if one.locked else sway(window.start, sum(window)))
        arcs.append(sway(*one.length))
        spare = np.minimum(one.passive_length.high, one.total_length_max - arcs[-1])
        passives.append(one.passive_length.low + sway(0, 1) * (spare - one.passive_length.low))
    columns = [np.transpose(values) for values in (theta, phi, arcs, passives)]
    return Shapes(columns[0], columns[1], columns[2], columns[3], sway(*robot.feed))


def beside(robot: api.Robot, shapes: Shapes, rng: Generator, margin: float) -> list[api.Obstacle]:
    """Obstacles that the shapes clear by little more than the margin."""
    body, length, found = execution.body_of(robot, shapes, 30), robot.length, list[api.Obstacle]()
    table = api.HalfSpace((0, 0, 0), (0, 0, 1), name="table")
    if rng.random() < 0.3 and execution.room(body, table, margin + 0.01 * length).min() >= 0:
        found.append(table)
    for kind in rng.integers(0, 4, 5):
        near = body.points[rng.integers(len(body.points)), -1 - rng.integers(len(body.radii) // 2)]
        away, gap = rng.normal(size=3), margin + length * 10 ** rng.uniform(-2.4, -1.7)
        centre = near + away / np.linalg.norm(away) * (0.12 * length + body.radii[0] + margin)
        axis, turn = 0.05 * length * rng.normal(size=3), rng.normal(size=4)

        def grown(
            size: float,
            kind: int = kind,
            centre: Array = centre,
            axis: Array = axis,
            turn: Array = turn,
        ) -> api.Obstacle:
            if kind == 0:
                return api.Capsule(centre - axis, centre + axis, size)
            return (
                api.Box(centre, [size, size, size], turn) if kind == 1 else api.Sphere(centre, size)
            )

        size = 1e-4 * length
        for _ in range(4 if kind == 1 else 1):
            size += execution.room(body, grown(size), gap).min()
            if size < 1e-4 * length:
                break
        else:
            found.append(grown(size))
    return found


class Case(NamedTuple):
    """What to plan. `touched` is the obstacle that its contacts are on, if any."""

    path: Draw
    start: api.Configuration | None
    obstacles: list[api.Obstacle]
    margin: float = 0.0
    touched: api.Obstacle | None = None
    slack: float = 0.0

    def plan(self, **more: float) -> api.Plan:
        path, contact = self.path, self.path.goal == "contact"
        return api.plan_path(
            path.robot,
            path.positions,
            None if contact else path.aims,
            normals=path.aims if contact else None,
            goal=path.goal,
            step=more.get("step", 0.0),
            seed=self.start,
            obstacles=self.obstacles,
            margin=self.margin,
        )

    def faults(self, plan: api.Plan) -> list[str]:
        return execution.faults(self.path.robot, plan, *self[1:])


def _free_motion(rng: Generator, count: int, swing: float) -> tuple[Draw, Shapes]:
    """Via-points, and the motion that they are taken from, sampled densely."""
    while True:
        robot, between = random_robot(rng), -(-200 // (count - 1))
        dense = smooth_motion(robot, rng, np.linspace(0, 1, (count - 1) * between + 1), swing)
        some = dense.at(slice(None, None, 3))
        if (
            execution.own_gaps(robot, some, execution.body_of(robot, some)).min()
            > 0.01 * robot.length
        ):
            goal = str(rng.choice(["pose", "position", "position_and_axis", "contact"]))
            return Draw(robot, goal, dense.at(slice(None, None, between))), dense


def smooth_case(rng: Generator) -> Case:
    """A path that can be followed: from the start of its own motion, or with no start."""
    path, dense = _free_motion(rng, int(rng.integers(20, 50)), 0.25)
    margin = path.robot.length * rng.choice([0.0, 0.0, 0.04])
    start = path.sources.configuration(0) if rng.random() < 0.7 else None
    return Case(path, start, beside(path.robot, dense, rng, margin), margin)


def sparse_case(rng: Generator) -> Case:
    """A few far via-points and any start, with obstacles beside their plan's straight moves."""
    path, dense = _free_motion(rng, int(rng.integers(3, 7)), 0.9)
    robot, slack = path.robot, 0.0
    start = [None, dense.configuration(0), dense.configuration(int(rng.integers(200)))][
        rng.integers(3)
    ]
    if start is not None and rng.random() < 0.3:
        start.theta, slack = start.theta + rng.uniform(-0.005, 0.005, len(start.theta)), 0.011
    margin = robot.length * rng.choice([0.0, 0.0, 0.04])
    case = Case(path, start, [], margin, slack=slack)
    plan = case.plan()
    if len(plan.times) < 2:
        return case
    corners = plan.joint_positions
    if start is not None:
        corners = np.vstack(
            [execution.joints_of(robot, plan.joint_names, Shapes.of(start)), corners]
        )
    lines = np.linspace(corners[:-1], corners[1:], 60).reshape(-1, corners.shape[1])
    return case._replace(
        obstacles=beside(robot, execution.shapes_of(robot, plan.joint_names, lines), rng, margin)
    )


def surface_case(rng: Generator) -> Case:
    """A needle with a radius that presses on a ball at a few points."""
    radii = {"segments.outer.radius": 6e-4, "segments.inner.radius": 3e-4}
    robot = robot_named("needle").with_parameters(radii if rng.random() < 0.5 else {})
    path = Draw(robot, "contact", smooth_motion(robot, rng, np.zeros(int(rng.integers(2, 5))), 0.5))
    radius = rng.uniform(0.004, 0.03)
    ball = api.Sphere(path.positions[0] + radius * path.aims[0], radius, name="organ")
    path.aims[1:] += np.cumsum(rng.normal(0, 0.1, path.aims[1:].shape), axis=0)
    path.aims /= np.linalg.norm(path.aims, axis=1, keepdims=True)
    path.positions[:] = np.asarray(ball.center) - radius * path.aims
    start = path.sources.configuration(0) if rng.random() < 0.5 else None
    return Case(path, start, [ball], float(rng.choice([0.0, 5e-4])), ball)


KINDS = {"smooth": smooth_case, "sparse": sparse_case, "surface": surface_case}
