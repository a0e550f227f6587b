"""Raising a run's lower bound while its budget lasts: relaxed routes, true routes, cuts, branches."""

import heapq
import itertools
from contextlib import suppress

import highspy
import numpy as np

from mrsrp_evo.exact._bounding.branching import divide, obeying
from mrsrp_evo.exact._bounding.master import Column, Duals
from mrsrp_evo.exact._bounding.pricing import Rules
from mrsrp_evo.exact._bounding.quick import as_jobs, marginal_costs, quick_bound
from mrsrp_evo.exact._bounding.relaxation import FIRST_RADIUS, Relaxation
from mrsrp_evo.exact._bounding.separation import broken_team_cuts, broken_triples
from mrsrp_evo.exact._start import good_tour
from mrsrp_evo.exact._time import OutOfTime
from mrsrp_evo.model import Plan
from mrsrp_evo.model import _fleet as fleet
from mrsrp_evo.model._tours import tour_of
from mrsrp_evo.runs._run import Run

PROVEN_GAP = 1e-7
MAX_POINTS = 5_000  # beyond this, one table takes too long to be of use
CUT_ROUNDS = 3  # between two spells of pricing
LEAST_CUT_GAIN = 0.03  # as a share of the gap; below it, branching does more


def tighten(run: Run) -> None:
    """Raise `run.lower_bound` until the run finishes or nothing is left to prove; inf means infeasible.

    Another thread may read it at any moment. It starts from the run's plan or its own, whichever is better.
    """
    instance = run.instance
    if instance.obstacles():
        run.lower_bound = np.inf
        return
    run.lower_bound = max(run.lower_bound or 0.0, quick_bound(as_jobs(instance._arrays)))
    if run.finished or instance.n_points > MAX_POINTS:
        return
    run.record(good_tour(run), evaluations=0)
    try:
        Proof(run).search()
    finally:
        # HiGHS would otherwise refuse the caller's later solves that ask for another number of threads.
        highspy.Highs.resetGlobalScheduler(True)


