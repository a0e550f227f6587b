"""Operators that price routes, and so need the local search."""

import threading
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.encodings._dispatch import dispatch
from mrsrp_evo.model import OBJECTIVES, Instance
from mrsrp_evo.model._fleet import vehicle_kinds
from mrsrp_evo.model._tours import vehicles_along
from mrsrp_evo.operators._route_kernels import graft_routes
from mrsrp_evo.runs._meter import active_meter
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._repair import generator_for
from mrsrp_evo.search._searcher import Searcher


class Toolkit:
    """Each method maps tours to new tours, and leaves behind nothing that affects a later call.

    Its work is charged to the active meter. Each thread has searchers of its own, since kernels hold no lock.
    """

    def __init__(self, instance: Instance, objectives: Sequence[str] = ("weighted_completion",)) -> None:
        self.instance = instance
        self._of_thread = threading.local()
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
            searcher = self._inserter()
            searcher.load(child)
            searcher.shake(rng)
            child[:] = searcher.current
            active_meter().charge(searcher.take_steps())
        return children

    def local_search(self, tours: Ints, rng: np.random.Generator) -> Ints:
        """A short descent. With several objectives, each tour gets its own random weights."""
        children, meter = tours.copy(), active_meter()
        for child, values in zip(children, self.instance.evaluate(tours).objectives, strict=True):
            if meter.finished:
                break
            weights: Floats = np.zeros(4)
            weights[self._columns] = rng.dirichlet(np.ones(len(self._columns)))
            searcher = self._improver()
            searcher.aim(weights / np.where(values > 0, values, 1), deadline=0.9 * values[3])
            searcher.calibrate(child, strictness=tuning.DESCENT_PRICE)
            searcher.anneal(rng, self._affordable(tuning.OPERATOR_SEARCH_STEPS), 0, 0)
            child[:] = self._best_of(searcher)
        return children

    def repair(self, tours: Ints) -> Ints:
        """The same tour always gets the same repair while the budget lasts, so this can be part of decoding."""
        children, meter = tours.copy(), active_meter()
        for row in np.flatnonzero(self.instance.evaluate(tours).violation):
            if meter.finished:
                break
            searcher = self._inserter()
            searcher.load(tours[row])
            searcher.repair(generator_for(tours[row]), self._affordable(tuning.OPERATOR_REPAIR_STEPS))
            children[row] = self._best_of(searcher)
        return children

    def _affordable(self, steps_per_point: int) -> int:
        return int(min(steps_per_point * self.instance.n_points, active_meter().steps_left))

    def _best_of(self, searcher: Searcher) -> Ints:
        meter, tour = active_meter(), searcher.best
        meter.charge(searcher.take_steps())
        meter.offer(self.instance, tour)
        return tour

    def _complete(self, partial_tour: Ints, rng: np.random.Generator) -> Ints:
        searcher = self._inserter()
        searcher.complete(partial_tour, rng)
        active_meter().charge(searcher.take_steps())
        return searcher.current

    @cached_property
    def _kinds(self) -> Ints:
        return vehicle_kinds(self.instance.arrays)

    def _improver(self) -> Searcher:
        if not hasattr(self._of_thread, "improver"):
            self._of_thread.improver = Searcher(self.instance)
        return self._of_thread.improver

    def _inserter(self) -> Searcher:
        if not hasattr(self._of_thread, "inserter"):
            searcher = Searcher(self.instance)
            by_severity = np.argsort(-self.instance.arrays.severity, kind="stable")
            searcher.calibrate(dispatch(self.instance.arrays, by_severity[None])[0])
            self._of_thread.inserter = searcher
        self._of_thread.inserter.reset_prices(tuning.INSERTION_PRICE)
        return self._of_thread.inserter

    def __getstate__(self) -> dict[str, Any]:
        return {"instance": self.instance, "_columns": self._columns}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _of_thread=threading.local())
