"""Fronts: choosing a plan from one, and comparing several."""

from mrsrp_evo.fronts._front import Front
from mrsrp_evo.fronts._indicators import Indicators, coverage, indicators, save_moocore
from mrsrp_evo.fronts._reference import Reference, ReferenceScore

__all__ = ["Front", "Indicators", "Reference", "ReferenceScore", "coverage", "indicators", "save_moocore"]
