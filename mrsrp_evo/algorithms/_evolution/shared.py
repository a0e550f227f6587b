"""What the evolutionary methods share on both frameworks: settings, evaluation within the budget, reports."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field

from mrsrp_evo._base.errors import InputWarning
from mrsrp_evo.algorithms._seeded import Adaptive, SeededSettings
from mrsrp_evo.encodings._encodings import Trait
from mrsrp_evo.heuristics._seeding import Seeder
from mrsrp_evo.model import Instance
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.operators._catalogue import CATALOGUE, Kind
from mrsrp_evo.operators._pool import Choice
from mrsrp_evo.problems import MRSRPProblem
from mrsrp_evo.problems._counting import CountingProblem
from mrsrp_evo.problems._penalty import PAPERS_PENALTY, AdaptivePenalty
from mrsrp_evo.problems._variation import Variation, default_operator
from mrsrp_evo.runs._budget import Budget
from mrsrp_evo.runs._meter import BudgetSpent
from mrsrp_evo.runs._method import Method
from mrsrp_evo.runs._run import ActiveRun, State

# An objective of so many times the penalty is likely to gain more than that from breaking a limit.
DWARFING = 1e5


class EvolutionSettings(SeededSettings):
    default_budget: ClassVar[Budget] = Budget(generations=200)
    # How often mating is repeated to replace children that duplicate a known plan.
    mating_rounds: ClassVar[int] = 10

    population: int = Field(100, ge=2, le=100_000)
    encoding: Any = "delimited"
    constraints: Any = "explicit"
    penalty: float = Field(PAPERS_PENALTY, ge=0)
    crossover: Any = None
    mutation: Any = None
    crossover_probability: float = Field(0.9, ge=0, le=1)
    mutation_probability: float = Field(0.5, ge=0, le=1)
    adaptive: Adaptive = False
    local_search: bool | float = False

    @classmethod
    def method(cls, search: Callable[[ActiveRun, Any], None]) -> Method:
        return Method(search, cls, lambda _: cls.default_budget, _check, any_objective=True, resumable=True)

    def operators(self) -> dict[str, Any]:
        """The keywords of `Variation`, which `pymoo_operators` and `deap_toolbox` share."""
        return {key: getattr(self, key) for key in ("crossover", "mutation", "adaptive", "local_search")}

    def completed(self, run: ActiveRun) -> Self:
        if run.resumed is None:
            return self.with_defaults(MRSRPProblem(run.instance, run.objectives, self.encoding), run.note)
        pools = zip(CATALOGUE, run.resumed["operators"], strict=False)
        return self.model_copy(update={k: _saved_default(k, pool) for k, pool in pools if getattr(self, k) is None})

    def with_defaults(self, problem: MRSRPProblem, tell: Callable[[str], object]) -> Self:
        missing = [kind for kind in CATALOGUE if getattr(self, kind) is None]
        return self.model_copy(update={kind: self._default(kind, problem, tell) for kind in missing})

    def _default(self, kind: Kind, problem: MRSRPProblem, tell: Callable[[str], object]) -> Choice:
        return default_operator(kind, problem, tell)


def _saved_default(kind: Kind, pool: State) -> str | list[str]:
    """A checkpoint goes on with the defaults of the release that began it. It must never name a file to run."""
    names = [score["name"] for score in pool["statistics"]]
    if not names or not CATALOGUE[kind].keys() >= set(names):
        raise ValueError(f"{names} is no default {kind}")
    return names if len(names) > 1 else names[0]


class GASettings(EvolutionSettings):
    """The paper's (Bodaghi et al. 2020, section 5.1)."""

    default_budget: ClassVar[Budget] = Budget(seconds=1800, generations=500)

    population: int = Field(1000, ge=2, le=100_000)
    constraints: Any = "penalty"
    crossover_probability: float = Field(1.0, ge=0, le=1)
    survival: float = Field(0.7, gt=0, lt=1)

    @property
    def survivors(self) -> int:
        return min(max(1, round(self.survival * self.population)), self.population - 1)

    def _default(self, kind: Kind, problem: MRSRPProblem, tell: Callable[[str], object]) -> Choice:
        papers = kind == "crossover" and Trait.PERMUTATION in problem._encoding.traits
        return "single-point" if papers else super()._default(kind, problem, tell)


def _check(instance: Instance, objectives: Objectives, settings: EvolutionSettings) -> None:
    problem = MRSRPProblem(instance, objectives, settings.encoding, settings.constraints)
    if settings.penalty != PAPERS_PENALTY and settings.constraints == "adaptive":
        warnings.warn("penalty has no effect on a run under constraints='adaptive'", InputWarning, stacklevel=2)
    Variation(problem, lambda _: None, **settings.with_defaults(problem, lambda _: None).operators())
    Seeder(problem._encoding, settings.seeding, settings.plans, only_check=True)


class RecordedProblem(CountingProblem):
    """A run's problem, with the reports of the evolutionary methods."""

    def __init__(self, run: ActiveRun, settings: EvolutionSettings) -> None:
        super().__init__(run, settings.encoding, settings.constraints, settings.penalty)

    @contextmanager
    def evolving(self, variation: Variation) -> Iterator[None]:
        try:
            with suppress(BudgetSpent):
                yield
        finally:
            self._run.details["operators"] = [asdict(score) for score in variation.statistics()]
            self._run.details |= self._run.population_details()
            best = self._run.best
            if self.constraints == "penalty" and best and abs(best.values[0]) > DWARFING * self.penalty > 0:
                advice = "raise it, or choose constraints='explicit'"
                self._run.note(f"The penalty may be too small for an objective of this size; {advice}.")

    def shared_state(self, variation: Variation, penalty: AdaptivePenalty | None) -> State:
        return {
            "operators": [pool.state() for pool in variation.pools],
            "penalty": None if penalty is None else asdict(penalty),
            "diversity": list(self._run.population.diversity),
        }

    def restore_shared(self, state: State, variation: Variation) -> AdaptivePenalty | None:
        self._run.population.diversity = state["diversity"]
        for pool, saved in zip(variation.pools, state["operators"], strict=True):
            pool.restore(saved)
        penalty = state["penalty"]
        return None if penalty is None else AdaptivePenalty(np.array(penalty["start"]), penalty["level"])


def storable(numbers: Any) -> list[str]:
    """Numbers as text, because JSON has no infinity."""
    return [repr(float("nan" if number is None else number)) for number in numbers]
