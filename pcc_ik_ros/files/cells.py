"""From a sheet's cells to numbers, with the cause for each row that has none."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from operator import itemgetter

import numpy as np

from pcc_ik_ros.files.headings import NUMBER, is_number, tidy
from pcc_ik_ros.files.layout import COLUMNS, Layout
from pcc_ik_ros.files.sheet import Row, Sheet, check_rows
from pcc_ik_ros.model.arguments import SHORTEST, Array
from pcc_ik_ros.model.errors import FileError

_SUMMARY = re.compile(r"(?im)^\s*((grand |sub)?totals?|sum(me)?|gesamt|average|mean):?\s*$")
_NOT_PLAIN = re.compile(r"[^-+.0-9eE\n ]")
_LOST = re.compile(r"(?i)missing|disabled|lost|too few.*|out of volume|bad.*|not visible|invalid")
#: Trackers write a number like -3.7e28 for a marker that they do not see.
_HUGE = 1e20
_AT_ONCE = 2048


class _LostError(ValueError):
    """The row is in order, but the tracker saw nothing."""


class Numbers:
    """Reads the layout's places, and then `others`. A bad row is NaN, with an entry in `faults`."""

    def __init__(self, sheet: Sheet, layout: Layout, others: dict[str, int]) -> None:
        self._sheet, self._layout = sheet, layout
        self._places, self._names = (
            [*layout.places, *others.values()],
            [*COLUMNS[layout.goal], *others],
        )
        self._width = max(k for k, cell in enumerate(sheet.header) if cell.strip()) + 1
        self._marks: dict[str, tuple[int, str]] = {}
        self.faults, self.lost = dict[int, str](), list[int]()
        self.frames, self.units = set[str](), set[str]()

    def read(self, rows: Iterable[Row]) -> Array:
        parts, count, kept = [np.empty((0, len(self._places)))], 0, self._kept(rows)
        while chunk := list(islice(kept, _AT_ONCE)):
            plain = self._plain(chunk)
            parts.append(self._one_by_one(chunk, count) if plain is None else plain)
            check_rows(self._sheet.path, count := count + len(chunk))
            for place, seen in ((self._layout.frame, self.frames), (self._layout.unit, self.units)):
                good = np.isfinite(parts[-1][:, 0]) if place >= 0 else ()
                texts = {row[1][place] for row, ok in zip(chunk, good, strict=False) if ok}
                seen.update(tidy(text) for text in texts if tidy(text) and not is_number(text))
        if len(self._marks) > 1:
            (first, comma), (second, point) = self._marks[","], self._marks["."]
            raise FileError(
                f"{self._sheet.path}: line {first} has {comma!r} and line {second} has {point!r}, "
                "so one mark may group thousands. Use one decimal mark throughout."
            )
        return np.concatenate(parts)

    def _kept(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Without blank rows, and repeats of the header."""
        header = self._sheet.header
        return (row for row in rows if any(map(tidy, row[1])) and row[1] != header)

    def _plain(self, chunk: Sequence[Row]) -> Array | None:
        """The quick way, for rows that are all in order."""
        rows, size = [cells for _, cells in chunk], len(self._layout.places)
        if set(map(len, rows)) != {len(self._sheet.header)}:
            return None
        columns = list(zip(*rows, strict=True))
        rest = [column for k, column in enumerate(columns) if k not in self._places]
        words = "\n".join({cell for column in rest for cell in column})
        text = "\n".join(cell for place in self._places for cell in columns[place])
        states = set(columns[self._layout.state]) if self._layout.state >= 0 else ()
        if _NOT_PLAIN.search(text) or _SUMMARY.search(words) or any(map(_LOST.search, states)):
            return None
        try:
            values = np.array([list(map(float, columns[place])) for place in self._places]).T
        except ValueError:
            return None
        aims = np.abs(values[:, 3:size]).max(axis=1, initial=size == 3)
        if np.abs(values).max() >= _HUGE or aims.min() < SHORTEST:
            return None
        if "." in text and "." not in self._marks:
            pick = itemgetter(*self._places)
            dotted = ((line, cell) for line, cells in chunk for cell in pick(cells) if "." in cell)
            self._marks["."] = next(dotted)
        return values

    def _one_by_one(self, chunk: Sequence[Row], first: int) -> Array:
        values = np.full((len(chunk), len(self._places)), np.nan)
        for k, (line, cells) in enumerate(chunk):
            try:
                values[k] = self._parse(line, cells)
            except ValueError as error:
                self.faults[first + k] = f"{self._sheet.where(line)}: {error}"
                self.lost += [first + k] * isinstance(error, _LostError)
        return values

    def _check_shape(self, cells: list[str]) -> None:
        sheet, needed = self._sheet, max(*self._places, *self._layout[2:]) + 1
        extra = any(map(tidy, cells[len(sheet.header) :]))
        if len(cells) < needed if sheet.is_ragged else len(cells) < self._width or extra:
            split = extra and sheet.separator == "," and not any("." in cell for cell in cells)
            split = (
                split and sum(cell.strip().isdigit() for cell in cells) >= len(cells) - self._width
            )
            hint = " Decimal commas need quotes, or semicolons between columns." * split
            raise ValueError(f"{len(cells)} values, but there are {self._width} columns.{hint}")
        if any(map(_SUMMARY.fullmatch, cells)):
            raise ValueError(
                "this row is labelled as a sum or mean, not a target; remove or rename it."
            )

    def _parse(self, line: int, cells: list[str]) -> list[float]:
        # Some trackers end the row after its time when they see nothing.
        if len(cells) <= min(self._places) and all(map(is_number, cells)):
            cells = cells + [""] * (len(self._sheet.header) - len(cells))
        self._check_shape(cells)
        texts, state, size = (
            [tidy(cells[k]) for k in self._places],
            self._layout.state,
            len(self._layout.places),
        )
        values = [float(t.replace(",", ".")) if NUMBER.fullmatch(t) else np.nan for t in texts]
        if (
            (state >= 0 and _LOST.fullmatch(tidy(cells[state])))
            or all(text.lower() in ("", "nan", "-nan") for text in texts[:3])
            or all(abs(value) >= _HUGE for value in values[:3])
        ):
            raise _LostError(
                "a lost marker: no position was measured. --skip-lost leaves such rows out."
            )
        for name, text, value in zip(self._names, texts, values, strict=True):
            if not abs(value) < _HUGE:
                shown = repr(text[:40]) if text else "empty"
                raise ValueError(f"{name} is {shown}; give a finite number, with no unit.")
            for mark in ",.":
                if mark in text:
                    self._marks.setdefault(mark, (line, text))
        if size > 3 and max(map(abs, values[3:size])) < SHORTEST:
            raise ValueError(
                f"the {'quaternion' if size == 7 else 'normal'} is zero; give a direction."
            )
        return values
