"""The memetic solver as a pymoo algorithm."""

import inspect
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.termination import get_termination

from mrsrp_evo._base.errors import InputError, unknown, warn
from mrsrp_evo._base.precompiling import precompile
from mrsrp_evo.algorithms._checkpoint import restore, snapshot
from mrsrp_evo.algorithms._memetic.method import MEMETIC, check_memetic, default_budget
from mrsrp_evo.algorithms._memetic.search import MemeticSearch
from mrsrp_evo.algorithms._memetic.settings import MemeticSettings
from mrsrp_evo.encodings._encodings import Delimited
from mrsrp_evo.heuristics._starts import fitted
from mrsrp_evo.model import Plan
from mrsrp_evo.problems import MRSRPProblem
from mrsrp_evo.problems._supervisor import supervisor_of
from mrsrp_evo.problems._variation import flag
from mrsrp_evo.runs._budget import Budget
from mrsrp_evo.runs._meter import active_meter, metered
from mrsrp_evo.runs._run import ActiveRun

PYMOOS_KEYWORDS = [name for name in inspect.signature(Algorithm).parameters if name != "kwargs"]
FLAGS = ("return_least_infeasible", "save_history", "verbose", "progress")
# Where pymoo's terminations keep their limits.
LIMITS = {"seconds": "max_time", "evaluations": "n_max_evals", "generations": "n_max_gen"}


