"""Reads targets and via-points from tables as people save them. docs/files.md has the rules."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pcc_ik_ros.model.arguments import LARGEST, SHORTEST, Array
from pcc_ik_ros.model.errors import FileError
from pcc_ik_ros.model.files import read_text

MAX_BYTES = 256 * 2**20
MAX_ROWS = 1_000_000
_POINT, _QUATERNION, _NORMAL = ("x", "y", "z"), ("qx", "qy", "qz", "qw"), ("nx", "ny", "nz")
COLUMNS = {
    "pose": _POINT + _QUATERNION,
    "position_and_axis": _POINT + _QUATERNION,
    "contact": _POINT + _NORMAL,
    "position": _POINT,
}
_PREFIXES = {"position": "", "point": "", "orientation": "q", "quaternion": "q", "normal": "n"}
_UNITS = {"": 1.0, "m": 1.0, "cm": 100.0, "mm": 1e3, "um": 1e6, "μm": 1e6}
_HEADING = re.compile(r"(.*?)(?:\s*[(\[](.*)[)\]]|[ _/]+(m|cm|mm|um|μm))?")
_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_SUMMARY = re.compile(r"(?i)((grand |sub)?totals?|sum(me)?|gesamt|average|mean):?")
_SEPARATORS, _TITLE_LINES = ",;\t| ", 100


class Targets(NamedTuple):
    """Rows (N, 7) in metres. A bad row is NaN, and `faults` has its message under its index."""

    goal: str
    rows: Array
    faults: dict[int, str]


class _Header(NamedTuple):
    line: int
    separator: str
    cells: list[str]
    names: list[str]


def read_targets(path: str, *goals: str) -> Targets:
    """The file's targets for whichever of the goals it has the columns of."""
    text = read_text(path, MAX_BYTES)
    if text.count("\n") > 2 * MAX_ROWS:
        raise FileError(f"{path} has more than {MAX_ROWS} rows; split it.")
    header = _find_header(path, text, COLUMNS[goals[0]])
    goal = _choose_goal(path, header, goals)
    places = [header.names.index(name) for name in COLUMNS[goal]]
    rows, faults, marks = [], {}, dict[str, tuple[int, str]]()
    for line, cells in _records(path, text, header):
        try:
            rows.append(_parse(header, places, line, cells, marks))
        except ValueError as error:
            faults[len(rows)] = f"{path}, line {line}: {error}"
            rows.append([np.nan] * len(places))
        if len(rows) > MAX_ROWS:
            raise FileError(f"{path} has more than {MAX_ROWS} rows; split it.")
    if len(marks) > 1:
        (first, comma), (second, point) = marks[","], marks["."]
        raise FileError(
            f"{path}: line {first} has {comma!r} and line {second} has {point!r}, so one mark may "
            "group thousands. Use one decimal mark throughout."
        )
    if not rows:
        raise FileError(f"{path} has no rows below its header on line {header.line}.")
    targets = np.zeros((len(rows), 7))
    targets[:, : len(places)] = rows
    targets[:, :3] /= [_unit(path, header, place) for place in places[:3]]
    return Targets(goal, targets, faults)


def _tidy(cell: str) -> str:
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFKC", cell).replace("−", "-").replace("\u200b", "").strip()


def _heading(cell: str) -> tuple[str, str]:
    """A column's name and unit: `Position.X [mm]` is x in mm."""
    match = _HEADING.fullmatch(" ".join(_tidy(cell).lower().split())[:200])
    assert match is not None
    name = re.sub(r"[\s_.#\"'-]", "", match[1])
    for word, letter in _PREFIXES.items():
        name = re.sub(f"^(pose)?{word}", letter, name)
    return name, (match[2] or match[3] or "").strip()


def _reader(text: str, separator: str) -> Any:
    lines = io.StringIO(text)
    trimmed = (line.strip(" \n") + "\n" for line in lines) if separator == " " else lines
    return csv.reader(trimmed, delimiter=separator, skipinitialspace=True)


def _split(line: str, separator: str) -> list[str]:
    return next(_reader(line[:10_000], separator), [])


