"""The errors that a calibration leaves."""

import numpy as np
from matplotlib.figure import Figure

from pcc_ik_ros.actuation.calibration.calibrate import Calibration
from pcc_ik_ros.drawing import palette
from pcc_ik_ros.plots.canvas import legend, new_figure


def plot_calibration(calibration: Calibration) -> Figure:
    """On the points that were not fitted: the errors' sizes, their parts, and where they lie."""
    figure = new_figure(12.5, 4.0)
    sizes, parts, places = figure.subplots(1, 3)
    before, after = 1e3 * calibration.residuals_before, 1e3 * calibration.residuals
    for name, residuals, accuracy, colour in (
        ("before", before, calibration.before, palette.WARNING),
        ("after", after, calibration.after, palette.SEGMENTS[0]),
    ):
        errors = np.sort(np.linalg.norm(residuals, axis=1))
        label = f"{name}: {1e3 * accuracy.rms:.3g} mm RMS"
        sizes.plot(errors, np.linspace(0, 100, len(errors)), color=colour, label=label)
    sizes.set(
        xlabel="error (mm)", ylabel="points within it (%)", xlim=(0, 2e3 * calibration.before.p95)
    )
    legend(sizes, loc="lower right")
    for name, column, colour in zip("xyz", after.T, palette.CURVES, strict=False):
        parts.plot(column, ".", markersize=3, color=colour, label=name)
    most = 2e3 * calibration.after.p95
    parts.set(xlabel="point", ylabel="measured minus model (mm)", ylim=(-most, most))
    legend(parts, ncol=3)
    shown = np.linalg.norm(after, axis=1) <= most
    arrows = *(1e3 * calibration.tips[shown, :2]).T, *after[shown, :2].T
    places.quiver(*arrows, angles="xy", scale_units="xy", scale=1, color=palette.SEGMENTS[0])
    places.set(xlabel="x (mm)", ylabel="y (mm)", aspect="equal", title="from model to measured")
    return figure
