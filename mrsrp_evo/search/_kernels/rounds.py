"""Simulated annealing in rounds: ruins, then moves, and then new penalties.

The ruins and the moves are called by their addresses, so that they can be compiled at once on two cores.
"""

import math
from typing import NamedTuple

from mrsrp_evo._base.calling import call_at
from mrsrp_evo._base.compiling import addressed, inlined, kernel, unsigned
from mrsrp_evo._base.stream import random_bits, uniform
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._kernels.moves import apply_move, price_move
from mrsrp_evo.search._kernels.neighbourhoods import MOVES, NO_MOVE, propose
from mrsrp_evo.search._kernels.pauses import PAUSE_TICKS, SLICE_STEPS, ticks, ticks_between
from mrsrp_evo.search._kernels.penalties import PenaltyRule, adapt_penalties
from mrsrp_evo.search._kernels.plans import accept
from mrsrp_evo.search._kernels.recreate import Workspace
from mrsrp_evo.search._kernels.state import Records, record_type

FIRST_RUIN_ROW = len(MOVES)
# The round under way: the steps left to its ruins and to its moves, and the clock's ticks that each have had in all.
ROUND = record_type("", "temperature", "ruins moves ruin_ticks move_ticks")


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
    space: Workspace,
    tally: Records,
    addresses: tuple[int, int],
    cooling: Cooling,
    rule: PenaltyRule,
    under_way: Records,
    used: int,
) -> int:
    """Go on from `used` steps to the end or to a pause, and return the steps used by then.

    The `addresses` are those of `anneal_by_ruins` and `anneal_by_moves`. Only a round with terms can be slow.
    """
    left, most = under_way[0], SLICE_STEPS if space.state.totals[0].terms else cooling.steps
    first = began = ticks()
    while True:
        if left.ruins <= 0 and left.moves <= 0:
            left.ruins, left.moves, left.temperature = _next_round(cooling, used)
        ruining = left.ruins > 0
        if ruining or left.moves > 0:
            rows, steps = tally[FIRST_RUIN_ROW * ruining :], min(left.ruins if ruining else left.moves, most)
            steps = int(call_at(addresses[0] if ruining else addresses[1], (space, rows, steps, left.temperature)))
            used, ended = used + steps, ticks()
            if ruining:
                left.ruins, left.ruin_ticks = left.ruins - steps, left.ruin_ticks + ticks_between(began, ended)
            else:
                left.moves, left.move_ticks = left.moves - steps, left.move_ticks + ticks_between(began, ended)
            began = ended
        if left.ruins <= 0 and left.moves <= 0:
            adapt_penalties(space.state, rule, left.temperature)
            if used >= cooling.steps:
                return used
        if ticks_between(first, began) > PAUSE_TICKS:
            return used
