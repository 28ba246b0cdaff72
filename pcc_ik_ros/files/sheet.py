"""A table as cells of text, whatever kind of file it came from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from pcc_ik_ros.files.headings import is_number, read_heading, tidy, unit_named
from pcc_ik_ros.model.errors import FileError

MAX_BYTES = 256 * 2**20
MAX_ROWS = 1_000_000
#: The header is looked for in this many lines.
TITLE_LINES = 100
#: A line's number, and its cells.
Row = tuple[int, list[str]]


@dataclass
class Sheet:
    """`line` is the header's, and `above` has the rows before it.

    Attributes:
        unit: of lengths, where the format itself says.
        is_ragged: rows may be longer or shorter than the header.
        place: what a message calls a row.
    """

    path: str
    header: list[str]
    line: int
    rows: Iterable[Row]
    above: list[list[str]] = field(default_factory=list)
    separator: str = ""
    unit: str = ""
    is_ragged: bool = False
    place: str = "line"
    notes: list[str] = field(default_factory=list)

    def where(self, line: int | None = None) -> str:
        return f"{self.path}, {self.place} {self.line if line is None else line}"


def check_rows(path: str, count: int) -> None:
    if count > MAX_ROWS:
        raise FileError(f"{path} has more than {MAX_ROWS} rows; split it, or thin it out.")


def header_score(cells: Sequence[str]) -> int:
    """How many of the values that targets have these cells name."""
    roles = {read_heading(cell).role for cell in cells[:2000] if not is_number(cell)} - {""}
    return max(len(roles), 3 * bool(patient_axes(cells)))


def patient_axes(cells: Sequence[str]) -> str:
    """LPS or RAS, if three columns are named by those letters."""
    letters = "".join(cell if len(cell) == 1 else " " for cell in map(tidy, cells)).upper()
    return next((name for name in ("LPS", "RAS") if name in letters), "")


def is_data(cells: Sequence[str]) -> bool:
    return sum(map(is_number, cells[:2000])) >= 3


def is_units_row(cells: Sequence[str]) -> bool:
    units = [unit_named(tidy(cell).strip("()[]#")) for cell in cells]
    return not any(map(is_number, cells)) and any(
        unit in ("m", "cm", "mm", "um", "in", "inch") for unit in units
    )


def no_header(path: str, rows: Sequence[Row], wanted: Sequence[str]) -> FileError:
    """Why these first rows of a file name no columns."""
    names, cure = ",".join(wanted), "their order is never guessed."
    first = next((k for k, (_, cells) in enumerate(rows) if is_data(cells)), None)
    if not rows:
        return FileError(f"{path} is empty: it has no header and no rows.")
    if first is None:
        return FileError(f"{path} is no table of targets: it has no header and no rows of numbers.")
    if first and len((before := rows[first - 1])[1]) == len(rows[first][1]):
        return FileError(
            f"{path}, line {before[0]}: the names {', '.join(before[1])[:120]} do not tell which "
            f"columns are {names}. Rename them, or give --columns; {cure}"
        )
    return FileError(
        f"{path}, line {rows[first][0]}: no header names its {len(rows[first][1])} columns. Add "
        "the "
        f"line {names} (in your file's order), or give that as --columns, with _ for any other; "
        f"{cure}"
    )
