"""Which parts of a mesh the bevel can be put on, and why not the rest."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pcc_ik_ros.collision.contacts import nearest_contacts
from pcc_ik_ros.model.arguments import Array, whole
from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.obstacles import Obstacle, ObstacleSet
from pcc_ik_ros.model.results import Status
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.model.scans import Mesh
from pcc_ik_ros.solvers.batch import solve_contact_batch
from pcc_ik_ros.solvers.query import Progress


@dataclass(frozen=True)
class SurfaceMap:
    """Points (N, 3) spread evenly over a mesh, their inward normals, and each one's `Status`."""

    points: Array
    normals: Array
    status: np.ndarray

    @property
    def solvable(self) -> np.ndarray:
        return self.status == Status.OK


def _spread(mesh: Mesh, count: int) -> Array:
    corners = mesh.vertices[mesh.faces]
    areas = np.linalg.norm(np.cross(*(corners[:, 1:] - corners[:, :1]).transpose(1, 0, 2)), axis=1)
    marks = (np.arange(count) + 0.5) / count * areas.sum()
    faces = np.minimum(np.searchsorted(np.cumsum(areas), marks), len(areas) - 1)
    shares = np.random.default_rng(0).dirichlet(np.ones(3), count)
    return np.einsum("nk,nkj->nj", shares, corners[faces])


def surface_map(
    robot: Robot,
    mesh: Mesh | str,
    samples: int = 3000,
    *,
    obstacles: Iterable[Obstacle] | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> SurfaceMap:
    """For a mesh, or the name of one of the robot's. It counts as an obstacle, as all others do."""
    named = {one.name: one for one in robot.obstacles if isinstance(one, Mesh)}
    if not isinstance(own := named.get(mesh) if isinstance(mesh, str) else mesh, Mesh):
        raise RequestError(
            f"mesh must be a Mesh, or one of the robot's: {', '.join(named) or 'none'}."
        )
    if whole("samples", samples, 1) > 10**6:
        raise RequestError("samples must be at most a million: each is solved.")
    others = [one for one in (own, *(obstacles or ())) if one not in named.values()]
    points, normals, _, _ = nearest_contacts(robot, ObstacleSet([own]), _spread(own, samples))
    batch = solve_contact_batch(
        robot,
        points,
        normals,
        obstacles=others,
        max_solutions=1,
        threads=threads,
        progress=progress,
    )
    return SurfaceMap(points, normals, batch.status)
