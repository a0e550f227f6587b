"""Raising a run's lower bound while its budget lasts: relaxed routes, true routes, and then the tree of branches."""

from contextlib import suppress

import highspy
import numpy as np

from mrsrp_evo.exact._bounding.ledger import Ledger
from mrsrp_evo.exact._bounding.relaxation import FIRST_EFFORT, FIRST_RADIUS, Relaxation
from mrsrp_evo.exact._bounding.tree import Tree, tolerance_for
from mrsrp_evo.exact._master.master import Limits
from mrsrp_evo.exact._master.routes import routes_from
from mrsrp_evo.exact._quick import as_jobs, marginal_costs, quick_bound
from mrsrp_evo.exact._start import good_tour
from mrsrp_evo.exact._time import OutOfTime
from mrsrp_evo.model import Plan
from mrsrp_evo.model import _fleet as fleet
from mrsrp_evo.runs._run import Run

MAX_POINTS = 5_000  # beyond this, one table takes too long to be of use
# With routes of so many stops and so wide a gap, ng-routes come between the tables' routes and true ones.
LONG_ROUTE, WIDE_GAP, LEAST_MEMORY_GAIN = 11, 0.01, 0.05


def tighten(run: Run, gap: float = 0.0, *, anneal: bool = True) -> None:
    """Raise `run.lower_bound` until the run finishes or it is within `gap` of the best plan; inf means infeasible.

    Another thread may read it at any moment. It starts from the run's plan, or from its own if that is better.
    """
    instance = run.instance
    if instance.obstacles():
        run.lower_bound = np.inf
        return
    run.lower_bound = max(run.lower_bound or 0.0, quick_bound(as_jobs(instance._arrays)))
    if run.finished or instance.n_points > MAX_POINTS:
        return
    if anneal:
        run.record(good_tour(run), evaluations=0)
    try:
        Proof(run, gap).search()
    finally:
        # HiGHS would otherwise refuse the caller's later solves that ask for another number of threads.
        highspy.Highs.resetGlobalScheduler(True)


class Proof:
    """The search behind a bound. It starts from the run's best plan, feasible or not."""

    def __init__(self, run: Run, gap: float = 0.0) -> None:
        self.run, self.arrays, self.ledger = run, run.instance._arrays, Ledger(run, gap)
        self.twins, self.kinds = fleet.twins(self.arrays), fleet.vehicle_kinds(self.arrays)

    def search(self) -> None:
        with suppress(OutOfTime):
            self.ledger.report(self.ledger.bound)
            relaxed = self._first_relaxation()
            self._ascend(relaxed, 1e-3)
            if len(Limits(self.arrays, self.twins, supplies=True, capacities=True).amount) > len(relaxed.centre.price):
                fuller = self._relaxation(self.twins, relaxed.master.scale, true_routes=False)
                fuller.follow(relaxed, np.arange(len(self.twins)))
                self._ascend(relaxed := fuller, 1e-3)
            stops = self.run.instance.n_points / self.run.instance.n_vehicles
            if stops >= LONG_ROUTE and self.ledger.bound < (1 - WIDE_GAP) * self.ledger.target:
                self._with_memory(relaxed)
            true = self._with_true_routes(relaxed)
            self._ascend(true, tolerance_for(self.ledger, self.ledger.bound))
            Tree(true, self.ledger, self.kinds[[group[0] for group in true.groups]]).search()

    def _best_plan(self) -> Plan:
        assert self.run.best is not None
        return Plan.from_tour(self.run.instance, self.run.best.tour)

    def _relaxation(self, groups: list[list[int]], scale: float, **kind: bool) -> Relaxation:
        """It holds the best plan's routes, without which the duals of a tight instance can run far off."""
        relaxation = Relaxation(self.run.instance, groups, self.makespan, scale, self.ledger.check_time, **kind)
        plan = self._best_plan()
        schedule, loads = plan.schedule, plan.loads
        for g, group in enumerate(groups if plan.feasible else ()):
            for v in (v for v in group if plan.routes[v]):
                cost = sum(self.arrays.severity[stop.point] * stop.completion for stop in schedule[v])
                relaxation.master.add(routes_from(g, [plan.routes[v]], [cost], [list(loads[v].values())]))
        return relaxation

    def _first_relaxation(self) -> Relaxation:
        plan, jobs = self._best_plan(), as_jobs(self.arrays)
        instant = quick_bound(jobs)
        # A plan that takes a closed road, written as a huge time, says nothing about the prizes.
        prize = marginal_costs(jobs) * min(10.0, plan.objective / (instant or np.inf))
        scale = prize.mean() or plan.objective / len(prize) or self.ledger.ceiling
        self.makespan = plan.objectives["makespan"] if plan.objective else fleet.latest_completion(self.arrays)
        # Without prices on supplies, all groups share their tables.
        relaxation = self._relaxation(self.twins, scale, true_routes=False, supplies=False)
        relaxation.centre = relaxation.centre._replace(prize=prize)
        # The nearer the instant bound is to the plan, the nearer its prizes are to the best ones.
        doubt = 1 - instant / (plan.objective or np.inf)
        relaxation.first_radius = float(np.clip(doubt / 6, FIRST_RADIUS / 20, FIRST_RADIUS))
        return relaxation

    def _with_true_routes(self, relaxed: Relaxation) -> Relaxation:
        """Twins that share short teams become groups of their own, since cuts and branches must tell them apart."""
        limits, teams = relaxed.master.limits, relaxed.master.limits.teams
        short = limits.members[limits.resource < teams].any(axis=0)
        groups = [g for k, twins in enumerate(self.twins) for g in ([[v] for v in twins] if short[k] else [twins])]
        kinds = self.kinds[[group[0] for group in groups]]
        true = self._relaxation(groups, relaxed.master.scale, true_routes=True)
        true.follow(relaxed, kinds)
        on_capacity = relaxed.centre._replace(price=relaxed.centre.price.copy())
        on_capacity.price[: len(true.centre.price)] = 0
        true.pricing.rent = np.ascontiguousarray(limits.prices(on_capacity)[kinds, teams:])
        return true

    def _with_memory(self, relaxed: Relaxation) -> None:
        """Go on with ng-routes, and forbid the circles of the mix for as long as that gains much."""
        ledger, master, neighbours = self.ledger, relaxed.master, relaxed.pricing.neighbours
        relaxed.effort, gain = FIRST_EFFORT, 1.0
        while gain > LEAST_MEMORY_GAIN and not relaxed.stuck:
            before = ledger.bound
            master.keep_routes(neighbours.allow(master.routes))
            self._ascend(relaxed, max(1e-3, tolerance_for(ledger, before)))
            mix, gain = master.mix()[0], (ledger.bound - before) / (ledger.target - before)
            if not neighbours.forbid_circles([mix.points(row) for row in range(mix.size)]):
                break

    def _ascend(self, relaxation: Relaxation, tolerance: float) -> None:
        for bound in relaxation.ascend(relaxation.pricing.open_rules, relaxation.centre, tolerance):
            self.ledger.report(bound)
