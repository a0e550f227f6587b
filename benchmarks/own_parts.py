"""A user's compiled ruin against the built-in that it imitates, and a user's compiled method against `memetic`."""

import argparse
from statistics import fmean

from _common import print_header, print_row

import mrsrp_evo as mr
from examples.methods.compiled_ruin import my_strings
from examples.methods.ruin_and_recreate import ruin_and_recreate
from tests.cases import case


def ruins() -> None:
    """The two take turns within one run, so they meet the same plans and the same machine."""
    print_header("Case", "`strings`, µs a use", "`my_strings`, µs a use", "Ratio")
    for name in ("melbourne", "tight-n60-v9", "field-n100-v18", "paper-n500-v50", "field-n500-v30"):
        result = mr.solve(case(name), ruin=["strings", my_strings], moves=[], seconds=2)
        parts = [part for part in result.details["operators"] if part["kind"] == "ruin"]
        built_in, own = (1e6 * part["seconds"] / part["uses"] for part in parts)
        print_row([name, f"{built_in:.1f}", f"{own:.1f}", f"{own / built_in:.2f}"])


def methods() -> None:
    print_header("field-n100-v18, 10 s", "Mean of seeds 1 to 3", "Above `memetic` %", "Feasible")
    means = []
    for method in ("memetic", ruin_and_recreate):
        results = [mr.solve(case("field-n100-v18"), method, seconds=10, seed=seed) for seed in (1, 2, 3)]
        means.append(fmean(result.objective for result in results))
        figures = f"{means[-1]:.1f}", f"{100 * (means[-1] / means[0] - 1):.2f}"
        print_row([f"`{results[0].method}`", *figures, f"{sum(result.feasible for result in results)}/3"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["ruins", "methods"])
    only = parser.parse_args().only
    for measure in (ruins, methods):
        if only in (None, measure.__name__):
            measure()
