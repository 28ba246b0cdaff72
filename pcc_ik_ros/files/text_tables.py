"""Tables in text, as spreadsheets, scripts and trackers save them."""

import csv
import io
import re
from collections.abc import Iterator, Sequence

from pcc_ik_ros.files.headings import is_number, tidy
from pcc_ik_ros.files.sheet import (
    TITLE_LINES,
    Row,
    Sheet,
    check_rows,
    header_score,
    is_data,
    no_header,
)
from pcc_ik_ros.model.errors import FileError

_SEPARATORS = ",;\t| "
_MARK = re.compile(r"(?i)^\s*(#+|//|%)\s*(columns?\s*[=:]\s*)?")
_COMMENTS = ("#", "//", "%")
_ERROR_CELL = re.compile(r"#(N/?A|NV|[A-Z/0]{3,10}[!?]|#+)")
_LABEL = re.compile(r"#\s?\d+")


def _reader(text: str, separator: str) -> Iterator[list[str]]:
    lines = io.StringIO(text)
    trimmed = (line.strip(" \n") + "\n" for line in lines) if separator == " " else lines
    return csv.reader(trimmed, delimiter=separator, skipinitialspace=True)


def _split(line: str, separator: str) -> list[str]:
    cells = next(_reader(line[:100_000], separator), [])
    for k in range(len(cells) - 1, 0, -1) if separator == " " else ():
        if cells[k].startswith(("(", "[")):
            cells[k - 1 : k + 1] = [f"{cells[k - 1]} {cells[k]}"]
    return cells


def _loosely(line: str) -> list[str]:
    """By the separator that gives the most numbers, or else the most cells."""
    ways = [_split(line, separator) for separator in _SEPARATORS]
    return max(ways, key=lambda cells: (sum(map(is_number, cells)), len(cells)))


def _find_header(lines: Sequence[str]) -> tuple[int, str] | None:
    """The line before the numbers that names the most known columns, and its separator."""
    best, most = None, 0.0
    for index, line in enumerate(lines):
        if best and is_data(_split(line, best[1])):
            break
        for separator in _SEPARATORS:
            # A title may mention the columns too; the header is the last line that does.
            score = header_score(_split(_MARK.sub("", line), separator)) - 0.5 * (separator == " ")
            if score >= max(most, 1.5):
                best, most = (index + 1, separator), score
    return best


def _find_rows(path: str, lines: Sequence[str], width: int) -> tuple[int, str]:
    """With no header: the line before the first row, and the separator."""
    for index, line in enumerate(lines):
        for separator in _SEPARATORS if not line.lstrip().startswith(_COMMENTS) else ():
            cells = _split(line, separator)
            if len(cells) >= width and not any(cells[width:]) and any(map(is_number, cells)):
                return index, separator
        if is_data(cells := _loosely(line)) and not line.lstrip().startswith(_COMMENTS):
            raise FileError(
                f"{path}, line {index + 1} has {len(cells)} values, but --columns names {width}. "
                "Name each column, with _ for those that are not wanted."
            )
    raise FileError(f"{path} has no rows of {width} values.")


def text_sheet(path: str, text: str, wanted: Sequence[str], names: Sequence[str]) -> Sheet:
    """`names`, if there are any, stand for the header."""
    check_rows(path, text.count("\n") // 2)
    lines = text[: 2**21].split("\n")[:TITLE_LINES]
    found = _find_header(lines)
    if found is None and not names:
        rows = [(k + 1, _loosely(line)) for k, line in enumerate(lines) if line.strip()]
        raise no_header(path, rows, wanted)
    line, separator = found or _find_rows(path, lines, len(names))
    header = _split(_MARK.sub("", lines[line - 1]), separator) if found else list(names)
    above = [_split(one, separator) for one in lines[: line - bool(found)]]
    sheet = Sheet(path, header, line, (), above, separator)
    sheet.rows = _records(sheet, "".join(text.split("\n", line)[line:]))
    return sheet


def _labels_every_row(body: str, separator: str) -> bool:
    """Whether # begins each row's label, as in #1, #2, and so comments none out."""
    rows = (cells for cells in _reader(body, separator) if is_data(cells))
    return all(_LABEL.fullmatch(tidy(cells[0])) for cells in rows)


def _records(sheet: Sheet, body: str) -> Iterator[Row]:
    """The rows below the header, without comments."""
    reader, line, width = _reader(body, sheet.separator), sheet.line, len(sheet.header)
    skipped, labelled = list[int](), None
    try:
        for cells in reader:
            start, line = line + 1, sheet.line + reader.line_num  # type: ignore[attr-defined]
            # A quote left open swallows the rows after it, which would be lost in silence.
            if line > start and any(
                part.count(sheet.separator) >= width - 1
                for cell in cells
                for part in cell.split("\n")[1:]
            ):
                raise FileError(f"{sheet.where(start)}: a quote is not closed; close or remove it.")
            if cells and (first := cells[0].lstrip()).startswith(_COMMENTS):
                labelled = (
                    _labels_every_row(body, sheet.separator) if labelled is None else labelled
                )
                is_row = _ERROR_CELL.fullmatch(first) or (labelled and _LABEL.fullmatch(first))
                if not (is_row and len(cells) == width):
                    skipped += [start] * is_data(cells)
                    continue
            yield start, cells
    except csv.Error as error:
        raise FileError(f"{sheet.where(line + 1)}: {error}; is a quote left open?") from None
    if skipped:
        lines = ", ".join(map(str, skipped[:5])) + ", …" * (len(skipped) > 5)
        sheet.notes.append(f"{sheet.path}: left out as a comment: line {lines}.")
