"""One bundled instance's references as the repository keeps them: values in the package, and tours in problems/."""

import csv
import io
import json
import lzma
import re
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from _common import ROOT
from filelock import FileLock

import mrsrp_evo as mr
from mrsrp_evo._base.files import replacing, write_text
from mrsrp_evo.fronts import Reference
from mrsrp_evo.fronts._archive import non_dominated
from mrsrp_evo.fronts._indicators import hypervolume
from mrsrp_evo.io._bundled import catalogue, instance_path, plan_path, reference_path
from mrsrp_evo.io._references import FIRST, PROVEN_GAP, SECOND_OBJECTIVES
from mrsrp_evo.model._objectives import Objectives

PROBLEMS = ROOT / "problems"
# Beyond so many points, those go that each add less than this share of the hypervolume.
ALWAYS_KEPT, LEAST_SHARE = 1000, 3e-8


def objectives_of(name: str) -> tuple[str, ...]:
    """A reference is called by its second objective, and the best plan by the first."""
    return (FIRST, *SECOND_OBJECTIVES) if catalogue()[name]["size"] else (FIRST,)


def lock(name: str) -> FileLock:
    return FileLock(Path(tempfile.gettempdir()) / f"mrsrp-references-{name}.lock")


def stored(name: str, objective: str) -> dict:
    """A reference's `proven` and `effort`, without loading its instance."""
    path = plan_path(name) if objective == FIRST else reference_path(name, objective)
    document = json.loads(path.read_text("utf-8")) if path.exists() else {}
    if objective != FIRST or not document:
        return {"proven": document.get("proven", False), "effort": document.get("metadata", {})}
    proven = document["lower_bound"] >= document["objective"] * (1 - PROVEN_GAP)
    return {"proven": proven, "effort": document.get("effort", {})}


def published() -> dict[tuple[str, str], list[float]]:
    rows = list(csv.reader((PROBLEMS / "scales.csv").read_text().splitlines()))[1:]
    return {(name, objective): [float(cell) for cell in cells if cell] for name, objective, *cells in rows}


def scale_of(reference: Reference) -> list[float]:
    return [reference.volume, *np.column_stack([reference.ideal, reference.nadir]).ravel().tolist()]


class Shelf:
    """Whoever changes one holds `lock(name)`."""

    def __init__(self, name: str) -> None:
        self.name, self.instance = name, mr.load(instance_path(name))

    def reference(self, objective: str) -> Reference | None:
        exists = (plan_path(self.name) if objective == FIRST else reference_path(self.name, objective)).exists()
        return mr.reference(self.instance, _names(objective)) if exists else None

    def tours(self, objective: str) -> np.ndarray:
        rows = []
        if objective == FIRST and (best := self.reference(FIRST)):
            rows = [best.plan.tour]
        elif objective != FIRST and (path := self._tours_path(objective)).exists():
            rows = np.loadtxt(io.BytesIO(lzma.decompress(path.read_bytes())), np.int64)
        return np.reshape(rows, (-1, self.instance.tour_length)).astype(np.int64)

    def offer(self, tours: np.ndarray) -> None:
        """Every reference keeps the plans that improve it, whatever they were made for."""
        for objective in objectives_of(self.name):
            held = [self.tours(objective), *([] if objective == FIRST else [self.tours(FIRST)])]
            union = np.vstack([*held, tours])
            scores = Objectives(_names(objective)).score(self.instance, union)
            if (feasible := scores.violation == 0).any():
                keep = self._keep_plan if objective == FIRST else self._keep_front
                keep(objective, union[feasible], scores.values[feasible])

    def note(self, objective: str, effort: dict, proven: bool = False) -> None:
        """Record how a reference was made."""
        if objective == FIRST:
            self._save_plan(self.reference(FIRST).plan, effort=effort)
        else:
            old = self.reference(objective)
            replace(old, metadata=effort, proven=proven or old.proven).save(reference_path(self.name, objective))

    def raise_bound(self, bound: float, how: dict) -> None:
        if bound > (best := self.reference(FIRST)).lower_bound:
            self._save_plan(best.plan, lower_bound=bound, bound_run=how)

    def rescale(self, objective: str) -> None:
        old = self.reference(objective)
        if objective == FIRST:
            old.plan.metadata.pop("reference", None)
            self._save_plan(old.plan)
        else:
            new = Reference.from_fronts([old.values], old.objectives, self.instance, proven=old.proven)
            replace(new, metadata=old.metadata).save(reference_path(self.name, objective))

    def publish(self, objective: str) -> None:
        reference = self.reference(objective)
        if objective == FIRST:
            self._save_plan(reference.plan, reference={"scale": reference.ideal.item(), "version": reference.version})
        with lock("scales"):
            cells = [self.name, objective, *map(repr, scale_of(reference)), "", ""][:7]
            write_text(path := PROBLEMS / "scales.csv", path.read_text() + ",".join(cells) + "\n")

    def faults(self, objective: str) -> list[str]:
        if (reference := self.reference(objective)) is None:
            return ["there is no reference"]
        scores = Objectives(_names(objective)).score(self.instance, self.tours(objective))
        same = scores.values.shape == reference.values.shape and np.allclose(scores.values, reference.values, 1e-11, 0)
        bound = reference.plan.metadata["lower_bound"] if objective == FIRST else 0
        checks = {
            "a plan is infeasible": scores.violation.any(),
            "the plans do not give the shipped values; if a run was killed while it stored, --take mends it": not same,
            "the bound is above a plan": bound > reference.values[0, 0] * (1 + 1e-9),
            "the published scale has moved": published().get((self.name, objective)) not in (None, scale_of(reference)),
        }
        return [fault for fault, found in checks.items() if found]

    def _keep_plan(self, _: str, tours: np.ndarray, values: np.ndarray) -> None:
        old, plan = self.reference(FIRST), mr.Plan.from_tour(self.instance, tours[values.argmin()])
        if old is None:
            self._save_plan(plan, lower_bound=0.0)
        elif plan.objective < old.lower_bound * (1 - 1e-9):
            raise AssertionError(f"{self.name}: the tour {plan.tour.tolist()} is below the proven bound")
        elif plan.objective < old.value * (1 - 1e-9):
            kept = {key: value for key, value in old.plan.metadata.items() if key not in ("run", "improved_by")}
            self._save_plan(plan, **kept | {"reference": {"scale": old.ideal.item(), "version": old.version + 1}})

    def _save_plan(self, plan: mr.Plan, **metadata: object) -> None:
        plan.metadata |= metadata
        plan.save(plan_path(self.name))
        with lock("index"):
            write_text(PROBLEMS / "library.csv", index())

    def _keep_front(self, objective: str, tours: np.ndarray, values: np.ndarray) -> None:
        old, rows = self.reference(objective), non_dominated(values)
        rows = rows[np.argsort(values[rows, 0])]
        if old is not None and old.proven:
            for row in rows:
                if not (old.values <= values[row] * (1 + PROVEN_GAP)).all(axis=1).any():
                    raise AssertionError(f"{self.name}: the tour {tours[row].tolist()} adds to a proven front")
            return
        new = Reference.from_fronts([values[rows]], _names(objective), self.instance)
        rows = rows[_thinned(new.scaled(values[rows]))]
        if old is not None and np.array_equal(old.values, values[rows]):
            return
        if old is None:
            new = Reference.from_fronts([values[rows]], _names(objective), self.instance)
        else:
            new = replace(old, values=values[rows], version=old.version + 1)
        # The tours go first, since the values can be worked out from them.
        text = "".join(" ".join(map(str, tour)) + "\n" for tour in tours[rows].tolist())
        with replacing(self._tours_path(objective)) as scratch:
            scratch.write_bytes(lzma.compress(text.encode()))
        new.save(reference_path(self.name, objective))

    def _tours_path(self, objective: str) -> Path:
        return PROBLEMS / "fronts" / f"{self.name}.{objective}.xz"


