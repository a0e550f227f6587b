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
from mrsrp_evo.plots import _style as style
from mrsrp_evo.runs._result import Result

_EFFORTS = {"evaluations": "Evaluations", "seconds": "Search time (s)"}


def plot_convergence(
    results: Result | Mapping[str, Result | Sequence[Result]],
    ax: Axes | None = None,
    *,
    against: str = "evaluations",
) -> Axes:
    """Draw the best objective so far. The line is dotted while the best plan is infeasible.

    Parameters
    ----------
    results
        One result, or results by label. A list of runs is drawn as its median, with a band over their range.
    ax
        Where to draw; by default on a new pyplot figure.
    against
        `"evaluations"` or `"seconds"`. Seconds are fairer between methods whose evaluations differ in cost.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    if against not in _EFFORTS:
        raise unknown("measure of effort", against, _EFFORTS)
    groups = _groups(results)
    ax = style.axes_or_new(ax, (6.5, 4))
    entries = [
        _draw_runs(ax, style.short(label), runs, against, colour)
        for (label, runs), colour in zip(groups.items(), style.colours(len(groups)), strict=True)
    ]
    everything = [run for runs in groups.values() for run in runs]
    entries += _draw_key(ax, everything, banded=len(everything) > len(groups))
    if _mostly_early(everything, against):
        ax.set_xscale("log")
    plan = everything[0].plan
    objectives = plan.metadata.get("run", {}).get("objectives") or ["weighted_completion"]
    ax.set_xlabel(_EFFORTS[against])
    ax.set_ylabel(style.objective_label(objectives[0], plan.instance), **style.VERBATIM)
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.grid(**style.GRID)
    style.open_frame(ax)
    style.set_title(ax, ", ".join({style.short(run.plan.instance.name): None for run in everything})[:80])
    style.add_legend(ax, entries, loc="best")
    return ax


def _groups(results: Any) -> dict[str, list[Result]]:
    if isinstance(results, Result):
        return {results.method: [results]}
    if not isinstance(results, Mapping) or not results:
        raise InputError(f"results must be a Result, or map labels to Results, got {shown(results)}")
    groups = {label: list(runs) if isinstance(runs, Sequence) else [runs] for label, runs in results.items()}
    for label, runs in groups.items():
        for run in runs or [None]:
            style.require(f"each run of {shown(label)}", run, Result)
    return groups


def _mostly_early(runs: list[Result], against: str) -> bool:
    """Whether a linear axis would squeeze most improvements against its start."""
    moments = [getattr(step, against) for run in runs for step in run.history]
    return min(moments) > 0 and float(np.median(moments)) < 0.05 * max(getattr(run, against) for run in runs)


def _draw_runs(ax: Axes, label: str, runs: list[Result], against: str, colour: Any) -> tuple[Artist, str]:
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
    failed = sum(not run.feasible for run in runs)
    if failed:
        label += " (infeasible)" if len(runs) == 1 else f" ({failed} of {len(runs)} infeasible)"
    return line, label


def _best_at(run: Result, efforts: Floats, against: str) -> Floats:
    """The objective and the violation of the run's best plan at each effort."""
    steps = np.array([(getattr(step, against), step.objective, step.violation) for step in run.history])
    return steps[np.searchsorted(steps[:, 0], efforts, side="right") - 1, 1:].T


def _draw_key(ax: Axes, runs: list[Result], *, banded: bool) -> list[tuple[Artist, str]]:
    entries: list[tuple[Artist, str]] = []
    if banded:
        entries.append((Patch(color=style.GREY, alpha=0.3, lw=0), "range around the median"))
    if any(run.history[0].violation > 0 for run in runs):
        entries.append((Line2D([], [], color=style.INK, ls=":", lw=1.3), "not yet feasible"))
    bounds = [run.lower_bound for run in runs if run.lower_bound is not None]
    if bounds and len({run.plan.instance for run in runs}) == 1:
        entries.append((ax.axhline(max(bounds), color=style.INK, ls="--", lw=0.9), "lower bound"))
    return entries
