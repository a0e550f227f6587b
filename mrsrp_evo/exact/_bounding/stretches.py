"""Proving a front, one *stretch* after another: the open boxes whose corners have a low weighted sum.

The search for that sum lists the plans below the highest of those corners, and not only the best. So it finds the
points that no weighted sum has as its optimum, and its bound is a line of the front's proof at any moment.
"""

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.exact._bounding.global_bounds import Bounds
from mrsrp_evo.exact._bounding.tighten import MAX_POINTS, proving, search
from mrsrp_evo.exact._goal import ADDITIVE, ALONE, goal_of, whole_figures, worst_figures
from mrsrp_evo.exact._master.routes import Routes
from mrsrp_evo.exact._pricing.subsets import possible_teams
from mrsrp_evo.exact._quick import instant_bound
from mrsrp_evo.exact._reporting import OutOfTime
from mrsrp_evo.fronts._proof import FrontProof, area, weighed
from mrsrp_evo.model import Plan
from mrsrp_evo.runs._run import ActiveRun

# A stretch is for one corner. It takes in the others whose weighted sums are within this share of the known front's
# least, as far as that is cheap. Where a pool holds all sets anyway, more is.
REACH, REACH_WITH_ALL_SETS = 0.004, 0.015
# The first share of the run's time that a stretch may take, and how that grows for each try that a box has had.
FIRST_SHARE, PATIENCE = 0.04, 3
# Beyond so many points the first share grows with their square, so that a stretch still gets to a useful bound.
MANY_POINTS, LARGEST_SHARE = 40, 0.2


class Stretches:
    """It works until the run is finished, or its clock has reached `seconds`."""

    def __init__(self, run: ActiveRun, seconds: float) -> None:
        self.run, self._seconds, instance = run, seconds, run.instance
        self.figures = np.array([ADDITIVE.index(name) for name in run.objectives.names])
        worst = 1.01 * worst_figures(instance)[self.figures] + 1e-6
        whole = whole_figures(instance)[self.figures]
        self.proof = FrontProof(np.where(whole, np.ceil(worst) + 1, worst), whole)
        for weights, figure in zip(np.eye(2), self.figures, strict=True):
            self.proof.add(weights, instant_bound(instance, goal_of(run.objectives, instance, ALONE[figure])))
        # The lines that searches failed to reach.
        self._missed = np.zeros((0, 3))

    @property
    def values(self) -> Floats:
        values = self.run.archive.values
        return values[np.argsort(values[:, 0])]

    @property
    def complete(self) -> bool:
        return not self.proof.is_open(self.proof.corners(self.values)).any()

    def prove(self) -> None:
        run, small = self.run, possible_teams(self.run.instance._arrays) is not None
        share = np.clip(FIRST_SHARE * (run.instance.n_points / MANY_POINTS) ** 2, FIRST_SHARE, LARGEST_SHARE)
        while self.report() and run.instance.n_points <= MAX_POINTS:
            if run.finished or run.clock.seconds >= self._seconds:
                return
            weights, level, tries = self._next()
            allowed = np.inf if small or not len(self.values) else share * self._seconds * PATIENCE**tries
            deadline = min(run.clock.seconds + allowed, self._seconds)
            bounds = _StretchBounds(self, weights, level, REACH_WITH_ALL_SETS if small else REACH, deadline)
            try:
                with proving():
                    bounds.report(instant_bound(run.instance, bounds.goal))
                    search(bounds)
            finally:
                self.proof.add(weights, bounds.lower)
            if bounds.lower < bounds.target:
                self._missed = np.vstack([self._missed, [*weights, bounds.target]])

    def report(self, *, quietly: bool = False) -> bool:
        """Bring the run's details up to date, tell its callback, and say whether anything is left to prove."""
        values, run = self.values, self.run
        is_open = self.proof.is_open(self.proof.corners(values))
        statuses = ("optimal", "feasible") if len(values) else ("infeasible", "nothing found")
        run.details |= {"status": statuses[int(is_open.any())], **(self.proof.summary(values) if len(values) else {})}
        run.work_done = 1 - is_open.mean()
        if not quietly:
            run.check_best(now=True)
        return bool(is_open.any())

    def _next(self) -> tuple[Floats, float, int]:
        """The weights that suit the next corner, its sum under them, and the tries that it has had.

        Of the least tried, the ends come first, and then the box that may hold the most hypervolume.
        """
        values, corners = self.values, self.proof.corners(self.values)
        if not len(values):
            return np.array([1.0, 0.0]), np.inf, 0
        regions = self.proof.regions(values)
        boxes, sizes = np.array(list(regions)), np.array([area(polygon) for polygon in regions.values()])
        tries = (weighed(corners[boxes], self._missed[:, :2]) <= self._missed[:, 2]).sum(axis=1)
        worth = (sizes / (sizes.sum() or 1.0) + 1 / len(boxes)) * (tries == tries.min())
        if worth[0] and boxes[0] == 0:
            return np.array([1.0, 0.0]), np.inf, tries.min()
        if worth[-1] and boxes[-1] == len(values):
            return np.array([0.0, 1.0]), np.inf, tries.min()
        corner, weights = corners[boxes[np.argmax(worth)]], _normals(values)
        sums, least = weighed(corner[None], weights)[0], weighed(values, weights).min(axis=0)
        chosen = np.argmin(sums / least)
        return weights[chosen], sums[chosen], tries.min()


