"""Branch, cut and price over true routes. A branch whose gap is small lists its routes, and is settled as a pool."""

import heapq
import itertools

import numpy as np

from mrsrp_evo._base.compiling import Ints
from mrsrp_evo.exact._bounding.branching import Brancher
from mrsrp_evo.exact._bounding.divisions import Divisions, on_leg
from mrsrp_evo.exact._bounding.horizons import Horizons
from mrsrp_evo.exact._bounding.ledger import PROVEN_GAP, Ledger
from mrsrp_evo.exact._bounding.pool import Pool
from mrsrp_evo.exact._bounding.relaxation import Relaxation
from mrsrp_evo.exact._master.master import Duals
from mrsrp_evo.exact._master.routes import Rules
from mrsrp_evo.exact._master.separation import broken_cuts, broken_team_cuts

TEAM_CUT_ROUNDS = 3  # between two spells of pricing
LEAST_CUT_GAIN = 0.03  # as a share of the gap; below it, branching does more
# Before a list of so much room, the root's bound is worth this many times the usual care.
LONG_LIST, MORE_CARE = 2_000_000, 10


class Tree:
    def __init__(self, relaxation: Relaxation, ledger: Ledger, kinds: Ints) -> None:
        self._relaxation, self._ledger, self._arrays = relaxation, ledger, ledger.run.instance._arrays
        self._brancher = Brancher(Divisions(self._arrays, relaxation.groups, kinds), ledger)
        self._horizons = Horizons()
        # The bound of the branch at hand, and the least of all others.
        self._bound, self._elsewhere = ledger.bound, np.inf

    def search(self) -> None:
        """From a root that has been priced. Always work on the branch with the least bound, which is the whole's."""
        relaxation, ledger, numbers, closed = self._relaxation, self._ledger, itertools.count(), np.inf
        self._cut(relaxation.pricing.open_rules)
        self._deepen(relaxation.pricing.open_rules)
        branches: list[tuple[float, int, Rules, Duals]] = [
            (self._bound, next(numbers), relaxation.pricing.open_rules, relaxation.centre)
        ]
        while branches:
            self._bound, _, rules, duals = heapq.heappop(branches)
            self._elsewhere, halves = min(closed, branches[0][0]) if branches else closed, None
            for tolerance in (tolerance_for(ledger, self._bound), PROVEN_GAP / 10):
                if self._ascend(rules, duals, tolerance) or self._settled_as_pool(rules):
                    break
                duals = relaxation.centre
                if halves := self._brancher.divide(relaxation.master, rules, duals, ledger.target, False):
                    break
            else:
                halves = self._any_division(rules)
            for half in halves or ():
                heapq.heappush(branches, (self._bound, next(numbers), half, duals))
            closed = closed if halves else min(closed, self._bound)
        ledger.report(closed)

    def _rise(self, bound: float) -> bool:
        """Returns whether that settles the branch."""
        self._bound = max(self._bound, bound)
        self._ledger.report(min(self._bound, self._elsewhere))
        return self._bound >= self._ledger.target

    def _ascend(self, rules: Rules, duals: Duals, tolerance: float) -> bool:
        relaxation = self._relaxation
        if self._rise(self._bound) or any(map(self._rise, relaxation.ascend(rules, duals, tolerance))):
            return True
        self._ledger.take_plan(relaxation.master, relaxation.groups)
        return self._rise(self._bound)

    def _cut(self, rules: Rules) -> None:
        relaxation, ledger, master = self._relaxation, self._ledger, self._relaxation.master
        weak_rounds = 0
        while weak_rounds < 2 and not relaxation.stuck and not self._settled_early(rules):
            before, cuts = self._bound, broken_cuts(self._arrays, relaxation.groups, master, by_legs=True)
            if not cuts.size:
                return
            # Cutting the mix of the routes at hand is much cheaper than pricing.
            for _ in range(TEAM_CUT_ROUNDS):
                if cuts.size:
                    master.add_cuts(cuts)
                    master.solve(ledger.check_time, primal=False)
                    cuts = broken_team_cuts(self._arrays, relaxation.groups, master)
            if self._ascend(rules, relaxation.centre, tolerance_for(ledger, self._bound)):
                return
            relaxation.drop_idle_cuts()
            weak_rounds += self._bound - before < LEAST_CUT_GAIN * (ledger.target - before)

    def _gap(self) -> float:
        return self._ledger.target - self._relaxation.master.bound(self._relaxation.proof)

    def _pool(self, rules: Rules, reach: float, room: int) -> Pool | None:
        """A plan costs at least the proven bound plus what any of its routes has over its group's worth."""
        relaxation, ledger = self._relaxation, self._ledger
        listed = relaxation.pricing.all_routes(relaxation.proof, rules, reach + 1e-9 * ledger.target, room)
        if listed is None:
            return None
        horizon = ledger.target if reach >= self._gap() else relaxation.master.bound(relaxation.proof) + reach
        return Pool(relaxation, listed, horizon, ledger, self._brancher)

    def _settled_early(self, rules: Rules) -> bool:
        room = self._horizons.early_room(gap := self._gap())
        pool = self._pool(rules, gap, room) if room else None
        return pool is not None and any(map(self._rise, pool.search(rules, self._bound)))

    def _settled_as_pool(self, rules: Rules) -> bool:
        if not (room := self._horizons.branch_room(gap := self._gap())):
            return False
        if (pool := self._pool(rules, gap, room)) is None:
            self._horizons.failed(gap)
            return False
        return any(map(self._rise, pool.search(rules, self._bound)))

    def _deepen(self, rules: Rules) -> None:
        """Search the root in pools of ever farther horizons."""
        relaxation, horizons, ledger, careful = self._relaxation, self._horizons, self._ledger, False
        while step := horizons.next(gap := self._gap()):
            reach, room = step
            if room >= LONG_LIST and not careful:
                careful = True
                self._ascend(rules, relaxation.centre, tolerance_for(ledger, self._bound) / MORE_CARE)
            elif (pool := self._pool(rules, reach, room)) is None:
                horizons.failed(reach)
            else:
                horizons.listed(reach, pool.size)
                for bound in pool.search(rules, self._bound):
                    ledger.report(bound)
                del pool  # its memory is needed for the next
                if reach >= gap:
                    return

    def _any_division(self, rules: Rules) -> tuple[Rules, Rules] | None:
        """For a whole mix that pricing could not confirm. Each undecided leg makes the pricing easier."""
        mix, decided = self._relaxation.master.mix()[0], set(map(tuple, rules.legs[:, :2].tolist()))
        legs = (leg for row in range(mix.size) for leg in itertools.pairwise(mix.points(row)) if leg not in decided)
        barred = rules.barred_legs()[:-1] | np.eye(rules.allowed.shape[1], dtype=bool)
        others = (leg for leg in map(tuple, np.argwhere(~barred).tolist()) if leg not in decided)
        if (leg := next(itertools.chain(legs, others), None)) is None:
            return None
        return on_leg(rules, leg)


def tolerance_for(ledger: Ledger, bound: float) -> float:
    """Column generation need not be more exact than a small share of the gap."""
    return float(np.clip(0.02 * (1 - bound / ledger.target), PROVEN_GAP / 10, 5e-4))
