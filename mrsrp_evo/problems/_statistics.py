"""Reading the operators' statistics from a finished or running search."""

from typing import Any

from mrsrp_evo._base.errors import InputError
from mrsrp_evo.operators._pool import OperatorStatistics, without_gain
from mrsrp_evo.problems._variation import Variation


def variation_of(source: Any) -> Variation:
    mating = getattr(getattr(source, "algorithm", source), "mating", None)
    for holder in (source, getattr(mating, "crossover", None), getattr(mating, "mutation", None)):
        if isinstance(variation := getattr(getattr(holder, "_parts", None), "variation", None), Variation):
            return variation
    raise InputError("expected a pymoo result or algorithm built with pymoo_operators, or a deap_toolbox")


def operator_statistics(source: Any) -> list[OperatorStatistics]:
    """Uses, improvements, feasibility and time per operator, from a pymoo result or algorithm, or a toolbox."""
    if parts := getattr(source, "data", {}).get("operators"):  # Memetic's
        return without_gain(parts)
    return variation_of(source).statistics()
