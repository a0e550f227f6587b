"""The memetic search for fronts: the extremes, weighted sums aimed at gaps, and Pareto local search.

The two-phase scheme follows Lust and Teghem (2010), and the aiming Dubois-Lacoste et al. (2011).
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from pydantic import Field

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.algorithms._checkpoint import reading_state
from mrsrp_evo.algorithms._memetic.effort import Effort, on_threads, spawn
from mrsrp_evo.algorithms._memetic.method import MemeticSettings, check_memetic, default_budget
from mrsrp_evo.algorithms._memetic.search import first_tours, least_steps, quick_steps
from mrsrp_evo.algorithms._memetic.tasks import Worker
from mrsrp_evo.encodings._encodings import Delimited
from mrsrp_evo.fronts._archive import ARCHIVE_SIZE
from mrsrp_evo.heuristics._seeding import Seeder
from mrsrp_evo.model import OBJECTIVES
from mrsrp_evo.operators import _gene_kernels as genes
from mrsrp_evo.operators._route_kernels import exchange_tails
from mrsrp_evo.runs._method import Method
from mrsrp_evo.runs._run import Run
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._pareto import explore
from mrsrp_evo.search._searcher import Searcher

Task = Callable[[], tuple[Ints, int]]


class FrontSettings(MemeticSettings):
    archive_size: int = Field(ARCHIVE_SIZE, ge=3)


class _FrontSearch:
    """The kernels know the built-in objectives. A user's own is followed by plain mutation of the front."""

    def __init__(self, run: Run, settings: FrontSettings) -> None:
        self.run, self.effort = run, Effort(run, settings.workers)
        run.archive.size = settings.archive_size
        names = run.objectives.names
        self._own = [k for k, name in enumerate(names) if name not in OBJECTIVES]
        self._columns = np.array([OBJECTIVES.index(name) if name in OBJECTIVES else 0 for name in names])
        self._leading = names.index("weighted_completion") if "weighted_completion" in names else 0
        self._workers = [Worker(Searcher(run.instance), lambda: run.finished) for _ in range(settings.workers)]
        # The objective and the steps of each search for an extreme that is still to do.
        self._extremes: list[tuple[int, int]] = []
        self._total_steps = 0
        if run.resumed is None:
            seeder = Seeder(Delimited(run.instance), settings.seeding, settings.plans)
            count = tuning.FRONT_SEEDS if run.instance.n_points <= tuning.MANY_POINTS else 1
            seeds = first_tours(run, bool(seeder.share), seeder.own, count)
            self.effort.charge(seeds, len(seeds) * run.instance.n_points)
        else:
            with reading_state(run):
                self._extremes = [(int(k) % len(names), int(steps)) for k, steps in run.resumed["extremes"]]
                self._total_steps = int(run.resumed["total_steps"])

    def step(self) -> None:
        run, began = self.run, self.run.clock.seconds
        share = self.effort.steps_left() / len(self._workers)
        outcomes = on_threads([self._next_task(worker, share) for worker in self._workers])
        steps = sum(steps for _, steps in outcomes)
        self.effort.charge(np.vstack([tours for tours, _ in outcomes]), steps)
        self.effort.measured(steps, run.clock.seconds - began)
        if not self._total_steps:
            self._plan_extremes()
        if self._own and run.archive.tours and not run.finished:
            self._mutate_front()
        state = {"extremes": list(self._extremes), "total_steps": self._total_steps}
        run.end_generation(lambda: state)

    def _plan_extremes(self) -> None:
        n, workers, left = self.run.instance.n_points, len(self._workers), self.effort.steps_left()
        self._total_steps = int(min(left, tuning.FRONT_STEPS_PER_POINT * n) if left == np.inf else left) + 1
        for k in sorted(range(len(self._columns)), key=lambda k: k == self._leading):
            steps = self._total_steps * (tuning.LEADING if k == self._leading else tuning.OTHER)
            attempts = min(int(steps / least_steps(n)), tuning.MOST_ATTEMPTS)
            attempts = max(attempts, workers if k == self._leading else 1)
            self._extremes += [(k, int(steps / attempts))] * (1 if left == np.inf else attempts)

    def _next_task(self, worker: Worker, share: float) -> Task:
        run, rng, n = self.run, spawn(self.run), self.run.instance.n_points
        if not self._total_steps:
            return self._anneal(worker, self._extreme(self._leading), quick_steps(n, share) // 4, tuning.WARM, rng)
        if self._extremes:
            k, steps = self._extremes.pop(0)
            return self._anneal(worker, self._extreme(k), int(min(steps, tuning.FRONT_MARGIN * share)), tuning.HOT, rng)
        steps = int(min(self._total_steps * tuning.ONE_SUM, least_steps(n), tuning.FRONT_MARGIN * share)) + 1
        late = run.progress > tuning.SECOND_PHASE and run.budget.generations is None
        if not run.archive.tours or self._own or (not late and run.generations % tuning.WALK_ONE_IN):
            weights, start = self._gap()
            warmth = tuning.WARM * 2 ** rng.uniform(*tuning.SUM_WARMTH_POWERS)
            return self._anneal(worker, weights, steps, warmth, rng, start)
        starts = [self._gap() for _ in range(tuning.WALKS)]
        return partial(self._walk, worker.searcher, starts, run.archive.values, steps // tuning.WALKS + 1, rng)

    def _extreme(self, k: int) -> Floats:
        return np.where(np.arange(len(self._columns)) == k, 1, tuning.TIE_BREAK)

    def _gap(self) -> tuple[Floats, Ints | None]:
        """Weights that point into a gap of the front, the larger the likelier, and a tour beside it."""
        values, tours = self.run.archive.contents
        rng, count = self.run.rng, len(self._columns)
        if len(tours) < 3 or rng.random() < tuning.BLIND_SUMS:
            return rng.dirichlet(np.full(count, 0.5)) + tuning.TIE_BREAK, None
        scaled = np.minimum((values - values.min(axis=0)) / self._spans(), tuning.FARTHEST_SCALED)
        if count > 2:
            start = int(rng.integers(len(tours)))
            return 1 / (scaled[start] + 0.05), tours[start]
        order = np.argsort(scaled[:, 0], kind="stable")
        sides = np.abs(np.diff(scaled[order], axis=0))
        lengths = np.hypot(*sides.T) + 1e-12
        gap = int(rng.choice(len(sides), p=lengths / lengths.sum()))
        # Between close points the slope is mostly noise, so it is taken over a wider stretch.
        margin = len(tours) // tuning.SLOPE_ONE_IN
        slope = np.abs(scaled[order[min(gap + 1 + margin, len(order) - 1)]] - scaled[order[max(gap - margin, 0)]])
        weights = slope[::-1] / (slope.sum() or 1) * np.exp(rng.normal(0, tuning.WEIGHT_SPREAD, 2)) + tuning.TIE_BREAK
        return weights, tours[order[gap + int(rng.integers(2))]]

    def _spans(self) -> Floats:
        """The front's extent; a small share of the values themselves while it has none."""
        assert self.run.best is not None
        values = self.run.archive.values if self.run.archive.tours else self.run.best.values[None]
        least = values.min(axis=0)
        # Plans that take a closed road, written as a huge time, would flatten the rest of the front to a point.
        usual = np.abs(least) + np.quantile(values - least, tuning.USUAL_PLANS, axis=0, method="lower")
        outlying = (values - least > tuning.OUTLYING * usual) & (usual > 0)
        values = np.where(outlying, least, values)
        floor = (1e-6 if len(values) > 1 and not outlying.any() else 0.05) * np.abs(values).max(axis=0)
        return np.maximum(np.ptp(values, axis=0), np.where(floor > 0, floor, 1))

    def _aim(self, weights: Floats, start: Ints | None, rng: np.random.Generator) -> tuple[Ints, Floats, float]:
        """A start, weights on the four built-in objectives, and the start's makespan."""
        run, weights = self.run, weights / self._spans()
        assert run.best is not None
        if start is None:
            values, tours = run.archive.contents
            start = tours[int(np.argmin(values @ weights))] if tours else run.best.tour
        objectives = run.instance.evaluate(start).objectives[0]
        built_in = np.zeros(4)
        for k, (column, weight) in enumerate(zip(self._columns, weights, strict=True)):
            if k in self._own:  # stood in for by some mix of the others
                mix = rng.dirichlet(np.full(4, 0.3)) / np.where(objectives > 0, 0.1 * objectives, 1)
                built_in += weight * self._spans()[k] * mix
            else:
                built_in[column] += weight
        return start, built_in, objectives[3]

    def _anneal(
        self,
        worker: Worker,
        weights: Floats,
        steps: int,
        hot: float,
        rng: np.random.Generator,
        start: Ints | None = None,
    ) -> Task:
        tour, built_in, makespan = self._aim(weights, start, rng)
        front, timer, searcher = self.run.archive.values, self.effort.timer(steps), worker.searcher

        def task() -> tuple[Ints, int]:
            first = searcher.steps
            _prepare(searcher, tour, built_in, makespan, rng)
            outcome = worker.newcomer(tour, max(1, steps), hot, searcher.state.price.copy(), rng, timer)
            found = [outcome.tour[None]]
            if not outcome.score[0] and not self._own:
                searcher.load(outcome.tour)
                walk = min(steps // tuning.CLOSING_WALK, tuning.LONGEST_WALK)
                limits = tuning.CLOSING_TEMPERATURE, tuning.CLOSING_REACH
                found.append(explore(searcher, front, self._columns, walk, *limits, rng))
            return np.vstack(found), searcher.steps - first

        return task

    def _walk(
        self,
        searcher: Searcher,
        starts: list[tuple[Floats, Ints | None]],
        front: Floats,
        steps: int,
        rng: np.random.Generator,
    ) -> tuple[Ints, int]:
        first, found = searcher.steps, [np.empty((0, searcher.instance.tour_length), np.int64)]
        steps = min(steps, tuning.LONGEST_WALK)
        hottest = np.log10(min(tuning.HOTTEST_WALK, tuning.WALK_HEAT_BY_POINTS / searcher.instance.n_points))
        for weights, start in starts:
            if self.run.finished:
                break
            tour, built_in, makespan = self._aim(weights, start, rng)
            _prepare(searcher, tour, built_in, makespan, rng)
            temperature = searcher.heat * 10 ** rng.uniform(hottest - tuning.WALK_COOLER, hottest)
            reach = searcher.heat * 10 ** rng.uniform(0, hottest + tuning.WALK_REACH)
            found.append(explore(searcher, front, self._columns, steps, temperature, reach, rng))
        return np.vstack(found), searcher.steps - first

    def _mutate_front(self) -> None:
        run, tours = self.run, self.run.archive.tours
        for mutate in (genes.swap, genes.relocate, partial(exchange_tails, run.instance)):
            count = int(min(100, self.effort.steps_left() // run.instance.n_points))
            if count:
                run.record(mutate(np.array([tours[k] for k in run.rng.integers(len(tours), size=count)]), run.rng))


def _prepare(searcher: Searcher, tour: Ints, weights: Floats, makespan: float, rng: np.random.Generator) -> None:
    searcher.aim(weights, makespan)
    searcher.calibrate(tour)
    searcher.aim(weights, searcher.deadline_below(makespan, rng))
    searcher.load(tour)


def _search(run: Run, settings: FrontSettings) -> None:
    search = _FrontSearch(run, settings)
    while not run.finished:
        search.step()


MEMETIC = Method(_search, FrontSettings, default_budget, check_memetic, any_objective=True, resumable=True)