def _names(objective: str) -> list[str]:
    return [FIRST] if objective == FIRST else [FIRST, objective]


def _thinned(scaled: np.ndarray) -> np.ndarray:
    """The rows to keep of a sorted front. The ends stay."""
    kept, least = np.arange(len(scaled)), LEAST_SHARE * hypervolume(scaled)
    while len(kept) > ALWAYS_KEPT:
        x, y = scaled[kept].T
        adds = (x[2:] - x[1:-1]) * (y[:-2] - y[1:-1])
        if adds.min() >= least:
            break
        kept = np.delete(kept, adds.argmin() + 1)
    return kept


def index() -> str:
    """The text of library.csv."""
    rows = [_index_row(name) for name in sorted(catalogue()) if plan_path(name).exists()]
    writer = csv.DictWriter(text := io.StringIO(), list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _index_row(name: str) -> dict[str, object]:
    plan, sizes = json.loads(plan_path(name).read_text("utf-8")), catalogue()[name]
    value, bound, run, proof = plan["objective"], plan["lower_bound"], plan.get("run"), plan.get("bound_run")
    drawn = solved = bounded = ""
    if scenario := re.fullmatch(r"scenario-(\d+)", name):
        drawn = f"mrsrp-evo generate --scenario {int(scenario[1])} --seed 1"
    elif shape := re.fullmatch(r"(\w+)-n(\d+)-v(\d+)-s(\d+)", name):
        drawn = "mrsrp-evo generate --kind {} --points {} --vehicles {} --seed {}".format(*shape.groups())
    if run:
        budget = " ".join(f"--{key} {limit:g}" for key, limit in run["budget"].items())
        solved = f"mrsrp-evo solve {name} {budget} --seed {run['seed']} --out plan.json"
    if proof:
        bounded = f"mrsrp-evo bound {name} --plan plan.json --seconds {proof['seconds']:g} --seed {proof['seed']}"
    return {
        "instance": name,
        "points": sizes["points"],
        "vehicles": sizes["vehicles"],
        "objective": f"{value:.4f}",
        "lower_bound": f"{int(bound * 1e4) / 1e4:.4f}",
        "gap_percent": f"{100 * (1 - bound / value):z.3f}",
        "instance_command": drawn and f"{drawn} --out {name}.json",
        "plan_command": solved or f"python benchmarks/references.py {name} --hours 1",
        "bound_command": bounded,
    }
