"""The upper and lower bound of a proof, and when it ends."""

import itertools
import math

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.exact._goal import goal_of, whole_figures, worst_figures
from mrsrp_evo.exact._master.master import Master
from mrsrp_evo.exact._master.routes import Routes
from mrsrp_evo.exact._quick import SAFETY
from mrsrp_evo.exact._reporting import OutOfTime, lists_plans
from mrsrp_evo.model import Plan
from mrsrp_evo.model._tours import tour_of
from mrsrp_evo.runs._run import ActiveRun

PROVEN_GAP = 1e-7


class Bounds:
    """What a search is after: plans that cost less than `target`. It gives them to the run, and reports its bound."""

    # Whether pools are settled by listing their plans where that is quick, and not by branching alone.
    lists = True

    def __init__(self, run: ActiveRun, mix: Floats | None = None) -> None:
        self.run, self.goal = run, goal_of(run.objectives, run.instance, mix)
        # No plan on open roads costs this much, so a branch whose bound does holds no feasible plan.
        self.infeasible = float(1.01 * self.goal.mix @ worst_figures(run.instance) + 1e-9)

    @property
    def plan(self) -> Plan:
        """The best one, feasible or not."""
        assert self.run.best is not None
        return Plan.from_tour(self.run.instance, self.run.best.tour)

    @property
    def target(self) -> float:
        """A bound that settles a branch."""
        raise NotImplementedError

    @property
    def lower(self) -> float:
        raise NotImplementedError

    def corners(self) -> tuple[Ints, Floats]:
        """Some figures, and rows of values for them: a plan is of interest only if it is below one of the rows."""
        raise NotImplementedError

    def report(self, bound: float) -> None:
        """No plan of interest costs less than this."""
        raise NotImplementedError

    def content_with_less(self) -> None:
        """The target has turned out hard to reach. If a lower one is of use, it may fall."""

    def tolerance(self, bound: float) -> float:
        """Column generation need not be more exact than a small share of a branch's gap."""
        return float(np.clip(0.02 * (1 - bound / self.target), PROVEN_GAP / 10, 5e-4))

    def check_time(self) -> None:
        if self.run.finished or self.lower >= self.target:
            raise OutOfTime

    def take_plan(self, master: Master, groups: list[list[int]]) -> None:
        """If the routes that make up most of the master's solution are one."""
        used, shares = master.solution()
        self.take_plans([used.take(shares > 0.5)], groups)

    def take_plans(self, plans: list[Routes], groups: list[list[int]]) -> None:
        """Those that have every point on one route."""
        instance = self.run.instance
        tours, points = [], instance.n_points
        for used in plans:
            routes: list[list[int]] = [[] for _ in range(instance._n_routes)]
            free = [list(group) for group in groups]
            for row, g in enumerate(used.group):
                if g == len(groups):
                    routes[-1] += used.points(row)
                elif free[g]:
                    routes[free[g].pop()] = used.points(row)
            if sorted(itertools.chain(*routes)) == list(range(points)):
                tours.append(tour_of(routes, points))
        if tours:
            self.run.record(np.array(tours), evaluations=0)


class GlobalBounds(Bounds):
    """It keeps the run's `lower_bound` and best plan. The proof ends once they are within `gap` of each other."""

    def __init__(self, run: ActiveRun, gap: float) -> None:
        super().__init__(run)
        self._gap, self._figure, self.lists = max(gap, PROVEN_GAP), np.flatnonzero(self.goal.mix), lists_plans(run)
        self._whole_costs = whole_figures(run.instance)[self._figure].all()

    @property
    def upper(self) -> float:
        """The cost of the best feasible plan, or `infeasible`."""
        best = self.run.best
        return self.infeasible if best is None or best.violation else float(best.values[0])

    @property
    def target(self) -> float:
        if (best := self.upper) == self.infeasible:
            return best
        return min(best * (1 - self._gap), best - 1 + 1e-4 if self._whole_costs else best)

    @property
    def lower(self) -> float:
        return self.run.lower_bound or 0.0

    def corners(self) -> tuple[Ints, Floats]:
        return self._figure, np.array([[self.target]])

    def report(self, bound: float) -> None:
        upper = self.upper
        bound = min(bound, upper if self._whole_costs or upper == self.infeasible else upper * (1 - SAFETY))
        bound = math.ceil(bound) if self._whole_costs and math.isfinite(bound) else bound
        self.run.lower_bound = np.inf if bound >= self.infeasible else max(self.lower, float(bound))
        self.check_time()
