"""The memetic solver's population, kept both good and varied."""

import numpy as np

from mrsrp_evo._base.compiling import Ints
from mrsrp_evo.model import Instance
from mrsrp_evo.model._tours import predecessors

Score = tuple[float, float]


class Members:
    """Tours with their (violation, cost), best first."""

    def __init__(self, instance: Instance) -> None:
        self._centres = instance._arrays.centre
        self.tours: list[Ints] = []
        self.scores: list[Score] = []

    def admit(self, tour: Ints, score: Score, size: int, spacing: float) -> bool:
        """Add a plan, then drop the worst of those too close to a better one, or else the worst of all.

        The distance between plans is the share of points that they reach from different places.
        Returns whether the plan is the new best.
        """
        rank = sum(held <= (score[0], score[1] + 1e-9 * abs(score[1])) for held in self.scores)
        self.tours.insert(rank, tour)
        self.scores.insert(rank, score)
        while len(self.tours) > size:
            before = predecessors(np.array(self.tours), self._centres)
            to_better = [(before[:k] != before[k]).mean(axis=1).min() for k in range(1, len(before))]
            crowded = [k for k, distance in enumerate(to_better, start=1) if distance <= spacing]
            closest = min(reversed(crowded), key=lambda k: to_better[k - 1], default=-1)
            del self.tours[closest], self.scores[closest]
        return rank == 0

    def parents(self, rng: np.random.Generator) -> tuple[int, int]:
        """The ranks of the winner of a binary tournament, and of any other member."""
        first = int(rng.integers(len(self.tours), size=2).min())
        second = (first + 1 + int(rng.integers(max(1, len(self.tours) - 1)))) % len(self.tours)
        return first, second
