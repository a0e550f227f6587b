"""Bringing a route's running sums up to date after its stops have changed."""

from mrsrp_evo._base.compiling import inlined, inner, unsigned
from mrsrp_evo.model._evaluation import processing_time
from mrsrp_evo.search._kernels.limits import set_load
from mrsrp_evo.search._kernels.state import CANCELLATION, State, closed_legs, ending_cost


@inlined
def refresh(s: State, v: int, first: int) -> None:
    """Recompute all that depends on the stops of route v, which are as before up to position `first` - 1."""
    refresh_forwards(s, v, first)
    refresh_for_moves(s, v)


@inner
def refresh_for_moves(s: State, v: int) -> None:
    """The loads of a route's heads and tails, its sums when driven backwards, and `idle`."""
    route, stops, teams = s.route[v], s.stops[v], s.tail.shape[1]
    first, end = route.unready + 0, route.size + 1
    route.unready = 0
    for r in range(s.demand.shape[1]):
        before = s.head[stops[first - 1], r]
        for position in range(first, end):
            point = stops[unsigned(position)]
            before = max(before, s.demand[point, r]) if r < teams else before + s.demand[point, r]
            s.head[point, r] = before
    for t in range(teams):
        behind = 0.0
        for position in range(end - 1, 0, -1):
            point = stops[unsigned(position)]
            behind = max(behind, s.demand[point, t])
            s.tail[point, t] = behind
    if teams:
        idle, waiting = 0.0, s.totals[0].work_weight + s.totals[0].late_weight
        for position in range(end - 1, 0, -1):
            node = s.node[stops[unsigned(position)]]
            waiting += node.weight
            idle += waiting * (node.work - node.least_work)
        route.idle = idle
    arriving, last = s.arriving[route.profile], s.node[stops[first - 1]]
    here, back_time, back_cost, last_work = last.place, last.back_time, last.back_cost, last.work
    for position in range(first, end):
        point = stops[unsigned(position)]
        node = s.node[point]
        back_time += arriving[here, point] + last_work
        back_cost += node.weight * back_time
        node.back_time, node.back_cost, here, last_work = back_time, back_cost, point, node.work


@inner
def refresh_forwards(s: State, v: int, first: int) -> None:
    """The part of `refresh` that removals and insertions need."""
    route, stops, teams = s.route[v], s.stops[v], s.tail.shape[1]
    end = route.size + 1
    for r in range(s.demand.shape[1]):
        amount = 0.0
        for position in range(1, end):
            demand = s.demand[stops[unsigned(position)], r]
            amount = max(amount, demand) if r < teams else amount + demand
        if amount != s.load[v, r]:
            set_load(s, v, r, amount)
            first = 1 if r < teams else first
    route.touched, route.unready = min(route.touched, first), min(route.unready or first, first)
    travel, team, last = s.travel[route.profile], s.load[v], s.node[stops[first - 1]]
    here, clock, weight, weighted, work = last.place, last.completion, last.sum_weight, last.sum_cost, last.sum_work
    for position in range(first, end):
        point = stops[unsigned(position)]
        node = s.node[point]
        leg, needed = travel[here, point], processing_time(s, point, team)
        clock += leg + needed
        weight += node.weight
        weighted += node.weight * clock
        work += needed
        node.route, node.position, node.removed = v, position, 0
        node.work, node.leg, node.completion = needed, leg, clock
        node.sum_weight, node.sum_cost, node.sum_work = weight, weighted, work
        here = point
    route.weight = weight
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
