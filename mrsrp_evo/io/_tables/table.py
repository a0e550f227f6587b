"""One table: finding its header, matching its columns, and reading its numbers."""

import difflib
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from typing import Protocol

from mrsrp_evo._base.errors import InputError, at, shown
from mrsrp_evo.io._tables.cells import (
    Cell,
    Names,
    Row,
    as_text,
    decimal_marks,
    folded,
    label,
    looks_numeric,
    read_number,
)
from mrsrp_evo.io._text import warn

HEADER_SEARCH_ROWS = 30
COORDINATES = ("x", "y", "lat", "lon")

_SPELLINGS = {"center": "centre", "latitude": "lat", "longitude": "lon", "long": "lon", "lng": "lon"}
_PER_RESOURCE = ("demand", "processing", "reduction", "stock", "capacity")
_DATA = re.compile(r"(?i)\s*data\s*:\s*(.*?)\s*")
NOTES = re.compile(r"#|(note|comment|remark|description)s?(\b|\d)")


@dataclass
class Grid:
    """The rows of a file or sheet that are not empty."""

    place: str
    rows: list[Row]
    usual_mark: str | None  # the decimal mark to assume when no cell proves one
    full_rows: bool = False  # whether the format writes empty cells at the end of a row
    _marks: set[str] | None = field(default=None, init=False)
    _warned: bool = field(default=False, init=False)

    def number(self, cell: Cell, proven_marks: Callable[[], set[str]]) -> float:
        """The cell's number. `proven_marks` is asked once, and only if some cell has two readings."""
        value = read_number(cell)
        if value is not None:
            return value
        if self._marks is None:
            self._marks = proven_marks()
        text = as_text(cell).replace("\N{MINUS SIGN}", "-")
        mark = text[-4]
        decimal, thousands = float(text.replace(",", ".")), float(text.replace(mark, ""))
        if self._marks == {mark} or (not self._marks and self.usual_mark == mark):
            return decimal
        if len(self._marks) != 1:
            raise InputError(f"{shown(text)} could be {decimal:g} or {thousands:g}; write {text}0 or {thousands:g}")
        if not self._warned:
            warn(self.place, f"{shown(text)} and its like were read as thousands, as in {thousands:g}")
            self._warned = True
        return thousands


class Source(Protocol):
    """A folder or a workbook."""

    def __contains__(self, table: str) -> bool: ...

    def grid(self, table: str, is_header: Callable[[str], object]) -> Grid: ...


def header_position(rows: Sequence[Row], is_header: Callable[[str], object]) -> tuple[int, int]:
    """Which row has the most known headers, and how many. Titles may come before it."""
    scores = [
        sum(bool(is_header(text)) for text in set(map(label, row.cells)) if text) for row in rows[:HEADER_SEARCH_ROWS]
    ]
    return (scores.index(max(scores)), max(scores)) if scores else (0, 0)


