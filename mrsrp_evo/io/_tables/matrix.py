"""A table of travel times: a matrix labelled by name in any order, or a list of trips, one a row."""

from collections.abc import Iterator
from itertools import islice, takewhile

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.errors import InputError, at, shown, warn
from mrsrp_evo.io._tables.cells import NOTES, Cell, Names, Row, folded, label, looks_numeric
from mrsrp_evo.io._tables.columns import Columns, warn_of_notes
from mrsrp_evo.io._tables.grid import HEADER_SEARCH_ROWS, Grid, Source, find_header, warn_of_rows_above
from mrsrp_evo.io._tables.table import RecordTable
from mrsrp_evo.io._tables.times import BLANK, HOW_TO_CLOSE, RowsOfTimes, fill_in, time_in
from mrsrp_evo.io._tables.units import Units, is_length, unit_in_caption

_TRIP = ("from", "to", "time")
_ENDS = {"from": ("from", "origin", "source", "start", "input"), "to": ("to", "destination", "dest", "target", "end")}
_TIMES = ("times", "duration", "travel time", "traveltime", "total time", "total traveltime", "total", "total cost")
_SPELLINGS = dict.fromkeys((*_TIMES, "total travel time", "travel", "cost"), "time") | {
    f"{word}{ending}": column
    for column, words in _ENDS.items()
    for word in words
    for ending in ("", "id", " id", "name", " name")
}


def read_times(source: Source, table: str, places: list[str], centres: int, units: Units) -> Floats:
    """From each place to each, in the order of `places`, whose first are the `centres`."""
    names, columns = Names("place", places), Columns(_TRIP, _SPELLINGS, takes_data=False)
    grid = source.grid(table, lambda text: names.find(text) or columns.called(text))
    with at(grid.place):
        if (header := _matrix_header(grid, names, len(places), columns)) is not None:
            return _Matrix(grid, header, names, places).read(table, centres, units)
    trips = RecordTable(grid, columns, _TRIP, units, {"from": names.find, "to": names.find})
    with at(grid.place):
        return _read_trips(trips, names, places, centres)


def _matrix_header(grid: Grid, names: Names, places: int, trips: Columns) -> Row | None:
    """None if the table is a list of trips."""

    def heads_trips(row: Row) -> bool:
        named = {called[0] for k in range(min(len(row), 30)) if (called := trips.called(label(row.at(k))))}
        return named >= {"from", "to"}

    if any(map(heads_trips, islice(grid.rows(), HEADER_SEARCH_ROWS))):
        return None
    header, score = find_header(grid.rows(), names.find, 2)
    if header is None or score < min(2, places - 1):
        raise InputError("found no header row; it needs every place's name, or the columns from, to and time")
    is_a_trip = places > 3 and score == 2 and any(map(looks_numeric, header.cells))
    if is_a_trip and not any(map(heads_trips, grid.rows())):  # sorting may have moved the header far down
        raise InputError("a list of trips needs a header row, with the columns from, to and time")
    return None if is_a_trip else header


def _read_trips(table: RecordTable, names: Names, places: list[str], centres: int) -> Floats:
    index = {name: k for k, name in enumerate(places)}
    matrix = np.full((len(places), len(places)), BLANK)
    for row in table.rows:
        try:
            origin, target = names[table.cell(row, "from")], names[table.cell(row, "to")]
            if (cell := table.cell(row, "time")) is None and origin != target:
                raise InputError(f"the time is empty; {HOW_TO_CLOSE}")
            time, trip = time_in(cell, lambda cell: table.number(cell, "time")), (index[origin], index[target])
            if matrix[trip] not in (BLANK, time):
                raise InputError(f"{shown(origin)} to {shown(target)} is listed twice, with different times")
        except InputError as error:
            raise InputError(f"row {row.number}: {error}") from None
        matrix[trip] = time
    if blank := fill_in(table.place, matrix, centres, listed=True):
        trip_text = " to ".join(shown(places[k]) for k in blank)
        raise InputError(f"no row gives the time from {trip_text}; add one, and {HOW_TO_CLOSE}")
    return matrix


