"""The upper and lower bound of a proof, and when it ends."""

import itertools
import math

import numpy as np

from mrsrp_evo.exact._master.master import Master
from mrsrp_evo.exact._quick import SAFETY
from mrsrp_evo.exact._reporting import OutOfTime
from mrsrp_evo.model import Instance, Plan
from mrsrp_evo.model._fleet import latest_completion
from mrsrp_evo.model._tours import tour_of
from mrsrp_evo.runs._run import ActiveRun

PROVEN_GAP = 1e-7


class GlobalBounds:
    """It keeps the run's `lower_bound` and best plan. The proof ends once they are within `gap` of each other."""

    def __init__(self, run: ActiveRun, gap: float) -> None:
        self.run, self._gap, instance = run, max(gap, PROVEN_GAP), run.instance
        # No plan on open roads costs this much, so a branch whose bound does holds no feasible plan.
        self.infeasible = 1.01 * instance.arrays.severity.sum() * latest_completion(instance.arrays) + 1e-9
        self._whole_costs = self.infeasible < 2**50 and _is_in_whole_numbers(instance)

    @property
    def plan(self) -> Plan:
        """The best one, feasible or not."""
        assert self.run.best is not None
        return Plan.from_tour(self.run.instance, self.run.best.tour)

    @property
    def upper(self) -> float:
        """The cost of the best feasible plan, or `infeasible`."""
        best = self.run.best
        return self.infeasible if best is None or best.violation else float(best.values[0])

    @property
    def target(self) -> float:
        """A bound that settles a branch."""
        if (best := self.upper) == self.infeasible:
            return best
        return min(best * (1 - self._gap), best - 1 + 1e-4 if self._whole_costs else best)

    @property
    def lower(self) -> float:
        return self.run.lower_bound or 0.0

    def tolerance(self, bound: float) -> float:
        """Column generation need not be more exact than a small share of a branch's gap."""
        return float(np.clip(0.02 * (1 - bound / self.target), PROVEN_GAP / 10, 5e-4))

    def report(self, bound: float) -> None:
        """No plan that beats the best costs less than this."""
        upper = self.upper
        bound = min(bound, upper if self._whole_costs or upper == self.infeasible else upper * (1 - SAFETY))
        bound = math.ceil(bound) if self._whole_costs and math.isfinite(bound) else bound
        self.run.lower_bound = np.inf if bound >= self.infeasible else max(self.lower, float(bound))
        self.check_time()

    def check_time(self) -> None:
        if self.run.finished or self.lower >= self.target:
            raise OutOfTime

    def take_plan(self, master: Master, groups: list[list[int]]) -> None:
        """If the routes that make up most of the master's solution are one."""
        used, shares = master.solution()
        routes: list[list[int]] = [[] for group in groups for _ in group]
        free = [list(group) for group in groups]
        for row in np.flatnonzero(shares > 0.5):
            if free[used.group[row]]:
                routes[free[used.group[row]].pop()] = used.points(row)
        if sorted(itertools.chain(*routes)) == list(range(master.points)):
            self.run.record(tour_of(routes, master.points), evaluations=0)


def _is_in_whole_numbers(instance: Instance) -> bool:
    """Then so is every plan's cost."""
    arrays = instance._arrays
    teams = arrays.demand[:, : arrays.processing.shape[1]]
    tables = arrays.severity, arrays.release, arrays.processing, arrays.reduction, teams, *arrays.travel
    return all((table == np.floor(table)).all() for table in tables)
