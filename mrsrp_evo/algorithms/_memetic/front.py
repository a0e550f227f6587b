"""The memetic search for fronts: the extremes, then weighted sums aimed at gaps, offspring, and Pareto local search.

The two-phase scheme follows Lust and Teghem (2010), and the aiming Dubois-Lacoste et al. (2011).
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo._base.stream import new_stream
from mrsrp_evo.algorithms._checkpoint import reading_state
from mrsrp_evo.algorithms._memetic.aiming import Aiming
from mrsrp_evo.algorithms._memetic.breeding import ROUTE_EXCHANGE, Breeding
from mrsrp_evo.algorithms._memetic.ceilings import meet_ceilings
from mrsrp_evo.algorithms._memetic.effort import Effort, on_threads, spawn
from mrsrp_evo.algorithms._memetic.method import check_memetic, default_budget
from mrsrp_evo.algorithms._memetic.partition import exchange_groups
from mrsrp_evo.algorithms._memetic.search import first_tours, least_steps, quick_steps
from mrsrp_evo.algorithms._memetic.settings import FrontSettings
from mrsrp_evo.algorithms._memetic.tasks import Outcome, Worker
from mrsrp_evo.operators import _gene_kernels as genes
from mrsrp_evo.operators._route_kernels import exchange_tails
from mrsrp_evo.runs._method import Method
from mrsrp_evo.runs._run import Run, State
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._kernels.state import Records
from mrsrp_evo.search._pareto import explore
from mrsrp_evo.search._parts import add_tally, restore_tally
from mrsrp_evo.search._searcher import Searcher

SUM, OFFSPRING, WALK, PARTITION, EXTREME = range(5)


class _Done(NamedTuple):
    tours: Ints
    steps: int
    tally: Records
    credit: Callable[[], None] | None = None  # called in the tasks' order, so that threads change nothing


Task = Callable[[], _Done]


class _FrontSearch:
    """A plain Python objective, which no kernel can price, is followed by mutating the front."""

    def __init__(self, run: Run, settings: FrontSettings) -> None:
        self.run, self.effort = run, Effort(run, settings.workers)
        run.archive.size = settings.archive_size
        names, self._count = run.objectives.names, len(run.objectives)
        self._parts, self._breeding = settings.parts(run.instance), Breeding(run.instance, run.objectives, settings)
        self._aiming = Aiming(run)
        self._tally, self._merit = self._parts.new_tally(), np.zeros(self._parts.rows)
        for note in (*self._parts.notes, *self._breeding.notes):
            run.note(note)
        self._workers = [Worker(run, self._parts, settings) for _ in range(settings.workers)]
        self._searchable = self._workers[0].searcher.aim.searchable
        self._leading = (
            names.index("weighted_completion") if "weighted_completion" in names else [*self._searchable, 0][0]
        )
        # A walk prices built-in moves, and holds each neighbour against the front on every objective.
        self._walks = not run.objectives.uncompiled and any(part.function is None for part in self._parts.moves)
        self._partitions = any(way.name == ROUTE_EXCHANGE for way in self._breeding.ways)
        # The objective and the steps of each search for an extreme that is still to do.
        self._extremes: list[tuple[int, int]] = []
        self._total_steps = 0
        self._spent = np.zeros(EXTREME + 1)  # steps, by kind of task
        if run.resumed is None:
            seeds = first_tours(run, settings, tuning.FRONT_SEEDS)
            self.effort.charge(seeds, len(seeds) * run.instance.n_points)
            meet_ceilings(run, settings, self._parts)
        else:
            with reading_state(run):
                self._extremes = [(int(k) % len(names), int(steps)) for k, steps in run.resumed["extremes"]]
                self._total_steps = int(run.resumed["total_steps"])
                restore_tally(self._tally, self._merit, run.resumed.get("parts"))
                restore_tally(self._breeding.tally, self._breeding.merit, run.resumed.get("breeding"))
                self._spent[:] = run.resumed.get("spent", 0)

    def statistics(self) -> list[dict[str, object]]:
        return [*self._breeding.statistics(), *self._parts.statistics(self._tally)]

    def step(self) -> None:
        run, began = self.run, self.run.clock.seconds
        share = self.effort.steps_left() / len(self._workers)
        self._aiming.runs_afforded = self._total_steps / _least_steps(run.instance.n_points)
        kind = self._next_kind()
        outcomes = on_threads([self._next_task(worker, kind, share) for worker in self._workers])
        steps = sum(done.steps for done in outcomes)
        self.effort.charge(np.vstack([done.tours for done in outcomes]), max(1, steps))
        self.effort.measured(steps, run.clock.seconds - began)
        self._spent[kind] += steps + tuning.STEPS_PER_TASK
        for done in outcomes:
            add_tally(self._tally, done.tally)
            if done.credit is not None:
                done.credit()
        self._merit = self._workers[0].searcher.merit.copy()
        if not self._total_steps:
            self._plan_extremes()
        if run.objectives.uncompiled and run.archive.tours and not run.finished:
            self._mutate_front()
        run.end_generation(self._state)

    def _state(self) -> State:
        return {
            "extremes": list(self._extremes),
            "total_steps": self._total_steps,
            "spent": self._spent.copy(),
            "parts": [self._tally.tolist(), self._merit],
            "breeding": self._breeding.state(),
        }

    def _plan_extremes(self) -> None:
        n, workers, left = self.run.instance.n_points, len(self._workers), self.effort.steps_left()
        self._total_steps = int(min(left, tuning.FRONT_STEPS_PER_POINT * n) if left == np.inf else left) + 1
        enough = tuning.LEADING_RUNS * _least_steps(n, self._workers[0].searcher.spatial) / self._total_steps
        leading, other = np.clip(enough, *tuning.LEADING), min(tuning.OTHER, tuning.ALL_OTHERS / (self._count - 1))
        for k in sorted(self._searchable, key=lambda k: k == self._leading):
            steps = self._total_steps * (leading if k == self._leading else other)
            attempts = min(int(steps / _least_steps(n)), tuning.MOST_ATTEMPTS)
            attempts = max(attempts, workers if k == self._leading else 1)
            self._extremes += [(k, int(steps / attempts))] * (1 if left == np.inf else attempts)

    def _next_kind(self) -> int:
        """The one that is furthest behind its share of the steps."""
        if self._extremes or not self._total_steps:
            return EXTREME
        if not self.run.archive.tours:
            return SUM
        late = self.run.progress > tuning.SECOND_PHASE and self.run.budget.generations is None
        kinds = [SUM] * (not late) + [OFFSPRING] * bool(self._breeding.ways) + [WALK] * self._walks
        kinds += [PARTITION] * (self._partitions and len(self.run.archive.tours) > 1)
        return min(
            kinds or [SUM], key=lambda kind: self._spent[kind] / self._aiming.by_budget(tuning.TASK_SHARES[kind])
        )

    def _next_task(self, worker: Worker, kind: int, share: float) -> Task:
        run, rng, n = self.run, spawn(self.run), self.run.instance.n_points
        hot, warm = worker.hot, worker.warm
        worker.searcher.merit[:], by_budget = self._merit, self._aiming.by_budget
        if not self._total_steps:
            return self._anneal(worker, self._aiming.extreme(self._leading), quick_steps(n, share) // 4, warm, rng)
        if self._extremes:
            k, steps = self._extremes.pop(0)
            return self._anneal(worker, self._aiming.extreme(k), int(min(steps, tuning.FRONT_MARGIN * share)), hot, rng)
        one_sum = min(self._total_steps * by_budget(tuning.ONE_SUM), _least_steps(n))
        steps = int(min(one_sum, tuning.FRONT_MARGIN * share)) + 1
        if kind == OFFSPRING:
            return self._offspring(worker, steps, rng)
        if kind == PARTITION:
            return self._partition(share, rng)
        if kind != WALK:
            weights, start = self._aiming.gap()
            warmth = warm * 2 ** (by_budget(tuning.COOLEST_SUM) + tuning.SUM_WARMTHS * rng.random())
            return self._anneal(worker, weights, steps, warmth, rng, start)
        starts = [self._aiming.gap() for _ in range(tuning.WALKS)]
        return partial(self._walk, worker.searcher, starts, run.archive.values, steps // tuning.WALKS + 1, rng)

    def _anneal(
        self,
        worker: Worker,
        weights: Floats,
        steps: int,
        hot: float,
        rng: np.random.Generator,
        start: Ints | None = None,
    ) -> Task:
        aim = self._aiming.aim(weights, start)
        front, timer, searcher = self.run.archive.values, self.effort.timer(steps), worker.searcher

        def task() -> _Done:
            first = searcher.steps
            _prepare(searcher, *aim, rng)
            outcome = worker.newcomer(aim[0], max(1, steps), hot, worker.learned, rng, timer)
            return _Done(self._with_neighbours(searcher, outcome, front, rng), searcher.steps - first, outcome.tally)

        return task

    def _offspring(self, worker: Worker, most_steps: int, rng: np.random.Generator) -> Task:
        """A plan beside a gap is crossed with any other, so that what was gained at one place of the front spreads."""
        run, searcher, at_the_end = self.run, worker.searcher, self.run.rng.random() < tuning.LEADING_OFFSPRING
        aim = (
            self._aiming.aim(self._aiming.extreme(self._leading), None)
            if at_the_end
            else self._aiming.aim(*self._aiming.gap())
        )
        (front, tours), way = run.archive.contents, self._breeding.choose(run.rng)
        other = tours[int(run.rng.integers(len(tours)))]

        def credit(child: Outcome) -> None:
            if way is not None:
                value = run.objectives.score(run.instance, child.tour[None]).values[0] @ aim[2]
                self._breeding.credit(
                    way, (child.violation, value), (0, float(aim[1] @ aim[2])), child.steps, child.seconds
                )

        def task() -> _Done:
            first = searcher.steps
            _prepare(searcher, *aim, rng)
            child = worker.offspring(way, aim[0], other, most_steps, worker.learned, rng)
            found = self._with_neighbours(searcher, child, front, rng)
            return _Done(found, searcher.steps - first, child.tally, partial(credit, child))

        return task

    def _partition(self, share: float, rng: np.random.Generator) -> Task:
        """Each pair has one of the newest plans, which are last in the archive."""
        instance, tours = self.run.instance, np.array(self.run.archive.tours)
        count = int(min(tuning.PARTITION_STEPS, share / 2) // instance.n_points) + 1
        newest = len(tours) - 1 - (len(tours) * rng.random(count) ** tuning.NEWEST_POWER).astype(int)
        pairs = rng.permuted(np.c_[newest, rng.integers(len(tours), size=count)], axis=1)

        def task() -> _Done:
            children = exchange_groups(tours[pairs], self.run.objectives.vehicle_kinds(instance), new_stream(rng))
            return _Done(children, (count + len(children)) * instance.n_points, self._parts.new_tally())

        return task

    def _with_neighbours(self, searcher: Searcher, outcome: Outcome, front: Floats, rng: np.random.Generator) -> Ints:
        if outcome.violation or not self._walks:
            return outcome.tour[None]
        searcher.load(outcome.tour)
        steps = min(int(outcome.steps * self._aiming.by_budget(tuning.CLOSING_WALK)), tuning.LONGEST_WALK)
        found = explore(searcher, front, steps, tuning.CLOSING_TEMPERATURE, tuning.CLOSING_REACH, rng)
        return np.vstack([outcome.tour, found])

    def _walk(
        self,
        searcher: Searcher,
        starts: list[tuple[Floats, Ints | None]],
        front: Floats,
        steps: int,
        rng: np.random.Generator,
    ) -> _Done:
        first, found = searcher.steps, [np.empty((0, searcher.instance.tour_length), np.int64)]
        steps = min(steps, tuning.LONGEST_WALK)
        hottest = np.log10(min(tuning.HOTTEST_WALK, tuning.WALK_HEAT_BY_POINTS / searcher.instance.n_points))
        for weights, start in starts:
            if self.run.finished:
                break
            _prepare(searcher, *self._aiming.aim(weights, start), rng)
            temperature = searcher.heat * 10 ** rng.uniform(hottest - tuning.WALK_COOLER, hottest)
            reach = searcher.heat * 10 ** rng.uniform(0, hottest + tuning.WALK_REACH)
            found.append(explore(searcher, front, steps, temperature, reach, rng))
        return _Done(np.vstack(found), searcher.steps - first, self._parts.new_tally())

    def _mutate_front(self) -> None:
        run, tours = self.run, self.run.archive.tours
        for mutate in (genes.swap, genes.relocate, partial(exchange_tails, run.instance)):
            count = int(min(100, self.effort.steps_left() // run.instance.n_points))
            if count:
                run.record(mutate(np.array([tours[k] for k in run.rng.integers(len(tours), size=count)]), run.rng))


def _least_steps(n_points: int, spatial: float = 1.0) -> int:
    return least_steps(tuning.LEAST_FOR_FRONTS, n_points, spatial)


def _prepare(searcher: Searcher, tour: Ints, reached: Floats, weights: Floats, rng: np.random.Generator) -> None:
    searcher.weigh(weights)
    searcher.calibrate(tour)
    if searcher.aim.peaks:
        searcher.weigh(weights, reached, rng)
        searcher.load(tour)


def _search(run: Run, settings: FrontSettings) -> None:
    search = _FrontSearch(run, settings)
    while not run.finished:
        search.step()
    run.details["operators"] = search.statistics()


MEMETIC = Method(_search, FrontSettings, default_budget, check_memetic, any_objective=True, resumable=True)
