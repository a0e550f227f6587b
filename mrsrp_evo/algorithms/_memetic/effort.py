"""Sharing a run's budget, randomness and cores among the tasks of the memetic searches."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.runs._run import Run
from mrsrp_evo.search import _tuning as tuning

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
        return min(self._steps_by_evaluations(), self._steps_by_time())

    def timer(self, steps: int) -> Callable[[], float] | None:
        """Where time is the nearer limit: the share gone of the time that a task of so many steps gets."""
        run, by_time = self._run, self._steps_by_time()
        if by_time >= self._steps_by_evaluations():
            return None
        began = run.clock.seconds
        allowed = run.seconds_left * min(tuning.CLOCK_MARGIN, steps * self._workers / max(1.0, by_time))
        return lambda: (run.clock.seconds - began) / max(allowed, 1e-9)

    def _steps_by_evaluations(self) -> float:
        return self._run.evaluations_left * self._run.instance.n_points

    def _steps_by_time(self) -> float:
        rate = self._steps / self._seconds if self._steps and self._seconds else tuning.FIRST_SPEED * self._workers
        return rate * self._run.seconds_left

    def charge(self, tours: Ints, steps: int) -> tuple[Floats, Floats]:
        """Record the tours, and return their values and violations."""
        run = self._run
        evaluations = -(-steps // run.instance.n_points)
        # The last ruin of a run is finished, a few steps past the limit.
        return run.record(tours, int(max(0, min(evaluations, run.evaluations_left))))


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
