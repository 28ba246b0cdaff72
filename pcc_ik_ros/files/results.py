"""Saves results as .npz files, and loads them again. docs/files.md describes the format."""

import dataclasses
import json
import zipfile
from typing import Any

import numpy as np

from pcc_ik_ros.model.errors import FileError, RequestError
from pcc_ik_ros.model.files import PathLike, atomic_write
from pcc_ik_ros.model.results import Result, Solution, Status, row_width
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.model.triangles import Triangles
from pcc_ik_ros.planning.plan import Plan
from pcc_ik_ros.workspace.cloud import Cloud
from pcc_ik_ros.workspace.dexterity import DexterityMap
from pcc_ik_ros.workspace.grid import Grid
from pcc_ik_ros.workspace.reachability import ReachabilityMap
from pcc_ik_ros.workspace.surface_map import SurfaceMap

FORMAT_VERSION = 1
#: A small file that unpacks to more than this many times its size is no result of ours.
_MOST_EXPANSION = 20

Saved = Result | Plan | Cloud | DexterityMap | ReachabilityMap | SurfaceMap
_KINDS: dict[str, Any] = {
    "result": Result,
    "plan": Plan,
    "cloud": Cloud,
    "dexterity": DexterityMap,
    "reachability": ReachabilityMap,
    "surface": SurfaceMap,
}
_SOLUTIONS = ("solutions", "colliding")


def save_result(path: PathLike, result: Saved) -> None:
    """Write the file atomically."""
    kind = next((name for name, kind in _KINDS.items() if isinstance(result, kind)), None)
    if kind is None:
        raise RequestError(
            f"Only these can be saved: {', '.join(k.__name__ for k in _KINDS.values())}."
        )
    arrays: dict[str, Any] = {"format_version": FORMAT_VERSION, "kind": kind}
    for field in dataclasses.fields(result):
        name, value = field.name, getattr(result, field.name)
        if name == "grid":
            arrays.update(grid_low=value.low, grid_high=value.high, grid_shape=value.shape)
        elif name in _SOLUTIONS:
            arrays[name] = np.array([solution.row for solution in value])
            if value:
                given = {k: v for k, v in value[0].robot.parameters.items() if v is not None}
                arrays["robot"] = json.dumps(given)
                for k, (file, mesh) in enumerate(value[0].robot.meshes.items()):
                    parts = {"file": file, "vertices": mesh.vertices, "faces": mesh.faces}
                    arrays |= {f"mesh_{part}_{k}": one for part, one in parts.items()}
        elif value is not None:
            arrays[name] = value
    with atomic_write(path) as stream:
        np.savez(stream, **arrays)


def load_result(path: PathLike) -> Saved:
    """What `save_result` wrote. No code in the file is ever run."""
    try:
        with open(path, "rb") as stream:
            with zipfile.ZipFile(stream) as archive:
                unpacked = sum(member.file_size for member in archive.infolist())
            if unpacked > max(_MOST_EXPANSION * stream.seek(0, 2), 2**28):
                raise FileError(
                    f"{path} unpacks to {unpacked / 2**30:.1f} GiB; it is no saved result."
                )
            stream.seek(0)
            with np.load(stream, allow_pickle=False) as stored:
                if (version := int(stored["format_version"])) != FORMAT_VERSION:
                    raise FileError(
                        f"{path} has format version {version}; upgrade pcc_ik_ros to read it."
                    )
                return _rebuild(dict(stored))
    except FileError:
        raise
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror or error}.") from None
    except (zipfile.BadZipFile, KeyError, ValueError, TypeError, EOFError, MemoryError) as error:
        raise FileError(
            f"{path} is damaged, or is not a result saved by pcc_ik_ros ({error})."
        ) from None


def _rebuild(arrays: dict[str, Any]) -> Saved:
    kind, values = _KINDS[str(arrays["kind"])], dict[str, Any]()
    meshes = {
        str(file): Triangles(*(arrays[key.replace("file", part)] for part in ("vertices", "faces")))
        for key, file in arrays.items()
        if key.startswith("mesh_file_")
    }
    robot = Robot(json.loads(str(arrays["robot"])), meshes) if "robot" in arrays else None
    for name in (field.name for field in dataclasses.fields(kind)):
        stored = arrays.get(name)
        if name == "grid":
            values[name] = Grid(arrays["grid_low"], arrays["grid_high"], arrays["grid_shape"])
        elif name in _SOLUTIONS:
            values[name] = [_solution(robot, row) for row in arrays[name]]
        elif name in ("states", "plane_normals", "first_bad_index") and stored is None:
            values[name] = None
        elif name.startswith("actuator_") and stored is None:
            continue
        elif name in ("joint_names", "actuator_names", "bin_counts"):
            values[name] = tuple(arrays[name].tolist())
        elif arrays[name].ndim == 0:
            values[name] = Status(int(arrays[name])) if name == "status" else arrays[name].item()
        else:
            values[name] = stored
    result: Saved = kind(**values)
    return result


def _solution(robot: Robot | None, row: np.ndarray) -> Solution:
    if robot is None or row.shape != (row_width(robot),):
        raise ValueError("its solutions do not fit its robot")
    return Solution(robot, row)
