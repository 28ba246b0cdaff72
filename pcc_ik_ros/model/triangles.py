"""A mesh as it was given or read, and the same made fit for distances."""

import io
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pcc_ik_ros.model.arguments import Array, floats
from pcc_ik_ros.model.errors import FileError, RequestError
from pcc_ik_ros.model.files import PathLike, as_text, plain_bytes, read_bytes

#: The most triangles of a mesh, and the most points of a cloud.
MAX_ITEMS = 5_000_000
MAX_BYTES = 2**29
FORMATS = (".stl", ".ply", ".obj")


class Shell(NamedTuple):
    """With each vertex once, round its `centre`, and no face that is repeated or has collapsed.
    `open_edges` border an odd number of faces; with none, it is closed."""

    centre: Array
    vertices: Array
    faces: np.ndarray
    open_edges: int


def check_size(count: int, what: str) -> None:
    if count > MAX_ITEMS:
        raise RequestError(f"{count:,} {what} exceed the limit of {MAX_ITEMS:,}; thin them out.")


def _distinct(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A place of each distinct row, and each row's number among those."""
    order = np.lexsort(rows.T)
    is_new = np.append(True, np.diff(rows[order], axis=0).any(axis=1))
    numbers = np.empty(len(rows), np.int64)
    numbers[order] = np.cumsum(is_new) - 1
    return order[is_new], numbers


def _open_edges(faces: np.ndarray) -> int:
    ends = np.sort(faces, axis=1)[:, [0, 1, 1, 2, 0, 2]].reshape(-1, 2)
    return int((np.unique(ends[:, 0] << 32 | ends[:, 1], return_counts=True)[1] % 2).sum())


class Triangles:
    """Checked vertices (V, 3) and faces (F, 3). It keeps the trees that were built from them."""

    def __init__(self, vertices: ArrayLike, faces: ArrayLike) -> None:
        check_size(len(faces) if isinstance(faces, (list, np.ndarray)) else 0, "triangles")
        self.vertices, numbers = (
            floats("vertices", vertices, -1, 3).copy(),
            floats("faces", faces, -1, 3),
        )
        if not len(numbers):
            raise RequestError("faces is empty; for points alone use a PointCloud.")
        if not (
            (numbers >= 0) & (numbers < len(self.vertices)) & (numbers == np.floor(numbers))
        ).all():
            raise RequestError(f"faces must be whole numbers from 0 to {len(self.vertices) - 1}.")
        self.faces = numbers.astype(np.int64)
        self.shell, self._trees = self._cleaned(), dict[float, Array]()

    def _cleaned(self) -> Shell:
        used = np.flatnonzero(np.bincount(self.faces.ravel(), minlength=len(self.vertices)))
        points = self.vertices[used]
        if not (np.abs(points) < 1e9).all():
            raise RequestError("vertices contains NaN, infinity or a huge value; repair the mesh.")
        centre, size = (points.max(axis=0) + points.min(axis=0)) / 2, np.ptp(points, axis=0).max()
        # Copies of a vertex may differ in their last digits. The odd shift keeps round numbers off
        # the edges of the cells.
        cells = np.floor((points - centre) / (1e-7 * size + 1e-300) + 0.3819).astype(np.int64)
        kept, numbers = _distinct(cells)
        faces = numbers[np.searchsorted(used, self.faces)]
        faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
        if not len(faces):
            raise RequestError(
                "faces has no triangle with three different corners; repair the mesh."
            )
        faces = faces[np.sort(_distinct(np.sort(faces, axis=1))[0])]
        return Shell(centre, points[kept] - centre, faces, _open_edges(faces))

    def tree(self, scale: float) -> Array:
        if (tree := self._trees.get(scale)) is None:
            from pcc_ik_ros.model.trees import build_tree

            tree = build_tree((scale * self.shell.vertices)[self.shell.faces].reshape(-1, 9))
            self._trees = {scale: tree}
        return tree

    def __reduce__(self) -> tuple[object, ...]:
        return Triangles, (self.vertices, self.faces)


def _missing_lines(ply: bytes) -> int:
    head, _, body = ply.partition(b"end_header")
    stated = sum(map(int, re.findall(rb"(?m)^element +\S+ +(\d+)", head)))
    return stated - body.rstrip().count(b"\n") if re.search(rb"format +ascii", head) else 0


def read_triangles(path: PathLike) -> Triangles:
    if (suffix := Path(path).suffix.lower()) not in FORMATS:
        raise FileError(f"Cannot read {path} as a mesh: its name must end in {', '.join(FORMATS)}.")
    try:
        import trimesh
    except ImportError:
        raise FileError(f"To read {path}: pip install trimesh (the extra `mesh`).") from None
    except TypeError:
        raise FileError(f"To read {path} with this old NumPy: pip install 'trimesh<5'") from None
    data = plain_bytes(path, read_bytes(path, MAX_BYTES))
    if suffix == ".obj":
        # Names and comments may be in any encoding; the numbers are not.
        data = as_text(path, data).encode("ascii", "replace")
    try:
        mesh = trimesh.load(
            io.BytesIO(data), suffix[1:], force="mesh", process=False, skip_materials=True
        )
        vertices, faces = mesh.vertices, mesh.faces
    # A damaged file fails in each of the parsers in its own way.
    except Exception as error:
        raise FileError(
            f"{path} is damaged, or is no {suffix[1:].upper()} mesh ({error!r})."
        ) from None
    if not len(faces):
        raise FileError(f"{path} has no triangles: it is damaged, or holds only points.")
    # trimesh takes what there is of a text that was cut short.
    if suffix == ".ply" and (missing := _missing_lines(data)) > 0:
        raise FileError(f"{path} is damaged: its last {missing} lines are missing.")
    try:
        return Triangles(np.asarray(vertices), np.asarray(faces))
    except RequestError as error:
        raise FileError(f"{path}: {error}") from None
