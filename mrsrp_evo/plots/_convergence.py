"""The best objective as a search goes on."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.errors import InputError, shown, unknown
from mrsrp_evo.fronts import Reference
from mrsrp_evo.plots import _style as style
from mrsrp_evo.plots._hypervolume import HypervolumeCurves
from mrsrp_evo.runs._result import FrontResult, Result

_EFFORTS = {"evaluations": "Evaluations", "seconds": "Search time (s)"}

AnyResult = Result | FrontResult


def plot_convergence(
    results: AnyResult | Mapping[str, AnyResult | Sequence[AnyResult]],
    ax: Axes | None = None,
    *,
    against: str = "evaluations",
    reference: Reference | None = None,
) -> Axes:
    """Draw the best objective so far, dotted while the best plan is infeasible; for fronts, the hypervolume.

    Parameters
    ----------
    results
        One result, or results by label. A list of runs is drawn as its median, with a band over their range.
    ax
        Where to draw; by default on a new pyplot figure.
    against
        `"evaluations"` or `"seconds"`. Seconds are fairer between methods whose evaluations differ in cost.
    reference
        For fronts, the scale. By default it is the shipped reference's, or else that of `indicators` for these fronts.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    if against not in _EFFORTS:
        raise unknown("measure of effort", against, _EFFORTS)
    groups = _groups(results)
    everything = [run for runs in groups.values() for run in runs]
    volumes = HypervolumeCurves(everything, reference) if isinstance(everything[0], FrontResult) else None
    if volumes is None and reference is not None:
        raise InputError("a reference applies only to the results of front")
    ax = style.axes_or_new(ax, (6.5, 4))
    entries = [
        ((volumes.draw if volumes else _draw_runs)(ax, runs, against, colour), style.short(label) + _verdict(runs))
        for (label, runs), colour in zip(groups.items(), style.colours(len(groups)), strict=True)
    ]
    if len(everything) > len(groups):
        entries.append((Patch(color=style.GREY, alpha=0.3, lw=0), "range around the median"))
    ax.ticklabel_format(axis="y", useOffset=False)
    entries += volumes.finish(ax) if volumes else _draw_key(ax, everything)
    if _mostly_early(everything, against):
        ax.set_xscale("log")
    found = everything[0]._found
    objectives = found.metadata.get("run", {}).get("objectives") or ["weighted_completion"]
    ax.set_xlabel(_EFFORTS[against])
    ax.set_ylabel(volumes.label if volumes else style.objective_label(objectives[0], found.instance), **style.VERBATIM)
    ax.grid(**style.GRID)
    style.open_frame(ax)
    style.set_title(ax, ", ".join({style.short(run._found.instance.name): None for run in everything})[:80])
    style.add_legend(ax, entries, loc="best")
    return ax


def _groups(results: Any) -> dict[str, list[Any]]:
    """The runs by label, all of one kind."""
    if isinstance(results, AnyResult):
        return {results.method: [results]}
    if not isinstance(results, Mapping) or not results:
        raise InputError(f"results must be a Result or FrontResult, or map labels to these, got {shown(results)}")
    groups = {label: list(runs) if isinstance(runs, Sequence) else [runs] for label, runs in results.items()}
    kinds: list[type] = [Result, FrontResult]
    for label, runs in groups.items():
        for run in runs or [None]:
            style.require(f"each run of {shown(label)}", run, *kinds)
            kinds = [Result if isinstance(run, Result) else FrontResult]
    return groups


def _verdict(runs: list[AnyResult]) -> str:
    if not (failed := sum(not run.feasible for run in runs)):
        return ""
    return " (infeasible)" if len(runs) == 1 else f" ({failed} of {len(runs)} infeasible)"


def _mostly_early(runs: list[AnyResult], against: str) -> bool:
    """Whether a linear axis would squeeze most improvements against its start."""
    moments = [getattr(step, against) for run in runs for step in run.history]
    return min(moments) > 0 and float(np.median(moments)) < 0.05 * max(getattr(run, against) for run in runs)


def _draw_runs(ax: Axes, runs: list[Result], against: str, colour: Any) -> Artist:
    efforts = np.unique([getattr(moment, against) for run in runs for moment in (*run.history, run)])
    efforts = efforts[efforts >= max(getattr(run.history[0], against) for run in runs)]
    objective, violation = np.stack([_best_at(run, efforts, against) for run in runs], axis=1)
    # A run that is not yet feasible ranks last, so the median is feasible once most runs are.
    ranked = np.where(violation > 0, np.inf, objective)
    median = np.median(ranked, axis=0)
    feasible = np.isfinite(median)
    unsettled = np.count_nonzero(~feasible)
    if unsettled:
        before = np.where(feasible, median, np.median(objective, axis=0))[: unsettled + 1]
        (line,) = ax.step(efforts[: unsettled + 1], before, where="post", color=colour, ls=":", lw=1.3)
    if feasible.any():
        (line,) = ax.step(efforts[feasible], median[feasible], where="post", color=colour, lw=1.6)
    line.set(marker="o" if feasible.any() else "X", markevery=[-1], markersize=5)
    if len(runs) > 1:
        highest = np.where(violation > 0, -np.inf, objective).max(axis=0)
        band = efforts[feasible], ranked.min(axis=0)[feasible], highest[feasible]
        ax.fill_between(*band, step="post", color=colour, alpha=0.18, lw=0)
    return line


def _best_at(run: Result, efforts: Floats, against: str) -> Floats:
    """The objective and the violation of the run's best plan at each effort."""
    steps = np.array([(getattr(step, against), step.objective, step.violation) for step in run.history])
    return steps[np.searchsorted(steps[:, 0], efforts, side="right") - 1, 1:].T


def _draw_key(ax: Axes, runs: list[Result]) -> list[tuple[Artist, str]]:
    entries: list[tuple[Artist, str]] = []
    if any(run.history[0].violation > 0 for run in runs):
        entries.append((Line2D([], [], color=style.INK, ls=":", lw=1.3), "not yet feasible"))
    bounds = [run.lower_bound for run in runs if run.lower_bound is not None]
    if bounds and len({run.plan.instance for run in runs}) == 1:
        entries.append((ax.axhline(max(bounds), color=style.INK, ls="--", lw=0.9), "lower bound"))
    return entries
