"""Branch, cut and price over true routes. A branch whose gap is small lists its routes, and is settled as a pool."""

import heapq
import itertools

import numpy as np

from mrsrp_evo._base.compiling import Ints
from mrsrp_evo.exact._bounding.branching import Brancher, on_leg
from mrsrp_evo.exact._bounding.ledger import PROVEN_GAP, Ledger
from mrsrp_evo.exact._bounding.pool import Pool
from mrsrp_evo.exact._bounding.relaxation import Relaxation
from mrsrp_evo.exact._master.master import Duals
from mrsrp_evo.exact._master.routes import Rules
from mrsrp_evo.exact._master.separation import broken_cuts, broken_team_cuts

TEAM_CUT_ROUNDS = 3  # between two spells of pricing
LEAST_CUT_GAIN = 0.03  # as a share of the gap; below it, branching does more
# The room for endings when listing routes: while cuts still gain, and after that.
EARLY_ROOM, FULL_ROOM = 150_000, 2_000_000
# After a listing has failed, the next waits for the gap to shrink to this share.
RETRY_AT = 0.8


class Tree:
    def __init__(self, relaxation: Relaxation, ledger: Ledger, kinds: Ints) -> None:
        self._relaxation, self._ledger, self._arrays = relaxation, ledger, ledger.run.instance._arrays
        self._brancher = Brancher(kinds, relaxation.pricing.needs, ledger.check_time)
        self._too_wide = dict.fromkeys((EARLY_ROOM, FULL_ROOM), np.inf)
        # The bound of the branch at hand, and the least of all others.
        self._bound, self._elsewhere = ledger.bound, np.inf

    def search(self) -> None:
        """From a root that has been priced. Always work on the branch with the least bound, which is the whole's."""
        relaxation, ledger, numbers, closed = self._relaxation, self._ledger, itertools.count(), np.inf
        self._cut(relaxation.pricing.open_rules)
        branches: list[tuple[float, int, Rules, Duals]] = [
            (self._bound, next(numbers), relaxation.pricing.open_rules, relaxation.centre)
        ]
        while branches:
            self._bound, _, rules, duals = heapq.heappop(branches)
            self._elsewhere, halves = min(closed, branches[0][0]) if branches else closed, None
            for tolerance in (tolerance_for(ledger, self._bound), PROVEN_GAP / 10):
                if self._ascend(rules, duals, tolerance) or self._settled_as_pool(rules, FULL_ROOM):
                    break
                duals = relaxation.centre
                if halves := self._brancher.divide(relaxation.master, rules, duals, False):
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
        while weak_rounds < 2 and not relaxation.stuck and not self._settled_as_pool(rules, EARLY_ROOM):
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

    def _settled_as_pool(self, rules: Rules, room: int) -> bool:
        """A plan costs at least the proven bound plus what any of its routes has over its group's worth."""
        relaxation, ledger = self._relaxation, self._ledger
        gap = ledger.target - relaxation.master.bound(relaxation.proof)
        if gap > RETRY_AT * self._too_wide[room]:
            return False
        routes = relaxation.pricing.all_routes(relaxation.proof, rules, gap + 1e-9 * ledger.target, room)
        if routes is None:
            self._too_wide[room] = gap
            return False
        return any(map(self._rise, Pool(relaxation, routes, ledger, self._brancher).search(rules, self._bound)))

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
