"""What a proof has shown so far, and what is left for it to show."""

import itertools
import math

import numpy as np

from mrsrp_evo.exact._master.master import Master
from mrsrp_evo.exact._quick import SAFETY
from mrsrp_evo.exact._time import OutOfTime
from mrsrp_evo.model import Instance
from mrsrp_evo.model._fleet import latest_completion
from mrsrp_evo.model._tours import tour_of
from mrsrp_evo.runs._run import Run

PROVEN_GAP = 1e-7


class Ledger:
    """It keeps the run's `lower_bound` and best plan. The proof ends once they are within `gap` of each other."""

    def __init__(self, run: Run, gap: float) -> None:
        self.run, self._gap, instance = run, max(gap, PROVEN_GAP), run.instance
        # No plan on open roads costs this much, so a branch whose bound does holds no feasible plan.
        self.ceiling = 1.01 * instance.arrays.severity.sum() * latest_completion(instance.arrays) + 1e-9
        self._whole_costs = self.ceiling < 2**50 and _is_in_whole_numbers(instance)

    @property
    def best(self) -> float:
        """The cost of the best feasible plan, or the ceiling."""
        best = self.run.best
        return self.ceiling if best is None or best.violation else float(best.values[0])

    @property
    def target(self) -> float:
        """A bound that settles a branch."""
        if (best := self.best) == self.ceiling:
            return best
        return min(best * (1 - self._gap), best - 1 + 1e-4 if self._whole_costs else best)

    @property
    def bound(self) -> float:
        return self.run.lower_bound or 0.0

    def report(self, bound: float) -> None:
        """No plan that beats the best costs less than this."""
        bound = min(bound, self.best if self._whole_costs or self.best == self.ceiling else self.best * (1 - SAFETY))
        bound = math.ceil(bound) if self._whole_costs and math.isfinite(bound) else bound
        self.run.lower_bound = np.inf if bound >= self.ceiling else max(self.bound, float(bound))
        self.check_time()

    def check_time(self) -> None:
        if self.run.finished or self.bound >= self.target:
            raise OutOfTime

    def take_plan(self, master: Master, groups: list[list[int]]) -> None:
        """If the routes that make up most of the master's mix are one."""
        mix, shares = master.mix()
        routes: list[list[int]] = [[] for group in groups for _ in group]
        free = [list(group) for group in groups]
        for row in np.flatnonzero(shares > 0.5):
            if free[mix.group[row]]:
                routes[free[mix.group[row]].pop()] = mix.points(row)
        if sorted(itertools.chain(*routes)) == list(range(master.points)):
            self.run.record(tour_of(routes, master.points), evaluations=0)


def _is_in_whole_numbers(instance: Instance) -> bool:
    """Then so is every plan's cost."""
    arrays = instance._arrays
    teams = arrays.demand[:, : arrays.processing.shape[1]]
    tables = arrays.severity, arrays.release, arrays.processing, arrays.reduction, teams, *arrays.travel
    return all((table == np.floor(table)).all() for table in tables)
