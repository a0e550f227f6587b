"""The rows of a file or a sheet, the decimal mark of its numbers, and the folder or workbook that holds it."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path

from mrsrp_evo._base.errors import InputError, shown, warn
from mrsrp_evo.io._tables.cells import NOTES, Cell, Names, Row, as_text, label, looks_numeric, read_number, table_key

IsHeader = Callable[[str], object]

HEADER_SEARCH_ROWS = 30
# Further down, where sorting can leave a header, only the first cells of each row are looked at.
_FIRST_CELLS = 20
_SAMPLE = 1000  # rows and columns, of a table that nothing refers to


@dataclass
class Grid:
    """The rows that are not empty. They are read again at each call of `rows`, since a matrix has too many to keep."""

    place: str
    rows: Callable[[], Iterator[Row]]
    usual_mark: str | None  # the decimal mark to assume when no cell proves one
    find_marks: Callable[[], set[str]] = set  # set by the reader, who knows which cells are numbers
    guessed: str | None = field(default=None, init=False)  # a cell that was read by the usual mark
    _warned: bool = field(default=False, init=False)

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that its numbers prove."""
        return self.find_marks()

    def number(self, cell: Cell) -> float:
        if (value := read_number(cell)) is not None:
            return value
        text = as_text(cell).replace("\N{MINUS SIGN}", "-")
        mark = text[-4]
        decimal, thousands = _readings(text)
        if not self.marks and self.usual_mark == mark:
            self.guessed = self.guessed or text
            return decimal
        if self.marks == {mark}:
            return decimal
        if len(self.marks) != 1:
            raise InputError(f"{shown(text)} could be {decimal:g} or {thousands:g}; write {text}0 or {thousands:g}")
        if not self._warned:
            warn(self.place, f"{shown(text)} and its like were read as thousands, as in {thousands:g}")
            self._warned = True
        return thousands


def _readings(text: str) -> tuple[float, float]:
    return float(text.replace(",", ".")), float(text.replace(text[-4], ""))


class Source(ABC):
    """A folder or a workbook. `titles` holds the names of its files or sheets by `table_key`."""

    def __init__(self, path: Path, titles: dict[str, list[str]]) -> None:
        self.path, self._titles = path, titles
        self._opened: dict[str, Grid] = {}

    def __contains__(self, table: str) -> bool:
        return table_key(table) in self._titles

    def grid(self, table: str, is_header: IsHeader) -> Grid:
        titles = self._titles.get(table_key(table), [])
        if len(titles) != 1:
            both = " and ".join(map(shown, titles))
            cause = f"{both} are the same table; keep one" if titles else f"there is no {self.called(table)}"
            raise InputError(f"{self.path}: {cause}")
        self._opened[table_key(table)] = grid = self.open(titles[0], is_header)
        return grid

    def name_unused(self, places: list[str]) -> None:
        """Name the sheets and files that hold numbers and that nothing refers to."""
        names = Names("place", places)
        for key, titles in self._titles.items():
            if key not in self._opened and not NOTES.match(key):
                for title in titles:
                    self._name_unused(key, title, names)

    def _name_unused(self, key: str, title: str, places: Names) -> None:
        try:
            grid = self.open(title, lambda text: places.find(text) or looks_numeric(text))
            cells = [row.at(k) for row in islice(grid.rows(), _SAMPLE) for k in range(min(len(row), _SAMPLE))]
        except InputError:
            warn(self.path, f"{shown(title)} was left out: nothing refers to it, and it is no readable table")
            return
        named = {places.find(text) for text in set(map(label, cells))} - {None}
        numbers = {cell for cell in cells if looks_numeric(cell) and not places.find(label(cell))}
        if len(named) > 1 and numbers:
            how = f"write {shown(key)} under matrix in the travel table, and empty speed and detour"
            warn(grid.place, f"it was left out, since nothing refers to it; for travel times, {how}")
        # Saving over a folder keeps the matrices of the instance that was there.
        elif len(numbers) > 1 and not re.fullmatch(r"matrix \d+", key):
            warn(grid.place, "it was left out, since nothing refers to it; start its name with # to confirm that")

    def name_guessed_marks(self) -> None:
        """Tables that were saved together share a decimal mark, so any of them can prove it."""
        for grid in self._opened.values():
            if grid.guessed and set().union(*(other.marks for other in self._opened.values())) != {grid.usual_mark}:
                text, (decimal, thousands) = grid.guessed, _readings(grid.guessed)
                reading = f"nothing proves the decimal mark, so {shown(text)} and its like were read as {decimal:g}"
                warn(grid.place, f"{reading}; write {text}0 to confirm that, or {thousands:g} for thousands")

    def close(self) -> None:
        """Let go of the files' text, which for a matrix is as large as the instance."""
        for grid in self._opened.values():
            grid.rows, grid.find_marks = ().__iter__, set

    @abstractmethod
    def open(self, title: str, is_header: IsHeader) -> Grid: ...

    @abstractmethod
    def called(self, table: str) -> str:
        """The table as a message names it."""


def find_header(rows: Iterable[Row], is_header: IsHeader, enough: int = 1) -> tuple[Row | None, int]:
    """The first row with the most known headers, and how many. Titles may come before it."""

    def score(row: Row, width: int) -> int:
        return sum(bool(is_header(text)) for text in {label(row.at(k)) for k in range(width)} if text)

    rows, best, most = iter(rows), None, 0
    for row in islice(rows, HEADER_SEARCH_ROWS):
        if (found := score(row, len(row))) > most:
            best, most = row, found
    for row in rows if most < enough else ():
        if score(row, min(len(row), _FIRST_CELLS)) >= enough:
            return row, score(row, len(row))
    return best, most


def warn_of_rows_above(place: str, numbers: list[int], fate: str = "went unread; data belongs below it") -> None:
    if numbers:
        first, last = numbers[0], numbers[-1]
        rows = f"row {first} lies" if len(numbers) == 1 else f"{len(numbers)} rows, {first} to {last}, lie"
        warn(place, f"{rows} above the header, and {fate}")
