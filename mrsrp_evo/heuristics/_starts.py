"""Plans to start from. One of a changed instance is matched by names, completed and repaired."""

from collections.abc import Iterable, Sequence
from contextlib import nullcontext

import numpy as np

from mrsrp_evo._base.compiling import Ints
from mrsrp_evo._base.errors import InputError, shown
from mrsrp_evo.io._starts import NamedPlan
from mrsrp_evo.model import Instance, Plan
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.model._tours import tour_of
from mrsrp_evo.operators._toolkit import Toolkit
from mrsrp_evo.runs._meter import active_meter, announce, seeding_work
from mrsrp_evo.search._repair import generator_for

NAMES_SHOWN = 4
CHANGES = INSERTED, DROPPED, ORPHANED, CUT_OFF = (
    "points inserted",
    "points dropped, since they are gone",
    "vehicles gone, whose stops went to others",
    "stops placed anew, since the road to them is closed",
)


def checked_starts(instance: Instance, plans: Iterable[Plan | NamedPlan]) -> list[Plan | NamedPlan]:
    """The instance's own plans as they are, and others by their names."""
    starts, names = [], {point.name for point in instance.points}
    for plan in plans:
        if not isinstance(plan, Plan | NamedPlan):
            raise InputError(f"expected a Plan, got {type(plan).__name__}")
        if isinstance(plan, Plan) and not _is_for(instance, plan):
            plan = NamedPlan(plan.instance.name, plan.named_routes(), plan._unserved_names)
        if isinstance(plan, NamedPlan) and all(map(names.isdisjoint, (*plan.routes.values(), plan.unserved))):
            cause = f"it names no point of {shown(instance.name)}"
            raise InputError(f"the plan is for another instance ({shown(plan.source)}): {cause}")
        starts.append(plan)
    return starts


def fitted(instance: Instance, plans: Iterable[Plan | NamedPlan], objectives: Objectives | None = None) -> list[Plan]:
    """The plans as plans of this instance, in their order. It says what it changed, and draws on no run's seed."""
    starts = checked_starts(instance, plans)
    others = [start for start in starts if isinstance(start, NamedPlan)]
    made = iter(_refitted(instance, others, objectives) if others else ())
    return [start if isinstance(start, Plan) else next(made) for start in starts]


def _is_for(instance: Instance, plan: Plan) -> bool:
    return plan.instance is instance or plan.instance.fingerprint == instance.fingerprint


def _refitted(instance: Instance, starts: Sequence[NamedPlan], objectives: Objectives | None) -> list[Plan]:
    matcher, toolkit, caller = _Matcher(instance), Toolkit(instance, objectives), active_meter()
    tours, repaired = np.empty((len(starts), instance.tour_length), np.int64), 0
    # A user's method pays, since it could do this as often as it likes.
    with nullcontext() if caller.enforcing else seeding_work():
        for row, start in enumerate(starts):
            partial = matcher.partial_tour(start)
            tours[row] = np.r_[np.setdiff1d(np.arange(instance.n_points), partial), partial]
            if row and caller.finished:
                continue
            if len(partial) < instance.tour_length:
                tours[row] = toolkit.complete(tours[row], partial, generator_for(partial))
            whole = instance._tidy(tours[row, None].copy())
            tours[row] = toolkit.repair(whole)[0]
            repaired += bool((tours[row] != whole).any())
    verdict = objectives.score(instance, tours) if objectives and objectives.ceilings else instance.evaluate(tours)
    announce(_account(starts, matcher.changes, repaired, int((verdict.violation > 0).sum())))
    return [Plan.from_tour(instance, tour) for tour in tours]


class _Matcher:
    """`changes` gathers the names that each kind of change concerned, in any plan."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._points = {point.name: index for index, point in enumerate(instance.points)}
        self._vehicles = {vehicle.name for vehicle in instance.vehicles}
        self.changes: dict[str, dict[str, None]] = {change: {} for change in CHANGES}

    def partial_tour(self, start: NamedPlan) -> Ints:
        """What can stay as it was."""
        instance, known = self._instance, self._points
        left = [known[name] for name in start.unserved if name in known]
        left = [point for point in left if instance.points[point].fallback is not None]
        served = dict.fromkeys(name for route in start.routes.values() for name in route)
        placed = served.keys() | {instance.points[point].name for point in left}
        self._note(INSERTED, (name for name in known if name not in placed))
        self._note(DROPPED, (name for name in (*served, *start.unserved) if name not in known))
        self._note(ORPHANED, (name for name, route in start.routes.items() if route and name not in self._vehicles))
        routes = [self._route(v, start.routes.get(vehicle.name, ())) for v, vehicle in enumerate(instance.vehicles)]
        return tour_of([*routes, left][: instance._n_routes], instance.n_points)

    def _route(self, v: int, names: Iterable[str]) -> list[int]:
        arrays, route = self._instance.arrays, []
        travel, place = arrays.travel[arrays.profile[v]], self._instance.n_points + arrays.centre[v]
        for name in filter(self._points.__contains__, names):
            if travel[place, self._points[name]] == np.inf:
                self._note(CUT_OFF, [name])
            else:
                route.append(place := self._points[name])
        return route

    def _note(self, change: str, names: Iterable[str]) -> None:
        self.changes[change] |= dict.fromkeys(names)


def _account(starts: Sequence[NamedPlan], changes: dict[str, dict[str, None]], repaired: int, infeasible: int) -> str:
    def some(names: dict[str, None]) -> str:
        return ", ".join([*map(shown, list(names)[:NAMES_SHOWN]), *["..."] * (len(names) > NAMES_SHOWN)])

    parts = [f"{change}: {len(names):,} ({some(names)})" for change, names in changes.items() if names]
    counts = {"plans repaired": repaired, "plans still infeasible": infeasible}
    parts += [f"{what}: {count:,}" for what, count in counts.items() if count]
    subject = (
        "A plan of a changed instance was" if len(starts) == 1 else f"{len(starts):,} plans of a changed instance were"
    )
    said = "; ".join(parts) or "no route had to change"
    sources = some(dict.fromkeys(start.source for start in starts))
    return f"{subject} matched by names, from {sources}. {said[0].upper()}{said[1:]}."
