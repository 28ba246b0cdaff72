"""Reads ROS parameter files, including the mixed lists and exponents that ROS's parser refuses."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from pcc_ik_ros.model.errors import FileError
from pcc_ik_ros.model.files import PathLike, read_text, shared_folder
from pcc_ik_ros.model.validation import look_up, other_spelling

MAX_BYTES = 2**20
MAX_DEPTH = 16
MAX_ENTRIES = 100_000
_SECTION = "ros__parameters"
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


class Entry(NamedTuple):
    """A value as the file spells it (scalars stay text), and its line."""

    value: Any
    line: int


#: The parameters under each node name or pattern, which has no slash at its ends.
_Sections = dict[str, dict[str, Entry]]


def shipped_robots() -> list[str]:
    """Names of the robots in config/."""
    return sorted(path.stem for path in shared_folder("config").glob("*.yaml"))


def locate(robot: PathLike) -> Path:
    """The path of a robot file, or of the shipped robot with that name."""
    path = Path(robot)
    if path.exists() and not path.is_dir():
        return path
    if str(robot) in shipped_robots():
        return shared_folder("config") / f"{robot}.yaml"
    raise FileError(
        f"No robot file {str(robot)!r}. Give a path, or one of: {', '.join(shipped_robots())}."
    )


def read_entries(path: Path, node: str = "pcc_ik") -> dict[str, Entry]:
    """The file's parameters for `node` (a name, with or without its namespace), by dotted key."""
    sections: _Sections = {}
    for count, (keys, entry) in enumerate(_leaves(path, _compose(path), ())):
        if count > MAX_ENTRIES:
            raise FileError(f"{path} expands to more than {MAX_ENTRIES} values; it is no robot.")
        split = keys.index(_SECTION) + 1 if _SECTION in keys else 0
        owner = "/".join(key.strip("/") for key in keys[: max(split - 1, 0)])
        section, name = sections.setdefault(owner, {}), ".".join(keys[split:])
        if name in section:
            raise FileError(
                f"{path}, line {entry.line}: {name} is already set on line {section[name].line}; "
                "keep one."
            )
        section[name] = entry
    if "" in sections and len(sections) > 1:
        name, entry = next(iter(sections[""].items()))
        raise FileError(f"{path}, line {entry.line}: {name} is outside {_SECTION}; indent it.")
    owners = _owners(path, sections, node)
    merged = _merged(sections, owners)
    if merged != _merged(sections, [owner for owner in sections if owner in owners]):
        _warn(
            f"{path}: a wildcard section follows the node's own and sets the same keys. The "
            "node's own wins here, but loses under --params-file; put the wildcard first."
        )
    left_out = [owner for owner in sections.keys() - owners if any(map(look_up, sections[owner]))]
    if left_out and set(owners) <= {"", "**"}:
        _warn(
            f"{path}: what it sets for /{', /'.join(sorted(left_out))} does not apply to the node "
            f"/{node.strip('/')}. To use it, give the node that name or namespace (--node)."
        )
    return merged


def _warn(message: str) -> None:
    warnings.warn(message, UserWarning, stacklevel=1)


def _merged(sections: _Sections, owners: list[str]) -> dict[str, Entry]:
    merged: dict[str, Entry] = {}
    for owner in owners:
        for name in sections[owner]:
            merged.pop(other_spelling(name) or name, None)
        merged.update(sections[owner])
    return merged


def _matching(sections: _Sections, node: str) -> list[str]:
    """The sections for a node, its own last. As in ROS, * is one name and ** any number."""
    wildcards = {"*": r"/\w+", "**": r"(/\w+)*"}
    name, short = "/" + node.strip("/"), node.split("/")[-1]

    def matches(owner: str) -> bool:
        parts = [wildcards.get(part, re.escape("/" + part)) for part in owner.split("/")]
        return not owner or re.fullmatch("".join(parts), name) is not None

    found = [owner for owner in sections if matches(owner)]
    if not any(owner.endswith(short) for owner in found):
        # Unlike in ROS, a bare name holds in any namespace that has no section of its own.
        found += [short] * (short in sections)
    if not node.startswith("/"):
        # No namespace was given, so any will do.
        found += [f"*/{short}"] * (f"*/{short}" in sections.keys() - found)
    return sorted(found, key=lambda owner: (owner.endswith(short), "/" + owner == name))


