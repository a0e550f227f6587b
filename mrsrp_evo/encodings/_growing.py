"""Routes that grow at their ends, with their loads, as every constructive rule needs them."""

from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints, inlined
from mrsrp_evo._base.specialising import is_rich
from mrsrp_evo.model import Arrays
from mrsrp_evo.model._evaluation import excess_over
from mrsrp_evo.model._walk import Walk, depart, processing_time, visit


class Fleet(NamedTuple):
    """The routes under construction."""

    clock: Floats  # (vehicles,)
    place: Ints  # (vehicles,): the last stop, or the centre
    load: Floats  # (vehicles, resources)
    drawn: Floats  # (centres, resources)
    stops: Ints  # (vehicles, points)
    size: Ints  # (vehicles,)
    ready: Floats  # (vehicles,): the figure by which the vehicles are ranked for one point
    excess: Floats  # (vehicles,): what that point would add to the excess


def new_fleet(arrays: Arrays) -> Fleet:
    (n, resources), m = arrays.demand.shape, len(arrays.centre)
    return Fleet(
        clock=np.empty(m),
        place=np.empty(m, np.int64),
        load=np.empty((m, resources)),
        drawn=np.empty(arrays.stock.shape),
        stops=np.empty((m, n), np.int64),
        size=np.empty(m, np.int64),
        ready=np.empty(m),
        excess=np.empty(m),
    )


def has_limits(arrays: Arrays) -> bool:
    return bool(np.isfinite(arrays.capacity).any() or np.isfinite(arrays.stock).any())


@inlined
def empty_routes(arrays: Arrays, fleet: Fleet) -> None:
    for v in range(len(fleet.clock)):
        fleet.clock[v], fleet.place[v], fleet.size[v] = arrays.release[v], len(arrays.severity) + arrays.centre[v], 0
        for r in range(fleet.load.shape[1]):
            fleet.load[v, r] = fleet.drawn[arrays.centre[v], r] = 0.0


@inlined
def load_with(arrays: Arrays, fleet: Fleet, v: int, point: int, r: int) -> float:
    if r < arrays.processing.shape[1]:
        if is_rich(arrays):
            return max(fleet.load[v, r], arrays.demand[point, r], arrays.team[v, r])
        return max(fleet.load[v, r], arrays.demand[point, r])
    return fleet.load[v, r] + arrays.demand[point, r]


@inlined
def added_excess(arrays: Arrays, fleet: Fleet, v: int, point: int) -> float:
    added, centre = 0.0, arrays.centre[v]
    for r in range(fleet.load.shape[1]):
        old, new = fleet.load[v, r], load_with(arrays, fleet, v, point, r)
        drawn, stock = fleet.drawn[centre, r], arrays.stock[centre, r]
        added += excess_over(new, arrays.capacity[v, r]) - excess_over(old, arrays.capacity[v, r])
        added += excess_over(drawn + (new - old), stock) - excess_over(drawn, stock)
    return added


@inlined
def take_on(arrays: Arrays, fleet: Fleet, v: int, point: int) -> bool:
    """Add the stop and its load. Returns whether the team grows."""
    grows = False
    for r in range(fleet.load.shape[1]):
        new = load_with(arrays, fleet, v, point, r)
        grows |= r < arrays.processing.shape[1] and new > fleet.load[v, r]
        fleet.drawn[arrays.centre[v], r] += new - fleet.load[v, r]
        fleet.load[v, r] = new
    fleet.stops[v, fleet.size[v]] = fleet.place[v] = point
    fleet.size[v] += 1
    return grows


@inlined
def walk_route(arrays: Arrays, fleet: Fleet, v: int, team: Floats) -> Walk:
    walk = depart(arrays, v, len(arrays.severity) + arrays.centre[v], arrays.release[v])
    for stop in fleet.stops[v, : fleet.size[v]]:
        work = processing_time(arrays, stop, team)
        walk = visit(arrays, arrays.profile[v], walk, stop, work, arrays.severity[stop], np.inf)
    return walk
