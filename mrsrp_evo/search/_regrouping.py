"""Regrouping: a complete local search over who serves whom, for a front against processing time.

Processing time depends on the groups alone, and a random move seldom leaves two changed routes in their best orders. So
this search moves between plans whose groups are all well ordered, and meets none twice. It sweeps over those that *lag*
behind the front by at most a threshold, and raises the threshold after each sweep.
"""

import math
from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints, inlined, inner, kernel, signed, unsigned
from mrsrp_evo._base.specialising import is_rich
from mrsrp_evo._base.stream import scrambled
from mrsrp_evo.model._evaluation import excess_over
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.model._tours import locate_routes, tour_of
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._annealing import Stop
from mrsrp_evo.search._calibration import typical_demands
from mrsrp_evo.search._kernels.candidates import CHANCES
from mrsrp_evo.search._kernels.groups import (
    NOBODY,
    Groups,
    changed_group,
    closed_roads_of,
    enter_group,
    has_room,
    new_groups,
    settle_order,
)
from mrsrp_evo.search._kernels.pauses import pause_is_due, ticks
from mrsrp_evo.search._kernels.state import NOISE, Indices, Records, record_type
from mrsrp_evo.search._searcher import Searcher

MOST_PLANS = 2**17
# The lags that were too large are counted in so many bins to a power of two, from 1 down.
BINS, BINS_PER_DOUBLING = 128, 6
SWEEP = record_type("", "threshold per_cost per_work", "next plans front")
POINT = record_type("", "cost work", "plan")


class Sweep(NamedTuple):
    at: Records  # `next` is the plan whose neighbours are tried next; `plans` and `front` count the rows in use
    plans: Indices  # (plans, vehicles): the rows of their groups
    met: Ints  # a hash table of the plans' keys
    front: Records  # by rising cost
    turned_away: Ints  # by bin
    partners: Indices  # (points, some): the points that each may change places with, or join
    vehicle: Ints  # by point, in the plan whose neighbours are being tried
    tried: Ints  # by vehicle: the last point that was offered to it
    drawn: Floats  # scratch space


def can_regroup(objectives: Objectives) -> bool:
    pairs = {"weighted_completion", "processing_time"}, {"flow_time", "processing_time"}
    return set(objectives.names) in pairs and objectives.built_in and not objectives.ceilings


