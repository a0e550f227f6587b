"""Replacing those of pymoo's defaults that are slow or break repeatability.

This happens when our sampling starts a run, because no one set of keywords suits every algorithm: MOEA/D
refuses `eliminate_duplicates`, and only NSGA-III needs another `selection`. What the user chose stays.
"""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymoo.core.duplicate import DefaultDuplicateElimination, DuplicateElimination, default_attr
from pymoo.operators.selection.tournament import TournamentSelection


class SameGenes(DuplicateElimination):
    """Finds the same duplicates as pymoo's default, without its table of all distances."""

    def keys(self, pop: Any) -> list[bytes]:
        # Remembered, since every round of mating asks again and a bytes object keeps its hash.
        for individual in pop:
            if individual.data.get("keyed") is not individual.X:
                individual.data.update(keyed=individual.X, key=individual.X.tobytes())
        return [individual.data["key"] for individual in pop]

    def _do(self, pop: Any, other: Any, is_duplicate: NDArray[np.bool_]) -> NDArray[np.bool_]:
        seen = set() if other is None else set(self.keys(other))
        for row, key in enumerate(self.keys(pop)):
            is_duplicate[row] = key in seen
            if other is None:
                seen.add(key)
        return is_duplicate


def least_violation_then_random(pop: Any, P: Any, random_state: np.random.Generator, **kwargs: Any) -> Any:
    violation = pop.get("CV")[:, 0][P]
    second_wins = np.where(violation[:, 0] == violation[:, 1], random_state.random(len(P)) < 0.5, violation.argmin(1))
    return P[np.arange(len(P)), second_wins.astype(int)][:, None]


def disarm_traps(algorithm: Any) -> None:
    mating = getattr(algorithm, "mating", None)
    for holder in (algorithm, mating, getattr(algorithm, "initialization", None)):
        check: Any = getattr(holder, "eliminate_duplicates", None)
        if type(check) is DefaultDuplicateElimination and check.func is default_attr and check.epsilon <= 1e-16:
            holder.eliminate_duplicates = SameGenes()  # type: ignore[union-attr]
    # NSGA-III's tournament breaks ties between infeasible parents with an unseeded generator.
    comparison = getattr(getattr(mating, "selection", None), "func_comp", None)
    nsga3 = sys.modules.get("pymoo.algorithms.moo.nsga3")
    if mating is not None and nsga3 is not None and comparison is nsga3.comp_by_cv_then_random:
        mating.selection = TournamentSelection(least_violation_then_random)
    # SPEA2's default survival is one object for the whole process, and remembers earlier runs.
    survival = getattr(algorithm, "survival", None)
    if survival is not None and type(survival).__name__ == "SPEA2Survival":
        algorithm.survival = type(survival)(normalize=survival.normalize, filter_infeasible=survival.filter_infeasible)
