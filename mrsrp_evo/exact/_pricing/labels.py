"""The cheapest ng-routes (Baldacci, Mingozzi and Roberti), by extending partial routes in the order of their times.

A partial route is a *label*. It remembers a visited point for as long as each later stop has that point among its
*neighbours*, and may not return to a point that it remembers. Every true route is such a route, so the cheapest bounds
them all. Unlike the table, a label knows its load and its fines.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrsrp_evo._base.compiling import Floats, Ints, inlined, inner, kernel, unsigned
from mrsrp_evo.exact._master.bits import WORD, Bits, has, total_of
from mrsrp_evo.exact._pricing.completion import NEVER, Stops, Table, to_finish, toll_of
from mrsrp_evo.exact._pricing.route_search import Penalties, Start

LABEL = np.dtype([(name, "i4") for name in ("stop", "parent", "length")] + [("owed", "i8")], align=True)
# What rules out most labels as dominating another, side by side: the first load, and all words of memory or-ed.
DIGEST = np.dtype([("cost", "f8"), ("load", "f8"), ("memory", "i8"), ("label", "i8")])
# One stop may keep so many times its even share of the labels.
CROWDED = 6
# The work of comparing two labels in full, and of trying one extension, in comparisons of digests.
CLOSE_LOOK, EXTENSION = 15, 10


class Labels(NamedTuple):
    label: NDArray[np.void]
    clock: Floats
    cost: Floats
    promise: Floats  # a bound on every route that begins so
    load: Floats  # (labels, supplies)
    memory: Bits  # (labels, words), by stop
    armed: Bits  # (labels, words): the triples of which it holds one member
    kept: NDArray[np.void]  # (stops, room): the digests of each stop's labels that nothing dominates
    held: Ints  # (stops,): how many those are
    heap: Ints


class Sets(NamedTuple):
    """By stop."""

    neighbours: Bits
    triples: Bits  # that it is a member of
    demand: Floats  # of the supplies


def empty_labels(size: int, sets: Sets) -> Labels:
    bits = (np.empty((size, each.shape[1]), np.int64) for each in (sets.neighbours, sets.triples))
    figures = np.empty(size), np.empty(size), np.empty(size), np.empty((size, sets.demand.shape[1]))
    stops = len(sets.demand)
    kept = np.empty((stops, min(size, CROWDED * size // stops)), DIGEST), np.zeros(stops, np.int64)
    return Labels(np.empty(size, LABEL), *figures, *bits, *kept, np.empty(size, np.int64))  # type: ignore[call-arg, arg-type]


@inlined
def _push(heap: Ints, size: int, clock: Floats, label: int) -> None:
    at = size
    while at and clock[heap[(at - 1) // 2]] > clock[label]:
        heap[at] = heap[(at - 1) // 2]
        at = (at - 1) // 2
    heap[at] = label


@inlined
def _pop(heap: Ints, size: int, clock: Floats) -> int:
    first, last, at = heap[0], heap[size - 1], 0
    while 2 * at + 2 < size:
        child = 2 * at + 1
        if child + 2 < size and clock[heap[child + 1]] < clock[heap[child]]:
            child += 1
        if clock[heap[child]] >= clock[last]:
            break
        heap[at] = heap[child]
        at = child
    heap[at] = last
    return first


@inlined
def _dominates(labels: Labels, amount: Floats, older: int, new: int) -> bool:
    worse = labels.label[older].owed & ~labels.label[new].owed
    for w in range(labels.memory.shape[1]):
        worse |= labels.memory[older, w] & ~labels.memory[new, w]
    for r in range(labels.load.shape[1]):
        worse |= labels.load[older, r] > labels.load[new, r]
    if worse:
        return False
    risk = labels.cost[older]
    for w in range(labels.armed.shape[1]):
        risk += total_of(amount, w, labels.armed[older, w] & ~labels.armed[new, w])
    return risk <= labels.cost[new]


@inner
def _keep(labels: Labels, amount: Floats, new: int, hasty: bool) -> int:
    """Keep the label unless one of its stop dominates it; none of those is later. Returns the work, negative if not."""
    stop, cost, memory = labels.label[new].stop, labels.cost[new], 0
    kept, held, work = labels.kept[stop], labels.held[stop], 1
    load = labels.load[new, 0] if labels.load.shape[1] else 0.0
    for w in range(labels.memory.shape[1]):
        memory |= labels.memory[new, w]
    for at in range(held - 1, -1, -1):
        older, work = kept[unsigned(at)], work + 1
        if (older.cost <= cost) & (hasty | ((older.load <= load) & (older.memory & ~memory == 0))):
            work += CLOSE_LOOK
            if hasty and not labels.label[older.label].owed & ~labels.label[new].owed:
                return -work
            if _dominates(labels, amount, older.label, new):
                return -work
    digest, labels.held[stop] = kept[held], held + 1
    digest.cost, digest.load, digest.memory, digest.label = cost, load, memory, new
    return work


@kernel
def extend_labels(
    stops: Stops,
    table: Table,
    sets: Sets,
    start: Start,
    penalties: Penalties,
    labels: Labels,
    cutoff: float,
    work: int,
    hasty: bool,
) -> float:
    """Find the labels that may lead to a value below `cutoff`.

    Returns a bound on those left when room or `work` ran out, which is NEVER after a complete search. Label 0 is the
    start. A `hasty` search drops a label for any that is as early and as cheap, so it proves nothing.
    """
    count, teams, supplies = len(stops.point), len(start.least_team), sets.demand.shape[1]
    label, in_table, refund = labels.label, table.best.shape[2] - 1, 0.0
    label[0].stop, label[0].length, label[0].owed = -2, 0, 0
    for k in range(count):
        label[0].owed |= stops.settles[k]
    for r in range(supplies):
        labels.load[0, r] = 0.0
        refund += start.rent[r] * start.room[teams + r] if start.rent[r] else 0.0
    for w in range(labels.memory.shape[1]):
        labels.memory[0, w] = 0
    for w in range(labels.armed.shape[1]):
        labels.armed[0, w] = 0
    for c in range(len(penalties.held)):
        labels.armed[0, c // WORD] |= penalties.held[c] << c % WORD
    labels.clock[0], labels.cost[0], labels.promise[0], labels.heap[0] = start.clock, start.fee + refund, -NEVER, 0
    made = waiting = 1
    while waiting and made + count <= len(label) and work > 0:
        here = _pop(labels.heap, waiting, labels.clock)
        waiting, j, node = waiting - 1, label[here].stop, start.node
        if here:
            looked = _keep(labels, penalties.amount, here, hasty)
            work -= abs(looked)
            if looked < 0:
                continue
            node, work = stops.point[j], work if labels.held[j] < labels.kept.shape[1] else 0
        work -= EXTENSION * count
        so_far, memory = labels.cost[here] - refund, labels.memory[here]
        for r in range(supplies):
            so_far += start.rent[r] * labels.load[here, r]
        for k in range(count):
            done = labels.clock[here] + stops.travel[node, stops.point[k]] + stops.work[k]
            visit = stops.severity[k] * done - stops.prize[k] + toll_of(stops, node, k)
            if so_far + visit + table.best[min(int(min(done / table.step, 1e9)), len(table.best) - 1), k, 0] >= cutoff:
                continue
            # The table's ban on going straight back holds only for a stop that the label remembers.
            owed, back = label[here].owed & ~stops.settles[k], j if here and has(sets.neighbours[k], j) else -2
            promise = so_far + visit + to_finish(table, done, k, owed & in_table, back)
            fits = promise < cutoff and not has(memory, k)
            for r in range(supplies):
                labels.load[made, r] = labels.load[here, r] + sets.demand[k, r]
                fits &= labels.load[made, r] <= start.room[teams + r]
                visit -= start.rent[r] * sets.demand[k, r]
            if not fits:
                continue
            fine = 0.0
            for w in range(labels.armed.shape[1]):
                fine += total_of(penalties.amount, w, labels.armed[here, w] & sets.triples[k, w])
                labels.armed[made, w] = labels.armed[here, w] ^ sets.triples[k, w]
            if promise + fine >= cutoff:
                continue
            for w in range(len(memory)):
                labels.memory[made, w] = memory[w] & sets.neighbours[k, w]
            labels.memory[made, k // WORD] |= 1 << k % WORD
            new = label[made]
            new.stop, new.parent, new.length, new.owed = k, here, label[here].length + 1, owed
            labels.clock[made], labels.cost[made] = done, labels.cost[here] + visit + fine
            labels.promise[made] = max(promise + fine, labels.promise[here])
            _push(labels.heap, waiting, labels.clock, made)
            made, waiting = made + 1, waiting + 1
    unseen = -NEVER if hasty else NEVER
    for at in range(waiting):
        unseen = min(unseen, labels.promise[labels.heap[at]])
    return unseen


def kept_labels(labels: Labels) -> tuple[Ints, Ints]:
    """`kept` and `first`, where stop k's labels that nothing dominates are `kept[first[k]:first[k + 1]]`."""
    kept = [digests[:held][::-1] for digests, held in zip(labels.kept["label"], labels.held.tolist(), strict=True)]
    return np.concatenate(kept), np.r_[0, np.cumsum(labels.held)]


def path_of(labels: Labels, label: int) -> list[int]:
    stop, parent, path = labels.label["stop"], labels.label["parent"], []
    while label:
        path.append(int(stop[label]))
        label = parent[label]
    return path[::-1]
