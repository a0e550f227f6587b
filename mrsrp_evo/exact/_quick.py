"""Bounds that need no search: the problem relaxed to jobs on identical machines."""

from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.model import Arrays, Instance
from mrsrp_evo.model._fleet import least_work

# Far above the rounding error of the sums behind any bound, and far below any gap of interest.
SAFETY = 1e-11


class Jobs(NamedTuple):
    """Each point as a job: no plan spends less than `length` on reaching and serving it."""

    weight: Floats
    length: Floats
    earliest: Floats  # completion
    release: float
    machines: int

    @property
    def order(self) -> Ints:
        """Smith's rule, which is optimal on one machine."""
        share = self.weight / (self.weight.max() or 1.0)  # with tiny weights, every ratio would overflow
        with np.errstate(over="ignore"):
            ratio = np.divide(self.length, share, np.full(len(share), np.inf), where=share > 0)
        return np.argsort(ratio, kind="stable")


def as_jobs(arrays: Arrays) -> Jobs:
    n = len(arrays.severity)
    from_point = np.full(n, np.inf)
    for profile in np.unique(arrays.profile):
        for origin in range(n):
            trips = arrays.travel[profile, origin, :n].copy()
            trips[origin] = np.inf
            np.minimum(from_point, trips, out=from_point)
    release = float(arrays.release.min())
    arrivals = arrays.release[:, None] + arrays.travel[arrays.profile, n + arrays.centre, :n]
    direct = arrivals.min(axis=0)
    work = least_work(arrays)
    length = np.minimum(from_point, direct - release) + work
    earliest = np.minimum(direct, (direct + work).min() + from_point) + work
    return Jobs(arrays.severity, length, earliest, release, min(n, len(arrays.centre)))


def quick_bound(jobs: Jobs) -> float:
    """The better of Eastman, Even and Isaacs's bound and serving every point at its earliest."""
    weight, length = jobs.weight[jobs.order], jobs.length[jobs.order]
    one_machine, own_machines, m = weight @ np.cumsum(length), weight @ length, jobs.machines
    shared = jobs.release * weight.sum() + one_machine / m + own_machines * (m - 1) / (2 * m)
    return float(max(shared, jobs.weight @ jobs.earliest)) * (1 - SAFETY)


def instant_bound(instance: Instance) -> float:
    """Infinite if a simple count shows that no plan is feasible."""
    return np.inf if instance.obstacles() else quick_bound(as_jobs(instance._arrays))


def marginal_costs(jobs: Jobs) -> Floats:
    """What each job adds to that bound: its own completion, and the delay to those after it."""
    order = jobs.order
    weight, length = jobs.weight[order], jobs.length[order]
    before, after = np.cumsum(length) - length / 2, weight.sum() - np.cumsum(weight) + weight / 2
    costs = np.empty(len(order))
    costs[order] = weight * (jobs.release + length / 2) + (weight * before + length * after) / jobs.machines
    return costs
