"""Where the search for a front looks next: weights on the objectives, and a plan to start from."""

from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.heuristics._constructive import scheduling_draft
from mrsrp_evo.runs._run import ActiveRun
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._searcher import Searcher


class Direction(NamedTuple):
    weights: Floats  # on the objectives as they are, unscaled
    start: Ints
    values: Floats  # the start's


class Directions:
    def __init__(self, run: ActiveRun) -> None:
        self._run, self._count = run, len(run.objectives)
        self._widest = np.array([self._reach(k) for k in range(self._count)])

    def _reach(self, k: int) -> float:
        """How far a user's objective may move, of which its value says little if that holds a large constant."""
        instance, objectives = self._run.instance, self._run.objectives
        if objectives.every[k].built_in or objectives.every[k].term is None:
            return np.inf
        searcher = Searcher(instance, objectives.towards(k))
        searcher.calibrate(scheduling_draft(instance))
        return tuning.OUTLYING * instance.n_points * searcher.scale * searcher.heat

    def extreme(self, k: int) -> Direction:
        return self._unscaled(np.where(np.arange(self._count) == k, 1, tuning.TIE_BREAK))

    def gap(self) -> Direction:
        """Into a gap of the front, the larger the likelier, from a tour beside it."""
        values, tours = self._run.archive.contents
        rng, count = self._run.rng, self._count
        if len(tours) < 3:
            return self._unscaled(rng.dirichlet(np.full(count, 0.5)) + tuning.TIE_BREAK)
        scaled = np.minimum((values - values.min(axis=0)) / self._spans(), 1)
        if count > 2:
            start = int(rng.integers(len(tours)))
            return self._unscaled(1 / (scaled[start] + 0.05), tours[start])
        order = np.argsort(scaled[:, 0], kind="stable")
        sides = np.abs(np.diff(scaled[order], axis=0))
        lengths = np.hypot(*sides.T) + 1e-12
        gap = int(rng.choice(len(sides), p=lengths / lengths.sum()))
        # Between close points the slope is mostly noise, so it is taken over a wider stretch.
        margin = len(tours) // tuning.SLOPE_ONE_IN
        slope = np.abs(scaled[order[min(gap + 1 + margin, len(order) - 1)]] - scaled[order[max(gap - margin, 0)]])
        weights = slope[::-1] / (slope.sum() or 1) + tuning.TIE_BREAK
        return self._unscaled(weights, tours[order[gap + int(rng.integers(2))]])

    def _spans(self) -> Floats:
        """The front's extent; a small share of the values themselves while it has none."""
        assert self._run.best is not None
        values = self._run.archive.values if self._run.archive.tours else self._run.best.values[None]
        least = values.min(axis=0)
        # Plans that take a closed road, written as a huge time, would flatten the rest of the front to a point.
        usual = np.abs(least) + np.quantile(values - least, tuning.USUAL_PLANS, axis=0, method="lower")
        outlying = (values - least > tuning.OUTLYING * usual) & (usual > 0)
        values = np.where(outlying, least, values)
        guess = np.minimum(0.05 * np.abs(values).max(axis=0), self._widest)
        floor = guess * (2e-5 if len(values) > 1 and not outlying.any() else 1)
        return np.maximum(
            np.ptp(values, axis=0), np.where(floor > 0, floor, np.where(self._widest < np.inf, self._widest, 1))
        )

    def _unscaled(self, weights: Floats, start: Ints | None = None) -> Direction:
        """For weights on the scale of the front as it stands. By default it starts from the best plan under them."""
        run, weights = self._run, weights / self._spans()
        assert run.best is not None
        if start is None:
            values, tours = run.archive.contents
            start = tours[int(np.argmin(values @ weights))] if tours else run.best.tour
        return Direction(weights, start, run.objectives.score(run.instance, start[None]).values[0])
