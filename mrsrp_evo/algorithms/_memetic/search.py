"""The memetic search: what to do next with the budget that is left."""

from dataclasses import asdict, dataclass
from functools import partial

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.algorithms._checkpoint import reading_state
from mrsrp_evo.algorithms._memetic.breeding import Breeding
from mrsrp_evo.algorithms._memetic.ceilings import meet_ceilings
from mrsrp_evo.algorithms._memetic.effort import Effort, on_threads, spawn
from mrsrp_evo.algorithms._memetic.population import Members, Score
from mrsrp_evo.algorithms._memetic.settings import MemeticSettings, SharedSettings
from mrsrp_evo.algorithms._memetic.tasks import Learned, Outcome, Worker
from mrsrp_evo.encodings._encodings import Delimited
from mrsrp_evo.heuristics._constructive import scheduling_draft
from mrsrp_evo.heuristics._seeding import Seeder, heuristic_tours
from mrsrp_evo.model._tours import as_permutations
from mrsrp_evo.runs._run import Run, State
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._parts import add_tally, restore_tally


def least_steps(per_point: int, n_points: int, spatial: float) -> int:
    """The shortest annealing run worth making.

    Small instances need far fewer steps per point. Off a map, good plans share few routes, so crossing
    them gains less than annealing for longer.
    """
    off_map = 1 + (1 - spatial) * min(n_points / tuning.OFF_MAP_POINTS, tuning.OFF_MAP_MOST)
    return int(per_point * n_points * min(1.0, n_points / tuning.FULL_SIZE) * off_map)


def quick_steps(n_points: int, available: float) -> int:
    """A first run, which gives a good plan within a second and shows how fast this machine is."""
    return int(min(tuning.QUICK * n_points, available / tuning.QUICK_PARTS, tuning.QUICK_STEPS))


def first_tours(run: Run, settings: SharedSettings, count: int) -> Ints:
    """The user's plans and `count` of the heuristics', or without seeding a random one."""
    seeder = Seeder(Delimited(run.instance), settings.seeding, settings.plans)
    count = count if run.instance.n_points <= tuning.MANY_POINTS else 1
    tours = [*seeder.own, *heuristic_tours(run.instance, count * bool(seeder.share), run.rng)]
    return np.array(tours or [run.rng.permutation(run.instance.tour_length)])


@dataclass
class _Phase:
    size: int = 0  # of the population; 0 until the speed of the search is known
    newcomer_steps: int = 0
    newcomers_due: int = 0
    stalled: int = 0


