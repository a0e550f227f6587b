"""A template for your own operators. Copy it, and fill in the functions that you need.

    python template.py                     checks them
    mrsrp-evo solve melbourne --method ga-pymoo --crossover template.py:crossover

Draw every random number from `rng`, and leave the parents as they are. A function that has a parameter
named `instance` after `rng` is given the instance.
"""

import numpy as np

from mrsrp_evo import Plan
from mrsrp_evo.operators import check_operator


def crossover(first: np.ndarray, second: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Two chromosomes in; one child, or a pair of children, out."""
    head = first[: rng.integers(len(first))]
    return np.concatenate([head, second[~np.isin(second, head)]])


def mutation(parent: Plan, rng: np.random.Generator) -> Plan:
    """The annotation `Plan` asks for plans in place of chromosomes."""
    routes = list(parent.routes)
    vehicle = rng.integers(len(routes))
    routes[vehicle] = routes[vehicle][::-1]
    return Plan(parent.instance, routes)


def objective(plan: Plan) -> float:
    """Any number to minimise: here, the team members sent out."""
    teams = [resource.name for resource in plan.instance.resources if not resource.expendable]
    return sum(load[name] for load in plan.loads for name in teams)


if __name__ == "__main__":
    print(f"crossover: {check_operator(crossover, 'crossover'):.0%} of the children are new")
    print(f"mutation: {check_operator(mutation, 'mutation'):.0%} of the children are new")
