"""The pricing's copy of the model's timing rule, which the tests hold against the model.

`visit` takes one step with a fixed team, and every search for routes is made of such steps. `evaluate_route` gives a
finished route its own team, and the cost that the master sees, by the model's own walk.

The searches lean on two properties of `visit`. Labels need that leaving earlier is never worse. The completion bounds
and the enumeration need more: that a step takes equally long whenever it begins, so that cost is linear in time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrsrp_evo._base.compiling import Floats, Ints, inlined, inner, kernel, unsigned
from mrsrp_evo.exact._goal import FLOW, PAPERS, TRAVEL, VEHICLES, WEIGHTED, WORK, fallback_figures
from mrsrp_evo.exact._master.routes import END, Paths, Routes, as_paths, blank_routes
from mrsrp_evo.model import Arrays, _walk
from mrsrp_evo.model._fleet import fallbacks, on_board, work_factors, work_with


class Crew(NamedTuple):
    """A vehicle, as kernels time its routes. It has the same type for every instance, so they are compiled once."""

    arrays: Arrays  # the ten plain fields
    vehicle: int
    work_factor: float
    on_board: Floats
    needs: Floats  # (points, teams): the team of a route with that one stop. A route's is the largest of its stops'

    def work_with(self, team: Floats) -> Floats:
        return self.work_factor * work_with(self.arrays, team)


def crew_of(arrays: Arrays, vehicle: int) -> Crew:
    plain, team = Arrays._make(arrays[: len(Arrays._fields)]), on_board(arrays)[vehicle].copy()
    needs = np.maximum(arrays.demand[:, : len(team)], team)
    return Crew(plain, vehicle, float(work_factors(arrays)[vehicle]), team, needs)


class Stops(NamedTuple):
    """The points open to a route. Kernels number them by their place in these arrays."""

    point: Ints
    severity: Floats  # under the mix
    work: Floats
    dual: Floats  # of the point, less what its supplies and its work cost
    meets: Ints  # as bits, the teams of which this point demands the least size that the route is to have
    travel: Floats  # (nodes, nodes), of the whole instance
    leg_dual: Floats  # (nodes, points): of the capacity cuts that a leg lies within, never negative; or empty
    nearest: NDArray[np.int16]  # (points, points): from each point, all by rising travel time
    number: Ints  # (points,): each point's place among the stops, or -1
    per_travel: float = 0.0  # what a unit of travel time costs, beside the delay


@inlined
def serve(stops: Stops, k: int, arrival: float) -> tuple[float, float]:
    """When stop k is done, and what it adds to the route's value."""
    done = arrival + stops.work[k]
    return done, stops.severity[k] * done - stops.dual[k]


@inlined
def leg_dual(stops: Stops, node: int, k: int) -> float:
    return stops.leg_dual[node, unsigned(stops.point[k])] if len(stops.leg_dual) else 0.0


@inlined
def visit(stops: Stops, node: int, clock: float, k: int) -> tuple[float, float]:
    """As `serve`, on leaving `node` at `clock`."""
    leg = stops.travel[node, unsigned(stops.point[k])]
    done, value = serve(stops, k, clock + leg)
    return done, value + stops.per_travel * leg + leg_dual(stops, node, k)


@inlined
def lead_in(stops: Stops, node: int, clock: float, k: int, weight: float) -> float:
    """What the way to the end of stop k costs, if severities of this `weight` wait for it. No dual is counted."""
    leg = stops.travel[node, unsigned(stops.point[k])]
    return weight * serve(stops, k, clock + leg)[0] + stops.per_travel * leg


@inner
def evaluate_route(crew: Crew, counted: Floats, routes: Routes, row: int) -> None:
    """Fill in the route's load and cost. `counted` is as in `Goal`."""
    arrays, vehicle, path, load, length = crew.arrays, crew.vehicle, routes.stops[row], routes.load[row], 0
    while path[length] != END:
        length += 1
    resources, teams, flow, travel = arrays.demand.shape[1], arrays.processing.shape[1], 0.0, 0.0
    for r in range(resources):
        load[r] = 0.0
        for point in path[:length]:
            load[r] = max(load[r], crew.needs[point, r]) if r < teams else load[r] + arrays.demand[point, r]
    walk = _walk.depart(arrays, vehicle, len(arrays.severity) + arrays.centre[vehicle], arrays.release[vehicle])
    for point in path[:length]:
        work = _walk.processing_time(arrays, point, load) * crew.work_factor
        walk = _walk.visit(arrays, arrays.profile[vehicle], walk, point, work, arrays.severity[point], np.inf)
        flow, travel = flow + walk.completion, travel + walk.leg
    for k in range(len(counted)):
        total = counted[k, WEIGHTED] * walk.weighted + counted[k, WORK] * walk.work + counted[k, FLOW] * flow
        total += counted[k, TRAVEL] * travel + counted[k, VEHICLES] * (length > 0)
        if k:
            load[resources + k - 1] = total
        else:
            routes.cost[row] = total


@kernel
def _evaluate_routes(crew: Crew, counted: Floats, routes: Routes) -> None:
    for row in range(len(routes.group)):
        evaluate_route(crew, counted, routes, row)


def evaluated(crew: Crew, group: int, paths: Paths, counted: Floats = PAPERS.counted) -> Routes:
    """The paths as routes of a group, to which the crew's vehicle belongs."""
    width = 1 + np.count_nonzero((paths != END).any(axis=0))
    routes = blank_routes(group, paths[:, :width].copy(), crew.arrays.demand.shape[1] + len(counted) - 1)
    _evaluate_routes(crew, counted, routes)
    return routes


def fallback_routes(arrays: Arrays, group: int, counted: Floats) -> Routes:
    """One for each point that has a fallback."""
    points = np.flatnonzero(np.isfinite(fallbacks(arrays)))
    figures = fallback_figures(arrays)[points] @ counted.T
    load = np.hstack([np.zeros_like(arrays.demand[points]), figures[:, 1:]])
    return Routes(np.full(len(points), group), as_paths(points[:, None].tolist()), figures[:, 0].copy(), load)
