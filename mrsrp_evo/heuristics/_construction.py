"""A plan under construction, whose caller chooses each point and its vehicle."""

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints, inlined, kernel
from mrsrp_evo._base.specialising import is_rich
from mrsrp_evo.encodings._growing import (
    Fleet,
    added_excess,
    empty_routes,
    has_limits,
    load_with,
    new_fleet,
    take_on,
    walk_route,
)
from mrsrp_evo.model import Arrays
from mrsrp_evo.model._walk import processing_time, visit


class Construction:
    """Routes that grow by one stop at a time. `waiting` lists the points that none of them has yet."""

    def __init__(self, arrays: Arrays, closed_time: float) -> None:
        self.arrays, self.closed_time, self.limited = arrays, closed_time, has_limits(arrays)
        self.waiting, self.fleet = np.arange(len(arrays.severity)), new_fleet(arrays)
        self._team = np.empty(arrays.processing.shape[1])
        _begin(arrays, self.fleet)

    def pairs(self) -> tuple[Ints, Floats]:
        """The next stops that add least to the violation: rows of vehicle and point; of clock, travel, work, start.

        A point that has a fallback is among them only where it adds nothing, and is finished by then.
        """
        most = len(self.waiting) * len(self.fleet.size)
        pairs, times = np.empty((2, most), np.int64), np.empty((4, most))
        count = _list_pairs(
            self.arrays, self.fleet, self.closed_time, self.limited, self.waiting, self._team, pairs, times
        )
        return pairs[:, :count], times[:, :count]

    def outcomes(self, vehicles: Ints, points: Ints) -> Floats:
        """Rows of each such stop's completion, and of what it adds to the weighted completion."""
        outcomes = np.empty((2, len(points)))
        _walk_pairs(self.arrays, self.fleet, vehicles, points, self._team, outcomes)
        return outcomes

    def extended(self, vehicle: int, point: int) -> "Construction":
        """A copy with one more stop. The two share their table of stops, so extend each construction only once."""
        fleet, other = self.fleet, object.__new__(Construction)
        fleet = fleet._replace(**{key: getattr(fleet, key).copy() for key in ("place", "load", "drawn", "size")})
        _extend(self.arrays, fleet, vehicle, point)
        vars(other).update(vars(self), fleet=fleet, waiting=self.waiting[self.waiting != point])
        return other

    @property
    def routes(self) -> list[list[int]]:
        return [stops[:size].tolist() for stops, size in zip(self.fleet.stops, self.fleet.size, strict=True)]


@kernel
def _begin(arrays: Arrays, fleet: Fleet) -> None:
    empty_routes(arrays, fleet)


@kernel
def _extend(arrays: Arrays, fleet: Fleet, v: int, point: int) -> None:
    take_on(arrays, fleet, v, point)


@inlined
def _team_for(arrays: Arrays, fleet: Fleet, v: int, point: int, team: Floats) -> bool:
    """Fill in the team that the vehicle would have with this stop. Returns whether it is larger than now."""
    grows = False
    for t in range(len(team)):
        team[t] = load_with(arrays, fleet, v, point, t)
        grows |= team[t] > fleet.load[v, t]
    return grows


@kernel
def _list_pairs(
    arrays: Arrays,
    fleet: Fleet,
    closed_time: float,
    limited: bool,
    waiting: Ints,
    team: Floats,
    pairs: Ints,
    times: Floats,
) -> int:
    least, count = np.inf, 0
    for v in range(len(fleet.size)):
        route = walk_route(arrays, fleet, v, fleet.load[v])
        for point in waiting:
            _team_for(arrays, fleet, v, point, team)
            work = processing_time(arrays, point, team)
            walk = visit(arrays, arrays.profile[v], route, point, work, 0.0, closed_time)
            excess = walk.closed - route.closed + (added_excess(arrays, fleet, v, point) if limited else 0.0)
            if is_rich(arrays):
                if arrays.fallback[point] < (np.inf if excess else walk.completion):
                    continue
                work = walk.processing
            if excess < least:
                least, count = excess, 0
            if excess == least:
                pairs[0, count], pairs[1, count] = v, point
                times[0, count], times[1, count] = route.completion, walk.leg
                times[2, count], times[3, count] = work, walk.start
                count += 1
    return count


@kernel
def _walk_pairs(arrays: Arrays, fleet: Fleet, vehicles: Ints, points: Ints, team: Floats, outcomes: Floats) -> None:
    route = walk_route(arrays, fleet, vehicles[0], fleet.load[vehicles[0]])
    for k in range(len(points)):
        v, point = vehicles[k], points[k]
        if k and v != vehicles[k - 1]:
            route = walk_route(arrays, fleet, v, fleet.load[v])
        walk = walk_route(arrays, fleet, v, team) if _team_for(arrays, fleet, v, point, team) else route
        work = processing_time(arrays, point, team)
        walk = visit(arrays, arrays.profile[v], walk, point, work, arrays.severity[point], np.inf)
        outcomes[0, k], outcomes[1, k] = walk.completion, walk.weighted - route.weighted
