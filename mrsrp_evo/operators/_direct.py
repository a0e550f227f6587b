"""The local search and the repair as plain functions of a plan."""

import numpy as np

from mrsrp_evo.model import Plan
from mrsrp_evo.operators._toolkit import Toolkit
from mrsrp_evo.search._repair import repair_tours


def local_search(plan: Plan, rng: np.random.Generator) -> Plan:
    """A short descent on the weighted completion time. The result is never worse, with feasibility first."""
    return Plan.from_tour(plan.instance, Toolkit(plan.instance).local_search(plan.tour[None], rng))


def ruin_and_recreate(plan: Plan, rng: np.random.Generator) -> Plan:
    """Remove about ten related stops, or shrink a team, and put the stops back where they cost least."""
    return Plan.from_tour(plan.instance, Toolkit(plan.instance).ruin_and_recreate(plan.tour[None], rng))


def repair(plan: Plan, rng: np.random.Generator) -> Plan:
    """A feasible plan near this one, or the least violating plan found. It re-divides pooled teams if need be."""
    return Plan.from_tour(plan.instance, repair_tours(plan.instance, plan.tour[None], rng))
