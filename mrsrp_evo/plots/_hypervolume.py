"""The hypervolume of fronts as a search goes on."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.errors import InputError
from mrsrp_evo.fronts import Reference
from mrsrp_evo.fronts._union import union_of
from mrsrp_evo.io._references import reference_for
from mrsrp_evo.plots import _style as style
from mrsrp_evo.runs._front_history import front_steps
from mrsrp_evo.runs._result import FrontResult


class HypervolumeCurves:
    """On the scale of the given reference, or else of the shipped one, or else of these runs."""

    def __init__(self, runs: list[FrontResult], reference: Reference | None) -> None:
        fronts, first = [run.front for run in runs], runs[0].front
        if len({(front.instance.fingerprint, front.objectives) for front in fronts}) > 1:
            raise InputError("the fronts must have one instance and the same objectives, to share a scale")
        if reference is not None:
            style.require("reference", reference, Reference)
        elif all(shipped := [*map(reference_for, fronts)]):
            reference = shipped[0]
        self._fixed, self._scale = reference is not None, None
        if reference is not None:
            reference.scores(fronts)  # which refuses those of another problem
            order = [(reference.objectives or first.objectives).index(name) for name in first.objectives]
            columns = {key: getattr(reference, key)[..., order] for key in ("values", "ideal", "nadir")}
            self._scale = replace(reference, objectives=first.objectives, **columns)
        elif feasible := [front.values for front in fronts if front.feasible]:
            self._scale = union_of(feasible)
        self.label = f"Hypervolume ({'fixed scale' if self._fixed else 'on the scale of these fronts'})"
        self._finals: list[float] = []

    def draw(self, ax: Axes, runs: list[FrontResult], against: str, colour: Any) -> Artist:
        """The median, with a band over the range. A run ranks last until it has a feasible plan."""
        traces = [self._trace(run, against) for run in runs]
        efforts = np.unique(np.concatenate([[getattr(run, against) for run in runs], *(at for at, _ in traces)]))
        volumes = np.array([np.r_[-np.inf, own][np.searchsorted(at, efforts, side="right")] for at, own in traces])
        self._finals += volumes[:, -1].tolist()
        median = np.median(volumes, axis=0)
        drawn = np.isfinite(median)
        efforts, volumes = efforts[drawn], volumes[:, drawn]
        (line,) = ax.step(efforts, median[drawn], where="post", color=colour, lw=1.6)
        line.set(marker="o", markevery=[-1] if drawn.any() else [], markersize=5)
        if len(runs) > 1:
            lowest = np.where(np.isfinite(volumes), volumes, np.inf).min(axis=0)
            ax.fill_between(efforts, lowest, volumes.max(axis=0), step="post", color=colour, alpha=0.18, lw=0)
        return line

    def finish(self, ax: Axes) -> list[tuple[Artist, str]]:
        """Set the axis, and return what the legend gains."""
        frame_hypervolume(ax, [*self._finals, float(self._fixed)])
        return [(ax.axhline(1.0, color=style.INK, ls="--", lw=0.9), "reference")] if self._fixed else []

    def _trace(self, run: FrontResult, against: str) -> tuple[Floats, Floats]:
        if self._scale is None or not run.feasible:
            return np.empty(0), np.empty(0)
        end = run.evaluations, run.seconds, run.front.values
        moments, fronts = front_steps(run.details.get("front_history", []), end)
        # A noted front is thinned, and may seem to be worse than the one before.
        return moments[:, int(against == "seconds")], np.maximum.accumulate(self._scale.scores(fronts))


def frame_hypervolume(ax: Axes, finals: Sequence[float]) -> None:
    """Show where the curves end. Outside the box they are negative, and may begin so low as to hide the rest."""
    finite = [value for value in finals if np.isfinite(value)]
    lowest, top = min([0.0, *finite]), 1.05 * max([0.1, *finite])
    if lowest < -1:
        ax.set_yscale("symlog", linthresh=1)
        ax.set_yticks([*(-(10.0**k) for k in range(int(np.log10(-2 * lowest)) + 1)), -0.5, 0, 0.5, 1])
        ax.yaxis.set_major_formatter("{x:,g}")
    ax.set_ylim(2 * lowest - 0.02 * top, top)
