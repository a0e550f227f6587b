"""All the stored runs of a study, each placed against the best known on its instance."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from mrsrp_evo._base.errors import InputError
from mrsrp_evo._base.files import PathLike, write_text
from mrsrp_evo.fronts import indicators
from mrsrp_evo.fronts._archive import non_dominated
from mrsrp_evo.io import load
from mrsrp_evo.io._tables.csv_files import csv_text
from mrsrp_evo.studies._store.folder import (
    MANIFEST,
    bound_file,
    instance_file,
    read_manifest,
    read_outcome,
    run_file,
)
from mrsrp_evo.studies._store.stored import Runs, StoredRun, read_run


class InstanceSummary:
    """An instance as the report needs it, from its entry in the manifest and the fields of its runs."""

    def __init__(
        self, entry: dict[str, Any], runs: list[dict[str, Any]], folder: Path, manifest: dict[str, Any]
    ) -> None:
        seconds, goal = manifest["bound_seconds"], manifest.get("bound_goal")
        self.name, self.points, self.vehicles, self.centres = itemgetter("name", "points", "vehicles", "centres")(entry)
        self.given_best = entry["best_known"]
        values = [self.given_best, *(run["objective"] for run in runs if run["status"] == "feasible")]
        self.best = min((value for value in values if value is not None), default=None)
        bounds = [entry["lower_bound"], *(run.get("lower_bound") for run in runs)]
        # Whether the bound is only the one that needs no search, which on a map says little.
        self.instant_bound = not seconds and all(bound is None for bound in bounds)
        if seconds is not None:
            computed = read_outcome(folder / bound_file(entry["fingerprint"], seconds, goal), "mrsrp-study-bound")
            bounds.append(computed and computed.get("lower_bound"))
        self.bound = max((bound for bound in bounds if bound is not None and math.isfinite(bound)), default=None)


class Results:
    """`missing` counts runs not yet done, `damaged` names those that could not be read, `unused` counts other files."""

    def __init__(self, folder: Path, manifest: dict[str, Any]) -> None:
        self.name, self.description, self.baseline = manifest["name"], manifest["description"], manifest["baseline"]
        self.objectives, self.seeds = list(manifest["objectives"]), list(manifest["seeds"])
        self.at_most, self.fronts = dict(manifest.get("at_most", {})), len(self.objectives) > 1
        self._algorithms = {entry["name"]: entry for entry in manifest["algorithms"]}
        self.algorithms, self.runs = list(self._algorithms), Runs(fronts=self.fronts)
        self.instances: list[InstanceSummary] = []
        cells = defaultdict(list)
        for cell in manifest["cells"]:
            cells[cell["instance"]].append(cell)
        on_disk = {f"runs/{path.name}" for path in (folder / "runs").glob("[!.]*.json")}
        for entry in manifest["instances"]:
            found = list(self._read(folder, entry, cells[entry["name"]]))
            self.instances.append(InstanceSummary(entry, found, folder, manifest))
            if self.fronts:
                _score_fronts(found)
            else:
                _score_plans(found, self.instances[-1])
            self.runs += [StoredRun(**fields) for fields in found]
        wanted = [run_file(cell["key"], seed) for cell in manifest["cells"] for seed in self.seeds]
        unread = on_disk - {f"runs/{run.file.name}" for run in self.runs}
        self.damaged, self.unused = [file for file in wanted if file in unread], len(on_disk.difference(wanted))
        self.missing = len(wanted) - len(self.runs) - len(self.damaged)

    def _read(self, folder: Path, entry: dict[str, Any], cells: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
        """The fields of each sound run on one instance."""
        instance = load(path := folder / instance_file(entry["fingerprint"]))
        if instance.fingerprint != entry["fingerprint"]:
            raise InputError(f"{path}: the stored instance was changed; delete it and run the study again")
        for cell, seed in itertools.product(cells, self.seeds):
            if fields := read_run(folder / run_file(cell["key"], seed), instance, self.objectives):
                algorithm = self._algorithms[cell["algorithm"]]
                names = {"instance": entry["name"], "group": entry["group"], "algorithm": algorithm["name"]}
                yield names | {"method": algorithm["method"], "grid": algorithm["grid"], "seed": seed} | fields


def load_runs(folder: PathLike) -> Runs:
    """Read the runs of a study, finished or not, ordered by instance, algorithm and seed.

    Every plan is evaluated again by the model. A run that is damaged or belongs to earlier settings is left
    out; a failed one is included, with its `error`. The list's `records()` are for pandas.

    Parameters
    ----------
    folder
        The `out` of `run_study`.
    """
    return load_results(folder).runs


def load_results(folder: PathLike) -> Results:
    manifest = read_manifest(folder)
    try:
        return Results(Path(folder).absolute(), manifest)
    except (KeyError, TypeError, AttributeError) as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{Path(folder) / MANIFEST}: damaged ({cause}); run the study again") from error


def relative_gap(value: Any, best: float) -> Any:
    """(value - best) / best, for a number or an array; the plain difference where the best is 0."""
    return (value - best) / (abs(best) or 1.0)


def write_csv(folder: Path, results: Results) -> None:
    rows = [results.runs.columns(), *(record.values() for record in results.runs.records())]
    write_text(folder / "runs.csv", csv_text(rows, number=str).encode(errors="backslashreplace").decode())


def _score_plans(runs: list[dict[str, Any]], reference: InstanceSummary) -> None:
    for run in runs:
        run |= {"best_known": reference.best, "lower_bound": reference.bound}
        if run["status"] == "feasible" and reference.best is not None:
            run["gap_to_best"] = relative_gap(run["objective"], reference.best)
            if reference.bound is not None:
                run["gap_to_bound"] = (run["objective"] - reference.bound) / (abs(run["objective"]) or 1.0)


def _score_fronts(runs: list[dict[str, Any]]) -> None:
    feasible = [run for run in runs if run["status"] == "feasible"]
    if not feasible:
        return
    union = np.vstack([run["values"] for run in feasible])
    *scores, best = indicators([*(run["values"] for run in feasible), union[non_dominated(union)]])
    for run, score in zip(feasible, scores, strict=True):
        run |= vars(score) | {"gap_to_best": max(0.0, 1 - score.hypervolume / best.hypervolume)}
