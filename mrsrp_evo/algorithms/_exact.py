"""The method `exact`: branch, cut and price from the default solver's plan, or a MILP."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Literal

import pydantic

from mrsrp_evo._base.errors import InputError
from mrsrp_evo._base.precompiling import precompile
from mrsrp_evo.algorithms._memetic.method import MEMETIC
from mrsrp_evo.algorithms._memetic.settings import MemeticSettings
from mrsrp_evo.algorithms._seeded import Plans
from mrsrp_evo.exact._goal import check_provable, goal_of
from mrsrp_evo.exact._milp.size import Formulation, chosen_formulation, sets_fit
from mrsrp_evo.exact._quick import instant_bound
from mrsrp_evo.exact._reporting import DEFAULT_SECONDS, proof_kernels, record, report, time_allowed
from mrsrp_evo.exact._start import plain_tour
from mrsrp_evo.heuristics._starts import checked_starts, fitted
from mrsrp_evo.model import Instance, Plan
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.runs._budget import Budget
from mrsrp_evo.runs._meter import BudgetSpent, metered
from mrsrp_evo.runs._method import Method
from mrsrp_evo.runs._run import ActiveRun
from mrsrp_evo.runs._settings import Settings
from mrsrp_evo.runs._stopping import Stopping

# The default solver's evaluations: for each point, at most, and at most for each second of the budget and one point.
EVALUATIONS_PER_POINT, MOST_EVALUATIONS, STEPS_PER_SECOND = 4_000, 400_000, 600_000
# If this share of the time brings no proof, the run may end without one, and the solver runs so many times as long.
SECOND_START, SECOND_EFFORT = 0.6, 3


class ExactSettings(Settings):
    gap: float = pydantic.Field(0.0, ge=0, lt=1)
    warm_start: bool = True
    solver: Any = "HiGHS"
    formulation: Formulation | Literal["routes"] = "auto"
    plans: Plans = ()

    added = frozenset({"plans"})

    @property
    def names_solver(self) -> bool:
        return "solver" in self.model_fields_set

    def identity(self, name: Callable[[Any], str] | None = None) -> dict[str, Any]:
        """Naming the default solver is another request than naming none."""
        differs = self.names_solver and (self.solver, self.formulation) == ("HiGHS", "auto")
        return super().identity(name) | ({"formulation": "milp"} if differs else {})


def _formulation(
    instance: Instance, objectives: Objectives, settings: ExactSettings
) -> Literal["arcs", "sets", "routes"]:
    """Raises InputError if a MILP is wanted and would be too large, or cannot have these objectives."""
    if settings.formulation == "routes":
        if settings.names_solver:
            raise InputError("a solver goes with the formulations arcs and sets; routes has its own search")
        return "routes"
    beyond = [name for name in objectives.names if not objectives.is_papers]
    beyond += [f"a ceiling on {name}" for name in objectives.limits]
    if settings.formulation == "auto" and not settings.names_solver and (beyond or not sets_fit(instance)):
        return "routes"
    if beyond:
        milp = "a solver's MILP" if settings.formulation == "auto" else f"the formulation {settings.formulation}"
        raise InputError(f"{milp} minimises weighted_completion alone and cannot take {beyond[0]}; routes can")
    return chosen_formulation(instance, settings.formulation)


def _check(instance: Instance, objectives: Objectives, settings: ExactSettings) -> None:
    check_provable(objectives, instance)
    checked_starts(instance, settings.plans)
    if _formulation(instance, objectives, settings) != "routes":
        from mrsrp_evo.exact._milp.solving import find_solver

        find_solver(settings.solver)


def _search(run: ActiveRun, settings: ExactSettings) -> None:
    seconds, formulation = time_allowed(run), _formulation(run.instance, run.objectives, settings)
    run.details["formulation"] = formulation
    settings = settings.model_copy(update={"plans": fitted(run.instance, settings.plans, run.objectives)})
    for tour in (plain_tour(run), *(plan.tour for plan in settings.plans)):
        record(run, tour)
    report(run, 0.0)
    report(run, instant_bound(run.instance, goal_of(run.objectives, run.instance)))
    if settings.warm_start:
        _anneal(run, seconds, 1, settings.plans)
    if formulation == "routes":
        _branch_and_price(run, settings, seconds)
    else:
        _solve_milp(run, settings, formulation, seconds)
    if run.details["status"] == "feasible":
        run.note("The plan is not proven optimal.")
    elif run.details["status"] == "infeasible":
        run.note("It is proven that no plan is feasible.")


def _inner_run(
    run: ActiveRun, seconds: float, budget: Budget, meanwhile: Callable[[ActiveRun], None] | None = None
) -> ActiveRun:
    """Its plans go to `run` as they are found. Only time limits it, whatever else the budget of `run` holds."""

    def stop() -> bool:
        if meanwhile:
            meanwhile(inner)
        if inner.lower_bound is not None:
            report(run, inner.lower_bound)
        return run.finished or run.clock.seconds >= seconds

    inner = ActiveRun(run.instance, seed=run.seed, budget=budget, objectives=run.objectives, stop=stop)
    inner.clock = run.clock
    inner.stopping = Stopping(callback=lambda progress: _pass_on(run, progress.plan))
    return inner


def _pass_on(run: ActiveRun, plan: Plan) -> None:
    assert run.best is not None
    _, values, _, violation = run.objectives.score(run.instance, plan.tour[None])
    if (violation[0], values[0, 0]) < (run.best.violation, run.best.values[0]):
        record(run, plan.tour)
        report(run, run.lower_bound or 0.0)


def _anneal(run: ActiveRun, seconds: float, effort: int, plans: Plans) -> None:
    n = run.instance.n_points
    evaluations = min(EVALUATIONS_PER_POINT * n * min(1, n / 20), MOST_EVALUATIONS, STEPS_PER_SECOND * seconds / n)
    inner = _inner_run(run, seconds, Budget(evaluations=int(effort * evaluations) + 10))
    with metered(inner), suppress(BudgetSpent):
        MEMETIC.search(inner, MemeticSettings.parse({"plans": plans}))


def _branch_and_price(run: ActiveRun, settings: ExactSettings, seconds: float) -> None:
    with run.clock.paused():
        precompile(*proof_kernels(run))
        from mrsrp_evo.exact._bounding.tighten import tighten
    due = run.clock.seconds + SECOND_START * seconds if settings.warm_start else math.inf

    def anneal_again(proof: ActiveRun) -> None:
        nonlocal due
        if run.clock.seconds > due:
            due = math.inf
            _anneal(run, seconds, SECOND_EFFORT, settings.plans)
            start_from_best(proof)

    def start_from_best(proof: ActiveRun) -> None:
        assert run.best is not None
        proof.record(run.best.tour, evaluations=0)

    inner = _inner_run(run, seconds, Budget(), anneal_again)
    start_from_best(inner)
    try:
        tighten(inner, settings.gap, anneal=False)
    finally:
        report(run, inner.lower_bound or 0.0)


def _solve_milp(run: ActiveRun, settings: ExactSettings, formulation: Formulation, seconds: float) -> None:
    from mrsrp_evo.exact._milp.solving import Milp

    def on_change(milp: Milp) -> None:
        if milp.plan is not None:
            _pass_on(run, milp.plan)
        report(run, milp.lower_bound)

    assert run.best is not None
    start = Plan.from_tour(run.instance, run.best.tour) if settings.warm_start or settings.plans else None
    milp = Milp(run.instance, run, seconds - run.clock.seconds, on_change)
    on_change(milp)
    milp.solve(settings.solver, formulation, settings.gap, start)
    if run.details["status"] == "feasible" and formulation == "arcs":
        run.note("On all but small instances, the formulation routes proves a much smaller gap.")
    if run.details["status"] == "feasible" and milp.plan is None:
        run.note("The MILP found no plan in time; this one is the scheduling heuristic's.")


EXACT = Method(
    _search, ExactSettings, lambda _: Budget(seconds=DEFAULT_SECONDS), _check, any_objective=True, kernels=("solve",)
)
