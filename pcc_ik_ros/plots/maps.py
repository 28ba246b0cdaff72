"""Pictures of where a robot reaches, and how well."""

from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from pcc_ik_ros.drawing import palette
from pcc_ik_ros.model.results import Status
from pcc_ik_ros.plots.canvas import Axes, Unit, fit_space, legend, new_figure, space_axes
from pcc_ik_ros.workspace.cloud import Cloud
from pcc_ik_ros.workspace.dexterity import DexterityMap
from pcc_ik_ros.workspace.grid import Grid
from pcc_ik_ros.workspace.reachability import ReachabilityMap
from pcc_ik_ros.workspace.surface_map import SurfaceMap

_MOST_POINTS, _ARROWS = 15_000, 120
_STATUS_COLOURS = {
    Status.OK: "#0072B2",
    Status.OUT_OF_LIMITS: "#E69F00",
    Status.IN_COLLISION: "#555555",
    Status.TIMED_OUT: "#CC79A7",
    Status.UNREACHABLE: "#F2F2F2",
}


def plot_workspace(cloud: Cloud) -> Figure:
    """Tip positions, coloured by how far the tip is tilted, with some approach directions."""
    figure, shown = new_figure(7.4, 6.0), cloud[:_MOST_POINTS]
    axes, points = space_axes(figure), np.vstack([np.zeros(3), shown.points])
    size = float(np.ptp(points, axis=0).max())
    unit, tilt = Unit.for_size(size), np.degrees(np.arccos(np.clip(shown.directions[:, 2], -1, 1)))
    dots = axes.scatter(
        *(shown.points * unit.factor).T,
        c=tilt,
        s=3,
        cmap="viridis",
        vmin=0,
        vmax=180,
        alpha=0.6,
        linewidths=0,
        rasterized=True,
    )
    if len(few := shown[:_ARROWS]):
        arrows = np.hstack([few.points, 0.07 * size * few.directions]) * unit.factor
        axes.quiver(*arrows.T, color=palette.WARNING, linewidth=1, label="approach direction")
    axes.plot([0], [0], [0], "ks", label="base")
    figure.colorbar(dots, ax=axes, shrink=0.7, label="tilt of the tip from z (°)").solids.set_alpha(
        1
    )
    axes.set_title(f"Workspace: {len(shown):,} of {len(cloud):,} samples", fontsize=10)
    fit_space(axes, points, unit)
    legend(axes)
    return figure


def plot_dexterity(dexterity: DexterityMap) -> Figure:
    """A slice as one image; a volume as two slices and a 3-D view with a quarter cut away."""
    values, known = dexterity.values, ~np.isnan(dexterity.values)
    style = {"cmap": "viridis", "vmin": 0, "vmax": values[known].max(initial=0) or 1}
    figure, image = _views(dexterity.grid, values, known, style)
    kind, (azimuths, elevations) = dexterity.bins.replace("_", "-"), dexterity.bin_counts
    figure.colorbar(image, ax=figure.axes, shrink=0.75, label="share of approach directions")
    figure.suptitle(
        f"Dexterity, on {azimuths} × {elevations} {kind} bins; white: too few samples", fontsize=10
    )
    return figure


def plot_reachability(reachability: ReachabilityMap) -> Figure:
    """Each cell's status, laid out as in `plot_dexterity`."""
    colours = [_STATUS_COLOURS.get(status, "#000000") for status in Status]
    style = {"cmap": ListedColormap(colours), "vmin": -0.5, "vmax": len(Status) - 0.5}
    figure, _ = _views(reachability.grid, reachability.status, reachability.solvable, style)
    present = [Status(code) for code in np.unique(reachability.status)]
    patches = [Patch(facecolor=colours[one], edgecolor="grey", label=one.name) for one in present]
    figure.axes[0].legend(handles=patches, fontsize=8, loc="lower left")
    figure.suptitle(f"Reachability: {reachability.solvable.sum():,} solvable cells", fontsize=10)
    return figure


