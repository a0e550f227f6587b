"""The double bridge (Martin, Otto and Felten 1991): a change in a long route's outline that no one move undoes."""

import numpy as np

from mrsrp_evo._base.compiling import Ints
from mrsrp_evo.model._tours import routes_of, tour_of
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._kernels.state import Indices


def double_bridges(tour: Ints, points: int, near: Indices, count: int, rng: np.random.Generator) -> list[Ints]:
    """Up to `count` children. In each, one route is cut at two stops and at a near point of each, and joined anew."""
    routes, children = routes_of(tour, points), []
    v = max(rng.integers(len(routes), size=2), key=lambda v: len(routes[v]))
    route = routes[v]
    position = {point: at for at, point in enumerate(route)}
    for cuts in rng.integers(len(route), size=(count, 2)).tolist() if len(route) > 1 else ():
        partners = [position.get(near[route[at], rng.integers(near.shape[1])], len(route)) for at in cuts]
        a, b, c, d = sorted(cuts + partners)
        parts, turns = (route[a:b], route[b:c], route[c:d]), 1 - 2 * rng.integers(2, size=3)
        middle = [point for k in rng.permutation(3) for point in parts[k][:: turns[k]]]
        if np.not_equal(middle, route[a:d]).sum() > len(route) // tuning.BRIDGED_ONE_IN:
            routes[v] = route[:a] + middle + route[d:]
            children.append(tour_of(routes, points))
    return children
