"""Which points each point remembers in an ng-route. They grow wherever a cheap route goes in a circle."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from mrsrp_evo.exact._master.bits import as_bits
from mrsrp_evo.exact._master.routes import Routes
from mrsrp_evo.exact._pricing.boxes import Tabled
from mrsrp_evo.exact._pricing.labels import Labels, Sets, empty_labels, extend_labels, kept_labels, path_of
from mrsrp_evo.exact._pricing.market import Market
from mrsrp_evo.exact._pricing.route_search import Start
from mrsrp_evo.model import Arrays
from mrsrp_evo.model._fleet import Flags

FIRST_NEIGHBOURS, MOST_ROUTES = 6, 30
# Comparisons of two digests, for each label that there is room for.
WORK_PER_LABEL = 1_500


class Neighbours:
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

    def label(
        self, market: Market, tabled: Tabled, start: Start, cutoff: float, room: int, loaded: bool, hasty: bool = False
    ) -> tuple[Sets, Labels, float]:
        """The labels below `cutoff`, and a bound on those that found no room. Unless `loaded`, they carry nothing."""
        points = tabled[0].point
        supplies = self._arrays.demand[points, len(start.least_team) : None if loaded else 0]
        sets = Sets(as_bits(self._remembers[np.ix_(points, points)]), as_bits(market.triples[points]), supplies.copy())
        labels = empty_labels(room + 2 * len(points), sets)
        unseen = extend_labels(*tabled, sets, start, market.penalties, labels, cutoff, WORK_PER_LABEL * room, hasty)
        return sets, labels, unseen

    def cheapest(
        self, market: Market, tabled: Tabled, start: Start, cutoff: float, room: int, loaded: bool, hasty: bool = False
    ) -> tuple[list[list[int]], list[float], float]:
        """The best routes below `cutoff`, cheapest first; their values in the box; a bound on any unseen."""
        _, labels, unseen = self.label(market, tabled, start, cutoff, room, loaded, hasty)
        kept = kept_labels(labels)[0]
        kept = kept[(labels.cost[kept] < cutoff) & (labels.label["owed"][kept] == 0)]
        kept = kept[np.argsort(labels.cost[kept], kind="stable")[:MOST_ROUTES]]
        return [tabled[0].point[path_of(labels, label)].tolist() for label in kept], labels.cost[kept].tolist(), unseen

    def allow(self, routes: Routes) -> Flags:
        """Whether each is an ng-route."""
        circles = (_circles(routes.points(row)) for row in range(routes.size))
        return np.array([not any(self._remembers[via, point].all() for point, via in each) for each in circles], bool)

    def forbid_circles(self, paths: list[list[int]]) -> bool:
        """Returns whether anything changed."""
        before = self._remembers.sum()
        for path in paths:
            for point, via in _circles(path):
                self._remembers[via, point] = True
        return bool(self._remembers.sum() > before)


def _circles(path: list[int]) -> Iterator[tuple[int, list[int]]]:
    """Each point that the path comes back to, and the stops on the way."""
    last_seen: dict[int, int] = {}
    for position, point in enumerate(path):
        if point in last_seen:
            yield point, path[last_seen[point] : position]
        last_seen[point] = position
