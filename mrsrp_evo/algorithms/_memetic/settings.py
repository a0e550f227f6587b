"""The settings of the memetic searches. None leaves a value to the instance and the budget."""

from typing import Any

from pydantic import Field

from mrsrp_evo.algorithms._seeded import Adaptive, SeededSettings
from mrsrp_evo.fronts._archive import ARCHIVE_SIZE
from mrsrp_evo.model import Instance
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._parts import Parts

ANNEALING = (
    "ruin",
    "moves",
    "ruin_share",
    "removed",
    "adaptive",
    "temperature",
    "child_temperature",
    "final_temperature",
)
BREEDING = ("crossover", "mutation", "mutation_probability", "population", "patience", "spacing")


class SharedSettings(SeededSettings):
    added = frozenset(ANNEALING + BREEDING)

    workers: int = Field(1, ge=1, le=256)
    ruin: Any = None
    moves: Any = None
    ruin_share: float | None = Field(None, ge=0, le=1)
    removed: int = Field(tuning.MEAN_REMOVED, ge=1, le=1000)
    adaptive: Adaptive = False
    temperature: float | None = Field(None, gt=0)
    child_temperature: float | None = Field(None, gt=0)
    final_temperature: float | None = Field(None, gt=0)
    crossover: Any = None
    mutation: Any = None
    mutation_probability: float | None = Field(None, ge=0, le=1)

    def parts(self, instance: Instance) -> Parts:
        # Kernels draw the ruins and moves, and cannot ask a policy.
        return Parts(instance, self.ruin, self.moves, self.ruin_share, self.removed, self.adaptive is True, _own_part)


def _own_part(*arguments: Any) -> Any:
    from mrsrp_evo.search._draft.own_parts import OwnPart  # slow to import, and most runs have none

    return OwnPart(*arguments)


class MemeticSettings(SharedSettings):
    population: int | None = Field(None, ge=1, le=1000)
    patience: int = Field(tuning.PATIENCE, ge=1)
    spacing: float = Field(tuning.SPACING, ge=0, le=1)


class FrontSettings(SharedSettings):
    archive_size: int = Field(ARCHIVE_SIZE, ge=3)
