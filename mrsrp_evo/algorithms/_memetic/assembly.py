"""Edge assembly (Nagata and Kobayashi 1997) on directed, open routes.

The legs in which two plans differ fall into chains that can be exchanged each on its own: a leg of the second
plan displaces the one that left the same stop in the first, whose end then needs the second plan's leg too.
"""

import numpy as np

from mrsrp_evo._base.compiling import Ints, inner, kernel
from mrsrp_evo._base.stream import Stream, below, new_stream
from mrsrp_evo.model._tours import open_route, vehicle_opened

NOBODY = -1


def assemble_edges(
    first: Ints, second: Ints, kinds: Ints, count: int, rng: np.random.Generator, genes: int = 0
) -> list[Ints]:
    """Up to `count` children: `first` with one chain of legs from `second`, less the points that fell on a circle.

    If the parents lack some points, a whole tour has so many `genes`.
    """
    genes = genes or len(first)
    children, lengths = np.empty((count, genes), np.int64), np.zeros(count, np.int64)
    _assemble(first, second, kinds, children, lengths, np.full((8, genes + 1), NOBODY), new_stream(rng))
    return [child[:length] for child, length in zip(children, lengths, strict=True) if length]


@inner
def _link(tour: Ints, n: int, after: Ints, vehicle: Ints) -> None:
    """Node n + v is the start of vehicle v."""
    here, v = n, 0
    for gene in tour:
        if gene >= n:
            v = vehicle_opened(gene, n)
            here = n + v
        else:
            after[here], vehicle[gene], here = gene, v, gene


@inner
def _match_starts(kinds: Ints, ours: Ints, theirs: Ints, vehicle: Ints, firsts: Ints) -> None:
    """Give each route of the second plan to the vehicle of its kind that serves its earliest stop in the first."""
    m = len(kinds)
    n, taken = len(ours) - m, vehicle[len(ours) - m :]
    for v in range(m):
        firsts[v], theirs[n + v], taken[v] = theirs[n + v], NOBODY, 0
    for attempt in range(3):
        for v in range(m):
            point, host = firsts[v], NOBODY
            while point != NOBODY and host == NOBODY and attempt < 2:
                if not taken[vehicle[point]] and kinds[vehicle[point]] == kinds[v]:
                    host = vehicle[point] if attempt or ours[n + vehicle[point]] == point else NOBODY
                point = theirs[point] if attempt else NOBODY
            for other in range(m if attempt == 2 and point != NOBODY else 0):
                host = other if not taken[other] and kinds[other] == kinds[v] else host
            if host != NOBODY:
                taken[host], theirs[n + host], firsts[v] = 1, firsts[v], NOBODY


@kernel
def _assemble(
    first: Ints, second: Ints, kinds: Ints, children: Ints, lengths: Ints, scratch: Ints, stream: Stream
) -> None:
    ours, theirs, our_before, their_before = scratch[0], scratch[1], scratch[2], scratch[3]
    vehicle, spare, after, used = scratch[4], scratch[5], scratch[6], scratch[7]
    n = len(ours) - len(kinds)
    _link(second, n, theirs, vehicle)
    _link(first, n, ours, vehicle)
    _match_starts(kinds, ours, theirs, vehicle, spare)
    differing = 0
    for node in range(len(ours)):
        if ours[node] != NOBODY:
            our_before[ours[node]] = node
        if theirs[node] != NOBODY:
            their_before[theirs[node]] = node
        if ours[node] != theirs[node]:
            slot = below(stream, differing + 1)
            spare[differing] = spare[slot]
            spare[slot], differing = node, differing + 1
    made = 0
    for start in spare[:differing]:
        if used[start] != NOBODY or made == len(children):
            continue
        for node in range(len(ours)):
            after[node] = ours[node]
        for onward in range(2):
            node = start
            while node != NOBODY and (used[node] == NOBODY or node == start):
                after[node], used[node] = theirs[node], made
                freed = ours[node] if onward else theirs[node]
                node = NOBODY if freed == NOBODY else their_before[freed] if onward else our_before[freed]
                node = NOBODY if node == start else node
        at = 0
        for v in range(len(kinds)):
            at, node = open_route(children[made], at, v, n), after[n + v]
            while node != NOBODY:
                children[made, at], at, node = node, at + 1, after[node]
        lengths[made], made = at, made + 1
