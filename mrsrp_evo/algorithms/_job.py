"""A checked request for a run, and the result made from it."""

import functools
import platform
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from importlib import metadata
from typing import Any

from mrsrp_evo._base.compiling import Ints
from mrsrp_evo._base.errors import InputError, at, warn, whole
from mrsrp_evo._base.files import PathLike
from mrsrp_evo._base.naming import short_name
from mrsrp_evo._base.precompiling import precompile
from mrsrp_evo._version import __version__
from mrsrp_evo.algorithms._catalogue import METHODS, MethodLike, Task, find_method
from mrsrp_evo.algorithms._checkpoint import Checkpoint, reading_state
from mrsrp_evo.algorithms._fresh import fresh_figures, scenario_notes
from mrsrp_evo.algorithms._seeded import borrowed_generators, calls_own_code
from mrsrp_evo.fronts._front import PROOF_KEYS, front_of, with_labelled_plans
from mrsrp_evo.model import Instance, Plan
from mrsrp_evo.model._instance import check_instance
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.model._plan import minimised_entries
from mrsrp_evo.runs._budget import Budget
from mrsrp_evo.runs._meter import BudgetSpent, active_meter, metered, within_method
from mrsrp_evo.runs._method import Method
from mrsrp_evo.runs._result import FrontResult, Result
from mrsrp_evo.runs._run import ActiveRun, Incumbent
from mrsrp_evo.runs._salvage import carrying, cut_short
from mrsrp_evo.runs._settings import plain
from mrsrp_evo.runs._stopping import Stopping

# The share of a budget of evaluations from which the work of seeding is mentioned.
NOTABLE_SEEDING = 0.5
MOST_OBJECTIVES = 10
FEWEST_EVALUATIONS = 1_000
ENDINGS = {
    "target": "The run ended at its target.",
    "stall": "The run ended after a stall.",
    "memory": "The run ended early, because there was not enough memory. This is the best so far.",
}
FALLBACK_ADVICE = (
    "A point that is given a fallback, the time at which other help would finish there, may be left unserved."
)
_version_of = functools.cache(metadata.version)  # looking takes longer than a heuristic's whole run


def versions() -> dict[str, str]:
    libraries = {name: _version_of(name) for name in ("numpy", "numba", "pymoo", "deap")}
    return {"mrsrp-evo": __version__, "python": platform.python_version(), **libraries}


def obstacle_notes(instance: Instance) -> list[str]:
    notes = [f"No plan can be feasible: {reason}." for reason in instance.obstacles()[:10]]
    return [*notes[:-1], f"{notes[-1]} So no plan can serve every point. {FALLBACK_ADVICE}"] if notes else []


def _unserved_notes(run: ActiveRun, best: Ints) -> list[str]:
    """A run that tried neither a repair nor a proof says too little about the instance."""
    tried = run.seeding_steps or run.details.get("status") == "infeasible"
    required = any(point.fallback is None for point in run.instance.points)
    if required and tried and run.instance.evaluate(best).violation[0]:
        return [f"No plan was found that serves every point within the limits. {FALLBACK_ADVICE}"]
    return []


def _method(task: Task, method: MethodLike) -> Method:
    if isinstance(method, str) and any(method in names for names in METHODS.values()):
        return find_method(task, method)
    from mrsrp_evo.algorithms._own.method import own_method

    return own_method(method, METHODS[task])


def _notes(run: ActiveRun) -> tuple[str, ...]:
    """The method's own, and what explains the result."""
    notes, seeding = list(run.notes), run.seeding_steps // run.instance.n_points
    if run.budget.evaluations is not None and seeding > NOTABLE_SEEDING * run.budget.evaluations:
        notes.append(
            f"Making the heuristics' plans took the work of {seeding:,} evaluations, which the budget does not count."
        )
    if run.ended_by:
        notes.append(ENDINGS[run.ended_by])
    if run.best is not None and run.best.violation:
        notes += obstacle_notes(run.instance) or _unserved_notes(run, run.best.tour)
    elif len(run.archive.tours) == 1:
        notes.append("The front is one point: no trade-off was found, as this plan is best on every objective.")
    elif run.archive.thinned:
        notes.append(f"The front was thinned to at most {run.archive.size:,} plans, where it was most crowded.")
    return tuple(notes)


