"""What a run keeps of a method's population: its diversity over time, and its values at the end."""

from collections.abc import Callable, Sequence
from typing import Any

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.model import Instance
from mrsrp_evo.model._tours import diversity

# Diversity is measured ever more rarely and on a sample, so that it costs next to nothing.
DIVERSITY_FACTOR, DIVERSITY_SAMPLE = 1.1, 50


class PopulationLog:
    """`diversity` holds pairs of evaluations and diversity. `latest` gives the last population's feasible values."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.diversity: list[list[float]] = []
        self.latest: Callable[[], Floats] | None = None

    def note(
        self,
        evaluations: int,
        members: Sequence[Any],
        tours_of: Callable[[Sequence[Any]], Ints],
        feasible_values_of: Callable[[Sequence[Any]], Floats],
    ) -> None:
        """The members must not change afterwards, since only the last population's values are ever asked for."""
        self.latest = lambda: feasible_values_of(members)
        if not self.diversity or evaluations >= max(1, DIVERSITY_FACTOR * self.diversity[-1][0]):
            tours = tours_of(members[:: -(-len(members) // DIVERSITY_SAMPLE)])
            self.diversity.append([evaluations, diversity(self._instance._tidy(tours), self._instance._homes)])
