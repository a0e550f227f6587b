"""Ruin and recreate, by string removal (Christiaens and Vanden Berghe 2020) and by shrinking a team."""

import math
from typing import Any

from mrsrp_evo._base.compiling import addressed, inlined, inner, signed
from mrsrp_evo._base.specialising import is_rich
from mrsrp_evo._base.stream import Stream, below, uniform
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._kernels.candidates import Candidates, draws_near
from mrsrp_evo.search._kernels.limits import cost_and_penalty, owner_of
from mrsrp_evo.search._kernels.plans import accept
from mrsrp_evo.search._kernels.recreate import (
    NO_VEHICLE,
    Workbench,
    Workspace,
    back_up,
    close_gaps,
    make_ready,
    recreate,
    settle,
)
from mrsrp_evo.search._kernels.state import Records, State, softened, update_terms

RUINS = ("strings", "team")


@inlined
def _remove(s: State, bench: Workbench, point: int, count: int) -> int:
    if s.node[point].removed:
        return count
    s.node[point].removed = 1
    bench.removed[count] = point
    return count + 1


@inlined
def _over_limit(s: State, v: int, r: int) -> bool:
    return s.load[v, r] > 0 and s.over[v, r] + s.over[owner_of(s, s.route[v].centre), r] > 0


@inlined
def _pick_start(s: State, c: Candidates, stream: Stream) -> tuple[int, int]:
    """The node to ruin around, and the team resource to shrink on its route (or -1). Broken limits come first."""
    node, (_, resources), teams = signed(c.focus[below(stream, len(c.focus))]), s.demand.shape, s.tail.shape[1]
    m, r = len(s.route), below(stream, resources) if resources else -1
    closed = s.totals[0].closed > 0 and below(stream, 2) == 0
    if closed or (r >= 0 and s.excess[r] > 0):
        offset = below(stream, m)
        for k in range(m):
            v = (offset + k) % m
            if closed and s.route[v].closed:
                node = _behind_closed_road(s, v)
                break
            if not closed and s.watched[v] and _over_limit(s, v, r):
                node = signed(s.stops[v, 1 + below(stream, s.route[v].size)])
                if r < teams and c.team_share > 0:
                    return node, r
                return node, below(stream, teams) if c.team_share == 1 else -1
    return node, below(stream, teams) if uniform(stream) <= c.team_share else -1


@inlined
def _behind_closed_road(s: State, v: int) -> int:
    position = 1
    while s.node[s.stops[v, position]].leg < s.totals[0].closed_time:
        position += 1
    return signed(s.stops[v, position])


@inlined
def _shrink_team(s: State, bench: Workbench, v: int, t: int, stream: Stream) -> int:
    """Remove every stop that needs the team's present size, which frees members for other vehicles."""
    back_up(s, bench, v)
    count, level = 0, s.load[v, t]
    while True:
        lower = 0.0
        for point in s.stops[v, 1 : s.route[v].size + 1]:
            need = max(s.demand[point, t], s.head[s.stops[v, 0], t]) if is_rich(s) else s.demand[point, t]
            if need >= level:
                count = _remove(s, bench, point, count)
            else:
                lower = max(lower, need)
        level = lower
        if level <= s.capacity[v, t]:
            return count


@inlined
def _remove_string(s: State, bench: Workbench, point: int, longest: int, count: int, stream: Stream) -> int:
    v, position = signed(s.node[point].route), signed(s.node[point].position)
    size = signed(s.route[v].size)
    back_up(s, bench, v)
    length = 1 + below(stream, min(size, longest))
    spared = 1 + below(stream, size - length) if 1 < length < size and below(stream, 2) else 0
    spared = 1 + below(stream, spared) if spared else 0
    lowest, highest = max(1, position - length - spared + 1), min(position, size - length - spared + 1)
    first = lowest + below(stream, highest - lowest + 1)
    gap_at = 1 + below(stream, length - 1) if spared else length
    for k in range(length):
        count = _remove(s, bench, s.stops[v, first + k + (spared if k >= gap_at else 0)], count)
    return count


