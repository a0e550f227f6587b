"""Every way to divide the points among a pool's routes whose reduced costs add up to less than a gap, as a graph.

A node is a set of served points together with how many vehicles of each group they took. An arc adds a route that
holds the first point still to serve, so that each division is one path, in whatever order its routes are driven.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrsrp_evo._base.compiling import Floats, Ints, inlined, inner, kernel, signed
from mrsrp_evo._base.stream import scrambled
from mrsrp_evo.exact._listing.allowance import Allowance
from mrsrp_evo.exact._master.bits import WORD, Bits, lowest
from mrsrp_evo.exact._master.master import Limits
from mrsrp_evo.exact._master.routes import Routes

Numbers = NDArray[np.int32]
# Work is counted in arcs that are tried. Reading a word of routes is so many times cheaper.
WORDS_PER_ARC, WORK_PER_CALL = 8, 500_000
# The points are ranked by so many routes, each weighing this power of the share of the gap that it leaves.
SAMPLED_ROUTES, CHEAPNESS, NEARLY_ALL = 20_000, 3, 0.7


class Table(NamedTuple):
    """A hash table of pairs of numbers, which are stored in the order in which they came."""

    keys: Ints  # (room, 2)
    slots: Numbers  # the place of a pair, plus 1


class Choices(NamedTuple):
    """The routes, by their first point, their group and their reduced cost. Their keys are their points and group."""

    table: Table
    first: Ints  # where those of point p and group g begin, at p * groups + g
    reduced: Floats
    used: Floats  # (routes, limits)
    holding: Bits  # (words, points): the routes that hold each point
    sizes: Ints  # (groups,)
    unit: Ints  # (groups,): the vehicles that are left are one number, whose digits count in these
    taken: Ints  # (groups,): what a route takes off that number; 0 for a fallback route, so that fewer nodes differ
    amount: Floats  # (limits,)
    gap: float


class Graph(NamedTuple):
    nodes: Table  # the points and the vehicles that are left
    reached: Floats  # (nodes,): the least sum of reduced costs that leads there
    used: Floats  # (nodes, limits): and the least use of each limit
    next: Numbers  # the nodes that have the same first point form a list
    waiting: Ints  # (points + 1,): the heads of those lists; the last is for nodes that have no point left
    arcs: Numbers  # (arcs, 3): tail, head and route
    counts: Ints  # of nodes, arcs and work


class Partitions(NamedTuple):
    """The arcs of all whole paths within the gap, with their nodes numbered afresh from the source."""

    tail: Ints
    head: Ints
    route: Ints
    spare: Floats  # (arcs,): what the cheapest whole path through the arc leaves of the gap
    left: Floats  # (nodes,): the least sum of reduced costs on the way to an end
    ends: Ints


def can_divide(points: int, limits: Limits) -> bool:
    return points <= WORD and np.log2(limits.sizes + 1).sum() <= WORD


def partitions(
    routes: Routes, reduced: Floats, idle: Floats, gap: float, points: int, limits: Limits, allowance: Allowance
) -> Partitions:
    """`idle` is the reduced cost of leaving a group's vehicle unused."""
    room = allowance.room + 1
    choices, order = _choices(routes, reduced, gap, points, limits)
    figures, arcs = (np.empty(room), np.empty((room, len(choices.amount)))), np.empty((room, 3), np.int32)
    graph = Graph(
        _table(room), *figures, np.empty(room, np.int32), np.full(points + 1, -1), arcs, np.zeros(3, np.int64)
    )
    _start(choices, graph)
    while (graph.waiting[:-1] >= 0).any():
        before = graph.counts[2]
        _grow(choices, graph)
        allowance.spend(graph.counts[2] - before, graph.counts[1])
    keys, arcs = graph.nodes.keys[: graph.counts[0]], arcs[: graph.counts[1]]
    left, ends = np.full(len(keys), np.inf), np.flatnonzero(keys[:, 0] == 0)
    left[ends] = keys[ends, 1:] // choices.unit % (choices.sizes + 1) @ (idle * limits.of_vehicles)
    tail, head, route = arcs[_go_back(choices, graph, arcs, left)].T
    spare = gap - graph.reached[tail] - choices.reduced[route] - left[head]
    nodes, (tail, head) = _renumbered(tail, head)
    return Partitions(tail, head, order[route], spare, left[nodes], np.flatnonzero(keys[nodes, 0] == 0))


