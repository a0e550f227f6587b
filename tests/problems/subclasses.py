"""Problems that evaluate in their own way, as pymoo's users write them."""

import numpy as np

from mrsrp_evo.problems import MRSRPProblem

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
