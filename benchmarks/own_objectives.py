"""Weighted completion as a user's `per_route` against the built-in: compiling, evaluating and solving."""

import argparse
import dataclasses
import time
from statistics import fmean

import numpy as np
from _common import print_header, print_row

import mrsrp_evo as mr
from mrsrp_evo.problems import MRSRPProblem
from tests.cases import case


@mr.per_route
def as_loop(route, data):
    total = 0.0
    for k, point in enumerate(route.points):
        total += data.weight[point] * route.completion[k]
    return total


@mr.per_route
def as_arrays(route, data):
    return (data.weight[route.points] * route.completion).sum()


def disguised(instance: mr.Instance) -> mr.Instance:
    """Every severity is 1, so that only the user's function knows what matters."""
    points = [dataclasses.replace(point, severity=1) for point in instance.points]
    return instance.replace(points=points).with_data(weight=instance.arrays.severity)


def compiling() -> None:
    instance = disguised(case("melbourne"))
    mr.solve(instance, at_most={"flow_time": 1e9}, evaluations=100)  # loads all that is ours
    print_header("The first `solve` with a function", "Seconds")
    for function in (as_loop, as_arrays):
        began = time.perf_counter()
        mr.solve(instance, objective=function, evaluations=100)
        print_row([f"`{function.__name__}`", f"{time.perf_counter() - began:.1f}"])


def evaluating() -> None:
    print_header("Evaluating 100 plans", "Built in, µs a plan", "`as_loop`, times as long", "`as_arrays`")
    for name in ("melbourne", "field-n100-v18", "paper-n500-v50"):
        instance = disguised(case(name))
        problems = [MRSRPProblem(instance, objectives=[goal]) for goal in ("weighted_completion", as_loop, as_arrays)]
        tours = np.argsort(np.random.default_rng(1).random((100, instance.tour_length)))
        least = np.full(len(problems), np.inf)
        for _ in range(200):
            for k, problem in enumerate(problems):
                began = time.perf_counter()
                problem.evaluate(tours)
                least[k] = min(least[k], time.perf_counter() - began)
        print_row([name, f"{1e4 * least[0]:.1f}", *(f"{ratio:.2f}" for ratio in least[1:] / least[0])])


def solving(seeds: int, names: list[str]) -> None:
    print_header("Case", "Seconds", "Built in", "`as_arrays` above it %", "Feasible")
    for name in names:
        instance = case(name)
        seconds, sides = 10 if instance.n_points <= 100 else 30, (instance, disguised(instance))
        pairs = [
            [
                mr.solve(side, objective=goal, seconds=seconds, seed=seed + 1)
                for side, goal in zip(sides, ("weighted_completion", as_arrays), strict=True)
            ]
            for seed in range(seeds)
        ]
        built_in, own = (fmean(result.objective for result in side) for side in zip(*pairs, strict=True))
        feasible = sum(result.feasible for _, result in pairs)
        print_row([name, seconds, f"{built_in:.1f}", f"{100 * (own / built_in - 1):.2f}", f"{feasible}/{seeds}"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "cases", nargs="*", default=["paper-n100-v18", "field-n100-v18", "paper-n500-v50", "field-n500-v30"]
    )
    parser.add_argument("--seeds", type=int, default=3, help="0 leaves out the solving")
    arguments = parser.parse_args()
    compiling()
    evaluating()
    if arguments.seeds:
        solving(arguments.seeds, arguments.cases)
