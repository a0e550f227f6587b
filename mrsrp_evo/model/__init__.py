"""Instances, plans and their evaluation."""

from mrsrp_evo.model._arrays import Arrays
from mrsrp_evo.model._evaluation import OBJECTIVES
from mrsrp_evo.model._instance import Evaluation, Instance
from mrsrp_evo.model._parts import Centre, Point, Resource, Travel, Vehicle
from mrsrp_evo.model._plan import Plan, Stop, Violation

__all__ = [
    "OBJECTIVES",
    "Arrays",
    "Centre",
    "Evaluation",
    "Instance",
    "Plan",
    "Point",
    "Resource",
    "Stop",
    "Travel",
    "Vehicle",
    "Violation",
]
