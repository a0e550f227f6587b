"""Simulated annealing in rounds: ruins, then moves, and then new prices on the limits."""

import math
from typing import Any, NamedTuple

from numba import types

from mrsrp_evo._base.compiling import inlined, inner, kernel, unsigned
from mrsrp_evo._base.stream import Stream, random_bits, uniform
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._kernels.candidates import Candidates
from mrsrp_evo.search._kernels.moves import apply_move, price_move
from mrsrp_evo.search._kernels.neighbourhoods import MOVES, NO_MOVE, propose
from mrsrp_evo.search._kernels.plans import count_change, keep_if_best, may_be_best
from mrsrp_evo.search._kernels.prices import Pricing, adapt_prices
from mrsrp_evo.search._kernels.recreate import Workbench
from mrsrp_evo.search._kernels.ruin import anneal_by_rebuilding
from mrsrp_evo.search._kernels.state import Indices, Records, State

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


@inner
def _anneal_by_moves(
    s: State, c: Candidates, best: Indices, tally: Records, stream: Stream, count: int, temperature: float
) -> None:
    batch = tuning.MOVES_PER_STYLE
    for done in range(0, count, batch):
        style, allowance = random_bits(stream), -temperature * math.log(uniform(stream))
        for _ in range(min(batch, count - done)):
            move, one, other = propose(s, c, style, stream)
            if move == NO_MOVE:
                continue
            tally[unsigned(move)].uses += 1
            change = price_move(s, one, other, allowance)
            if change < allowance:
                apply_move(s, one, other)
                count_change(s, tally[move], change)
                if may_be_best(s):
                    keep_if_best(s, best)


@kernel
def anneal_rounds(
    s: State,
    c: Candidates,
    bench: Workbench,
    best: Indices,
    tally: Records,
    stream: Stream,
    team_share: float,
    removed: int,
    cooling: Cooling,
    pricing: Pricing,
    used: int,
) -> tuple[int, int, int]:
    """Go on from `used` steps for about a longest round. Returns the steps used by then, and each kind's ticks."""
    until, ruin_ticks, move_ticks = min(cooling.steps, used + tuning.LONGEST_ROUND), 0, 0
    ruin_tally, step_cost = tally[FIRST_RUIN_ROW:], s.totals[0].step_cost
    while used < until:
        ruins, moves, temperature = _next_round(cooling, used)
        began = _ticks()
        used += anneal_by_rebuilding(s, c, bench, best, ruin_tally, stream, team_share, removed, ruins, temperature)
        between = _ticks()
        _anneal_by_moves(s, c, best, tally, stream, (moves + step_cost - 1) // step_cost, temperature)
        ruin_ticks += int((between - began) & TICK_MASK)
        used, move_ticks = used + moves, move_ticks + int((_ticks() - between) & TICK_MASK)
        if pricing.rise > 1:
            adapt_prices(s, pricing, temperature)
    return used, ruin_ticks, move_ticks
