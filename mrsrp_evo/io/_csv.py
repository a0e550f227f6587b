"""Tables as CSV text."""

import csv
import io
from collections.abc import Iterable
from typing import Any

from mrsrp_evo._base.files import spreadsheet_text


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue()


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return spreadsheet_text(value)
    return "" if value is None else repr(value).lower().removesuffix(".0")
