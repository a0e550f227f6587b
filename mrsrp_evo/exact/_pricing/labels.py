"""The labelling algorithm: extending partial routes, called *labels*, in the order of their times.

A label remembers a visited point for as long as each later stop has that point among its *neighbours*, and may not
return to a point that it remembers. These are the ng-routes of Baldacci, Mingozzi and Roberti. Every elementary route
is one, so the cheapest bounds them all. Unlike the completion bounds, a label knows its load and its triples.
"""

import heapq
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrsrp_evo._base.compiling import Floats, Ints, inlined, inner, kernel, unsigned
from mrsrp_evo.exact._master.bits import WORD, Bits, has, total_of
from mrsrp_evo.exact._master.routes import END, Paths
from mrsrp_evo.exact._pricing.completion import NEVER, NO_STOP, to_finish
from mrsrp_evo.exact._pricing.problem import RangeProblem
from mrsrp_evo.exact._pricing.timing import visit

LABEL = np.dtype([(name, "i4") for name in ("stop", "parent", "length")] + [("unmet", "i8")], align=True)
# What rules out most labels as dominating another, side by side: the first load, and all words of memory or-ed.
DIGEST = np.dtype([("value", "f8"), ("load", "f8"), ("memory", "i8"), ("label", "i8")])
# One stop may keep so many times its even share of the labels.
CROWDED = 6
# Work is counted in comparisons of digests: to compare two labels in full, to try an extension, and for each label
# that there is room for.
CLOSE_LOOK, EXTENSION, WORK_PER_LABEL = 15, 10, 1_500


class LabelStore(NamedTuple):
    """Label 0 is the empty route."""

    label: NDArray[np.void]
    clock: Floats
    value: Floats
    bound: Floats  # on every route that begins so
    load: Floats  # (labels, supplies)
    memory: Bits  # (labels, words), by point
    odd: Bits  # (labels, words): the triples of which it holds one member, so that the next costs their dual


class Buckets(NamedTuple):
    """Each stop's labels that nothing dominates."""

    digest: NDArray[np.void]  # (stops, room)
    size: Ints


class Labelling(NamedTuple):
    labels: LabelStore
    kept: Ints  # stop k's labels that nothing dominates are `kept[first[k]:first[k + 1]]`
    first: Ints
    unseen: float  # a bound on the routes that were left when room or work ran out; NEVER if there are none


def first_label(problem: RangeProblem, neighbours: Bits, room: int) -> LabelStore:
    resources = problem.resources
    bits = np.empty((room, neighbours.shape[1]), np.int64), np.empty((room, resources.triples.shape[1]), np.int64)
    figures = np.empty(room), np.empty(room), np.empty(room), np.empty((room, len(resources.room)))
    labels = LabelStore(np.empty(room, LABEL), *figures, *bits)
    labels.label[0] = NO_STOP, 0, 0, np.bitwise_or.reduce(problem.stops.meets)
    labels.clock[0], labels.value[0], labels.bound[0] = problem.clock, problem.team_value, -NEVER
    labels.load[0], labels.memory[0], labels.odd[0] = 0, 0, resources.triples[len(neighbours) + problem.group]
    return labels