def _find_header(path: str, text: str, wanted: tuple[str, ...]) -> _Header:
    """The line before the numbers that names the most known columns."""
    known, best, most = {*_POINT, *_QUATERNION, *_NORMAL}, None, 0.0
    for index, line in enumerate(text[: 2**20].split("\n")[:_TITLE_LINES]):
        if (
            best
            and sum(bool(_NUMBER.fullmatch(_tidy(cell))) for cell in _split(line, best.separator))
            >= 3
        ):
            break
        for separator in _SEPARATORS:
            cells = _split(line.removeprefix("#"), separator)
            names = [_heading(cell)[0] for cell in cells]
            # A title may mention the columns too; the header is the last line that does.
            score = len(known.intersection(names)) - 0.5 * (separator == " ")
            if score >= max(most, 1.5):
                best, most = _Header(index + 1, separator, cells, names), score
    if best is None:
        raise FileError(
            f"{path}, line 1: no header names the columns. Add the line {','.join(wanted)} "
            "(in your file's order); their order is never guessed."
        )
    return best


def _choose_goal(path: str, header: _Header, goals: tuple[str, ...]) -> str:
    where = f"{path}, line {header.line}"
    lacking = {goal: [name for name in COLUMNS[goal] if name not in header.names] for goal in goals}
    goal = min(goals, key=lambda goal: len(lacking[goal]))
    if lacking[goal]:
        hint = " For positions alone use --goal position." * (
            lacking[goal] in (list(_QUATERNION), list(_NORMAL)) and "pose" in goals
        )
        raise FileError(
            f"{where}: the header lacks {', '.join(lacking[goal])}. Name the columns "
            f"{', '.join(COLUMNS[goal])}; their order is never guessed.{hint}"
        )
    if sum(not names for names in lacking.values()) > 1:
        raise FileError(f"{where}: there are both quaternions and normals; choose with --goal.")
    for name in COLUMNS[goal]:
        if header.names.count(name) > 1:
            raise FileError(f"{where}: two columns are named {name}; rename one.")
    return goal


def _unit(path: str, header: _Header, place: int) -> float:
    unit = _heading(header.cells[place])[1]
    if unit not in _UNITS:
        raise FileError(
            f"{path}, line {header.line}: {unit!r} is no known unit; use m, cm, mm or um."
        )
    return _UNITS[unit]


def _records(path: str, text: str, header: _Header) -> Iterator[tuple[int, list[str]]]:
    """The rows below the header, without blank ones, comments and repeats of the header."""
    body = "".join(text.split("\n", header.line)[header.line :])
    reader, line = _reader(body, header.separator), header.line
    try:
        for cells in reader:
            start, line = line + 1, header.line + reader.line_num
            # A quote left open swallows the rows after it, which would be lost in silence.
            if line > start and any(_swallows(cell, header) for cell in cells):
                raise FileError(f"{path}, line {start}: a quote is not closed; close or remove it.")
            # A whole row that starts with # is data: a spreadsheet's #N/A, or a label such as #1.
            if cells and cells[0].lstrip().startswith("#") and len(cells) != len(header.cells):
                continue
            if cells != header.cells and any(map(_tidy, cells)):
                yield start, cells
    except csv.Error as error:
        raise FileError(f"{path}, line {line + 1}: {error}; is a quote left open?") from None


def _swallows(cell: str, header: _Header) -> bool:
    return any(
        part.count(header.separator) >= len(header.cells) - 1 for part in cell.split("\n")[1:]
    )


def _parse(
    header: _Header,
    places: list[int],
    line: int,
    cells: list[str],
    marks: dict[str, tuple[int, str]],
) -> list[float]:
    """One row's numbers. Notes in `marks` the first use of each decimal mark."""
    named = max(k for k, cell in enumerate(header.cells) if cell.strip()) + 1
    if len(cells) < named or any(map(_tidy, cells[len(header.cells) :])):
        hint = " Decimal commas need quotes, or semicolons between columns." * (
            header.separator == "," and len(cells) > named
        )
        raise ValueError(f"{len(cells)} values, but the header has {named} columns.{hint}")
    if any(_SUMMARY.fullmatch(cell.strip()) for cell in cells):
        raise ValueError(
            "this row is labelled as a sum or mean, not a target; remove or rename it."
        )
    values = []
    for place in places:
        text = _tidy(cells[place])
        number = float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else np.nan
        if not abs(number) < LARGEST:
            shown = repr(text[:40]) if text else "empty"
            raise ValueError(
                f"{header.names[place]} is {shown}; give a finite number, with no unit."
            )
        for mark in ",.":
            if mark in text and mark not in marks:
                marks[mark] = line, text
        values.append(number)
    if len(values) > 3 and max(map(abs, values[3:])) < SHORTEST:
        raise ValueError(
            f"the {'quaternion' if len(values) == 7 else 'normal'} is zero; give a direction."
        )
    return values
