"""Pictures, as matplotlib figures. `save_figure` writes one; `show_figure` opens a window."""

from pcc_ik_ros.plots.calibration import plot_calibration
from pcc_ik_ros.plots.canvas import save_figure, show_figure
from pcc_ik_ros.plots.maps import (
    plot_dexterity,
    plot_reachability,
    plot_surface_map,
    plot_workspace,
)
from pcc_ik_ros.plots.robots import plot_configuration, plot_path, plot_paths, plot_solutions

__all__ = [
    "plot_calibration",
    "plot_configuration",
    "plot_dexterity",
    "plot_path",
    "plot_paths",
    "plot_reachability",
    "plot_solutions",
    "plot_surface_map",
    "plot_workspace",
    "save_figure",
    "show_figure",
]
