"""The operations of a draft, as kernels that Python and a user's numba function both call.

Unlike other kernels, these check every index. A position counts from 0 here, and from 1 in the state.
"""

from typing import Any, NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints, inlined, kernel, signed
from mrsrp_evo._base.errors import BadIndex
from mrsrp_evo._base.specialising import is_rich
from mrsrp_evo.model._evaluation import excess_over
from mrsrp_evo.model._tours import append_stops, locate_routes, tidy_rows
from mrsrp_evo.model._walk import processing_time
from mrsrp_evo.runs._meter import CompiledBudgetSpent
from mrsrp_evo.search._draft.core import Core, core_of
from mrsrp_evo.search._kernels import terms
from mrsrp_evo.search._kernels.insertions import (
    insertion_cost,
    positions_priced,
    retime,
    take_on,
)
from mrsrp_evo.search._kernels.moves import Segment, apply_move, cost_after, load_after, price_by_sums, strands
from mrsrp_evo.search._kernels.plans import keep_if_best, may_be_best, write_tour
from mrsrp_evo.search._kernels.recreate import (
    NO_VEHICLE,
    back_up,
    close_gaps,
    insert_at,
    list_removed,
    make_ready,
    recreate,
    settle,
)
from mrsrp_evo.search._kernels.refreshing import refresh, refresh_for_moves
from mrsrp_evo.search._kernels.state import State, update_terms
from mrsrp_evo.search._tuning import POSITIONS_PER_STEP

NO_FALLBACK = "only a point that has a fallback can be left unserved"


class Insertions(NamedTuple):
    """Every place for one point, an entry each. `position` is the index that it would have in the vehicle's route."""

    vehicle: Ints
    position: Ints
    added_cost: Floats
    added_violation: Floats


@inlined
def check_point(s: State, point: int) -> None:
    if not 0 <= point < len(s.demand):
        raise BadIndex("a point must be an index from 0 to n_points - 1")


@inlined
def check_vehicle(s: State, vehicle: int) -> None:
    if not 0 <= vehicle < len(s.route):
        raise BadIndex("a vehicle must be an index from 0 to n_vehicles - 1")


@inlined
def _check_missing(s: State, point: int) -> None:
    check_point(s, point)
    if not s.node[point].removed:
        raise BadIndex("that point is in the plan; remove it first")


@inlined
def _segments(s: State, one: Segment, other: Segment) -> tuple[Segment, Segment]:
    """Checked, counted as the state counts, and within one route in order."""
    for part in (one, other):
        check_vehicle(s, part.route)
        if not 0 <= part.first <= part.end <= s.route[part.route].size:
            raise BadIndex("a segment (vehicle, first, end) must have 0 <= first <= end <= the size of that route")
    if one.route == other.route:
        if (other.first, other.end) < (one.first, one.end):
            one, other = other, one
        if one.end > other.first:
            raise BadIndex("two segments of one route must not overlap")
    one = Segment(one.route, one.first + 1, one.end + 1, one.backwards)
    other = Segment(other.route, other.first + 1, other.end + 1, other.backwards)
    return one, other


@inlined
def _strands(s: State, one: Segment, other: Segment) -> bool:
    return strands(s, one, other) if is_rich(s) else False


@inlined
def _places_in(s: State, v: int, point: int) -> int:
    """The list of unserved points has one place, and only for a point that has a fallback."""
    if is_rich(s) and s.route[v].unserved:
        return int(s.node[point].left < np.inf)
    return s.route[v].size + 1


@kernel
def _tidied(s: State, genes: Ints) -> Ints:
    """As the model reads a tour."""
    if is_rich(s) and s.totals[0].vehicles < len(s.route):
        points, tidy = s.node[: len(s.demand)], np.empty((1, len(genes)), np.int64)
        spans, left_in = np.empty((2, len(s.route)), np.int64), np.full(len(points), -1)
        tidy_rows(genes.reshape(1, -1), points["fallback"], points["ranked"], spans, left_in, tidy)
        return tidy[0]
    return genes


@inlined
def _begin(core: Core) -> None:
    control = core.control[0]
    if control.closed:
        raise BadIndex("the solver has moved on from this draft; keep draft.tour() instead")
    if control.steps >= control.limit:
        raise CompiledBudgetSpent()


@inlined
def _charge(core: Core, positions: int) -> None:
    core.control[0].steps += 1 + positions / POSITIONS_PER_STEP


