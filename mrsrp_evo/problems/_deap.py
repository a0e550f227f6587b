"""Our seeding, evaluation and operators as a DEAP toolbox."""

import random
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from deap import base, tools

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.errors import whole
from mrsrp_evo.heuristics._seeding import Seeder, SeedingLike
from mrsrp_evo.model import Plan
from mrsrp_evo.operators._pool import Pool
from mrsrp_evo.problems import _deap_selection as selection
from mrsrp_evo.problems._deap_types import Fitness, Individual, Score
from mrsrp_evo.problems._penalty import AdaptivePenalty
from mrsrp_evo.problems._problem import MRSRPProblem
from mrsrp_evo.problems._variation import TOURNAMENT_SIZE, Operators, Quality, Variation, check_problem


def deap_toolbox(
    problem: MRSRPProblem,
    *,
    seed: int | None = None,
    crossover: Operators = None,
    mutation: Operators = None,
    seeding: SeedingLike = "heuristics",
    plans: Sequence[Plan] = (),
    adaptive: bool = False,
    local_search: bool | float = False,
) -> base.Toolbox:
    """A toolbox with `population`, `individual`, `evaluate`, `mate`, `mutate`, `select` and `select_parents`.

    DEAP's algorithms draw on the global generators, so `seed` also seeds `random` and `numpy.random`.
    Without it, the toolbox takes its seed from `random`. The other arguments are `pymoo_operators`'s.

    Examples
    --------
    >>> from deap import algorithms, tools
    >>> import mrsrp_evo as mr
    >>> problem = MRSRPProblem(mr.load("melbourne"))
    >>> toolbox = deap_toolbox(problem, seed=1)
    >>> population, _ = algorithms.eaSimple(toolbox.population(n=20), toolbox, 0.9, 0.3, 5, verbose=False)
    >>> problem.decode(tools.selBest(population, 1)[0]).feasible
    True
    """
    check_problem(problem)
    variation = Variation(problem, quality, crossover, mutation, adaptive, local_search)
    seeder = Seeder(problem._encoding, seeding, plans)
    if seed is None:
        seed = random.getrandbits(64)
    else:
        seed = whole("seed", seed)
        random.seed(seed)
        np.random.seed(seed % 2**32)  # noqa: NPY002
    return Breeder(problem, variation, seeder, np.random.default_rng(seed)).toolbox()


def quality(individual: Any) -> Quality | None:
    fitness = getattr(individual, "fitness", None)
    if fitness is None or not fitness.valid:
        return None
    return getattr(fitness, "violation", 0.0), getattr(fitness, "objectives", fitness.values)


class Breeder:
    """The toolbox's functions. As DEAP expects, `mate` and `mutate` work in place."""

    def __init__(self, problem: MRSRPProblem, variation: Variation, seeder: Seeder, rng: np.random.Generator) -> None:
        self.problem, self.variation, self.seeder, self.rng = problem, variation, seeder, rng
        self.penalty = AdaptivePenalty() if problem.constraints == "adaptive" else None

    def toolbox(self) -> base.Toolbox:
        toolbox = base.Toolbox()
        for name in (
            "individual",
            "population",
            "evaluate",
            "map",
            "mate",
            "mutate",
            "select",
            "select_parents",
        ):
            toolbox.register(name, getattr(self, name))
        toolbox._variation = self.variation
        return toolbox

    def individual(self, genes: Plan | Iterable[Any] | None = None) -> Individual:
        """An individual for a plan or a chromosome; by default a random one."""
        encoding = self.problem._encoding
        if genes is None:
            row = encoding.random(1, self.rng)[0]
        else:
            row = self.problem.encode(genes) if isinstance(genes, Plan) else encoding.checked(list(genes))[0]
        return Individual(row.tolist(), Fitness(self.problem.n_obj, self.problem.constraints == "explicit"))

    def population(self, n: int) -> list[Individual]:
        return [self.individual(row) for row in self.seeder.population(n, self.rng, self.problem._toolkit.stop)]

    def evaluate(self, individual: Sequence[Any]) -> Score:
        return self.evaluate_all([individual])[0]

    def evaluate_all(self, individuals: Sequence[Sequence[Any]]) -> list[Score]:
        if not individuals:
            return []
        scores = self.problem._score(individuals)
        return self._scores(scores.values, scores.violation)

    def map(self, function: Callable[..., Any], *iterables: Iterable[Any]) -> Iterable[Any]:
        """Like the built-in `map`, but evaluates a population in one compiled call."""
        if getattr(function, "func", None) == self.evaluate:
            return self.evaluate_all(list(iterables[0]))
        return map(function, *iterables)

    def mate(self, first: Individual, second: Individual) -> tuple[Individual, Individual]:
        self._vary(self.variation.crossovers, [first, second])
        return first, second

    def mutate(self, individual: Individual) -> tuple[Individual]:
        self._vary(self.variation.mutations, [individual])
        return (individual,)

    def select(self, individuals: Sequence[Individual], k: int) -> list[Individual]:
        """Tournaments for one objective, and NSGA-II's survival for more."""
        self.between_generations(individuals)
        if self.problem.n_obj == 1:
            return tools.selTournament(individuals, k, TOURNAMENT_SIZE)
        return selection.select_survivors(individuals, k)

    def select_parents(self, individuals: Sequence[Individual], k: int) -> list[Individual]:
        """Tournaments: on fitness for one objective, and on dominance and crowding for more."""
        if self.problem.n_obj == 1:
            return tools.selTournament(individuals, k, TOURNAMENT_SIZE)
        return selection.select_parents(individuals, k)

    def between_generations(self, individuals: Sequence[Individual]) -> None:
        self.variation.settle()
        if self.penalty is not None:
            values = np.array([individual.fitness.objectives for individual in individuals])
            violation = np.array([individual.fitness.violation for individual in individuals])
            self.penalty.update(violation)
            for individual, score in zip(individuals, self._scores(values, violation), strict=True):
                individual.fitness.values = score

    def _scores(self, values: Floats, violation: Floats) -> list[Score]:
        scores = [Score(row) for row in self.problem._fitness(values, violation, self.penalty).tolist()]
        for score, objectives, excess in zip(scores, values.tolist(), violation.tolist(), strict=True):
            score.objectives, score.violation = tuple(objectives), excess
        return scores

    def _vary(self, pool: Pool, family: list[Individual]) -> None:
        variation = self.variation
        variation.settle_if_due()
        children, (choice,) = pool.apply(list(variation.encoding.checked(family)[:, None]), self.rng)
        for individual in family:
            variation.expect(individual, family, (pool, *choice))
        genes = np.vstack(children)
        if variation.finishes:
            genes = variation.finish(family, genes, self.rng)
        for individual, row in zip(family, genes, strict=True):
            individual[:] = row.tolist()
            if quality(individual) is not None:
                del individual.fitness.values
