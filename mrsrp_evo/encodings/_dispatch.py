"""List scheduling: each point in turn goes to the end of a route (Bodaghi et al. 2020, Algorithms 1, 4, 5)."""

from typing import Any

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints, inlined, inner, kernel
from mrsrp_evo._base.specialising import is_rich
from mrsrp_evo.encodings._growing import (
    Fleet,
    added_excess,
    empty_routes,
    has_limits,
    load_with,
    new_fleet,
    take_on,
    walk_route,
)
from mrsrp_evo.model import Arrays
from mrsrp_evo.model._fleet import fallbacks
from mrsrp_evo.model._tours import append_stops, open_route
from mrsrp_evo.model._walk import RichWalk, processing_time, team_time, visit


def dispatch(
    arrays: Arrays,
    orders: Ints,
    *,
    by_arrival: bool = False,
    spread: float = 0.0,
    draws: Floats | None = None,
) -> Ints:
    """One tour for each order of the points.

    A point goes to the capable vehicle that finishes it first, or with `by_arrival` that arrives first,
    with no speed-up. With `draws` (uniform, one per entry of `orders`) it goes to any of the best
    floor(spread x capable) + 1. With no capable vehicle, it goes where it exceeds the limits least.
    A point that has a fallback goes only to a capable vehicle that finishes it by then, and is otherwise unserved.
    """
    routes = len(arrays.centre) + bool(np.isfinite(fallbacks(arrays)).any())
    tours = np.empty((len(orders), len(arrays.severity) + routes - 1), np.int64)
    draws = np.zeros(orders.shape) if draws is None else draws
    _dispatch_rows(arrays, new_fleet(arrays), orders, draws, by_arrival, float(spread), has_limits(arrays), tours)
    return tours


def recover_order(arrays: Arrays, routes: list[list[int]]) -> Ints:
    """An order from which the Scheduling rule builds these routes, or routes like them. The unserved may follow."""
    stops = np.array([point for route in routes for point in route], np.int64)
    ends = np.cumsum([len(route) for route in routes[: len(arrays.centre)]])
    order = np.empty_like(stops)
    _recover(arrays, new_fleet(arrays), stops, np.r_[0, ends[:-1]], ends, has_limits(arrays), order)
    return order


@inlined
def _next_stop(arrays: Any, fleet: Fleet, v: int, point: int, work: float) -> RichWalk:
    clock = fleet.clock[v]
    closed = int(clock >= arrays.closed_time)
    walk = RichWalk(fleet.place[v], 0.0, clock, clock, 0.0, 0.0, closed, v, fleet.size[v], 0.0, 0.0)
    return visit(arrays, arrays.profile[v], walk, point, work, 0.0, np.inf)


@inlined
def _rank_by_walking(arrays: Any, fleet: Fleet, point: int, by_arrival: bool, limited: bool) -> int:
    """The rest of `_rank_vehicles` for the richer model, once `fleet.ready` holds the processing times."""
    least, capable = 0.0 if arrays.fallback[point] < np.inf else np.inf, 0
    for v in range(len(fleet.clock)):
        fleet.excess[v] = added_excess(arrays, fleet, v, point) if limited else 0.0
        least = min(least, fleet.excess[v])
    for v in range(len(fleet.clock)):
        work = processing_time(arrays, point, arrays.demand[point]) if by_arrival else fleet.ready[v]
        fleet.ready[v] = np.inf
        if fleet.excess[v] <= least:
            walk = _next_stop(arrays, fleet, v, point, work)
            if walk.completion <= arrays.fallback[point]:
                fleet.ready[v] = fleet.clock[v] + walk.leg if by_arrival else walk.completion
                capable += 1
    return capable


@inlined
def _rank_vehicles(arrays: Arrays, fleet: Fleet, point: int, by_arrival: bool, limited: bool) -> int:
    """Fill `fleet.ready`, with inf for the vehicles that are out of the question; count the others."""
    # One flat loop over the vehicles for each step, which is much faster than all steps for each vehicle.
    for v in range(len(fleet.clock)):
        fleet.ready[v] = 0.0
    for t in range(0 if by_arrival else arrays.processing.shape[1]):
        for v in range(len(fleet.clock)):
            size = load_with(arrays, fleet, v, point, t)
            fleet.ready[v] = max(fleet.ready[v], team_time(arrays, point, t, size))
    if is_rich(arrays):
        return _rank_by_walking(arrays, fleet, point, by_arrival, limited)
    for v in range(len(fleet.clock)):
        fleet.ready[v] += fleet.clock[v] + arrays.travel[np.uint32(arrays.profile[v]), np.uint32(fleet.place[v]), point]
    if not limited:
        return len(fleet.clock)
    least, capable = np.inf, 0
    for v in range(len(fleet.clock)):
        fleet.excess[v] = added_excess(arrays, fleet, v, point)
        least = min(least, fleet.excess[v])
    for v in range(len(fleet.clock)):
        if fleet.excess[v] > least:
            fleet.ready[v] = np.inf
        else:
            capable += 1
    return capable


