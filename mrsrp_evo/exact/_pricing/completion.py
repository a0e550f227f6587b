"""Completion bounds: a table of lower bounds on the cheapest way to finish a route.

A visit to point k that ends at time C adds `severity[k] * C - dual[k]` to the value. Any fixed way to finish is
linear in the time of departure, so the cheapest is concave in it. A chord lies below a concave function:
interpolating on a coarse grid of times never overshoots, and its error is of second order in the step.

The table's routes are *q-routes*: they may revisit points, though never straight after the next one. It also knows
which teams are still *unmet*: a route has a team only if one of its points demands it.
"""

from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints, inlined, inner, kernel, unsigned
from mrsrp_evo.exact._pricing.timing import Stops, serve, visit

# Finite, so that interpolation cannot make a NaN of it.
NEVER = 1e200
# The dual of a leg that no route may drive.
BARRED = 1e150
# In place of a stop: at the start of a route, and after its end.
NO_STOP, ROUTE_END = -2, -1
TRACKED_TEAMS = 2  # the first bits of `Stops.meets`
LOOK_UP_EVERY = 16  # a power of two


class CompletionBounds(NamedTuple):
    """Arrays of shape (times, stops, sets of unmet teams), for leaving a stop at `step` times the index."""

    best: Floats
    successor: Ints  # of the best way; ROUTE_END for none in particular
    second: Floats  # the best way with another successor
    step: float
    arriving: Floats  # (times, sets of unmet teams): the best way to finish on arriving at any stop
    arriving_at: Floats  # (stops, 2): the same for each stop with nothing unmet, at the time being filled and the next


def empty_bounds(times: int, stops: int, teams: int, step: float) -> CompletionBounds:
    # Zeros, since rounding can give an entry that is not yet filled a weight of 1e-16.
    shape = (times, stops, 2**teams)
    arriving = np.zeros((times, 2**teams)), np.zeros((stops, 2))
    return CompletionBounds(np.zeros(shape), np.zeros(shape, np.int64), np.zeros(shape), step, *arriving)


@inlined
def grid_cell(place: float, steps: int) -> tuple[int, float]:
    """The step of a grid that a place falls in, and how far into it. A place beyond the grid counts as its end."""
    place = min(place, steps)
    step = min(int(place), steps - 1)
    return step, place - step


@inlined
def _entry(table: CompletionBounds, time: int, stop: int, unmet: int, previous: int) -> float:
    if table.successor[time, stop, unmet] == previous:
        return table.second[time, stop, unmet]
    return table.best[time, stop, unmet]


@inlined
def to_finish(table: CompletionBounds, clock: float, stop: int, unmet: int, previous: int) -> float:
    """At most the value of what follows `stop`, left at `clock`, without going straight back to `previous`."""
    time, share = grid_cell(clock / table.step, len(table.best) - 1)
    early, late = _entry(table, time, stop, unmet, previous), _entry(table, time + 1, stop, unmet, previous)
    return (1 - share) * early + share * late


@inner
def _fill_crudely(stops: Stops, table: CompletionBounds, time: int) -> None:
    """Serve every point that still lowers the value at this time, all at once."""
    gain = 0.0
    for k in range(len(stops.point)):
        gain += min(0.0, serve(stops, k, time * table.step)[1])
    for unmet in range(table.best.shape[2]):
        dearest = 0.0
        for team in range(TRACKED_TEAMS):
            if unmet >> team & 1:
                cheapest = NEVER
                for k in range(len(stops.point)):
                    if stops.meets[k] >> team & 1:
                        cheapest = min(cheapest, serve(stops, k, time * table.step)[1])
                dearest = max(dearest, cheapest)
        for j in range(len(stops.point)):
            table.best[time, j, unmet] = table.second[time, j, unmet] = gain + dearest
            table.successor[time, j, unmet] = ROUTE_END


@inner
def _fill_arriving(stops: Stops, table: CompletionBounds, time: int) -> None:
    for unmet in range(table.best.shape[2]):
        least = NEVER
        for k in range(len(stops.point)):
            done, value = serve(stops, k, time * table.step)
            value += to_finish(table, done, k, unmet & ~stops.meets[k], NO_STOP)
            least = min(least, value)
            if not unmet:
                table.arriving_at[k, 0] = value
        table.arriving[time, unmet] = least


@inlined
def _too_far(table: CompletionBounds, arrival: float, fare: float, second: Floats) -> bool:
    """Whether no stop that is reached so late, and at such a `fare`, can be among the two best."""
    (time, share), far = grid_cell(arrival / table.step, len(table.best) - 1), True
    for unmet in range(len(second)):
        least = (1 - share) * table.arriving[time, unmet] + share * table.arriving[time + 1, unmet]
        far &= fare + least >= second[unmet]
    return far


