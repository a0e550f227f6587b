"""A table of plain text, which the page and LaTeX both show."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Entry:
    """One cell. `mark` is set as a superscript; `alert` draws the eye to infeasible or failed runs."""

    text: str
    bold: bool = False
    mark: str = ""
    alert: bool = False


@dataclass(frozen=True)
class Table:
    """The first `labels` columns hold names, and the others figures."""

    title: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[Entry | str]]
    labels: int = 1

    @property
    def full_caption(self) -> str:
        partial = any("†" in entry.mark for row in self.entries for entry in row)
        return self.caption + " A † marks a figure that leaves out infeasible or failed runs." * partial

    @property
    def entries(self) -> list[list[Entry]]:
        return [[Entry(cell) if isinstance(cell, str) else cell for cell in row] for row in self.rows]
