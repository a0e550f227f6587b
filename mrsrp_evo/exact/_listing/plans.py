"""Listing the plans of a pool that are within a gap of its bound, and that no other beats.

A pool holds one order of each set of points. So the sets are combined first, and only those that are in some division
within the gap get their other orders. The divisions are then followed with all their figures and their use of limits.
"""

from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints, kernel
from mrsrp_evo.exact._goal import ALONE, BY_ORDER, fallback_figures
from mrsrp_evo.exact._listing.allowance import Allowance
from mrsrp_evo.exact._listing.orders import other_orders
from mrsrp_evo.exact._listing.pareto import StepGraph, best_paths
from mrsrp_evo.exact._listing.partitions import Partitions, partitions
from mrsrp_evo.exact._master.master import Limits
from mrsrp_evo.exact._master.routes import END, Paths, Routes
from mrsrp_evo.exact._pricing.subsets import MOST_POINTS
from mrsrp_evo.exact._pricing.timing import Crew, crew_of, evaluated
from mrsrp_evo.model import Instance

ENTRIES_PER_ARC = 200  # of a table of subsets, each for one first stop
FIRST_ORDERS, ROOM_PER_ARC = 1 << 10, 10


class Listing(NamedTuple):
    """A plan is wanted if its `figures` are below a corner, and its reduced costs are within that corner's gap."""

    instance: Instance
    groups: list[list[int]]
    limits: Limits
    mix: Floats  # for which the pool's orders are the best
    figures: Ints
    corners: Floats  # (corners, figures)
    gaps: Floats  # (corners,)
    allowance: Allowance

    def plans(self, routes: Routes, reduced: Floats, idle: Floats) -> list[Routes]:
        """For each wanted plan, one that is as good on all the figures."""
        gap, points, limits = float(self.gaps.max()), self.instance.n_points, self.limits
        graph = partitions(routes, reduced, idle, gap, points, limits, self.allowance)
        if not len(graph.tail):
            return []
        rows, route = np.unique(graph.route, return_inverse=True)
        slack = np.zeros(len(rows))
        np.maximum.at(slack, route, graph.spare)
        steps, origin, figures, dearer = self._orders(routes.take(rows), slack)
        first = np.searchsorted(origin, np.arange(len(rows) + 1))
        figures = np.column_stack([figures[:, self.figures], limits.used(steps)])
        amount = np.r_[np.full(len(self.figures), np.inf), limits.amount * (1 + 1e-12)]
        least, most = _figures_left(graph, route, *(f.reduceat(figures, first[:-1]) for f in (np.minimum, np.maximum)))
        harmless = np.where(amount < np.inf, amount * (1 - 1e-13) - most, 0.0)
        corners = np.column_stack([self.corners, np.tile(amount[len(self.figures) :], (len(self.gaps), 1)), self.gaps])
        arcs = graph.tail, graph.head, first[route], first[route + 1]
        network = StepGraph(*arcs, figures, reduced[rows][origin] + dearer, graph.left, least, harmless, corners)
        return [steps.take(np.array(path)) for path in best_paths(network, graph.ends, self.allowance)]

    def _orders(self, routes: Routes, slack: Floats) -> tuple[Routes, Ints, Floats, Floats]:
        """The routes in their orders, and for each its row in `routes`, all its figures, and how much dearer it is."""
        tracked = np.union1d(self.figures, self.limits.goal.capped)
        tracked, origin, stops = tracked[BY_ORDER[tracked]], np.arange(routes.size), routes.stops
        own = self._figures(routes.group, stops)
        if len(tracked) > 1 or not self.mix[tracked].all():
            lengths = (stops != END).sum(axis=1)
            entries = (lengths**2 * 2.0**lengths).sum() if lengths.max() <= MOST_POINTS else np.inf
            self.allowance.spend(entries / ENTRIES_PER_ARC)
            crews, orders = (
                [crew_of(self.instance._all_arrays, group[0]) for group in self.groups],
                list(stops[:, None]),
            )
            for row in np.flatnonzero(lengths > 1):
                orders[row] = self._orders_of(
                    crews[routes.group[row]], stops[row], routes.load[row], tracked, slack[row]
                )
            origin, stops = np.repeat(origin, list(map(len, orders))), np.concatenate(orders)
        figures = self._figures(routes.group[origin], stops)
        dearer = (figures - own[origin]) @ self.mix
        order = np.lexsort((dearer, origin))
        steps = routes.take(origin)._replace(stops=stops)
        steps.load[:, self.instance.arrays.demand.shape[1] :] = figures[:, self.limits.goal.capped]
        return steps.take(order), origin[order], figures[order], dearer[order]

    def _orders_of(self, crew: Crew, path: Paths, team: Floats, tracked: Ints, slack: float) -> Paths:
        room = FIRST_ORDERS
        while True:
            self.allowance.spend(room / ROOM_PER_ARC, room // 16)
            if len(paths := other_orders(crew, path, team, self.mix, tracked, slack, room)):
                return paths
            room *= 16

    def _figures(self, group: Ints, stops: Paths) -> Floats:
        arrays = self.instance._arrays
        figures = fallback_figures(arrays)[stops[:, 0]]  # those of the last group are left so
        for g, (vehicle, *_) in enumerate(self.groups):
            routes = evaluated(crew_of(arrays, vehicle), g, stops[group == g], np.vstack([self.mix, ALONE]))
            figures[group == g] = routes.load[:, -len(ALONE) :]
        return figures


@kernel
def _figures_left(graph: Partitions, route: Ints, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The least and the most of each figure on the way from each node to an end."""
    least, most = np.full((len(graph.left), low.shape[1]), np.inf), np.zeros((len(graph.left), low.shape[1]))
    for node in graph.ends:
        least[node] = 0.0
    for arc in range(len(route) - 1, -1, -1):
        tail, head = graph.tail[arc], graph.head[arc]
        for f in range(low.shape[1]):
            least[tail, f] = min(least[tail, f], low[route[arc], f] + least[head, f])
            most[tail, f] = max(most[tail, f], high[route[arc], f] + most[head, f])
    return least, most
