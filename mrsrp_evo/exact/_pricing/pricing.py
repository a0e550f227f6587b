"""The cheapest routes of every group of vehicles under given duals, and a bound on them."""

import heapq
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo.exact._master.master import Duals, Master
from mrsrp_evo.exact._master.routes import Routes, Rules, joined, no_routes
from mrsrp_evo.exact._pricing.boxes import Box, Tabled, Tables, flattery
from mrsrp_evo.exact._pricing.completion import BARRED
from mrsrp_evo.exact._pricing.enumeration import enumerate_routes
from mrsrp_evo.exact._pricing.market import Fines, Market
from mrsrp_evo.exact._pricing.neighbours import Neighbours
from mrsrp_evo.exact._pricing.route_search import Found, Start, appraise_all, dive, empty_found, search
from mrsrp_evo.model import Instance
from mrsrp_evo.model import _fleet as fleet

MAX_BOXES = 256
TOLERATED_FLATTERY = 0.25  # as a share of what the route seems to gain
PLAIN_EFFORT = 1_500  # partial routes of the depth-first search, before labels are tried
RECENT = 12  # rounds
ROUTES_PER_SEARCH = 6
# The room for labels when all routes are listed.
LABELS_FOR_LISTING = 600_000
# So many endings take about as long to find as one route. One box has room for the most.
ENDINGS_PER_ROUTE, MOST_ENDINGS = 4, 3_000_000


class Listed(NamedTuple):
    routes: Routes
    size: int  # the room that they took: their number, or more if they were hard to find


class Request(NamedTuple):
    """How to seek routes in one round."""

    effort: int  # the room for labels; with none, the routes are those of the tables
    true: bool  # whether they must be true routes, and not ng-routes
    spread: float  # what it costs a route of the tables to visit a point that another has visited
    thorough: bool  # if not, only the boxes that lately held good routes are looked into
    hasty: bool  # whether labels only look for routes, and prove nothing


@dataclass
class Offer:
    """The outcome of pricing. `proven` bounds each group's best value; `worth` is the best one met."""

    proven: Floats
    worth: Floats
    routes: list[Routes] = field(default_factory=list)
    starved: bool = False  # whether a search ran out of effort


