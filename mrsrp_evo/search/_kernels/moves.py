"""The one shape of move: two segments change places, each perhaps reversed.

With an empty segment that is a relocation, with two single stops a swap, with two tails a tail exchange,
with two whole routes a swap of vehicles, and with a reversed segment and the gap after it a reversal.
"""

from typing import Any, NamedTuple

import numpy as np

from mrsrp_evo._base.calling import call_at
from mrsrp_evo._base.compiling import Floats, inlined, inner, signed, unsigned
from mrsrp_evo._base.specialising import is_rich
from mrsrp_evo.model._walk import RichWalk, Walk, advance, processing_time
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._kernels.limits import over_capacity, over_stock, owner_of
from mrsrp_evo.search._kernels.refreshing import refresh
from mrsrp_evo.search._kernels.state import (
    Indices,
    State,
    closed_legs,
    cost_if_left,
    route_cost,
    update_terms,
    walk_alike,
    walk_at,
    walk_on,
)


class Segment(NamedTuple):
    """Positions first..end-1 of a route. The first stop is at position 1."""

    route: int
    first: int
    end: int
    backwards: bool


@inlined
def _stop(s: State, route: int, position: int) -> int:
    return s.stops[unsigned(route), unsigned(position)]


@inlined
def _join(s: State, walk: Any, part: Segment, profile: int) -> Any:
    """Add a segment in constant time, for the cost alone. Right only under the team and profile that it has now."""
    if is_rich(s):
        return _join_richly(s, walk, part, profile)
    if part.first == part.end:
        return walk
    before = s.node[_stop(s, part.route, part.first - 1)]
    head, tail = _stop(s, part.route, part.first), _stop(s, part.route, part.end - 1)
    first, last = s.node[head], s.node[tail]
    weight, work = last.sum_weight - before.sum_weight, walk.work + last.sum_work - before.sum_work
    if part.backwards:
        shift = walk_on(s, profile, walk, tail, last.work).completion + last.back_time
        weighted = walk.weighted + weight * shift - (last.back_cost - before.back_cost)
        return Walk(signed(head), np.nan, np.nan, shift - first.back_time, weighted, work, 0)
    shift = walk_on(s, profile, walk, head, first.work).completion - first.completion
    weighted = walk.weighted + weight * shift + (last.sum_cost - before.sum_cost)
    return Walk(signed(tail), np.nan, np.nan, shift + last.completion, weighted, work, 0)


@inlined
def _nth(s: State, part: Segment, k: int) -> int:
    return _stop(s, part.route, part.end - 1 - k if part.backwards else part.first + k)


@inlined
def _join_richly(s: Any, walk: RichWalk, part: Segment, profile: int) -> RichWalk:
    """Under any vehicle, with the usual work that its stops take now: stop by stop, until the rest shift alike."""
    same_pace = s.route[unsigned(part.route)].pace == s.route[unsigned(walk.vehicle)].pace
    for k in range(part.end - part.first):
        point = _nth(s, part, k)
        node, driven = s.node[point], k > 0 and same_pace and not part.backwards
        leg = node.usual_leg if driven else s.travel[unsigned(profile), unsigned(walk.place), point]
        walk = advance(s, walk, point, leg, node.usual_work, node.weight)
        if same_pace and part.backwards and not s.totals[0].clocked:
            return _walk_back(walk, node, s.node[_stop(s, part.route, part.first)])
        if same_pace and not part.backwards and node.sooner <= walk.completion - node.completion <= node.later:
            return walk_alike(walk, node, s.node[_stop(s, part.route, part.end - 1)])
    return walk


