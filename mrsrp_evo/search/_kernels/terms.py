"""Pricing changes under *terms*: objectives and ceilings that no running sum can follow, such as the user's own.

The changed routes are timed stop by stop and given to each term's function. The search reaches this code by
the addresses in its totals, so it is compiled only once it is needed, and never with the search.
"""

import numpy as np

from mrsrp_evo._base.compiling import Floats, addressed, inlined, inner, unsigned
from mrsrp_evo.model._evaluation import excess_over, processing_time
from mrsrp_evo.model._objectives.terms import MAX, PLAN_PAGE, ROUTE_PAGE, SUM, WHOLE_PLAN, call_term, write_stop
from mrsrp_evo.search._kernels.moves import Segment, compose, price_loads
from mrsrp_evo.search._kernels.recreate import overlooked
from mrsrp_evo.search._kernels.state import (
    ABSENT_PAGE,
    CANCELLATION,
    TRIAL_PAGE,
    Indices,
    State,
    closed_legs,
    ending_cost,
)

NO_ROUTE = -1


class NotFinite(Exception):
    """A term returned NaN or an infinity."""


@inlined
def _call(s: State, k: int, vehicle: int, size: int, page: int) -> float:
    s.totals[0].calling = k + 1
    value = call_term(s.terms[k].address, vehicle, size, page, s.sheets)
    if not np.isfinite(value):
        raise NotFinite
    s.totals[0].calling = 0
    return value


@inner
def _walk(s: State, v: int, stops: Indices, size: int, team: Floats, row: int, plan_page: int) -> tuple[float, float]:
    """Time a route for vehicle v, and put its terms in `parts[row]`. Returns its cost without them, and its end."""
    route, totals = s.route[v], s.totals[0]
    travel, here, clock = s.travel[route.profile], s.node[s.stops[v, 0]].place, route.release
    weighted = work = 0.0
    for at in range(size):
        point = stops[at + 1]
        leg, needed = travel[here, point], processing_time(s, point, team)
        start = clock + leg
        here, clock = point, start + needed
        weighted, work = weighted + s.node[point].weight * clock, work + needed
        if totals.terms:
            write_stop(s.sheets, ROUTE_PAGE, unsigned(at), point, leg, start, clock)
        if totals.by_plan:
            write_stop(s.sheets, plan_page, point, v, leg, start, clock)
    for k in range(totals.terms):
        if s.terms[k].combine != WHOLE_PLAN:
            s.parts[row, k] = (
                _call(s, k, v, size, ROUTE_PAGE) if size else 0.0 if s.terms[k].combine == SUM else -np.inf
            )
    return (weighted + ending_cost(s, v, work, clock), clock) if size else (0.0, 0.0)


@inlined
def _copy_point(s: State, source: int, target: int, point: int) -> None:
    s.sheets.listed[target, point] = s.sheets.listed[source, point]
    for row in range(3):
        s.sheets.times[target, row, point] = s.sheets.times[source, row, point]


@inner
def _judge(s: State, k: int, a: int, b: int, plan_page: int) -> None:
    """Fill the term's `trial*`, with routes a and b, unless NO_ROUTE, replaced by the two rows behind the routes'."""
    term, m = s.terms[k], len(s.route)
    if term.combine == MAX:
        # The largest part alone would leave most changes without effect, so every part above a mark counts.
        value, late, squares = -np.inf, 0.0, 0.0
        for v in range(m):
            part = s.parts[m if v == a else m + 1 if v == b else v, k]
            value, late = max(value, part), late + max(0.0, part - term.deadline)
            squares += excess_over(part, term.ceiling) ** 2
        term.trial = value if value > -np.inf else 0.0
        term.trial_cost = term.weight * (late if term.deadline > -np.inf else term.trial)
        term.trial_excess = np.sqrt(squares)
        return
    if term.combine == WHOLE_PLAN:
        value = _call(s, k, 0, len(s.demand), plan_page)
    elif a == NO_ROUTE:
        value = 0.0
        for v in range(m):
            value += s.parts[v, k]
    else:
        value = term.total + (s.parts[m, k] - s.parts[a, k])
        value += 0.0 if b == NO_ROUTE else s.parts[m + 1, k] - s.parts[b, k]
    term.trial, term.trial_cost, term.trial_excess = value, term.weight * value, excess_over(value, term.ceiling)


