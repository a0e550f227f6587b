"""One stored run, read back and checked against the model."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo._base.errors import InputError, at
from mrsrp_evo._base.text import html_table
from mrsrp_evo.fronts import Front
from mrsrp_evo.fronts._reference import INDICATORS
from mrsrp_evo.io._json import under_ceilings
from mrsrp_evo.model import OBJECTIVES, Instance, Plan
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.model._plan import minimised_entries
from mrsrp_evo.model._timing import Timing
from mrsrp_evo.model._tours import tour_of
from mrsrp_evo.studies._store.folder import read_instance, read_manifest, read_outcome
from mrsrp_evo.studies._store.rules import is_timed, without_rules

_FIRST = ("instance", "algorithm", "seed", "objective", "feasible", "status", "violation", "gap_to_best")
_OF_PLANS = ("gap_to_bound", "best_known", "lower_bound", "nominal_objective")
_OF_FRONTS = ("hypervolume", "igd_plus", "epsilon", "plans")
_OF_POPULATIONS = tuple(f"population_{name}" for name in INDICATORS)
_FIXED = tuple(f"fixed_{name}" for name in (*INDICATORS, *_OF_POPULATIONS))
# These methods keep no plans but those of their front.
_FRONT_IS_POPULATION = ("memetic", "exact")
_EFFORT = ("evaluations", "generations", "seconds", "group", "method")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False, slots=True)
class StoredRun:
    """One run of a study.

    Attributes
    ----------
    instance, group, algorithm
        Names, as in the study. `grid` holds the labels of the settings that a grid chose.
    status
        "feasible", "infeasible" or "failed". A failed run has an `error` and no figures.
    objective, violation
        Of the best plan; for a front, of the plan that is best on the first objective.
    values
        One row a plan and one column an objective.
    history
        One row an improvement: evaluations, seconds, objective, violation.
    gap_to_best, gap_to_bound
        (objective - best) / best and (objective - bound) / objective; None for an infeasible run. For a
        front, `gap_to_best` is the share of hypervolume lost against all the instance's fronts together.
    hypervolume, igd_plus, epsilon
        For a front, on one scale for all runs on the instance; see `mrsrp_evo.fronts.indicators`.
    population
        The feasible values of a front's final population; None if the run was stored without them.
        `population_hypervolume`, `population_igd_plus` and `population_epsilon` score them on that same scale.
    fixed_hypervolume, fixed_igd_plus, fixed_epsilon
        On the scale of the instance's reference, which no other run changes; see `mrsrp_evo.fronts.Reference`.
        `fixed_population_hypervolume` and so on are the same for the population. None for an infeasible run.
    gap_to_reference
        (objective - reference) / reference for one objective, which is negative if the run beat it.
    reference_version
        That of the instance's reference; None if it has none.
    features
        Those of the instance. Each is also an attribute.
    checked
        False if the model could not confirm the stored values, for want of the function of a timing rule.
    """

    instance: str
    group: str
    algorithm: str
    method: str
    grid: Mapping[str, str]
    seed: int
    settings: Mapping[str, Any]
    budget: Mapping[str, float]
    file: Path
    status: Literal["feasible", "infeasible", "failed"]
    error: str | None = None
    objective: float | None = None
    violation: float | None = None
    values: Floats = field(default_factory=lambda: np.empty((0, 0)))
    evaluations: int | None = None
    generations: int | None = None
    seconds: float | None = None
    history: Floats = field(default_factory=lambda: np.empty((0, 4)))
    details: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    versions: Mapping[str, str] = field(default_factory=dict)
    best_known: float | None = None
    lower_bound: float | None = None
    gap_to_best: float | None = None
    gap_to_bound: float | None = None
    hypervolume: float | None = None
    igd_plus: float | None = None
    epsilon: float | None = None
    _objectives: tuple[str, ...] = ()  # the study may since have been run on others
    population: Floats | None = None
    population_hypervolume: float | None = None
    population_igd_plus: float | None = None
    population_epsilon: float | None = None
    fixed_hypervolume: float | None = None
    fixed_igd_plus: float | None = None
    fixed_epsilon: float | None = None
    fixed_population_hypervolume: float | None = None
    fixed_population_igd_plus: float | None = None
    fixed_population_epsilon: float | None = None
    gap_to_reference: float | None = None
    reference_version: int | None = None
    features: Mapping[str, float] = field(default_factory=dict)
    checked: bool = True
    _timing: Timing | None = None

    @property
    def feasible(self) -> bool:
        return self.status == "feasible"

    @property
    def plans(self) -> int:
        """The number of feasible plans; for a front, its size."""
        return len(self.values) if self.feasible else 0

    @property
    def nominal_objective(self) -> float | None:
        """For `greedy`, the value without the speed-up."""
        return self.details.get("nominal_objective")

    @property
    def plain_evaluations(self) -> int | None:
        """Those of `evaluations` that scored a plan, and were not search."""
        return self.details.get("plain_evaluations")

    def __getattr__(self, name: str) -> Any:
        """A feature, or `grid_KEY` as in runs.csv: None where this run's grid does not vary KEY."""
        if name.startswith("grid_"):
            return self.grid.get(name.removeprefix("grid_"))
        if name in self.__dataclass_fields__:  # which an earlier release's pickle lacks
            return {"features": {}, "checked": True}.get(name)
        if name in self.features:
            return self.features[name]
        raise AttributeError(f"'StoredRun' object has no attribute {name!r}")

    def load_plan(self) -> Plan:
        """The run's plan; for a front, the one that is best on the first objective."""
        return self._plans()[0]

    def load_front(self) -> Front:
        """The front of a run with several objectives."""
        return Front(read_manifest(self.file.parents[1])["objectives"], self._plans(), self.values)

    def _plans(self) -> list[Plan]:
        record = read_outcome(self.file, "mrsrp-run")
        with at(self.file):
            if record is None or "error" in record:
                raise InputError(f"the run has no plan: {self.error or 'its file is gone'}")
            instance = read_instance(self.file.parents[1], record["request"]["instance"])
            instance = instance.replace(timing=self._timing) if self._timing else instance
            for rule in instance.timing:
                if rule and not rule.supplied:
                    raise InputError(f"its plans need {rule}; give it as in load_runs(folder, {rule.kind}=my_function)")
            plans = []
            for stored in record["plans"]:
                plans.append(under_ceilings(Plan.from_names(instance, stored["routes"]), stored.get("at_most", [])))
                values = dict(zip(self._objectives, stored["values"], strict=False))
                plans[-1].metadata["minimised"] = minimised_entries(values, record.get("built_in", ()))
            return plans

    def __repr__(self) -> str:
        verdict = self.status if self.feasible else self.status.upper()
        verdict += ", unchecked" * (not self.checked)
        value = "" if self.objective is None else f"{self.objective:.4f}, "
        return f"<StoredRun {self.algorithm!r} on {self.instance!r}, seed {self.seed}: {value}{verdict}>"


