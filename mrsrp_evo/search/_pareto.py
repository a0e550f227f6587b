"""Pareto local search: a walk among feasible plans that keeps each neighbour no known plan dominates."""

import math
from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints, inlined, inner, kernel
from mrsrp_evo._base.stream import Stream, new_stream, random_bits, uniform
from mrsrp_evo.model._evaluation import processing_time
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._aim import SUMMED
from mrsrp_evo.search._kernels.candidates import Candidates
from mrsrp_evo.search._kernels.moves import Segment, apply_move, compose, price_loads, price_move
from mrsrp_evo.search._kernels.neighbourhoods import NO_MOVE, propose
from mrsrp_evo.search._kernels.state import Indices, State, closed_legs
from mrsrp_evo.search._searcher import Searcher

MOST_FOUND = 256
MAKESPAN = SUMMED.index("makespan")
# Gains smaller than this, relative to the value, are rounding noise.
TIE = 1e-11


class Known(NamedTuple):
    """The front so far, sorted by its first column, and the tours of the points found by this walk."""

    values: Floats  # (rows, objectives)
    slot: Ints  # (rows,): the row of `tours`, or -1 for a point known before
    tours: Ints
    columns: Ints  # where each objective is found; see `Aim.column`
    severity: Floats
    by_route: Floats  # (vehicles + 2, len(SUMMED)); the last two rows are for the neighbour's changed routes
    candidate: Floats


def explore(
    searcher: Searcher,
    front: Floats,
    steps: int,
    temperature: float,
    reach: float,
    rng: np.random.Generator,
) -> Ints:
    """Walk from the loaded, feasible plan under the searcher's weighted sum; return the new non-dominated tours.

    Only neighbours within `reach` of the walk are compared with `front`. Both that and `temperature` are in
    units of the searcher's scale.
    """
    instance, size = searcher.instance, len(front)
    columns = np.array([searcher.aim.column(k) for k in range(front.shape[1])])
    known = Known(
        values=np.vstack([front[np.argsort(front[:, 0], kind="stable")], np.empty((MOST_FOUND, len(columns)))]),
        slot=np.full(size + MOST_FOUND, -1),
        tours=np.empty((MOST_FOUND, instance.tour_length), np.int64),
        columns=columns,
        severity=instance._arrays.severity,
        by_route=np.zeros((instance.n_vehicles + 2, len(SUMMED))),
        candidate=np.zeros(len(columns)),
    )
    limits = temperature * searcher.scale, max(reach, tuning.HOPELESS * temperature) * searcher.scale
    candidates = searcher.candidates._replace(recipes=searcher.parts.recipes(searcher.parts.shares(searcher.merit)))
    with searcher.aim.naming_failures():
        size, used = _walk(searcher.state, candidates, known, new_stream(rng), size, steps, *limits)
    searcher.steps += used
    slots = known.slot[:size]
    return known.tours[slots[slots >= 0]]


@inner
def _measure(s: State, severity: Floats, v: int, stops: Indices, size: int, team: Floats, totals: Floats) -> None:
    route = s.route[v]
    here, clock = s.node[s.stops[v, 0]].place, route.release
    weighted = work = flow = travel = 0.0
    for position in range(1, size + 1):
        point = stops[position]
        leg, needed = s.travel[route.profile, here, point], processing_time(s, point, team)
        clock, travel = clock + leg + needed, travel + leg
        weighted, work, flow, here = weighted + severity[point] * clock, work + needed, flow + clock, point
    totals[0], totals[1], totals[2], totals[3] = weighted, work, flow, clock if size else 0.0
    totals[4], totals[5] = travel, size > 0


@inlined
def _value_neighbour(s: State, known: Known, a: int, b: int) -> bool:
    """Fill `candidate`, and return whether the neighbour keeps every ceiling and takes no closed road."""
    m = len(known.by_route) - 2
    for k in range(len(known.columns)):
        column, value = known.columns[k], 0.0
        if column >= len(SUMMED):
            known.candidate[k] = s.terms[column - len(SUMMED)].trial
            continue
        for v in range(m):
            part = known.by_route[m if v == a else m + 1 if v == b else v, column]
            value = max(value, part) if column == MAKESPAN else value + part
        known.candidate[k] = value
    allowed = not closed_legs(s, max(known.by_route[m, MAKESPAN], known.by_route[m + (a != b), MAKESPAN]))
    for k in range(s.totals[0].terms):
        allowed &= s.terms[k].trial_excess == 0
    return allowed


@inlined
def _covers(better: Floats, worse: Floats) -> bool:
    covers = True
    for k in range(len(better)):
        covers &= better[k] <= worse[k] + TIE * abs(worse[k])
    return covers


@inlined
def _rank_if_new(known: Known, size: int) -> int:
    """Where the candidate belongs in the front, or -1 if a known point covers it."""
    low, high = 0, size
    while low < high:
        middle = (low + high) // 2
        if known.values[middle, 0] <= known.candidate[0] + TIE * abs(known.candidate[0]):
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
def _write_neighbour(s: State, a: int, b: int, scratch: Indices, tour: Ints) -> None:
    at = 0
    for v in range(len(s.route)):
        if v:
            tour[at] = len(s.demand) + v - 1
            at += 1
        stops = scratch[0] if v == a else scratch[1] if v == b else s.stops[v]
        for position in range(1, (stops[0] if v in (a, b) else s.route[v].size) + 1):
            tour[at] = stops[position]
            at += 1


@inlined
def _measure_neighbour(s: State, known: Known, one: Segment, other: Segment, scratch: Indices) -> None:
    """Compose the changed routes in `scratch`, each with its size in front, and measure them."""
    m, within = len(s.route), one.route == other.route
    for side in range(2 - within):
        host, guest = (other, one) if side else (one, other)
        size = compose(s.stops, s.route[host.route].size + 0, host, guest, scratch[side])
        scratch[side, 0] = size
        team = s.load[host.route if within else m + side]
        _measure(s, known.severity, host.route, scratch[side], size, team, known.by_route[m + side])


@kernel
def _walk(
    s: State,
    c: Candidates,
    known: Known,
    stream: Stream,
    size: int,
    steps: int,
    temperature: float,
    reach: float,
) -> tuple[int, int]:
    m, scratch = len(s.route), s.scratch
    for v in range(m):
        _measure(s, known.severity, v, s.stops[v], s.route[v].size + 0, s.load[v], known.by_route[v])
    found = used = 0
    while used < steps and found < len(known.tours):
        used += s.totals[0].step_cost
        move, one, other = propose(s, c, random_bits(stream), stream)
        if move == NO_MOVE or (one.route != other.route and price_loads(s, one, other)[0] > 0):
            continue
        change = price_move(s, one, other, reach)
        if change > reach:
            continue
        used += 2
        _measure_neighbour(s, known, one, other, scratch)
        if not _value_neighbour(s, known, one.route, other.route):
            continue
        rank = _rank_if_new(known, size)
        if rank >= 0:
            _write_neighbour(s, one.route, other.route, scratch, known.tours[found])
            size = _enter(known, size, rank, found)
            found += 1
        if change < -temperature * math.log(uniform(stream)):
            apply_move(s, one, other)
            for k in range(len(SUMMED)):
                known.by_route[other.route, k] = known.by_route[m + 1, k]
                known.by_route[one.route, k] = known.by_route[m, k]
    return size, used
