"""Simulated annealing in rounds: ruins, then moves, and then new penalties.

The ruins and the moves are called by their addresses, so that they can be compiled at once on two cores.
"""

import math
from typing import Any, NamedTuple

from numba import types

from mrsrp_evo._base.calling import call_at
from mrsrp_evo._base.compiling import addressed, inlined, kernel, unsigned
from mrsrp_evo._base.stream import random_bits, uniform
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._kernels.moves import apply_move, price_move
from mrsrp_evo.search._kernels.neighbourhoods import MOVES, NO_MOVE, propose
from mrsrp_evo.search._kernels.penalties import PenaltyRule, adapt_penalties
from mrsrp_evo.search._kernels.plans import accept
from mrsrp_evo.search._kernels.recreate import Workspace
from mrsrp_evo.search._kernels.state import Records

FIRST_RUIN_ROW = len(MOVES)
# C's own. Its ticks only divide a call's wall time between ruins and moves, so their unit does not matter.
_ticks: Any = types.ExternalFunction("clock", types.uint32())
TICK_MASK = 2**32 - 1


class Cooling(NamedTuple):
    """So many steps from `hot` to `cold`, in rounds of `length`."""

    steps: int
    length: int
    ruin_share: float
    hot: float
    cold: float


def next_round(cooling: Cooling, used: int) -> tuple[int, int, float]:
    """Its steps of ruins, its steps of moves, and its temperature."""
    steps, hot, cold = min(cooling.length, cooling.steps - used), cooling.hot, cooling.cold
    moves = int(steps * (1 - cooling.ruin_share))
    return steps - moves, moves, hot if hot == cold else hot * math.exp(math.log(cold / hot) * used / cooling.steps)


_next_round = inlined(next_round)


@addressed
def anneal_by_moves(space: Workspace, tally: Records, steps: int, temperature: float) -> float:
    s, c, _, best, stream = space
    batch, count = tuning.MOVES_PER_STYLE, (steps + s.totals[0].step_cost - 1) // s.totals[0].step_cost
    for done in range(0, count, batch):
        style, allowance = random_bits(stream), -temperature * math.log(uniform(stream))
        for _move in range(min(batch, count - done)):
            move, one, other = propose(s, c, style, stream)
            if move == NO_MOVE:
                continue
            tally[unsigned(move)].uses += 1
            change = price_move(s, one, other, allowance)
            if change < allowance:
                apply_move(s, one, other)
                accept(s, best, tally[move], change)
    return steps


@kernel
def anneal_rounds(
    space: Workspace, tally: Records, addresses: tuple[int, int], cooling: Cooling, rule: PenaltyRule, used: int
) -> tuple[int, int, int]:
    """Go on from `used` steps for a round, and up to a longest round. Returns the steps used by then, and the ticks.

    The `addresses` are those of `anneal_by_ruins` and `anneal_by_moves`, and the ticks are theirs.
    """
    until, ruin_ticks, move_ticks = min(cooling.steps, used + tuning.LONGEST_ROUND), 0, 0
    while True:
        ruins, moves, temperature = _next_round(cooling, used)
        began = _ticks()
        if ruins:
            used += int(call_at(addresses[0], (space, tally[FIRST_RUIN_ROW:], ruins, temperature)))
        between = _ticks()
        if moves:
            used += int(call_at(addresses[1], (space, tally, moves, temperature)))
        ruin_ticks += int((between - began) & TICK_MASK)
        move_ticks += int((_ticks() - between) & TICK_MASK)
        adapt_penalties(space.state, rule, temperature)
        if used >= until:
            return used, ruin_ticks, move_ticks
