"""Obstacles that come from scans: meshes and point clouds."""

from functools import partial
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from pcc_ik_ros.model.arguments import Array, amount, choice, finite, floats, unit
from pcc_ik_ros.model.errors import RequestError
from pcc_ik_ros.model.files import PathLike
from pcc_ik_ros.model.obstacles import CAVITY, CLOUD, SOLID, WALL, Obstacle
from pcc_ik_ros.model.triangles import Triangles, check_size, read_triangles

S = TypeVar("S", bound="_Scan")
_ORIGIN, _UPRIGHT = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0)


def _turned(quaternion: Array, points: Array) -> Array:
    from pcc_ik_ros.compiled.algebra import rotate

    return np.transpose(rotate(tuple(quaternion), tuple(points.T)))


class _Scan(Obstacle):
    """Its row holds the address of its tree, which must therefore be neither copied nor stored."""

    _tree: Array

    def _hold(self, tree: Array, form: int, pose: Array, bound: float, radius: float) -> None:
        from pcc_ik_ros.compiled.addresses import address_of

        rest = 0.0, 0.0, 0.0, radius, form, address_of(tree), len(tree)
        vars(self).update(_tree=tree, row=np.hstack([pose[:3], bound, pose[3:], rest]))

    def __copy__(self: S) -> S:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def _placed(self, points: Array) -> Array:
        return _turned(self.row[4:8], points) + self.row[:3]


class Mesh(_Scan):
    """Triangles: vertices (V, 3), scaled, turned and then moved, and faces (F, 3).

    A closed mesh is solid, or with `free_side="inside"` a cavity that the body must stay in. An
    open one is a wall. The winding does not matter.
    """

    kind = "mesh"
    triangles: Triangles
    scale: float
    free_side: str
    _pose: tuple[Array, Array]

    def __init__(
        self,
        vertices: ArrayLike | Triangles,
        faces: ArrayLike = (),
        *,
        scale: float = 1.0,
        position: ArrayLike = _ORIGIN,
        quaternion_xyzw: ArrayLike = _UPRIGHT,
        free_side: str = "outside",
        name: str = "",
    ) -> None:
        if not 0 < amount("scale", scale) < 1e9:
            raise RequestError("scale must be above 0; for a mesh in millimetres it is 0.001.")
        pose = finite("position", position, 3), unit("quaternion_xyzw", quaternion_xyzw, 4)
        is_cavity = choice("free_side", free_side, ("outside", "inside")) == "inside"
        given = vertices if isinstance(vertices, Triangles) else Triangles(vertices, faces)
        centre, points, _, open_edges = given.shell
        if is_cavity and open_edges:
            raise RequestError(
                f"free_side is inside, but the mesh has holes ({open_edges} open edges), and so no "
                "inside. Close it; or leave free_side out, and it is a wall."
            )
        vars(self).update(
            name=name, triangles=given, scale=float(scale), free_side=free_side, _pose=pose
        )
        place = np.append(pose[0] + _turned(pose[1], scale * centre), pose[1])
        bound = scale * float(np.sqrt(np.einsum("ij,ij->i", points, points).max()))
        form = CAVITY if is_cavity else WALL if open_edges else SOLID
        self._hold(given.tree(float(scale)), form, place, bound, 0.0)

    @classmethod
    def from_file(
        cls,
        path: PathLike,
        scale: float = 1.0,
        *,
        position: ArrayLike = _ORIGIN,
        quaternion_xyzw: ArrayLike = _UPRIGHT,
        free_side: str = "outside",
        name: str = "",
    ) -> "Mesh":
        """From an STL, PLY or OBJ file. This needs trimesh, the extra `mesh`."""
        return cls(
            read_triangles(path),
            scale=scale,
            position=position,
            quaternion_xyzw=quaternion_xyzw,
            free_side=free_side,
            name=name,
        )

    @property
    def vertices(self) -> Array:
        """In the base frame, each once."""
        return self._placed(self.scale * self.triangles.shell.vertices)

    @property
    def faces(self) -> np.ndarray:
        return self.triangles.shell.faces

    @property
    def is_closed(self) -> bool:
        return not self.triangles.shell.open_edges

    def __reduce__(self) -> tuple[object, ...]:
        given = {"scale": self.scale, "position": self._pose[0], "quaternion_xyzw": self._pose[1]}
        return partial(Mesh, free_side=self.free_side, name=self.name, **given), (self.triangles,)  # type: ignore[arg-type]


class PointCloud(_Scan):
    """The same as a Sphere for each of the points (N, 3). Those with NaN or infinity are left
    out."""

    kind = "point_cloud"
    radius: float
    _count: int

    def __init__(self, points: ArrayLike, radius: float, *, name: str = "") -> None:
        from pcc_ik_ros.model.trees import build_tree

        check_size(len(points) if isinstance(points, (list, np.ndarray)) else 0, "points")
        if amount("radius", radius) == 0:
            raise RequestError("radius must be above 0; half the points' spacing closes the gaps.")
        given = floats("points", points, -1, 3)
        if not np.abs(given).max(initial=0.0) < 1e9:
            given = given[(np.abs(given) < 1e9).all(axis=1)]
        vars(self).update(name=name, radius=float(radius), _count=len(given))
        bound = float(np.sqrt(np.einsum("ij,ij->i", given, given).max(initial=0.0))) + radius
        self._hold(build_tree(given), CLOUD, np.array(_ORIGIN + _UPRIGHT), bound, radius)

    @property
    def points(self) -> Array:
        """In the base frame, and in no particular order."""
        return self._placed(self._tree[len(self._tree) - 3 * self._count :].reshape(-1, 3))

    @property
    def label(self) -> str:
        return self.name or "the point cloud"

    def __reduce__(self) -> tuple[object, ...]:
        return partial(PointCloud, name=self.name), (self.points, self.radius)
