"""Matching a table's header to the columns that it may have, and accounting for the others."""

import re
from collections.abc import Iterable, Mapping, Sequence

from mrsrp_evo._base.durations import seconds_in
from mrsrp_evo._base.errors import InputError, misspelt, shown, warn
from mrsrp_evo.io._tables.cells import NOTES, Cell, Names, Row, folded, label, looks_numeric

COORDINATES = ("x", "y", "lat", "lon")
NO_LIMIT = ("unlimited", "inf", "infinity", "\N{INFINITY}")
NEVER = (*NO_LIMIT, "never", "none", "-")

_SPELLINGS = {"center": "centre", "latitude": "lat", "longitude": "lon", "long": "lon", "lng": "lon"}
_PER_RESOURCE = ("demand", "processing", "reduction", "stock", "capacity")
# Most tables do without these, so an unknown column of numbers is no sign that one of them was meant.
_SELDOM = ("reduction", "release", "profile", "speed", "detour", "matrix")
# Version 3 added these. A table that opened without them must still open, whatever its other columns.
_ADDED = ("earliest", "fallback", "work_factor", "team")
_DATA_ADVICE = "For an objective to read a column of numbers, call it 'data: NAME'."
_TIMES = ("processing", "reduction", "release", "earliest", "fallback", "time", "data")
_DATA = re.compile(r"(?is)\s*data\s*:\s*(.*?)\s*")
# A header's name and its unit: `processing: medics (h)`, and `release in minutes` or `duration_s`.
_BRACKETED = re.compile(r"(?s)(.*?)\s*[(\[]\s*(?:in\s+)?([^()\[\]]{1,40}?)\s*[)\]]\s*")
_LAST_WORD = re.compile(r"(?is)(?:(.*?)(?:\s+in\s+|[\s_/,]+))?([a-z]+)\.?")


def holds_times(column: str) -> bool:
    """Whether it may; a column of data can hold anything."""
    return column.partition(":")[0] in _TIMES


class Columns:
    """`index` and `unit` say where each known column is, and which unit its header states.

    `later` are the fields that came after the version which the file states.
    """

    def __init__(
        self, known: Sequence[str], spellings: Mapping[str, str], takes_data: bool, later: Sequence[str] = ()
    ) -> None:
        self._names, self._takes_data, self._later = Names("column", known), takes_data, later
        self._known = [column for column in known if not self._is_later(column)]
        self._spellings = _SPELLINGS | dict(spellings)
        self.index: dict[str, int] = {}
        self.unit: dict[str, str] = {}
        self._others: dict[int, str] = {}

    def called(self, text: str) -> tuple[str, str | None] | None:
        """The column that a header names, and its unit."""
        bracketed, worded = _BRACKETED.fullmatch(text[:1000]), _LAST_WORD.fullmatch(text[:1000])
        name, unit = bracketed.groups() if bracketed else (text, None)
        if self._takes_data and (data := _DATA.fullmatch(name)):
            return f"data: {data[1]}", unit
        if column := self._exactly(text):
            return column, None
        if unit and (column := self._exactly(name)):
            return column, unit
        if worded and seconds_in(worded[2]) and (column := self._exactly(worded[1] or "time")) and holds_times(column):
            return column, worded[2]
        return None

    def _exactly(self, text: str) -> str | None:
        return self._names.find(text) or self._names.find(self._spellings.get(folded(text), ""))

    def match(self, header: Row) -> None:
        found = [(k, text, self.called(text)) for k, text in enumerate(map(label, header.cells))]
        # `name (local)` beside `name` is another column, and not `name` with a unit.
        bare = {called[0] for _, _, called in found if called and called[1] is None}
        for index, text, called in found:
            if called is None or (called[1] is not None and called[0] in bare):
                self._others[index] = text
            elif called[0] in self.index:
                raise InputError(f"column {shown(called[0])} appears twice")
            else:
                self.index[called[0]] = index
                self.unit |= {called[0]: called[1]} if called[1] else {}

    def leave_out_words(self, rows: Sequence[Row]) -> None:
        """A column such as `fallback` that holds only words, as of who else could help, is some other column."""
        for column, index in list(self.index.items()):
            if column.partition(":")[0] in _ADDED:
                cells = [cell for row in rows if (cell := row.at(index)) is not None]
                if cells and all(map(_is_words, cells)):
                    self._others[self.index.pop(column)] = column
                    self.unit.pop(column, None)

    def leave_out_later(self, place: str, rows: Sequence[Row]) -> None:
        """Those that the file's version did not have, so that a stored file remains the instance that it was."""
        later = {column: self.index.pop(column) for column in list(self.index) if self._is_later(column)}
        self.unit = {column: unit for column, unit in self.unit.items() if column not in later}
        if used := [shown(column) for column, k in later.items() if any(row.at(k) is not None for row in rows)]:
            advice = "To have them read, set the version to 3 in the table 'instance'"
            warn(place, f"columns that this file's version does not have were left out: {', '.join(used)}. {advice}")

    def _is_later(self, column: str) -> bool:
        return column.partition(":")[0] in self._later

    def account(self, place: str, rows: Sequence[Row], required: Sequence[str]) -> None:
        """Refuse a column that may be a known one misspelt, and name the others that hold data."""
        absent = [column for column in self._known if column not in (*self.index, *self._others.values())]
        left_out, notes = [], []
        for index, text in self._others.items():
            cells = [cell for row in rows if (cell := row.at(index)) is not None]
            if NOTES.match(folded(text)):
                notes.append((text, cells))
                continue
            _refuse_misspelling(text, cells, absent, bool(self.index.keys() & COORDINATES), self._takes_data)
            if cells:
                left_out.append(shown(text) if text else f"number {index + 1}")
        for column in required:
            if column in absent:
                raise InputError(f"column {shown(column)} is missing")
        if left_out:
            advice = f". {_DATA_ADVICE}" if self._takes_data else ""
            warn(place, f"unknown columns were left out: {', '.join(left_out[:20])}{advice}")
        warn_of_notes(place, notes)


