"""Every method by name. A method's module is imported only when it runs."""

import pkgutil
from collections.abc import Callable
from typing import Any, Literal

from mrsrp_evo._base.errors import InputError
from mrsrp_evo.runs._method import Method

Task = Literal["solve", "front"]
MethodLike = str | Callable[..., Any]

METHODS: dict[Task, dict[str, tuple[str, str]]] = {
    "solve": {
        "memetic": ("algorithms._memetic.method:MEMETIC", "route crossover and compiled annealing (default)"),
        "greedy": ("heuristics._methods:GREEDY", "most severe first, to the vehicle that arrives first"),
        "augmented-greedy": ("heuristics._methods:AUGMENTED_GREEDY", "the greedy routes, with the speed-up"),
        "2-node": ("heuristics._methods:TWO_NODE", "best of 10,000 exchanges of two stops within routes"),
        "3-node": ("heuristics._methods:THREE_NODE", "best of 10,000 exchanges of three stops within routes"),
        "scheduling": ("heuristics._methods:SCHEDULING", "by processing time over severity, to the first done"),
        "monte-carlo": ("heuristics._methods:MONTE_CARLO", "best of 10,000 randomised scheduling runs"),
        "dispatch": ("heuristics._methods:DISPATCH", "one stop at a time, by a priority rule of your own"),
        "ga-pymoo": ("algorithms._evolution.on_pymoo:GA", "the paper's genetic algorithm, on pymoo"),
        "ga-deap": ("algorithms._evolution.on_deap:GA", "the paper's genetic algorithm, on DEAP"),
        "clustering": ("exact._clustering.method:CLUSTERING", "the paper's clusters, each solved as a MILP"),
        "exact": ("algorithms._exact:EXACT", "a proof of the optimum, by branch and price or a MILP"),
    },
    "front": {
        "memetic": ("algorithms._memetic.front:MEMETIC", "weighted sums, offspring and Pareto local search (default)"),
        "nsga2-pymoo": ("algorithms._evolution.on_pymoo:NSGA2", "NSGA-II on pymoo"),
        "nsga2-deap": ("algorithms._evolution.on_deap:NSGA2", "NSGA-II on DEAP"),
        "nsga3": ("algorithms._evolution.on_pymoo:NSGA3", "pymoo's NSGA-III"),
        "sms-emoa": ("algorithms._evolution.on_pymoo:SMS_EMOA", "pymoo's SMS-EMOA"),
        "moead": ("algorithms._evolution.on_pymoo:MOEAD", "pymoo's MOEA/D"),
        "exact": ("algorithms._exact_front:EXACT", "a proof of the whole front of two objectives"),
    },
}


def find_method(task: Task, name: str) -> Method:
    if name not in METHODS[task]:
        other = "front" if task == "solve" else "solve"
        raise InputError(f"{name!r} is a method of {other}; {task} has {', '.join(METHODS[task])}")
    return pkgutil.resolve_name(f"mrsrp_evo.{METHODS[task][name][0]}")
