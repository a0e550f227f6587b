"""A checked request for a run, and the result made from it."""

import platform
from collections.abc import Callable, Mapping, Sequence
from importlib import metadata
from typing import Any

from mrsrp_evo._base.errors import InputError, at, whole
from mrsrp_evo._base.files import PathLike
from mrsrp_evo._version import __version__
from mrsrp_evo.algorithms._catalogue import Task, find_method
from mrsrp_evo.algorithms._checkpoint import Checkpoint
from mrsrp_evo.fronts import Front
from mrsrp_evo.model import Instance, Plan
from mrsrp_evo.model._instance import check_instance
from mrsrp_evo.model._objectives import ObjectiveLike, Objectives
from mrsrp_evo.runs._budget import Budget
from mrsrp_evo.runs._meter import metered
from mrsrp_evo.runs._result import FrontResult, Result
from mrsrp_evo.runs._run import Run
from mrsrp_evo.runs._settings import plain

# The share of a budget of evaluations from which the work of seeding is mentioned.
NOTABLE_SEEDING = 0.5


def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numpy", "numba", "pymoo", "deap")}
    return {"mrsrp-evo": __version__, "python": platform.python_version(), **libraries}


def obstacle_notes(instance: Instance) -> list[str]:
    return [f"No plan can be feasible: {reason}." for reason in instance.obstacles()[:10]]


def _uncounted(run: Run) -> list[str]:
    seeding = run.seeding_steps // run.instance.n_points
    if run.budget.evaluations is None or seeding <= NOTABLE_SEEDING * run.budget.evaluations:
        return []
    return [f"Making the heuristics' plans took the work of {seeding:,} evaluations, which the budget does not count."]


class Job:
    """Building a job checks the whole request and starts nothing."""

    def __init__(
        self,
        task: Task,
        instance: Instance,
        method: str,
        objectives: ObjectiveLike | Sequence[ObjectiveLike],
        budget: Budget,
        seed: int,
        settings: Mapping[str, Any],
    ) -> None:
        check_instance(instance)
        self.instance = instance
        self.name = method
        self.seed = whole("seed", seed)
        self.objectives = Objectives(objectives)
        count = len(self.objectives)
        if task == "solve" and count != 1:
            raise InputError(f"solve takes one objective, got {count}; use front for more")
        if task == "front" and count not in (2, 3):
            raise InputError(f"a front takes two or three objectives, got {count}")
        self.method = find_method(task, method)
        with at(f"method {method!r}"):
            if not self.method.any_objective and self.objectives.names != ("weighted_completion",):
                raise InputError("it minimises weighted_completion only; try memetic or ga-pymoo")
            # A method without a population is unseeded anyway, so one command line serves all methods.
            if settings.get("seeding") == "none" and "seeding" not in self.method.settings.model_fields:
                settings = {key: value for key, value in settings.items() if key != "seeding"}
            self.settings = self.method.settings.parse(settings)
            if self.method.check is not None:
                self.method.check(instance, self.objectives, self.settings)
        self.budget = budget if budget.limits else self.method.budget(instance)
        self.run: Run | None = None

    def search(self, stop: Callable[[], bool] | None = None, checkpoint: PathLike | None = None) -> None:
        """Run the method. Another thread may watch `run`, and ask for a result once it has a plan."""
        if checkpoint is not None and not self.method.resumable:
            raise InputError(f"method {self.name!r} keeps no checkpoint; the evolutionary methods do")
        _ = self.instance.arrays  # working out travel times is loading, not search
        run = Run(self.instance, seed=self.seed, budget=self.budget, objectives=self.objectives, stop=stop)
        saved = None if checkpoint is None else Checkpoint(checkpoint, run, self.name, self.settings)
        self.run = run
        with run.clock.running(), metered(run):
            self.method.search(run, self.settings)
        run.clock.stop()
        if saved is not None:
            saved.flush()

    def result(self) -> Result:
        run, common, stored = self._outcome()
        assert run.best is not None
        plan = Plan.from_tour(self.instance, run.best.tour)
        plan.metadata = stored
        objective = plan.objectives.get(self.objectives.names[0], run.best.values[0].item())
        return Result(plan=plan, objective=objective, lower_bound=run.lower_bound, **common)

    def front_result(self) -> FrontResult:
        run, common, stored = self._outcome()
        assert run.best is not None
        values, tours = run.archive.contents
        plans = [Plan.from_tour(self.instance, tour) for tour in tours or [run.best.tour]]
        front = Front(self.objectives.names, plans, values if tours else [run.best.values], stored)
        return FrontResult(front=front, **common)

    def _outcome(self) -> tuple[Run, dict[str, Any], dict[str, Any]]:
        """The run, the fields of either result, and the part of them that is stored in files."""
        run = self.run
        assert run is not None
        summary = {
            "method": self.name,
            "settings": self.settings.to_dict(),
            "seed": self.seed,
            "evaluations": run.evaluations,
            "generations": run.generations,
            "seconds": run.clock.seconds,
            "interrupted": run.interrupted,
        }
        notes = (*run.notes, *_uncounted(run), *self._explanations(run))
        details = plain(run.details)
        stored = {key: details[key] for key in ("status", "nominal_objective") if key in details}
        if run.lower_bound is not None:
            stored["lower_bound"] = run.lower_bound
        request = {"objectives": list(self.objectives.names), "budget": self.budget.limits}
        stored["run"] = summary | request | {"notes": list(notes), "versions": versions()}
        return run, summary | {"history": tuple(run.history), "notes": notes, "details": details}, stored

    def _explanations(self, run: Run) -> list[str]:
        if run.best is not None and run.best.violation:
            return obstacle_notes(self.instance)
        if len(run.archive.tours) == 1:
            return ["The front is one point: no trade-off was found, as this plan is best on every objective."]
        if run.archive.thinned:
            return [f"The front was thinned to at most {run.archive.size:,} plans, where it was most crowded."]
        return []
