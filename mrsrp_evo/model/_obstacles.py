"""Quick proofs that an instance cannot be served."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from mrsrp_evo.model import _fleet
from mrsrp_evo.model._arrays import Arrays


def find_obstacles(arrays: Arrays, points: Sequence[str], resources: Sequence[str]) -> list[str]:
    """Only the points that have no fallback count."""
    usable, required = _fleet.usable(arrays), np.isinf(_fleet.fallbacks(arrays))
    reach = _fleet.reach(arrays)[usable]
    if required.any() and not len(reach):
        return ["every vehicle has a team on board that is over its capacity or its centre's stock"]
    reasons = []
    for name, demand in zip(compress(points, required), arrays.demand[required], strict=True):
        if (demand <= reach).all(axis=1).any():
            continue
        short = np.flatnonzero(demand > reach.max(axis=0)).tolist()
        reasons += [
            f"point {name!r} needs {demand[r]:g} of {resources[r]!r}, but vehicle capacity and centre stock "
            f"let no vehicle bring more than {reach[:, r].max():.6g}"
            for r in short
        ] or [f"point {name!r} needs a mix of resources that no single vehicle can bring"]
    reasons += [f"every road to point {points[i]!r} is closed" for i in _cut_off(arrays) if required[i]]
    fleet = np.zeros_like(arrays.stock)
    np.add.at(fleet, arrays.centre[usable], arrays.capacity[usable])
    limits = {
        "the centres' total stock is": arrays.stock.sum(axis=0),
        "the vehicles' total capacity is": fleet.sum(axis=0),
        "the most that the vehicles can take from their own centres is": np.minimum(fleet, arrays.stock).sum(0),
    }
    for r in range(arrays.processing.shape[1], len(resources)):
        needed = arrays.demand[required, r].sum()
        for wording, limit in limits.items():
            if needed > _fleet.tolerant(limit)[r]:
                what = f"{resources[r]!r}" + " at the points that have no fallback" * (not required.all())
                reasons.append(f"total demand for {what} is {needed:g}, but {wording} {limit[r]:g}")
                break
    return reasons


def _cut_off(arrays: Arrays) -> list[int]:
    """The points that no vehicle can reach from its centre on open roads."""
    n = len(arrays.severity)
    reached = np.zeros(n, bool)
    for profile in np.unique(arrays.profile):
        seen, frontier = np.zeros(n, bool), n + np.unique(arrays.centre[arrays.profile == profile])
        while len(frontier) and not seen.all():
            frontier = np.flatnonzero(np.isfinite(arrays.travel[profile, frontier, :n]).any(axis=0) & ~seen)
            seen[frontier] = True
        reached |= seen
    return np.flatnonzero(~reached).tolist()
