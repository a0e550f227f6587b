"""The memetic solver's population, kept both good and varied."""

from itertools import compress

import numpy as np

from mrsrp_evo._base.compiling import Ints
from mrsrp_evo.model import Instance
from mrsrp_evo.model._fleet import Flags
from mrsrp_evo.model._tours import predecessors
from mrsrp_evo.search._kernels.state import ROUNDING

Score = tuple[float, float]


class Members:
    """Tours with their (violation, cost), best first."""

    def __init__(self, instance: Instance) -> None:
        self._centres = instance._homes
        self.tours: list[Ints] = []
        self.scores: list[Score] = []
        self._before = np.zeros((0, instance.n_points), np.int64)
        # The share of points that two members reach from different places.
        self._distance = np.zeros((0, 0))

    def admit(self, tour: Ints, score: Score, size: int, spacing: float) -> bool:
        """Add a plan, then drop the one nearest to a better one if that is too near, or else the worst of all.

        Returns whether the plan is the new best.
        """
        rank = sum(held <= (score[0], score[1] + 10 * ROUNDING * abs(score[1])) for held in self.scores)
        self.insert(rank, tour, score)
        while (count := len(self.tours)) > size:
            to_better = np.where(np.tri(count, k=-1, dtype=bool), self._distance, np.inf).min(axis=1)
            closest = count - 1 - int(to_better[::-1].argmin())
            self._keep(np.arange(count) != (closest if to_better[closest] <= spacing else count - 1))
        return rank == 0

    def insert(self, rank: int, tour: Ints, score: Score) -> None:
        count, before = len(self.tours), predecessors(tour[None], self._centres)
        order = [*range(rank), count, *range(rank, count)]
        distance = np.zeros((count + 1, count + 1))
        distance[:count, :count] = self._distance
        distance[count, :count] = distance[:count, count] = (self._before != before).mean(axis=1)
        self._before, self._distance = np.vstack([self._before, before])[order], distance[order][:, order]
        self.tours.insert(rank, tour)
        self.scores.insert(rank, score)

    def keep_best(self) -> None:
        self._keep(np.arange(len(self.tours)) == 0)

    def _keep(self, kept: Flags) -> None:
        self.tours, self.scores = list(compress(self.tours, kept)), list(compress(self.scores, kept))
        self._before, self._distance = self._before[kept], self._distance[kept][:, kept]

    def parents(self, rng: np.random.Generator) -> tuple[int, int]:
        """The ranks of the winner of a binary tournament, and of any other member."""
        first = int(rng.integers(len(self.tours), size=2).min())
        second = (first + 1 + int(rng.integers(max(1, len(self.tours) - 1)))) % len(self.tours)
        return first, second
