"""The named moves, and drawing one at random.

A move is drawn as two stops and a *recipe*, which says how to cut a segment at each stop. The recipes stand
in a table, each as often as its share asks, so that a move is turned off by leaving it out of the table.
"""

import functools
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, inlined, signed, unsigned
from mrsrp_evo._base.specialising import is_rich
from mrsrp_evo._base.stream import Stream, below, random_bits
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._kernels.candidates import CHANCES, Candidates
from mrsrp_evo.search._kernels.moves import Segment, strands
from mrsrp_evo.search._kernels.state import Records, State

MOVES = tuple(tuning.MOVE_SHARES)
REVERSAL, NO_MOVE = MOVES.index("reversal"), len(MOVES)
# Lengths that are not counts: a random part of the stops on that side, all of them, and as many as it takes
# for the segment's far end to be near the stop that it will adjoin.
ANY, ALL, LINKED = -1, -2, -3
# Powers of two, so that drawing them takes a few bits each.
RECIPES, RANKS, FRACTIONS = 512, 64, 64


class Cut(NamedTuple):
    """A segment that begins or ends next to a chosen stop."""

    behind: bool  # it is cut behind the stop, not in front of it
    onward: bool  # it runs on from there, not back
    length: int
    backwards: bool = False
    at_stop: bool = True  # False: it is cut at the start of the stop's route


CUT = np.dtype([(name, "i1") for name in Cut._fields])
RECIPE = np.dtype([("move", "u1"), ("one", CUT), ("other", CUT)])

Variant = tuple[float, Cut, Cut]


def recipes_for(factors: Floats) -> Records:
    """(2, RECIPES): the recipes for two stops on one route, and on two, with each move's share times its factor."""
    listed, usual = _all_recipes()
    table = np.zeros((2, RECIPES), RECIPE)
    table["move"] = NO_MOVE
    for recipes, shares in zip(table, usual * factors[listed["move"]], strict=True):
        if (ends := np.cumsum(shares))[-1]:
            recipes[:] = listed[np.searchsorted(ends, (np.arange(RECIPES) + 0.5) / RECIPES * ends[-1])]
    table.flags.writeable = False
    return table


@functools.cache
def usual_recipes() -> Records:
    return recipes_for(np.ones(len(MOVES)))


@functools.cache
def _all_recipes() -> tuple[Records, Floats]:
    """Every recipe once, and its share within a route and between two."""
    listed, shares = [], []
    for move, name in enumerate(MOVES):
        variants = list(_variants(name))
        total = sum(weight for weight, *_ in variants)
        shares += [np.multiply(tuning.MOVE_SHARES[name], weight / total) for weight, *_ in variants]
        listed += [(move, tuple(one), tuple(other)) for _, one, other in variants]
    return np.array(listed, RECIPE), np.transpose(shares)


def _variants(move: str) -> Iterator[Variant]:
    """The ways to make a move, each as its weight and the cuts at the first stop and at the second."""
    flips = (False, 1 - tuning.REVERSED), (True, tuning.REVERSED)
    if move == "reversal":  # of the stretch between the two cuts
        yield from ((1, Cut(behind, True, 0), Cut(behind, True, 0)) for behind in (True, False))
    elif move == "tail-exchange":
        yield from ((weight, Cut(True, True, ALL, flip), Cut(False, True, ALL)) for flip, weight in flips)
    elif move == "route-swap":
        whole = Cut(True, True, ALL, at_stop=False)
        yield from ((weight, whole, whole._replace(backwards=flip)) for flip, weight in flips)
    else:
        for (moved, displaced, weight), (flip, chance) in itertools.product(_lengths(move), flips):
            straight, turned = (weight * chance * share for _, share in flips)
            # The second stop's segment comes behind the first stop, or the first's in front of the second.
            behind_first, before_second = Cut(True, True, displaced, flip), Cut(False, False, displaced, flip)
            yield straight, behind_first, Cut(False, True, moved)
            yield straight, Cut(True, False, moved), before_second
            yield turned, behind_first, Cut(True, False, moved, backwards=True)
            yield turned, Cut(False, True, moved, backwards=True), before_second


def _lengths(move: str) -> list[tuple[int, int, float]]:
    """The stops in the segment that moves and in the one that makes way, and the weight of that pair."""
    chance: dict[int, Any] = dict(
        zip((1, 2, 3, ANY), np.divide(tuning.LENGTH_WEIGHTS, sum(tuning.LENGTH_WEIGHTS)), strict=True)
    )
    if move == "relocate":
        return [(1, 0, 1)]
    if move == "segment-relocate":
        return [(length, 0, weight) for length, weight in chance.items() if length != 1] + [(LINKED, 0, tuning.LINKED)]
    if move == "swap":
        return [(1, 1, 1)]
    return [
        (a, b, chance[a] * (tuning.EQUAL_LENGTHS * (a == b) + (1 - tuning.EQUAL_LENGTHS) * chance[b]))
        for a, b in itertools.product(chance, chance)
        if (a, b) != (1, 1)
    ] + [(LINKED, ANY, tuning.LINKED)]


