"""Dividing the possible teams into ranges, and each range's completion bounds.

Processing times depend on the route's team. Within a range a route works as fast as the largest team and pays the
duals of the smallest, so its value is never overestimated. A range is split when it underestimates too much.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo.exact._goal import PAPERS, TRAVEL, WORK
from mrsrp_evo.exact._master.bits import WORD
from mrsrp_evo.exact._pricing.completion import (
    TRACKED_TEAMS,
    CompletionBounds,
    count_last_stops,
    empty_bounds,
    fill_bounds,
)
from mrsrp_evo.exact._pricing.problem import PricingProblem, RangeProblem
from mrsrp_evo.exact._pricing.timing import Stops
from mrsrp_evo.model import Plan
from mrsrp_evo.model._fleet import Flags, latest_completion, reach

STEPS_PER_STOP = 3.5
ARCS_PER_CALL = 5_000_000  # a few hundredths of a second
TABLE_BYTES = 200_000_000
# A table need not track a team that so many of an average route's stops demand.
COMMON = 1.5


class TeamRange(NamedTuple):
    """Teams from `low` to `high`, both included. Each end is among the `needs` of some crew."""

    low: tuple[float, ...]
    high: tuple[float, ...]

    def within(self, problem: PricingProblem) -> "TeamRange | None":
        """The part that the problem's branch allows."""
        low, high = problem.decisions.low[problem.group], problem.decisions.high[problem.group]
        part = TeamRange(tuple(map(max, self.low, low.tolist())), tuple(map(min, self.high, high.tolist())))
        return part if all(least <= most for least, most in zip(*part, strict=True)) else None

    def halves(self, t: int, needs: Floats, lower: Flags) -> list["TeamRange"]:
        """Along team t, between the points whose `needs` are `lower` and the others."""
        below, above = needs[lower, t].max(), needs[~lower, t].min()
        return [
            TeamRange(self.low, (*self.high[:t], below, *self.high[t + 1 :])),
            TeamRange((*self.low[:t], above, *self.low[t + 1 :]), self.high),
        ]


def underestimate(problem: PricingProblem, teams: TeamRange, route: list[int]) -> tuple[float, int, Flags | None]:
    """How much of the route's value the range misses, and the team and the points to split it by."""
    crew, needs = problem.crew, problem.crew.needs
    team = np.maximum(needs[route].max(axis=0), teams.low)
    delayed, full = np.cumsum(problem.severity[route][::-1])[::-1] + problem.mix[WORK], problem.team_value(team)
    by_work = delayed @ (crew.work_with(team) - crew.work_with(np.array(teams.high)))[route]
    one_lowered = np.where(np.eye(len(team), dtype=bool), teams.low, team)
    by_duals = full - np.array([problem.team_value(each) for each in one_lowered])
    total = float(by_work + full - problem.team_value(teams.low))
    if by_work > by_duals.sum():
        t = int(np.argmax((teams.high - team) * (1e-12 + delayed @ crew.arrays.reduction[route])))
        return total, t, needs[:, t] <= team[t]
    t = int(np.argmax(by_duals + 1e-100 * (team > teams.low)))
    return total, t, needs[:, t] < team[t] if team[t] > teams.low[t] else None


class CompletionCache:
    """The completion bounds of one round of pricing. Groups that see the same duals share them."""

    def __init__(self, plan: Plan, check_time: Callable[[], None]) -> None:
        arrays = plan.instance._arrays
        self._arrays, self._check_time, n = arrays, check_time, len(arrays.severity)
        served = n - len(plan.unserved)
        makespan = plan.objectives["makespan"] if plan.objective and served else latest_completion(arrays)
        self._longest_span = 3 * max(0.0, makespan - arrays.release.min()) * (n / (served or n))
        self._stops_per_route = n / min(n, len(arrays.centre))
        self._times = int(min(STEPS_PER_STOP * (self._stops_per_route + 2), 1500, 3e6 / n))
        supplies = slice(arrays.processing.shape[1], None)
        lightest = np.cumsum(np.sort(arrays.demand[:, supplies], axis=0), axis=0) * (1 - 1e-12)
        self.most_stops = max(1, int((lightest <= reach(arrays)[:, supplies].max(axis=0)).all(axis=1).sum()))
        self._nearest: dict[int, NDArray[np.int16]] = {}
        self.made: dict[object, tuple[Stops, CompletionBounds]] = {}

    def narrowed(self, problem: PricingProblem, teams: TeamRange) -> RangeProblem | None:
        """The problem within one range; None if that holds no route."""
        arrays, dual, crew = self._arrays, problem.visit_dual, problem.crew
        profile = int(arrays.profile[crew.vehicle])
        points = np.flatnonzero(problem.decisions.allowed[problem.group] & (crew.needs <= teams.high).all(axis=1))
        demanding = crew.needs[points] >= teams.low
        counts = demanding.sum(axis=0)
        if not (len(points) and counts.all()):
            return None
        rarest = [t for t in np.argsort(counts, kind="stable")[:WORD] if counts[t] < len(points)]
        meets = demanding[:, rarest] @ (1 << np.arange(len(rarest)))
        # A long route meets a point that demands the team anyway, unless there are few.
        tracked = int(min(sum(counts[t] * self._stops_per_route < COMMON * len(points) for t in rarest), TRACKED_TEAMS))
        # The smallest team matters to a table only through what it tracks.
        key = profile, crew.work_factor, teams.high, (teams.low, *crew.on_board) if tracked else None, dual.tobytes()
        if key not in self.made:
            if len(self.made) * self._times * len(dual) * 24 * 2**TRACKED_TEAMS > TABLE_BYTES:
                del self.made[next(reversed(self.made))]
            number, work = np.full(len(dual), -1), crew.work_with(np.array(teams.high))
            number[points] = np.arange(len(points))
            roads = arrays.travel[profile], problem.leg_dual, self._nearest_by(profile)
            by_point = problem.severity[points], work[points], (dual - problem.mix[WORK] * work)[points]
            stops = Stops(points, *by_point, meets, *roads, number, float(problem.mix[TRAVEL]))
            self.made[key] = stops, self._filled(stops, tracked, (problem.mix == PAPERS.mix).all())
        stops, table = self.made[key]
        clock = arrays.release[crew.vehicle] - arrays.release.min()
        node = len(dual) + int(arrays.centre[crew.vehicle])
        least = problem.team_value(teams.low), np.array(teams.low), teams.low == teams.high and len(teams.low) <= WORD
        return RangeProblem(stops._replace(meets=meets), table, problem.resources, problem.group, node, clock, *least)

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

    def _filled(self, stops: Stops, tracked: int, urgent: np.bool_) -> CompletionBounds:
        # No visit pays after this time. Any span gives a valid table.
        span = (stops.dual / np.maximum(stops.severity, 1e-100)).max()
        span = min(max(span, 0.0), self._longest_span) or 1.0
        # If waiting costs nothing, the last time serves for all.
        times, span = (self._times, span) if urgent or stops.severity.any() else (2, 1e-9 * span)
        table = empty_bounds(times, len(stops.point), tracked, float(span / (times - 1)))
        batch = max(1, ARCS_PER_CALL // len(stops.point) ** 2)
        if not urgent:
            fill_bounds(stops, table, times - 1, times, 0)
            if (more := min(self.most_stops, len(stops.point)) - 1) <= 4 * batch:
                count_last_stops(stops, table, more)
        for end in range(times - (not urgent), 0, -batch):
            self._check_time()
            fill_bounds(stops, table, max(0, end - batch), end, min(40, 3 * batch))
        return table
