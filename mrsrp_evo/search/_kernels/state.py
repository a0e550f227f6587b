"""One plan under local search, with the running sums that price a change in constant time.

Node i < n is point i; node n + v is the start of vehicle v, at position 0 of its route.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrsrp_evo._base.calling import call_at
from mrsrp_evo._base.compiling import Floats, inlined
from mrsrp_evo.model import Arrays, Instance
from mrsrp_evo.model._fleet import least_work
from mrsrp_evo.model._objectives.terms import PLAN_PAGE, Sheets, new_sheets
from mrsrp_evo.search import _tuning as tuning

Records = NDArray[Any]
Indices = NDArray[np.uint32]


def record_type(indices: str, numbers: str, addresses: str = "") -> np.dtype[np.void]:
    # Unsigned indices spare each array access numba's test for a negative index.
    kinds = ("u4", indices), ("f8", numbers), ("i8", addresses)
    return np.dtype([(name, kind) for kind, names in kinds for name in names.split()], align=True)


# `sum_*` run from the start of the route. `back_*` are the same sums for travelling the route backwards.
NODE = record_type(
    "route position place removed",
    "weight work leg completion sum_weight sum_cost sum_work back_time back_cost least_work",
)
# `touched` and `unready` are the first position changed since the backup, and since `refresh_for_moves`.
# `idle` is what the route would save with the largest team. The three `offer`s belong to `recreate.py`.
ROUTE = record_type(
    "size profile centre unsaved stale backed_up backup_size best_size closed touched unready",
    "release cost weight idle offered offer_penalty offer_work",
)
# A plan's cost is the sum of weight x completion, plus each route's `ending_cost`, plus `term_cost`.
# Where there are `terms`, objectives that no running sum can price, the three addresses lead to `terms.py`.
# `overcount` is how far the excess that guides the search lies above the model's.
# `urgency` is the chance that a ruin goes to a broken limit, and `far_cost` the penalty worth going far to avoid.
TOTALS = record_type(
    "stocked has_endings terms by_plan step_cost closed calling sampling position",
    "cost term_cost overcount best_cost best_violation"
    " work_weight late_weight deadline travel_weight vehicle_weight toll per_closed_time"
    " offers urgency far_cost",
    "price_move price_insertion update_terms",
)
# `limit` is the term's place in `excess` if it has a ceiling. `trial` is its value after the change last priced.
TERM = record_type("combine", "weight deadline ceiling total cost trial trial_cost trial_excess", "address limit")
# What became of one kind of change. `gain` sums what its improvements took off the penalised cost.
TALLY = record_type("", "uses improvements feasible gain steps seconds")
# The pages of the sheets beyond the model's: the plan after a change, and what stands in for removed points.
TRIAL_PAGE, ABSENT_PAGE, PAGES = range(PLAN_PAGE + 1, PLAN_PAGE + 4)

# Running totals gather rounding noise, relative to their size; the model has the last word on feasibility.
NOISE = 1e-10
# A total that has lost a term this many times its own size has lost digits too, and is summed again.
CANCELLATION = 1e3


class State(NamedTuple):
    travel: Floats
    arriving: Floats  # `travel` from the column to the row, so that all legs to one point lie together in memory
    demand: Floats
    processing: Floats
    reduction: Floats
    capacity: Floats
    stock: Floats
    node: Records
    route: Records
    totals: Records
    stops: Indices  # (vehicles, n + 1)
    head: Floats  # (nodes, resources): load of the route up to and including the node
    tail: Floats  # (nodes, teams): team needed from the node on
    load: Floats  # (vehicles + 2, resources); the last two rows are scratch
    drawn: Floats  # (centres, resources)
    excess: Floats  # (resources + ceilings,)
    price: Floats  # (resources + ceilings,): the penalty per unit of excess
    pressure: Floats  # (vehicles + centres, resources): the factor on that price, for each limit
    pressed: Floats  # (resources,): the excess, with those factors
    broken: Indices  # (vehicles + centres,): how many of its limits each exceeds
    watched: Indices  # (vehicles + centres,): whether the present annealing has to do with it
    scratch: Indices  # (2, n + 1): the routes of a change that is being made or priced
    terms: Records
    parts: Floats  # (vehicles + 2 + samples, terms): each route's value, the two in `scratch`, and sampled changes
    sheets: Sheets


def new_state(instance: Instance, terms: int = 0, ceilings: int = 0) -> State:
    arrays = instance._arrays
    (n, resources), m = arrays.demand.shape, len(arrays.centre)
    node, route, totals = np.zeros(n + m, NODE), np.zeros(m, ROUTE), np.zeros(1, TOTALS)
    node["place"] = np.concatenate([np.arange(n), n + arrays.centre])
    node["weight"][:n] = arrays.severity
    node["least_work"][:n] = instance._derived(least_work)
    node["route"][n:] = np.arange(m)
    node["completion"][n:] = route["release"] = arrays.release
    route["profile"], route["centre"] = arrays.profile, arrays.centre
    totals["stocked"] = np.isfinite(arrays.stock).any()
    totals["per_closed_time"], totals["step_cost"] = 1 / instance._closed_time, 1
    totals["urgency"] = route["unready"] = 1
    stops = np.zeros((m, n + 1), np.uint32)
    stops[:, 0] = n + np.arange(m)
    return State(
        travel=arrays.travel,
        arriving=instance._derived(_arriving),
        demand=arrays.demand,
        processing=arrays.processing,
        reduction=arrays.reduction,
        capacity=arrays.capacity.copy(),  # lowered for a while to re-divide a team
        stock=arrays.stock,
        node=node,
        route=route,
        totals=totals,
        stops=stops,
        head=np.zeros((n + m, resources)),
        tail=np.zeros((n + m, arrays.processing.shape[1])),
        load=np.zeros((m + 2, resources)),
        drawn=np.zeros(arrays.stock.shape),
        excess=np.zeros(resources + ceilings),
        price=np.ones(resources + ceilings),
        pressure=np.ones((m + len(arrays.stock), resources)),
        pressed=np.zeros(resources),
        broken=np.zeros(m + len(arrays.stock), np.uint32),
        watched=np.ones(m + len(arrays.stock), np.uint32),
        scratch=np.zeros((2, n + 1), np.uint32),
        terms=np.zeros(terms, TERM),
        parts=np.zeros((m + 2 + tuning.SAMPLED_MOVES, terms)),
        sheets=new_sheets(instance, PAGES if terms else 0),
    )


def _arriving(arrays: Arrays) -> Floats:
    turned = arrays.travel.transpose(0, 2, 1)
    blocks = (np.s_[:, first : first + 64, first:] for first in range(0, turned.shape[1], 64))
    if all(np.array_equal(arrays.travel[block], turned[block]) for block in blocks):
        return arrays.travel
    turned = turned.copy()
    turned.flags.writeable = False
    return turned


@inlined
def closed_legs(s: State, end: float) -> float:
    """On a route that ends then. A closed road takes over twice as long as all the open ones of a route together."""
    return np.floor(end * s.totals[0].per_closed_time + 0.25)


@inlined
def ending_cost(s: State, v: int, work: float, end: float) -> float:
    """What a route that has stops costs beyond weight x completion. Ending past `deadline` stands in for makespan."""
    totals = s.totals[0]
    if not totals.has_endings:
        return 0.0
    cost = totals.work_weight * work + totals.travel_weight * (end - s.route[v].release - work)
    cost += totals.late_weight * max(0.0, end - totals.deadline)
    return cost + totals.vehicle_weight + totals.toll * closed_legs(s, end)


@inlined
def update_terms(s: State) -> None:
    """Follows the `refresh` of all routes that a change touched, since a term may read the whole plan."""
    if s.totals[0].terms:
        call_at(s.totals[0].update_terms, (s,))
