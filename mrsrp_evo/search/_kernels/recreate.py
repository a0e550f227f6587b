"""Putting removed points back, each where it costs least."""

import itertools
from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.calling import call_at
from mrsrp_evo._base.compiling import Floats, Ints, inlined, inner, kernel, unsigned
from mrsrp_evo._base.stream import Stream, below, uniform
from mrsrp_evo.model._evaluation import processing_time
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._kernels.candidates import Candidates, draws_near
from mrsrp_evo.search._kernels.limits import added_penalty, set_load
from mrsrp_evo.search._kernels.refreshing import refresh_for_moves, refresh_forwards
from mrsrp_evo.search._kernels.state import Indices, State, ending_cost, update_terms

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
    anchors: Indices  # the stops on both sides of each gap that the ruin left; the last entry counts them
    times: Floats  # completions of a route under a larger team


def new_workbench(s: State) -> Workbench:
    n, m = len(s.demand), len(s.route)
    backup, anchors = np.zeros(s.stops.shape, np.uint32), np.zeros(tuning.ANCHORS + 1, np.uint32)
    return Workbench(np.zeros(n, int), np.zeros(n), np.zeros(m + 1, int), backup, anchors, np.zeros(n + 1))


@inlined
def back_up(s: State, bench: Workbench, v: int) -> None:
    route = s.route[v]
    if not route.backed_up:
        route.backed_up, route.backup_size, route.touched = 1, route.size, route.size + 1
        backup, stops = bench.backup[v], s.stops[v]
        for position in range(route.size + 1):
            backup[position] = stops[position]
        bench.changed[bench.changed[-1]] = v
        bench.changed[-1] += 1


@inner
def settle(s: State, bench: Workbench, keep: bool) -> None:
    """Keep or undo all changes since the last call. Moves must wait for `make_ready`."""
    for v in bench.changed[: bench.changed[-1]]:
        route = s.route[v]
        route.backed_up = 0
        if not keep:
            route.size, backup, stops = route.backup_size, bench.backup[v], s.stops[v]
            for position in range(route.size + 1):
                stops[position] = backup[position]
        refresh_forwards(s, v, route.touched + 0)
    bench.changed[-1] = bench.anchors[-1] = 0
    update_terms(s)


@inner
def make_ready(s: State) -> None:
    for v in range(len(s.route)):
        if s.route[v].unready:
            refresh_for_moves(s, v)


@inlined
def take_on(s: State, v: int, point: int, load: Floats) -> tuple[float, bool]:
    """Fill `load` for route v with the point; return the added penalty and whether the team grows."""
    penalty, grows = 0.0, False
    v, point, teams = unsigned(v), unsigned(point), s.tail.shape[1]
    for t in range(teams):
        load[t] = max(s.load[v, t], s.demand[point, t])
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
        saved += s.node[point].work - processing_time(s, point, team)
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
    delay = s.arriving[route.profile, point, node.place] + work
    cost = s.node[point].weight * ((times[position] if grows else node.completion) + delay)
    if position < route.size:
        following = stops[unsigned(position + 1)]
        delay += travel[point, following] - s.node[following].leg
        cost += (route.weight - node.sum_weight) * delay
    if s.totals[0].has_endings:
        end = times[route.size] if grows else s.node[stops[route.size]].completion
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
def _best_place(
    s: State, c: Candidates, bench: Workbench, point: int, capped: int, thorough: bool, stream: Stream
) -> tuple[int, int, float, int]:
    """The vehicle, the position before the point, the added cost, and the work done.

    It goes through the stops at the gaps, a random vehicle, and the point's candidates. A short route is tried
    whole when it is first met, and a long one only beside those stops and at its ends. Unless `thorough`, it
    goes on to further candidates, and then to all routes, only while the penalty is worth going far for.
    """
    totals, m, load = s.totals[0], len(s.route), s.load[len(s.route)]
    near = draws_near(c, stream)
    partners = c.near[unsigned(point)] if near else c.timely[unsigned(point)]
    longest = tuning.LONGEST_SCANNED if near and not (thorough or totals.terms) else len(s.demand)
    totals.offers += 1
    anchors, drawn = bench.anchors[-1] + 0, below(stream, tuning.OVERLOOK_ONE_IN)
    listed, enough = anchors + 1 + len(partners), anchors + 1 + tuning.CANDIDATES_IN_INSERTIONS
    best, best_penalty, best_route, best_position = np.inf, np.inf, 0, 0
    effort = 0
    for k in range(listed + m):
        if k >= enough and best_penalty <= totals.far_cost and not thorough:
            break
        if k < anchors:
            beside = s.node[bench.anchors[unsigned(k)]]
        elif anchors < k < listed:
            beside = s.node[partners[unsigned(k - anchors - 1)]]
        else:
            beside = s.node[unsigned(len(s.demand) + (below(stream, m) if k == anchors else k - listed))]
        v, route = beside.route, s.route[beside.route]
        if route.offered != totals.offers:
            route.offered, route.offer_penalty = totals.offers, np.inf
            penalty, grows = take_on(s, v, point, load)
            effort += 2
            if (grows and v == capped and m > 1) or penalty - (route.idle if grows else 0.0) >= best:
                continue
            if grows or route.size <= longest or k >= listed:
                cost, position = _best_position(s, v + 0, point, grows, bench.times, best - penalty, stream)
                effort += positions_priced(s, v, grows)
            else:
                route.offer_penalty, route.offer_work = penalty, processing_time(s, point, load)
                cost = insertion_cost(s, v, route.size, point, route.offer_work, False, bench.times)
                position = route.size + 0
            if position >= 0 and cost + penalty < best:
                best, best_penalty, best_route, best_position = cost + penalty, penalty, v + 0, position
        if route.offer_penalty < best and not beside.removed:
            for position in range(max(0, beside.position - 1), beside.position + 1):
                cost = insertion_cost(s, v, position, point, route.offer_work, False, bench.times) + route.offer_penalty
                if cost < best and not overlooked(best, position, drawn):
                    best, best_penalty, best_route, best_position = cost, route.offer_penalty, v + 0, position
            effort += 3
    return best_route, best_position, best - best_penalty, effort


