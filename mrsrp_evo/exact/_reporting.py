"""What the exact methods share: their time, and their status."""

import numpy as np

from mrsrp_evo._base.compiling import Ints
from mrsrp_evo.exact._goal import goal_of
from mrsrp_evo.runs._run import ActiveRun

DEFAULT_SECONDS = 60.0
# What a solver's own tolerances can leave between a proven optimum and its bound.
OPTIMAL_GAP = 1e-6


class OutOfTime(Exception):
    """Unwinds deeply nested work; every plan and bound reported before it stands."""


def time_allowed(run: ActiveRun) -> float:
    if run.budget.evaluations or run.budget.generations:
        run.note(f"Only time limits this method, not evaluations or generations ({DEFAULT_SECONDS:g} s if unset).")
    return run.budget.seconds or DEFAULT_SECONDS


def lists_plans(run: ActiveRun) -> bool:
    """Whether its proof settles pools by listing their plans. Branching alone is slow to choose whom to serve."""
    return not goal_of(run.objectives, run.instance).is_papers or "fallback" in run.instance._extensions


def proof_kernels(run: ActiveRun) -> tuple[str, ...]:
    """The groups of `_base/precompiling.py` that its proof needs."""
    return ("bound", "listing") if lists_plans(run) else ("bound",)


def record(run: ActiveRun, tour: Ints) -> None:
    """Count the plan as an evaluation, unless that would use up the budget and so end the solve."""
    run.record(tour, evaluations=int(run.evaluations + 1 < (run.budget.evaluations or np.inf)))


def report(run: ActiveRun, lower_bound: float) -> None:
    """Set the run's bound and status from its best plan and a bound on the whole instance."""
    assert run.best is not None
    if run.best.violation:
        status = "infeasible" if lower_bound == np.inf else "nothing found"
        run.lower_bound = None if lower_bound == np.inf else float(lower_bound)
    elif lower_bound <= run.best.values[0] * (1 + 1e-4) + 1e-9:
        objective = run.best.values[0].item()
        status = "optimal" if lower_bound >= objective * (1 - OPTIMAL_GAP) else "feasible"
        run.lower_bound = min(float(lower_bound), objective)
    else:
        # The solver's tolerances misled it: the plan in hand refutes its claim.
        status, run.lower_bound = "feasible", None
    run.details["status"] = status
