"""The MRSRP as a problem for pymoo and DEAP."""

from mrsrp_evo.problems._deap import deap_toolbox
from mrsrp_evo.problems._problem import MRSRPProblem
from mrsrp_evo.problems._pymoo import pymoo_operators
from mrsrp_evo.problems._statistics import operator_statistics

__all__ = ["MRSRPProblem", "deap_toolbox", "operator_statistics", "pymoo_operators"]
