"""The two pieces of work that the memetic solver hands to a worker: a newcomer, or a child."""

import os
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.model._tours import predecessors
from mrsrp_evo.operators._gene_kernels import order
from mrsrp_evo.operators._route_kernels import graft_routes, vehicle_kinds
from mrsrp_evo.operators._search import Searcher
from mrsrp_evo.operators._search._state import Indices

P = lambda k, d: float(os.environ.get(k, d))
# Temperatures, in units of the searcher's scale.
HOT, WARM, COLD = 2.0, 0.4, 0.02
STEPS_PER_STAGE = 3_000_000


class Outcome(NamedTuple):
    tour: Ints
    score: tuple[float, float]  # violation, cost
    steps: int
    prices: Floats


class Worker:
    """Owns one searcher. A task's outcome depends on its arguments alone, so any worker can take it."""

    def __init__(self, searcher: Searcher, stop: Callable[[], bool]) -> None:
        self.searcher = searcher
        self._stop = stop
        self._kinds = vehicle_kinds(searcher.instance)

    def newcomer(
        self,
        start: Ints,
        steps: int,
        hot: float,
        prices: Floats,
        rng: np.random.Generator,
        hurry: Callable[[], float] | None = None,
        report: Callable[[Ints, int], None] | None = None,
    ) -> Outcome:
        """Anneal the whole plan.

        `hurry` gives the share of this task's time that is gone, so that a slow machine still cools in time.
        `report` gets the best tour and the steps so far, after every stage.
        """
        searcher, first = self.searcher, self._begin(prices)
        searcher.load(start)
        stage = 1 / max(min(20, 1 + steps // 20_000), steps // STEPS_PER_STAGE)
        done, cold = 0.0, P("COLD", COLD)
        while done < 1 - 1e-9 and not self._stop():
            searcher.update_candidates()
            until = min(1.0, done + stage)
            temperatures = (hot * (cold / hot) ** share for share in (done, until))
            searcher.anneal(rng, max(1, int(steps * (until - done))), *temperatures, stop=self._stop)
            done = max(until, min(hurry(), 1 - stage / 2)) if hurry else until
            if report is not None:
                report(searcher.best, searcher.steps - first)
        return self._finish(first, rng, None, min(steps // 50, 100 * len(start)))

    def child(
        self, first: Ints, second: Ints, most_steps: int, prices: Floats, rng: np.random.Generator
    ) -> Outcome:
        """Cross two plans, and anneal around the places where the child differs from the first."""
        searcher, began = self.searcher, self._begin(prices)
        centres = searcher.instance.arrays.centre
        searcher.reset_prices(30)
        if len(centres) > 2:
            searcher.complete(graft_routes(first, second, self._kinds, rng), rng)
        else:  # too few routes to exchange, so a stretch is exchanged
            searcher.load(order(second[None], first[None], rng)[0])
        searcher.state.price[:] = prices
        searcher.update_candidates()
        before = predecessors(np.array([searcher.current, first]), centres)
        changed = np.flatnonzero(before[0] != before[1])
        focus = searcher.surroundings(np.r_[changed, rng.integers(before.shape[1])], int(P("AROUND", 6)))
        steps = min(most_steps, int(P("CSTEPS", 1500)) * len(focus))
        warmth = P("WARM", WARM) * 2 ** rng.uniform(-1.5, 1.5)
        searcher.anneal(rng, steps, warmth, COLD, focus, self._stop)
        return self._finish(began, rng, focus, steps // 30)

    def _begin(self, prices: Floats) -> int:
        self.searcher.state.price[:] = prices
        return self.searcher.steps

    def _finish(self, first: int, rng: np.random.Generator, focus: Indices | None, steps: int) -> Outcome:
        """Descend from where the annealing ended, with limits enforced, and then from the best plan met."""
        searcher = self.searcher
        prices = searcher.state.price.copy()
        searcher.state.price[:] = 10 * prices
        searcher.anneal(rng, steps, 0, 0, focus, self._stop)
        searcher.load(searcher.best)
        searcher.anneal(rng, steps, 0, 0, focus, self._stop)
        return Outcome(searcher.best, searcher.best_score, searcher.steps - first, prices)
