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
from mrsrp_evo.exact._goal import FLOW, PAPERS, TRAVEL, VEHICLES, WEIGHTED, WORK
from mrsrp_evo.exact._master.routes import END, Paths, Routes, blank_routes
from mrsrp_evo.model import Arrays, _walk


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
def evaluate_route(arrays: Arrays, vehicle: int, counted: Floats, routes: Routes, row: int) -> None:
    """Fill in the route's load and cost. `counted` is as in `Goal`."""
    path, load, length = routes.stops[row], routes.load[row], 0
    while path[length] != END:
        length += 1
    resources, flow, travel = arrays.demand.shape[1], 0.0, 0.0
    for r in range(resources):
        load[r] = 0.0
        for place in range(length):
            demand = arrays.demand[path[place], r]
            load[r] = max(load[r], demand) if r < arrays.processing.shape[1] else load[r] + demand
    walk = _walk.depart(arrays, vehicle, len(arrays.severity) + arrays.centre[vehicle], arrays.release[vehicle])
    for point in path[:length]:
        work = _walk.processing_time(arrays, point, load)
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
def _evaluate_routes(arrays: Arrays, vehicle: int, counted: Floats, routes: Routes) -> None:
    for row in range(len(routes.group)):
        evaluate_route(arrays, vehicle, counted, routes, row)


def evaluated(arrays: Arrays, vehicle: int, group: int, paths: Paths, counted: Floats = PAPERS.counted) -> Routes:
    """The paths as routes of a group, to which `vehicle` belongs."""
    width = 1 + np.count_nonzero((paths != END).any(axis=0))
    routes = blank_routes(group, paths[:, :width].copy(), arrays.demand.shape[1] + len(counted) - 1)
    _evaluate_routes(arrays, vehicle, counted, routes)
    return routes
