"""The Python side of the local search: temperatures, penalties and the mix of neighbourhoods."""

import copy
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo._base.stream import new_stream
from mrsrp_evo.model import Arrays, Instance
from mrsrp_evo.model._fleet import latest_completion
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._aim import Aim
from mrsrp_evo.search._calibration import measure, typical, typical_changes
from mrsrp_evo.search._kernels.annealing import Cooling
from mrsrp_evo.search._kernels.candidates import CHANCES, Candidates, nearest_points, timely_points
from mrsrp_evo.search._kernels.neighbourhoods import usual_recipes
from mrsrp_evo.search._kernels.plans import load_tour, write_tour
from mrsrp_evo.search._kernels.prices import Pricing, adapt_prices
from mrsrp_evo.search._kernels.recreate import insert_missing, new_workbench
from mrsrp_evo.search._kernels.state import Indices, Records
from mrsrp_evo.search._mix import Mix
from mrsrp_evo.search._parts import Parts
from mrsrp_evo.search._regions import region_order, regions

Stop = Callable[[], bool] | None


class Searcher:
    """Improves one plan at a time. A *step* is the work of pricing one move.

    It minimises a weighted sum of `objectives`, at first of the first alone, and keeps their ceilings. `clock`
    gives the seconds by which the parts are timed.
    """

    def __init__(
        self,
        instance: Instance,
        objectives: Objectives | None = None,
        parts: Parts | None = None,
        clock: Callable[[], float] = float,
        exact: bool = False,
    ) -> None:
        self.instance, self.parts, self.clock = instance, parts or Parts(instance), clock
        self.aim = Aim(instance, objectives or Objectives("weighted_completion"), exact)
        self.state = self.aim.state
        self.steps = self._taken = 0
        self.tally, self.merit = self.parts.new_tally(), np.zeros(self.parts.rows)
        self.bench = new_workbench(self.state)
        self.best_stops = np.zeros(self.state.stops.shape, np.uint32)
        near = instance._derived(nearest_points)[:, : tuning.NEAR].copy()
        self._everywhere = np.arange(len(near), dtype=np.uint32)
        self.candidates = Candidates(near, near, self._everywhere, CHANCES // 2, usual_recipes())
        self.scale = self.heat = 1.0
        # From 0, where timing decides which stops belong together, to 1, where the map does.
        self.spatial = 0.5
        # Teams are sized at a far higher temperature than stops are ordered.
        needs = self.state.demand[:, : self.state.tail.shape[1]]
        self.sizes_teams = instance.n_vehicles > 1 and bool(np.ptp(needs, axis=0).any())
        self.ruin_share, self._tolerance = 0.5, np.zeros_like(self.state.price)
        self._base_price, self._highest_price = self.state.price.copy(), tuning.HIGHEST_PRICE
        self._ceiling_power = np.inf
        # For each objective that is a largest part, how large a part usually is.
        self._part_sizes: dict[int, float] = {}
        self.weigh(np.eye(len(self.aim.objectives))[0])

    def weigh(self, weights: Floats, reached: Floats | None = None, rng: np.random.Generator | None = None) -> None:
        """Minimise this weighted sum, from the next `calibrate` or `load` on.

        A largest part, such as the makespan, is then sought by a deadline a random way below the value `reached`.
        """
        deadlines = {}
        if reached is not None and rng is not None:
            for k in self.aim.peaks:
                size = min(abs(reached[k]) or np.inf, self._part_sizes.get(k) or abs(reached[k]))
                deadlines[k] = reached[k] - size * 10 ** rng.uniform(*tuning.DEADLINE_POWERS)
        self.aim.weigh(weights, deadlines)

    def follow_cooling(self, done: float) -> None:
        """Adjust deadlines and ceilings when this share of a whole plan's annealing is done.

        A largest part may start many times too large, so its deadline begins below the mean part and rises to the
        top. A ceiling may be far off too, and a price that soared at once would freeze the plan while it is hot.
        """
        used = self.state.route["size"] > 0
        self._ceiling_power = float(np.interp(done, *tuning.CEILING_POWERS)) if done < 1 else np.inf
        for k in self.aim.peaks:
            holder, parts = self.aim.peak(k)
            top, size = parts[used].max(), min(abs(parts[used].max()) or np.inf, self._part_sizes[k])
            drop = max(top - parts[used].mean(), size * 10 ** tuning.DEADLINE_POWERS[1])
            holder["deadline"] = top - tuning.FIRST_DROP * (1 - done) * drop if done < 1 else holder["deadline"]
        if self.aim.peaks and done < 1:
            self.load(self.current)

    def calibrate(self, tour: Ints, strictness: float = tuning.FIRST_PRICE) -> None:
        """Load a typical plan, and take from it the scale of temperatures and penalties."""
        s, totals = self.state, self.state.totals[0]
        totals["toll"] = 0
        self.load(tour)
        scale, self.heat, travel_share, route_time, flow_scale = measure(s, self.candidates.near)
        self.spatial = float(np.interp(travel_share, tuning.TRAVEL_SHARES, tuning.SPATIAL))
        usual_share = float(np.interp(travel_share, tuning.TRAVEL_SHARES, tuning.RUIN_SHARES))
        self.ruin_share = usual_share if self.parts.ruin_share is None else self.parts.ruin_share
        near_share = int(np.interp(travel_share, tuning.TRAVEL_SHARES, tuning.NEAR_SHARES))
        self.candidates = self.candidates._replace(near_share=near_share)
        self.update_candidates()
        self._part_sizes = dict.fromkeys(self.aim.peaks, route_time)
        units = self._size_terms(tour, flow_scale) if self.aim.termed else np.empty(0)
        scale += float(s.terms["weight"][: len(units)] @ units)
        self.scale = scale or tuning.SCALE_OF_COST * abs(float(totals["cost"])) / self.instance.n_points or 1.0
        amounts = np.r_[self.instance._derived(_typical_demands), tuning.CEILING_UNITS * units[self.aim.bounded]]
        self._base_price = self.scale * self.heat / amounts
        supplies = np.s_[s.tail.shape[1] : len(s.pressed)]
        self._tolerance = np.zeros_like(amounts)
        tolerated = tuning.TOLERANCE[self.sizes_teams]
        self._tolerance[supplies] = tolerated * amounts[supplies] / (self.scale * self.heat) ** 2
        per_time = s.node["weight"].sum() + sum(totals[f"{key}_weight"] for key in ("work", "late", "travel"))
        per_time += (self.scale / flow_scale if flow_scale else 0) * self.instance.n_points
        worst = per_time * self.instance._derived(latest_completion) / (self.scale * self.heat)
        self._highest_price = max(tuning.HIGHEST_PRICE, tuning.OVER_WORST_PLAN * worst)
        self.reset_prices(strictness)
        totals["far_cost"] = tuning.FAR * self.scale
        if totals["per_closed_time"]:
            totals["toll"] = tuning.CLOSED_ROAD_PRICE * self.scale * self.heat
            self.load(tour)

    def _size_terms(self, tour: Ints, flow_scale: float) -> Floats:
        """What a slightly worse choice does to each term: as much as to flow time, in proportion to what moves do."""
        s, totals, count = self.state, self.state.totals[0], tuning.SAMPLED_MOVES
        totals["terms"] += 1
        self.load(tour)
        totals["sampling"] = count
        with self.aim.naming_failures():
            usual = Mix(self, np.random.default_rng(0), self._everywhere, None, Parts(self.instance))
            self.steps += usual.move(count * int(totals["step_cost"]), 0.0)
        *changes, of_flow = typical_changes(s, s.parts[len(s.route) + 2 + totals["sampling"] :])
        totals["terms"], totals["sampling"] = totals["terms"] - 1, 0
        for k, change in zip(self.aim.termed, changes, strict=True):
            if k in self._part_sizes and self.aim.objectives.every[k].name != "makespan":
                self._part_sizes[k] = tuning.CHANGES_PER_ROUTE * change
        units = np.array(changes) * (flow_scale / of_flow if flow_scale and of_flow else tuning.VEHICLE_SHARE)
        by_value = tuning.SCALE_OF_COST * np.abs(s.terms["total"][:-1])
        return np.where(units > 0, units, np.where(by_value > 0, by_value, tuning.SCALE_OF_COST))

    def reset_prices(self, strictness: float) -> None:
        """Price the excess of one typical demand at `strictness` slightly worse choices."""
        s = self.state
        s.price[:], s.pressure[:], s.pressed[:] = strictness * self._base_price, 1, s.excess[: len(s.pressed)]

    @property
    def penalised_cost(self) -> float:
        return float(self.state.totals[0]["cost"] + self.state.price @ self.state.excess)

    def take_steps(self) -> int:
        """The steps since the last call."""
        steps, self._taken = self.steps - self._taken, self.steps
        return steps

    def take_tally(self) -> Records:
        """What became of each part since the last call."""
        tally, self.tally = self.tally, self.parts.new_tally()
        return tally

    def update_candidates(self) -> None:
        self.candidates = self.candidates._replace(
            timely=timely_points(self.state, self.instance._derived(nearest_points))
        )

    def surroundings(self, points: Ints | Indices, reach: int) -> Indices:
        """The points, their `reach` nearest candidates, and the starts of their routes: a focus for `anneal`."""
        lists = self.candidates.near if self.candidates.near_share >= CHANCES // 2 else self.candidates.timely
        starts = self.instance.n_points + self.state.node["route"][points]
        return np.unique(np.concatenate([points, lists[points, :reach].ravel(), starts])).astype(np.uint32)

    def load(self, tour: Ints) -> None:
        with self.aim.naming_failures():
            load_tour(self.state, np.require(tour, np.int64, ["C", "W"]), self.best_stops)

    def complete(self, partial_tour: Ints, rng: np.random.Generator) -> None:
        """Load a tour that lacks some points, and insert those where they cost least."""
        self.load(partial_tour)
        if len(partial_tour) == self.instance.tour_length:
            return
        with self.aim.naming_failures():
            self.steps += insert_missing(self.state, self.candidates, self.bench, new_stream(rng))
        self.load(self.current)

    @property
    def current(self) -> Ints:
        return self._tour(self.state.stops, False)

    @property
    def best(self) -> Ints:
        """The best plan since the last `load`: least violation, then least cost."""
        return self._tour(self.best_stops, True)

    @property
    def best_score(self) -> tuple[float, float]:
        return float(self.state.totals[0]["best_violation"]), float(self.state.totals[0]["best_cost"])

    def anneal(
        self,
        rng: np.random.Generator,
        steps: int,
        hot: float,
        cold: float,
        focus: Indices | None = None,
        stop: Stop = None,
        end: float | None = None,
    ) -> None:
        """Anneal the loaded plan from `hot` to `cold`, both in units of `scale`.

        If this is one stage of a longer cooling, `end` is the temperature at which that ends.
        """
        if not self.parts.chosen:
            return
        if focus is None and hot and tuning.REGIONS_FROM < self.instance.n_points < steps / tuning.LEAST_IN_REGIONS:
            for region in regions(self.instance._derived(region_order), rng):
                self.anneal(rng, 1 + steps * len(region) // len(self._everywhere), hot, cold, region, stop, end)
            return
        mix = Mix(self, rng, self._everywhere if focus is None else focus, stop)
        length = min(max(steps // tuning.ROUNDS_PER_ANNEALING, tuning.SHORTEST_ROUND), tuning.LONGEST_ROUND)
        length = max(length, tuning.ROUND_PER_NODE * len(self._everywhere if focus is None else focus))
        cooling = Cooling(int(steps), int(length), float(self.ruin_share), self.scale * hot, self.scale * cold)
        self.state.totals["urgency"] = tuning.URGENCY if hot else 1
        factors = tuning.PRICE_RISE, tuning.PRICE_FALL, tuning.STRICT_FALL
        pricing, used = self._pricing(factors, tuning.LOWEST_PRICE, tuning.STRICT * (cold if end is None else end)), 0
        with self.aim.naming_failures():
            while used < steps and not (stop and stop()):
                used = mix.advance(cooling, pricing, used)
        self.steps += used
        mix.close()

    def repair(self, rng: np.random.Generator, steps: int, stop: Stop = None) -> None:
        """Ruin and recreate under rising penalties, until the plan is feasible or `steps` are used."""
        mix, last = Mix(self, rng, self._everywhere, stop), self.steps + steps
        self.reset_prices(tuning.REPAIR_FIRST_PRICE)
        factors = tuning.REPAIR_PRICE_RISE, tuning.REPAIR_PRICE_FALL, tuning.REPAIR_PRICE_FALL
        pricing = self._pricing(factors, tuning.REPAIR_LOWEST_PRICE, 0)
        self.state.totals["urgency"] = 1
        with self.aim.naming_failures():
            while self.best_score[0] > 0 and self.steps < last and not (stop and stop()):
                self.steps += mix.ruin(tuning.REPAIR_ROUND, tuning.REPAIR_TEMPERATURE * self.scale)
                # Only what is still broken gets dearer, which pushes the excess on to another resource.
                adapt_prices(self.state, pricing, 0.0)

    def shake(self, rng: np.random.Generator) -> None:
        """Ruin and recreate once, whatever it costs."""
        with self.aim.naming_failures():
            self.steps += Mix(self, rng, self._everywhere, None).ruin(1, np.inf)

    def twin(self) -> Self:
        """A searcher in the same state, which shares only what never changes."""
        twin, twin_aim = copy.copy(self), copy.copy(self.aim)
        twin.aim, twin.state = twin_aim, _copied(self.state)
        twin_aim.state, twin.bench, twin.best_stops = twin.state, _copied(self.bench), self.best_stops.copy()
        return twin

    def _pricing(self, factors: tuple[float, float, float], lowest: float, strict: float) -> Pricing:
        highest = np.full(len(self._base_price), float(self._highest_price))
        highest[len(self.instance.resources) :] = min(self._highest_price, 10**self._ceiling_power)
        return Pricing(self._base_price, *factors, float(lowest), highest, self._tolerance, float(self.scale * strict))

    def _tour(self, stops: Indices, use_best: bool) -> Ints:
        tour = np.empty(self.instance.tour_length, np.int64)
        write_tour(stops, self.state.route, use_best, tour)
        return tour


def _typical_demands(arrays: Arrays) -> Floats:
    return np.array([typical(demand) or 1.0 for demand in arrays.demand.T])


def _copied(value: Any) -> Any:
    if isinstance(value, tuple):
        return type(value)(*map(_copied, value))
    return value.copy() if value.flags.writeable else value
