"""The method `exact`, and what it shares with `clustering`."""

from typing import Any

import numpy as np
import pydantic

from mrsrp_evo._base.compiling import Ints
from mrsrp_evo.exact._milp.size import Formulation, chosen_formulation
from mrsrp_evo.exact._milp.solving import OPTIMAL_GAP, Milp, find_solver
from mrsrp_evo.exact._start import good_tour, plain_tour
from mrsrp_evo.model import Instance, Plan
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.runs._budget import Budget
from mrsrp_evo.runs._method import Method
from mrsrp_evo.runs._run import Run
from mrsrp_evo.runs._settings import Settings

DEFAULT_SECONDS = 60.0


class ExactSettings(Settings):
    gap: float = pydantic.Field(0.0, ge=0, lt=1)
    warm_start: bool = True
    solver: Any = "HiGHS"
    formulation: Formulation = "auto"


def time_allowed(run: Run) -> float:
    if run.budget.evaluations or run.budget.generations:
        run.note(f"Only time limits a MILP, not evaluations or generations ({DEFAULT_SECONDS:g} s if unset).")
    return run.budget.seconds or DEFAULT_SECONDS


def record(run: Run, tour: Ints) -> None:
    """Count the plan as an evaluation, unless that would use up the budget and so end the solve."""
    run.record(tour, evaluations=int(run.evaluations + 1 < (run.budget.evaluations or np.inf)))


def report(run: Run, lower_bound: float) -> None:
    """Set the run's bound and status from its best plan and a bound on the whole instance."""
    assert run.best is not None
    if run.best.violation:
        status = "infeasible" if lower_bound == np.inf else "nothing found"
        run.lower_bound = None if lower_bound == np.inf else float(lower_bound)
    elif lower_bound <= run.best.values[0] * (1 + 1e-4) + 1e-9:
        objective = run.best.values[0].item()
        status = "optimal" if lower_bound >= objective * (1 - OPTIMAL_GAP) else "feasible"
        run.lower_bound = min(float(lower_bound), objective)
    else:
        # The solver's tolerances misled it: the plan in hand refutes its claim.
        status, run.lower_bound = "feasible", None
    run.details["status"] = status


def _search(run: Run, settings: ExactSettings) -> None:
    instance, seconds = run.instance, time_allowed(run)
    tour = good_tour(run) if settings.warm_start else plain_tour(run)
    record(run, tour)

    def on_change(milp: Milp) -> None:
        assert run.best is not None
        if milp.plan is not None and (0, milp.plan.objective) < (run.best.violation, run.best.values[0]):
            record(run, milp.plan.tour)
        report(run, milp.lower_bound)

    milp = Milp(instance, run, seconds - run.clock.seconds, on_change)
    on_change(milp)
    start = Plan.from_tour(instance, tour) if settings.warm_start else None
    milp.solve(settings.solver, settings.formulation, settings.gap, start)
    if run.details["status"] == "feasible":
        run.note("The plan is not proven optimal. On all but small instances, bound proves a much smaller gap.")
        if milp.plan is None:
            run.note("The MILP found no plan in time; this one is the scheduling heuristic's.")
    elif run.details["status"] == "infeasible":
        run.note("It is proven that no plan is feasible.")


def _check(instance: Instance, _: Objectives, settings: ExactSettings) -> None:
    chosen_formulation(instance, settings.formulation)
    find_solver(settings.solver)


EXACT = Method(_search, ExactSettings, lambda _: Budget(seconds=DEFAULT_SECONDS), _check)
