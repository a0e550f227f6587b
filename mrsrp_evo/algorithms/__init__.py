"""The methods, behind `solve` and `front`."""

from typing import TYPE_CHECKING, Any

from mrsrp_evo.algorithms._api import front, solve

if TYPE_CHECKING:
    from mrsrp_evo.algorithms._memetic.for_pymoo import Memetic

__all__ = ["Memetic", "front", "solve"]


def __getattr__(name: str) -> Any:
    # On demand, so that importing the package does not import pymoo.
    if name == "Memetic":
        from mrsrp_evo.algorithms._memetic.for_pymoo import Memetic

        return Memetic
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
