"""One annealing's use of the ruins and moves: whose turn it is, and the tally of each."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import from_dtype, typeof, types

from mrsrp_evo._base.calling import address_of
from mrsrp_evo.model import Arrays
from mrsrp_evo.search._kernels.penalties import PenaltyRule
from mrsrp_evo.search._kernels.recreate import Workspace
from mrsrp_evo.search._kernels.rounds import ROUND, Cooling, anneal_by_moves, anneal_rounds, next_round
from mrsrp_evo.search._kernels.ruin import anneal_by_ruins
from mrsrp_evo.search._kernels.state import TALLY
from mrsrp_evo.search._parts import MOVE_ROWS, RUIN_ROWS, Parts
from mrsrp_evo.search._portfolio import as_tally

Stop = Callable[[], bool] | None
BUILT_IN = RUIN_ROWS, MOVE_ROWS


class Addresses:
    """Of the ruins and the moves. Typing a workspace takes a millisecond, so an instance's searchers share these."""

    def __init__(self, _: Arrays) -> None:
        self._known: dict[Any, int] = {}

    def of(self, kernel: Any, space: Workspace) -> int:
        """It is compiled when it is first asked for."""
        if kernel not in self._known:
            self._known[kernel] = address_of(kernel, typeof(space), from_dtype(TALLY)[::1], types.int64, types.float64)
        return self._known[kernel]


@dataclass
class Annealing:
    """The built-in parts of a kind take turns inside one kernel. A function of the user's gets whole rounds."""

    space: Workspace
    addresses: Addresses
    parts: Parts
    own: dict[int, Any]  # an `OwnPart` for the row of each such function
    rule: PenaltyRule
    rng: np.random.Generator
    clock: Callable[[], float]
    stop: Stop

    def __post_init__(self) -> None:
        self._counts, s = np.zeros_like(self.parts.counts), self.space.state
        self._tally, self._round, self._seconds = as_tally(self._counts), np.zeros(1, ROUND), 0.0
        routes, s.watched[:] = s.node["route"][self.space.candidates.focus], 0
        s.watched[routes] = s.watched[len(s.route) + s.route["centre"][routes]] = 1

    def cool(self, cooling: Cooling) -> int:
        """Returns the steps used."""
        if not self.own:
            return self._use_built_in(cooling)
        used = 0
        while used < cooling.steps and not (self.stop and self.stop()):
            ruins, moves, temperature = next_round(cooling, used)
            left = {"ruin": ruins, "move": moves}
            for kind, steps in left.items():
                if steps and (row := int(self.parts.draw(kind, self.rng)[0])) in self.own:
                    began, left[kind] = self.clock(), 0
                    used += self.own[row].anneal(self.rng, self._tally[row:], steps, temperature, self.stop)
                    self._tally["seconds"][row] += self.clock() - began
            used += self.one_round(left["ruin"], left["move"], temperature)
        return used

    def one_round(self, ruins: int, moves: int, temperature: float) -> int:
        """Use about so many steps of the built-in ruins and moves, and return how many."""
        steps = ruins + moves
        return self._use_built_in(Cooling(steps, steps, ruins / (steps or 1), temperature, temperature))

    def _use_built_in(self, cooling: Cooling) -> int:
        share, left = cooling.ruin_share, self._round[0]
        ruining = self.addresses.of(anneal_by_ruins, self.space) if share > 0 else 0
        addresses = ruining, self.addresses.of(anneal_by_moves, self.space) if share < 1 and cooling.steps else 0
        began, used, left["ruins"], left["moves"] = self.clock(), 0, 0, 0
        while not (self.stop and self.stop()):
            used = anneal_rounds(self.space, self._tally, addresses, cooling, self.rule, self._round, used)
            if used >= cooling.steps and max(left["ruins"], left["moves"]) <= 0:
                break
        self._seconds += self.clock() - began
        return used

    def credit_parts(self, scale: float) -> None:
        """A kernel's time is divided among its parts by their steps. The reward is the gain per step."""
        steps, seconds, gain = self._tally["steps"], self._tally["seconds"], self._tally["gain"]
        steps[MOVE_ROWS] = self._tally["uses"][MOVE_ROWS] * self.space.state.totals[0]["step_cost"]
        # A coarse clock may not have ticked at all.
        ticks = [
            ticked + 1e-9 * any(steps[rows]) for ticked, rows in zip(self._round.item()[-2:], BUILT_IN, strict=True)
        ]
        for rows, ticked in zip(BUILT_IN, ticks, strict=True):
            seconds[rows] = steps[rows] * (self._seconds * ticked / (sum(ticks) * sum(steps[rows].tolist()) or 1))
        used = steps.nonzero()[0]
        self.parts.credit(used, self._counts[used], gain[used] / steps[used] / scale)
