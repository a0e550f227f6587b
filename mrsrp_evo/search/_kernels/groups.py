"""A table of *groups*: the set of points that one kind of vehicle serves, with the best order known for it.

A group's team, and so its processing time, does not depend on that order. Its order is found once, and looked up after.
The unserved points are a group too.
"""

from typing import Any, NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints, inlined, inner, signed, unsigned
from mrsrp_evo._base.specialising import is_rich
from mrsrp_evo.model import Arrays, Instance
from mrsrp_evo.model._evaluation import excess_over
from mrsrp_evo.model._tours import append_stops
from mrsrp_evo.model._walk import Walk, depart, processing_time, visit
from mrsrp_evo.search._kernels.state import NOISE, Indices, Records, record_type

NOBODY = -1
LONGEST_MOVED, MOST_GROUPS = 3, 2**20
# So that a very long route cannot hold the search up.
MOST_TURNS = 3000
# `excess` is over the vehicle's capacity, in typical demands. The order is the table's `stops[first:end]`.
GROUP = record_type("first end settled", "cost work excess", "key")
FILL = record_type("", "steps", "groups stops")


class Groups(NamedTuple):
    """A hash table. A group's key is the exclusive or of its points' keys and its vehicle's."""

    arrays: Arrays
    weight: Floats  # by point, on its completion time
    per_demand: Floats  # by resource: 1 over a typical demand
    closed_time: float
    point_key: Ints
    vehicle_key: Ints  # equal for vehicles of one kind
    group: Records
    stops: Indices
    fill: Records
    # Scratch space: a team, each point's work under it, an order, and the completions along that.
    load: Floats
    work: Floats
    order: Indices
    times: Floats


