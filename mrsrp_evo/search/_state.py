"""One plan under local search, with the running sums that price a change in constant time.

Node i < n is point i; node n + v is the start of vehicle v, at position 0 of its route.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrsrp_evo._base.compiling import Floats, Ints, inlined, inner, kernel
from mrsrp_evo.model import Arrays
from mrsrp_evo.model._evaluation import excess_over, processing_time

Records = NDArray[Any]
Indices = NDArray[np.uint32]


def _fields(indices: str, numbers: str) -> np.dtype[np.void]:
    # Unsigned indices spare each array access numba's test for a negative index.
    fields = [(name, "u4") for name in indices.split()] + [(name, "f8") for name in numbers.split()]
    return np.dtype(fields, align=True)


# `sum_*` run from the start of the route. `back_*` are the same sums for travelling the route backwards.
NODE = _fields(
    "route position place removed", "weight work completion sum_weight sum_cost sum_work back_time back_cost"
)
ROUTE = _fields("size profile centre unsaved backed_up backup_size best_size scanned", "release cost")
# The objective is the sum of weight x completion, plus work_weight x processing time, plus late_weight x
# the time by which each route ends after `deadline`, which stands in for the makespan.
TOTALS = _fields("stocked", "cost best_cost best_violation work_weight late_weight deadline")

# Running totals gather rounding noise, relative to their size; the model has the last word on feasibility.
NOISE = 1e-10
# A total that has lost a term this many times its own size has lost digits too, and is summed again.
CANCELLATION = 1e3


class State(NamedTuple):
    travel: Floats
    demand: Floats
    processing: Floats
    reduction: Floats
    capacity: Floats
    stock: Floats
    node: Records
    route: Records
    totals: Records
    stops: Indices  # (vehicles, n + 1)
    head: Floats  # (nodes, resources): load of the route up to and including the node
    tail: Floats  # (nodes, teams): team needed from the node on
    load: Floats  # (vehicles + 2, resources); the last two rows are scratch
    drawn: Floats  # (centres, resources)
    excess: Floats  # (resources,)
    price: Floats  # (resources,): the penalty per unit of excess


def new_state(arrays: Arrays) -> State:
    (n, resources), m = arrays.demand.shape, len(arrays.centre)
    node, route, totals = np.zeros(n + m, NODE), np.zeros(m, ROUTE), np.zeros(1, TOTALS)
    node["place"] = np.concatenate([np.arange(n), n + arrays.centre])
    node["weight"][:n] = arrays.severity
    node["route"][n:] = np.arange(m)
    node["completion"][n:] = route["release"] = arrays.release
    route["profile"], route["centre"] = arrays.profile, arrays.centre
    totals["stocked"] = np.isfinite(arrays.stock).any()
    stops = np.zeros((m, n + 1), np.uint32)
    stops[:, 0] = n + np.arange(m)
    return State(
        travel=arrays.travel,
        demand=arrays.demand,
        processing=arrays.processing,
        reduction=arrays.reduction,
        capacity=arrays.capacity.copy(),  # lowered for a while to re-divide a team
        stock=arrays.stock,
        node=node,
        route=route,
        totals=totals,
        stops=stops,
        head=np.zeros((n + m, resources)),
        tail=np.zeros((n + m, arrays.processing.shape[1])),
        load=np.zeros((m + 2, resources)),
        drawn=np.zeros(arrays.stock.shape),
        excess=np.zeros(resources),
        price=np.ones(resources),
    )


@inlined
def route_cost(s: State, weighted: float, work: float, end: float) -> float:
    totals = s.totals[0]
    return weighted + totals.work_weight * work + totals.late_weight * max(0.0, end - totals.deadline)


@inlined
def added_excess(s: State, v: int, r: int, amount: float) -> float:
    """How the excess of resource r changes if vehicle v alone comes to carry `amount` of it."""
    change = excess_over(amount, s.capacity[v, r]) - excess_over(s.load[v, r], s.capacity[v, r])
    if s.totals[0].stocked:
        drawn, stock = s.drawn[s.route[v].centre, r], s.stock[s.route[v].centre, r]
        change += excess_over(drawn + amount - s.load[v, r], stock) - excess_over(drawn, stock)
    return change


@inner
def _sum_resource(s: State, r: int) -> None:
    excess = 0.0
    for centre in range(len(s.drawn)):
        s.drawn[centre, r] = 0.0
    for v in range(len(s.route)):
        excess += excess_over(s.load[v, r], s.capacity[v, r])
        s.drawn[s.route[v].centre, r] += s.load[v, r]
    for centre in range(len(s.drawn)):
        excess += excess_over(s.drawn[centre, r], s.stock[centre, r])
    s.excess[r] = excess


@inlined
def set_load(s: State, v: int, r: int, amount: float) -> None:
    change = added_excess(s, v, r, amount)
    s.excess[r] += change
    s.drawn[s.route[v].centre, r] += amount - s.load[v, r]
    s.load[v, r] = amount
    if CANCELLATION * s.excess[r] < -change:
        _sum_resource(s, r)


@inlined
def penalised_cost(s: State) -> float:
    cost = s.totals[0].cost
    for r in range(len(s.excess)):
        cost += s.price[r] * s.excess[r]
    return cost


@inner
def refresh(s: State, v: int) -> None:
    """Recompute all that depends on the stops of route v."""
    route, stops = s.route[v], s.stops[v]
    for r in range(s.demand.shape[1]):
        amount = 0.0
        if r < s.tail.shape[1]:
            for position in range(route.size, 0, -1):
                amount = max(amount, s.demand[stops[position], r])
                s.tail[stops[position], r] = amount
            amount = 0.0
            for position in range(1, route.size + 1):
                amount = max(amount, s.demand[stops[position], r])
                s.head[stops[position], r] = amount
        else:
            for position in range(1, route.size + 1):
                amount += s.demand[stops[position], r]
                s.head[stops[position], r] = amount
        set_load(s, v, r, amount)
    travel, team = s.travel[route.profile], s.load[v]
    here, clock = s.node[stops[0]].place, route.release
    weight = weighted = work = back_time = back_cost = last_work = 0.0
    for position in range(1, route.size + 1):
        point = stops[position]
        node = s.node[point]
        back_time += travel[point, here] + last_work
        last_work = processing_time(s, point, team)
        clock += travel[here, point] + last_work
        weight += node.weight
        weighted += node.weight * clock
        work += last_work
        back_cost += node.weight * back_time
        node.route, node.position, node.removed = v, position, 0
        node.work, node.completion = last_work, clock
        node.sum_weight, node.sum_cost, node.sum_work = weight, weighted, work
        node.back_time, node.back_cost = back_time, back_cost
        here = point
    cost = route_cost(s, weighted, work, clock) if route.size else 0.0
    totals, lost = s.totals[0], route.cost - cost
    totals.cost -= lost
    route.cost, route.unsaved = cost, 1
    if CANCELLATION * totals.cost < lost:
        totals.cost = 0.0
        for other in range(len(s.route)):
            totals.cost += s.route[other].cost


@inner
def keep_if_best(s: State, best: Indices) -> None:
    """Copy the plan to `best` if it has less violation than that one, or as little and a lower cost."""
    totals = s.totals[0]
    violation = 0.0
    for excess in s.excess:
        violation += excess
    if violation > totals.best_violation * (1 + NOISE):
        return
    if violation >= totals.best_violation * (1 - NOISE) and totals.cost >= totals.best_cost:
        return
    totals.best_cost, totals.best_violation = totals.cost, violation
    for v in range(len(s.route)):
        route = s.route[v]
        if route.unsaved:
            route.unsaved, route.best_size = 0, route.size
            for position in range(1, route.size + 1):
                best[v, position] = s.stops[v, position]


@inlined
def may_be_best(s: State) -> bool:
    return s.totals[0].cost < s.totals[0].best_cost or s.totals[0].best_violation > 0


@inner
def _load_tour(s: State, tour: Ints) -> None:
    n = len(s.demand)
    s.totals[0].cost = 0.0
    for v in range(len(s.route)):
        s.route[v].size, s.route[v].cost = 0, 0.0
        for r in range(len(s.excess)):
            s.load[v, r] = s.drawn[s.route[v].centre, r] = s.excess[r] = 0.0
    for point in range(n):
        s.node[point].removed, s.node[point].route, s.node[point].completion = 1, 0, 0.0
    v = 0
    for gene in tour:
        if gene >= n:
            v = gene - n + 1
        else:
            s.route[v].size += 1
            s.stops[v, s.route[v].size] = gene
    for v in range(len(s.route)):
        refresh(s, v)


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
        if v:
            tour[at] = stops.shape[1] + v - 2
            at += 1
        for position in range(1, (route[v].best_size if use_best else route[v].size) + 1):
            tour[at] = stops[v, position]
            at += 1
