"""Which instances each formulation of the MILP can take."""

from typing import Literal

from mrsrp_evo._base.errors import InputError
from mrsrp_evo.model import Instance
from mrsrp_evo.model._fleet import twins

Formulation = Literal["auto", "arcs", "sets"]

MAX_ARCS = 200_000
MAX_SETS = 33_000
ALTERNATIVE = "The method exact needs no MILP if it is given no solver or formulation, and memetic finds a plan."


def arc_count(points: int, vehicles: int, teams: int) -> int:
    """Roughly the arc model's variables. Many teams weigh on it as many points do."""
    return vehicles * points * max(points, 2 * teams)


def sets_fit(instance: Instance) -> bool:
    sets = 2**instance.n_points
    return sets <= MAX_SETS and sets * len(twins(instance._all_arrays)) <= MAX_SETS


def chosen_formulation(instance: Instance, wanted: Formulation) -> Literal["arcs", "sets"]:
    """Raises InputError if the model would be too large."""
    n, m = instance.n_points, instance.n_vehicles
    if wanted != "arcs" and sets_fit(instance):
        return "sets"
    if wanted == "sets":
        raise InputError(
            f"every set of {n} points for each kind of vehicle is over the limit of {MAX_SETS:,} variables. "
            "Use the formulation arcs."
        )
    arcs = arc_count(n, m, sum(not resource.expendable for resource in instance.resources))
    if arcs > MAX_ARCS:
        raise InputError(
            f"{n:,} points and {m:,} vehicles make a MILP of about {arcs:,} variables, "
            f"over the limit of {MAX_ARCS:,}. {ALTERNATIVE}"
        )
    return "arcs"
