"""Putting removed points back, each where it costs least."""

from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.calling import call_at
from mrsrp_evo._base.compiling import Floats, Ints, inlined, inner, kernel, signed, unsigned
from mrsrp_evo._base.specialising import is_rich
from mrsrp_evo._base.stream import Stream, below, uniform
from mrsrp_evo.model._tours import append_stops
from mrsrp_evo.model._walk import processing_time
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._kernels.candidates import Candidates, draws_near
from mrsrp_evo.search._kernels.insertions import best_position_in, insertion_cost, overlooked, positions_priced, take_on
from mrsrp_evo.search._kernels.limits import set_load
from mrsrp_evo.search._kernels.refreshing import refresh_for_moves, refresh_forwards
from mrsrp_evo.search._kernels.state import (
    Indices,
    Records,
    State,
    record_type,
    update_terms,
)

NO_VEHICLE = -1
# The orders in which removed points go back.
AT_RANDOM, BULKIEST_FIRST, LATEST_FIRST, ORDERS = range(4)
# The entries in `changed`, the anchors in `beside`, and the insertions begun so far.
COUNTS = record_type("", "offers", "changed anchors")


class Workbench(NamedTuple):
    """Scratch space for a ruin and its recreation. *Anchors* are the stops on both sides of the gaps that it left."""

    counts: Records
    removed: Ints
    keys: Floats  # sort keys of the removed points
    changed: Ints  # the routes that have a backup
    backup: Indices
    beside: Indices  # the nodes that a point is tried beside: the anchors, and then its own
    times: Floats  # completions of a route under a larger team


class Workspace(NamedTuple):
    """All that an annealing works on."""

    state: State
    candidates: Candidates
    bench: Workbench
    best: Indices  # the stops of the best plan met
    stream: Stream


def new_workbench(s: State) -> Workbench:
    n, m = len(s.demand), len(s.route)
    beside = np.zeros(tuning.ANCHORS + m + tuning.CANDIDATES_IN_INSERTIONS, np.uint32)
    lists = np.zeros(n, int), np.zeros(n), np.zeros(m, int), np.zeros(s.stops.shape, np.uint32)
    return Workbench(np.zeros(1, COUNTS), *lists, beside, np.zeros(n + 1))


@inlined
def back_up(s: State, bench: Workbench, v: int) -> None:
    route = s.route[v]
    if not route.backed_up:
        route.backed_up, route.backup_size, route.touched = 1, route.size, route.size + 1
        backup, stops = bench.backup[v], s.stops[v]
        for position in range(route.size + 1):
            backup[position] = stops[position]
        bench.changed[bench.counts[0].changed] = v
        bench.counts[0].changed += 1


@inner
def settle(s: State, bench: Workbench, keep: bool) -> None:
    """Keep or undo all changes since the last call. Moves must wait for `make_ready`."""
    for v in bench.changed[: bench.counts[0].changed]:
        route = s.route[v]
        route.backed_up = 0
        if not keep:
            route.size, backup, stops = route.backup_size, bench.backup[v], s.stops[v]
            for position in range(route.size + 1):
                stops[position] = backup[position]
        refresh_forwards(s, v, signed(route.touched))
    bench.counts[0].changed = bench.counts[0].anchors = 0
    update_terms(s)


@inner
def make_ready(s: State) -> None:
    for v in range(len(s.route)):
        if s.route[v].unready:
            refresh_for_moves(s, v)


@inlined
def _list_nodes(s: State, bench: Workbench, partners: Indices, capped: int, thorough: bool, stream: Stream) -> int:
    """Follow the anchors by every route's start if `thorough`, or else by a random one and `partners`. Count all."""
    n, m, count = len(s.demand), signed(s.totals[0].vehicles) if is_rich(s) else len(s.route), bench.counts[0].anchors
    if thorough:
        for v in range(m):
            bench.beside[count + v] = n + v
        return count + m
    v = below(stream, m)
    bench.beside[count] = n + ((v + 1) % m if v == capped else v)
    return append_stops(bench.beside, count + 1, partners[: tuning.CANDIDATES_IN_INSERTIONS])


@inlined
def _price_of_leaving(s: State, point: int) -> float:
    totals, left = s.totals[0], s.node[point].left
    if totals.terms and left < np.inf:
        return call_at(totals.price_insertion, (s, totals.vehicles, point, np.inf, 0))
    return left


