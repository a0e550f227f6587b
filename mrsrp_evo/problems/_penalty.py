"""The paper's fixed penalty, an adaptive one, and the user's own."""

from dataclasses import dataclass

import numpy as np

from mrsrp_evo._base.adoption import Adopted
from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.errors import InputError, shown

PAPERS_PENALTY = 100_000.0
FEASIBLE_SHARE, FACTOR = 0.5, 1.3
# The weight stays within this factor of its start, so that it can come back in a few dozen generations.
RANGE = 1e6


@dataclass
class AdaptivePenalty:
    """A weight per objective that rises while under half of the population is feasible, and falls otherwise."""

    start: Floats | None = None
    level: float = 1.0

    def applied(self, values: Floats, violation: Floats) -> Floats:
        """The penalised values. At first, the population's median violation costs as much as its median value."""
        if self.start is None:
            self.start = np.maximum(np.median(np.abs(values), axis=0), 1e-9) / max(1.0, float(np.median(violation)))
        return values + violation[:, None] * self.start * self.level

    def update(self, violation: Floats) -> None:
        factor = FACTOR if np.mean(violation == 0) < FEASIBLE_SHARE else 1 / FACTOR
        self.level = min(max(self.level * factor, 1 / RANGE), RANGE)


def own_penalised(own: Adopted, values: Floats, violation: Floats, generation: int) -> Floats:
    """F under a user's penalty, which gets copies."""
    returned = own(values.copy(), violation.copy(), int(generation))
    with own.giving("a bad F"):
        try:
            F = np.asarray(returned).astype(np.float64, casting="same_kind")
        except (TypeError, ValueError):
            raise InputError(f"expected an array of numbers, got {shown(returned)}") from None
        F = F[:, None] if F.ndim == 1 and values.shape[1] == 1 else F
        if F.shape != values.shape:
            advice = "violation[:, None] adds to every objective"
            raise InputError(f"expected the shape of values, {values.shape}, got {F.shape}; {advice}")
        if not np.isfinite(F).all():
            raise InputError(f"it must be finite, got {F[~np.isfinite(F)][0]} in generation {generation}")
    return F


def refuse_other_values(own: Adopted, held: Floats, values: Floats, violation: Floats, F: Floats) -> None:
    """Where the penalty leaves a feasible plan's `values` alone, other `held` ones come from the user's evaluation."""
    untouched = (violation == 0) & (values == F).all(axis=1)
    if held.shape != values.shape or not np.allclose(held[untouched], values[untouched]):
        raise cannot_follow(own)


def cannot_follow(own: Adopted) -> InputError:
    return InputError(f"{own.label} would undo the values of your own evaluation; give your function as an objective")
