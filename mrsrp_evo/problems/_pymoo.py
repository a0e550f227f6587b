"""Our seeding and operators as pymoo objects."""

import copy
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.individual import Individual
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.sampling import Sampling
from pymoo.core.variable import get

from mrsrp_evo._base.errors import InputError, InputWarning
from mrsrp_evo.encodings._encodings import Genes
from mrsrp_evo.heuristics._seeding import Seeder, SeedingLike
from mrsrp_evo.model import Plan
from mrsrp_evo.problems._problem import MRSRPProblem
from mrsrp_evo.problems._pymoo_traps import judge_duplicates_by_plan
from mrsrp_evo.problems._supervisor import supervisor_of
from mrsrp_evo.problems._variation import AdaptiveLike, Operators, Quality, Variation, check_problem, probability


class _Default(float):
    """A probability that the caller did not give, so that one of pymoo's operators keeps its own."""


CROSSING, MUTATING = _Default(0.9), _Default(0.5)


def pymoo_operators(
    problem: MRSRPProblem,
    *,
    crossover: Operators | Crossover = None,
    mutation: Operators | Mutation = None,
    seeding: SeedingLike = "heuristics",
    plans: Sequence[Plan] = (),
    crossover_probability: float = CROSSING,
    mutation_probability: float = MUTATING,
    adaptive: AdaptiveLike = False,
    local_search: bool | float = False,
) -> dict[str, Any]:
    """Keyword arguments for a pymoo algorithm: `sampling`, `crossover`, `mutation`, `return_least_infeasible`.

    Parameters
    ----------
    crossover, mutation
        A name, a plug-in's name, your own function, or a list of these to choose among for each child.
        One of pymoo's own operators keeps its own `prob`, unless you give its probability here.
    seeding
        "heuristics", "none", the share of the first population that comes from the heuristics, or a heuristic of
        your own: a function `(instance, rng)` that returns a plan.
    plans
        Your own plans, which join the first population. One of a changed instance is matched by names.
    adaptive
        How to choose among several operators: evenly, by their recent success if True, by "ucb", or by a policy of
        your own: a class with `__init__(count)`, `choose(rng)` and `update(index, reward)`.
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
    if isinstance(crossover, Mutation) or isinstance(mutation, Crossover):
        raise InputError("one of pymoo's mutations was given as crossover, or one of its crossovers as mutation")
    crossing = probability("crossover_probability", crossover_probability)
    mutating = probability("mutation_probability", mutation_probability)
    stock_crossover = _with_chance(crossover, crossover_probability) if isinstance(crossover, Crossover) else None
    stock_mutation = _with_chance(mutation, mutation_probability) if isinstance(mutation, Mutation) else None
    stock = [kind for kind, given in (("crossover", stock_crossover), ("mutation", stock_mutation)) if given]
    ours = (None if stock_crossover else crossover), (None if stock_mutation else mutation)
    parts = _OperatorSet(problem, (*ours, adaptive, local_search, stock), (seeding, plans))
    if stock_mutation and mutation_probability is MUTATING:
        mutating = 1.0  # it chooses its rows by its own prob
    return {
        "sampling": _Sampling(parts),
        "crossover": _Crossover(parts, crossing, stock_crossover),
        "mutation": _Mutation(parts, mutating, stock_mutation),
        "return_least_infeasible": True,
    }


def _with_chance(stock: Any, chance: float) -> Any:
    """pymoo's operator, with the caller's probability for its own. We choose the rows to mutate ourselves."""
    if isinstance(chance, _Default):
        return stock
    # pymoo's operators default to one of these two.
    if (own := get(stock.prob)) not in (0.9, 1.0, chance):
        message = f"{type(stock).__name__}'s prob={own} is replaced by the probability {chance} given beside it"
        warnings.warn(message, InputWarning, stacklevel=3)
    stock = copy.copy(stock)
    stock.prob = float(chance) if isinstance(stock, Crossover) else 1.0
    return stock


def as_plugin(kind: str, given: Any, problem: MRSRPProblem) -> Any:
    """One of pymoo's operators as a plug-in that always applies it; anything else as it is."""
    if not isinstance(given, Crossover | Mutation):
        return given
    name, stock = type(given).__name__, copy.copy(given)
    if isinstance(stock, Crossover) != (kind == "crossover") or getattr(stock, "n_parents", 2) != 2:
        raise InputError(f"{name} is no {kind} of {'two parents' if kind == 'crossover' else 'one parent'}")
    stock.prob = 1.0

    def plugin(*arguments: Any) -> Any:
        *parents, rng = arguments
        family = Population.new("X", np.array(parents))
        return stock.do(problem, [list(family)] if len(family) == 2 else family, random_state=rng).get("X")

    plugin.__name__ = name
    return plugin