@inlined
def _changed(core: Core) -> None:
    s = core.space.state
    update_terms(s)
    if not (core.control[0].missing or core.control[0].lent) and may_be_best(s):
        keep_if_best(s, core.space.best)


@inlined
def _by_walking(s: State) -> bool:
    """Whether running sums cannot tell a change's cost from its violation, or may be a guess."""
    if is_rich(s):
        return True
    return s.totals[0].terms > 0 or s.totals[0].closed_time < np.inf


@inlined
def _added_violation(s: State, closed: int) -> float:
    """The added violation, apart from loads, after `terms.try_routes`."""
    violation = float(closed)
    for term in s.terms:
        violation += excess_over(term.trial, term.ceiling) - excess_over(term.total, term.ceiling)
    return violation


@kernel
def remove(draft: Any, points: Any, strict: bool) -> None:
    core = core_of(draft)
    s, count = core.space.state, 0
    _begin(core)
    for given in points:
        check_point(s, given)
    for given in points:
        point = np.int64(given)
        if not s.node[point].removed:
            s.node[point].removed, core.space.bench.removed[count], count = 1, point, count + 1
        elif strict:
            for earlier in core.space.bench.removed[:count]:
                s.node[earlier].removed = 0
            raise BadIndex("a point is listed twice, or is out of the plan already")
    for point in core.space.bench.removed[:count]:
        v = signed(s.node[point].route)
        if _holds_removed(s, v):
            back_up(s, core.space.bench, v)
            _charge(core, s.route[v].size)
            close_gaps(s, core.space.bench, v)
            refresh_for_moves(s, v)
    core.control[0].missing += count
    _changed(core)


@inlined
def _holds_removed(s: State, v: int) -> bool:
    found = False
    for position in range(1, s.route[v].size + 1):
        found |= s.node[s.stops[v, position]].removed != 0
    return found


@kernel
def insertions(draft: Any, point: int) -> Insertions:
    core = core_of(draft)
    s, times = core.unit_penalties, core.space.bench.times
    _begin(core)
    _check_missing(s, point)
    load, count = s.trial.load[0], 0
    for v in range(len(s.route)):
        count += _places_in(s, v, point)
    found, at = Insertions(np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count), np.empty(count)), 0
    for v in range(len(s.route)):
        on_loads, grows = take_on(s, v, point, load)
        speed_up, work = retime(s, v, load, times) if grows else 0.0, processing_time(s, point, load)
        for position in range(_places_in(s, v, point)):
            if _by_walking(s):
                cost, _, closed = terms.try_insertion(s, v, position, point, np.inf)
                violation = _added_violation(s, closed)
            else:
                cost, violation = speed_up + insertion_cost(s, v, position, point, work, grows, times), 0.0
            found.vehicle[at], found.position[at] = v, position
            found.added_cost[at], found.added_violation[at] = cost, on_loads + violation
            at += 1
        core.control[0].steps += (2 + positions_priced(s, v, grows)) / POSITIONS_PER_STEP
    return found


@kernel
def insert(draft: Any, point: int, vehicle: int, position: int) -> None:
    core = core_of(draft)
    s = core.space.state
    _begin(core)
    _check_missing(s, point)
    check_vehicle(s, vehicle)
    if not 0 <= position <= s.route[vehicle].size:
        raise BadIndex("a position must be from 0 to the size of that route")
    if not _places_in(s, vehicle, point):
        raise BadIndex(NO_FALLBACK)
    back_up(s, core.space.bench, vehicle)
    insert_at(s, vehicle, position, point)
    refresh(s, vehicle, 1)
    core.control[0].missing -= 1
    _charge(core, s.route[vehicle].size)
    _changed(core)


@kernel
def removal_costs(draft: Any) -> Floats:
    core = core_of(draft)
    s = core.space.state
    _begin(core)
    costs, load = np.full(len(s.demand), np.nan), s.trial.load[0]
    for v in range(len(s.route)):
        size = signed(s.route[v].size)
        for position in range(1, size + 1):
            stop, nothing = Segment(v, position, position + 1, False), Segment(v, 1, 1, False)
            point = signed(s.stops[v, position])
            same_team = load_after(s, stop, nothing, load)[0]
            if _by_walking(s):
                s.trial.route[0].vehicle, s.trial.route[0].size = v, size - 1
                for at in range(1, size):
                    s.trial.stops[0, at] = s.stops[v, at + (at >= position)]
                costs[point] = terms.try_routes(s, 1, point, np.inf)[0]
            else:
                costs[point] = cost_after(s, stop, nothing, load, same_team) - s.route[v].cost
    core.control[0].steps += len(costs) * s.totals[0].step_cost / 2
    return costs


