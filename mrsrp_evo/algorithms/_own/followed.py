"""Following the pymoo algorithms and DEAP toolboxes of a user's method, to report on them as on our own."""

import functools
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo._base.errors import InputError, shown
from mrsrp_evo.algorithms._own.deap_loop import DeapLoop
from mrsrp_evo.model._objectives import Scores
from mrsrp_evo.problems._counting import CountingProblem
from mrsrp_evo.problems._statistics import variation_of
from mrsrp_evo.runs._run import ActiveRun


class Follower:
    """Holds what the problems of one run have seen."""

    def __init__(self, run: ActiveRun) -> None:
        self.run = run
        self.problem: FollowedProblem | None = None  # the latest in use
        # Whether the method names its population itself, which nothing seen may then replace.
        self.told = False
        # The plans evaluated at each sight of a population. Each new figure is a generation.
        self.sights: set[int | None] = set()
        # What gives the statistics of each set of operators, by its id.
        self.tallies: dict[int, Callable[[], list[dict[str, Any]]]] = {}

    def new_problem(self, *settings: Any) -> "FollowedProblem":
        self.problem = FollowedProblem(self, *settings)
        return self.problem

    def tell(self, population: Any, as_tours: Callable[[Any], Ints]) -> None:
        run, self.told = self.run, True
        if not isinstance(population, list | tuple | np.ndarray) or not len(population):
            raise InputError(f"a population is a list of tours, plans or individuals, got {shown(population)}")
        if self.problem is not None and (hasattr(population[0], "fitness") or hasattr(population[0], "X")):
            self.problem.note_population([np.array(getattr(member, "X", member)) for member in population])
        elif run.overtime_from is None:
            run.population.note(run.evaluations, list(as_tours(population).copy()), np.array, self._feasible_values)

    def _feasible_values(self, tours: Sequence[Ints]) -> Floats:
        scores = self.run.objectives.score(self.run.instance, np.array(tours))
        return scores.values[scores.violation == 0]

    def details(self) -> dict[str, Any]:
        """As a built-in method gives them, for as far as they are known. Ask once the method has ended."""
        operators = _summed(entry for statistics in self.tallies.values() for entry in statistics())
        known = self.told or (self.problem is not None and self.problem.knows_population())
        return ({"operators": operators} if operators else {}) | (self.run.population_details() if known else {})


class FollowedProblem(CountingProblem):
    """Looks at the population whenever its framework calls, which it does between any two generations."""

    def __init__(self, follower: Follower, *settings: Any) -> None:
        super().__init__(follower.run, *settings)
        self._follower = follower
        self._algorithm: Any = None
        self._generation: int | None = None
        self._loop: DeapLoop | None = None

    def _serve(self, source: Any) -> None:
        self._follower.problem, tallies = self, self._follower.tallies
        if source is not self._algorithm:
            if hasattr(source, "register"):
                self._algorithm, self._loop = None, DeapLoop(source, self._run, self._seen)
            else:
                self._algorithm, self._loop, self._generation = source, None, None
                tallies[id(source.data)] = functools.partial(source.data.get, "operators", [])  # Memetic's
            with suppress(InputError):  # pymoo's own operators keep no statistics
                variation = variation_of(source)
                tallies[id(variation)] = lambda: [*map(asdict, variation.statistics())]
        self._look()

    def _score(self, chromosomes: ArrayLike) -> Scores:
        self._look()
        return super()._score(chromosomes)

    def _look(self) -> None:
        algorithm = self._algorithm
        if self._loop is not None:
            self._loop.look()
        elif algorithm is not None and algorithm.is_initialized and algorithm.n_gen != self._generation:
            self._generation = algorithm.n_gen  # MOEA/D calls for each child
            self._seen(algorithm.pop)

    def _seen(self, members: Sequence[Any]) -> None:
        if self._follower.told:
            return
        self._follower.sights.add(self._run.plain_evaluations)
        try:
            # DEAP's individuals are copied: a loop may vary them in place, or give them a fitness of its own.
            self.note_population(members if self._loop is None else [*map(list, members)])
        except (ValueError, TypeError):  # the method has its own representation, and converts it for us
            self._algorithm = self._loop = None

    def knows_population(self) -> bool:
        self._look()
        return self._algorithm is not None or (self._loop is not None and self._loop.in_sight)


def _summed(tallies: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    """One entry for each operator, however many algorithms used it."""
    totals: dict[tuple[str, str], dict[str, Any]] = {}
    for entry in tallies:
        total = totals.setdefault((entry["name"], entry["kind"]), {})
        total |= {key: value if key in ("name", "kind") else total.get(key, 0) + value for key, value in entry.items()}
    return list(totals.values())
