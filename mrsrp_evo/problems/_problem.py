"""The problem class that both frameworks evaluate."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo._base.errors import amount, unknown
from mrsrp_evo.encodings._encodings import Genes, find_encoding
from mrsrp_evo.fronts import Front
from mrsrp_evo.fronts._archive import non_dominated
from mrsrp_evo.model import Instance, Plan
from mrsrp_evo.model._instance import check_instance
from mrsrp_evo.model._objectives import ObjectiveLike, Objectives
from mrsrp_evo.model._tours import predecessors
from mrsrp_evo.operators._toolkit import Toolkit
from mrsrp_evo.problems._penalty import AdaptivePenalty

CONSTRAINTS = ("penalty", "adaptive", "explicit", "repair")
PAPERS_PENALTY = 100_000.0


class Scores(NamedTuple):
    tours: Ints
    values: Floats  # (plans, objectives), with no penalty
    excess: Floats  # (plans, 2 x resources)
    violation: Floats  # (plans,)


class MRSRPProblem(Problem):
    """An instance as a pymoo Problem. `deap_toolbox` takes the same object.

    Parameters
    ----------
    objectives
        Built-in names, plug-ins' names, or functions of a plan. All are minimised.
    encoding
        "delimited", "priority", "split" or "keys".
    constraints
        "penalty" adds `penalty` per unit over a limit to every objective; "adaptive" tunes that weight
        during the run; "explicit" gives constraints `G`; "repair" repairs each plan as it is decoded, and
        penalises what remains. A penalty is in `F` only. Each evaluated individual also carries its plain
        `objectives` and its `violation`, and decoded plans never include it.

    Examples
    --------
    >>> import mrsrp_evo as mr
    >>> problem = MRSRPProblem(mr.load("melbourne"))
    >>> plan = problem.decode(range(problem.n_var))
    >>> problem.decode(problem.encode(plan)) == plan
    True
    """

    def __init__(
        self,
        instance: Instance,
        objectives: ObjectiveLike | Sequence[ObjectiveLike] = ("weighted_completion",),
        encoding: str = "delimited",
        constraints: str = "penalty",
        *,
        penalty: float = PAPERS_PENALTY,
    ) -> None:
        check_instance(instance)
        if constraints not in CONSTRAINTS:
            raise unknown("constraint handling", constraints, CONSTRAINTS)
        self._objectives = Objectives(objectives)
        self._encoding = find_encoding(encoding, instance)
        self._toolkit = Toolkit(instance, self._objectives.names)
        self.instance = instance
        self.objectives = self._objectives.names
        self.encoding = encoding
        self.constraints = constraints
        self.penalty = amount("penalty", penalty)
        real = self._encoding.dtype is np.float64
        super().__init__(
            n_var=self._encoding.length,
            n_obj=len(self.objectives),
            n_ieq_constr=2 * len(instance.resources) if constraints == "explicit" else 0,
            xl=0,
            xu=1 if real else self._encoding.length - 1,
            vtype=float if real else int,
            requires_kwargs=constraints == "adaptive",
        )

    def decode(self, chromosome: ArrayLike) -> Plan:
        """The plan for one chromosome: a row of `res.X`, or a DEAP individual."""
        return Plan.from_tour(self.instance, self._tours(chromosome))

    def encode(self, plan: Plan) -> Genes:
        """A chromosome for the plan; for a similar plan where the encoding cannot express this one."""
        return self._encoding.encode(self._encoding.tour_of(plan)[None])[0]

    def front(self, chromosomes: ArrayLike) -> Front:
        """The feasible non-dominated plans among the chromosomes; with none feasible, the least violating."""
        scores = self._score(chromosomes)
        rows = np.flatnonzero(scores.violation == 0)
        rows = rows[non_dominated(scores.values[rows])] if len(rows) else np.array([scores.violation.argmin()])
        plans = [Plan.from_tour(self.instance, tour) for tour in scores.tours[rows]]
        return Front(self.objectives, plans, scores.values[rows])

    def diversity(self, chromosomes: ArrayLike) -> float:
        """The mean share of points that two of the plans reach from different places: 0 if all are alike."""
        before = predecessors(self._tours(chromosomes), self.instance.arrays.centre)
        count, n = before.shape
        _, alike = np.unique(before * n + np.arange(n), return_counts=True)
        return float(1 - (alike * (alike - 1)).sum() / (n * count * (count - 1))) if count > 1 else 0.0

    def _tours(self, chromosomes: ArrayLike) -> Ints:
        tours = self._encoding.decode(self._encoding.checked(chromosomes))
        return self._toolkit.repair(tours) if self.constraints == "repair" else tours

    def _score(self, chromosomes: ArrayLike) -> Scores:
        tours = self._tours(chromosomes)
        evaluation = self.instance.evaluate(tours)
        values = self._objectives.values(self.instance, tours, evaluation)
        return Scores(tours, values, evaluation.excess.reshape(len(tours), -1), evaluation.violation)

    def _fitness(self, values: Floats, violation: Floats, adaptive: AdaptivePenalty | None) -> Floats:
        if self.constraints == "explicit":
            return values
        weights = self.penalty if adaptive is None else adaptive.weights(values, violation)
        return values + violation[:, None] * weights

    def _evaluate(self, X: Genes, out: dict[str, Any], *args: Any, algorithm: Any = None, **kwargs: Any) -> None:
        scores = self._score(X)
        adaptive = None if algorithm is None else self._adapt_penalty(algorithm)
        out["F"] = self._fitness(scores.values, scores.violation, adaptive)
        out["objectives"], out["violation"] = scores.values, scores.violation
        if self.n_ieq_constr:
            out["G"] = scores.excess

    def _adapt_penalty(self, algorithm: Any) -> AdaptivePenalty:
        """The weight belongs to the run, not to the problem, so that a problem can be used again."""
        adaptive = algorithm.data.setdefault("penalty", AdaptivePenalty())
        if algorithm.is_initialized and algorithm.data.get("penalty_generation") != algorithm.n_gen:
            algorithm.data["penalty_generation"] = algorithm.n_gen
            values, violation = algorithm.pop.get("objectives", "violation")
            adaptive.update(violation)
            # Parents and children must compete under the same weight.
            algorithm.pop.set("F", self._fitness(values, violation, adaptive))
        return adaptive
