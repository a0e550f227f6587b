"""A plan divided at a time, into its settled stops and what remains. Each is a plan of an instance of its own."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.durations import as_time
from mrsrp_evo._base.errors import amount, shown, warn
from mrsrp_evo._base.errors import at as naming
from mrsrp_evo._base.rounding import without_noise
from mrsrp_evo.model._fleet import tolerant
from mrsrp_evo.model._limits import MAX_NAME_LENGTH
from mrsrp_evo.model._objectives.built_in import BUILT_IN
from mrsrp_evo.model._parts import Centre, Point, Vehicle
from mrsrp_evo.model._plan import Ceiling, Plan
from mrsrp_evo.model._validation import trusted_travel
from mrsrp_evo.model._whole import Whole, values_of

Routes = Sequence[Sequence[int]]


class Division:
    """`done` holds each vehicle's stops that it set out for before the time, and `ahead` its others."""

    def __init__(self, plan: Plan, at: float) -> None:
        self.plan, self.instance = plan, plan.instance
        self.time = amount("at", as_time("at", at, self.instance.time_unit))
        self.done, self.ahead = [], []
        for vehicle, route in zip(self.instance.vehicles, plan.routes, strict=True):
            departures = np.r_[vehicle.release, plan._trace.completion[list(route)]][:-1]
            count = np.count_nonzero(departures < self.time)
            self.done.append(route[:count])
            self.ahead.append(route[count:])
        self.under_way = [v for v, stops in enumerate(self.done) if stops]

    def settled(self) -> Plan | None:
        if not self.under_way:
            return None
        vehicles = [self._with_team(v) if self.done[v] else each for v, each in enumerate(self.instance.vehicles)]
        return self._part("before", self.done, (), self.instance.centres, vehicles, [0] * len(vehicles))

    def remaining(self) -> Plan | None:
        if not any(self.ahead):
            return None
        instance, (left, carried) = self.instance, self._stocks()
        centres = [replace(centre, stock=self._named(row)) for centre, row in zip(instance.centres, left, strict=True)]
        vehicles = [replace(vehicle, release=max(vehicle.release, self.time)) for vehicle in instance.vehicles]
        for v in self.under_way:
            # Centres and points never share a name, and this point is gone.
            last, free = instance.points[self.done[v][-1]], self.plan._trace.completion[self.done[v][-1]].item()
            centres.append(Centre(last.name, self._named(carried[v]), x=last.x, y=last.y, lat=last.lat, lon=last.lon))
            vehicles[v] = replace(self._with_team(v), centre=last.name, release=max(free, self.time))
            if free >= instance._closed_time:
                cause = f"{shown(vehicles[v].name)} has set out on a closed road, so it is never free again"
                warn(instance.name, f"{cause}; close the road in the remaining instance instead")
        rest = self._part("from", self.ahead, self.plan.unserved, centres, vehicles, [*map(len, self.done)])
        return Plan(rest.instance, rest.routes, ceilings=self._ceilings(rest))

    def _with_team(self, v: int) -> Vehicle:
        teams = self.instance.arrays.processing.shape[1]
        return replace(self.instance.vehicles[v], team=self._named(self.plan._trace.load[v, :teams]))

    def _named(self, amounts: Floats) -> dict[str, float]:
        pairs = zip(self.instance.resource_columns, amounts.tolist(), strict=False)
        return {name: value for name, value in pairs if value < np.inf}

    def _stocks(self) -> tuple[Floats, Floats]:
        """What is left at each centre, and what each vehicle under way carries. That stock keeps its team from growing.

        Rounding never takes from them what the rest of the plan needs.
        """
        arrays, need, drawn = self.instance.arrays, self.plan._trace.load, self.plan._trace.drawn
        teams, home, gone = arrays.processing.shape[1], arrays.centre, np.array([bool(stops) for stops in self.done])
        share = np.maximum(arrays.stock - drawn, 0)[home] / np.bincount(home)[home, None]
        loaded = np.minimum(need + share, arrays.capacity)
        delivered, due = (
            np.array([arrays.demand[list(r)].sum(axis=0) for r in part]) for part in (self.done, self.ahead)
        )
        carried = np.maximum(_less(loaded, delivered), due * (need <= tolerant(arrays.capacity)))
        loaded[:, :teams] = carried[:, :teams] = need[:, :teams]
        taken, wanted = np.zeros((2, *drawn.shape))
        np.add.at(taken, home[gone], loaded[gone])
        np.add.at(wanted, home[~gone], need[~gone])
        left = _less(arrays.stock, taken)
        return np.maximum(left, wanted * (drawn <= tolerant(arrays.stock))), carried

    def _part(
        self,
        word: str,
        routes: Routes,
        unserved: Sequence[int],
        centres: Sequence[Centre],
        vehicles: Sequence[Vehicle],
        stops_made: Sequence[int],
    ) -> Plan:
        """The plan of these routes, in an instance of only their points and the `unserved` ones."""
        instance, kept = self.instance, sorted({*unserved}.union(*routes))
        points, index = [instance.points[i] for i in kept], {point: k for k, point in enumerate(kept)}
        places: list[Centre | Point] = [*instance.centres, *instance.points]
        row_of = {place.name: row for row, place in enumerate(places)}
        rows = [row_of[centre.name] for centre in centres] + [row_of[point.name] for point in points]
        travel = {
            name: way if way.matrix is None else trusted_travel(np.asarray(way.matrix)[np.ix_(rows, rows)])
            for name, way in instance.travel.items()
        }
        suffix = f" {word} {self.time:g}"
        name = re.sub(r"(?<=.) from [\d.e+-]+$", "", instance.name)[: MAX_NAME_LENGTH - len(suffix)] + suffix
        whole = self._whole(kept, stops_made)
        with naming(name):
            part = instance.replace(
                name=name, centres=centres, vehicles=vehicles, points=points, travel=travel, whole=whole
            )
        return Plan(part, [[index[point] for point in route] for route in routes])

    def _whole(self, kept: Sequence[int], stops_made: Sequence[int]) -> Whole | None:
        instance, columns = self.instance, tuple(self.instance.data)
        before = instance.whole or Whole((), {}, {})
        if not any(instance.timing) and not before.vehicles:
            lasting = {name for i in kept for name in instance.points[i].data}
            return Whole(columns, {}, {}) if len(lasting) < len(columns) else None
        points = {**before.points, **{point.name: values_of(point) for point in instance.points}}
        points |= {instance.points[i].name: {} for i in kept}
        made = zip(instance.vehicles, stops_made, strict=True)
        vehicles = {vehicle.name: before.vehicles.get(vehicle.name, 0) + count for vehicle, count in made}
        return Whole(columns, points, {**before.vehicles, **vehicles})

    def _ceilings(self, rest: Plan) -> Iterator[Ceiling]:
        """Each less what the settled stops have used of it. A plan knows the user's own only by name, so those stay."""
        settled = self.settled() if self.plan.ceilings else None
        for ceiling in self.plan.ceilings:
            if not (ceiling.built_in and (name := ceiling.objective) in BUILT_IN):
                yield ceiling
                continue
            value = rest.value(name)
            if name == "vehicles":
                used = ceiling.value - value
            else:
                used = 0.0 if settled is None or name == "makespan" else settled.value(name)
            limit = ceiling.limit - used
            yield Ceiling(name, value, limit if ceiling.excess else max(limit, value), True)


def _less(amounts: Floats, taken: Floats) -> Floats:
    """The differences, for people to edit: 0.3 and not 0.30000000000000004. What has no limit keeps none."""
    changed, left = np.isfinite(amounts) & (taken > 0), amounts.copy()
    left[changed] = without_noise(amounts[changed] - taken[changed])
    return left
