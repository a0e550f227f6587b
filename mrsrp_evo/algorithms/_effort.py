"""Sharing a run's budget, randomness and cores among the tasks of the memetic searches."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from mrsrp_evo._base.compiling import Ints
from mrsrp_evo.runs._run import Run

Done = TypeVar("Done")


class Effort:
    """Converts between the run's budget and search steps. One evaluation is one step per point."""

    def __init__(self, run: Run, workers: int) -> None:
        self._run, self._workers = run, workers
        self._steps, self._seconds = 0, 0.0

    def measured(self, steps: int, seconds: float) -> None:
        self._steps, self._seconds = self._steps + steps, self._seconds + seconds

    def steps_left(self) -> float:
        """For all workers together; infinite under a budget of generations alone."""
        run, left = self._run, np.inf
        if run.budget.evaluations is not None:
            left = (run.budget.evaluations - run.evaluations) * run.instance.n_points
        if run.budget.seconds is not None:
            rate = self._steps / self._seconds if self._seconds else 3e6 * self._workers
            left = min(left, rate * run.seconds_left)
        return left

    def hurry(self, steps: int) -> Callable[[], float] | None:
        """The share gone of the time that a task of so many steps may take, under a time limit."""
        run = self._run
        if run.budget.seconds is None:
            return None
        began = run.clock.seconds
        allowed = run.seconds_left * min(0.97, 1.5 * steps * self._workers / max(1.0, self.steps_left()))
        return lambda: (run.clock.seconds - began) / max(allowed, 1e-9)

    def charge(self, tours: Ints, steps: int) -> None:
        run = self._run
        evaluations = -(-steps // run.instance.n_points)
        if run.budget.evaluations is not None:  # the last ruin of a run is finished, a few steps past the limit
            evaluations = min(evaluations, max(0, run.budget.evaluations - run.evaluations))
        run.record(tours, evaluations)


def on_threads(tasks: Sequence[Callable[[], Done]]) -> list[Done]:
    """The kernels release the GIL, so threads use more cores and share one travel matrix."""
    if len(tasks) == 1:
        return [tasks[0]()]
    with ThreadPoolExecutor(len(tasks) - 1) as threads:
        others = [threads.submit(task) for task in tasks[1:]]
        return [tasks[0](), *(other.result() for other in others)]


def spawn(run: Run) -> np.random.Generator:
    """A task's own generator. Drawn, not spawned, because a checkpoint holds only the run's stream."""
    return np.random.default_rng(run.rng.integers(2**63))
