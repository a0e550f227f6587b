"""SMS-EMOA's survival for many objectives, where one call of pymoo's can take hours and cannot be stopped."""

import heapq
from collections.abc import Callable
from functools import partial
from typing import Any

import moocore
import numpy as np
from pymoo.algorithms.moo.sms import LeastHypervolumeContributionSurvival
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting
from pymoo.util.normalization import normalize

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.runs._meter import active_meter, announce

# The most objectives for which contributions are exact, and the rays that estimate one otherwise.
MOST_EXACT, RAYS = 6, 100
ESTIMATED = f"With more than {MOST_EXACT} objectives, SMS-EMOA estimates each plan's contribution to the hypervolume."


class LazyHypervolumeSurvival(LeastHypervolumeContributionSurvival):
    """Drops the plans of least contribution one by one, as pymoo's does."""

    def __init__(self, eps: float, objectives: int) -> None:
        super().__init__(eps)
        if objectives > MOST_EXACT:
            announce(ESTIMATED)

    def _do(self, problem: Any, pop: Any, *args: Any, n_survive: int, random_state: Any = None, **kwargs: Any) -> Any:
        F, survivors = pop.get("F"), np.empty(0, np.int64)
        ideal = F.min(axis=0) if kwargs.get("ideal") is None else kwargs["ideal"]
        nadir = F.max(axis=0) if kwargs.get("nadir") is None else kwargs["nadir"]
        for rank, front in enumerate(NonDominatedSorting().do(F, n_stop_if_ranked=n_survive)):
            pop[front].set("rank", rank)
            if len(survivors) + len(front) > n_survive:
                measure = _exact if F.shape[1] <= MOST_EXACT else partial(_estimate, _rays(F.shape[1], random_state))
                points = normalize(F[front], ideal, nadir)
                front = front[greatest(points, 1.0 + self.eps, n_survive - len(survivors), measure)]
            survivors = np.r_[survivors, front]
        return pop[survivors]


def greatest(points: Floats, reference: float, count: int, measure: Callable[[Floats, Floats], float]) -> Ints:
    """The rows that are left. A contribution only grows as others go, so only the least is worked out again."""
    meter, left = active_meter(), np.ones(len(points), bool)
    queue = [(0.0, row, 0) for row in range(len(points))]  # the contribution, and how many were left at the time
    while len(queue) > count:
        _, row, measured_among = heapq.heappop(queue)
        left[row] = False
        if measured_among != len(queue) + 1 and meter.seconds_left > 0:
            room, others = reference - points[row], np.maximum(points[left] - points[row], 0)
            contribution = measure(room, others) if room.min() > 0 else 0.0
            left[row] = True
            heapq.heappush(queue, (contribution, row, len(queue) + 1))
    return np.flatnonzero(left)


def _exact(room: Floats, others: Floats) -> float:
    """The volume between the origin and `room` that none of the others dominates."""
    return room.prod() - (moocore.hypervolume(moocore.filter_dominated(others), ref=room) if len(others) else 0.0)


def _rays(objectives: int, rng: np.random.Generator | None) -> Floats:
    """The reciprocals of random unit vectors with no negative part."""
    rays = np.abs(np.random.default_rng(rng or 0).normal(size=(RAYS, objectives))) + 1e-12
    return np.linalg.norm(rays, axis=1, keepdims=True) / rays


def _estimate(rays: Floats, room: Floats, others: Floats) -> float:
    """Roughly in proportion to `_exact`, from how far each ray gets before it leaves that volume."""
    blocked_at = np.zeros((len(others), len(rays)))
    for column, along in zip((others / room).T, rays.T, strict=True):
        np.maximum(blocked_at, column[:, None] * along, out=blocked_at)
    lengths = np.minimum(blocked_at.min(axis=0, initial=np.inf), rays.min(axis=1))
    # The mean of the full power would be unbiased, but one long ray would decide it.
    return float(room.prod() * np.mean(lengths**3) ** (len(room) / 3))