@inlined
def _walk_back(walk: RichWalk, node: Any, first: Any) -> RichWalk:
    """As `walk_alike`, towards the start of the route, where nothing is clocked. It counts no closed roads."""
    shift, duration = walk.completion + node.back_time, node.back_time - first.back_time
    weight = (node.sum_weight - node.weight) - (first.sum_weight - first.weight)
    back_cost = (node.back_cost - node.weight * node.back_time) - (first.back_cost - first.weight * first.back_time)
    work = (node.sum_work - node.work) - (first.sum_work - first.work)
    end, cost, travel = (
        walk.completion + duration,
        walk.weighted + weight * shift - back_cost,
        walk.travel + duration - work,
    )
    return RichWalk(
        signed(first.place), np.nan, np.nan, end, cost, walk.work + work, 0, walk.vehicle, 0, np.nan, travel
    )


@inlined
def _cost_of_list_after(s: State, host: Segment, guest: Segment) -> float:
    coming, going = s.stops[guest.route, guest.first : guest.end], s.stops[host.route, host.first : host.end]
    return s.route[unsigned(host.route)].cost + cost_if_left(s, coming) - cost_if_left(s, going)


@inlined
def strands(s: State, one: Segment, other: Segment) -> bool:
    """For a rich state, whether the move puts a point that has no fallback on the list."""
    part = other if s.route[unsigned(one.route)].unserved else one
    listing = s.route[unsigned(one.route)].unserved | s.route[unsigned(other.route)].unserved
    return listing != 0 and cost_if_left(s, s.stops[part.route, part.first : part.end]) == np.inf


@inlined
def _drive(s: State, walk: Walk, part: Segment, profile: int) -> Walk:
    """Add a segment stop by stop under any profile, with the work that its stops take now."""
    for k in range(part.end - part.first):
        point = _nth(s, part, k)
        walk = walk_on(s, profile, walk, point, s.node[point].work)
    return walk


@inlined
def _serve(s: State, walk: Walk, part: Segment, profile: int, team: Floats) -> Walk:
    """Add a segment stop by stop, under any team and profile."""
    for k in range(part.end - part.first):
        point = _nth(s, part, k)
        walk = walk_on(s, profile, walk, point, processing_time(s, point, team))
    return walk


@inlined
def load_after(s: State, host: Segment, guest: Segment, load: Floats) -> tuple[bool, bool]:
    """Fill `load` for the host's route, and say whether its team is the host's, and the guest's, old one."""
    before, host_last = _stop(s, host.route, host.first - 1), _stop(s, host.route, host.end - 1)
    guest_before, guest_last = _stop(s, guest.route, guest.first - 1), _stop(s, guest.route, guest.end - 1)
    as_host = as_guest = True
    teams = s.tail.shape[1]
    if is_rich(s):
        route = s.route[unsigned(host.route)]
        if route.unserved or route.size + guest.end - guest.first == host.end - host.first:
            for r in range(len(load)):
                load[r] = 0.0
            return True, True
        as_guest = not (teams and s.route[unsigned(guest.route)].unserved)
    for t in range(teams):
        size = s.head[before, t]
        if host.end <= s.route[host.route].size:
            size = max(size, s.tail[_stop(s, host.route, host.end), t])
        if guest.first < guest.end and guest.end > s.route[guest.route].size:
            size = max(size, s.tail[_stop(s, guest.route, guest.first), t])
        elif s.head[guest_last, t] > size:
            for position in range(guest.first, guest.end):
                size = max(size, s.demand[_stop(s, guest.route, position), t])
        load[t] = size
        as_host &= size == s.load[host.route, t]
        as_guest &= size == s.load[guest.route, t]
    for r in range(teams, len(load)):
        leaving = s.head[host_last, r] - s.head[before, r]
        load[r] = s.load[host.route, r] - leaving + s.head[guest_last, r] - s.head[guest_before, r]
    return as_host, as_guest


