"""The calls that made the study folders and checkpoints here. They ran in this folder, on Python 3.11."""

import functools
import runpy

import mrsrp_evo as mr

INSTANCE = {"points": 8, "vehicles": 3, "kind": "field"}


def own_code(form):
    """Those of own.py, as "functions" or as "plugins"."""
    names = ("overdue", "rotate", "polish", "some_points", "reverse_route")
    if form == "plugins":
        return [f"own.py:{name}" for name in names]
    overdue, rotate, *others = map(runpy.run_path("own.py").get, names)
    return [overdue, functools.partial(rotate, by=2), *others]


def searches(form):
    """The function and the arguments of each checkpoint's search."""
    overdue, rotate, polish, some_points, reverse_route = own_code(form)
    parts = {"method": "memetic", "ruin": ["strings", some_points], "moves": ["swap", reverse_route]}
    ga = {"method": "ga-deap", "population": 6, "adaptive": True, "crossover": ["order", "route-exchange"]}
    return {
        "solve-memetic": (mr.solve, parts | {"objective": overdue, "mutation": rotate, "population": 3}),
        "front-memetic": (mr.front, parts | {"objectives": ["weighted_completion", overdue]}),
        "solve-ga": (mr.solve, ga | {"objective": overdue, "mutation": ["swap", rotate, polish]}),
    }


def study(form):
    overdue, rotate, polish, some_points, reverse_route = own_code(form)
    return {
        "instances": [INSTANCE],
        "objectives": [overdue],
        "at_most": {"makespan": 1000},
        "seeds": 2,
        "evaluations": 300,
        "algorithms": [
            {"method": "memetic", "ruin": ["strings", some_points], "moves": ["swap", reverse_route]},
            {"method": "ga-pymoo", "population": 6, "adaptive": True, "mutation": ["swap", rotate, polish]},
        ],
    }
