"""The one rule by which a route is timed: a vehicle leaves its centre, and visits one stop after another.

Whatever times a route stop by stop calls `visit`. The search's running sums and the pricing of the exact methods are
fast paths, and are tested against it.
"""

from typing import Any, NamedTuple, Protocol

from mrsrp_evo._base.calling import call_at
from mrsrp_evo._base.compiling import Floats, inlined, signed, unsigned
from mrsrp_evo._base.specialising import is_rich


class Tables(Protocol):
    """What times depend on: `Arrays` or a search's state, or the rich form of either."""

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


class RichWalk(NamedTuple):
    """The same for rich tables. `leg` and all that follows from it are real times, after the factor and the rules."""

    place: int
    leg: float
    start: float
    completion: float
    weighted: float
    work: float
    closed: int
    vehicle: int
    stops: int
    processing: float  # at the latest stop
    travel: float  # the sum of the legs


@inlined
def depart(tables: Tables, vehicle: int, place: int, time: float) -> Any:
    """A `Walk`, or for rich tables a `RichWalk`."""
    if is_rich(tables):
        return RichWalk(signed(place), 0.0, time, time, 0.0, 0.0, 0, signed(vehicle), 0, 0.0, 0.0)
    return Walk(signed(place), 0.0, time, time, 0.0, 0.0, 0)


@inlined
def visit(tables: Tables, profile: int, walk: Any, point: int, work: float, weight: float, closed_time: float) -> Any:
    """Drive on to a point, and work there. `closed_time` is what stands for a closed road in the tables.

    `work` is the `processing_time` there.
    """
    leg = tables.travel[unsigned(profile), unsigned(walk.place), unsigned(point)]
    if is_rich(tables):
        return advance(tables, walk, point, leg, work, weight)
    start = walk.completion + leg
    completion = start + work
    weighted, closed = walk.weighted + weight * completion, walk.closed + (leg >= closed_time)
    return Walk(signed(point), leg, start, completion, weighted, walk.work + work, closed)


@inlined
def advance(tables: Any, walk: RichWalk, point: int, leg: float, work: float, weight: float) -> RichWalk:
    """`visit` for rich tables, given the leg's usual time. The huge times behind a closed road reach no rule."""
    vehicle, closed = walk.vehicle, walk.closed + (leg >= tables.closed_time)
    if tables.travel_rule and not closed:
        leg = call_at(tables.travel_rule, (vehicle, point, walk.stops, walk.completion, leg, tables.data))
    start = max(walk.completion + leg, tables.earliest[unsigned(point)])
    work *= tables.work_factor[unsigned(vehicle)]
    if tables.work_rule and not closed:
        work = call_at(tables.work_rule, (vehicle, point, walk.stops, start, work, tables.data))
    completion = start + work
    weighted, worked, travel = walk.weighted + weight * completion, walk.work + work, walk.travel + leg
    return RichWalk(
        signed(point), leg, start, completion, weighted, worked, closed, vehicle, walk.stops + 1, work, travel
    )


@inlined
def team_time(tables: Tables, point: int, t: int, size: float) -> float:
    return tables.processing[point, t] - tables.reduction[point, t] * (size - tables.demand[point, t])


@inlined
def processing_time(tables: Tables, point: int, team: Floats) -> float:
    """Time at `point` for a vehicle whose load, teams first, is `team`, before its factor and any rule."""
    longest = 0.0
    for t in range(tables.processing.shape[1]):
        longest = max(longest, team_time(tables, point, t, team[t]))
    return longest
