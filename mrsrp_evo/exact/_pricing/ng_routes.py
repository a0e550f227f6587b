"""Which points each point remembers in an ng-route. They grow wherever a cheap route has a cycle."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from mrsrp_evo.exact._master.bits import Bits, as_bits
from mrsrp_evo.exact._master.routes import Paths, Routes
from mrsrp_evo.exact._pricing.labels import Labelling, write_path
from mrsrp_evo.exact._pricing.problem import RangeProblem
from mrsrp_evo.model import Arrays
from mrsrp_evo.model._fleet import Flags

FIRST_NEIGHBOURS, MOST_ROUTES = 6, 30


class Neighbourhoods:
    def __init__(self, arrays: Arrays) -> None:
        self._arrays = arrays

    @cached_property
    def _remembers(self) -> Flags:
        n = len(self._arrays.severity)
        trips = self._arrays.travel[:, :n, :n].min(axis=0)
        remembers = np.eye(n, dtype=bool)
        nearest = np.argsort(trips + trips.T, axis=1, kind="stable")[:, : FIRST_NEIGHBOURS + 1]
        np.put_along_axis(remembers, nearest, True, axis=1)
        return remembers

    @property
    def bits(self) -> Bits:
        return as_bits(self._remembers)

    def allow(self, routes: Routes) -> Flags:
        """Whether each is an ng-route."""
        cycles = (_cycles(routes.points(row)) for row in range(routes.size))
        return np.array([not any(self._remembers[via, point].all() for point, via in each) for each in cycles], bool)

    def forbid_cycles(self, routes: Routes) -> bool:
        """Returns whether anything changed."""
        before = self._remembers.sum()
        for row in range(routes.size):
            for point, via in _cycles(routes.points(row)):
                self._remembers[via, point] = True
        return bool(self._remembers.sum() > before)


def cheapest_paths(problem: RangeProblem, labelling: Labelling, cutoff: float) -> tuple[Paths, float]:
    """The best routes below `cutoff`, cheapest first, and a bound on all routes or else the `cutoff`."""
    labels, kept, _, unseen = labelling
    kept = kept[(labels.value[kept] < cutoff) & (labels.label["unmet"][kept] == 0)]
    kept = kept[np.argsort(labels.value[kept], kind="stable")[:MOST_ROUTES]]
    paths = np.empty((len(kept), 1 + labels.label["length"][kept].max(initial=0)), np.int16)
    for label, path in zip(kept.tolist(), paths, strict=True):
        write_path(problem, labels, label, path)
    return paths, float(labels.value[kept].min(initial=min(unseen, cutoff)))


def _cycles(path: list[int]) -> Iterator[tuple[int, list[int]]]:
    """Each point that the path comes back to, and the stops on the way."""
    last_seen: dict[int, int] = {}
    for position, point in enumerate(path):
        if point in last_seen:
            yield point, path[last_seen[point] : position]
        last_seen[point] = position
