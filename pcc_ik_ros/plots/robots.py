"""Pictures of the robot: solutions of a target, and a path with its joint curves."""

from collections.abc import Iterable, Mapping

import numpy as np
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from numpy.typing import ArrayLike

from pcc_ik_ros.compiled.algebra import rotate
from pcc_ik_ros.kinematics.forward import Frame, forward_kinematics
from pcc_ik_ros.model import palette
from pcc_ik_ros.model.arguments import Array, finite
from pcc_ik_ros.model.configuration import Configuration
from pcc_ik_ros.model.joints import joints
from pcc_ik_ros.model.obstacles import (
    BOUND,
    CENTER,
    HALF,
    NO_OBSTACLES,
    QUATERNION,
    RADIUS,
    Obstacle,
)
from pcc_ik_ros.model.results import Result, Solution, Status
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.planning.plan import Plan
from pcc_ik_ros.plots.canvas import Axes, Unit, fit_space, legend, new_figure, plain, space_axes

_MOST_OBSTACLES = 200


class Stage:
    """3-D axes that are drawn on in metres, and that remember what they must show."""

    def __init__(self, axes: Axes, robot: Robot) -> None:
        self.axes, self.robot, self.unit = axes, robot, Unit.for_size(robot.length)
        self._points = [np.zeros((1, 3))]

    def line(self, points: Array, colour: str, label: str, **style: object) -> None:
        self._points.append(points)
        self.axes.plot(*(points * self.unit.factor).T, color=colour, label=label or None, **style)

    def body(self, configuration: Configuration) -> None:
        shape = forward_kinematics(self.robot, configuration, 33)
        for ends in shape.straights:
            if np.ptp(ends, axis=0).any():
                self.line(ends, palette.PASSIVE, "straight parts", linewidth=3, zorder=4)
        for i, (segment, arc) in enumerate(zip(self.robot.segments, shape.arcs, strict=True)):
            colour = palette.SEGMENTS[i % len(palette.SEGMENTS)]
            self.line(arc, colour, plain(segment.name) if i < 4 else "", linewidth=5, zorder=5)
        self.arrow(
            shape.position,
            shape.bevel,
            palette.BEVEL,
            "bevel" if self.robot.bevel_angle else "tip axis",
        )

    def ghost(self, configuration: Configuration, colour: str, label: str) -> None:
        backbone = forward_kinematics(self.robot, configuration, 33).backbone
        self.line(backbone, colour, label, linewidth=2, alpha=0.5, zorder=3)

    def arrow(self, start: Array, direction: Array, colour: str, label: str) -> None:
        vector = 0.16 * self.robot.length * direction
        self._points.append(np.array([start + vector]))
        both = np.concatenate([start, vector]) * self.unit.factor
        self.axes.quiver(*both, color=colour, label=label, linewidth=2, zorder=7)

    def target(self, point: Array) -> None:
        style = {"marker": "o", "linestyle": "", "markersize": 11, "fillstyle": "none", "zorder": 6}
        self.line(point[np.newaxis], palette.TARGET, "target", markeredgewidth=2, **style)

    def result(self, result: Result, target: Array | None) -> None:
        for solution in result.colliding[:8]:
            self.ghost(solution.configuration, palette.WARNING, "colliding")
        for solution in result.solutions[1:9]:
            self.ghost(solution.configuration, palette.ALTERNATIVE, "other solutions")
        if result.solutions:
            self.body(result.solutions[0].configuration)
        if target is not None:
            self.target(target)

    def plan(self, plan: Plan, via_points: Array | None = None) -> None:
        if via_points is not None and plan.first_bad_index is not None:
            rest = via_points[max(plan.first_bad_index - 1, 0) :]
            self.line(rest, palette.WARNING, "not reached", linestyle=":", marker="x", markersize=4)
        self.motion(plan.solutions)

    def motion(self, solutions: list[Solution]) -> None:
        if solutions:
            tips = np.array([solution.position for solution in solutions])
            self.line(tips, palette.PATH, "tip path", linewidth=2, zorder=6)
            for k in np.unique(np.linspace(0, len(tips) - 1, 7).astype(int))[:-1]:
                self.ghost(solutions[k].configuration, palette.ALTERNATIVE, "on the way")
            self.body(solutions[-1].configuration)

    def finish(self, title: str, obstacles: Iterable[Obstacle] | None = None) -> None:
        """Add the obstacles that are in view, then axes, legend and title."""
        shown = np.vstack(self._points)
        middle, reach = (shown.max(axis=0) + shown.min(axis=0)) / 2, np.ptp(shown, axis=0).max()
        reach = max(reach, 0.5 * self.robot.length)
        near = [
            obstacle.row
            for obstacle in self.robot.obstacles.joined(obstacles)
            if np.linalg.norm(obstacle.row[CENTER:BOUND] - middle)
            < 0.8 * reach + obstacle.row[BOUND]
        ]
        for row in near[:_MOST_OBSTACLES]:
            faces = _faces(row, middle, reach)
            if row[BOUND] < reach:
                self._points.append(faces.reshape(-1, 3))
            solid = Poly3DCollection(
                faces * self.unit.factor, facecolor=palette.OBSTACLE, alpha=0.25
            )
            self.axes.add_collection3d(solid)
        if near:
            self.axes.plot([], [], "s", color=palette.OBSTACLE, alpha=0.6, label="obstacle")
        self.line(np.zeros((1, 3)), "black", "base", marker="s", linestyle="", zorder=6)
        fit_space(self.axes, np.vstack(self._points), self.unit)
        self.axes.set_title(plain(title), fontsize=10)
        legend(
            self.axes,
            loc="upper center",
            bbox_to_anchor=(0.5, -0.11),
            ncol=4,
            frameon=False,
            columnspacing=1,
        )


