"""Returning to Python in time, however long a user's function or a route takes, so that budgets and Ctrl-C hold.

Work is cut into slices by its steps, and the clock decides only after which slice a kernel pauses. It then goes on
where it was, so the clock never changes a result.
"""

import sys
from typing import Any

from numba import types

from mrsrp_evo._base.compiling import inlined

SLICE_STEPS = 512
# C's own clock, and a twentieth of a second on it.
ticks: Any = types.ExternalFunction("clock", types.uint32())
PAUSE_TICKS = 50 if sys.platform == "win32" else 50_000


@inlined
def ticks_between(earlier: int, later: int) -> int:
    return int((later - earlier) & 0xFFFFFFFF)


@inlined
def pause_is_due(began: int, before: int, used: int) -> bool:
    """After work that took the steps used from `before` to `used`."""
    return before // SLICE_STEPS < used // SLICE_STEPS and ticks_between(began, ticks()) > PAUSE_TICKS
