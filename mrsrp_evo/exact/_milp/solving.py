"""Solving one instance's MILP with a PuLP solver, and believing only its plans and its bound."""

import copy
import itertools
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pulp

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.errors import InputError, shown, unknown
from mrsrp_evo.exact._milp.arc_model import ArcModel, BeyondSolvers
from mrsrp_evo.exact._milp.highs import column, solve_by_highs
from mrsrp_evo.exact._milp.set_model import SetModel
from mrsrp_evo.exact._milp.size import Formulation, chosen_formulation, sets_fit
from mrsrp_evo.exact._quick import as_jobs, quick_bound
from mrsrp_evo.exact._reporting import OPTIMAL_GAP, OutOfTime
from mrsrp_evo.model import Instance, Plan
from mrsrp_evo.model._fleet import fallbacks, latest_completion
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
        self.lower_bound = np.inf if instance.obstacles() else quick_bound(as_jobs(instance._all_arrays))
        self._run, self._on_change = run, on_change
        self._deadline = run.clock.seconds + min(seconds, run.seconds_left)

    def within(self, gap: float) -> bool:
        return self.plan is not None and self.lower_bound >= self.plan.objective * (1 - max(gap, OPTIMAL_GAP))

    def solve(self, solver: object, formulation: Formulation, gap: float, start: Plan | None) -> None:
        if self.lower_bound == np.inf:
            return
        if start is not None:
            self._offer(start.routes)
        with suppress(OutOfTime):
            settled = self._settle(solver, formulation, gap)
            # Sets take numbers of any size, which arcs do not.
            by_arcs = formulation == "arcs" and isinstance(find_solver(solver), pulp.HiGHS)
            if not settled and by_arcs and sets_fit(self.instance):
                self._run.note("The formulation arcs is beyond HiGHS's tolerances here, so sets took its place.")
                settled = self._settle(solver, "sets", gap)
            if not settled:
                self._prove(gap)

    def _settle(self, solver: object, formulation: Formulation, gap: float) -> bool:
        """Solve in ever better units. Returns False if it leaves a gap that another proof might close."""
        arrays = self.instance._all_arrays
        expected = self.lower_bound or arrays.severity.sum() * latest_completion(arrays) or 1.0
        while True:
            expected = (self.plan and self.plan.objective) or expected
            trusted = self._solve_once(find_solver(solver), formulation, gap, expected)
            found = (self.plan and self.plan.objective) or expected
            if self.within(gap) or self.lower_bound == np.inf:
                return True
            if 1 / RESCALING_FACTOR < found / expected < RESCALING_FACTOR:
                return trusted

    def _solve_once(self, solver: Any, formulation: Formulation, gap: float, expected: float) -> bool:
        """Returns whether the solver's bound stands."""
        self._unit = max(float(expected / KNOWN_COST), 1e-300)
        common = self.instance._all_arrays, self._unit, self._check_time
        self._model: ArcModel | SetModel
        if chosen_formulation(self.instance, formulation) == "sets":
            self._model = SetModel(*common)
            if not self._model.takes:  # no vehicle can drive any route, and no point has a fallback
                self._raise_bound(np.inf)
                return True
        else:
            try:
                self._model = ArcModel(*common, self.plan.objective if self.plan else np.inf)
            except BeyondSolvers:
                return False
        if self.plan is not None:
            self._model.start_from(self.plan.routes)
        self._check_time()
        if not isinstance(solver, pulp.HiGHS):
            self._solve_by_other(solver, gap)
            return False
        if not self._model.well_scaled and sets_fit(self.instance):
            return False
        return self._solve_by_highs(solver, gap)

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
        visits = np.bincount(np.fromiter(itertools.chain(*routes), int), minlength=self.instance.n_points)
        if (visits <= 1).all() and visits[np.isinf(fallbacks(self.instance._all_arrays))].all():
            plan = Plan(self.instance, routes)
            if plan.feasible and (self.plan is None or plan.objective < self.plan.objective):
                self.plan = plan
                self._on_change(self)

    def _raise_bound(self, bound: float) -> None:
        if bound > self.lower_bound and not (bound == np.inf and self.plan):
            self.lower_bound = bound
            self._on_change(self)

    def _solve_by_highs(self, solver: Any, gap: float) -> bool:
        """Returns whether its bound stands: it was believed, and only a limit kept it from the gap."""
        model = self._model

        def options() -> dict[str, Any]:
            chosen = {"mip_rel_gap": gap, "mip_abs_gap": 0.0, "threads": solver.threads or 1}
            chosen["time_limit"] = self._time_limit(solver, trusted=model.well_scaled)
            # On sets, presolve takes far longer than the search, and cannot be interrupted.
            return chosen | ({"presolve": "off"} if isinstance(model, SetModel) else {})

        def hear(values: Floats | None, bound: float) -> bool:
            if values is not None:
                self._offer(model.routes(lambda variable: values[column(variable)] > 0.5))
            if model.well_scaled:
                self._raise_bound((bound - SLACK) * self._unit)
            return self._stopped()

        return solve_by_highs(model.problem, solver, options, hear) and model.well_scaled

    def _solve_by_other(self, solver: Any, gap: float) -> None:
        solver.timeLimit = self._time_limit(solver, trusted=False)
        solver.optionsDict |= {"gapRel": gap, "warmStart": self.plan is not None}
        try:
            self._model.problem.solve(solver)
        except (pulp.PulpSolverError, OSError) as error:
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
