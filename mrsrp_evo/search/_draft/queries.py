"""Reading a draft, as kernels that Python and a user's numba function both call. None is charged."""

from typing import Any

import numpy as np

from mrsrp_evo._base.compiling import Ints, kernel, signed
from mrsrp_evo.model._tours import append_stops
from mrsrp_evo.search._draft.core import core_of
from mrsrp_evo.search._draft.operations import check_point, check_vehicle
from mrsrp_evo.search._kernels import limits


@kernel
def cost(draft: Any) -> float:
    """Summed afresh, so that one plan has one cost however it was reached."""
    s = core_of(draft).space.state
    total = s.totals[0].term_cost
    for v in range(len(s.route)):
        total += s.route[v].cost
    return total


@kernel
def violation(draft: Any) -> float:
    return limits.violation(core_of(draft).space.state)


@kernel
def n_points(draft: Any) -> int:
    return len(core_of(draft).space.state.demand)


@kernel
def n_vehicles(draft: Any) -> int:
    return len(core_of(draft).arrays.centre)


@kernel
def missing(draft: Any) -> Ints:
    core = core_of(draft)
    points, count = np.empty(len(core.space.state.demand), np.int64), 0
    for point in range(len(points)):
        points[count] = point
        count += core.space.state.node[point].removed
    return points[:count]


@kernel
def size(draft: Any, vehicle: int) -> int:
    s = core_of(draft).space.state
    check_vehicle(s, vehicle)
    return signed(s.route[vehicle].size)


@kernel
def route(draft: Any, vehicle: int) -> Ints:
    s, points = core_of(draft).space.state, np.empty(size(draft, vehicle), np.int64)
    append_stops(points, 0, s.stops[vehicle, 1 : len(points) + 1])
    return points


@kernel
def vehicle_of(draft: Any, point: int) -> int:
    s = core_of(draft).space.state
    check_point(s, point)
    return -1 if s.node[point].removed else signed(s.node[point].route)


@kernel
def position_of(draft: Any, point: int) -> int:
    s = core_of(draft).space.state
    check_point(s, point)
    return -1 if s.node[point].removed else s.node[point].position - 1


@kernel
def completion_of(draft: Any, point: int) -> float:
    s = core_of(draft).space.state
    check_point(s, point)
    return np.nan if s.node[point].removed else s.node[point].completion


@kernel
def neighbours(draft: Any, point: int) -> Ints:
    core = core_of(draft)
    check_point(core.space.state, point)
    points = np.empty(min(core.space.candidates.near.shape[1], len(core.space.state.demand) - 1), np.int64)
    append_stops(points, 0, core.space.candidates.near[point, : len(points)])
    return points
