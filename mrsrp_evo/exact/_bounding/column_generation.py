"""Column generation: raising the Lagrangian bound of one branch of the search.

The duals are stabilised twice. The master's stay in a box around the best so far, the *stability centre*, and those
that are priced lie between the two (Wentges's smoothing).
"""

import itertools
from collections.abc import Iterator

import numpy as np

from mrsrp_evo.exact._bounding.global_bounds import Bounds
from mrsrp_evo.exact._master.master import Duals, Limits, Master
from mrsrp_evo.exact._master.routes import Decisions, Routes, as_paths, joined, no_routes, obeying
from mrsrp_evo.exact._pricing.pricer import Pricer, PricingRequest, RouteKind
from mrsrp_evo.exact._pricing.timing import evaluated
from mrsrp_evo.model._fleet import vehicle_kinds

SMOOTHING = 0.75  # the centre's share in the duals that are priced
FIRST_RADIUS = 0.05  # of the box around the centre, in typical duals of a point
FULL_EVERY = 10  # rounds; the others may price partially
FEW_TABLES = 25  # with no more, partial pricing saves too little
# In labels. The most take about a second, during which nothing can stop them.
FIRST_EFFORT, CHEAP_EFFORT, MOST_EFFORT = 10_000, 200_000, 700_000


class ColumnGeneration:
    """Points, capacities and stock are relaxed, so each vehicle chooses its route alone.

    Any duals give a valid bound. `scale` is a point's typical dual. Without `supplies`, their limits are left out.
    """

    def __init__(
        self, bounds: Bounds, groups: list[list[int]], scale: float, kind: RouteKind, *, supplies: bool = True
    ) -> None:
        self.bounds, self.groups, self.kind, plan = bounds, groups, kind, bounds.plan
        arrays, points = plan.instance._arrays, plan.instance.n_points
        limits = Limits(arrays, groups, bounds.goal, supplies=supplies, capacities=supplies and kind is RouteKind.Q)
        # Each group's class of twins. The fallback routes are a class of their own.
        kinds = vehicle_kinds(arrays)[[group[0] for group in groups]]
        self.twins_of = np.r_[kinds, kinds.max() + 1][: len(limits.sizes)]
        self.master = Master(points, limits, scale)
        self.pricer = Pricer(plan, groups, self.master, bounds.check_time)
        self.master.add(self.pricer.fallbacks)
        # Without the best plan's routes, the duals of a tight instance can run far off.
        for g, group in enumerate(groups if plan.feasible else ()):
            paths = as_paths([plan.routes[v] for v in group if plan.routes[v]])
            self.master.add(evaluated(self.pricer.crews[g], g, paths, bounds.goal.counted))
        self.centre = Duals(*map(np.zeros, (points, len(limits.amount), len(limits.sizes), 0)))
        # The duals of the last solve's best bound; those of the groups are proven.
        self.proven = self.centre
        self.effort, self.first_radius, self.stuck = FIRST_EFFORT, FIRST_RADIUS, False

    def follow(self, old: "ColumnGeneration") -> None:
        """Start from the duals and routes of another, whose groups are the classes of twins."""
        rows = len(self.centre.limit)
        limit = np.pad(old.centre.limit, (0, rows))[:rows]
        self.centre = self.centre._replace(point=old.centre.point, limit=limit)
        self.pricer.neighbourhoods = old.pricer.neighbourhoods
        old.master.thin(3 * old.master.points)
        routes = old.master.routes
        if self.kind is RouteKind.ELEMENTARY:
            teams, resources = old.master.limits.teams, old.pricer.room.shape[1]
            fits = (routes.load[:, :resources] <= old.pricer.room[routes.group]).all(axis=1)
            routes = routes.take(routes.are_elementary() & fits)
            on_capacity = old.centre._replace(limit=old.centre.limit * (np.arange(len(old.centre.limit)) >= rows))
            by_twins = old.master.valuation(on_capacity).resource_dual[:, teams:resources]
            self.pricer.capacity_duals = np.ascontiguousarray(by_twins[self.twins_of])
        else:
            self.first_radius = old.first_radius
        for g, twins in enumerate(self.twins_of):
            own = routes.take(routes.group == twins)
            own = own._replace(group=np.full(own.size, g))
            self.master.add(own.take(obeying(own, self.pricer.root)))

    def drop_idle_cuts(self) -> None:
        """Duals saved before this no longer fit."""
        kept = np.maximum(self.centre.cut, self.proven.cut) > 0
        self.master.keep_cuts(kept)
        self.centre, self.proven = (duals._replace(cut=duals.cut[kept]) for duals in (self.centre, self.proven))

    def solve_root(self, tolerance: float) -> None:
        for bound in self.solve(self.pricer.root, self.centre, tolerance):
            self.bounds.report(bound)

    def solve(self, decisions: Decisions, start: Duals, tolerance: float) -> Iterator[float]:
        """Yield valid bounds until no more than the share `tolerance` is left to gain."""
        master, radius, smoothing = self.master, self.first_radius, SMOOTHING
        master.permit(obeying(master.routes, decisions))
        padded = np.pad(start.cut, (0, master.cuts.size - len(start.cut)))
        duals = self.centre = start._replace(group=np.zeros_like(start.group), cut=padded)
        estimate, proven, failures, full, self.stuck = -np.inf, -np.inf, 0, True, False
        for number in itertools.count(1):
            heuristic = self.effort > FIRST_EFFORT and not full
            request = PricingRequest(self.kind, self.effort, radius * master.scale, not full, heuristic)
            priced = self.pricer.price(duals, decisions, request)
            if (bound := master.bound(duals._replace(group=priced.proven))) > proven:
                proven, self.proven = bound, duals._replace(group=priced.proven)
            yield proven
            routes = joined([no_routes(master.limits.resources), *priced.routes])
            added = master.add(routes)
            estimate = self._corrected(estimate, routes)
            reached = duals._replace(group=priced.met)
            if master.bound(reached) > estimate:
                self.centre, estimate, failures = reached, master.bound(reached), 0
            else:
                failures += 1
                if failures % 3 == 0:
                    radius *= 0.7
            if full and priced.truncated and (self.effort < CHEAP_EFFORT or not added):
                self.stuck = 4 * self.effort > MOST_EFFORT
                if self.stuck:
                    return
                self.effort *= 4
            proposed = master.solve_near(self.centre, radius, self.bounds.check_time)
            if master.routes.size > 1000 + 10 * master.points:
                master.thin(500 + 5 * master.points)
            # Without smoothing, the master's own duals were priced: no new route means that it is solved.
            exhausted, slack = not (added or smoothing), tolerance * max(abs(estimate), master.scale)
            settled = exhausted or master.objective - estimate <= slack
            # The bound at the centre is only an estimate until a complete search has confirmed it.
            verified = estimate - proven <= slack or (full and not (failures or added or priced.truncated))
            smoothing = SMOOTHING if added else 0.0
            cheap = self.pricer.tables_needed <= FEW_TABLES and self.effort <= FIRST_EFFORT
            full = cheap or number % FULL_EVERY == 0
            if master.artificial > 1e-6 and (settled or not added):  # only the box holds the duals back
                radius *= 2
                if radius > 1e9:
                    return
                proposed, smoothing = master.solve_near(self.centre, radius, self.bounds.check_time), SMOOTHING
            elif settled:
                if verified:
                    return
                duals, estimate, full, smoothing = self.centre, -np.inf, True, SMOOTHING
                continue
            pairs = zip(self.centre, proposed, strict=True)
            duals = Duals(*(smoothing * old + (1 - smoothing) * new for old, new in pairs))

    def _corrected(self, estimate: float, routes: Routes) -> float:
        """The estimate once it knows the new routes, which an incomplete search may have missed."""
        if estimate == -np.inf:
            return estimate
        least = self.centre.group.copy()
        np.minimum.at(least, routes.group, self.master.valuation(self.centre).of(routes))
        self.centre = self.centre._replace(group=least)
        return self.master.bound(self.centre)
