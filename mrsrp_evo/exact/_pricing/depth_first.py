"""Two searches that follow the completion bounds: a greedy one for q-routes, and an exhaustive one.

The exhaustive one extends labels that remember every point, deepest first, and values each finished route with its
own team. So it is exact however wide the range of teams is, which the labelling algorithm is not.
"""

import heapq

import numpy as np

from mrsrp_evo._base.compiling import Floats, kernel
from mrsrp_evo.exact._master.bits import WORD, Bits
from mrsrp_evo.exact._master.routes import END, Paths, Routes, blank_routes
from mrsrp_evo.exact._master.values import path_value, team_value
from mrsrp_evo.exact._pricing.completion import NEVER, NO_STOP, ROUTE_END, to_finish
from mrsrp_evo.exact._pricing.labels import LabelStore, extend, first_label, write_path
from mrsrp_evo.exact._pricing.problem import PricingProblem, RangeProblem
from mrsrp_evo.exact._pricing.timing import evaluate_route, visit

ROUTES_PER_SEARCH = 5
MOST_LABELS = 500_000  # at one time


@kernel
def dive(problem: RangeProblem, paths: Paths, overlap: Floats, spread: float) -> float:
    """Write a q-route into each of the empty `paths`, and return the completion bound on the value of any route.

    A visit adds `spread` to the point's `overlap`, which all but the first avoid, so that they complement each other.
    """
    stops, table, bound = problem.stops, problem.table, NEVER
    for row in range(len(paths)):
        here, previous, node, clock, unmet = NO_STOP, NO_STOP, problem.node, problem.clock, table.best.shape[2] - 1
        for place in range(paths.shape[1] - 1):
            least, choice = NEVER if unmet or not place else 0.0, ROUTE_END
            for k in range(len(stops.point)):
                if k != here and k != previous:
                    done, value = visit(stops, node, clock, k)
                    value += to_finish(table, done, k, unmet & ~stops.meets[k], here)
                    if row and (unmet or value < 0):
                        value += overlap[stops.point[k]]
                    if value < least:
                        least, choice = value, k
            if row == 0 and place == 0:
                bound = least + problem.team_value - problem.resources.refund
            if choice == ROUTE_END:
                break
            clock, unmet = visit(stops, node, clock, choice)[0], unmet & ~stops.meets[choice]
            here, previous, node = choice, here, stops.point[choice]
            paths[row, place] = node
            overlap[node] += spread
    return bound


def search(whole: PricingProblem, problem: RangeProblem, cutoff: float, effort: int) -> tuple[Paths, float]:
    """Seek the cheapest elementary route below `cutoff`, extending at most `effort` labels.

    Returns the last of the ever cheaper routes that were met, and a bound on all routes or else the `cutoff`.
    """
    count, points = len(problem.stops.point), len(whole.severity)
    everyone = np.full((points, 1 + points // WORD), -1)
    labels = first_label(problem, everyone, 1 + count + min(count**2, MOST_LABELS))
    found = np.full((ROUTES_PER_SEARCH, count + 1), END, np.int16)
    trial = blank_routes(whole.group, found[:1].copy(), whole.valuation.resource_dual.shape[1])
    bound = _search(whole, problem, everyone, labels, trial, found, cutoff, effort)
    return found[found[:, 0] != END], bound


@kernel
def _search(
    whole: PricingProblem,
    problem: RangeProblem,
    neighbours: Bits,
    labels: LabelStore,
    trial: Routes,
    found: Paths,
    cutoff: float,
    effort: int,
) -> float:
    """`trial` is scratch space for one route. A label's extensions take the places after its last sibling."""
    # Each waiting label's negated length, its bound, its place, and the first free place.
    waiting, met = [(0, -NEVER, 0, 1)], 0
    while waiting and effort and waiting[0][3] + len(problem.stops.point) <= len(labels.label):
        depth, bound, here, free = heapq.heappop(waiting)
        if bound >= cutoff:
            continue
        if here and not labels.label[here].unmet and labels.value[here] < cutoff:
            write_path(problem, labels, here, trial.stops[0])
            evaluate_route(whole.crew, whole.counted, trial, 0)
            value = path_value(whole.valuation, trial, 0) + team_value(whole.valuation, problem.group, trial.load[0])
            better = value < cutoff
            for t in range(len(problem.least_team)):
                better &= trial.load[0, t] >= problem.least_team[t]
            if better:
                write_path(problem, labels, here, found[met % len(found)])
                cutoff, met = value, met + 1
        made, effort = extend(problem, neighbours, labels, here, cutoff, free), effort - 1
        for new in range(free, made):
            heapq.heappush(waiting, (depth - 1, labels.bound[new], new, made))
    for left in waiting:
        cutoff = min(cutoff, left[1])
    return cutoff
