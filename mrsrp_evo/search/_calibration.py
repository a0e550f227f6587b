"""The sizes that a search takes from a typical plan. Each is positive, finite, and blind to a few huge values."""

from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._state import Indices, State


class Sizes(NamedTuple):
    scale: float  # about what a slightly worse leg costs
    heat: float  # a smaller team may cost this many times as much
    travel_share: float  # of the time that a stop takes
    route_time: float  # of a route of the usual length, with no long leg


def measure(s: State, near: Indices) -> Sizes:
    """From the plan that `s` holds."""
    n = len(s.demand)
    node, totals = s.node[:n], s.totals[0]
    last = s.node[s.stops[np.arange(len(s.route)), s.route["size"]]]
    # What one unit of delay before each stop costs.
    waiting = last["sum_weight"][node["route"]] - node["sum_weight"] + node["weight"] + totals["late_weight"]
    # The lists are in the order of one profile, and each stop is timed by its own.
    legs = s.travel[s.route["profile"][node["route"]], np.arange(n), near[:n, : tuning.NEAREST_LEGS].T]
    usual = legs <= _longest_usual(legs)
    hop = (legs * usual).sum(axis=0) / np.maximum(1, usual.sum(axis=0))
    choice = hop - tuning.SHORTEST_LEG_SHARE * np.minimum(legs.min(axis=0), hop) + tuning.WORK_SHARE * node["work"]
    saving = typical(np.minimum(s.reduction, s.processing).max(axis=1, initial=0)) * float(totals["work_weight"])
    scale = typical(waiting * choice) or saving or tuning.SCALE_OF_COST * float(totals["cost"]) / n or 1.0
    stop_time = typical(hop) + typical(node["work"])
    return Sizes(scale, 1 + saving / scale, typical(hop) / (stop_time or 1.0), stop_time * max(1, n / len(s.route)))


def typical(values: Floats) -> float:
    """The mean, with the few values that tower over the rest cut down."""
    return float(np.minimum(values, tuning.OUTLYING * _quantile(values, tuning.USUAL_VALUES)).mean())


def _longest_usual(legs: Floats) -> float:
    """Longer legs stand for closed roads, which may be many."""
    by_shortest = tuning.CLOSED_LEG * _quantile(legs, tuning.SURELY_OPEN_LEGS)
    return min(by_shortest, tuning.OUTLYING * _quantile(legs, tuning.USUAL_LEGS))


def _quantile(values: Floats, share: float) -> float:
    """Among the values above 0, and never the largest of several."""
    positive = np.sort(values[values > 0])
    return float(positive[int(share * (len(positive) - 1))]) if len(positive) else 0.0
