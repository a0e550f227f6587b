"""Writing the MILP for another solver."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from mrsrp_evo._base.errors import InputError, at, warn
from mrsrp_evo._base.files import PathLike, check_writable, replacing
from mrsrp_evo.exact._goal import check_provable
from mrsrp_evo.exact._milp.size import chosen_formulation
from mrsrp_evo.exact._quick import as_jobs, quick_bound
from mrsrp_evo.exact._start import good_tour
from mrsrp_evo.model import Instance, Plan
from mrsrp_evo.model._fleet import latest_completion
from mrsrp_evo.model._instance import check_instance
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.runs._run import ActiveRun

# Solvers' tolerances are absolute, and the file's objective must be the weighted completion itself.
LEAST_COST, MOST_COST = 1e-3, 1e15
KNOWN_FACTOR = 1000


def write_model(instance: Instance, path: PathLike) -> None:
    """Write the MILP's arc formulation, whose optimum is the least weighted completion.

    Parameters
    ----------
    path
        Its suffix, `.lp` or `.mps`, chooses the format. In the file, `first_v_j` says that vehicle v starts
        with point j, and `next_v_i_j` that it goes from point i to point j; all count from 0.
        `unserved_j` says that point j is left to its fallback.

    Raises
    ------
    InputError
        If the instance's numbers are so far apart that a solver would not find that optimum, or if it has
        `earliest` or timing rules.
    """
    check_instance(instance)
    suffix = Path(path).suffix.lower()
    if suffix not in (".lp", ".mps"):
        raise InputError(f"{path}: a model file must end in .lp or .mps")
    chosen_formulation(instance, "arcs")
    check_writable(path)
    with at(path):
        check_provable(Objectives("weighted_completion"), instance)
        problem = _sound_problem(instance)
    with replacing(path) as scratch:
        (problem.writeLP if suffix == ".lp" else problem.writeMPS)(str(scratch))


def _sound_problem(instance: Instance) -> Any:
    from mrsrp_evo.exact._milp.arc_model import LARGEST_COEFFICIENT, ArcModel, BeyondSolvers, spread

    arrays, jobs, known = instance._all_arrays, as_jobs(instance._all_arrays), np.inf
    if not np.isfinite(jobs.earliest).all():
        raise InputError(f"there is no model to write, since {instance.obstacles()[0]}")
    cost = quick_bound(jobs) or arrays.severity.sum() * latest_completion(arrays)
    if spread(arrays, known) > LARGEST_COEFFICIENT:  # as where closed roads are written as huge times
        plan = Plan.from_tour(instance, good_tour(ActiveRun(instance)))
        # The units are taken from it, so it must not be far dearer than the optimum.
        if plan.feasible and plan.objective <= KNOWN_FACTOR * quick_bound(jobs):
            known = cost = plan.objective
    advice = "The method exact does not depend on that."
    if cost and not LEAST_COST <= cost <= MOST_COST:
        raise InputError(f"plans cost about {cost:.0e}, beyond a solver's tolerances; choose other units. {advice}")
    if spread(arrays, known) <= LARGEST_COEFFICIENT:
        with suppress(BeyondSolvers):
            problem = ArcModel(arrays, 1.0, lambda: None, known).problem
            if known < np.inf:
                warn(instance.name, f"to avoid huge times, the model leaves out some plans that cost over {known:g}")
            return problem
    raise InputError(f"the instance's numbers are too far apart in size for a solver's tolerances. {advice}")
