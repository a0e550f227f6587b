"""A run's budget as a pymoo termination."""

import copy
from typing import Any, Self

from pymoo.core.termination import Termination

from mrsrp_evo.runs._run import ActiveRun


class RunTermination(Termination):
    def __init__(self, run: ActiveRun) -> None:
        super().__init__()
        self._run = run
        # Under pymoo's names for them, by which `Memetic` plans its cooling.
        self.max_time, self.n_max_evals = run.seconds_left, run.evaluations_left
        self.n_max_gen = run.budget.generations and run.budget.generations - run.generations

    def _update(self, algorithm: Any) -> float:
        self._run.end_generation()
        self._run.collect()
        return 1.0 if self._run.finished else self._run.progress

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return copy.copy(self)
