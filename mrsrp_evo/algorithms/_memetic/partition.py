"""Exchanging groups of routes that serve the same points in two plans, which needs no repair.

It is Whitley, Hains and Howe's (2009) partition crossover, on routes. On a map, the plans of a front differ in
regions that have little to do with each other, and this carries what one plan gained in a region to the others.
"""

import numpy as np

from mrsrp_evo._base.compiling import Ints, inlined, inner, kernel
from mrsrp_evo._base.stream import Stream, below


@inlined
def _root(group: Ints, point: int) -> int:
    while group[point] != point:
        group[point] = group[group[point]]
        point = group[point]
    return point


@inner
def _read(tour: Ints, kinds: Ints, group: Ints, before: Ints, spans: Ints) -> None:
    """Join the groups of each route's points. Note what is `before` each point, and each route's span of the tour."""
    n, v = len(group), 0
    spans[0, 0] = 0
    for at in range(len(tour)):
        gene = tour[at]
        if gene >= n:
            spans[v, 1], v = at, gene - n + 1
            spans[v, 0] = at + 1
        elif at == spans[v, 0]:
            before[gene] = n + kinds[v]
        else:
            before[gene] = tour[at - 1]
            group[_root(group, gene)] = _root(group, tour[at - 1])
    spans[v, 1] = len(tour)


@inner
def _assign(parents: Ints, spans: Ints, kinds: Ints, group: Ints, taken: Ints, source: Ints) -> bool:
    """Fill `source` with each vehicle's parent and that parent's vehicle; False if a route finds no vehicle."""
    m = len(kinds)
    for v in range(m):
        stays = spans[0, v, 0] < spans[0, v, 1] and not taken[_root(group, parents[0, spans[0, v, 0]])]
        source[v, 0], source[v, 1] = 0 if stays else -1, v
    for v in range(m):
        if spans[1, v, 0] < spans[1, v, 1] and taken[_root(group, parents[1, spans[1, v, 0]])]:
            free, tried = v, 0
            while source[free, 0] >= 0 or kinds[free] != kinds[v]:
                free, tried = (free + 1) % m, tried + 1
                if tried == m:
                    return False
            source[free, 0], source[free, 1] = 1, v
    return True


@kernel
def exchange_groups(pairs: Ints, kinds: Ints, stream: Stream) -> Ints:
    """For (pairs, 2, tour_length): the first with one or two of the second's groups, where that makes a new plan."""
    m = len(kinds)
    n, made = pairs.shape[2] - m + 1, 0
    children = np.empty((len(pairs), pairs.shape[2]), np.int64)
    group, taken, differing = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64)
    before, spans, source = np.empty((2, n), np.int64), np.empty((2, m, 2), np.int64), np.empty((m, 2), np.int64)
    for parents in pairs:
        for point in range(n):
            group[point], taken[point] = point, 0
        for side in range(2):
            _read(parents[side], kinds, group, before[side], spans[side])
        count = 0
        for point in range(n):
            root = _root(group, point)
            if before[0, point] != before[1, point] and not taken[root]:
                differing[count], taken[root], count = root, 1, count + 1
        if count < 2:
            continue
        # Two groups at once can pass a vehicle from one region to another.
        one = below(stream, count)
        other = below(stream, count) if count > 2 and below(stream, 2) else one
        for k in range(count):
            taken[differing[k]] = k in (one, other)
        if not _assign(parents, spans, kinds, group, taken, source):
            continue
        at = 0
        for v in range(m):
            if v:
                children[made, at], at = n + v - 1, at + 1
            side, lender = source[v, 0], source[v, 1]
            if side >= 0:
                for position in range(spans[side, lender, 0], spans[side, lender, 1]):
                    children[made, at], at = parents[side, position], at + 1
        made += 1
    return children[:made]
