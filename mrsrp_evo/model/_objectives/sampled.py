"""A term's value in every scenario, for the model and for the search alike.

A route is *entered* once, with its usual legs and work, and then timed under each scenario's factors by the one walk.
A built-in objective under no timing rule takes a fast path, which times all scenarios side by side.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints, inlined, inner, kernel, signed, unsigned
from mrsrp_evo.model._arrays import Arrays
from mrsrp_evo.model._columns import DUE
from mrsrp_evo.model._evaluation import Trace, trace_tour
from mrsrp_evo.model._fleet import fallbacks
from mrsrp_evo.model._instance import Instance
from mrsrp_evo.model._objectives.built_in import BUILT_IN
from mrsrp_evo.model._objectives.terms import (
    PLAN_PAGE,
    ROUTE_PAGE,
    SUM,
    WHOLE_PLAN,
    NotFinite,
    Sheets,
    Term,
    call_term,
    new_sheets,
    write_stop,
)
from mrsrp_evo.model._tours import locate_routes
from mrsrp_evo.model._walk import advance, depart, processing_time


class Factors(NamedTuple):
    """A row for each point or leg and a column for each scenario, so that vector instructions read along a row."""

    legs: Floats  # row `origin * stride + point`, with places as in `Arrays`. The last row is all ones.
    work: Floats
    mean_legs: Floats
    mean_work: Floats
    stride: int
    largest: float


class Form(NamedTuple):
    """A built-in objective of a route: the sum of weight x max(0, completion - due), and `ending` x its end.

    `driving`, `working` and `timed` (the release and waiting) are 1 for what moves the clock, and otherwise 0.
    """

    weight: Floats
    due: Floats
    left: Floats  # what each point adds if it is unserved
    ending: float
    fixed: float  # for having a stop
    driving: float
    working: float
    timed: float


class SampleTables(NamedTuple):
    """One term on one instance's scenarios. It serves as the walk's tables, and holds scratch space for two routes."""

    travel: Floats
    demand: Floats
    processing: Floats
    reduction: Floats
    centre: Ints
    profile: Ints
    release: Floats
    earliest: Floats
    fallback: Floats
    by_fallback: Ints
    work_factor: Floats
    data: Floats
    closed_leg: float  # what stands for a closed road in `travel`
    closed_time: float  # and in the walk, where no factor may make an open road as long
    work_rule: int
    travel_rule: int
    factors: Factors
    address: int
    combine: int
    fast: bool
    form: Form
    stops: Ints  # (2, points), as are the next three
    rows: Ints
    legs: Floats
    work: Floats
    clocks: Floats  # (scenarios,)
    sheets: Sheets


def laid_out(travel: Floats, work: Floats) -> Factors:
    """From factors as the user gives them, with the scenarios first and in pairs the centres first."""
    (count, n), places = work.shape, travel.shape[1]
    legs = np.ones((1 + (places * n if travel.ndim == 3 else n), count))
    if travel.ndim == 3:
        by_origin, into_points = legs[:-1].reshape(places, n, count), travel[:, :, places - n :].transpose(1, 2, 0)
        by_origin[:n], by_origin[n:] = into_points[places - n :], into_points[: places - n]
    else:
        legs[:-1] = travel.T
    tables = legs, np.array(work.T, order="C")
    largest = max(table.max().item() for table in tables)
    legs, work, mean_legs, mean_work = map(_read_only, (*tables, *(table.mean(axis=1) for table in tables)))
    return Factors(legs, work, mean_legs, mean_work, n * (travel.ndim == 3), largest)


def new_sample(instance: Instance, factors: Factors, term: Term, kept_pages: int = 0) -> SampleTables:
    arrays, n, m = instance._arrays, instance.n_points, instance.n_vehicles
    name = next((name for name, entry in BUILT_IN.items() if entry is term), "")
    rules = getattr(arrays, "work_rule", 0), getattr(arrays, "travel_rule", 0)
    plain = ("travel", "demand", "processing", "reduction", "centre", "profile", "release")
    tables = (
        *(getattr(arrays, field) for field in plain),
        getattr(arrays, "earliest", np.zeros(n)),
        fallbacks(arrays),
        instance._by_fallback,
        getattr(arrays, "work_factor", np.ones(m)),
        getattr(arrays, "data", instance._table),
    )
    closed = instance._closed_time, instance._closed_time * 2.0 ** math.ceil(math.log2(factors.largest))
    scratch = *np.zeros((2, 2, n), np.int64), *np.zeros((2, 2, n)), np.zeros(factors.work.shape[1])
    scoring = term.address(instance), term.combine, bool(name) and not any(rules), _form(name, instance)
    sheets = new_sheets(instance, PLAN_PAGE + 1 + kept_pages)
    return SampleTables(*map(_read_only, tables), *closed, *rules, factors, *scoring, *scratch, sheets)  # type: ignore[call-arg]


def _read_only(array: Any) -> Any:
    """So that every instance's sample has one type."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def _form(name: str, instance: Instance) -> Form:
    severity, fallback = instance._arrays.severity, fallbacks(instance._arrays)
    due = instance._table[DUE, : len(severity)] if name == "weighted_tardiness" else np.zeros(len(severity))
    weights: dict[str, Any] = {"weighted_completion": severity, "weighted_tardiness": severity, "flow_time": 1.0}
    weight, due = np.where(np.isnan(due), 0.0, weights.get(name, 0.0)), np.nan_to_num(due)
    left = weight * np.maximum(0, np.where(fallback < np.inf, fallback, 0) - due) + severity * (name == "unserved")
    spent = name in ("travel_time", "processing_time")
    flags = spent or name == "makespan", name == "vehicles", name != "processing_time", name != "travel_time", not spent
    return Form(weight, due, left, *map(float, flags))


