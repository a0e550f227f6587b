"""The memetic search: what to do next with the budget that is left."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial

import numpy as np

from mrsrp_evo._base.compiling import Ints
from mrsrp_evo.algorithms._checkpoint import reading_state
from mrsrp_evo.algorithms._memetic.effort import Effort, on_threads, spawn
from mrsrp_evo.algorithms._memetic.population import Members
from mrsrp_evo.algorithms._memetic.tasks import Outcome, Worker
from mrsrp_evo.heuristics._constructive import scheduling_draft
from mrsrp_evo.heuristics._seeding import heuristic_tours
from mrsrp_evo.model import OBJECTIVES
from mrsrp_evo.model._tours import as_permutations
from mrsrp_evo.runs._run import Run, State
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._searcher import Searcher


def least_steps(n_points: int, spatial: float = 1.0) -> int:
    """The shortest annealing run worth making.

    Small instances need far fewer steps per point. Off a map, good plans share few routes, so crossing
    them gains less than annealing for longer.
    """
    off_map = 1 + (1 - spatial) * min(n_points / tuning.OFF_MAP_POINTS, tuning.OFF_MAP_MOST)
    return int(tuning.LEAST * n_points * min(1.0, n_points / tuning.FULL_SIZE) * off_map)


def quick_steps(n_points: int, available: float) -> int:
    """A first run, which gives a good plan within a second and shows how fast this machine is."""
    return int(min(tuning.QUICK * n_points, available / tuning.QUICK_PARTS, tuning.QUICK_STEPS))


def first_tours(run: Run, seeded: bool, own: Ints, count: int) -> Ints:
    """The user's plans and `count` of the heuristics', or without seeding a random one."""
    tours = [*own, *heuristic_tours(run.instance, count * seeded, run.rng)]
    return np.array(tours or [run.rng.permutation(run.instance.tour_length)])


@dataclass
class _Phase:
    size: int = 0  # of the population; 0 until the speed of the search is known
    newcomer_steps: int = 0
    newcomers_due: int = 0
    stalled: int = 0


class MemeticSearch:
    """Each call of `step` gives every worker one task: annealing a newcomer, or making a child."""

    def __init__(self, run: Run, seeded: bool, own: Ints, workers: int = 1) -> None:
        self.run = run
        self.members = Members(run.instance)
        self.effort = Effort(run, workers)
        self._weights = np.eye(4)[OBJECTIVES.index(run.objectives.names[0])]
        self._phase = _Phase()
        arrays = run.instance.arrays
        teams = slice(arrays.processing.shape[1])
        wanted = np.bincount(arrays.centre, minlength=len(arrays.stock))[:, None] * arrays.demand[:, teams].max(axis=0)
        self._teams_pooled = bool((arrays.stock[:, teams] < wanted).any())
        if run.resumed is None:
            self._starts = first_tours(run, seeded, own, 2 if run.instance.n_points <= tuning.MANY_POINTS else 1)
            values, violation = run.record(self._starts, min(len(self._starts), run.budget.evaluations or 1 << 30))
            self._starts = self._starts[np.lexsort((values[:, 0], violation))]
        self.workers = [Worker(self._searcher(), lambda: run.finished) for _ in range(workers)]
        self._prices = self.workers[0].searcher.state.price.copy()
        if run.resumed is not None:
            with reading_state(run):
                self._restore(run.resumed)

    def _searcher(self) -> Searcher:
        searcher = Searcher(self.run.instance)
        searcher.aim(self._weights)
        # A draft is a typical plan even when the search itself starts from random ones.
        searcher.calibrate(scheduling_draft(self.run.instance))
        return searcher

    def step(self) -> list[Ints]:
        """Do one generation's work, and return its tours."""
        run, phase, n = self.run, self._phase, self.run.instance.n_points
        self._aim_at_makespan()
        share = self.effort.steps_left() / len(self.workers)
        began = run.clock.seconds
        if not self.members.tours:
            outcomes = self._newcomers(quick_steps(n, share), tuning.WARM)
        elif phase.newcomers_due > 0:
            outcomes = self._newcomers(int(min(phase.newcomer_steps, tuning.NEWCOMER_MARGIN * share)), tuning.HOT)
            phase.newcomers_due -= len(outcomes)
        else:
            most = int(min(tuning.CHILD_MARGIN * share, tuning.CHILD_SHARE * phase.newcomer_steps)) + 1
            outcomes = on_threads([self._offspring(worker, most) for worker in self.workers])
            self.effort.charge(np.array([outcome.tour for outcome in outcomes]), sum(o.steps for o in outcomes))
        self.effort.measured(sum(outcome.steps for outcome in outcomes), run.clock.seconds - began)
        self._prices = np.sqrt(self._prices) * np.sqrt(outcomes[0].prices)
        self._admit(outcomes)
        run.end_generation(self.state)
        return [outcome.tour for outcome in outcomes]

    def _offspring(self, worker: Worker, most_steps: int) -> Callable[[], Outcome]:
        first, second = self.members.parents(self.run.rng)
        if self._teams_pooled and self.run.rng.random() < tuning.RE_DIVIDING:
            return partial(worker.re_divide, first, most_steps, self._prices, spawn(self.run))
        return partial(worker.child, first, second, most_steps, self._prices, spawn(self.run))

    def _newcomers(self, steps: int, hot: float) -> list[Outcome]:
        run, reported = self.run, 0

        def report(tour: Ints, used: int) -> None:
            nonlocal reported
            if len(self.workers) == 1:
                self.effort.charge(tour, used - reported)
                reported = used
            else:  # at no cost, since a budget that ran out here would stop the other workers at random
                run.record(tour, 0)

        tasks = []
        for index, worker in enumerate(self.workers):
            start = self._starts[(run.generations * len(self.workers) + index) % len(self._starts)]
            start = self.members.tours[0] if self._phase.size == 1 else start
            arguments = start, max(1, steps), hot, self._prices, spawn(run), self.effort.timer(steps)
            tasks.append(partial(worker.newcomer, *arguments, None if index else report))
        outcomes = on_threads(tasks)
        self.effort.charge(np.array([o.tour for o in outcomes]), sum(o.steps for o in outcomes) - reported)
        return outcomes

    def _admit(self, outcomes: list[Outcome]) -> None:
        phase = self._phase
        if not phase.size:
            self._plan_population()
        spacing = tuning.SPACING * (1 - (self.run.progress if self.run.budget.generations is None else 0.5))
        for outcome in outcomes:
            best = self.members.admit(outcome.tour, self._score(outcome), phase.size, spacing)
            phase.stalled = 0 if best or phase.newcomers_due > 0 else phase.stalled + 1
        if phase.stalled > tuning.PATIENCE * phase.size and self.effort.steps_left() > 2 * phase.newcomer_steps:
            del self.members.tours[1:], self.members.scores[1:]
            self._plan_population(growth=tuning.RESTART_GROWTH)

    def _plan_population(self, growth: float = 1.0) -> None:
        """Half of what is left goes to newcomers; all of it, if that would not make two good ones."""
        phase, n, left = self._phase, self.run.instance.n_points, self.effort.steps_left()
        least = least_steps(n, self.workers[0].searcher.spatial)
        if left == np.inf:
            size, steps = tuning.LARGEST_POPULATION // 2, float(tuning.PER_GENERATION * n)
        elif (size := min(int(left * tuning.NEWCOMERS_SHARE / least), tuning.LARGEST_POPULATION)) < 2:
            size, steps = len(self.workers), left / len(self.workers)
        else:
            longest = max(tuning.LONGEST_NEWCOMER * least, growth * phase.newcomer_steps)
            steps = min(left * tuning.NEWCOMERS_SHARE / size, longest, tuning.MOST * n)
        phase.size, phase.newcomers_due, phase.newcomer_steps, phase.stalled = size, size, int(steps) + 1, 0

    def _score(self, outcome: Outcome) -> tuple[float, float]:
        evaluation = self.run.instance.evaluate(outcome.tour)
        return float(evaluation.violation[0]), float(evaluation.objectives[0] @ self._weights)

    def _aim_at_makespan(self) -> None:
        if self._weights[3]:
            best = self.members.tours[0] if self.members.tours else self._starts[0]
            makespan = self.run.instance.evaluate(best).objectives[0, 3]
            for worker in self.workers:
                worker.searcher.aim(self._weights, worker.searcher.deadline_below(makespan, self.run.rng))

    def state(self) -> State:
        return {
            "starts": self._starts,
            "members": list(self.members.tours),
            "scores": list(self.members.scores),
            "prices": self._prices,
            "phase": asdict(self._phase),
        }

    def _restore(self, state: State) -> None:
        length = self.run.instance.tour_length
        self._starts = as_permutations(state["starts"], length)
        self.members.tours = list(as_permutations(state["members"], length))
        self.members.scores = [(float(violation), float(cost)) for violation, cost in state["scores"]]
        prices = np.array(state["prices"], float).reshape(self._prices.shape)
        self._prices = np.where(prices > 0, prices, self._prices)  # version 1 could hold negative ones
        self._phase = _Phase(**{key: int(value) for key, value in state["phase"].items()})