class Job:
    """Building a job checks the whole request and starts nothing."""

    def __init__(
        self,
        task: Task,
        instance: Instance,
        method: MethodLike,
        objectives: Objectives,
        budget: Budget,
        seed: int,
        settings: Mapping[str, Any],
        stopping: Stopping | None = None,
    ) -> None:
        check_instance(instance)
        objectives = objectives.pinned()
        self.instance, self.objectives, self.stopping = instance, objectives, stopping or Stopping()
        self.readings = objectives.readings()
        self.name = short_name(method)
        self.seed = whole("seed", seed)
        count = len(objectives)
        if task == "solve" and count != 1:
            raise InputError(f"solve takes one objective, got {count}; use front for more")
        if task == "front" and not 2 <= count <= MOST_OBJECTIVES:
            raise InputError(f"a front takes two to {MOST_OBJECTIVES} objectives, got {count}")
        self.method = _method(task, method)
        objectives.check(instance)
        with at(f"method {self.name!r}"):
            advice = "try memetic or ga-pymoo"
            if not self.method.any_objective and not objectives.is_papers:
                raise InputError(f"it minimises weighted_completion only, not {objectives.names[0]}; {advice}")
            if not self.method.any_objective and objectives.ceilings:
                raise InputError(f"it cannot keep the ceiling on {next(iter(objectives.limits))}; {advice}")
            # A method without a population is unseeded anyway, so one command line serves all methods.
            if settings.get("seeding") == "none" and "seeding" not in self.method.settings.names():
                settings = {key: value for key, value in settings.items() if key != "seeding"}
            self.settings = self._applied = self.method.settings.parse(settings)
            if self.method.check is not None:
                self.method.check(instance, self.objectives, self.settings)
        self.budget = within_method(budget if budget.limits else self._default_budget(), instance)
        self.run: ActiveRun | None = None
        self._checkpoint: Checkpoint | None = None

    def _default_budget(self) -> Budget:
        """The method's, with fewer evaluations where many scenarios make each slow."""
        budget = self.method.budget(self.instance)
        if budget.evaluations is None or (slowness := self.objectives.slowness(self.instance)) == 1:
            return budget
        return replace(
            budget, evaluations=max(min(budget.evaluations, FEWEST_EVALUATIONS), int(budget.evaluations / slowness))
        )

    def search(self, stop: Callable[[], bool] | None = None, checkpoint: PathLike | None = None) -> None:
        """Run the method. Another thread may watch `run`, and call `so_far`. What it raises carries that result."""
        if checkpoint is not None and not self.method.resumable:
            raise InputError(f"method {self.name!r} keeps no checkpoint; the evolutionary methods do")
        with carrying(self.so_far):
            precompile(*self.method.kernels, rich=bool(self.instance._extensions))
            _ = self.instance._arrays  # working out travel times is loading, not search
            run = ActiveRun(self.instance, seed=self.seed, budget=self.budget, objectives=self.objectives, stop=stop)
            saved = None if checkpoint is None else Checkpoint(checkpoint, run, self.name, self.settings)
            with reading_state(run):
                self._applied = self.settings.completed(run)
            self.run, self._checkpoint, run.stopping, outer = run, saved, self.stopping, active_meter()
            borrows = self.method.draws_globally or calls_own_code(self.objectives, self._applied)
            workers = getattr(self._applied, "workers", 1) if self.method.resumable else 1
            generators = borrowed_generators(run, workers) if borrows else nullcontext()
            try:
                with cut_short(run), generators, run.clock.running(), metered(run), suppress(BudgetSpent):
                    run.check_best()  # that of a checkpoint
                    self.method.search(run, self._applied)
            finally:
                run.clock.stop()
                self.close()
                outer.charge(run.evaluations * self.instance.n_points)  # for a method that calls `solve` itself

    def close(self) -> None:
        """Write the last checkpoint. For a thread that cannot wait until `search` has done so."""
        if self._checkpoint is not None:
            self._checkpoint.close()

    def so_far(self) -> Result | FrontResult | None:
        """The result, however the search has ended; None if it has no plan."""
        if self.run is None or self.run.best is None:
            return None
        make = self.result if len(self.objectives) == 1 else self.front_result
        try:
            return make()
        except InputError:
            if self.run.best.violation or not self.objectives.ceilings:
                raise
        # A user's ceiling fails by now. These plans were within it, so only its values are missing.
        self.objectives = Objectives(self.objectives.given).pinned()
        return make()

    def result(self) -> Result:
        run, best, common, stored = self._outcome()
        plan = self.objectives.plan(self.instance, best.tour)
        name = self.objectives.names[0]
        objective = plan.objectives.get(name, best.values[0].item())
        built_in = [name] * self.objectives.every[0].built_in
        fresh = self._judged_afresh([plan], common, stored)[0]
        plan.metadata = {"minimised": minimised_entries({name: objective}, built_in)} | stored
        plan.metadata |= {"fresh": fresh} if fresh else {}
        return Result(plan=plan, objective=objective, lower_bound=run.lower_bound, **common)

    def front_result(self) -> FrontResult:
        run, best, common, stored = self._outcome()
        values, tours = run.archive.contents
        if not tours:
            values, tours = best.values[None], [best.tour]
        common["details"]["front_history"] = plain(run.thinned_front_history())
        front = front_of(self.objectives, self.instance, tours, values, stored)
        if any(fresh := self._judged_afresh(front.plans, common, stored)):
            front.metadata["fresh"] = fresh
            with_labelled_plans(front)
        return FrontResult(front=front, **common)

    def _judged_afresh(self, plans: Sequence[Plan], common: dict[str, Any], stored: dict[str, Any]) -> list[list[Any]]:
        """The plans' figures on fresh scenarios. What there is to say of them joins the notes of `_outcome`."""
        figures = fresh_figures(self.objectives, plans)
        common["notes"] += tuple(scenario_notes(self.objectives, figures))
        stored["run"]["notes"] = list(common["notes"])
        return figures

    def _outcome(self) -> tuple[ActiveRun, Incumbent, dict[str, Any], dict[str, Any]]:
        """The run, its best, the fields of either result, and the part of them that is stored in files."""
        run = self.run
        assert run is not None
        assert run.best is not None
        summary = {
            "method": self.name,
            "settings": self._applied.to_dict(),
            "seed": self.seed,
            "evaluations": run.evaluations,
            "generations": run.generations,
            "seconds": run.clock.seconds,
            "interrupted": run.interrupted,
        }
        for name in dict(self.objectives.readings().items() - self.readings.items()):
            cause = "a global or an array that it reads changed during the run"
            warn(f"objective {name!r}", f"{cause}, so the result's values may not be those that it gives now")
            run.note(f"The objective {name!r} changed during the run.")
        notes = _notes(run)
        details = plain(run.details | ({"ended_by": run.ended_by} if run.ended_by else {}))
        details["plain_evaluations"] = run.plain_evaluations
        stored = {key: details[key] for key in ("nominal_objective", *PROOF_KEYS) if key in details}
        if run.lower_bound is not None:
            stored["lower_bound"] = run.lower_bound
        request: dict[str, Any] = {"objectives": list(self.objectives.names), "budget": self.budget.limits}
        if self.objectives.ceilings:
            request["at_most"] = self.objectives.limits
        if self.objectives.statistics:
            request["scenarios"] = self.objectives.scenario_digests
        stored["run"] = summary | request | {"notes": list(notes), "versions": versions()}
        return run, run.best, summary | {"history": tuple(run.history), "notes": notes, "details": details}, stored
