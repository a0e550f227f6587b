"""The cheapest route of every group of vehicles under given duals, and a bound on it.

Processing times depend on the route's team, so the possible teams are divided into boxes. Within a box a
route works as fast as the largest team and pays for the smallest. A box is split when that flatters a route.
"""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo.exact._bounding.completion import OWED_TEAMS, Stops, Table, empty_table, fill_table
from mrsrp_evo.exact._bounding.cuts import Cuts
from mrsrp_evo.exact._bounding.master import Column, Duals, Limits
from mrsrp_evo.exact._bounding.memory import Memory, memory_for, no_memory
from mrsrp_evo.exact._bounding.route_search import Found, Penalties, Start, dive, empty_found, search, team_penalty
from mrsrp_evo.model import Arrays
from mrsrp_evo.model import _fleet as fleet

MAX_BOXES = 256
TOLERATED_FLATTERY = 0.25  # as a share of what the route seems to gain
PLAIN_EFFORT = 10_000  # costs about as much as a table with memory
RECENT = 12  # rounds
STEPS_PER_STOP = 3.5
ARCS_PER_CALL = 5_000_000  # a few hundredths of a second
TABLE_BYTES = 200_000_000


class Box(NamedTuple):
    """Teams from `low` to `high`, both included. Each end is some point's demand."""

    low: tuple[float, ...]
    high: tuple[float, ...]


class Rules(NamedTuple):
    """What each group may do in one branch of the search."""

    allowed: fleet.Flags  # (groups, points)
    low: Floats  # (groups, teams), for routes that are not empty
    high: Floats


@dataclass
class Offer:
    """The outcome of pricing. `proven` bounds each group's best value; `worth` is the best one met."""

    proven: Floats
    worth: Floats
    columns: list[Column] = field(default_factory=list)
    complete: bool = True


