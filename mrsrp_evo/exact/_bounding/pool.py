"""Branch and cut over a *pool*: a list that holds every route of every plan that could beat the best.

Pricing is then a look at each route, stronger cuts cost nothing, and each rise of the bound shortens the list.
"""

import heapq
import itertools
from collections.abc import Iterator

import numpy as np

from mrsrp_evo._base.compiling import Ints
from mrsrp_evo.exact._bounding.branching import Brancher
from mrsrp_evo.exact._bounding.ledger import Ledger
from mrsrp_evo.exact._bounding.relaxation import Relaxation
from mrsrp_evo.exact._master.master import Master
from mrsrp_evo.exact._master.routes import Routes, Rules, obeying
from mrsrp_evo.exact._master.separation import broken_cuts
from mrsrp_evo.model._fleet import Flags

FIRST_RADIUS = 0.03
ROUTES_PER_ROUND = 150
# Cutting goes on while a round closes this share of the gap, at the root and in other branches.
ROOT_CUT_GAIN, CUT_GAIN, ROOT_PATIENCE = 0.02, 0.1, 2
CUTS_PER_POINT = 3


class Pool:
    """A branch is its rules and the rows of `routes` that it may still use. `rows` holds those that the master has."""

    def __init__(self, relaxation: Relaxation, routes: Routes, ledger: Ledger, brancher: Brancher) -> None:
        self._ledger, self._brancher, self._groups, old = ledger, brancher, relaxation.groups, relaxation.master
        self.routes, self._rows = _cheapest_orders(routes), np.zeros(0, np.int64)
        self._master = Master(old.points, old.limits, old.scale)
        if old.cuts.size:
            self._master.add_cuts(old.cuts._replace(by_legs=np.zeros(old.cuts.size, bool)))
        self._duals = relaxation.proof

    def search(self, rules: Rules, bound: float) -> Iterator[float]:
        """Yield rising bounds on the plans that beat the best, up to one that settles the pool if it can be settled."""
        ledger, numbers = self._ledger, itertools.count()
        # The least bound of the branches that are finished with.
        closed = ledger.target
        branches = [(bound, next(numbers), rules._replace(legs=rules.legs[:0]), np.arange(self.routes.size))]
        while branches:
            bound, number, rules, alive = heapq.heappop(branches)
            elsewhere = min(closed, branches[0][0]) if branches else closed
            if bound < ledger.target:
                self._alive = alive[obeying(self.routes.take(alive), rules)]
                for reached in self._cut(bound, number == 0):
                    bound = reached
                    yield min(bound, elsewhere)
            halves = None
            if bound < ledger.target:
                halves = self._brancher.divide(self._master, rules, self._duals, self._open(), True)
            for half in halves or ():
                heapq.heappush(branches, (bound, next(numbers), half, self._alive))
            closed = closed if halves else min(closed, bound)
        yield closed

    def _cut(self, bound: float, root: bool) -> Iterator[float]:
        ledger, master, patience = self._ledger, self._master, 1 + root * ROOT_PATIENCE
        for round_ in itertools.count():
            before, bound = bound, max(bound, self._solve())
            yield bound
            patience -= round_ and bound - before < (ROOT_CUT_GAIN if root else CUT_GAIN) * (ledger.target - before)
            if bound >= ledger.target or not patience:
                return
            cuts = broken_cuts(ledger.run.instance._arrays, self._groups, master, by_legs=False)
            if not cuts.size:
                return
            if master.cuts.size + cuts.size > CUTS_PER_POINT * master.points:
                master.keep_cuts(kept := self._duals.penalty > 0)
                self._duals = self._duals._replace(penalty=self._duals.penalty[kept])
            master.add_cuts(cuts)

    def _open(self) -> Flags:
        return np.isin(self._rows, self._alive, kind="table")

    def _solve(self) -> float:
        """The branch's bound under the cuts at hand. Routes that would lift it past the target leave the branch."""
        ledger, master, radius, bound = self._ledger, self._master, FIRST_RADIUS, -np.inf
        routes, primal = self.routes.take(self._alive), False
        duals = self._duals._replace(penalty=np.pad(self._duals.penalty, (0, master.cuts.size - len(self._duals[3]))))
        centre, solved = duals, False
        master.permit(self._open())
        while True:
            ledger.check_time()
            values, worth = master.values(routes, duals), np.zeros(len(self._groups))
            np.minimum.at(worth, routes.group, values)
            if (reached := master.bound(duals._replace(worth=worth))) > bound:
                bound, centre = reached, duals
            if bound >= ledger.target:
                return bound
            hopeful = reached + (values - worth[routes.group]) < ledger.target
            reduced = np.where(hopeful, values - duals.worth[routes.group], np.inf)
            added = self._add(reduced, -1e-9 * master.scale if solved else np.inf)
            if not hopeful.all():
                routes, self._alive = routes.take(hopeful), self._alive[hopeful]
            if solved and not added:
                if master.shortfall <= 1e-6 or radius > 1e9:
                    break
                radius *= 4
            master.confine(centre, radius)
            duals, primal, solved = master.solve(ledger.check_time, primal=primal), True, True
        self._duals = duals
        ledger.take_plan(master, self._groups)
        if master.routes.size > 10 * master.points:
            self._rows = self._rows[master.thin(5 * master.points)]
        return bound

    def _add(self, reduced: np.ndarray, below: float) -> bool:
        """Give the master the most promising routes that it lacks."""
        wanted = np.flatnonzero(reduced < below)
        wanted = wanted[~np.isin(self._alive[wanted], self._rows, kind="table")]
        if len(wanted) > ROUTES_PER_ROUND:
            wanted = wanted[np.argpartition(reduced[wanted], ROUTES_PER_ROUND)[:ROUTES_PER_ROUND]]
        rows: Ints = np.sort(self._alive[wanted])
        self._rows = np.r_[self._rows, rows[self._master.add(self.routes.take(rows))]]
        return len(rows) > 0


def _cheapest_orders(routes: Routes) -> Routes:
    """Of a group's routes through the same points, the cheapest."""
    keys = np.column_stack([routes.group.astype(np.int16), np.sort(routes.stops, axis=1)])
    order = np.lexsort((routes.cost, *keys.T))
    return routes.take(order[np.r_[True, (keys[order[1:]] != keys[order[:-1]]).any(axis=1)][: len(order)]])
