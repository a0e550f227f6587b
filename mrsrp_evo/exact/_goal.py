"""What a proof minimises: a *mix* of the objectives that add up over routes, under ceilings on any of them.

A route has a *figure* for each of those objectives. Its cost is linear in them, and a ceiling is one more limit, which
the figure uses as a load uses a stock. So the duals of the ceilings only change the mix that the pricing sees.

A point that is left unserved is a route of its own, a *fallback route*. These form one more group, after the vehicles'.
"""

from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo._base.errors import InputError
from mrsrp_evo.model import Arrays, Instance, Plan
from mrsrp_evo.model._fleet import Flags, fallbacks, latest_completion, on_board, work_factors
from mrsrp_evo.model._objectives import Objectives

ADDITIVE = ("weighted_completion", "processing_time", "flow_time", "travel_time", "vehicles", "unserved")
WEIGHTED, WORK, FLOW, TRAVEL, VEHICLES, UNSERVED = range(len(ADDITIVE))
# Row k is the mix of figure k alone.
ALONE = np.eye(len(ADDITIVE))
# The figures that depend on the order of a route's stops.
BY_ORDER = np.isin(np.arange(len(ADDITIVE)), [WEIGHTED, FLOW, TRAVEL])
# The searches assume that a step takes equally long whenever it begins. These break that for the figures listed.
BEYOND_PROOFS = {"earliest": (ADDITIVE[WEIGHTED], ADDITIVE[FLOW]), "timing rules": ADDITIVE}


class Goal(NamedTuple):
    mix: Floats
    capped: Ints = np.zeros(0, np.int64)  # the figure of each ceiling
    ceilings: Floats = np.zeros(0)

    @property
    def is_papers(self) -> bool:
        return not len(self.capped) and bool((self.mix == ALONE[WEIGHTED]).all())

    @property
    def counted(self) -> Floats:
        """The mix of a route's cost, and then of its load on each ceiling."""
        return np.vstack([self.mix, ALONE[self.capped]])

    def cost(self, plan: Plan) -> float:
        paid = np.flatnonzero(self.mix)
        values = [plan.value(ADDITIVE[k]) if k > FLOW else plan.objectives[ADDITIVE[k]] for k in paid]
        return float(self.mix[paid] @ values)


PAPERS = Goal(ALONE[WEIGHTED])


def provable_part(objectives: Objectives) -> Objectives | None:
    """The one objective under those ceilings that a proof can take, whose bound also holds under them all."""
    others = _unprovable(objectives)
    if len(objectives) > 1 or objectives.names[0] in others:
        return None
    return Objectives(objectives.names, {name: most for name, most in objectives.limits.items() if name not in others})


def check_provable(objectives: Objectives, instance: Instance) -> None:
    for name in _unprovable(objectives):
        subject = name if name in objectives.names else f"a ceiling on {name}"
        raise InputError(f"nothing can be proven with {subject}; proofs take {', '.join(ADDITIVE)}")
    for reason in beyond_proofs(objectives, instance):
        raise InputError(reason)


def beyond_proofs(objectives: Objectives, instance: Instance) -> list[str]:
    """Why the instance allows no proof about these objectives, which add up over routes."""
    return [
        f"nothing can be proven about {each.name} on an instance with {extension}"
        for extension in instance._extensions
        for each in objectives.every
        if each.name in BEYOND_PROOFS.get(extension, ())
    ]


def _unprovable(objectives: Objectives) -> list[str]:
    return [each.name for each in objectives.every if not (each.built_in and each.name in ADDITIVE)]


def goal_of(objectives: Objectives, instance: Instance, mix: Floats | None = None) -> Goal:
    """By default for the first objective. A ceiling that no plan can exceed is left out."""
    capped = np.array([ADDITIVE.index(name) for name in objectives.limits], np.int64)
    ceilings = np.array(list(objectives.limits.values()), np.float64)
    binding = ceilings < worst_figures(instance)[capped] if len(capped) else np.zeros(0, bool)
    return Goal(ALONE[ADDITIVE.index(objectives.names[0])] if mix is None else mix, capped[binding], ceilings[binding])


def severities(arrays: Arrays, mix: Floats) -> Floats:
    """What the mix pays for each unit of a point's completion time."""
    return mix[WEIGHTED] * arrays.severity + mix[FLOW]


def fallback_figures(arrays: Arrays) -> Floats:
    """Of each point's fallback route, and zeros where it has none: (points, figures)."""
    optional = np.isfinite(times := fallbacks(arrays))
    figures, times = np.zeros((len(times), len(ADDITIVE))), np.where(optional, times, 0.0)
    figures[:, WEIGHTED], figures[:, FLOW] = arrays.severity * times, times
    figures[:, UNSERVED] = arrays.severity * optional
    return figures


def fallback_costs(arrays: Arrays, mix: Floats = PAPERS.mix) -> Floats:
    """What it costs to leave each point unserved; inf if it must be served."""
    return np.where(np.isfinite(fallbacks(arrays)), fallback_figures(arrays) @ mix, np.inf)


def worst_figures(instance: Instance) -> Floats:
    """No plan that takes no closed road has more."""
    arrays = instance._all_arrays
    latest, points, left = latest_completion(arrays), len(arrays.severity), fallback_figures(arrays)[:, UNSERVED].sum()
    return np.array([arrays.severity.sum() * latest, latest, points * latest, latest, len(arrays.centre), left])


def whole_figures(instance: Instance) -> Flags:
    """Those that are whole numbers for every plan, and small enough to be exact."""
    arrays = instance._arrays

    def whole(*tables: Floats) -> bool:
        return all((table == np.floor(table)).all() for table in tables)

    needs = arrays.demand[:, : arrays.processing.shape[1]]
    work = whole(arrays.processing, arrays.reduction, needs, on_board(arrays), work_factors(arrays))
    travel, left = whole(*arrays.travel), whole(fallback_figures(arrays)[:, UNSERVED])
    flow = work and travel and whole(arrays.release, fallbacks(arrays))
    return [flow and whole(arrays.severity), work, flow, travel, True, left] & (worst_figures(instance) < 2**49)
