"""A proof for few points, over one pool that holds every set of them. It needs no pricing, whatever the mix."""

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo.exact._bounding.branching import Brancher
from mrsrp_evo.exact._bounding.column_generation import ColumnGeneration
from mrsrp_evo.exact._bounding.disjunctions import Disjunctions
from mrsrp_evo.exact._bounding.pool import FIRST_RADIUS, RoutePool
from mrsrp_evo.exact._pricing.subsets import every_set

MOST_ROUNDS, LEAST_GAIN = 12, 0.1  # the latter as a share of the gap


def search_all_sets(root: ColumnGeneration, teams: Floats) -> None:
    """It returns only if the pool does not fit, or cannot be settled. `root` has duals to start from."""
    bounds, master, best, reached, radius = root.bounds, root.master, None, -np.inf, FIRST_RADIUS
    centre = root.proven
    # A pool is ordered for one mix. So the duals of ceilings on the order are sought over the routes of several pools.
    for _ in range(MOST_ROUNDS):
        mix = master.limits.mix(root.proven)
        routes = every_set(bounds.run.instance, root.groups, teams, bounds.goal.counted, mix, bounds.check_time)
        if routes is None:
            return
        pool = RoutePool(root, (routes, routes.size), np.inf)
        if not master.limits.by_order.any():
            best = pool
            break
        bound, duals, used = pool.relaxed()
        bounds.report(min(bound, bounds.target))
        if bound > reached:
            best, reached, centre = pool, bound, duals
        master.add(used)
        root.proven = master.solve_near(centre, radius, bounds.check_time)
        if master.artificial > 1e-6:
            radius *= 4
        elif master.objective - reached < LEAST_GAIN * (bounds.target - reached):
            break
    assert best is not None
    root.proven, brancher = centre, Brancher(Disjunctions(root.pricer.arrays, root.twins_of), bounds)
    for bound in best.search(root.pricer.root, bounds.lower, brancher):
        bounds.report(bound)