def _owners(path: Path, sections: _Sections, node: str) -> list[str]:
    """The sections that apply, in the order in which they do."""
    found = _matching(sections, node)
    given = _merged(sections, found)
    names = given["segment_names"].value if "segment_names" in given else None
    whole = bool(names) and all(f"segments.{name}.length" in given for name in names or ())
    if whole and (node.startswith("/") or any(not one.endswith("*") for one in found if one)):
        return found
    # The node has another name here than in the file: take the one section that describes a robot.
    robots = [
        owner
        for owner in sections
        if owner not in found
        and any(name.startswith("segment") for name in sections[owner])
        and not (whole and owner.endswith("*"))
    ]
    if len(robots) > 1:
        raise FileError(
            f"{path} describes a robot for each of the nodes {', '.join(robots)}. "
            "Run the node under one of those names (--node), or keep one robot in the file."
        )
    theirs = [one for robot in robots for one in _matching(sections, "/" + robot.replace("*", "_"))]
    own = [owner for owner in found if owner not in theirs and not owner.endswith("*")]
    return list(dict.fromkeys([*(one for one in found if one not in own), *theirs, *own]))


def _compose(path: Path) -> yaml.Node:
    text = read_text(path, MAX_BYTES).replace("\xa0", " ")
    try:
        depth = 0
        for event in yaml.parse(text, _LOADER):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > MAX_DEPTH:
                raise FileError(f"{path} is nested more than {MAX_DEPTH} levels deep.")
        documents = [
            node
            for node in yaml.compose_all(text, _LOADER)
            if node.value  # A last "---" is empty.
        ]
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        tabs = " Indent with spaces, not tabs." if "\t" in text else ""
        raise FileError(f"{path}, line {line}: not valid YAML: {error.problem}.{tabs}") from None
    except yaml.YAMLError as error:
        raise FileError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None
    if len(documents) != 1 or not isinstance(documents[0], yaml.MappingNode):
        raise FileError(f"{path} must hold one set of parameters; see the shipped config/arm.yaml.")
    return documents[0]


def _pairs(path: Path, node: yaml.Node, depth: int = 0) -> list[tuple[yaml.Node, yaml.Node]]:
    """A mapping's keys and values, with those that `<<` merges in."""
    line = node.start_mark.line + 1
    if not isinstance(node, yaml.MappingNode) or depth > MAX_DEPTH:
        raise FileError(f"{path}, line {line}: << must name one plain mapping.")
    if not all(isinstance(key, yaml.ScalarNode) for key, _ in node.value):
        raise FileError(f"{path}, line {line}: a key must be a plain name.")
    own = [(key, value) for key, value in node.value if key.value != "<<"]
    merged = [value for key, value in node.value if key.value == "<<"]
    if len(merged) > 1:
        raise FileError(f"{path}, line {line}: use << only once in a mapping.")
    taken = {key.value for key, _ in own}
    inherited = _pairs(path, merged[0], depth + 1) if merged else []
    return own + [pair for pair in inherited if pair[0].value not in taken]


def _leaves(
    path: Path, node: yaml.Node, keys: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], Entry]]:
    if len(keys) > MAX_DEPTH:
        raise FileError(f"{path} is nested more than {MAX_DEPTH} levels deep.")
    for key, value in _pairs(path, node):
        here, line = (*keys, key.value.strip()), key.start_mark.line + 1
        if isinstance(value, yaml.ScalarNode):
            # `ros2 param dump` writes null for a parameter that is unset.
            yield here, Entry(None if value.value in ("null", "~") else value.value, line)
        elif isinstance(value, yaml.MappingNode) and value.value:
            yield from _leaves(path, value, here)
        elif len(value.value) < 1000 and all(isinstance(v, yaml.ScalarNode) for v in value.value):
            yield here, Entry([item.value for item in value.value], line)
        else:
            raise FileError(
                f"{path}, line {line}: {key.value} must be a short list of plain values."
            )
