"""By how much the plan under search exceeds its limits, and the penalty for that."""

from mrsrp_evo._base.compiling import inlined, inner, unsigned
from mrsrp_evo.model._evaluation import excess_over
from mrsrp_evo.search._kernels.state import CANCELLATION, State


@inlined
def over_capacity(s: State, v: int, r: int, amount: float) -> float:
    """How the vehicle's excess of resource r changes if it comes to carry `amount` of it."""
    return excess_over(amount, s.capacity[v, r]) - excess_over(s.load[v, r], s.capacity[v, r])


@inlined
def over_stock(s: State, centre: int, r: int, more: float) -> float:
    drawn, stock = s.drawn[centre, r], s.stock[centre, r]
    return excess_over(drawn + more, stock) - excess_over(drawn, stock)


@inlined
def owner_of(s: State, centre: int) -> int:
    """A centre's row in `pressure` and `broken`."""
    return unsigned(len(s.route) + centre)


@inlined
def added_penalty(s: State, v: int, r: int, amount: float) -> float:
    """If vehicle v alone comes to carry `amount` of resource r."""
    change = s.pressure[v, r] * over_capacity(s, v, r, amount)
    if s.totals[0].stocked:
        centre = s.route[v].centre
        change += s.pressure[owner_of(s, centre), r] * over_stock(s, centre, r, amount - s.load[v, r])
    return s.price[r] * change


@inlined
def excess_of(s: State, owner: int, r: int) -> float:
    m = len(s.route)
    if owner < m:
        return excess_over(s.load[owner, r], s.capacity[owner, r])
    return excess_over(s.drawn[owner - m, r], s.stock[owner - m, r])


@inner
def sum_excess(s: State) -> None:
    """From the vehicles' loads alone."""
    for owner in range(len(s.broken)):
        s.broken[owner] = 0
    for r in range(len(s.pressed)):
        for centre in range(len(s.drawn)):
            s.drawn[centre, r] = 0.0
        for v in range(len(s.route)):
            s.drawn[s.route[v].centre, r] += s.load[v, r]
        total = pressed = 0.0
        for owner in range(len(s.broken)):
            excess = excess_of(s, owner, r)
            total, pressed = total + excess, pressed + s.pressure[owner, r] * excess
            s.broken[owner] += excess > 0
        s.excess[r], s.pressed[r] = total, pressed


@inlined
def _change_excess(s: State, owner: int, r: int, old: float, new: float, limit: float) -> float:
    old, new = excess_over(old, limit), excess_over(new, limit)
    if old != new:
        s.excess[r] += new - old
        s.pressed[r] += s.pressure[owner, r] * (new - old)
        s.broken[owner] += int(new > 0) - int(old > 0)
    return old - new


@inlined
def set_load(s: State, v: int, r: int, amount: float) -> None:
    centre, old = s.route[v].centre, s.load[v, r]
    s.load[v, r], s.watched[v], s.watched[owner_of(s, centre)] = amount, 1, 1
    lost = _change_excess(s, v, r, old, amount, s.capacity[v, r])
    if s.totals[0].stocked:
        drawn = s.drawn[centre, r]
        s.drawn[centre, r] = drawn + amount - old
        lost += _change_excess(s, owner_of(s, centre), r, drawn, drawn + amount - old, s.stock[centre, r])
    if CANCELLATION * s.excess[r] < lost:
        _sum_resource(s, r)


@inner
def _sum_resource(s: State, r: int) -> None:
    for centre in range(len(s.drawn)):
        s.broken[owner_of(s, centre)] -= excess_over(s.drawn[centre, r], s.stock[centre, r]) > 0
        s.drawn[centre, r] = 0.0
    total = pressed = 0.0
    for v in range(len(s.route)):
        excess = excess_over(s.load[v, r], s.capacity[v, r])
        total, pressed = total + excess, pressed + s.pressure[v, r] * excess
        s.drawn[s.route[v].centre, r] += s.load[v, r]
    for centre in range(len(s.drawn)):
        excess = excess_over(s.drawn[centre, r], s.stock[centre, r])
        total, pressed = total + excess, pressed + s.pressure[owner_of(s, centre), r] * excess
        s.broken[owner_of(s, centre)] += excess > 0
    s.excess[r], s.pressed[r] = total, pressed


@inlined
def penalised_cost(s: State) -> float:
    cost = s.totals[0].cost
    for r in range(len(s.excess)):
        cost += s.price[r] * (s.pressed[r] if r < len(s.pressed) else s.excess[r])
    return cost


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
