"""Cutting a giant tour into one stretch per vehicle, by dynamic programming."""

from typing import Any, NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints, inlined, inner, kernel
from mrsrp_evo.model import Arrays, Instance
from mrsrp_evo.model._evaluation import TOLERANCE, excess_over
from mrsrp_evo.model._fleet import work_with
from mrsrp_evo.model._tours import append_stops, open_route
from mrsrp_evo.model._walk import depart, processing_time, visit


class SplitTable(NamedTuple):
    """Entry [v, i] is the best way for the first v vehicles to serve the first i points."""

    excess: Floats
    cost: Floats
    cut: Ints
    stretch: Floats  # (profiles, length): cost of a stretch whose first stop is reached at time 0
    weight: Floats  # (length,)
    load: Floats  # (length, resources)
    fastest: Floats  # (points,): processing times under the largest team


def split(instance: Instance, orders: Ints) -> Ints:
    """For each order, the cuts with the least excess over vehicle capacities, then the least Z."""
    arrays, n, m = instance._arrays, instance.n_points, instance.n_vehicles
    # Even cuts give a plan to beat, which rules out most long stretches.
    tours = np.insert(orders, np.arange(1, m) * n // m, n + np.arange(m - 1), axis=1)
    tours = np.ascontiguousarray(tours)
    even = instance.evaluate(tours)
    over_capacity = even.excess[:, 0, : arrays.demand.shape[1]].sum(axis=1)
    limits = np.column_stack([over_capacity, even.objectives[:, 0]]) * (1 + TOLERANCE) + TOLERANCE
    fastest = work_with(arrays, arrays.demand[:, : arrays.processing.shape[1]].max(axis=0))
    grid = (m + 1, n + 1)
    stretches = (
        np.empty((len(arrays.travel), n + 1)),
        np.zeros(n + 1),
        np.zeros((n + 1, arrays.demand.shape[1])),
    )
    table = SplitTable(np.empty(grid), np.empty(grid), np.empty(grid, np.int64), *stretches, fastest)
    _split_rows(arrays, orders, limits, arrays.capacity.max(axis=0), table, tours)
    return tours


@inner
def _price_stretches(arrays: Arrays, stops: Ints, limits: Floats, roomiest: Floats, table: SplitTable) -> int:
    """Price the stretches that start at `stops[0]`, and return the longest that can be of use."""
    teams = arrays.processing.shape[1]
    longest, least_clock, least_cost = 0, 0.0, 0.0
    for point in stops:
        least_excess = 0.0
        for r in range(len(roomiest)):
            old, needed = table.load[longest, r], arrays.demand[point, r]
            table.load[longest + 1, r] = max(old, needed) if r < teams else old + needed
            least_excess += excess_over(table.load[longest + 1, r], roomiest[r])
        hop = np.inf if longest else 0.0
        for profile in range(len(table.stretch) if longest else 0):
            hop = min(hop, arrays.travel[profile, stops[longest - 1], point])
        least_clock += hop + table.fastest[point]
        least_cost += arrays.severity[point] * least_clock
        if least_excess > limits[0] or (limits[0] <= TOLERANCE and least_cost > limits[1]):
            break
        table.weight[longest + 1] = table.weight[longest] + arrays.severity[point]
        longest += 1
    for profile in range(len(table.stretch) if longest else 0):
        walk = at_first = depart(arrays, 0, stops[0], -arrays.travel[profile, stops[0], stops[0]])
        for length in range(1, longest + 1):
            timed = length - 1
            for t in range(teams):
                if table.load[length, t] > table.load[length - 1, t]:
                    timed, walk = 0, at_first
            for point in stops[timed:length]:
                work = processing_time(arrays, point, table.load[length])
                walk = visit(arrays, profile, walk, point, work, arrays.severity[point], np.inf)
            table.stretch[profile, length] = walk.weighted
    return longest


@inlined
def clear_cuts(table: Any, n: int, m: int) -> None:
    for v in range(m + 1):
        for end in range(n + 1):
            table.excess[v, end] = table.cost[v, end] = np.inf
    table.excess[0, 0] = table.cost[0, 0] = 0.0


@inlined
def relax(table: Any, v: int, start: int, end: int, excess: float, cost: float) -> None:
    held = table.excess[v, end]
    if excess < held - TOLERANCE or (excess <= held + TOLERANCE and cost < table.cost[v, end]):
        table.excess[v, end], table.cost[v, end], table.cut[v, end] = excess, cost, start


@inner
def _fill(arrays: Arrays, order: Ints, limits: Floats, roomiest: Floats, table: SplitTable) -> None:
    n, m = len(order), len(arrays.centre)
    clear_cuts(table, n, m)
    for start in range(n + 1):
        longest = _price_stretches(arrays, order[start:], limits, roomiest, table)
        for v in range(m):
            excess, cost, profile = table.excess[v, start], table.cost[v, start], arrays.profile[v]
            if excess > limits[0] or (limits[0] <= TOLERANCE and cost > limits[1]):
                continue
            relax(table, v + 1, start, start, excess, cost)
            if not longest:
                continue
            arrival = arrays.release[v] + arrays.travel[profile, n + arrays.centre[v], order[start]]
            fits = True
            for r in range(len(roomiest)):
                fits &= table.load[longest, r] <= arrays.capacity[v, r]
            for length in range(1, longest + 1):
                over = excess
                for r in range(0 if fits else len(roomiest)):
                    over += excess_over(table.load[length, r], arrays.capacity[v, r])
                if over > limits[0]:
                    break
                total = cost + table.stretch[profile, length] + table.weight[length] * arrival
                relax(table, v + 1, start, start + length, over, total)


@kernel
def _split_rows(arrays: Arrays, orders: Ints, limits: Floats, roomiest: Floats, table: SplitTable, tours: Ints) -> None:
    n, m = orders.shape[1], len(arrays.centre)
    for row in range(len(orders)):
        _fill(arrays, orders[row], limits[row], roomiest, table)
        if table.cost[m, n] == np.inf:  # rounding ruled out even the even cuts, which `tours` still holds
            continue
        end = n
        for v in range(m - 1, -1, -1):
            start = table.cut[v + 1, end]
            append_stops(tours[row], open_route(tours[row], max(0, start + v - 1), v, n), orders[row, start:end])
            end = start