class Pricing:
    def __init__(
        self,
        instance: Instance,
        groups: list[list[int]],
        master: Master,
        makespan: float,
        check_time: Callable[[], None],
    ) -> None:
        self.arrays = arrays = instance._arrays
        self.groups, self.master, self.check_time = groups, master, check_time
        (n, teams), leaders = arrays.processing.shape, [group[0] for group in groups]
        self.needs, self.room = arrays.demand[:, :teams], fleet.reach(arrays)[leaders]
        low, none = np.tile(self.needs.min(axis=0), (len(groups), 1)), np.zeros((0, 3), np.int64)
        allowed, high = fleet.capable(arrays)[leaders], fleet.largest_teams(arrays)[leaders]
        self.open_rules = Rules(allowed, low, high, none, none, np.zeros((0, 4)))
        # Groups that pay for no supplies share their boxes, and so their tables.
        shared: dict[object, list[Box]] = {}
        self.boxes, pays = [], master.limits.members[master.limits.resource >= teams].any(axis=0)
        for g, high in enumerate(self.open_rules.high):
            key = g if pays[g] else (arrays.profile[leaders[g]], high.tobytes())
            self.boxes.append(shared.setdefault(key, [Box(tuple(low[g]), tuple(high))]))
        self.tables, self.neighbours = Tables(arrays, makespan, check_time), Neighbours(arrays)
        self.longest_route = int(3 * n / min(n, len(arrays.centre)) + 20)
        self._closed = np.isinf(instance.arrays.travel[:, :, :n]) if instance._has_closed_roads else None
        # For each group and box, the prizes at its last pricing and the bound they gave, less the fee.
        self._last: dict[tuple[int, Box], tuple[Floats, float]] = {}
        # Falls in the tolls into each point, summed over all rounds. They count as rises in its prize.
        self._relief, self._toll = np.zeros(n), np.zeros((0, 0))
        # Tables know nothing of capacity. To guide the search for true routes they may charge rent on the
        # supplies carried, and refund it on the whole room: no route that fits loses by that.
        self.rent = np.zeros((len(groups), arrays.demand.shape[1] - teams))
        self._crowding = np.zeros(n)
        self._round = 0
        self.tables_needed = 0  # by the last thorough round
        self._fruitful: dict[tuple[int, Box], int] = {}  # the last round in which each gave a route

    def offer(self, duals: Duals, rules: Rules, request: Request) -> Offer:
        """Seek routes of less than `duals.worth`."""
        offer = Offer(duals.worth.copy(), duals.worth.copy())
        self._round += 1
        self._crowding[:] = 0
        for market in self._markets(duals, rules):
            self._price_group(market, rules, request, offer)
        if request.thorough:
            self.tables_needed = len(self.tables.made)
        return offer

    def all_routes(self, duals: Duals, rules: Rules, gap: float, room: int) -> Listed | None:
        """Every true route within `gap` of its group's worth, or one as good; None if they need more `room`."""
        listed, size = [no_routes(self.room.shape[1])], 0
        for market in self._markets(duals, rules):
            g = market.group
            cutoff, splits = float(duals.worth[g] + gap), 0
            waiting = [box for whole in self.boxes[g] if (box := self._clipped(whole, g, rules))]
            while waiting:
                self.check_time()
                box = waiting.pop()
                if self._known(market, box) >= cutoff or (tabled := self._table(market, box)) is None:
                    continue
                start = market.start_in(box)
                if self._dive(tabled, start, 1, 0.0)[0] >= cutoff:
                    continue
                if box.low != box.high and splits < MAX_BOXES:
                    t = int(np.argmax(np.subtract(box.high, box.low)))
                    lower = self.needs[:, t] < max((box.low[t] + box.high[t]) / 2, np.nextafter(box.low[t], np.inf))
                    waiting, splits = waiting + box.halves(t, self.needs, lower), splits + 1
                    continue
                sets, labels, unseen = self.neighbours.label(market, tabled, start, cutoff, LABELS_FOR_LISTING, True)
                endings = min(ENDINGS_PER_ROUTE * (room - size), MOST_ENDINGS)
                arguments = tabled[0], sets, start, market.penalties, labels, cutoff, endings, box.is_one_team
                if unseen < cutoff or (outcome := enumerate_routes(*arguments, self.check_time)) is None:
                    return None
                found, endings = outcome
                appraise_all(self.arrays, start, found)
                routes = market.routes(found, np.flatnonzero(self._belongs(found, start)))
                listed.append(routes.take(self.master.values(routes, duals) < cutoff).cheapest_orders())
                size += max(listed[-1].size, endings // ENDINGS_PER_ROUTE)
                if size >= room:
                    return None
        return Listed(joined(listed), size)

    def _markets(self, duals: Duals, rules: Rules) -> Iterator[Market]:
        arrays, teams, n = self.arrays, self.needs.shape[1], len(duals.prize)
        fines, prices = Fines(self.master.cuts, duals, rules, len(arrays.travel[0])), self.master.limits.prices(duals)
        self.tables.made.clear()
        if len(self._toll):
            fall = (self._toll - (fines.toll if len(fines.toll) else 0)).max(axis=0)
            if fall.max() > BARRED / 2:
                self._last.clear()
            self._relief += np.where(fall > BARRED / 2, 0, np.maximum(0, fall))
        self._toll, tolls = fines.toll, {}
        for g, (vehicle, *_) in enumerate(self.groups):
            profile, rent = int(arrays.profile[vehicle]), self.rent[g]
            if profile not in tolls:
                toll = fines.toll if len(fines.toll) else 0.0
                tolls[profile] = fines.toll if self._closed is None else np.where(self._closed[profile], BARRED, toll)
            prize = duals.prize - arrays.demand[:, teams:] @ (prices[g, teams:] + rent)
            prize = np.where(rules.allowed[g], prize - arrays.severity * self.tables.origin, -1e100)
            node, clock = n + int(arrays.centre[vehicle]), float(arrays.release[vehicle]) - self.tables.origin
            refund = float(rent @ np.where(rent > 0, self.room[g, teams:], 0.0))
            start = Start(vehicle, node, clock, self.room[g], np.zeros(teams), -refund, rent, duals.prize, prices[g])
            yield Market(g, profile, duals, start, prize, rules.allowed[g], tolls[profile], fines.of(g), fines.triples)

    def _clipped(self, whole: Box, g: int, rules: Rules) -> Box | None:
        return whole.within(rules.low[g].tolist(), rules.high[g].tolist())

    def _table(self, market: Market, box: Box) -> Tabled | None:
        return self.tables.of(market.profile, box, market.prize, market.allowed, market.toll)

    def _dive(self, tabled: Tabled, start: Start, rows: int, spread: float) -> tuple[float, Found]:
        found = empty_found(rows, self.longest_route, len(start.price))
        return dive(self.arrays, *tabled, start, found, self._crowding, spread), found

    def _known(self, market: Market, box: Box, otherwise: float = -np.inf) -> float:
        """A bound from the box's last pricing: a true route collects each rise in a prize at most once."""
        if (market.group, box) not in self._last:
            return otherwise
        then, bound = self._last[market.group, box]
        return bound - np.maximum(0.0, market.prize + self._relief - then).sum() + market.fee(np.array(box.low))

    def _price_group(self, market: Market, rules: Rules, request: Request, offer: Offer) -> None:
        g, (effort, true, spread, thorough, hasty) = market.group, request
        waiting: list[tuple[float, Box, Box]] = []
        wanted = float(offer.worth[g])

        def enqueue(wholes: list[Box], known: float) -> None:
            for whole in wholes:
                if box := self._clipped(whole, g, rules):
                    heapq.heappush(waiting, (self._known(market, box, known), box, whole))

        enqueue(self.boxes[g], -np.inf)
        while waiting and waiting[0][0] < offer.worth[g]:
            self.check_time()
            known, box, whole = heapq.heappop(waiting)
            if not thorough and self._fruitful.get((g, whole), -RECENT) + RECENT < self._round:
                offer.proven[g] = min(offer.proven[g], known)
                continue
            if (tabled := self._table(market, box)) is None:
                continue
            offered, start = len(offer.routes), market.start_in(box)
            bound, first = self._dive(tabled, start, 1, 0.0)
            self._last[g, box] = market.prize + self._relief, bound - start.fee
            halves = []
            if bound < offer.worth[g]:
                halves = self._split(market, box, whole, first.points[0, : first.length[0]].tolist(), wanted - bound)
            if not halves and effort and bound < offer.worth[g]:
                reached, route = self._search(market, tabled, start, request, offer)
                bound = max(bound, reached)
                halves = self._split(market, box, whole, route, wanted - bound) if bound < offer.worth[g] else []
                if true and route and not (halves or hasty) and len(offer.routes) == offered:
                    bound = max(bound, self._depth_first(market, tabled, start, effort, offer))
                    offer.starved |= bool(bound < offer.worth[g])
            elif not halves and not effort and bound < wanted:
                found = self._dive(tabled, start, 2 + 2 * len(self.groups[g]), spread)[1]
                self._collect(market, found, (found.value < wanted) & (found.length > 0), offer)
            enqueue(halves, bound)
            if not halves:
                offer.proven[g] = min(offer.proven[g], bound)
            if len(offer.routes) > offered:
                self._fruitful[g, whole] = self._round
        offer.proven[g] = min(offer.proven[g], offer.worth[g])

    def _search(
        self, market: Market, tabled: Tabled, start: Start, request: Request, offer: Offer
    ) -> tuple[float, list[int]]:
        """Add the box's best routes to the offer. Returns a bound on them, and the label's route that gave it."""
        g, offered, effort, true = market.group, len(offer.routes), request.effort, request.true
        bound = self._depth_first(market, tabled, start, min(effort, PLAIN_EFFORT), offer) if true else -np.inf
        while bound < offer.worth[g]:
            self.check_time()
            cutoff = float(offer.worth[g])
            paths, values, unseen = self.neighbours.cheapest(market, tabled, start, cutoff, effort, true, request.hasty)
            bound, offer.starved = max(bound, min(unseen, cutoff, *values[:1])), offer.starved or unseen < cutoff
            if not paths:
                break
            found = empty_found(len(paths), max(map(len, paths)), len(start.price))
            for row, path in enumerate(paths):
                found.length[row], found.points[row, : len(path)] = len(path), path
            appraise_all(self.arrays, start, found)
            found.value[:] = self.master.values(market.routes(found, np.arange(len(paths))), market.duals)
            simple = np.array([len(set(path)) == len(path) for path in paths])
            self._collect(market, found, (found.value < cutoff) & (simple | (not true)), offer)
            if simple[0] or not true:
                return bound, paths[0]
            if not self.neighbours.forbid_circles(paths[:3]) or unseen < cutoff or len(offer.routes) > offered:
                break
        return bound, []

    def _depth_first(self, market: Market, tabled: Tabled, start: Start, effort: int, offer: Offer) -> float:
        g, rows = market.group, ROUTES_PER_SEARCH
        found = empty_found(rows, len(tabled[0].point), len(start.price))
        penalties = market.penalties._replace(held=market.penalties.held.copy())
        met, unseen = search(self.arrays, *tabled, start, penalties, found, float(offer.worth[g]), effort)
        # The row after the last that was met is scratch space.
        self._collect(market, found, (np.arange(rows) < met) & (np.arange(rows) != met % rows), offer)
        return min(unseen, offer.worth[g])

    def _belongs(self, found: Found, start: Start) -> fleet.Flags:
        teams = len(start.least_team)
        return np.asarray((found.load[:, :teams] >= start.least_team).all(axis=1))

    def _collect(self, market: Market, found: Found, chosen: fleet.Flags, offer: Offer) -> None:
        if len(rows := np.flatnonzero(chosen)):
            offer.routes.append(market.routes(found, rows))
            offer.worth[market.group] = min(offer.worth[market.group], found.value[rows].min())

    def _split(self, market: Market, box: Box, whole: Box, route: list[int], gain: float) -> list[Box]:
        """Split `whole` if its looseness explains much of the `gain` that the route seems to offer."""
        g = market.group
        if box.low == box.high or len(self.boxes[g]) >= MAX_BOXES or not route:
            return []
        flattered, t, lower = flattery(self.arrays, box, route, market.fee)
        if flattered <= TOLERATED_FLATTERY * gain or lower is None or lower.all():
            return []
        halves = whole.halves(t, self.needs, lower)
        self.boxes[g].remove(whole)
        self.boxes[g] += halves
        self._fruitful |= {(g, half): self._round for half in halves}
        return halves
