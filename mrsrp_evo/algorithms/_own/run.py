"""The run as a user's method sees it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo._base.errors import InputError, amount, shown, whole
from mrsrp_evo.encodings._encodings import Delimited
from mrsrp_evo.heuristics._seeding import Seeder
from mrsrp_evo.heuristics._starts import fitted
from mrsrp_evo.model import Plan
from mrsrp_evo.runs._run import ActiveRun
from mrsrp_evo.search._draft.draft import Draft, new_draft

if TYPE_CHECKING:
    from mrsrp_evo.algorithms._own.followed import Follower
    from mrsrp_evo.problems import MRSRPProblem


class Run:
    """What a method of your own is called with. It counts the work, and keeps the best plan or the front.

    A method that looks at its budget may complete the round that uses it up, but nothing past the budget is
    kept. Any other is ended at its first work once the run is finished, and its result stands.

    Attributes
    ----------
    instance, seed, rng
        The global `random` and `numpy.random` are seeded too, for as long as the method runs.
    objectives, at_most
        Names, and ceilings by name.
    budget
        Has `seconds`, `evaluations` and `generations`, each a limit or None.
    """

    def __init__(self, run: ActiveRun) -> None:
        self._run = run
        self.instance, self.seed, self.rng, self.budget = run.instance, run.seed, run.rng, run.budget
        self.objectives, self.at_most = run.objectives.names, run.objectives.limits
        self._follower: Follower | None = None

    @property
    def details(self) -> dict[str, Any]:
        """Figures of your own, as JSON data, for `result.details`."""
        return self._run.details

    @details.setter
    def details(self, details: dict[str, Any]) -> None:
        if not isinstance(details, dict):
            raise InputError(f"details must be a dict, got {shown(details)}")
        self._run.details = details

    @property
    def finished(self) -> bool:
        return self._looked_at().finished

    @property
    def progress(self) -> float:
        """The share of the budget used, from 0 to 1."""
        return self._looked_at().progress

    @property
    def evaluations(self) -> int:
        return self._looked_at().evaluations

    @property
    def seconds(self) -> float:
        """Of search so far, without compilation."""
        return self._looked_at().clock.seconds

    @property
    def best(self) -> Plan | None:
        """The plan of least violation so far, and then of the least (first) objective."""
        run = self._collected()
        return None if run.best is None else run.objectives.plan(self.instance, run.best.tour)

    def seeds(self, count: int, plans: Sequence[Plan] = ()) -> Ints:
        """(count, tour_length): any `plans`, the heuristics' from `scheduling` on, and varied copies, all evaluated.

        Here, in `evaluate` and in `draft`, a plan of a changed instance is matched by names and completed.
        """
        run = self._collected()
        run.end_if_finished()
        seeder = Seeder(Delimited(self.instance), 1.0, plans, run.objectives)
        tours = seeder.population(whole("count", count, minimum=1), self.rng)
        run.record(tours, run.affordable(count))
        return tours

    def evaluate(self, tours: ArrayLike | Plan | Draft | Sequence[Plan | Draft]) -> tuple[Floats, Floats]:
        """The values, (plans, objectives), and the violations, (plans,), of `delimited` tours, one a row.

        It also takes plans and complete drafts. Each counts as one evaluation.
        """
        run, rows = self._collected(), as_tours(tours, self._run)
        run.end_if_finished()
        count = run.affordable(len(rows)) or len(rows)
        values, violation = run.record(rows[:count], run.affordable(count))
        if count == len(rows):
            return values, violation
        rest = self.evaluate(rows[count:])
        return np.r_[values, rest[0]], np.r_[violation, rest[1]]

    def draft(self, tour: ArrayLike | Plan, weights: Sequence[float] | None = None) -> Draft:
        """A `Draft` under this run's objective and ceilings. Its work is charged, and its best plan is kept.

        With several objectives its cost is their sum under `weights`, by default the first alone.
        """
        run, count = self._collected(), len(self.objectives)
        run.objectives.require_compiled()
        if weights is not None and not (isinstance(weights, list | tuple) or np.ndim(weights) == 1):
            raise InputError(f"weights must be a list of {count} numbers, got {shown(weights)}")
        given = np.eye(count)[0] if weights is None else np.array([amount("a weight", weight) for weight in weights])
        if len(given) != count or not given.any():
            raise InputError(f"give {count} weights, not all 0, got {given.tolist()}")
        if len(rows := as_tours(tour, run)) != 1:
            raise InputError(f"a draft is made from one tour, got {len(rows)}")
        run.end_if_finished()
        return new_draft(self.instance, run.objectives, given, rows[0], self.rng, run)

    def problem(
        self, encoding: str = "delimited", constraints: str = "penalty", *, penalty: float = 100_000.0
    ) -> "MRSRPProblem":
        """An `MRSRPProblem` of this run's objectives and ceilings that counts, for pymoo or for `deap_toolbox`."""
        return self._following().new_problem(encoding, constraints, penalty)

    @property
    def termination(self) -> Any:
        """For pymoo's `minimize`: it counts generations, and ends when the run is finished."""
        with self._run.clock.paused():
            from mrsrp_evo.algorithms._own.termination import RunTermination
        return RunTermination(self._looked_at())

    def end_generation(self, population: Any = None) -> None:
        """Count a generation, for `result.generations` and a budget of generations.

        A `population` gives the result its diversity and its final population, where the run cannot see them in
        pymoo or in a toolbox. It holds tours, plans, or individuals of `problem()`, and is not charged.
        """
        if population is not None:
            self._following().tell(population, lambda members: as_tours(members, self._run))
        self._run.end_generation()

    def note(self, text: str) -> None:
        """Add a line to `result.notes`, once."""
        self._run.note(str(text))

    def _following(self) -> "Follower":
        with self._run.clock.paused():  # importing pymoo is no search
            from mrsrp_evo.algorithms._own.followed import Follower
        self._follower = self._follower or Follower(self._run)
        return self._follower

    def _report(self) -> None:
        """Add what was seen of the method's operators and population. Its own details keep their names."""
        run, seen = self._run, 0
        if self._follower is not None:
            details = self._follower.details()
            run.details, seen = details | run.details, len(self._follower.sights) * ("diversity" in details)
        if not run.generations:
            # Only now, since a method may count generations in a unit of its own, and only later.
            run.generations = seen
            if run.budget.generations and not 0 < seen <= run.budget.generations:
                run.note("The limit on generations had no effect; use run.termination, or call run.end_generation().")

    def _looked_at(self) -> ActiveRun:
        """A method that sees some budget left will look again. One that sees none must do no more work."""
        run = self._collected()
        run.allow_overtime(not run.finished)
        return run

    def _collected(self) -> ActiveRun:
        self._run.collect()
        return self._run


def as_tours(given: Any, run: ActiveRun, strict: bool = False) -> Ints:
    """Checked tours, one a row, from tours, plans or complete drafts. `strict` refuses a changed instance's."""
    encoding = Delimited(run.instance, twins_alike=False)
    entries: Any = [given] if isinstance(given, Plan | Draft) else given
    if isinstance(entries, list | tuple) and any(isinstance(entry, Plan | Draft) for entry in entries):
        plans = [entry.plan() if isinstance(entry, Draft) else entry for entry in entries]
        entries = [
            encoding.tour_of(plan) for plan in (plans if strict else fitted(run.instance, plans, run.objectives))
        ]
    return encoding.checked(entries)
