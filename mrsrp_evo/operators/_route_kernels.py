"""Operators on tours that know where routes begin and end, but need no costs.

The list of unserved points is a route like any other, except that its order means nothing.
"""

import numpy as np

from mrsrp_evo._base.compiling import Ints, inlined, kernel
from mrsrp_evo._base.stream import Stream, below, new_stream, two_below
from mrsrp_evo.model import Instance
from mrsrp_evo.model._tours import append_stops, locate_routes, open_route

MOST_ROUTES_EXCHANGED = 12


def exchange_nodes(instance: Instance, tours: Ints, rng: np.random.Generator, k: int, share: float = 0.1) -> Ints:
    """The paper's k-node move: in `share` of the routes with more than k stops, k stops all change places."""
    children, picked = tours.copy(), np.empty(k, np.int64)
    scratch = np.empty((3, instance._n_routes), np.int64)
    _exchange_nodes(children, instance.n_points, instance.n_vehicles, float(share), scratch, picked, new_stream(rng))
    return children


def exchange_tails(instance: Instance, tours: Ints, rng: np.random.Generator) -> Ints:
    children = tours.copy()
    if instance._n_routes > 1:
        scratch = np.empty((2, instance._n_routes), np.int64)
        _exchange_tails(tours, instance.n_points, children, scratch, new_stream(rng))
    return children


def graft_routes(first: Ints, second: Ints, kinds: Ints, rng: np.random.Generator) -> Ints:
    """`first` with some of its routes replaced by their counterparts in `second`.

    The result lacks the points that only the replaced routes served.
    """
    m, child = len(kinds), np.empty_like(first)
    by_point, by_vehicle = np.zeros((3, len(first) - m + 1), np.int64), np.zeros((7, m), np.int64)
    return child[: _graft(first, second, kinds, child, by_point, by_vehicle, new_stream(rng))]


@kernel
def _exchange_nodes(tours: Ints, n: int, m: int, share: float, scratch: Ints, picked: Ints, stream: Stream) -> None:
    starts, ends, engaged, k = scratch[0], scratch[1], scratch[2], len(picked)
    for tour in tours:
        locate_routes(tour, n, starts, ends)
        count = 0
        for v in range(m):
            engaged[count] = v
            count += ends[v] - starts[v] > k
        for _ in range(min(count, max(1, int(share * count + 1e-9)))):
            slot = below(stream, count)
            v = engaged[slot]
            count -= 1
            engaged[slot] = engaged[count]
            held = 0
            while held < k:
                picked[held] = starts[v] + below(stream, ends[v] - starts[v])
                fresh = True
                for earlier in range(held):
                    fresh &= picked[earlier] != picked[held]
                held += fresh
            for j in range(1, k):
                tour[picked[0]], tour[picked[j]] = tour[picked[j]], tour[picked[0]]


@kernel
def _exchange_tails(tours: Ints, n: int, children: Ints, scratch: Ints, stream: Stream) -> None:
    starts, ends = scratch[0], scratch[1]
    for row in range(len(tours)):
        tour, child = tours[row], children[row]
        locate_routes(tour, n, starts, ends)
        a = b = cut_a = cut_b = 0
        while a == b or (cut_a == ends[a] and cut_b == ends[b]):
            a, b = two_below(stream, len(starts))
            a, b = (a, b) if starts[a] < starts[b] else (b, a)
            cut_a = starts[a] + below(stream, ends[a] - starts[a] + 1)
            cut_b = starts[b] + below(stream, ends[b] - starts[b] + 1)
        at = append_stops(child, cut_a, tour[cut_b : ends[b]])
        at = append_stops(child, at, tour[ends[a] : cut_b])
        append_stops(child, at, tour[cut_a : ends[a]])


@inlined
def _most_voted(votes: Ints) -> int:
    winner = 0
    for v in range(len(votes)):
        if votes[v] > votes[winner]:
            winner = v
    return winner


@kernel
def _graft(
    first: Ints, second: Ints, kinds: Ints, child: Ints, by_point: Ints, by_vehicle: Ints, stream: Stream
) -> int:
    ours, theirs, grafted = by_point[0], by_point[1], by_point[2]
    starts, ends, donor_starts, donor_ends = by_vehicle[0], by_vehicle[1], by_vehicle[2], by_vehicle[3]
    source, votes, orphans = by_vehicle[4], by_vehicle[5], by_vehicle[6]
    n, m = len(ours), len(kinds)
    locate_routes(first, n, starts, ends)
    locate_routes(second, n, donor_starts, donor_ends)
    for v in range(m):
        source[v] = -1
        for point in first[starts[v] : ends[v]]:
            ours[point] = v
        for point in second[donor_starts[v] : donor_ends[v]]:
            theirs[point] = v
    donor = theirs[below(stream, n)]
    for _ in range(1 + below(stream, max(1, min(MOST_ROUTES_EXCHANGED, m // 2 + 1, m - 1)))):
        # The donor route replaces the route most like it, among those of the same kind of vehicle.
        for v in range(m):
            votes[v] = 0 if kinds[v] == kinds[donor] and source[v] < 0 else -n - 1
        for point in second[donor_starts[donor] : donor_ends[donor]]:
            votes[ours[point]] += 1
            grafted[point] = 1
        host = _most_voted(votes)
        source[host], orphans[donor] = donor, -n - 1
        # The next donor is the route that serves most of the points now left out.
        for point in first[starts[host] : ends[host]]:
            orphans[theirs[point]] += 1
        donor = _most_voted(orphans)
        if orphans[donor] <= 0:
            break
    at = 0
    for v in range(m):
        at = open_route(child, at, v, n)
        if source[v] >= 0:
            at = append_stops(child, at, second[donor_starts[source[v]] : donor_ends[source[v]]])
            continue
        for point in first[starts[v] : ends[v]]:
            if not grafted[point]:
                child[at] = point
                at += 1
    return at
