"""The paper's constructive rules, and variations on them that spread plans along a front."""

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.encodings._dispatch import dispatch
from mrsrp_evo.model import Instance
from mrsrp_evo.model._tours import serving_all, tour_by_rank


def priority_order(instance: Instance, balance: float = 0.5) -> Ints:
    """Points by falling severity (`balance` 0), by rising mean processing time (1), or in between.

    0.5 is the Scheduling rule's ratio of the two.
    """
    arrays = instance._arrays
    work = arrays.processing.sum(axis=1) / max(1, arrays.processing.shape[1])
    with np.errstate(divide="ignore", invalid="ignore"):
        key = work ** (2 * balance) / arrays.severity ** (2 - 2 * balance)
    # 0 / 0 is NaN, which sorts last, as a point of no severity should. Ties go to the more severe.
    return np.lexsort((-arrays.severity, key))


def greedy_draft(instance: Instance) -> Ints:
    """The Greedy rule's tour, before any repair."""
    return dispatch(instance._arrays, priority_order(instance, 0)[None], by_arrival=True)[0]


def scheduling_draft(instance: Instance, balance: float = 0.5) -> Ints:
    """The Scheduling rule's tour, before any repair."""
    return dispatch(instance._arrays, priority_order(instance, balance)[None])[0]


def monte_carlo_drafts(instance: Instance, count: int, spread: float, rng: np.random.Generator) -> Ints:
    orders = np.tile(priority_order(instance), (count, 1))
    return dispatch(instance._arrays, orders, spread=spread, draws=rng.random(orders.shape))


def team_drafts(instance: Instance) -> Ints:
    """Tours that share out the points with the largest teams among the vehicles, or concentrate them.

    Shared out, every route is sped up by a large team. Concentrated, most routes need only a small one.
    """
    arrays, n, m = instance._arrays, instance.n_points, instance.n_vehicles
    teams = arrays.demand[:, : arrays.processing.shape[1]]
    sizes: Floats = teams / np.maximum(teams.max(axis=0), 1e-300)
    by_size = np.argsort(-sizes.sum(axis=1), kind="stable")
    reach = np.minimum(arrays.capacity, arrays.stock[arrays.centre])[:, : teams.shape[1]]
    by_reach = np.argsort(-np.minimum(reach, teams.max(axis=0)).sum(axis=1), kind="stable")
    urgency = np.argsort(priority_order(instance))
    tours = []
    for rank in (np.arange(n) % m, np.arange(n) * m // n):
        vehicle = np.empty(n, int)
        vehicle[by_size] = by_reach[rank]
        tours.append(tour_by_rank(vehicle, urgency, m))
    return serving_all(np.array(tours), instance.tour_length)