def plot_surface_map(surface: SurfaceMap) -> Figure:
    """Each point's status, from the base's side and from the far side."""
    figure, shown = (
        new_figure(11.5, 5.6),
        slice(None, None, len(surface.points) // _MOST_POINTS + 1),
    )
    points, status = surface.points[shown], surface.status[shown]
    unit, (x, y, _) = Unit.for_size(float(np.ptp(points, axis=0).max())), points.mean(axis=0)
    colours = _STATUS_COLOURS | {Status.UNREACHABLE: "#CCCCCC"}
    for place, sign, side in ((1, -1, "the base's side"), (2, 1, "the far side")):
        axes = space_axes(figure, 1, 2, place)
        up, around = 0.3, np.arctan2(sign * y, sign * x) + 0.4
        axes.view_init(np.degrees(up), np.degrees(around))
        seen = surface.normals[shown] @ (np.cos(around), np.sin(around), np.tan(up)) < 0
        shades = [colours.get(code, "#000000") for code in status[seen].tolist()]
        style = {"s": min(120_000 / len(points), 60), "depthshade": False, "linewidths": 0}
        axes.scatter(*(points[seen] * unit.factor).T, c=shades, **style)
        axes.set_title(f"from {side}", fontsize=10)
        fit_space(axes, points, unit)
    patches = [
        Patch(facecolor=colours.get(code, "#000000"), label=f"{Status(code).name}: {count:,}")
        for code, count in zip(*np.unique(surface.status, return_counts=True), strict=True)
    ]
    figure.axes[0].legend(handles=patches, fontsize=8, loc="upper left")
    figure.suptitle(f"Contacts on the surface: {surface.solvable.mean():.0%} solvable", fontsize=10)
    return figure


def _views(
    grid: Grid, values: np.ndarray, solid: np.ndarray, style: dict[str, Any]
) -> tuple[Figure, Any]:
    unit = Unit.for_size(float((grid.high - grid.low).max()))
    if 1 in grid.shape:
        figure = new_figure(6.8, 5.8)
        return figure, _slice(
            figure.add_subplot(), grid, values, grid.shape.index(1), 0, unit, style
        )
    figure = new_figure(13.5, 4.6)
    for place, across in ((1, 1), (2, 2)):
        fullest = int(np.moveaxis(solid, across, 0).sum(axis=(1, 2)).argmax())
        index = (
            fullest
            if across == 2
            else int(np.abs(grid.edges(1)[:-1] + grid.cell_size[1] / 2).argmin())
        )
        image = _slice(figure.add_subplot(1, 3, place), grid, values, across, index, unit, style)
    axes, centers = space_axes(figure, 1, 3, 3), grid.centers
    middle = np.median(centers[solid], axis=0) if solid.any() else np.zeros(3)
    shown = solid & ~((centers[..., 0] > middle[0]) & (centers[..., 1] < middle[1]))
    axes.scatter(
        *(centers[shown] * unit.factor).T,
        c=values[shown],
        s=(170 / max(grid.shape)) ** 2,
        marker="s",
        depthshade=False,
        linewidths=0.15,
        edgecolors="white",
        rasterized=True,
        **style,
    )
    axes.set_title("the near quarter cut away", fontsize=10)
    fit_space(axes, np.array([grid.low, grid.high]), unit)
    return figure, image


def _slice(
    axes: Axes,
    grid: Grid,
    values: np.ndarray,
    across: int,
    index: int,
    unit: Unit,
    style: dict[str, Any],
) -> Any:
    first, second = (axis for axis in range(3) if axis != across)
    level = (grid.low[across] + (index + 0.5) * grid.cell_size[across]) * unit.factor
    axes.set(
        xlabel=f"{'xyz'[first]} ({unit.name})",
        ylabel=f"{'xyz'[second]} ({unit.name})",
        aspect="equal",
    )
    axes.set_title(f"{'xyz'[across]} = {round(level, 3) + 0:.3g} {unit.name}", fontsize=10)
    edges = grid.edges(first) * unit.factor, grid.edges(second) * unit.factor
    return axes.pcolormesh(*edges, np.take(values, index, axis=across).T, rasterized=True, **style)
