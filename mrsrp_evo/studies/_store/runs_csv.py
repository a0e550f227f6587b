"""`runs.csv`: one row a run."""

import csv
import io
from pathlib import Path
from typing import Any

from mrsrp_evo._base.files import spreadsheet_text, write_text
from mrsrp_evo.studies._store.results import Results


def write_csv(folder: Path, results: Results) -> None:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(results.runs.columns())
    writer.writerows(map(_cell, record.values()) for record in results.runs.records())
    write_text(folder / "runs.csv", text.getvalue().encode(errors="backslashreplace").decode())


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    return spreadsheet_text(value) if isinstance(value, str) else value
