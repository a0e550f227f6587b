"""What the pymoo and DEAP adapters share: the chosen operators, and the tally of their children."""

import operator
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mrsrp_evo._base.errors import InputError, InputWarning, amount, shown
from mrsrp_evo.encodings._encodings import Genes, Trait
from mrsrp_evo.operators._catalogue import Kind, fitting
from mrsrp_evo.operators._pool import Choice, OperatorStatistics, Pool
from mrsrp_evo.problems._problem import MRSRPProblem
from mrsrp_evo.runs._meter import announce
from mrsrp_evo.search._policies import adaptation

Operators = Choice | None
AdaptiveLike = bool | str | Callable[..., Any]
# The violation, then the objectives with no penalty.
Quality = tuple[float, Sequence[float]]
Use = tuple[Pool, int, float]

TOURNAMENT_SIZE = 3


def probability(name: str, value: object) -> float:
    chance = float(value) if isinstance(value, bool | np.bool_) else amount(name, value)
    if chance > 1:
        raise InputError(f"{name} must lie between 0 and 1, got {chance:g}")
    return chance


def flag(name: str, value: object) -> bool:
    if not isinstance(value, int | np.integer | np.bool_ | None) or value not in (None, 0, 1):
        raise InputError(f"{name} must be True or False, got {shown(value)}")
    return bool(value)


def check_problem(problem: object) -> None:
    if not isinstance(problem, MRSRPProblem):
        raise InputError(f"expected an MRSRPProblem, such as MRSRPProblem(instance); got {shown(problem)}")


def default_operator(kind: Kind, problem: MRSRPProblem, tell: Callable[[str], object] = announce) -> Choice:
    """`tell` hears of a default that is not the encoding's usual one."""
    encoding, name = problem._encoding, problem._encoding.crossover
    if not (default := name if kind == "crossover" else encoding.mutations):
        cause = f"encoding {encoding.name!r} draws neither permutations of 0..{encoding.length - 1} nor reals in [0, 1]"
        names = ", ".join(fitting(kind, encoding))
        raise InputError(f"{cause}, so it has no default {kind}; give your own, or one of these if it fits: {names}")
    # Insertion cannot follow all that judges a plan in these two cases.
    blind = [f"{objective.name!r} is plain Python" for objective in problem._objectives.uncompiled]
    blind += [f"{type(problem).__name__} evaluates in its own way"] * problem._customised
    if kind == "mutation" or not blind or encoding.blind_crossover == name:
        return default
    tell(f"The default crossover is {encoding.blind_crossover!r} and not {name!r}, because {blind[0]}.")
    return encoding.blind_crossover


class _Birth(NamedTuple):
    child: Any
    parents: list[Quality | None]
    uses: list[Use]


class Variation:
    """`quality_of` gives the Quality of one of the framework's individuals, or None before its evaluation.

    `stock` names the kinds of operator that the framework supplies, which have no statistics.
    """

    def __init__(
        self,
        problem: MRSRPProblem,
        quality_of: Callable[[Any], Quality | None],
        crossover: Operators,
        mutation: Operators,
        adaptive: AdaptiveLike,
        local_search: bool | float,
        stock: Sequence[str] = (),
    ) -> None:
        self.encoding, self._toolkit = problem._encoding, problem._toolkit
        self._quality_of = quality_of
        tools = self.encoding, self._toolkit, adaptation(adaptive)

        def pool(kind: Kind, given: Operators) -> Pool:
            if kind in stock:
                given = fitting(kind, self.encoding)[0]  # it is never applied
            return Pool(kind, default_operator(kind, problem) if given is None else given, *tools)

        self.crossovers, self.mutations = pool("crossover", crossover), pool("mutation", mutation)
        self.pools = [pool for pool in (self.crossovers, self.mutations) if pool.kind not in stock]
        if adaptive and all(len(pool.operators) == 1 for pool in self.pools):
            warnings.warn("adaptive has no effect without a list of operators", InputWarning, stacklevel=3)
        self._search_chance = probability("local_search", local_search)
        if self._search_chance:
            self.pools.append(Pool("mutation", "local-search", *tools))
        self._writes_repairs_back = problem.constraints == "repair" and Trait.KEEPS_ROUTES in self.encoding.traits
        self._births: dict[int, _Birth] = {}

    @property
    def searches(self) -> bool:
        return bool(self._search_chance)

    @property
    def finishes(self) -> bool:
        return self.searches or self._writes_repairs_back

    def reset(self) -> None:
        self._births.clear()
        for pool in self.pools:
            pool.reset()

    def finish(self, children: Sequence[Any], genes: Genes, rng: np.random.Generator) -> Genes:
        """The children's genes after local search and repair, where those were asked for."""
        genes = genes.copy()
        rows = np.flatnonzero(rng.random(len(genes)) < self._search_chance)
        if len(rows):
            (genes[rows],), choices = self.pools[-1].apply([genes[rows]], rng)
            for row, choice in zip(rows.tolist(), choices, strict=True):
                self.expect(children[row], [children[row]], (self.pools[-1], *choice))
        if self._writes_repairs_back:
            tours = self.encoding.decode(genes)
            repaired = self._toolkit.repair(tours)
            changed = (repaired != tours).any(axis=1)
            genes[changed] = self.encoding.encode(repaired[changed])
        return genes

    def expect(self, child: Any, parents: Sequence[Any], use: Use | None = None) -> None:
        """Note that an operator worked on `child`. It earns nothing unless the child is evaluated."""
        birth = self._births.get(id(child))
        if birth is None:
            birth = self._births[id(child)] = _Birth(child, [*map(self._quality_of, parents)], [])
        if use is not None:
            birth.uses.append(use)

    def settle(self) -> None:
        """Once some children have been evaluated, credit those and forget the rest."""
        judged = [(birth, self._quality_of(birth.child)) for birth in self._births.values()]
        if any(quality is not None for _, quality in judged):
            self._births.clear()
        for birth, quality in judged:
            if quality is not None and birth.uses:
                improved = _improves(quality, birth.parents)
                for pool, index, seconds in birth.uses:
                    pool.credit(index, seconds, improved, quality[0] == 0)

    def settle_if_due(self) -> None:
        """`settle`, but cheap enough to call for every child: it looks only at the oldest."""
        oldest = next(iter(self._births.values()), None)
        if oldest is not None and self._quality_of(oldest.child) is not None:
            self.settle()

    def statistics(self) -> list[OperatorStatistics]:
        self.settle()
        return [score for pool in self.pools for score in pool.statistics]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_births": list(self._births.values())}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _births={id(birth.child): birth for birth in state["_births"]})


def _improves(child: Quality, parents: list[Quality | None]) -> bool:
    for parent in parents:
        if parent is None or child[0] > parent[0]:
            return False
        if child[0] == parent[0] and all(map(operator.ge, child[1], parent[1])):
            return False
    return bool(parents)
