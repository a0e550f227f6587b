"""Solving one instance's MILP with a PuLP solver, and believing only its plans and its bound."""

import copy
import itertools
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import highspy
import numpy as np
import pulp

from mrsrp_evo._base.errors import InputError, shown, unknown
from mrsrp_evo.exact._milp.arc_model import ArcModel, Variable
from mrsrp_evo.exact._milp.set_model import SetModel
from mrsrp_evo.exact._milp.size import Formulation, chosen_formulation
from mrsrp_evo.exact._quick import as_jobs, quick_bound
from mrsrp_evo.exact._reporting import OPTIMAL_GAP, OutOfTime
from mrsrp_evo.model import Instance, Plan
from mrsrp_evo.model._fleet import latest_completion
from mrsrp_evo.runs._budget import Budget
from mrsrp_evo.runs._run import ActiveRun

# Solvers' tolerances are absolute. So the objective is counted in units that make the best known plan cost
# KNOWN_COST, and SLACK of those units, more than the tolerances can add, is taken off every bound.
KNOWN_COST, SLACK = 1e4, 1e-4
# A plan this many times cheaper or dearer than expected is beyond the units' precision, and sets new ones.
RESCALING_FACTOR = 10
# The share of the time kept for proving a bound, when the solver gives none that can be trusted.
PROOF_SHARE = 0.25


def find_solver(given: object) -> Any:
    """A PuLP solver of our own, so that the caller's is never changed."""
    if isinstance(given, str):
        names = {name.casefold(): name for name in pulp.listSolvers()}
        if given.casefold() not in names:
            raise unknown("solver", given, names.values())
        solver = pulp.getSolver(names[given.casefold()], msg=False)
    elif isinstance(given, pulp.LpSolver):
        solver = copy.copy(given)
        solver.optionsDict = dict(given.optionsDict)
    else:
        raise InputError(f"solver must be a PuLP solver or its name, got {shown(given)}")
    if not solver.available():
        raise InputError(f"the solver {solver.name} is not installed; HiGHS always is")
    return solver


