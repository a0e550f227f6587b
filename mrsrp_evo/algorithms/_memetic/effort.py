"""Sharing a run's budget and randomness among the tasks of the memetic searches."""

from collections.abc import Callable

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.runs._run import ActiveRun
from mrsrp_evo.search import _tuning as tuning


class Effort:
    """Converts between the run's budget and search steps. One evaluation is one step per point."""

    def __init__(self, run: ActiveRun, workers: int) -> None:
        self._run, self._workers = run, workers
        self._steps, self._seconds = 0, 0.0

    def measured(self, steps: int, seconds: float) -> None:
        self._steps, self._seconds = self._steps + steps, self._seconds + seconds

    def steps_left(self) -> float:
        """For all workers together; infinite under a budget of generations alone."""
        return min(self._steps_by_evaluations(), self._steps_by_time())

    def capped(self, steps: float) -> int:
        """So many steps for one task, or as many as it can still have."""
        return 1 + int(min(steps, tuning.MARGIN * self.steps_left() / self._workers))

    def timer(self, steps: int) -> Callable[[], float] | None:
        """Where time is the nearer limit: the share gone of the time that a task of so many steps gets."""
        run, by_time = self._run, self._steps_by_time()
        if by_time >= self._steps_by_evaluations():
            return None
        began = run.clock.seconds
        allowed = run.seconds_left * min(tuning.MARGIN, steps * self._workers / max(1.0, by_time))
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


def least_steps(per_point: int, n_points: int, spatial: float = 1.0) -> int:
    """The shortest annealing run worth making.

    Small instances need far fewer steps per point. Off a map, good plans share few routes, so crossing
    them gains less than annealing for longer.
    """
    off_map = 1 + (1 - spatial) * min(n_points / tuning.OFF_MAP_POINTS, tuning.OFF_MAP_MOST)
    return int(per_point * n_points * min(1.0, n_points / tuning.FULL_SIZE) * off_map)


def quick_steps(n_points: int, available: float) -> int:
    """A first run, which gives a good plan within a second and shows how fast this machine is."""
    return int(min(tuning.QUICK * n_points, available / tuning.QUICK_PARTS, tuning.QUICK_STEPS))


def spawn(run: ActiveRun) -> np.random.Generator:
    """A task's own generator. Drawn, not spawned, because a checkpoint holds only the run's stream."""
    return np.random.default_rng(run.rng.integers(2**63))
