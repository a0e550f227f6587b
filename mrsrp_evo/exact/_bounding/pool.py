"""Branch and cut over a *pool*: a list that holds every route of every plan that costs less than a *horizon*.

Pricing is then a look at each route, stronger cuts cost nothing, and each rise of the bound shortens the list.
"""

import heapq
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.exact._bounding.branching import Brancher
from mrsrp_evo.exact._bounding.ledger import Ledger
from mrsrp_evo.exact._bounding.relaxation import Relaxation
from mrsrp_evo.exact._master.cuts import Cuts
from mrsrp_evo.exact._master.master import Duals, Master
from mrsrp_evo.exact._master.routes import Routes, Rules, obeying
from mrsrp_evo.exact._master.separation import broken_cuts
from mrsrp_evo.exact._pricing.pricing import Listed

FIRST_RADIUS = 0.3  # of the box around the duals, as a share of the gap
FIRST_ROUTES, ROUTES_PER_ROUND = 1000, 150
# Between two looks at all routes, only so many of the most promising are priced.
SHORTLIST = 10_000
PART = 100_000  # routes that are copied out of the pool at a time
# Cutting goes on while a round closes this share of the gap, at the root and in other branches.
ROOT_CUT_GAIN, CUT_GAIN, ROOT_PATIENCE = 0.02, 0.1, 1


class Branch(NamedTuple):
    """What a branch inherits: the rows of the pool that it may use, and the cuts and duals of its parent's bound."""

    rules: Rules
    rows: NDArray[np.int32]
    cuts: Cuts
    duals: Duals


class Pool:
    def __init__(
        self, relaxation: Relaxation, listed: Listed, horizon: float, ledger: Ledger, brancher: Brancher
    ) -> None:
        self._relaxation, self._ledger, self._brancher = relaxation, ledger, brancher
        (self._routes, self.size), self._horizon = listed, horizon

    def _target(self) -> float:
        return min(self._horizon, self._ledger.target)

    def search(self, rules: Rules, bound: float) -> Iterator[float]:
        """Yield rising bounds on the plans that beat the best, up to the horizon if the pool can be settled."""
        numbers, cuts = itertools.count(), self._relaxation.master.cuts
        cuts, rules = cuts._replace(by_legs=np.zeros(cuts.size, bool)), rules._replace(legs=rules.legs[:0])
        rows = np.arange(self._routes.size, dtype=np.int32)
        branches = [(bound, next(numbers), Branch(rules, rows, cuts, self._relaxation.proof))]
        # The least bound of the branches that are finished with.
        closed = np.inf
        while branches:
            bound, number, branch = heapq.heappop(branches)
            elsewhere, halves = min(closed, branches[0][0]) if branches else closed, None
            if bound < self._target():
                work = _Work(self._relaxation, self._routes, branch, self._ledger, self._target)
                for reached in work.cut(bound, number == 0):
                    bound = reached
                    # Routes leave a branch by the target, so nothing is proven beyond it.
                    yield min(bound, elsewhere, self._target())
                if bound < self._target():
                    work.drop_idle()
                    halves = self._brancher.divide(work.master, branch.rules, work.duals, self._target(), True)
                for half in halves or ():
                    heapq.heappush(
                        branches, (bound, next(numbers), Branch(half, work.rows, work.master.cuts, work.duals))
                    )
            closed = closed if halves else min(closed, bound)
        yield min(closed, self._target())


class _Work:
    """One branch under work. It has a small master of its own, since one for all branches grows slow."""

    def __init__(
        self, relaxation: Relaxation, pool: Routes, branch: Branch, ledger: Ledger, target: Callable[[], float]
    ) -> None:
        old, self._groups, self._ledger, self._target = relaxation.master, relaxation.groups, ledger, target
        self.master, self.duals = Master(old.points, old.limits, old.scale), branch.duals
        self.master.add_cuts(branch.cuts)
        self._pool, self.rows, self._shortlist = pool, branch.rows, self.master.routes
        self.rows = self.rows[np.concatenate([obeying(routes, branch.rules) for routes in self._in_parts()])]
        # The best bound that any duals gave, and those duals.
        self._bound, self._centre = -np.inf, branch.duals

    def cut(self, bound: float, root: bool) -> Iterator[float]:
        patience = 1 + root * ROOT_PATIENCE
        self._look()
        for round_ in itertools.count():
            before = self._bound
            self._solve()
            yield max(bound, self._bound)
            least = (ROOT_CUT_GAIN if root else CUT_GAIN) * (self._target() - before)
            patience -= round_ and self._bound - before < least
            if self._bound >= self._target() or not patience:
                return
            cuts = broken_cuts(self._ledger.run.instance._arrays, self._groups, self.master, by_legs=False)
            if not cuts.size:
                return
            self.drop_idle()
            self.master.add_cuts(cuts)
            self.duals = self._centre = self.duals._replace(penalty=np.pad(self.duals.penalty, (0, cuts.size)))

    def drop_idle(self) -> None:
        self.master.thin(FIRST_ROUTES)
        self.master.keep_cuts(kept := self.duals.penalty > 0)
        self.duals = self.duals._replace(penalty=self.duals.penalty[kept])

    def _solve(self) -> None:
        """Raise the bound as far as the cuts at hand allow."""
        ledger, master = self._ledger, self.master
        radius = float(np.clip(FIRST_RADIUS * (self._target() - self._bound) / master.scale, 1e-5, FIRST_RADIUS))
        for round_ in itertools.count():
            if self._bound >= self._target():
                return
            ledger.check_time()
            master.confine(self._centre, radius)
            self.duals = master.solve(ledger.check_time, primal=round_ > 0)
            listed = self._shortlist
            if self._add(master.values(listed, self.duals) - self.duals.worth[listed.group]) or self._look():
                continue
            if master.shortfall <= 1e-6 or radius > 1e9:
                break
            radius *= 4
        ledger.take_plan(master, self._groups)

    def _in_parts(self) -> Iterator[Routes]:
        for first in range(0, len(self.rows) or 1, PART):
            self._ledger.check_time()
            yield self._pool.take(self.rows[first : first + PART])

    def _look(self) -> bool:
        """Price every route, and say whether the master gained any. Those that would pass the target leave."""
        master, duals, worth = self.master, self.duals, np.zeros(len(self._groups))
        values = np.concatenate([master.values(routes, duals) for routes in self._in_parts()])
        group = self._pool.group[self.rows]
        np.minimum.at(worth, group, values)
        if (reached := master.bound(duals._replace(worth=worth))) > self._bound:
            self._bound, self._centre = reached, duals
        hopeful = values < (self._target() - reached + worth)[group]
        values -= duals.worth[group]
        self.rows, reduced = self.rows[hopeful], values[hopeful]
        listed = _least(reduced, SHORTLIST)
        self._shortlist = self._pool.take(self.rows[listed])
        return self._add(reduced[listed])

    def _add(self, reduced: Floats) -> bool:
        """Give the master the most promising routes of the shortlist that it lacks."""
        if self.master.routes.size:
            wanted = _least(reduced, ROUTES_PER_ROUND)
            wanted = wanted[reduced[wanted] < -1e-9 * self.master.scale]
        else:
            wanted = _least(reduced, FIRST_ROUTES)
        return bool(self.master.add(self._shortlist.take(wanted)).any())


def _least(values: Floats, count: int) -> Ints:
    return np.sort(np.argpartition(values, count)[:count]) if len(values) > count else np.arange(len(values))
