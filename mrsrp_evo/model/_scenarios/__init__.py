"""Scenarios of travel and work: given as arrays, listed in a table, or drawn."""

from mrsrp_evo.model._scenarios.scenarios import Scenarios

__all__ = ["Scenarios"]
