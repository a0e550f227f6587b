"""The work that the memetic solver hands to a worker: a newcomer, or an offspring."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.algorithms._memetic.assembly import assemble_edges
from mrsrp_evo.algorithms._memetic.breeding import (
    EDGE_ASSEMBLY,
    REHEAT,
    ROUTE_EXCHANGE,
    TEAM_CUT,
    Way,
    has_long_routes,
    teams_are_short,
)
from mrsrp_evo.algorithms._memetic.bridges import double_bridges
from mrsrp_evo.algorithms._memetic.settings import SharedSettings
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.model._tours import predecessors
from mrsrp_evo.operators._route_kernels import graft_routes
from mrsrp_evo.runs._meter import Meter, metered
from mrsrp_evo.runs._run import Run
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._kernels.state import Indices, Records
from mrsrp_evo.search._parts import Parts
from mrsrp_evo.search._searcher import Searcher


class Learned(NamedTuple):
    """What one task passes on to the next."""

    prices: Floats
    merit: Floats  # of each ruin and move


class Outcome(NamedTuple):
    tour: Ints
    violation: float
    steps: int
    seconds: float
    learned: Learned
    tally: Records


class Worker:
    """Owns one searcher. A task's outcome depends on its arguments alone, so any worker can take it."""

    def __init__(
        self,
        run: Run,
        parts: Parts,
        settings: SharedSettings,
        objectives: Objectives | None = None,
        stop: Callable[[], bool] | None = None,
    ) -> None:
        """By default it follows the run's objectives, and stops when the run is finished."""
        self.searcher = Searcher(run.instance, objectives or run.objectives, parts, lambda: run.clock.seconds)
        self._settings, self._stop = settings, stop or (lambda: run.finished)
        self._kinds = run.objectives.vehicle_kinds(run.instance)
        self._first_step, self._began = 0, 0.0
        teams, kinds = self.searcher.sizes_teams, run.instance._arrays.processing.shape[1]
        hotter = float(np.clip(kinds, *tuning.TEAM_KINDS)) / tuning.TEAM_KINDS[0] if teams else 1.0
        self.hot = settings.temperature or tuning.HOT[teams] * hotter
        self.warm = settings.child_temperature or tuning.WARM[teams]
        self._coldest = tuning.COLD_WITH_TEAMS if teams and not has_long_routes(run.instance) else 0.0

    def calibrate_for_run(self, typical: Ints) -> None:
        """For a search that keeps one aim throughout, whose newcomers can then start at the heat that suits it."""
        searcher = self.searcher
        searcher.calibrate(typical)
        if searcher.sizes_teams and not (self._settings.temperature or teams_are_short(searcher.instance)):
            self.hot *= float(np.interp(searcher.spatial, [0, 1], [tuning.OFF_MAP_HEAT, 1]))

    @property
    def learned(self) -> Learned:
        return Learned(self.searcher.state.price.copy(), self.searcher.merit.copy())

    def newcomer(
        self,
        start: Ints,
        steps: int,
        hot: float,
        learned: Learned,
        rng: np.random.Generator,
        timer: Callable[[], float] | None = None,
        report: Callable[[Ints, int], None] | None = None,
    ) -> Outcome:
        """Anneal the whole plan.

        With `timer`, the share gone of this task's time, the cooling follows the clock and `steps` is a guess.
        `report` gets the best tour and the steps so far, after every stage.
        """
        searcher, first = self.searcher, self._begin(learned)
        searcher.load(start)
        stage = 1 / max(min(tuning.STAGES, 1 + steps // tuning.SHORTEST_STAGE), steps // tuning.LONGEST_STAGE)
        done, hot, cold = 0.0, hot * searcher.heat, min(self._cold, hot * searcher.heat)
        while searcher.parts.chosen and done < 1 - 1e-9 and not self._stop():
            searcher.follow_cooling(done)
            searcher.update_candidates()
            until = min(1.0, done + stage)
            begins, ends = (hot * (cold / hot) ** share for share in (done, until))
            searcher.anneal(rng, max(1, int(steps * (until - done))), begins, ends, stop=self._stop, end=cold)
            done = until
            if timer is not None and done < 1:
                gone = max(timer(), 1e-6)
                steps, done = int((searcher.steps - first) / gone), max(done - stage / 2, min(gone, 1 - stage / 2))
            if report is not None:
                report(searcher.best, searcher.steps - first)
        searcher.follow_cooling(1)
        descent = min(steps // tuning.NEWCOMER_DESCENT, tuning.DESCENT_STEPS_PER_GENE * len(start))
        return self._finish(rng, None, descent)

    def offspring(
        self,
        way: Way | None,
        first: Ints,
        second: Ints,
        most_steps: int,
        learned: Learned,
        rng: np.random.Generator,
        effort: float = 1.0,
    ) -> Outcome:
        """Make a child, and anneal around the places where it differs from the nearer parent.

        That gets up to `effort` times the usual steps.
        """
        searcher, parents, effort = self.searcher, [first], effort ** rng.random()
        self._begin(learned)
        if way is not None and way.operator is not None:
            parents = [first, second] if way.kind == "crossover" else [first]
            with metered(Meter()) as meter:
                searcher.load(way.operator.child(parents, rng))
            searcher.steps += meter.steps
        elif way is None or way.name == REHEAT:
            searcher.load(first)
        elif way.name == TEAM_CUT:
            return self._reheat(self._cut_team(first, most_steps // 3, rng), most_steps // 2, effort, rng)
        else:
            self._load_best_child(way.name, first, second, rng)
            searcher.state.price[:] = learned.prices
        searcher.update_candidates()
        before = predecessors(np.array([searcher.current, *parents]), searcher.instance._arrays.centre)
        changed: Ints | Indices = min((np.flatnonzero(before[0] != row) for row in before[1:]), key=len)
        if len(changed) < tuning.FEWEST_CHANGES:  # the parents agree here, so some region is reheated
            changed = np.r_[changed, rng.integers(before.shape[1])]
            changed = searcher.surroundings(changed, int(rng.integers(*tuning.REHEATED_REACH)))
        return self._reheat(changed, most_steps, effort, rng)

    def _load_best_child(self, name: str, first: Ints, second: Ints, rng: np.random.Generator) -> None:
        searcher = self.searcher
        if name == ROUTE_EXCHANGE:
            searcher.reset_prices(tuning.CHILD_PRICE)
            searcher.complete(graft_routes(first, second, self._kinds, rng), rng)
            return
        if name == EDGE_ASSEMBLY:
            brood = assemble_edges(first, second, self._kinds, tuning.BROOD, rng)
        else:
            brood = double_bridges(first, searcher.instance.n_points, searcher.candidates.near, tuning.BROOD, rng)
        searcher.reset_prices(tuning.BROOD_PRICE)
        best, least = first, np.inf
        for child in brood:
            searcher.complete(child, rng)
            searcher.steps += len(child) // tuning.GENES_LOADED_PER_STEP
            if searcher.penalised_cost < least:
                best, least = searcher.current, searcher.penalised_cost
        searcher.load(best)

    def _cut_team(self, parent: Ints, most_steps: int, rng: np.random.Generator) -> Ints:
        """Cut one vehicle's team for a while, so that the others at its centre can take up those members.

        Returns the points that the centre served.
        """
        searcher = self.searcher
        s, arrays, prices = searcher.state, searcher.instance._arrays, searcher.state.price.copy()
        teams = arrays.processing.shape[1]
        searcher.load(parent)
        searcher.update_candidates()
        donor = s.node["route"][rng.integers(len(arrays.demand))]
        cut = np.arange(teams) if rng.random() < 0.5 else rng.integers(teams, size=1)
        for t in cut:
            smaller = np.unique(arrays.demand[arrays.demand[:, t] < s.load[donor, t], t])
            s.capacity[donor, t] = rng.choice(smaller[-2:]) if len(smaller) else 0
        at_centre = np.flatnonzero(arrays.centre[s.node["route"][: len(arrays.demand)]] == arrays.centre[donor])
        focus = searcher.surroundings(at_centre, tuning.CUT_REACH)
        s.price[cut] *= tuning.ENFORCING
        searcher.load(parent)
        warm = self.warm * searcher.heat
        searcher.anneal(rng, min(most_steps, tuning.CUT_STEPS_PER_FOCUS * len(focus)), warm, warm, focus, self._stop)
        s.capacity[:], s.price[:] = arrays.capacity, prices
        searcher.load(searcher.current)
        return at_centre

    @property
    def _cold(self) -> float:
        usual = max(self._coldest, float(np.interp(self.searcher.spatial, [0, 1], tuning.COLD)))
        return self._settings.final_temperature or usual

    def _reheat(self, nodes: Ints | Indices, most_steps: int, effort: float, rng: np.random.Generator) -> Outcome:
        focus = self.searcher.surroundings(nodes, tuning.FOCUS_REACH)
        steps = min(most_steps, int(effort * tuning.STEPS_PER_FOCUS[self.searcher.sizes_teams] * len(focus)))
        warmth = self.warm * self.searcher.heat * 2 ** rng.uniform(*tuning.WARMTH_POWERS)
        self.searcher.anneal(rng, steps, warmth, self._cold, focus, self._stop)
        return self._finish(rng, focus, steps // tuning.CHILD_DESCENT)

    def _begin(self, learned: Learned) -> int:
        searcher = self.searcher
        searcher.state.price[:], searcher.merit[:] = learned
        searcher.state.pressure[:] = 1
        self._first_step, self._began = searcher.steps, searcher.clock()
        return searcher.steps

    def _finish(self, rng: np.random.Generator, focus: Indices | None, steps: int) -> Outcome:
        """Descend from where the annealing ended, with limits enforced, and then from the best plan met."""
        searcher, learned = self.searcher, self.learned
        searcher.state.price[:] = tuning.ENFORCING * learned.prices
        searcher.anneal(rng, steps, 0, 0, focus, self._stop)
        searcher.load(searcher.best)
        searcher.anneal(rng, steps, 0, 0, focus, self._stop)
        effort = max(1, searcher.steps - self._first_step), searcher.clock() - self._began
        return Outcome(searcher.best, searcher.best_score[0], *effort, learned, searcher.take_tally())
