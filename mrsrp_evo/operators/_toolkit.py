"""Operators that price routes, and so need the local search."""

import threading
from typing import Any

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.encodings._dispatch import dispatch
from mrsrp_evo.model import Instance
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.model._tours import vehicles_along
from mrsrp_evo.operators._route_kernels import graft_routes
from mrsrp_evo.runs._meter import active_meter
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._repair import generator_for
from mrsrp_evo.search._searcher import Searcher


class Toolkit:
    """Each method maps tours to new tours, and leaves behind nothing that affects a later call.

    Its work is charged to the active meter. Each thread has a searcher of its own, since kernels hold no lock.
    """

    def __init__(self, instance: Instance, objectives: Objectives | None = None) -> None:
        self.instance = instance
        self._objectives = objectives or Objectives("weighted_completion")
        self._of_thread = threading.local()

    def route_exchange(self, firsts: Ints, seconds: Ints, rng: np.random.Generator) -> Ints:
        pairs, kinds = zip(firsts, seconds, strict=True), self._objectives.vehicle_kinds(self.instance)
        return np.array([self.complete(a, graft_routes(a, b, kinds, rng), rng) for a, b in pairs])

    def best_cost_route(self, firsts: Ints, seconds: Ints, rng: np.random.Generator) -> Ints:
        n, children = self.instance.n_points, firsts.copy()
        for child, second, vehicles in zip(children, seconds, vehicles_along(seconds, n), strict=True):
            donor = vehicles[second == rng.integers(n)]
            staying = np.empty(len(second), bool)
            staying[second] = (vehicles != donor) | (second >= n)
            child[:] = self.complete(child, child[staying[child]], rng)
        return children

    def ruin_and_recreate(self, tours: Ints, rng: np.random.Generator) -> Ints:
        children = tours.copy()
        for child in children:
            if not active_meter().seconds_left:
                break
            searcher = self._searcher(child, tuning.INSERTION_PENALTY, rng)
            searcher.load(child)
            searcher.shake(rng)
            child[:] = searcher.current
            active_meter().charge(searcher.take_steps())
        return children

    def local_search(self, tours: Ints, rng: np.random.Generator) -> Ints:
        """A short descent."""
        children, meter = tours.copy(), active_meter()
        for child in children:
            if meter.finished:
                break
            searcher = self._searcher(child, tuning.STRICT_PENALTY, rng)
            searcher.load(child)
            usual = searcher.candidates
            searcher.update_candidates()
            searcher.anneal(rng, self._affordable(tuning.OPERATOR_SEARCH_STEPS), 0, 0, stop=lambda: meter.finished)
            searcher.candidates = usual
            child[:] = self._best_of(searcher)
        return children

    def repair(self, tours: Ints) -> Ints:
        """The same tour always gets the same repair while the budget lasts, so this can be part of decoding."""
        children, meter, objectives = tours.copy(), active_meter(), self._objectives
        verdict = objectives.score(self.instance, tours) if objectives.ceilings else self.instance.evaluate(tours)
        for row in np.flatnonzero(verdict.violation):
            if meter.finished:
                break
            rng = generator_for(tours[row])
            searcher = self._searcher(tours[row], tuning.STRICT_PENALTY, rng)
            searcher.load(tours[row])
            searcher.repair(rng, self._affordable(tuning.OPERATOR_REPAIR_STEPS), lambda: meter.finished)
            children[row] = self._best_of(searcher)
        return children

    def _affordable(self, steps_per_point: int) -> int:
        return int(min(steps_per_point * self.instance.n_points, active_meter().steps_left))

    def _best_of(self, searcher: Searcher) -> Ints:
        meter, tour = active_meter(), searcher.best
        meter.charge(searcher.take_steps())
        meter.offer(self.instance, tour)
        return tour

    def complete(self, parent: Ints, partial_tour: Ints, rng: np.random.Generator) -> Ints:
        if not (meter := active_meter()).seconds_left:
            return parent
        searcher = self._searcher(parent, tuning.INSERTION_PENALTY, rng)
        searcher.complete(partial_tour, rng, lambda: meter.finished)
        meter.charge(searcher.take_steps())
        return searcher.current

    def _searcher(self, parent: Ints, strictness: float, rng: np.random.Generator) -> Searcher:
        """This thread's searcher, aimed at the objectives that it can follow; at several, with random weights."""
        searcher = getattr(self._of_thread, "searcher", None)
        if searcher is None or searcher.scalarisation.objectives.every != self._objectives.pinned().every:
            self._of_thread.searcher, self._of_thread.weights = self._calibrated()
        searcher, weights = self._of_thread.searcher, self._of_thread.weights
        if np.count_nonzero(weights) > 1:
            weights = weights * len(weights) * rng.dirichlet(np.ones(len(weights)))
        if searcher.scalarisation.by_deadline:
            searcher.weigh(weights, self._objectives.score(self.instance, parent[None]).values[0], rng)
        elif len(weights) > 1:
            searcher.weigh(weights, None, rng)
        searcher.reset_penalties(strictness)
        return searcher

    def _calibrated(self) -> tuple[Searcher, Floats]:
        """A searcher, and the weights under which a slightly worse choice costs the same in each objective."""
        searcher, weights = Searcher(self.instance, self._objectives), np.zeros(len(self._objectives))
        by_severity = np.argsort(-self.instance._arrays.severity, kind="stable")
        tour = dispatch(self.instance._arrays, by_severity[None])[0]
        for k in searcher.scalarisation.searchable:
            searcher.weigh(np.eye(len(weights))[k])
            searcher.calibrate(tour)
            weights[k] = 1 / (searcher.scale * searcher.heat)
        searcher.weigh(weights)
        searcher.calibrate(tour)
        searcher.take_steps()  # a thread or a resumed run that makes a searcher anew must not pay for it again
        return searcher, weights

    def __getstate__(self) -> dict[str, Any]:
        return {"instance": self.instance, "_objectives": self._objectives}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _of_thread=threading.local())
