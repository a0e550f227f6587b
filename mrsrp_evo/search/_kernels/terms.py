"""Pricing changes under *terms*: objectives and ceilings that no running sum can follow, such as the user's own.

The changed routes are timed stop by stop and given to each term's function. The search reaches this code by
the addresses in its totals, so it is compiled only once it is needed, and never with the search.
"""

import numpy as np

from mrsrp_evo._base.calling import call_at
from mrsrp_evo._base.compiling import Floats, addressed, inlined, inner, kernel, unsigned
from mrsrp_evo._base.specialising import is_rich
from mrsrp_evo._base.stream import Stream, random_bits
from mrsrp_evo.model._evaluation import excess_over
from mrsrp_evo.model._objectives.terms import (
    MAX,
    PLAN_PAGE,
    ROUTE_PAGE,
    SAMPLED,
    SUM,
    WHOLE_PLAN,
    NotFinite,
    call_term,
    copy_point,
    write_stop,
)
from mrsrp_evo.model._walk import processing_time
from mrsrp_evo.search._kernels.candidates import Candidates
from mrsrp_evo.search._kernels.insertions import overlooked
from mrsrp_evo.search._kernels.moves import Segment, compose, trial_loads
from mrsrp_evo.search._kernels.neighbourhoods import NO_MOVE, propose
from mrsrp_evo.search._kernels.state import (
    ABSENT_PAGE,
    CANCELLATION,
    EXACT,
    TRIAL_PAGE,
    UNPRICED,
    Indices,
    State,
    cost_if_left,
    route_cost,
    softened,
    sum_cost,
    trial_side,
    walk_from,
    walk_on,
)


@inlined
def _call(s: State, k: int, vehicle: int, size: int, page: int) -> float:
    s.totals[0].calling = k + 1
    value = call_term(s.terms[k].address, vehicle, size, page, s.sheets)
    if not np.isfinite(value):
        raise NotFinite
    s.totals[0].calling = 0
    return value


@inlined
def _write_list(s: State, v: int, stops: Indices, plan_page: int) -> None:
    """By rising fallback, as the model lists them."""
    for point in stops:
        s.node[point].mark = 1
    rank = 0
    for at in range(len(stops)):
        while not s.node[s.node[unsigned(rank)].ranked].mark:
            rank += 1
        point = s.node[unsigned(rank)].ranked
        s.node[point].mark, fallback = 0, s.node[point].fallback
        write_stop(s.sheets, ROUTE_PAGE, unsigned(at), point, 0.0, fallback, fallback)
        if s.totals[0].by_plan:
            write_stop(s.sheets, plan_page, point, v, 0.0, fallback, fallback)


@inner
def _time_route(s: State, v: int, stops: Indices, team: Floats, parts: Floats, plan_page: int) -> tuple[float, int]:
    """Put the terms of vehicle v's route through these points in `parts`. Returns its other cost and closed roads."""
    totals, profile, walk = s.totals[0], s.route[v].profile, walk_from(s, v)
    if is_rich(s) and s.route[v].unserved and totals.terms:
        _write_list(s, v, stops, plan_page)
    for at in range(0 if is_rich(s) and s.route[v].unserved else len(stops)):
        point = stops[at]
        walk = walk_on(s, profile, walk, point, processing_time(s, point, team))
        if totals.terms:
            write_stop(s.sheets, ROUTE_PAGE, unsigned(at), point, walk.leg, walk.start, walk.completion)
        if totals.by_plan:
            write_stop(s.sheets, plan_page, point, v, walk.leg, walk.start, walk.completion)
    for k in range(totals.terms):
        if s.terms[k].combine < WHOLE_PLAN:
            unused = 0.0 if s.terms[k].combine == SUM else -np.inf
            parts[k] = _call(s, k, v, len(stops), ROUTE_PAGE) if len(stops) else unused
    if is_rich(s) and s.route[v].unserved:
        return cost_if_left(s, stops), 0
    return route_cost(s, v, walk) if len(stops) else 0.0, walk.closed


@inlined
def _copy_point(s: State, source: int, target: int, point: int) -> None:
    copy_point(s.sheets, source, s.sheets, target, point)