@inner
def try_routes(s: State, a: int, size_a: int, b: int, size_b: int, dropped: int) -> tuple[float, float, float]:
    """Price the routes in `scratch` for vehicles a and b (or NO_ROUTE), with the teams in the last rows of `load`.

    `dropped` is a point that leaves the plan, or -1. Returns what is added to the cost, to the penalty on
    ceilings, and to the closed roads driven.
    """
    totals, m = s.totals[0], len(s.route)
    if totals.by_plan:
        for point in range(len(s.demand)):
            _copy_point(s, PLAN_PAGE, TRIAL_PAGE, unsigned(point))
        if dropped >= 0:
            _copy_point(s, ABSENT_PAGE, TRIAL_PAGE, dropped)
    cost = penalty = closed = 0.0
    for side in range(1 + (b != NO_ROUTE)):
        v, size = (b, size_b) if side else (a, size_a)
        after, end = _walk(s, v, s.scratch[side], size, s.load[m + side], m + side, TRIAL_PAGE)
        cost, closed = cost + after - s.route[v].cost, closed + closed_legs(s, end) - s.route[v].closed
    for k in range(totals.terms):
        _judge(s, k, a, b, TRIAL_PAGE)
        term = s.terms[k]
        cost += term.trial_cost - term.cost
        if term.limit >= 0:
            penalty += s.price[term.limit] * (term.trial_excess - s.excess[term.limit])
    return cost, penalty, closed


@inner
def try_move(s: State, one: Segment, other: Segment) -> tuple[float, float, float, float]:
    """`try_routes`'s three figures, and the added penalty on loads."""
    m, within = len(s.route), one.route == other.route
    size_a, size_b, on_loads = compose(s.stops, s.route[one.route].size + 0, one, other, s.scratch[0]), 0, 0.0
    if within:
        for t in range(s.tail.shape[1]):
            s.load[m, t] = s.load[one.route, t]
    else:
        on_loads = price_loads(s, one, other)[0]
        size_b = compose(s.stops, s.route[other.route].size + 0, other, one, s.scratch[1])
    cost, penalty, closed = try_routes(s, one.route, size_a, NO_ROUTE if within else other.route, size_b, -1)
    return cost, penalty, closed, on_loads


@inlined
def try_insertion(s: State, v: int, position: int, point: int) -> tuple[float, float, float]:
    """Call it for the positions from 0 up, with the route's load after the insertion in the scratch row of `load`."""
    stops = s.scratch[0]
    if position:
        stops[position] = stops[position + 1]
    else:
        for at in range(1, s.route[v].size + 1):
            stops[at + 1] = s.stops[v, at]
    stops[position + 1] = point
    return try_routes(s, v, s.route[v].size + 1, NO_ROUTE, 0, -1)


@addressed
def price_move(
    s: State, a: int, from_a: int, to_a: int, back_a: int, b: int, from_b: int, to_b: int, back_b: int
) -> float:
    cost, penalty, _, on_loads = try_move(
        s, Segment(a, from_a, to_a, back_a != 0), Segment(b, from_b, to_b, back_b != 0)
    )
    totals, m = s.totals[0], len(s.route)
    if not totals.sampling:
        return cost + penalty + on_loads
    totals.sampling -= 1
    for k in range(totals.terms):
        # The largest of the parts seldom changes, so there a changed part shows the size of a move.
        change = s.parts[m, k] - s.parts[a, k] if s.terms[k].combine == MAX else s.terms[k].trial - s.terms[k].total
        s.parts[m + 2 + totals.sampling, k] = change
    return np.inf


@addressed
def price_insertion(s: State, v: int, point: int, limit: float, drawn: int) -> float:
    """The least added cost under `limit`, or else `limit`. The position before it goes to the totals."""
    for position in range(s.route[v].size + 1):
        cost, penalty, _ = try_insertion(s, v, position, point)
        if cost + penalty < limit and not overlooked(limit, position, drawn):
            limit, s.totals[0].position = cost + penalty, position
    return limit


@addressed
def update_terms(s: State) -> float:
    totals = s.totals[0]
    for v in range(len(s.route)):
        if s.route[v].stale:
            s.route[v].stale = 0
            _walk(s, v, s.stops[v], s.route[v].size + 0, s.load[v], v, PLAN_PAGE)
    for point in range(len(s.demand) if totals.by_plan else 0):
        if s.node[point].removed:
            _copy_point(s, ABSENT_PAGE, PLAN_PAGE, unsigned(point))
    cost = totals.overcount = 0.0
    for k in range(totals.terms):
        _judge(s, k, NO_ROUTE, NO_ROUTE, PLAN_PAGE)
        term = s.terms[k]
        term.total, term.cost, cost = term.trial, term.trial_cost, cost + term.trial_cost
        if term.limit >= 0:
            s.excess[term.limit] = term.trial_excess
            totals.overcount += term.trial_excess - excess_over(term.total, term.ceiling) if term.trial_excess else 0.0
    lost, totals.term_cost = totals.term_cost - cost, cost
    totals.cost -= lost
    if CANCELLATION * abs(totals.cost) < abs(lost):
        totals.cost = cost
        for v in range(len(s.route)):
            totals.cost += s.route[v].cost
    return 0.0
