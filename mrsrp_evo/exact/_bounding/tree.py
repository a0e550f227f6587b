"""Branch, cut and price over elementary routes. A branch whose gap is small is enumerated, and settled as a pool."""

import heapq
import itertools

import numpy as np

from mrsrp_evo.exact._bounding.branching import Brancher
from mrsrp_evo.exact._bounding.column_generation import ColumnGeneration
from mrsrp_evo.exact._bounding.disjunctions import Children, Disjunctions, on_two_points
from mrsrp_evo.exact._bounding.gaps import EnumerationGaps
from mrsrp_evo.exact._bounding.global_bounds import PROVEN_GAP
from mrsrp_evo.exact._bounding.pool import RoutePool
from mrsrp_evo.exact._master.master import Duals
from mrsrp_evo.exact._master.routes import Decisions
from mrsrp_evo.exact._master.separation import broken_cuts, broken_team_cuts

TEAM_CUT_ROUNDS = 3  # between two spells of pricing
LEAST_CUT_GAIN = 0.03  # as a share of the gap; below it, branching does more


class Tree:
    def __init__(self, generation: ColumnGeneration) -> None:
        self._generation, self._bounds, self._arrays = generation, generation.bounds, generation.pricer.arrays
        self._brancher = Brancher(Disjunctions(self._arrays, generation.twins_of), self._bounds)
        self._gaps = EnumerationGaps()
        # The bound of the branch at hand, and the least of all others.
        self._bound, self._elsewhere = self._bounds.lower, np.inf

    def search(self) -> None:
        """From a root that has been priced. Always work on the branch with the least bound, which is the whole's."""
        generation, bounds, numbers, closed = self._generation, self._bounds, itertools.count(), np.inf
        decisions = generation.pricer.root
        self._cut(decisions)
        self._deepen(decisions)
        branches = [(self._bound, next(numbers), decisions, generation.centre)]
        while branches:
            self._bound, _, decisions, duals = heapq.heappop(branches)
            self._elsewhere, children = min(closed, branches[0][0]) if branches else closed, None
            for tolerance in (bounds.tolerance(self._bound), PROVEN_GAP / 10):
                if self._generate(decisions, duals, tolerance) or self._settled_as_pool(decisions):
                    break
                duals = generation.centre
                questions = self._brancher.disjunctions.for_pricing(generation.master, decisions, duals)
                if children := self._brancher.choose(questions, generation.master, duals, bounds.target):
                    break
            else:
                children = self._on_any_leg(decisions)
            for child in children or ():
                heapq.heappush(branches, (self._bound, next(numbers), child, duals))
            closed = closed if children else min(closed, self._bound)
        bounds.report(closed)

    def _rise(self, bound: float) -> bool:
        """Returns whether that settles the branch."""
        self._bound = max(self._bound, bound)
        self._bounds.report(min(self._bound, self._elsewhere))
        return self._bound >= self._bounds.target

    def _generate(self, decisions: Decisions, duals: Duals, tolerance: float) -> bool:
        generation = self._generation
        if self._rise(self._bound) or any(map(self._rise, generation.solve(decisions, duals, tolerance))):
            return True
        self._bounds.take_plan(generation.master, generation.groups)
        return self._rise(self._bound)

    def _cut(self, decisions: Decisions) -> None:
        generation, bounds, master = self._generation, self._bounds, self._generation.master
        weak_rounds = 0
        while weak_rounds < 2 and not generation.stuck:
            if self._settles(self._pool(decisions, gap := self._gap(), self._gaps.early_room(gap)), decisions):
                return
            before, cuts = self._bound, broken_cuts(self._arrays, generation.groups, master, by_legs=True)
            if not cuts.size:
                return
            # Cutting the solution over the routes at hand is much cheaper than pricing.
            for _ in range(TEAM_CUT_ROUNDS):
                if cuts.size:
                    master.add_cuts(cuts)
                    master.solve(bounds.check_time, primal=False)
                    cuts = broken_team_cuts(self._arrays, generation.groups, master)
            if self._generate(decisions, generation.centre, bounds.tolerance(self._bound)):
                return
            generation.drop_idle_cuts()
            weak_rounds += self._bound - before < LEAST_CUT_GAIN * (bounds.target - before)

    def _gap(self) -> float:
        return self._bounds.target - self._generation.master.bound(self._generation.proven)

    def _pool(self, decisions: Decisions, width: float, room: int) -> RoutePool | None:
        """Of the routes whose reduced cost is below `width`; None if they do not fit the room, or there is none."""
        generation, proven, target = self._generation, self._generation.proven, self._bounds.target
        if not room or not (found := generation.pricer.all_routes(proven, decisions, width + 1e-9 * target, room)):
            return None
        # A plan costs at least the proven bound plus the reduced cost of any of its routes.
        return RoutePool(generation, found, target if width >= self._gap() else generation.master.bound(proven) + width)

    def _settles(self, pool: RoutePool | None, decisions: Decisions) -> bool:
        return pool is not None and any(map(self._rise, pool.search(decisions, self._bound, self._brancher)))

    def _settled_as_pool(self, decisions: Decisions) -> bool:
        room = self._gaps.branch_room(gap := self._gap())
        if not (pool := self._pool(decisions, gap, room)) and room:
            self._gaps.failed(gap)
        return self._settles(pool, decisions)

    def _deepen(self, decisions: Decisions) -> None:
        """Search the root in pools of ever wider enumeration gaps."""
        while step := self._gaps.next(gap := self._gap()):
            width, room = step
            if (pool := self._pool(decisions, width, room)) is None:
                self._gaps.failed(width)
                continue
            self._gaps.succeeded(width, pool.room_taken)
            for bound in pool.search(decisions, self._bound, self._brancher):
                self._bounds.report(bound)
            del pool  # its memory is needed for the next
            if width >= gap:
                return

    def _on_any_leg(self, decisions: Decisions) -> Children | None:
        """For a whole solution that pricing could not confirm. Each undecided leg makes the pricing easier."""
        used, decided = self._generation.master.solution()[0], set(map(tuple, decisions.legs[:, :2].tolist()))
        legs = (leg for row in range(used.size) for leg in itertools.pairwise(used.points(row)) if leg not in decided)
        barred = decisions.barred_legs()[:-1] | np.eye(decisions.allowed.shape[1], dtype=bool)
        others = (leg for leg in map(tuple, np.argwhere(~barred).tolist()) if leg not in decided)
        return next((on_two_points(decisions, "legs", *leg) for leg in itertools.chain(legs, others)), None)
