"""A table of plain text, which the page and LaTeX both show."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from mrsrp_evo._base.text import printable

# The letters at which a cell is wrapped, and the fewest at which a heading is.
MAX_LABEL, LEAST_HEADING = 42, 8


@dataclass(frozen=True)
class TableCell:
    """One cell. `mark` is set as a superscript; `alert` draws the eye to infeasible or failed runs."""

    text: str
    bold: bool = False
    mark: str = ""
    alert: bool = False


@dataclass(frozen=True)
class ReportTable:
    """The first `labels` columns hold names, and the others figures."""

    title: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[TableCell | str]]
    labels: int = 1

    @property
    def full_caption(self) -> str:
        partial = any("†" in entry.mark for row in self.entries for entry in row)
        return self.caption + " A † marks a figure that leaves out infeasible or failed runs." * partial

    @cached_property
    def entries(self) -> list[list[TableCell]]:
        return [[TableCell(cell) if isinstance(cell, str) else cell for cell in row] for row in self.rows]

    @property
    def headings(self) -> list[list[str]]:
        """The lines of each, since a long heading over narrow figures takes several."""
        return [
            textwrap.wrap(printable(text), max(width, LEAST_HEADING), break_long_words=False)
            for text, width in zip(self.header, self._cell_widths(), strict=True)
        ]

    def column_sets(self, letters: int) -> list[list[int]]:
        """The columns of each part, when the table is divided to fit so many letters. All parts repeat the labels."""
        columns = zip(self._cell_widths(), self.headings, strict=True)
        widths = [2 + max([cells, *map(len, heading)]) for cells, heading in columns]
        sets: list[list[int]] = []
        used = math.inf
        for column in range(self.labels, len(widths)):
            if used + widths[column] > letters:
                sets.append(list(range(self.labels)))
                used = sum(widths[: self.labels])
            sets[-1].append(column)
            used += widths[column]
        return sets or [list(range(self.labels))]

    def _cell_widths(self) -> list[int]:
        columns = zip(*self.entries, strict=True)
        return [min(MAX_LABEL, max(len(entry.text + entry.mark) for entry in column)) for column in columns]
