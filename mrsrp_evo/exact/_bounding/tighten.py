"""Raising a run's lower bound while its budget lasts: q-routes, ng-routes, elementary routes, and then the tree."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import highspy
import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo.exact._bounding.all_sets import search_all_sets
from mrsrp_evo.exact._bounding.column_generation import FIRST_RADIUS, ColumnGeneration
from mrsrp_evo.exact._bounding.global_bounds import Bounds, GlobalBounds
from mrsrp_evo.exact._bounding.tree import Tree
from mrsrp_evo.exact._goal import goal_of
from mrsrp_evo.exact._master.master import Limits
from mrsrp_evo.exact._pricing.pricer import RouteKind
from mrsrp_evo.exact._pricing.subsets import possible_teams
from mrsrp_evo.exact._quick import as_jobs, instant_bound, marginal_costs, quick_bound
from mrsrp_evo.exact._reporting import OutOfTime
from mrsrp_evo.exact._start import good_tour
from mrsrp_evo.model import _fleet as fleet
from mrsrp_evo.runs._run import ActiveRun

MAX_POINTS = 5_000  # beyond this, one table takes too long to be of use
# With routes of so many stops and so wide a gap, ng-routes come between q-routes and elementary ones.
LONG_ROUTE, WIDE_GAP, LEAST_NG_GAIN = 11, 0.01, 0.05


def tighten(run: ActiveRun, gap: float = 0.0, *, anneal: bool = True) -> None:
    """Raise `run.lower_bound` until the run finishes or it is within `gap` of the best plan; inf means infeasible.

    Another thread may read it at any moment. It starts from the run's plan, or from its own if that is better.
    """
    instance = run.instance
    run.lower_bound = max(run.lower_bound or 0.0, instant_bound(instance, goal_of(run.objectives, instance)))
    if run.lower_bound == np.inf or run.finished or instance.n_points > MAX_POINTS:
        return
    if anneal:
        run.record(good_tour(run), evaluations=0)
    with proving():
        search(GlobalBounds(run, gap))


@contextmanager
def proving() -> Iterator[None]:
    """Around a `search`."""
    try:
        with suppress(OutOfTime):
            yield
    finally:
        # HiGHS would otherwise refuse the caller's later solves that ask for another number of threads.
        highspy.Highs.resetGlobalScheduler(True)


def search(bounds: Bounds) -> None:
    """Each stage starts from the duals and routes of the last."""
    instance, twins = bounds.run.instance, fleet.twins(bounds.run.instance._arrays)
    bounds.report(bounds.lower)
    groups, first = _told_apart(bounds, twins), _first_duals(bounds)
    if bounds.lists and (teams := possible_teams(instance._arrays)) is not None:
        search_all_sets(_first_stage(bounds, groups, RouteKind.ELEMENTARY, *first), teams)
    relaxed = _first_stage(bounds, twins, RouteKind.Q, *first)
    relaxed.solve_root(1e-3)
    fuller = ColumnGeneration(bounds, twins, relaxed.master.scale, RouteKind.Q)
    if len(fuller.centre.limit) > len(relaxed.centre.limit):
        fuller.follow(relaxed)
        (relaxed := fuller).solve_root(1e-3)
    if instance.n_points >= LONG_ROUTE * instance.n_vehicles and bounds.lower < (1 - WIDE_GAP) * bounds.target:
        _go_on_with_ng_routes(relaxed)
    elementary = ColumnGeneration(bounds, groups, relaxed.master.scale, RouteKind.ELEMENTARY)
    elementary.follow(relaxed)
    elementary.solve_root(bounds.tolerance(bounds.lower))
    Tree(elementary).search()


def _told_apart(bounds: Bounds, twins: list[list[int]]) -> list[list[int]]:
    """Twins that share short teams become groups of their own, since cuts and branches must tell them apart."""
    limits = Limits(bounds.run.instance._arrays, twins, supplies=False, capacities=False)
    short = limits.members.sum(axis=0)
    return [group for k, alike in enumerate(twins) for group in ([[v] for v in alike] if short[k] else [alike])]


def _first_duals(bounds: Bounds) -> tuple[Floats, float, float]:
    """Those of the points, their scale, and the radius of the first box."""
    cost, jobs = bounds.goal.cost(bounds.plan), as_jobs(bounds.run.instance._arrays, bounds.goal.mix)
    instant = quick_bound(jobs)
    # A plan that takes a closed road, written as a huge time, says nothing about the duals.
    duals = np.minimum(marginal_costs(jobs) * min(10.0, cost / (instant or np.inf)), jobs.fallback)
    # The nearer the instant bound is to the plan, the nearer its duals are to the best ones.
    radius = float(np.clip((1 - instant / (cost or np.inf)) / 6, FIRST_RADIUS / 20, FIRST_RADIUS))
    return duals, duals.mean() or cost / len(duals) or bounds.infeasible, radius


def _first_stage(
    bounds: Bounds, groups: list[list[int]], kind: RouteKind, duals: Floats, scale: float, radius: float
) -> ColumnGeneration:
    # Without duals on supplies, all groups share their completion bounds.
    stage = ColumnGeneration(bounds, groups, scale, kind, supplies=kind is not RouteKind.Q)
    stage.centre = stage.proven = stage.centre._replace(point=duals)
    stage.first_radius = radius
    return stage


def _go_on_with_ng_routes(stage: ColumnGeneration) -> None:
    """Forbid the cycles of the solution for as long as that gains much."""
    bounds, master, neighbourhoods, gain = stage.bounds, stage.master, stage.pricer.neighbourhoods, 1.0
    stage.kind = RouteKind.NG
    while gain > LEAST_NG_GAIN and not stage.stuck:
        before = bounds.lower
        master.keep_routes(neighbourhoods.allow(master.routes))
        stage.solve_root(max(1e-3, bounds.tolerance(before)))
        gain = (bounds.lower - before) / (bounds.target - before)
        if not neighbourhoods.forbid_cycles(master.solution()[0]):
            break
