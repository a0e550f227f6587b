"""All the stored runs of a study, each placed against the best known on its instance."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from operator import itemgetter
from pathlib import Path
from typing import Any

from mrsrp_evo._base.errors import InputError
from mrsrp_evo._base.files import PathLike, write_text
from mrsrp_evo.fronts import Reference, indicators
from mrsrp_evo.fronts._archive import non_dominated
from mrsrp_evo.fronts._reference import INDICATORS
from mrsrp_evo.fronts._union import union_of
from mrsrp_evo.io._references import load_reference, reference
from mrsrp_evo.io._tables.csv_files import csv_text
from mrsrp_evo.model import Instance
from mrsrp_evo.model._timing import TimingRule
from mrsrp_evo.studies._spec.scoring import read_scoring
from mrsrp_evo.studies._store.folder import (
    MANIFEST,
    bound_file,
    read_instance,
    read_manifest,
    read_outcome,
    reference_file,
    run_file,
)
from mrsrp_evo.studies._store.rules import Rules, check_used, given_rules, supplied
from mrsrp_evo.studies._store.stored import Runs, StoredRun, read_run


class InstanceSummary:
    """An instance as the report needs it, from its entry in the manifest and the fields of its runs.

    `reference` is its fixed one. For fronts, `union` is that of its runs together, on the scale of `indicators`.
    """

    def __init__(
        self,
        entry: dict[str, Any],
        runs: list[dict[str, Any]],
        folder: Path,
        manifest: dict[str, Any],
        reference: Reference | None,
    ) -> None:
        seconds, goal = manifest["bound_seconds"], manifest.get("bound_goal")
        self.name, self.points, self.vehicles, self.centres = itemgetter("name", "points", "vehicles", "centres")(entry)
        fronts = len(manifest["objectives"]) > 1
        feasible = [run["values"] for run in runs if run["status"] == "feasible"]
        self.reference, self.union = reference, union_of(feasible) if fronts and feasible else None
        self.given_best = entry["best_known"] if fronts or reference is None else reference.value
        values = [self.given_best, *(run["objective"] for run in runs if run["status"] == "feasible")]
        self.best = min((value for value in values if value is not None), default=None)
        bounds = [
            entry["lower_bound"],
            getattr(reference, "lower_bound", None),
            *(run.get("lower_bound") for run in runs),
        ]
        # Whether the bound is only the one that needs no search, which on a map says little.
        self.instant_bound = not seconds and all(bound is None for bound in bounds)
        if seconds is not None:
            computed = read_outcome(folder / bound_file(entry["fingerprint"], seconds, goal), "mrsrp-study-bound")
            bounds.append(computed and computed.get("lower_bound"))
        self.bound = max((bound for bound in bounds if bound is not None and math.isfinite(bound)), default=None)


class Results:
    """`missing` counts runs not yet done, `damaged` names those that could not be read, `unused` counts other files."""

    def __init__(self, folder: Path, manifest: dict[str, Any], rules: Sequence[TimingRule]) -> None:
        self.name, self.description, self.baseline = manifest["name"], manifest["description"], manifest["baseline"]
        self.objectives, self.seeds = list(manifest["objectives"]), list(manifest["seeds"])
        self.at_most, self.fronts = dict(manifest.get("at_most", {})), len(self.objectives) > 1
        self.scoring = read_scoring(manifest, len(self.objectives))
        self._algorithms = {entry["name"]: entry for entry in manifest["algorithms"]}
        self.algorithms, self.runs = list(self._algorithms), Runs(fronts=self.fronts)
        self.instances: list[InstanceSummary] = []
        cells = defaultdict(list)
        for cell in manifest["cells"]:
            cells[cell["instance"]].append(cell)
        on_disk = {f"runs/{path.name}" for path in (folder / "runs").glob("[!.]*.json")}
        timings = []
        for entry in manifest["instances"]:
            instance = supplied(read_instance(folder, entry["fingerprint"]), rules)
            timings.append(instance.timing)
            found = list(self._read(folder, instance, entry, cells[entry["name"]]))
            built_in = [run.pop("built_in") for run in found if run["status"] != "failed"]
            fixed = self._reference(folder, entry, instance, bool(built_in) and all(built_in))
            self.instances.append(InstanceSummary(entry, found, folder, manifest, fixed))
            (_score_fronts if self.fronts else _score_plans)(found, self.instances[-1])
            shared: dict[str, Any] = {"features": instance.features(), "reference_version": fixed and fixed.version}
            self.runs += [StoredRun(**fields | shared) for fields in found]
        check_used(rules, timings)
        wanted = [run_file(cell["key"], seed) for cell in manifest["cells"] for seed in self.seeds]
        unread = on_disk - {f"runs/{run.file.name}" for run in self.runs}
        self.damaged, self.unused = [file for file in wanted if file in unread], len(on_disk.difference(wanted))
        self.missing = len(wanted) - len(self.runs) - len(self.damaged)

    def _reference(self, folder: Path, entry: dict[str, Any], instance: Instance, built_in: bool) -> Reference | None:
        if "reference" not in entry:  # a folder from before there were references gets those that a new one would
            applies = built_in and not self.at_most and entry["best_known"] is None
            return reference(instance, self.objectives) if applies else None
        if entry["reference"] is None:
            return None
        path = folder / "references" / Path(entry["reference"]).name
        with suppress(InputError):
            if reference_file(stored := load_reference(path)) == entry["reference"]:
                return stored
        raise InputError(f"{path}: the stored reference is gone or was changed; run the study again, which restores it")

    def _read(
        self, folder: Path, instance: Instance, entry: dict[str, Any], cells: list[dict[str, Any]]
    ) -> Iterator[dict[str, Any]]:
        """The fields of each sound run on one instance."""
        for cell, seed in itertools.product(cells, self.seeds):
            if fields := read_run(folder / run_file(cell["key"], seed), instance, self.objectives):
                algorithm = self._algorithms[cell["algorithm"]]
                names = {"instance": entry["name"], "group": entry["group"], "algorithm": algorithm["name"]}
                yield names | {"method": algorithm["method"], "grid": algorithm["grid"], "seed": seed} | fields


def load_runs(folder: PathLike, *, work: Rules = None, travel: Rules = None) -> Runs:
    """Read the runs of a study, finished or not, ordered by instance, algorithm and seed.

    Every plan is evaluated again by the model. A run that is damaged or belongs to earlier settings is left
    out; a failed one is included, with its `error`. The list's `records()` are for pandas.

    Parameters
    ----------
    folder
        The `out` of `run_study`.
    work, travel
        The instances' timing rules: a function, a plug-in's name, or a list of them. No file holds their code, so
        without them those runs keep their stored values, and are not `checked`.
    """
    return load_results(folder, given_rules(work=work, travel=travel)).runs


def load_results(folder: PathLike, rules: Sequence[TimingRule] = ()) -> Results:
    manifest = read_manifest(folder)
    try:
        return Results(Path(folder).absolute(), manifest, rules)
    except (KeyError, TypeError, AttributeError) as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{Path(folder) / MANIFEST}: damaged ({cause}); run the study again") from error


def relative_gap(value: Any, best: float) -> Any:
    """(value - best) / best, for a number or an array; the plain difference where the best is 0."""
    return (value - best) / (abs(best) or 1.0)


def write_csv(folder: Path, results: Results) -> None:
    rows = [results.runs.columns(), *(record.values() for record in results.runs.records())]
    write_text(folder / "runs.csv", csv_text(rows, number=str).encode(errors="backslashreplace").decode())


def _score_plans(runs: list[dict[str, Any]], case: InstanceSummary) -> None:
    for run in runs:
        run |= {"best_known": case.best, "lower_bound": case.bound}
        if run["status"] == "feasible" and case.best is not None:
            run["gap_to_best"] = relative_gap(run["objective"], case.best)
            if case.bound is not None:
                run["gap_to_bound"] = (run["objective"] - case.bound) / (abs(run["objective"]) or 1.0)
            if case.reference is not None:
                run["gap_to_reference"] = relative_gap(run["objective"], case.reference.value)


def _score_fronts(runs: list[dict[str, Any]], case: InstanceSummary) -> None:
    if case.union is None:
        return
    feasible = [run for run in runs if run["status"] == "feasible"]
    *scores, best = indicators([*(run["values"] for run in feasible), case.union.values])
    for run, score in zip(feasible, scores, strict=True):
        run |= vars(score) | {"gap_to_best": max(0.0, 1 - score.hypervolume / best.hypervolume)}
        for prefix, scale, values in (
            ("population_", case.union, run["population"]),
            ("fixed_", case.reference, run["values"]),
            ("fixed_population_", case.reference, run["population"]),
        ):
            if scale is not None and values is not None and len(values):
                score = scale.score(values[non_dominated(values)])
                run |= {prefix + name: getattr(score, name) for name in INDICATORS}
