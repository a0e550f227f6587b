"""Turning the traces of many runs into curves."""

from collections.abc import Mapping, Sequence

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo.fronts._indicators import hypervolume
from mrsrp_evo.studies._store.results import relative_gap
from mrsrp_evo.studies._store.stored import StoredRun

EVALUATIONS, SECONDS, OBJECTIVE, VIOLATION = range(4)


def convergence(runs: Sequence[StoredRun], best: Mapping[str, float], column: int, at: Floats) -> Floats:
    """The quartiles and median, as three rows, of the gap reached by each moment.

    A run counts as infinitely bad until it has a feasible plan, and keeps its last value after it ends.
    """
    gaps = np.full((len(runs), len(at)), np.inf)
    for row, run in zip(gaps, runs, strict=True):
        steps = run.history[run.history[:, VIOLATION] == 0]
        if len(steps):
            reached = np.append(np.inf, relative_gap(steps[:, OBJECTIVE], best[run.instance]))
            row[:] = reached[np.searchsorted(steps[:, column], at, side="right")]
    return _quartiles(gaps)


def hypervolume_over(
    runs: Sequence[StoredRun], scales: Mapping[str, tuple[Floats, Floats]], column: int, at: Floats
) -> Floats:
    """The same three rows for the hypervolume, on each instance's scale of (least values, their span)."""
    volumes = np.zeros((len(runs), len(at)))
    for row, run in zip(volumes, runs, strict=True):
        if run.feasible:
            (low, span), noted = scales[run.instance], run.details.get("front_history", [])
            moments = np.array([*(entry[column] for entry in noted), (run.evaluations, run.seconds)[column]], float)
            # A noted front is thinned, and may seem to be worse than the one before.
            reached = np.maximum.accumulate([0, *(hypervolume((np.array(entry[2]) - low) / span) for entry in noted)])
            row[:] = np.append(reached, run.hypervolume or 0)[np.searchsorted(moments, at, side="right")]
    return _quartiles(volumes)


def _quartiles(gaps: Floats) -> Floats:
    gaps.sort(axis=0)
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
