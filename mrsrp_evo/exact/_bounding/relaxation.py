"""Column generation: raising the Lagrangian bound of one branch of the search."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from mrsrp_evo._base.compiling import Ints
from mrsrp_evo.exact._master.master import Duals, Limits, Master
from mrsrp_evo.exact._master.routes import Routes, Rules, joined, no_routes, obeying
from mrsrp_evo.exact._pricing.pricing import Pricing, Request
from mrsrp_evo.model import Instance

SMOOTHING = 0.75  # the centre's share in the duals that are priced
FIRST_RADIUS = 0.05  # of the box around the centre, in typical prizes
THOROUGH_EVERY = 10
FEW_TABLES = 25  # with no more, skipping boxes saves too little
# In labels. The most take about a second, during which nothing can stop them.
FIRST_EFFORT, CHEAP_EFFORT, MOST_EFFORT = 10_000, 200_000, 700_000


class Relaxation:
    """Points, capacities and stock are priced instead of enforced, so each vehicle chooses its route alone.

    Any prizes and prices give a valid bound. `scale` is a typical prize.
    """

    def __init__(
        self,
        instance: Instance,
        groups: list[list[int]],
        makespan: float,
        scale: float,
        check_time: Callable[[], None],
        *,
        true_routes: bool,
        supplies: bool = True,
    ) -> None:
        self.groups, self.check_time, self.true_routes = groups, check_time, true_routes
        limits = Limits(instance._arrays, groups, supplies=supplies, capacities=supplies and not true_routes)
        self.master = Master(instance.n_points, limits, scale)
        self.pricing = Pricing(instance, groups, self.master, makespan, check_time)
        self.centre = Duals(*map(np.zeros, (instance.n_points, len(limits.amount), len(groups), 0)))
        # The duals of the last ascent's best bound, with the worths that were proven for them.
        self.proof = self.centre
        self.effort = FIRST_EFFORT if true_routes else 0
        self.first_radius = FIRST_RADIUS
        self.stuck = False

    def follow(self, old: "Relaxation", kinds: Ints) -> None:
        """Start from another's duals and routes. `kinds` gives each of these groups' group there."""
        price = self.master.limits.carried_over(old.centre, old.master.limits, kinds)
        self.centre, self.first_radius = self.centre._replace(prize=old.centre.prize, price=price), old.first_radius
        self.pricing.neighbours = old.pricing.neighbours
        old.master.thin(3 * old.master.points)
        routes = old.master.routes
        if self.true_routes:
            simple = routes.visits(old.master.points).max(axis=1) == 1
            routes = routes.take(simple & (routes.load <= old.pricing.room[routes.group]).all(axis=1))
            self.first_radius = FIRST_RADIUS
        for g, kind in enumerate(kinds):
            own = routes.take(routes.group == kind)
            own = own._replace(group=np.full(own.size, g))
            self.master.add(own.take(obeying(own, self.pricing.open_rules)))

    def drop_idle_cuts(self) -> None:
        """Duals saved before this no longer fit."""
        kept = np.maximum(self.centre.penalty, self.proof.penalty) > 0
        self.master.keep_cuts(kept)
        self.centre, self.proof = (duals._replace(penalty=duals.penalty[kept]) for duals in (self.centre, self.proof))

    def ascend(self, rules: Rules, start: Duals, tolerance: float) -> Iterator[float]:
        """Yield valid bounds until no more than the share `tolerance` is left to gain."""
        master, radius, smoothing = self.master, self.first_radius, SMOOTHING
        master.permit(obeying(master.routes, rules))
        penalty = np.pad(start.penalty, (0, master.cuts.size - len(start.penalty)))
        duals = self.centre = start._replace(worth=np.zeros(len(self.groups)), penalty=penalty)
        height, proven, failures, thorough, self.stuck = -np.inf, -np.inf, 0, True, False
        for number in itertools.count(1):
            hasty = self.effort > FIRST_EFFORT and not thorough
            request = Request(self.effort, self.true_routes, radius * master.scale, thorough, hasty)
            offer = self.pricing.offer(duals, rules, request)
            if (bound := master.bound(duals._replace(worth=offer.proven))) > proven:
                proven, self.proof = bound, duals._replace(worth=offer.proven)
            yield proven
            routes = joined([no_routes(master.limits.resources), *offer.routes])
            added = master.add(routes).any()
            height = self._corrected(height, routes)
            reached = duals._replace(worth=offer.worth)
            if master.bound(reached) > height:
                self.centre, height, failures = reached, master.bound(reached), 0
            else:
                failures += 1
                if failures % 3 == 0:
                    radius *= 0.7
            if thorough and offer.starved and (self.effort < CHEAP_EFFORT or not added):
                self.stuck = 4 * self.effort > MOST_EFFORT
                if self.stuck:
                    return
                self.effort *= 4
            master.confine(self.centre, radius)
            proposed = master.solve(self.check_time)
            if master.routes.size > 1000 + 10 * master.points:
                master.thin(500 + 5 * master.points)
            # Without smoothing, the master's own duals were priced: no new route means that it is solved.
            exhausted, slack = not (added or smoothing), tolerance * max(abs(height), master.scale)
            settled = exhausted or master.objective - height <= slack
            # The centre's height is only an estimate until a complete search has confirmed it.
            verified = height - proven <= slack or (thorough and not (failures or added or offer.starved))
            smoothing = SMOOTHING if added else 0.0
            cheap = self.pricing.tables_needed <= FEW_TABLES and self.effort <= FIRST_EFFORT
            thorough = cheap or number % THOROUGH_EVERY == 0
            if master.shortfall > 1e-6 and (settled or not added):  # only the box holds the duals back
                radius *= 2
                if radius > 1e9:
                    return
                master.confine(self.centre, radius)
                proposed, smoothing = master.solve(self.check_time), SMOOTHING
            elif settled:
                if verified:
                    return
                duals, height, thorough, smoothing = self.centre, -np.inf, True, SMOOTHING
                continue
            pairs = zip(self.centre, proposed, strict=True)
            duals = Duals(*(smoothing * old + (1 - smoothing) * new for old, new in pairs))

    def _corrected(self, height: float, routes: Routes) -> float:
        """The centre's height once it knows the new routes, which an incomplete search may have missed."""
        if height == -np.inf:
            return height
        worth = self.centre.worth.copy()
        np.minimum.at(worth, routes.group, self.master.values(routes, self.centre))
        self.centre = self.centre._replace(worth=worth)
        return self.master.bound(self.centre)
