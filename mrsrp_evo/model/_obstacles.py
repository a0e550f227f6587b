"""Quick proofs that an instance cannot be served."""

from collections.abc import Sequence

import numpy as np

from mrsrp_evo.model import _fleet
from mrsrp_evo.model._arrays import Arrays


def find_obstacles(arrays: Arrays, points: Sequence[str], resources: Sequence[str]) -> list[str]:
    reach = _fleet.reach(arrays)
    reasons = []
    for name, demand in zip(points, arrays.demand, strict=True):
        if (demand <= reach).all(axis=1).any():
            continue
        short = np.flatnonzero(demand > reach.max(axis=0)).tolist()
        reasons += [
            f"point {name!r} needs {demand[r]:g} of {resources[r]!r}, but vehicle capacity and centre stock "
            f"let no vehicle bring more than {reach[:, r].max():.6g}"
            for r in short
        ] or [f"point {name!r} needs a mix of resources that no single vehicle can bring"]
    fleet = np.zeros_like(arrays.stock)
    np.add.at(fleet, arrays.centre, arrays.capacity)
    limits = {
        "the centres' total stock is": arrays.stock.sum(axis=0),
        "the vehicles' total capacity is": arrays.capacity.sum(axis=0),
        "the most that the vehicles can take from their own centres is": np.minimum(fleet, arrays.stock).sum(0),
    }
    for r in range(arrays.processing.shape[1], len(resources)):
        needed = arrays.demand[:, r].sum()
        for wording, limit in limits.items():
            if needed > _fleet.tolerant(limit)[r]:
                reasons.append(f"total demand for {resources[r]!r} is {needed:g}, but {wording} {limit[r]:g}")
                break
    return reasons