def _faces(row: Array, middle: Array, reach: float) -> Array:
    """Quadrilaterals (F, 4, 3) on an obstacle; of a half-space, on the part near `middle`."""
    center, turn, half = row[CENTER:BOUND], tuple(row[QUATERNION:HALF]), row[HALF:RADIUS]
    if row[RADIUS]:
        around, up = np.meshgrid(
            np.linspace(0, 2 * np.pi, 17), np.linspace(-np.pi / 2, np.pi / 2, 12)
        )
        mesh = row[RADIUS] * np.stack(
            [np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)], -1
        )
        mesh[..., 2] += np.sign(up) * half[2]
        local = np.stack([mesh[:-1, :-1], mesh[:-1, 1:], mesh[1:, 1:], mesh[1:, :-1]], 2).reshape(
            -1, 4, 3
        )
    else:
        top = np.array([[-1.0, -1, 1], [1, -1, 1], [1, 1, 1], [-1, 1, 1]])
        local = (
            np.array([np.roll(sign * top, k, axis=1) for k in range(3) for sign in (1, -1)]) * half
        )
        if row[BOUND] == np.inf:
            normal = np.array(rotate(turn, (0.0, 0.0, 1.0)))
            center, local = (
                middle - normal * ((middle - center) @ normal),
                top[None] * (0.5, 0.5, 0) * reach,
            )
    return local @ Frame(center, row[QUATERNION:HALF]).matrix[:3, :3].T + center


def plot_solutions(
    robot: Robot,
    result: Result,
    target: ArrayLike | None = None,
    obstacles: Iterable[Obstacle] | None = None,
) -> Figure:
    """The best solution with its bevel, the others faintly, the target point and the obstacles."""
    figure = new_figure(6.4, 6.0)
    stage = Stage(space_axes(figure), robot)
    stage.result(result, None if target is None else finite("target", target, 3))
    count = len(result.solutions)
    stage.finish(f"{result.status.name}: {count} solution{'s' * (count != 1)}", obstacles)
    return figure


def plot_configuration(robot: Robot, configuration: Configuration) -> Figure:
    """The robot in one configuration."""
    figure = new_figure(6.4, 6.0)
    stage = Stage(space_axes(figure), robot)
    stage.body(configuration)
    stage.finish("Forward kinematics")
    return figure


def plot_path(
    robot: Robot,
    plan: Plan,
    via_points: ArrayLike | None = None,
    obstacles: Iterable[Obstacle] | None = None,
) -> Figure:
    """The motion in space, and each joint over time. `via_points` show what a broken path lacks."""
    return plot_paths(robot, {"": plan}, via_points, obstacles)


def plot_paths(
    robot: Robot,
    plans: Mapping[str, Plan],
    via_points: ArrayLike | None = None,
    obstacles: Iterable[Obstacle] | None = None,
) -> Figure:
    """`plot_path` for several plans, one below the other under their names."""
    figure, shapes = new_figure(11.5, 5.2 * len(plans)), NO_OBSTACLES.joined(obstacles)
    vias = None if via_points is None else finite("via_points", via_points, -1, 3)
    panels = 1 if joints(robot).is_bend.all() else 2
    layout = figure.add_gridspec(panels * len(plans), 2, width_ratios=(1.1, 1))
    for row, (name, plan) in zip(range(0, layout.nrows, panels), plans.items(), strict=True):
        stage = Stage(space_axes(figure, layout[row : row + panels, 0]), robot)
        stage.axes.view_init(*_facing(plan))
        stage.plan(plan, vias)
        done = (
            f"cost {plan.cost:.3g}" if plan.status == Status.OK else f"{plan.fraction:.0%} usable"
        )
        stage.finish(
            f"{name} {plan.status.name}: {len(plan.solutions)} points, {done}".strip(), shapes
        )
        for panel in range(panels):
            _joint_curves(figure.add_subplot(layout[row + panel, 1]), stage, plan, bends=panel == 0)
    return figure


def _facing(plan: Plan) -> tuple[float, float]:
    """Elevation and azimuth of a view from obliquely in front of where the tip points."""
    x, y, _ = sum((solution.axis for solution in plan.solutions), np.zeros(3))
    return 18.0, float(np.degrees(np.arctan2(y, x))) - 35.0


def _joint_curves(axes: Axes, stage: Stage, plan: Plan, bends: bool) -> None:
    axes.set(xlabel="time (s)", ylabel="bend (rad)" if bends else f"length ({stage.unit.name})")
    for order, k in enumerate(np.flatnonzero(joints(stage.robot).is_bend == bends)):
        # A segment's two bend joints share a colour.
        shade, dashed = divmod(order, 2) if bends else (order, 0)
        axes.plot(
            plan.times,
            plan.joint_positions[:, k] * (1.0 if bends else stage.unit.factor),
            "--" if dashed else "-",
            color=palette.CURVES[shade % len(palette.CURVES)],
            marker="." if len(plan.times) < 40 else "",
            label=plain(plan.joint_names[k]),
        )
    axes.grid(alpha=0.3)
    legend(axes, bbox_to_anchor=(1.0, 1.0))