class _OperatorSet:
    """What the three operators share. As pymoo's own do, they serve whichever problem they are called with."""

    def __init__(self, problem: MRSRPProblem, operators: tuple[Any, ...], seeding: tuple[Any, ...]) -> None:
        self._operators, self._seeding = operators, seeding
        self._make(problem)

    def _make(self, problem: MRSRPProblem) -> None:
        self.variation = Variation(problem, _quality, *self._operators)
        seeding, plans = self._seeding
        self.seeder = Seeder(problem._encoding, seeding, plans, problem._objectives)
        self._problem = problem

    @contextmanager
    def serving(self, problem: Any, algorithm: Any) -> Iterator[Variation]:
        if isinstance(problem, MRSRPProblem) and problem._encoding is not self._problem._encoding:
            with warnings.catch_warnings(action="ignore", category=InputWarning):  # said when they were first made
                self._make(problem)
        elif problem.n_var != self._problem.n_var:
            raise InputError(f"these operators make {self._problem.n_var} genes, and the problem has {problem.n_var}")
        # Another kind of problem wraps ours, and may judge chromosomes as it likes.
        supervised = algorithm is not None and isinstance(problem, MRSRPProblem)
        if supervised and not problem._customised:
            judge_duplicates_by_plan(algorithm, problem._encoding)
        with supervisor_of(algorithm, problem).ledger.charging() if supervised else nullcontext():
            yield self.variation


_Parts = _OperatorSet  # its name in the pickles of earlier releases


def _quality(individual: Individual) -> Quality | None:
    data = individual.data
    if "quality" not in data and "F" in individual.evaluated:
        violation = data["violation"] if "violation" in data else individual.CV[0]
        data["quality"] = float(violation), data.get("objectives", individual.F).tolist()
    return data.get("quality")


def _generator(keywords: dict[str, Any]) -> np.random.Generator:
    if (random_state := keywords.get("random_state")) is None:
        raise InputError("pass random_state=, a numpy Generator, when calling an operator outside an algorithm")
    return random_state


def _mutates_with_ours(algorithm: Any) -> bool:
    """pymoo's constructors take any keyword, and those of PSO, ES and others drop the operators."""
    holders = algorithm, getattr(algorithm, "mating", None)
    return any(isinstance(part, _Mutation) for holder in holders for part in getattr(holder, "__dict__", {}).values())


class _Sampling(Sampling):
    def __init__(self, parts: _OperatorSet) -> None:
        super().__init__()
        self._parts = parts

    def _do(self, problem: MRSRPProblem, n_samples: int, *args: Any, **kwargs: Any) -> Genes:
        with self._parts.serving(problem, kwargs.get("algorithm")) as variation:
            if kwargs.get("algorithm") is not None:
                variation.reset()
                if variation.searches and not _mutates_with_ours(kwargs["algorithm"]):
                    cause = f"{type(kwargs['algorithm']).__name__} does not use our mutation"
                    warnings.warn(f"local_search has no effect, because {cause}", InputWarning, stacklevel=2)
            return self._parts.seeder.population(n_samples, kwargs["random_state"])


# Both replace `do`: pymoo's own runs the operator on every row and then discards the unchosen ones.
class _Crossover(Crossover):
    def __init__(self, parts: _OperatorSet, chance: float, stock: Crossover | None) -> None:
        sizes = (2, 2) if stock is None else (stock.n_parents, stock.n_offsprings)
        super().__init__(*sizes, prob=chance)
        self._parts, self._stock = parts, stock
        if stock is not None:
            self.prob = stock.prob

    def do(self, problem: MRSRPProblem, pop: Any, parents: Any = None, *args: Any, **kwargs: Any) -> Population:
        rng = _generator(kwargs)
        algorithm: Any = kwargs.get("algorithm")
        families = np.asarray(pop if parents is None else pop[np.asarray(parents)], object).tolist()
        unseen = algorithm is not None and "_supervisor" not in vars(algorithm)
        with self._parts.serving(problem, algorithm) as variation:
            if unseen and "_supervisor" in vars(algorithm) and algorithm._supervisor.selection_replaced:
                select = algorithm.mating.selection
                families = select(problem, algorithm.pop, len(families), self.n_parents, **kwargs).tolist()
            variation.settle()
            if self._stock is None:
                return self._cross(variation, families, rng)
            self._stock.prob = self.prob
            children = self._stock(problem, families, **kwargs)
            for row, child in enumerate(children):
                variation.expect(child, families[row % len(families)])
            return children

    def _cross(self, variation: Variation, couples: list[list[Individual]], rng: np.random.Generator) -> Population:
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
    def __init__(self, parts: _OperatorSet, chance: float, stock: Mutation | None) -> None:
        super().__init__(prob=chance)
        self._parts, self._stock = parts, stock

    def do(self, problem: MRSRPProblem, pop: Any, inplace: bool = True, *args: Any, **kwargs: Any) -> Population:
        rng = _generator(kwargs)
        with self._parts.serving(problem, kwargs.get("algorithm")) as variation:
            variation.settle_if_due()
            if not inplace:
                pop = Population.new("X", pop.get("X"))
            chosen = pop[rng.random(len(pop)) < get(self.prob, size=len(pop))]
            if len(chosen) and self._stock is not None:
                chosen.set("X", self._stock(problem, chosen, **kwargs).get("X"))
            elif len(chosen):
                parents = variation.encoding.checked([individual.X for individual in chosen])
                (genes,), choices = variation.mutations.apply([parents], rng)
                for individual, row, choice in zip(chosen, genes, choices, strict=True):
                    individual.X = row.copy()
                    variation.expect(individual, (), (variation.mutations, *choice))
            if variation.finishes and len(pop):
                pop.set("X", variation.finish(pop, variation.encoding.checked(pop.get("X")), rng))
            return pop
