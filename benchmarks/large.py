"""`solve` against `scheduling` on the largest generated instances, each run in a process of its own."""

import argparse
import resource
import statistics
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

from _common import print_header, print_row

import mrsrp_evo as mr

CASES = {
    "scenario-9": ({"scenario": 9}, 30),
    "scenario-10": ({"scenario": 10}, 30),
    "field-5000": ({"points": 5000, "vehicles": 300, "kind": "field"}, 60),
}


def run(sizes: dict[str, Any], seconds: float, seed: int) -> tuple[float, bool, float, float, float]:
    instance = mr.generate(**sizes, seed=seed)
    result = mr.solve(instance, seconds=seconds, seed=seed)
    gain = 100 * (1 - result.objective / mr.solve(instance, "scheduling").objective)
    first = min((step.seconds for step in result.history if not step.violation), default=float("inf"))
    return (
        gain,
        result.feasible,
        first,
        result.seconds,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--seeds", type=int, default=3, help="each seed draws the instance too")
    arguments = parser.parse_args()
    print_header("Instances", "Seconds", "Below `scheduling` %", "Least %", "Feasible", "First feasible s", "Peak MB")
    for name in arguments.cases:
        sizes, seconds = CASES[name]
        with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as processes:
            runs = [processes.submit(run, sizes, seconds, seed + 1).result() for seed in range(arguments.seeds)]
        gains, feasible, first, used, memory = zip(*runs, strict=True)
        figures = [f"{value:.2f}" for value in (max(used), statistics.fmean(gains), min(gains))]
        print_row([name, *figures, f"{sum(feasible)}/{len(runs)}", f"{max(first):.2f}", f"{max(memory):.0f}"])


if __name__ == "__main__":
    main()
