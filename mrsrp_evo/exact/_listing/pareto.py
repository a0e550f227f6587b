"""The paths through an acyclic graph that no other path beats on every figure."""

from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints, inner, kernel
from mrsrp_evo.exact._listing.allowance import Allowance

NONE = -1
FIRST_ROOM, WORK_PER_CALL = 1 << 14, 20_000_000
COMPARISONS_PER_ARC = 30


class Trails(NamedTuple):
    """A *trail* is a path from the graph's source, and trail 0 is the empty one. Each node has a linked list."""

    figures: Floats  # (trails, figures)
    excess: Floats  # what it costs beyond the least that a whole path can
    parent: Ints
    step: Ints  # what it adds to its parent
    next: Ints


@kernel
def new_trails(room: int, figures: int) -> Trails:
    links = np.empty((3, room), np.int64)
    trails = Trails(np.empty((room, figures)), np.empty(room), links[0], links[1], links[2])
    trails.figures[0], trails.excess[0], trails.next[0] = 0.0, 0.0, NONE
    return trails


@inner
def keep_trail(trails: Trails, head: Ints, node: int, new: int) -> tuple[bool, int]:
    """Put the trail on the node's list unless one there is as good, and drop those that it beats. Also the work."""
    before, old, work = NONE, head[node], 1
    while old != NONE:
        better = worse = False
        for f in range(trails.figures.shape[1]):
            better |= trails.figures[new, f] < trails.figures[old, f]
            worse |= trails.figures[new, f] > trails.figures[old, f]
        if not better:
            return False, work
        if worse:
            before = old
        elif before == NONE:
            head[node] = trails.next[old]
        else:
            trails.next[before] = trails.next[old]
        old, work = trails.next[old], work + 1
    trails.next[new], head[node] = head[node], new
    return True, work


class StepGraph(NamedTuple):
    """Node 0 is the source, and an arc comes after all that enter its tail. An arc is taken by any of its steps."""

    tail: Ints
    head: Ints
    first_step: Ints  # by arc; its steps are sorted by their excess
    end_step: Ints
    figures: Floats  # (steps, figures)
    excess: Floats  # (steps,)
    excess_left: Floats  # (nodes,): the least on the way to an end
    least_left: Floats  # (nodes, figures): the same for each figure
    harmless: Floats  # (nodes, figures): so much of a limited figure cannot be too much on any way to an end
    corners: Floats  # (corners, figures + 1): a whole path is wanted if it is within one, in its figures and excess


def best_paths(graph: StepGraph, ends: Ints, allowance: Allowance) -> list[list[int]]:
    """The steps of each wanted path to one of the `ends` that no other beats."""
    trails, lists = new_trails(FIRST_ROOM, graph.figures.shape[1]), np.full(len(graph.excess_left), NONE)
    lists[0], arc, made = 0, 0, 1
    while arc < len(graph.tail):
        arc, made, work = _extend(graph, trails, lists, arc, made)
        allowance.spend(work / COMPARISONS_PER_ARC, made)
        if made == len(trails.next):
            trails = Trails._make(np.concatenate([field, np.empty_like(field)]) for field in trails)
    whole = []
    for trail in lists[ends].tolist():
        while trail != NONE:
            whole.append(trail)
            trail = trails.next[trail]
    paths: list[list[int]] = [[] for _ in whole]
    for path, trail in zip(paths, whole, strict=True):
        while trail:
            path.append(trails.step[trail])
            trail = trails.parent[trail]
    return paths


@kernel
def _extend(graph: StepGraph, trails: Trails, lists: Ints, arc: int, made: int) -> tuple[int, int, int]:
    """Along some more arcs. An arc for which the room runs out is done again, which changes nothing."""
    corners, work, width = graph.corners, 0, trails.figures.shape[1]
    widest = corners[:, width].max()
    while arc < len(graph.tail) and work < WORK_PER_CALL:
        trail, node = lists[graph.tail[arc]], graph.head[arc]
        while trail != NONE:
            for step in range(graph.first_step[arc], graph.end_step[arc]):
                excess, work = trails.excess[trail] + graph.excess[step], work + 1
                least = excess + graph.excess_left[node]
                if least >= widest:
                    break
                if made == len(trails.next):
                    return arc, made, work
                figures, wanted = trails.figures[made], False
                for f in range(width):
                    figures[f] = max(trails.figures[trail, f] + graph.figures[step, f], graph.harmless[node, f])
                for c in range(len(corners)):
                    wanted, work = least < corners[c, width], work + 1
                    for f in range(width):
                        wanted = wanted and figures[f] + graph.least_left[node, f] <= corners[c, f]
                    if wanted:
                        break
                if wanted:
                    trails.excess[made], trails.parent[made], trails.step[made] = excess, trail, step
                    kept, spent = keep_trail(trails, lists, node, made)
                    made, work = made + kept, work + spent
            trail = trails.next[trail]
        arc += 1
    return arc, made, work
