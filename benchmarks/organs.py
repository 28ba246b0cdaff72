"""Generated meshes, and the distance to them by trimesh."""

import numpy as np

from pcc_ik_ros import api
from pcc_ik_ros.drawing.shapes import skin
from pcc_ik_ros.model.arguments import Array


def organ(triangles: int, radius: float = 1.0) -> tuple[Array, np.ndarray]:
    """A lumpy ball round the origin."""
    count = max(int((triangles / 4) ** 0.5), 4)
    down, around = np.meshgrid(
        np.linspace(0.02, np.pi - 0.02, count), np.arange(2 * count) * np.pi / count, indexing="ij"
    )
    x, y, z = np.sin(down) * np.cos(around), np.sin(down) * np.sin(around), np.cos(down)
    size = radius * (1 + 0.12 * np.sin(3 * x + 1) * np.cos(2 * y) + 0.08 * np.sin(4 * z + y))
    return skin(np.stack([x, y, z], axis=-1) * size[..., np.newaxis])


def vessel(radius: float, rings: int = 80) -> tuple[Array, np.ndarray]:
    """Round the z axis for 60 mm, and then bent towards x by a quarter turn of 45 mm radius."""
    way = np.linspace(-0.01, 0.06 + 0.045 * np.pi / 2 + 0.015, rings)
    turn = np.clip((way - 0.06) / 0.045, 0, np.pi / 2)
    ahead = np.stack([np.sin(turn), 0 * turn, np.cos(turn)], axis=1)
    centres = np.cumsum(ahead, axis=0) * (way[1] - way[0]) + (0, 0, way[0])
    around = np.arange(32)[:, np.newaxis] * np.pi / 16
    spokes = np.cos(around) * np.cross((0, 1, 0), ahead)[:, np.newaxis] + np.sin(around) * (0, 1, 0)
    return skin(centres[:, np.newaxis] + radius * spokes)


def mesh_distances(mesh: api.Mesh, points: Array) -> Array:
    """From points (N, 3), negative on the side that is not free; by the nearest face's winding."""
    import trimesh
    from scipy.spatial import cKDTree

    corners = mesh.vertices[mesh.faces]
    near = cKDTree(corners.mean(axis=1)).query(points, min(24, len(corners)))[1]
    given, own = np.repeat(points, near.shape[1], axis=0), corners[near.ravel()]
    # trimesh takes small triangles for degenerate ones.
    ways = (given - trimesh.triangles.closest_point(1e4 * own, 1e4 * given) / 1e4).reshape(
        *near.shape, 3
    )
    sizes = np.linalg.norm(ways, axis=2)
    if not mesh.is_closed:
        return sizes.min(axis=1)
    normals = np.cross(own[:, 1] - own[:, 0], own[:, 2] - own[:, 0]).reshape(ways.shape)
    normals /= np.linalg.norm(normals, axis=2, keepdims=True) + 1e-300
    ties = sizes <= sizes.min(axis=1, keepdims=True) * (1 + 1e-9) + 1e-15
    side = np.sign(((ways * normals).sum(axis=2) * ties).sum(axis=1))
    side *= np.sign(np.linalg.det(corners - corners.mean(axis=(0, 1))).sum())
    return sizes.min(axis=1) * side * (-1 if mesh.free_side == "inside" else 1)
