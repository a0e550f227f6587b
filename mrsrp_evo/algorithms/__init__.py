"""The methods, behind `solve` and `front`."""

from mrsrp_evo.algorithms._api import front, solve

__all__ = ["front", "solve"]