@inner
def _judge(s: State, k: int, sides: int, plan_page: int) -> None:
    """Fill the term's `trial*`, with so many of the trial's routes in place of the plan's."""
    term, m, trial = s.terms[k], len(s.route), s.trial
    if term.combine == MAX:
        # The largest part alone would leave most changes without effect, so every part above a mark counts.
        value, late, excess = -np.inf, 0.0, 0.0
        for v in range(m):
            side = trial_side(s, sides, v)
            part = s.parts[v, k] if side < 0 else trial.parts[side, k]
            value, late = max(value, part), late + max(0.0, part - term.deadline)
            over = excess_over(part, term.ceiling)
            excess = np.hypot(excess, over) if over > 0 else excess
        term.trial = value if value > -np.inf else 0.0
        term.trial_cost = term.weight * (late if term.deadline > -np.inf else term.trial)
        term.trial_excess = excess
        return
    if term.combine == WHOLE_PLAN:
        value = _call(s, k, 0, len(s.demand), plan_page)
    elif not sides:
        value = 0.0
        for v in range(m):
            value += s.parts[v, k]
    else:
        value = term.total
        for side in range(sides):
            value += trial.parts[side, k] - s.parts[trial.route[side].vehicle, k]
    term.trial, term.trial_cost, term.trial_excess = value, term.weight * value, excess_over(value, term.ceiling)


@inlined
def _refine(s: State, sides: int, dropped: int) -> bool:
    """Give each term over scenarios its next pass, and say whether any is still only a bound."""
    rough = False
    for k in range(s.totals[0].terms):
        if s.terms[k].priced != EXACT:
            s.totals[0].calling = k + 1
            call_at(s.terms[k].address, (s.terms[k], s.trial, sides, dropped))
            s.totals[0].calling, rough = 0, rough | (s.terms[k].priced != EXACT)
    return rough


@inner
def try_routes(s: State, sides: int, dropped: int, limit: float) -> tuple[float, float, int]:
    """Price so many of the trial's routes. `dropped` is a point that leaves the plan, or -1.

    Returns what is added to the cost, to the penalty on ceilings and closed roads, and to the closed roads driven.
    Where the first two come to more than `limit`, they may be too low.
    """
    totals, trial = s.totals[0], s.trial
    if totals.by_plan:
        for point in range(len(s.demand)):
            _copy_point(s, PLAN_PAGE, TRIAL_PAGE, unsigned(point))
        if dropped >= 0:
            _copy_point(s, ABSENT_PAGE, TRIAL_PAGE, dropped)
    cost, closed = 0.0, 0
    for side in range(sides):
        v = trial.route[side].vehicle
        after, driven = _time_route(
            s, v, s.trial.stops[side, 1 : s.trial.route[side].size + 1], trial.load[side], trial.parts[side], TRIAL_PAGE
        )
        cost, closed = cost + after - s.route[v].cost, closed + driven - s.route[v].closed
    for k in range(totals.terms):
        if s.terms[k].combine == SAMPLED:
            s.terms[k].priced = UNPRICED
        else:
            _judge(s, k, sides, TRIAL_PAGE)
    while True:
        rough, added, penalty = totals.update_trackers != 0 and _refine(s, sides, dropped), cost, 0.0
        for k in range(totals.terms):
            term = s.terms[k]
            added += term.trial_cost - term.cost
            if term.limit >= 0:
                penalty += s.penalty[term.limit] * (term.trial_excess - s.excess[term.limit])
        penalty += totals.closed_penalty * closed
        if not rough or softened(s, added) + penalty > limit:
            return added, penalty, closed


@inner
def try_move(s: State, one: Segment, other: Segment, limit: float) -> tuple[float, float, int, float]:
    """`try_routes`'s three figures, and the added penalty on loads."""
    on_loads = trial_loads(s, one, other)
    cost, penalty, closed = try_routes(s, compose(s, one, other), -1, limit - on_loads)
    return cost, penalty, closed, on_loads


