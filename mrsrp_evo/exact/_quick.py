"""Bounds that need no search: the problem relaxed to jobs on identical machines."""

from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.exact._goal import ALONE, PAPERS, TRAVEL, VEHICLES, WORK, Goal, severities
from mrsrp_evo.model import Arrays, Instance
from mrsrp_evo.model._fleet import least_work, reach, tolerant

# Far above the rounding error of the sums behind any bound, and far below any gap of interest.
SAFETY = 1e-11


class Jobs(NamedTuple):
    """Each point as a job: no plan spends less than `length` on reaching and serving it."""

    weight: Floats
    length: Floats
    earliest: Floats  # completion
    release: float
    machines: int
    fixed: Floats  # the least that each adds to a cost, whenever it is served

    @property
    def order(self) -> Ints:
        """Smith's rule, which is optimal on one machine."""
        share = self.weight / (self.weight.max() or 1.0)  # with tiny weights, every ratio would overflow
        with np.errstate(over="ignore"):
            ratio = np.divide(self.length, share, np.full(len(share), np.inf), where=share > 0)
        return np.argsort(ratio, kind="stable")


def as_jobs(arrays: Arrays, mix: Floats = PAPERS.mix) -> Jobs:
    n = len(arrays.severity)
    from_point = np.full(n, np.inf)
    for profile in np.unique(arrays.profile):
        for origin in range(n):
            trips = arrays.travel[profile, origin, :n].copy()
            trips[origin] = np.inf
            np.minimum(from_point, trips, out=from_point)
    release = float(arrays.release.min())
    first_legs = arrays.travel[arrays.profile, n + arrays.centre, :n]
    direct = (arrays.release[:, None] + first_legs).min(axis=0)
    work = least_work(arrays)
    length = np.minimum(from_point, direct - release) + work
    earliest = np.minimum(direct, (direct + work).min() + from_point) + work
    fixed = mix[WORK] * work + mix[VEHICLES] * _fewest_vehicles(arrays) / n
    if mix[TRAVEL]:
        fixed += mix[TRAVEL] * np.minimum(from_point, first_legs.min(axis=0))
    return Jobs(severities(arrays, mix), length, earliest, release, min(n, len(arrays.centre)), fixed)


def _fewest_vehicles(arrays: Arrays) -> int:
    """To carry the supplies."""
    teams = arrays.processing.shape[1]
    carried = np.cumsum(-np.sort(-reach(arrays)[:, teams:], axis=0), axis=0) * (1 + SAFETY)
    return 1 + int((carried < arrays.demand[:, teams:].sum(axis=0)).any(axis=1).sum())


def quick_bound(jobs: Jobs) -> float:
    """The better of Eastman, Even and Isaacs's bound and serving every point at its earliest."""
    weight, length = jobs.weight[jobs.order], jobs.length[jobs.order]
    one_machine, own_machines, m = weight @ np.cumsum(length), weight @ length, jobs.machines
    shared = jobs.release * weight.sum() + one_machine / m + own_machines * (m - 1) / (2 * m)
    return float(max(shared, jobs.weight @ jobs.earliest) + jobs.fixed.sum()) * (1 - SAFETY)


def instant_bound(instance: Instance, goal: Goal = PAPERS) -> float:
    """Infinite if a simple count shows that no plan is feasible."""
    arrays = instance._arrays
    least = [quick_bound(as_jobs(arrays, ALONE[figure])) for figure in goal.capped]
    if instance.obstacles() or (least > tolerant(goal.ceilings)).any():
        return np.inf
    return quick_bound(as_jobs(arrays, goal.mix))


def marginal_costs(jobs: Jobs) -> Floats:
    """What each job adds to that bound: its own completion, and the delay to those after it."""
    order = jobs.order
    weight, length = jobs.weight[order], jobs.length[order]
    before, after = np.cumsum(length) - length / 2, weight.sum() - np.cumsum(weight) + weight / 2
    costs = np.empty(len(order))
    costs[order] = weight * (jobs.release + length / 2) + (weight * before + length * after) / jobs.machines
    return costs + jobs.fixed
