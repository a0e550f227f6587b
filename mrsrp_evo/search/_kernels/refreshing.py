"""Bringing a route's running sums up to date after its stops have changed."""

from typing import Any

import numpy as np

from mrsrp_evo._base.compiling import Floats, inlined, inner, signed, unsigned
from mrsrp_evo._base.specialising import is_rich
from mrsrp_evo.model._walk import advance, processing_time
from mrsrp_evo.search._kernels.limits import set_load
from mrsrp_evo.search._kernels.state import CANCELLATION, State, closed_legs, route_cost, sum_cost, walk_at, walk_on


@inlined
def refresh(s: State, v: int, first: int) -> None:
    """Recompute all that depends on the stops of route v, which are as before up to position `first` - 1."""
    refresh_forwards(s, v, first)
    refresh_for_moves(s, v)


@inner
def refresh_for_moves(s: State, v: int) -> None:
    """The loads of a route's heads and tails, its sums when driven backwards, and `idle`."""
    route, stops, teams = s.route[v], s.stops[v], s.tail.shape[1]
    first, end = signed(route.unready), route.size + 1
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
    if is_rich(s) and route.unserved:
        return
    if teams:
        idle, waiting = 0.0, s.totals[0].work_weight + s.totals[0].late_weight
        for position in range(end - 1, 0, -1):
            node = s.node[stops[unsigned(position)]]
            waiting += node.weight
            if is_rich(s):
                idle += waiting * (node.usual_work - node.least_work) * s.work_factor[v]
            else:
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
    for r in range(0 if is_rich(s) and route.unserved else s.demand.shape[1]):
        amount = s.head[stops[0], r] if is_rich(s) and route.size else 0.0
        for position in range(1, end):
            demand = s.demand[stops[unsigned(position)], r]
            amount = max(amount, demand) if r < teams else amount + demand
        if amount != s.load[v, r]:
            set_load(s, v, r, amount)
            first = 1 if r < teams else first
    route.touched, route.unready = min(route.touched, first), min(route.unready or first, first)
    profile, team = route.profile, s.load[v]
    if is_rich(s):
        cost = _cost_of_list(s, v, first) if route.unserved else time_stops(s, v, first, team)
        weight = s.node[stops[route.size]].sum_weight
    else:
        walk, weight = walk_at(s, stops[first - 1]), s.node[stops[first - 1]].sum_weight
        for position in range(first, end):
            point = stops[unsigned(position)]
            node, work = s.node[point], processing_time(s, point, team)
            walk, weight = walk_on(s, profile, walk, point, work), weight + node.weight
            node.route, node.position, node.removed = v, position, 0
            node.work, node.leg, node.completion = work, walk.leg, walk.completion
            node.sum_weight, node.sum_cost, node.sum_work = weight, walk.weighted, walk.work
        cost = route_cost(s, v, walk) if route.size else 0.0
    totals, lost = s.totals[0], route.cost - cost
    totals.cost -= lost
    route.weight, route.cost, route.unsaved, route.stale = weight, cost, 1, 1
    if totals.closed_time < np.inf:
        closed = closed_legs(s, v, stops[1:end])
        totals.closed, route.closed = totals.closed + closed - route.closed, closed
    if CANCELLATION * abs(totals.cost) < lost:
        sum_cost(s)


@inlined
def time_stops(s: Any, v: int, first: int, team: Floats) -> float:
    """For a rich state, fill the nodes of route v from position `first` on, and return its cost."""
    route, stops = s.route[v], s.stops[v]
    travel, walk, weight = s.travel[route.profile], walk_at(s, stops[first - 1]), s.node[stops[first - 1]].sum_weight
    for position in range(first, route.size + 1):
        point, departure = stops[unsigned(position)], walk.completion
        node, leg, work = s.node[point], travel[unsigned(walk.place), point], processing_time(s, point, team)
        walk, weight = advance(s, walk, point, leg, work, node.weight), weight + node.weight
        node.route, node.position, node.removed, node.closed = v, position, 0, walk.closed
        node.usual_leg, node.usual_work, node.waits = leg, work, walk.start > departure + walk.leg
        node.work, node.leg, node.completion = walk.processing, walk.leg, walk.completion
        node.sum_weight, node.sum_cost, node.sum_work, node.sum_travel = weight, walk.weighted, walk.work, walk.travel
    sooner, later, carried = np.inf if s.work_rule | s.travel_rule else -np.inf, np.inf, 0.0
    for position in range(route.size if s.totals[0].clocked else 0, 0, -1):
        point = stops[unsigned(position)]
        node = s.node[point]
        node.sooner, node.later, node.carried = sooner, later, carried
        sooner = max(sooner, 0.0 if node.waits else s.earliest[point] - (node.completion - node.work))
        later, carried = 0.0 if node.waits else later, 0.0 if node.waits else carried + node.weight
    return route_cost(s, v, walk) if route.size else 0.0


@inlined
def _cost_of_list(s: State, v: int, first: int) -> float:
    """Its points are taken to need their least work, so that no move that serves one is given up too soon."""
    stops = s.stops[v]
    cost = s.node[stops[first - 1]].sum_cost
    for position in range(first, s.route[v].size + 1):
        node = s.node[stops[unsigned(position)]]
        if node.route != v or node.removed:
            node.route, node.removed, node.completion, node.usual_work = v, 0, node.fallback, node.least_work
            node.work = node.leg = node.sum_weight = node.carried = 0.0
        cost += node.left
        node.position, node.sum_cost = position, cost
    return cost