def regroup(
    searcher: Searcher, values: Floats, tours: list[Ints], steps: int, rng: np.random.Generator, stop: Stop
) -> list[Ints]:
    """From the front of these feasible tours and their values, return the tours of a better one."""
    instance, objectives = searcher.instance, searcher.scalarisation.objectives
    weight = instance._arrays.severity if "weighted_completion" in objectives.names else np.ones(instance.n_points)
    kinds, demands = objectives.vehicle_kinds(instance), instance._derived(typical_demands)
    g = new_groups(instance, weight, demands, kinds, steps // 4, rng)
    sweep = _new_sweep(searcher, min(MOST_PLANS, len(g.group)))
    at, spans = sweep.at[0], np.ptp(values, axis=0) if len(values) > 1 else 0.05 * values[0]
    spans = np.where(spans > 0, spans, 1)[:: -1 if objectives.names[0] == "processing_time" else 1]
    at["per_cost"], at["per_work"] = 1 / spans
    _enter_tours(g, sweep, rng.permutation(tours).astype(np.uint32), np.zeros((2, instance._n_routes), np.int64))
    while g.fill[0]["steps"] < steps and not (stop and stop()) and _sweep_on(g, sweep, steps):
        if at["next"] < at["plans"]:
            continue
        if not sweep.turned_away.any():  # it has met every plan that it can reach
            break
        counts = np.cumsum(sweep.turned_away[::-1])
        last = BINS - 1 - np.searchsorted(counts, min(counts[-1], tuning.GROWTH * at["plans"]))
        at["next"], sweep.turned_away[:] = 0, 0
        at["threshold"] = 2.0 ** (-last / BINS_PER_DOUBLING) if last else np.inf
    searcher.steps += int(g.fill[0]["steps"])
    groups = g.group[["first", "end"]][sweep.plans[sweep.front["plan"][: at["front"]]]].tolist()
    return [tour_of([g.stops[first:end].tolist() for first, end in plan], instance.n_points) for plan in groups]


def _new_sweep(searcher: Searcher, plans: int) -> Sweep:
    (n, m), c = (searcher.instance.n_points, searcher.instance._n_routes), searcher.candidates
    near = tuning.PARTNERS * c.near_share // CHANCES
    partners = (
        c.near if n <= 4 * tuning.PARTNERS else np.hstack([c.near[:, :near], c.timely[:, : tuning.PARTNERS - near]])
    )
    return Sweep(
        at=np.zeros(1, SWEEP),
        plans=np.empty((plans, m), np.uint32),
        met=np.zeros(2 * plans, np.int64),
        front=np.zeros(plans, POINT),
        turned_away=np.zeros(BINS, np.int64),
        partners=partners[:n].copy(),
        vehicle=np.zeros(n, np.int64),
        tried=np.zeros(m, np.int64),
        drawn=np.zeros(searcher.instance._arrays.stock.shape),
    )


@inlined
def _rank(sweep: Sweep, cost: float, work: float) -> int:
    """The place where a diagonal through these values meets the front."""
    first, end, per_cost, per_work = 0, sweep.at[0].front, sweep.at[0].per_cost, sweep.at[0].per_work
    while first < end:
        middle = (first + end) // 2
        point = sweep.front[unsigned(middle)]
        if per_cost * (point.cost - cost) > per_work * (point.work - work):
            end = middle
        else:
            first = middle + 1
    return first


@inner
def _lag(sweep: Sweep, cost: float, work: float) -> float:
    """By what share of the front's extent both values must fall until none of it covers them; below 0 if none does."""
    at, lag = sweep.at[0], -1.0
    cost, work = cost * (1 + NOISE), work * (1 + NOISE)
    rank = _rank(sweep, cost, work)
    for point in sweep.front[max(0, rank - 1) : min(at.front, rank + 1)]:
        one, other = at.per_cost * (cost - point.cost), at.per_work * (work - point.work)
        lag = max(lag, min(one, other) + (tuning.OTHER_LAG * max(one, other) if min(one, other) >= 0 else 0.0))
    return lag


@inner
def _join_front(sweep: Sweep, cost: float, work: float, plan: int) -> None:
    at, front, kept = sweep.at[0], sweep.front, 0
    for k in range(at.front):
        if front[k].cost * (1 + NOISE) < cost or front[k].work * (1 + NOISE) < work:
            front[kept] = front[k]
            kept += 1
    at.front = kept + 1
    while kept and front[kept - 1].cost > cost:
        front[kept] = front[kept - 1]
        kept -= 1
    front[kept].cost, front[kept].work, front[kept].plan = cost, work, plan


@inlined
def _sums(g: Groups, plan: Indices) -> tuple[float, float, float, int]:
    """Cost, work, excess over capacities, and key."""
    cost, work, excess, key = 0.0, 0.0, 0.0, 0
    for row in plan:
        group = g.group[row]
        cost, work, excess, key = cost + group.cost, work + group.work, excess + group.excess, key + _mixed(group.key)
    return cost, work, excess, key


@inlined
def _mixed(key: int) -> int:
    """Without this, all plans would have one key, since they hold the same points."""
    return signed(scrambled(np.uint64(key)) >> np.uint64(1))


@inner
def _other_excess(g: Groups, sweep: Sweep, plan: Indices) -> float:
    """Over the centres' stock, in typical demands, and the closed roads driven."""
    excess, arrays = 0.0, g.arrays
    for centre in range(len(sweep.drawn)):
        for r in range(len(g.load)):
            sweep.drawn[centre, r] = 0.0
    for v in range(len(arrays.centre)):
        excess += closed_roads_of(g, signed(plan[v]), v)
        for r in range(len(g.load)):
            sweep.drawn[arrays.centre[v], r] += g.load[r]
    for centre in range(len(sweep.drawn)):
        for r in range(len(g.load)):
            excess += g.per_demand[r] * excess_over(sweep.drawn[centre, r], arrays.stock[centre, r])
    g.fill[0].steps += len(g.weight) / 10
    return excess


@inlined
def _admits(sweep: Sweep, cost: float, work: float, excess: float) -> bool:
    lag = max(0.0, _lag(sweep, cost, work)) + tuning.OTHER_LAG * excess
    if lag > sweep.at[0].threshold:
        sweep.turned_away[min(max(0, int(-BINS_PER_DOUBLING * math.log2(lag))), BINS - 1)] += 1
    return lag <= sweep.at[0].threshold


@inner
def _offer(g: Groups, sweep: Sweep, given: bool) -> None:
    """Keep the plan that stands behind the last one, if it is new and near enough."""
    at = sweep.at[0]
    plan, last = sweep.plans[at.plans], len(sweep.met) - 1
    cost, work, excess, key = _sums(g, plan)
    slot = key & last
    while sweep.met[slot] and sweep.met[slot] != key:
        slot = (slot + 1) & last
    if sweep.met[slot]:
        return
    excess += _other_excess(g, sweep, plan)
    if not (given or _admits(sweep, cost, work, excess)):
        return
    for v in range(0 if given else len(plan)):
        if not g.group[plan[v]].settled:
            settle_order(g, signed(plan[v]), v)
    cost, work, _, _ = _sums(g, plan)
    if not excess and _lag(sweep, cost, work) < 0:
        _join_front(sweep, cost, work, at.plans)
    sweep.met[slot], at.plans = key, at.plans + 1


@inlined
def _changed(g: Groups, row: int, v: int, leaving: int, joining: int) -> int:
    key = g.group[unsigned(row)].key
    key ^= (0 if leaving == NOBODY else g.point_key[leaving]) ^ (0 if joining == NOBODY else g.point_key[joining])
    return changed_group(g, row, key, v, leaving, joining)


@inner
def _try(g: Groups, sweep: Sweep, sums: tuple[float, float, float], a: int, for_a: int, b: int, for_b: int) -> None:
    """The plan under way, with other groups for two vehicles."""
    at, (cost, work, excess) = sweep.at[0], sums
    plan = sweep.plans[at.next]
    for v, row in ((a, for_a), (b, for_b)):
        old, new = g.group[plan[v]], g.group[unsigned(row)]
        cost, work, excess = cost + new.cost - old.cost, work + new.work - old.work, excess + new.excess - old.excess
    g.fill[0].steps += 1
    if is_rich(g.arrays) and cost == np.inf:  # a point that has no fallback would be left unserved
        return
    if _admits(sweep, cost, work, excess if excess > NOISE else 0.0):
        for v in range(len(plan)):
            sweep.plans[at.plans, v] = for_a if v == a else for_b if v == b else signed(plan[v])
        _offer(g, sweep, False)


@inlined
def _has_room(g: Groups, sweep: Sweep) -> bool:
    return has_room(g) and sweep.at[0].plans + 2 < len(sweep.plans)


@inner
def _try_neighbours(g: Groups, sweep: Sweep, sums: tuple[float, float, float], steps: int) -> None:
    """A point joins another vehicle, two points change places, or two vehicles change groups."""
    plan, m = sweep.plans[sweep.at[0].next], len(g.vehicle_key)
    for v in range(m):
        sweep.tried[v] = NOBODY
        for point in g.stops[g.group[plan[v]].first : g.group[plan[v]].end]:
            sweep.vehicle[point] = v
    for point in range(len(g.weight)):
        a = sweep.vehicle[point]
        if g.fill[0].steps >= steps:
            return
        for partner in sweep.partners[point]:
            b, other = sweep.vehicle[partner], signed(partner)
            if a == b or not _has_room(g, sweep):
                continue
            if sweep.tried[b] != point:
                sweep.tried[b] = point
                rest = _changed(g, signed(plan[a]), a, point, NOBODY)
                _try(g, sweep, sums, a, rest, b, _changed(g, signed(plan[b]), b, NOBODY, point))
            if point < other or sweep.partners.shape[1] < len(g.weight) - 1:
                swapped = _changed(g, signed(plan[a]), a, point, other)
                _try(g, sweep, sums, a, swapped, b, _changed(g, signed(plan[b]), b, other, point))
        for b in range(m):
            if g.group[plan[b]].first == g.group[plan[b]].end and _has_room(g, sweep):
                rest = _changed(g, signed(plan[a]), a, point, NOBODY)
                _try(g, sweep, sums, a, rest, b, _changed(g, signed(plan[b]), b, NOBODY, point))
    for a in range(m):
        for b in range(a):
            if g.vehicle_key[a] != g.vehicle_key[b] and _has_room(g, sweep):
                for_a = _handed(g, signed(plan[b]), b, a)
                _try(g, sweep, sums, a, for_a, b, _handed(g, signed(plan[a]), a, b))


@inlined
def _handed(g: Groups, row: int, v: int, to: int) -> int:
    key = g.group[row].key ^ g.vehicle_key[v] ^ g.vehicle_key[to]
    return changed_group(g, row, key, to, NOBODY, NOBODY)


@kernel
def _enter_tours(g: Groups, sweep: Sweep, tours: Indices, spans: Ints) -> None:
    for tour in tours:
        if _has_room(g, sweep):
            locate_routes(tour, len(g.weight), spans[0], spans[1])
            for v in range(len(g.vehicle_key)):
                stops, key = tour[spans[0, v] : spans[1, v]], g.vehicle_key[v]
                for point in stops:
                    key ^= g.point_key[point]
                sweep.plans[sweep.at[0].plans, v] = enter_group(g, key, v, stops, NOBODY, NOBODY)
            _offer(g, sweep, True)


@kernel
def _sweep_on(g: Groups, sweep: Sweep, steps: int) -> bool:
    """Up to the end of the sweep or of the steps, or to a pause. Returns whether the tables have room for more."""
    at, fill, began = sweep.at[0], g.fill[0], ticks()
    earlier = int(fill.steps)
    while at.next < at.plans and fill.steps < steps and _has_room(g, sweep):
        if pause_is_due(began, earlier, int(fill.steps)):
            break
        earlier = int(fill.steps)
        cost, work, excess, _ = _sums(g, sweep.plans[at.next])
        if _lag(sweep, cost, work) <= at.threshold + 1e-6:  # the front may have moved on
            _try_neighbours(g, sweep, (cost, work, excess), steps)
        at.next += 1
    return _has_room(g, sweep)