class Runs(list[StoredRun]):
    """A list of a study's runs, which a notebook shows as a table."""

    def __init__(self, runs: Iterable[StoredRun] = (), fronts: bool = False) -> None:
        super().__init__(runs)
        self._fronts = fronts

    def columns(self) -> list[str]:
        """Those of `runs.csv`. Later ones come last, so that a program may read the first by position."""
        factors = dict.fromkeys(f"grid_{key}" for run in self for key in run.grid)
        plain = ["plain_evaluations"] * any(run.plain_evaluations is not None for run in self)
        first = [*_FIRST, *(_OF_FRONTS if self._fronts else _OF_PLANS), *_EFFORT, *plain, *factors, "error", "file"]
        fixed = [*(_FIXED if self._fronts else ["gap_to_reference"]), "reference_version"]
        fixed *= any(run.reference_version for run in self)
        checked = ["checked"] * any(run._timing for run in self)
        return [*first, *fixed, *_OF_POPULATIONS * self._fronts, *self._features(), *checked]

    def _features(self) -> list[str]:
        return list(self[0].features) if self else []

    def records(self) -> list[dict[str, Any]]:
        """One dict a run, as `pandas.DataFrame` takes them."""
        columns = self.columns()
        return [{key: getattr(run, key) for key in columns} | {"file": f"runs/{run.file.name}"} for run in self]

    def _repr_html_(self) -> str:
        hidden = ["feasible", "group", "method", "file", *_OF_POPULATIONS, *_FIXED[3:], *self._features()]
        return html_table(self.records(), f"{len(self):,} runs", hidden=hidden)