@inlined
def enter_route(x: SampleTables, side: int, v: int, stops: Any, team: Floats) -> None:
    """`v` may be the list of the unserved points, in any order."""
    n = len(x.demand)
    if v == len(x.release):
        # They are marked, and then taken by rising fallback, as the model lists them.
        for point in range(n):
            x.rows[side, point] = 0
        for stop in stops:
            x.rows[side, stop] = 1
        at = 0
        for point in x.by_fallback:
            if x.rows[side, point]:
                x.stops[side, at], at = point, at + 1
        return
    here, profile = n + x.centre[v], unsigned(x.profile[v])
    for at in range(len(stops)):
        point = signed(stops[at])
        leg, row = x.travel[profile, unsigned(here), unsigned(point)], here * x.factors.stride + point
        if leg >= x.closed_leg:
            leg, row = x.closed_time, len(x.factors.legs) - 1
        x.stops[side, at], x.rows[side, at], x.legs[side, at], here = point, row, leg, point
        x.work[side, at] = processing_time(x, unsigned(point), team)


@inlined
def write_route(x: SampleTables, side: int, v: int, size: int, scenario: int, page: int) -> None:
    """Time an entered route in one scenario: by stop on the route's page, and by point on any other."""
    served = v < len(x.release)
    walk = depart(x, v, 0, x.release[v] if served else 0.0)
    for at in range(size):
        point = x.stops[side, at]
        if served:
            leg = x.legs[side, at] * x.factors.legs[unsigned(x.rows[side, at]), scenario]
            walk = advance(x, walk, point, leg, x.work[side, at] * x.factors.work[unsigned(point), scenario], 0.0)
        times = (walk.leg, walk.start, walk.completion) if served else (0.0, x.fallback[point], x.fallback[point])
        if page == ROUTE_PAGE:
            write_stop(x.sheets, ROUTE_PAGE, unsigned(at), point, *times)
        else:
            write_stop(x.sheets, page, unsigned(point), v, *times)


@inlined
def no_route(x: SampleTables) -> float:
    """The part of a route that has no stop."""
    return 0.0 if x.combine == SUM else -np.inf


