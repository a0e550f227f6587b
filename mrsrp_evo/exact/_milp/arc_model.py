"""The MILP with a variable for each vehicle and arc.

Time flows along the arcs in use, which is tighter than the paper's big-M precedence constraints.
"""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pulp

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo.exact._quick import as_jobs
from mrsrp_evo.model import Arrays
from mrsrp_evo.model import _fleet as fleet

Variable = Any

# With a coefficient beyond this, rounding in a row can exceed a solver's tolerance for it.
LARGEST_COEFFICIENT = 1e7
REFUSED_COEFFICIENT = 1e14


def weighted_sum(terms: Iterable[tuple[Any, Variable]]) -> Any:
    # PuLP 4 rejects some of numpy's number types.
    return pulp.lpSum(float(factor) * variable for factor, variable in terms)


@np.errstate(over="ignore")
def _time_frame(arrays: Arrays, known: float) -> tuple[Floats, float]:
    """Each point's latest completion in a plan that costs at most `known`, and the unit in which to count time."""
    jobs = as_jobs(arrays)
    least = float(np.minimum(jobs.weight * jobs.earliest, jobs.fallback).sum())
    leeway = max(0.0, known * (1 + 1e-6) - least)
    delay = np.divide(leeway, jobs.weight, np.full(len(jobs.weight), np.inf), where=jobs.weight > 0)
    latest = np.minimum(jobs.earliest + delay, fleet.latest_completion(arrays)) * (1 + 1e-4)
    # Solvers' tolerances are absolute, so very small or large times are counted in another unit.
    typical = (known if known < np.inf else least) / (jobs.weight.sum() or 1) or np.median(latest) or latest.max() or 10
    return latest, 1.0 if 1 <= typical <= 1e4 else max(float(typical / 100), 1e-300)


@np.errstate(over="ignore")
def spread(arrays: Arrays, known: float) -> float:
    """How far the coefficients in the rows of the model for this `known` are from 1, as a factor."""
    (latest, tick), teams = _time_frame(arrays, known), arrays.processing.shape[1]
    demand = np.vstack([arrays.demand, np.pad(fleet.on_board(arrays), [(0, 0), (0, arrays.demand.shape[1] - teams)])])
    largest, slowest = demand.max(axis=0), fleet.work_factors(arrays).max()
    times = latest.max(), slowest * np.maximum(arrays.reduction * largest[:teams], arrays.processing).max(initial=0)
    # Rows count a resource in units of its largest demand, and a solver overlooks a millionth of that.
    in_rows = (fleet.reach(arrays).min(axis=0) < demand.sum(axis=0)) | (np.arange(len(largest)) < teams)
    least = demand.min(axis=0, where=demand > 0, initial=np.inf)
    return float(max(max(times) / tick, 10 * (largest / least)[in_rows].max(initial=0)))


class BeyondSolvers(Exception):
    """The model would have a coefficient that solvers refuse."""


