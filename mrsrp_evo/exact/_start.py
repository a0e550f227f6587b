"""Plans to start from."""

from mrsrp_evo._base.compiling import Ints
from mrsrp_evo.heuristics._constructive import scheduling_draft
from mrsrp_evo.runs._meter import Meter, metered
from mrsrp_evo.runs._run import ActiveRun
from mrsrp_evo.search._repair import repair_tours
from mrsrp_evo.search._searcher import Searcher

STEPS_PER_POINT = 30_000
MAX_STEPS = 4_000_000
STEPS_PER_SECOND_LEFT = 200_000  # a few percent of the time
HOT, COLD = 1.5, 0.03


def repaired(run: ActiveRun, tour: Ints) -> Ints:
    with metered(Meter()):  # only time limits these methods
        return repair_tours(run.instance, tour[None], run.rng, stop=lambda: run.finished)[0]


def plain_tour(run: ActiveRun) -> Ints:
    """The scheduling heuristic's plan. It may be infeasible."""
    return repaired(run, scheduling_draft(run.instance))


def good_tour(run: ActiveRun) -> Ints:
    """That plan after a short annealing."""
    steps = min(STEPS_PER_POINT * run.instance.n_points, MAX_STEPS, STEPS_PER_SECOND_LEFT * run.seconds_left)
    searcher = Searcher(run.instance, run.objectives)
    searcher.calibrate(plain_tour(run))
    searcher.anneal(run.rng, int(steps), HOT, COLD, stop=lambda: run.finished)
    return searcher.best
