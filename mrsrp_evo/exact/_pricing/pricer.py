"""The cheapest routes of every group of vehicles under given duals, and a bound on them.

Each group's ranges of teams are searched in the order of their bounds, until none can hold a better route.
"""

import heapq
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo.exact._goal import BY_ORDER, severities
from mrsrp_evo.exact._master.bits import as_bits
from mrsrp_evo.exact._master.master import Duals, Master
from mrsrp_evo.exact._master.routes import END, Decisions, Paths, Routes, joined, obeying
from mrsrp_evo.exact._pricing.completion import BARRED
from mrsrp_evo.exact._pricing.depth_first import dive, search
from mrsrp_evo.exact._pricing.enumeration import enumerate_routes
from mrsrp_evo.exact._pricing.labels import find_labels
from mrsrp_evo.exact._pricing.ng_routes import Neighbourhoods, cheapest_paths
from mrsrp_evo.exact._pricing.problem import LabelResources, PricingProblem, RangeProblem, leg_duals
from mrsrp_evo.exact._pricing.team_ranges import CompletionCache, TeamRange, underestimate
from mrsrp_evo.exact._pricing.timing import crew_of, fallback_routes
from mrsrp_evo.model import Plan
from mrsrp_evo.model import _fleet as fleet

MAX_RANGES = 256
TOLERATED_UNDERESTIMATE = 0.25  # as a share of what the route seems to gain
DEPTH_FIRST_EFFORT = 1_500  # labels of the depth-first search, before the labelling algorithm is tried
RECENT = 12  # rounds
LABELS_FOR_ENUMERATION = 600_000
# So many suffixes take about as long to find as one route. One range has room for the most.
SUFFIXES_PER_ROUTE, MOST_SUFFIXES = 4, 3_000_000

# Only elementary routes visit no point twice and keep to the vehicle's capacity.
RouteKind = Enum("RouteKind", ["Q", "NG", "ELEMENTARY"])


class PricingRequest(NamedTuple):
    """How to seek routes in one round."""

    kind: RouteKind
    effort: int  # the room for labels
    spread: float  # what it costs a q-route to visit a point that another has visited
    partial: bool  # whether only the ranges that lately held good routes are searched
    heuristic: bool  # whether labels only look for routes, and prove nothing


@dataclass
class PricingResult:
    """For each group, `proven` bounds the least value of a route, and `met` is the least that was met."""

    proven: Floats
    met: Floats
    routes: list[Routes] = field(default_factory=list)
    truncated: bool = False  # whether a search ran out of effort

    def add(self, routes: Routes, values: Floats, chosen: fleet.Flags) -> None:
        if chosen.any():
            self.routes.append(routes.take(chosen))
            self.met[routes.group[0]] = min(self.met[routes.group[0]], values[chosen].min())


