"""DEAP individuals as ordinary classes, which need no `creator` and cross to other processes as they are."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

from deap import base


class Score(tuple[float, ...]):
    """What `evaluate` returns: the fitness values, carrying the rest of the evaluation to `Fitness`."""

    objectives: tuple[float, ...]
    violation: float


class Fitness(base.Fitness):
    """Minimises. `objectives` holds the values with no penalty, and `violation` the units over any limit.

    Both are known only if `judged`: that is, if the values came from the toolbox's `evaluate` or `map`.
    """

    def __init__(self, n_objectives: int = 1) -> None:
        self.weights = (-1.0,) * n_objectives
        self.objectives: tuple[float, ...] = ()
        self.violation = 0.0
        self.judged = False

    def setValues(self, values: Sequence[float]) -> None:
        super().setValues(values)
        self.judged = isinstance(values, Score)
        self.objectives = getattr(values, "objectives", tuple(values))
        self.violation = getattr(values, "violation", float("nan"))

    values = property(base.Fitness.getValues, setValues, base.Fitness.delValues)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        clone = type(self).__new__(type(self))
        clone.__dict__ = _copied(vars(self), ("weights", "wvalues", "objectives", "violation", "judged"), memo)
        return clone


class Individual(list[Any]):
    """A list of genes with a `fitness`. A list, because DEAP's own operators corrupt numpy arrays."""

    def __init__(self, genes: Iterable[Any], fitness: Fitness) -> None:
        super().__init__(genes)
        self.fitness = fitness

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        clone = memo[id(self)] = type(self)(self, self.fitness)
        clone.__dict__ = _copied(vars(self), (), memo)
        return clone


def _copied(attributes: Mapping[str, Any], immutable: Sequence[str], memo: dict[int, Any]) -> dict[str, Any]:
    return {key: value if key in immutable else copy.deepcopy(value, memo) for key, value in attributes.items()}
