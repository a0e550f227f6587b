"""The methods, behind `solve` and `front`."""

import pkgutil
from typing import TYPE_CHECKING, Any

from mrsrp_evo.algorithms._api import front, solve
from mrsrp_evo.runs._stopping import Progress

if TYPE_CHECKING:
    from mrsrp_evo.algorithms._memetic.for_pymoo import Memetic
    from mrsrp_evo.algorithms._own.run import Run

__all__ = ["Memetic", "Progress", "Run", "front", "solve"]

# On demand, so that importing the package does not import pymoo.
_HOMES = {"Memetic": "_memetic.for_pymoo", "Run": "_own.run"}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return pkgutil.resolve_name(f"{__name__}.{_HOMES[name]}:{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
