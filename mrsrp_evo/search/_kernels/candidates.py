"""Which stops are worth putting next to each other: those near in space, and those served at one time."""

from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints, inlined, kernel
from mrsrp_evo._base.stream import Stream, below
from mrsrp_evo.model import Arrays
from mrsrp_evo.search._kernels.state import Indices, Records, State, node_places
from mrsrp_evo.search._tuning import TIMELY, WIDE

CHANCES = 256


class Candidates(NamedTuple):
    """What the changes of an annealing are drawn from."""

    near: Indices  # (nodes, NEAR): points by rising travel time
    timely: Indices  # (nodes, TIMELY): the cheapest to reach of the points that start when the node ends
    focus: Indices  # the nodes that changes start from
    near_share: int  # of CHANCES: how often `near` is used
    recipes: Records  # the ways to make a move of two stops; see `neighbourhoods.py`
    team_share: float = 0.0  # of the ruins, those that shrink a team
    removed: int = 0  # by a ruin, on average


def nearest_points(arrays: Arrays) -> Indices:
    """For each node, up to WIDE points by rising travel time."""
    n = len(arrays.severity)
    count = max(1, min(WIDE, n - 1))
    travel = arrays.travel[np.bincount(arrays.profile).argmax()]
    near = np.empty((len(travel), count), np.uint32)
    for first in range(0, len(travel), 256):
        rows = travel[first : first + 256, :n].copy()
        own = np.arange(first, min(first + 256, n))
        rows[own - first, own] = np.inf
        _smallest(rows, np.partition(rows, count - 1)[:, count - 1].copy(), near[first : first + 256], np.empty(count))
    return near[node_places(arrays)]


def timely_points(s: State, nearest: Indices) -> Indices:
    """The `timely` lists for the plan as it stands."""
    n, m = len(s.demand), len(s.route)
    starts = (s.node["completion"] - s.node["work"])[:n]
    order = np.argsort(starts, kind="stable")
    window = min(n, max(2 * m, TIMELY + 1))
    firsts = np.clip(np.searchsorted(starts[order], s.node["completion"]) - window // 2, 0, n - window)
    timely = np.empty((n + m, max(1, min(TIMELY, n - 1))), np.uint32)
    _nearest_in_window(nearest, order, np.argsort(order), firsts, window, timely)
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
def _smallest(rows: Floats, largest: Floats, chosen: Indices, times: Floats) -> None:
    # Not argpartition, whose choice among ties depends on the processor.
    for row in range(len(rows)):
        held = 0
        for point in range(rows.shape[1]):
            if rows[row, point] <= largest[row]:
                _offer(chosen[row], times, held, point, rows[row, point])
                held += 1


@kernel
def _nearest_in_window(nearest: Indices, order: Ints, rank: Ints, firsts: Ints, window: int, chosen: Indices) -> None:
    for node in range(len(nearest)):
        held, first, wanted = 0, firsts[node], chosen.shape[1]
        for point in nearest[node]:
            chosen[node, held] = point
            held += (first <= rank[point]) & (rank[point] < first + window)
            if held == wanted:
                break
        for slot in range(held, wanted):  # too few are near, so others of the window will do
            chosen[node, slot] = order[first + (slot - held) * window // (wanted - held)]


@inlined
def draws_near(c: Candidates, stream: Stream) -> bool:
    """Whether to use a node's near candidates this time, and not its timely ones."""
    return below(stream, CHANCES) < c.near_share
