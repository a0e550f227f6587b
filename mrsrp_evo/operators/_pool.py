"""The operators of one kind that a GA uses, applied to whole populations."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from mrsrp_evo._base.adoption import Adopted
from mrsrp_evo._base.errors import InputError
from mrsrp_evo._base.naming import distinct_names
from mrsrp_evo.encodings._encodings import Encoding, Genes
from mrsrp_evo.operators._catalogue import Kind
from mrsrp_evo.operators._operator import Operator, OperatorLike
from mrsrp_evo.operators._toolkit import Toolkit
from mrsrp_evo.runs._budget import SearchClock
from mrsrp_evo.search._portfolio import Option, Portfolio, as_tally

Choice = OperatorLike | Sequence[OperatorLike]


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


def without_gain(statistics: Sequence[dict[str, Any]]) -> list[OperatorStatistics]:
    return [OperatorStatistics(**{key: value for key, value in part.items() if key != "gain"}) for part in statistics]


class Pool:
    """Each child gets one operator. Its reward is 1 for a child that improves."""

    def __init__(
        self, kind: Kind, given: Choice, encoding: Encoding, toolkit: Toolkit, adaptive: bool | Adopted
    ) -> None:
        listed: Sequence[Any] = given if isinstance(given, list | tuple) else [given]
        if not listed:
            raise InputError(f"give at least one {kind}")
        names = distinct_names(listed)
        self.operators = [Operator(kind, entry, encoding, toolkit, names[k]) for k, entry in enumerate(listed)]
        self._begin(names, adaptive)

    def _begin(self, names: list[str], adaptive: bool | Adopted) -> None:
        self.kind = self.operators[0].kind
        self._portfolio = Portfolio(
            [Option(name, self.kind, row, 1 / len(names), None) for row, name in enumerate(names)], adaptive
        )

    def reset(self) -> None:
        self._portfolio = self._portfolio.fresh()

    @property
    def statistics(self) -> list[OperatorStatistics]:
        return without_gain(self._portfolio.statistics())

    def apply(self, parents: list[Genes], rng: np.random.Generator) -> tuple[list[Genes], list[tuple[int, float]]]:
        """The children, and for each row the operator chosen and its seconds per child."""
        choices = self._portfolio.draw(self.kind, rng, len(parents[0]))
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
        self._portfolio.credit(index, (1, improved, feasible, 0, 0, seconds), improved)

    def state(self) -> dict[str, Any]:
        _, merit, *policies = self._portfolio.state()
        tallies = {"statistics": [asdict(score) for score in self.statistics], "success": merit}
        return tallies | ({"policies": policies} if policies else {})

    def restore(self, state: dict[str, Any]) -> None:
        self._portfolio.restore([self._portfolio.counts, state["success"], *state.get("policies", ())])
        for key in ("uses", "improvements", "feasible", "seconds"):
            as_tally(self._portfolio.counts)[key] = [score[key] for score in state["statistics"]]

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_portfolio" not in state:  # pickled by an earlier release
            self._begin(state["_names"], state["_adaptive"])
            self.restore({"statistics": list(map(asdict, state["statistics"])), "success": state["_success"]})
