"""Putting removed points back, each where it costs least."""

import itertools
from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.calling import call_at
from mrsrp_evo._base.compiling import Floats, Ints, inlined, inner, kernel
from mrsrp_evo._base.stream import Stream, below, uniform
from mrsrp_evo.model._evaluation import processing_time
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._kernels.candidates import Candidates, draws_near
from mrsrp_evo.search._kernels.state import (
    Indices,
    State,
    added_excess,
    ending_cost,
    refresh,
    refresh_forwards,
    set_load,
    update_terms,
)

NO_VEHICLE = -1
# A number below ORDERS picks the first of these that it is below, or else the latest point first.
RANDOMLY, BY_TEAM, BY_BULK, BY_TIME, ORDERS = itertools.accumulate(
    (tuning.AT_RANDOM, tuning.LARGEST_TEAM_FIRST, tuning.BULKIEST_FIRST, tuning.EARLIEST_FIRST, tuning.LATEST_FIRST)
)


class Workbench(NamedTuple):
    removed: Ints
    keys: Floats  # sort keys of the removed points
    changed: Ints  # the routes that have a backup; the last entry counts them
    backup: Indices
    shortlist: Ints
    times: Floats  # completions of a route under a larger team


def new_workbench(s: State) -> Workbench:
    n, m = len(s.demand), len(s.route)
    backup = np.zeros(s.stops.shape, np.uint32)
    return Workbench(np.zeros(n, int), np.zeros(n), np.zeros(m + 1, int), backup, np.zeros(m, int), np.zeros(n + 1))


@inlined
def back_up(s: State, bench: Workbench, v: int) -> None:
    route = s.route[v]
    if not route.backed_up:
        route.backed_up, route.backup_size = 1, route.size
        for position in range(1, route.size + 1):
            bench.backup[v, position] = s.stops[v, position]
        bench.changed[bench.changed[-1]] = v
        bench.changed[-1] += 1


@inner
def settle(s: State, bench: Workbench, keep: bool) -> None:
    """Keep or undo all changes since the last call."""
    for v in bench.changed[: bench.changed[-1]]:
        route = s.route[v]
        route.backed_up = 0
        if not keep:
            route.size = route.backup_size
            for position in range(1, route.size + 1):
                s.stops[v, position] = bench.backup[v, position]
        refresh(s, v)
    bench.changed[-1] = 0
    update_terms(s)


@inlined
def take_on(s: State, v: int, point: int, load: Floats) -> tuple[float, bool]:
    """Fill `load` for route v with the point; return the added penalty and whether the team grows."""
    penalty, grows = 0.0, False
    for r in range(len(load)):
        if r < s.tail.shape[1]:
            load[r] = max(s.load[v, r], s.demand[point, r])
            grows |= load[r] > s.load[v, r]
        else:
            load[r] = s.load[v, r] + s.demand[point, r]
        penalty += s.price[r] * added_excess(s, v, r, load[r])
    return penalty, grows


@inlined
def retime(s: State, v: int, team: Floats, times: Floats) -> float:
    """Fill `times` with the route's completions under `team`, and return the change in its cost."""
    times[0] = s.route[v].release
    saved = change = 0.0
    for position in range(1, s.route[v].size + 1):
        point = s.stops[v, position]
        saved += s.node[point].work - processing_time(s, point, team)
        times[position] = s.node[point].completion - saved
        change -= s.node[point].weight * saved
    end = s.node[s.stops[v, s.route[v].size]].completion
    return change + ending_cost(s, v, -saved, end - saved) - ending_cost(s, v, 0.0, end)


@inlined
def insertion_cost(s: State, v: int, position: int, point: int, work: float, grows: bool, times: Floats) -> float:
    """What the point adds behind `position`. If the team `grows`, `times` holds the completions from `retime`."""
    route, stops = s.route[v], s.stops[v]
    travel, node, last = s.travel[route.profile], s.node[stops[position]], s.node[stops[route.size]]
    delay = travel[node.place, point] + work
    cost = s.node[point].weight * ((times[position] if grows else node.completion) + delay)
    if position < route.size:
        following = stops[position + 1]
        delay += travel[point, following] - travel[node.place, following]
        cost += (last.sum_weight - node.sum_weight) * delay
    if s.totals[0].has_endings:
        end = times[route.size] if grows else last.completion
        cost += ending_cost(s, v, work, end + delay) - (ending_cost(s, v, 0.0, end) if route.size else 0.0)
    return cost


@inlined
def overlooked(limit: float, position: int, drawn: int) -> bool:
    """Whether to pass over a position that beats `limit`; never over the first.

    One number is `drawn` for a whole route, since a loop that writes nothing keeps all it needs in registers.
    """
    return limit < np.inf and (position + drawn) & (tuning.OVERLOOK_ONE_IN - 1) == 0


@inlined
def _best_position(
    s: State, v: int, point: int, grows: bool, times: Floats, limit: float, stream: Stream
) -> tuple[float, int]:
    """The least added cost under `limit`, and the position before it; -1 if there is none."""
    drawn = below(stream, tuning.OVERLOOK_ONE_IN) + 0
    if s.totals[0].terms:
        cost = call_at(s.totals[0].price_insertion, (s, v, point, limit, drawn))
        return cost, s.totals[0].position + 0 if cost < limit else -1
    load, chosen = s.load[len(s.route)], -1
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


