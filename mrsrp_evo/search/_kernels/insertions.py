"""What it costs to insert one point into one route."""

from typing import Any

import numpy as np

from mrsrp_evo._base.calling import call_at
from mrsrp_evo._base.compiling import Floats, inlined, inner, signed, unsigned
from mrsrp_evo._base.specialising import is_rich
from mrsrp_evo._base.stream import Stream, below
from mrsrp_evo.model._walk import advance, processing_time
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._kernels.limits import added_penalty
from mrsrp_evo.search._kernels.refreshing import time_stops
from mrsrp_evo.search._kernels.state import (
    State,
    ending_cost,
    route_cost,
    walk_alike,
    walk_at,
)


@inlined
def take_on(s: State, v: int, point: int, load: Floats) -> tuple[float, bool]:
    """Fill `load` for route v with the point; return the added penalty and whether the team grows."""
    penalty, grows = 0.0, False
    v, point, teams = unsigned(v), unsigned(point), s.tail.shape[1]
    if is_rich(s) and s.route[v].unserved:
        return 0.0, False
    for t in range(teams):
        load[t] = max(s.load[v, t], s.demand[point, t])
        if is_rich(s):
            load[t] = max(load[t], s.head[s.stops[v, 0], t])
        grows |= load[t] > s.load[v, t]
    for r in range(teams, len(load)):
        load[r] = s.load[v, r] + s.demand[point, r]
    for r in range(0 if grows else teams, len(load)):
        penalty += added_penalty(s, v, unsigned(r), load[unsigned(r)])
    return penalty, grows


@inlined
def retime(s: State, v: int, team: Floats, times: Floats) -> float:
    """Fill `times` with the route's completions under `team`, and return the change in its cost."""
    times[0] = s.route[v].release
    saved = change = 0.0
    for position in range(1, s.route[v].size + 1):
        point = s.stops[unsigned(v), unsigned(position)]
        work = processing_time(s, point, team)
        saved += s.node[point].work - (work * s.work_factor[v] if is_rich(s) else work)
        times[position] = s.node[point].completion - saved
        change -= s.node[point].weight * saved
    end = s.node[s.stops[v, s.route[v].size]].completion
    return change + ending_cost(s, v, -saved, end - saved) - ending_cost(s, v, 0.0, end)


@inlined
def insertion_cost(s: State, v: int, position: int, point: int, work: float, grows: bool, times: Floats) -> float:
    """What the point adds behind `position`. If the team `grows`, `times` holds the completions from `retime`."""
    v, point, position = unsigned(v), unsigned(point), unsigned(position)
    route, stops = s.route[v], s.stops[v]
    travel, node = s.travel[route.profile], s.node[stops[position]]
    leg_in, leg_out, leg_replaced = s.arriving[route.profile, point, node.place], 0.0, 0.0
    if is_rich(s):
        work *= s.work_factor[v]
    delay = leg_in + work
    cost = s.node[point].weight * ((times[position] if grows else node.completion) + delay)
    if position < route.size:
        following = stops[unsigned(position + 1)]
        leg_out, leg_replaced = travel[point, following], s.node[following].leg
        delay += leg_out - leg_replaced
        cost += (route.weight - node.sum_weight) * delay
    if s.totals[0].has_endings:
        end = times[route.size] if grows else s.node[stops[route.size]].completion
        cost += ending_cost(s, v, work, end + delay) - (ending_cost(s, v, 0.0, end) if route.size else 0.0)
        shut = s.totals[0].closed_time
        cost += s.totals[0].closed_penalty * (int(leg_in >= shut) + int(leg_out >= shut) - int(leg_replaced >= shut))
    return cost


@inlined
def _clocked_insertion_cost(s: Any, v: int, position: int, point: int, work: float, cost: float, limit: float) -> float:
    """What the point adds to a route of this `cost`, or any figure from `limit` up.

    Under a rule it is only a guess that a delay will last, so a position that beats the limit may be missed.
    """
    v, point, route, stops = unsigned(v), unsigned(point), s.route[v], s.stops[v]
    walk = walk_at(s, stops[unsigned(position)])
    walk = advance(s, walk, point, s.arriving[route.profile, point, unsigned(walk.place)], work, s.node[point].weight)
    for at in range(position + 1, route.size + 1):
        following = stops[unsigned(at)]
        node = s.node[following]
        leg = node.usual_leg if at > position + 1 else s.travel[route.profile, point, following]
        walk = advance(s, walk, following, leg, node.usual_work, node.weight)
        shift = walk.completion - node.completion
        if shift >= 0 and walk.weighted - node.sum_cost + shift * node.carried >= limit:
            return limit
        if node.sooner <= shift <= node.later:
            walk = walk_alike(walk, node, s.node[stops[route.size]])
            break
    return route_cost(s, v, walk) - cost + s.totals[0].closed_penalty * (walk.closed - route.closed)


@inner
def _restaffed(s: State, v: int, team: Floats) -> float:
    return time_stops(s, v, 1, team)


@inlined
def _best_clocked_position(s: State, v: int, point: int, grows: bool, limit: float, drawn: int) -> tuple[float, int]:
    """A route whose team grows is timed under the new one for the while."""
    load, route, chosen = s.trial.load[0], s.route[v], -1
    before = _restaffed(s, v, load) if grows else route.cost
    work, limit = processing_time(s, point, load), limit - (before - route.cost)
    for position in range(route.size + 1):
        cost = _clocked_insertion_cost(s, v, position, point, work, before, limit)
        if cost < limit and not overlooked(limit, position, drawn):
            limit, chosen = cost, position
    if grows:
        _restaffed(s, v, s.load[v])
    return limit + (before - route.cost), chosen


@inlined
def overlooked(limit: float, position: int, drawn: int) -> bool:
    """Whether to pass over a position that beats `limit`; never over the first.

    One number is `drawn` for a whole route, since a loop that writes nothing keeps all it needs in registers.
    """
    return limit < np.inf and (position + drawn) & (tuning.OVERLOOK_ONE_IN - 1) == 0


@inlined
def best_position_in(
    s: State, v: int, point: int, grows: bool, times: Floats, limit: float, stream: Stream
) -> tuple[float, int]:
    """The least added cost under `limit`, and the position before it; -1 if there is none."""
    drawn = below(stream, tuning.OVERLOOK_ONE_IN)
    if s.totals[0].terms:
        cost = call_at(s.totals[0].price_insertion, (s, v, point, limit, drawn))
        return cost, signed(s.totals[0].best_position) if cost < limit else -1
    if is_rich(s) and s.totals[0].clocked:
        return _best_clocked_position(s, v, point, grows, limit, drawn)
    load, chosen = s.trial.load[0], -1
    speed_up = retime(s, v, load, times) if grows else 0.0
    work, limit = processing_time(s, point, load), limit - speed_up
    for position in range(s.route[v].size + 1):
        cost = insertion_cost(s, v, position, point, work, grows, times)
        if cost < limit and not overlooked(limit, position, drawn):
            limit, chosen = cost, position
    return limit + speed_up, chosen


@inlined
def positions_priced(s: State, v: int, grows: bool) -> int:
    """The work of pricing an insertion into the route. With terms, each position costs as much as a move."""
    if s.totals[0].terms:
        return (s.route[v].size + 1) * s.totals[0].step_cost * tuning.POSITIONS_PER_STEP
    return s.route[v].size * (1 + grows)
