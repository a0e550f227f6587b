"""One table with named columns: which of its rows are records, and reading their cells."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager

from mrsrp_evo._base.durations import seconds_in
from mrsrp_evo._base.errors import InputError, amount, at, finite, shown, warn
from mrsrp_evo.io._tables.cells import Cell, Names, Row, TextRow, as_text, decimal_marks, folded, label, looks_numeric
from mrsrp_evo.io._tables.columns import COORDINATES, Columns, holds_times
from mrsrp_evo.io._tables.grid import Grid, IsHeader, find_header, warn_of_rows_above
from mrsrp_evo.io._tables.units import Units

_TEXTS = ("name", "centre", "profile", "matrix", "expendable", "setting", "value", "from", "to")
_DEGREES = re.compile(r"(?i)°.?|deg.*|dec.*|dd|wgs ?84|[ne]")


class RecordTable:
    """`required` columns must be there; the first of them names each row.

    `lookups` says for a column of text whether a cell could be in it, which tells a stray record from a title.
    """

    def __init__(
        self, grid: Grid, columns: Columns, required: Sequence[str], units: Units, lookups: Mapping[str, IsHeader]
    ) -> None:
        self._grid, self.columns, self._index, self.units = grid, columns, columns.index, units
        self.place, self._required, self._lookups = grid.place, required, lookups
        grid.find_marks = self._proven_marks
        with at(self.place):
            rows = list(grid.rows())
            header, _ = find_header(rows, columns.called, len(required))
            if header is None:
                raise InputError(f"found no header row; it needs the columns {', '.join(required)}")
            position = rows.index(header)
            with at(f"row {header.number}"):
                columns.match(header)
                self.rows = self._records_above(rows[:position], header) + rows[position + 1 :]
                columns.leave_out_words(self.rows)
                columns.leave_out_later(self.place, self.rows)
                columns.account(self.place, self.rows, required)
                self._check_units()
            self._check_lengths(header)
            self._refuse_units_row()
            self._refuse_totals()

    def named(self, column: str = "name", known: Names | None = None) -> Iterator[tuple[str, "Record"]]:
        """Each record, after the name that it alone has in this column."""
        seen: dict[str, int] = {}
        for row in self.rows:
            record = Record(self, row)
            name = record.text(column, known)
            with record.at(column):
                if name in seen:
                    raise InputError(f"duplicate name {shown(name)}, already used in row {seen[name]}")
            seen[name] = row.number
            yield name, record

    def cell(self, row: Row, column: str) -> Cell:
        return row.at(self._index[column]) if column in self._index else None

    def number(self, cell: Cell, column: str) -> float:
        """A time comes out in the instance's unit."""
        unit = self.columns.unit.get(column)
        plain = column.startswith("data: ") and not seconds_in(unit) and not _is_time(cell)
        if plain or not holds_times(column):
            return self._grid.number(cell)
        return self.units.time(f"{self.place}: column {shown(column)}", cell, unit, self._grid.number)

    def _records_above(self, above: list[Row], header: Row) -> list[Row]:
        """Sorting a sheet together with its header leaves records above it. Other rows there are titles."""
        records: list[Row] = []
        doubtful: list[int] = []
        for distance, row in enumerate(reversed(above), start=1):
            filled = {column: cell for column in self._index if (cell := self.cell(row, column)) is not None}
            fitting = [column for column, cell in filled.items() if self._fits(column, cell)]
            complete = filled.keys() >= set(self._required) and filled.keys() <= {*fitting, self._required[0]}
            adjoining = row.number + distance == header.number
            if complete and len(fitting) > 1:
                records.insert(0, row)
            elif sum(map(looks_numeric, row.cells)) > 1 or (adjoining and fitting and len(filled) > 1):
                doubtful.insert(0, row.number)
        warn_of_rows_above(self.place, [row.number for row in records], "counted as data")
        warn_of_rows_above(self.place, doubtful)
        return records

    def _fits(self, column: str, cell: Cell) -> bool:
        if column in self._lookups:
            return bool(self._lookups[column](label(cell)))
        return column not in _TEXTS and (looks_numeric(cell) or label(cell).lower() in ("unlimited", "inf"))

    def _check_units(self) -> None:
        for column, unit in self.columns.unit.items():
            kind, _, resource = column.partition(": ")
            with at(f"column {shown(column)}"):
                if kind in ("demand", "stock", "capacity", "team", "x", "y"):
                    what = shown(resource) if resource else "x and y"
                    self.units.agree(f"{self.place}: column {shown(column)}", what, unit)
                elif kind in ("lat", "lon") and not _DEGREES.fullmatch(unit):
                    raise InputError(f"lat and lon must be in decimal degrees, not in {shown(unit)}")
                elif kind in ("detour", "work_factor") and unit == "%":
                    raise InputError(f"a {kind} is a factor; write 30% longer as 1.3")

    def _check_lengths(self, header: Row) -> None:
        """A separator too many or too few shifts every cell after it into the wrong column."""
        width = max(index for index, cell in enumerate(header.cells) if cell is not None) + 1
        full_rows = isinstance(header, TextRow)  # only CSV writes the empty cells at the end of a row
        records = []
        for row in self.rows:
            beyond = [cell for k in range(width, len(row)) if (cell := row.at(k)) is not None]
            numeric = any(map(looks_numeric, beyond))
            if any(row.at(index) is not None for index in self._index.values()):
                if numeric or (beyond and full_rows and len(row) > len(header)):
                    raise InputError(f"row {row.number}: {shown(label(beyond[0]))} lies beyond the last header")
                records.append(row)
            elif numeric:
                warn(self.place, f"row {row.number}: numbers beyond the last header were left out")
        self.rows, needed = records, max(self._index.values()) + 1
        if full_rows and (short := [row.number for row in records if len(row) < needed]):
            warn(self.place, f"row {short[0]} is shorter than the header; its last cells were taken as empty")

    def _refuse_units_row(self) -> None:
        for row in self.rows[:1]:
            has_data = any(self._fits(column, self.cell(row, column)) for column in self._index)
            if self.cell(row, self._required[0]) is None and not has_data:
                advice = "if it holds units, put each in its header, as in 'release (h)', and delete it"
                raise InputError(f"row {row.number} has no {self._required[0]}; {advice}")

    def _refuse_totals(self) -> None:
        """A spreadsheet's row of sums would pass for one more point, wherever sorting has put it."""
        names = ("total", "totals", "sum", "grand total")
        sums = [row for row in self.rows if folded(label(self.cell(row, self._required[0]))) in names]
        for row in sums[:3] if len(self.rows) > 2 else ():
            for column in self._index.keys() - set(_TEXTS):
                try:
                    total = self._grid.number(self.cell(row, column) or 0.0)
                    both = sum(self._grid.number(self.cell(other, column) or 0.0) for other in self.rows)
                except InputError:
                    continue
                if total and math.isclose(both - total, total, rel_tol=1e-3):
                    raise InputError(f"row {row.number} holds the sums of the other rows; delete it")

    def _proven_marks(self) -> set[str]:
        marks: set[str] = set()
        for column in self._index.keys() - set(_TEXTS):
            cells = (self.cell(row, column) for row in self.rows)
            marks |= decimal_marks(cells, small=column in ("lat", "lon", "detour", "work_factor"))
        return marks


