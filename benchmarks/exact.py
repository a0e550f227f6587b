"""How long `exact` takes to prove an optimum, and what `clustering` finds.

    python benchmarks/exact.py [--seconds 60] [--public FOLDER] [--method clustering] [CASE ...]

A case is a library name, or with `--public` the name of a file in that folder's best-known.csv.
"""

import argparse
import csv
from pathlib import Path

from _common import ROOT, print_header, print_row
from quality import load

import mrsrp_evo as mr

PUBLIC = ["A-n32-k5", "A-n45-k6", "B-n45-k5", "E-n51-k5", "A-n60-k9", "P-n60-k15", "CMT2"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", metavar="CASE")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--public", type=Path)
    parser.add_argument("--method", default="exact")
    arguments = parser.parse_args()
    table = arguments.public / "best-known.csv" if arguments.public else ROOT / "problems" / "library.csv"
    rows = {
        Path(row.get("file") or row["instance"]).stem: row for row in csv.DictReader(table.read_text().splitlines())
    }
    usual = PUBLIC if arguments.public else [name for name, row in rows.items() if int(row["points"]) <= 60]
    print_header("Case", "Points", "Status", "Objective", "Above the best known %", "Proven gap %", "Seconds")
    for name in arguments.cases or usual:
        instance, known = load(rows[name], table.parent), float(rows[name].get("best_known") or rows[name]["objective"])
        result = mr.solve(instance, arguments.method, seconds=arguments.seconds)
        # The known values are rounded.
        if (result.lower_bound or 0) > known + 0.005:
            raise SystemExit(f"{name}: the bound {result.lower_bound} exceeds a known plan's {known}")
        gaps = f"{100 * (result.objective / known - 1):z.3f}", "" if result.gap is None else f"{100 * result.gap:.3f}"
        figures = f"{result.objective:.4f}", *gaps, f"{result.seconds:.1f}"
        print_row([name, instance.n_points, result.details["status"], *figures])


if __name__ == "__main__":
    main()