@inlined
def _cost_as_staffed(s: State, host: Segment, guest: Segment) -> float:
    """The cost of the host's route after the move, if every stop took the work that it takes now."""
    route = s.route[unsigned(host.route)]
    if is_rich(s) and route.unserved:
        return _cost_of_list_after(s, host, guest)
    if route.size + guest.end - guest.first == host.end - host.first:
        return 0.0
    walk = walk_at(s, _stop(s, host.route, host.first - 1))
    if is_rich(s) or s.route[unsigned(guest.route)].profile == route.profile:
        walk = _join(s, walk, guest, route.profile)
    else:
        walk = _drive(s, walk, guest, route.profile)
    walk = _join(s, walk, Segment(host.route, host.end, route.size + 1, False), route.profile)
    return route_cost(s, host.route, walk)


@inlined
def cost_after(s: State, host: Segment, guest: Segment, team: Floats, as_host: bool) -> float:
    """The cost of the host's route after the move, under `team`, which is its present one if `as_host`."""
    route = s.route[unsigned(host.route)]
    if is_rich(s) and route.unserved:
        return _cost_of_list_after(s, host, guest)
    if route.size + guest.end - guest.first == host.end - host.first:
        return 0.0
    kept = host.first if as_host else 1
    walk = walk_at(s, _stop(s, host.route, kept - 1))
    walk = _serve(s, walk, Segment(host.route, kept, host.first, False), route.profile, team)
    walk = _serve(s, walk, guest, route.profile, team)
    rest = Segment(host.route, host.end, route.size + 1, False)
    walk = _join(s, walk, rest, route.profile) if as_host else _serve(s, walk, rest, route.profile, team)
    return route_cost(s, host.route, walk)


@inlined
def _added_penalty(s: State, a: int, b: int, load_a: Floats, load_b: Floats) -> float:
    penalty, a, b = 0.0, unsigned(a), unsigned(b)
    home_a, home_b = s.route[a].centre, s.route[b].centre
    for r in range(len(load_a)):
        change = over_capacity(s, a, r, load_a[r]) + over_capacity(s, b, r, load_b[r])
        if s.totals[0].stocked:
            more_a, more_b = load_a[r] - s.load[a, r], load_b[r] - s.load[b, r]
            if home_a == home_b:
                more_a += more_b
            else:
                change += over_stock(s, home_b, r, more_b)
            change += over_stock(s, home_a, r, more_a)
        penalty += s.penalty[r] * change
    return penalty


@inlined
def price_loads(s: State, one: Segment, other: Segment) -> tuple[float, bool, bool, bool, bool]:
    """For a move between two routes, fill the trial's loads. Returns the added penalty, and `load_after`'s answers."""
    load_a, load_b = s.trial.load[0], s.trial.load[1]
    a_as_a, a_as_b = load_after(s, one, other, load_a)
    b_as_b, b_as_a = load_after(s, other, one, load_b)
    return _added_penalty(s, one.route, other.route, load_a, load_b), a_as_a, a_as_b, b_as_b, b_as_a


@inlined
def trial_loads(s: State, one: Segment, other: Segment) -> float:
    """Fill the trial's loads for any move, and return the added penalty."""
    if one.route != other.route:
        return price_loads(s, one, other)[0]
    for r in range(s.load.shape[1]):
        s.trial.load[0, r] = s.load[one.route, r]
    return 0.0


@inlined
def _under_strain(s: State, v: int) -> int:
    return s.broken[unsigned(v)] | s.broken[owner_of(s, s.route[unsigned(v)].centre)]


