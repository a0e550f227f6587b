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
    "no `team-cut`": {"mutation": []},
    "`adaptive=True`": {"adaptive": True},
}


def with_closed_roads(instance: mr.Instance) -> mr.Instance:
    """Half of the roads between points."""
    places = np.roll(np.arange(instance.arrays.travel.shape[1]), len(instance.centres))  # centres first
    closed = np.random.default_rng(1).random((len(places), len(places))) < 0.5
    closed[: len(instance.centres)] = False
    times = instance.arrays.travel[:, places[:, None], places]
    matrices = [mr.Travel(np.where(closed, np.inf, each)) for each in times]
    return instance.replace(travel=dict(zip(instance.travel, matrices, strict=True)))


SHAPES = {
    "paper": lambda n: mr.generate(points=n, kind="paper"),
    "tight": lambda n: mr.generate(points=n, kind="tight"),
    "field": lambda n: mr.generate(points=n, kind="field"),
    "scarce": lambda n: mr.generate(points=n, kind="field", tightness=0.9, seed=2),
    "long routes": lambda n: mr.generate(points=n, vehicles=2, kind="field", seed=3),
    "short routes": lambda n: mr.generate(points=n, vehicles=n // 4, kind="field", seed=4),
    "closed roads": lambda n: with_closed_roads(mr.generate(points=n, kind="field", seed=5)),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=1.5)
    parser.add_argument("--seeds", type=int, default=4)
    arguments = parser.parse_args()
    instances = [make(points) for make in SHAPES.values() for points in (50, 120)]
    values = np.empty((len(VARIANTS), len(instances), arguments.seeds))
    for case, seed, variant in np.ndindex(len(instances), arguments.seeds, len(VARIANTS)):
        settings = list(VARIANTS.values())[variant]
        result = mr.solve(instances[case], seconds=arguments.seconds, seed=seed + 1, **settings)
        values[variant, case, seed] = result.objective if result.feasible else np.nan
    print_header("Variant", "Above the whole %", "p", "Worst shape", "There %", "Infeasible runs")
    for name, runs in list(zip(VARIANTS, values, strict=True))[1:]:
        losses = 100 * (np.nanmean(runs, axis=1) / np.nanmean(values[0], axis=1) - 1)
        by_shape, p = np.nanmean(losses.reshape(-1, 2), axis=1), wilcoxon(losses, nan_policy="omit").pvalue
        worst = list(SHAPES)[np.nanargmax(by_shape)], f"{np.nanmax(by_shape):+.2f}"
        print_row([name, f"{np.nanmean(losses):+.2f}", f"{p:.3f}", *worst, np.isnan(runs).sum()])


if __name__ == "__main__":
    main()
