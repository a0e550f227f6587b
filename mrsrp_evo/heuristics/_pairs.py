"""What a dispatch rule sees."""

from functools import cached_property
from typing import Any

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.errors import unknown
from mrsrp_evo.heuristics._construction import Construction
from mrsrp_evo.model import Instance
from mrsrp_evo.model._fleet import fallbacks, on_board, work_factors

# Rules read data of these names before they were terminals, so such data still comes first.
YIELDING = ("earliest", "fallback", "wait", "team", "work_factor")


class Pairs:
    """Every pair of a waiting point and a vehicle that can take it next. Each *terminal* is an array over the pairs.

    A column of the points' or vehicles' data is one too: `pairs.due`, or `pairs.data["work"]` if its name is taken.

    Attributes
    ----------
    point, vehicle
        Indices, for looking up anything else in `instance.arrays`.
    clock
        When the vehicle is free, with the team that it has now.
    travel, start
        The time to drive to the point, and the time at which work starts, after any wait.
    work
        The processing time there, with the vehicle's team grown to what the point needs.
        Like `travel`, it is the real time, after any work factor and timing rule.
    """

    def __init__(self, instance: Instance, construction: Construction) -> None:
        self.instance, self._construction = instance, construction
        pairs, (self.clock, self.travel, self.work, self.start) = construction.pairs()
        pairs.flags.writeable = False  # kernels index by them
        self.vehicle, self.point = self._vehicle, self._point = pairs[0], pairs[1]
        self._finish = self.start + self.work
        vars(self).update({name: self.data[name] for name in YIELDING if name in instance.data})

    def __len__(self) -> int:
        return len(self._point)

    @cached_property
    def severity(self) -> Floats:
        """The point's."""
        return self.instance._arrays.severity[self._point]

    @cached_property
    def earliest(self) -> Floats:
        """The time before which work cannot start at the point."""
        return getattr(self.instance._arrays, "earliest", np.zeros(self.instance.n_points))[self._point]

    @cached_property
    def fallback(self) -> Floats:
        """The point's; inf where it must be served."""
        return fallbacks(self.instance._arrays)[self._point]

    @cached_property
    def wait(self) -> Floats:
        """The time from the vehicle's arrival to the start of work."""
        return self.start - (self.clock + self.travel)

    @cached_property
    def work_factor(self) -> Floats:
        """The vehicle's, which `work` includes."""
        return work_factors(self.instance._arrays)[self._vehicle]

    @cached_property
    def completion(self) -> Floats:
        """When the work would end. It is before `start + work` where a larger team speeds up the earlier stops."""
        return self._outcomes[0]

    @cached_property
    def added(self) -> Floats:
        """What the stop would add to its route's weighted completion, less what a larger team saves at earlier ones."""
        return self._outcomes[1]

    @cached_property
    def now(self) -> Floats:
        """The earliest `clock` of all pairs, so `clock - now` is how far a vehicle is ahead."""
        return np.full(len(self), self.clock.min())

    @cached_property
    def soonest(self) -> Floats:
        """The point's least `start + work` over the vehicles."""
        soonest = np.full(self.instance.n_points, np.inf)
        np.minimum.at(soonest, self._point, self._finish)
        return soonest[self._point]

    @cached_property
    def options(self) -> Floats:
        """The number of vehicles that can take the point."""
        return np.bincount(self._point).astype(float)[self._point]

    @cached_property
    def onward(self) -> Floats:
        """The vehicle's usual time from the point to the nearest other waiting point; 0 at the last."""
        arrays, waiting = self.instance._arrays, self._construction.waiting
        if len(waiting) == 1:
            return np.zeros(len(self))
        legs, each = arrays.travel[:, waiting][:, :, waiting], np.arange(len(waiting))
        legs[:, each, each] = np.inf
        return legs.min(axis=2)[arrays.profile[self._vehicle], np.searchsorted(waiting, self._point)]

    @cached_property
    def stops(self) -> Floats:
        """The number of stops that the vehicle has so far."""
        return self._construction.fleet.size.astype(float)[self._vehicle]

    @cached_property
    def team(self) -> Floats:
        """The members that the vehicle has so far, with those on board."""
        return self._teams.sum(axis=1)[self._vehicle]

    @cached_property
    def growth(self) -> Floats:
        """The members that the vehicle's team would gain."""
        growth, demand = np.zeros(len(self)), self.instance._arrays.demand
        for t, members in enumerate(self._teams.T):
            growth += np.maximum(0.0, demand[:, t][self._point] - members[self._vehicle])
        return growth

    @cached_property
    def room(self) -> Floats:
        """The share of the vehicle's capacity that would stay free, for the supply with the least; 1 with no limit."""
        room, load, arrays = np.ones(len(self)), self._construction.fleet.load, self.instance._arrays
        for r in range(arrays.processing.shape[1], load.shape[1]):
            used = load[:, r][self._vehicle] + arrays.demand[:, r][self._point]
            room = np.minimum(room, 1 - used / np.maximum(arrays.capacity[:, r], 1e-100)[self._vehicle])
        return room

    @cached_property
    def waiting(self) -> Floats:
        """The number of waiting points."""
        return np.full(len(self), float(len(self._construction.waiting)))

    @cached_property
    def backlog(self) -> Floats:
        """The summed severity of the waiting points."""
        return np.full(len(self), self.instance._arrays.severity[self._construction.waiting].sum())

    @cached_property
    def data(self) -> dict[str, Floats]:
        """Each column of the instance's data, with NaN where the point or the vehicle lacks it."""
        by_point = {name: column[self._point] for name, column in self.instance.data.items()}
        return by_point | {name: column[self._vehicle] for name, column in self.instance.vehicle_data.items()}

    @cached_property
    def _teams(self) -> Floats:
        aboard = on_board(self.instance._arrays)
        return np.maximum(aboard, self._construction.fleet.load[:, : aboard.shape[1]])

    @cached_property
    def _outcomes(self) -> Floats:
        return self._construction.outcomes(self._vehicle, self._point)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "instance":
            raise AttributeError(name)
        if name not in self.data:
            raise AttributeError(str(unknown("terminal", name, terminals_of(self.instance))))
        return self.data[name]

    def _first(self, scores: Floats) -> tuple[int, int]:
        """The vehicle and the point of the least score. NaN counts as infinity, and ties go to the first done."""
        scores = np.fmin(scores, np.inf)
        tied = (scores == scores.min()).nonzero()[0]
        k = tied[self._finish[tied].argmin()]
        return int(self._vehicle[k]), int(self._point[k])


TERMINALS: tuple[str, ...] = ("point", "vehicle", "clock", "travel", "start", "work")
TERMINALS += tuple(k for k, v in vars(Pairs).items() if isinstance(v, cached_property) and k[0] != "_" and k != "data")


def terminals_of(instance: Instance) -> list[str]:
    return [*TERMINALS, *instance.data, *instance.vehicle_data]