@kernel
def fill_bounds(stops: Stops, table: CompletionBounds, first: int, end: int, sweeps: int) -> None:
    """Fill the times from `end - 1` down to `first`; the later ones must be filled already."""
    count, states = table.best.shape[1:]
    last, per_step = len(table.best) - 1, 1 / table.step
    best, second, successor = np.empty(states), np.empty(states), np.empty(states, np.int64)
    unsettled = np.empty(count, np.int64)
    for time in range(end - 1, first - 1, -1):
        clock = time * table.step
        _fill_crudely(stops, table, time)
        for j in range(count):
            unsettled[j], table.arriving_at[j, 1] = 1, table.arriving_at[j, 0]
        # A visit shorter than the step reads this same time. Each sweep raises valid values to valid values.
        for _ in range(sweeps if time < last else 0):
            rising = False
            _fill_arriving(stops, table, time)
            for j in range(count):
                if not unsettled[j]:
                    continue
                unsettled[j] = 0
                for unmet in range(states):
                    best[unmet] = second[unmet] = NEVER if unmet else 0.0
                    successor[unmet] = ROUTE_END
                origin = unsigned(stops.point[j])
                nearest, travel, worst = stops.nearest[origin], stops.travel[origin], second[states - 1]
                for rank in range(len(nearest)):
                    point = unsigned(nearest[rank])
                    fare = stops.per_travel * travel[point]
                    if rank & (LOOK_UP_EVERY - 1) == 0 and _too_far(table, clock + travel[point], fare, second):
                        break
                    if stops.number[point] < 0:
                        continue
                    k = unsigned(stops.number[point])
                    now, later = table.arriving_at[k, 0], table.arriving_at[k, 1]
                    if fare + now + (later - now) * min(travel[point] * per_step, 1.0) >= worst or k == j:
                        continue
                    done, added = visit(stops, origin, clock, k)
                    if done * per_step < time + 1:
                        unsettled[j] = 1
                    for unmet in range(states):
                        value = added + to_finish(table, done, k, unmet & ~stops.meets[k], j)
                        if value < best[unmet]:
                            second[unmet], best[unmet], successor[unmet] = best[unmet], value, k
                        elif value < second[unmet]:
                            second[unmet] = value
                    worst = second[states - 1]
                for unmet in range(states):
                    rise = max(second[unmet] - table.second[time, j, unmet], best[unmet] - table.best[time, j, unmet])
                    rising = rising or (unsettled[j] == 1 and rise > 1e-6 * abs(best[unmet]))
                    table.best[time, j, unmet], table.second[time, j, unmet] = best[unmet], second[unmet]
                    table.successor[time, j, unmet] = successor[unmet]
            if not rising:
                break
        _fill_arriving(stops, table, time)


@kernel
def count_last_stops(stops: Stops, table: CompletionBounds, most: int) -> None:
    """Raise the last time's entries: even if time stands still, no more than the `most` stops can follow.

    Where waiting costs little, visits still pay at that time, and its crude entries would spoil all the others.
    """
    count, states = table.best.shape[1:]
    last, best = len(table.best) - 1, np.full((2, count, states), NEVER)
    best[:, :, 0] = 0.0
    second, successor = best.copy(), np.full((2, count, states), ROUTE_END)
    # The entries for each number of stops come from those for one fewer.
    for length in range(most):
        old, new = length % 2, 1 - length % 2
        for j in range(count):
            for unmet in range(states):
                least = other = NEVER if unmet else 0.0
                choice = ROUTE_END
                for k in range(count):
                    left = unmet & ~stops.meets[k]
                    value = visit(stops, stops.point[j], last * table.step, k)[1] if k != j else NEVER
                    value += second[old, k, left] if successor[old, k, left] == j else best[old, k, left]
                    if value < least:
                        other, least, choice = least, value, k
                    elif value < other:
                        other = value
                best[new, j, unmet], second[new, j, unmet], successor[new, j, unmet] = least, other, choice
    for j in range(count):
        for unmet in range(states):
            table.best[last, j, unmet] = max(table.best[last, j, unmet], best[most % 2, j, unmet])
            table.second[last, j, unmet] = max(table.second[last, j, unmet], second[most % 2, j, unmet])
            table.successor[last, j, unmet] = successor[most % 2, j, unmet]
    _fill_arriving(stops, table, last)