@inlined
def _best_place(
    s: State, c: Candidates, bench: Workbench, point: int, capped: int, thorough: bool, stream: Stream
) -> tuple[int, int, float, int]:
    """The vehicle, the position before the point, the added cost, and the positions priced.

    A short route is tried whole when it is first met. A long one then makes an *offer*, its penalty and work for the
    point, and is tried at its end and beside each of the nodes.
    """
    near, load, count = draws_near(c, stream), s.trial.load[0], bench.counts[0]
    partners = c.near[unsigned(point)] if near else c.timely[unsigned(point)]
    longest = tuning.LONGEST_SCANNED if near and not (thorough or s.totals[0].terms) else len(s.demand)
    count.offers += 1
    drawn, best, best_penalty, best_route, best_position, priced = (
        below(stream, tuning.OVERLOOK_ONE_IN),
        np.inf,
        0.0,
        0,
        0,
        0,
    )
    if is_rich(s):
        totals, left = s.totals[0], _price_of_leaving(s, point)
        best, longest = np.inf if totals.insisted else left, len(s.demand) if totals.clocked else longest
        capped = capped if totals.vehicles > 1 else NO_VEHICLE
    for node in bench.beside[: _list_nodes(s, bench, partners, capped, thorough, stream)]:
        beside = s.node[node]
        v, route = signed(beside.route), s.route[beside.route]
        if is_rich(s) and route.unserved:
            continue
        if route.offered != count.offers:
            route.offered, route.offer_penalty = count.offers, np.inf
            penalty, grows = take_on(s, v, point, load)
            priced += 2
            if (grows and v == capped and len(s.route) > 1) or penalty - (route.idle if grows else 0.0) >= best:
                continue
            if grows or route.size <= longest:
                cost, position = best_position_in(s, v, point, grows, bench.times, best - penalty, stream)
                priced += positions_priced(s, v, grows)
            else:
                route.offer_penalty, route.offer_work = penalty, processing_time(s, point, load)
                position = signed(route.size)
                cost = insertion_cost(s, v, position, point, route.offer_work, False, bench.times)
            if position >= 0 and cost + penalty < best:
                best, best_penalty, best_route, best_position = cost + penalty, penalty, v, position
        if route.offer_penalty < best and not beside.removed:
            for position in range(max(0, beside.position - 1), beside.position + 1):
                cost = insertion_cost(s, v, position, point, route.offer_work, False, bench.times) + route.offer_penalty
                if cost < best and not overlooked(best, position, drawn):
                    best, best_penalty, best_route, best_position = cost, route.offer_penalty, v, position
            priced += 3
    if is_rich(s) and left <= best and left < np.inf and (best_penalty > 0 or best == np.inf or not totals.insisted):
        return signed(totals.vehicles), signed(s.route[totals.vehicles].size), left, priced
    return best_route, best_position, best - best_penalty, priced


@inlined
def insert_at(s: State, v: int, before: int, point: int) -> None:
    """Into the route's stops alone."""
    for at in range(s.route[v].size, before, -1):
        s.stops[v, at + 1] = s.stops[v, at]
    s.stops[v, before + 1] = point
    s.route[v].size += 1


@inlined
def _insert(s: State, v: int, before: int, point: int, cost: float) -> None:
    """Insert, updating only what further insertions read; `settle` refreshes the rest."""
    route, stops, load = s.route[v], s.stops[v], s.trial.load[0]
    if is_rich(s) and (route.unserved or s.totals[0].clocked):
        insert_at(s, v, before, point)
        refresh_forwards(s, v, before + 1)
        update_terms(s)
        return
    _, grows = take_on(s, v, point, load)
    travel, previous, node = s.travel[route.profile], s.node[stops[before]], s.node[point]
    node.route, node.position, node.removed = v, before + 1, 0
    node.leg, node.work = s.arriving[route.profile, point, previous.place], processing_time(s, point, load)
    if is_rich(s):
        node.work *= s.work_factor[v]
    node.completion, node.sum_weight = previous.completion + node.leg + node.work, previous.sum_weight + node.weight
    if before < route.size:
        following = s.node[stops[before + 1]]
        following.leg = travel[point, following.place]
        delay = node.completion + following.leg + following.work - following.completion
        for position in range(route.size, before, -1):
            later = stops[unsigned(position + 1)] = stops[unsigned(position)]
            shifted = s.node[later]
            shifted.position = position + 1
            shifted.completion += delay
            shifted.sum_weight += node.weight
    stops[before + 1] = point
    route.size, route.weight, route.touched = route.size + 1, route.weight + node.weight, min(route.touched, before + 1)
    if grows or s.totals[0].terms or s.totals[0].closed_time < np.inf:
        refresh_forwards(s, v, signed(route.touched))
        update_terms(s)
        return
    route.cost += cost
    s.totals[0].cost += cost
    for r in range(s.tail.shape[1], len(load)):
        set_load(s, v, r, load[r])


@inlined
def _order(s: State, bench: Workbench, count: int, stream: Stream) -> None:
    """Sort the removed points in an order drawn at random."""
    order = below(stream, ORDERS)
    for k in range(count):
        point = bench.removed[k]
        key = -s.node[point].completion if order == LATEST_FIRST else uniform(stream)
        if order == BULKIEST_FIRST and s.demand.shape[1]:
            key = 0.0
            for r in range(s.demand.shape[1]):
                key -= s.penalty[r] * s.demand[point, r]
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
    priced = 0
    if is_rich(s):  # a far cluster may be worth serving, although none of its points alone is
        insists = count > 0 and not thorough and below(stream, tuning.INSISTING_ONE_IN) == 0
        s.totals[0].insisted = 1 + below(stream, count) if insists else 0
    for point in bench.removed[:count]:
        v, position, cost, positions = _best_place(s, c, bench, point, capped, thorough, stream)
        back_up(s, bench, v)
        _insert(s, v, position, point, cost)
        priced += positions
        if is_rich(s) and s.totals[0].insisted:
            s.totals[0].insisted -= 1
    return tuning.STEPS_PER_REMOVED * count + priced // tuning.POSITIONS_PER_STEP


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
    route, stops, count = s.route[v], s.stops[v], bench.counts[0]
    size, first, in_gap = 0, route.size + 1, False
    for position in range(1, route.size + 1):
        point = stops[unsigned(position)]
        removed = s.node[point].removed != 0
        if removed != in_gap:
            first, in_gap = min(first, position), removed
            if count.anchors < (0 if is_rich(s) and route.unserved else tuning.ANCHORS):
                bench.beside[count.anchors] = stops[size] if removed else point
                count.anchors += 1
        if not removed:
            size += 1
            stops[unsigned(size)] = point
    route.size = size
    refresh_forwards(s, v, min(first, signed(route.touched)))


@kernel
def insert_points(s: State, c: Candidates, bench: Workbench, points: Ints, stream: Stream) -> int:
    """Into a partial plan."""
    count = append_stops(bench.removed, 0, points)
    steps = recreate(s, c, bench, count, NO_VEHICLE, True, stream)
    settle(s, bench, True)
    make_ready(s)
    return steps
