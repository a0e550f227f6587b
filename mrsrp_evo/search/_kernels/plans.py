"""Loading a plan into the search, keeping the best one met, and writing either as a tour."""

from typing import Any

import numpy as np

from mrsrp_evo._base.compiling import Ints, inlined, inner, kernel
from mrsrp_evo.model._tours import append_stops, open_route, vehicle_opened
from mrsrp_evo.search._kernels.limits import is_feasible, sum_excess, violation
from mrsrp_evo.search._kernels.refreshing import refresh
from mrsrp_evo.search._kernels.state import NOISE, Indices, Records, State, update_terms


@inner
def keep_if_best(s: State, best: Indices) -> None:
    """Copy the plan to `best` if it has less violation than that one, or as little and a lower cost."""
    totals, excess, cost = s.totals[0], violation(s), s.totals[0].cost - s.totals[0].guidance
    if excess > totals.best_violation * (1 + NOISE):
        return
    if excess >= totals.best_violation * (1 - NOISE) and cost >= totals.best_cost:
        return
    totals.best_cost, totals.best_violation = cost, excess
    for v in range(len(s.route)):
        route = s.route[v]
        if route.unsaved:
            route.unsaved, route.best_size = 0, route.size
            for position in range(1, route.size + 1):
                best[v, position] = s.stops[v, position]


@inlined
def may_be_best(s: State) -> bool:
    return s.totals[0].cost - s.totals[0].guidance < s.totals[0].best_cost or s.totals[0].best_violation > 0


@inlined
def accept(s: State, best: Indices, tally: Any, change: float) -> None:
    """Enter a change that was kept."""
    tally.feasible += is_feasible(s)
    if change < -NOISE * abs(s.totals[0].cost):
        tally.improvements += 1
        tally.gain -= change
    if may_be_best(s):
        keep_if_best(s, best)


@inner
def _load_tour(s: State, tour: Ints) -> None:
    n = len(s.demand)
    s.totals[0].cost = s.totals[0].term_cost = 0.0
    for v in range(len(s.route)):
        s.route[v].size, s.route[v].cost = 0, 0.0
    for r in range(s.demand.shape[1]):
        for v in range(len(s.route)):
            s.load[v, r] = 0.0
        sum_excess(s, r)
    for point in range(n):
        s.node[point].removed, s.node[point].route, s.node[point].completion = 1, 0, 0.0
    v = 0
    for gene in tour:
        if gene >= n:
            v = vehicle_opened(gene, n)
        else:
            s.route[v].size += 1
            s.stops[v, s.route[v].size] = gene
    for v in range(len(s.route)):
        refresh(s, v, 1)
    update_terms(s)


@kernel
def load_tour(s: State, tour: Ints, best: Indices) -> None:
    """Start from `tour`, which becomes the best plan. Points that it lacks are marked as removed."""
    _load_tour(s, tour)
    s.totals[0].best_violation = np.inf
    keep_if_best(s, best)


@kernel
def write_tour(stops: Indices, route: Records, use_best: bool, tour: Ints) -> None:
    at = 0
    for v in range(len(route)):
        size = route[v].best_size if use_best else route[v].size
        at = append_stops(tour, open_route(tour, at, v, stops.shape[1] - 1), stops[v, 1 : size + 1])
