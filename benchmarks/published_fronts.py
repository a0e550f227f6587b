"""`front` against the published fronts of latency and travel time by Segredo et al. (2026).

FOLDER has Lalla-Ruiz and Voss's instances, the fronts, and an `index.csv` with the columns file, vehicles and front.
"""

import argparse
import csv
from pathlib import Path

import moocore
import numpy as np
from _common import print_header, print_row

import mrsrp_evo as mr

# The published values have five decimals.
SAME = 1e-4


def volume_share(found: np.ndarray, published: np.ndarray) -> float:
    """On the published front's scale from 0 to 1, with the reference point at 1.1."""
    low, span = published.min(axis=0), np.ptp(published, axis=0)
    ours, theirs = (moocore.hypervolume((values - low) / span, ref=[1.1, 1.1]) for values in (found, published))
    return ours / theirs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help="only the files that begin so")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_intermixed_args()
    print_header("Instance", "Vehicles", "Published points", "Fewest reached", "Hypervolume %, mean", "Least")
    for row in csv.DictReader((arguments.folder / "index.csv").read_text().splitlines()):
        if not row["file"].startswith(tuple(arguments.names or [""])):
            continue
        instance = mr.load(arguments.folder / row["file"], vehicles=int(row["vehicles"]))
        published = np.loadtxt(arguments.folder / row["front"], delimiter=",", skiprows=1)
        published = published[published[:, 1] > 0]  # one front lists a travel time of 0, which no plan can have
        request = {"objectives": ["weighted_completion", "travel_time"], "seconds": arguments.seconds}
        fronts = [mr.front(instance, **request, seed=seed + 1).front.values for seed in range(arguments.seeds)]
        shares = [100 * volume_share(found, published) for found in fronts]
        reached = min((found[:, None] <= published + SAME).all(axis=2).any(axis=0).sum() for found in fronts)
        figures = f"{np.mean(shares):.2f}", f"{min(shares):.2f}"
        print_row([Path(row["file"]).stem, row["vehicles"], len(published), reached, *figures])


if __name__ == "__main__":
    main()
