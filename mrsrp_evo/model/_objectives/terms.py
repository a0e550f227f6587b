"""What every compiled objective is: a function at an address that reads a route, or a plan, from shared sheets.

The model and the search both fill the sheets and make the call, so neither is compiled again for a new objective.
"""

from typing import NamedTuple, Protocol

import numpy as np
from numba import types

from mrsrp_evo._base.calling import call_at
from mrsrp_evo._base.compiling import Floats, Ints, inlined, inner, kernel, unsigned
from mrsrp_evo.model._arrays import Arrays
from mrsrp_evo.model._evaluation import Trace, evaluate_rows
from mrsrp_evo.model._instance import Instance

# How the calls make the plan's value: summed over the routes that have stops, their largest, or one call a plan.
SUM, MAX, WHOLE_PLAN = range(3)
# The rows of a page of `times`, and the first rows of `data`.
TRAVEL, START, COMPLETION = range(3)
SEVERITY, DUE = range(2)
# The page of one route and that of the plan. The search has more.
ROUTE_PAGE, PLAN_PAGE = range(2)

# vehicle, size, page, and the sheets, which a term must not change
ARGUMENTS = (
    *[types.int64] * 3,
    types.Array(types.int64, 2, "C", readonly=True),
    types.Array(types.float64, 3, "C", readonly=True),
    types.Array(types.float64, 2, "C", readonly=True),
)


class Term(Protocol):
    combine: int

    def address(self, instance: Instance) -> int:
        """Of a function of ARGUMENTS for this instance's columns of data."""


class Sheets(NamedTuple):
    """A route's page is by stop, and `listed` holds its points. A plan's is by point, and holds their vehicles."""

    listed: Ints  # (pages, points)
    times: Floats  # (pages, 3, points)
    data: Floats  # (columns, points), in the order of `column_names`


def column_names(instance: Instance) -> tuple[str, ...]:
    return "severity", "due", *(name for name in instance.data if name != "due")


def new_sheets(instance: Instance, pages: int) -> Sheets:
    n = instance.n_points
    columns = {"severity": instance._arrays.severity, "due": np.full(n, np.nan), **instance.data}
    data = np.array([columns[name] for name in column_names(instance)])
    return Sheets(np.zeros((pages, n), np.int64), np.zeros((pages, 3, n)), data)


@inlined
def call_term(address: int, vehicle: int, size: int, page: int, sheets: Sheets) -> float:
    return call_at(address, (vehicle, size, page, sheets.listed, sheets.times, sheets.data))


@inlined
def write_stop(sheets: Sheets, page: int, at: int, listed: int, leg: float, start: float, completion: float) -> None:
    sheets.listed[page, at] = listed
    sheets.times[page, TRAVEL, at] = leg
    sheets.times[page, START, at] = start
    sheets.times[page, COMPLETION, at] = completion


@kernel
def evaluate_with_terms(
    arrays: Arrays,
    tours: Ints,
    trace: Trace,
    objectives: Floats,
    excess: Floats,
    sheets: Sheets,
    terms: Ints,
    parts: Floats,
) -> None:
    """`evaluate_rows`, and each term's calls in `parts`: (tours, terms, vehicles), where a plan's call comes first.

    `terms` has a row of address and combine for each, and a last row whose first entry is the term being called.
    """
    _evaluate_with_terms(arrays, tours, trace, objectives, excess, sheets, terms, parts)


@inner
def _evaluate_with_terms(
    arrays: Arrays,
    tours: Ints,
    trace: Trace,
    objectives: Floats,
    excess: Floats,
    sheets: Sheets,
    terms: Ints,
    parts: Floats,
) -> None:
    n, count = len(arrays.severity), len(terms) - 1
    by_plan = False
    for k in range(count):
        by_plan |= terms[k, 1] == WHOLE_PLAN
    for row in range(len(tours)):
        evaluate_rows(arrays, tours[row : row + 1], trace, objectives[row : row + 1], excess[row : row + 1])
        vehicle, size, here = 0, 0, unsigned(n + arrays.centre[0])
        for at in range(tours.shape[1] + 1):
            if at < tours.shape[1] and tours[row, at] < n:
                point = unsigned(tours[row, at])
                leg, start = arrays.travel[unsigned(arrays.profile[vehicle]), here, point], trace.start[point]
                write_stop(sheets, ROUTE_PAGE, unsigned(size), point, leg, start, start + trace.processing[point])
                if by_plan:
                    write_stop(sheets, PLAN_PAGE, point, vehicle, leg, start, start + trace.processing[point])
                size, here = size + 1, point
                continue
            for k in range(count if size else 0):
                if terms[k, 1] != WHOLE_PLAN:
                    terms[count, 0] = k
                    part = call_term(terms[k, 0], vehicle, size, ROUTE_PAGE, sheets)
                    parts[row, k, vehicle] = np.nan if part == -np.inf else part  # the largest would hide it
            if at < tours.shape[1]:
                vehicle, size = tours[row, at] - n + 1, 0
                here = unsigned(n + arrays.centre[vehicle])
        for k in range(count):
            if terms[k, 1] == WHOLE_PLAN:
                terms[count, 0] = k
                parts[row, k, 0] = call_term(terms[k, 0], 0, n, PLAN_PAGE, sheets)
