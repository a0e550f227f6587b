"""Fitness for DEAP, made so that constraints count whichever of its tools compares individuals."""

import operator
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mrsrp_evo._base.adoption import Adopted
from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.errors import InputError
from mrsrp_evo.problems._deap_types import Score
from mrsrp_evo.problems._penalty import AdaptivePenalty, cannot_follow, own_penalised, refuse_other_values
from mrsrp_evo.problems._problem import MRSRPProblem
from mrsrp_evo.problems._variation import Quality

# DEAP's tools compare nothing but values. So under explicit constraints an infeasible plan's values are this
# times (1 + its violation), which is above any feasible plan's.
BARRIER = 1e50


@dataclass
class Generations:
    """Counts the generations of a loop that does not say where they end. The first population is the first.

    One is `over` at the toolbox's `select`, and in a loop without that, at its `map`. The next begins with new work.
    """

    present: int = 1
    over: bool = False
    ranked: frozenset[int] | None = None  # the chromosomes at the latest `select`

    def evaluating(self) -> int:
        self.present, self.over = self.present + self.over, False
        return self.present

    def breeding(self) -> None:
        self.present = max(2, self.evaluating())

    def mapped(self) -> None:
        self.over = self.ranked is None

    def selecting(self, individuals: Sequence[Any]) -> None:
        ranked = frozenset(hash(tuple(individual)) for individual in individuals)
        if self.ranked is not None and not ranked <= self.ranked:
            self.evaluating()  # which another process may have done
        self.ranked, self.over = ranked, True


class Judge:
    def __init__(self, problem: MRSRPProblem) -> None:
        self.problem = problem
        self.penalty = AdaptivePenalty() if problem.constraints == "adaptive" else None
        problem._supervised = True

    @cached_property
    def generations(self) -> Generations:
        """Made on demand, for a toolbox that an earlier release pickled."""
        return Generations()

    def scores(self, individuals: Sequence[Any]) -> list[Score]:
        problem = self.problem
        # A subclass's own evaluation is the one that a run counts.
        plain = problem._look_up(individuals) if problem._customised else problem._score(individuals)
        scores = problem._as_customised(individuals, plain)
        values = problem._penalised(scores._replace(violation=plain.violation), self.generations.evaluating())
        barred = scores.violation > (0 if problem.constraints == "explicit" else plain.violation)
        values[barred] = BARRIER * (1 + scores.violation[barred, None])
        return [*map(_score, values.tolist(), scores.values.tolist(), scores.violation.tolist())]

    def own_scores(self, individuals: Sequence[Any], returned: Sequence[Any]) -> list[Any]:
        """What the user's own `evaluate` returned, with the violation, and barred where that is explicit."""
        if all(isinstance(values, Score) for values in returned):
            return list(returned)
        if self.problem._own_penalty is not None:
            raise cannot_follow(self.problem._own_penalty)
        rows = zip(individuals, returned, self._violations(individuals), strict=True)
        return [_score(self._barred(one, values, violation), values, violation) for one, values, violation in rows]

    def quality(self, individual: Any) -> Quality | None:
        fitness = getattr(individual, "fitness", None)
        if fitness is None or not fitness.valid:
            return None
        if getattr(fitness, "judged", False):
            return fitness.violation, fitness.objectives
        return self._violations([individual])[0], [-value for value in fitness.wvalues]

    @contextmanager
    def ranking(self, individuals: Sequence[Any], adapt: bool) -> Iterator[None]:
        """For selecting. The adaptive weight holds only inside, so a hall of fame never compares two weights."""
        if self.problem.constraints == "explicit":
            unjudged = [one for one in individuals if not getattr(one.fitness, "judged", False)]
            for one, excess in zip(unjudged, self._violations(unjudged), strict=True):
                one.fitness.values = self._barred(one, one.fitness.values, excess)
        if self.problem._own_penalty is not None and individuals:
            if adapt:
                self.generations.selecting(individuals)
            self._rescore(self.problem._own_penalty, individuals)
        if self.penalty is None or not individuals:
            yield
            return
        values, violation = self._plain_figures(individuals)
        if adapt:
            self.penalty.update(violation)
        fixed = [individual.fitness.wvalues for individual in individuals]
        for individual, row in zip(individuals, self.penalty.applied(values, violation).tolist(), strict=True):
            if max(individual.fitness.values) < BARRIER:
                individual.fitness.wvalues = tuple(map(operator.mul, row, individual.fitness.weights))
        try:
            yield
        finally:
            for individual, wvalues in zip(individuals, fixed, strict=True):
                individual.fitness.wvalues = wvalues

    def _rescore(self, own: Adopted, individuals: Sequence[Any]) -> None:
        """Put the present generation's penalty into the fitness values, to stay."""
        individuals = [one for one in individuals if one.fitness.valid and max(one.fitness.values) < BARRIER]
        if not individuals:
            return
        values, violation, judged = self._figures(individuals)
        F = own_penalised(own, values, violation, self.generations.present)
        if not judged:
            refuse_other_values(own, np.array([one.fitness.values for one in individuals]), values, violation, F)
        for individual, row in zip(individuals, F.tolist(), strict=True):
            individual.fitness.wvalues = tuple(map(operator.mul, row, individual.fitness.weights))

    def _figures(self, individuals: Sequence[Any]) -> tuple[Floats, Floats, bool]:
        """The values with no penalty, the violations, and whether the individuals held them."""
        fitnesses = [individual.fitness for individual in individuals]
        if all(getattr(fitness, "judged", False) for fitness in fitnesses):
            return np.array([f.objectives for f in fitnesses]), np.array([f.violation for f in fitnesses]), True
        scores = self.problem._look_up(individuals)
        return scores.values, scores.violation, False

    def _plain_figures(self, individuals: Sequence[Any]) -> tuple[Floats, Floats]:
        values, violation, _ = self._figures(individuals)
        held = np.array([individual.fitness.values for individual in individuals])
        expected = values + self.problem.penalty * violation[:, None]
        if held.shape != values.shape or not (np.isclose(held, expected) | (held >= BARRIER)).all():
            advice = "give your function among the objectives, or use 'penalty'"
            raise InputError(f"constraints='adaptive' cannot follow your own evaluate; {advice}")
        return values, violation

    def _violations(self, individuals: Sequence[Any]) -> list[float]:
        if not individuals:
            return []
        problem = self.problem
        if problem._customised:
            return problem._as_customised(individuals, problem._look_up(individuals)).violation.tolist()
        return problem._violations(individuals).tolist()

    def _barred(self, individual: Any, values: Sequence[float], violation: float) -> Sequence[float]:
        if self.problem.constraints != "explicit" or not violation:
            return values
        return [-np.sign(weight) * BARRIER * (1 + violation) for weight in individual.fitness.weights]


def _score(values: Sequence[float], objectives: Sequence[float], violation: float) -> Score:
    score = Score(values)
    score.objectives, score.violation = tuple(objectives), violation
    return score
