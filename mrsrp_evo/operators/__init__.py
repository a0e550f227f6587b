"""Crossover, mutation, repair and local search, free of any framework."""

from mrsrp_evo.operators._checker import check_operator
from mrsrp_evo.operators._direct import local_search, repair, ruin_and_recreate
from mrsrp_evo.operators._operator import on_plans
from mrsrp_evo.operators._pool import OperatorStatistics
from mrsrp_evo.search._policies import UCB

__all__ = ["UCB", "OperatorStatistics", "check_operator", "local_search", "on_plans", "repair", "ruin_and_recreate"]
