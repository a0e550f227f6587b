"""The one definition of the model: every reported figure comes from `trace_tour`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrsrp_evo._base.compiling import Floats, Ints, inlined, inner, kernel, unsigned
from mrsrp_evo._base.rounding import rounded
from mrsrp_evo._base.specialising import is_rich
from mrsrp_evo.model._arrays import Arrays
from mrsrp_evo.model._tours import vehicle_opened
from mrsrp_evo.model._walk import depart, team_time, visit

OBJECTIVES = ("weighted_completion", "processing_time", "flow_time", "makespan")

# Lets 0.1 + 0.2 fit a limit of 0.3.
TOLERANCE = 1e-9


class Trace(NamedTuple):
    """Everything the model says about one plan. An unserved point's vehicle is the number of vehicles."""

    objectives: Floats  # (4,), in the order of OBJECTIVES
    # (2, resources): summed over vehicles, then over centres. With closed roads, one more column counts those driven.
    excess: Floats
    start: Floats  # (points,)
    processing: Floats  # (points,)
    load: Floats  # (vehicles, resources)
    drawn: Floats  # (centres, resources)
    vehicle: NDArray[np.uint32]  # (points,); unsigned, which spares numba its test for a negative index
    closed_time: float  # what a closed road takes in the arrays that kernels read; inf if there is none
    # These two have defaults because the first releases' pickled plans hold a trace without them.
    leg: Floats = np.empty(0)  # (points,): the travel time to each
    completion: Floats = np.empty(0)  # (points,)


def empty_trace(arrays: Arrays, closed_time: float) -> Trace:
    points, resources = arrays.demand.shape
    return Trace(
        objectives=np.zeros(4),
        excess=np.zeros((2, resources + (closed_time < np.inf))),
        leg=np.zeros(points),
        start=np.zeros(points),
        processing=np.zeros(points),
        completion=np.zeros(points),
        load=np.zeros(arrays.capacity.shape),
        drawn=np.zeros(arrays.stock.shape),
        vehicle=np.zeros(points, np.uint32),
        closed_time=closed_time,
    )


@inlined
def excess_over(used: float, limit: float) -> float:
    return used - limit if used > limit + TOLERANCE * max(1.0, limit) else 0.0


# The steps below are long, flat loops: one short loop per route and resource is several times slower.
@inlined
def _trace_vehicles(tour: Ints, trace: Trace) -> None:
    n, vehicle = len(trace.vehicle), 0
    for gene in tour:
        if gene >= n:
            vehicle = vehicle_opened(gene, n)
        else:
            trace.vehicle[unsigned(gene)] = vehicle


@inlined
def _trace_work(arrays: Arrays, trace: Trace) -> None:
    load, vehicle = trace.load, trace.vehicle
    for point in range(len(vehicle)):
        trace.processing[point] = 0.0
    for r in range(load.shape[1]):
        for v in range(len(load)):
            load[v, r] = 0.0
        if r >= arrays.processing.shape[1]:
            for point in range(len(vehicle)):
                if is_rich(arrays) and vehicle[point] == len(load):
                    continue
                load[vehicle[point], r] += arrays.demand[point, r]
            continue
        for point in range(len(vehicle)):
            if is_rich(arrays):
                if vehicle[point] == len(load):
                    continue
                load[vehicle[point], r] = max(load[vehicle[point], r], arrays.team[vehicle[point], r])
            load[vehicle[point], r] = max(load[vehicle[point], r], arrays.demand[point, r])
        for point in range(len(vehicle)):
            if is_rich(arrays) and vehicle[point] == len(load):
                continue
            needed = team_time(arrays, point, r, load[vehicle[point], r])
            trace.processing[point] = max(trace.processing[point], needed)


@inlined
def _trace_times(arrays: Arrays, tour: Ints, trace: Trace) -> None:
    n, closed = len(arrays.severity), 0
    profile, walk = arrays.profile[0], depart(arrays, 0, n + arrays.centre[0], arrays.release[0])
    for gene in tour:
        if is_rich(arrays) and gene == n + len(arrays.centre) - 1:
            break
        if gene >= n:
            v, closed = vehicle_opened(gene, n), closed + walk.closed
            profile, walk = arrays.profile[v], depart(arrays, v, n + arrays.centre[v], arrays.release[v])
        else:
            point = unsigned(gene)
            walk = visit(arrays, profile, walk, point, trace.processing[point], 0.0, trace.closed_time)
            trace.leg[point], trace.start[point], trace.completion[point] = walk.leg, walk.start, walk.completion
            if is_rich(arrays):
                trace.processing[point] = walk.processing
    if is_rich(arrays):
        for point in range(n):
            if trace.vehicle[point] == len(arrays.centre):
                trace.leg[point], trace.start[point] = 0.0, arrays.fallback[point]
                trace.completion[point] = arrays.fallback[point]
    if trace.closed_time < np.inf:
        trace.excess[0, -1] = closed + walk.closed


@inner
def _trace_limits(arrays: Arrays, trace: Trace) -> None:
    for r in range(trace.load.shape[1]):
        over_capacity = over_stock = 0.0
        for centre in range(len(trace.drawn)):
            trace.drawn[centre, r] = 0.0
        for vehicle in range(len(trace.load)):
            over_capacity += excess_over(trace.load[vehicle, r], arrays.capacity[vehicle, r])
            trace.drawn[unsigned(arrays.centre[vehicle]), r] += trace.load[vehicle, r]
        for centre in range(len(trace.drawn)):
            over_stock += excess_over(trace.drawn[centre, r], arrays.stock[centre, r])
        trace.excess[0, r], trace.excess[1, r] = over_capacity, over_stock


@inner
def trace_tour(arrays: Arrays, tour: Ints, trace: Trace) -> None:
    """Fill `trace` for a valid tour, which `tidy_tours` has seen to."""
    _trace_vehicles(tour, trace)
    _trace_work(arrays, trace)
    _trace_times(arrays, tour, trace)
    _trace_limits(arrays, trace)
    # Summed by point, so that the order of the routes in the tour cannot change the last digit.
    weighted = processing = flow = makespan = 0.0
    for point in range(len(arrays.severity)):
        completion = trace.completion[point]
        weighted += arrays.severity[point] * completion
        processing += trace.processing[point]
        flow += completion
        if is_rich(arrays) and trace.vehicle[point] == len(arrays.centre):
            continue
        makespan = max(makespan, completion)
    trace.objectives[0] = rounded(weighted)
    trace.objectives[1] = rounded(processing)
    trace.objectives[2] = rounded(flow)
    trace.objectives[3] = rounded(makespan)


@kernel
def evaluate_rows(arrays: Arrays, tours: Ints, trace: Trace, objectives: Floats, excess: Floats) -> None:
    """Evaluate valid tours. `trace` is scratch space, left holding the last one."""
    for row in range(len(tours)):
        trace_tour(arrays, tours[row], trace)
        for k in range(4):
            objectives[row, k] = trace.objectives[k]
        for r in range(excess.shape[2]):
            excess[row, 0, r] = trace.excess[0, r]
            excess[row, 1, r] = trace.excess[1, r]


def trace_of(arrays: Arrays, closed_time: float, tour: Ints) -> Trace:
    trace = empty_trace(arrays, closed_time)
    evaluate_rows(arrays, tour[None], trace, trace.objectives[None], trace.excess[None])
    return trace
