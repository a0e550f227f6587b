"""The local search and the repair as plain functions of a plan."""

import numpy as np

from mrsrp_evo.model import Plan
from mrsrp_evo.model._objectives import AtMost, ObjectiveLike, Objectives
from mrsrp_evo.operators._toolkit import Toolkit
from mrsrp_evo.search._repair import repair_tours


def local_search(
    plan: Plan, rng: np.random.Generator, objective: ObjectiveLike = "weighted_completion", at_most: AtMost = None
) -> Plan:
    """A short descent on a built-in or compiled objective. The result is never worse, with feasibility first."""
    objectives = _searchable(objective, at_most)
    found = Toolkit(plan.instance, objectives).local_search(plan.tour[None], rng)
    # A deadline stands in for the makespan, so the search's best need not be the better plan.
    tours, values, _, violation = objectives.score(plan.instance, np.vstack([found, plan.tour]))
    return objectives.plan(plan.instance, tours[np.lexsort((values[:, 0], violation))[0]])


def ruin_and_recreate(
    plan: Plan, rng: np.random.Generator, objective: ObjectiveLike = "weighted_completion", at_most: AtMost = None
) -> Plan:
    """Remove about ten related stops, or shrink a team, and put the stops back where they cost least."""
    objectives = _searchable(objective, at_most)
    return objectives.plan(plan.instance, Toolkit(plan.instance, objectives).ruin_and_recreate(plan.tour[None], rng))


def repair(plan: Plan, rng: np.random.Generator, at_most: AtMost = None) -> Plan:
    """A feasible plan near this one, or the least violating plan found. It re-divides pooled teams if need be."""
    objectives = _searchable("weighted_completion", at_most)
    return objectives.plan(plan.instance, repair_tours(plan.instance, plan.tour[None], rng, objectives=objectives))


def _searchable(objective: ObjectiveLike, at_most: AtMost) -> Objectives:
    objectives = Objectives([objective], at_most)
    objectives.require_compiled()
    return objectives
