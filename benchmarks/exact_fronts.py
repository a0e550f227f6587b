"""How long `front` takes to prove a front. It fails if another search finds a plan where none should be missing.

    python benchmarks/exact_fronts.py [CASE ...]       library cases; by default those of up to 20 points
    python benchmarks/exact_fronts.py --generated 2    so many unseen cases of 15 to 20 points of each kind
    python benchmarks/exact_fronts.py --public FOLDER --against travel_time 25x

FOLDER is as for published_fronts.py, and a CASE is then how the names of its files begin.
"""

import argparse
import csv
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from _common import ROOT, print_header, print_row

import mrsrp_evo as mr
from mrsrp_evo.io._generator import PLAIN_KINDS
from tests.cases import case


def cases(arguments: argparse.Namespace) -> Iterator[mr.Instance]:
    if arguments.generated:
        rng = np.random.default_rng(arguments.seed)
        for kind in (arguments.cases or list(PLAIN_KINDS)) * arguments.generated:
            points, vehicles, seed = rng.integers([15, 2, 100], [21, 7, 1000]).tolist()
            yield mr.generate(kind=kind, points=points, vehicles=None if kind == "few" else vehicles, seed=seed)
    elif arguments.public:
        for row in csv.DictReader((arguments.public / "index.csv").read_text().splitlines()):
            if row["file"].startswith(tuple(arguments.cases or [""])):
                yield mr.load(arguments.public / row["file"], vehicles=int(row["vehicles"]))
    else:
        rows = csv.DictReader((ROOT / "problems" / "library.csv").read_text().splitlines())
        yield from map(case, arguments.cases or [row["instance"] for row in rows if int(row["points"]) <= 20])


def check(result: mr.FrontResult, seed: int) -> None:
    front = result.front
    for method, budget in ("memetic", {}), ("nsga2-pymoo", {"generations": 10}):
        other = mr.front(front.instance, method, objectives=front.objectives, seed=seed + 1, **budget).front
        for point in other.values if other.feasible else ():
            proven = any(low <= point[0] < (1 - 1e-6) * (high or np.inf) for low, high in result.details["proven"])
            if proven and not (front.values <= point * (1 + 1e-6)).all(axis=1).any():
                raise SystemExit(f"{front.instance.name}: {method} found {point}, which the proof rules out")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", metavar="CASE")
    parser.add_argument("--against", default="processing_time,flow_time,travel_time", help="the second objectives")
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--generated", type=int, default=0)
    parser.add_argument("--public", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_intermixed_args()
    print_header("Case", "Against", "Status", "Points", "Hypervolume", "Missing at most", "Seconds", "On the processor")
    mr.front(case("paper-n8-v4"), "exact", objectives="weighted_completion,flow_time")  # loads the kernels
    for instance in cases(arguments):
        for second in arguments.against.split(","):
            request = {"objectives": ["weighted_completion", second], "seconds": arguments.seconds}
            began, result = time.process_time(), mr.front(instance, "exact", **request, seed=arguments.seed)
            times = f"{result.seconds:.1f}", f"{time.process_time() - began:.1f}"
            volumes = (f"{result.details[key]:.4f}" for key in ("hypervolume", "missing_hypervolume"))
            print_row([instance.name, second, result.details["status"], len(result.front), *volumes, *times])
            check(result, arguments.seed)


if __name__ == "__main__":
    main()
