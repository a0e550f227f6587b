"""A good plan to start from."""

import numpy as np

from mrsrp_evo._base.compiling import Ints
from mrsrp_evo.heuristics._constructive import scheduling_tour
from mrsrp_evo.model import Instance
from mrsrp_evo.operators._search import anneal_tour

STEPS_PER_POINT = 50_000
MAX_STEPS = 5_000_000  # under a second, during which nothing can stop it
STEPS_PER_SECOND_LEFT = 500_000


def good_tour(instance: Instance, rng: np.random.Generator, seconds_left: float) -> Ints:
    """The scheduling heuristic's plan after a short annealing. It may be infeasible."""
    steps = min(STEPS_PER_POINT * instance.n_points, MAX_STEPS, STEPS_PER_SECOND_LEFT * seconds_left)
    return anneal_tour(instance, scheduling_tour(instance, rng), rng, 1 + int(steps))
