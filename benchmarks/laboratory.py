"""The speed of `dispatch` and `analyse`, what crossovers pass on, and how good an evolved dispatch rule is."""

import argparse
import time
import tomllib
from collections.abc import Callable
from functools import partial
from statistics import median

import numpy as np
from _common import ROOT, print_header, print_row
from deap import gp

import mrsrp_evo as mr
from examples.methods import evolved_rule
from mrsrp_evo.operators import analyse
from mrsrp_evo.problems import MRSRPProblem
from tests.cases import case

CASES = ("field-n100-v18", "paper-n100-v18", "flood-n100-v10-s1", "scarce-n100-v10-s1")
ON_GENES = ["cycle", "partially-matched", "single-point", "position-based", "order", "edge"]
ASPECTS = ("legs", "vehicles", "positions", "order")


def by_hand(c: mr.Pairs) -> np.ndarray:
    return (c.clock + c.travel + c.work) / c.severity


def seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def speed() -> None:
    print_header("Case", "`dispatch`, ms", "Times `scheduling`", "`analyse`, s", "With local optima, s")
    for name in CASES:
        problem = MRSRPProblem(instance := case(name))
        builds = partial(mr.dispatch, instance, by_hand), partial(mr.solve, instance, "scheduling")
        ours, papers = (median(seconds(build) for _ in range(21)) for build in builds)
        analyse(problem, samples=2)  # loads the kernels
        whole = [seconds(partial(analyse, problem, parents=parents)) for parents in ("random", "local-optima")]
        print_row([f"`{name}`", f"{1e3 * ours:.1f}", f"{ours / papers:.0f}", *(f"{s:.1f}" for s in whole)])


def inheritance() -> None:
    """On the instances of the operator study, from parents like those that it starts with."""
    entries = tomllib.loads((ROOT / "operators" / "crossovers.toml").read_text())["instances"]
    names, keys = ["best-cost-route", "route-exchange", *ON_GENES], (*ASPECTS, "change")
    analyses = [analyse(MRSRPProblem(mr.generate(**entry)), names, parents="seeded") for entry in entries]
    figures = np.array([[[record[key] for key in keys] for record in each.records()] for each in analyses])
    print_header("Crossover", *(f"`{key}`" for key in keys))
    for name, (*shares, change) in zip(names, np.median(figures, axis=0), strict=True):
        print_row([f"`{name}`", *(f"{share:.2f}" for share in shares), f"{change:+.1%}"])
    lead = figures[:, names.index("cycle")] - figures[:, names.index("edge")]
    print_row([f"`cycle` above `edge`, of {len(entries)}", *(lead > 0).sum(axis=0)])


def evolution() -> None:
    training, unseen = evolved_rule.cases(range(1, 4)), evolved_rule.cases(range(101, 121))
    print_header("Rule", "Seconds to evolve", "Mean gain on 20 unseen cases %", "Least", "Most")

    def report(name: str, taken: str, rule: Callable[..., np.ndarray]) -> None:
        gains = [100 * (1 - evolved_rule.ratio(rule, [one])) for one in unseen]
        print_row([name, taken, *(f"{summary(gains):.1f}" for summary in (np.mean, min, max))])

    report("`(clock + travel + work) / severity`", "", by_hand)
    report("`(completion - now) / severity`", "", lambda c: (c.completion - c.now) / c.severity)
    for seed in (1, 2, 3):
        began = time.process_time()
        tree = evolved_rule.evolve(training, 150, 30, seed)
        report(f"evolved, seed {seed}", f"{time.process_time() - began:.0f}", gp.compile(tree, evolved_rule.primitives))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["speed", "inheritance", "evolution"])
    only = parser.parse_args().only
    for measure in (speed, inheritance, evolution):
        if only in (None, measure.__name__):
            measure()
