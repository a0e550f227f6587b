"""Pareto local search: annealing among feasible plans that keeps each neighbour no known plan dominates."""

import math
from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints, inlined, inner, kernel
from mrsrp_evo._base.rounding import rounded
from mrsrp_evo._base.specialising import is_rich
from mrsrp_evo._base.stream import Stream, new_stream, random_bits, uniform
from mrsrp_evo.model._columns import SEVERITY
from mrsrp_evo.model._tours import append_stops, open_route
from mrsrp_evo.model._walk import processing_time, visit
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._annealing import Stop
from mrsrp_evo.search._kernels.candidates import Candidates
from mrsrp_evo.search._kernels.moves import apply_move, compose, price_move, trial_loads
from mrsrp_evo.search._kernels.neighbourhoods import NO_MOVE, propose
from mrsrp_evo.search._kernels.pauses import pause_is_due, ticks
from mrsrp_evo.search._kernels.state import Indices, State, trial_side, walk_from
from mrsrp_evo.search._scalarisation import SUMMED
from mrsrp_evo.search._searcher import Searcher

MOST_FOUND = 256
MAKESPAN = SUMMED.index("makespan")


class Known(NamedTuple):
    """The front so far, sorted by its first column, and the tours of the points found by this search."""

    values: Floats  # (rows, objectives)
    slot: Ints  # (rows,): the row of `tours`, or -1 for a point known before
    tours: Ints
    columns: Ints  # where each objective is found; see `Scalarisation.column`
    by_route: Floats  # (routes, len(SUMMED))
    by_side: Floats  # the same for the trial's routes
    candidate: Floats


def explore(
    searcher: Searcher, front: Floats, steps: int, rng: np.random.Generator, roaming: bool = True, stop: Stop = None
) -> Ints:
    """Anneal the loaded, feasible plan under the searcher's weighted sum; return the new non-dominated tours.

    A neighbour is compared with `front` if it adds no more to that sum than the *reach*. When `roaming`, reach and
    temperature are drawn at random, and are large enough to change teams. Otherwise both are middling.
    """
    instance, size = searcher.instance, len(front)
    columns = np.array([searcher.scalarisation.column(k) for k in range(front.shape[1])])
    known = Known(
        values=np.vstack([front[np.argsort(front[:, 0], kind="stable")], np.empty((MOST_FOUND, len(columns)))]),
        slot=np.full(size + MOST_FOUND, -1),
        tours=np.empty((MOST_FOUND, instance.tour_length), np.int64),
        columns=columns,
        by_route=np.zeros((instance._n_routes, len(SUMMED))),
        by_side=np.zeros((2, len(SUMMED))),
        candidate=np.zeros(len(columns)),
    )
    hottest = np.log10(tuning.PARETO_HEAT_BY_POINTS / instance.n_points)
    (cooler, farther), unit = (
        (rng.random(2), searcher.scale * searcher.heat) if roaming else ((0.5, 0.5), searcher.scale)
    )
    temperature = unit * 10 ** (hottest - cooler * tuning.PARETO_COOLER)
    reach = unit * 10 ** (farther * max(0, hottest + tuning.PARETO_REACH))
    s, candidates, stream = searcher.state, searcher.parts.drawing_from(searcher.candidates), new_stream(rng)
    steps, found, used = min(steps, tuning.PARETO_STEPS), 0, 0
    with searcher.scalarisation.naming_failures():
        while used < steps and found < MOST_FOUND and not (stop and stop()):
            done = size, found, used
            size, found, used = explore_neighbours(s, candidates, known, stream, done, steps, temperature, reach)
    searcher.steps += used
    slots = known.slot[:size]
    return known.tours[slots[slots >= 0]]


@inner
def _measure(s: State, v: int, stops: Indices, team: Floats, values: Floats) -> int:
    """Fill in the route's values of SUMMED, and return the closed roads that it drives."""
    walk, flow, travel, severity = walk_from(s, v), 0.0, 0.0, s.sheets.data[SEVERITY]
    if is_rich(s):
        for k in range(len(values)):
            values[k] = 0.0
        if s.route[v].unserved:
            for point in stops:
                values[0] += severity[point] * s.node[point].fallback
                values[2], values[6] = values[2] + s.node[point].fallback, values[6] + severity[point]
            return 0
    for point in stops:
        work = processing_time(s, point, team)
        walk = visit(s, s.route[v].profile, walk, point, work, severity[point], s.totals[0].closed_time)
        flow, travel = flow + walk.completion, travel + walk.leg
    values[0], values[1], values[2], values[3] = walk.weighted, walk.work, flow, walk.completion if len(stops) else 0.0
    values[4], values[5] = travel, len(stops) > 0
    return walk.closed


