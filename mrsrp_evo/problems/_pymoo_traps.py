"""Replacing those of pymoo's defaults that are slow or break repeatability.

This happens once a run has begun, because no one set of keywords suits every algorithm: MOEA/D refuses
`eliminate_duplicates`, and only some need another `selection`. What the user chose stays.
"""

import functools
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymoo.core.duplicate import DefaultDuplicateElimination, DuplicateElimination, default_attr
from pymoo.operators.selection.tournament import TournamentSelection

from mrsrp_evo.encodings._encodings import Encoding

# These tournaments break ties between infeasible parents with an unseeded generator.
UNSEEDED = (
    ("pymoo.algorithms.moo.nsga3", "comp_by_cv_then_random"),
    ("pymoo.algorithms.moo.unsga3", "comp_by_rank_and_ref_line_dist"),
    ("pymoo.algorithms.soo.nonconvex.ga_niching", "comp_by_cv_and_clearing_fitness"),
)


class SamePlan(DuplicateElimination):
    """Finds chromosomes of one plan, by hashing and so without pymoo's table of all distances."""

    def __init__(self, encoding: Encoding) -> None:
        super().__init__()
        self._encoding = encoding

    def keys(self, pop: Any) -> list[int]:
        # Remembered, since every round of mating asks again.
        if new := [individual for individual in pop if individual.data.get("keyed") is not individual.X]:
            keys = self._encoding.identities(self._encoding.checked([individual.X for individual in new]))
            for individual, key in zip(new, keys, strict=True):
                individual.data.update(keyed=individual.X, key=key)
        return [individual.data["key"] for individual in pop]

    def _do(self, pop: Any, other: Any, is_duplicate: NDArray[np.bool_]) -> NDArray[np.bool_]:
        seen = set() if other is None else set(self.keys(other))
        for row, key in enumerate(self.keys(pop)):
            is_duplicate[row] = key in seen
            if other is None:
                seen.add(key)
        return is_duplicate


def with_seeded_ties(compare: Any, pop: Any, P: Any, *, random_state: np.random.Generator, **kwargs: Any) -> Any:
    """pymoo's comparison, with each tie between infeasible parents settled first."""
    violation = pop.get("CV")[:, 0][P]
    tied = (violation[:, 0] == violation[:, 1]) & (violation[:, 0] > 0)
    winners = P[np.arange(len(P)), random_state.integers(2, size=len(P))]
    return compare(pop, np.where(tied[:, None], winners[:, None], P), random_state=random_state, **kwargs)


def judge_duplicates_by_plan(algorithm: Any, encoding: Encoding) -> None:
    for holder in (algorithm, getattr(algorithm, "mating", None), getattr(algorithm, "initialization", None)):
        check: Any = getattr(holder, "eliminate_duplicates", None)
        if type(check) is DefaultDuplicateElimination and check.func is default_attr and check.epsilon <= 1e-16:
            holder.eliminate_duplicates = SamePlan(encoding)  # type: ignore[union-attr]


def speed_up_survival(algorithm: Any, objectives: int) -> None:
    stock = getattr(sys.modules.get("pymoo.algorithms.moo.sms"), "LeastHypervolumeContributionSurvival", None)
    if objectives > 3 and type(getattr(algorithm, "survival", None)) is stock:
        from mrsrp_evo.problems._hypervolume_survival import LazyHypervolumeSurvival

        algorithm.survival = LazyHypervolumeSurvival(algorithm.survival.eps, objectives)


def make_repeatable(algorithm: Any) -> bool:
    """Returns whether the selection was replaced."""
    # SPEA2's default survival is one object for the whole process, and remembers earlier runs.
    survival = getattr(algorithm, "survival", None)
    if survival is not None and type(survival).__name__ == "SPEA2Survival":
        algorithm.survival = type(survival)(normalize=survival.normalize, filter_infeasible=survival.filter_infeasible)
    mating: Any = getattr(algorithm, "mating", None)
    compare = getattr(getattr(mating, "selection", None), "func_comp", None)
    if compare is None or all(compare is not getattr(sys.modules.get(module), name, None) for module, name in UNSEEDED):
        return False
    mating.selection = TournamentSelection(functools.partial(with_seeded_ties, compare))
    return True
