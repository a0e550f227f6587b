"""A table of travel times, labelled by name in any order."""

from collections.abc import Iterable

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.errors import LARGEST_NUMBER, InputError, amount, at, shown
from mrsrp_evo.io._tables.cells import Cell, Names, Row, decimal_marks, folded, label
from mrsrp_evo.io._tables.table import NOTES, Grid, Source, header_position

CLOSED = ("inf", "infinity", "\N{INFINITY}", "closed")


def read_matrix(source: Source, table: str, places: list[str]) -> Floats:
    """Times from each row's place to each column's, in the order of `places`."""
    names = Names("place", places)
    grid = source.grid(table, names.find)
    with at(grid.place):
        position, score = header_position(grid.rows, names.find)
        if score < 2:
            raise InputError("found no header row; it needs the name of every centre and point")
        header, *body = grid.rows[position:]
        side = _label_column(body, names)
        # The header's cell above the row labels is free for a caption.
        labelled = [(k, cell) for k, cell in enumerate(header.cells) if k != side and _is_place(cell, names)]
        columns = _positions("column", [(k + 1, cell) for k, cell in labelled], names, places)
        columns = [number - 1 for number in columns]
        body = [row for row in body if any(row.at(k) is not None for k in (side, *columns))]
        numbers = _positions("row", [(row.number, row.at(side)) for row in body], names, places)
        rows = {row.number: row for row in body}
        for row in body:
            if any(cell is not None for cell in row.cells[len(header.cells) :]):
                raise InputError(f"row {row.number} has more cells than the header")
        return _times(grid, [rows[number] for number in numbers], columns, places)


def _label_column(body: list[Row], names: Names) -> int:
    """The first or the last column in use, whichever names more places."""
    used = [k for k, cell in enumerate(body[0].cells) if cell is not None] if body else [0]
    return max((used[0], used[-1]), key=lambda k: len({names.find(label(row.at(k))) for row in body} - {None}))


def _is_place(cell: Cell, names: Names) -> bool:
    """Whether a header is meant as a place's name, rightly spelt or not."""
    return cell is not None and bool(names.find(label(cell)) or not NOTES.match(folded(label(cell))))


def _positions(kind: str, labels: Iterable[tuple[int, Cell]], names: Names, places: list[str]) -> list[int]:
    found: dict[str, int] = {}
    for number, cell in labels:
        with at(f"{kind} {number}"):
            name = names[cell]
            if name in found:
                raise InputError(f"{shown(name)} already labels {kind} {found[name]}")
        found[name] = number
    for name in places:
        if name not in found:
            raise InputError(f"no {kind} is labelled {shown(name)}")
    return [found[name] for name in places]


def _times(grid: Grid, rows: list[Row], columns: list[int], places: list[str]) -> Floats:
    def proven_marks() -> set[str]:
        return decimal_marks(row.at(column) for row in rows for column in columns)

    matrix = np.zeros((len(places), len(places)))
    for origin, row in enumerate(rows):
        for target, column in enumerate(columns):
            cell = row.at(column)
            if origin == target and cell in (None, "-"):
                continue
            if isinstance(cell, str) and cell.lower() in CLOSED:
                matrix[origin, target] = np.inf
                continue
            try:
                time = grid.number(cell, proven_marks)
                matrix[origin, target] = time if 0 <= time <= LARGEST_NUMBER else amount("the time", time)
            except InputError as error:
                trip = f"{shown(places[origin])} to {shown(places[target])}"
                raise InputError(f"row {row.number}, column {column + 1} ({trip}): {error}") from None
    return matrix
