"""The report's figures. They use no pyplot, so they open no window and leave the caller's figures alone."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes

from mrsrp_evo.plots import _style as look
from mrsrp_evo.plots._hypervolume import frame_hypervolume
from mrsrp_evo.plots._parallel import draw_parallel
from mrsrp_evo.studies._report import curves, frames
from mrsrp_evo.studies._report.comparison import Comparison
from mrsrp_evo.studies._report.measure import Measure
from mrsrp_evo.studies._report.targets import describe_targets, shares_reached
from mrsrp_evo.studies._statistics import ALPHA, critical_difference
from mrsrp_evo.studies._store.results import Results

MAX_CURVES = 8
MAX_ROWS = 30

_COLOURS = look.colours(MAX_CURVES)


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    svg: bytes
    pdf: bytes | None


class Painter:
    """Draws the figures of one report. An algorithm keeps its colour in all of them."""

    def __init__(self, results: Results, measure: Measure, overall: Comparison, pdf: bool) -> None:
        self._results, self._measure, self._pdf = results, measure, pdf
        self._place = {name: place for place, name in enumerate(overall.order)}
        unit = "% of the scale" if measure.is_distance else "%"
        self._gap = f"{measure.gap_name.replace('best', 'best known')} ({unit})"

    def overview(self, overall: Comparison) -> list[Picture]:
        with frames.styled():
            return [*self._ranks(overall), *self._boxes(overall)]

    def targets(self, overall: Comparison) -> list[Picture]:
        with frames.styled():
            return list(self._targets(overall, overall.order[:MAX_CURVES]))

    def group(self, group: Comparison) -> list[Picture]:
        shape = self._attainment if len(self._results.objectives) <= 3 else self._parallel
        kinds = [*([shape, self._hypervolume] if self._results.fronts else []), self._convergence, self._diversity]
        kinds += [self._targets] * (group.paired and group.instances < len(self._results.instances))
        with frames.styled():
            return [*self._boxes(group), *(each for draw in kinds for each in draw(group, group.order[:MAX_CURVES]))]

    def _ranks(self, overall: Comparison) -> Iterator[Picture]:
        """A critical-difference diagram, with a row for each algorithm so that long names fit."""
        if not overall.paired or len(overall.ranks) < 2:
            return
        names = overall.order[:MAX_ROWS]
        axes, ranks = frames.row_axes(names), np.array([overall.ranks[name] for name in names])
        critical = critical_difference(len(overall.ranks), overall.instances)
        lasts = np.searchsorted(ranks, ranks + critical, side="right") - 1
        cliques = [
            (first, last) for first, last in enumerate(lasts) if last > max(first, lasts[first - 1] if first else 0)
        ]
        end, step = max(len(overall.ranks), 1 + critical), 0.035 * max(len(overall.ranks) - 1, critical)
        axes.hlines(range(len(names)), 1, ranks, color=look.GREY, linewidth=1)
        axes.scatter(ranks, range(len(names)), c=[self._colour(name) for name in names], zorder=3)
        for number, (first, last) in enumerate(cliques, start=1):
            axes.plot([end + number * step] * 2, [first - 0.15, last + 0.15], color=look.INK, linewidth=3)
        axes.errorbar(1 + critical / 2, -0.9, xerr=critical / 2, color=look.INK, capsize=3, linewidth=1.2)
        axes.text(1, -1.05, f"critical difference {critical:.2f}", ha="left", va="bottom", size="small")
        axes.set(xlabel="Mean rank (1 is best)", xlim=(1 - step, end + (len(cliques) + 1) * step))
        axes.set_xticks([tick for tick in axes.get_xticks() if 1 <= tick <= end])
        axes.set_ylim(len(names) - 0.4, -1.7)
        caption = (
            f"Critical-difference diagram over {overall.instances} instances. A bar joins algorithms whose mean ranks "
            f"Nemenyi's test cannot tell apart at level {ALPHA}; it is more cautious than the pairwise tests."
        )
        yield self._picture("ranks", caption + _cut(overall, names), axes)

    def _boxes(self, group: Comparison) -> Iterator[Picture]:
        names = group.order[:MAX_ROWS]
        gaps = [[100 * r.gap_to_best for r in group.runs[n] if r.gap_to_best is not None] for n in names]
        if not any(gaps):
            return
        counts = [(len(found), len(group.runs[name])) for name, found in zip(names, gaps, strict=True)]
        axes = frames.row_axes(names, [f" † {kept}/{all_}" if kept < all_ else "" for kept, all_ in counts])
        # Drawn as a few collections: `boxplot` makes seven artists a box, and is several times slower.
        rows = [row for row, found in enumerate(gaps) if found]
        boxes = mpl.cbook.boxplot_stats([gaps[row] for row in rows])
        low, q1, median, q3, high = ([b[k] for b in boxes] for k in ("whislo", "q1", "med", "q3", "whishi"))
        colours = [self._colour(names[row]) for row in rows]
        axes.hlines(rows, low, high, colors=colours, linewidth=1)
        fills = [0.7 + 0.3 * np.array(mpl.colors.to_rgb(colour)) for colour in colours]
        axes.barh(rows, np.subtract(q3, q1), 0.56, q1, color=fills, edgecolor=colours, zorder=2)
        axes.vlines(median, np.subtract(rows, 0.28), np.add(rows, 0.28), colors=colours, linewidth=2.2)
        outliers = [(x, row) for row, box in zip(rows, boxes, strict=True) for x in np.unique(box["fliers"])]
        axes.plot(*np.reshape(outliers, (-1, 2)).T, "o", color=look.INK, markersize=2.5, fillstyle="none")
        axes.use_sticky_edges = False
        scale = frames.gap_scale(axes, "x", np.array(median), np.concatenate(gaps))
        axes.set_xlabel(self._gap)
        caption = "Gaps of the feasible runs: median, quartiles, and whiskers to 1.5 times their range."
        yield self._picture("boxes", caption + scale + _cut(group, names), axes)

    def _convergence(self, group: Comparison, names: list[str]) -> Iterator[Picture]:
        runs = [run for name in names for run in group.runs[name] if run.feasible]
        if not any(len(run.history) > 1 for run in runs):
            return
        unit, column, at = curves.effort_axis(runs)
        by_name = {name: 100 * curves.convergence(group.runs[name], self._measure.best, column, at) for name in names}
        medians = np.array([curve[1] for curve in by_name.values()])
        if not np.isfinite(medians).any():
            return
        axes = self._banded(at, by_name)
        scale = frames.gap_scale(axes, "y", medians[:, -1], medians[np.isfinite(medians)])
        first = f"{look.objective_words(self._results.objectives[0])}: gap to best (%)"
        axes.set(xlabel=unit.capitalize(), ylabel=first if self._results.fronts else self._gap)
        caption = "Convergence: median and quartiles. A curve starts once most runs have a feasible plan."
        yield self._picture("convergence", caption + scale + _cut(group, names), axes)

    def _hypervolume(self, group: Comparison, names: list[str]) -> Iterator[Picture]:
        runs = [run for name in names for run in group.runs[name] if run.feasible]
        if not any(run.details.get("front_history") for run in runs):
            return
        unit, column, at = curves.effort_axis(runs)
        traces = {name: [self._measure.scores_over_time(r, "hypervolume") for r in group.runs[name]] for name in names}
        by_name = {name: curves.quartiles([t.at(column, at, -np.inf) for t in own]) for name, own in traces.items()}
        if not any(np.isfinite(curve[1]).any() for curve in by_name.values()):
            return
        axes = self._banded(at, by_name)
        axes.set(xlabel=unit.capitalize(), ylabel="Hypervolume")
        frame_hypervolume(axes, [end for curve in by_name.values() for end in curve[:, -1]])
        caption = (
            "Hypervolume of the archive over time: median and quartiles. Until its last gain, at most 100 plans count."
        )
        yield self._picture("hypervolume", caption + _cut(group, names), axes)

    def _targets(self, group: Comparison, names: list[str]) -> Iterator[Picture]:
        unit, column, at = curves.effort_axis([run for name in names for run in group.runs[name]])
        shares = shares_reached(self._measure, group.runs, column, at)
        if not any(share.any() for share in shares.values()):
            return
        axes = self._banded(at, {name: np.tile(100 * shares[name], (3, 1)) for name in names})
        axes.set(xlabel=unit.capitalize(), ylabel="Targets reached (%)")
        caption = f"The share of targets reached over the budget. {describe_targets(self._measure)}"
        yield self._picture("targets", caption + _cut(group, names), axes)

    def _banded(self, at: np.ndarray, by_name: dict[str, np.ndarray]) -> Axes:
        axes, names = frames.plane(), list(by_name)
        for name, (low, median, high) in by_name.items():
            axes.plot(at, median, drawstyle="steps-post", **self._line(name, names))
            band = {"color": self._line(name, names)["color"], "alpha": 0.13, "linewidth": 0}
            axes.fill_between(at, low, high, step="post", **band)
        axes.set_xscale("log")
        frames.plain_ticks(axes.xaxis)
        frames.legend(axes, names)
        return axes

    def _parallel(self, group: Comparison, names: list[str]) -> Iterator[Picture]:
        instance, middles = group.runs[names[0]][0].instance, {}
        for name in names:
            if runs := [run for run in group.runs[name] if run.instance == instance and run.feasible]:
                middles[name] = sorted(runs, key=lambda run: run.hypervolume or 0)[len(runs) // 2].values
        if not middles:
            return
        axes = frames.plane(width=1.05 * len(self._results.objectives))
        colours = [self._line(name, names)["color"] for name in middles]
        handles = draw_parallel(axes, list(self._results.objectives), list(middles.values()), colours)
        frames.legend(axes, list(middles), handles)
        caption = f"Each algorithm's median front on {instance}, a line for each plan. Lower is better on every axis."
        yield self._picture("parallel", caption + _cut(group, names), axes)

    def _diversity(self, group: Comparison, names: list[str]) -> Iterator[Picture]:
        by_name = {name: curve for name in names if (curve := curves.diversity(group.runs[name]))}
        if not by_name:
            return
        axes = frames.plane()
        for name, curve in by_name.items():
            axes.plot(*curve, **self._line(name, names))
        axes.set(xlabel="Evaluations", ylabel="Population diversity", ylim=(0, None))
        axes.xaxis.set_major_formatter(frames.short_number)
        frames.legend(axes, list(by_name))
        yield self._picture("diversity", "Median diversity of the population." + _cut(group, names), axes)

    def _attainment(self, group: Comparison, names: list[str]) -> Iterator[Picture]:
        instance, objectives = group.runs[names[0]][0].instance, self._results.objectives
        runs = {name: [run for run in group.runs[name] if run.instance == instance] for name in names}
        found = [run.values for name in names for run in runs[name] if run.feasible]
        for pair in itertools.combinations(range(len(objectives)), 2) if found else ():
            points = np.vstack(found)[:, pair]
            margin = 0.05 * np.where(np.ptp(points, axis=0), np.ptp(points, axis=0), 1)
            low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
            axes = frames.plane()
            for name in names:
                best, median, worst = (curves.attainment(runs[name], pair, share) for share in (0, 0.5, 1))
                line = self._line(name, names)
                axes.plot(*_staircase(median, high).T, **line)
                outline = np.vstack([_staircase(best, high), _staircase(worst, high)[::-1] if len(worst) else high])
                axes.fill(*outline.T, color=line["color"], alpha=0.1, linewidth=0)
            axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
            axes.set(xlabel=look.objective_words(objectives[pair[0]]), ylabel=look.objective_words(objectives[pair[1]]))
            axes.ticklabel_format(useOffset=False, style="plain")
            frames.legend(axes, names)
            caption = f"Attainment on {instance}: what half the runs reach, shaded from any run to all runs."
            yield self._picture(f"attainment-{pair[0] + 1}-{pair[1] + 1}", caption + _cut(group, names), axes)

    def _colour(self, name: str) -> str:
        return _COLOURS[self._place[name]] if self._place[name] < len(_COLOURS) else look.GREY

    def _line(self, name: str, names: Sequence[str]) -> dict[str, Any]:
        """An algorithm beyond the palette borrows a colour that this figure does not use."""
        spare = [colour for colour in _COLOURS if colour not in map(self._colour, names)]
        guests = [other for other in names if self._place[other] >= len(_COLOURS)]
        colour = spare[guests.index(name)] if name in guests else self._colour(name)
        return {"color": colour, "linestyle": look.DASHES[self._place[name] % len(look.DASHES)], "linewidth": 1.5}

    def _picture(self, name: str, caption: str, axes: Axes) -> Picture:
        pdf = frames.saved(axes, "pdf", {"CreationDate": None}) if self._pdf else None
        svg = frames.saved(axes, "svg", dict.fromkeys(("Date", "Creator", "Format", "Type")))
        axes.figure.clear()  # frees its memory now, without waiting for the garbage collector
        return Picture(name, caption, svg, pdf)


def _staircase(corners: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The edge of the region that the corners dominate, out to `high`."""
    if not len(corners):
        return corners
    x, y = np.repeat(corners, 2, axis=0).T
    return np.column_stack([[*x, high[0]], [high[1], *y]])


def _cut(group: Comparison, shown: Sequence[str]) -> str:
    return f" The best {len(shown)} of {len(group.runs)} are shown." if len(shown) < len(group.runs) else ""
