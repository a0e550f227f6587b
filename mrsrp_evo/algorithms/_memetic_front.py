"""The memetic search for fronts: the extremes, weighted sums aimed at gaps, and Pareto local search.

The two-phase scheme follows Lust and Teghem (2010), and the aiming Dubois-Lacoste et al. (2011).
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from pydantic import Field

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.algorithms._checkpoint import reading_state
from mrsrp_evo.algorithms._effort import Effort, on_threads, spawn
from mrsrp_evo.algorithms._memetic import MemeticSettings, check_memetic, default_budget
from mrsrp_evo.algorithms._memetic_search import first_tours, least_steps, quick_steps
from mrsrp_evo.algorithms._memetic_tasks import HOT, WARM, Worker
from mrsrp_evo.encodings._encodings import Delimited
from mrsrp_evo.fronts._archive import ARCHIVE_SIZE
from mrsrp_evo.heuristics._seeding import Seeder
from mrsrp_evo.model import OBJECTIVES
from mrsrp_evo.operators import _gene_kernels as genes
from mrsrp_evo.operators._route_kernels import exchange_tails
from mrsrp_evo.operators._search import Searcher
from mrsrp_evo.operators._search._pareto import explore
from mrsrp_evo.runs._method import Method
from mrsrp_evo.runs._run import Run

# Shares of the budget: the extreme of the leading objective, each other extreme, and one weighted sum.
LEADING, OTHER, ONE_SUM = 0.4, 0.06, 0.015
# From this share of the budget on, only Pareto local search runs.
SECOND_PHASE = 0.85
WALKS = 8
# An extreme keeps this much weight on the other objectives, to settle its ties.
TIE_BREAK = 0.003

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
            seeds = first_tours(run, bool(seeder.share), seeder.own, 15 if run.instance.n_points <= 1000 else 1)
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
        run.end_generation(None if run.interrupted else lambda: state)

    def _plan_extremes(self) -> None:
        n, workers, left = self.run.instance.n_points, len(self._workers), self.effort.steps_left()
        self._total_steps = int(min(left, 50_000 * n) if left == np.inf else left) + 1
        for k in sorted(range(len(self._columns)), key=lambda k: k == self._leading):
            steps = self._total_steps * (LEADING if k == self._leading else OTHER)
            attempts = max(int(np.clip(steps / least_steps(n), 1, 20)), workers if k == self._leading else 1)
            self._extremes += [(k, int(steps / attempts))] * (1 if left == np.inf else attempts)

    def _next_task(self, worker: Worker, share: float) -> Task:
        run, rng, n = self.run, spawn(self.run), self.run.instance.n_points
        if not self._total_steps:
            return self._anneal(worker, self._extreme(self._leading), quick_steps(n, share) // 4, WARM, rng)
        if self._extremes:
            k, steps = self._extremes.pop(0)
            return self._anneal(worker, self._extreme(k), int(min(steps, 0.9 * share)), HOT, rng)
        steps = int(min(self._total_steps * ONE_SUM, least_steps(n), 0.9 * share)) + 1
        late = run.progress > SECOND_PHASE and run.budget.generations is None
        if not run.archive.tours or self._own or (not late and run.generations % 3):
            weights, start = self._gap()
            return self._anneal(worker, weights, steps, WARM * 2 ** rng.uniform(-1, 2), rng, start)
        starts = [self._gap() for _ in range(WALKS)]
        return partial(self._walk, worker.searcher, starts, run.archive.values, steps // WALKS + 1, rng)

    def _extreme(self, k: int) -> Floats:
        return np.where(np.arange(len(self._columns)) == k, 1, TIE_BREAK)

    def _gap(self) -> tuple[Floats, Ints | None]:
        """Weights that point into a gap of the front, the larger the likelier, and a tour beside it."""
        values, tours = self.run.archive.contents
        rng, count = self.run.rng, len(self._columns)
        if len(tours) < 3 or rng.random() < 0.1:
            return rng.dirichlet(np.full(count, 0.5)) + TIE_BREAK, None
        scaled = (values - values.min(axis=0)) / self._spans()
        if count > 2:
            start = int(rng.integers(len(tours)))
            return 1 / (scaled[start] + 0.05), tours[start]
        order = np.argsort(scaled[:, 0], kind="stable")
        sides = np.abs(np.diff(scaled[order], axis=0))
        lengths = np.hypot(*sides.T) + 1e-12
        gap = int(rng.choice(len(sides), p=lengths / lengths.sum()))
        # Between close points the slope is mostly noise, so it is taken over a wider stretch.
        margin = len(tours) // 20
        slope = np.abs(scaled[order[min(gap + 1 + margin, len(order) - 1)]] - scaled[order[max(gap - margin, 0)]])
        weights = slope[::-1] / (slope.sum() or 1) * np.exp(rng.normal(0, 0.3, 2)) + TIE_BREAK
        return weights, tours[order[gap + int(rng.integers(2))]]

    def _spans(self) -> Floats:
        """The front's extent; a small share of the values themselves while it has none."""
        assert self.run.best is not None
        values = self.run.archive.values if self.run.archive.tours else self.run.best.values[None]
        floor = (1e-6 if len(values) > 1 else 0.05) * np.abs(values).max(axis=0)
        return np.maximum(np.ptp(values, axis=0), np.where(floor > 0, floor, 1))

    def _aim(self, weights: Floats, start: Ints | None, rng: np.random.Generator) -> tuple[Ints, Floats, float]:
        """A start, weights on the four built-in objectives, and a deadline that stands in for the makespan."""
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
        return start, built_in, objectives[3] * (1 - 10 ** rng.uniform(-3, -0.7))

    def _anneal(
        self,
        worker: Worker,
        weights: Floats,
        steps: int,
        hot: float,
        rng: np.random.Generator,
        start: Ints | None = None,
    ) -> Task:
        tour, built_in, deadline = self._aim(weights, start, rng)
        front, timer, searcher = self.run.archive.values, self.effort.timer(steps), worker.searcher

        def task() -> tuple[Ints, int]:
            first = searcher.steps
            searcher.aim(built_in, deadline)
            searcher.calibrate(tour)
            outcome = worker.newcomer(tour, max(1, steps), hot, searcher.state.price.copy(), rng, timer)
            found = [outcome.tour[None]]
            if not outcome.score[0] and not self._own:
                searcher.load(outcome.tour)
                found.append(explore(searcher, front, self._columns, min(steps // 30, 500_000), 0.02, 3, rng))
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
        # On a large instance a warm walk only drifts away from the front.
        hottest = np.log10(min(3.0, 10 / searcher.instance.n_points))
        for weights, start in starts:
            if self.run.finished:
                break
            tour, built_in, deadline = self._aim(weights, start, rng)
            searcher.aim(built_in, deadline)
            searcher.calibrate(tour)
            temperature = searcher.heat * 10 ** rng.uniform(hottest - 2, hottest)
            reach = searcher.heat * 10 ** rng.uniform(0, hottest + 2.5)
            found.append(explore(searcher, front, self._columns, min(steps, 500_000), temperature, reach, rng))
        return np.vstack(found), searcher.steps - first

    def _mutate_front(self) -> None:
        run, tours = self.run, self.run.archive.tours
        for mutate in (genes.swap, genes.relocate, partial(exchange_tails, run.instance)):
            count = int(min(100, self.effort.steps_left() // run.instance.n_points))
            if count:
                run.record(mutate(np.array([tours[k] for k in run.rng.integers(len(tours), size=count)]), run.rng))


def _search(run: Run, settings: FrontSettings) -> None:
    search = _FrontSearch(run, settings)
    while not run.finished:
        search.step()


MEMETIC = Method(_search, FrontSettings, default_budget, check_memetic, any_objective=True, resumable=True)
