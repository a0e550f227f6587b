"""One plan under local search, with the running sums that price a change in constant time.

Node i < n is point i; node n + v is the start of vehicle v, at position 0 of its route.

An instance that goes beyond the paper's model has a `RichState`. If it has fallbacks, the unserved points are one more
route there, the *list*, which takes nothing from a centre of its own.
"""

import math
from collections import namedtuple
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from mrsrp_evo._base.calling import call_at
from mrsrp_evo._base.compiling import Floats, Ints, inlined, require_jit, signed
from mrsrp_evo._base.specialising import is_rich
from mrsrp_evo.model import Arrays, Instance
from mrsrp_evo.model._fleet import fallbacks, least_work
from mrsrp_evo.model._objectives.terms import PLAN_PAGE, Sheets, new_sheets
from mrsrp_evo.model._walk import RichWalk, Walk, depart, visit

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
# `guidance` is how far the cost lies above the true one, where a term over scenarios is sought by a guide.
TOTALS = record_type(
    "stocked has_endings terms by_plan step_cost closed calling best_position",
    "cost term_cost overcount guidance cliff best_cost best_violation"
    " work_weight late_weight deadline travel_weight vehicle_weight closed_penalty closed_time",
    "price_move price_insertion update_terms update_trackers",
)


def _with_fields(kind: np.dtype[np.void], indices: str, numbers: str = "") -> np.dtype[np.void]:
    parts = kind, record_type(indices, numbers)
    return np.dtype([(name, part[name]) for part in parts for name in part.names or ()], align=True)


# `leg` and `work` are real times, and the `usual_*` ones come before the factor and the rules. `left` is the cost of
# leaving the point unserved. A shift of the node's completion from `sooner` to `later` shifts all later stops alike,
# and any delay reaches the weight `carried`. `ranked` lists the points by fallback, and `mark` is scratch space.
RICH_NODE = _with_fields(
    NODE, "closed waits ranked mark", "usual_leg usual_work sum_travel sooner later carried fallback left"
)
# Vehicles of one `pace` take the same usual time for a stretch of stops under one team.
RICH_ROUTE = _with_fields(ROUTE, "unserved pace")
# Where times are `clocked`, by waiting or a rule, a stretch takes longer at some hours. `vehicles` is also the list's
# index. The next so many `insisted` points are served if they fit, whatever that costs.
RICH_TOTALS = _with_fields(TOTALS, "clocked vehicles insisted")
# `limit` is the term's place in `excess` if it has a ceiling. `trial` is its value after the change last priced.
# `priced`, the guides and `tracker` belong to `scenarios.py`. Until it is EXACT, the `trial*` are only lower bounds.
TERM = record_type(
    "combine priced",
    "weight deadline ceiling total cost guide trial trial_cost trial_excess trial_guide",
    "address limit tracker",
)
EXACT, UNPRICED = range(2)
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


# The fields that `advance` reads follow.
_WALKED = "earliest", "work_factor", "data", "closed_time", "work_rule", "travel_rule"
RichState = cast(Any, namedtuple("RichState", (*State._fields, *_WALKED)))


def node_places(arrays: Arrays) -> Ints:
    """Where each node is. The list begins at the first vehicle's centre."""
    n, listed = len(arrays.severity), bool(np.isfinite(fallbacks(arrays)).any())
    return np.r_[np.arange(n), n + arrays.centre, n + arrays.centre[:listed]]


