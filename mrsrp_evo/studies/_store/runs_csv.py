"""`runs.csv`: one row a run."""

import csv
import io
from pathlib import Path
from typing import Any

from mrsrp_evo._base.files import spreadsheet_text, write_text
from mrsrp_evo.studies._store.results import Results
from mrsrp_evo.studies._store.stored import StoredRun

_FIRST = ("instance", "algorithm", "seed", "objective", "feasible", "status", "violation", "gap_to_best")
_OF_PLANS = ("gap_to_bound", "best_known", "lower_bound", "nominal_objective")
_OF_FRONTS = ("hypervolume", "igd_plus", "epsilon", "plans")
_EFFORT = ("evaluations", "generations", "seconds", "group", "method")


def write_csv(folder: Path, results: Results) -> None:
    factors = [f"grid_{key}" for key in results.factors]
    columns = [*_FIRST, *(_OF_FRONTS if results.fronts else _OF_PLANS), *_EFFORT, *factors, "error", "file"]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows([_cell(_field(run, column)) for column in columns] for run in results.runs)
    write_text(folder / "runs.csv", text.getvalue().encode(errors="backslashreplace").decode())


def _field(run: StoredRun, column: str) -> Any:
    return f"runs/{run.file.name}" if column == "file" else getattr(run, column)


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    return spreadsheet_text(value) if isinstance(value, str) else value