def grouped(runs: Iterable[StoredRun], by: str) -> dict[str, list[StoredRun]]:
    """The runs by their value of one attribute, in the order in which the values first appear."""
    groups: dict[str, list[StoredRun]] = {}
    for run in runs:
        groups.setdefault(getattr(run, by), []).append(run)
    return groups


def read_run(path: Path, instance: Instance, objectives: list[str]) -> dict[str, Any] | None:
    """The fields of a `StoredRun` that its file decides, and `built_in`; None if it is missing, damaged or wrong."""
    record = read_outcome(path, "mrsrp-run")
    if record is None:
        return None
    try:
        request = record["request"]
        settings = dict(record.get("settings", request["settings"]))
        fields = {"file": path, "settings": settings, "budget": dict(request["budget"])}
        fields["_timing"] = instance.timing if any(instance.timing) else None
        if "error" in record:
            return fields | {"status": "failed", "error": str(record["error"])}
        built_in = record.get("built_in", OBJECTIVES)
        values, violation = _verified(record["plans"], instance, objectives, built_in)
        bound = record.get("lower_bound")
        return fields | {
            "status": "infeasible" if violation else "feasible",
            "objective": values[0, 0].item(),
            "violation": violation,
            "values": values,
            "checked": is_timed(instance),
            "population": _population(record, values[: 0 if violation else None]),
            "built_in": set(objectives) <= set(built_in),
            "_objectives": tuple(objectives),
            "evaluations": int(record["evaluations"]),
            "generations": int(record["generations"]),
            "seconds": float(record["seconds"]),
            "history": np.array(record["history"], float).reshape(-1, 4),
            "details": dict(record["details"]),
            "notes": tuple(record["notes"]),
            "versions": dict(record["versions"]),
            "lower_bound": None if bound is None else float(bound),
        }
    except (LookupError, TypeError, ValueError, AttributeError):
        return None


def _population(record: dict[str, Any], front: Floats) -> Floats | None:
    if front.shape[1] == 1:
        return None
    if record["request"]["method"] in _FRONT_IS_POPULATION:
        return front
    # A method of the user's own may keep anything under this name.
    with suppress(KeyError, TypeError, ValueError):
        values = np.array(record["details"]["final_population"], float)
        if values.shape == (0,) or (values.shape[1:] == front.shape[1:] and np.isfinite(values).all()):
            return values.reshape(-1, front.shape[1])
    return None


def _verified(plans: list[Any], instance: Instance, objectives: list[str], built_in: Any) -> tuple[Floats, float]:
    """The plans' values and worst violation. ValueError if the model disagrees with a stored value.

    Without a timing rule's function the values are taken as stored. The routes and their loads are still checked.
    """
    timed, index = is_timed(instance), {point.name: number for number, point in enumerate(instance.points)}
    instance = instance if timed else without_rules(instance)
    tours = [_tour(plan, instance, index) for plan in plans]
    evaluation = instance.evaluate(tours)
    values = np.array([plan["values"] for plan in plans], float).reshape(len(plans), len(objectives))
    for stored, name in zip(values.T, objectives, strict=True):
        if not timed or (name not in OBJECTIVES and name not in built_in):
            true = stored
        elif name in OBJECTIVES:
            true = evaluation.objectives[:, OBJECTIVES.index(name)]
        else:
            true = Objectives(name).score(instance, np.array(tours)).values[:, 0]
        if not (np.abs(stored - true) <= 1e-9 * np.abs(true)).all():
            raise ValueError(f"the stored {name} is not the model's")
    violation = evaluation.violation
    for row, plan in enumerate(plans):
        if "at_most" in plan:
            ceilings = plan["at_most"] if timed else [ceiling | {"built_in": False} for ceiling in plan["at_most"]]
            violation[row] = under_ceilings(Plan.from_tour(instance, tours[row]), ceilings).violation
    return values, violation.max().item()


def _tour(plan: dict[str, Any], instance: Instance, index: dict[str, int]) -> Ints:
    routes = [[index[name] for name in plan["routes"][vehicle.name]] for vehicle in instance.vehicles]
    # A front has thousands of plans, so a Plan is built only where it has to find the unserved points.
    return Plan(instance, routes).tour if "fallback" in instance._extensions else tour_of(routes, len(index))
