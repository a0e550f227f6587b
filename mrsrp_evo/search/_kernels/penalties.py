"""The penalties on exceeding a limit, adapted after each round so that the search stays at the edge of feasibility."""

from typing import NamedTuple

from mrsrp_evo._base.compiling import Floats, inlined, inner
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._kernels.limits import sum_excess
from mrsrp_evo.search._kernels.state import State


class PenaltyRule(NamedTuple):
    """By resource and ceiling. A penalty of one `unit` makes a typical excess cost a slightly worse choice.

    Above the temperature `strict`, each vehicle may exceed a limit by `tolerance` times the difference of the squared
    temperatures, both as multiples of `scale`. Nearly full vehicles can hardly change otherwise.
    """

    unit: Floats
    highest: Floats  # in units
    tolerance: Floats
    scale: float
    strict: float


@inlined
def _is_broken(s: State, r: int, tolerated: float) -> bool:
    """Only the watched owners count, since an annealing cannot mend what lies outside its focus."""
    if r >= s.over.shape[1]:
        return s.excess[r] > 0
    excess = 0.0
    for owner in range(len(s.watched)):
        if s.watched[owner]:
            excess += s.over[owner, r] - tolerated * (owner < len(s.route))
    return excess > 0


@inner
def adapt_penalties(s: State, rule: PenaltyRule, temperature: float) -> None:
    """Those of broken limits rise. None falls until all are kept, or several limits would be broken in turn."""
    warmth, all_kept = max(0.0, (temperature / rule.scale) ** 2 - rule.strict**2), True
    for r in range(s.over.shape[1]):
        sum_excess(s, r)  # which clears the rounding noise of a round
    for r in range(len(s.penalty)):
        if _is_broken(s, r, warmth * rule.tolerance[r]):
            s.penalty[r], all_kept = s.penalty[r] * tuning.PENALTY_RISE, False
    for r in range(len(s.penalty)):
        in_units = s.penalty[r] / rule.unit[r] * (tuning.PENALTY_FALL if all_kept else 1.0)
        s.penalty[r] = rule.unit[r] * min(max(in_units, tuning.LOWEST_PENALTY), rule.highest[r])
