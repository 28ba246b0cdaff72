"""Pictures of the robot: solutions of a target, and a path with its joint curves."""

from collections.abc import Iterable, Mapping

import numpy as np
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from numpy.typing import ArrayLike

from pcc_ik_ros.drawing import palette
from pcc_ik_ros.drawing.body import bevel_arrow, drawn_parts
from pcc_ik_ros.drawing.obstacles import obstacle_pieces
from pcc_ik_ros.drawing.playback import dense_times, states_at, tip_trace
from pcc_ik_ros.drawing.shapes import Arrow, Dots, Line, Solid, Surface, rgb, surface_of
from pcc_ik_ros.kinematics.forward import forward_kinematics
from pcc_ik_ros.model.arguments import Array, finite
from pcc_ik_ros.model.configuration import Configuration
from pcc_ik_ros.model.joints import joint_values, joints
from pcc_ik_ros.model.obstacles import (
    BOUND,
    CENTER,
    NO_OBSTACLES,
    Obstacle,
)
from pcc_ik_ros.model.results import Result, Solution, Status
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.planning.plan import Plan
from pcc_ik_ros.plots.canvas import Axes, Unit, fit_space, legend, new_figure, plain, space_axes

_MOST_OBSTACLES, _DETAIL = 200, 4000


class Stage:
    """3-D axes that are drawn on in metres, and that remember what they must show."""

    def __init__(self, axes: Axes, robot: Robot) -> None:
        self.axes, self.robot, self.unit = axes, robot, Unit.for_size(robot.length)
        self._points = [np.zeros((1, 3))]

    def line(self, points: Array, colour: str, label: str, **style: object) -> None:
        self._points.append(points)
        self.axes.plot(*(points * self.unit.factor).T, color=colour, label=label or None, **style)

    def body(self, configuration: Configuration) -> None:
        for part in drawn_parts(self.robot, configuration):
            name = plain(self.robot.segments[part.segment].name) * (part.segment < 4)
            label, width, order = (name, 5, 5) if part.is_arc else ("straight parts", 3, 4)
            self.line(part.points(33), part.colour, label, linewidth=width, zorder=order)
        label = "bevel" if self.robot.bevel_angle else "tip axis"
        self.arrow(bevel_arrow(self.robot, configuration), palette.BEVEL, label)

    def ghost(self, configuration: Configuration, colour: str, label: str) -> None:
        backbone = forward_kinematics(self.robot, configuration, 33).backbone
        self.line(backbone, colour, label, linewidth=2, alpha=0.5, zorder=3)

    def arrow(self, arrow: Arrow, colour: str, label: str) -> None:
        self._points.append(arrow.end[np.newaxis])
        both = np.concatenate([arrow.start, arrow.end - arrow.start]) * self.unit.factor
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
        if plan.solutions:
            states = states_at(self.robot, plan, np.linspace(plan.times[0], plan.times[-1], 7))
            self._way(tip_trace(self.robot, plan), list(map(Configuration.from_state, states)))

    def motion(self, solutions: list[Solution]) -> None:
        if solutions:
            tips = np.array([solution.position for solution in solutions])
            places = np.unique(np.linspace(0, len(tips) - 1, 7).astype(int))
            self._way(tips, [solutions[k].configuration for k in places])

    def _way(self, tips: Array, shapes: list[Configuration]) -> None:
        self.line(tips, palette.PATH, "tip path", linewidth=2, zorder=6)
        for shape in shapes[:-1]:
            self.ghost(shape, palette.ALTERNATIVE, "on the way")
        self.body(shapes[-1])

    def finish(self, title: str, obstacles: Iterable[Obstacle] | None = None) -> None:
        """Add the obstacles that are in view, then axes, legend and title."""
        shown = np.vstack(self._points)
        middle, reach = (shown.max(axis=0) + shown.min(axis=0)) / 2, np.ptp(shown, axis=0).max()
        reach = max(reach, 0.5 * self.robot.length)
        near = [
            obstacle
            for obstacle in self.robot.obstacles.joined(obstacles)
            if np.linalg.norm(obstacle.row[CENTER:BOUND] - middle)
            < 0.8 * reach + obstacle.row[BOUND]
        ]
        for piece in obstacle_pieces(near, middle, reach, _MOST_OBSTACLES, _DETAIL):
            self._obstacle(piece.shape, reach)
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

    def _obstacle(self, shape: Surface | Solid | Line | Dots | Arrow, reach: float) -> None:
        if isinstance(shape, (Line, Dots)):
            points, style = shape.points, {"s": 2, "alpha": 0.4, "linewidths": 0}
            self.axes.scatter(*(points * self.unit.factor).T, color=palette.OBSTACLE, **style)
        else:
            points, faces = surface_of(shape)
            corners = points[faces] * self.unit.factor
            normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
            light = np.abs(normals @ (0.3, -0.5, 0.8)) / (np.linalg.norm(normals, axis=1) + 1e-300)
            shades = np.outer(0.7 + 0.5 * light, rgb(palette.OBSTACLE)) / 255
            self.axes.add_collection3d(
                Poly3DCollection(corners, facecolors=shades, alpha=0.25, linewidths=0)
            )
        if len(points) and np.ptp(points, axis=0).max() < 2 * reach:
            self._points.append(points)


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
    times, values = plan.times, plan.joint_positions
    if len(times):
        times = dense_times(plan)
        values = joint_values(stage.robot, states_at(stage.robot, plan, times))
    for order, k in enumerate(np.flatnonzero(joints(stage.robot).is_bend == bends)):
        # A segment's two bend joints share a colour.
        shade, dashed = divmod(order, 2) if bends else (order, 0)
        axes.plot(
            times,
            values[:, k] * (1.0 if bends else stage.unit.factor),
            "--" if dashed else "-",
            color=palette.CURVES[shade % len(palette.CURVES)],
            marker="." if len(plan.times) < 40 else "",
            markevery=np.searchsorted(times, plan.times).tolist(),
            label=plain(plan.joint_names[k]),
        )
    axes.grid(alpha=0.3)
    legend(axes, bbox_to_anchor=(1.0, 1.0))
