"""The gap between `solve` and known values, over a folder of instances.

    python benchmarks/quality.py problems/reference.csv
    python benchmarks/quality.py FOLDER/best-known.csv --seconds 30 --only 'Golden*'

The CSV has a column `file` (relative to the CSV) or `instance` (NAME.json.gz beside it, or a bundled or library name),
and `best_known` or `objective`. Columns `vehicles` and `rounding` are passed to `load`.
A folder stands for its best-known.csv.
"""

import argparse
import csv
import fnmatch
import statistics
import warnings
from pathlib import Path

from _common import print_header, print_row

import mrsrp_evo as mr

COLUMNS = ["instance", "points", "seconds", "known", "seed", "objective", "feasible", "evaluations"]


def load(row: dict[str, str], folder: Path) -> mr.Instance:
    if "file" not in row:
        path = folder / f"{row['instance']}.json.gz"
        return mr.load(path if path.exists() else row["instance"])
    vehicles = int(row["vehicles"]) if row.get("vehicles") else None
    with warnings.catch_warnings(action="ignore", category=mr.InputWarning):
        return mr.load(folder / row["file"], vehicles=vehicles, rounding=row.get("rounding") or None)


def usual_seconds(name: str, row: dict[str, str], points: int) -> float:
    """The budgets of docs/benchmarks.md; for Golden's instances, that of the published comparison."""
    if row.get("status") == "optimal":
        return 2
    if points <= 120:
        return 10
    return 30 if "instance" in row or name.startswith("Golden") else 60


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("known", type=Path, help="the CSV of known values, or its folder")
    parser.add_argument("--only", nargs="+", default=["*"], help="patterns of instance names")
    parser.add_argument("--method", default="memetic")
    parser.add_argument("--seconds", type=float)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--until-known", action="store_true", help="end a run once it reaches the known value")
    parser.add_argument("--runs", type=Path, help="add a row per run to this CSV")
    parser.add_argument("--plans", type=Path, help="save each instance's best plan in this folder")
    arguments = parser.parse_args()
    table = arguments.known / "best-known.csv" if arguments.known.is_dir() else arguments.known
    print_header("Instance", "Points", "Seconds", "Known", "Best", "Mean gap %", "Worst gap %", "Feasible")
    means = []
    for row in csv.DictReader(table.read_text(encoding="utf-8-sig").splitlines()):
        name = Path(row["file"]).stem if "file" in row else row["instance"]
        if not any(fnmatch.fnmatch(name, pattern) for pattern in arguments.only):
            continue
        instance, known = load(row, table.parent), float(row.get("best_known") or row["objective"])
        seconds = arguments.seconds or usual_seconds(name, row, instance.n_points)
        seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
        # Published values are rounded to two places.
        limits = {"seconds": seconds, "target": known + 0.005 if arguments.until_known else None}
        results = [mr.solve(instance, arguments.method, **limits, seed=seed) for seed in seeds]
        feasible = [result for result in results if result.feasible]
        # An infeasible run has no gap, and must not vanish from a mean.
        gaps = [100 * (r.objective / known - 1) if r.feasible else float("inf") for r in results]
        best = min(feasible or results, key=lambda result: result.objective)
        means.append(statistics.fmean(gaps))
        figures = [f"{known:.2f}", f"{best.objective:.2f}", f"{means[-1]:z.3f}", f"{max(gaps):z.3f}"]
        print_row([name, instance.n_points, f"{seconds:g}", *figures, f"{len(feasible)}/{len(results)}"])
        if arguments.plans:
            arguments.plans.mkdir(parents=True, exist_ok=True)
            best.save(arguments.plans / f"{name}.json")
        if arguments.runs:
            with arguments.runs.open("a", newline="") as file:
                writer = csv.writer(file, lineterminator="\n")
                writer.writerows([] if file.tell() else [COLUMNS])
                for r in results:
                    outcome = [r.seed, round(r.objective, 4), r.feasible, r.evaluations]
                    writer.writerow([name, instance.n_points, seconds, known, *outcome])
    print(f"\nMean gap: {statistics.fmean(means):.3f}%" if means else "No instance matched.")


if __name__ == "__main__":
    main()
