"""What `exact` proves without a warm start, and what `clustering` finds. Takes under two minutes.

python benchmarks/exact.py [--full] [CASE ...]
"""

import argparse

from _common import print_row

import mrsrp_evo as mr
from tests.cases import REFERENCE, case

SECONDS = 60

TABLE_5 = ("paper-n2-v1", "paper-n4-v2", "paper-n5-v3", "paper-n8-v4")
COLD = {"warm_start": False}
RUNS = [
    *((name, "exact", COLD) for name in (*TABLE_5, "tight-n10-v4", "field-n12-v4")),
    *((name, "exact", COLD | {"formulation": "arcs"}) for name in TABLE_5),
    *((name, "clustering", {}) for name in ("paper-n8-v4", "melbourne", "tight-n60-v9")),
]
MORE_RUNS = [
    *((name, "exact", {}) for name in ("melbourne", "paper-n20-v3")),
    *((name, "clustering", {}) for name in ("field-n60-v9", "paper-n100-v18", "paper-n500-v50")),
]


def measure(name: str, method: str, settings: dict[str, object], reference: float) -> list[str]:
    instance = case(name)
    result = mr.solve(instance, method, seconds=SECONDS, **settings)
    return [
        f"`{name}`",
        f"`{method}`" + ", arcs" * ("formulation" in settings) + ", no warm start" * ("warm_start" in settings),
        result.details["status"],
        f"{result.objective / reference - 1:z.2%}",
        "" if result.gap is None else f"{result.gap:.2%}",
        f"{result.seconds:.2f} s",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE")
    parser.add_argument("--full", action="store_true", help="add the larger cases, which take a minute each")
    arguments = parser.parse_args()
    runs = RUNS + MORE_RUNS if arguments.full or arguments.cases else RUNS
    known = sorted({name for name, _, _ in runs})
    if strange := set(arguments.cases) - set(known):
        parser.error(f"unknown cases {sorted(strange)}; known: {', '.join(known)}")
    print("| Case | Method | Status | Above the reference | Proven gap | Time |\n|---|---|---|--:|--:|--:|")
    for name, method, settings in runs:
        if name in (arguments.cases or known):
            print_row(measure(name, method, settings, REFERENCE[name]))


if __name__ == "__main__":
    main()