@inlined
def _value_neighbour(s: State, known: Known, sides: int) -> bool:
    """Fill `candidate` for the trial, and return whether it keeps every ceiling and takes no closed road."""
    allowed = True
    for side in range(sides):
        v = s.trial.route[side].vehicle
        allowed &= (
            _measure(
                s, v, s.trial.stops[side, 1 : s.trial.route[side].size + 1], s.trial.load[side], known.by_side[side]
            )
            == 0
        )
    for k in range(len(known.columns)):
        column, value = known.columns[k], 0.0
        if column >= len(SUMMED):
            known.candidate[k] = rounded(s.terms[column - len(SUMMED)].trial)
            continue
        for v in range(len(s.route)):
            side = trial_side(s, sides, v)
            part = known.by_route[v, column] if side < 0 else known.by_side[side, column]
            value = max(value, part) if column == MAKESPAN else value + part
        known.candidate[k] = rounded(value)
    for k in range(s.totals[0].terms):
        allowed &= s.terms[k].trial_excess == 0
    return allowed


@inlined
def _covers(better: Floats, worse: Floats) -> bool:
    covers = True
    for k in range(len(better)):
        covers &= better[k] <= worse[k]
    return covers


@inlined
def _rank_if_new(known: Known, size: int) -> int:
    """Where the candidate belongs in the front, or -1 if a known point covers it."""
    low, high = 0, size
    while low < high:
        middle = (low + high) // 2
        if known.values[middle, 0] <= known.candidate[0]:
            low = middle + 1
        else:
            high = middle
    # With two objectives the nearest point on the left is the lowest there, so it alone decides.
    for row in range(low - 1, max(low - 2, -1) if len(known.columns) == 2 else -1, -1):
        if _covers(known.values[row], known.candidate):
            return -1
    return low


@inner
def _enter(known: Known, size: int, rank: int, slot: int) -> int:
    """Put the candidate in the front, drop the points it covers, and return the new size."""
    for row in range(size, rank - 1, -1):
        known.slot[row] = known.slot[row - 1] if row > rank else slot
        for k in range(len(known.columns)):
            known.values[row, k] = known.values[row - 1, k] if row > rank else known.candidate[k]
    kept = 0
    for row in range(size + 1):
        if row == rank or not _covers(known.candidate, known.values[row]):
            known.slot[kept] = known.slot[row]
            for k in range(len(known.columns)):
                known.values[kept, k] = known.values[row, k]
            kept += 1
    return kept


@inlined
def _write_neighbour(s: State, sides: int, tour: Ints) -> None:
    at = 0
    for v in range(len(s.route)):
        side = trial_side(s, sides, v)
        stops = (
            s.stops[v, 1 : s.route[v].size + 1] if side < 0 else s.trial.stops[side, 1 : s.trial.route[side].size + 1]
        )
        at = append_stops(tour, open_route(tour, at, v, len(s.demand)), stops)


@kernel
def explore_neighbours(
    s: State,
    c: Candidates,
    known: Known,
    stream: Stream,
    done: tuple[int, int, int],
    steps: int,
    temperature: float,
    reach: float,
) -> tuple[int, int, int]:
    """`done` is the size of the front, the tours found and the steps used. Returns it as at the end or a pause."""
    for v in range(len(s.route)):
        _measure(s, v, s.stops[v, 1 : s.route[v].size + 1], s.load[v], known.by_route[v])
    (size, found, used), began, earlier = done, ticks(), done[2]
    while used < steps and found < len(known.tours) and not pause_is_due(began, earlier, used):
        earlier, used = used, used + s.totals[0].step_cost
        move, one, other = propose(s, c, random_bits(stream), stream)
        if move == NO_MOVE or trial_loads(s, one, other) > 0:
            continue
        change = price_move(s, one, other, reach)
        if change > reach:
            continue
        used, sides = used + 2, compose(s, one, other)
        if not _value_neighbour(s, known, sides):
            continue
        rank = _rank_if_new(known, size)
        if rank >= 0:
            _write_neighbour(s, sides, known.tours[found])
            size = _enter(known, size, rank, found)
            found += 1
        if change < -temperature * math.log(uniform(stream)):
            apply_move(s, one, other)
            for side in range(sides):
                for k in range(len(SUMMED)):
                    known.by_route[s.trial.route[side].vehicle, k] = known.by_side[side, k]
    return size, found, used
