"""A worked plug-in on plans: relieve the vehicle that finishes last."""

import numpy as np

from mrsrp_evo import Plan


def urgent_first(parent: Plan, rng: np.random.Generator) -> Plan:
    """Move a stop from the latest route to another, in front of the first stop of lower severity."""
    severity = parent.instance.arrays.severity
    routes = [list(route) for route in parent.routes]
    latest = routes[np.argmax([stops[-1].completion if stops else -1 for stops in parent.schedule])]
    if not latest:  # every point is left to its fallback
        return parent
    point = latest.pop(rng.integers(len(latest)))
    target = routes[rng.integers(len(routes))]
    target.insert(next((k for k, other in enumerate(target) if severity[other] < severity[point]), len(target)), point)
    return Plan(parent.instance, routes)
