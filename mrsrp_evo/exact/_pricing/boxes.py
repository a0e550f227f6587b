"""Dividing the possible teams into boxes, and each box's completion table.

Processing times depend on the route's team. Within a box a route works as fast as the largest team and pays for the
smallest. A box is split when that flatters a route.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.exact._master.bits import WORD
from mrsrp_evo.exact._pricing.completion import OWED_TEAMS, Stops, Table, empty_table, fill_table
from mrsrp_evo.model import Arrays
from mrsrp_evo.model._fleet import Flags, work_with

STEPS_PER_STOP = 3.5
ARCS_PER_CALL = 5_000_000  # a few hundredths of a second
TABLE_BYTES = 200_000_000
# A table need not see to a team that so many of an average route's stops demand.
COMMON = 1.5

Tabled = tuple[Stops, Table]


class Box(NamedTuple):
    """Teams from `low` to `high`, both included. Each end is some point's demand."""

    low: tuple[float, ...]
    high: tuple[float, ...]

    @property
    def is_one_team(self) -> bool:
        return self.low == self.high and len(self.low) <= WORD

    def within(self, low: list[float], high: list[float]) -> "Box | None":
        box = Box(tuple(map(max, self.low, low)), tuple(map(min, self.high, high)))
        return box if all(least <= most for least, most in zip(*box, strict=True)) else None

    def halves(self, t: int, needs: Floats, lower: Flags) -> list["Box"]:
        """Along team t, between the points whose `needs` are `lower` and the others."""
        below, above = needs[lower, t].max(), needs[~lower, t].min()
        return [
            Box(self.low, (*self.high[:t], below, *self.high[t + 1 :])),
            Box((*self.low[:t], above, *self.low[t + 1 :]), self.high),
        ]


def flattery(
    arrays: Arrays, box: Box, route: list[int], fee: Callable[[Floats], float]
) -> tuple[float, int, Flags | None]:
    """How much better than it is the box makes a route seem, and the team and the points to split it by."""
    needs = arrays.demand[:, : len(box.low)]
    team = np.maximum(needs[route].max(axis=0), box.low)
    delayed = np.cumsum(arrays.severity[route][::-1])[::-1]
    unearned = delayed @ (work_with(arrays, team) - work_with(arrays, np.array(box.high)))[route]
    unpaid = fee(team) - np.array([fee(each) for each in np.where(np.eye(len(team), dtype=bool), box.low, team)])
    total = float(unearned + fee(team) - fee(np.array(box.low)))
    if unearned > unpaid.sum():
        t = int(np.argmax((box.high - team) * (1e-12 + delayed @ arrays.reduction[route])))
        return total, t, needs[:, t] <= team[t]
    t = int(np.argmax(unpaid + 1e-100 * (team > box.low)))
    return total, t, needs[:, t] < team[t] if team[t] > box.low[t] else None


class Tables:
    """The tables of one round of pricing. Groups that pay the same prices share them."""

    def __init__(self, arrays: Arrays, makespan: float, check_time: Callable[[], None]) -> None:
        self._arrays, self._check_time, n = arrays, check_time, len(arrays.severity)
        self._needs = arrays.demand[:, : arrays.processing.shape[1]]
        self.origin = float(arrays.release.min())
        self._longest_span = 3 * (makespan - self.origin)
        self._stops_per_route = n / min(n, len(arrays.centre))
        self.times = int(min(STEPS_PER_STOP * (self._stops_per_route + 2), 1500, 3e6 / n))
        self._nearest: dict[int, NDArray[np.int16]] = {}
        self.made: dict[object, Tabled] = {}

    def of(self, profile: int, box: Box, prize: Floats, allowed: Flags, toll: Floats) -> Tabled | None:
        """None if the box holds no route."""
        points = np.flatnonzero(allowed & (self._needs <= box.high).all(axis=1))
        demanding = self._needs[points] >= box.low
        counts = demanding.sum(axis=0)
        if not (len(points) and counts.all()):
            return None
        rarest = [t for t in np.argsort(counts, kind="stable")[:WORD] if counts[t] < len(points)]
        settles = demanding[:, rarest] @ (1 << np.arange(len(rarest)))
        # A long route meets a point that demands the team anyway, unless there are few.
        scarce = sum(counts[t] * self._stops_per_route < COMMON * len(points) for t in rarest)
        owed = 2 ** int(min(scarce, OWED_TEAMS)) - 1
        # The smallest team matters to a table only through what is owed.
        key = profile, box.high, box.low if owed else None, prize.tobytes()
        if key not in self.made:
            if len(self.made) * self.times * len(prize) * 24 * 2**OWED_TEAMS > TABLE_BYTES:
                del self.made[next(reversed(self.made))]
            stops = self._stops(profile, box, points, prize, settles, toll)
            self.made[key] = stops, self._filled(stops, owed)
        stops, table = self.made[key]
        return stops._replace(settles=settles), table

    def _nearest_by(self, profile: int) -> NDArray[np.int16]:
        if profile not in self._nearest:
            n = len(self._arrays.severity)
            nearest = np.empty((n, n), np.int16)
            for row, trips in zip(nearest, self._arrays.travel[profile], strict=False):
                row[:] = np.argsort(trips[:n], kind="stable")
                if n > 1000:
                    self._check_time()
            self._nearest[profile] = nearest
        return self._nearest[profile]

    def _stops(self, profile: int, box: Box, points: Ints, prize: Floats, settles: Ints, toll: Floats) -> Stops:
        arrays, number = self._arrays, np.full(len(prize), -1)
        number[points] = np.arange(len(points))
        work, roads = work_with(arrays, np.array(box.high)), (arrays.travel[profile], toll, self._nearest_by(profile))
        return Stops(points, arrays.severity[points], work[points], prize[points], settles, *roads, number)

    def _filled(self, stops: Stops, owed: int) -> Table:
        # No visit pays after this time. Any span gives a valid table.
        span = (stops.prize / np.maximum(stops.severity, 1e-100)).max()
        span = min(max(span, 0.0), self._longest_span) or 1.0
        table = empty_table(self.times, len(stops.point), owed, float(span / (self.times - 1)))
        batch = max(1, ARCS_PER_CALL // len(stops.point) ** 2)
        for end in range(self.times, 0, -batch):
            self._check_time()
            fill_table(stops, table, max(0, end - batch), end, min(40, 3 * batch))
        return table
