"""What all pictures share: equal axes with units, legends, and the way out to a file or window."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.errors import FileError, RequestError
from pcc_ik_ros.model.files import PathLike, atomic_write

Axes = Any
FORMATS = (".png", ".svg", ".pdf")


class Unit(NamedTuple):
    """The unit of a picture's axes; `factor` takes metres to it."""

    name: str
    factor: float

    @classmethod
    def for_size(cls, metres: float) -> "Unit":
        return cls("mm", 1e3) if metres < 0.8 else cls("m", 1.0)


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), dpi=110, constrained_layout=True)


def space_axes(figure: Figure, *place: Any) -> Axes:
    axes = figure.add_subplot(*place, projection="3d", computed_zorder=False)
    axes.view_init(elev=20, azim=-55)
    return axes


def fit_space(axes: Axes, points: Array, unit: Unit) -> None:
    """Equal, labelled axes round points that are in metres."""
    low, high = points.min(axis=0) * unit.factor, points.max(axis=0) * unit.factor
    sides = np.maximum(high - low, 0.5 * max((high - low).max(), 1e-9)) * 1.08
    for name, middle, side in zip("xyz", (low + high) / 2, sides, strict=True):
        axes.set(**{f"{name}lim": (middle - side / 2, middle + side / 2)})
        axes.set(**{f"{name}label": f"{name} ({unit.name})"})
        getattr(axes, f"{name}axis").set_major_locator(MaxNLocator(4))
        getattr(axes, f"{name}axis").labelpad = 9
    axes.set_box_aspect(sides, zoom=0.88)


def plain(text: str) -> str:
    """Keeps a user's name from being read as a formula, or hidden for a leading underscore."""
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def legend(axes: Axes, **options: Any) -> None:
    """One entry for each label, however many artists carry it."""
    handles, labels = axes.get_legend_handles_labels()
    unique = dict(zip(labels, handles, strict=True))
    if unique:
        axes.legend(
            unique.values(), unique.keys(), **{"fontsize": 8, "loc": "upper left", **options}
        )


def check_picture_name(path: PathLike) -> str:
    """The file's format."""
    if (suffix := Path(path).suffix.lower()) not in FORMATS:
        raise FileError(f"Cannot save a picture as {path}; end its name in {' or '.join(FORMATS)}.")
    return suffix[1:]


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write a PNG, SVG or PDF file, atomically."""
    kind = check_picture_name(path)
    with atomic_write(path) as stream:
        figure.savefig(stream, format=kind, bbox_inches="tight", pad_inches=0.15)


def show_figure(figure: Figure) -> None:
    """Open a window, and wait until it is closed."""
    from matplotlib import pyplot

    manager = pyplot.figure(figsize=figure.get_size_inches(), dpi=figure.dpi).canvas.manager
    if manager.canvas.required_interactive_framework is None:
        pyplot.close()
        raise RequestError(
            "No window can be opened: there is no display or no Tk or Qt. Save to a file."
        )
    manager.canvas.figure = figure
    figure.set_canvas(manager.canvas)
    for axes in figure.axes:
        if axes.name == "3d":
            # A 3-D view is turned through handlers on the canvas that it was made on.
            axes.mouse_init()
    pyplot.show()
