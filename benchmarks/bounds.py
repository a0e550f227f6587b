"""How soon `bound` proves each target gap, measured against the reference values. Takes about two minutes.

python benchmarks/bounds.py [--full] [CASE ...]
"""

import argparse

from _common import print_row

import mrsrp_evo as mr
from mrsrp_evo.exact import bound
from mrsrp_evo.exact._bounding.bound import bound_run, prove
from mrsrp_evo.exact._quick import as_jobs, quick_bound
from tests.cases import REFERENCE, case

# The gap to prove, and the seconds allowed.
TARGETS = {
    **dict.fromkeys(("paper-n2-v1", "paper-n4-v2", "paper-n5-v3", "paper-n8-v4"), (0.003, 30)),
    **dict.fromkeys(("paper-n20-v3", "paper-n40-v6"), (0.003, 30)),
    "paper-n100-v18": (0.01, 120),
    "paper-n500-v50": (0.02, 300),
    **dict.fromkeys(("melbourne", "melbourne-unpooled", "tight-n10-v4", "tight-n60-v9"), (0.02, 120)),
    **dict.fromkeys(("field-n12-v4", "field-n15-v5", "field-n60-v9"), (0.02, 120)),
}
# Run only when named or with --full.
WITHOUT_TARGET = {"field-n100-v18": (None, 120), "field-n500-v30": (None, 300)}


def measure(name: str, reference: float, full: bool) -> list[str]:
    gap, seconds = (TARGETS | WITHOUT_TARGET)[name]
    instance = case(name)
    reached: list[float] = []

    def stop() -> bool:
        if gap is not None and not reached and (run.lower_bound or 0) >= reference * (1 - gap):
            reached.append(run.clock.seconds)
        return bool(reached) and not full

    run = bound_run(instance, seconds, None, 1, stop)
    prove(run)
    stop()
    lower_bound = run.lower_bound or 0.0
    # The references are rounded to four places.
    if lower_bound > reference + 5e-5:
        raise SystemExit(f"{name}: the bound {lower_bound} exceeds the reference {reference}")
    return [
        f"`{name}`",
        f"{1 - quick_bound(as_jobs(instance.arrays)) / reference:.1%}",
        "none" if gap is None else f"{gap:.1%} in {seconds} s",
        "" if gap is None else f"{reached[0]:.1f} s" if reached else "missed",
        f"{max(0, 1 - lower_bound / reference):.2%}",
        f"{run.clock.seconds:.1f} s",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE")
    parser.add_argument("--full", action="store_true", help="use the whole time, even after the target is met")
    arguments = parser.parse_args()
    known = TARGETS | WITHOUT_TARGET
    if strange := set(arguments.cases) - set(known):
        parser.error(f"unknown cases {sorted(strange)}; known: {', '.join(known)}")
    bound(mr.load("melbourne"), seconds=1)  # loads the libraries and the kernels
    print("| Case | Instant gap | Target | Met after | Final gap | Ended after |\n|---|--:|---|--:|--:|--:|")
    for name in arguments.cases or (known if arguments.full else TARGETS):
        print_row(measure(name, REFERENCE[name], arguments.full))


if __name__ == "__main__":
    main()
