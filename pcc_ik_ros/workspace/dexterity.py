"""Dexterity: the share of approach directions with which the tip reaches each cell."""

import math
import threading
from dataclasses import dataclass

import numpy as np

from pcc_ik_ros.compiled.algebra import TURN, clip
from pcc_ik_ros.compiled.compiler import entry, kernel
from pcc_ik_ros.model.arguments import Array, choice, whole
from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.solvers.query import Progress
from pcc_ik_ros.workspace.cloud import Cloud
from pcc_ik_ros.workspace.constraints import Constraint
from pcc_ik_ros.workspace.grid import Grid
from pcc_ik_ros.workspace.sampler import empty_cloud, fill_chunk, for_each_chunk

BINS = ("azimuth_elevation", "equal_area")
_MAX_BYTES = 2**28
_ONES = np.array([byte.bit_count() for byte in range(256)], np.uint8)


@dataclass(frozen=True)
class DexterityMap:
    """`values` are from 0 to 1, and NaN where `counts`, the samples in a cell, are too few."""

    grid: Grid
    values: Array
    counts: np.ndarray
    bins: str
    bin_counts: tuple[int, ...]


class DexterityAccumulator:
    """Takes clouds one after another, and keeps only a bit for each cell and direction bin.

    Both kinds of bins cut the azimuth evenly. `azimuth_elevation` also cuts the elevation evenly,
    so its bins crowd at the poles; `equal_area` cuts the sine of the elevation.
    """

    def __init__(
        self, grid: Grid, bins: str = "azimuth_elevation", bin_counts: tuple[int, int] = (12, 6)
    ) -> None:
        if np.shape(bin_counts) != (2,):
            raise RequestError("bin_counts must be two numbers: azimuths and elevations.")
        self._grid, self._bins = grid, choice("bins", bins, BINS)
        self._bin_counts = tuple(whole("bin_counts", count, 1) for count in bin_counts)
        width = math.ceil(math.prod(self._bin_counts) / 8)
        if width * grid.cell_count > _MAX_BYTES:
            raise RequestError("So many cells and bins would not fit in memory; use fewer.")
        self._seen = np.zeros((grid.cell_count, width), np.uint8)
        self._counts = np.zeros(grid.cell_count, np.int64)
        self._lock = threading.Lock()

    def add(self, cloud: Cloud) -> None:
        """Count the samples that lie inside the grid. Threads may call this together."""
        grid, places = self._grid, np.empty((len(cloud), 2), np.int64)
        box = np.array([grid.low, grid.high, grid.shape])
        transforms = np.ascontiguousarray(cloud.transforms, np.float64)
        azimuths, elevations = self._bin_counts
        _locate(transforms, box, azimuths, elevations, self._bins == "equal_area", places)
        with self._lock:
            _mark(places, self._seen, self._counts)

    def result(self, min_samples: int = 10) -> DexterityMap:
        values = _ONES[self._seen].sum(axis=1) / math.prod(self._bin_counts)
        values[self._counts < whole("min_samples", min_samples)] = np.nan
        counts = self._counts.reshape(self._grid.shape).copy()
        return DexterityMap(
            self._grid, values.reshape(counts.shape), counts, self._bins, self._bin_counts
        )


def dexterity_map(
    robot: Robot,
    samples: int,
    seed: int = 0,
    *,
    grid: Grid | None = None,
    cells: int = 32,
    bins: str = "azimuth_elevation",
    bin_counts: tuple[int, int] = (12, 6),
    min_samples: int = 10,
    constraint: Constraint | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> DexterityMap:
    """The dexterity of the samples that `sample_workspace` would give, a chunk at a time.

    Without a `grid`, it is `Grid.around(robot, cells)`. Only samples that pass `constraint` count.
    """
    total = DexterityAccumulator(grid or Grid.around(robot, cells), bins, bin_counts)
    detailed, seed = bool(constraint and constraint.detailed), whole("seed", seed)
    whole("min_samples", min_samples)

    def add(index: int, size: int) -> None:
        cloud = empty_cloud(robot, size, detailed, detailed)
        fill_chunk(robot, seed, index, cloud)
        total.add(cloud[constraint(cloud)] if constraint else cloud)

    for_each_chunk(whole("samples", samples), add, threads, progress)
    return total.result(min_samples)


@kernel
def _slot(share: float, count: int) -> int:
    """A share of 1, such as the elevation pi / 2, falls in the last slot."""
    return max(min(int(share * count), count - 1), 0)


@entry
def _locate(
    transforms: Array,
    box: Array,
    azimuths: int,
    elevations: int,
    equal_area: bool,
    places: np.ndarray,
) -> None:
    """Each sample's cell (negative outside the box) and direction bin."""
    for k in range(len(transforms)):
        cell = 0
        for axis in range(3):
            share = (transforms[k, axis, 3] - box[0, axis]) / (box[1, axis] - box[0, axis])
            if not 0.0 <= share <= 1.0:
                cell = -1
                break
            cell = cell * int(box[2, axis]) + _slot(share, int(box[2, axis]))
        places[k, 0] = cell
        if cell >= 0:
            azimuth = math.atan2(transforms[k, 1, 2], transforms[k, 0, 2]) / TURN
            z = clip(transforms[k, 2, 2], -1.0, 1.0)
            height = 0.5 + (0.5 * z if equal_area else math.asin(z) / math.pi)
            around = azimuth + 1.0 if azimuth < 0.0 else azimuth
            places[k, 1] = _slot(around, azimuths) + azimuths * _slot(height, elevations)


@entry
def _mark(places: np.ndarray, seen: np.ndarray, counts: np.ndarray) -> None:
    for k in range(len(places)):
        cell, direction = places[k, 0], places[k, 1]
        if cell >= 0:
            counts[cell] += 1
            seen[cell, direction // 8] |= 1 << (direction % 8)
