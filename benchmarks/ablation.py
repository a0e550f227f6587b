"""What each part of the default solver is worth: the objective without it, on two sizes of seven shapes."""

import argparse

import numpy as np
from _common import print_header, print_row
from scipy.stats import wilcoxon

import mrsrp_evo as mr

MOVES = ["relocate", "segment-relocate", "swap", "segment-exchange", "reversal", "tail-exchange", "route-swap"]
VARIANTS = {
    "whole": {},
    "no ruins": {"ruin": []},
    "no `strings`": {"ruin": ["team"]},
    "no `team`": {"ruin": ["strings"]},
    "no moves": {"moves": []},
    **{f"no `{move}`": {"moves": [other for other in MOVES if other != move]} for move in MOVES},
    "no crossover": {"crossover": []},
    "no `route-exchange`": {"crossover": "edge-assembly"},
    "no `edge-assembly`": {"crossover": "route-exchange"},
    "no mutation": {"mutation": []},
    "`adaptive=True`": {"adaptive": True},
}


KINDS = ("paper", "tight", "field", "scarce", "skills", "roads", "few")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=1.5)
    parser.add_argument("--seeds", type=int, default=4)
    arguments = parser.parse_args()
    instances = [mr.generate(points=points, kind=kind) for kind in KINDS for points in (50, 120)]
    values = np.empty((len(VARIANTS), len(instances), arguments.seeds))
    for case, seed, variant in np.ndindex(len(instances), arguments.seeds, len(VARIANTS)):
        settings = list(VARIANTS.values())[variant]
        result = mr.solve(instances[case], seconds=arguments.seconds, seed=seed + 1, **settings)
        values[variant, case, seed] = result.objective if result.feasible else np.nan
    print_header("Variant", "Above the whole %", "p", "Worst shape", "There %", "Infeasible runs")
    for name, runs in list(zip(VARIANTS, values, strict=True))[1:]:
        losses = 100 * (np.nanmean(runs, axis=1) / np.nanmean(values[0], axis=1) - 1)
        by_shape, p = np.nanmean(losses.reshape(-1, 2), axis=1), wilcoxon(losses, nan_policy="omit").pvalue
        worst = KINDS[np.nanargmax(by_shape)], f"{np.nanmax(by_shape):+.2f}"
        print_row([name, f"{np.nanmean(losses):+.2f}", f"{p:.3f}", *worst, np.isnan(runs).sum()])


if __name__ == "__main__":
    main()
