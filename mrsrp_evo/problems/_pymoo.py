"""Our seeding and operators as pymoo objects."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.individual import Individual
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.sampling import Sampling
from pymoo.core.variable import get

from mrsrp_evo._base.errors import InputError
from mrsrp_evo.encodings._encodings import Genes
from mrsrp_evo.heuristics._seeding import Seeder, SeedingLike
from mrsrp_evo.model import Plan
from mrsrp_evo.problems._problem import MRSRPProblem
from mrsrp_evo.problems._pymoo_traps import disarm_traps
from mrsrp_evo.problems._variation import Operators, Quality, Variation, check_problem, probability


def pymoo_operators(
    problem: MRSRPProblem,
    *,
    crossover: Operators | Crossover = None,
    mutation: Operators | Mutation = None,
    seeding: SeedingLike = "heuristics",
    plans: Sequence[Plan] = (),
    crossover_probability: float = 0.9,
    mutation_probability: float = 0.5,
    adaptive: bool = False,
    local_search: bool | float = False,
) -> dict[str, Any]:
    """Keyword arguments for a pymoo algorithm: `sampling`, `crossover`, `mutation`, `return_least_infeasible`.

    Parameters
    ----------
    crossover, mutation
        A name, a plug-in's name, your own function, or a list of these to choose among for each child.
        One of pymoo's own operators is passed through as it is.
    seeding
        "heuristics", "none", or the share of the first population that comes from the heuristics.
    plans
        Your own plans, which join the first population.
    adaptive
        Choose among several operators by their recent success, not evenly.
    local_search
        True, or the share of children that get a local search: this makes the algorithm memetic.

    Examples
    --------
    >>> from pymoo.algorithms.soo.nonconvex.ga import GA
    >>> from pymoo.optimize import minimize
    >>> import mrsrp_evo as mr
    >>> problem = MRSRPProblem(mr.load("melbourne"))
    >>> result = minimize(problem, GA(pop_size=20, **pymoo_operators(problem)), ("n_gen", 5), seed=1)
    >>> problem.decode(result.X).feasible
    True
    """
    check_problem(problem)
    crossing = probability("crossover_probability", crossover_probability)
    mutating = probability("mutation_probability", mutation_probability)
    stock_crossover = crossover if isinstance(crossover, Crossover) else None
    stock_mutation = mutation if isinstance(mutation, Mutation) else None
    ours = (None if stock_crossover else crossover), (None if stock_mutation else mutation)
    variation = Variation(problem, _quality, *ours, adaptive, local_search)
    return {
        "sampling": _Sampling(Seeder(problem._encoding, seeding, plans), variation),
        "crossover": stock_crossover or _Crossover(variation, crossing),
        "mutation": _Mutation(variation, mutating, stock_mutation),
        "return_least_infeasible": True,
    }


def _quality(individual: Individual) -> Quality | None:
    data = individual.data
    if "quality" not in data and "violation" in data:
        data["quality"] = float(data["violation"]), data["objectives"].tolist()
    return data.get("quality")


def _generator(random_state: np.random.Generator | None) -> np.random.Generator:
    if random_state is None:
        raise InputError("pass random_state=, a numpy Generator, when calling an operator outside an algorithm")
    return random_state


class _Sampling(Sampling):
    def __init__(self, seeder: Seeder, variation: Variation) -> None:
        super().__init__()
        self._seeder, self._variation = seeder, variation

    def _do(self, problem: MRSRPProblem, n_samples: int, *args: Any, **kwargs: Any) -> Genes:
        if kwargs.get("algorithm") is not None:
            self._variation.reset()
            disarm_traps(kwargs["algorithm"])
        return self._seeder.population(n_samples, kwargs["random_state"], problem._toolkit.stop)


# Both replace `do`: pymoo's own runs the operator on every row and then discards the unchosen ones.
class _Crossover(Crossover):
    def __init__(self, variation: Variation, chance: float) -> None:
        super().__init__(n_parents=2, n_offsprings=2, prob=chance)
        self._variation = variation

    def do(
        self,
        problem: MRSRPProblem,
        pop: Any,
        parents: Any = None,
        *args: Any,
        random_state: Any = None,
        **kwargs: Any,
    ) -> Population:
        rng, variation = _generator(random_state), self._variation
        variation.settle()
        couples = np.asarray(pop if parents is None else pop[np.asarray(parents)], object).tolist()
        genes = [variation.encoding.checked([couple[side].X for couple in couples]) for side in (0, 1)]
        rows = np.flatnonzero(rng.random(len(couples)) < get(self.prob, size=len(couples)))
        (genes[0][rows], genes[1][rows]), choices = variation.crossovers.apply([g[rows] for g in genes], rng)
        uses = {row: (variation.crossovers, *choice) for row, choice in zip(rows.tolist(), choices, strict=True)}
        children = []
        for side in (0, 1):
            for row, couple in enumerate(couples):
                children.append(Individual(X=genes[side][row].copy()))
                variation.expect(children[-1], couple if row in uses else [couple[side]], uses.get(row))
        return np.fromiter(children, object, len(children)).view(Population)


class _Mutation(Mutation):
    def __init__(self, variation: Variation, chance: float, stock: Mutation | None) -> None:
        super().__init__(prob=chance)
        self._variation, self._stock = variation, stock

    def do(
        self,
        problem: MRSRPProblem,
        pop: Any,
        inplace: bool = True,
        *args: Any,
        random_state: Any = None,
        **kwargs: Any,
    ) -> Population:
        rng, variation = _generator(random_state), self._variation
        variation.settle_if_due()
        if not inplace:
            pop = Population.new("X", pop.get("X"))
        if self._stock is not None:
            pop = self._stock(problem, pop, random_state=rng, **kwargs)
        else:
            chosen = pop[rng.random(len(pop)) < get(self.prob, size=len(pop))]
            if len(chosen):
                parents = variation.encoding.checked([individual.X for individual in chosen])
                (genes,), choices = variation.mutations.apply([parents], rng)
                for individual, row, choice in zip(chosen, genes, choices, strict=True):
                    individual.X = row.copy()
                    variation.expect(individual, (), (variation.mutations, *choice))
        if variation.finishes and len(pop):
            pop.set("X", variation.finish(pop, variation.encoding.checked(pop.get("X")), rng))
        return pop