class Table:
    """A table with named columns. `required` ones must be there; the first of them names each row."""

    def __init__(self, source: Source, name: str, required: Sequence[str], optional: Sequence[str]) -> None:
        self._takes_data = name == "points"
        self._known = [*required, *optional]
        self._names = Names("column", self._known)
        self._grid = source.grid(name, self._column_called)
        self.place = self._grid.place
        self._columns: dict[str, int] = {}
        position, score = header_position(self._grid.rows, self._column_called)
        with at(self.place):
            if not score:
                raise InputError(f"found no header row; it needs the columns {', '.join(required)}")
            header, *self._rows = self._grid.rows[position:]
            with at(f"row {header.number}"):
                self._match(header, required)
            self._rows = [row for row in self._rows if any(self._cells(row))]
            self._check_lengths(header)
            self._refuse_totals(required[0])

    def __contains__(self, column: str) -> bool:
        return column in self._columns

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator["Record"]:
        return (Record(self, row) for row in self._rows)

    def cell(self, row: Row, column: str) -> Cell:
        return row.at(self._columns[column]) if column in self._columns else None

    def number(self, cell: Cell) -> float:
        return self._grid.number(cell, self._proven_marks)

    def _cells(self, row: Row) -> Iterator[bool]:
        return (row.at(index) is not None for index in self._columns.values())

    @property
    def data_columns(self) -> dict[str, str]:
        """The header of each column of data, by its name."""
        return {column.removeprefix("data: "): column for column in self._columns if column.startswith("data: ")}

    def _column_called(self, text: str) -> str | None:
        if self._takes_data and (data := _DATA.fullmatch(text)):
            return f"data: {data[1]}"
        return self._names.find(text) or self._names.find(_SPELLINGS.get(folded(text), ""))

    def _match(self, header: Row, required: Sequence[str]) -> None:
        others = {}
        for index, text in enumerate(map(label, header.cells)):
            column = self._column_called(text)
            if column in self._columns:
                raise InputError(f"column {shown(column)} appears twice")
            if column is not None:
                self._columns[column] = index
            elif not NOTES.match(folded(text)):
                others[index] = text
        absent = [column for column in self._known if column not in self._columns]
        left_out = []
        for index, text in others.items():
            cells = [row.at(index) for row in self._rows if row.at(index) is not None]
            _refuse_misspelling(text, cells, absent, bool(self._columns.keys() & COORDINATES))
            if cells:
                left_out.append(shown(text) if text else f"number {index + 1}")
        for column in required:
            if column in absent:
                raise InputError(f"column {shown(column)} is missing")
        if left_out:
            warn(self.place, f"unknown columns were left out: {', '.join(left_out[:20])}")

    def _check_lengths(self, header: Row) -> None:
        """A separator too many or too few shifts every cell after it into the wrong column."""
        width = max(index for index, cell in enumerate(header.cells) if cell is not None) + 1
        for row in self._rows:
            beyond = [cell for cell in row.cells[width:] if cell is not None]
            overlong = self._grid.full_rows and len(row.cells) > len(header.cells)
            if beyond and (overlong or any(map(looks_numeric, beyond))):
                raise InputError(f"row {row.number}: {shown(label(beyond[0]))} lies beyond the last header")
        needed = max(self._columns.values()) + 1
        short = [row.number for row in self._rows if len(row.cells) < needed]
        if short and self._grid.full_rows:
            warn(self.place, f"row {short[0]} is shorter than the header; its last cells were taken as empty")

    def _refuse_totals(self, name_column: str) -> None:
        """A spreadsheet's row of sums would pass for one more point."""
        if len(self) < 3 or folded(label(self.cell(self._rows[-1], name_column))) not in (
            "total",
            "totals",
            "sum",
        ):
            return
        for column in self._columns:
            with suppress(InputError):
                *parts, total = (self.number(self.cell(row, column) or 0.0) for row in self._rows)
                if total and math.isclose(sum(parts), total, rel_tol=1e-3):
                    break
        else:
            return
        raise InputError(f"row {self._rows[-1].number} holds the sums of the rows above it; delete it")

    def _proven_marks(self) -> set[str]:
        marks: set[str] = set()
        for column in self._columns.keys() - {"name", "centre", "profile", "matrix"}:
            cells = (self.cell(row, column) for row in self._rows)
            marks |= decimal_marks(cells, small=column in ("lat", "lon", "detour"))
        return marks


class Record:
    """One row of a table. Its errors name the row and the column."""

    def __init__(self, table: Table, row: Row) -> None:
        self._table, self._row = table, row
        self.row_number = row.number

    def __contains__(self, column: str) -> bool:
        return self._table.cell(self._row, column) is not None

    def at(self, column: str) -> AbstractContextManager[None]:
        return at(f"{self._table.place}: row {self.row_number}, column {shown(column)}")

    def text(self, column: str) -> str:
        with self.at(column):
            return as_text(self._table.cell(self._row, column))

    def name_in(self, column: str, names: Names) -> str:
        with self.at(column):
            return names[self._table.cell(self._row, column)]

    def number(self, column: str, check: Callable[[str, object], float]) -> float:
        with self.at(column):
            return check("the value", self._table.number(self._table.cell(self._row, column)))

    def numbers(self, columns: Mapping[str, str], check: Callable[[str, object], float]) -> dict[str, float]:
        """The cells that are not empty, under the keys of `columns`."""
        return {key: self.number(column, check) for key, column in columns.items() if column in self}


def _refuse_misspelling(text: str, cells: list[Cell], absent: list[str], has_coordinates: bool) -> None:
    """An unknown column may be left out only if it cannot be a known one under another name."""
    key = folded(text)[:200]
    lacking = {folded(name): name for name in absent if not (has_coordinates and name in COORDINATES)}
    numeric = any(map(looks_numeric, cells))
    per_resource = key.partition(" ")[0] in _PER_RESOURCE and numeric
    if per_resource or difflib.get_close_matches(key, lacking, 1, 0.75) or (numeric and lacking):
        nearest = difflib.get_close_matches(key, lacking, 1, 0.4)
        hint = f"Did you mean {shown(lacking[nearest[0]])}?" if nearest else ""
        what = f"unknown column {shown(text)}" if text else "a column of numbers has no header"
        raise InputError(f"{what}. {hint} To keep it as a note, start its header with '#'.".replace("  ", " "))
