"""The one rule by which a route is timed: a vehicle leaves its centre, and visits one stop after another.

Whatever times a route stop by stop calls `visit`. The search's running sums and the pricing of the exact methods are
fast paths, and are tested against it.
"""

from typing import NamedTuple, Protocol

from mrsrp_evo._base.compiling import Floats, inlined, signed, unsigned


class Tables(Protocol):
    """What times depend on: `Arrays`, or a search's state."""

    @property
    def travel(self) -> Floats: ...
    @property
    def demand(self) -> Floats: ...
    @property
    def processing(self) -> Floats: ...
    @property
    def reduction(self) -> Floats: ...


class Walk(NamedTuple):
    """A vehicle at its latest stop, and sums over its stops so far. A figure that a kernel ignores costs nothing."""

    place: int
    leg: float
    start: float
    completion: float
    weighted: float  # the sum of weight x completion
    work: float  # the sum of processing times
    closed: int  # the closed roads driven


@inlined
def depart(place: int, time: float) -> Walk:
    return Walk(signed(place), 0.0, time, time, 0.0, 0.0, 0)


@inlined
def visit(tables: Tables, profile: int, walk: Walk, point: int, work: float, weight: float, closed_time: float) -> Walk:
    """Drive on to a point, and work there. `closed_time` is what stands for a closed road in the tables."""
    leg = tables.travel[unsigned(profile), unsigned(walk.place), unsigned(point)]
    start = walk.completion + leg
    completion = start + work
    weighted, closed = walk.weighted + weight * completion, walk.closed + (leg >= closed_time)
    return Walk(signed(point), leg, start, completion, weighted, walk.work + work, closed)


@inlined
def team_time(tables: Tables, point: int, t: int, size: float) -> float:
    return tables.processing[point, t] - tables.reduction[point, t] * (size - tables.demand[point, t])


@inlined
def processing_time(tables: Tables, point: int, team: Floats) -> float:
    """Time at `point` for a vehicle whose load, teams first, is `team`."""
    longest = 0.0
    for t in range(tables.processing.shape[1]):
        longest = max(longest, team_time(tables, point, t, team[t]))
    return longest