def _is_words(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() not in NEVER and not re.search(r"\d", cell)


def warn_of_notes(place: str, notes: Iterable[tuple[str, Sequence[Cell]]]) -> None:
    """Name those that hold numbers. `##` confirms a note, and a column that only counts the rows holds nothing."""
    headers = []
    for header, cells in notes:
        counting = len(cells) > 1 and list(map(label, cells)) == [str(k + 1) for k in range(len(cells))]
        if not header.startswith("##") and not counting and 2 * sum(map(looks_numeric, cells)) > len(cells):
            headers.append(shown(header))
    if headers:
        advice = "start a header with ## to confirm that it is a note"
        warn(place, f"columns of numbers were taken for notes and left out: {', '.join(headers[:20])}; {advice}")


def _refuse_misspelling(text: str, cells: Sequence[Cell], absent: list[str], has_coordinates: bool, data: bool) -> None:
    """An unknown column may be left out only if it cannot be a known one under another name."""
    lacking = [name for name in absent if not (has_coordinates and name in COORDINATES)]
    bracketed, field = _BRACKETED.fullmatch(text[:1000]), folded(text).partition(" ")[0]
    meant = misspelt(text, lacking) or (bracketed and misspelt(bracketed[1], lacking))
    lacking = [name for name in lacking if name.partition(":")[0] not in _ADDED]
    numeric = any(map(looks_numeric, cells))
    per_resource = numeric and field in _PER_RESOURCE
    needed = [name for name in lacking if name.partition(":")[0] not in set(_SELDOM) - {field}]
    if not (meant or per_resource or (numeric and (needed or (lacking and not text)))):
        return
    hints = [f"unknown column {shown(text)}." if text else "a column of numbers has no header."]
    if meant or needed:
        hints.append(
            f"Did you mean {shown(meant)}?" if meant else f"The table lacks {', '.join(map(shown, needed[:8]))}."
        )
    if per_resource:
        hints.append("A resource needs a row in resources, and only a team has processing and reduction.")
    elif data and numeric:
        hints.append(_DATA_ADVICE)
    raise InputError(" ".join([*hints, "If it is only a note, start its header with '##'."]))
