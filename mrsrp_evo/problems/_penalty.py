"""The paper's fixed penalty, and an adaptive one."""

from dataclasses import dataclass

import numpy as np

from mrsrp_evo._base.compiling import Floats

PAPERS_PENALTY = 100_000.0
FEASIBLE_SHARE, FACTOR = 0.5, 1.3
# The weight stays within this factor of its start, so that it can come back in a few dozen generations.
RANGE = 1e6


@dataclass
class AdaptivePenalty:
    """A weight per objective that rises while under half of the population is feasible, and falls otherwise."""

    start: Floats | None = None
    level: float = 1.0

    def applied(self, values: Floats, violation: Floats) -> Floats:
        """The penalised values. At first, the population's median violation costs as much as its median value."""
        if self.start is None:
            self.start = np.maximum(np.median(np.abs(values), axis=0), 1e-9) / max(1.0, float(np.median(violation)))
        return values + violation[:, None] * self.start * self.level

    def update(self, violation: Floats) -> None:
        factor = FACTOR if np.mean(violation == 0) < FEASIBLE_SHARE else 1 / FACTOR
        self.level = min(max(self.level * factor, 1 / RANGE), RANGE)
