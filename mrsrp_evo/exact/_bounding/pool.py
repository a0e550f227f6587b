"""Branch and cut over a *pool*: enumerated routes, among them those of every plan that costs less than a limit.

Pricing is then by inspection, stronger cuts cost nothing, and each rise of the bound removes routes by reduced cost.
Where the bounds ask for it, a branch with few enough plans is settled by listing them.
"""

import heapq
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.exact._bounding.branching import Brancher
from mrsrp_evo.exact._bounding.column_generation import ColumnGeneration
from mrsrp_evo.exact._listing.allowance import Allowance, TooMuchWork
from mrsrp_evo.exact._listing.partitions import can_divide
from mrsrp_evo.exact._listing.plans import Listing
from mrsrp_evo.exact._master.cuts import Cuts
from mrsrp_evo.exact._master.master import Duals, Master
from mrsrp_evo.exact._master.routes import Decisions, Routes, obeying
from mrsrp_evo.exact._master.separation import broken_cuts

FIRST_RADIUS = 0.3  # of the box around the duals, as a share of the gap
FIRST_ROUTES, ROUTES_PER_ROUND = 1000, 150
# Between two inspections of all routes, only so many of the most promising are priced.
SHORTLIST = 10_000
PART = 100_000  # routes that are copied out of the pool at a time
# Cutting goes on while a round closes this share of the gap, at the root and in other branches.
ROOT_CUT_GAIN, CUT_GAIN, ROOT_PATIENCE = 0.02, 0.1, 1
# The work allowed to a listing while widening, and in a branch that could be divided instead; the most room of any.
QUICK_WORK, LISTING_WORK, LISTING_ROOM = 3_000_000, 8_000_000, 30_000_000
# After a listing has failed, the next waits for a branch with this share of its routes.
RETRY_AT = 0.6
# The first listing has so many routes, and at least this share of the gap.
FIRST_LISTED, FIRST_WIDTH = 3_000, 0.02
# The work grows about as this power of the width, which grows by a factor within these limits.
LISTING_POWER, LEAST_GROWTH, MOST_GROWTH = 8, 1.1, 2.0


class Branch(NamedTuple):
    """What a branch inherits: the rows of the pool that it may use, and the cuts and duals of its parent's bound."""

    decisions: Decisions
    rows: NDArray[np.int32]
    cuts: Cuts
    duals: Duals


class RoutePool:
    def __init__(self, root: ColumnGeneration, enumerated: tuple[Routes, int], cost_limit: float) -> None:
        self.root, (self.routes, self.room_taken), self._cost_limit = root, enumerated, cost_limit
        self._too_many = np.inf  # routes in a branch, for a listing to be worth a try

    @property
    def target(self) -> float:
        return min(self._cost_limit, self.root.bounds.target)

    def search(self, decisions: Decisions, bound: float, brancher: Brancher) -> Iterator[float]:
        """Yield rising bounds on the plans that beat the best, up to the cost limit if the pool can be settled."""
        numbers, master = itertools.count(), self.root.master
        lists = self.root.bounds.lists and can_divide(master.points, master.limits)
        branches = [(bound, next(numbers), self._whole(decisions))]
        # The least bound of the branches that are finished with.
        closed = np.inf
        while branches:
            bound, number, branch = heapq.heappop(branches)
            elsewhere, children = min(closed, branches[0][0]) if branches else closed, None
            if bound < min(self.target, closed):
                work = _PoolBranch(self, branch)
                for reached in work.cut(number == 0):
                    bound = max(bound, reached)
                    # Routes leave a branch by the target, so nothing is proven beyond it.
                    yield min(bound, elsewhere, self.target)
                for reached in self._listed(work, root=number == 0) if lists and bound < self.target else ():
                    bound = max(bound, reached)
                    yield min(bound, elsewhere, self.target)
                if bound < self.target:
                    work.drop_idle()
                    questions = brancher.disjunctions.for_pool(work.master, branch.decisions, work.duals)
                    children = brancher.choose(questions, work.master, work.duals, self.target)
                    if lists and not children and work.list_plans(np.inf) is not None:
                        bound = self.target
                for child in children or ():
                    inherited = Branch(child, work.rows, work.master.cuts, work.duals)
                    heapq.heappush(branches, (bound, next(numbers), inherited))
            closed = closed if children else min(closed, bound)
        yield min(closed, self.target)

    def relaxed(self) -> tuple[float, Duals, Routes]:
        """The bound of the linear programme alone, its duals, and the routes that it has come to know."""
        work = _PoolBranch(self, self._whole(self.root.pricer.root))
        return next(work.cut(root=True)), work.centre, work.master.routes

    def _listed(self, work: "_PoolBranch", *, root: bool) -> Iterator[float]:
        """Rising costs, below which the branch's plans have been listed."""
        if root:
            for cost in work.widen():
                yield cost
                if cost >= self.target:
                    return
            self.root.bounds.content_with_less()
            self.root.bounds.check_time()
            work.drop_hopeless()
        if len(work.rows) < self._too_many:
            if work.list_plans(LISTING_WORK) is None:
                self._too_many = RETRY_AT * len(work.rows)
            else:
                yield self.target

    def _whole(self, decisions: Decisions) -> Branch:
        cuts, rows = self.root.master.cuts, np.arange(self.routes.size, dtype=np.int32)
        cuts, decisions = cuts._replace(by_legs=np.zeros(cuts.size, bool)), decisions._replace(legs=decisions.legs[:0])
        return Branch(decisions, rows, cuts, self.root.proven)


