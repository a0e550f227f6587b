"""Our seeding, evaluation and operators as a DEAP toolbox."""

import array
import random
import sys
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from deap import base, tools

from mrsrp_evo._base.errors import InputWarning, whole
from mrsrp_evo.heuristics._seeding import Seeder, SeedingLike
from mrsrp_evo.model import Plan
from mrsrp_evo.operators._pool import Pool
from mrsrp_evo.problems._deap_judge import Generations, Judge
from mrsrp_evo.problems._deap_types import Fitness, Individual, Score
from mrsrp_evo.problems._problem import MRSRPProblem
from mrsrp_evo.problems._variation import TOURNAMENT_SIZE, AdaptiveLike, Operators, Variation, check_problem, flag
from mrsrp_evo.runs._meter import Meter, active_meter, metered

FUNCTIONS = (
    *("individual", "population", "evaluate", "map", "mate", "mutate", "select", "select_parents"),
    *("unique", "same_plan", "evaluations", "plain_evaluations"),
)
# Generations bred without our `select`, after which a changing penalty is taken to be out of use.
UNADAPTED_GENERATIONS = 3
# The most generations that one of DEAP's algorithms may idle through, past the budget of a run.
IDLE_GENERATIONS = 1000


def deap_toolbox(
    problem: MRSRPProblem,
    *,
    seed: int | None = None,
    crossover: Operators = None,
    mutation: Operators = None,
    seeding: SeedingLike = "heuristics",
    plans: Sequence[Plan] = (),
    adaptive: AdaptiveLike = False,
    local_search: bool | float = False,
    eliminate_duplicates: bool = False,
) -> base.Toolbox:
    """A toolbox with `population`, `individual`, `evaluate`, `mate`, `mutate`, `select` and `select_parents`.

    Like DEAP's own tools, it draws on the global `random`. `seed` seeds that, and `numpy.random` too.
    With `eliminate_duplicates`, `select` keeps one copy of each plan. The other arguments are `pymoo_operators`'s.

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
    judge = Judge(problem)
    variation = Variation(problem, judge.quality, crossover, mutation, adaptive, local_search)
    seeder = Seeder(problem._encoding, seeding, plans, problem._objectives)
    if seed is not None:
        seed = whole("seed", seed)
        random.seed(seed)
        np.random.seed(seed % 2**32)  # noqa: NPY002
    toolbox = base.Toolbox()
    toolbox._parts = Breeder(judge, variation, seeder, flag("eliminate_duplicates", eliminate_duplicates))
    for name in FUNCTIONS:
        toolbox.register(name, getattr(toolbox._parts, name))
    problem._serve(toolbox)
    return toolbox


class Breeder:
    """The toolbox's functions. As DEAP expects, `mate` and `mutate` work in place."""

    _plain = 0  # also for the pickles of earlier releases

    def __init__(self, judge: Judge, variation: Variation, seeder: Seeder, eliminate_duplicates: bool) -> None:
        self.problem, self.judge, self.variation, self.seeder = judge.problem, judge, variation, seeder
        self._eliminate_duplicates = eliminate_duplicates
        self._generator = np.random.default_rng(0)
        self._steps = 0
        self._breeding, self._generations_unadapted = False, 0

    def individual(self, genes: Plan | Iterable[Any] | None = None) -> Individual:
        """An individual for a plan or a chromosome; by default a random one."""
        encoding = self.problem._encoding
        if genes is None:
            row = encoding.random(1, self._rng())[0]
        else:
            row = self.problem.encode(genes) if isinstance(genes, Plan) else encoding.checked(list(genes))[0]
        return Individual(row.tolist(), Fitness(self.problem.n_obj))

    def population(self, n: int) -> list[Individual]:
        self.judge.generations = Generations()
        return [self.individual(row) for row in self.seeder.population(n, self._rng())]

    def evaluate(self, individual: Sequence[Any]) -> Score:
        return self._evaluate_all([individual])[0]

    def map(self, function: Callable[..., Any], *iterables: Iterable[Any]) -> Iterable[Any]:
        """Like the built-in `map`, but evaluates a population in one compiled call."""
        if getattr(function, "__name__", None) != "evaluate" or len(iterables) != 1:
            return map(function, *iterables)
        if (meter := active_meter()).enforcing and _stock_loop_ends_soon():
            meter.allow_overtime(True)
        if not (individuals := list(iterables[0])):
            return []
        if getattr(function, "func", function) != self.evaluate:
            returned = list(map(function, individuals))
            ours = all(hasattr(individual, "fitness") for individual in individuals)
            return self.judge.own_scores(individuals, returned) if ours else returned
        if max(getattr(getattr(individuals[0], "fitness", None), "weights", None) or (-1,)) > 0:
            message = "a fitness weight is positive, so DEAP maximises a cost, and the penalty with it"
            warnings.warn(message, InputWarning, stacklevel=2)
        scores = self._evaluate_all(individuals)
        self.judge.generations.mapped()
        return scores

    def mate(self, first: Individual, second: Individual) -> tuple[Individual, Individual]:
        self._vary(self.variation.crossovers, [first, second])
        return first, second

    def mutate(self, individual: Individual) -> tuple[Individual]:
        self._vary(self.variation.mutations, [individual])
        return (individual,)

    def select(self, individuals: Sequence[Individual], k: int) -> list[Individual]:
        """Tournaments for one objective, and NSGA-II's survival for more."""
        single = self.problem.n_obj == 1
        with self.between_generations(individuals):
            entrants = self.unique(individuals) if self._eliminate_duplicates else individuals
            # With k for all, as in eaSimple, selecting is choosing the parents, so copies are wanted.
            if single and (k >= len(individuals) or not self._eliminate_duplicates):
                return tools.selTournament(entrants, k, TOURNAMENT_SIZE)
            chosen = _winners(entrants, k) if single else _survivors(entrants, k)
            return [chosen[row % len(chosen)] for row in range(min(k, len(individuals)))]

    def select_parents(self, individuals: Sequence[Individual], k: int) -> list[Individual]:
        """Tournaments: on fitness for one objective, and on dominance and crowding for more."""
        with self.judge.ranking(individuals, adapt=False):
            if self.problem.n_obj == 1:
                return tools.selTournament(individuals, k, TOURNAMENT_SIZE)
            # `selTournamentDCD` needs crowding distances, and a multiple of 4.
            if not all(hasattr(individual.fitness, "crowding_dist") for individual in individuals):
                _survivors(individuals, len(individuals))
            chosen: list[Individual] = []
            while len(chosen) < k:
                entrants = [*individuals, *random.choices(individuals, k=-len(individuals) % 4)]
                chosen += tools.selTournamentDCD(entrants, len(entrants))
            return chosen[:k]

    def unique(self, individuals: Sequence[Individual]) -> list[Individual]:
        """The first individual of each plan."""
        firsts: dict[int, Individual] = {}
        for key, individual in zip(self.identities(individuals), individuals, strict=True):
            firsts.setdefault(key, individual)
        return list(firsts.values())

    def same_plan(self, first: Sequence[Any], second: Sequence[Any]) -> bool:
        """For the `similar` of a HallOfFame or ParetoFront."""
        return len(set(self.identities([first, second]))) == 1

    def evaluations(self) -> int:
        """The work done in this process so far, local search and repair included."""
        return self._steps // self.problem.instance.n_points

    def plain_evaluations(self) -> int:
        """Those of `evaluations` that scored a plan, and were not search."""
        return self._plain

    def identities(self, individuals: Sequence[Any]) -> list[int]:
        encoding = self.problem._encoding
        return encoding.identities(encoding.checked(individuals)) if len(individuals) else []

    @contextmanager
    def between_generations(self, individuals: Sequence[Individual]) -> Iterator[None]:
        self.variation.settle()
        self._generations_unadapted = 0
        with self.judge.ranking(individuals, adapt=True):
            yield

    def _rng(self) -> np.random.Generator:
        """A generator that follows from the global `random`, so that seeding or restoring that one is enough."""
        # Several times quicker than making a new generator.
        state = {"state": random.getrandbits(128), "inc": random.getrandbits(128) | 1}
        self._generator.bit_generator.state = {"bit_generator": "PCG64", "state": state, "has_uint32": 0, "uinteger": 0}
        return self._generator

    def _evaluate_all(self, individuals: Sequence[Sequence[Any]]) -> list[Score]:
        if self._breeding and (self.judge.penalty is not None or self.problem._own_penalty is not None):
            self._breeding, self._generations_unadapted = False, self._generations_unadapted + 1
            if self._generations_unadapted == UNADAPTED_GENERATIONS:
                own = self.problem._own_penalty
                what = f"{own.label} scores survivors again" if own else "constraints='adaptive' adapts the penalty"
                warnings.warn(
                    f"{what} only in the toolbox's own select, which is not in use", InputWarning, stacklevel=3
                )
        with metered(Meter(active_meter())) as meter:
            scores = self.judge.scores(individuals)
        self._plain += len(individuals)
        self._steps += meter.steps + len(individuals) * self.problem.instance.n_points
        return scores

    def _vary(self, pool: Pool, family: list[Any]) -> None:
        if (outer := active_meter()).enforcing and outer.finished:
            outer.end_if_finished()
            return  # the loop is only running out, and must find nothing new
        variation, rng, self._breeding = self.variation, self._rng(), True
        variation.settle_if_due()
        self.judge.generations.breeding()
        with metered(Meter(outer)) as meter:
            children, (choice,) = pool.apply(list(variation.encoding.checked(family)[:, None]), rng)
            for individual in family:
                variation.expect(individual, family, (pool, *choice))
            genes = np.vstack(children)
            if variation.finishes:
                genes = variation.finish(family, genes, rng)
        self._steps += meter.steps
        for individual, row in zip(family, genes.tolist(), strict=True):
            individual[:] = array.array(individual.typecode, row) if isinstance(individual, array.array) else row
            if getattr(getattr(individual, "fitness", None), "valid", False):
                del individual.fitness.values


def _stock_loop_ends_soon() -> bool:
    """Nothing can make one of DEAP's algorithms return early, so a short one is left to run out."""
    for frame, _ in traceback.walk_stack(sys._getframe()):
        if frame.f_globals.get("__name__") == "deap.algorithms" and "ngen" in (names := frame.f_locals):
            return names["ngen"] - names.get("gen", 0) <= IDLE_GENERATIONS
    return False


def _survivors(individuals: Sequence[Individual], k: int) -> list[Individual]:
    """`selNSGA2` with its fast sort."""
    return tools.selNSGA2(list(individuals), min(k, len(individuals)), nd="log") if individuals else []


def _winners(individuals: Sequence[Individual], k: int) -> list[Individual]:
    """Tournaments that nobody wins twice."""
    waiting, winners = list(individuals), []
    for _ in range(min(k, len(waiting))):
        rows = random.choices(range(len(waiting)), k=TOURNAMENT_SIZE)
        winners.append(waiting.pop(max(rows, key=lambda row: waiting[row].fitness)))
    return winners
