"""Dexterity: the share of approach directions with which the tip reaches each cell."""

import math
import threading
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from pcc_ik_ros.compiled.algebra import TURN, clip
from pcc_ik_ros.compiled.angles import arctan2
from pcc_ik_ros.compiled.compiler import entry, inlined, kernel
from pcc_ik_ros.compiled.records import Boxed, blank, boxed
from pcc_ik_ros.model.arguments import Array, choice, whole
from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.solvers.query import Progress
from pcc_ik_ros.workspace.cloud import Cloud
from pcc_ik_ros.workspace.constraints import Constraint
from pcc_ik_ros.workspace.grid import Grid
from pcc_ik_ros.workspace.sampler import LANES, empty_cloud, fill_chunk, for_each_chunk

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


@dataclass
class _Lanes:
    """Each sample's tip and axis, and then its cell (negative outside the grid) and bin."""

    tip: Annotated[Array, 3, LANES]
    axis: Annotated[Array, 3, LANES]
    cell: Annotated[Array, LANES]
    direction: Annotated[Array, LANES]


class _Scratch(threading.local):
    def __init__(self) -> None:
        self.lanes = boxed(blank(_Lanes))


_scratch = _Scratch()
#: The azimuths, the elevations, and whether the bins have equal areas.
_Bins = tuple[float, float, bool]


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
        bins = float(self._bin_counts[0]), float(self._bin_counts[1]), self._bins == "equal_area"
        _locate(transforms, box, bins, _scratch.lanes, places)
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


@inlined
def _slot(share: float, count: float) -> float:
    """A share of 1, such as the elevation pi / 2, falls in the last slot; NaN in the first."""
    place = np.floor(share * count)
    return count - 1.0 if place >= count else place if place > 0.0 else 0.0


@kernel
def _find_cells(box: Array, lanes: _Lanes) -> None:
    for k in range(LANES):
        lanes.cell[k] = 0.0
    for axis in range(3):
        low, side, count = box[0, axis], box[1, axis] - box[0, axis], box[2, axis]
        for k in range(LANES):
            share = (lanes.tip[axis, k] - low) / side
            inside = (share >= 0.0) & (share <= 1.0) & (lanes.cell[k] >= 0.0)
            lanes.cell[k] = lanes.cell[k] * count + _slot(share, count) if inside else -1.0


@kernel
def _find_bins(bins: _Bins, lanes: _Lanes) -> None:
    azimuths, elevations, equal_area = bins
    for k in range(LANES):
        azimuth = arctan2(lanes.axis[1, k], lanes.axis[0, k]) / TURN
        z = clip(lanes.axis[2, k], -1.0, 1.0)
        elevation = arctan2(z, math.sqrt((1.0 - z) * (1.0 + z)))
        height = 0.5 + (0.5 * z if equal_area else elevation / math.pi)
        around = azimuth + 1.0 if azimuth < 0.0 else azimuth
        lanes.direction[k] = _slot(around, azimuths) + azimuths * _slot(height, elevations)


@entry
def _locate(
    transforms: Array, box: Array, bins: _Bins, scratch: Boxed[_Lanes], places: np.ndarray
) -> None:
    """Each sample's cell and direction bin."""
    lanes = scratch[0]
    for first in range(0, len(transforms), LANES):
        own = transforms[first : first + LANES]
        for k in range(len(own)):
            for axis in range(3):
                lanes.tip[axis, k], lanes.axis[axis, k] = own[k, axis, 3], own[k, axis, 2]
        _find_cells(box, lanes)
        _find_bins(bins, lanes)
        for k in range(len(own)):
            places[first + k, 0], places[first + k, 1] = int(lanes.cell[k]), int(lanes.direction[k])


@entry
def _mark(places: np.ndarray, seen: np.ndarray, counts: np.ndarray) -> None:
    for k in range(len(places)):
        cell, direction = places[k, 0], places[k, 1]
        if cell >= 0:
            counts[cell] += 1
            seen[cell, direction // 8] |= 1 << (direction % 8)
