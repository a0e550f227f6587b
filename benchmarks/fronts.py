"""The memetic front against seeded NSGA-II on both frameworks, and its best plan against `solve`'s."""

import argparse
import csv

from _common import ROOT, print_header, print_row

import mrsrp_evo as mr
from mrsrp_evo.fronts import coverage, indicators
from tests.cases import REFERENCE, case

SECOND_OBJECTIVES = ("processing_time", "flow_time")


def exact_fronts(seed: int) -> None:
    rows = list(csv.reader((ROOT / "problems" / "paper-n8-v4.fronts.csv").read_text().splitlines()))
    print_header("paper-n8-v4, 5 s", "Exact points", "Found")
    for second in SECOND_OBJECTIVES:
        exact = {(float(row[1]), float(row[2])) for row in rows if row[0] == second}
        front = mr.front(case("paper-n8-v4"), objectives=["weighted_completion", second], seconds=5, seed=seed).front
        print_row([second, len(exact), len(exact & {tuple(row) for row in front.values.round(4).tolist()})])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(REFERENCE)[-6:])
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    seconds, seed = arguments.seconds, arguments.seed
    exact_fronts(seed)
    volumes = f"HV memetic, {seconds / 10:g} s", f"HV pymoo, {seconds:g} s", f"HV DEAP, {seconds:g} s"
    print_header("Case", "Second objective", *volumes, "Covered %", f"Best Z over `solve` %, {seconds:g} s")
    for name in arguments.cases:
        instance = case(name)
        alone = mr.solve(instance, seconds=seconds, seed=seed).objective
        for second in SECOND_OBJECTIVES:
            request = {"objectives": ["weighted_completion", second], "seed": seed}
            runs = (
                ("memetic", seconds / 10),
                ("nsga2-pymoo", seconds),
                ("nsga2-deap", seconds),
                ("memetic", seconds),
            )
            quick, *stock, full = (mr.front(instance, method, seconds=limit, **request).front for method, limit in runs)
            scores = [f"{score.hypervolume:.3f}" for score in indicators([quick, *stock])]
            covered = min(coverage(quick, other) for other in stock)
            print_row(
                [
                    name,
                    second,
                    *scores,
                    f"{100 * covered:.0f}",
                    f"{100 * (full.values[0, 0] / alone - 1):z.2f}",
                ]
            )


if __name__ == "__main__":
    main()
