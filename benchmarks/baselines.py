"""Print the manual's table of the baseline studies, from their folders.

    mrsrp-evo study baselines
    mrsrp-evo study run baseline-fronts.toml --out baseline-fronts
    mrsrp-evo study run baseline-single.toml --out baseline-single
    python benchmarks/baselines.py baseline-fronts baseline-single

A figure is the mean, over the instances of a size, of each instance's median run. An infeasible run ranks last.
"""

import argparse
import math
from pathlib import Path
from statistics import mean, median

from _common import print_header, print_row

import mrsrp_evo as mr
from mrsrp_evo.studies import StoredRun, load_runs
from mrsrp_evo.studies._store.stored import grouped

SIZES = ("small", "medium", "large")
# For each column of runs.csv: its heading, its factor, its format, and the value of an infeasible run.
OF_FRONTS = {"fixed_hypervolume": ("hypervolume", 1, "z.3f", -math.inf), "fixed_igd_plus": ("IGD+", 1, ".3f", math.inf)}
OF_PLANS = {"gap_to_reference": ("gap %", 100, "z.2f", math.inf)}


def figure(runs: list[StoredRun], column: str, factor: float, style: str, worst: float) -> str:
    medians = [
        median(getattr(run, column) if run.feasible else worst for run in own)
        for own in grouped(runs, "instance").values()
    ]
    finite = [value for value in medians if math.isfinite(value)]
    partial = f" (on {len(finite)} of {len(medians)})" * (len(finite) < len(medians))
    return (format(factor * mean(finite), style) if finite else "none") + partial


def print_table(folder: Path) -> None:
    runs = load_runs(folder)
    if unscored := grouped((run for run in runs if run.reference_version is None), "instance"):
        raise SystemExit(f"{folder}: no reference for {', '.join(unscored)}; run the study again to take it in")
    columns = OF_FRONTS if "hypervolume" in runs.columns() else OF_PLANS
    sizes = {size: names for size in SIZES if (names := {run.instance for run in runs} & set(mr.suite(size)))}
    headings = [f"{size.capitalize()}: {heading}" for heading, *_ in columns.values() for size in sizes]
    print_header("Algorithm", *headings, "Feasible", "Seconds a run")
    for algorithm, own in grouped(runs, "algorithm").items():
        figures = [
            figure([run for run in own if run.instance in names], column, *form[1:])
            for column, form in columns.items()
            for names in sizes.values()
        ]
        feasible = f"{sum(run.feasible for run in own)}/{len(own)}"
        print_row([algorithm, *figures, feasible, f"{mean(run.seconds or 0 for run in own):.1f}"])
    print(f"\nReference versions: {', '.join(map(str, sorted({run.reference_version for run in runs})))}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", type=Path, nargs="+")
    for folder in parser.parse_args().folders:
        print_table(folder)


if __name__ == "__main__":
    main()