@inlined
def _take(bits: int, choices: int) -> tuple[int, int]:
    """The bits that are left, and a number below `choices`."""
    return int(np.int64(np.uint64(bits) // np.uint64(choices))), bits & (choices - 1)


@inlined
def _partner(s: State, c: Candidates, node: int, source: int, rank: int, stream: Stream) -> int:
    """One of the node's candidates, or now and then any node, or the start of the list."""
    if is_rich(s) and 1 <= (CHANCES - 1 - source) / tuning.ANYWHERE < 2 and s.totals[0].vehicles < len(s.route):
        return unsigned(len(s.node) - 1)
    if source < c.near_share:
        return c.near[node, unsigned(rank * c.near.shape[1] // RANKS**2)]
    if source < CHANCES - tuning.ANYWHERE:
        return c.timely[node, unsigned(rank * c.timely.shape[1] // RANKS**2)]
    return unsigned(below(stream, len(s.node)))


@inlined
def _segment(s: State, node: int, cut: Any, fraction: int) -> Segment:
    route = s.node[node].route
    if is_rich(s) and s.route[route].unserved:  # its neighbours on the list have nothing to do with the node
        taken = cut.length != 0 and cut.behind != cut.onward and s.node[node].position > 0
        at = signed(s.node[node].position) if taken else s.route[route].size + 1
        return Segment(signed(route), at, at + taken, False)
    at = max(1, s.node[node].position * cut.at_stop + cut.behind)
    room = s.route[route].size + 1 - at if cut.onward else at - 1
    wanted = 1 + (fraction * room >> 6) if cut.length == ANY else room if cut.length < 0 else cut.length
    length = min(room, wanted)
    first = at if cut.onward else at - length
    return Segment(signed(route), first, first + length, cut.backwards != 0)


@inlined
def _linked(s: State, c: Candidates, whole: Segment, onward: bool, beside: Segment, behind: bool, rank: int) -> Segment:
    """The part of `whole` up to a stop that is near the one `behind`, or else before, the segment `beside`."""
    at = min(beside.end, signed(s.route[unsigned(beside.route)].size)) if behind else beside.first - 1
    near = c.near[s.stops[unsigned(beside.route), unsigned(at)]]
    for k in range(rank, min(len(near), rank + tuning.LINKS_TRIED)):
        node = s.node[near[unsigned(k)]]
        if (node.route == whole.route) & (whole.first <= node.position) & (node.position < whole.end):
            first, end = (whole.first, node.position + 1) if onward else (signed(node.position), whole.end)
            return Segment(whole.route, first, end, whole.backwards)
    at = whole.first if onward else whole.end
    return Segment(whole.route, at, at, False)


@inlined
def propose(s: State, c: Candidates, style: int, stream: Stream) -> tuple[int, Segment, Segment]:
    """A random move that makes a stop follow a candidate: its index in MOVES, or NO_MOVE, and its segments.

    The random bits of `style` choose the recipe and the kind of candidate. The processor foresees the
    branches of many moves of one style, and so prices them much faster.
    """
    style, slot = _take(style, RECIPES)
    bits = random_bits(stream)
    u = c.focus[unsigned((bits >> 32) * len(c.focus) >> 31)]
    bits, fraction = _take(bits, FRACTIONS)
    bits, one_rank = _take(bits, RANKS)
    bits, other_rank = _take(bits, RANKS)
    # The product of two uniform numbers favours the front of a list.
    v = _partner(s, c, u, _take(style, CHANCES)[1], one_rank * other_rank, stream)
    between_routes = s.node[u].route != s.node[v].route
    recipe = c.recipes[unsigned(between_routes), unsigned(slot)]
    one, other = _segment(s, u, recipe.one, fraction), _segment(s, v, recipe.other, fraction)
    if recipe.one.length == LINKED:
        one = _linked(s, c, one, recipe.one.onward != 0, other, False, bits & 3)
    elif recipe.other.length == LINKED:
        other = _linked(s, c, other, recipe.other.onward != 0, one, True, bits & 3)
    real = one.first < one.end or other.first < other.end
    if not between_routes:
        if other.first < one.first:
            one, other = other, one
        if recipe.move == REVERSAL:
            one = Segment(one.route, one.first, other.first, True)
            real = one.end - one.first > 1
        else:
            adjacent_gap = one.end == other.first and (one.first == one.end or other.first == other.end)
            real = real and one.end <= other.first and not adjacent_gap
    if is_rich(s) and s.route[unsigned(one.route)].unserved | s.route[unsigned(other.route)].unserved:
        real = real and between_routes and not strands(s, one, other)
    return signed(recipe.move) if real else NO_MOVE, one, other
