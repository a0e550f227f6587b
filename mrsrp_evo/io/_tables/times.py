"""Travel times as people write them, and filling in those that they leave out."""

import re
from collections.abc import Callable, Iterable, Sequence
from operator import itemgetter

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.errors import LARGEST_NUMBER, InputError, amount, warn
from mrsrp_evo.io._tables.cells import Cell, Row, TextRow, decimal_marks
from mrsrp_evo.io._tables.grid import Grid
from mrsrp_evo.io._tables.units import Units

# What stands in a matrix for an empty cell, for a dash or n/a, and for a road that is said to be closed.
BLANK, DASH, CLOSED = -1e300, -2e300, -3e300
HOW_TO_CLOSE = "write inf for a closed road"

_WORDS = dict.fromkeys(("-", "--", "\N{EN DASH}", "\N{EM DASH}", "\N{MINUS SIGN}", "n/a", "n.a.", "na", "null"), DASH)
_WORDS |= dict.fromkeys(("inf", "+inf", "infinity", "\N{INFINITY}", "closed"), CLOSED) | {"": BLANK}
_AS_NUMBERS = {form: repr(mark) for word, mark in _WORDS.items() for form in (word, word.upper(), word.title())}
_AS_NUMBERS["'-"] = repr(DASH)
_THREE_DECIMALS = {mark: re.compile(rf"\{mark}\d{{3}}(?![\deE])") for mark in ".,"}


def time_in(cell: Cell, read: Callable[[Cell], float]) -> float:
    """A time, or one of the three stand-ins."""
    if cell is None or (isinstance(cell, str) and cell.lower() in _WORDS):
        return _WORDS[(cell or "").lower()]
    try:
        return amount("the time", read(cell))
    except InputError as error:
        raise InputError(f"{error}; {HOW_TO_CLOSE}") from None


class RowsOfTimes:
    """Reads the same columns of many rows. A CSV row of plain numbers is read in bulk, and any other cell by cell."""

    def __init__(self, grid: Grid, columns: Sequence[int], units: Units, unit: str | None) -> None:
        self._grid, self._columns, self._units, self._unit = grid, columns, units, unit
        self._pick, self._width = itemgetter(*columns, columns[0]), max(columns) + 1
        self._settled: set[str] = set()

    def read(self, row: Row, trip: Callable[[int], str]) -> Floats:
        """`trip` describes the kth column's cell for a message."""
        times = self._in_bulk(self._texts(row)) if isinstance(row, TextRow) else None
        if times is not None:
            return times
        times = np.empty(len(self._columns))
        for k, column in enumerate(self._columns):
            try:
                times[k] = time_in(row.at(column), self._time)
            except InputError as error:
                raise InputError(f"row {row.number}, column {column + 1} ({trip(k)}): {error}") from None
        return times

    def proven_marks(self, rows: Iterable[Row]) -> set[str]:
        marks: set[str] = set()
        for row in rows:
            text = "".join(self._texts(row)) if isinstance(row, TextRow) else ".,"
            if any(mark in text for mark in {".", ","} - marks):
                marks |= decimal_marks(map(row.at, self._columns))
        return marks

    def _time(self, cell: Cell) -> float:
        return self._units.time(self._grid.place, cell, self._unit, self._grid.number)

    def _texts(self, row: TextRow) -> Sequence[str]:
        # The spare last item keeps the answer a tuple when there is one column.
        return self._pick([*row.stored, *[""] * (self._width - len(row))])[:-1]

    def _in_bulk(self, texts: Sequence[str]) -> Floats | None:
        numbers = list(map(_AS_NUMBERS.get, texts, texts))
        text = "\n".join(numbers)
        if text.encode("ascii", "replace").translate(None, b"0123456789.,eE+- \n") or "e300" in "".join(texts):
            return None
        for mark in {".", ","} - self._settled:
            if _THREE_DECIMALS[mark].search(text):
                # This row goes the long way, which settles the mark for all or says why it cannot.
                marks = self._grid.marks
                self._settled |= {mark} if marks == {mark} or (not marks and self._grid.usual_mark == mark) else set()
                return None
        try:
            times = np.array(text.replace(",", ".").split("\n") if "," in text else numbers, np.float64)
        except ValueError:
            return None
        real = (times >= 0) & (times <= LARGEST_NUMBER)
        if len(times) != len(texts) or not np.isin(times[~real], (BLANK, DASH, CLOSED)).all():
            return None
        times[real] = self._units.converted(self._grid.place, times[real], self._unit)
        return times


def fill_in(place: str, matrix: Floats, centres: int, listed: bool) -> tuple[int, int] | None:
    """Replace the stand-ins by times, and return a trip that is still blank, if there is one.

    If no trip has a time in both directions, the matrix is one triangle of a symmetric one. A `listed` matrix,
    made from a list of trips, need not have those into centres, which no route drives.
    """
    diagonal = matrix.diagonal()
    np.fill_diagonal(matrix, np.where(diagonal == CLOSED, np.inf, np.maximum(diagonal, 0)))
    for absent in ((BLANK,), (BLANK, DASH)):
        missing = np.logical_or.reduce([matrix == mark for mark in absent])
        np.fill_diagonal(missing, True)
        # Dashes between two places alone are a one-way road.
        if (missing | missing.T).all() and (DASH not in absent or len(matrix) > 2):
            matrix[missing] = np.where(matrix.T == BLANK, matrix, matrix.T)[missing]
            if (listed or DASH in absent) and len(matrix) > 2:
                advice = "for a road that is closed one way, write inf"
                warn(place, f"no trip has a time in both directions, so each takes as long back as there; {advice}")
            break
    if listed:
        inward = matrix[:, :centres]
        inward[inward == BLANK] = np.maximum(matrix[:centres].T, 0)[inward == BLANK]
    if len(blank := np.argwhere(matrix == BLANK)):
        return int(blank[0, 0]), int(blank[0, 1])
    matrix[matrix < 0] = np.inf
    return None
