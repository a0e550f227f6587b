"""How complete the default front is, on the default pair and on fresh draws of every generated kind.

python benchmarks/front_quality.py exact       the default budget against exact fronts, at 15 to 20 points
python benchmarks/front_quality.py 60 150      10 s against their union with a run of 60 s, at so many points
"""

import argparse

import numpy as np
from _common import print_header, print_row
from published_fronts import volume_share

import mrsrp_evo as mr
from mrsrp_evo.fronts._archive import non_dominated
from mrsrp_evo.io._generator import PLAIN_KINDS


def against_exact(kinds: list[str], seed: int) -> None:
    rng, instances, shares = np.random.default_rng(seed), [mr.load("melbourne")], []
    for kind in kinds:
        points, vehicles, draw = rng.integers([15, 2, 1000], [21, 6, 2000]).tolist()
        instances.append(mr.generate(kind=kind, points=points, vehicles=None if kind == "few" else vehicles, seed=draw))
    print_header("Case", "Exact points", "Found", "Seconds")
    for instance in instances:
        exact, result = mr.front(instance, "exact", seconds=600, seed=seed + 1), mr.front(instance, seed=seed)
        if exact.details["status"] != "optimal":
            raise SystemExit(f"{instance.name}: its front was not proven")
        found = (result.front.values[:, None] <= exact.front.values * (1 + 1e-6)).all(axis=2).any(axis=0)
        shares.append(found.mean())
        print_row([instance.name, len(found), found.sum(), f"{result.seconds:.1f}"])
    print(f"\nMean: {100 * np.mean(shares):.1f}% of the exact points.")


def against_long_run(kinds: list[str], points: int, seed: int) -> None:
    print_header("Case", "Plans", "Hypervolume %")
    for kind in kinds:
        instance = mr.generate(kind=kind, points=points, seed=1000 + seed)
        short = mr.front(instance, seconds=10, seed=seed).front.values
        union = np.vstack([short, mr.front(instance, seconds=60, seed=seed + 1).front.values])
        print_row([instance.name, len(short), f"{100 * volume_share(short, union[non_dominated(union)]):.1f}"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sizes", nargs="+", help="'exact', or numbers of points")
    parser.add_argument("--kinds", default=",".join(PLAIN_KINDS))
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    for size in arguments.sizes:
        if size == "exact":
            against_exact(arguments.kinds.split(","), arguments.seed)
        else:
            against_long_run(arguments.kinds.split(","), int(size), arguments.seed)


if __name__ == "__main__":
    main()
