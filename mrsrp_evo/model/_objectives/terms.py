"""What every compiled objective is: a function at an address that reads a route, or a plan, from shared sheets.

The model and the search both fill the sheets and make the call, so neither is compiled again for a new objective.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numba import types

from mrsrp_evo._base.calling import call_at
from mrsrp_evo._base.compiling import Floats, Ints, inlined, inner, kernel, unsigned
from mrsrp_evo.model._arrays import Arrays
from mrsrp_evo.model._columns import TABLE
from mrsrp_evo.model._evaluation import Trace, evaluate_rows
from mrsrp_evo.model._instance import Instance
from mrsrp_evo.model._tours import locate_routes

# How the calls make the plan's value: summed over the routes that have stops, their largest, or one call a plan.
# A SAMPLED term is a statistic of one of those over scenarios; see `sampled.py`.
SUM, MAX, WHOLE_PLAN, SAMPLED = range(4)
# The rows of a page of `times`.
TRAVEL, START, COMPLETION = range(3)
# The page of one route and that of the plan. The search has more.
ROUTE_PAGE, PLAN_PAGE = range(2)

# vehicle, size, page, and the sheets, which a term must not change
ARGUMENTS: tuple[Any, ...] = (
    *[types.int64] * 3,
    types.Array(types.int64, 2, "C", readonly=True),
    types.Array(types.float64, 3, "C", readonly=True),
    TABLE,
)


class NotFinite(Exception):
    """A term returned NaN or an infinity."""


class Term(Protocol):
    @property
    def combine(self) -> int: ...

    def address(self, instance: Instance) -> int:
        """Of a function of ARGUMENTS for this instance's columns of data."""


class Sheets(NamedTuple):
    """A route's page is by stop, and `listed` holds its points. A plan's is by point, and holds their vehicles."""

    listed: Ints  # (pages, points)
    times: Floats  # (pages, 3, points)
    data: Floats  # the table of `_columns.py`


def new_sheets(instance: Instance, pages: int) -> Sheets:
    n = instance.n_points
    return Sheets(np.zeros((pages, n), np.int64), np.zeros((pages, 3, n)), instance._table)


@inlined
def call_term(address: int, vehicle: int, size: int, page: int, sheets: Sheets) -> float:
    return call_at(address, (vehicle, size, page, sheets.listed, sheets.times, sheets.data))


@inlined
def write_stop(sheets: Sheets, page: int, at: int, listed: int, leg: float, start: float, completion: float) -> None:
    sheets.listed[page, at] = listed
    sheets.times[page, TRAVEL, at] = leg
    sheets.times[page, START, at] = start
    sheets.times[page, COMPLETION, at] = completion


@inlined
def copy_point(source: Sheets, page: int, target: Sheets, to_page: int, point: int) -> None:
    target.listed[to_page, point] = source.listed[page, point]
    for row in range(3):
        target.times[to_page, row, point] = source.times[page, row, point]


@inner
def _call_terms(
    tour: Ints, trace: Trace, spans: Ints, sheets: Sheets, terms: Ints, calling: Ints, parts: Floats
) -> None:
    n = len(trace.vehicle)
    locate_routes(tour, n, spans[0], spans[1])
    for vehicle in range(spans.shape[1]):
        route = tour[spans[0, vehicle] : spans[1, vehicle]]
        for at in range(len(route)):
            point = unsigned(route[at])
            write_stop(sheets, ROUTE_PAGE, at, point, trace.leg[point], trace.start[point], trace.completion[point])
        for k in range(len(terms) if len(route) else 0):
            address, combine, calling[0] = terms[k, 0], terms[k, 1], k
            if combine != WHOLE_PLAN:
                part = call_term(address, vehicle, len(route), ROUTE_PAGE, sheets)
                parts[k, vehicle] = np.nan if part == -np.inf else part  # the largest would hide it
    for k in range(len(terms)):
        address, combine, calling[0] = terms[k, 0], terms[k, 1], k
        if combine == WHOLE_PLAN:
            for point in range(n):
                times = trace.leg[point], trace.start[point], trace.completion[point]
                write_stop(sheets, PLAN_PAGE, point, trace.vehicle[point], *times)
            parts[k, 0] = call_term(address, 0, n, PLAN_PAGE, sheets)


@kernel
def evaluate_with_terms(
    arrays: Arrays,
    tours: Ints,
    trace: Trace,
    objectives: Floats,
    excess: Floats,
    sheets: Sheets,
    terms: Ints,
    calling: Ints,
    parts: Floats,
) -> None:
    """`evaluate_rows`, and each term's calls in `parts`: (tours, terms, routes), where a plan's call comes first.

    `terms` has a row of address and combine for each. `calling` is left holding the one that was called last.
    """
    spans = np.empty((2, parts.shape[2]), np.int64)
    for row in range(len(tours)):
        evaluate_rows(arrays, tours[row : row + 1], trace, objectives[row : row + 1], excess[row : row + 1])
        _call_terms(tours[row], trace, spans, sheets, terms, calling, parts[row])
