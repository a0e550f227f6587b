"""Compiled local search and repair."""

import zlib
from collections.abc import Callable

import numpy as np

from mrsrp_evo._base.compiling import Ints
from mrsrp_evo.model import Instance
from mrsrp_evo.operators._search._searcher import Searcher


def generator_for(tour: Ints) -> np.random.Generator:
    """A generator that depends only on the tour, for repairs that must be the same under every seed."""
    return np.random.default_rng(zlib.crc32(tour.astype("<i8").tobytes()))


def repair_tours(
    instance: Instance,
    tours: Ints,
    rng: np.random.Generator | None = None,
    effort: float = 1.0,
    stop: Callable[[], bool] | None = None,
) -> Ints:
    """Each tour made feasible, or as nearly so as a short search gets. Feasible ones are left as they are."""
    repaired = np.array(tours, np.int64)
    broken = np.flatnonzero(instance.evaluate(repaired).violation)
    if len(broken):
        searcher, steps = Searcher(instance), int(effort * (2_000_000 + 4_000 * instance.n_points))
        for row in broken:
            searcher.calibrate(repaired[row])
            searcher.repair(rng or generator_for(repaired[row]), steps, stop)
            repaired[row] = searcher.best
    return repaired
