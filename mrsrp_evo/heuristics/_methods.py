"""The paper's heuristics, and dispatching by a rule, as methods of `solve`."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from pydantic import Field

from mrsrp_evo._base.compiling import Ints
from mrsrp_evo._base.errors import InputError
from mrsrp_evo.heuristics._constructive import greedy_draft, monte_carlo_drafts, scheduling_draft
from mrsrp_evo.heuristics._rules import USUAL_RULE, Rule, RuleLike
from mrsrp_evo.model import Instance, Plan
from mrsrp_evo.model._evaluation import trace_of
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.operators._route_kernels import exchange_nodes
from mrsrp_evo.runs._meter import seeding_work
from mrsrp_evo.runs._method import Method
from mrsrp_evo.runs._run import ActiveRun
from mrsrp_evo.runs._settings import Settings
from mrsrp_evo.search._repair import repair_tours


class NodeSettings(Settings):
    repeats: int = Field(10_000, ge=1)
    share: float = Field(0.1, gt=0, le=1)


class MonteCarloSettings(Settings):
    repeats: int = Field(10_000, ge=1)
    share: float = Field(0.3, ge=0, le=1)


class DispatchSettings(Settings):
    rule: RuleLike = USUAL_RULE


def _finish(run: ActiveRun, draft: Ints) -> Ints:
    """Record a constructed tour, repaired if the rule ran into a dead end."""
    _, violation = run.record(draft)
    if not violation[0]:
        return draft
    with seeding_work():
        tour = repair_tours(run.instance, draft[None], stop=lambda: run.seconds_left == 0)[0]
    _, violation = run.record(tour, evaluations=0)
    outcome = "could not be repaired" if violation[0] else "was repaired"
    run.note(f"The rule reached a point that no vehicle could take, and its plan {outcome}.")
    return tour


def _batches(run: ActiveRun, repeats: int, size: int) -> Iterator[int]:
    """Batch sizes that add up to `repeats`, or to what the budget allows."""
    total = repeats
    while repeats > 0 and not run.finished:
        count = run.affordable(min(repeats, size))
        yield count
        repeats -= count
        run.work_done = 1 - repeats / total


def _greedy(run: ActiveRun, _: Settings) -> None:
    tour = _finish(run, greedy_draft(run.instance))
    no_speed_up = np.zeros_like(run.instance._arrays.reduction)
    no_speed_up.flags.writeable = False
    arrays = run.instance._arrays._replace(reduction=no_speed_up)
    run.details["nominal_objective"] = trace_of(arrays, run.instance._closed_time, tour).objectives[0]


def _k_node(k: int, run: ActiveRun, settings: NodeSettings) -> None:
    start = _finish(run, greedy_draft(run.instance))
    if max(map(len, Plan.from_tour(run.instance, start).routes)) <= k:
        run.note(f"No vehicle has more than {k} stops, so this is the augmented greedy plan.")
        return
    for count in _batches(run, settings.repeats, 1 + 200_000 // len(start)):
        run.record(exchange_nodes(run.instance, np.tile(start, (count, 1)), run.rng, k, settings.share))


def _monte_carlo(run: ActiveRun, settings: MonteCarloSettings) -> None:
    instance = run.instance
    _finish(run, scheduling_draft(instance))
    size = min(500, 1 + 3_000_000 // (instance.n_points * instance.n_vehicles))
    for count in _batches(run, settings.repeats - 1, size):
        drafts = monte_carlo_drafts(instance, count, settings.share, run.rng)
        values, violation = run.record(drafts)
        # Repairing every dead end would cost far more than the repeats; the nearest miss stands for them.
        nearest = np.lexsort((values[:, 0], np.where(violation > 0, violation, np.inf)))[0]
        if violation[nearest]:
            run.record(repair_tours(instance, drafts[nearest][None], run.rng, effort=0.05), evaluations=0)


def _dispatch(run: ActiveRun, settings: DispatchSettings) -> None:
    with seeding_work():
        draft = Rule(settings.rule, run.instance).draft()
    _finish(run, draft)


def _check_dispatch(instance: Instance, objectives: Objectives, settings: DispatchSettings) -> None:
    if objectives.ceilings:
        raise InputError(f"it cannot keep the ceiling on {next(iter(objectives.limits))}; try memetic or ga-pymoo")
    Rule(settings.rule, instance)


GREEDY = Method(_greedy)
AUGMENTED_GREEDY = Method(lambda run, _: _finish(run, greedy_draft(run.instance)))
SCHEDULING = Method(lambda run, _: _finish(run, scheduling_draft(run.instance)))
TWO_NODE = Method(partial(_k_node, 2), NodeSettings)
THREE_NODE = Method(partial(_k_node, 3), NodeSettings)
MONTE_CARLO = Method(_monte_carlo, MonteCarloSettings)
DISPATCH = Method(_dispatch, DispatchSettings, check=_check_dispatch, any_objective=True)