@inlined
def _recall(s: State, c: Candidates, bench: Workbench, start: int, count: int, stream: Stream) -> int:
    """Take points off the list too: those near the removed ones, or now and then any, which a limit may now admit."""
    v, anywhere = signed(s.totals[0].vehicles), below(stream, tuning.INSISTING_ONE_IN) == 0
    for k in range(1 + below(stream, 2 * c.removed) if v < len(s.route) and s.route[v].size else 0):
        near = c.near[bench.removed[below(stream, count)] if count else start]
        point = signed(near[below(stream, 1 + below(stream, len(near)))]) if k else start
        if k and anywhere and k <= c.removed // 2:
            point = signed(s.stops[v, 1 + below(stream, s.route[v].size)])
        if point < len(s.demand) and s.node[point].route == v:
            back_up(s, bench, v)
            count = _remove(s, bench, point, count)
    return count


@inner
def _ruin(s: State, c: Candidates, bench: Workbench, stream: Stream) -> tuple[int, int]:
    """Remove points; return how many, and the vehicle whose team was shrunk, if any."""
    n, m = len(s.demand), signed(s.totals[0].vehicles) if is_rich(s) else len(s.route)
    start, team = _pick_start(s, c, stream)
    count, shrunk = 0, NO_VEHICLE
    if is_rich(s) and s.node[start].route == m:
        team = -1
    if team >= 0:
        shrunk = signed(s.node[start].route)
        count = _shrink_team(s, bench, shrunk, team, stream)
        start = bench.removed[below(stream, count)] if count else start
    longest = max(2, min(c.removed, n // m))
    strings = 1 + int(uniform(stream) * (4 * c.removed / (1 + longest) - 1))
    partners = c.near[start] if draws_near(c, stream) else c.timely[start]
    # A route loses a second string only in a second pass, which long routes get where too few others are near.
    for k in range(len(partners) * (1 + (n > m * tuning.LONG_ROUTE_STOPS)) + 1):
        point, again = signed(partners[(k - 1) % len(partners)]) if k else start, k > len(partners)
        if is_rich(s) and s.node[point].route == m:
            continue
        if point < n and not s.node[point].removed and (again or not s.route[s.node[point].route].backed_up):
            count = _remove_string(s, bench, point, longest, count, stream)
            strings -= 1
            if not strings:
                break
    if is_rich(s):
        count = _recall(s, c, bench, start, count, stream)
    for v in bench.changed[: bench.counts[0].changed]:
        close_gaps(s, bench, v)
    update_terms(s)
    return count, shrunk


@inlined
def rebuild(
    space: Workspace, tally: Any, count: int, shrunk: int, before: tuple[float, float], temperature: float
) -> int:
    """Put the removed points back, and keep or undo all that changed since cost and penalty were `before`."""
    s, c, bench, best, stream = space
    steps = tuning.STEPS_PER_RUIN + recreate(s, c, bench, count, shrunk, False, stream)
    cost, penalty = cost_and_penalty(s)
    change = softened(s, cost - before[0]) + (penalty - before[1])
    keep = change < -temperature * math.log(uniform(stream))
    settle(s, bench, keep)
    tally.uses += 1
    tally.steps += steps
    if keep:
        accept(s, best, tally, change)
    return steps


@addressed
def anneal_by_ruins(space: Workspace, tally: Records, steps: int, temperature: float) -> float:
    """Ruin and recreate until `steps` are used, and return the steps used. `tally` has a row for each of RUINS."""
    used = 0
    while used < steps:
        before = cost_and_penalty(space.state)
        count, shrunk = _ruin(space.state, space.candidates, space.bench, space.stream)
        used += rebuild(space, tally[int(shrunk != NO_VEHICLE)], count, shrunk, before, temperature)
    make_ready(space.state)
    return used
