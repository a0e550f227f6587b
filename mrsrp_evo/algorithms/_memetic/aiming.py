"""Where the search for a front looks next: weights on the objectives, and a plan to start from."""

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.runs._run import Run
from mrsrp_evo.search import _tuning as tuning


class Aiming:
    """Weights are on the scale of the run's front as it stands, until `aim` converts them."""

    def __init__(self, run: Run) -> None:
        self._run, self._count = run, len(run.objectives)
        self.runs_afforded = 1.0  # the whole budget, in shortest annealing runs

    def by_budget(self, lean_and_ample: tuple[float, float]) -> float:
        return float(np.interp(self.runs_afforded, tuning.LEAN_AND_AMPLE, lean_and_ample))

    def extreme(self, k: int) -> Floats:
        return np.where(np.arange(self._count) == k, 1, tuning.TIE_BREAK)

    def gap(self) -> tuple[Floats, Ints | None]:
        """Weights that point into a gap of the front, the larger the likelier, and a tour beside it."""
        values, tours = self._run.archive.contents
        rng, count = self._run.rng, self._count
        if len(tours) < 3 or rng.random() < self.by_budget(tuning.BLIND_SUMS):
            return rng.dirichlet(np.full(count, 0.5)) + tuning.TIE_BREAK, None
        scaled = np.minimum((values - values.min(axis=0)) / self._spans(), tuning.FARTHEST_SCALED)
        if count > 2:
            start = int(rng.integers(len(tours)))
            return 1 / (scaled[start] + 0.05), tours[start]
        order = np.argsort(scaled[:, 0], kind="stable")
        sides = np.abs(np.diff(scaled[order], axis=0))
        lengths = np.hypot(*sides.T) + 1e-12
        gap = int(rng.choice(len(sides), p=lengths / lengths.sum()))
        # Between close points the slope is mostly noise, so it is taken over a wider stretch.
        margin = len(tours) // tuning.SLOPE_ONE_IN
        slope = np.abs(scaled[order[min(gap + 1 + margin, len(order) - 1)]] - scaled[order[max(gap - margin, 0)]])
        noise = np.exp(rng.normal(0, self.by_budget(tuning.WEIGHT_SPREAD), 2))
        weights = slope[::-1] / (slope.sum() or 1) * noise + tuning.TIE_BREAK
        return weights, tours[order[gap + int(rng.integers(2))]]

    def _spans(self) -> Floats:
        """The front's extent; a small share of the values themselves while it has none."""
        assert self._run.best is not None
        values = self._run.archive.values if self._run.archive.tours else self._run.best.values[None]
        least = values.min(axis=0)
        # Plans that take a closed road, written as a huge time, would flatten the rest of the front to a point.
        usual = np.abs(least) + np.quantile(values - least, tuning.USUAL_PLANS, axis=0, method="lower")
        outlying = (values - least > tuning.OUTLYING * usual) & (usual > 0)
        values = np.where(outlying, least, values)
        floor = (1e-6 if len(values) > 1 and not outlying.any() else 0.05) * np.abs(values).max(axis=0)
        return np.maximum(np.ptp(values, axis=0), np.where(floor > 0, floor, 1))

    def aim(self, weights: Floats, start: Ints | None) -> tuple[Ints, Floats, Floats]:
        """A start, its values, and the weights on the objectives as they are, unscaled."""
        run, weights = self._run, weights / self._spans()
        assert run.best is not None
        if start is None:
            values, tours = run.archive.contents
            start = tours[int(np.argmin(values @ weights))] if tours else run.best.tour
        return start, run.objectives.score(run.instance, start[None]).values[0], weights