class _PoolBranch:
    """One branch under work. It has a small master of its own, since one for all branches grows slow."""

    def __init__(self, pool: RoutePool, branch: Branch) -> None:
        old, self._groups, self._bounds = pool.root.master, pool.root.groups, pool.root.bounds
        self.master, self.duals = Master(old.points, old.limits, old.scale, ordered=True), branch.duals
        self.master.add_cuts(branch.cuts)
        self._pool, self.rows, self._shortlist = pool, branch.rows, self.master.routes
        self.rows = self.rows[np.concatenate([obeying(routes, branch.decisions) for routes in self._in_parts()])]
        # The best bound that any duals gave, and those duals.
        self._bound, self.centre = -np.inf, branch.duals

    def cut(self, root: bool) -> Iterator[float]:
        patience = 1 + root * ROOT_PATIENCE
        self._inspect()
        for round_ in itertools.count():
            before = self._bound
            self._solve()
            yield self._bound
            least = (ROOT_CUT_GAIN if root else CUT_GAIN) * (self._pool.target - before)
            patience -= round_ and self._bound - before < least
            if self._bound >= self._pool.target or not patience:
                return
            cuts = broken_cuts(self._bounds.run.instance._arrays, self._groups, self.master, by_legs=False)
            if not cuts.size:
                return
            self.drop_idle()
            self.master.add_cuts(cuts)
            self.duals = self.centre = self.duals._replace(cut=np.pad(self.duals.cut, (0, cuts.size)))

    def drop_idle(self) -> None:
        self.master.thin(FIRST_ROUTES)
        self.master.keep_cuts(kept := self.duals.cut > 0)
        self.duals = self.duals._replace(cut=self.duals.cut[kept])

    def drop_hopeless(self) -> None:
        """For a target that has fallen."""
        reached, reduced, _ = self._reduced()
        self.rows = self.rows[reduced < self._pool.target - reached]

    def widen(self) -> Iterator[float]:
        """List the plans below ever higher costs while that is quick, and yield each such cost."""
        reached, reduced, _ = self._reduced()
        width = np.partition(reduced, FIRST_LISTED)[FIRST_LISTED] if len(reduced) > FIRST_LISTED else np.inf
        cost = reached + max(width, FIRST_WIDTH * (self._pool.target - reached))
        while (spent := self.list_plans(QUICK_WORK, cost)) is not None:
            yield min(cost, self._pool.target)
            growth = min((QUICK_WORK / max(spent, 1)) ** (1 / LISTING_POWER), MOST_GROWTH)
            if cost >= self._pool.target or growth < LEAST_GROWTH:
                return
            cost = reached + growth * (cost - reached)

    def list_plans(self, work: float, cost: float = np.inf) -> float | None:
        """Give the bounds the branch's plans of interest below `cost`. Returns the work, or None if it is too much."""
        bounds, master = self._bounds, self.master
        allowance = Allowance(work, int(min(work, LISTING_ROOM)), bounds.check_time)
        (reached, reduced, idle), (figures, corners) = self._reduced(), bounds.corners()
        gaps = np.minimum(corners @ bounds.goal.mix[figures], min(cost, self._pool.target)) * (1 + 1e-10) - reached
        if not len(rows := np.flatnonzero(reduced < gaps.max(initial=0.0))):
            return 0.0
        wanted = master.limits.mix(self.duals), figures, corners[gaps > 0], gaps[gaps > 0]
        listing = Listing(bounds.run.instance, self._groups, master.limits, *wanted, allowance)
        try:
            allowance.spend(len(rows))
            bounds.take_plans(listing.plans(self._pool.routes.take(self.rows[rows]), reduced[rows], idle), self._groups)
        except TooMuchWork:
            return None
        return allowance.spent

    def _reduced(self) -> tuple[float, Floats, Floats]:
        """A bound, and what a plan costs beyond it at least: for each route, and for a group's unused vehicle."""
        values, group, least = self._values()
        return self.master.bound(self.duals._replace(group=least)), values - least[group], -least

    def _values(self) -> tuple[Floats, Ints, Floats]:
        """Of every route, with its group; and each group's least."""
        values = np.concatenate(list(map(self.master.valuation(self.duals).of, self._in_parts())))
        group, least = self._pool.routes.group[self.rows], np.zeros(len(self.master.limits.sizes))
        np.minimum.at(least, group, values)
        return values, group, least

    def _solve(self) -> None:
        """Raise the bound as far as the cuts at hand allow."""
        bounds, master = self._bounds, self.master
        radius = float(np.clip(FIRST_RADIUS * (self._pool.target - self._bound) / master.scale, 1e-5, FIRST_RADIUS))
        for round_ in itertools.count():
            if self._bound >= self._pool.target:
                return
            bounds.check_time()
            self.duals = master.solve_near(self.centre, radius, bounds.check_time, primal=round_ > 0)
            short = self._shortlist
            if self._add(master.valuation(self.duals).of(short) - self.duals.group[short.group]) or self._inspect():
                continue
            if master.artificial <= 1e-6 or radius > 1e9:
                break
            radius *= 4
        bounds.take_plan(master, self._groups)

    def _in_parts(self) -> Iterator[Routes]:
        for first in range(0, len(self.rows) or 1, PART):
            self._bounds.check_time()
            yield self._pool.routes.take(self.rows[first : first + PART])

    def _inspect(self) -> bool:
        """Price every route, and say whether the master gained any. Those that would pass the target leave."""
        master, duals, (values, group, least) = self.master, self.duals, self._values()
        if (reached := master.bound(duals._replace(group=least))) > self._bound:
            self._bound, self.centre = reached, duals
        hopeful = values < (self._pool.target - reached + least)[group]
        values -= duals.group[group]
        self.rows, reduced = self.rows[hopeful], values[hopeful]
        short = _least(reduced, SHORTLIST)
        self._shortlist = self._pool.routes.take(self.rows[short])
        return self._add(reduced[short])

    def _add(self, reduced: Floats) -> bool:
        """Give the master the most promising routes of the shortlist that it lacks."""
        if self.master.routes.size:
            wanted = _least(reduced, ROUTES_PER_ROUND)
            wanted = wanted[reduced[wanted] < -1e-9 * self.master.scale]
        else:
            wanted = _least(reduced, FIRST_ROUTES)
        return self.master.add(self._shortlist.take(wanted))


def _least(values: Floats, count: int) -> Ints:
    return np.sort(np.argpartition(values, count)[:count]) if len(values) > count else np.arange(len(values))
