"""The method `clustering`: the paper's Algorithm 6, solving its clusters from coarse to fine."""

import numpy as np
import pydantic

from mrsrp_evo._base.errors import InputError
from mrsrp_evo.exact._clustering.clusters import Cluster, cluster_plan, first_allocation, merged
from mrsrp_evo.exact._goal import check_provable
from mrsrp_evo.exact._milp.size import MAX_ARCS, arc_count
from mrsrp_evo.exact._milp.solving import Milp, find_solver
from mrsrp_evo.exact._quick import instant_bound
from mrsrp_evo.exact._reporting import DEFAULT_SECONDS, record, report, time_allowed
from mrsrp_evo.exact._start import good_tour, repaired
from mrsrp_evo.model import Instance, Plan
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.model._tours import tour_of
from mrsrp_evo.runs._budget import Budget
from mrsrp_evo.runs._method import Method
from mrsrp_evo.runs._run import ActiveRun
from mrsrp_evo.runs._settings import Settings

# Building a model and handing it to the solver go at about this many variables a second.
VARIABLES_PER_SECOND = 10_000


class ClusteringSettings(Settings):
    gap: float = pydantic.Field(0.01, ge=0, lt=1)
    cluster_seconds: float | None = pydantic.Field(None, gt=0)
    warm_start: bool = True
    solver: object = "HiGHS"


class _Descent:
    """Undoes the merges, last first, until every cluster has been solved to the target gap.

    A cluster is tried once: the paper would try it again, unchanged, at each finer level.
    """

    def __init__(self, run: ActiveRun, settings: ClusteringSettings) -> None:
        self.run, self.settings, self.seconds = run, settings, time_allowed(run)
        self.lower_bound = instant_bound(run.instance)
        self.plan = self._first_plan()
        record(run, self.plan.tour)
        report(run, self.lower_bound)

    def _first_plan(self) -> Plan:
        run, instance = self.run, self.run.instance
        tour = tour_of(first_allocation(instance), instance.n_points)
        plan = Plan.from_tour(instance, repaired(run, tour))
        if not plan.feasible and self.lower_bound < np.inf and not run.finished:
            other = Plan.from_tour(instance, good_tour(run))
            if other.violation < plan.violation:
                run.note("The first allocation could not be repaired, so the clusters come from annealing.")
                return other
        return plan

    def search(self) -> None:
        parts = merged(self.plan)
        due, solved, unsolved = {next(reversed(parts))}, 0, 0
        for cluster in reversed(parts):
            if cluster not in due or self.lower_bound == np.inf:
                continue
            # Enough for every cluster that may yet be tried: those due, and all their parts.
            share = (self.seconds - self.run.clock.seconds) / sum(2 * len(each) - 1 for each in due)
            due.remove(cluster)
            if self._solve(cluster, self.settings.cluster_seconds or 2 * share):
                solved += 1
            elif parts[cluster]:
                due.update(parts[cluster])
            else:
                unsolved += 1
        self.run.details |= {"clusters": solved + unsolved, "solved_clusters": solved}
        if unsolved and self.lower_bound < np.inf:
            self.run.note(f"{unsolved} of {solved + unsolved} clusters did not reach the target gap in time.")

    def _solve(self, cluster: Cluster, seconds: float) -> bool:
        """Whether the cluster reached the target gap. Any better plan is recorded either way."""
        run, settings, whole = self.run, self.settings, self.plan
        size = sum(len(whole.routes[vehicle]) for vehicle in cluster)
        seconds = min(seconds, self.seconds - run.clock.seconds)
        variables = arc_count(size, len(cluster), run.instance._arrays.processing.shape[1])
        if not size or run.finished or variables > min(MAX_ARCS, VARIABLES_PER_SECOND * seconds):
            return not size
        part, points = cluster_plan(whole, cluster)
        joined, recorded = whole, None

        def on_change(milp: Milp) -> None:
            """At once, since Ctrl-C or an error may end the solve."""
            nonlocal joined, recorded
            if len(cluster) == len(whole.routes):
                self.lower_bound = milp.lower_bound
            if milp.plan is not None and milp.plan is not recorded:
                routes, recorded = list(whole.routes), milp.plan
                for vehicle, route in zip(cluster, milp.plan.routes, strict=True):
                    routes[vehicle] = tuple(points[index] for index in route)
                joined = Plan(run.instance, routes)
                record(run, joined.tour)
            report(run, self.lower_bound)

        milp = Milp(part.instance, run, seconds, on_change)
        on_change(milp)
        milp.solve(settings.solver, "auto", settings.gap, part if settings.warm_start else None)
        reached = milp.within(settings.gap)
        # The parts of a cluster that is about to be split keep their first allocation.
        better = (joined.violation, joined.objective) < (whole.violation, whole.objective)
        if better and (reached or len(cluster) == 1):
            self.plan = joined
        return reached


def _search(run: ActiveRun, settings: ClusteringSettings) -> None:
    _Descent(run, settings).search()


def _check(instance: Instance, objectives: Objectives, settings: ClusteringSettings) -> None:
    check_provable(objectives, instance)
    if "fallback" in instance._extensions:
        raise InputError("it puts every point into a cluster, so it cannot take a fallback; exact can")
    find_solver(settings.solver)


CLUSTERING = Method(_search, ClusteringSettings, lambda _: Budget(seconds=DEFAULT_SECONDS), _check)
