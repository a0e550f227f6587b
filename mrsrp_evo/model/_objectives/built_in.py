"""The built-in objectives as terms. The first four are reported from `trace_tour`; their terms serve ceilings."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from mrsrp_evo._base.calling import address_of
from mrsrp_evo._base.compiling import Floats, Ints, addressed
from mrsrp_evo.model._columns import DUE, SEVERITY, VEHICLES
from mrsrp_evo.model._instance import Instance
from mrsrp_evo.model._objectives.terms import ARGUMENTS, COMPLETION, MAX, START, SUM, TRAVEL


@dataclass(frozen=True)
class BuiltIn:
    function: Callable[..., Any]
    combine: int
    summary: str

    def address(self, instance: Instance) -> int:
        return address_of(self.function, *ARGUMENTS)


@addressed
def _weighted_completion(vehicle: int, size: int, page: int, points: Ints, times: Floats, data: Floats) -> float:
    total = 0.0
    for k in range(size):
        total += data[SEVERITY, points[page, k]] * times[page, COMPLETION, k]
    return total


@addressed
def _processing_time(vehicle: int, size: int, page: int, points: Ints, times: Floats, data: Floats) -> float:
    total = 0.0
    for k in range(size):
        total += times[page, COMPLETION, k] - times[page, START, k]
    return total


@addressed
def _flow_time(vehicle: int, size: int, page: int, points: Ints, times: Floats, data: Floats) -> float:
    total = 0.0
    for k in range(size):
        total += times[page, COMPLETION, k]
    return total


@addressed
def _end(vehicle: int, size: int, page: int, points: Ints, times: Floats, data: Floats) -> float:
    return times[page, COMPLETION, size - 1] if vehicle < data[VEHICLES, 0] else 0.0


@addressed
def _travel_time(vehicle: int, size: int, page: int, points: Ints, times: Floats, data: Floats) -> float:
    total = 0.0
    for k in range(size):
        total += times[page, TRAVEL, k]
    return total


@addressed
def _weighted_tardiness(vehicle: int, size: int, page: int, points: Ints, times: Floats, data: Floats) -> float:
    total = 0.0
    for k in range(size):
        late = times[page, COMPLETION, k] - data[DUE, points[page, k]]
        if late > 0:  # never for NaN, which is no due time
            total += data[SEVERITY, points[page, k]] * late
    return total


@addressed
def _in_use(vehicle: int, size: int, page: int, points: Ints, times: Floats, data: Floats) -> float:
    return 1.0 if vehicle < data[VEHICLES, 0] else 0.0


@addressed
def _unserved(vehicle: int, size: int, page: int, points: Ints, times: Floats, data: Floats) -> float:
    total = 0.0
    for k in range(0 if vehicle < data[VEHICLES, 0] else size):
        total += data[SEVERITY, points[page, k]]
    return total


BUILT_IN = {
    "weighted_completion": BuiltIn(_weighted_completion, SUM, "sum of severity x completion time: the paper's Z"),
    "processing_time": BuiltIn(_processing_time, SUM, "sum of processing times, which larger teams shorten"),
    "flow_time": BuiltIn(_flow_time, SUM, "sum of completion times, blind to severity"),
    "makespan": BuiltIn(_end, MAX, "the last completion time"),
    "travel_time": BuiltIn(_travel_time, SUM, "sum of the legs driven"),
    "vehicles": BuiltIn(_in_use, SUM, "the number of vehicles that have a stop"),
    "weighted_tardiness": BuiltIn(_weighted_tardiness, SUM, "sum of severity x the time past a point's data 'due'"),
    "unserved": BuiltIn(_unserved, SUM, "summed severity of the points that are left to their fallback"),
}
# Under these alone, it is best to serve nobody.
BLIND_TO_UNSERVED = ("processing_time", "makespan", "travel_time", "vehicles")
