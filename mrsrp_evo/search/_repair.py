"""Making tours feasible."""

import zlib
from collections.abc import Callable

import numpy as np

from mrsrp_evo._base.compiling import Ints
from mrsrp_evo.model import Instance
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.runs._meter import active_meter
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._searcher import Searcher


def generator_for(tour: Ints) -> np.random.Generator:
    """A generator that depends only on the tour, for repairs that must be the same under every seed."""
    return np.random.default_rng(zlib.crc32(tour.astype("<i8").tobytes()))


def repair_tours(
    instance: Instance,
    tours: Ints,
    rng: np.random.Generator | None = None,
    effort: float = 1.0,
    stop: Callable[[], bool] | None = None,
    objectives: Objectives | None = None,
) -> Ints:
    """Each tour made feasible, or as nearly so as a short search gets. Feasible ones are left as they are."""
    repaired = np.array(tours, np.int64)
    broken = np.flatnonzero(
        (objectives.score(instance, repaired) if objectives else instance.evaluate(repaired)).violation
    )
    if len(broken):
        searcher, meter = Searcher(instance, objectives), active_meter()
        steps = effort * (tuning.REPAIR_STEPS + tuning.REPAIR_STEPS_PER_POINT * instance.n_points)
        for row in broken:
            searcher.calibrate(repaired[row])
            searcher.repair(rng or generator_for(repaired[row]), int(min(steps, meter.steps_left)), stop)
            repaired[row] = searcher.best
            meter.charge(searcher.take_steps())
    return repaired