def _is_time(cell: Cell) -> bool:
    return not isinstance(cell, float | str) or (isinstance(cell, str) and (":" in cell or cell[-1].isalpha()))


class Record:
    """One row of a table. Its errors name the row and the column."""

    def __init__(self, table: RecordTable, row: Row) -> None:
        self._table, self._row = table, row

    def __contains__(self, column: str) -> bool:
        return self._table.cell(self._row, column) is not None

    def at(self, column: str) -> AbstractContextManager[None]:
        return at(f"{self._table.place}: row {self._row.number}, column {shown(column)}")

    def text(self, column: str, among: Names | None = None) -> str:
        with self.at(column):
            cell = self._table.cell(self._row, column)
            return as_text(cell) if among is None else among[cell]

    def says(self, column: str, words: Sequence[str]) -> bool:
        return label(self._table.cell(self._row, column)).lower() in words

    def number(self, column: str) -> float:
        check = finite if column in COORDINATES or column.startswith("data: ") else amount
        with self.at(column):
            return check("the value", self._table.number(self._table.cell(self._row, column), column))

    def numbers(self, columns: Mapping[str, str]) -> dict[str, float]:
        """The cells that are not empty, under the keys of `columns`."""
        return {key: self.number(column) for key, column in columns.items() if column in self}
