"""The obstacles that a robot's parameters describe."""

import inspect
from collections.abc import Callable, Mapping
from functools import cache

from pcc_ik_ros.model.errors import FileError, ParameterError, RequestError
from pcc_ik_ros.model.obstacles import Box, Capsule, HalfSpace, Obstacle, Sphere
from pcc_ik_ros.model.parameters import TABLE
from pcc_ik_ros.model.scans import Mesh
from pcc_ik_ros.model.triangles import Triangles, read_triangles

_SHAPES: dict[str, Callable[..., Obstacle]] = {
    shape.kind: shape for shape in (Sphere, Capsule, Box, HalfSpace, Mesh)
}
_KEYS = [row.name.split(".")[-1] for row in TABLE if row.name.startswith("obstacles.")][1:]


@cache
def _takes(kind: str) -> dict[str, bool]:
    """Its keys, and whether each is needed."""
    given = inspect.signature(_SHAPES[kind]).parameters
    own = {key: one.default is one.empty for key, one in given.items() if key in _KEYS}
    return {"file": True} | own if kind == "mesh" else own


def fixed_obstacle(
    name: str, values: Mapping[str, object], meshes: dict[str, Triangles]
) -> Obstacle:
    """A mesh's file is read only if `meshes` lacks it, and is then added there."""
    prefix = f"obstacles.{name}."
    own = {key: values[prefix + key] for key in _KEYS if values[prefix + key] is not None}
    takes = _takes(kind := str(values[prefix + "type"]))
    wrong = sorted(key for key in takes if takes[key] and key not in own) + sorted(
        own.keys() - takes
    )
    if wrong:
        problem = "does not apply" if wrong[0] in own else "is missing"
        raise ParameterError(
            f"{prefix}{wrong[0]} {problem}: a {kind} takes {', '.join(takes)}.", prefix + wrong[0]
        )
    try:
        if kind == "mesh":
            file = str(own.pop("file"))
            own["vertices"] = meshes[file] = meshes.get(file) or read_triangles(file)
        return _SHAPES[kind](**own, name=name)
    except FileError as error:
        raise ParameterError(f"{prefix}file: {error}", prefix + "file") from None
    except RequestError as error:
        raise ParameterError(f"{prefix}{error}", prefix + str(error).split()[0]) from None
