"""Regular grids of cells: a volume, or a slice one cell thick."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pcc_ik_ros.model.arguments import Array, amount, choice, finite, whole
from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.workspace.sampler import CHUNK, sample_workspace

#: Slices, in the order of the axis that each is across.
PLANES = ("yz", "xz", "xy")
MAX_CELLS = 2**24


@dataclass(frozen=True)
class Grid:
    """The box from `low` to `high`, in the base frame, cut into `shape` cells along x, y and z."""

    low: Array
    high: Array
    shape: tuple[int, ...]

    def __init__(self, low: ArrayLike, high: ArrayLike, shape: ArrayLike) -> None:
        object.__setattr__(self, "low", finite("low", low, 3).copy())
        object.__setattr__(self, "high", finite("high", high, 3).copy())
        counts = finite("shape", shape, 3)
        if (self.high <= self.low).any():
            raise RequestError("high must be above low along every axis.")
        if counts.min() < 1 or (counts % 1).any() or counts.prod() > MAX_CELLS:
            raise RequestError(f"A grid needs from 1 to {MAX_CELLS} whole cells; use larger ones.")
        object.__setattr__(self, "shape", tuple(int(count) for count in counts))

    @classmethod
    def around(
        cls,
        robot: Robot,
        cells: int = 32,
        plane: str | None = None,
        offset: float = 0.0,
        thickness: float = 0.0,
    ) -> "Grid":
        """Cubic cells over the robot's workspace, `cells` of them along its longest side.

        With `plane` (`xy`, `xz` or `yz`): a slice at `offset`, by default as thick as a cell.
        """
        points = sample_workspace(robot, 4 * CHUNK, threads=1).points
        low, high = points.min(axis=0), points.max(axis=0)
        # The margin takes in the rim that so few samples miss.
        sides = high - low + 0.1 * robot.length
        size = sides.max() / whole("cells", cells, 1)
        shape = np.ceil(sides / size - 1e-9)
        middle, sides = (low + high) / 2, shape * size
        if plane is not None:
            axis = PLANES.index(choice("plane", plane, PLANES))
            middle[axis], sides[axis] = (
                finite("offset", offset),
                amount("thickness", thickness) or size,
            )
            shape[axis] = 1
        return cls(middle - sides / 2, middle + sides / 2, shape)

    @property
    def cell_size(self) -> Array:
        return (self.high - self.low) / self.shape

    @property
    def cell_count(self) -> int:
        return math.prod(self.shape)

    def edges(self, axis: int) -> Array:
        return np.linspace(self.low[axis], self.high[axis], self.shape[axis] + 1)

    @property
    def centers(self) -> Array:
        """Shape (*shape, 3)."""
        return self.low + (np.moveaxis(np.indices(self.shape), 0, -1) + 0.5) * self.cell_size
