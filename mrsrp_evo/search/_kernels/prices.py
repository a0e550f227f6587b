"""The prices on exceeding a limit, adapted after each round so that the search stays at the edge of feasibility."""

import math
from typing import NamedTuple

from mrsrp_evo._base.compiling import Floats, inlined, kernel
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._kernels.limits import excess_of, sum_excess
from mrsrp_evo.search._kernels.state import State


class Pricing(NamedTuple):
    """The factors on the price of a limit that is broken and of one that is kept, and its ends, over `base`.

    Above the temperature `strict`, each vehicle may exceed a limit by `tolerance` times the difference of the squared
    temperatures. Nearly full vehicles can hardly change otherwise. Below it, prices fall by `strict_fall`.
    """

    base: Floats
    rise: float
    fall: float
    strict_fall: float
    lowest: float
    highest: Floats
    tolerance: Floats
    strict: float


def steady_pricing(s: State) -> Pricing:
    return Pricing(s.price, 1.0, 1.0, 1.0, 1.0, s.price, s.price, 0.0)


@inlined
def _press(s: State, r: int, tolerated: float) -> float:
    """Raise the pressure on the watched limits that are far exceeded, and ease the others. Returns their excess."""
    total = 0.0
    for owner in range(len(s.watched)):
        if s.watched[owner]:
            excess = excess_of(s, owner, r) if s.broken[owner] else 0.0
            factor = tuning.PRESSURE_RISE if excess > tuning.FAR_EXCEEDED * tolerated else tuning.PRESSURE_FALL
            s.pressure[owner, r] = min(max(s.pressure[owner, r] * factor, 1.0), tuning.HIGHEST_PRESSURE)
            total += excess
    return total


@kernel
def adapt_prices(s: State, pricing: Pricing, temperature: float) -> None:
    price, warmth, vehicles = s.price, max(0.0, temperature**2 - pricing.strict**2), 0
    all_kept = True
    for r in range(len(price)):
        all_kept &= s.excess[r] == 0 or warmth * pricing.tolerance[r] > 0
    for v in range(len(s.route)):
        vehicles += s.watched[v]
    for r in range(len(price)):
        tolerated, base = warmth * pricing.tolerance[r], pricing.base[r]
        excess = _press(s, r, tolerated) if r < len(s.pressed) else s.excess[r]
        change = math.log(pricing.fall if warmth else pricing.strict_fall)
        if excess > vehicles * tolerated:
            change = math.log(pricing.rise)
        elif excess < vehicles * tolerated / tuning.FAR_EXCEEDED:
            change *= 2
        elif not (all_kept or tolerated):  # or several resources would be broken in turn, and never all kept
            change *= tuning.WAITING_FALL[0] if warmth else tuning.WAITING_FALL[1]
        if price[r] > tuning.SOARING_PRICE * base:
            change *= tuning.SOARING_PACE
        price[r] = min(max(price[r] * math.exp(change), pricing.lowest * base), pricing.highest[r] * base)
    sum_excess(s)