def _renumbered(*nodes: Numbers) -> tuple[Numbers, list[Ints]]:
    kept, number = np.unique(np.concatenate(nodes), return_inverse=True)
    return kept, np.split(number, len(nodes))


def _table(room: int) -> Table:
    return Table(np.empty((room, 2), np.int64), np.zeros(2 ** (3 * room // 2).bit_length(), np.int32))


def _as_sets(routes: Routes, rank: Ints) -> Ints:
    bit, sets = np.r_[1 << rank, 0], np.zeros(routes.size, np.int64)
    for stops in routes.stops.T:
        sets |= bit[stops]
    return sets


def _ranks(sets: Ints, weight: Floats, points: int) -> Ints:
    """Each next point is the first of the fewest routes, so that there are few ways on from any node.

    But a point that nearly all routes hold, as the one that demands the best team, leaves few to search after it.
    """
    step = len(sets) // SAMPLED_ROUTES + 1
    holds, weight, rank = sets[::step, None] >> np.arange(points) & 1, weight[::step].copy(), np.full(points, -1)
    for place in range(points):
        point = np.argmax(counts := holds.sum(axis=0))
        if counts[point] <= NEARLY_ALL * len(holds):
            point = np.argmin(np.where(rank < 0, weight @ holds, np.inf))
        rank[point], holds, weight = place, holds[holds[:, point] == 0], weight[holds[:, point] == 0]
    return rank


def _choices(routes: Routes, reduced: Floats, gap: float, points: int, limits: Limits) -> tuple[Choices, Ints]:
    sets = _as_sets(routes, np.arange(points))
    sets = _as_sets(routes, _ranks(sets, (1 - reduced / gap) ** CHEAPNESS, points))
    sizes = limits.sizes.astype(np.int64)
    lists = (np.frexp(sets & -sets)[1] - 1) * len(sizes) + routes.group
    order, table = np.lexsort((reduced, lists)), _table(routes.size + 1)
    table.keys[:-1, 0], table.keys[:-1, 1] = sets[order], routes.group[order]
    first = np.searchsorted(lists[order], np.arange(points * len(sizes) + 1))
    # Another order of the stops may use less of the other limits.
    used, amount = limits.used(routes)[order][:, ~limits.by_order].copy(), limits.amount[~limits.by_order] * (1 + 1e-12)
    holding, unit = np.zeros((routes.size // WORD + 1, points), np.int64), np.cumprod(np.r_[1, sizes[:-1] + 1])
    return Choices(
        table, first, reduced[order], used, holding, sizes, unit, unit * limits.of_vehicles, amount, gap
    ), order


@inlined
def _slot(table: Table, points: int, other: int) -> int:
    """Of the pair, or else an empty one."""
    mask = len(table.slots) - 1
    slot = np.int64(scrambled(np.uint64(points) + scrambled(np.uint64(other))) >> np.uint64(1)) & mask
    while table.slots[slot]:
        at = table.slots[slot] - 1
        if table.keys[at, 0] == points and table.keys[at, 1] == other:
            break
        slot = (slot + 1) & mask
    return int(slot)


@kernel
def _start(choices: Choices, graph: Graph) -> None:
    for route in range(len(choices.reduced)):
        members, group = choices.table.keys[route, 0], choices.table.keys[route, 1]
        # Of the same route twice, the cheaper comes first.
        slot = _slot(choices.table, members, group)
        choices.table.slots[slot] = choices.table.slots[slot] or route + 1
        while members:
            choices.holding[route // WORD, lowest(0, members)] |= 1 << route % WORD
            members &= members - 1
    graph.nodes.keys[0, 0], graph.nodes.keys[0, 1] = (
        (1 << len(graph.waiting) - 1) - 1,
        (choices.sizes * choices.unit).sum(),
    )
    graph.reached[0], graph.used[0], graph.next[0], graph.waiting[0], graph.counts[0] = 0.0, 0.0, -1, 0, 1


@inlined
def _only_route(choices: Choices, points: int, group: int) -> int:
    return choices.table.slots[_slot(choices.table, points, group)] - 1


@inner
def _follow(choices: Choices, graph: Graph, node: int, route: int, last_group: int) -> None:
    """Add the arc if it can lead to a plan. `last_group` is that of the one vehicle that it leaves, or -1."""
    keys, counts, reached = graph.nodes.keys, graph.counts, graph.reached[node] + choices.reduced[route]
    points, last = keys[node, 0] ^ choices.table.keys[route, 0], -1
    counts[2] += 1
    if points and last_group >= 0:
        last = _only_route(choices, points, last_group)
        if last < 0 or reached + choices.reduced[last] >= choices.gap:
            return
    for k in range(len(choices.amount)):
        if (
            graph.used[node, k] + choices.used[route, k] + (choices.used[last, k] if last >= 0 else 0)
            > choices.amount[k]
        ):
            return
    vehicles = keys[node, 1] - choices.taken[choices.table.keys[route, 1]]
    slot = _slot(graph.nodes, points, vehicles)
    head = graph.nodes.slots[slot] - 1
    is_new = head < 0
    if is_new:
        head, first = counts[0], lowest(0, points) if points else len(graph.waiting) - 1
        keys[head, 0], keys[head, 1], graph.nodes.slots[slot], counts[0] = points, vehicles, head + 1, head + 1
        graph.next[head], graph.waiting[first] = graph.waiting[first], head
    graph.reached[head] = reached if is_new else min(reached, graph.reached[head])
    for k in range(len(choices.amount)):
        used = graph.used[node, k] + choices.used[route, k]
        graph.used[head, k] = used if is_new else min(used, graph.used[head, k])
    graph.arcs[counts[1], 0], graph.arcs[counts[1], 1], graph.arcs[counts[1], 2] = node, head, route
    counts[1] += 1


@inner
def _leave(choices: Choices, graph: Graph, node: int, first: int) -> None:
    """Follow every route that holds the node's `first` point and none that is served."""
    points, vehicles, groups = graph.nodes.keys[node, 0], graph.nodes.keys[node, 1], len(choices.sizes)
    served, spare = ((1 << len(graph.waiting) - 1) - (1 << first)) ^ points, choices.gap - graph.reached[node]
    count = group_sum = words = 0
    for g in range(groups):
        own = vehicles // choices.unit[g] % (choices.sizes[g] + 1)
        count, group_sum = count + own, group_sum + own * g
    if count == 1:
        route = _only_route(choices, points, group_sum)
        if route >= 0 and choices.reduced[route] < spare and graph.counts[1] < len(graph.arcs) - 1:
            _follow(choices, graph, node, route, -1)
        return
    for g in range(groups):
        begin, end = choices.first[first * groups + g], choices.first[first * groups + g + 1]
        while begin < end and choices.reduced[begin] < spare and vehicles // choices.unit[g] % (choices.sizes[g] + 1):
            word, members = begin // WORD, served
            free = (1 << min(WORD, end - word * WORD)) - (1 << begin % WORD)
            while members and free:
                free, members = free & ~choices.holding[word, lowest(0, members)], members & (members - 1)
            while free and choices.reduced[lowest(word, free)] < spare and graph.counts[1] < len(graph.arcs) - 1:
                _follow(choices, graph, node, signed(lowest(word, free)), group_sum - g if count == 2 else -1)
                free &= free - 1
            begin, words = (word + 1) * WORD, words + 1
    graph.counts[2] += words // WORDS_PER_ARC


@kernel
def _grow(choices: Choices, graph: Graph) -> None:
    """Leave some more nodes. All arcs into a node come from nodes with an earlier first point."""
    most = graph.counts[2] + WORK_PER_CALL
    for first in range(len(graph.waiting) - 1):
        while graph.waiting[first] >= 0:
            if graph.counts[2] >= most:
                return
            node = graph.waiting[first]
            graph.waiting[first] = graph.next[node]
            _leave(choices, graph, node, first)


@kernel
def _go_back(choices: Choices, graph: Graph, arcs: Numbers, left: Floats) -> NDArray[np.bool_]:
    """Fill in `left`, and mark the arcs of the whole paths within the gap."""
    alive = np.zeros(len(arcs), np.bool_)
    for arc in range(len(arcs) - 1, -1, -1):
        tail, onward = arcs[arc, 0], choices.reduced[arcs[arc, 2]] + left[arcs[arc, 1]]
        if graph.reached[tail] + onward < choices.gap:
            alive[arc], left[tail] = True, min(left[tail], onward)
    return alive
