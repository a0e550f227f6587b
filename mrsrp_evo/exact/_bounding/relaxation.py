"""Column generation: raising the Lagrangian bound of one branch of the search."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from mrsrp_evo.exact._bounding.master import Duals, Limits, Master
from mrsrp_evo.exact._bounding.pricing import Offer, Pricing, Rules
from mrsrp_evo.exact._bounding.quick import SAFETY
from mrsrp_evo.model import Arrays

SMOOTHING = 0.75  # the centre's share in the duals that are priced
FIRST_RADIUS = 0.05  # of the box around the centre, in typical prizes
THOROUGH_EVERY = 10
FEW_TABLES = 25  # with no more, skipping boxes saves too little
FIRST_EFFORT = 2_000
CHEAP_ARCS_PER_SEARCH = 10_000_000
MAX_ARCS_PER_SEARCH = 65_000_000  # under a second, during which nothing can stop it


class Relaxation:
    """Points, capacities and stock are priced instead of enforced, so each vehicle chooses its route alone.

    Any prizes and prices give a valid bound. `scale` is a typical prize.
    """

    def __init__(
        self,
        arrays: Arrays,
        groups: list[list[int]],
        makespan: float,
        scale: float,
        check_time: Callable[[], None],
        *,
        true_routes: bool,
    ) -> None:
        self.groups, self.scale, self.check_time = groups, scale, check_time
        self.points = len(arrays.severity)
        self.sizes = np.array([len(group) for group in groups], np.float64)
        self.limits = Limits(arrays, groups, capacities=not true_routes)
        self.pricing = Pricing(arrays, groups, self.limits, makespan, check_time)
        self.master = Master(self.points, arrays.processing.shape[1], self.sizes, self.limits, scale)
        self.centre = Duals(*map(np.zeros, (self.points, len(self.limits.amount), len(groups), 0)))
        self.effort = FIRST_EFFORT if true_routes else 0
        self.first_radius = FIRST_RADIUS
        self.stuck = False

    def solve_master(self, *, primal: bool = True) -> Duals:
        while (duals := self.master.solve(0.25, primal=primal)) is None:
            self.check_time()
        return duals

    def drop_idle_cuts(self) -> None:
        """Duals saved before this no longer fit."""
        kept = self.centre.penalty > 1e-4 * self.scale
        self.master.keep_cuts(kept)
        self.centre = self.centre._replace(penalty=self.centre.penalty[kept])

    def ascend(self, rules: Rules, start: Duals, tolerance: float) -> Iterator[float]:
        """Yield valid bounds until no more than the share `tolerance` is left to gain."""
        master, radius, smoothing = self.master, self.first_radius, SMOOTHING
        penalty = np.pad(start.penalty, (0, master.cuts.size - len(start.penalty)))
        duals = self.centre = start._replace(worth=np.zeros(len(self.groups)), penalty=penalty)
        height, proven, failures, thorough, verified = -np.inf, -np.inf, 0, True, False
        for number in itertools.count(1):
            offer = self.pricing.offer(duals, rules, master.cuts, self.effort, radius * self.scale, thorough)
            proven = max(proven, self._value(duals._replace(worth=offer.proven)))
            yield proven
            added = master.add(offer.columns)
            height = self._corrected(height, offer)
            reached = duals._replace(worth=offer.worth)
            if self._value(reached) > height:
                self.centre, height, failures = reached, self._value(reached), 0
                verified = thorough and offer.complete
            else:
                failures += 1
                if failures % 3 == 0:
                    radius *= 0.7
            cheap = self.effort * self.points < CHEAP_ARCS_PER_SEARCH
            if thorough and not offer.complete and (cheap or not added):
                self.stuck = 4 * self.effort * self.points > MAX_ARCS_PER_SEARCH
                if self.stuck:
                    return
                self.effort *= 4
            master.confine(self.centre, radius)
            proposed = self.solve_master()
            if len(master.columns) > 1000 + 10 * self.points:
                master.thin(500 + 5 * self.points)
            # Without smoothing, the master's own duals were priced: no new route means that it is solved.
            exhausted = not (added or smoothing)
            settled = exhausted or master.objective - height <= tolerance * max(abs(height), self.scale)
            smoothing = SMOOTHING if added else 0.0
            thorough = number % THOROUGH_EVERY == 0 or self.pricing.tables_needed <= FEW_TABLES
            if master.shortfall > 1e-6 and (settled or not added):  # only the box holds the duals back
                radius *= 2
                if radius > 1e9:
                    return
                master.confine(self.centre, radius)
                proposed, smoothing = self.solve_master(), SMOOTHING
            elif settled:
                if verified:
                    return
                # The centre's height is only an estimate until a complete search has confirmed it.
                duals, height, thorough, smoothing = self.centre, -np.inf, True, SMOOTHING
                continue
            pairs = zip(self.centre, proposed, strict=True)
            duals = Duals(*(smoothing * old + (1 - smoothing) * new for old, new in pairs))

    def _corrected(self, height: float, offer: Offer) -> float:
        """The centre's height once it knows the new routes, which an incomplete search may have missed."""
        if height == -np.inf:
            return height
        centre = self.centre
        worth = centre.worth.copy()
        for column in offer.columns:
            group, points, cost, load = column
            cost += float(centre.penalty @ self.master.weights(column, self.master.cuts))
            value = cost - centre.prize[list(points)].sum() + self.limits.prices(centre, group) @ load
            worth[group] = min(worth[group], value)
        self.centre = centre._replace(worth=worth)
        return self._value(self.centre)

    def _value(self, duals: Duals) -> float:
        terms = np.concatenate(
            [duals.prize, -duals.price * self.limits.amount, duals.worth * self.sizes, -duals.penalty]
        )
        return float(terms.sum() - SAFETY * np.abs(terms).sum())
