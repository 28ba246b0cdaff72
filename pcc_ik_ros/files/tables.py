"""Reads targets, via-points and measurements as people save them. docs/files.md has the rules."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pcc_ik_ros.files.cells import Numbers
from pcc_ik_ros.files.headings import UNITS, Heading, is_number, tidy, unit_named, words_of
from pcc_ik_ros.files.layout import COLUMNS, find_layout, headings_of, recognise, units_of
from pcc_ik_ros.files.point_files import point_sheet
from pcc_ik_ros.files.sheet import MAX_BYTES, Sheet, is_units_row
from pcc_ik_ros.files.text_tables import text_sheet
from pcc_ik_ros.files.workbooks import workbook_sheet
from pcc_ik_ros.model.arguments import Array, choice, finite, unit
from pcc_ik_ros.model.errors import FileError
from pcc_ik_ros.model.files import PathLike, as_text, read_bytes
from pcc_ik_ros.model.goals import GOALS
from pcc_ik_ros.model.robot import Robot
from pcc_ik_ros.solvers.targets import in_base, millimetre_doubt


@dataclass(frozen=True)
class Targets:
    """What a table holds, in metres. A bad row is NaN, and `faults` has its message by its index.

    Attributes:
        rows: shape (N, 7): the position, and then the quaternion or normal.
        notes: what the reader took for granted or left out, for the user to see.
        others: the further columns that were asked for, shape (N, columns).
    """

    goal: str
    rows: Array
    faults: dict[int, str]
    notes: list[str]
    others: Array

    @property
    def positions(self) -> Array:
        return self.rows[:, :3]

    @property
    def aims(self) -> Array | None:
        """Quaternions (N, 4) or normals (N, 3), as the solvers take them."""
        return self.rows[:, 3 : len(COLUMNS[self.goal])] if self.goal != "position" else None


def _open(path: str, wanted: Sequence[str], names: Sequence[str], page: str) -> Sheet:
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(b"PK\3\4"):
        sheet = workbook_sheet(path, wanted, names, page)
    else:
        sheet = point_sheet(path, data) or text_sheet(path, as_text(path, data), wanted, names)
    recognise(sheet)
    return sheet


def _units_row(sheet: Sheet) -> list[str]:
    """Take from the first rows one that gives units, or only counts the rest."""
    rows = iter(sheet.rows)
    first = next((row for row in rows if any(map(tidy, row[1]))), None)
    if first and is_units_row(first[1]):
        sheet.rows = rows
        return [tidy(cell).strip("()[]") for cell in first[1]]
    if first and len(first[1]) == 1 and first[1][0].strip().isdigit():
        sheet.rows = rest = list(rows)
        if sum(any(map(is_number, cells)) for _, cells in rest) == int(first[1][0]):
            return []
        rows = iter(rest)
    sheet.rows = itertools.chain([first] if first else [], rows)
    return []


def _other_place(sheet: Sheet, headings: Sequence[Heading], name: str) -> int:
    """The column of that name, or such as `/joint_states/<name>/position`."""
    words = words_of(name)
    for fits in (
        lambda k: tidy(sheet.header[k]) == name,
        lambda k: words in (headings[k].words, words_of(sheet.header[k])),
        lambda k: headings[k].words[-len(words) - 1 :] == (*words, "position"),
    ):
        if len(places := list(filter(fits, range(len(headings))))) == 1:
            return places[0]
        if places:
            raise FileError(f"{sheet.where()}: two columns are named {name}; rename one.")
    known = ", ".join(filter(None, map(tidy, sheet.header)))[:300]
    raise FileError(f"{sheet.where()}: no column is named {name}. It has {known}.")


def _check_frames(path: str, frames: set[str], robot: Robot | None, is_placed: bool) -> None:
    frames = {frame.lstrip("/") for frame in frames}
    if len(frames) > 1:
        raise FileError(f"{path} mixes the frames {', '.join(sorted(frames)[:5])}; keep one.")
    base = robot.base_frame if robot else "base_link"
    if frames - {base} and not is_placed:
        raise FileError(
            f"{path} is in the frame {min(frames)!r}, not the robot's base frame {base!r}. Give "
            "that frame's pose in the base with --frame-pose X Y Z QX QY QZ QW."
        )


def read_targets(
    path: PathLike,
    *goals: str,
    robot: Robot | None = None,
    columns: str | Sequence[str] = "",
    units: str = "",
    frame_pose: ArrayLike | None = None,
    sheet: str = "",
    skip_lost: bool = False,
    others: Sequence[str] = (),
) -> Targets:
    """The file's targets, for whichever of the goals it has the columns of (default: any).

    Args:
        robot: its base frame is the one that a frame column must name, and its size is checked.
        columns: a name for each column, with `_` for any not wanted; or one body's name.
        units: m, cm, mm or um, where the file does not say.
        frame_pose: x, y, z, qx, qy, qz, qw of the file's frame in the base frame.
        sheet: which of a workbook's.
        skip_lost: leave out the rows in which a tracker saw nothing.
        others: the names of further columns to read.
    """
    goals = tuple(choice("goal", goal, GOALS) for goal in goals or ("pose", "contact", "position"))
    units = choice("units", unit_named(units), tuple(UNITS)) if units else ""
    names = re.split(r"\s*,\s*", columns.strip()) if isinstance(columns, str) else list(columns)
    body, names = ("", names) if len(names) != 1 else (names[0], [])
    table = _open(str(path), COLUMNS[goals[0]], names, sheet)
    below, headings = _units_row(table), headings_of(table)
    stated = [one.unit or "".join(below[k : k + 1]) for k, one in enumerate(headings)]
    if names:
        if len(names) < len([cell for cell in table.header if cell]) or len(names) > len(stated):
            raise FileError(f"{path} has {len(stated)} columns, but --columns names {len(names)}.")
        table.header = [name or "_" for name in names] + table.header[len(names) :]
        headings = headings_of(table)
    layout = find_layout(table, headings, goals, body)
    numbers = Numbers(table, layout, {name: _other_place(table, headings, name) for name in others})
    values, size = numbers.read(table.rows), len(layout.places)
    if len(numbers.units) > 1:
        raise FileError(f"{path} mixes the units {', '.join(sorted(numbers.units)[:5])}; keep one.")
    own = [
        headings[k].unit or stated[k] or min(numbers.units, default="") for k in layout.places[:3]
    ]
    rows = np.pad(values[:, :size], ((0, 0), (0, 7 - size)))
    rows[:, :3] /= units_of(table, own, units)
    _check_frames(str(path), numbers.frames, robot, frame_pose is not None)
    if frame_pose is not None:
        pose = finite("frame_pose", frame_pose, 7)
        turn = unit("frame_pose's quaternion", pose[3:], 4)
        rows = in_base((tuple(pose[:3]), tuple(turn)), GOALS.index(layout.goal), rows)
    # PlotJuggler leaves a topic's cells empty at the times of the other topics.
    skips = skip_lost or table.header[0] == "__time"
    found = Targets(layout.goal, rows, numbers.faults, table.notes, values[:, size:])
    found = _without(found, numbers.lost, str(path)) if skips and numbers.lost else found
    if not len(found.rows):
        raise FileError(f"{path} has no rows with a target.")
    found.notes.extend(filter(None, [millimetre_doubt(robot, found.positions)] if robot else []))
    return found


def _without(targets: Targets, lost: list[int], path: str) -> Targets:
    kept = np.delete(np.arange(len(targets.rows)), lost)
    faults = {
        new: targets.faults[old] for new, old in enumerate(kept.tolist()) if old in targets.faults
    }
    notes = [
        *targets.notes,
        f"{path}: {len(lost)} row{'s' * (len(lost) > 1)} with a lost marker left out.",
    ]
    return Targets(targets.goal, targets.rows[kept], faults, notes, targets.others[kept])
