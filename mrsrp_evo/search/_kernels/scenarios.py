"""Pricing changes under a statistic over scenarios. `terms.py` reaches this code by address, as the search does that.

Each route's part in each scenario is kept, so only the routes that change are timed again. A change is priced in up
to three passes. All but the last give a lower bound, and most changes are given up after the first.

The search follows a *guide*, which is the statistic itself unless that is flat under most changes.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, addressed, inlined, inner, signed, unsigned
from mrsrp_evo._base.lodging import lodged_at
from mrsrp_evo.model import Instance
from mrsrp_evo.model._evaluation import TOLERANCE, excess_over
from mrsrp_evo.model._objectives.sampled import (
    SampleTables,
    at_mean_factors,
    enter_route,
    plan_value,
    route_parts,
    write_route,
)
from mrsrp_evo.model._objectives.statistics import CHANCE, MEAN, WORST, SampledTerm
from mrsrp_evo.model._objectives.terms import MAX, PLAN_PAGE, SAMPLED, SUM, WHOLE_PLAN, Sheets, copy_point
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._kernels.state import ABSENT_PAGE, EXACT, UNPRICED, State, Trial

# A term's `priced`, between UNPRICED and EXACT: its routes are entered, and its scenarios are timed.
ENTERED, TIMED = UNPRICED + 1, UNPRICED + 2
# For a term of the whole plan, the plan's page in scenario 0. A change is written on PLAN_PAGE.
FIRST_KEPT_PAGE = PLAN_PAGE + 1


class Tracker(NamedTuple):
    """The arrays of one term. `parts` and `means` have a row for each route, and then one for each side of a trial."""

    sample: SampleTables
    statistic: int
    parameter: float
    guided: bool
    parts: Floats
    means: Floats  # of each row's parts, with 0 for no route
    summed: Floats  # of the plan's `means`, and those after the change
    # By scenario. Row 0 is the plan's value. For a largest part, the next two follow, and then the first two's routes.
    plan: Floats
    values: Floats  # after the change
    tail: Floats  # the weight of each scenario in the plan's worst share
    spare: Floats
    nominal: Sheets  # the state's


def new_tracker(s: State, instance: Instance, term: SampledTerm, guided: bool) -> Tracker:
    rows, count = len(s.route) + 2, len(term.statistic.scenarios)
    parts, means = np.zeros((rows, count * (term.inner.combine != WHOLE_PLAN))), np.zeros(rows)
    what = term.sample(instance, count), term.statistic.kind, term.statistic.parameter, guided
    values, tail, spare = np.zeros((3, count))
    return Tracker(*what, parts, means, np.zeros(2), np.zeros((5, count)), values, tail, spare, s.sheets)


@inlined
def _mean(values: Floats) -> float:
    """In four sums that run side by side, and in an order that is the same on every processor."""
    a = b = c = d = 0.0
    whole = len(values) // 4
    for k in range(whole):
        a, b, c, d = a + values[4 * k], b + values[4 * k + 1], c + values[4 * k + 2], d + values[4 * k + 3]
    for k in range(4 * whole, len(values)):
        a += values[unsigned(k)]
    return (a + b + (c + d)) / len(values)


@inner
def _ranked(values: Floats, rank: int) -> float:
    """The value that has so many before it in falling order, by Hoare's selection. It reorders them."""
    low, high = 0, len(values) - 1
    while low < high:
        pivot, i, j = values[rank], low, high
        while i <= j:
            while values[unsigned(i)] > pivot:
                i += 1
            while values[unsigned(j)] < pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        low, high = i if j < rank else low, j if rank < i else high
    return values[rank]


@inlined
def _worst(t: Tracker) -> tuple[float, float]:
    """The mean of the worst share of `values`, and the least value in it."""
    values, spare = t.values, t.spare
    for k in range(len(values)):
        spare[k] = values[k]
    edge = _ranked(spare, min(int(t.parameter * len(values)), len(values) - 1))
    for k in range(len(values)):
        spare[k] = values[k] - edge if values[k] > edge else 0.0
    return edge + _mean(spare) / t.parameter, edge


@inlined
def _weigh_tail(t: Tracker) -> None:
    """No weights within the share's limits give any plan more than its worst share, so these bound a change."""
    edge, left = _worst(t)[1], t.parameter * len(t.values)
    for value in t.values:
        left -= value > edge
    for k in range(len(t.values)):
        weight = 1.0 if t.values[k] > edge else max(0.0, min(1.0, left)) if t.values[k] == edge else 0.0
        t.tail[k], left = weight / t.parameter, left - weight * (t.values[k] == edge)


