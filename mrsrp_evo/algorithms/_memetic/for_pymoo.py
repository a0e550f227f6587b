"""The memetic solver as a pymoo algorithm."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population

from mrsrp_evo._base.errors import InputError
from mrsrp_evo.algorithms._memetic.method import MemeticSettings, check_memetic, default_budget, start_search
from mrsrp_evo.model import Plan
from mrsrp_evo.problems import MRSRPProblem
from mrsrp_evo.runs._budget import Budget
from mrsrp_evo.runs._run import Run


class Memetic(Algorithm):
    """The default solver, for `pymoo.optimize.minimize`: one built-in objective, the `delimited` encoding.

    It plans its cooling from a termination of ("time", s), ("n_eval", n) or ("n_gen", n); under any other it
    uses the default budget of `solve`. The arguments are the settings of `solve`'s "memetic".

    >>> from pymoo.optimize import minimize
    >>> import mrsrp_evo as mr
    >>> problem = MRSRPProblem(mr.load("melbourne"))
    >>> round(float(minimize(problem, Memetic(), ("n_eval", 100_000), seed=1).F[0]), 4)
    784.0128
    """

    pop: Population

    def __init__(
        self,
        *,
        seeding: str | float = "heuristics",
        plans: Sequence[Plan] = (),
        workers: int = 1,
        **kwargs: Any,
    ) -> None:
        from pymoo.util.display.single import SingleObjectiveOutput

        super().__init__(**{"output": SingleObjectiveOutput(), "return_least_infeasible": True} | kwargs)
        self._settings = MemeticSettings.parse({"seeding": seeding, "plans": plans, "workers": workers})
        self._run: Run | None = None

    def _setup(self, problem: MRSRPProblem, **kwargs: Any) -> None:
        if not isinstance(problem, MRSRPProblem) or problem.n_obj != 1 or problem.encoding != "delimited":
            raise InputError("Memetic takes an MRSRPProblem with one objective and the 'delimited' encoding")
        check_memetic(problem.instance, problem._objectives, self._settings)
        if self._run is None:
            names = {"seconds": "max_time", "evaluations": "n_max_evals", "generations": "n_max_gen"}
            limits = {key: getattr(self.termination, name, None) for key, name in names.items()}
            budget = Budget(**{key: limit for key, limit in limits.items() if limit not in (None, np.inf)})
            budget = budget if budget.limits else default_budget(problem.instance)
            self._run = Run(problem.instance, budget=budget, objectives=problem._objectives)
            self._run.rng = self.random_state

    def _initialize_infill(self) -> Population:
        assert self._run is not None
        with self._run.clock.running():
            self._search = start_search(self._run, self._settings)
        return self._infill()

    def _infill(self) -> Population:
        if self._run is None:
            raise InputError("a copy of a running Memetic cannot go on; use solve(..., checkpoint=FILE) to resume")
        run = self._search.run
        with run.clock.running():
            tours = self._search.step()
        return Population.new("X", np.array(tours))

    def _initialize_advance(self, infills: Any = None, **kwargs: Any) -> None:
        self._advance(infills)

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        run = self._search.run
        assert run.best is not None
        known = {member.X.tobytes(): member for member in [*self.pop, *infills]}
        tours = {tour.tobytes(): tour for tour in [run.best.tour, *self._search.members.tours]}
        self.pop = Population([known.get(key) or Population.new("X", [tour])[0] for key, tour in tours.items()])
        self.evaluator.eval(self.problem, self.pop, count_evals=False)
        self.evaluator.n_eval = run.evaluations
        # pymoo's own clock runs on during compilation.
        self.start_time = time.time() - run.clock.seconds
        if run.finished:
            self.termination.terminate()

    def _set_optimum(self) -> None:
        self.opt = self.pop[:1]

    def __getstate__(self) -> dict[str, Any]:
        """Copies, such as those of `save_history`, hold the population and not the running search."""
        return {key: value for key, value in vars(self).items() if key != "_search"} | {"_run": None}
