"""Operators that price routes, and so share one local search state."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.encodings._dispatch import dispatch
from mrsrp_evo.model import OBJECTIVES, Instance
from mrsrp_evo.model._fleet import vehicle_kinds
from mrsrp_evo.model._tours import vehicles_along
from mrsrp_evo.operators._route_kernels import graft_routes
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._repair import generator_for
from mrsrp_evo.search._searcher import Searcher


class Toolkit:
    """Each method maps tours to new tours, and leaves behind nothing that affects a later call."""

    def __init__(self, instance: Instance, objectives: Sequence[str] = ("weighted_completion",)) -> None:
        self.instance = instance
        self.stop: Callable[[], bool] | None = None
        # A user's own objective cannot be compiled, so it takes no part in the local search.
        self._columns = [OBJECTIVES.index(name) for name in objectives if name in OBJECTIVES] or [0]

    def route_exchange(self, firsts: Ints, seconds: Ints, rng: np.random.Generator) -> Ints:
        pairs = zip(firsts, seconds, strict=True)
        return np.array([self._complete(graft_routes(a, b, self._kinds, rng), rng) for a, b in pairs])

    def best_cost_route(self, firsts: Ints, seconds: Ints, rng: np.random.Generator) -> Ints:
        n, children = self.instance.n_points, firsts.copy()
        for child, second, vehicles in zip(children, seconds, vehicles_along(seconds, n), strict=True):
            donor = vehicles[second == rng.integers(n)]
            staying = np.empty(len(second), bool)
            staying[second] = (vehicles != donor) | (second >= n)
            child[:] = self._complete(child[staying[child]], rng)
        return children

    def ruin_and_recreate(self, tours: Ints, rng: np.random.Generator) -> Ints:
        children = tours.copy()
        for child in children:
            self._ready().load(child)
            self._inserter.shake(rng)
            child[:] = self._inserter.current
        return children

    def local_search(self, tours: Ints, rng: np.random.Generator) -> Ints:
        """A short descent. With several objectives, each tour gets its own random weights."""
        children = tours.copy()
        for child, values in zip(children, self.instance.evaluate(tours).objectives, strict=True):
            if self.stop is not None and self.stop():
                break
            weights: Floats = np.zeros(4)
            weights[self._columns] = rng.dirichlet(np.ones(len(self._columns)))
            self._improver.aim(weights / np.where(values > 0, values, 1), deadline=0.9 * values[3])
            self._improver.calibrate(child, strictness=tuning.DESCENT_PRICE)
            self._improver.anneal(rng, tuning.OPERATOR_SEARCH_STEPS * self.instance.n_points, 0, 0)
            child[:] = self._improver.best
        return children

    def repair(self, tours: Ints) -> Ints:
        """The same tour always gets the same repair, so this can be part of decoding."""
        children = tours.copy()
        for row in np.flatnonzero(self.instance.evaluate(tours).violation):
            if self.stop is not None and self.stop():
                break
            self._ready().load(tours[row])
            self._inserter.repair(generator_for(tours[row]), tuning.OPERATOR_REPAIR_STEPS * self.instance.n_points)
            children[row] = self._inserter.best
        return children

    def _complete(self, partial_tour: Ints, rng: np.random.Generator) -> Ints:
        self._ready().complete(partial_tour, rng)
        return self._inserter.current

    def _ready(self) -> Searcher:
        self._inserter.reset_prices(tuning.INSERTION_PRICE)
        return self._inserter

    @cached_property
    def _kinds(self) -> Ints:
        return vehicle_kinds(self.instance.arrays)

    @cached_property
    def _improver(self) -> Searcher:
        return Searcher(self.instance)

    @cached_property
    def _inserter(self) -> Searcher:
        searcher = Searcher(self.instance)
        by_severity = np.argsort(-self.instance.arrays.severity, kind="stable")
        searcher.calibrate(dispatch(self.instance.arrays, by_severity[None])[0])
        return searcher

    def __getstate__(self) -> dict[str, Any]:
        return {"instance": self.instance, "stop": None, "_columns": self._columns}