@inlined
def _shortlist(s: State, c: Candidates, bench: Workbench, point: int, stream: Stream) -> int:
    """List the routes of the point's candidates, the routes already changed, and a random one."""
    count = 0
    partners = c.near[point] if draws_near(c, stream) else c.timely[point]
    changed = min(bench.changed[-1], 2 * tuning.ROUTES_TRIED)
    for k in range(changed + 1 + min(len(partners), tuning.CANDIDATES_IN_INSERTIONS)):
        if k < changed:
            v = bench.changed[k]
        elif k == changed:
            v = below(stream, len(s.route))
        else:
            v = s.node[partners[k - changed - 1]].route + 0
        if not s.route[v].scanned and count < changed + tuning.ROUTES_TRIED:
            s.route[v].scanned = 1
            bench.shortlist[count] = v
            count += 1
    return count


@inlined
def _insert(s: State, v: int, before: int, point: int, cost: float) -> None:
    """Insert, updating only what further insertions read; `settle` refreshes the rest."""
    route, stops, load = s.route[v], s.stops[v], s.load[len(s.route)]
    _, grows = take_on(s, v, point, load)
    travel, previous, node = s.travel[route.profile], s.node[stops[before]], s.node[point]
    node.route, node.removed, node.work = v, 0, processing_time(s, point, load)
    node.completion = previous.completion + travel[previous.place, point] + node.work
    node.sum_weight = previous.sum_weight + node.weight
    if before < route.size:
        following = s.node[stops[before + 1]]
        delay = node.completion + travel[point, following.place] + following.work - following.completion
        for position in range(route.size, before, -1):
            stops[position + 1] = stops[position]
            s.node[stops[position]].completion += delay
            s.node[stops[position]].sum_weight += node.weight
    stops[before + 1] = point
    route.size += 1
    # Only a refresh counts closed roads.
    if grows or s.totals[0].terms or s.totals[0].per_closed_time:
        refresh_forwards(s, v)
        update_terms(s)
        return
    route.cost += cost
    s.totals[0].cost += cost
    for r in range(s.tail.shape[1], len(load)):
        set_load(s, v, r, load[r])


@inlined
def _order(s: State, bench: Workbench, count: int, stream: Stream) -> None:
    """Sort the removed points by a rule drawn at random: none, bulk, earliest, latest, or team."""
    rule, teams = below(stream, ORDERS), s.tail.shape[1]
    for k in range(count):
        point = bench.removed[k]
        key = uniform(stream)
        if RANDOMLY <= rule < BY_BULK and s.demand.shape[1]:
            key = 0.0
            for r in range(teams if rule < BY_TEAM and teams else s.demand.shape[1]):
                key -= s.price[r] * s.demand[point, r]
        elif rule >= BY_BULK:
            key = s.node[point].completion * (1 if rule < BY_TIME else -1)
        at = k
        while at and bench.keys[at - 1] > key:
            bench.keys[at], bench.removed[at] = bench.keys[at - 1], bench.removed[at - 1]
            at -= 1
        bench.keys[at], bench.removed[at] = key, point


@inner
def recreate(s: State, c: Candidates, bench: Workbench, count: int, capped: int, thorough: bool, stream: Stream) -> int:
    """Insert `count` removed points, and return the work done in steps.

    The team of vehicle `capped` does not grow, unless that is the only vehicle.
    """
    _order(s, bench, count, stream)
    m, load = len(s.route), s.load[len(s.route)]
    effort = 0
    for point in bench.removed[:count]:
        listed = _shortlist(s, c, bench, point, stream)
        best, best_penalty, best_route, best_position = np.inf, 1.0, 0, 0
        # Unless `thorough`, the other routes are tried only if no listed one has room.
        for k in range(listed + m):
            if k == listed and best_penalty <= 0 and not thorough:
                break
            v = bench.shortlist[k] if k < listed else k - listed
            if k >= listed and s.route[v].scanned:
                continue
            penalty, grows = take_on(s, v, point, load)
            effort += 2
            if (penalty >= best and not grows) or (grows and v == capped and m > 1):
                continue
            cost, position = _best_position(s, v, point, grows, bench.times, best - penalty, stream)
            effort += positions_priced(s, v, grows)
            if position >= 0:
                best, best_penalty, best_route, best_position = cost + penalty, penalty, v, position
        for v in bench.shortlist[:listed]:
            s.route[v].scanned = 0
        back_up(s, bench, best_route)
        _insert(s, best_route, best_position, point, best - best_penalty)
    return tuning.STEPS_PER_REMOVED * count + effort // tuning.POSITIONS_PER_STEP


@inlined
def list_removed(s: State, bench: Workbench) -> int:
    count = 0
    for point in range(len(s.demand)):
        if s.node[point].removed:
            bench.removed[count] = point
            count += 1
    return count


@inner
def close_gaps(s: State, v: int) -> None:
    """Take the points that are marked as removed out of the route. Moves must wait for `refresh_for_moves`."""
    size = 0
    for position in range(1, s.route[v].size + 1):
        if not s.node[s.stops[v, position]].removed:
            size += 1
            s.stops[v, size] = s.stops[v, position]
    s.route[v].size = size
    refresh_forwards(s, v)


@kernel
def insert_missing(s: State, c: Candidates, bench: Workbench, stream: Stream) -> int:
    """Complete a partial plan."""
    steps = recreate(s, c, bench, list_removed(s, bench), NO_VEHICLE, True, stream)
    settle(s, bench, True)
    return steps
