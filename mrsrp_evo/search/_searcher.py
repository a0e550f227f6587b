"""The Python side of the local search: temperatures, penalties and the mix of neighbourhoods."""

from collections.abc import Callable

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo._base.stream import new_stream
from mrsrp_evo.model import Instance
from mrsrp_evo.model._fleet import latest_completion
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._annealing import adapt_prices, anneal_by_moves
from mrsrp_evo.search._calibration import measure, typical
from mrsrp_evo.search._candidates import CHANCES, Candidates, nearest_points, timely_points
from mrsrp_evo.search._neighbourhoods import recipes_for
from mrsrp_evo.search._recreate import insert_missing, new_workbench
from mrsrp_evo.search._ruin import anneal_by_rebuilding
from mrsrp_evo.search._state import Indices, load_tour, new_state, write_tour


class Searcher:
    """Improves one plan at a time. A *step* is the work of pricing one move."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.state = new_state(instance.arrays)
        self.steps = self._taken = 0
        self._bench = new_workbench(self.state)
        self._best = np.zeros(self.state.stops.shape, np.uint32)
        self.scratch = np.zeros((2, instance.n_points + 1), np.uint32)
        near = nearest_points(instance.arrays)
        self._everywhere = np.arange(len(near), dtype=np.uint32)
        self.candidates = Candidates(near, near, self._everywhere, CHANCES // 2, recipes_for())
        self.scale = 1.0
        self.heat = 1.0
        # From 0, where timing decides which stops belong together, to 1, where the map does.
        self.spatial = 0.5
        self._rebuild_share = 0.5
        self._base_price = self.state.price.copy()
        self._highest_price = tuning.HIGHEST_PRICE
        self._route_time = 0.0
        self._typical_demand = np.array([typical(demand) or 1.0 for demand in instance.arrays.demand.T])
        self._latest = latest_completion(instance.arrays)

    def aim(self, weights: Floats, deadline: float = 0.0) -> None:
        """Minimise this weighted sum of the four objectives, from the next `calibrate` or `load` on."""
        weighted, processing, flow, makespan = weights
        self.state.node["weight"][: self.instance.n_points] = weighted * self.instance.arrays.severity + flow
        totals = self.state.totals
        totals["work_weight"], totals["late_weight"], totals["deadline"] = processing, makespan, deadline

    def calibrate(self, tour: Ints, strictness: float = tuning.FIRST_PRICE) -> None:
        """Load a typical plan, and take from it the scale of temperatures and penalties."""
        s = self.state
        self.load(tour)
        self.scale, self.heat, travel_share, self._route_time = measure(s, self.candidates.near)
        self.spatial = float(np.interp(travel_share, tuning.TRAVEL_SHARES, tuning.SPATIAL))
        near_share = int(np.interp(travel_share, tuning.TRAVEL_SHARES, tuning.NEAR_SHARES))
        self._rebuild_share = float(np.interp(travel_share, tuning.TRAVEL_SHARES, tuning.RUIN_SHARES))
        self.candidates = self.candidates._replace(near_share=near_share)
        self._base_price = self.scale * self.heat / self._typical_demand
        totals = s.totals[0]
        worst = (s.node["weight"].sum() + totals["work_weight"] + totals["late_weight"]) * self._latest
        self._highest_price = max(tuning.HIGHEST_PRICE, tuning.OVER_WORST_PLAN * worst / (self.scale * self.heat))
        self.reset_prices(strictness)
        self.update_candidates()

    def reset_prices(self, strictness: float) -> None:
        """Price the excess of one typical demand at `strictness` slightly worse choices."""
        self.state.price[:] = strictness * self._base_price

    def deadline_below(self, makespan: float, rng: np.random.Generator) -> float:
        """A deadline that a plan a little better than one of this makespan would keep."""
        return makespan - min(makespan, self._route_time or np.inf) * 10 ** rng.uniform(*tuning.DEADLINE_POWERS)

    def take_steps(self) -> int:
        """The steps since the last call."""
        steps, self._taken = self.steps - self._taken, self.steps
        return steps

    def update_candidates(self) -> None:
        self.candidates = self.candidates._replace(timely=timely_points(self.state))

    def surroundings(self, points: Ints | Indices, reach: int) -> Indices:
        """The points, their `reach` nearest candidates, and the starts of their routes: a focus for `anneal`."""
        lists = self.candidates.near if self.candidates.near_share >= CHANCES // 2 else self.candidates.timely
        starts = self.instance.n_points + self.state.node["route"][points]
        return np.unique(np.concatenate([points, lists[points, :reach].ravel(), starts])).astype(np.uint32)

    def load(self, tour: Ints) -> None:
        load_tour(self.state, np.require(tour, np.int64, ["C", "W"]), self._best)

    def complete(self, partial_tour: Ints, rng: np.random.Generator) -> None:
        """Load a tour that lacks some points, and insert those where they cost least."""
        self.load(partial_tour)
        self.steps += insert_missing(self.state, self.candidates, self._bench, new_stream(rng))
        self.load(self.current)

    @property
    def current(self) -> Ints:
        return self._tour(self.state.stops, False)

    @property
    def best(self) -> Ints:
        """The best plan since the last `load`: least violation, then least cost."""
        return self._tour(self._best, True)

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
        stop: Callable[[], bool] | None = None,
    ) -> None:
        """Anneal the loaded plan from `hot` to `cold`, both in units of `scale`."""
        stream, first = new_stream(rng), self.steps
        candidates = self.candidates._replace(focus=self._everywhere if focus is None else focus)
        length = min(max(steps // tuning.ROUNDS_PER_ANNEALING, tuning.SHORTEST_ROUND), tuning.LONGEST_ROUND)
        while (used := self.steps - first) < steps and not (stop and stop()):
            temperature = self.scale * hot * (cold / hot) ** (used / steps) if hot else 0.0
            this_round = min(length, steps - used)
            moves = int(this_round * (1 - self._rebuild_share))
            self._rebuild(candidates, stream, this_round - moves, temperature)
            anneal_by_moves(self.state, candidates, self.scratch, self._best, stream, moves, temperature)
            self.steps += moves
            self._adapt_prices(tuning.PRICE_RISE, tuning.PRICE_FALL, tuning.LOWEST_PRICE)

    def repair(self, rng: np.random.Generator, steps: int, stop: Callable[[], bool] | None = None) -> None:
        """Ruin and recreate under rising penalties, until the plan is feasible or `steps` are used."""
        stream, last = new_stream(rng), self.steps + steps
        self.reset_prices(tuning.REPAIR_FIRST_PRICE)
        while self.best_score[0] > 0 and self.steps < last and not (stop and stop()):
            self._rebuild(self.candidates, stream, tuning.REPAIR_ROUND, tuning.REPAIR_TEMPERATURE * self.scale)
            # Only what is still broken gets dearer, which pushes the excess on to another resource.
            self._adapt_prices(tuning.REPAIR_PRICE_RISE, tuning.REPAIR_PRICE_FALL, tuning.REPAIR_LOWEST_PRICE)

    def shake(self, rng: np.random.Generator) -> None:
        """Ruin and recreate once, whatever it costs."""
        self._rebuild(self.candidates, new_stream(rng), 1, np.inf)

    def _rebuild(self, candidates: Candidates, stream: np.ndarray, steps: int, temperature: float) -> None:
        self.steps += anneal_by_rebuilding(self.state, candidates, self._bench, self._best, stream, steps, temperature)

    def _adapt_prices(self, rise: float, fall: float, lowest: float) -> None:
        """Keep the search at the edge of feasibility, where the best plans lie."""
        s = self.state
        adapt_prices(s.price, s.excess, self._base_price, rise, fall, float(lowest), self._highest_price)

    def _tour(self, stops: Indices, use_best: bool) -> Ints:
        tour = np.empty(self.instance.tour_length, np.int64)
        write_tour(stops, self.state.route, use_best, tour)
        return tour