class Milp:
    """One solve. `plan` and `lower_bound` improve as it goes, and `on_change` hears of it."""

    def __init__(self, instance: Instance, run: ActiveRun, seconds: float, on_change: Callable[["Milp"], None]) -> None:
        self.instance = instance
        self.plan: Plan | None = None  # always feasible
        self.lower_bound = np.inf if instance.obstacles() else quick_bound(as_jobs(instance.arrays))
        self._run, self._on_change = run, on_change
        self._deadline = run.clock.seconds + min(seconds, run.seconds_left)

    def within(self, gap: float) -> bool:
        return self.plan is not None and self.lower_bound >= self.plan.objective * (1 - max(gap, OPTIMAL_GAP))

    def solve(self, solver: object, formulation: Formulation, gap: float, start: Plan | None) -> None:
        if self.lower_bound == np.inf:
            return
        if start is not None:
            self._offer(start.routes)
        arrays = self.instance.arrays
        expected = self.lower_bound or arrays.severity.sum() * latest_completion(arrays) or 1.0
        with suppress(OutOfTime):
            while True:
                expected = (self.plan and self.plan.objective) or expected
                trusted = self._solve_once(find_solver(solver), formulation, gap, expected)
                found = (self.plan and self.plan.objective) or expected
                if self.within(gap) or 1 / RESCALING_FACTOR < found / expected < RESCALING_FACTOR:
                    break
            if not trusted and not self.within(gap):
                self._prove(gap)

    def _solve_once(self, solver: Any, formulation: Formulation, gap: float, expected: float) -> bool:
        """Returns whether the solver's bound could be believed."""
        self._unit = float(expected / KNOWN_COST)
        common = self.instance.arrays, self._unit, self._check_time
        self._model: ArcModel | SetModel
        if chosen_formulation(self.instance, formulation) == "sets":
            self._model = SetModel(*common)
        else:
            self._model = ArcModel(*common, self.plan.objective if self.plan else np.inf)
        if self.plan is not None:
            self._model.start_from(self.plan.routes)
        self._check_time()
        if not isinstance(solver, pulp.HiGHS):
            self._solve_by_other(solver, gap)
            return False
        self._solve_by_highs(solver, gap)
        return self._model.well_scaled

    def _time_limit(self, solver: Any, trusted: bool) -> float:
        return float(min(self._seconds_left * (1 if trusted else 1 - PROOF_SHARE), solver.timeLimit or np.inf))

    @property
    def _seconds_left(self) -> float:
        return max(0.0, self._deadline - self._run.clock.seconds)

    def _stopped(self) -> bool:
        return self._run.finished or not self._seconds_left

    def _check_time(self) -> None:
        if self._stopped():
            raise OutOfTime

    def _offer(self, routes: Sequence[Sequence[int]]) -> None:
        if sorted(itertools.chain(*routes)) == list(range(self.instance.n_points)):
            plan = Plan(self.instance, routes)
            if plan.feasible and (self.plan is None or plan.objective < self.plan.objective):
                self.plan = plan
                self._on_change(self)

    def _raise_bound(self, bound: float) -> None:
        if bound > self.lower_bound and not (bound == np.inf and self.plan):
            self.lower_bound = bound
            self._on_change(self)

    def _solve_by_highs(self, solver: Any, gap: float) -> None:
        problem = self._model.problem

        def column(variable: Variable) -> int:
            return variable.id if hasattr(pulp, "LpSolveStats") else variable.index

        def offer(values: Any) -> None:
            self._offer(self._model.routes(lambda variable: values[column(variable)] > 0.5))

        def believe(bound: float) -> None:
            if self._model.well_scaled:
                self._raise_bound((bound - SLACK) * self._unit)

        def poll(event: Any) -> None:
            if np.isfinite(event.data_out.mip_dual_bound):
                believe(event.data_out.mip_dual_bound)
            event.interrupt(self._stopped())

        def call(*_: Any, **__: Any) -> None:
            highs = problem.solverModel
            options = {"mip_rel_gap": gap, "mip_abs_gap": 0.0, "threads": solver.threads or 1}
            options["time_limit"] = self._time_limit(solver, trusted=self._model.well_scaled)
            # On sets, presolve takes far longer than the search, and cannot be interrupted.
            if isinstance(self._model, SetModel):
                options["presolve"] = "off"
            for option, value in options.items():
                highs.setOptionValue(option, value)
            # PuLP 3 does not pass a start on.
            if given := [variable for variable in problem.variables() if variable.varValue is not None]:
                values = np.array([variable.varValue for variable in given], np.float64)
                highs.setSolution(len(given), np.array([column(each) for each in given], np.int32), values)
            highs.cbMipInterrupt += poll
            highs.cbMipImprovingSolution += lambda event: offer(event.data_out.mip_solution)
            # HiGHS keeps one thread count, and silently refuses a solve that asks for another.
            highspy.Highs.resetGlobalScheduler(True)
            try:
                highs.run()
            finally:
                highspy.Highs.resetGlobalScheduler(True)
            if highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible:
                offer(highs.getSolution().col_value)
            if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
                believe(np.inf)
            elif np.isfinite(highs.getInfo().mip_dual_bound):
                believe(highs.getInfo().mip_dual_bound)

        solver.callSolver = call
        # PuLP 3 has no label for some of the ways in which HiGHS stops; none is needed.
        with suppress(KeyError):
            problem.solve(solver)

    def _solve_by_other(self, solver: Any, gap: float) -> None:
        solver.timeLimit = self._time_limit(solver, trusted=False)
        solver.optionsDict |= {"gapRel": gap, "warmStart": self.plan is not None}
        try:
            self._model.problem.solve(solver)
        except pulp.PulpSolverError as error:
            raise InputError(f"the solver {solver.name} failed: {error}") from error
        self._offer(self._model.routes(lambda variable: (variable.varValue or 0) > 0.5))

    def _prove(self, gap: float) -> None:
        """Our own bound: PuLP passes on no reliable one from other solvers, nor HiGHS from an ill-scaled model."""
        from mrsrp_evo.exact._bounding.tighten import tighten

        def stop() -> bool:
            self._raise_bound(proof.lower_bound or 0.0)
            return self._stopped() or (gap > 0 and self.within(gap))

        proof = ActiveRun(self.instance, seed=self._run.seed, budget=Budget(), stop=stop)
        if self.plan is not None:
            proof.record(self.plan.tour)
        tighten(proof)
        if proof.best is not None:
            self._offer(Plan.from_tour(self.instance, proof.best.tour).routes)
        self._raise_bound(proof.lower_bound or 0.0)