def new_groups(
    instance: Instance, weight: Floats, demands: Floats, kinds: Ints, count: int, rng: np.random.Generator
) -> Groups:
    """With room for about `count` of them. `demands` are the typical ones."""
    (n, resources), m = instance._arrays.demand.shape, instance._n_routes
    rows = 1 << int(min(MOST_GROUPS - 1, count) | 16 * m).bit_length()
    return Groups(
        arrays=instance._arrays,
        weight=weight.copy(),
        per_demand=1 / demands,
        closed_time=instance._closed_time,
        point_key=rng.integers(1, 2**63, (n,)),
        vehicle_key=rng.integers(1, 2**63, m)[kinds],
        group=np.zeros(rows, GROUP),
        stops=np.empty(min(rows * (1 + n // m), 16 * MOST_GROUPS) + 4 * n, np.uint32),
        fill=np.zeros(1, FILL),
        load=np.zeros(resources),
        work=np.zeros(n),
        order=np.zeros(n + 2, np.uint32),
        times=np.zeros(n + 1),
    )


@inlined
def row_of(g: Groups, key: int) -> int:
    """The group's row, or else the empty one where it belongs."""
    last = len(g.group) - 1
    row = key & last
    while g.group[unsigned(row)].key != key and g.group[unsigned(row)].key:
        row = (row + 1) & last
    return row


@inlined
def has_room(g: Groups) -> bool:
    """For the groups of one more plan."""
    fill, most = g.fill[0], len(g.vehicle_key) + 2
    return 3 * (fill.groups + most) < 2 * len(g.group) and fill.stops + 2 * len(g.weight) < len(g.stops)


@inner
def fill_load(g: Groups, v: int, stops: Indices) -> None:
    for r in range(len(g.load)):
        amount = g.arrays.team[v, r] if is_rich(g.arrays) and len(stops) and r < g.arrays.team.shape[1] else 0.0
        for point in stops:
            demand = g.arrays.demand[point, r]
            amount = max(amount, demand) if r < g.arrays.processing.shape[1] else amount + demand
        g.load[r] = amount


@inner
def _staff(g: Groups, v: int, stops: Indices) -> None:
    fill_load(g, v, stops)
    for point in stops:
        g.work[point] = processing_time(g.arrays, point, g.load)


@inlined
def _walk(g: Groups, v: int, stops: Indices) -> Walk:
    """It leaves the completions in `times`, behind the vehicle's release."""
    arrays = g.arrays
    walk = depart(arrays, v, len(g.weight) + arrays.centre[v], arrays.release[v])
    g.times[0] = walk.completion
    for at in range(len(stops)):
        point = stops[at]
        walk = visit(arrays, arrays.profile[v], walk, point, g.work[point], g.weight[point], g.closed_time)
        g.times[at + 1] = walk.completion
    return walk


@inner
def _place_last(g: Groups, v: int, stops: Indices, count: int) -> float:
    """Move the last `count` stops, in either direction, to where they cost least. Returns the cost of the order."""
    if is_rich(g.arrays):
        return _place_last_by_walking(g, v, stops, count)
    travel, size = g.arrays.travel[g.arrays.profile[v]], len(stops) - count
    least, best_at, best_turned, others = np.inf, size, 0, _walk(g, v, stops[:size]).weighted
    for turned in range(min(2, count)):
        first = last = signed(stops[len(stops) - 1 if turned else size])
        duration = weight = within = 0.0
        for k in range(count):
            point = signed(stops[len(stops) - 1 - k if turned else size + k])
            duration += (travel[last, point] if k else 0.0) + g.work[point]
            last, weight, within = point, weight + g.weight[point], within + g.weight[point] * duration
        waiting = 0.0
        for at in range(size, -1, -1):
            before = unsigned(stops[at - 1] if at else len(g.weight) + g.arrays.centre[v])
            leg = travel[before, unsigned(first)]
            added = weight * (g.times[at] + leg) + within
            if at < size:
                after = stops[at]
                waiting += g.weight[after]
                added += waiting * (leg + duration + travel[unsigned(last), after] - travel[before, after])
            if added < least:
                least, best_at, best_turned = added, at, turned
    _move_last(stops, count, best_at, best_turned)
    return others + least


@inlined
def _place_last_by_walking(g: Groups, v: int, stops: Indices, count: int) -> float:
    """For waiting and rules, under which no formula tells what a delay costs."""
    arrays, size, profile = g.arrays, len(stops) - count, g.arrays.profile[v]
    least, best_at, best_turned, walked = np.inf, size, 0, 0
    before = depart(arrays, v, len(g.weight) + arrays.centre[v], arrays.release[v])
    for at in range(size + 1):
        for turned in range(min(2, count)):
            walk = before
            for k in range(len(stops) - at):
                point = stops[at + k - count if k >= count else len(stops) - 1 - k if turned else size + k]
                walk, walked = (
                    visit(arrays, profile, walk, point, g.work[point], g.weight[point], g.closed_time),
                    walked + 1,
                )
                if walk.weighted >= least:
                    break
            if walk.weighted < least:
                least, best_at, best_turned = walk.weighted, at, turned
        if at < size:
            before = visit(arrays, profile, before, stops[at], g.work[stops[at]], g.weight[stops[at]], g.closed_time)
    g.fill[0].steps += walked / 20
    _move_last(stops, count, best_at, best_turned)
    return least


@inlined
def _move_last(stops: Indices, count: int, at: int, turned: int) -> None:
    """Three reversals exchange two blocks, and two leave one of them turned."""
    _reverse(stops[at:])
    _reverse(stops[at + count :])
    if not turned:
        _reverse(stops[at : at + count])


@inlined
def _cost_if_left(g: Any, stops: Indices) -> float:
    cost = 0.0
    for point in stops:
        fallback = g.arrays.fallback[point]
        cost += g.weight[point] * fallback if fallback < np.inf else np.inf
    return cost


@inlined
def _reverse(stops: Indices) -> None:
    for k in range(len(stops) // 2):
        stops[k], stops[len(stops) - 1 - k] = stops[len(stops) - 1 - k], stops[k]


@inner
def enter_group(g: Groups, key: int, v: int, stops: Indices, leaving: int, joining: int) -> int:
    """The row of the group of these stops, less one point and with another. A known one keeps the better order."""
    row, size = row_of(g, key), 0
    for point in stops:
        g.order[size] = point
        size += point != leaving
    g.order[size] = joining
    order, group, fill = g.order[: size + (joining != NOBODY)], g.group[row], g.fill[0]
    fill.steps = fill.steps + 1 + len(order) / 5
    if not group.key:
        group.key, group.first, group.end, group.cost = key, fill.stops, fill.stops + len(order), np.inf
        fill.groups, fill.stops = fill.groups + 1, fill.stops + len(order)
    if is_rich(g.arrays) and v == len(g.arrays.centre):
        append_stops(g.stops, signed(group.first), order)
        group.cost, group.settled = _cost_if_left(g, order), 1
        return row
    _staff(g, v, order)
    if joining != NOBODY:
        _place_last(g, v, order, 1)
    walk = _walk(g, v, order)
    if walk.weighted < group.cost:
        append_stops(g.stops, signed(group.first), order)
        group.cost, group.work, group.excess = walk.weighted, walk.work, 0.0
        for r in range(len(g.load)):
            group.excess += g.per_demand[r] * excess_over(g.load[r], g.arrays.capacity[v, r])
    return row


@inner
def settle_order(g: Groups, row: int, v: int) -> None:
    """Move short stretches of the group's order for as long as that gains anything."""
    group = g.group[row]
    stops = g.stops[group.first : group.end]
    order, size, tried = g.order[: len(stops)], len(stops), 0
    _staff(g, v, stops)
    group.settled, turn = 1, 0
    while tried < size * LONGEST_MOVED and turn < MOST_TURNS:
        first, count, turn, tried = turn // LONGEST_MOVED % size, 1 + turn % LONGEST_MOVED, turn + 1, tried + 1
        if first + count <= size:
            at = append_stops(order, append_stops(order, 0, stops[:first]), stops[first + count :])
            append_stops(order, at, stops[first : first + count])
            g.fill[0].steps += 1 + size / 10
            if _place_last(g, v, order, count) < group.cost * (1 - NOISE):
                walk = _walk(g, v, order)  # without the rounding of a closed road's time
                if walk.weighted < group.cost:
                    append_stops(stops, 0, order)
                    group.cost, tried = walk.weighted, 0
                    if is_rich(g.arrays):  # under a rule, the order changes that too
                        group.work = walk.work


@inner
def closed_roads_of(g: Groups, row: int, v: int) -> int:
    """It also fills `load`."""
    stops = g.stops[g.group[row].first : g.group[row].end]
    fill_load(g, v, stops)
    return _walk(g, v, stops).closed if g.closed_time < np.inf else 0


@inlined
def changed_group(g: Groups, row: int, key: int, v: int, leaving: int, joining: int) -> int:
    """The row for `key`, the group of vehicle v that is this one less a point and with another."""
    found, group = row_of(g, key), g.group[unsigned(row)]
    if g.group[unsigned(found)].key:
        return found
    return enter_group(g, key, v, g.stops[group.first : group.end], leaving, joining)
