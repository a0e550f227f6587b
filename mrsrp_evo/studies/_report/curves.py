"""Turning the traces of many runs into curves."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo.studies._store.results import relative_gap
from mrsrp_evo.studies._store.stored import StoredRun

EVALUATIONS, SECONDS, OBJECTIVE, VIOLATION = range(4)


class Steps(NamedTuple):
    """A figure of one run, at each change. `moments` has the columns EVALUATIONS and SECONDS."""

    moments: Floats
    values: Floats

    def at(self, column: int, moments: Floats, before: float) -> Floats:
        """It keeps its last value after the run has ended."""
        return np.append(before, self.values)[np.searchsorted(self.moments[:, column], moments, side="right")]


def gap_trace(run: StoredRun, best: float) -> Steps:
    """Of the best feasible value of the first objective."""
    steps = run.history[run.history[:, VIOLATION] == 0]
    return Steps(steps[:, :2], relative_gap(steps[:, OBJECTIVE], best))


def convergence(runs: Sequence[StoredRun], best: Mapping[str, float], column: int, at: Floats) -> Floats:
    """The quartiles of the gap reached by each moment. It is infinite until a run has a feasible plan."""
    return quartiles([gap_trace(run, best.get(run.instance, np.nan)).at(column, at, np.inf) for run in runs])


def effort_axis(runs: Sequence[StoredRun]) -> tuple[str, int, Floats]:
    """The unit of effort, its column in a history, and moments from the first plan to the last end."""
    unit = "seconds" if any("seconds" in run.budget for run in runs) else "evaluations"
    column = SECONDS if unit == "seconds" else EVALUATIONS
    end = max(1e-6, *(getattr(run, unit) or 0 for run in runs))
    start = min(run.history[:, column].min(initial=end) for run in runs)
    return unit, column, np.geomspace(min(max(start, end * 1e-5), end / 2), end, 120)


def quartiles(curves: Sequence[Floats]) -> Floats:
    """The lower quartile, the median and the upper quartile, as three rows."""
    gaps = np.sort(curves, axis=0)
    # The mean of the two nearest runs; interpolating would give NaN between infinities.
    places = np.array([0.25, 0.5, 0.75]) * (len(gaps) - 1)
    return (gaps[np.floor(places).astype(int)] + gaps[np.ceil(places).astype(int)]) / 2


def diversity(runs: Sequence[StoredRun]) -> tuple[Floats, Floats] | None:
    """Evaluations and the median diversity there, over the stretch that all the runs recorded."""
    # A method of the user's own may keep anything under this name.
    traces = [trace for run in runs if (trace := _pairs(run.details.get("diversity"))) is not None]
    if not traces:
        return None
    at = np.linspace(max(trace[0, 0] for trace in traces), min(trace[-1, 0] for trace in traces), 100)
    return at, np.median([np.interp(at, *trace.T) for trace in traces], axis=0)


def _pairs(value: object) -> Floats | None:
    try:
        table = np.array(value, float)
    except (TypeError, ValueError):
        return None
    return table if table.ndim == 2 and table.shape[1] == 2 else None


def attainment(runs: Sequence[StoredRun], pair: tuple[int, int], share: float) -> Floats:
    """The corners of the region that at least this share of the runs attain, on two objectives."""
    import moocore

    fronts = [run.values[:, pair] for run in runs if run.feasible]
    # Infeasible and failed runs attain nothing, but count.
    level = max(1, int(np.ceil(share * len(runs))))
    if level > len(fronts):
        return np.empty((0, 2))
    sets = np.repeat(np.arange(len(fronts)) + 1, [len(front) for front in fronts])
    percentile = 100 * (level - 0.5) / len(fronts)
    corners = moocore.eaf(np.vstack(fronts), sets, percentiles=[percentile])[:, :2]
    return corners[np.argsort(corners[:, 0])]