@inlined
def try_insertion(s: State, v: int, position: int, point: int, limit: float) -> tuple[float, float, int]:
    """Call it for the positions from 0 up, with the route's load after the insertion as the trial's."""
    route, stops = s.trial.route[0], s.trial.stops[0]
    if position:
        stops[position] = stops[position + 1]
    else:
        route.vehicle, route.size = v, s.route[v].size + 1
        for at in range(1, route.size):
            stops[at + 1] = s.stops[v, at]
    stops[position + 1] = point
    return try_routes(s, 1, -1, limit)


@kernel
def sample_moves(s: State, c: Candidates, stream: Stream, to_terms: Floats, to_flow_time: Floats) -> int:
    """Note what random moves would do, a row each, and return how many were moves at all."""
    count = 0
    for _ in range(len(to_terms)):
        move, one, other = propose(s, c, random_bits(stream), stream)
        if move == NO_MOVE:
            continue
        try_move(s, one, other, np.inf)
        for k in range(len(s.terms)):
            # The largest of the parts seldom changes, so there a changed part shows the size of a move.
            term, of_part = s.terms[k], s.trial.parts[0, k] - s.parts[one.route, k]
            whole = term.trial_guide - term.guide if term.combine == SAMPLED else term.trial - term.total
            to_terms[count, k] = of_part if term.combine == MAX else whole
        for side in range(1 + (one.route != other.route)):
            v = s.trial.route[side].vehicle
            if is_rich(s) and s.route[v].unserved:
                continue
            walk, team = walk_from(s, v), s.trial.load[side]
            for point in s.trial.stops[side, 1 : s.trial.route[side].size + 1]:
                walk = walk_on(s, s.route[v].profile, walk, point, processing_time(s, point, team))
                if is_rich(s) and s.route[s.node[point].route].unserved:
                    continue  # a fallback may be of any size
                to_flow_time[count] += walk.completion - s.node[point].completion
        count += 1
    return count


@addressed
def price_move(
    s: State, a: int, from_a: int, to_a: int, back_a: int, b: int, from_b: int, to_b: int, back_b: int, limit: float
) -> float:
    one, other = Segment(a, from_a, to_a, back_a != 0), Segment(b, from_b, to_b, back_b != 0)
    cost, penalty, _, on_loads = try_move(s, one, other, limit)
    return softened(s, cost) + penalty + on_loads


@addressed
def price_insertion(s: State, v: int, point: int, limit: float, drawn: int) -> float:
    """The least added cost under `limit`, or else `limit`. The position before it goes to the totals."""
    for position in range(1 if is_rich(s) and s.route[v].unserved else s.route[v].size + 1):
        cost, penalty, _ = try_insertion(s, v, position, point, limit)
        cost = softened(s, cost) + penalty
        if cost < limit and not overlooked(limit, position, drawn):
            limit, s.totals[0].best_position = cost, position
    return limit


@addressed
def update_terms(s: State) -> float:
    totals = s.totals[0]
    if totals.update_trackers:
        call_at(totals.update_trackers, (s,))
    for v in range(len(s.route)):
        if s.route[v].stale:
            s.route[v].stale = 0
            _time_route(s, v, s.stops[v, 1 : s.route[v].size + 1], s.load[v], s.parts[v], PLAN_PAGE)
    for point in range(len(s.demand) if totals.by_plan else 0):
        if s.node[point].removed:
            _copy_point(s, ABSENT_PAGE, PLAN_PAGE, unsigned(point))
    cost = totals.overcount = totals.guidance = 0.0
    for k in range(totals.terms):
        term = s.terms[k]
        if term.combine == SAMPLED:
            term.guide, totals.guidance = term.trial_guide, totals.guidance + term.trial_cost - term.weight * term.trial
        else:
            _judge(s, k, 0, PLAN_PAGE)
        term.total, term.cost, cost = term.trial, term.trial_cost, cost + term.trial_cost
        if term.limit >= 0:
            s.excess[term.limit] = term.trial_excess
            totals.overcount += term.trial_excess - excess_over(term.total, term.ceiling)
    lost, totals.term_cost = totals.term_cost - cost, cost
    totals.cost -= lost
    if CANCELLATION * abs(totals.cost) < abs(lost):
        sum_cost(s)
    return 0.0