def _normals(values: Floats) -> Floats:
    """The weights under which two neighbours on the convex hull of the sorted values tie."""
    hull: list[Floats] = []
    for point in values:
        while len(hull) > 1 and (hull[-1] - hull[-2]) @ ((point - hull[-1])[::-1] * [1, -1]) <= 0:
            hull.pop()
        hull.append(point)
    normals = np.abs(np.diff(hull, axis=0))[:, ::-1]
    return np.asarray(normals / normals.sum(axis=1, keepdims=True))


class _StretchBounds(Bounds):
    """For the open boxes whose corners are not above `level`, and more within `reach`.

    With one weight of 0, it is after that end alone.
    """

    def __init__(self, stretches: Stretches, weights: Floats, level: float, reach: float, deadline: float) -> None:
        super().__init__(stretches.run, weights @ ALONE[stretches.figures])
        self._stretches, self._weights, self._level, self._deadline = stretches, weights, level, deadline
        least = (stretches.values @ weights).min(initial=np.inf)
        self._lower, self._target, self._seen = 0.0, max(level, least * (1 + reach)), np.zeros(0)

    @property
    def plan(self) -> Plan:
        values, tours = self.run.archive.contents
        return Plan.from_tour(self.run.instance, tours[np.argmin(values @ self._weights)]) if tours else super().plan

    @property
    def target(self) -> float:
        if self._seen is not self.run.archive.values:
            self._seen, sums = self.run.archive.values, weighed(self._open_corners(), self._weights[None])
            # It must never rise, since the search has dropped routes by it.
            self._target = float(sums[sums <= self._target].max(initial=0.0))
        return self._target

    @property
    def lower(self) -> float:
        return self._lower

    def corners(self) -> tuple[Ints, Floats]:
        weighted = self._weights > 0
        return self._stretches.figures[weighted], self._open_corners()[:, weighted]

    def report(self, bound: float) -> None:
        self._lower = max(self._lower, min(bound, 2 * self.infeasible + 2))
        self.check_time()

    def take_plans(self, plans: list[Routes], groups: list[list[int]]) -> None:
        before = self.run.archive.values
        super().take_plans(plans, groups)
        # Another thread may take the result at any moment, and the details must be those of its front.
        if not np.array_equal(before, self.run.archive.values):
            self._stretches.report(quietly=True)

    def content_with_less(self) -> None:
        self._target, self._seen = min(self._target, self._level), np.zeros(0)

    def check_time(self) -> None:
        super().check_time()
        if self.run.clock.seconds > self._deadline:
            raise OutOfTime

    def _open_corners(self) -> Floats:
        proof = self._stretches.proof
        corners = proof.corners(self._stretches.values)
        if not self._weights.all():
            return corners[:1] if self._weights[0] else corners[-1:]
        return corners[proof.is_open(corners)]
