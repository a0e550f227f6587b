"""`bound` on every case of a table of known values. It fails if a bound exceeds one.

    python benchmarks/bounds.py problems/library.csv [--seconds 10] [--only PATTERN ...]

The table is as for quality.py.
"""

import argparse
import csv
import fnmatch
from pathlib import Path

from _common import print_header, print_row
from quality import load

from mrsrp_evo.exact import bound


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("known", type=Path)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--only", nargs="+", default=["*"])
    arguments = parser.parse_args()
    print_header("Case", "Points", "Instant gap %", "Gap %", "Seconds")
    for row in csv.DictReader(arguments.known.read_text(encoding="utf-8-sig").splitlines()):
        name = Path(row.get("file") or row["instance"]).stem
        if not any(fnmatch.fnmatch(name, pattern) for pattern in arguments.only):
            continue
        instance, known = load(row, arguments.known.parent), float(row.get("best_known") or row["objective"])
        instant, proven = bound(instance, stop=lambda: True), bound(instance, seconds=arguments.seconds)
        # The known values are rounded.
        if proven.lower_bound > known + 0.005:
            raise SystemExit(f"{name}: the bound {proven.lower_bound} exceeds a known plan's {known}")
        gaps = (f"{100 * (1 - each.lower_bound / known):z.2f}" for each in (instant, proven))
        print_row([name, instance.n_points, *gaps, f"{proven.seconds:.1f}"])


if __name__ == "__main__":
    main()
