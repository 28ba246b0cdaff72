"""Which of a sheet's columns hold the targets, and in which unit."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from pcc_ik_ros.files.headings import (
    NORMAL,
    POINT,
    QUATERNION,
    UNITS,
    Heading,
    is_number,
    read_heading,
    stated_units,
    tidy,
    unit_named,
    words_of,
)
from pcc_ik_ros.files.sheet import Sheet, patient_axes
from pcc_ik_ros.model.errors import FileError

COLUMNS = {
    "pose": POINT + QUATERNION,
    "position_and_axis": POINT + QUATERNION,
    "contact": POINT + NORMAL,
    "position": POINT,
}
#: For each role, the places that have it.
_Roles = dict[str, list[int]]


class Layout(NamedTuple):
    """The places of the goal's values, and of the columns that say more of a row; -1 for none."""

    goal: str
    places: list[int]
    state: int
    frame: int
    unit: int


def _stacked(sheet: Sheet) -> list[str]:
    """The header, with what rows above it say of its columns: a body's name, or `Rotation`."""
    cells = list(sheet.header)
    own = [
        k for k, cell in enumerate(cells) if read_heading(cell).role or tidy(cell).lower() == "w"
    ]
    if not own:
        return cells
    for row in reversed(sheet.above):
        labels = list(words_of(" ".join(row[: own[0]])))
        is_heading = len(row) > own[0] and tidy(row[own[0]]) and labels in ([], ["name"])
        if not is_heading or not (own[0] or len(row) == len(cells)) or is_number(row[own[0]]):
            continue
        # A cell that spans several columns is saved in the first of them.
        spanning = ""
        for k in own:
            spanning = tidy(row[k]) or spanning if k < len(row) else spanning
            cells[k] = f"{spanning} {cells[k]}"
    return cells


def headings_of(sheet: Sheet) -> list[Heading]:
    """A column such as `Port 2` names the tool whose columns follow it."""
    cells, found, tool = list(sheet.header), list[Heading](), ""
    if axes := patient_axes(cells):
        first = [tidy(cell).upper() for cell in cells].index(axes[0])
        cells[first : first + 3] = POINT
    else:
        roles = [read_heading(cell).role for cell in cells]
        # With no repeats and no bare W, a row above is only a title.
        if roles.count("x") > 1 or "w" in map(str.lower, map(tidy, cells)):
            cells = _stacked(sheet)
    seen, headings = set[str](), list(map(read_heading, cells))
    for heading in headings:
        # Beside qx, q0 is the real part; beside q1, it may be any.
        if heading.words[-1:] == ("q0",) and all(one.role != "qx" for one in headings):
            heading = heading._replace(role="")
        if heading.words[:1] == ("port",):
            tool, seen = " ".join(heading.words[:2]), set()
        # What repeats within one tool's columns is its single markers.
        if tool and heading.role:
            heading = heading._replace(body=tool, role=heading.role * (heading.role not in seen))
            seen.add(heading.role)
        found.append(heading)
    return found


def _bodies(headings: Sequence[Heading]) -> dict[str, _Roles]:
    """Each body that has a place. One with no direction takes that of a like name, or the only
    one."""
    groups = defaultdict[str, _Roles](lambda: defaultdict(list))
    for place, heading in enumerate(headings):
        if heading.role:
            groups[heading.body][heading.role].append(place)
    bodies = {name: dict(roles) for name, roles in groups.items() if set(POINT) <= roles.keys()}
    for name, roles in bodies.items():
        for other in groups.keys() - bodies.keys():
            if len(bodies) == 1 or not other or f"{name} ".startswith(f"{other} "):
                for role, places in groups[other].items():
                    if role not in POINT and role not in groups[name]:
                        roles[role] = roles.get(role, []) + places
    return bodies or {"": dict(groups.get("", {}))}


def _choose_body(sheet: Sheet, headings: Sequence[Heading], wanted: str) -> _Roles:
    bodies = _bodies(headings)
    names = list(bodies)
    if wanted:
        words = " ".join(words_of(wanted))
        fitting = [name for name in names if name == words] or [
            name for name in names if f" {words} " in f" {name} "
        ]
    else:
        explicit = [name for name in names if headings[bodies[name].get("x", [0])[0]].is_explicit]
        # A rigid body's name begins the names of its markers.
        leading = [one for one in explicit if all(f"{n} ".startswith(f"{one} ") for n in explicit)]
        fitting = [""] if "" in bodies else leading or names
    if len(fitting) == 1 or (len(names) == 1 and not names[0] and wanted):
        if not fitting and words_of(wanted)[-1:] not in [
            words_of(cell)[-1:] for row in sheet.above for cell in row
        ]:
            raise FileError(
                f"{sheet.where()}: no body is named {wanted}. To name the columns, list them all."
            )
        return bodies[(fitting or names)[0]]
    raise FileError(
        f"{sheet.where()}: there are columns for {', '.join(repr(name) for name in names[:20])}; "
        "choose one with --columns NAME."
    )


