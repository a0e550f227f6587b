"""DEAP individuals as ordinary classes, which need no `creator` and cross to other processes as they are."""

from collections.abc import Iterable, Sequence
from typing import Any, Self

from deap import base


class Score(tuple[float, ...]):
    """What `evaluate` returns: the fitness values, carrying the rest of the evaluation to `Fitness`."""

    objectives: tuple[float, ...]
    violation: float


class Fitness(base.Fitness):
    """Minimises. With `feasibility_first`, less violation wins before the values are looked at.

    `objectives` holds the values with no penalty, and `violation` the units over any limit.
    """

    def __init__(self, n_objectives: int = 1, feasibility_first: bool = False) -> None:
        self.weights = (-1.0,) * n_objectives
        self.feasibility_first = feasibility_first
        self.objectives: tuple[float, ...] = ()
        self.violation = 0.0

    def setValues(self, values: Sequence[float]) -> None:
        super().setValues(values)
        self.objectives = getattr(values, "objectives", tuple(values))
        self.violation = getattr(values, "violation", 0.0)

    values = property(base.Fitness.getValues, setValues, base.Fitness.delValues)

    def _rank(self) -> tuple[float, tuple[float, ...]]:
        return (-self.violation if self.feasibility_first else 0.0), self.wvalues

    def dominates(self, other: Self, obj: slice = slice(None)) -> bool:
        if self.feasibility_first and self.violation != other.violation:
            return self.violation < other.violation
        return super().dominates(other, obj)

    def __lt__(self, other: Self) -> bool:
        return self._rank() < other._rank()

    def __le__(self, other: Self) -> bool:
        return self._rank() <= other._rank()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Fitness) and self._rank() == other._rank()

    def __hash__(self) -> int:
        return hash(self._rank())

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        clone = type(self).__new__(type(self))
        clone.__dict__ = self.__dict__.copy()
        return clone


class Individual(list[Any]):
    """A list of genes with a `fitness`. A list, because DEAP's own operators corrupt numpy arrays."""

    def __init__(self, genes: Iterable[Any], fitness: Fitness) -> None:
        super().__init__(genes)
        self.fitness = fitness

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        clone = type(self)(self, self.fitness)
        vars(clone).update(vars(self), fitness=self.fitness.__deepcopy__(memo))
        return clone