class Memetic(Algorithm):
    """The default solver, for `pymoo.optimize.minimize`: one built-in or compiled objective, the `delimited` encoding.

    It plans its cooling from the limits on time, evaluations and generations in its termination, combined ones
    too. With no such limit it plans for one default budget of `solve` after another.
    The arguments are the settings of `solve`'s "memetic".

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
        seeding: str | float | Callable[..., Plan] = "heuristics",
        plans: Sequence[Plan] = (),
        workers: int = 1,
        **kwargs: Any,
    ) -> None:
        from pymoo.util.display.single import SingleObjectiveOutput

        if "pop_size" in kwargs:  # pymoo's word for it
            if kwargs.get("population", kwargs["pop_size"]) != kwargs["pop_size"]:
                raise InputError("pop_size and population are one setting; give only one of them")
            kwargs["population"] = kwargs.pop("pop_size")
        _refuse_unknown(kwargs, *MemeticSettings.model_fields)
        settings = {key: kwargs.pop(key) for key in MemeticSettings.model_fields if key in kwargs}
        super().__init__(**{"output": SingleObjectiveOutput(), "return_least_infeasible": True} | kwargs)
        self._settings = MemeticSettings.parse({"seeding": seeding, "plans": plans, "workers": workers} | settings)
        self._search: MemeticSearch | None = None
        self._saved: dict[str, Any] | None = None
        self._planned_for: Any = None

    def setup(self, problem: MRSRPProblem, *args: Any, **kwargs: Any) -> Any:
        _refuse_unknown(kwargs, "progress")
        if not isinstance(problem, MRSRPProblem) or problem.n_obj != 1 or not isinstance(problem._encoding, Delimited):
            raise InputError("Memetic takes an MRSRPProblem with one objective and the 'delimited' encoding")
        check_memetic(problem.instance, problem._objectives, self._settings)
        if problem._own_penalty is not None:
            warn(problem._own_penalty.label, "it sets F, but does not steer Memetic, which adapts penalties of its own")
        precompile(*MEMETIC.kernels, rich=bool(problem.instance._extensions))
        plans = fitted(problem.instance, self._settings.plans, problem._objectives)  # its run's notes reach nobody
        self._settings = self._settings.model_copy(update={"plans": plans})
        if kwargs.get("termination", self.termination) is None:
            kwargs["termination"] = get_termination("n_eval", default_budget(problem.instance).evaluations)
        return super().setup(problem, *args, **kwargs)

    def _running(self) -> MemeticSearch:
        """The search, begun or taken up again from the copy's saved state."""
        if self._search is None:
            run = ActiveRun(self.problem.instance, objectives=self.problem._objectives)
            run.rng = self.random_state
            if self._saved is not None:
                restore(run, self._saved)
            self._plan_budget(run)
            with run.clock.running(), metered(run):
                self._search = MemeticSearch(run, self._settings)
        return self._search

    def _plan_budget(self, run: ActiveRun) -> None:
        """Aim at the nearest limits that still lie ahead. Whether the run then ends is for pymoo to say."""
        used = {"seconds": run.clock.seconds, "evaluations": run.evaluations, "generations": run.generations}
        ahead: dict[str, Any] = {}
        for criterion in _criteria(self.termination):
            for unit, attribute in LIMITS.items():
                if used[unit] < (limit := getattr(criterion, attribute, None) or np.inf) < ahead.get(unit, np.inf):
                    ahead[unit] = limit if unit == "seconds" else int(np.ceil(limit))
        if (outer := active_meter()).enforcing:  # the run of a user's method may have less left
            left = {"seconds": outer.seconds_left, "evaluations": outer.steps_left / run.instance.n_points}
            for unit, amount in left.items():
                if (limit := used[unit] + max(amount, 1e-3)) < ahead.get(unit, np.inf):
                    ahead[unit] = limit if unit == "seconds" else int(np.ceil(limit))
        another = run.evaluations + (default_budget(run.instance).evaluations or 0)
        run.budget, self._planned_for = Budget(**ahead or {"evaluations": another}), self.termination

    def _initialize_infill(self) -> Population:
        return self._infill()

    def _infill(self) -> Population:
        ledger, search = supervisor_of(self, self.problem).ledger, self._running()
        run = search.run
        if (run.generations and run.finished) or self._planned_for is not self.termination:
            self._plan_budget(run)
        before = run.evaluations
        with run.clock.running(), metered(run):
            tours = np.array(search.step())
        # Inside a user's method, its run pays for the search, and hears of the plans before the budget is gone.
        with ledger.charging():
            active_meter().charge(max(0, run.evaluations - before - len(tours)) * run.instance.n_points)
        assert run.best is not None
        active_meter().offer(run.instance, run.best.tour)
        return Population.new("X", tours)

    def _initialize_advance(self, infills: Any = None, **kwargs: Any) -> None:
        self._advance(infills)

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        search = self._running()
        run = search.run
        assert run.best is not None
        self._refuse_other_verdicts(infills)
        known = {member.X.tobytes(): member for member in [*self.pop, *infills]}
        tours = {tour.tobytes(): tour for tour in [run.best.tour, *search.members.tours]}
        self.pop = Population([known.get(key) or Population.new("X", [tour])[0] for key, tour in tours.items()])
        with getattr(self.problem, "unrecorded", nullcontext)():
            self.evaluator.eval(self.problem, self.pop, count_evals=False)
        self.evaluator.n_eval = run.evaluations
        # pymoo's own clock runs on during compilation.
        self.start_time = time.time() - run.clock.seconds

    def _refuse_other_verdicts(self, infills: Population) -> None:
        """The compiled search knows the model alone: not a subclass's evaluation, nor values told from outside."""
        problem = self.problem
        scores = problem._look_up(infills.get("X"))
        constraints = scores.excess.shape[1] if problem.constraints == "explicit" else 0
        feasible = scores.violation == 0
        same = np.allclose(infills.get("F")[feasible], scores.values[feasible]) and infills.get("feas")[feasible].all()
        if not same or problem.n_constr != constraints:
            raise InputError(
                "Memetic cannot follow your own F or constraints; give an objective or at_most, or use pymoo's GA"
            )

    def result(self) -> Any:
        """`res.data["operators"]` has the statistics of each part."""
        self.data["operators"] = self._running().statistics()
        return super().result()

    def _set_optimum(self) -> None:
        self.opt = self.pop[:1]

    def __getstate__(self) -> dict[str, Any]:
        """A copy holds the state of the search as plain data, and goes on from there."""
        search = self._search
        return vars(self) | {"_search": None, "_saved": snapshot(search.run, search.state()) if search else self._saved}


def _refuse_unknown(keywords: dict[str, Any], *also_known: str) -> None:
    for keyword in keywords:
        if keyword in ("x0", "sampling"):
            raise InputError(f"Memetic takes no {keyword}; give its first plans as Memetic(plans=[...])")
        if keyword not in (known := [*also_known, *PYMOOS_KEYWORDS]):
            raise unknown("keyword of Memetic", keyword, known)
        if keyword in FLAGS:
            flag(keyword, keywords[keyword])


def _criteria(termination: Any) -> Iterator[Any]:
    yield termination
    for part in (*getattr(termination, "criteria", ()), *getattr(termination, "terminations", ())):
        yield from _criteria(part)