class _Matrix:
    """Rows are read one at a time and not kept."""

    def __init__(self, grid: Grid, header: Row, names: Names, places: list[str]) -> None:
        self._grid, self._header, self._names, self._places = grid, header, names, places
        self._side = self._label_column()
        self._columns: dict[str, int] = {}
        self._spare: dict[int, list[Cell]] = {}
        for k, cell in enumerate(header.cells):
            if k == self._side:  # the cell above the row labels is free for a caption
                continue
            # Whatever is no note is meant as a place's name, rightly spelt or not.
            if cell is not None and (names.find(label(cell)) or not NOTES.match(folded(label(cell)))):
                self._enter("column", self._columns, cell, k + 1)
            else:
                self._spare[k] = []
        self._rows: dict[str, int] = {}

    def read(self, table: str, centres: int, units: Units) -> Floats:
        grid, index = self._grid, {name: k for k, name in enumerate(self._places)}
        targets, columns = list(self._columns), [number - 1 for number in self._columns.values()]
        order = np.array([index[name] for name in targets])
        reader = RowsOfTimes(grid, columns, units, self._unit(table))
        grid.find_marks = lambda: reader.proven_marks(self._body(columns))
        matrix = np.full((len(index), len(index)), BLANK)
        for row in self._body(columns):
            origin = self._enter("row", self._rows, row.at(self._side), row.number)
            if any(row.at(k) is not None for k in range(len(self._header), len(row))):
                raise InputError(f"row {row.number} has more cells than the header")
            for k, cells in self._spare.items():
                cells += [] if row.at(k) is None else [row.at(k)]
            matrix[index[origin], order] = reader.read(row, lambda k: f"{shown(origin)} to {shown(targets[k])}")  # noqa: B023
        warn_of_rows_above(grid.place, [row.number for row in self._titles() if sum(map(looks_numeric, row.cells)) > 1])
        notes = {label(self._header.at(k)) or f"number {k + 1}": cells for k, cells in self._spare.items()}
        warn_of_notes(grid.place, notes.items())
        if blank := fill_in(grid.place, matrix, centres, listed=False):
            raise self._lacking(*(self._places[k] for k in blank))
        return matrix

    def _body(self, columns: list[int]) -> Iterator[Row]:
        """Above the header, where sorting can leave some, only rows that a place's name labels."""
        for row in self._grid.rows():
            if row.number > self._header.number:
                if any(row.at(k) is not None for k in (self._side, *columns)):
                    yield row
            elif row.number < self._header.number and self._is_record(row):
                yield row

    def _is_record(self, row: Row) -> bool:
        others = (row.at(k) for k in range(len(row)) if k != self._side)
        return bool(self._names.find(label(row.at(self._side)))) and any(map(looks_numeric, others))

    def _titles(self) -> list[Row]:
        above = takewhile(lambda row: row.number < self._header.number, self._grid.rows())
        return [row for row in above if not self._is_record(row)]

    def _label_column(self) -> int:
        """The first or the last column in use, whichever names more places."""
        others = (row for row in self._grid.rows() if row.number > self._header.number)
        body = list(islice(others, HEADER_SEARCH_ROWS)) or list(islice(self._grid.rows(), 1))
        used = [k for k, cell in enumerate(body[0].cells) if cell is not None]
        return max(
            (used[0], used[-1]), key=lambda k: len({self._names.find(label(row.at(k))) for row in body} - {None})
        )

    def _enter(self, kind: str, found: dict[str, int], cell: Cell, number: int) -> str:
        with at(f"{kind} {number}"):
            name = self._names[cell]
            if name in found:
                raise InputError(f"{shown(name)} already labels {kind} {found[name]}")
        found[name] = number
        return name

    def _unit(self, table: str) -> str | None:
        if not self._columns:
            raise InputError(f"no column is labelled {shown(self._places[0])}")
        titles = [label(cell) for row in self._titles() for cell in row.cells]
        for caption in (label(self._header.at(self._side)), *titles, f"- {table}"):
            if (unit := unit_in_caption(caption)) and not self._names.find(caption):
                if not is_length(unit):
                    return unit
                warn(self._grid.place, f"the numbers were read as times, though the caption says {shown(unit)}")
        return None

    def _lacking(self, origin: str, target: str) -> InputError:
        for kind, found in (("column", self._columns), ("row", self._rows)):
            if absent := [name for name in self._places if name not in found]:
                return InputError(f"no {kind} is labelled {shown(absent[0])}")
        cell = f"row {self._rows[origin]}, column {self._columns[target]} ({shown(origin)} to {shown(target)})"
        return InputError(f"{cell}: the cell is empty; give the time, or {HOW_TO_CLOSE}")
