"""By how much the plan under search exceeds its limits, and the penalty for that."""

from mrsrp_evo._base.compiling import inlined, inner, unsigned
from mrsrp_evo.model._evaluation import excess_over
from mrsrp_evo.search._kernels.state import CANCELLATION, State


@inlined
def owner_of(s: State, centre: int) -> int:
    """The vehicles are the first owners, and the centres follow."""
    return unsigned(len(s.route) + centre)


@inlined
def over_capacity(s: State, v: int, r: int, amount: float) -> float:
    """How the vehicle's excess of resource r changes if it comes to carry `amount` of it."""
    return excess_over(amount, s.capacity[v, r]) - s.over[v, r]


@inlined
def over_stock(s: State, centre: int, r: int, more: float) -> float:
    return excess_over(s.drawn[centre, r] + more, s.stock[centre, r]) - s.over[owner_of(s, centre), r]


@inlined
def added_penalty(s: State, v: int, r: int, amount: float) -> float:
    """If vehicle v alone comes to carry `amount` of resource r."""
    change = over_capacity(s, v, r, amount)
    if s.totals[0].stocked:
        change += over_stock(s, s.route[v].centre, r, amount - s.load[v, r])
    return s.penalty[r] * change


@inlined
def _set_excess(s: State, owner: int, r: int, used: float, limit: float) -> None:
    old, new = s.over[owner, r], excess_over(used, limit)
    if old != new:
        s.over[owner, r] = new
        s.excess[r] += new - old
        s.broken[owner] += int(new > 0) - int(old > 0)


@inlined
def set_load(s: State, v: int, r: int, amount: float) -> None:
    centre, before = s.route[v].centre, s.excess[r]
    s.drawn[centre, r] += amount - s.load[v, r]
    s.load[v, r], s.watched[v], s.watched[owner_of(s, centre)] = amount, 1, 1
    _set_excess(s, v, r, amount, s.capacity[v, r])
    _set_excess(s, owner_of(s, centre), r, s.drawn[centre, r], s.stock[centre, r])
    if CANCELLATION * s.excess[r] < before:
        sum_excess(s, r)


@inner
def sum_excess(s: State, r: int) -> None:
    """From the vehicles' loads alone."""
    for centre in range(len(s.drawn)):
        s.drawn[centre, r] = 0.0
    for v in range(len(s.route)):
        s.drawn[s.route[v].centre, r] += s.load[v, r]
        _set_excess(s, v, r, s.load[v, r], s.capacity[v, r])
    for centre in range(len(s.drawn)):
        _set_excess(s, owner_of(s, centre), r, s.drawn[centre, r], s.stock[centre, r])
    total = 0.0
    for owner in range(len(s.over)):
        total += s.over[owner, r]
    s.excess[r] = total


@inlined
def cost_and_penalty(s: State) -> tuple[float, float]:
    penalty = s.totals[0].closed_penalty * s.totals[0].closed
    for r in range(len(s.excess)):
        penalty += s.penalty[r] * s.excess[r]
    return s.totals[0].cost, penalty


@inlined
def is_feasible(s: State) -> bool:
    feasible = s.totals[0].closed == 0
    for excess in s.excess:
        feasible &= excess == 0
    return feasible


@inlined
def violation(s: State) -> float:
    total = s.totals[0].closed - s.totals[0].overcount
    for excess in s.excess:
        total += excess
    return total
