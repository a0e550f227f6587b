"""The default solver beyond the paper's model: against published values, and its speed under waiting and rules.

FOLDER holds the instances and `best-known.csv`, with the columns file, family and best_known. Budgets are seconds
of processor time, so that a busy machine changes little. `--wall` makes them real seconds.
"""

import argparse
import csv
import dataclasses
from contextlib import nullcontext
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from _common import print_header, print_row, processor_time

import mrsrp_evo as mr
from tests.cases import case

# The seconds for each family, and its ceilings.
FAMILIES: dict[str, tuple[float, Any]] = {"profits": (30, None), "windows": (5, {"weighted_tardiness": 0})}


def tiring(stop, data):
    return stop.work * (1 + 0.02 * stop.start)


def rush_hour(leg, data):
    return leg.travel * (1.5 if 60 <= leg.departure < 120 else 1.0)


def published(family: str, arguments: argparse.Namespace) -> None:
    with (arguments.folder / "best-known.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["family"] == family and arguments.only in row["file"]]
    (seconds, at_most), gaps = FAMILIES[family], []
    print_header(f"`{family}`", "Published", "Mean", "Best", "Mean above it %", "Feasible", "Unserved")
    for row in rows:
        instance, known = mr.load(arguments.folder / row["file"]), float(row["best_known"])
        budget = {"seconds": arguments.seconds or seconds, "at_most": at_most}
        results = [mr.solve(instance, seed=seed, **budget) for seed in arguments.seeds]
        best, mean = min(results, key=lambda r: (not r.feasible, r.objective)), fmean(r.objective for r in results)
        gaps.append(100 * (mean / known - 1))
        feasible = f"{sum(result.feasible for result in results)}/{len(results)}"
        figures = [f"{known:.0f}", f"{mean:.0f}", f"{best.objective:.0f}", f"{gaps[-1]:.3f}"]
        print_row([instance.name, *figures, feasible, len(best.plan.unserved)])
        if arguments.records and best.feasible and best.objective < known:
            best.plan.save(arguments.records / f"{family}-{instance.name}.json")
    print_row(["Mean", "", "", "", f"{fmean(gaps):.3f}", "", ""])


def with_openings(instance: mr.Instance) -> mr.Instance:
    """Every point opens at a random time within the span of a good plan, so that many vehicles wait."""
    span = mr.solve(instance, "scheduling").plan.objectives["makespan"]
    times = np.random.default_rng(1).uniform(0, 0.7 * span, instance.n_points)
    return instance.replace(
        points=[dataclasses.replace(p, earliest=t) for p, t in zip(instance.points, times, strict=True)]
    )


def speed(arguments: argparse.Namespace) -> None:
    shares = "`earliest`", "Work rule", "Travel rule", "Both rules"
    print_header("Case", "Evaluations a second", *(f"{name}, share of that" for name in shares))
    for name in ("field-n100-v18", "field-n500-v30"):
        plain = case(name)
        rules = {"work": tiring}, {"travel": rush_hour}, {"work": tiring, "travel": rush_hour}
        rates = []
        for instance in (plain, with_openings(plain), *(plain.with_timing(**some) for some in rules)):
            mr.solve(instance, evaluations=100)  # loads the kernels
            results = [mr.solve(instance, seconds=arguments.seconds or 5, seed=seed) for seed in arguments.seeds]
            rates.append(sum(result.evaluations for result in results) / sum(result.seconds for result in results))
        print_row([name, f"{rates[0]:.0f}", *(f"{rate / rates[0]:.2f}" for rate in rates[1:])])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["speed", *FAMILIES])
    parser.add_argument("folder", nargs="?", type=Path, metavar="FOLDER")
    parser.add_argument("--only", default="", help="the files whose names hold this")
    parser.add_argument("--seconds", type=float)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--wall", action="store_true")
    parser.add_argument("--records", type=Path, help="a folder for the plans that beat a published value")
    given = parser.parse_args()
    if given.part != "speed" and given.folder is None:
        parser.error(f"{given.part} needs a FOLDER")
    with nullcontext() if given.wall else processor_time():
        speed(given) if given.part == "speed" else published(given.part, given)
