"""The local search on one instance: its scale, its temperatures and penalties, and its parts' turns."""

import copy
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo._base.stream import Stream, new_stream
from mrsrp_evo.model import Instance
from mrsrp_evo.model._fleet import latest_completion
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._annealing import Addresses, Annealing, Stop
from mrsrp_evo.search._calibration import Sizes, measure, typical_changes, typical_demands
from mrsrp_evo.search._kernels.candidates import CHANCES, Candidates, nearest_points, timely_points
from mrsrp_evo.search._kernels.neighbourhoods import usual_recipes
from mrsrp_evo.search._kernels.penalties import PenaltyRule
from mrsrp_evo.search._kernels.plans import load_tour, write_tour
from mrsrp_evo.search._kernels.recreate import Workspace, insert_points, new_workbench
from mrsrp_evo.search._kernels.rounds import Cooling
from mrsrp_evo.search._kernels.state import Indices
from mrsrp_evo.search._parts import Parts
from mrsrp_evo.search._regions import region_order, regions
from mrsrp_evo.search._scalarisation import Scalarisation


class Searcher:
    """Improves one plan at a time. A *step* is the work of pricing one move.

    It minimises a weighted sum of `objectives`, at first of the first alone, and keeps their ceilings. `clock`
    gives the seconds by which the parts are timed.
    """

    # These come from `calibrate`. The units are of each term, and `_usual_unit` is the rule's as it was then.
    _rule: PenaltyRule
    _highest_penalty: float
    _sizes: Sizes
    _units: Floats
    _usual_unit: Floats

    def __init__(
        self,
        instance: Instance,
        objectives: Objectives | None = None,
        parts: Parts | None = None,
        clock: Callable[[], float] = float,
        exact: bool = False,
    ) -> None:
        self.instance, self.parts, self.clock = instance, (parts or Parts(instance)).fresh(), clock
        self.scalarisation = Scalarisation(instance, objectives or Objectives("weighted_completion"), exact)
        self.state = self.scalarisation.state
        self.steps = self._taken = 0
        self.bench = new_workbench(self.state)
        self.best_stops = np.zeros(self.state.stops.shape, np.uint32)
        near = instance._derived(nearest_points)[:, : tuning.NEAR].copy()
        self._everywhere = np.arange(len(near), dtype=np.uint32)
        self.candidates = self.parts.drawing_from(
            Candidates(near, near, self._everywhere, CHANCES // 2, usual_recipes())
        )
        self.scale = self.heat = 1.0
        # From 0, where timing decides which stops belong together, to 1, where the map does.
        self.spatial = 0.5
        # Teams are sized at a far higher temperature than stops are ordered.
        needs = self.state.demand[:, : self.state.tail.shape[1]]
        self.sizes_teams = instance.n_vehicles > 1 and bool(np.ptp(needs, axis=0).any())
        self.ruin_share = 0.5
        # For each objective that is a largest part, how large a part usually is.
        self._part_sizes: dict[int, float] = {}
        self.weigh(np.eye(len(self.scalarisation.objectives))[0])

    def weigh(self, weights: Floats, reached: Floats | None = None, rng: np.random.Generator | None = None) -> None:
        """Minimise this weighted sum, from the next `calibrate` or `load` on.

        A largest part, such as the makespan, is then sought by a deadline a random way below the value `reached`.
        """
        deadlines = {}
        if reached is not None and rng is not None:
            for k in self.scalarisation.by_deadline:
                size = min(abs(reached[k]) or np.inf, self._part_sizes.get(k) or abs(reached[k]))
                deadlines[k] = reached[k] - size * 10 ** rng.uniform(*tuning.DEADLINE_POWERS)
        self.scalarisation.weigh(weights, deadlines)

    def follow_cooling(self, done: float) -> None:
        """Adjust deadlines and ceilings when this share of a whole plan's annealing is done.

        A largest part may start many times too large, so its deadline begins below the mean part and rises to the
        top. A ceiling may be far off too, and a penalty that soared at once would freeze the plan while it is hot.
        """
        used = self.state.route["size"] > 0
        highest = 10 ** np.interp(done, *tuning.CEILING_POWERS) if done < 1 else self._highest_penalty
        self._rule.highest[len(self.instance.resources) :] = highest
        for k in self.scalarisation.by_deadline:
            holder, parts = self.scalarisation.largest_part(k)
            top, size = parts[used].max(), min(abs(parts[used].max()) or np.inf, self._part_sizes[k])
            drop = max(top - parts[used].mean(), size * 10 ** tuning.DEADLINE_POWERS[1])
            holder["deadline"] = top - tuning.FIRST_DROP * (1 - done) * drop if done < 1 else holder["deadline"]
        if self.scalarisation.by_deadline and done < 1:
            self.load(self.current)

    def calibrate(self, tour: Ints, strictness: float = tuning.FIRST_PENALTY) -> None:
        """Load a typical plan, and take from it the scale of temperatures and penalties."""
        s, totals, n = self.state, self.state.totals[0], self.instance.n_points
        self.load(tour)
        sizes = self._sizes = measure(s, self.candidates.near)
        self.heat, self.spatial = sizes.heat, float(np.interp(sizes.travel_share, tuning.TRAVEL_SHARES, tuning.SPATIAL))
        usual_share = float(np.interp(sizes.travel_share, tuning.TRAVEL_SHARES, tuning.RUIN_SHARES))
        self.ruin_share = usual_share if self.parts.ruin_share is None else self.parts.ruin_share
        near_share = int(np.interp(sizes.travel_share, tuning.TRAVEL_SHARES, tuning.NEAR_SHARES))
        self.candidates = self.candidates._replace(near_share=near_share)
        self.update_candidates()
        self._part_sizes = dict.fromkeys(self.scalarisation.by_deadline, sizes.route_time)
        by_value = tuning.SCALE_OF_COST * np.abs(s.terms["total"])
        self._units = self._measure_terms(np.where(by_value > 0, by_value, tuning.SCALE_OF_COST))
        self._usual_unit = self._set_scale(self._units)
        per_time = s.node["weight"].sum() + sum(totals[f"{key}_weight"] for key in ("work", "late", "travel"))
        per_time = per_time / self.scale + (n / sizes.flow_scale if sizes.flow_scale else 0)
        latest = max(self.instance._derived(latest_completion), s.node["completion"].max())  # a rule may delay it
        worst = (per_time * latest + sizes.stake / self.scale) / self.heat
        self._rule.highest[:] = self._highest_penalty = tuning.HIGHEST_PENALTY * max(worst, tuning.INSERTION_PENALTY)
        self.reset_penalties(strictness)

    def follow_terms(self) -> bool:
        """Take the scale from the loaded plan, if a move does far less or more to a term than it did at first.

        Under a steep objective, such as an exponential one, that changes by many powers of ten during one annealing.
        Returns whether the scale is now far from the first.
        """
        if not self.scalarisation.termed:
            return False
        measured, penalties, highest = self._measure_terms(self._units), self.penalties, self._rule.highest
        units = np.clip(self._units, measured / tuning.STEADY, measured * tuning.STEADY)
        self._set_scale(units)
        self.penalties, self._rule.highest[:] = penalties, highest
        return bool((units != self._units).any())

    def _measure_terms(self, otherwise: Floats) -> Floats:
        """What a slightly worse choice does to each term: as much as to flow time, in proportion to what moves do."""
        s, flow_scale = self.state, self._sizes.flow_scale
        if not self.scalarisation.termed:
            return otherwise
        with self.scalarisation.naming_failures():
            *changes, of_flow = typical_changes(s, self.candidates)
        self.steps += tuning.SAMPLED_MOVES * int(s.totals[0]["step_cost"])
        for k, change in zip(self.scalarisation.termed, changes, strict=True):
            if k in self._part_sizes and self.scalarisation.objectives.every[k].name != "makespan":
                self._part_sizes[k] = tuning.CHANGES_PER_ROUTE * change
        units = np.array(changes) * (flow_scale / of_flow if flow_scale and of_flow else tuning.VEHICLE_SHARE)
        return np.where(units > 0, units, otherwise)

    def _set_scale(self, units: Floats) -> Floats:
        """For these units of the terms. Returns the units of the penalties."""
        s, totals = self.state, self.state.totals[0]
        scale = self._sizes.scale + float(s.terms["weight"] @ units)
        self.scale = scale or tuning.SCALE_OF_COST * abs(float(totals["cost"])) / self.instance.n_points or 1.0
        ceilings = tuning.CEILING_UNITS * units[self.scalarisation.bounded]
        amounts = np.r_[self.instance._derived(typical_demands), ceilings]
        unit, tolerance = self.scale * self.heat, np.zeros_like(amounts)
        supplies = np.s_[s.tail.shape[1] : s.load.shape[1]]
        tolerance[supplies] = tuning.TOLERANCE[self.sizes_teams] * amounts[supplies]
        self._rule = PenaltyRule(unit / amounts, np.empty_like(amounts), tolerance, unit, 0.0)
        totals["closed_penalty"] = tuning.CLOSED_ROAD_PENALTY * unit if totals["closed_time"] < np.inf else 0
        totals["cliff"] = tuning.CLIFF * unit if self.scalarisation.termed else np.inf
        return self._rule.unit

    @property
    def penalties(self) -> Floats:
        """As they would be under the scale of `calibrate`."""
        return self.state.penalty * (self._usual_unit / self._rule.unit)

    @penalties.setter
    def penalties(self, penalties: Floats) -> None:
        self.state.penalty[:] = penalties * (self._rule.unit / self._usual_unit)

    def reset_penalties(self, strictness: float) -> None:
        """Let the excess of one typical demand cost `strictness` slightly worse choices.

        Penalties that are meant to be strict must also outweigh all that serving a point gains.
        """
        stake = self._sizes.stake / (tuning.STAKE_SHARE if strictness >= tuning.STRICT_PENALTY else 1)
        self.state.penalty[:] = strictness * self._rule.unit * max(1, stake / (self.scale * self.heat))

    @property
    def penalised_cost(self) -> float:
        s, totals = self.state, self.state.totals[0]
        return float(totals["cost"] + totals["closed_penalty"] * totals["closed"] + s.penalty @ s.excess)

    def take_steps(self) -> int:
        """The steps since the last call."""
        steps, self._taken = self.steps - self._taken, self.steps
        return steps

    def update_candidates(self) -> None:
        timely = timely_points(self.state, self.instance._derived(nearest_points))
        self.candidates = self.candidates._replace(timely=timely)

    def surroundings(self, points: Ints | Indices, reach: int) -> Indices:
        """The points, their `reach` nearest candidates, and the starts of their routes: a focus for `anneal`."""
        lists = self.candidates.near if self.candidates.near_share >= CHANCES // 2 else self.candidates.timely
        starts = self.instance.n_points + self.state.node["route"][points]
        return np.unique(np.concatenate([points, lists[points, :reach].ravel(), starts])).astype(np.uint32)

    def load(self, tour: Ints) -> None:
        tour = self.instance._tidy(np.require(tour, np.int64, ["C", "W"])[None])[0]
        with self.scalarisation.naming_failures():
            load_tour(self.state, tour, self.best_stops)

    def complete(self, partial_tour: Ints, rng: np.random.Generator, stop: Stop = None) -> None:
        """Load a tour that lacks some points, and insert those where they cost least; once stopped, at the end."""
        self.load(partial_tour)
        if len(partial_tour) == self.instance.tour_length:
            return
        missing, stream, n = self.state.node["removed"].nonzero()[0], new_stream(rng), self.instance.n_points
        # Under terms a point takes a step for each position, so they go in a few at a time.
        most = 1 + tuning.SHORTEST_ROUND // n if self.scalarisation.termed else n
        missing = rng.permutation(missing) if len(missing) > most else missing
        for first in range(0, len(missing), most):
            if first and stop and stop():
                return self.load(np.r_[self.current[: len(partial_tour) + first], missing[first:]])
            with self.scalarisation.naming_failures():
                self.steps += insert_points(self.state, self.candidates, self.bench, missing[first:][:most], stream)
        return self.load(self.current)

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
        if not self.parts.options:
            return
        if focus is None and hot and tuning.REGIONS_FROM < self.instance.n_points < steps / tuning.LEAST_IN_REGIONS:
            for region in regions(self.instance._derived(region_order), rng):
                self.anneal(rng, 1 + steps * len(region) // len(self._everywhere), hot, cold, region, stop, end)
            return
        length = min(max(steps // tuning.ROUNDS_PER_ANNEALING, tuning.SHORTEST_ROUND), tuning.LONGEST_ROUND)
        length = max(length, tuning.ROUND_PER_NODE * len(self._everywhere if focus is None else focus))
        cooling = Cooling(int(steps), int(length), float(self.ruin_share), self.scale * hot, self.scale * cold)
        annealing = self.annealing(rng, focus, cold if end is None else end, stop)
        with self.scalarisation.naming_failures():
            self.steps += annealing.cool(cooling) if steps > 0 else 0
        annealing.credit_parts(self.scale)

    def repair(self, rng: np.random.Generator, steps: int, stop: Stop = None) -> None:
        """Ruin and recreate under rising penalties, until the plan is feasible or `steps` are used."""
        annealing, last = self.annealing(rng, stop=stop), self.steps + steps
        self.reset_penalties(tuning.STRICT_PENALTY)
        with self.scalarisation.naming_failures():
            while self.best_score[0] > 0 and self.steps < last and not (stop and stop()):
                self.steps += annealing.one_round(tuning.REPAIR_ROUND, 0, tuning.REPAIR_TEMPERATURE * self.scale)

    def shake(self, rng: np.random.Generator) -> None:
        """Ruin and recreate once, whatever it costs."""
        with self.scalarisation.naming_failures():
            self.steps += self.annealing(rng).one_round(1, 0, np.inf)

    def twin(self) -> Self:
        """A searcher in the same state, which shares only what never changes."""
        twin = copy.copy(self)
        twin.bench, twin.best_stops = _copied(self.bench), self.best_stops.copy()
        twin.scalarisation = copy.copy(self.scalarisation)
        twin.state = twin.scalarisation.state = _copied(self.state)
        twin.scalarisation.lodge([_copied(tracker.record) for tracker in self.scalarisation.trackers])
        return twin

    def annealing(
        self, rng: np.random.Generator, focus: Indices | None = None, end: float = np.inf, stop: Stop = None
    ) -> Annealing:
        """`end` is its last temperature; by default no excess is ever tolerated."""
        rule = self._rule._replace(strict=float(tuning.STRICT * end / self.heat))
        space = self.workspace(new_stream(rng), focus)
        own = {part.row: self.parts.lend(part, self, space) for part in self.parts.options if part.action}
        return Annealing(space, self.instance._derived(Addresses), self.parts, own, rule, rng, self.clock, stop)

    def workspace(self, stream: Stream, focus: Indices | None = None) -> Workspace:
        candidates = self.parts.drawing_from(self.candidates) if self.parts.adaptive else self.candidates
        candidates = candidates if focus is None else candidates._replace(focus=focus)
        return Workspace(self.state, candidates, self.bench, self.best_stops, stream)

    def _tour(self, stops: Indices, use_best: bool) -> Ints:
        tour = np.empty(self.instance.tour_length, np.int64)
        write_tour(stops, self.state.route, use_best, tour)
        return tour


def _copied(value: Any) -> Any:
    if isinstance(value, tuple):
        return type(value)(*map(_copied, value))
    return value.copy() if isinstance(value, np.ndarray) and value.flags.writeable else value