@inlined
def at_mean_factors(x: SampleTables, side: int, v: int, size: int) -> float:
    """On the fast path, a route's part at the mean factors. It is convex in them, so its mean is no less."""
    form, part = x.form, 0.0
    if not size:
        return no_route(x)
    if v == len(x.release):
        for at in range(size):
            part += form.left[x.stops[side, at]]
        return part
    clock, pace = form.timed * x.release[v], form.working * x.work_factor[v]
    for at in range(size):
        point = unsigned(x.stops[side, at])
        clock += form.driving * x.legs[side, at] * x.factors.mean_legs[unsigned(x.rows[side, at])]
        clock = max(clock, form.timed * x.earliest[point]) + pace * x.work[side, at] * x.factors.mean_work[point]
        part += form.weight[point] * max(0.0, clock - form.due[point])
    return part + form.ending * clock + form.fixed


@inlined
def _side_by_side(x: SampleTables, side: int, v: int, size: int, parts: Floats) -> None:
    form, clocks = x.form, x.clocks
    release, pace, fixed, ending = form.timed * x.release[v], form.working * x.work_factor[v], form.fixed, form.ending
    for k in range(len(parts)):
        clocks[k], parts[k] = release, fixed
    for at in range(size):
        point = unsigned(x.stops[side, at])
        on_leg, on_work = x.factors.legs[unsigned(x.rows[side, at])], x.factors.work[point]
        leg, work, earliest = form.driving * x.legs[side, at], pace * x.work[side, at], form.timed * x.earliest[point]
        weight, due = form.weight[point], form.due[point]
        for k in range(len(parts)):
            arrival = clocks[k] + leg * on_leg[k]
            clocks[k] = completion = (arrival if arrival > earliest else earliest) + work * on_work[k]
            late = completion - due
            parts[k] += weight * (late if late > 0 else 0.0)
    for k in range(len(parts) if ending else 0):
        parts[k] += clocks[k]


@inner
def _one_by_one(x: SampleTables, side: int, v: int, size: int, parts: Floats) -> None:
    for k in range(len(parts)):
        write_route(x, side, v, size, k, ROUTE_PAGE)
        part = call_term(x.address, v, size, ROUTE_PAGE, x.sheets)
        if not np.isfinite(part):  # which the largest might hide
            raise NotFinite
        parts[k] = part


@inlined
def route_parts(x: SampleTables, side: int, v: int, size: int, parts: Floats) -> None:
    """An entered route's part in each scenario, for a term that is a sum or the largest over routes."""
    if size and not x.fast:
        _one_by_one(x, side, v, size, parts)
    elif size and v < len(x.release):
        _side_by_side(x, side, v, size, parts)
    else:
        certain = at_mean_factors(x, side, v, size)
        for k in range(len(parts)):
            parts[k] = certain


@inlined
def plan_value(x: SampleTables, page: int) -> float:
    value = call_term(x.address, 0, len(x.demand), page, x.sheets)
    if not np.isfinite(value):
        raise NotFinite
    return value


@kernel
def values_in_scenarios(
    arrays: Arrays, tours: Ints, routes: int, trace: Trace, x: SampleTables, values: Floats
) -> None:
    """Fill `values`, (tours, scenarios). A term of the whole plan takes as many scenarios at once as it has pages."""
    spans, count = np.empty((2, routes), np.int64), values.shape[1]
    parts, by_plan = np.empty(count), x.combine == WHOLE_PLAN
    batch = len(x.sheets.listed) - PLAN_PAGE if by_plan else count
    for row in range(len(tours)):
        trace_tour(arrays, tours[row], trace)
        locate_routes(tours[row], len(x.demand), spans[0], spans[1])
        for k in range(count):
            values[row, k] = no_route(x)
        for first in range(0, count, batch):
            last = min(count, first + batch) if by_plan else first
            for v in range(routes):
                stops = tours[row, spans[0, v] : spans[1, v]]
                enter_route(x, 0, v, stops, trace.load[min(v, len(trace.load) - 1)])
                for k in range(first, last):
                    write_route(x, 0, v, len(stops), k, PLAN_PAGE + k - first)
                if not by_plan:
                    route_parts(x, 0, v, len(stops), parts)
                    for k in range(count):
                        so_far = values[row, k]
                        values[row, k] = so_far + parts[k] if x.combine == SUM else max(so_far, parts[k])
            for k in range(first, last):
                values[row, k] = plan_value(x, PLAN_PAGE + k - first)
