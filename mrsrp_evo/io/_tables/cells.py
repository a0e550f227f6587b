"""A table's cells, and the names and numbers that people type into them."""

import datetime
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from mrsrp_evo._base.errors import InputError, shown, unknown
from mrsrp_evo._base.files import spreadsheet_text


@dataclass(frozen=True)
class Unreadable:
    """A workbook's cell that holds no plain value. It is an error only where a value is needed."""

    cause: str


Cell = str | float | bool | datetime.timedelta | Unreadable | None


@dataclass(eq=False, slots=True)
class Row:
    """A row of a workbook."""

    number: int
    stored: Sequence[Any]

    def __len__(self) -> int:
        return len(self.stored)

    @property
    def cells(self) -> list[Cell]:
        return [self.at(column) for column in range(len(self))]

    def at(self, column: int) -> Cell:
        return self.stored[column] if column < len(self.stored) else None


class TextRow(Row):
    """A row of a CSV file. Its cells are tidied only when asked for, so that a matrix can read `stored` in bulk."""

    __slots__ = ()

    def at(self, column: int) -> Cell:
        cell = trimmed(self.stored[column]) if column < len(self.stored) else None
        if cell is not None and cell[0] == "'" and spreadsheet_text(cell[1:]) == cell:
            return cell[1:]
        return cell


_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u2060\ufeff"))
_SIGNS = {ord("\N{MINUS SIGN}"): "-"}
_PLAIN = re.compile(r"[-+]?(\d++([.,]\d*+)?|[.,]\d++)([eE][-+]?\d++)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,'\u2019\s])\d{3}(?:\1\d{3})*+(?:(?!\1)([.,])\d++)?")
CLOCK = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d{1,9})?))?")
NOTES = re.compile(r"#|(note|comment|remark|description)s?(\b|\d)")
TWO_READINGS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")


def trimmed(text: str) -> str | None:
    return (text if text.isascii() else text.translate(_INVISIBLE)).strip() or None


def folded(text: str) -> str:
    """`text` without the differences that mean nothing in a header: case, spacing and punctuation."""
    return " ".join(re.sub(r"[\s_:()\[\].-]", " ", unicodedata.normalize("NFKC", text).casefold()).split())


def table_key(name: str) -> str:
    """What identifies a table, given the name of its file or sheet."""
    key = folded(re.sub(r"(?i)\.[ct]sv(\.gz)?$", "", name))
    return "centres" if key == "centers" else key


def as_text(cell: Cell) -> str:
    if isinstance(cell, Unreadable):
        raise InputError(f"the cell holds {cell.cause}")
    if cell is None:
        raise InputError("the cell is empty")
    if isinstance(cell, datetime.timedelta):
        raise InputError(f"the cell holds a time ({cell}); format it as text and type it again")
    if isinstance(cell, bool):
        return str(cell).upper()
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def label(cell: Cell) -> str:
    """A header cell's text; empty when it has none."""
    return "" if cell is None or isinstance(cell, Unreadable | datetime.timedelta) else as_text(cell)


class Names:
    """Finds a name as written, or else the only one that differs from it just in case or spacing."""

    def __init__(self, what: str, names: Iterable[str]) -> None:
        self._what = what
        self._exact = dict.fromkeys(names)
        self._folded: dict[str, str | None] = {}
        for name in self._exact:
            key = folded(name)
            self._folded[key] = None if key in self._folded or not key else name

    def find(self, text: str) -> str | None:
        return text if text in self._exact else self._folded.get(folded(text))

    def __getitem__(self, cell: Cell) -> str:
        if (name := self.find(as_text(cell))) is None:
            raise unknown(self._what, as_text(cell), self._exact)
        return name


def looks_numeric(cell: Cell) -> bool:
    if isinstance(cell, str):
        return bool(_PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell) or CLOCK.fullmatch(cell))
    return isinstance(cell, float | datetime.timedelta)


def read_number(cell: Cell) -> float | None:
    """The cell's number; None for one like 1,234, whose value depends on the table's decimal mark."""
    if isinstance(cell, float):
        return cell
    text = as_text(cell).translate(_SIGNS)
    if _PLAIN.fullmatch(text):
        return None if TWO_READINGS.fullmatch(text) else float(text.replace(",", "."))
    if grouped := _GROUPED.fullmatch(text):
        return float(text.replace(grouped[1], "").replace(",", "."))
    raise InputError(f"expected a number, got {shown(text)}")


def decimal_marks(cells: Iterable[Cell], *, small: bool = False) -> set[str]:
    """The decimal marks that these cells prove. `small` numbers, such as degrees, have no thousands."""
    marks = set()
    for cell in cells:
        if isinstance(cell, str):
            text = cell.translate(_SIGNS)
            if _PLAIN.fullmatch(text):
                if small or not TWO_READINGS.fullmatch(text):
                    marks |= {mark for mark in ".," if mark in text}
            elif (grouped := _GROUPED.fullmatch(text)) and grouped[2]:
                marks.add(grouped[2])
    return marks
