"""The work that the memetic solver hands to a worker: a newcomer, a child, or a re-divided team."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.model._fleet import vehicle_kinds
from mrsrp_evo.model._tours import predecessors
from mrsrp_evo.operators._gene_kernels import order
from mrsrp_evo.operators._route_kernels import graft_routes
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._searcher import Searcher
from mrsrp_evo.search._state import Indices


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
        self._kinds = vehicle_kinds(searcher.instance.arrays)

    def newcomer(
        self,
        start: Ints,
        steps: int,
        hot: float,
        prices: Floats,
        rng: np.random.Generator,
        timer: Callable[[], float] | None = None,
        report: Callable[[Ints, int], None] | None = None,
    ) -> Outcome:
        """Anneal the whole plan.

        With `timer`, the share gone of this task's time, the cooling follows the clock and `steps` is a guess.
        `report` gets the best tour and the steps so far, after every stage.
        """
        searcher, first = self.searcher, self._begin(prices)
        searcher.load(start)
        stage = 1 / max(min(tuning.STAGES, 1 + steps // tuning.SHORTEST_STAGE), steps // tuning.LONGEST_STAGE)
        done, hot, cold = 0.0, hot * searcher.heat, self._cold
        while done < 1 - 1e-9 and not self._stop():
            searcher.update_candidates()
            until = min(1.0, done + stage)
            begins, ends = (hot * (cold / hot) ** share for share in (done, until))
            searcher.anneal(rng, max(1, int(steps * (until - done))), begins, ends, stop=self._stop)
            done = until
            if timer is not None and done < 1:
                gone = max(timer(), 1e-6)
                steps, done = int((searcher.steps - first) / gone), max(done - stage / 2, min(gone, 1 - stage / 2))
            if report is not None:
                report(searcher.best, searcher.steps - first)
        descent = min(steps // tuning.NEWCOMER_DESCENT, tuning.DESCENT_STEPS_PER_GENE * len(start))
        return self._finish(first, rng, None, descent)

    def child(self, first: Ints, second: Ints, most_steps: int, prices: Floats, rng: np.random.Generator) -> Outcome:
        """Cross two plans, and anneal around the places where the child differs from the first."""
        searcher, began = self.searcher, self._begin(prices)
        centres = searcher.instance.arrays.centre
        searcher.reset_prices(tuning.CHILD_PRICE)
        if len(centres) > 2:
            searcher.complete(graft_routes(first, second, self._kinds, rng), rng)
        else:  # too few routes to exchange, so a stretch is exchanged
            searcher.load(order(second[None], first[None], rng)[0])
        searcher.state.price[:] = prices
        searcher.update_candidates()
        before = predecessors(np.array([searcher.current, first]), centres)
        changed: Ints | Indices = np.flatnonzero(before[0] != before[1])
        if len(changed) < tuning.FEWEST_CHANGES:  # the parents agree here, so some region is reheated
            changed = np.r_[changed, rng.integers(before.shape[1])]
            changed = searcher.surroundings(changed, int(rng.integers(*tuning.REHEATED_REACH)))
        return self._reheat(began, changed, most_steps, rng)

    def re_divide(self, parent: Ints, most_steps: int, prices: Floats, rng: np.random.Generator) -> Outcome:
        """Cut one vehicle's team for a while, so that the others at its centre can take up those members."""
        searcher, began = self.searcher, self._begin(prices)
        s, arrays = searcher.state, searcher.instance.arrays
        teams = arrays.processing.shape[1]
        searcher.load(parent)
        searcher.update_candidates()
        donor = s.node["route"][rng.integers(len(arrays.demand))]
        cut = np.arange(teams) if rng.random() < 0.5 else rng.integers(teams, size=1)
        for t in cut:
            smaller = np.unique(arrays.demand[arrays.demand[:, t] < s.load[donor, t], t])
            s.capacity[donor, t] = rng.choice(smaller[-2:]) if len(smaller) else 0
        at_centre = np.flatnonzero(arrays.centre[s.node["route"][: len(arrays.demand)]] == arrays.centre[donor])
        focus = searcher.surroundings(at_centre, tuning.CUT_REACH)
        s.price[cut] *= tuning.ENFORCING
        searcher.load(parent)
        warm = tuning.WARM * searcher.heat
        searcher.anneal(
            rng, min(most_steps // 3, tuning.CUT_STEPS_PER_FOCUS * len(focus)), warm, warm, focus, self._stop
        )
        s.capacity[:], s.price[:] = arrays.capacity, prices
        searcher.load(searcher.current)
        return self._reheat(began, at_centre, most_steps // 2, rng)

    @property
    def _cold(self) -> float:
        return float(np.interp(self.searcher.spatial, [0, 1], tuning.COLD))

    def _reheat(self, began: int, nodes: Ints | Indices, most_steps: int, rng: np.random.Generator) -> Outcome:
        focus = self.searcher.surroundings(nodes, tuning.FOCUS_REACH)
        steps = min(most_steps, tuning.STEPS_PER_FOCUS * len(focus))
        warmth = tuning.WARM * self.searcher.heat * 2 ** rng.uniform(*tuning.WARMTH_POWERS)
        self.searcher.anneal(rng, steps, warmth, self._cold, focus, self._stop)
        return self._finish(began, rng, focus, steps // tuning.CHILD_DESCENT)

    def _begin(self, prices: Floats) -> int:
        self.searcher.state.price[:] = prices
        return self.searcher.steps

    def _finish(self, first: int, rng: np.random.Generator, focus: Indices | None, steps: int) -> Outcome:
        """Descend from where the annealing ended, with limits enforced, and then from the best plan met."""
        searcher = self.searcher
        prices = searcher.state.price.copy()
        searcher.state.price[:] = tuning.ENFORCING * prices
        searcher.anneal(rng, steps, 0, 0, focus, self._stop)
        searcher.load(searcher.best)
        searcher.anneal(rng, steps, 0, 0, focus, self._stop)
        return Outcome(searcher.best, searcher.best_score, searcher.steps - first, prices)