@inlined
def price_by_sums(s: State, one: Segment, other: Segment, limit: float) -> tuple[float, float]:
    """The added cost and penalty on loads, where there are no terms. Within a route, `one` must lie before `other`.

    A move that seems to add far more than `limit` is not priced to the end: its figures only add up to more.
    """
    a, b = s.route[unsigned(one.route)], s.route[unsigned(other.route)]
    if one.route == other.route:
        walk = _join(s, walk_at(s, _stop(s, one.route, one.first - 1)), other, a.profile)
        walk = _join(s, walk, Segment(one.route, one.end, other.first, False), a.profile)
        walk = _join(s, walk, one, a.profile)
        walk = _join(s, walk, Segment(one.route, other.end, a.size + 1, False), a.profile)
        return route_cost(s, one.route, walk) - a.cost, 0.0
    cost = _cost_as_staffed(s, one, other) + _cost_as_staffed(s, other, one) - a.cost - b.cost
    limit += tuning.IDLE_MARGIN * (a.idle + b.idle)
    if cost > limit and not _under_strain(s, one.route) | _under_strain(s, other.route):
        return cost, 0.0
    penalty, a_as_a, a_as_b, b_as_b, b_as_a = price_loads(s, one, other)
    if cost + penalty > limit or (a_as_a & a_as_b & b_as_b & b_as_a):
        return cost, penalty
    cost = -a.cost - b.cost
    for side in range(2):
        host, guest, as_host = (other, one, b_as_b) if side else (one, other, a_as_a)
        cost += cost_after(s, host, guest, s.trial.load[side], as_host)
    return cost, penalty


@inlined
def price_move(s: State, one: Segment, other: Segment, limit: float) -> float:
    """The change in penalised cost, or any figure above `limit` if it seems far higher."""
    if s.totals[0].terms:
        return call_at(
            s.totals[0].price_move,
            (s, one.route, one.first, one.end, one.backwards, other.route, other.first, other.end, other.backwards),
        )
    limit += s.totals[0].closed_penalty * (s.route[unsigned(one.route)].closed + s.route[unsigned(other.route)].closed)
    cost, penalty = price_by_sums(s, one, other, limit)
    if cost + penalty <= limit and s.totals[0].closed_penalty:
        penalty += s.totals[0].closed_penalty * _added_closed_legs(s, one, other)
    return cost + penalty


@inner
def _added_closed_legs(s: State, one: Segment, other: Segment) -> int:
    added = 0
    for side in range(compose(s, one, other)):
        v, size = s.trial.route[side].vehicle, s.trial.route[side].size
        added += closed_legs(s, v, s.trial.stops[side, 1 : size + 1]) - s.route[v].closed
    return added


@inner
def _copy(stops: Indices, part: Segment, target: Indices, size: int) -> int:
    source, at, pace = stops[part.route], part.end - 1 if part.backwards else part.first, 1 - 2 * part.backwards
    for step in range(part.end - part.first):
        target[unsigned(size + step + 1)] = source[unsigned(at + pace * step)]
    return size + part.end - part.first


@inner
def _compose(stops: Indices, size: int, host: Segment, guest: Segment, target: Indices) -> int:
    """Write the host's route, of `size` stops, as it is after the move; return its new size."""
    written = _copy(stops, Segment(host.route, 1, host.first, False), target, 0)
    written = _copy(stops, guest, target, written)
    rest = host.end
    if host.route == guest.route:
        written = _copy(stops, Segment(host.route, host.end, guest.first, False), target, written)
        written = _copy(stops, host, target, written)
        rest = guest.end
    return _copy(stops, Segment(host.route, rest, size + 1, False), target, written)


@inlined
def compose(s: State, one: Segment, other: Segment) -> int:
    """Make the routes after the move the trial's, and return how many there are."""
    sides = 1 + (one.route != other.route)
    for side in range(sides):
        host, guest = (other, one) if side else (one, other)
        size = _compose(s.stops, signed(s.route[host.route].size), host, guest, s.trial.stops[side])
        s.trial.route[side].vehicle, s.trial.route[side].size = host.route, size
    return sides


@inner
def apply_move(s: State, one: Segment, other: Segment) -> None:
    for side in range(compose(s, one, other)):
        v, size, first = s.trial.route[side].vehicle, s.trial.route[side].size, other.first if side else one.first
        s.route[v].size, stops, composed = size, s.stops[v], s.trial.stops[side]
        for position in range(first, size + 1):
            stops[unsigned(position)] = composed[unsigned(position)]
        refresh(s, v, first)
    update_terms(s)
