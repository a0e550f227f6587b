"""Problems that evaluate in their own way, as pymoo's users write them."""

import numpy as np

import mrsrp_evo as mr
from mrsrp_evo.problems import MRSRPProblem
from tests.cases import REFERENCE

LIMIT = 28.5  # Melbourne's optimum ends at 29.9


class Curfew(MRSRPProblem):
    def __init__(self, instance, objectives="weighted_completion"):
        super().__init__(instance, objectives, constraints="explicit")
        self.n_ieq_constr += 1

    def _evaluate(self, X, out, *args, **kwargs):
        super()._evaluate(X, out, *args, **kwargs)
        out["G"] = np.column_stack([out["G"], [self.decode(x).objectives["makespan"] - LIMIT for x in X]])


class Doubled(MRSRPProblem):
    def _evaluate(self, X, out, *args, **kwargs):
        super()._evaluate(X, out, *args, **kwargs)
        out["F"] = 2 * out["F"]


def late_and_timely(melbourne):
    """The optimum, which breaks the curfew, and the first plan found that keeps it."""
    late = mr.solve(melbourne, evaluations=50_000, target=REFERENCE["melbourne"] + 1e-4)
    timely = mr.solve(melbourne, objective="makespan", evaluations=50_000, target=LIMIT - 1e-4)
    return late.plan, timely.plan
