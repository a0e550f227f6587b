"""One plan under local search, with the running sums that price a change in constant time.

Node i < n is point i; node n + v is the start of vehicle v, at position 0 of its route.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrsrp_evo._base.calling import call_at
from mrsrp_evo._base.compiling import Floats, inlined, require_jit, signed
from mrsrp_evo.model import Arrays, Instance
from mrsrp_evo.model._fleet import least_work
from mrsrp_evo.model._objectives.terms import PLAN_PAGE, Sheets, new_sheets
from mrsrp_evo.model._walk import Walk, depart, visit

Records = NDArray[Any]
Indices = NDArray[np.uint32]


def record_type(indices: str, numbers: str, integers: str = "") -> np.dtype[np.void]:
    kinds = ("u4", indices), ("f8", numbers), ("i8", integers)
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
# `closed` counts the closed roads driven, each of which adds `closed_penalty` to the penalised cost.
# Where there are `terms`, objectives that no running sum can price, the three addresses lead to `terms.py`.
# `overcount` is how far the excess that guides the search lies above the model's. For `cliff`, see `softened`.
TOTALS = record_type(
    "stocked has_endings terms by_plan step_cost closed calling best_position",
    "cost term_cost overcount cliff best_cost best_violation"
    " work_weight late_weight deadline travel_weight vehicle_weight closed_penalty closed_time",
    "price_move price_insertion update_terms",
)
# `limit` is the term's place in `excess` if it has a ceiling. `trial` is its value after the change last priced.
TERM = record_type("combine", "weight deadline ceiling total cost trial trial_cost trial_excess", "address limit")
TRIAL_ROUTE = record_type("", "", "vehicle size")
# What became of one kind of change. `gain` sums what its improvements took off the penalised cost.
TALLY = record_type("", "uses improvements feasible gain steps seconds")
# The pages of the sheets beyond the model's: the plan after a change, and what stands in for removed points.
TRIAL_PAGE, ABSENT_PAGE, PAGES = range(PLAN_PAGE + 1, PLAN_PAGE + 4)

# Running totals gather rounding noise, relative to their size; the model has the last word on feasibility.
NOISE = 1e-10
# Two sums of the same few numbers differ by less than this.
ROUNDING = 1e-14
# A total that has lost a term this many times its own size has lost digits too, and is summed again.
CANCELLATION = 1e3


class Trial(NamedTuple):
    """Scratch space for the one or two routes of a change that is being priced or made. Each is a *side*."""

    route: Records  # (2,)
    stops: Indices  # (2, n + 1)
    load: Floats  # (2, resources)
    parts: Floats  # (2, terms)


class State(NamedTuple):
    """An *owner* of limits is a vehicle, or a centre; see `limits.owner_of`."""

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
    load: Floats  # (vehicles, resources)
    drawn: Floats  # (centres, resources)
    over: Floats  # (owners, resources): the excess over each limit
    broken: Indices  # (owners,): how many of its limits each exceeds
    watched: Indices  # (owners,): whether the present annealing has to do with it
    excess: Floats  # (resources + ceilings,)
    penalty: Floats  # (resources + ceilings,): per unit of excess
    terms: Records
    parts: Floats  # (vehicles, terms): each route's value
    trial: Trial
    sheets: Sheets


def new_state(instance: Instance, terms: int = 0, ceilings: int = 0) -> State:
    require_jit("the local search")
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
    totals["closed_time"], totals["step_cost"], route["unready"] = instance._closed_time, 1, 1
    totals["cliff"] = np.inf
    stops, owners = np.zeros((m, n + 1), np.uint32), m + len(arrays.stock)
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
        load=np.zeros((m, resources)),
        drawn=np.zeros(arrays.stock.shape),
        over=np.zeros((owners, resources)),
        broken=np.zeros(owners, np.uint32),
        watched=np.ones(owners, np.uint32),
        excess=np.zeros(resources + ceilings),
        penalty=np.ones(resources + ceilings),
        terms=np.zeros(terms, TERM),
        parts=np.zeros((m, terms)),
        trial=Trial(
            np.zeros(2, TRIAL_ROUTE), np.zeros((2, n + 1), np.uint32), np.zeros((2, resources)), np.zeros((2, terms))
        ),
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
def trial_side(s: State, sides: int, v: int) -> int:
    """Which of so many sides of the trial is vehicle v's, or -1."""
    return 0 if sides and v == s.trial.route[0].vehicle else 1 if sides > 1 and v == s.trial.route[1].vehicle else -1


@inlined
def walk_at(s: State, index: int) -> Walk:
    """The walk along a route of the plan, as far as this node. It counts the closed roads from there on."""
    node = s.node[index]
    start = node.completion - node.work
    return Walk(signed(node.place), node.leg, start, node.completion, node.sum_cost, node.sum_work, 0)


@inlined
def walk_from(s: State, v: int) -> Walk:
    return depart(s, v, s.node[len(s.demand) + v].place, s.route[v].release)


@inlined
def walk_on(s: State, profile: int, walk: Walk, point: int, work: float) -> Walk:
    return visit(s, profile, walk, point, work, s.node[point].weight, s.totals[0].closed_time)


@inlined
def closed_legs(s: State, v: int, stops: Indices) -> int:
    """The closed roads that vehicle v would drive through these points."""
    walk = walk_from(s, v)
    for point in stops:
        walk = walk_on(s, s.route[v].profile, walk, point, 0.0)
    return walk.closed


@inlined
def ending_cost(s: State, v: int, work: float, end: float) -> float:
    """What a route that has stops costs beyond weight x completion. Ending past `deadline` stands in for makespan."""
    totals = s.totals[0]
    if not totals.has_endings:
        return 0.0
    cost = totals.work_weight * work + totals.travel_weight * (end - s.route[v].release - work)
    cost += totals.late_weight * max(0.0, end - totals.deadline)
    return cost + totals.vehicle_weight


@inlined
def route_cost(s: State, v: int, walk: Walk) -> float:
    """Of a route that has stops, and ends with this walk."""
    return walk.weighted + ending_cost(s, v, walk.work, walk.completion)


@inlined
def softened(s: State, change: float) -> float:
    """A change of cost as it is weighed against penalties. Beyond `cliff` it grows by its logarithm only.

    A term may leap by any amount, as for a vehicle less. No penalty that suits other changes could stand up to that.
    """
    cliff = s.totals[0].cliff
    return change if abs(change) <= cliff else math.copysign(cliff * (1 + math.log(abs(change) / cliff)), change)


@inlined
def sum_cost(s: State) -> None:
    s.totals[0].cost = s.totals[0].term_cost
    for v in range(len(s.route)):
        s.totals[0].cost += s.route[v].cost


@inlined
def update_terms(s: State) -> None:
    """Follows the `refresh` of all routes that a change touched, since a term may read the whole plan."""
    if s.totals[0].terms:
        call_at(s.totals[0].update_terms, (s,))
