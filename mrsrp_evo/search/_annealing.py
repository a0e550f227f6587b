"""Simulated annealing over segment moves."""

import math

from mrsrp_evo._base.compiling import Floats, kernel
from mrsrp_evo._base.stream import Stream, uniform
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._candidates import Candidates
from mrsrp_evo.search._moves import apply_move, price_move
from mrsrp_evo.search._neighbourhoods import NO_MOVE, propose
from mrsrp_evo.search._state import Indices, Records, State, count_change, keep_if_best, may_be_best


@kernel
def anneal_by_moves(
    s: State, c: Candidates, best: Indices, tally: Records, stream: Stream, count: int, temperature: float
) -> None:
    """Propose `count` moves. `tally` has a row for each of MOVES."""
    for _ in range(count):
        move, one, other = propose(s, c, stream)
        if move == NO_MOVE:
            continue
        tally[move].uses += 1
        change = price_move(s, one, other)
        # The first test spares most moves the logarithm.
        if change <= tuning.HOPELESS * temperature and change < -temperature * math.log(uniform(stream)):
            apply_move(s, one, other)
            count_change(s, tally[move], change)
            if may_be_best(s):
                keep_if_best(s, best)


@kernel
def adapt_prices(
    price: Floats, excess: Floats, base: Floats, rise: float, fall: float, lowest: float, highest: float
) -> None:
    for r in range(len(price)):
        factor = rise if excess[r] > 0 else fall
        if price[r] > tuning.SOARING_PRICE * base[r]:
            factor = math.exp(tuning.SOARING_PACE * math.log(factor))
        price[r] = min(max(price[r] * factor, lowest * base[r]), highest * base[r])
