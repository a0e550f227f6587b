"""Choosing among several operators of one kind, and keeping score of each."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from mrsrp_evo._base.compiling import Ints
from mrsrp_evo._base.errors import InputError
from mrsrp_evo._base.naming import distinct_names
from mrsrp_evo.encodings._encodings import Encoding, Genes
from mrsrp_evo.operators._catalogue import Kind
from mrsrp_evo.operators._operator import Operator, OperatorLike
from mrsrp_evo.operators._toolkit import Toolkit
from mrsrp_evo.runs._budget import SearchClock

# Adaptive choice follows about the last 1 / MEMORY children of each operator, and leaves FLOOR to chance.
MEMORY, FLOOR = 0.02, 0.2


@dataclass
class OperatorStatistics:
    """What became of an operator's children. Only those that were evaluated count.

    `improvements` are children that no parent equals or dominates, with feasibility first. `seconds` is
    the operator's time for the counted children.
    """

    name: str
    kind: str
    uses: int = 0
    improvements: int = 0
    feasible: int = 0
    seconds: float = 0.0


class Pool:
    """Each child gets one operator: at random, or with `adaptive` by probability matching on improvements."""

    def __init__(
        self,
        kind: Kind,
        given: OperatorLike | Sequence[OperatorLike],
        encoding: Encoding,
        toolkit: Toolkit,
        adaptive: bool = False,
    ) -> None:
        listed: Sequence[Any] = given if isinstance(given, list | tuple) else [given]
        if not listed:
            raise InputError(f"give at least one {kind}")
        self.operators = [Operator(kind, entry, encoding, toolkit) for entry in listed]
        self._names = distinct_names(listed)
        for operator, name in zip(self.operators, self._names, strict=True):
            operator.name = name
        self._adaptive = adaptive
        self.reset()

    def reset(self) -> None:
        self.statistics = [OperatorStatistics(name, self.operators[0].kind) for name in self._names]
        self._success = [0.1] * len(self.operators)

    def apply(self, parents: list[Genes], rng: np.random.Generator) -> tuple[list[Genes], list[tuple[int, float]]]:
        """The children, and for each row the operator chosen and its seconds per child."""
        choices = self._choose(len(parents[0]), rng)
        children = [np.empty_like(rows) for rows in parents]
        seconds = {}
        for index in sorted(set(choices.tolist())):
            rows = choices == index if len(self.operators) > 1 and len(choices) > 1 else slice(None)
            clock = SearchClock()
            with clock.running():
                made = self.operators[index]([group[rows] for group in parents], rng)
            seconds[index] = clock.seconds / (len(made) * len(made[0]))
            for target, source in zip(children, made, strict=True):
                target[rows] = source
        return children, [(index, seconds[index]) for index in choices.tolist()]

    def credit(self, index: int, seconds: float, improved: bool, feasible: bool) -> None:
        score = self.statistics[index]
        score.uses += 1
        score.improvements += improved
        score.feasible += feasible
        score.seconds += seconds
        self._success[index] += MEMORY * (improved - self._success[index])

    def state(self) -> dict[str, Any]:
        return {"statistics": [asdict(score) for score in self.statistics], "success": list(self._success)}

    def restore(self, state: dict[str, Any]) -> None:
        self.statistics = [OperatorStatistics(**score) for score in state["statistics"]]
        self._success = list(state["success"])

    def _choose(self, count: int, rng: np.random.Generator) -> Ints:
        options = len(self.operators)
        if options == 1:
            return np.zeros(count, np.int64)
        if not self._adaptive:
            return rng.integers(options, size=count)
        success = np.array(self._success) + 1e-12
        return rng.choice(options, count, p=FLOOR / options + (1 - FLOOR) * success / success.sum())