class Pricing:
    def __init__(
        self,
        arrays: Arrays,
        groups: list[list[int]],
        limits: Limits,
        makespan: float,
        check_time: Callable[[], None],
    ) -> None:
        self.arrays, self.groups, self.limits, self.check_time = arrays, groups, limits, check_time
        n, teams = arrays.processing.shape
        leaders = [group[0] for group in groups]
        self.needs = arrays.demand[:, :teams]
        self.room = fleet.reach(arrays)[leaders]
        low = np.tile(self.needs.min(axis=0), (len(groups), 1))
        self.open_rules = Rules(fleet.capable(arrays)[leaders], low, fleet.largest_teams(arrays)[leaders])
        # Groups that pay for nothing share their boxes, and so their tables.
        shared: dict[object, list[Box]] = {}
        self.boxes = []
        for g, high in enumerate(self.open_rules.high):
            key = g if limits.members[:, g].any() else (arrays.profile[leaders[g]], high.tobytes())
            self.boxes.append(shared.setdefault(key, [Box(tuple(low[g]), tuple(high))]))
        self.origin = float(arrays.release.min())
        self.longest_span = 3 * (makespan - self.origin)
        stops_per_route = n / min(n, len(arrays.centre))
        self.times = int(min(STEPS_PER_STOP * (stops_per_route + 2), 1500, 3e6 / n))
        self.longest_route = int(3 * stops_per_route + 20)
        # For each group and box, the prizes at its last pricing and the bound they gave, less the fee.
        self._last: dict[tuple[int, Box], tuple[Floats, float]] = {}
        self._tables: dict[object, tuple[Stops, Table] | None] = {}
        # Tables know nothing of capacity. To guide the search for true routes they may charge rent on the
        # supplies carried, and refund it on the whole room: no route that fits loses by that.
        self.rent = np.zeros((len(groups), arrays.demand.shape[1] - teams))
        self._crowding = np.zeros(n)
        self._round = 0
        self.tables_needed = 0  # by the last thorough round
        self._fruitful: dict[tuple[int, Box], int] = {}  # the last round in which each gave a route

    def refine(self) -> None:
        self.times *= 3

    def offer(self, duals: Duals, rules: Rules, cuts: Cuts, effort: int, toll: float, thorough: bool) -> Offer:
        """Seek routes of less than `duals.worth`: relaxed ones, or with an `effort` true ones.

        Unless `thorough`, only the boxes that lately held such routes are looked into.
        """
        offer = Offer(duals.worth.copy(), duals.worth.copy())
        self._round += 1
        self._tables.clear()
        self._crowding[:] = 0
        amount, cuts = duals.penalty[duals.penalty > 0], cuts.only(duals.penalty > 0)
        members = cuts.triple.ravel()
        order = np.argsort(members, kind="stable")
        first = np.searchsorted(members[order], np.arange(len(duals.prize) + 1))
        for g in range(len(self.groups)):
            held, own = (cuts.triple == len(duals.prize) + g).sum(axis=1), cuts.vehicle == g
            self._penalties = Penalties(
                amount, first, order // 3, held, cuts.cut[own], cuts.team[own], cuts.weight[own]
            )
            self._price_group(g, duals, rules, effort, toll, thorough, offer)
        if thorough:
            self.tables_needed = len(self._tables)
        return offer

    def _fee(self, price: Floats, team: Floats) -> float:
        return float(price[: len(team)] @ team) + team_penalty(self._penalties, team)

    def _price_group(
        self, g: int, duals: Duals, rules: Rules, effort: int, toll: float, thorough: bool, offer: Offer
    ) -> None:
        arrays, teams, vehicle = self.arrays, self.needs.shape[1], self.groups[g][0]
        price = self.limits.prices(duals, g)
        prize = duals.prize - arrays.demand[:, teams:] @ (price[teams:] + self.rent[g]) - arrays.severity * self.origin
        refund = float(self.rent[g] @ np.where(self.rent[g] > 0, self.room[g, teams:], 0.0))
        prize[~rules.allowed[g]] = -1e100
        node, clock = len(prize) + int(arrays.centre[vehicle]), float(arrays.release[vehicle]) - self.origin
        lowest, highest = rules.low[g].tolist(), rules.high[g].tolist()
        waiting: list[tuple[float, Box, Box]] = []

        def enqueue(whole: Box, known: float) -> None:
            box = Box(tuple(map(max, whole.low, lowest)), tuple(map(min, whole.high, highest)))
            if all(low <= high for low, high in zip(*box, strict=True)):
                if (g, box) in self._last:
                    # A true route collects each rise in a prize at most once.
                    then, bound = self._last[g, box]
                    known = bound - np.maximum(0.0, prize - then).sum() + self._fee(price, np.array(box.low)) - refund
                heapq.heappush(waiting, (known, box, whole))

        for whole in self.boxes[g]:
            enqueue(whole, -np.inf)
        while waiting and waiting[0][0] < offer.worth[g]:
            self.check_time()
            known, box, whole = heapq.heappop(waiting)
            if not thorough and self._fruitful.get((g, whole), -RECENT) + RECENT < self._round:
                offer.proven[g] = min(offer.proven[g], known)
                continue
            offered = len(offer.columns)
            fee = self._fee(price, np.array(box.low)) - refund
            tabled = self._table(int(arrays.profile[vehicle]), box, prize, rules.allowed[g])
            if tabled is None:
                continue
            start = Start(vehicle, node, clock, self.room[g], np.array(box.low), fee, duals.prize, price)
            first = empty_found(1, self.longest_route, len(price))
            bound = dive(arrays, *tabled, start, first, self._crowding, 0.0)
            if bound < offer.worth[g]:
                halves = self._halves(g, box, whole, first, price, duals.worth[g] - bound)
                for half in halves:
                    self._fruitful[g, half] = self._round
                    enqueue(half, bound)
                if halves:
                    continue
            self._last[g, box] = prize, bound - fee
            if effort and bound < offer.worth[g]:
                bound = max(bound, self._search(g, tabled, start, effort, offer))
            elif not effort and bound < duals.worth[g]:
                found = empty_found(2 + 2 * len(self.groups[g]), self.longest_route, len(price))
                dive(arrays, *tabled, start, found, self._crowding, toll)
                self._collect(g, found, np.flatnonzero(found.value < duals.worth[g]).tolist(), offer)
            offer.proven[g] = min(offer.proven[g], bound)
            if len(offer.columns) > offered:
                self._fruitful[g, whole] = self._round
        offer.proven[g] = min(offer.proven[g], offer.worth[g])

    def _search(self, g: int, tabled: tuple[Stops, Table], start: Start, effort: int, offer: Offer) -> float:
        """Add the box's best true routes to the offer, and return a bound on them."""
        rows = 6
        found = empty_found(rows, len(tabled[0].point), len(start.price))

        def attempt(memory: Memory, steps: int) -> float:
            penalties = self._penalties._replace(held=self._penalties.held.copy())
            met, unseen = search(self.arrays, *tabled, memory, start, penalties, found, float(offer.worth[g]), steps)
            self._collect(g, found, [k % rows for k in range(max(0, met - rows + 1), met)], offer)
            return unseen

        unseen = attempt(no_memory(), min(effort, PLAIN_EFFORT))
        if unseen < offer.worth[g] and effort > PLAIN_EFFORT:
            unseen = attempt(memory_for(*tabled), effort)
        offer.complete &= bool(unseen >= offer.worth[g])
        return min(unseen, offer.worth[g])

    def _collect(self, g: int, found: Found, rows: list[int], offer: Offer) -> None:
        for row in rows:
            if points := tuple(found.points[row, : found.length[row]].tolist()):
                offer.columns.append(Column(g, points, found.cost[row], found.load[row].copy()))
                offer.worth[g] = min(offer.worth[g], found.value[row])

    def _halves(self, g: int, box: Box, whole: Box, best: Found, price: Floats, gain: float) -> list[Box]:
        """Split `whole` if its looseness explains much of the `gain` that its best route seems to offer."""
        teams = len(box.low)
        if box.low == box.high or len(self.boxes[g]) >= MAX_BOXES or not best.length[0]:
            return []
        route, team = best.points[0, : best.length[0]], np.maximum(best.load[0, :teams], box.low)
        delayed = np.cumsum(self.arrays.severity[route][::-1])[::-1]
        slower = fleet.work_with(self.arrays, team) - fleet.work_with(self.arrays, np.array(box.high))
        smaller = np.where(np.eye(teams, dtype=bool), box.low, team)
        unpaid = self._fee(price, team) - np.array([self._fee(price, each) for each in smaller])
        unearned = delayed @ slower[route]
        if unpaid.sum() + unearned <= TOLERATED_FLATTERY * gain:
            return []
        if unearned > unpaid.sum():
            t = int(np.argmax((box.high - team) * (1e-12 + delayed @ self.arrays.reduction[route])))
            lower = self.needs[:, t] <= team[t]
        else:
            t = int(np.argmax(unpaid))
            lower = self.needs[:, t] < team[t]
        below, above = self.needs[lower, t].max(), self.needs[~lower, t].min()
        halves = [
            Box(whole.low, (*whole.high[:t], below, *whole.high[t + 1 :])),
            Box((*whole.low[:t], above, *whole.low[t + 1 :]), whole.high),
        ]
        self.boxes[g].remove(whole)
        self.boxes[g] += halves
        return halves

    def _table(self, profile: int, box: Box, prize: Floats, allowed: fleet.Flags) -> tuple[Stops, Table] | None:
        """The box's completion table, or None if it holds no route."""
        key = profile, box, prize.tobytes()
        if key not in self._tables:
            if len(self._tables) * self.times * len(prize) * 24 * 2**OWED_TEAMS > TABLE_BYTES:
                del self._tables[next(reversed(self._tables))]
            self._tables[key] = self._new_table(profile, box, prize, allowed)
        return self._tables[key]

    def _new_table(self, profile: int, box: Box, prize: Floats, allowed: fleet.Flags) -> tuple[Stops, Table] | None:
        arrays = self.arrays
        points = np.flatnonzero(allowed & (self.needs <= box.high).all(axis=1))
        demanding = self.needs[points] >= box.low
        if not (len(points) and demanding.any(axis=0).all()):
            return None
        counts = demanding.sum(axis=0)
        rarest = [t for t in np.argsort(counts, kind="stable")[:OWED_TEAMS] if counts[t] < len(points)]
        settles = demanding[:, rarest] @ (1 << np.arange(len(rarest)))
        severity, work = arrays.severity[points], fleet.work_with(arrays, np.array(box.high))[points]
        stops = Stops(points, severity, work, prize[points], settles, arrays.travel[profile])
        # No visit pays after this time. Any span gives a valid table.
        span = (stops.prize / np.maximum(severity, 1e-100)).max()
        span = min(max(span, 0.0), self.longest_span) or 1.0
        table = empty_table(self.times, len(points), 2 ** len(rarest) - 1, float(span / (self.times - 1)))
        batch = max(1, ARCS_PER_CALL // len(points) ** 2)
        for end in range(self.times, 0, -batch):
            self.check_time()
            fill_table(stops, table, max(0, end - batch), end, min(40, 3 * batch))
        return stops, table
