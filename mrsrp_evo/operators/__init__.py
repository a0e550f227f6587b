"""Crossover, mutation, repair and local search, free of any framework."""

import importlib
from typing import TYPE_CHECKING, Any

from mrsrp_evo.operators._analysis import Analysis
from mrsrp_evo.operators._checker import check_operator
from mrsrp_evo.operators._direct import local_search, repair, ruin_and_recreate
from mrsrp_evo.operators._operator import on_plans
from mrsrp_evo.operators._pool import OperatorStatistics
from mrsrp_evo.search._policies import UCB

if TYPE_CHECKING:
    from mrsrp_evo.problems._analyse import analyse

__all__ = [
    "UCB",
    "Analysis",
    "OperatorStatistics",
    "analyse",
    "check_operator",
    "local_search",
    "on_plans",
    "repair",
    "ruin_and_recreate",
]


def __getattr__(name: str) -> Any:
    # It takes a problem, so it lives in a later layer, and is fetched on demand.
    if name == "analyse":
        return importlib.import_module("mrsrp_evo.problems._analyse").analyse
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
