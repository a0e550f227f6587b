"""The method `exact` for fronts: a proof that completes the default search's front."""

from contextlib import suppress

import numpy as np

from mrsrp_evo._base.errors import InputError
from mrsrp_evo._base.precompiling import precompile
from mrsrp_evo.algorithms._memetic.front import MEMETIC
from mrsrp_evo.algorithms._seeded import Plans
from mrsrp_evo.exact._goal import check_provable
from mrsrp_evo.exact._reporting import DEFAULT_SECONDS, proof_kernels, record, time_allowed
from mrsrp_evo.exact._start import plain_tour
from mrsrp_evo.heuristics._starts import checked_starts, fitted
from mrsrp_evo.model import Instance
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.runs._budget import Budget
from mrsrp_evo.runs._meter import BudgetSpent, metered
from mrsrp_evo.runs._method import Method
from mrsrp_evo.runs._run import ActiveRun
from mrsrp_evo.runs._settings import Settings
from mrsrp_evo.runs._stopping import Progress, Stopping

# The default search's evaluations: for each point, squared, and at most for each second of the budget and one point.
EVALUATIONS_PER_PAIR, STEPS_PER_SECOND = 800, 1_000_000
# A proof is about the whole front, so none of it may be thinned.
ROOM = 10**7


class ExactFrontSettings(Settings):
    warm_start: bool = True
    plans: Plans = ()

    added = frozenset({"plans"})


def _check(instance: Instance, objectives: Objectives, settings: ExactFrontSettings) -> None:
    if len(objectives) != 2:
        raise InputError(f"it proves fronts of two objectives, not {len(objectives)}; a third can have a ceiling")
    check_provable(objectives, instance)
    checked_starts(instance, settings.plans)


def _search(run: ActiveRun, settings: ExactFrontSettings) -> None:
    seconds, n = time_allowed(run), run.instance.n_points
    run.archive.size = ROOM
    plans = fitted(run.instance, settings.plans, run.objectives)
    for tour in (plain_tour(run), *(plan.tour for plan in plans)):
        record(run, tour)
    run.details["status"] = "feasible" if run.archive.tours else "nothing found"
    with run.clock.paused():
        precompile(*proof_kernels(run))
        from mrsrp_evo.exact._bounding.stretches import Stretches
    stretches = Stretches(run, seconds)
    try:
        if settings.warm_start and not stretches.complete:
            evaluations = min(EVALUATIONS_PER_PAIR * n * n * min(1, n / 15) ** 2, STEPS_PER_SECOND * seconds / n)
            _search_first(run, seconds, int(evaluations) + 10, plans)
        stretches.prove()
    finally:
        stretches.report(quietly=True)
    if run.details["status"] == "feasible":
        run.note("The front is not proven complete.")
    elif run.details["status"] == "infeasible":
        run.note("It is proven that no plan is feasible.")


def _search_first(run: ActiveRun, seconds: float, evaluations: int, plans: Plans) -> None:
    """The default search, whose plans go to `run` as they are found."""

    def pass_on(progress: Progress) -> None:
        values, tours = inner.archive.contents
        if tours:
            run.record_evaluated(np.array(tours), values, np.zeros(len(tours)), 0)
        else:
            run.record(progress.plan.tour, 0)

    def stop() -> bool:
        return run.finished or run.clock.seconds >= seconds

    budget = Budget(evaluations=evaluations)
    inner = ActiveRun(run.instance, seed=run.seed, budget=budget, objectives=run.objectives, stop=stop)
    inner.clock, inner.stopping = run.clock, Stopping(callback=pass_on)
    with metered(inner), suppress(BudgetSpent):
        MEMETIC.search(inner, MEMETIC.settings.parse({"plans": plans}))


EXACT = Method(
    _search,
    ExactFrontSettings,
    lambda _: Budget(seconds=DEFAULT_SECONDS),
    _check,
    any_objective=True,
    kernels=("solve", "front"),
)
