"""A first plan under the ceilings, found by minimising the objective that is over its own.

A price on a ceiling that is far off competes with the prices on the other limits, and may never reach it.
"""

import numpy as np

from mrsrp_evo._base.compiling import Ints
from mrsrp_evo.algorithms._memetic.effort import Effort, spawn
from mrsrp_evo.algorithms._memetic.settings import SharedSettings
from mrsrp_evo.algorithms._memetic.tasks import Worker
from mrsrp_evo.runs._run import Run
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._parts import Parts


def meet_ceilings(run: Run, settings: SharedSettings, parts: Parts) -> None:
    """Work on the run's best plan until it is feasible, or a share of the budget is gone."""
    assert run.best is not None
    objectives, effort, paid = run.objectives, Effort(run, 1), 0
    if not objectives.ceilings or not run.best.violation:
        return
    over = objectives.score(run.instance, run.best.tour[None]).excess[0, -len(objectives.ceilings) :]
    k = list(objectives.ceilings)[int(np.argmax(over > 0))]
    if objectives.every[k].term is None:
        return

    def done() -> bool:
        return run.finished or (run.best is not None and not run.best.violation)

    def report(tour: Ints, used: int) -> None:
        nonlocal paid
        effort.charge(tour, used - paid)
        paid = used

    worker, left, n = (
        Worker(run, parts, settings, objectives.towards(k), done),
        effort.steps_left(),
        run.instance.n_points,
    )
    worker.searcher.calibrate(run.best.tour)
    steps = 1 + int(tuning.PER_GENERATION * n if left == np.inf else min(left * tuning.TO_CEILINGS, tuning.MOST * n))
    # An easy ceiling is met by a short run, so only a hard one costs the long one.
    for length in (steps // tuning.QUICK_PARTS + 1, steps):
        if not done():
            paid = 0
            outcome = worker.newcomer(
                run.best.tour,
                length,
                worker.warm,
                worker.learned,
                spawn(run),
                effort.timer(length),
                report,
            )
            report(outcome.tour, outcome.steps)
