"""All the stored runs of a study, each placed against the best known on its instance."""

import math
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mrsrp_evo._base.errors import InputError
from mrsrp_evo._base.files import PathLike
from mrsrp_evo.fronts import indicators
from mrsrp_evo.fronts._archive import non_dominated
from mrsrp_evo.io import load
from mrsrp_evo.studies._store.folder import (
    MANIFEST,
    bound_file,
    instance_file,
    read_manifest,
    read_outcome,
    run_file,
)
from mrsrp_evo.studies._store.stored import Runs, StoredRun, read_run


@dataclass(frozen=True)
class InstanceSummary:
    """An instance as the report needs it. `given_best` is the study's own `best_known`."""

    name: str
    group: str
    points: int
    vehicles: int
    centres: int
    given_best: float | None
    best: float | None
    bound: float | None
    # Whether the bound is only the one that needs no search, which on a map says little.
    instant_bound: bool = False


@dataclass(frozen=True)
class Results:
    """`missing` counts runs not yet done, `damaged` those that could not be read, `unused` other files."""

    name: str
    description: str
    objectives: list[str]
    seeds: list[int]
    baseline: str | None
    algorithms: list[str]
    instances: list[InstanceSummary]
    runs: Runs
    at_most: dict[str, float]
    missing: int
    damaged: list[str]
    unused: int

    @property
    def fronts(self) -> bool:
        return len(self.objectives) > 1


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
        return _results(Path(folder).absolute(), manifest)
    except (KeyError, TypeError, AttributeError) as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{Path(folder) / MANIFEST}: damaged ({cause}); run the study again") from error


def relative_gap(value: Any, best: float) -> Any:
    """(value - best) / best, for a number or an array; the plain difference where the best is 0."""
    return (value - best) / (abs(best) or 1.0)


def _results(folder: Path, manifest: dict[str, Any]) -> Results:
    objectives, seeds = list(manifest["objectives"]), list(manifest["seeds"])
    algorithms = {entry["name"]: entry for entry in manifest["algorithms"]}
    cells = defaultdict(list)
    for cell in manifest["cells"]:
        cells[cell["instance"]].append(cell)
    on_disk = {f"runs/{path.name}" for path in (folder / "runs").glob("[!.]*.json")}
    wanted = [run_file(cell["key"], seed) for cell in manifest["cells"] for seed in seeds]
    runs, references, damaged = [], [], []
    for entry in manifest["instances"]:
        path = folder / instance_file(entry["fingerprint"])
        instance = load(path)
        if instance.fingerprint != entry["fingerprint"]:
            raise InputError(f"{path}: the stored instance was changed; delete it and run the study again")
        found = []
        for cell in cells[entry["name"]]:
            algorithm = algorithms[cell["algorithm"]]
            names = {"instance": entry["name"], "group": entry["group"], "algorithm": algorithm["name"]}
            names |= {"method": algorithm["method"], "grid": algorithm["grid"]}
            for seed in seeds:
                file = run_file(cell["key"], seed)
                if fields := read_run(folder / file, instance, objectives):
                    found.append(names | fields | {"seed": seed})
                elif file in on_disk:
                    damaged.append(file)
        references.append(_reference(entry, found, folder, manifest["bound_seconds"]))
        if len(objectives) > 1:
            _score_fronts(found)
        else:
            _score_plans(found, references[-1])
        runs += [StoredRun(**fields) for fields in found]
    return Results(
        name=manifest["name"],
        description=manifest["description"],
        objectives=objectives,
        seeds=seeds,
        baseline=manifest["baseline"],
        algorithms=list(algorithms),
        instances=references,
        runs=Runs(runs, len(objectives) > 1),
        at_most=dict(manifest.get("at_most", {})),
        missing=len(wanted) - len(runs) - len(damaged),
        damaged=damaged,
        unused=len(on_disk.difference(wanted)),
    )


def _computed_bound(folder: Path, entry: dict[str, Any], seconds: float | None) -> float | None:
    if seconds is None:
        return None
    record = read_outcome(folder / bound_file(entry["fingerprint"], seconds), "mrsrp-study-bound")
    return None if record is None else record.get("lower_bound")


def _reference(
    entry: dict[str, Any], runs: list[dict[str, Any]], folder: Path, seconds: float | None
) -> InstanceSummary:
    values = [entry["best_known"], *(run["objective"] for run in runs if run["status"] == "feasible")]
    others = [entry["lower_bound"], *(run.get("lower_bound") for run in runs)]
    bounds = [_computed_bound(folder, entry, seconds), *others]
    return InstanceSummary(
        **{key: entry[key] for key in ("name", "group", "points", "vehicles", "centres")},
        given_best=entry["best_known"],
        best=min((value for value in values if value is not None), default=None),
        bound=max((bound for bound in bounds if bound is not None and math.isfinite(bound)), default=None),
        instant_bound=not seconds and all(bound is None for bound in others),
    )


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
