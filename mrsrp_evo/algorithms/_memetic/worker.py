"""The work that the memetic solver hands to a worker: a newcomer, or an offspring."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo.algorithms._memetic.settings import SharedSettings
from mrsrp_evo.model._fleet import teams_are_short
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.runs._run import ActiveRun
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._kernels.state import Indices
from mrsrp_evo.search._parts import Parts
from mrsrp_evo.search._searcher import Searcher

# It loads a child of two parents into the worker's searcher within so many steps, and returns the points it changed.
Way = Callable[["Worker", Ints, Ints, int, np.random.Generator], Ints]


class Outcome(NamedTuple):
    tour: Ints
    violation: float
    steps: int
    seconds: float
    penalties: Floats  # as the annealing left them


class Worker:
    """Owns one searcher. A task begins with the penalties that the searcher has."""

    def __init__(
        self,
        run: ActiveRun,
        parts: Parts,
        settings: SharedSettings,
        objectives: Objectives | None = None,
        stop: Callable[[], bool] | None = None,
    ) -> None:
        """By default it follows the run's objectives, and stops when the run is finished."""
        self.searcher = Searcher(run.instance, objectives or run.objectives, parts, lambda: run.clock.seconds)
        self._settings, self.stop = settings, stop or (lambda: run.finished)
        self.kinds = run.objectives.vehicle_kinds(run.instance)
        teams, kinds = self.searcher.sizes_teams, run.instance._arrays.processing.shape[1]
        hotter = float(np.clip(kinds, *tuning.TEAM_KINDS)) / tuning.TEAM_KINDS[0] if teams else 1.0
        self.hot = settings.temperature or tuning.HOT[teams] * hotter
        self.warm = settings.child_temperature or tuning.WARM[teams]

    def calibrate_for_run(self, typical: Ints) -> None:
        """For a search that keeps one objective, whose newcomers can then start at the heat that suits it."""
        searcher = self.searcher
        searcher.calibrate(typical)
        if searcher.sizes_teams and not (self._settings.temperature or teams_are_short(searcher.instance._arrays)):
            self.hot *= float(np.interp(searcher.spatial, [0, 1], [tuning.OFF_MAP_HEAT, 1]))

    def newcomer(
        self,
        start: Ints,
        steps: int,
        hot: float,
        rng: np.random.Generator,
        timer: Callable[[], float] | None = None,
        report: Callable[[Searcher], object] | None = None,
    ) -> Outcome:
        """Anneal the whole plan.

        With `timer`, the share gone of this task's time, the cooling follows the clock and `steps` is a guess.
        `report` is called after every stage.
        """
        searcher, first, began = self.searcher, self.searcher.steps, self.searcher.clock()
        searcher.load(start)
        usual_stage = 1 / max(min(tuning.STAGES, 1 + steps // tuning.SHORTEST_STAGE), steps // tuning.LONGEST_STAGE)
        done, hot, cold = 0.0, hot * searcher.heat, min(self._cold, hot * searcher.heat)
        while searcher.parts.options and done < 1 - 1e-9 and not self.stop():
            searcher.update_candidates()
            stage = usual_stage
            if searcher.follow_terms():
                stage = min(stage, max(1 / tuning.STAGES, tuning.SHORTEST_ROUND / max(1, steps)))
            searcher.follow_cooling(done)
            until = min(1.0, done + stage)
            begins, ends = (hot * (cold / hot) ** share for share in (done, until))
            searcher.anneal(rng, max(1, int(steps * (until - done))), begins, ends, stop=self.stop, end=cold)
            done = until
            if timer is not None and done < 1:
                gone = max(timer(), 1e-6)
                steps, done = int((searcher.steps - first) / gone), max(done - stage / 2, min(gone, 1 - stage / 2))
            if report is not None:
                report(searcher)
        searcher.follow_cooling(1)
        return self._finish(rng, None, steps, first, began)

    def offspring(
        self, way: Way, first: Ints, second: Ints, most_steps: int, rng: np.random.Generator, effort: float = 1.0
    ) -> Outcome:
        """Make a child, and anneal it where it changed, for up to `effort` times the usual steps."""
        searcher, before, began = self.searcher, self.searcher.steps, self.searcher.clock()
        changed: Ints | Indices = way(self, first, second, most_steps, rng)
        searcher.update_candidates()
        if len(changed) < tuning.FEWEST_CHANGES:  # the parents agree here, so some region is reheated
            changed = np.array([*changed, rng.integers(searcher.instance.n_points)])
            changed = searcher.surroundings(changed, int(rng.integers(*tuning.REHEATED_REACH)))
        focus, steps = self.focus_on(changed)
        steps = min(int(steps * effort ** rng.random()), max(most_steps // 2, most_steps - searcher.steps + before))
        searcher.anneal(rng, steps, self.warm * searcher.heat, self._cold, focus, self.stop)
        return self._finish(rng, focus, steps, before, began)

    def focus_on(self, points: Ints | Indices) -> tuple[Indices, int]:
        """The focus around these points, and the steps that it deserves."""
        focus = self.searcher.surroundings(points, tuning.FOCUS_REACH)
        return focus, tuning.STEPS_PER_FOCUS[self.searcher.sizes_teams] * len(focus)

    @property
    def _cold(self) -> float:
        return self._settings.final_temperature or float(np.interp(self.searcher.spatial, [0, 1], tuning.COLD))

    def _finish(self, rng: np.random.Generator, focus: Indices | None, steps: int, first: int, began: float) -> Outcome:
        """Descend from where an annealing of `steps` ended, with limits enforced, and then from the best plan met."""
        searcher, penalties = self.searcher, self.searcher.penalties
        nodes = len(searcher.state.node if focus is None else focus)
        steps = min(steps // tuning.DESCENT_ONE_IN, tuning.DESCENT_STEPS_PER_NODE * nodes)
        searcher.state.penalty[:] *= tuning.ENFORCING
        searcher.anneal(rng, steps, 0, 0, focus, self.stop)
        searcher.load(searcher.best)
        searcher.anneal(rng, steps, 0, 0, focus, self.stop)
        effort = max(1, searcher.steps - first), searcher.clock() - began
        return Outcome(searcher.best, searcher.best_score[0], *effort, penalties)
