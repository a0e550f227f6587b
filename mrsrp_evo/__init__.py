"""The Multi-Resource Scheduling and Routing Problem, for pymoo and DEAP."""

from mrsrp_evo._base.errors import InputError, InputWarning
from mrsrp_evo._version import __version__
from mrsrp_evo.algorithms import front, solve
from mrsrp_evo.fronts import Front
from mrsrp_evo.heuristics._pairs import Pairs
from mrsrp_evo.heuristics._rules import dispatch
from mrsrp_evo.io import load, load_front, load_plan, load_reference
from mrsrp_evo.io._bundled import suite
from mrsrp_evo.io._generator import generate
from mrsrp_evo.io._references import reference
from mrsrp_evo.model import Centre, Instance, Plan, Point, Resource, Travel, Vehicle
from mrsrp_evo.model._objectives.compiled import per_plan, per_route
from mrsrp_evo.runs._result import FrontResult, Result

__all__ = [
    "Centre",
    "Front",
    "FrontResult",
    "InputError",
    "InputWarning",
    "Instance",
    "Pairs",
    "Plan",
    "Point",
    "Resource",
    "Result",
    "Travel",
    "Vehicle",
    "__version__",
    "dispatch",
    "front",
    "generate",
    "load",
    "load_front",
    "load_plan",
    "load_reference",
    "per_plan",
    "per_route",
    "reference",
    "solve",
    "suite",
]