@inlined
def _nth_earliest(ready: Floats, rank: int) -> int:
    """The vehicle of this rank, ties going to the lower index."""
    if rank == 0:
        chosen = 0
        for v in range(len(ready)):
            if ready[v] < ready[chosen]:
                chosen = v
        return chosen
    # Quickselect without moving anything: counting has no branches, so it runs on vector registers.
    low, high = -np.inf, np.inf
    for v in range(len(ready)):
        pivot = ready[v]
        if low < pivot < high:
            earlier = tied = 0
            for k in range(len(ready)):
                earlier += ready[k] < pivot
                tied += ready[k] == pivot
            if rank < earlier:
                high = pivot
            elif rank >= earlier + tied:
                low = pivot
            else:
                for k in range(v, len(ready)):
                    earlier += ready[k] == pivot
                    if earlier > rank:
                        return k
    return 0


@inlined
def _append(arrays: Arrays, fleet: Fleet, v: int, point: int, by_arrival: bool) -> None:
    if by_arrival:
        work = processing_time(arrays, point, arrays.demand[point])
        if is_rich(arrays):
            fleet.ready[v] = _next_stop(arrays, fleet, v, point, work).completion
        else:
            fleet.ready[v] += work
    grows, fleet.clock[v] = take_on(arrays, fleet, v, point), fleet.ready[v]
    if grows and not by_arrival:
        fleet.clock[v] = walk_route(arrays, fleet, v, fleet.load[v]).completion


@inner
def _dispatch_row(
    arrays: Arrays, fleet: Fleet, order: Ints, draws: Floats, by_arrival: bool, spread: float, limited: bool, tour: Ints
) -> None:
    """The unserved points go to the end of `tour`."""
    empty_routes(arrays, fleet)
    left = 0
    for k in range(len(order)):
        capable = _rank_vehicles(arrays, fleet, order[k], by_arrival, limited)
        if is_rich(arrays) and not capable:
            left += 1
            tour[len(tour) - left] = order[k]
            continue
        choices = min(capable, int(spread * capable + 1e-9) + 1)
        _append(arrays, fleet, _nth_earliest(fleet.ready, int(draws[k] * choices)), order[k], by_arrival)


@kernel
def _dispatch_rows(
    arrays: Arrays,
    fleet: Fleet,
    orders: Ints,
    draws: Floats,
    by_arrival: bool,
    spread: float,
    limited: bool,
    tours: Ints,
) -> None:
    n = orders.shape[1]
    for row in range(len(orders)):
        _dispatch_row(arrays, fleet, orders[row], draws[row], by_arrival, spread, limited, tours[row])
        at = 0
        for v in range(len(fleet.clock)):
            at = append_stops(tours[row], open_route(tours[row], at, v, n), fleet.stops[v, : fleet.size[v]])
        if is_rich(arrays) and at < tours.shape[1]:
            open_route(tours[row], at, len(fleet.clock), n)


@kernel
def _recover(arrays: Arrays, fleet: Fleet, stops: Ints, heads: Ints, ends: Ints, limited: bool, order: Ints) -> None:
    """Take next a route's first waiting stop that the rule gives to that route; failing that, the nearest miss.

    The unserved points follow the routes in `stops`. Each is taken as soon as the rule would leave it, or else last.
    """
    empty_routes(arrays, fleet)
    k, served, unplaced = 0, ends[-1], len(stops)
    for _ in range(served):
        if is_rich(arrays):
            for at in range(unplaced - 1, served - 1, -1):
                if not _rank_vehicles(arrays, fleet, stops[at], False, limited):
                    order[k], k, unplaced = stops[at], k + 1, unplaced - 1
                    stops[at] = stops[unplaced]
        chosen, regret, since = -1, np.inf, np.inf
        for v in range(len(heads)):
            if heads[v] == ends[v] or (regret < 0 and fleet.clock[v] >= since):
                continue
            capable = _rank_vehicles(arrays, fleet, stops[heads[v]], False, limited)
            winner = _nth_earliest(fleet.ready, 0)
            miss = np.inf if not capable else -1.0 if winner == v else fleet.ready[v] - fleet.ready[winner]
            if chosen < 0 or miss <= regret:
                chosen, regret, since = v, miss, fleet.clock[v]
        order[k] = stops[heads[chosen]]
        heads[chosen] += 1
        if _rank_vehicles(arrays, fleet, order[k], False, limited):
            _append(arrays, fleet, _nth_earliest(fleet.ready, 0), order[k], False)
        k += 1
    append_stops(order, k, stops[served:unplaced])
