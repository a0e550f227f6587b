"""Simulated annealing over segment moves."""

import math

from mrsrp_evo._base.compiling import kernel
from mrsrp_evo.operators._random import Stream, uniform
from mrsrp_evo.operators._search._candidates import Candidates, propose
from mrsrp_evo.operators._search._moves import apply_move, price_move
from mrsrp_evo.operators._search._state import Indices, State, keep_if_best, may_be_best


@kernel
def anneal_by_moves(
    s: State, c: Candidates, scratch: Indices, best: Indices, stream: Stream, steps: int, temperature: float
) -> int:
    """Propose `steps` moves, and return how many were made."""
    made = 0
    for _ in range(steps):
        real, one, other = propose(s, c, stream)
        if not real:
            continue
        change = price_move(s, one, other)
        # The first test spares most moves the logarithm.
        if change <= 12 * temperature and change < -temperature * math.log(uniform(stream)):
            apply_move(s, one, other, scratch)
            made += 1
            if may_be_best(s):
                keep_if_best(s, best)
    return made
