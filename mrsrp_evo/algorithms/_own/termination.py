"""A run's budget as a pymoo termination."""

import copy
import math
from typing import Any, Self

from pymoo.termination.max_gen import MaximumGenerationTermination

from mrsrp_evo.runs._run import ActiveRun


class RunTermination(MaximumGenerationTermination):
    """Of this class, because RVEA takes no other."""

    def __init__(self, run: ActiveRun) -> None:
        super().__init__(max(1, (run.budget.generations or math.inf) - run.generations))
        self._run = run
        # Under pymoo's names for them, by which `Memetic` plans its cooling.
        self.max_time, self.n_max_evals = run.seconds_left, run.evaluations_left
        # Progress counts from here, since an algorithm may plan by it.
        self._before = run.progress

    def _update(self, algorithm: Any) -> float:
        self._run.end_generation()
        self._run.collect()
        return 1.0 if self._run.finished else max(0.0, self._run.progress - self._before) / (1 - self._before)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return copy.copy(self)
