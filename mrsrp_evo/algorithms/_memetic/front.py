"""The memetic search for fronts: the extremes, then weighted sums aimed at gaps, offspring, and local searches.

The two-phase scheme follows Lust and Teghem (2010), and the aiming Dubois-Lacoste et al. (2011).
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.algorithms._memetic.directions import Direction, Directions
from mrsrp_evo.algorithms._memetic.driver import Driver
from mrsrp_evo.algorithms._memetic.effort import least_steps, quick_steps, spawn
from mrsrp_evo.algorithms._memetic.method import memetic_method
from mrsrp_evo.algorithms._memetic.settings import FrontSettings
from mrsrp_evo.algorithms._memetic.worker import Outcome, Worker
from mrsrp_evo.operators import _gene_kernels as genes
from mrsrp_evo.operators._route_kernels import exchange_tails
from mrsrp_evo.runs._run import ActiveRun, State
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._pareto import explore
from mrsrp_evo.search._regrouping import can_regroup, regroup
from mrsrp_evo.search._searcher import Searcher

SUM, OFFSPRING, PARETO, LEADING_OFFSPRING, EXTREME, REGROUPING = range(6)

# It gives the tours that it found, and perhaps a call to make in the tasks' order, so that threads change nothing.
Task = Callable[[], tuple[list[Ints], Callable[[], None] | None]]


class _Shares(NamedTuple):
    """Of a run's steps. `closing` is of one task's."""

    leading: float
    one_sum: float
    closing: float
    by_task: Floats


def _shares(total_steps: int, n_points: int, regroups: bool) -> _Shares:
    def by_budget(lean_and_ample: tuple[float, float]) -> float:
        runs = total_steps / least_steps(tuning.LEAST_FOR_FRONTS, n_points)
        return float(np.interp(runs, tuning.LEAN_AND_AMPLE, lean_and_ample))

    by_task = np.array([by_budget(pair) for pair in tuning.TASK_SHARES])
    if not regroups:
        return _Shares(max(tuning.LEADING), by_budget(tuning.ONE_SUM), by_budget(tuning.CLOSING_SHARE), by_task)
    # Regrouping fills in between the weighted sums, so those can be few and long, and need no Pareto local search.
    by_task[PARETO] = 0
    return _Shares(by_budget(tuning.LEADING), max(tuning.ONE_SUM), min(tuning.CLOSING_SHARE), by_task)


class _FrontSearch(Driver):
    """A plain Python objective, which no kernel can price, is followed by mutating the front."""

    def __init__(self, run: ActiveRun, settings: FrontSettings) -> None:
        super().__init__(run, settings)
        run.archive.size, self._directions = settings.archive_size, Directions(run)
        names, self._searchable = run.objectives.names, self.workers[0].searcher.scalarisation.searchable
        self._leading = (
            names.index("weighted_completion") if "weighted_completion" in names else [*self._searchable, 0][0]
        )
        # Pareto local search prices built-in moves, and holds each neighbour against the front on every objective.
        self._explores = not run.objectives.uncompiled and any(not part.action for part in self.parts.of_kind("move"))
        # Against processing time, regrouping takes its place as a task, unless the user chose the moves.
        self._regroups = settings.moves is None and can_regroup(run.objectives)
        # The objective and the steps of each search for an extreme that is still to do.
        self._extremes: list[tuple[int, int]] = []
        self._total_steps = self._regrouped = 0
        self._spent = np.zeros(EXTREME + 1)  # steps, by kind of task
        if not self._resume():
            self._first_tours(settings, None)

    def step(self) -> None:
        run, kind = self.run, self._next_kind()
        done, steps = self._perform([self._next_task(worker, kind) for worker in self.workers])
        self._regrouped += kind == REGROUPING
        found = np.array([tour for tours, _ in done for tour in tours], np.int64)
        self.effort.charge(found.reshape(-1, run.instance.tour_length), steps)
        self._spent[PARETO if kind == REGROUPING else kind] += steps + tuning.STEPS_PER_TASK
        for _, credit in done:
            if credit is not None:
                credit()
        if not self._total_steps:
            self._plan_extremes()
        if run.objectives.uncompiled and run.archive.tours and not run.finished:
            self._mutate_front()
        run.end_generation(self.state)

    def state(self) -> State:
        planned = {"extremes": list(self._extremes), "total_steps": self._total_steps, "spent": self._spent.copy()}
        return super().state() | planned | {"regrouped": self._regrouped}

    def _restore(self, state: State) -> None:
        super()._restore(state)
        self._extremes = [(int(k) % len(self.run.objectives), int(steps)) for k, steps in state["extremes"]]
        self._total_steps, self._spent[:] = int(state["total_steps"]), state.get("spent", 0)
        self._regrouped = int(state.get("regrouped", 0))

    def _plan_extremes(self) -> None:
        n, left = self.run.instance.n_points, self.effort.steps_left()
        least = least_steps(tuning.LEAST_FOR_FRONTS, n, self.workers[0].searcher.spatial)
        self._total_steps = int(tuning.FRONT_STEPS_PER_POINT * n if left == np.inf else left) + 1
        other, longest = tuning.OTHERS / len(self.run.objectives), tuning.LONGEST_NEWCOMER * least
        for k in sorted(self._searchable, key=lambda k: k == self._leading):
            runs, share = (len(self.workers), self._shares.leading) if k == self._leading else (1, other)
            steps = min(self._total_steps * share, runs * longest)
            runs = max(runs, int(steps / least))
            self._extremes += [(k, int(steps / runs))] * runs

    @property
    def _shares(self) -> _Shares:
        return _shares(self._total_steps, self.run.instance.n_points, self._regroups)

    def _regroupings(self) -> tuple[int, float]:
        """How many there are, evenly over the second half of the run, and each one's share of the budget."""
        share = float(np.interp(self.run.instance.n_points, *tuning.REGROUPING_SHARES))
        count = math.ceil(share * self._total_steps / tuning.REGROUPING_STEPS)
        return count, share / count

    def _regrouping_is_due(self) -> bool:
        count, share = self._regroupings()
        # A run that is given more generations later must take the same course, so there the steps decide.
        done = self._spent.sum() / self._total_steps if self.effort.steps_left() == np.inf else self.run.progress
        return done + share >= (count + self._regrouped + 1) / (2 * count)

    def _next_kind(self) -> int:
        """The one that is furthest behind its share of the steps."""
        if self._extremes or not self._total_steps:
            return EXTREME
        if not self.run.archive.tours:
            return SUM
        if self._regroups and self._regrouping_is_due():
            return REGROUPING
        shares = self._shares.by_task
        shares[[OFFSPRING, LEADING_OFFSPRING]] *= bool(self.breeding.options)
        shares[PARETO] *= self._explores
        return int(min(np.flatnonzero(shares), key=lambda kind: self._spent[kind] / shares[kind]))

    def _next_task(self, worker: Worker, kind: int) -> Task:
        n, rng, directions = self.run.instance.n_points, spawn(self.run), self._directions
        if not self._total_steps:
            steps = 1 + quick_steps(n, self.effort.steps_left() / len(self.workers)) // 4
            return self._anneal(worker, directions.extreme(self._leading), steps, worker.warm, rng)
        if self._extremes:
            k, steps = self._extremes.pop(0)
            return self._anneal(worker, directions.extreme(k), self.effort.capped(steps), worker.hot, rng)
        if kind == REGROUPING:
            steps = self.effort.capped(self._regroupings()[1] * self._total_steps / len(self.workers))
            if worker is self.workers[0]:
                return self._regroup(worker, directions.gap(), steps, rng)
            return self._anneal(worker, directions.gap(), steps, worker.hot, rng)
        one_sum = self._total_steps * self._shares.one_sum
        steps = self.effort.capped(min(one_sum, least_steps(tuning.LEAST_FOR_FRONTS, n)))
        if kind in (OFFSPRING, LEADING_OFFSPRING):
            direction = directions.gap() if kind == OFFSPRING else directions.extreme(self._leading)
            return self._offspring(worker, direction, steps, rng)
        if kind == PARETO:
            return self._pareto(worker, steps // tuning.PARETO_STARTS + 1, rng)
        # Against processing time, a sum must at times be hot enough to change the teams.
        hot = worker.warm * (worker.hot / worker.warm) ** rng.random() if self._regroups else worker.warm
        return self._anneal(worker, directions.gap(), steps, hot, rng)

    def _anneal(self, worker: Worker, direction: Direction, steps: int, hot: float, rng: np.random.Generator) -> Task:
        front, timer = self.run.archive.values, self.effort.timer(steps)

        def task() -> tuple[list[Ints], None]:
            _turn(worker.searcher, direction, rng)
            outcome = worker.newcomer(direction.start, steps, hot, rng, timer)
            return self._with_neighbours(worker, outcome, front, rng), None

        return task

    def _offspring(self, worker: Worker, direction: Direction, most_steps: int, rng: np.random.Generator) -> Task:
        """The start is crossed with any other plan, so that what was gained at one place of the front spreads."""
        run, way = self.run, self.breeding.choose(self.run.rng)
        front, tours = run.archive.contents
        other = tours[int(run.rng.integers(len(tours)))]

        def credit(child: Outcome) -> None:
            value = run.objectives.score(run.instance, child.tour[None]).values[0] @ direction.weights
            self.breeding.credit_child(
                way, child, (child.violation, value), (0, float(direction.values @ direction.weights))
            )

        def task() -> tuple[list[Ints], Callable[[], None]]:
            _turn(worker.searcher, direction, rng)
            child = worker.offspring(way.action, direction.start, other, most_steps, rng)
            return self._with_neighbours(worker, child, front, rng), partial(credit, child)

        return task

    def _pareto(self, worker: Worker, steps: int, rng: np.random.Generator) -> Task:
        directions, front = [self._directions.gap() for _ in range(tuning.PARETO_STARTS)], self.run.archive.values

        def task() -> tuple[list[Ints], None]:
            found: list[Ints] = []
            for direction in directions:
                if not self.run.finished:
                    _turn(worker.searcher, direction, rng)
                    found.extend(explore(worker.searcher, front, steps, rng, stop=worker.stop))
            return found, None

        return task

    def _regroup(self, worker: Worker, direction: Direction, steps: int, rng: np.random.Generator) -> Task:
        values, tours = self.run.archive.contents

        def task() -> tuple[list[Ints], None]:
            _turn(worker.searcher, direction, rng)
            return regroup(worker.searcher, values, tours, steps, rng, worker.stop), None

        return task

    def _with_neighbours(self, worker: Worker, outcome: Outcome, front: Floats, rng: np.random.Generator) -> list[Ints]:
        if outcome.violation or not self._explores:
            return [outcome.tour]
        worker.searcher.load(outcome.tour)
        steps = int(outcome.steps * self._shares.closing)
        return [outcome.tour, *explore(worker.searcher, front, steps, rng, False, worker.stop)]

    def _mutate_front(self) -> None:
        run, tours = self.run, self.run.archive.tours
        for mutate in (genes.swap, genes.relocate, partial(exchange_tails, run.instance)):
            count = int(min(100, self.effort.steps_left() // run.instance.n_points))
            if count:
                run.record(mutate(np.array([tours[k] for k in run.rng.integers(len(tours), size=count)]), run.rng))


def _turn(searcher: Searcher, direction: Direction, rng: np.random.Generator) -> None:
    """Load the start, under the direction's weighted sum."""
    searcher.weigh(direction.weights)
    searcher.calibrate(direction.start)
    if searcher.scalarisation.by_deadline:
        searcher.weigh(direction.weights, direction.values, rng)
        searcher.load(direction.start)


MEMETIC = memetic_method(_FrontSearch, FrontSettings, "solve", "front")
