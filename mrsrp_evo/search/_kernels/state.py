"""One plan under local search, with the running sums that price a change in constant time.

Node i < n is point i; node n + v is the start of vehicle v, at position 0 of its route.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrsrp_evo._base.calling import call_at
from mrsrp_evo._base.compiling import Floats, Ints, inlined, inner, kernel
from mrsrp_evo.model import Instance
from mrsrp_evo.model._evaluation import excess_over, processing_time
from mrsrp_evo.model._objectives.terms import PLAN_PAGE, Sheets, new_sheets
from mrsrp_evo.search import _tuning as tuning

Records = NDArray[Any]
Indices = NDArray[np.uint32]


def record_type(indices: str, numbers: str, addresses: str = "") -> np.dtype[np.void]:
    # Unsigned indices spare each array access numba's test for a negative index.
    kinds = ("u4", indices), ("f8", numbers), ("i8", addresses)
    return np.dtype([(name, kind) for kind, names in kinds for name in names.split()], align=True)


# `sum_*` run from the start of the route. `back_*` are the same sums for travelling the route backwards.
NODE = record_type(
    "route position place removed", "weight work completion sum_weight sum_cost sum_work back_time back_cost"
)
ROUTE = record_type("size profile centre unsaved stale backed_up backup_size best_size scanned closed", "release cost")
# A plan's cost is the sum of weight x completion, plus each route's `ending_cost`, plus `term_cost`.
# Where there are `terms`, objectives that no running sum can price, the three addresses lead to `terms.py`.
# `overcount` is how far the excess that guides the search lies above the model's.
TOTALS = record_type(
    "stocked has_endings terms by_plan step_cost closed calling sampling position",
    "cost term_cost overcount best_cost best_violation"
    " work_weight late_weight deadline travel_weight vehicle_weight toll per_closed_time",
    "price_move price_insertion update_terms",
)
# `limit` is the term's place in `excess` if it has a ceiling. `trial` is its value after the change last priced.
TERM = record_type("combine", "weight deadline ceiling total cost trial trial_cost trial_excess", "address limit")
# What became of one kind of change. `gain` sums what its improvements took off the penalised cost.
TALLY = record_type("", "uses improvements feasible gain steps seconds")
# The pages of the sheets beyond the model's: the plan after a change, and what stands in for removed points.
TRIAL_PAGE, ABSENT_PAGE, PAGES = range(PLAN_PAGE + 1, PLAN_PAGE + 4)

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
    excess: Floats  # (resources + ceilings,)
    price: Floats  # (resources + ceilings,): the penalty per unit of excess
    scratch: Indices  # (2, n + 1): the routes of a change that is being made or priced
    terms: Records
    parts: Floats  # (vehicles + 2 + samples, terms): each route's value, the two in `scratch`, and sampled changes
    sheets: Sheets


def new_state(instance: Instance, terms: int = 0, ceilings: int = 0) -> State:
    arrays = instance._arrays
    (n, resources), m = arrays.demand.shape, len(arrays.centre)
    node, route, totals = np.zeros(n + m, NODE), np.zeros(m, ROUTE), np.zeros(1, TOTALS)
    node["place"] = np.concatenate([np.arange(n), n + arrays.centre])
    node["weight"][:n] = arrays.severity
    node["route"][n:] = np.arange(m)
    node["completion"][n:] = route["release"] = arrays.release
    route["profile"], route["centre"] = arrays.profile, arrays.centre
    totals["stocked"] = np.isfinite(arrays.stock).any()
    totals["per_closed_time"], totals["step_cost"] = 1 / instance._closed_time, 1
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
        excess=np.zeros(resources + ceilings),
        price=np.ones(resources + ceilings),
        scratch=np.zeros((2, n + 1), np.uint32),
        terms=np.zeros(terms, TERM),
        parts=np.zeros((m + 2 + tuning.SAMPLED_MOVES, terms)),
        sheets=new_sheets(instance, PAGES if terms else 0),
    )


@inlined
def closed_legs(s: State, end: float) -> float:
    """On a route that ends then. A closed road takes over twice as long as all the open ones of a route together."""
    return np.floor(end * s.totals[0].per_closed_time + 0.25)


@inlined
def ending_cost(s: State, v: int, work: float, end: float) -> float:
    """What a route that has stops costs beyond weight x completion. Ending past `deadline` stands in for makespan."""
    totals = s.totals[0]
    if not totals.has_endings:
        return 0.0
    cost = totals.work_weight * work + totals.travel_weight * (end - s.route[v].release - work)
    cost += totals.late_weight * max(0.0, end - totals.deadline)
    return cost + totals.vehicle_weight + totals.toll * closed_legs(s, end)


@inlined
def update_terms(s: State) -> None:
    """Follows the `refresh` of all routes that a change touched, since a term may read the whole plan."""
    if s.totals[0].terms:
        call_at(s.totals[0].update_terms, (s,))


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


@inlined
def is_feasible(s: State) -> bool:
    feasible = s.totals[0].closed == 0
    for excess in s.excess:
        feasible &= excess == 0
    return feasible


@inlined
def violation(s: State) -> float:
    total = s.totals[0].closed - s.totals[0].overcount
    for excess in s.excess:
        total += excess
    return total


@inlined
def refresh(s: State, v: int) -> None:
    """Recompute all that depends on the stops of route v."""
    refresh_forwards(s, v)
    refresh_for_moves(s, v)


@inner
def refresh_for_moves(s: State, v: int) -> None:
    """The loads of a route's heads and tails, and its sums when driven backwards."""
    route, stops = s.route[v], s.stops[v]
    for r in range(s.demand.shape[1]):
        before = behind = 0.0
        if r < s.tail.shape[1]:
            for position in range(1, route.size + 1):
                point, mirrored = stops[position], stops[route.size + 1 - position]
                before, behind = max(before, s.demand[point, r]), max(behind, s.demand[mirrored, r])
                s.head[point, r], s.tail[mirrored, r] = before, behind
        else:
            for position in range(1, route.size + 1):
                before += s.demand[stops[position], r]
                s.head[stops[position], r] = before
    travel, here = s.travel[route.profile], s.node[stops[0]].place
    back_time = back_cost = last_work = 0.0
    for position in range(1, route.size + 1):
        point = stops[position]
        node = s.node[point]
        back_time += travel[point, here] + last_work
        back_cost += node.weight * back_time
        node.back_time, node.back_cost, here, last_work = back_time, back_cost, point, node.work


