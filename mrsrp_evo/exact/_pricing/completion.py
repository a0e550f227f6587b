"""A table of lower bounds on the cheapest way to finish a route.

A visit to point k that ends at time C costs `severity[k] * C - prize[k]`. The cost of any fixed way to finish
is linear in the time of departure, so the cheapest is concave in it. A chord lies below a concave function:
interpolating on a coarse grid of times never overshoots, and its error is of second order in the step.

The table may revisit points, though never straight after the next one. It also knows which teams are still
*owed*: a route has a team only if one of its points demands it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrsrp_evo._base.compiling import Floats, Ints, inlined, inner, kernel, unsigned

# Finite, so that interpolation cannot make a NaN of it.
NEVER = 1e200
# The toll on a leg that no route may drive.
BARRED = 1e150
OWED_TEAMS = 2
LOOK_UP_EVERY = 16  # a power of two


class Stops(NamedTuple):
    """The points open to a route. Kernels number them by their place in these arrays."""

    point: Ints
    severity: Floats
    work: Floats
    prize: Floats
    settles: Ints  # bits of the owed teams that this point demands; the table knows the first OWED_TEAMS
    travel: Floats  # (nodes, nodes), of the whole instance
    toll: Floats  # (nodes, points): what each leg costs beyond its time, never negative; or empty
    nearest: NDArray[np.int16]  # (points, points): from each point, all by rising travel time
    number: Ints  # (points,): each point's place among the stops, or -1


class Table(NamedTuple):
    """Arrays of shape (times, stops, sets of owed teams), for leaving a stop at `step` times the index."""

    best: Floats
    successor: Ints  # of the best way; -1 for none in particular
    second: Floats  # the best way with another successor
    step: float
    arriving: Floats  # (times, sets of owed teams): the best way to finish from the door of any stop
    doors: Floats  # (stops, 2): the same for each stop with nothing owed, at the time being filled and the next


def empty_table(times: int, stops: int, owed: int, step: float) -> Table:
    # Zeros, since rounding can give an entry that is not yet filled a weight of 1e-16.
    shape = (times, stops, owed + 1)
    return Table(
        np.zeros(shape),
        np.zeros(shape, np.int64),
        np.zeros(shape),
        step,
        np.zeros((times, owed + 1)),
        np.zeros((stops, 2)),
    )


@inlined
def toll_of(stops: Stops, node: int, k: int) -> float:
    return stops.toll[node, stops.point[k]] if len(stops.toll) else 0.0


@inlined
def _entry(table: Table, time: int, stop: int, owed: int, previous: int) -> float:
    if table.successor[time, stop, owed] == previous:
        return table.second[time, stop, owed]
    return table.best[time, stop, owed]


@inlined
def to_finish(table: Table, clock: float, stop: int, owed: int, previous: int) -> float:
    """At most the cost of what follows `stop`, left at `clock`, without going straight back to `previous`."""
    last = len(table.best) - 1
    place = min(clock / table.step, last)
    time = min(int(place), last - 1)
    share = place - time
    early, late = _entry(table, time, stop, owed, previous), _entry(table, time + 1, stop, owed, previous)
    return (1 - share) * early + share * late


@inner
def _fill_crudely(stops: Stops, table: Table, time: int) -> None:
    """Collect every prize that is still worth having at this time, at once."""
    gain = 0.0
    for k in range(len(stops.point)):
        gain += min(0.0, stops.severity[k] * (time * table.step + stops.work[k]) - stops.prize[k])
    for owed in range(table.best.shape[2]):
        dearest = 0.0
        for team in range(OWED_TEAMS):
            if owed >> team & 1:
                cheapest = NEVER
                for k in range(len(stops.point)):
                    if stops.settles[k] >> team & 1:
                        cost = stops.severity[k] * (time * table.step + stops.work[k]) - stops.prize[k]
                        cheapest = min(cheapest, cost)
                dearest = max(dearest, cheapest)
        for j in range(len(stops.point)):
            table.best[time, j, owed] = table.second[time, j, owed] = gain + dearest
            table.successor[time, j, owed] = -1


@inner
def _fill_arriving(stops: Stops, table: Table, time: int) -> None:
    for owed in range(table.best.shape[2]):
        least = NEVER
        for k in range(len(stops.point)):
            done = time * table.step + stops.work[k]
            rest = to_finish(table, done, k, owed & ~stops.settles[k], -2)
            cost = stops.severity[k] * done - stops.prize[k] + rest
            least = min(least, cost)
            if not owed:
                table.doors[k, 0] = cost
        table.arriving[time, owed] = least


@inlined
def _too_far(table: Table, arrival: float, second: Floats) -> bool:
    """Whether no stop that is reached so late can be among the two best."""
    last = len(table.best) - 1
    place = min(arrival / table.step, last)
    time, far = min(int(place), last - 1), True
    share = place - time
    for owed in range(len(second)):
        far &= (1 - share) * table.arriving[time, owed] + share * table.arriving[time + 1, owed] >= second[owed]
    return far


@kernel
def fill_table(stops: Stops, table: Table, first: int, end: int, sweeps: int) -> None:
    """Fill the times from `end - 1` down to `first`; the later ones must be filled already."""
    count, states = table.best.shape[1:]
    last, per_step = len(table.best) - 1, 1 / table.step
    best, second, successor = np.empty(states), np.empty(states), np.empty(states, np.int64)
    unsettled = np.empty(count, np.int64)
    for time in range(end - 1, first - 1, -1):
        _fill_crudely(stops, table, time)
        for j in range(count):
            unsettled[j], table.doors[j, 1] = 1, table.doors[j, 0]
        # A visit shorter than the step reads this same time. Each sweep raises valid values to valid values.
        for _ in range(sweeps if time < last else 0):
            rising = False
            _fill_arriving(stops, table, time)
            for j in range(count):
                if not unsettled[j]:
                    continue
                unsettled[j] = 0
                for owed in range(states):
                    best[owed] = second[owed] = NEVER if owed else 0.0
                    successor[owed] = -1
                origin = unsigned(stops.point[j])
                nearest, travel, worst = stops.nearest[origin], stops.travel[origin], second[states - 1]
                for rank in range(len(nearest)):
                    point = unsigned(nearest[rank])
                    if rank & (LOOK_UP_EVERY - 1) == 0 and _too_far(table, time * table.step + travel[point], second):
                        break
                    if stops.number[point] < 0:
                        continue
                    k = unsigned(stops.number[point])
                    now, later = table.doors[k, 0], table.doors[k, 1]
                    if now + (later - now) * min(travel[point] * per_step, 1.0) >= worst or k == j:
                        continue
                    clock = time * table.step + travel[point] + stops.work[k]
                    visit = stops.severity[k] * clock - stops.prize[k] + toll_of(stops, origin, k)
                    if clock * per_step < time + 1:
                        unsettled[j] = 1
                    for owed in range(states):
                        cost = visit + to_finish(table, clock, k, owed & ~stops.settles[k], j)
                        if cost < best[owed]:
                            second[owed], best[owed], successor[owed] = best[owed], cost, k
                        elif cost < second[owed]:
                            second[owed] = cost
                    worst = second[states - 1]
                for owed in range(states):
                    rise = second[owed] - table.second[time, j, owed]
                    rise = max(rise, best[owed] - table.best[time, j, owed])
                    rising = rising or (unsettled[j] == 1 and rise > 1e-6 * abs(best[owed]))
                    table.best[time, j, owed] = best[owed]
                    table.second[time, j, owed] = second[owed]
                    table.successor[time, j, owed] = successor[owed]
            if not rising:
                break
        _fill_arriving(stops, table, time)