@inlined
def _chance(t: Tracker) -> tuple[float, float]:
    """The chance, and its guide: each scenario's step made smooth, and a slope for when all are far over."""
    values, spare, above, over = t.values, t.spare, t.parameter, 0
    mean, limit = _mean(values), above + TOLERANCE * max(1.0, above)
    for k in range(len(values)):
        over += values[k] > limit
        spare[k] = (values[k] - mean) ** 2
    unit = tuning.CHANCE_UNIT * (abs(above) or 1.0)
    width = tuning.CHANCE_WIDTH * (math.sqrt(_mean(spare)) + unit)
    for k in range(len(values)):
        spare[k] = (values[k] - above) / (width + abs(values[k] - above))
    smooth = (1 + _mean(spare)) / 2
    for k in range(len(values)):
        spare[k] = values[k] - above if values[k] > above else 0.0
    return over / len(values), smooth + tuning.CHANCE_SLOPE * math.log1p(_mean(spare) / unit)


@inlined
def _enter_value(t: Tracker, term: Any, value: float, guide: float) -> None:
    excess = excess_over(value, term.ceiling)
    if t.statistic == CHANCE and excess and t.guided:
        excess = (excess + max(0.0, guide - term.ceiling)) / 2
    if t.sample.combine == MAX:  # a route that is never the longest should still make room for the others
        unit = (abs(t.parameter) or np.inf) / tuning.CHANCE_BY_ROUTES if t.statistic == CHANCE else 1.0
        guide += tuning.ALL_ROUTES_SHARE * t.summed[1] / len(t.sample.release) / unit
    term.trial, term.trial_guide, term.trial_excess = value, guide if t.guided else value, excess
    term.trial_cost = term.weight * term.trial_guide


@inlined
def _adds_up(t: Tracker) -> bool:
    """Whether the statistic is the sum of the routes' means, so that no scenario's total is needed."""
    return t.sample.combine == SUM and t.statistic == MEAN


@inlined
def _judge_values(t: Tracker, term: Any) -> None:
    if _adds_up(t):
        value = guide = t.summed[1]
    elif t.statistic == CHANCE:
        value, guide = _chance(t)
    else:
        value = guide = _mean(t.values) if t.statistic == MEAN else _worst(t)[0]
    _enter_value(t, term, value, guide)
    term.priced = EXACT


@inlined
def _time_route(t: Tracker, side: int, v: int, size: int, row: int) -> None:
    route_parts(t.sample, side, v, size, t.parts[row])
    wanted = size and (t.sample.combine == MAX or t.statistic != CHANCE)
    t.means[row] = _mean(t.parts[row]) if wanted else 0.0


@inlined
def _combine_trial(t: Tracker, a: int, b: int, sides: int) -> None:
    """Fill `values`, with the trial's routes in place of a and b. They are the same route if there is one side."""
    values, first = t.values, t.plan[0]
    one, other = t.parts[len(t.parts) - 2], t.parts[len(t.parts) - 3 + sides]
    if t.sample.combine == SUM:
        old_one, old_other, twice = t.parts[a], t.parts[b], sides - 1.0
        for k in range(len(values)):
            values[k] = first[k] + (one[k] - old_one[k]) + twice * (other[k] - old_other[k])
        return
    second, third, of_first, of_second = t.plan[1], t.plan[2], t.plan[3], t.plan[4]
    for k in range(len(values)):
        top, next_one, last = first[k], second[k], third[k]
        rest = last if (of_second[k] == a) | (of_second[k] == b) else next_one
        values[k] = rest if (of_first[k] == a) | (of_first[k] == b) else top
    for k in range(len(values)):
        largest = max(values[k], one[k], other[k])
        values[k] = largest if largest > -np.inf else 0.0


@inlined
def _combine_plan(t: Tracker) -> None:
    """Fill `plan` and `values`."""
    first, second, third, of_first, of_second = t.plan[0], t.plan[1], t.plan[2], t.plan[3], t.plan[4]
    for k in range(len(first)):
        first[k], second[k], third[k] = 0.0 if t.sample.combine == SUM else -np.inf, -np.inf, -np.inf
        of_first[k] = of_second[k] = -1.0
    for v in range(len(t.parts) - 2):
        parts, route = t.parts[v], float(v)
        if t.sample.combine == SUM:
            for k in range(len(parts)):
                first[k] += parts[k]
            continue
        for k in range(len(parts)):
            part = parts[k]
            if part > first[k]:
                third[k], second[k], first[k], of_second[k], of_first[k] = second[k], first[k], part, of_first[k], route
            elif part > second[k]:
                third[k], second[k], of_second[k] = second[k], part, route
            else:
                third[k] = max(third[k], part)
    for k in range(len(first)):
        t.values[k] = first[k] if first[k] > -np.inf else 0.0