@inner
def refresh_forwards(s: State, v: int) -> None:
    """The part of `refresh` that removals and insertions need."""
    route, stops = s.route[v], s.stops[v]
    for r in range(s.demand.shape[1]):
        amount = 0.0
        for position in range(1, route.size + 1):
            demand = s.demand[stops[position], r]
            amount = max(amount, demand) if r < s.tail.shape[1] else amount + demand
        set_load(s, v, r, amount)
    travel, team = s.travel[route.profile], s.load[v]
    here, clock = s.node[stops[0]].place, route.release
    weight = weighted = work = 0.0
    for position in range(1, route.size + 1):
        point = stops[position]
        node = s.node[point]
        needed = processing_time(s, point, team)
        clock += travel[here, point] + needed
        weight += node.weight
        weighted += node.weight * clock
        work += needed
        node.route, node.position, node.removed = v, position, 0
        node.work, node.completion = needed, clock
        node.sum_weight, node.sum_cost, node.sum_work = weight, weighted, work
        here = point
    cost = weighted + ending_cost(s, v, work, clock) if route.size else 0.0
    totals, lost = s.totals[0], route.cost - cost
    totals.cost -= lost
    closed = closed_legs(s, clock)
    totals.closed += closed - route.closed
    route.cost, route.closed, route.unsaved, route.stale = cost, closed, 1, 1
    if CANCELLATION * abs(totals.cost) < lost:
        totals.cost = totals.term_cost
        for other in range(len(s.route)):
            totals.cost += s.route[other].cost


@inlined
def count_change(s: State, tally: Any, change: float) -> None:
    """Enter a change that was kept."""
    tally.feasible += is_feasible(s)
    if change < -NOISE * abs(s.totals[0].cost):
        tally.improvements += 1
        tally.gain -= change


@inner
def keep_if_best(s: State, best: Indices) -> None:
    """Copy the plan to `best` if it has less violation than that one, or as little and a lower cost."""
    totals, excess = s.totals[0], violation(s)
    if excess > totals.best_violation * (1 + NOISE):
        return
    if excess >= totals.best_violation * (1 - NOISE) and totals.cost >= totals.best_cost:
        return
    totals.best_cost, totals.best_violation = totals.cost, excess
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
    s.totals[0].cost = s.totals[0].term_cost = 0.0
    for v in range(len(s.route)):
        s.route[v].size, s.route[v].cost = 0, 0.0
        for r in range(s.demand.shape[1]):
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
        if v:
            tour[at] = stops.shape[1] + v - 2
            at += 1
        for position in range(1, (route[v].best_size if use_best else route[v].size) + 1):
            tour[at] = stops[v, position]
            at += 1