@inlined
def extend(problem: RangeProblem, neighbours: Bits, labels: LabelStore, here: int, cutoff: float, made: int) -> int:
    """Store the label's extensions that may end below `cutoff`, from place `made` on. Returns the place after them."""
    stops, table, resources, label = problem.stops, problem.table, problem.resources, labels.label
    j, memory, tracked = label[here].stop, labels.memory[here], table.best.shape[2] - 1
    node, clock, so_far = stops.point[j] if here else problem.node, labels.clock[here], labels.value[here]
    relaxed = -resources.refund
    for r in range(len(resources.room)):
        relaxed += resources.capacity_dual[r] * labels.load[here, r]
    for k in range(len(stops.point)):
        point, (done, added) = unsigned(stops.point[k]), visit(stops, node, clock, k)
        value, time = so_far + added, int(min(done / table.step, len(table.best) - 1))
        if value + relaxed + table.best[time, k, 0] >= cutoff:
            continue
        # The table's ban on going straight back holds only for a stop that the label remembers.
        unmet, back = label[here].unmet & ~stops.meets[k], j if here and has(neighbours[point], node) else NO_STOP
        rest = relaxed + to_finish(table, done, k, unmet & tracked, back)
        if value + rest >= cutoff or has(memory, point):
            continue
        fits = True
        for r in range(len(resources.room)):
            labels.load[made, r] = labels.load[here, r] + resources.demand[point, r]
            fits &= labels.load[made, r] <= resources.room[r]
            charged = resources.capacity_dual[r] * resources.demand[point, r]
            value, rest = value - charged, rest + charged
        for w in range(labels.odd.shape[1]):
            value += total_of(resources.triple_dual, w, labels.odd[here, w] & resources.triples[point, w])
            labels.odd[made, w] = labels.odd[here, w] ^ resources.triples[point, w]
        if value + rest >= cutoff or not fits:
            continue
        for w in range(len(memory)):
            labels.memory[made, w] = memory[w] & neighbours[point, w]
        labels.memory[made, point // WORD] |= 1 << point % WORD
        new = label[made]
        new.stop, new.parent, new.length, new.unmet = k, here, label[here].length + 1, unmet
        labels.clock[made], labels.value[made], labels.bound[made] = done, value, max(value + rest, labels.bound[here])
        made += 1
    return made


@kernel
def write_path(problem: RangeProblem, labels: LabelStore, label: int, path: Paths) -> None:
    for place in range(len(path) - 1, -1, -1):
        path[place] = END
        if place < labels.label[label].length:
            path[place], label = problem.stops.point[labels.label[label].stop], labels.label[label].parent


@inlined
def _dominates(labels: LabelStore, triple_dual: Floats, older: int, new: int) -> bool:
    worse = labels.label[older].unmet & ~labels.label[new].unmet
    for w in range(labels.memory.shape[1]):
        worse |= labels.memory[older, w] & ~labels.memory[new, w]
    for r in range(labels.load.shape[1]):
        worse |= labels.load[older, r] > labels.load[new, r]
    if worse:
        return False
    risk = labels.value[older]
    for w in range(labels.odd.shape[1]):
        risk += total_of(triple_dual, w, labels.odd[older, w] & ~labels.odd[new, w])
    return risk <= labels.value[new]


@inner
def _keep(labels: LabelStore, buckets: Buckets, triple_dual: Floats, new: int, heuristic: bool) -> tuple[bool, int]:
    """Keep the label unless one of its stop dominates it; none of those is later. Returns whether, and the work."""
    stop, value, memory = labels.label[new].stop, labels.value[new], 0
    bucket, size, work = buckets.digest[stop], buckets.size[stop], 1
    load = labels.load[new, 0] if labels.load.shape[1] else 0.0
    for w in range(labels.memory.shape[1]):
        memory |= labels.memory[new, w]
    for at in range(size - 1, -1, -1):
        older, work = bucket[unsigned(at)], work + 1
        if (older.value <= value) & (heuristic | ((older.load <= load) & (older.memory & ~memory == 0))):
            work += CLOSE_LOOK
            if heuristic and not labels.label[older.label].unmet & ~labels.label[new].unmet:
                return False, work
            if _dominates(labels, triple_dual, older.label, new):
                return False, work
    digest, buckets.size[stop] = bucket[size], size + 1
    digest.value, digest.load, digest.memory, digest.label = value, load, memory, new
    return True, work


@kernel
def _extend_by_time(
    problem: RangeProblem, neighbours: Bits, labels: LabelStore, buckets: Buckets, cutoff: float, heuristic: bool
) -> float:
    count = len(problem.stops.point)
    waiting, made, work = [(problem.clock, 0)], 1, WORK_PER_LABEL * len(labels.label)
    while waiting and made + count <= len(labels.label) and work > 0:
        here = heapq.heappop(waiting)[1]
        if here:
            kept, spent = _keep(labels, buckets, problem.resources.triple_dual, here, heuristic)
            work = work - spent if buckets.size[labels.label[here].stop] < buckets.digest.shape[1] else 0
            if not kept:
                continue
        first, made, work = made, extend(problem, neighbours, labels, here, cutoff, made), work - EXTENSION * count
        for new in range(first, made):
            heapq.heappush(waiting, (labels.clock[new], new))
    unseen = NEVER
    for _, left in waiting:
        unseen = min(unseen, labels.bound[left])
    return unseen


def find_labels(problem: RangeProblem, neighbours: Bits, cutoff: float, room: int, *, heuristic: bool) -> Labelling:
    """The labels that may lead to a value below `cutoff`.

    `heuristic` dominance drops a label for any that is as early and as cheap, so any route may be left unseen.
    """
    count = len(problem.stops.point)
    labels = first_label(problem, neighbours, room := room + 2 * count)
    buckets = Buckets(np.empty((count, min(room, CROWDED * room // count)), DIGEST), np.zeros(count, np.int64))
    unseen = _extend_by_time(problem, neighbours, labels, buckets, cutoff, heuristic)
    kept = [bucket[:size][::-1] for bucket, size in zip(buckets.digest["label"], buckets.size.tolist(), strict=True)]
    return Labelling(labels, np.concatenate(kept), np.r_[0, np.cumsum(buckets.size)], -NEVER if heuristic else unseen)