@inlined
def _stand_in(t: Tracker, page: int, point: int) -> None:
    copy_point(t.nominal, ABSENT_PAGE, t.sample.sheets, page, point)


@inner
def _time_whole_plan(t: Tracker, trial: Trial, sides: int, dropped: int) -> None:
    x = t.sample
    for k in range(len(t.values)):
        for point in range(len(x.demand)):
            copy_point(x.sheets, FIRST_KEPT_PAGE + k, x.sheets, PLAN_PAGE, unsigned(point))
        if dropped >= 0:
            _stand_in(t, PLAN_PAGE, dropped)
        for side in range(sides):
            write_route(x, side, trial.route[side].vehicle, trial.route[side].size, k, PLAN_PAGE)
        t.values[k] = plan_value(x, PLAN_PAGE)


@addressed
def refine(term: Any, trial: Trial, sides: int, dropped: int) -> float:
    """Make the term's next pass over so many of the trial's routes, and fill its `trial*`."""
    t = lodged_at(term.tracker, Tracker)
    x, a, b = t.sample, trial.route[0].vehicle, trial.route[sides - 1].vehicle
    others = t.summed[0] - t.means[a] - (t.means[b] if sides > 1 else 0.0)
    if term.priced == UNPRICED:
        term.priced, t.summed[1], largest = ENTERED, others, 0.0
        for side in range(sides):
            v, size = trial.route[side].vehicle, trial.route[side].size
            enter_route(x, side, v, trial.stops[side, 1 : size + 1], trial.load[side])
            if x.fast and size:
                part = at_mean_factors(x, side, v, size)
                t.summed[1], largest = t.summed[1] + part, max(largest, part)
        if x.fast:
            least = 0.0 if t.statistic == CHANCE else t.summed[1] if x.combine == SUM else largest
            _enter_value(t, term, least, least)
            return 0.0
    if term.priced == ENTERED:
        term.priced, t.summed[1] = TIMED, others
        for side in range(0 if x.combine == WHOLE_PLAN else sides):
            _time_route(t, side, trial.route[side].vehicle, trial.route[side].size, len(t.parts) - 2 + side)
            t.summed[1] += t.means[len(t.parts) - 2 + side]
        if x.combine == WHOLE_PLAN:
            _time_whole_plan(t, trial, sides, dropped)
        elif not _adds_up(t):
            _combine_trial(t, a, b, sides)
        if t.statistic == WORST:
            for k in range(len(t.values)):
                t.spare[k] = t.values[k] * t.tail[k]
            least = _mean(t.spare)
            _enter_value(t, term, least, least)
            return 0.0
    _judge_values(t, term)
    return 0.0


@addressed
def update_trackers(s: State) -> float:
    """Time the stale routes, and fill each sampled term's `trial*` for the plan as it stands."""
    for k in range(len(s.terms)):
        term = s.terms[k]
        if term.combine != SAMPLED:
            continue
        t, s.totals[0].calling = lodged_at(term.tracker, Tracker), k + 1
        by_plan = len(t.values) if t.sample.combine == WHOLE_PLAN else 0
        for v in range(len(s.route)):
            if s.route[v].stale:
                size = signed(s.route[v].size)
                enter_route(t.sample, 0, v, s.stops[v, 1 : size + 1], s.load[v])
                for scenario in range(by_plan):
                    write_route(t.sample, 0, v, size, scenario, FIRST_KEPT_PAGE + scenario)
                if not by_plan:
                    _time_route(t, 0, v, size, v)
        for scenario in range(by_plan):
            for point in range(len(s.demand)):
                if s.node[point].removed:
                    _stand_in(t, FIRST_KEPT_PAGE + scenario, point)
            t.values[scenario] = plan_value(t.sample, FIRST_KEPT_PAGE + scenario)
        t.summed[0] = t.summed[1] = len(s.route) * _mean(t.means[: len(s.route)])
        if not (by_plan or _adds_up(t)):
            _combine_plan(t)
        _judge_values(t, term)
        if t.statistic == WORST:
            _weigh_tail(t)
    s.totals[0].calling = 0
    return 0.0
