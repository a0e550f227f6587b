"""The one definition of the model: every reported figure comes from `trace_tour`.

A *tour* is a whole plan in one permutation of `n + m - 1` genes, for n points and m vehicles. Genes below n
are points. Vehicle 0's route comes first, and gene `n + v - 1` opens the route of vehicle v.
"""

from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints, inlined, inner, kernel
from mrsrp_evo.model._arrays import Arrays

OBJECTIVES = ("weighted_completion", "processing_time", "flow_time", "makespan")

# Lets 0.1 + 0.2 fit a limit of 0.3.
TOLERANCE = 1e-9


class Trace(NamedTuple):
    """Everything the model says about one plan."""

    objectives: Floats  # (4,), in the order of OBJECTIVES
    excess: Floats  # (2, resources): summed over vehicles, then over centres
    start: Floats  # (points,)
    processing: Floats  # (points,)
    load: Floats  # (vehicles, resources)
    drawn: Floats  # (centres, resources)


def empty_trace(arrays: Arrays) -> Trace:
    points, resources = arrays.demand.shape
    shapes = (4, (2, resources), points, points, arrays.capacity.shape, arrays.stock.shape)
    return Trace(*(np.zeros(shape) for shape in shapes))


@inlined
def excess_over(used: float, limit: float) -> float:
    return used - limit if used > limit + TOLERANCE * max(1.0, limit) else 0.0


@inlined
def processing_time(arrays: Arrays, point: int, team: Floats) -> float:
    """Time at `point` for a vehicle whose load, teams first, is `team`."""
    longest = 0.0
    for t in range(arrays.processing.shape[1]):
        spare = team[t] - arrays.demand[point, t]
        longest = max(longest, arrays.processing[point, t] - arrays.reduction[point, t] * spare)
    return longest


@inner
def _trace_route(arrays: Arrays, vehicle: int, stops: Ints, trace: Trace) -> None:
    load = trace.load[vehicle]
    teams = arrays.processing.shape[1]
    for r in range(len(load)):
        total = 0.0
        if r < teams:
            for point in stops:
                total = max(total, arrays.demand[point, r])
        else:
            for point in stops:
                total += arrays.demand[point, r]
        load[r] = total
    travel = arrays.travel[arrays.profile[vehicle]]
    clock = arrays.release[vehicle]
    here = len(arrays.severity) + arrays.centre[vehicle]
    for point in stops:
        clock += travel[here, point]
        trace.start[point] = clock
        trace.processing[point] = processing_time(arrays, point, load)
        clock += trace.processing[point]
        here = point


@inner
def _trace_limits(arrays: Arrays, trace: Trace) -> None:
    for r in range(trace.load.shape[1]):
        trace.excess[0, r] = trace.excess[1, r] = 0.0
        for centre in range(len(trace.drawn)):
            trace.drawn[centre, r] = 0.0
        for vehicle in range(len(trace.load)):
            trace.excess[0, r] += excess_over(trace.load[vehicle, r], arrays.capacity[vehicle, r])
            trace.drawn[arrays.centre[vehicle], r] += trace.load[vehicle, r]
        for centre in range(len(trace.drawn)):
            trace.excess[1, r] += excess_over(trace.drawn[centre, r], arrays.stock[centre, r])


@inner
def trace_tour(arrays: Arrays, tour: Ints, trace: Trace) -> None:
    """Fill `trace` for a valid tour."""
    n = len(arrays.severity)
    vehicle = first = 0
    for position in range(len(tour)):
        if tour[position] >= n:
            _trace_route(arrays, vehicle, tour[first:position], trace)
            vehicle, first = tour[position] - n + 1, position + 1
    _trace_route(arrays, vehicle, tour[first:], trace)
    _trace_limits(arrays, trace)
    # Summed by point, so that the order of the routes in the tour cannot change the last digit.
    weighted = processing = flow = makespan = 0.0
    for point in range(n):
        completion = trace.start[point] + trace.processing[point]
        weighted += arrays.severity[point] * completion
        processing += trace.processing[point]
        flow += completion
        makespan = max(makespan, completion)
    trace.objectives[0] = weighted
    trace.objectives[1] = processing
    trace.objectives[2] = flow
    trace.objectives[3] = makespan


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