@kernel
def price_move(draft: Any, one: Segment, other: Segment) -> tuple[float, float]:
    core = core_of(draft)
    s = core.unit_penalties
    _begin(core)
    one, other = _segments(s, one, other)
    core.control[0].steps += s.totals[0].step_cost
    if one.first == one.end and other.first == other.end:
        return 0.0, 0.0
    if _strands(s, one, other):
        return np.inf, np.inf
    if not _by_walking(s):
        return price_by_sums(s, one, other, np.inf)
    cost, _, closed, on_loads = terms.try_move(s, one, other, np.inf)
    return cost, _added_violation(s, closed) + on_loads


@kernel
def move(draft: Any, one: Segment, other: Segment) -> None:
    core = core_of(draft)
    s = core.space.state
    _begin(core)
    one, other = _segments(s, one, other)
    if _strands(s, one, other):
        raise BadIndex(NO_FALLBACK)
    back_up(s, core.space.bench, one.route)
    back_up(s, core.space.bench, other.route)
    apply_move(s, one, other)
    _charge(core, s.route[one.route].size + s.route[other.route].size)
    _changed(core)


@kernel
def complete(draft: Any, seed: int, penalty: float) -> None:
    """A `seed` below 0 continues the draft's own stream, and a `penalty` of NaN keeps its penalties."""
    core = core_of(draft)
    s, bench = core.space.state, core.space.bench
    _begin(core)
    if penalty < 0 or penalty == np.inf:
        raise BadIndex("the penalty must be finite and not negative")
    if seed >= 0:
        core.space.stream[0] = seed
    usual = s.penalty.copy()
    for r in range(0 if np.isnan(penalty) else len(usual)):
        s.penalty[r] = penalty
    core.control[0].steps += recreate(
        s, core.space.candidates, bench, list_removed(s, bench), NO_VEHICLE, True, core.space.stream
    )
    for r in range(len(usual)):
        s.penalty[r] = usual[r]
    if core.control[0].lent:  # the solver may yet undo it all
        for v in bench.changed[: bench.counts[0].changed]:
            refresh(s, v, 1)
    else:
        settle(s, bench, True)
        make_ready(s)
    core.control[0].missing = 0
    _changed(core)


@kernel
def tour(draft: Any) -> Ints:
    core = core_of(draft)
    genes = np.empty(len(core.mark) - core.control[0].missing, np.int64)
    write_tour(core.space.state.stops, core.space.state.route, False, genes)
    return genes


@kernel
def mark(draft: Any) -> Ints:
    core, genes = core_of(draft), tour(draft)
    core.control[0].marked = append_stops(core.mark, 0, genes) + 1
    return genes


@kernel
def undo_to_latest(draft: Any) -> None:
    core = core_of(draft)
    if not core.control[0].marked:
        raise BadIndex("there is no mark to go back to")
    undo(draft, core.mark[: core.control[0].marked - 1])


@kernel
def undo(draft: Any, genes: Ints) -> None:
    """Only the routes that differ are timed again."""
    core = core_of(draft)
    s = core.space.state
    _begin(core)
    n, m = len(s.demand), len(s.route)
    seen, first, end = np.zeros(len(core.mark), np.bool_), np.zeros(m, np.int64), np.full(m, -1)
    for gene in genes:
        if not 0 <= gene < len(seen) or seen[gene]:
            raise BadIndex("that is no mark or tour of this instance")
        seen[gene] = True
    locate_routes(genes, n, first, end)
    for v in range(m):
        if end[v] < 0:
            raise BadIndex("that is no mark or tour of this instance")
    genes = _tidied(s, genes)
    locate_routes(genes, n, first, end)
    for v in range(m):
        same = s.route[v].size == end[v] - first[v]
        for at in range(s.route[v].size if same else 0):
            same &= s.stops[v, at + 1] == genes[first[v] + at]
        if same:
            end[v] = -1
            continue
        back_up(s, core.space.bench, v)
        for position in range(1, s.route[v].size + 1):
            s.node[s.stops[v, position]].removed = 1
    for v in range(m):
        if end[v] >= 0:
            s.route[v].size = end[v] - first[v]
            append_stops(s.stops[v], 1, genes[first[v] : end[v]])
            refresh(s, v, 1)
    core.control[0].missing = len(seen) - len(genes)
    _charge(core, n)
    _changed(core)
