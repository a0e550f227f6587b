"""The sizes that a search takes from a typical plan. Each is positive, finite, and blind to a few huge values."""

from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.specialising import is_rich
from mrsrp_evo._base.stream import new_stream
from mrsrp_evo.model import Arrays
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._kernels.candidates import Candidates
from mrsrp_evo.search._kernels.state import ROUNDING, Indices, Records, State
from mrsrp_evo.search._kernels.terms import sample_moves


class Sizes(NamedTuple):
    scale: float  # about what a slightly worse leg costs
    heat: float  # a smaller team, or another choice of points, may cost this many times as much
    travel_share: float  # how far travel, and not work, decides what a stop costs
    route_time: float  # of a route of the usual length, with no long leg
    flow_scale: float  # the scale, were flow time the objective
    stake: float  # about what a slightly worse choice of the points to serve costs


def measure(s: State, near: Indices) -> Sizes:
    """From the plan that `s` holds. The scale is 0 if the running sums carry no cost that a leg can change."""
    n = len(s.demand)
    served = ~s.route["unserved"][s.node["route"][:n]].astype(bool) if is_rich(s) else np.ones(n, bool)
    points, totals = np.flatnonzero(served | ~served.any()), s.totals[0]
    node = s.node[points]
    last = s.node[s.stops[np.arange(len(s.route)), s.route["size"]]]
    # What one unit of delay before each stop costs.
    waiting = last["sum_weight"][node["route"]] - node["sum_weight"] + node["weight"] + totals["late_weight"]
    if is_rich(s) and totals["clocked"]:  # a vehicle that waits later on makes up for it
        waiting = node["carried"] + node["weight"] + totals["late_weight"]
    # The lists are in the order of one profile, and each stop is timed by its own.
    legs = s.travel[s.route["profile"][node["route"]], points, near[points, : tuning.NEAREST_LEGS].T]
    usual = legs <= _longest_usual(legs)
    hop = (legs * usual).sum(axis=0) / np.maximum(1, usual.sum(axis=0))
    detour = hop - tuning.SHORTEST_LEG_SHARE * np.minimum(legs.min(axis=0), hop)
    choice, driving = detour + tuning.WORK_SHARE * node["work"], float(totals["travel_weight"])
    saving = typical(np.minimum(s.reduction, s.processing).max(axis=1, initial=0)) * float(totals["work_weight"])
    scale = typical(waiting * choice + driving * detour) + tuning.VEHICLE_SHARE * float(totals["vehicle_weight"])
    stake = tuning.STAKE_SHARE * _stake(s, node) if is_rich(s) else 0.0
    scale = scale or saving or stake
    # Where limits and not its own cost decide whether a point is served, that is settled at a higher temperature.
    choosing = stake if stake and (s.terms["limit"] >= 0).any() | _is_short(s) else 0.0
    stop_time = typical(hop) + typical(node["work"])
    share = typical(hop) / (stop_time or 1.0)
    if driving:
        share += (1 - share) * driving / (driving + typical(waiting) + float(totals["work_weight"]))
    stops_left = s.route["size"][node["route"]] - node["position"] + 1 if served.any() else 1
    flow_scale = typical(stops_left * choice) if totals["terms"] else 0.0
    heat = 1 + (saving + choosing) / (scale or 1.0)
    return Sizes(scale, heat, share, stop_time * max(1, n / len(s.route)), flow_scale, stake)


def _stake(s: State, served: Records) -> float:
    """What it typically gains to serve a point that has a fallback, at the usual time of these."""
    optional = s.node[: len(s.demand)][s.node["left"][: len(s.demand)] < np.inf]
    gains = optional["left"] - optional["weight"] * np.median(served["completion"])
    return typical(np.maximum(0, gains)) if len(gains) else 0.0


def _is_short(s: State) -> bool:
    """Whether the vehicles of a state that has the list cannot bring all that is needed, or some team that is."""
    capacity, stock, teams = s.capacity[:-1], s.stock[:-1], s.tail.shape[1]
    largest = np.minimum(capacity, stock[s.route["centre"][:-1]]).max(axis=0)
    most = np.minimum(capacity.sum(axis=0), stock.sum(axis=0))
    return bool((largest < s.demand.max(axis=0)).any() or (most < s.demand.sum(axis=0))[teams:].any())


def typical_changes(s: State, candidates: Candidates) -> Floats:
    """What a move does to each term, and last to flow time: the median change, times the share that make one.

    Most moves blow a steep term up, and say nothing of the small steps that a search lives on. So its median counts
    only as far as it stands to its small changes as that of flow time does.
    """
    to_terms, to_flow_time = np.zeros((tuning.SAMPLED_MOVES, len(s.terms))), np.zeros(tuning.SAMPLED_MOVES)
    count = sample_moves(s, candidates, new_stream(np.random.default_rng(0)), to_terms, to_flow_time)
    changes = np.abs(np.nan_to_num(np.c_[to_terms, to_flow_time][:count], posinf=0, neginf=0))
    changes[changes <= ROUNDING * np.abs(np.r_[s.terms["total"], s.node["completion"].sum()])] = 0
    small, median = (np.array([_quantile(c, share) for c in changes.T]) for share in (tuning.SMALL_CHANGES, 0.5))
    if small[-1]:
        median = np.minimum(median, small * (tuning.STEADY * median[-1] / small[-1]))
    return median * (np.count_nonzero(changes, axis=0) / max(1, count))


def typical(values: Floats) -> float:
    """The mean, with the few values that tower over the rest cut down."""
    return float(np.minimum(values, tuning.OUTLYING * _quantile(values, tuning.USUAL_VALUES)).mean())


def typical_demands(arrays: Arrays) -> Floats:
    return np.array([typical(demand) or 1.0 for demand in arrays.demand.T])


def _longest_usual(legs: Floats) -> float:
    """Longer legs stand for closed roads, which may be many."""
    by_shortest = tuning.CLOSED_LEG * _quantile(legs, tuning.SURELY_OPEN_LEGS)
    return min(by_shortest, tuning.OUTLYING * _quantile(legs, tuning.USUAL_LEGS))


def _quantile(values: Floats, share: float) -> float:
    """Among the values above 0, and never the largest of several."""
    positive = np.sort(values[values > 0])
    return float(positive[int(share * (len(positive) - 1))]) if len(positive) else 0.0
