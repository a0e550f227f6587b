"""A sharper completion table for long routes on a map, where the plain one circles among near points.

Each stop remembers which of its nearest neighbours have been visited, and the route may not return to those:
the ng-routes of Baldacci, Mingozzi and Roberti. Interpolation is valid for the same reason as in the plain table.
"""

from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints, inlined, kernel
from mrsrp_evo.exact._bounding.completion import Stops, Table

NEIGHBOURS = 8
MAX_ENTRIES = 8_000_000


class Memory(NamedTuple):
    near: Ints  # (stops, neighbours)
    best: Floats  # (times, stops, sets of visited neighbours)


def no_memory() -> Memory:
    return Memory(np.zeros((0, 0), np.int64), np.zeros((0, 0, 0)))


def memory_for(stops: Stops, table: Table) -> Memory:
    times, count = table.best.shape[:2]
    neighbours = min(NEIGHBOURS, count - 1, int(np.log2(MAX_ENTRIES / (times * count))))
    if neighbours < 2 or count > 1000:
        return no_memory()
    trips = stops.travel[np.ix_(stops.point, stops.point)]
    apart = trips + trips.T
    np.fill_diagonal(apart, np.inf)
    by_distance = np.ascontiguousarray(np.argsort(apart, axis=1, kind="stable")[:, :-1])
    near = by_distance[:, :neighbours].copy()
    bit = np.zeros((count, count), np.int64)
    np.put_along_axis(bit, near, 1 << np.arange(neighbours), axis=1)
    # The plain table is valid for every set, and stands in where an entry is needed before it is filled.
    memory = Memory(near, np.repeat(table.best[:, :, :1], 2**neighbours, axis=2))
    _fill(stops, memory, table.step, by_distance, bit)
    return memory


@inlined
def to_finish_remembering(memory: Memory, step: float, clock: float, stop: int, visited: int) -> float:
    last = len(memory.best) - 1
    place = min(clock / step, last)
    time = min(int(place), last - 1)
    share = place - time
    return (1 - share) * memory.best[time, stop, visited] + share * memory.best[time + 1, stop, visited]


@kernel
def _fill(stops: Stops, memory: Memory, step: float, by_distance: Ints, bit: Ints) -> None:
    """`bit[j, k]` is the bit of stop k in the sets of stop j, or 0."""
    times, count, sets = memory.best.shape
    best, carried = np.empty(sets), np.empty(sets, np.int64)
    for time in range(times - 2, -1, -1):
        for j in range(count):
            for visited in range(sets):
                best[visited] = 0.0
            for k in by_distance[j]:
                clock = time * step + stops.travel[stops.point[j], stops.point[k]] + stops.work[k]
                visit = stops.severity[k] * clock - stops.prize[k]
                # The last set, with every neighbour visited, has the dearest way to finish.
                if visit + to_finish_remembering(memory, step, clock, k, bit[k, j]) >= best[sets - 1]:
                    continue
                carried[0] = bit[k, j]
                for b in range(memory.near.shape[1]):
                    for visited in range(1 << b):
                        carried[(1 << b) + visited] = carried[visited] | bit[k, memory.near[j, b]]
                for visited in range(sets):
                    if not visited & bit[j, k]:
                        cost = visit + to_finish_remembering(memory, step, clock, k, carried[visited])
                        best[visited] = min(best[visited], cost)
            for visited in range(sets):
                memory.best[time, j, visited] = max(memory.best[time, j, visited], best[visited])
