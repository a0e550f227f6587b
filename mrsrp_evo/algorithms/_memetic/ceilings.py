"""A first plan under the ceilings, found by minimising the objective that is over its own.

A penalty on a ceiling that is far off competes with those on the other limits, and may never reach it.
"""

import numpy as np

from mrsrp_evo._base.compiling import Ints
from mrsrp_evo.algorithms._memetic.effort import Effort, spawn
from mrsrp_evo.algorithms._memetic.settings import SharedSettings
from mrsrp_evo.algorithms._memetic.worker import Worker
from mrsrp_evo.runs._run import ActiveRun
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._parts import Parts
from mrsrp_evo.search._searcher import Searcher


def meet_ceilings(run: ActiveRun, settings: SharedSettings, parts: Parts) -> list[Ints]:
    """Work on the run's best plan until it is feasible, or a share of the budget is gone. Returns it, if it did."""
    assert run.best is not None
    objectives, effort, n = run.objectives, Effort(run, 1), run.instance.n_points
    if not objectives.ceilings or not run.best.violation:
        return []
    over = objectives.score(run.instance, run.best.tour[None]).excess[0, -len(objectives.ceilings) :]
    k = list(objectives.ceilings)[int(np.argmax(over > 0))]

    def done() -> bool:
        return run.finished or (run.best is not None and not run.best.violation)

    def report(searcher: Searcher) -> None:
        effort.charge(searcher.best, searcher.take_steps())

    worker, left = Worker(run, parts, settings, objectives.towards(k), done), effort.steps_left()
    worker.searcher.calibrate(run.best.tour)
    steps = 1 + int(tuning.QUICK * n if left == np.inf else min(left * min(tuning.NEWCOMERS_SHARE), tuning.MOST * n))
    # An easy ceiling is met by a short run, so only a hard one costs the long one.
    for length in (steps // tuning.QUICK_PARTS + 1, steps):
        if not done():
            worker.newcomer(run.best.tour, length, worker.warm, spawn(run), effort.timer(length), report)
            report(worker.searcher)
    return [run.best.tour]
