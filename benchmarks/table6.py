"""The heuristics' means over consecutive seeds, as a deviation from the paper's Table 6."""

import csv
import statistics

from _common import ROOT, print_header, print_row

import mrsrp_evo as mr

METHODS = ("greedy", "augmented-greedy", "2-node", "3-node", "scheduling", "monte-carlo")


def main() -> None:
    rows = csv.DictReader((ROOT / "studies" / "published.csv").read_text().splitlines())
    published = {(row["scenario"], row["method"]): row["mean"] for row in rows if row["table"] == "6"}
    print_header("Scenario", "Instances", *(f"`{method}`" for method in METHODS))
    for scenario in range(1, 11):
        count = 30 if scenario >= 9 else 200
        values: dict[str, list[float]] = {method: [] for method in METHODS}
        for seed in range(1, count + 1):
            instance = mr.generate(scenario, seed=seed)
            for method in METHODS:
                result = mr.solve(instance, method, seed=seed)
                values[method].append(result.details.get("nominal_objective", result.objective))
        ratios = (statistics.fmean(values[method]) / float(published[str(scenario), method]) for method in METHODS)
        print_row([scenario, count, *(f"{100 * (ratio - 1):+.1f}%" for ratio in ratios)])


if __name__ == "__main__":
    main()
