"""Sampled tip poses."""

from dataclasses import dataclass, replace

import numpy as np

from pcc_ik_ros.model.arguments import Array
from pcc_ik_ros.model.configuration import FEED, LENGTH, PASSIVE, PHI, THETA, Configuration
from pcc_ik_ros.model.errors import RequestError


@dataclass(frozen=True)
class Cloud:
    """N tip poses in the base frame. `cloud[mask]` is a subset.

    Attributes:
        transforms: shape (N, 4, 4).
        states: on request, shape (N, 5, segments); read it through `configurations`.
        plane_normals: on request, the unit normal of each bend plane, shape (N, segments, 3).
    """

    transforms: Array
    bevel_angle: float
    states: Array | None = None
    plane_normals: Array | None = None

    @property
    def points(self) -> Array:
        return self.transforms[:, :3, 3]

    @property
    def directions(self) -> Array:
        """Where each tip points: its approach direction."""
        return self.transforms[:, :3, 2]

    @property
    def bevels(self) -> Array:
        angle = self.bevel_angle
        return np.sin(angle) * self.transforms[:, :3, 0] + np.cos(angle) * self.directions

    @property
    def configurations(self) -> Configuration:
        """All N at once: each array has shape (N, segments), and the feed (N,)."""
        if self.states is None:
            raise RequestError("The cloud has no configurations; sample with configurations=True.")
        theta, phi, length, passive = (self.states[:, row] for row in (THETA, PHI, LENGTH, PASSIVE))
        return Configuration(theta, phi, length, passive, self.states[:, FEED, 0])  # type: ignore[arg-type]

    def __len__(self) -> int:
        return len(self.transforms)

    def __getitem__(self, which: np.ndarray | slice) -> "Cloud":
        return replace(
            self,
            transforms=self.transforms[which],
            states=None if self.states is None else self.states[which],
            plane_normals=None if self.plane_normals is None else self.plane_normals[which],
        )
