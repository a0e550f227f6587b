"""Which stops are worth putting next to each other: those near in space, and those served at one time."""

from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints, inlined, kernel
from mrsrp_evo.model import Arrays
from mrsrp_evo.operators._random import Stream, below, random_bits
from mrsrp_evo.operators._search._moves import Segment
from mrsrp_evo.operators._search._state import Indices, State

NEAR, TIMELY = 48, 16
# The timely lists are made again often, so their cost must not grow with the fleet.
WIDEST_WINDOW = 128


class Candidates(NamedTuple):
    near: Indices  # (nodes, NEAR): points by rising travel time
    timely: Indices  # (nodes, TIMELY): the cheapest to reach of the points that start when the node ends
    focus: Indices  # the nodes that changes start from
    near_share: int  # of 256: how often `near` is used


def nearest_points(arrays: Arrays) -> Indices:
    n = len(arrays.severity)
    count = max(1, min(NEAR, n - 1))
    travel = arrays.travel[np.bincount(arrays.profile).argmax()]
    near = np.empty((len(travel), count), np.uint32)
    for first in range(0, len(travel), 256):
        rows = travel[first : first + 256, :n].copy()
        own = np.arange(first, min(first + 256, n))
        rows[own - first, own] = np.inf
        _smallest(rows, near[first : first + 256], np.empty(count))
    return near[np.concatenate([np.arange(n), n + arrays.centre])]


def timely_points(s: State) -> Indices:
    """The `timely` lists for the plan as it stands."""
    n, m = len(s.demand), len(s.route)
    starts = (s.node["completion"] - s.node["work"])[:n]
    order = np.argsort(starts, kind="stable")
    window = min(n, max(2 * m, TIMELY + 1), WIDEST_WINDOW)
    middle = np.searchsorted(starts[order], s.node["completion"])
    timely = np.empty((n + m, max(1, min(TIMELY, n - 1))), np.uint32)
    profile = int(np.bincount(s.route["profile"]).argmax())
    firsts = np.clip(middle - window // 2, 0, n - window)
    _cheapest_in_window(s.travel[profile], s.node["place"].copy(), order, firsts, window, timely, np.empty(TIMELY))
    return timely


@inlined
def _offer(points: Indices, times: Floats, held: int, point: int, time: float) -> None:
    """Enter a point in a sorted list that has been offered `held` points so far."""
    at = min(held, len(points) - 1)
    if held < len(points) or time < times[at]:
        while at and times[at - 1] > time:
            points[at], times[at] = points[at - 1], times[at - 1]
            at -= 1
        points[at], times[at] = point, time


@kernel
def _smallest(rows: Floats, chosen: Indices, times: Floats) -> None:
    # Not argpartition, whose choice among ties depends on the processor.
    for row in range(len(rows)):
        for point in range(rows.shape[1]):
            _offer(chosen[row], times, point, point, rows[row, point])


@kernel
def _cheapest_in_window(
    travel: Floats, places: Indices, order: Ints, firsts: Ints, window: int, chosen: Indices, times: Floats
) -> None:
    for node in range(len(places)):
        for held in range(window):
            point = order[firsts[node] + held]
            _offer(chosen[node], times, held, point, np.inf if point == node else travel[places[node], point])


@inlined
def _length(bits: int, room: int) -> int:
    """From 10 bits: mostly 1 to 3, sometimes anything up to `room`."""
    kind = bits & 15
    if kind >= 13:
        return min(room, 1 + ((bits >> 4 & 63) * room >> 6))
    return min(room, 1 + (kind >= 8) + (kind >= 11))


@inlined
def propose(s: State, c: Candidates, stream: Stream) -> tuple[bool, Segment, Segment]:
    """A random move that makes a stop follow a candidate, and whether it is a real move."""
    u = c.focus[below(stream, len(c.focus))]
    bits = random_bits(stream)
    # The product of two uniform numbers favours the front of a list.
    rank = (bits >> 8 & 63) * (bits >> 14 & 63)
    if bits & 255 < c.near_share:
        v = c.near[u, rank * min(c.near.shape[1], 32) >> 12] + 0
    elif bits & 255 < 250:
        v = c.timely[u, rank * c.timely.shape[1] >> 12] + 0
    else:
        v = below(stream, len(s.node))
    a, b = s.node[u].route + 0, s.node[v].route + 0
    after, at = s.node[u].position + 1, max(1, s.node[v].position + 0)
    end_a, end_b = s.route[a].size + 1, s.route[b].size + 1
    kind, bits_a, bits_b = bits >> 20 & 63, bits >> 26, bits >> 36
    if bits >> 46 & 1:
        bits_a = bits_b  # segments of one length leave the times of later stops nearly as they are
    exchange, flip = bits >> 47 & 3 != 0, bits >> 49 & 7 == 0
    if kind < 14 and a == b:
        first, end = (after, at + 1) if at >= after else (at, after - 1)
        first, end = (first - 1, end - 1) if kind < 5 and first > 1 else (first, end)
        return end - first > 1 and end <= end_a, Segment(a, first, end, True), Segment(a, end, end, False)
    if kind < 13:
        one, other = Segment(a, after, end_a, flip), Segment(b, at, end_b, False)
    elif kind == 13:
        one, other = Segment(a, 1, end_a, False), Segment(b, 1, end_b, flip)
    elif kind < 34:
        one = Segment(a, after, after + exchange * _length(bits_a, end_a - after), flip)
        other = Segment(b, at, at + _length(bits_b, end_b - at), False)
    elif kind < 54:
        one = Segment(a, after - _length(bits_a, after - 1), after, False)
        other = Segment(b, at - exchange * _length(bits_b, at - 1), at, flip)
    elif kind < 59:
        end = min(at + 1, end_b)
        one = Segment(a, after, after + exchange * _length(bits_a, end_a - after), flip)
        other = Segment(b, end - _length(bits_b, end - 1), end, True)
    else:
        first = max(1, after - 1)
        one = Segment(a, first, first + _length(bits_a, end_a - first), True)
        other = Segment(b, at - exchange * _length(bits_b, at - 1), at, flip)
    real = one.first < one.end or other.first < other.end
    if a != b:
        return real, one, other
    if other.first < one.first:
        one, other = other, one
    adjacent_gap = one.end == other.first and (one.first == one.end or other.first == other.end)
    return real and one.end <= other.first and not adjacent_gap, one, other
