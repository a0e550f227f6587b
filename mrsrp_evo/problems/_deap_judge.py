"""Fitness for DEAP, made so that constraints count whichever of its tools compares individuals."""

import operator
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.errors import InputError
from mrsrp_evo.problems._deap_types import Score
from mrsrp_evo.problems._penalty import AdaptivePenalty
from mrsrp_evo.problems._problem import MRSRPProblem
from mrsrp_evo.problems._variation import Quality

# DEAP's tools compare nothing but values. So under explicit constraints an infeasible plan's values are this
# times (1 + its violation), which is above any feasible plan's.
BARRIER = 1e50


class Judge:
    def __init__(self, problem: MRSRPProblem) -> None:
        self.problem = problem
        self.penalty = AdaptivePenalty() if problem.constraints == "adaptive" else None
        problem._supervised = True

    def scores(self, individuals: Sequence[Any]) -> list[Score]:
        problem = self.problem
        # A subclass's own evaluation is the one that a run counts.
        plain = problem._look_up(individuals) if problem._customised else problem._score(individuals)
        scores = problem._as_customised(individuals, plain)
        values = problem._penalised(scores._replace(violation=plain.violation))
        barred = scores.violation > (0 if problem.constraints == "explicit" else plain.violation)
        values[barred] = BARRIER * (1 + scores.violation[barred, None])
        return [*map(_score, values.tolist(), scores.values.tolist(), scores.violation.tolist())]

    def own_scores(self, individuals: Sequence[Any], returned: Sequence[Any]) -> list[Any]:
        """What the user's own `evaluate` returned, with the violation, and barred where that is explicit."""
        if all(isinstance(values, Score) for values in returned):
            return list(returned)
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

    def _plain_figures(self, individuals: Sequence[Any]) -> tuple[Floats, Floats]:
        fitnesses = [individual.fitness for individual in individuals]
        if all(getattr(fitness, "judged", False) for fitness in fitnesses):
            values, violation = (np.array([getattr(f, key) for f in fitnesses]) for key in ("objectives", "violation"))
        else:
            _, values, _, violation = self.problem._look_up(individuals)
        held, expected = np.array([f.values for f in fitnesses]), values + self.problem.penalty * violation[:, None]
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
