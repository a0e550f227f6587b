"""One annealing's use of the ruins and moves: whose turn it is, and the tally of each."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from mrsrp_evo._base.stream import new_stream
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._kernels.annealing import Cooling, anneal_rounds, next_round
from mrsrp_evo.search._kernels.prices import Pricing, adapt_prices, steady_pricing
from mrsrp_evo.search._kernels.state import Indices
from mrsrp_evo.search._parts import MOVE_ROWS, RUIN_ROWS, Part, Parts, add_tally

if TYPE_CHECKING:
    from mrsrp_evo.search._searcher import Searcher


class Mix:
    """The built-in parts of a kind take turns inside one kernel. A function of the user's gets whole rounds."""

    def __init__(
        self,
        searcher: "Searcher",
        rng: np.random.Generator,
        focus: Indices,
        stop: Callable[[], bool] | None,
        parts: Parts | None = None,
    ) -> None:
        parts = parts or searcher.parts
        self._searcher, self._rng, self._stop, self._stream = searcher, rng, stop, new_stream(rng)
        self._shares, self._tally = parts.shares(searcher.merit), parts.new_tally()
        self._candidates = searcher.candidates._replace(focus=focus, recipes=parts.recipes(self._shares))
        s = searcher.state
        routes, s.watched[:] = s.node["route"][focus], 0
        s.watched[routes] = s.watched[len(s.route) + s.route["centre"][routes]] = 1
        self._move_tally, self._ruin_tally = self._tally[MOVE_ROWS], self._tally[RUIN_ROWS]
        self._move_seconds = self._ruin_seconds = 0.0
        strings, team = self._shares[RUIN_ROWS]
        self._team_share = float(team and team / (strings + team))
        self._step_cost = int(searcher.state.totals[0]["step_cost"])
        self._own_ruins, self._own_moves = ([p for p in kind if p.function] for kind in (parts.ruins, parts.moves))
        self._own: Any = None

    def advance(self, cooling: Cooling, pricing: Pricing, used: int) -> int:
        """Do a round or more, from `used` steps of the cooling on, and return the steps used by then."""
        if not self._own_ruins and not self._own_moves:
            return self._use_built_in(cooling, pricing, used)
        ruins, moves, temperature = next_round(cooling, used)
        used += self.ruin(ruins, temperature) + self.move(moves, temperature)
        adapt_prices(self._searcher.state, pricing, temperature)
        return used

    def ruin(self, steps: int, temperature: float) -> int:
        """Use about so many steps at the present prices, and return how many."""
        return self._use(self._own_ruins, 1.0, steps, temperature)

    def move(self, steps: int, temperature: float) -> int:
        return self._use(self._own_moves, 0.0, steps, temperature)

    def _use(self, own: list[Part], ruin_share: float, steps: int, temperature: float) -> int:
        if not steps:
            return 0
        if own and (part := self._draw(own)):
            return self._use_own(part, steps, temperature)
        steady = steady_pricing(self._searcher.state)
        return self._use_built_in(Cooling(steps, steps, ruin_share, temperature, temperature), steady, 0)

    def _use_built_in(self, cooling: Cooling, pricing: Pricing, used: int) -> int:
        searcher, began = self._searcher, self._searcher.clock()
        state = searcher.state, self._candidates, searcher.bench, searcher.best_stops, self._tally, self._stream
        used, ruins, moves = anneal_rounds(*state, self._team_share, searcher.parts.removed, cooling, pricing, used)
        seconds = searcher.clock() - began
        share = ruins / (ruins + moves) if ruins + moves and 0 < cooling.ruin_share < 1 else cooling.ruin_share
        self._ruin_seconds += share * seconds
        self._move_seconds += (1 - share) * seconds
        return used

    def close(self) -> None:
        """Give the searcher the tally. A kernel's time is divided among its parts by their steps."""
        searcher, tally = self._searcher, self._tally
        self._move_tally["steps"] = self._move_tally["uses"] * self._step_cost
        for rows, seconds in ((self._move_tally, self._move_seconds), (self._ruin_tally, self._ruin_seconds)):
            rows["seconds"] = rows["steps"] * (seconds / (rows["steps"].sum() or 1))
        add_tally(searcher.tally, tally)
        if searcher.parts.adaptive:
            used = tally["steps"] > 0
            latest = tally["gain"][used] / tally["steps"][used] / searcher.scale
            searcher.merit[used] += tuning.MERIT_RENEWAL * (latest - searcher.merit[used])

    def _draw(self, own: list[Part]) -> Part | None:
        left = self._rng.random()
        for part in own:
            if (left := left - self._shares[part.row]) < 1e-12:
                return part
        return None

    def _use_own(self, part: Part, steps: int, temperature: float) -> int:
        if self._own is None:
            from mrsrp_evo.search._draft.own_parts import OwnParts  # which needs a searcher, and most runs never do

            self._own = OwnParts(self._searcher, self._candidates, self._stream)
        began = self._searcher.clock()
        used = self._own.anneal(part, self._rng, self._tally[part.row :], steps, temperature, self._stop)
        self._tally["seconds"][part.row] += self._searcher.clock() - began
        return used
