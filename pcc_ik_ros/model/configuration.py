"""A robot's shape: bends, lengths and feed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pcc_ik_ros.model.arguments import Array

# Rows of a state: the (5, segments) array in which compiled code holds a configuration.
# The feed is in column 0 of its row.
THETA, PHI, LENGTH, PASSIVE, FEED, STATE_ROWS = range(6)


@dataclass(eq=False, slots=True)
class Configuration:
    """One value a segment in each array; radians and metres.

    In an argument, empty lengths mean the shortest ones. In a result all are filled in, with
    theta >= 0 and phi in [0, 2 pi).
    """

    theta: Array
    phi: Array
    length: Array
    passive_length: Array
    feed: float

    def __init__(
        self,
        theta: ArrayLike,
        phi: ArrayLike,
        length: ArrayLike = (),
        passive_length: ArrayLike = (),
        feed: float = 0.0,
    ) -> None:
        self.theta = np.asarray(theta)
        self.phi = np.asarray(phi)
        self.length = np.asarray(length)
        self.passive_length = np.asarray(passive_length)
        self.feed = feed

    @classmethod
    def from_state(cls, state: Array) -> "Configuration":
        shape = cls.__new__(cls)
        shape.theta, shape.phi = state[THETA], state[PHI]
        shape.length, shape.passive_length = state[LENGTH], state[PASSIVE]
        shape.feed = state.item(FEED, 0)
        return shape

    @property
    def bend_vectors(self) -> Array:
        """theta * (cos phi, sin phi), shape (segments, 2)."""
        return bend_vectors(self.theta, self.phi)


def bend_vectors(theta: Array, phi: Array) -> Array:
    """Bends as vectors along a new last axis: no seam at 2 pi, no singularity when straight."""
    return np.stack([theta * np.cos(phi), theta * np.sin(phi)], axis=-1)
