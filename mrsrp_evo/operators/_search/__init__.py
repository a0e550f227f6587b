"""Compiled local search and repair."""

import numpy as np

from mrsrp_evo._base.compiling import Ints
from mrsrp_evo.model import Instance
from mrsrp_evo.operators._search._searcher import Searcher


def repair_tours(instance: Instance, tours: Ints, rng: np.random.Generator) -> Ints:
    """Each tour made feasible, or as nearly so as a short search gets. Feasible ones are left as they are."""
    repaired = np.array(tours, np.int64)
    broken = np.flatnonzero(instance.evaluate(repaired).violation)
    if len(broken):
        searcher = Searcher(instance)
        for row in broken:
            searcher.calibrate(repaired[row])
            searcher.repair(rng, 1_000_000 + 2_000 * instance.n_points)
            repaired[row] = searcher.best
    return repaired


def anneal_tour(instance: Instance, tour: Ints, rng: np.random.Generator, evaluations: int) -> Ints:
    """The best tour of one annealing run of so many steps."""
    searcher = Searcher(instance)
    searcher.calibrate(tour)
    searcher.anneal(rng, int(evaluations), 1.0, 0.02)
    return searcher.best
