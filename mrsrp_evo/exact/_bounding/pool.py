"""Branch and cut over a *pool*: a list that holds every route of every plan that could beat the best.

Pricing is then a look at each route, stronger cuts cost nothing, and each rise of the bound shortens the list.
"""

import heapq
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.exact._bounding.branching import Brancher
from mrsrp_evo.exact._bounding.ledger import Ledger
from mrsrp_evo.exact._bounding.relaxation import Relaxation
from mrsrp_evo.exact._master.cuts import Cuts
from mrsrp_evo.exact._master.master import Duals, Master
from mrsrp_evo.exact._master.routes import Routes, Rules, obeying
from mrsrp_evo.exact._master.separation import broken_cuts
from mrsrp_evo.model._fleet import Flags

FIRST_RADIUS = 0.3  # of the box around the duals, as a share of the gap
FIRST_ROUTES, ROUTES_PER_ROUND = 400, 150
# Cutting goes on while a round closes this share of the gap, at the root and in other branches.
ROOT_CUT_GAIN, CUT_GAIN, ROOT_PATIENCE = 0.02, 0.1, 1


class Branch(NamedTuple):
    """What a branch inherits: the rows of the pool that it may use, and the cuts and duals of its parent's bound."""

    rules: Rules
    rows: Ints
    cuts: Cuts
    duals: Duals


class Pool:
    def __init__(self, relaxation: Relaxation, routes: Routes, ledger: Ledger, brancher: Brancher) -> None:
        self._relaxation, self._ledger, self._brancher = relaxation, ledger, brancher
        self._routes = _cheapest_orders(routes)

    def search(self, rules: Rules, bound: float) -> Iterator[float]:
        """Yield rising bounds on the plans that beat the best, up to one that settles the pool if it can be settled."""
        ledger, numbers, cuts = self._ledger, itertools.count(), self._relaxation.master.cuts
        cuts, rules = cuts._replace(by_legs=np.zeros(cuts.size, bool)), rules._replace(legs=rules.legs[:0])
        branches = [(bound, next(numbers), Branch(rules, np.arange(self._routes.size), cuts, self._relaxation.proof))]
        # The least bound of the branches that are finished with.
        closed = ledger.target
        while branches:
            bound, number, branch = heapq.heappop(branches)
            elsewhere, halves = min(closed, branches[0][0]) if branches else closed, None
            if bound < ledger.target:
                work = _Work(self._relaxation, self._routes, branch, ledger)
                for reached in work.cut(bound, number == 0):
                    bound = reached
                    yield min(bound, elsewhere)
                if bound < ledger.target:
                    work.drop_idle()
                    halves = self._brancher.divide(work.master, branch.rules, work.duals, True)
                for half in halves or ():
                    heapq.heappush(
                        branches, (bound, next(numbers), Branch(half, work.rows, work.master.cuts, work.duals))
                    )
            closed = closed if halves else min(closed, bound)
        yield closed


class _Work:
    """One branch under work. It has a small master of its own, since one for all branches grows slow."""

    def __init__(self, relaxation: Relaxation, pool: Routes, branch: Branch, ledger: Ledger) -> None:
        old, self._groups, self._ledger = relaxation.master, relaxation.groups, ledger
        self.master, self.duals = Master(old.points, old.limits, old.scale), branch.duals
        self.master.add_cuts(branch.cuts)
        self.rows, self._routes = branch.rows, pool.take(branch.rows)
        # The rows of the pool that the master has.
        self._held = np.zeros(0, np.int64)
        self._keep(obeying(self._routes, branch.rules))

    def cut(self, bound: float, root: bool) -> Iterator[float]:
        ledger, patience = self._ledger, 1 + root * ROOT_PATIENCE
        for round_ in itertools.count():
            before, bound = bound, max(bound, self._solve(ledger.target - bound))
            yield bound
            patience -= round_ and bound - before < (ROOT_CUT_GAIN if root else CUT_GAIN) * (ledger.target - before)
            if bound >= ledger.target or not patience:
                return
            cuts = broken_cuts(ledger.run.instance._arrays, self._groups, self.master, by_legs=False)
            if not cuts.size:
                return
            self.drop_idle()
            self.master.add_cuts(cuts)
            self.duals = self.duals._replace(penalty=np.pad(self.duals.penalty, (0, cuts.size)))

    def drop_idle(self) -> None:
        self._held = self._held[self.master.thin(FIRST_ROUTES)]
        self.master.keep_cuts(kept := self.duals.penalty > 0)
        self.duals = self.duals._replace(penalty=self.duals.penalty[kept])

    def _keep(self, kept: Flags) -> None:
        if not kept.all():
            self._routes, self.rows = self._routes.take(kept), self.rows[kept]

    def _solve(self, gap: float) -> float:
        """The branch's bound under the cuts at hand. Routes that would lift it past the target leave the branch."""
        ledger, master, bound = self._ledger, self.master, -np.inf
        radius = float(np.clip(FIRST_RADIUS * gap / master.scale, 1e-5, FIRST_RADIUS))
        duals = centre = self.duals
        for round_ in itertools.count():
            ledger.check_time()
            group, values, worth = self._routes.group, master.values(self._routes, duals), np.zeros(len(self._groups))
            np.minimum.at(worth, group, values)
            if (reached := master.bound(duals._replace(worth=worth))) > bound:
                bound, centre = reached, duals
            if bound >= ledger.target:
                return bound
            hopeful = reached + (values - worth[group]) < ledger.target
            reduced = np.where(hopeful, values - duals.worth[group], np.inf)
            added = self._add(reduced, -1e-9 * master.scale if len(self._held) else np.inf)
            self._keep(hopeful)
            if round_ and not added:
                if master.shortfall <= 1e-6 or radius > 1e9:
                    break
                radius *= 4
            master.confine(centre, radius)
            duals = master.solve(ledger.check_time, primal=round_ > 0)
        self.duals = duals
        ledger.take_plan(master, self._groups)
        return bound

    def _add(self, reduced: Floats, below: float) -> bool:
        """Give the master the most promising routes that it lacks."""
        wanted, most = np.flatnonzero(reduced < below), ROUTES_PER_ROUND if len(self._held) else FIRST_ROUTES
        wanted = wanted[~np.isin(self.rows[wanted], self._held)]
        if len(wanted) > most:
            wanted = np.sort(wanted[np.argpartition(reduced[wanted], most)[:most]])
        self._held = np.r_[self._held, self.rows[wanted][self.master.add(self._routes.take(wanted))]]
        return len(wanted) > 0


def _cheapest_orders(routes: Routes) -> Routes:
    """Of a group's routes through the same points, the cheapest."""
    keys = np.column_stack([routes.group.astype(np.int16), np.sort(routes.stops, axis=1)])
    order = np.lexsort((routes.cost, *keys.T))
    return routes.take(order[np.r_[True, (keys[order[1:]] != keys[order[:-1]]).any(axis=1)][: len(order)]])
