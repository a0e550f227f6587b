"""What a report measures runs by: one figure, of the archive or the population, on each instance's scale."""

from dataclasses import replace
from typing import Any

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo.fronts._archive import non_dominated
from mrsrp_evo.fronts._reference import INDICATORS
from mrsrp_evo.runs._front_history import front_steps
from mrsrp_evo.studies._report.curves import Steps, gap_trace
from mrsrp_evo.studies._store.results import Results
from mrsrp_evo.studies._store.stored import StoredRun, grouped

HEADINGS = {"hypervolume": "Hypervolume", "igd_plus": "IGD+", "epsilon": "Epsilon"}


class Measure:
    """`runs` are the study's, with this measure's `gap_to_best`, indicators and `values` in place of the stored ones.

    `lacking` are the runs that it cannot score, and `fixed` holds the references by instance.
    """

    def __init__(self, results: Results) -> None:
        scoring = results.scoring
        self.fronts, self.of_population = results.fronts, scoring.scored == "population"
        self.indicator = scoring.indicator if self.fronts else "objective"
        self.words = self.indicator.replace("igd_plus", "IGD+") if self.fronts else results.objectives[0]
        self.fixed = {case.name: case.reference for case in results.instances if case.reference is not None}
        self.all_fixed = len(self.fixed) == len(results.instances)
        self._scales = {case.name: scale for case in results.instances if (scale := case.reference or case.union)}
        # On each instance, the value of the first objective and the hypervolume that leave no gap.
        self.best = {case.name: case.best for case in results.instances if case.best is not None}
        self.best |= {name: reference.values[0, 0] for name, reference in self.fixed.items()}
        self._whole = {
            name: 1.0 if name in self.fixed else scale.scores([scale.values])[0] for name, scale in self._scales.items()
        }
        self._stored = {_key(run): run for run in results.runs}
        self._traces: dict[tuple[Any, ...], Steps] = {}
        self.lacking = [r for r in results.runs if self.of_population and r.status != "failed" and r.population is None]
        # Failures alone must not speak for an algorithm whose other runs are left out.
        left_out, incomplete = {*map(_key, self.lacking)}, {_key(run)[:2] for run in self.lacking}
        self.runs = [
            self._measured(run)
            for run in results.runs
            if _key(run) not in left_out and not (run.status == "failed" and _key(run)[:2] in incomplete)
        ]

    @property
    def is_distance(self) -> bool:
        """Whether the indicator is its own gap."""
        return self.indicator in ("igd_plus", "epsilon")

    @property
    def gap_name(self) -> str:
        if self.fronts:
            return HEADINGS[self.indicator] + " gap" * (not self.is_distance)
        return "Gap to reference" if self.all_fixed else "Gap to best"

    @property
    def statement(self) -> str:
        """For a caption, so that a table says what it holds wherever it is pasted."""
        versions = " and ".join(map(str, sorted({reference.version for reference in self.fixed.values()})))
        moving = "the scale of this study's runs" if self.fronts else "the best known value"
        scale = f"the fixed scale of each instance's reference (version {versions})" if self.fixed else moving
        if self.fixed and not self.all_fixed:
            scale += f" or, where it has none, {moving}"
        if not self.fronts:
            return f"Gaps are on {scale}." if self.fixed else f"Gaps are to {scale}."
        text = f"Each run's {'final population' if self.of_population else 'whole archive'} is scored on {scale}."
        if self.lacking:
            text += (
                f" Runs stored without their population are left out: {', '.join(grouped(self.lacking, 'algorithm'))}."
            )
        return text

    def gaps_over_time(self, run: StoredRun) -> Steps:
        """Of the best plan so far, or of the archive."""
        if not self.fronts:
            return gap_trace(run, self.best.get(run.instance, np.nan))
        moments, scores = self.scores_over_time(run, self.indicator)
        return Steps(moments, self._gap(run, scores) if len(scores) else scores)

    def scores_over_time(self, run: StoredRun, indicator: str) -> Steps:
        """Of the archive."""
        if not (run := self._stored[_key(run)]).feasible:
            return Steps(np.empty((0, 2)), np.empty(0))
        if (key := (*_key(run), indicator)) not in self._traces:
            end = run.evaluations or 0, run.seconds or 0.0, run.values
            moments, fronts = front_steps(run.details.get("front_history", []), end)
            # A noted front is thinned, and may seem to be worse than the one before.
            best = np.maximum if indicator == "hypervolume" else np.minimum
            self._traces[key] = Steps(moments, best.accumulate(self._scales[run.instance].scores(fronts, indicator)))
        return self._traces[key]

    def _gap(self, run: StoredRun, score: Floats) -> Any:
        return score if self.is_distance else 1 - score / self._whole[run.instance]

    def _measured(self, run: StoredRun) -> StoredRun:
        fixed = run.instance in self.fixed
        if not run.feasible or not (self.fronts or fixed):
            return run
        if not self.fronts:
            return replace(run, gap_to_best=run.gap_to_reference)
        prefix = "fixed_" * fixed + "population_" * self.of_population
        changes = {name: getattr(run, prefix + name) for name in INDICATORS}
        if self.of_population:
            assert run.population is not None
            if not len(run.population):
                return replace(run, status="infeasible", gap_to_best=None, **changes)
            changes["values"] = run.population[non_dominated(run.population)]
        return replace(run, gap_to_best=self._gap(run, changes[self.indicator]), **changes)


def _key(run: StoredRun) -> tuple[str, str, int]:
    return run.instance, run.algorithm, run.seed
