"""The scale that some fronts set among themselves, for scoring their earlier states and their populations."""

from collections.abc import Sequence

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo.fronts._indicators import scale_of
from mrsrp_evo.fronts._reference import Reference


def union_of(fronts: Sequence[Floats]) -> Reference:
    """It scores each of these fronts as `indicators` does."""
    low, span = scale_of(values := np.vstack(fronts))
    return Reference(values=values, objectives=(), ideal=low, nadir=low + span, volume=1.0)