class ArcModel:
    """Its objective is the weighted completion divided by `unit`. `check_time` may raise to abandon it.

    Plans that cost more than `known`, the cost of some feasible plan, may be left out. `well_scaled` says whether a
    solver's bound on this model can be believed.
    """

    def __init__(self, arrays: Arrays, unit: float, check_time: Callable[[], None], known: float = np.inf) -> None:
        self.arrays, self._check_time = arrays, check_time
        self.problem = pulp.LpProblem("mrsrp", pulp.LpMinimize)
        self.points, self.vehicles = range(len(arrays.severity)), range(len(arrays.centre))
        self._jobs, self._least_work = as_jobs(arrays), fleet.least_work(arrays) * fleet.work_factors(arrays).min()
        self._latest, self._tick = _time_frame(arrays, known)
        with np.errstate(over="ignore"):
            optional = np.isfinite(self._jobs.fallback)
            costs = np.r_[arrays.severity * self._tick, self._jobs.fallback[optional]] / unit
        largest = max(spread(arrays, known), costs.max())
        if largest > REFUSED_COEFFICIENT:
            raise BeyondSolvers
        self.well_scaled = largest <= LARGEST_COEFFICIENT
        self.serves = [[self._binary(f"serves_{v}_{j}") for j in self.points] for v in self.vehicles]
        self._unserved = {j: self._binary(f"unserved_{j}") for j in self.points if optional[j]}
        self.first: list[dict[int, Variable]] = []
        self.next: list[dict[tuple[int, int], Variable]] = []
        self._work = [self.problem.add_variable(f"work_{j}", 0) for j in self.points]
        self._done = [self.problem.add_variable(f"done_{j}", 0) for j in self.points]
        self.problem += weighted_sum(zip(costs, [*self._done, *self._unserved.values()], strict=True))
        self._add_routes()
        self._add_resources()
        self._add_times()
        self._add_machine_cuts()
        self._order_twins()

    def _binary(self, name: str) -> Variable:
        return self.problem.add_variable(name, cat="Binary")

    def _served(self, j: int) -> Any:
        return 1 - self._unserved.get(j, 0)

    def _add_routes(self) -> None:
        arrays, teams = self.arrays, self.arrays.processing.shape[1]
        supplies = arrays.demand[:, teams:]
        for v, (capable, room) in enumerate(zip(fleet.capable(arrays), fleet.reach(arrays), strict=True)):
            travel = arrays.travel[arrays.profile[v], :, : len(self.points)]
            due = self._latest - self._least_work
            opens = capable & (arrays.release[v] + travel[len(self.points) + arrays.centre[v]] <= due)
            self.first.append({j: self._binary(f"first_{v}_{j}") for j in self.points if opens[j]})
            self.next.append({})
            entering = [[self.first[v][j]] if opens[j] else [] for j in self.points]
            for i in np.flatnonzero(capable).tolist():
                self._check_time()
                fits = capable & (supplies[i] + supplies <= room[teams:]).all(axis=1)
                fits &= self._jobs.earliest[i] + travel[i] <= due
                leaving = {j: self._binary(f"next_{v}_{i}_{j}") for j in self.points if fits[j] and j != i}
                self.problem += pulp.lpSum(leaving.values()) <= self.serves[v][i]
                for j, arc in leaving.items():
                    self.next[v][i, j] = arc
                    entering[j].append(arc)
            for j in self.points:
                self.problem += pulp.lpSum(entering[j]) == self.serves[v][j]
            if self.first[v]:
                self.problem += pulp.lpSum(self.first[v].values()) <= 1
        for j in self.points:
            self.problem += pulp.lpSum(serves[j] for serves in self.serves) == self._served(j)

    def _add_resources(self) -> None:
        arrays, teams = self.arrays, self.arrays.processing.shape[1]
        for r, (demand, most) in enumerate(zip(arrays.demand.T, fleet.most_drawn(arrays), strict=True)):
            self._check_time()
            # Each resource is counted in units of its largest demand.
            unit = float(demand.max()) or float(most) or 1.0
            if r < teams:
                loads = self._teams(r, unit)
            else:
                loads = [weighted_sum(zip(demand / unit, serves, strict=True)) for serves in self.serves]
                for load, capacity in zip(loads, fleet.tolerant(arrays.capacity[:, r]), strict=True):
                    if capacity < demand.sum():
                        self.problem += load <= float(capacity / unit)
            for centre, stock in enumerate(fleet.tolerant(arrays.stock[:, r])):
                if stock < most and centre in arrays.centre:
                    based = np.flatnonzero(arrays.centre == centre)
                    self.problem += pulp.lpSum(loads[v] for v in based) <= float(stock / unit)

    def _teams(self, t: int, unit: float) -> list[Variable]:
        """Each vehicle's team of this kind, exactly the most that is demanded or on board, and the work it leaves."""
        arrays, problem = self.arrays, self.problem
        demand = (arrays.demand[:, t] / unit).tolist()
        sizes, capable = [], fleet.capable(arrays)
        on_board, factors = (fleet.on_board(arrays)[:, t] / unit).tolist(), fleet.work_factors(arrays)
        savings: list[list[tuple[float, Variable]]] = [[] for _ in self.points]
        for v, largest in enumerate((fleet.largest_teams(arrays)[:, t] / unit).tolist()):
            self._check_time()
            size = problem.add_variable(f"team_{v}_{t}", 0, largest)
            # Once `serves` is whole, the best mix of leading points is the most demanding one.
            leads = {j: problem.add_variable(f"leads_{v}_{t}_{j}", 0, 1) for j in self.points if capable[v, j]}
            problem += size <= weighted_sum((max(demand[j], on_board[v]), lead) for j, lead in leads.items())
            if leads:
                problem += pulp.lpSum(leads.values()) <= 1
            for j, lead in leads.items():
                spare = problem.add_variable(f"spare_{v}_{t}_{j}", 0)
                problem += lead <= self.serves[v][j]
                problem += spare + demand[j] * self.serves[v][j] <= size
                problem += spare <= (largest - demand[j]) * self.serves[v][j]
                if on_board[v] > demand[j]:
                    problem += on_board[v] * self.serves[v][j] <= size
                savings[j].append((factors[v] * arrays.reduction[j, t] * unit * (largest > 0) / self._tick, spare))
            sizes.append(size)
        for j in self.points:
            nominal = float(arrays.processing[j, t] / self._tick)
            more = [((factor - 1) * nominal, self.serves[v][j]) for v, factor in enumerate(factors) if factor != 1]
            problem += self._work[j] + weighted_sum(savings[j]) >= nominal * self._served(j) + weighted_sum(more)
        return sizes

    def _add_times(self) -> None:
        arrays, problem, n = self.arrays, self.problem, len(self.points)
        latest, earliest = (self._latest / self._tick).tolist(), (self._jobs.earliest / self._tick).tolist()
        negligible = 1e-4 * max(*latest, 1.0)
        arrival: list[list[tuple[float, Variable]]] = [[] for _ in self.points]
        for v, first in enumerate(self.first):
            trips = arrays.release[v] + arrays.travel[arrays.profile[v], n + arrays.centre[v]]
            for j, arc in first.items():
                arrival[j].append((trips[j] / self._tick, arc))
        rank = [problem.add_variable(f"rank_{j}", 0, n - 1) for j in self.points]
        for i in self.points:
            self._check_time()
            departures, onward = [], []
            for j in self.points:
                arcs = [
                    (arrays.travel[arrays.profile[v], i, j] / self._tick, self.next[v][i, j])
                    for v in self.vehicles
                    if (i, j) in self.next[v]
                ]
                if not arcs:
                    continue
                used = pulp.lpSum(arc for _, arc in arcs)
                leaves = problem.add_variable(f"leaves_{i}_{j}", 0)
                problem += leaves <= latest[i] * used
                problem += leaves >= earliest[i] * used
                # A loop that takes next to no time would satisfy the flow of time.
                if min(trip for trip, _ in arcs) + self._least_work[j] / self._tick < negligible:
                    problem += rank[i] - rank[j] + n * used <= n - 1
                arrival[j] += [(1.0, leaves), *arcs]
                departures.append(leaves)
                onward += [arc for _, arc in arcs]
            ends, is_last = self._done[i] - pulp.lpSum(departures), self._served(i) - pulp.lpSum(onward)
            problem += ends <= latest[i] * is_last
            problem += ends >= earliest[i] * is_last
        for j in self.points:
            problem += self._done[j] == weighted_sum(arrival[j]) + self._work[j]

    def _add_machine_cuts(self) -> None:
        """Jobs queue on the machines. With these rows the relaxation is as strong as the instant bound."""
        jobs = self._jobs
        required = jobs.order[np.isinf(jobs.fallback[jobs.order])]
        for size in range(2, len(required) + 1):
            self._check_time()
            chosen = required[:size]
            length = jobs.length[chosen] / self._tick
            if (total := length.sum()) > 0:
                mean = jobs.release / self._tick + total / (2 * jobs.machines) + length @ length / (2 * total)
                done = [self._done[j] for j in chosen]
                self.problem += weighted_sum(zip(length / total, done, strict=True)) >= float(mean)

    def _order_twins(self) -> None:
        """Of two identical vehicles, the earlier starts with the lower point, and is the first to be used."""
        for group in fleet.twins(self.arrays):
            for earlier, later in itertools.pairwise(group):
                for j, arc in self.first[later].items():
                    self.problem += arc <= pulp.lpSum(a for i, a in self.first[earlier].items() if i < j)

    def start_from(self, routes: Sequence[Sequence[int]]) -> None:
        """Give the binary variables the values of a feasible plan."""
        for j, variable in self._unserved.items():
            variable.setInitialValue(int(not any(j in route for route in routes)))
        for group in fleet.twins(self.arrays):
            ordered = sorted((routes[v] for v in group), key=lambda route: route[0] if route else np.inf)
            for v, route in zip(group, ordered, strict=True):
                arcs = set(itertools.pairwise(route))
                for j, variable in enumerate(self.serves[v]):
                    variable.setInitialValue(int(j in route))
                for j, variable in self.first[v].items():
                    variable.setInitialValue(int(j in route[:1]))
                for arc, variable in self.next[v].items():
                    variable.setInitialValue(int(arc in arcs))

    def routes(self, chosen: Callable[[Variable], bool]) -> list[list[int]]:
        routes = []
        for first, arcs in zip(self.first, self.next, strict=True):
            following = dict(arc for arc, variable in arcs.items() if chosen(variable))
            route = [j for j, variable in first.items() if chosen(variable)][:1]
            while route and route[-1] in following:
                route.append(following.pop(route[-1]))
            routes.append(route)
        return routes