class Proof:
    """The search behind a bound. It starts from the run's best plan, feasible or not."""

    def __init__(self, run: Run) -> None:
        self.run, self.arrays = run, run.instance._arrays
        self.twins = fleet.twins(self.arrays)
        self.kinds = fleet.vehicle_kinds(self.arrays)
        # No plan on open roads costs this much, so a branch whose bound does holds no feasible plan.
        self.ceiling = 1.01 * self.arrays.severity.sum() * fleet.latest_completion(run.instance.arrays) + 1e-9

    @property
    def target(self) -> float:
        """A bound that would end the search."""
        best = self.run.best
        return self.ceiling if best is None or best.violation else best.values[0] * (1 - PROVEN_GAP)

    def check_time(self) -> None:
        if self.run.finished or self.bound >= self.target:
            raise OutOfTime

    @property
    def bound(self) -> float:
        return self.run.lower_bound or 0.0

    def report(self, bound: float) -> None:
        self.run.lower_bound = np.inf if bound >= self.ceiling else max(self.bound, float(bound))

    def search(self) -> None:
        with suppress(OutOfTime):
            self.check_time()
            relaxed = self._first_relaxation()
            self._ascend(relaxed, 1e-3)
            true = self._with_true_routes(relaxed)
            self._ascend(true, self._tolerance())
            if true.stuck:
                # Routes too long to search through: a finer table is all that is left.
                relaxed.pricing.refine()
                self._ascend(relaxed, 1e-5)
            else:
                self._cut(true)
                self._branch(true)

    def _first_relaxation(self) -> Relaxation:
        assert self.run.best is not None
        plan, jobs = Plan.from_tour(self.run.instance, self.run.best.tour), as_jobs(self.arrays)
        # A plan that takes a closed road, written as a huge time, says nothing about the prizes.
        prize = marginal_costs(jobs) * min(10.0, plan.objective / (quick_bound(jobs) or np.inf))
        scale = prize.mean() or plan.objective / len(prize) or self.ceiling
        self.makespan = plan.objectives["makespan"] if plan.objective else fleet.latest_completion(self.arrays)
        relaxation = Relaxation(self.arrays, self.twins, self.makespan, scale, self.check_time, true_routes=False)
        relaxation.centre = relaxation.centre._replace(prize=prize)
        # The nearer the instant bound is to the plan, the nearer its prizes are to the best ones.
        doubt = 1 - quick_bound(jobs) / (plan.objective or np.inf)
        relaxation.first_radius = float(np.clip(doubt / 6, FIRST_RADIUS / 20, FIRST_RADIUS))
        for kind, route, stops, load in zip(self.kinds, plan.routes, plan.schedule, plan.loads, strict=True):
            if route:
                cost = sum(self.arrays.severity[stop.point] * stop.completion for stop in stops)
                relaxation.master.add([Column(int(kind), route, cost, np.array(list(load.values())))])
        return relaxation

    def _with_true_routes(self, relaxed: Relaxation) -> Relaxation:
        singles = [[vehicle] for vehicle in range(len(self.kinds))]
        true = Relaxation(self.arrays, singles, self.makespan, relaxed.scale, self.check_time, true_routes=True)
        price = relaxed.centre.price[: len(true.centre.price)]
        true.centre = true.centre._replace(prize=relaxed.centre.prize, price=price)
        on_capacity = relaxed.centre._replace(price=relaxed.centre.price.copy())
        on_capacity.price[: len(price)] = 0
        teams = self.arrays.processing.shape[1]
        true.pricing.rent = np.array([relaxed.limits.prices(on_capacity, int(kind))[teams:] for kind in self.kinds])
        relaxed.master.thin(3 * relaxed.points)
        for column in relaxed.master.columns:
            self.check_time()
            fits = (column.load <= relaxed.pricing.room[column.group]).all()
            if fits and len(set(column.points)) == len(column.points):
                true.master.add(column._replace(group=vehicle) for vehicle in self.twins[column.group])
        return true

    def _tolerance(self) -> float:
        return float(np.clip(0.02 * (1 - self.bound / self.target), PROVEN_GAP / 10, 5e-4))

    def _ascend(self, relaxation: Relaxation, tolerance: float) -> None:
        for bound in relaxation.ascend(relaxation.pricing.open_rules, relaxation.centre, tolerance):
            self.report(bound)
            self.check_time()

    def _add_cuts(self, relaxation: Relaxation, rounds: int) -> bool:
        """Cut the mix of the routes at hand, which is much cheaper than pricing. False if nothing cut it."""
        master, before = relaxation.master, relaxation.master.cuts.size
        for number in range(rounds):
            cuts = broken_team_cuts(self.arrays, *master.mix(), self.check_time)
            if number == 0:
                cuts = cuts.joined(broken_triples(*master.mix(), self.check_time))
            if not cuts.size:
                break
            master.add_cuts(cuts)
            relaxation.solve_master(primal=False)
        return master.cuts.size > before

    def _cut(self, relaxation: Relaxation) -> None:
        while self._add_cuts(relaxation, CUT_ROUNDS):
            before = self.bound
            self._ascend(relaxation, self._tolerance())
            relaxation.drop_idle_cuts()
            if self.bound - before < LEAST_CUT_GAIN * (self.target - before):
                break

    def _branch(self, relaxation: Relaxation) -> None:
        """Always work on the branch with the least bound, which is the bound of the whole."""
        numbers = itertools.count()
        branches: list[tuple[float, int, Rules, Duals]] = [
            (self.bound, next(numbers), relaxation.pricing.open_rules, relaxation.centre)
        ]
        while True:
            bound, _, rules, duals = heapq.heappop(branches)
            elsewhere = branches[0][0] if branches else np.inf
            relaxation.master.permit(obeying(relaxation.master.routes(), rules))
            for tolerance in (self._tolerance(), PROVEN_GAP / 10):
                for reached in relaxation.ascend(rules, duals, tolerance):
                    bound = max(bound, reached)
                    self.report(min(bound, elsewhere))
                    self.check_time()
                    if bound >= self.target:
                        break
                else:
                    self._record_whole_plan(relaxation)
                duals = relaxation.centre
                halves = None if bound >= self.target else divide(relaxation, rules, self.kinds)
                if halves or bound >= self.target:
                    break
            else:
                return  # This branch can be neither raised nor divided, so it caps the bound.
            for half in halves or [rules]:
                heapq.heappush(branches, (bound, next(numbers), half, duals))
            self.report(branches[0][0])
            self.check_time()

    def _record_whole_plan(self, relaxation: Relaxation) -> None:
        master = relaxation.master
        routes: list[tuple[int, ...]] = [()] * len(self.kinds)
        for k in np.flatnonzero(master.shares > 0.5):
            routes[master.columns[k].group] = master.columns[k].points
        if sorted(itertools.chain(*routes)) == list(range(relaxation.points)):
            self.run.record(tour_of(routes, relaxation.points), evaluations=0)