def new_state(instance: Instance, terms: int = 0, ceilings: int = 0) -> State:
    require_jit("the local search")
    arrays = instance._arrays
    (n, resources), m, vehicles = arrays.demand.shape, instance._n_routes, instance.n_vehicles
    kinds = (RICH_NODE, RICH_ROUTE, RICH_TOTALS) if is_rich(arrays) else (NODE, ROUTE, TOTALS)
    node, route, totals = map(np.zeros, (n + m, m, 1), kinds)
    node["place"] = instance._derived(node_places)
    node["weight"][:n] = arrays.severity
    node["least_work"][:n] = instance._derived(least_work)
    node["route"][n:] = np.arange(m)
    node["completion"][n : n + vehicles] = route["release"][:vehicles] = arrays.release
    route["profile"][:vehicles], route["centre"] = arrays.profile, instance._by_route(arrays.centre, len(arrays.stock))
    unlimited = np.full((m - vehicles, resources), np.inf)
    capacity, stock = np.vstack([arrays.capacity, unlimited]), np.vstack([arrays.stock, unlimited])
    totals["stocked"] = np.isfinite(arrays.stock).any()
    totals["closed_time"], totals["step_cost"], route["unready"] = instance._closed_time, 1, 1
    totals["cliff"] = np.inf
    stops, owners = np.zeros((m, n + 1), np.uint32), m + len(stock)
    stops[:, 0] = n + np.arange(m)
    state = State(
        travel=arrays.travel,
        arriving=instance._derived(_arriving),
        demand=arrays.demand,
        processing=arrays.processing,
        reduction=arrays.reduction,
        capacity=capacity,  # lowered for a while to re-divide a team
        stock=stock,
        node=node,
        route=route,
        totals=totals,
        stops=stops,
        head=np.zeros((n + m, resources)),
        tail=np.zeros((n + m, arrays.processing.shape[1])),
        load=np.zeros((m, resources)),
        drawn=np.zeros(stock.shape),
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
    return _enriched(state, instance, arrays) if is_rich(arrays) else state


def _enriched(s: State, instance: Instance, arrays: Any) -> State:
    n, m, ruled = instance.n_points, instance.n_vehicles, any(instance.timing)
    s.node["fallback"][:n], s.node["ranked"][:n] = arrays.fallback, instance._by_fallback
    s.node["sooner"], s.node["later"] = np.inf if ruled else -np.inf, np.inf
    s.head[n : n + m, : s.tail.shape[1]] = arrays.team
    paces = list(zip(arrays.profile.tolist(), arrays.work_factor.tolist(), strict=True))
    s.route["pace"], s.route["unserved"][m:] = instance._by_route(np.array([*map(paces.index, paces)]), m), 1
    s.totals["clocked"], s.totals["vehicles"] = ruled or "earliest" in instance._extensions, m
    return RichState(*s, *(getattr(arrays, name) for name in _WALKED))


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
def walk_at(s: State, index: int) -> Any:
    """The walk along a route of the plan, as far as this node. A plain one counts the closed roads from there on."""
    node = s.node[index]
    start = node.completion - node.work
    if is_rich(s):
        place, closed, v, stops = signed(node.place), signed(node.closed), signed(node.route), signed(node.position)
        cost, work, travel = node.sum_cost, node.sum_work, node.sum_travel
        return RichWalk(place, node.leg, start, node.completion, cost, work, closed, v, stops, node.work, travel)
    return Walk(signed(node.place), node.leg, start, node.completion, node.sum_cost, node.sum_work, 0)


@inlined
def walk_from(s: State, v: int) -> Any:
    return depart(s, v, s.node[len(s.demand) + v].place, s.route[v].release)


@inlined
def walk_on(s: State, profile: int, walk: Any, point: int, work: float) -> Any:
    return visit(s, profile, walk, point, work, s.node[point].weight, s.totals[0].closed_time)


@inlined
def walk_alike(walk: RichWalk, node: Any, last: Any) -> RichWalk:
    """Take a walk that is at `node` on to `last`, further along that one's route, with all stops shifted alike."""
    shift, stops = walk.completion - node.completion, walk.stops + signed(last.position) - signed(node.position)
    cost = walk.weighted + shift * (last.sum_weight - node.sum_weight) + (last.sum_cost - node.sum_cost)
    work, travel = walk.work + (last.sum_work - node.sum_work), walk.travel + (last.sum_travel - node.sum_travel)
    place, closed = signed(last.place), walk.closed + signed(last.closed) - signed(node.closed)
    end = last.completion + shift
    return RichWalk(place, np.nan, np.nan, end, cost, work, closed, walk.vehicle, stops, np.nan, travel)


@inlined
def cost_if_left(s: State, points: Indices) -> float:
    """On the list, where a point that has no fallback costs an infinity."""
    cost = 0.0
    for point in points:
        cost += s.node[point].left
    return cost


@inlined
def closed_legs(s: State, v: int, stops: Indices) -> int:
    """The closed roads that vehicle v would drive through these points."""
    if is_rich(s):  # with no walk, which would call the rules
        closed, here = 0, s.node[len(s.demand) + v].place
        for point in stops:
            closed, here = closed + (s.travel[s.route[v].profile, here, point] >= s.closed_time), point
        return 0 if s.route[v].unserved else closed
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
def route_cost(s: State, v: int, walk: Any) -> float:
    """Of a route that has stops, and ends with this walk."""
    if is_rich(s) and s.totals[0].travel_weight:
        waiting = walk.completion - s.route[v].release - walk.work - walk.travel
        return walk.weighted + ending_cost(s, v, walk.work, walk.completion) - s.totals[0].travel_weight * waiting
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
