"""Bounds that need no search: the problem relaxed to jobs on identical machines."""

from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.exact._goal import ALONE, PAPERS, TRAVEL, VEHICLES, WORK, Goal, fallback_costs, severities
from mrsrp_evo.model import Arrays, Instance
from mrsrp_evo.model._fleet import Flags, least_work, reach, tolerant, work_factors

# Far above the rounding error of the sums behind any bound, and far below any gap of interest.
SAFETY = 1e-11


class Jobs(NamedTuple):
    """Each point as a job: no plan spends less than `length` on reaching and serving it."""

    weight: Floats
    length: Floats
    earliest: Floats  # completion
    fixed: Floats  # the least that each adds to a cost, whenever it is served
    fallback: Floats  # what it costs to leave each unserved; inf if it must be served
    release: float
    machines: int

    def only(self, kept: Flags) -> "Jobs":
        return self._replace(**{name: getattr(self, name)[kept] for name in self._fields[:-2]})

    @property
    def order(self) -> Ints:
        """Smith's rule, which is optimal on one machine."""
        share = self.weight / (self.weight.max(initial=0) or 1.0)  # with tiny weights, every ratio would overflow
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
    work, fallback = least_work(arrays) * work_factors(arrays).min(), fallback_costs(arrays, mix)
    length = np.minimum(from_point, direct - release) + work
    earliest = np.minimum(direct, (direct + work).min() + from_point) + work
    required = np.isinf(fallback)
    # A point that no road leads to is no obstacle if it has a fallback, and any time holds for it.
    length, earliest = (np.where(required | np.isfinite(times), times, 0.0) for times in (length, earliest))
    fixed = mix[WORK] * work + mix[VEHICLES] * _fewest_vehicles(arrays, required) * required / max(1, required.sum())
    if mix[TRAVEL]:
        fixed += mix[TRAVEL] * np.minimum(from_point, first_legs.min(axis=0))
    return Jobs(severities(arrays, mix), length, earliest, fixed, fallback, release, min(n, len(arrays.centre)))


def _fewest_vehicles(arrays: Arrays, points: Flags) -> int:
    """To carry the supplies of these points, if there are any."""
    teams = arrays.processing.shape[1]
    carried = np.cumsum(-np.sort(-reach(arrays)[:, teams:], axis=0), axis=0) * (1 + SAFETY)
    return 1 + int((carried < arrays.demand[points, teams:].sum(axis=0)).any(axis=1).sum())


def quick_bound(jobs: Jobs) -> float:
    """Jobs that could add more than their fallback's cost count at the cheaper of that and being served first.

    Leaving out any of the others saves less than it costs, so they count as served.
    """
    alone = jobs.weight * jobs.earliest + jobs.fixed
    doubtful = jobs.fallback < np.maximum(alone, marginal_costs(jobs))
    return float(_serving_all(jobs.only(~doubtful)) + np.minimum(alone, jobs.fallback)[doubtful].sum()) * (1 - SAFETY)


def _serving_all(jobs: Jobs) -> float:
    """The better of Eastman, Even and Isaacs's bound and serving every point at its earliest."""
    weight, length = jobs.weight[jobs.order], jobs.length[jobs.order]
    one_machine, own_machines, m = weight @ np.cumsum(length), weight @ length, jobs.machines
    shared = jobs.release * weight.sum() + one_machine / m + own_machines * (m - 1) / (2 * m)
    return float(max(shared, jobs.weight @ jobs.earliest) + jobs.fixed.sum())


def instant_bound(instance: Instance, goal: Goal = PAPERS) -> float:
    """Infinite if a simple count shows that no plan is feasible."""
    arrays = instance._arrays
    least = [quick_bound(as_jobs(arrays, ALONE[figure])) for figure in goal.capped]
    if instance.obstacles() or (least > tolerant(goal.ceilings)).any():
        return np.inf
    return quick_bound(as_jobs(arrays, goal.mix))


def marginal_costs(jobs: Jobs) -> Floats:
    """What each job adds to Eastman's bound, at most: its own completion, and the delay to those after it."""
    order = jobs.order
    weight, length = jobs.weight[order], jobs.length[order]
    before, after = np.cumsum(length) - length / 2, weight.sum() - np.cumsum(weight) + weight / 2
    costs = np.empty(len(order))
    costs[order] = weight * (jobs.release + length / 2) + (weight * before + length * after) / jobs.machines
    return costs + jobs.fixed
