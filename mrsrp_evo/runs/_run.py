"""The bookkeeping that every method shares."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo._base.errors import InputError
from mrsrp_evo._base.plugins import describe_failure
from mrsrp_evo.fronts._archive import Archive
from mrsrp_evo.model import Instance
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.runs._budget import Budget, SearchClock
from mrsrp_evo.runs._front_history import Noted, note_front, thinned
from mrsrp_evo.runs._meter import BudgetSpent, Meter
from mrsrp_evo.runs._population import PopulationLog
from mrsrp_evo.runs._result import Improvement
from mrsrp_evo.runs._stopping import Progress, Stopping

State = dict[str, Any]

# What a user's method gets to complete its last round: seconds, and a share of its time so far.
OVERTIME_SECONDS, OVERTIME_SHARE = 2.0, 0.1


class CallbackFailure(InputError):
    """A user's callback raised an error, which is the cause of this one."""


class Incumbent(NamedTuple):
    tour: Ints
    values: Floats
    violation: float


class ActiveRun(Meter):
    """A method is a function `(run, settings) -> None` that reports its plans here until `run.finished`.

    The run keeps the best plan, and with several objectives every feasible non-dominated one. So a result
    exists at any moment, and no method can end worse than a plan it once saw.
    """

    def __init__(
        self,
        instance: Instance,
        *,
        seed: int = 1,
        budget: Budget | None = None,
        objectives: Objectives | None = None,
        stop: Callable[[], bool] | None = None,
    ) -> None:
        super().__init__()
        self.instance = instance
        self.seed = seed
        self.rng = np.random.default_rng(seed)
        self.budget = budget or Budget()
        self.objectives = objectives or Objectives("weighted_completion")
        self.evaluations = 0
        # Those that scored a plan, and were not search. None after a checkpoint that did not count them.
        self.plain_evaluations: int | None = 0
        self.generations = 0
        # The work of making the heuristics' plans, which every seeded method gets for one evaluation a plan.
        self.seeding_steps = 0
        self.best: Incumbent | None = None
        self.archive = Archive(len(self.objectives))
        self.history: list[Improvement] = []
        self.lower_bound: float | None = None
        self.notes: list[str] = []
        self.details: dict[str, Any] = {}
        self.interrupted = False
        self.stopping = Stopping()
        # "target", "stall" or "memory", once one of them has ended the run.
        self.ended_by: str | None = None
        # The evaluations and seconds at the latest new best, or new plan on the front.
        self.gained_at = 0, 0.0
        self.front_history: list[Noted] = []
        self.population = PopulationLog(instance)
        # For the progress bar, from a method that ends by itself: the share of its work that is done.
        self.work_done = 0.0
        # What the method last gave to `end_generation`, as JSON data, when the run continues a checkpoint.
        self.resumed: State | None = None
        self.resumed_from = ""
        # Whether the global generators are seeded for this run, and so are part of its state.
        self.borrows = False
        self.on_generation: Callable[[Callable[[], State]], None] | None = None
        # When a user's method began to work on past its budget. From then on nothing is counted or kept.
        self.overtime_from: float | None = None
        self._overtime_allowed = False
        self._stop = stop
        self.clock = SearchClock()

    @property
    def progress(self) -> float:
        """The share of the budget used, from 0 to 1."""
        budget = self.budget
        by_time = self.clock.seconds / budget.seconds if budget.seconds else 0.0
        by_evaluations = self.evaluations / (budget.evaluations or np.inf)
        return min(1.0, max(by_time, by_evaluations, self.generations / (budget.generations or np.inf)))

    @property
    def finished(self) -> bool:
        """Whether the budget is used up or the caller asked to stop. Ask several times a second."""
        if self.progress >= 1 or self.ended_by:
            return True
        evaluations, seconds = self.evaluations - self.gained_at[0], self.clock.seconds - self.gained_at[1]
        if self.best is not None and self.stopping.stalled(evaluations, seconds):
            self.ended_by = "stall"
            return True
        if not self.interrupted and self._stop is not None and self._stop():
            self.interrupted = True  # and never back, whatever another worker's thread was told
        return self.interrupted

    @property
    def seconds_left(self) -> float:
        return np.inf if self.budget.seconds is None else max(0.0, self.budget.seconds - self.clock.seconds)

    @property
    def evaluations_left(self) -> float:
        return (self.budget.evaluations or np.inf) - self.evaluations

    @property
    def steps_left(self) -> float:
        return self.evaluations_left * self.instance.n_points - self.steps

    def end_if_finished(self) -> None:
        """End a method from inside its own loop, but not before it has given a plan, nor during its overtime."""
        if self.best is None or not self.finished:
            return
        if self._overtime_allowed and self.overtime_from is None:
            self.collect()
            self.overtime_from = self.clock.seconds
        began = self.overtime_from or 0.0
        if not self._overtime_allowed or self.clock.seconds > began * (1 + OVERTIME_SHARE) + OVERTIME_SECONDS:
            raise BudgetSpent

    def allow_overtime(self, allowed: bool) -> bool:
        before, self._overtime_allowed = self._overtime_allowed, allowed and self.enforcing
        return before

    def affordable(self, evaluations: int) -> int:
        return int(min(evaluations, self.evaluations_left)) if self.overtime_from is None else 0

    def charge(self, steps: int) -> None:
        """Count work of the local search. `steps` keeps what does not yet make a whole evaluation."""
        evaluations, self.steps = divmod(self.steps + int(steps), self.instance.n_points)
        # The last change of a run is finished, a few steps past the limit.
        self.evaluations += max(0, self.affordable(evaluations))

    def charge_seeding(self, steps: int) -> None:
        self.seeding_steps += steps

    def offer(self, instance: Instance, tour: Ints) -> None:
        if instance is self.instance:
            self.record(tour, 0)

    def record(self, tours: Ints, evaluations: int | None = None) -> tuple[Floats, Floats]:
        """Evaluate tours (one, or one a row), keep the good ones, and return their values and violations.

        `evaluations` is the work they stand for; by default one each.
        """
        tours, values, _, violation = self.objectives.score(self.instance, np.atleast_2d(tours))
        self.record_evaluated(tours, values, violation, evaluations)
        return values, violation

    def record_evaluated(self, tours: Ints, values: Floats, violation: Floats, evaluations: int | None = None) -> None:
        """`record` for tours that the model has already evaluated. `values` holds no penalty."""
        if self.overtime_from is not None:
            return
        self.evaluations += (charged := len(tours) if evaluations is None else int(evaluations))
        if self.plain_evaluations is not None:
            self.plain_evaluations += min(charged, len(tours))
        if not len(tours):
            return
        gained = len(self.objectives) > 1 and self.archive.add(values[violation == 0], tours[violation == 0]) > 0
        if gained:
            note_front(self.front_history, (self.evaluations, self.clock.seconds, self.archive.values))
        k = np.lexsort((values[:, 0], violation))[0]
        if self.best is None or (violation[k], values[k, 0]) < (self.best.violation, self.best.values[0]):
            step = Improvement(self.evaluations, self.clock.seconds, values[k, 0].item(), violation[k].item())
            self.best, gained = Incumbent(tours[k].copy(), values[k].copy(), step.violation), True
            self.history.append(step)
        if gained:
            self.gained_at = self.evaluations, self.clock.seconds
            self.check_best()

    def check_best(self, *, now: bool = False) -> None:
        """Hold the best plan against the target, and show it to the callback, as of its finding or of `now`."""
        best, target, callback = self.best, self.stopping.target, self.stopping.callback
        if best is None:
            return
        # A target copied from a value printed with ten digits must admit that plan.
        if target is not None and not best.violation and best.values[0] <= target + 1e-9 * abs(target):
            self.ended_by = "target"
        if callback is None or self.interrupted:
            return
        values = (self.archive.values if self.archive.tours else best.values[None]).copy()
        make_plan = partial(self.objectives.plan, self.instance, best.tour)
        try:
            moment, objective = (self.evaluations, self.clock.seconds) if now else self.gained_at, best.values[0].item()
            proven = self.lower_bound, self.details.get("missing_hypervolume") if now else None
            answer = callback(Progress(*moment, objective, best.violation, values, make_plan, *proven))
        except CallbackFailure:  # that of an outer run, to which this one passes its plans
            raise
        except Exception as error:
            raise CallbackFailure(f"the callback failed: {describe_failure(error)}") from error
        # Not any true value: a callback that writes to a file may well return a count.
        self.interrupted |= isinstance(answer, bool | np.bool_) and bool(answer)

    def thinned_front_history(self) -> list[list[Any]]:
        return [[evaluations, seconds, thinned(values)] for evaluations, seconds, values in self.front_history]

    def population_details(self) -> dict[str, Any]:
        """For `details`, once the method has ended. Before any population is whole, all the plans belong to it."""
        details: dict[str, Any] = {"diversity": self.population.diversity}
        if len(self.objectives) > 1:
            latest = self.population.latest
            details["final_population"] = self.archive.values if latest is None else latest()
        return details

    def end_generation(self, state: Callable[[], State] | None = None) -> None:
        """Count a generation; the first population is the first.

        `state` returns all that the method needs to continue from here, as numbers, text, lists, arrays and
        dicts. It is called at once or not at all. `rng` and the run's own figures are saved anyway.
        """
        self.generations += self.overtime_from is None
        # A generation that an interruption cut short is not saved, so that it is done again in full.
        if state is not None and self.on_generation is not None and not (self.interrupted or self.ended_by):
            self.on_generation(state)

    def note(self, text: str) -> bool:
        """Tell the user something about this run, once."""
        if text not in self.notes:
            self.notes.append(text)
        return True
