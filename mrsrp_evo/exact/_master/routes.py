"""Many routes as arrays, and the branching decisions that they must obey."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrsrp_evo._base.compiling import Floats, Ints, kernel
from mrsrp_evo.model._fleet import Flags

Paths = NDArray[np.int16]
END = -1


class Routes(NamedTuple):
    """One route a row. A *group* is a set of vehicles that the master need not tell apart.

    The fallback routes, if there are any, are one more group after those.
    """

    group: Ints
    stops: Paths  # padded with END, of which every row has at least one
    cost: Floats
    load: Floats  # of each resource, and then on each ceiling

    @property
    def size(self) -> int:
        return len(self.group)

    def take(self, rows: NDArray[Any]) -> "Routes":
        """`rows` are flags or numbers."""
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        return Routes._make(field.take(rows, axis=0) for field in self)

    def points(self, row: int | np.integer[Any]) -> list[int]:
        return self.stops[row, self.stops[row] != END].tolist()

    def visits(self, points: int) -> Floats:
        """How often each route visits each point."""
        cells = self.stops % (points + 1) + (points + 1) * np.arange(self.size)[:, None]
        counts = np.bincount(cells.ravel(), minlength=self.size * (points + 1))
        return counts.reshape(self.size, points + 1)[:, :points].astype(np.float64)

    def are_elementary(self) -> Flags:
        """Whether each visits no point twice."""
        stops = np.sort(self.stops, axis=1)
        return np.asarray(((stops[:, 1:] != stops[:, :-1]) | (stops[:, 1:] == END)).all(axis=1))

    def cheapest_orders(self, cost: Floats) -> "Routes":
        """Of one group's routes through the same points, the cheapest."""
        keys = np.sort(self.stops, axis=1)
        order = np.lexsort((cost, *keys.T))
        return self.take(order[np.r_[True, (keys[order[1:]] != keys[order[:-1]]).any(axis=1)][: len(order)]])

    def keys(self) -> list[tuple[int, bytes]]:
        return [(g, row.tobytes().rstrip(b"\xff")) for g, row in zip(self.group.tolist(), self.stops, strict=True)]


def as_paths(routes: Sequence[Sequence[int]]) -> Paths:
    stops = np.full((len(routes), 1 + max(map(len, routes), default=0)), END, np.int16)
    for row, route in zip(stops, routes, strict=True):
        row[: len(route)] = route
    return stops


def blank_routes(group: int, stops: Paths, resources: int) -> Routes:
    """With their costs and loads yet to be filled in."""
    return Routes(np.full(len(stops), group), stops, np.zeros(len(stops)), np.zeros((len(stops), resources)))


def no_routes(resources: int) -> Routes:
    return blank_routes(0, as_paths([]), resources)


def joined(parts: Sequence[Routes]) -> Routes:
    group, cost, load = (np.concatenate([getattr(part, key) for part in parts]) for key in ("group", "cost", "load"))
    stops, first = np.full((len(group), max(part.stops.shape[1] for part in parts)), END, np.int16), 0
    for part in parts:
        stops[first : first + part.size, : part.stops.shape[1]] = part.stops
        first += part.size
    return Routes(group, stops, cost, load)


class Decisions(NamedTuple):
    """What routes may do in one branch. A row of `legs` or `pairs` is two points, and 1 for must or 0 for must not."""

    allowed: Flags  # (groups, points)
    low: Floats  # (groups, teams), for routes that are not empty
    high: Floats
    legs: Ints  # the second point is reached from the first
    pairs: Ints  # the two share a route

    def barred_legs(self) -> Flags:
        """(points + 1, points): the last row is for the start of a route."""
        points = self.allowed.shape[1]
        barred = np.zeros((points + 1, points), bool)
        for first, second, forced in self.legs:
            if forced:
                barred[first, np.arange(points) != second] = barred[np.arange(points + 1) != first, second] = True
            else:
                barred[first, second] = True
        return barred


def obeying(routes: Routes, decisions: Decisions) -> Flags:
    kept = np.empty(routes.size, bool)
    barred = decisions.barred_legs() if len(decisions.legs) else np.zeros((0, 0), bool)
    _check(routes, decisions, barred, kept, np.full(decisions.allowed.shape[1], -1))
    return kept


@kernel
def _check(routes: Routes, decisions: Decisions, barred: Flags, kept: Flags, seen_in: Ints) -> None:
    for row in range(len(kept)):
        g, fits, here = routes.group[row], True, len(seen_in)
        for t in range(decisions.low.shape[1]):
            fits &= decisions.low[g, t] <= routes.load[row, t] <= decisions.high[g, t]
        for place in range(routes.stops.shape[1]):
            point = routes.stops[row, place]
            if point == END or not fits:
                break
            fits = decisions.allowed[g, point] and not (len(barred) and barred[here, point])
            seen_in[point], here = row, point
        for k in range(len(decisions.pairs)):
            met = int(seen_in[decisions.pairs[k, 0]] == row) + int(seen_in[decisions.pairs[k, 1]] == row)
            fits &= met != 2 - decisions.pairs[k, 2]
        kept[row] = fits
