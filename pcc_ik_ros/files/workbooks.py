"""Excel workbooks, through openpyxl."""

import zipfile
from collections.abc import Sequence

from pcc_ik_ros.files.sheet import (
    MAX_BYTES,
    TITLE_LINES,
    Row,
    Sheet,
    check_rows,
    header_score,
    is_data,
    no_header,
)
from pcc_ik_ros.model.errors import FileError


def _pages(path: str) -> dict[str, list[Row]]:
    try:
        import openpyxl
    except ImportError:
        raise FileError(
            f"{path} is a workbook. To read it: pip install openpyxl (the extra `tables`); "
            "or save it as CSV."
        ) from None
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > 4 * MAX_BYTES:
                raise ValueError("it unpacks to more than a gigabyte")
        with open(path, "rb") as stream:
            book, pages = openpyxl.load_workbook(stream, read_only=True, data_only=True), {}
            for page in book.worksheets:
                # Some writers state a wrong size, which would cut rows off.
                page.reset_dimensions()
                pages[page.title] = [
                    (k + 1, ["" if value is None else str(value) for value in row])
                    for k, row in enumerate(page.iter_rows(values_only=True))
                    if any(value is not None for value in row)
                ]
            return pages
    # A damaged workbook fails in its archive, its XML or its styles, each in its own way.
    except Exception as error:
        raise FileError(
            f"{path} is not a text file, nor a readable .xlsx workbook ({error}). Save it as CSV."
        ) from None


def _header_place(rows: list[Row]) -> int | None:
    best, most = None, 2
    for place, (_, cells) in enumerate(rows[:TITLE_LINES]):
        if best is not None and is_data(cells):
            break
        if (score := header_score(cells)) >= most:
            best, most = place, score
    return best


def workbook_sheet(path: str, wanted: Sequence[str], names: Sequence[str], page: str) -> Sheet:
    """The named page, or the only one that has a table."""
    pages = _pages(path)
    fitting = [name for name, rows in pages.items() if _header_place(rows) is not None]
    fitting = fitting or [name for name, rows in pages.items() if rows] or list(pages)[:1]
    if page not in pages and (page or len(fitting) != 1):
        raise FileError(f"{path} has the sheets {', '.join(fitting)}; choose one with --sheet.")
    rows = pages[page or fitting[0]]
    check_rows(path, len(rows))
    if (place := _header_place(rows)) is not None:
        (line, header), end, start = rows[place], place, place + 1
    elif names:
        end = start = next((k for k, (_, cells) in enumerate(rows) if is_data(cells)), 0)
        line, header = 0, list(names)
    else:
        raise no_header(path, rows[:TITLE_LINES], wanted)
    body = [
        (number, cells + [""] * (len(header) - len(cells)))
        for number, cells in rows[start:]
        if not cells[0].startswith("#") or cells[0].isupper()
    ]
    above = [cells for _, cells in rows[:end]]
    return Sheet(path, header, line, body, above, is_ragged=True, place="row")