class MemeticSearch:
    """Each call of `step` gives every worker one task: annealing a newcomer, or making a child."""

    def __init__(self, run: Run, settings: MemeticSettings) -> None:
        self.run, self._settings = run, settings
        self.members = Members(run.instance)
        self.effort = Effort(run, settings.workers)
        self._phase = _Phase()
        self._parts, self._breeding = settings.parts(run.instance), Breeding(run.instance, run.objectives, settings)
        self._tally = self._parts.new_tally()
        for note in (*self._parts.notes, *self._breeding.notes):
            run.note(note)
        if run.resumed is None:
            self._starts = first_tours(run, settings, 2)
            values, violation = run.record(self._starts, int(min(len(self._starts), run.evaluations_left)))
            self._starts = self._starts[np.lexsort((values[:, 0], violation))]
            if violation.min() and run.objectives.ceilings:
                meet_ceilings(run, settings, self._parts)
                assert run.best is not None
                self._starts = np.vstack([run.best.tour, self._starts])
        self.workers = [Worker(run, self._parts, settings) for _ in range(settings.workers)]
        # The Scheduling rule gives a typical plan even when the search itself starts from random ones.
        typical = scheduling_draft(run.instance)
        for worker in self.workers:
            worker.calibrate_for_run(typical)
        self._learned = self.workers[0].learned
        if run.resumed is not None:
            with reading_state(run):
                self._restore(run.resumed)

    def statistics(self) -> list[dict[str, object]]:
        return [*self._breeding.statistics(), *self._parts.statistics(self._tally)]

    def step(self) -> list[Ints]:
        """Do one generation's work, and return its tours."""
        run, phase, n = self.run, self._phase, self.run.instance.n_points
        self._set_deadlines()
        share = self.effort.steps_left() / len(self.workers)
        began = run.clock.seconds
        if not self.members.tours:
            steps = quick_steps(n, share)
            # A hasty run has too few rounds to cool, or to win back feasibility by raising its prices.
            haste = min((1 + tuning.QUICK * n) / (1 + steps), tuning.MOST_HASTE)
            self._learned = self._learned._replace(prices=self._learned.prices * haste)
            outcomes, scores = self._newcomers(steps, self.workers[0].warm / np.sqrt(haste))
        elif phase.newcomers_due > 0:
            steps = int(min(phase.newcomer_steps, tuning.NEWCOMER_MARGIN * share))
            outcomes, scores = self._newcomers(steps, self.workers[0].hot)
            phase.newcomers_due -= len(outcomes)
        else:
            outcomes, scores = self._offspring(
                int(min(tuning.CHILD_MARGIN * share, tuning.CHILD_SHARE * phase.newcomer_steps)) + 1
            )
        self.effort.measured(sum(outcome.steps for outcome in outcomes), run.clock.seconds - began)
        prices, merit = outcomes[0].learned
        self._learned = Learned(np.sqrt(self._learned.prices) * np.sqrt(prices), merit)
        for outcome in outcomes:
            add_tally(self._tally, outcome.tally)
        self._admit(outcomes, scores)
        run.end_generation(self.state)
        return [outcome.tour for outcome in outcomes]

    def _offspring(self, most_steps: int) -> tuple[list[Outcome], list[Score]]:
        run, members, tasks, origins = self.run, self.members, [], []
        effort = min(1 + self._phase.stalled / tuning.STALL_PER_EFFORT, tuning.MOST_EFFORT)
        for worker in self.workers:
            (first, second), way = members.parents(run.rng), self._breeding.choose(run.rng)
            parents = members.tours[first], members.tours[second]
            tasks.append(partial(worker.offspring, way, *parents, most_steps, self._learned, spawn(run), effort))
            origins.append((way, members.scores[first]))
        outcomes = on_threads(tasks)
        scores = self._charge(outcomes)
        for outcome, score, (way, parent) in zip(outcomes, scores, origins, strict=True):
            if way is not None:
                self._breeding.credit(way, score, parent, outcome.steps, outcome.seconds)
        return outcomes, scores

    def _newcomers(self, steps: int, hot: float) -> tuple[list[Outcome], list[Score]]:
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
            arguments = start, max(1, steps), hot, self._learned, spawn(run), self.effort.timer(steps)
            tasks.append(partial(worker.newcomer, *arguments, None if index else report))
        outcomes = on_threads(tasks)
        return outcomes, self._charge(outcomes, reported)

    def _charge(self, outcomes: list[Outcome], paid: int = 0) -> list[Score]:
        """Record the outcomes, and return the model's verdict on each."""
        steps = sum(outcome.steps for outcome in outcomes) - paid
        values, violation = self.effort.charge(np.array([outcome.tour for outcome in outcomes]), steps)
        return list(zip(violation.tolist(), values[:, 0].tolist(), strict=True))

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
            self._plan_population(growth=tuning.RESTART_GROWTH)

    def _plan_population(self, growth: float = 1.0) -> None:
        """A share of what is left goes to newcomers; all of it, if that would not make two good ones."""
        phase, n, left = self._phase, self.run.instance.n_points, self.effort.steps_left()
        searcher, size = self.workers[0].searcher, self._settings.population
        least = least_steps(tuning.LEAST[searcher.sizes_teams], n, searcher.spatial)
        for_newcomers = left * tuning.NEWCOMERS_SHARE[searcher.sizes_teams]
        if left == np.inf:
            size, steps = size or tuning.FIXED_POPULATION, float(tuning.PER_GENERATION * n)
        elif (size := size or min(int(for_newcomers / least), tuning.LARGEST_POPULATION)) < 2:
            size, steps = self._settings.population or len(self.workers), left / len(self.workers)
        else:
            longest = max(tuning.LONGEST_NEWCOMER * least, growth * phase.newcomer_steps)
            steps = min(for_newcomers / size, longest, tuning.MOST * n)
        phase.size, phase.newcomers_due, phase.newcomer_steps, phase.stalled = size, size, int(steps) + 1, 0

    def _set_deadlines(self) -> None:
        if self.workers[0].searcher.aim.peaks:
            best = self.members.tours[0] if self.members.tours else self._starts[0]
            reached: Floats = self.run.objectives.score(self.run.instance, best[None]).values[0]
            for worker in self.workers:
                worker.searcher.weigh(np.ones(1), reached, self.run.rng)

    def state(self) -> State:
        return {
            "starts": self._starts,
            "members": list(self.members.tours),
            "scores": list(self.members.scores),
            "prices": self._learned.prices,
            "phase": asdict(self._phase),
            "parts": [self._tally.tolist(), self._learned.merit],
            "breeding": self._breeding.state(),
        }

    def _restore(self, state: State) -> None:
        length, (usual, merit) = self.run.instance.tour_length, self._learned
        self._starts = as_permutations(state["starts"], length)
        for tour, (violation, cost) in zip(as_permutations(state["members"], length), state["scores"], strict=True):
            self.members.insert(len(self.members.tours), tour, (float(violation), float(cost)))
        prices = np.array(state["prices"], float).reshape(usual.shape)
        # The first files of this version could hold negative prices, and hold no tallies.
        self._learned = Learned(np.where(prices > 0, prices, usual), merit)
        restore_tally(self._tally, merit, state.get("parts"))
        restore_tally(self._breeding.tally, self._breeding.merit, state.get("breeding"))
        self._phase = _Phase(**{key: int(value) for key, value in state["phase"].items()})
