"""The MILP with a variable for each kind of vehicle and set of points: exponential, but very tight.

Each set's best order comes from a dynamic programme over its subsets, in which a step delays all the points after it.
A point that is left unserved is a set of one, for a kind after the vehicles'.
"""

from collections.abc import Callable, Sequence

import numpy as np
import pulp

from mrsrp_evo._base.compiling import Floats, Ints, kernel
from mrsrp_evo.exact._goal import fallback_costs
from mrsrp_evo.exact._milp.arc_model import LARGEST_COEFFICIENT, Variable, weighted_sum
from mrsrp_evo.model import Arrays
from mrsrp_evo.model import _fleet as fleet


@kernel
def _best_orders(travel: Floats, weight: Floats, work: Floats, within: int, cost: Floats, then: Ints) -> None:
    """For each subset of `within` and first point, reached at time 0: the least cost and the next point."""
    for subset in range(1, within + 1):
        if subset & ~within:
            continue
        for j in range(len(work)):
            cost[subset, j] = np.inf
            if subset >> j & 1:
                rest = subset ^ (1 << j)
                least = np.inf if rest else 0.0
                for k in range(len(work)):
                    # A closed road gives inf, or at no weight NaN, and neither is less.
                    if rest >> k & 1 and travel[j, k] * weight[rest] + cost[rest, k] < least:
                        least, then[subset, j] = travel[j, k] * weight[rest] + cost[rest, k], k
                cost[subset, j] = work[j] * weight[subset] + least


class SetModel:
    """A set's team and best order are worked out beforehand. The interface is that of `ArcModel`."""

    well_scaled = True

    def __init__(self, arrays: Arrays, unit: float, check_time: Callable[[], None]) -> None:
        self.arrays, self.groups = arrays, fleet.twins(arrays)
        self.problem = problem = pulp.LpProblem("mrsrp", pulp.LpMinimize)
        n, teams = arrays.processing.shape
        # Bit j of a set's number says whether it holds point j.
        holds = (np.arange(2**n)[:, None] >> np.arange(n) & 1).astype(bool)
        self._weight = holds @ arrays.severity
        self._load = holds @ arrays.demand
        for t in range(teams):
            self._load[:, t] = (holds * arrays.demand[:, t]).max(axis=1)
        self.takes: dict[tuple[int, int], Variable] = {}
        costs = []
        for g, group in enumerate(self.groups):
            load = self._loads(group[0], slice(None))
            fitting = np.flatnonzero((load <= fleet.reach(arrays)[group[0]]).all(axis=1))[1:]
            team_of = np.unique(load[fitting, :teams], axis=0, return_inverse=True)[1].ravel()
            for team in np.unique(team_of):
                check_time()
                subsets = fitting[team_of == team]
                cheapest = self._orders(group[0], subsets)[0].min(axis=1)
                drivable = np.isfinite(cheapest)  # in some order, with no closed road
                costs += cheapest[drivable].tolist()
                for subset in subsets[drivable].tolist():
                    self.takes[g, subset] = problem.add_variable(f"takes_{g}_{subset}", cat="Binary")
        for j, cost in enumerate(fallback_costs(arrays).tolist()):
            if cost < np.inf:
                costs.append(cost)
                self.takes[len(self.groups), 1 << j] = problem.add_variable(f"unserved_{j}", cat="Binary")
        if not self.takes:
            return
        kinds, subsets = np.array(list(self.takes)).T
        variables = np.empty(len(costs), object)
        variables[:] = list(self.takes.values())
        # Lowering a huge cost keeps every bound true.
        problem += weighted_sum(zip(np.minimum(costs, LARGEST_COEFFICIENT * unit) / unit, variables, strict=True))
        for j in range(n):
            check_time()
            problem += pulp.lpSum(list(variables[holds[subsets, j]])) == 1
        homes, loads = np.full(len(kinds), -1), np.zeros((len(kinds), arrays.demand.shape[1]))
        for g, group in enumerate(self.groups):
            if (own := kinds == g).any():
                problem += pulp.lpSum(list(variables[own])) <= len(group)
                homes[own], loads[own] = arrays.centre[group[0]], self._loads(group[0], subsets[own])
        for centre, r in np.argwhere(arrays.stock < fleet.most_drawn(arrays)):
            check_time()
            if (based := (homes == centre) & (loads[:, r] > 0)).any():
                largest = arrays.demand[:, r].max() or loads[based, r].max()
                drawn = weighted_sum(zip(loads[based, r] / largest, variables[based], strict=True))
                problem += drawn <= float(fleet.tolerant(arrays.stock)[centre, r] / largest)

    def _loads(self, vehicle: int, subsets: Ints | slice) -> Floats:
        """With the team on board."""
        team = fleet.on_board(self.arrays)[vehicle]
        return np.maximum(self._load[subsets], np.pad(team, (0, self._load.shape[1] - len(team))))

    def _orders(self, vehicle: int, subsets: Ints) -> tuple[Floats, Ints]:
        """For sets with one team: the cost of each by its first point, and the table of next points."""
        arrays, (n, teams) = self.arrays, self.arrays.processing.shape
        travel = arrays.travel[arrays.profile[vehicle]]
        cost, then = np.full((2**n, n), np.inf), np.zeros((2**n, n), np.int64)
        work = (
            fleet.work_with(arrays, self._loads(vehicle, subsets[:1])[0, :teams]) * fleet.work_factors(arrays)[vehicle]
        )
        _best_orders(travel, self._weight, work, int(np.bitwise_or.reduce(subsets)), cost, then)
        arrival = arrays.release[vehicle] + travel[n + arrays.centre[vehicle], :n]
        opens = np.isfinite(arrival)
        return np.where(opens, cost[subsets] + self._weight[subsets, None] * np.where(opens, arrival, 0), np.inf), then

    def start_from(self, routes: Sequence[Sequence[int]]) -> None:
        taken = {(g, sum(1 << j for j in routes[v])) for g, group in enumerate(self.groups) for v in group}
        taken |= {(len(self.groups), 1 << j) for j in set(range(len(self.arrays.severity))).difference(*routes)}
        for key, variable in self.takes.items():
            variable.setInitialValue(int(key in taken))

    def routes(self, chosen: Callable[[Variable], bool]) -> list[list[int]]:
        routes: list[list[int]] = [[] for _ in self.arrays.centre]
        idle = [list(group) for group in self.groups] + [[]]
        for (g, subset), variable in self.takes.items():
            if idle[g] and chosen(variable):
                vehicle = idle[g].pop(0)
                costs, then = self._orders(vehicle, np.array([subset]))
                point = int(costs.argmin())
                while subset:
                    routes[vehicle].append(point)
                    point, subset = int(then[subset, point]), subset ^ (1 << point)
        return routes
