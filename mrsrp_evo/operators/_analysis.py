"""What `analyse` found."""

import csv
import io
from collections.abc import Iterable, Mapping
from typing import Any

from mrsrp_evo._base.files import PathLike, check_suffix, spreadsheet_text, write_text
from mrsrp_evo._base.text import html_table, printable

_FORMATS = {"change": "+z.1%", "correlation_length": ".1f", "microseconds": ",.1f", "step": ".3f"}


class Analysis:
    """The operators' figures, as `analyse` returns them.

    Attributes
    ----------
    title
        What was analysed, in a line.
    fitness_distance
        For each kind of distance, the correlation between the parents' (first) objective and their distance to
        the best plan. None if no best plan is known.
    """

    def __init__(
        self, title: str, records: Iterable[Mapping[str, Any]], fitness_distance: dict[str, float | None] | None
    ) -> None:
        self.title, self._records, self.fitness_distance = title, list(records), fitness_distance

    def records(self) -> list[dict[str, Any]]:
        """One dict an operator, as `pandas.DataFrame` takes them. A figure that is not defined is None."""
        return [dict(record) for record in self._records]

    def save_csv(self, path: PathLike) -> None:
        """Write the records."""
        check_csv_name(path)
        text = io.StringIO()
        writer = csv.DictWriter(text, list(self._records[0]))
        writer.writeheader()
        writer.writerows({**record, "name": spreadsheet_text(record["name"])} for record in self._records)
        write_text(path, text.getvalue())

    def _cells(self) -> dict[str, list[str]]:
        """The columns that have any figure, as text."""
        keys = [key for key in self._records[0] if any(record[key] is not None for record in self._records)]
        return {key: [_cell(key, record[key]) for record in self._records] for key in keys}

    def _caption(self) -> list[str]:
        if self.fitness_distance is None:
            return [self.title]
        figures = ", ".join(f"{_cell(by, value)} by {by}" for by, value in self.fitness_distance.items())
        return [self.title, f"Fitness-distance correlation: {figures}"]

    def __str__(self) -> str:
        columns = []
        for key, cells in self._cells().items():
            texts = [printable(key), *cells]
            pad = str.ljust if key in ("name", "kind") else str.rjust
            columns.append([pad(text, max(map(len, texts))) for text in texts])
        return "\n".join([*map(printable, self._caption()), *map("  ".join, zip(*columns, strict=True))])

    def __repr__(self) -> str:
        return f"<Analysis of {len(self._records)} operators on {printable(self.title)}>"

    def _repr_html_(self) -> str:
        return html_table(self._records, *self._caption())


def check_csv_name(path: PathLike) -> None:
    check_suffix(path, (".csv",), "this writes CSV, so name the file .csv")


def _cell(key: str, value: Any) -> str:
    if isinstance(value, str):
        return printable(value)
    return "-" if value is None else format(value, _FORMATS.get(key.partition(":")[0], "z.2f"))