class Pricer:
    """A good `plan` says how long routes take."""

    def __init__(self, plan: Plan, groups: list[list[int]], master: Master, check_time: Callable[[], None]) -> None:
        instance = plan.instance
        self.arrays = arrays = instance._arrays
        self.groups, self.master, self.check_time = groups, master, check_time
        (n, teams), leaders = arrays.processing.shape, [group[0] for group in groups]
        self.crews = [crew_of(arrays, vehicle) for vehicle in leaders]
        self.fallbacks = fallback_routes(arrays, len(groups), master.limits.goal.counted)

        def by_group(of_vehicles: Any, of_fallbacks: Any) -> Any:
            return np.insert(of_vehicles, len(groups), of_fallbacks, axis=0)[: len(master.limits.sizes)]

        self.room, high = (by_group(most[leaders], 0) for most in (fleet.reach(arrays), fleet.largest_teams(arrays)))
        low, none = by_group([crew.needs.min(axis=0) for crew in self.crews], 0), np.zeros((0, 3), np.int64)
        allowed = by_group(fleet.capable(arrays)[leaders], np.isfinite(fleet.fallbacks(arrays)))
        self.root = Decisions(allowed, low, high, none, none)
        # Groups that pay for no supplies share their ranges, and so their completion bounds.
        shared: dict[object, list[TeamRange]] = {}
        limits = master.limits
        self.ranges, pays = (
            [],
            limits.members[(limits.resource >= teams) & (limits.resource < self.room.shape[1])].any(0),
        )
        for g, crew in enumerate(self.crews):
            key = g if pays[g] else (arrays.profile[crew.vehicle], crew.work_factor, *crew.on_board, *high[g])
            self.ranges.append(shared.setdefault(key, [TeamRange(tuple(low[g]), tuple(high[g]))]))
        self.cache, self.neighbourhoods = CompletionCache(plan, check_time), Neighbourhoods(arrays)
        self._longest_dive = int(3 * n / min(n, len(arrays.centre)) + 20)
        if not limits.goal.is_papers:  # waiting may cost too little to end a q-route
            self._longest_dive = min(self._longest_dive, self.cache.most_stops)
        self._closed = np.isinf(instance.arrays.travel[:, :, :n]) if instance._has_closed_roads else None
        if self._closed is None and not limits.goal.counted[:, BY_ORDER].any():
            # Any order of a route's stops is as good as another, so one is enough.
            self._closed = np.broadcast_to(~np.tri(len(arrays.travel[0]), n, -1, bool), arrays.travel[:, :, :n].shape)
        self._mix = limits.goal.mix
        # For each group and range, the duals of visits at its last pricing and the bound they gave, less the team's.
        self._last: dict[tuple[int, TeamRange], tuple[Floats, float]] = {}
        # Falls in the duals of the legs into each point, summed over all rounds. They count as rises in its own.
        self._leg_falls, self._leg_dual = np.zeros(n), np.zeros((0, 0))
        # Any that are not negative are valid; those of the q-routes' master are good.
        self.capacity_duals = np.zeros(self.room[:, teams:].shape)
        self._overlap, self._round = np.zeros(n), 0
        self.tables_needed = 0  # by the last full round
        self._last_success: dict[tuple[int, TeamRange], int] = {}  # the last round in which each gave a route

    def price(self, duals: Duals, decisions: Decisions, request: PricingRequest) -> PricingResult:
        """Seek routes of negative reduced cost."""
        result = PricingResult(duals.group.copy(), duals.group.copy())
        self._round += 1
        self._overlap[:] = 0
        for problem in self._problems(duals, decisions, request.kind):
            self._price_group(problem, request, result)
        if self.fallbacks.size:
            result.add(*self._fallbacks_below(duals, decisions, 0.0))
            result.proven[-1] = result.met[-1]
        if not request.partial:
            self.tables_needed = len(self.cache.made)
        return result

    def all_routes(self, duals: Duals, decisions: Decisions, gap: float, room: int) -> tuple[Routes, int] | None:
        """Every elementary route of a reduced cost below `gap`, or one as good; None if they need more `room`.

        Also the room that they took: their number, or more if they were hard to find.
        """
        found, size, neighbours = [self.fallbacks], 0, self.neighbourhoods.bits
        if self.fallbacks.size:
            found = [self.fallbacks.take(self._fallbacks_below(duals, decisions, gap)[2])]
        for problem in self._problems(duals, decisions, RouteKind.ELEMENTARY):
            g, needs = problem.group, problem.crew.needs
            cutoff, splits = float(duals.group[g] + gap), 0
            waiting = [part for whole in self.ranges[g] if (part := whole.within(problem))]
            while waiting:
                self.check_time()
                low, high = teams = waiting.pop()
                if self._known(problem, teams) >= cutoff or not (narrowed := self.cache.narrowed(problem, teams)):
                    continue
                if self._dive(narrowed)[0] >= cutoff:
                    continue
                if low != high and splits < MAX_RANGES:
                    t = int(np.argmax(np.subtract(high, low)))
                    lower = needs[:, t] < max((low[t] + high[t]) / 2, np.nextafter(low[t], np.inf))
                    waiting, splits = waiting + teams.halves(t, needs, lower), splits + 1
                    continue
                labelling = find_labels(narrowed, neighbours, cutoff, LABELS_FOR_ENUMERATION, heuristic=False)
                most = min(SUFFIXES_PER_ROUTE * (room - size), MOST_SUFFIXES)
                if not (outcome := enumerate_routes(narrowed, labelling, cutoff, most, self.check_time)):
                    return None
                routes = problem.routes(outcome[0])
                wanted = (routes.load[:, : len(low)] >= low).all(axis=1) & (problem.valuation.of(routes) < cutoff)
                routes, capped = routes.take(wanted), slice(self.room.shape[1], None)
                on_ceilings = routes.load[:, capped] @ problem.valuation.resource_dual[g, capped]
                found.append(routes.cheapest_orders(routes.cost + on_ceilings))
                size += max(found[-1].size, outcome[1] // SUFFIXES_PER_ROUTE)
                if size >= room:
                    return None
        return joined(found), size

    def _fallbacks_below(self, duals: Duals, decisions: Decisions, gap: float) -> tuple[Routes, Floats, fleet.Flags]:
        """The fallback routes, their values, and which of those that the branch allows are within the `gap`."""
        values = self.master.valuation(duals).of(self.fallbacks)
        return self.fallbacks, values, obeying(self.fallbacks, decisions) & (values < duals.group[-1] + gap)

    def _problems(self, duals: Duals, decisions: Decisions, kind: RouteKind) -> Iterator[PricingProblem]:
        arrays, teams, valuation = self.arrays, self.master.limits.teams, self.master.valuation(duals)
        legs = leg_duals(valuation, decisions, len(arrays.travel[0]))
        self.cache.made.clear()
        mix, supplies = self.master.limits.mix(duals), slice(teams, arrays.demand.shape[1])
        if (mix < self._mix).any():
            self._last.clear()
        self._mix, costs = mix, (self.master.limits.goal.counted, mix, severities(arrays, mix))
        if len(self._leg_dual):
            fall = (self._leg_dual - (legs if len(legs) else 0)).max(axis=0)
            if fall.max() > BARRED / 2:
                self._last.clear()
            self._leg_falls += np.where(fall > BARRED / 2, 0, np.maximum(0, fall))
        self._leg_dual = legs
        by_profile = None if self._closed is None else np.where(self._closed, BARRED, legs if len(legs) else 0.0)
        # Only elementary routes are held to the vehicle's room; for others it is a row of the master.
        carried = slice(teams, None if kind is RouteKind.ELEMENTARY else teams)
        demand, is_triple = arrays.demand[:, carried].copy(), ~valuation.cuts.by_legs
        triples = as_bits(valuation.cuts.members[is_triple].T), valuation.cut_dual[is_triple]
        for g, crew in enumerate(self.crews):
            room, capacity_dual = self.room[g, carried].copy(), self.capacity_duals[g]
            dual = duals.point - arrays.demand[:, teams:] @ (valuation.resource_dual[g, supplies] + capacity_dual)
            dual = np.where(decisions.allowed[g], dual - costs[2] * arrays.release.min(), -1e100)
            own_legs = legs if by_profile is None else by_profile[arrays.profile[crew.vehicle]]
            refund = float(capacity_dual @ np.where(capacity_dual > 0, self.room[g, teams:], 0.0))
            resources = LabelResources(demand, room, capacity_dual, refund, *triples)
            yield PricingProblem(g, crew, valuation, decisions, dual, own_legs, resources, *costs)

    def _dive(self, narrowed: RangeProblem, rows: int = 1, spread: float = 0.0) -> tuple[float, Paths]:
        paths = np.full((rows, self._longest_dive + 1), END, np.int16)
        return dive(narrowed, paths, self._overlap, spread), paths

    def _known(self, problem: PricingProblem, teams: TeamRange, otherwise: float = -np.inf) -> float:
        """A bound from the range's last pricing: an elementary route gains each rise in a dual at most once."""
        if (problem.group, teams) not in self._last:
            return otherwise
        then, bound = self._last[problem.group, teams]
        rises = np.maximum(0.0, problem.visit_dual + self._leg_falls - then)
        return bound - rises.sum() + problem.team_value(teams.low)

    def _price_group(self, problem: PricingProblem, request: PricingRequest, result: PricingResult) -> None:
        g, met = problem.group, result.met
        waiting: list[tuple[float, TeamRange, TeamRange]] = []
        wanted = float(met[g])

        def enqueue(wholes: list[TeamRange], known: float) -> None:
            for whole in wholes:
                if teams := whole.within(problem):
                    heapq.heappush(waiting, (self._known(problem, teams, known), teams, whole))

        enqueue(self.ranges[g], -np.inf)
        while waiting and waiting[0][0] < met[g]:
            self.check_time()
            known, teams, whole = heapq.heappop(waiting)
            if request.partial and self._last_success.get((g, whole), -RECENT) + RECENT < self._round:
                result.proven[g] = min(result.proven[g], known)
                continue
            if not (narrowed := self.cache.narrowed(problem, teams)):
                continue
            before, (bound, (path,)) = len(result.routes), self._dive(narrowed)
            self._last[g, teams] = problem.visit_dual + self._leg_falls, bound - narrowed.team_value
            halves = self._split(problem, teams, whole, path, wanted - bound) if bound < met[g] else []
            if not halves and request.kind is RouteKind.Q and bound < wanted:
                routes = problem.routes(self._dive(narrowed, 2 + 2 * len(self.groups[g]), request.spread)[1])
                values = problem.valuation.of(routes)
                result.add(routes, values, (values < wanted) & (routes.stops[:, 0] != END))
            elif not halves and bound < met[g]:
                reached, path = self._label(problem, narrowed, request, result)
                bound = max(bound, reached)
                halves = self._split(problem, teams, whole, path, wanted - bound) if bound < met[g] else []
                # The best label is no real gain and the range stays whole, so only routes' own teams can settle it.
                unsettled = len(path) and not halves and len(result.routes) == before
                if unsettled and request.kind is RouteKind.ELEMENTARY and not request.heuristic:
                    bound = max(bound, _depth_first(problem, narrowed, request.effort, result))
                    result.truncated |= bool(bound < met[g])
            enqueue(halves, bound)
            if not halves:
                result.proven[g] = min(result.proven[g], bound)
            if len(result.routes) > before:
                self._last_success[g, whole] = self._round
        result.proven[g] = min(result.proven[g], met[g])

    def _label(
        self, problem: PricingProblem, narrowed: RangeProblem, request: PricingRequest, result: PricingResult
    ) -> tuple[float, Paths]:
        """Add the range's best routes to the result. Returns a bound on them, and the label's route that gave it."""
        before, elementary, bound = len(result.routes), request.kind is RouteKind.ELEMENTARY, -np.inf
        if elementary:
            bound = _depth_first(problem, narrowed, min(request.effort, DEPTH_FIRST_EFFORT), result)
        while bound < (cutoff := float(result.met[problem.group])):
            self.check_time()
            neighbours = self.neighbourhoods.bits
            labelling = find_labels(narrowed, neighbours, cutoff, request.effort, heuristic=request.heuristic)
            paths, reached = cheapest_paths(narrowed, labelling, cutoff)
            bound, result.truncated = max(bound, reached), result.truncated or labelling.unseen < cutoff
            if not len(paths):
                break
            routes = problem.routes(paths)
            values, usable = problem.valuation.of(routes), routes.are_elementary() | (not elementary)
            result.add(routes, values, (values < cutoff) & usable)
            if usable[0]:
                return bound, paths[0]
            forbidden = self.neighbourhoods.forbid_cycles(routes.take(np.arange(routes.size)[:3]))
            if not forbidden or labelling.unseen < cutoff or len(result.routes) > before:
                break
        return bound, np.zeros(0, np.int16)

    def _split(
        self, problem: PricingProblem, teams: TeamRange, whole: TeamRange, path: Paths, gain: float
    ) -> list[TeamRange]:
        """Split `whole` if its part `teams` is loose enough to explain much of the `gain` that the path promises."""
        g, route = problem.group, path[path != END].tolist()
        if teams.low == teams.high or len(self.ranges[g]) >= MAX_RANGES or not route:
            return []
        missed, t, lower = underestimate(problem, teams, route)
        if missed <= TOLERATED_UNDERESTIMATE * gain or lower is None or lower.all():
            return []
        halves = whole.halves(t, problem.crew.needs, lower)
        self.ranges[g].remove(whole)
        self.ranges[g] += halves
        self._last_success |= {(g, half): self._round for half in halves}
        return halves


def _depth_first(problem: PricingProblem, narrowed: RangeProblem, effort: int, result: PricingResult) -> float:
    """Add the routes of that search to the result, and return its bound."""
    paths, bound = search(problem, narrowed, float(result.met[problem.group]), effort)
    if len(paths):
        routes = problem.routes(paths)
        result.add(routes, problem.valuation.of(routes), np.ones(routes.size, bool))
    return bound