def _choose_goal(sheet: Sheet, roles: _Roles, goals: Sequence[str], or_less: bool) -> str:
    lacking = {goal: [name for name in COLUMNS[goal] if name not in roles] for goal in goals}
    goal = min(goals, key=lambda goal: len(lacking[goal]))
    if lacking[goal]:
        hint = " For positions alone use --goal position." * (
            not set(POINT) & set(lacking[goal]) and "pose" in goals
        )
        raise FileError(
            f"{sheet.where()}: the header lacks {', '.join(lacking[goal])}. Name them "
            f"{', '.join(COLUMNS[goal])}, there or with --columns; their order is never "
            f"guessed.{hint}"
        )
    if not or_less and sum(not names for names in lacking.values()) > 1:
        raise FileError(
            f"{sheet.where()}: there are both quaternions and normals; choose with --goal."
        )
    for name in COLUMNS[goal]:
        if len(roles[name]) > 1:
            raise FileError(
                f"{sheet.where()}: two columns are named {name}; rename one, or give --columns."
            )
    return goal


def find_layout(
    sheet: Sheet, headings: Sequence[Heading], goals: Sequence[str], body: str
) -> Layout:
    """If `position` is one of several goals, the first that the columns allow is taken."""
    roles = _choose_body(sheet, headings, body)
    goal = _choose_goal(sheet, roles, goals, "position" in goals)
    places = [roles[name][0] for name in COLUMNS[goal]]

    def named(*endings: tuple[str, ...]) -> list[int]:
        return [
            k
            for k, one in enumerate(headings)
            if any(one.words[-len(end) :] == end for end in endings) and "child" not in one.words
        ]

    frames = named(("frame", "id"), ("frameid",)) or named(("frame",))
    own = set(headings[places[0]].body.split())
    frame = max(frames, key=lambda k: len(own & set(headings[k].words)), default=-1)
    state = max((k for k in named(("state",)) if k < places[0]), default=-1)
    units = [k for k in named(("unit",), ("units",)) if len(headings[k].words) == 1]
    return Layout(goal, places, state, frame, units[0] if units else -1)


def recognise(sheet: Sheet) -> None:
    """Notes what a format takes for granted, and its files do not say."""
    title, header = (
        "\n".join(" ".join(row) for row in sheet.above),
        set(map(str.lower, sheet.header)),
    )
    is_tracker = {"tools", "tx"} <= header or ({"q0", "tx", "error"} <= header)
    axes = patient_axes(sheet.header)
    # Before it named its axes, 3D Slicer wrote RAS.
    axes = axes or "RAS" * bool(re.search("Markups fiducial|Fiducial List", title))
    if is_tracker or axes:
        sheet.unit, sheet.is_ragged = "mm", True
    if system := re.search(r"(?:CoordinateSystem|SPACE) *= *(\w+)", title):
        axes = {"0": "RAS", "1": "LPS", "2": "IJK"}.get(system[1], system[1])
    if axes == "IJK":
        raise FileError(f"{sheet.path} is in voxel indices (IJK); export it in LPS or RAS.")
    if axes:
        sheet.notes.append(
            f"{sheet.path} is in {axes} coordinates, which are taken as they are: nothing is "
            "flipped. "
            "--frame-pose places them in the robot's base frame."
        )


def units_of(sheet: Sheet, own: Sequence[str], given: str) -> list[float]:
    """What to divide x, y and z by. `own` is what their columns say, and `given` the option."""
    stated = stated_units("\n".join(" ".join(row) for row in sheet.above))
    own = [unit_named(unit) for unit in own]
    if given and set(own) - {"", given}:
        raise FileError(
            f"{sheet.where()}: the columns are in {max(own)}, not {given}; drop --units."
        )
    default = given or (min(stated) if len(stated) == 1 else "" if stated else sheet.unit)
    for unit in (*own, default * (not all(own))):
        if unit and unit not in UNITS:
            raise FileError(f"{sheet.where()}: {unit!r} is no known unit; use m, cm, mm or um.")
    if any(own) and not all(own) and {*own} != {"", default}:
        raise FileError(
            f"{sheet.where()}: only some of x, y and z have a unit. Give it for each, or as "
            "--units."
        )
    if len(stated) > 1 and not (given or all(own)):
        raise FileError(
            f"{sheet.path} speaks of {' and '.join(sorted(stated))}; say which holds with --units."
        )
    units = [unit or default or "m" for unit in own]
    if not any(own) and not given and units[0] != "m":
        sheet.notes.append(f"{sheet.path} is read in {units[0]}.")
    return [UNITS[unit] for unit in units]
