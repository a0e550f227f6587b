"""One annealing's use of the ruins and moves: whose turn it is, and the tally of each."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from mrsrp_evo._base.stream import new_stream
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._annealing import anneal_by_moves
from mrsrp_evo.search._parts import MOVE_ROWS, RUIN_ROWS, Part, add_tally
from mrsrp_evo.search._ruin import anneal_by_rebuilding
from mrsrp_evo.search._state import Indices

if TYPE_CHECKING:
    from mrsrp_evo.search._searcher import Searcher


class Mix:
    """The built-in parts of a kind take turns inside one kernel. A function of the user's gets whole rounds."""

    def __init__(
        self, searcher: "Searcher", rng: np.random.Generator, focus: Indices, stop: Callable[[], bool] | None
    ) -> None:
        parts = searcher.parts
        self._searcher, self._rng, self._stop, self._stream = searcher, rng, stop, new_stream(rng)
        self._shares, self._tally = parts.shares(searcher.merit), parts.new_tally()
        self._candidates = searcher.candidates._replace(focus=focus, recipes=parts.recipes(self._shares))
        self._move_tally, self._ruin_tally = self._tally[MOVE_ROWS], self._tally[RUIN_ROWS]
        self._move_seconds = self._ruin_seconds = 0.0
        strings, team = self._shares[RUIN_ROWS]
        self._team_share = float(team and team / (strings + team))
        self._step_cost = int(searcher.state.totals[0]["step_cost"])
        self._own_ruins, self._own_moves = ([p for p in kind if p.function] for kind in (parts.ruins, parts.moves))
        self._own: Any = None

    def ruin(self, steps: int, temperature: float) -> int:
        """Use about so many steps, and return how many."""
        if not steps:
            return 0
        if self._own_ruins and (part := self._draw(self._own_ruins)):
            return self._use_own(part, steps, temperature)
        searcher, began = self._searcher, self._searcher.clock()
        state = searcher.state, self._candidates, searcher.bench, searcher.best_stops, self._ruin_tally, self._stream
        used = anneal_by_rebuilding(*state, self._team_share, searcher.parts.removed, steps, temperature)
        self._ruin_seconds += searcher.clock() - began
        return used

    def move(self, steps: int, temperature: float) -> int:
        if not steps:
            return 0
        if self._own_moves and (part := self._draw(self._own_moves)):
            return self._use_own(part, steps, temperature)
        searcher, began = self._searcher, self._searcher.clock()
        state = searcher.state, self._candidates, searcher.best_stops, self._move_tally, self._stream
        anneal_by_moves(*state, -(-steps // self._step_cost), temperature)
        self._move_seconds += searcher.clock() - began
        return steps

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
