"""The memetic search: what to do next with the budget that is left."""

from dataclasses import asdict, dataclass
from functools import partial

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.algorithms._memetic.driver import Driver
from mrsrp_evo.algorithms._memetic.effort import least_steps, quick_steps, spawn
from mrsrp_evo.algorithms._memetic.population import Members, Score
from mrsrp_evo.algorithms._memetic.settings import MemeticSettings
from mrsrp_evo.algorithms._memetic.worker import Outcome
from mrsrp_evo.heuristics._constructive import scheduling_draft
from mrsrp_evo.model._tours import as_permutations
from mrsrp_evo.runs._run import ActiveRun, State
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._searcher import Searcher


@dataclass
class _Phase:
    size: int = 0  # of the population; 0 until the speed of the search is known
    newcomer_steps: int = 0
    newcomers_due: int = 0
    stalled: int = 0


class MemeticSearch(Driver):
    """A task is to anneal a newcomer, or to make a child."""

    def __init__(self, run: ActiveRun, settings: MemeticSettings) -> None:
        super().__init__(run, settings)
        self._settings, self.members, self._phase = settings, Members(run.instance), _Phase()
        if run.resumed is None:
            self._starts = self._first_tours(settings, 2)
        # The Scheduling rule gives a typical plan even when the search itself starts from random ones.
        typical = scheduling_draft(run.instance)
        for worker in self.workers:
            worker.calibrate_for_run(typical)
            worker.searcher.take_steps()  # a resumed run must not pay for that again
        self._penalties = self.workers[0].searcher.penalties
        # The plan that the workers have their scale from. A newcomer's annealing leaves another.
        self._scaled_by: Ints | None = None
        self._resume()

    def step(self) -> list[Ints]:
        """Do one generation's work, and return its tours."""
        phase, worker = self._phase, self.workers[0]
        self._prepare_workers()
        if not self.members.tours:
            steps = quick_steps(self.run.instance.n_points, self.effort.steps_left() / len(self.workers))
            outcomes, scores = self._newcomers(max(1, steps), worker.warm)
        elif phase.newcomers_due > 0:
            outcomes, scores = self._newcomers(self.effort.capped(phase.newcomer_steps), worker.hot)
            phase.newcomers_due -= len(outcomes)
        else:
            outcomes, scores = self._offspring(self.effort.capped(tuning.CHILD_SHARE * phase.newcomer_steps))
        self._penalties = np.sqrt(self._penalties) * np.sqrt(outcomes[0].penalties)
        self._admit(outcomes, scores)
        self.run.end_generation(self.state)
        return [outcome.tour for outcome in outcomes]

    def _offspring(self, most_steps: int) -> tuple[list[Outcome], list[Score]]:
        run, members, tasks, origins = self.run, self.members, [], []
        effort = 1 + self._phase.stalled / tuning.STALL_PER_EFFORT
        for worker in self.workers:
            (first, second), way = members.parents(run.rng), self.breeding.choose(run.rng)
            parents = members.tours[first], members.tours[second]
            tasks.append(partial(worker.offspring, way.action, *parents, most_steps, spawn(run), effort))
            origins.append((way, members.scores[first]))
        outcomes, scores = self._record(*self._perform(tasks))
        for outcome, score, (way, parent) in zip(outcomes, scores, origins, strict=True):
            self.breeding.credit_child(way, outcome, score, parent)
        return outcomes, scores

    def _newcomers(self, steps: int, hot: float) -> tuple[list[Outcome], list[Score]]:
        run, tasks = self.run, []
        for index, worker in enumerate(self.workers):
            start = self._starts[(run.generations * len(self.workers) + index) % len(self._starts)]
            start = self.members.tours[0] if self._phase.size == 1 else start
            watching = self.effort.timer(steps), None if index else self._report
            tasks.append(partial(worker.newcomer, start, steps, hot, spawn(run), *watching))
        self._scaled_by = None
        return self._record(*self._perform(tasks))

    def _report(self, searcher: Searcher) -> None:
        # Among several workers it is charged later, since a budget that ran out here would stop the others at random.
        self.effort.charge(searcher.best, searcher.take_steps() if len(self.workers) == 1 else 0)

    def _record(self, outcomes: list[Outcome], steps: int) -> tuple[list[Outcome], list[Score]]:
        """The outcomes, with the model's verdict on each."""
        values, violation = self.effort.charge(np.array([outcome.tour for outcome in outcomes]), steps)
        return outcomes, list(zip(violation.tolist(), values[:, 0].tolist(), strict=True))

    def _admit(self, outcomes: list[Outcome], scores: list[Score]) -> None:
        phase, settings = self._phase, self._settings
        if not phase.size:
            self._plan_population()
        spacing = settings.spacing * (1 - (self.run.progress if self.run.budget.generations is None else 0.5))
        for outcome, score in zip(outcomes, scores, strict=True):
            best = self.members.admit(outcome.tour, score, phase.size, spacing)
            phase.stalled = 0 if best or phase.newcomers_due > 0 else phase.stalled + 1
        # A population much weaker than the last would add nothing to its best plan.
        affordable = self.effort.steps_left() > (1 + phase.size) * phase.newcomer_steps
        if phase.stalled > settings.patience * phase.size and affordable:
            self.members.keep_best()
            self._plan_population()

    def _plan_population(self) -> None:
        """A share of what is left goes to newcomers; all of it, if that would not make two good ones."""
        phase, n, left = self._phase, self.run.instance.n_points, self.effort.steps_left()
        searcher, size = self.workers[0].searcher, self._settings.population
        least = least_steps(tuning.LEAST[searcher.sizes_teams], n, searcher.spatial)
        for_newcomers = left * tuning.NEWCOMERS_SHARE[searcher.sizes_teams]
        if left == np.inf:
            size, steps = size or tuning.FIXED_POPULATION, float(tuning.QUICK * n)
        elif (size := size or min(int(for_newcomers / least), tuning.LARGEST_POPULATION)) < 2:
            size, steps = self._settings.population or len(self.workers), left / len(self.workers)
        else:
            steps = min(for_newcomers / size, tuning.LONGEST_NEWCOMER * least, tuning.MOST * n)
        phase.size, phase.newcomers_due, phase.newcomer_steps, phase.stalled = size, size, int(steps) + 1, 0

    def _prepare_workers(self) -> None:
        best = self.members.tours[0] if self.members.tours else self._starts[0]
        for searcher in (worker.searcher for worker in self.workers):
            if searcher.scalarisation.termed and best is not self._scaled_by:
                searcher.load(best)
                searcher.update_candidates()
                searcher.follow_terms()
                searcher.take_steps()  # a resumed run does this once more
            searcher.penalties = self._penalties
            if searcher.scalarisation.by_deadline:
                reached: Floats = self.run.objectives.score(self.run.instance, best[None]).values[0]
                searcher.weigh(np.ones(1), reached, self.run.rng)
        self._scaled_by = best

    def state(self) -> State:
        return super().state() | {
            "starts": self._starts,
            "members": list(self.members.tours),
            "scores": list(self.members.scores),
            "prices": self._penalties,
            "phase": asdict(self._phase),
        }

    def _restore(self, state: State) -> None:
        super()._restore(state)
        length = self.run.instance.tour_length
        self._starts = as_permutations(state["starts"], length)
        for tour, (violation, cost) in zip(as_permutations(state["members"], length), state["scores"], strict=True):
            self.members.insert(len(self.members.tours), tour, (float(violation), float(cost)))
        saved = np.array(state["prices"], float).reshape(self._penalties.shape)
        self._penalties = np.where(saved > 0, saved, self._penalties)  # the first files could hold negative ones
        self._phase = _Phase(**{key: int(value) for key, value in state["phase"].items()})
