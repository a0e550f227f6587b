"""What plans have in common: the one definition behind `Plan.distance` and the inheritance that `analyse` reports.

Each *aspect* but "order" gives every point a value. "order" gives one to every pair of points that share a route.
The unserved points are no route: they all have one leg, one vehicle and one position, and make no pairs.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo._base.errors import unknown
from mrsrp_evo.model._instance import Instance
from mrsrp_evo.model._tours import predecessors, vehicles_along

ASPECTS = ("legs", "vehicles", "positions", "order")


def check_aspect(by: object) -> None:
    if not isinstance(by, str) or by not in ASPECTS:
        raise unknown("distance", by, ASPECTS)


class Layouts(NamedTuple):
    """Plans, one a row. Those that are compared stand in the same row."""

    legs: Ints  # (plans, points): the place that each point is reached from
    vehicles: Ints  # (plans, points)
    positions: Ints  # (plans, points): each point's rank within its route; -1 if it is unserved
    stops: Ints  # (plans, points): the points, route after route

    @classmethod
    def of(cls, instance: Instance, tours: Ints) -> "Layouts":
        n, tours = instance.n_points, instance._tidy(tours)
        stops, along = (genes[tours < n].reshape(-1, n) for genes in (tours, vehicles_along(tours, n)))
        first = np.maximum.accumulate(np.where(np.diff(along, prepend=-1) != 0, np.arange(n), 0), axis=1)
        vehicles, positions = np.empty((2, *stops.shape), np.int64)
        np.put_along_axis(vehicles, stops, along, axis=1)
        np.put_along_axis(positions, stops, np.where(along < instance.n_vehicles, np.arange(n) - first, -1), axis=1)
        return cls(predecessors(tours, instance._homes), vehicles, positions, stops)

    def rows(self, rows: Ints) -> "Layouts":
        return Layouts(*(table[rows] for table in self))

    def distances(self, others: "Layouts", by: str) -> Floats:
        """For each row, the share that differs of the points, or of the pairs that share a route in either plan."""
        check_aspect(by)
        if by != "order":
            return (getattr(self, by) != getattr(others, by)).mean(axis=1)
        either, alike = self._pair_counts() + others._pair_counts(), np.zeros(len(self.stops), np.int64)
        for row, earlier, later in self._pairs():
            together, in_order = others._relation(row, earlier, later)
            either -= np.bincount(row[together], minlength=len(either))
            alike += np.bincount(row[in_order], minlength=len(alike))
        return (either - alike) / np.maximum(either, 1)

    def inherited(self, parents: Sequence["Layouts"], by: str) -> float:
        """Over all rows, the share of the points, or of the pairs that share a route, that are as in some parent."""
        if by != "order":
            return float(np.any([getattr(self, by) == getattr(parent, by) for parent in parents], axis=0).mean())
        new = sum((~np.any([p._relation(*pair)[1] for p in parents], axis=0)).sum() for pair in self._pairs())
        return float(1 - new / max(1, self._pair_counts().sum()))

    def _pair_counts(self) -> Ints:
        return np.maximum(self.positions, 0).sum(axis=1)

    def _pairs(self) -> Iterator[tuple[Ints, Ints, Ints]]:
        """The row, the earlier and the later point of all pairs that share a route: neighbours first, and so on."""
        rank = np.take_along_axis(self.positions, self.stops, axis=1)
        row, place = np.nonzero(rank > 0)
        for gap in range(1, rank.max() + 1):
            yield row, self.stops[row, place - gap], self.stops[row, place]
            further = rank[row, place] > gap
            row, place = row[further], place[further]

    def _relation(self, row: Ints, earlier: Ints, later: Ints) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Whether the points share a route here, and whether they also come in this order."""
        together = (self.vehicles[row, earlier] == self.vehicles[row, later]) & (self.positions[row, later] >= 0)
        return together, together & (self.positions[row, earlier] < self.positions[row, later])
