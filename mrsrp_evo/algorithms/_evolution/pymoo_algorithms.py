"""Building pymoo's algorithms from our settings. Each is imported only when it is used."""

import math
from typing import Any

import numpy as np
from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.core.decomposition import Decomposition
from pymoo.core.population import Population
from pymoo.core.selection import Selection

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.algorithms._evolution.shared import EvolutionSettings, GASettings
from mrsrp_evo.problems._variation import TOURNAMENT_SIZE
from mrsrp_evo.runs._run import ActiveRun


class _AmongSurvivors(Selection):
    """Tournaments in a population that is sorted best first, so that the lowest index wins."""

    def __init__(self, survivors: int) -> None:
        super().__init__()
        self.survivors = survivors

    def _do(self, problem: Any, pop: Any, n_select: int, n_parents: int, *args: Any, **kwargs: Any) -> Ints:
        shape = (n_select, n_parents, TOURNAMENT_SIZE)
        return kwargs["random_state"].integers(min(self.survivors, len(pop)), size=shape).min(axis=2)


class PapersGA(GeneticAlgorithm):
    pop: Population

    def __init__(self, _: ActiveRun, settings: GASettings, operators: dict[str, Any]) -> None:
        size, survivors = settings.population, settings.survivors
        super().__init__(size, selection=_AmongSurvivors(survivors), n_offsprings=size - survivors, **operators)

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        self.pop = _best_first(Population.merge(self.pop[: self.pop_size - self.n_offsprings], infills))

    def _initialize_advance(self, infills: Any = None, **kwargs: Any) -> None:
        self.pop = _best_first(infills)

    def _set_optimum(self) -> None:
        self.opt = self.pop[:1]


def _best_first(population: Any) -> Any:
    return population[np.lexsort(([member.F[0] for member in population], [member.CV[0] for member in population]))]


def nsga2(_: ActiveRun, settings: EvolutionSettings, operators: dict[str, Any]) -> Any:
    from pymoo.algorithms.moo.nsga2 import NSGA2

    return NSGA2(pop_size=settings.population, **operators)


def nsga3(run: ActiveRun, settings: EvolutionSettings, operators: dict[str, Any]) -> Any:
    from pymoo.algorithms.moo.nsga3 import NSGA3

    directions = _directions(run, settings)
    return NSGA3(directions, pop_size=max(settings.population, len(directions)), **operators)


def sms_emoa(_: ActiveRun, settings: EvolutionSettings, operators: dict[str, Any]) -> Any:
    from pymoo.algorithms.moo.sms import SMSEMOA

    return SMSEMOA(pop_size=settings.population, **operators)


def moead(run: ActiveRun, settings: EvolutionSettings, operators: dict[str, Any]) -> Any:
    from pymoo.algorithms.moo.moead import MOEAD

    return MOEAD(_directions(run, settings), decomposition=_ScaledTchebicheff(run), **operators)


class _ScaledTchebicheff(Decomposition):
    """Scaled by the front found so far: the objectives' ranges can differ a hundredfold."""

    def __init__(self, run: ActiveRun) -> None:
        super().__init__()
        self._archive = run.archive

    def _do(self, F: Floats, weights: Floats, **kwargs: Any) -> Floats:
        span = np.ptp(self._archive.values, axis=0) if self._archive.tours else np.zeros(F.shape[1])
        return (np.abs(F - self.utopian_point) * np.maximum(weights, 1e-6) / np.where(span > 0, span, 1)).max(axis=1)


def _directions(run: ActiveRun, settings: EvolutionSettings) -> Floats:
    """As many evenly spread directions as fit the population."""
    from pymoo.util.ref_dirs import get_reference_directions

    count, partitions = len(run.objectives), 1
    while math.comb(partitions + count, count - 1) <= settings.population:
        partitions += 1
    return get_reference_directions("das-dennis", count, n_partitions=partitions)
