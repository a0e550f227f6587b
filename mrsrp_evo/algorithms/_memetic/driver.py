"""What the memetic searches for one plan and for a front share: their workers, first plans, tallies and saved state."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from mrsrp_evo._base.compiling import Ints
from mrsrp_evo._base.generators import seed_thread
from mrsrp_evo.algorithms._checkpoint import reading_state
from mrsrp_evo.algorithms._memetic.breeding import Breeding
from mrsrp_evo.algorithms._memetic.ceilings import meet_ceilings
from mrsrp_evo.algorithms._memetic.effort import Effort
from mrsrp_evo.algorithms._memetic.settings import SharedSettings
from mrsrp_evo.algorithms._memetic.worker import Worker
from mrsrp_evo.encodings._encodings import Delimited
from mrsrp_evo.heuristics._seeding import Seeder
from mrsrp_evo.runs._run import ActiveRun, State

Done = TypeVar("Done")


class Driver(ABC):
    """Each call of `step` is one generation, which gives every worker one task."""

    def __init__(self, run: ActiveRun, settings: SharedSettings) -> None:
        self.run, self.effort = run, Effort(run, settings.workers)
        parts, self.breeding = settings.parts(run.instance), Breeding(run.instance, run.objectives, settings)
        for note in (*parts.notes, *self.breeding.notes):
            run.note(note)
        self.workers = [Worker(run, parts, settings) for _ in range(settings.workers)]
        # The first worker's parts hold the tally of all.
        self.parts = self.workers[0].searcher.parts

    @abstractmethod
    def step(self) -> object: ...

    def search(self) -> None:
        try:
            while not self.run.generations or not self.run.finished:
                self.step()
        finally:
            self.run.details["operators"] = self.statistics()

    def statistics(self) -> list[dict[str, Any]]:
        return [*self.breeding.statistics(), *self.parts.statistics()]

    def state(self) -> State:
        return {"parts": self.parts.state(), "breeding": self.breeding.state()}

    def _restore(self, state: State) -> None:
        self.parts.restore(state.get("parts"))
        self.breeding.restore(state.get("breeding"))

    def _resume(self) -> bool:
        if self.run.resumed is not None:
            with reading_state(self.run):
                self._restore(self.run.resumed)
        return self.run.resumed is not None

    def _first_tours(self, settings: SharedSettings, count: int | None) -> Ints:
        """Record the user's plans and `count` of the heuristics', or without seeding a random one. Best first."""
        run = self.run
        seeder = Seeder(Delimited(run.instance), settings.seeding, settings.plans, run.objectives)
        seeded = [*seeder.own, *seeder.tours(count, run.rng)]
        tours = np.array(seeded or [run.rng.permutation(run.instance.tour_length)])
        values, violation = self.effort.charge(tours, len(tours) * run.instance.n_points)
        return np.array([*meet_ceilings(run, settings, self.parts), *tours[np.lexsort((values[:, 0], violation))]])

    @contextmanager
    def _ending_together(self) -> Iterator[None]:
        """Ctrl-C, or one worker's error, must not wait for the others to finish their tasks."""
        try:
            yield
        except BaseException:
            self.run.interrupted = True
            raise

    def _in_thread(self, index: int, task: Callable[[], Done]) -> Done:
        if self.run.borrows:
            seed_thread(self.run.seed, self.run.generations, index)
        with self._ending_together():
            return task()

    def _perform(self, tasks: Sequence[Callable[[], Done]]) -> tuple[list[Done], int]:
        """Run one task for each worker. Returns what they give, and the steps that are still to be charged."""
        searchers, began = [worker.searcher for worker in self.workers], self.run.clock.seconds
        before = sum(searcher.steps for searcher in searchers)
        for searcher in searchers:
            searcher.parts.merit[:] = self.parts.merit
        # The kernels release the GIL, so threads use more cores and share one travel matrix.
        with ThreadPoolExecutor(len(tasks)) as threads, self._ending_together():
            others = [threads.submit(self._in_thread, k, tasks[k]) for k in range(1, len(tasks))]
            done = [tasks[0](), *(other.result() for other in others)]
        self.effort.measured(sum(searcher.steps for searcher in searchers) - before, self.run.clock.seconds - began)
        for searcher in searchers[1:]:
            self.parts.counts += searcher.parts.counts
            searcher.parts.counts[:] = 0
        return done, max(1, sum(searcher.take_steps() for searcher in searchers))