@inlined
def _insert(s: State, v: int, before: int, point: int, cost: float) -> None:
    """Insert, updating only what further insertions read; `settle` refreshes the rest."""
    route, stops, load = s.route[v], s.stops[v], s.load[len(s.route)]
    _, grows = take_on(s, v, point, load)
    travel, previous, node = s.travel[route.profile], s.node[stops[before]], s.node[point]
    node.route, node.position, node.removed = v, before + 1, 0
    node.leg, node.work, weight = (
        s.arriving[route.profile, point, previous.place],
        processing_time(s, point, load),
        node.weight,
    )
    node.completion, node.sum_weight = previous.completion + node.leg + node.work, previous.sum_weight + weight
    if before < route.size:
        following = s.node[stops[before + 1]]
        following.leg = travel[point, following.place]
        delay = node.completion + following.leg + following.work - following.completion
        for position in range(route.size, before, -1):
            later = stops[unsigned(position + 1)] = stops[unsigned(position)]
            shifted = s.node[later]
            shifted.position = position + 1
            shifted.completion += delay
            shifted.sum_weight += weight
    stops[before + 1] = point
    route.size, route.weight, route.touched = route.size + 1, route.weight + weight, min(route.touched, before + 1)
    # Only a refresh counts closed roads.
    if grows or s.totals[0].terms or s.totals[0].per_closed_time:
        refresh_forwards(s, v, route.touched + 0)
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
    effort = 0
    for point in bench.removed[:count]:
        v, position, cost, work = _best_place(s, c, bench, point, capped, thorough, stream)
        back_up(s, bench, v)
        _insert(s, v, position, point, cost)
        effort += work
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
def close_gaps(s: State, bench: Workbench, v: int) -> None:
    """Take the points that are marked as removed out of the route. Moves must wait for `refresh_for_moves`."""
    route, stops, anchors = s.route[v], s.stops[v], bench.anchors
    size, first, in_gap = 0, route.size + 1, False
    for position in range(1, route.size + 1):
        point = stops[unsigned(position)]
        removed = s.node[point].removed != 0
        if removed != in_gap:
            first, in_gap = min(first, position), removed
            if anchors[-1] < len(anchors) - 1:
                anchors[anchors[-1]] = stops[size] if removed else point
                anchors[-1] += 1
        if not removed:
            size += 1
            stops[unsigned(size)] = point
    route.size = size
    refresh_forwards(s, v, min(first, route.touched + 0))


@kernel
def insert_missing(s: State, c: Candidates, bench: Workbench, stream: Stream) -> int:
    """Complete a partial plan."""
    steps = recreate(s, c, bench, list_removed(s, bench), NO_VEHICLE, True, stream)
    settle(s, bench, True)
    make_ready(s)
    return steps
