"""The cuts of `_split.py` for the richer model, where each vehicle walks each stretch from its own start.

On its way a vehicle passes over a point that has a fallback, if the point does not fit or its fallback comes sooner.
Nor does it fit if it takes supplies that the later points without a fallback need.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrsrp_evo._base.compiling import Floats, Ints, inlined, inner, kernel
from mrsrp_evo.encodings._split import clear_cuts, relax
from mrsrp_evo.model import Instance
from mrsrp_evo.model._evaluation import TOLERANCE, excess_over
from mrsrp_evo.model._tours import open_route
from mrsrp_evo.model._walk import depart, processing_time, visit


class CutTable(NamedTuple):
    """Entry [v, i] is the best way for the first v vehicles to deal with the first i points."""

    excess: Floats
    cost: Floats
    cut: Ints
    taken: Floats  # (.., resources): the load of the last of those vehicles
    stock: Floats  # (centres + 1, resources): as far as the cuts heed it; last, that of all centres with a vehicle
    drawn: Floats  # (centres + 1, resources): what the vehicles before the present one have taken of it
    # For the present vehicle, by the place in the order at which its stretch ends:
    over: Floats
    weighted: Floats
    load: Floats  # (.., resources)
    served: NDArray[np.bool_]  # (points,), by place
    # For the points from each place on:
    least: Floats  # a lower bound on their cost
    needs: Floats  # (.., resources): their largest team, and the supplies of those that must be served
    ends: Ints  # (vehicles + 1,): the chosen cuts


def rich_split(instance: Instance, orders: Ints) -> Ints:
    """For each order, the cuts with the least excess over vehicle capacities, then the least Z.

    With fallbacks the excess over stock counts too. Where stock is short the cuts may then not be the best, since an
    entry keeps only one way.
    """
    arrays, n, m = instance._arrays, instance.n_points, instance.n_vehicles
    grid, resources = (m + 1, n + 1), arrays.demand.shape[1]
    stock = np.vstack([arrays.stock, arrays.stock[np.unique(arrays.centre)].sum(axis=0)])
    table = CutTable(
        excess=np.empty(grid),
        cost=np.empty(grid),
        cut=np.empty(grid, np.int64),
        taken=np.empty((*grid, resources)),
        stock=stock if "fallback" in instance._extensions else np.full_like(stock, np.inf),
        drawn=np.empty_like(stock),
        over=np.empty(n + 1),
        weighted=np.empty(n + 1),
        load=np.empty((n + 1, resources)),
        served=np.empty(n, np.bool_),
        least=np.zeros(n + 1),
        needs=np.zeros((n + 1, resources)),
        ends=np.empty(m + 1, np.int64),
    )
    tours = np.empty((len(orders), instance.tour_length), np.int64)
    _cut_rows(arrays, orders, table, tours)
    return tours


@inlined
def _look_ahead(arrays: Any, order: Ints, table: CutTable) -> None:
    for at in range(len(order) - 1, -1, -1):
        point = order[at]
        soonest = min(arrays.earliest[point], arrays.fallback[point])
        table.least[at] = table.least[at + 1] + arrays.severity[point] * soonest
        for r in range(table.needs.shape[1]):
            later, own = table.needs[at + 1, r], arrays.demand[point, r]
            is_team, required = r < arrays.processing.shape[1], arrays.fallback[point] == np.inf
            table.needs[at, r] = max(later, own) if is_team else later + own * required


@inlined
def _draw_stock(arrays: Any, table: CutTable, v: int, start: int) -> None:
    """Fill `table.drawn` for the way of entry [v, start]."""
    for r in range(table.load.shape[1]):
        table.drawn[arrays.centre[v], r] = table.drawn[-1, r] = 0.0
    for before in range(v, 0, -1):
        for r in range(table.load.shape[1]):
            table.drawn[-1, r] += table.taken[before, start, r]
            if arrays.centre[before - 1] == arrays.centre[v]:
                table.drawn[arrays.centre[v], r] += table.taken[before, start, r]
        start = table.cut[before, start]


@inner
def _drive(arrays: Any, order: Ints, table: CutTable, v: int, start: int, end: int, room: float, budget: float) -> int:
    """Price the vehicle's stretches from `start` up to `end`, and return the last end that can be of use.

    Those beyond it exceed the limits by more than `room`, or cost more than `budget` with the points that follow.
    """
    teams, profile, centre, load = arrays.processing.shape[1], arrays.profile[v], arrays.centre[v], table.load
    walk = departure = depart(arrays, v, len(order) + centre, arrays.release[v])
    table.over[start] = table.weighted[start] = left = 0.0
    for r in range(load.shape[1]):
        load[start, r] = 0.0
    _draw_stock(arrays, table, v, start)
    for at in range(start, end):
        point, over, grows = order[at], 0.0, False
        fits = walk.completion <= arrays.fallback[point]  # which spares the loop for most of a long stretch
        for r in range(load.shape[1] if fits else 0):
            old, needed = load[at, r], arrays.demand[point, r]
            new = load[at + 1, r] = max(old, needed, arrays.team[v, r]) if r < teams else old + needed
            drawn, stock = table.drawn[centre, r], table.stock[centre, r]
            excess = excess_over(drawn + new, stock) - excess_over(drawn, stock)
            excess += excess_over(new, arrays.capacity[v, r])
            over += excess
            if new > old:
                promised = 0.0 if r < teams else table.drawn[-1, r] + new + table.needs[at + 1, r]
                fits &= excess + excess_over(promised, table.stock[-1, r]) == 0
                grows |= r < teams
        there, serves = walk, fits or arrays.fallback[point] == np.inf
        if serves:
            work = processing_time(arrays, point, load[at + 1])
            there = visit(arrays, profile, walk, point, work, arrays.severity[point], np.inf)
            serves = there.completion <= arrays.fallback[point]
        table.served[at] = serves
        if not serves:
            over, left = table.over[at], left + arrays.severity[point] * arrays.fallback[point]
            for r in range(load.shape[1]):
                load[at + 1, r] = load[at, r]
        elif grows and walk.stops:
            walk = departure
            for k in range(start, at + 1):
                if table.served[k]:
                    work = processing_time(arrays, order[k], load[at + 1])
                    walk = visit(arrays, profile, walk, order[k], work, arrays.severity[order[k]], np.inf)
        else:
            walk = there
        table.over[at + 1], table.weighted[at + 1] = over, walk.weighted + left
        # While the team may grow, the stops so far may yet cost less.
        too_dear = walk.weighted + left + table.least[at + 1] > budget
        for t in range(teams if too_dear else 0):
            too_dear &= load[at + 1, t] >= table.needs[at + 1, t]
        if too_dear or over > room:
            return at
    return end


@inlined
def _keep_load(table: CutTable, v: int, end: int) -> None:
    for r in range(table.load.shape[1]):
        table.taken[v + 1, end, r] = table.load[end, r]


@inner
def _write(arrays: Any, order: Ints, table: CutTable, tour: Ints) -> tuple[float, float]:
    """Write the tour of the cuts `table.ends`, and return its excess and cost."""
    n, m, excess, cost = len(order), len(arrays.centre), 0.0, 0.0
    head, tail = 0, len(tour)
    for v in range(m):
        start, end = table.ends[v], table.ends[v + 1]
        _drive(arrays, order, table, v, start, end, np.inf, np.inf)
        _keep_load(table, v, end)
        table.cut[v + 1, end], head = start, open_route(tour, head, v, n)
        excess, cost = excess + table.over[end], cost + table.weighted[end]
        for at in range(start, end):
            tail -= not table.served[at]
            tour[head if table.served[at] else tail] = order[at]
            head += table.served[at]
    if head < tail:
        open_route(tour, head, m, n)
    return excess, cost


@inner
def _fill_cuts(arrays: Any, order: Ints, table: CutTable, most_excess: float, most_cost: float) -> None:
    n, m = len(order), len(arrays.centre)
    clear_cuts(table, n, m)
    for v in range(m):
        for start in range(n + 1):
            excess, cost = table.excess[v, start], table.cost[v, start]
            if excess > most_excess or cost + table.least[start] > most_cost:
                continue
            last = _drive(arrays, order, table, v, start, n, most_excess - excess, most_cost - cost)
            for end in range(start, last + 1):
                relax(table, v + 1, start, end, excess + table.over[end], cost + table.weighted[end])
                if table.cut[v + 1, end] == start:
                    _keep_load(table, v, end)


@kernel
def _cut_rows(arrays: Any, orders: Ints, table: CutTable, tours: Ints) -> None:
    n, m = orders.shape[1], len(arrays.centre)
    for row in range(len(orders)):
        _look_ahead(arrays, orders[row], table)
        # Even cuts give a plan to beat, which rules out most long stretches.
        for v in range(m + 1):
            table.ends[v] = v * n // m
        excess, cost = _write(arrays, orders[row], table, tours[row])
        most_cost = np.inf if excess else cost * (1 + TOLERANCE) + TOLERANCE
        _fill_cuts(arrays, orders[row], table, excess * (1 + TOLERANCE) + TOLERANCE, most_cost)
        if table.cost[m, n] < np.inf:  # or else the even cuts stay
            for v in range(m - 1, -1, -1):
                table.ends[v] = table.cut[v + 1, table.ends[v + 1]]
            _write(arrays, orders[row], table, tours[row])
