"""The paper's constructive rules, and variations on them that spread plans along a front."""

from typing import Any

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.encodings._dispatch import dispatch
from mrsrp_evo.model import Instance, Plan
from mrsrp_evo.model._tours import tour_by_rank


def priority_order(instance: Instance, balance: float = 0.5) -> Ints:
    """Points by falling severity (`balance` 0), by rising mean processing time (1), or in between.

    0.5 is the Scheduling rule's ratio of the two.
    """
    arrays = instance._arrays
    work = arrays.processing.sum(axis=1) / max(1, arrays.processing.shape[1])
    with np.errstate(all="ignore"):
        key = work ** (2 * balance) / arrays.severity ** (2 - 2 * balance)
    # An overflow and 0 / 0 sort last, as a point of next to no severity should. Ties go to the more severe.
    return np.lexsort((-arrays.severity, key))


def greedy_draft(instance: Instance) -> Ints:
    """The Greedy rule's tour, before any repair."""
    return dispatch(instance._arrays, priority_order(instance, 0)[None], by_arrival=True)[0]


def scheduling_draft(instance: Instance, balance: float = 0.5) -> Ints:
    """The Scheduling rule's tour, before any repair."""
    return dispatch(instance._arrays, priority_order(instance, balance)[None])[0]


def opening_draft(instance: Instance) -> Ints:
    """The Scheduling rule's tour with the points by rising `earliest`, so that the vehicles wait little."""
    order, earliest = priority_order(instance), np.array([point.earliest for point in instance.points])
    return dispatch(instance._arrays, order[np.argsort(earliest[order], kind="stable")][None])[0]


def covering_draft(instance: Instance) -> Ints:
    """The Scheduling rule's tour if it served, however late, every point that the limits and open roads allow."""
    arrays: Any = instance._arrays
    never = np.where(arrays.fallback < np.inf, np.nextafter(instance._closed_time, 0), np.inf)
    never.flags.writeable = False
    return dispatch(arrays._replace(fallback=never), priority_order(instance)[None])[0]


def monte_carlo_drafts(instance: Instance, count: int, spread: float, rng: np.random.Generator) -> Ints:
    orders = np.tile(priority_order(instance), (count, 1))
    return dispatch(instance._arrays, orders, spread=spread, draws=rng.random(orders.shape))


def team_drafts(instance: Instance) -> Ints:
    """Tours that share out the points with the largest teams among the vehicles, or concentrate them.

    Shared out, every route is sped up by a large team. Concentrated, most routes need only a small one.
    They serve the points that the Scheduling rule serves.
    """
    arrays, n, m = instance._arrays, instance.n_points, instance.n_vehicles
    teams = arrays.demand[:, : arrays.processing.shape[1]]
    sizes: Floats = teams / np.maximum(teams.max(axis=0), 1e-300)
    by_size = np.argsort(-sizes.sum(axis=1), kind="stable")
    if instance._n_routes > m:
        by_size = by_size[~np.isin(by_size, Plan.from_tour(instance, scheduling_draft(instance)).unserved)]
    reach = np.minimum(arrays.capacity, arrays.stock[arrays.centre])[:, : teams.shape[1]]
    by_reach = np.argsort(-np.minimum(reach, teams.max(axis=0)).sum(axis=1), kind="stable")
    urgency = np.argsort(priority_order(instance))
    tours, turn = [], np.arange(len(by_size))
    for rank in (turn % m, turn * m // max(1, len(turn))):
        vehicle = np.full(n, m)
        vehicle[by_size] = by_reach[rank]
        tours.append(tour_by_rank(vehicle, urgency, instance._n_routes))
    return np.array(tours)
