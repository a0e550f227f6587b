"""The problem class that both frameworks evaluate."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem
from pymoo.util.cache import Cache

from mrsrp_evo._base.adoption import Adopted
from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo._base.errors import InputError, InputWarning, amount, unknown
from mrsrp_evo._base.naming import short_name
from mrsrp_evo._base.plugins import is_own
from mrsrp_evo.encodings._encodings import Genes
from mrsrp_evo.encodings._own import EncodingLike, encoding_for
from mrsrp_evo.fronts import Front, Reference
from mrsrp_evo.fronts._archive import non_dominated
from mrsrp_evo.fronts._front import front_of
from mrsrp_evo.io._references import reference
from mrsrp_evo.model import Instance, Plan
from mrsrp_evo.model._instance import check_instance
from mrsrp_evo.model._objectives import AtMost, ObjectiveLike, Objectives, Scores
from mrsrp_evo.model._tours import diversity
from mrsrp_evo.operators._catalogue import Kind
from mrsrp_evo.operators._operator import OperatorLike
from mrsrp_evo.operators._plain import plain_operator
from mrsrp_evo.operators._toolkit import Toolkit
from mrsrp_evo.problems._penalty import PAPERS_PENALTY, own_penalised
from mrsrp_evo.problems._supervisor import supervisor_of
from mrsrp_evo.runs._meter import Meter, metered

CONSTRAINTS = ("penalty", "adaptive", "explicit", "repair")
ConstraintsLike = str | Callable[..., Any]


class MRSRPProblem(Problem):
    """An instance as a pymoo Problem. `deap_toolbox` takes the same object.

    Parameters
    ----------
    objectives
        Built-in names, plug-ins' names, or functions of a plan. All are minimised.
    encoding
        "delimited", "priority", "split", "keys", or an `Encoding` of your own.
    constraints
        "penalty" adds `penalty` per unit over a limit to every objective; "adaptive" tunes that weight
        during the run, and uses `penalty` outside it; "explicit" gives constraints `G`; "repair" repairs each
        plan as it is decoded, and penalises what remains. A function `(values, violation, generation)`
        that returns `F` is a penalty of your own. A penalty is in `F` only. Each evaluated
        individual also carries its plain `objectives` and its `violation`.
    at_most
        A ceiling for each of some objectives, which need not be among `objectives`. The excess is a violation
        like any other, under every kind of handling.

    Examples
    --------
    >>> import mrsrp_evo as mr
    >>> problem = MRSRPProblem(mr.load("melbourne"))
    >>> plan = problem.decode(range(problem.n_var))
    >>> problem.decode(problem.encode(plan)) == plan
    True
    """

    _own_penalty: Adopted | None = None  # also for the pickles of earlier releases

    def __init__(
        self,
        instance: Instance,
        objectives: ObjectiveLike | Sequence[ObjectiveLike] | Objectives = ("weighted_completion",),
        encoding: EncodingLike = "delimited",
        constraints: ConstraintsLike = "penalty",
        *,
        penalty: float = PAPERS_PENALTY,
        at_most: AtMost = None,
    ) -> None:
        check_instance(instance)
        if not isinstance(constraints, str) or constraints not in CONSTRAINTS:
            if not is_own("penalty", constraints):
                raise unknown("constraint handling", constraints, CONSTRAINTS)
            self._own_penalty = Adopted("penalty", constraints).checked()
        self._objectives = objectives if isinstance(objectives, Objectives) else Objectives(objectives, at_most)
        self._objectives.check(instance)
        self._encoding = encoding_for(encoding, instance, self._objectives.built_in and not self._customised)
        self._toolkit = Toolkit(instance, self._objectives)
        self.instance = instance
        self.objectives = self._objectives.names
        self.at_most = self._objectives.limits
        self.encoding = encoding
        self.constraints = constraints
        self.penalty = amount("penalty", penalty)
        if self.penalty != PAPERS_PENALTY and (constraints == "explicit" or self._own_penalty):
            handling = short_name(constraints)
            warnings.warn(f"penalty has no effect under constraints={handling!r}", InputWarning, stacklevel=2)
        # Whether an algorithm or a toolbox has taken this problem on, and so adapts its penalty.
        self._supervised = False
        limits = 2 * (len(instance.resources) + instance._has_closed_roads) + len(self.at_most)
        lowest, highest = self._encoding.gene_range()
        super().__init__(
            n_var=self._encoding.length,
            n_obj=len(self.objectives),
            n_ieq_constr=limits if constraints == "explicit" else 0,
            xl=lowest,
            xu=highest,
            vtype=float if self._encoding.dtype is np.float64 else int,
            requires_kwargs=constraints == "adaptive" or self._own_penalty is not None,
        )

    def decode(self, chromosome: ArrayLike) -> Plan:
        """The plan for one chromosome: a row of `res.X`, or a DEAP individual."""
        with metered(Meter()):  # a spent budget must not cut the repair short
            return self._objectives.plan(self.instance, self._tours(chromosome))

    def encode(self, plan: Plan) -> Genes:
        """A chromosome for the plan; for a similar plan where the encoding cannot express this one."""
        return self._encoding.encode(self._encoding.tour_of(plan)[None])[0]

    def operator(self, name: OperatorLike, kind: Kind | None = None) -> Callable[..., Any]:
        """An operator of the catalogue as a function of chromosomes, which it leaves unchanged.

        A crossover takes `(first, second, rng)` and returns two children. A mutation takes `(parent, rng)` and
        returns one. `kind`, "crossover" or "mutation", is needed only where the name does not tell.
        """
        setting = self.encoding, self._objectives.given, self._objectives.at_most
        return plain_operator(name, kind, self._encoding, self._toolkit, setting)

    def front(self, chromosomes: ArrayLike) -> Front:
        """The feasible non-dominated plans among the chromosomes; with none feasible, the least violating."""
        plain = self._look_up(chromosomes)
        scores = self._as_customised(chromosomes, plain)
        own = f"{type(self).__name__}'s own evaluation"
        if not np.allclose(scores.values, plain.values):
            raise InputError(f"{own} changes F, which a Front cannot hold; give objectives instead")
        if scores.violation.min() > plain.violation[scores.violation.argmin()] == 0:
            raise InputError(f"no plan keeps the constraints of {own}, and a Front could not mark that")
        rows = np.flatnonzero(scores.violation == 0)
        rows = rows[non_dominated(scores.values[rows])] if len(rows) else np.array([scores.violation.argmin()])
        return front_of(self._objectives, self.instance, scores.tours[rows], scores.values[rows])

    def diversity(self, chromosomes: ArrayLike) -> float:
        """The mean share of points that two of the plans reach from different places: 0 if all are alike."""
        with metered(Meter()):
            return diversity(self.instance._tidy(self._tours(chromosomes)), self.instance._homes)

    @Cache
    def ideal_point(self, *args: Any, **kwargs: Any) -> Floats | None:
        """What counts as 0 on the fixed scale of the problem's reference; None if it has none."""
        return self._end_of_scale("ideal", np.min, self.pareto_front(*args, **kwargs))

    @Cache
    def nadir_point(self, *args: Any, **kwargs: Any) -> Floats | None:
        """What counts as 1 on that scale."""
        return self._end_of_scale("nadir", np.max, self.pareto_front(*args, **kwargs))

    def _end_of_scale(self, end: str, extreme: Any, front: Floats | None) -> Floats | None:
        """A subclass's own front sets its own scale, as in pymoo."""
        if front is None:
            return None
        if self.n_obj > 1 and (known := self._reference()) and np.array_equal(front, known.values):
            return getattr(known, end).copy()
        return extreme(front, axis=0)

    def _calc_pareto_front(self, *args: Any, **kwargs: Any) -> Floats | None:
        return None if (known := self._reference()) is None else known.values.copy()

    def _reference(self) -> Reference | None:
        return None if self._customised else reference(self.instance, self._objectives)

    def _serve(self, source: Any) -> None:
        """Hears of a toolbox that is made for this problem, and of a pymoo algorithm at each of its calls."""

    def _tours(self, chromosomes: ArrayLike) -> Ints:
        tours = self._encoding.decode(self._encoding.checked(chromosomes))
        return self._toolkit.repair(tours) if self.constraints == "repair" else tours

    def _score(self, chromosomes: ArrayLike) -> Scores:
        return self._objectives.score(self.instance, self._tours(chromosomes))

    def _look_up(self, chromosomes: ArrayLike) -> Scores:
        """`_score` for plans that have been paid for, which no run counts again."""
        with metered(Meter()):
            return MRSRPProblem._score(self, chromosomes)

    def _violations(self, chromosomes: ArrayLike) -> Floats:
        if self.at_most:
            return self._look_up(chromosomes).violation
        with metered(Meter()):
            return self.instance.evaluate(self._tours(chromosomes)).violation

    def _penalised(self, scores: Scores, generation: int = 1) -> Floats:
        """F, under the fixed penalty or the user's."""
        if self._own_penalty is not None:
            return own_penalised(self._own_penalty, scores.values, scores.violation, generation)
        return scores.values + scores.violation[:, None] * (0 if self.constraints == "explicit" else self.penalty)

    def evaluate(self, X: Any, *args: Any, **kwargs: Any) -> Any:
        """As pymoo's. The first call from an algorithm also puts that algorithm under our `Supervisor`."""
        if kwargs.get("algorithm") is not None:
            with supervisor_of(kwargs["algorithm"], self).ledger.charging():
                return super().evaluate(X, *args, **kwargs)
        by_evaluator = "return_values_of" in kwargs  # a call by hand just gets a user's penalty of generation 1
        if (self.constraints == "adaptive" or (self._own_penalty and by_evaluator)) and not self._supervised:
            advice = "use pymoo_operators, or pass algorithm= to the evaluator"
            warnings.warn(f"no algorithm is known, so the penalty cannot adapt; {advice}", InputWarning, stacklevel=2)
        return super().evaluate(X, *args, **kwargs)

    def _evaluate(self, X: Genes, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        scores = self._score(X)
        out["F"] = self._penalised(scores, getattr(kwargs.get("algorithm"), "n_gen", None) or 1)
        out["objectives"], out["violation"] = scores.values, scores.violation
        if self.constraints == "explicit" and scores.excess.size:
            out["G"] = scores.excess

    @property
    def _customised(self) -> bool:
        """Whether a subclass evaluates in its own way, which is how pymoo's users add a constraint."""
        ways = "evaluate", "do", "_evaluate_vectorized", "_evaluate"
        return any(way in vars(self) or getattr(type(self), way) is not getattr(MRSRPProblem, way) for way in ways)

    def _as_customised(self, chromosomes: ArrayLike, plain: Scores) -> Scores:
        """The model's scores, with the values and the further constraints of a subclass's evaluation, if any."""
        if not self._customised:
            return plain
        out = self.evaluate(self._encoding.checked(chromosomes), return_as_dictionary=True)
        none = np.zeros((len(plain.tours), 0))
        broken = np.maximum(out.get("G", none), 0).sum(axis=1) + np.abs(out.get("H", none)).sum(axis=1)
        violation = np.maximum(broken, plain.violation) if self.constraints == "explicit" else broken + plain.violation
        penalty = (self._penalised(plain) - plain.values)[:, : None if self._own_penalty else 1]
        return plain._replace(values=out["F"] - penalty, violation=violation)
