"""The report's figures. They use no pyplot, so they open no window and leave the caller's figures alone."""

import io
import itertools
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import style, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mrsrp_evo._base.text import printable
from mrsrp_evo.plots import _style as look
from mrsrp_evo.studies._report import curves
from mrsrp_evo.studies._report.comparison import Comparison
from mrsrp_evo.studies._store.results import Results

MAX_CURVES = 8
MAX_ROWS = 30
WIDTH = 5.0

_COLOURS = look.colours(MAX_CURVES)
_SETTINGS = {
    "text.parse_math": False,  # a name with dollar signs stays text
    "svg.fonttype": "none",
    "svg.hashsalt": "mrsrp",
}


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    svg: bytes
    pdf: bytes | None


class Painter:
    """Draws the figures of one report. An algorithm keeps its colour in all of them."""

    def __init__(self, results: Results, overall: Comparison, pdf: bool) -> None:
        self._results, self._pdf = results, pdf
        self._place = {name: place for place, name in enumerate(overall.order)}
        self._best = {case.name: case.best for case in results.instances if case.best is not None}
        self._gap = "Hypervolume gap (%)" if results.fronts else "Gap to best known (%)"

    def overview(self, overall: Comparison) -> list[Picture]:
        with _styled():
            return [*self._ranks(overall), *self._boxes(overall)]

    def group(self, group: Comparison) -> list[Picture]:
        with _styled():
            fronts = self._attainment(group) if self._results.fronts else ()
            return [*self._boxes(group), *fronts, *self._convergence(group), *self._diversity(group)]

    def _ranks(self, overall: Comparison) -> Iterator[Picture]:
        if not overall.paired or len(overall.ranks) < 2:
            return
        names = overall.order[:MAX_ROWS]
        axes = _rows(names)
        ranks = [overall.ranks[name] for name in names]
        axes.hlines(range(len(names)), 1, ranks, color=look.GREY, linewidth=1)
        axes.scatter(ranks, range(len(names)), c=[self._colour(name) for name in names], zorder=3)
        axes.set_xlabel("Mean rank (1 is best)")
        caption = f"Friedman ranks over {overall.instances} instances.{_cut(overall, names)}"
        yield self._picture("ranks", caption, axes)

    def _boxes(self, group: Comparison) -> Iterator[Picture]:
        names = group.order[:MAX_ROWS]
        gaps = [[100 * r.gap_to_best for r in group.runs[n] if r.gap_to_best is not None] for n in names]
        if not any(gaps):
            return
        counts = [(len(found), len(group.runs[name])) for name, found in zip(names, gaps, strict=True)]
        axes = _rows(names, [f" † {kept}/{all_}" if kept < all_ else "" for kept, all_ in counts])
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
        scale = _gap_scale(axes, "x", np.array(median), max(max(found) for found in gaps if found))
        axes.set_xlabel(self._gap)
        caption = "Gaps of the feasible runs: median, quartiles, and whiskers to 1.5 times their range."
        yield self._picture("boxes", caption + scale + _cut(group, names), axes)

    def _convergence(self, group: Comparison) -> Iterator[Picture]:
        names = group.order[:MAX_CURVES]
        runs = [run for name in names for run in group.runs[name] if run.feasible]
        if not any(len(run.history) > 1 for run in runs):
            return
        unit = "seconds" if any("seconds" in run.budget for run in runs) else "evaluations"
        column = curves.SECONDS if unit == "seconds" else curves.EVALUATIONS
        end = max(max(getattr(run, unit) for run in runs), 1e-6)
        start = min(run.history[:, column].min(initial=end) for run in runs)
        at = np.geomspace(min(max(start, end * 1e-5), end / 2), end, 120)
        by_name = {name: 100 * curves.convergence(group.runs[name], self._best, column, at) for name in names}
        medians = np.array([curve[1] for curve in by_name.values()])
        if not np.isfinite(medians).any():
            return
        axes = _plane()
        for name, (low, median, high) in by_name.items():
            axes.plot(at, median, drawstyle="steps-post", **self._line(name, names))
            band = {"color": self._line(name, names)["color"], "alpha": 0.13, "linewidth": 0}
            axes.fill_between(at, low, high, step="post", **band)
        axes.set_xscale("log")
        _plain_ticks(axes.xaxis)
        scale = _gap_scale(axes, "y", medians[:, -1], medians[np.isfinite(medians)].max())
        first = f"Gap to best {printable(self._results.objectives[0])} (%)"
        axes.set(xlabel=unit.capitalize(), ylabel=first if self._results.fronts else self._gap)
        _legend(axes, names)
        caption = "Convergence: median and quartiles. A curve starts once most runs have a feasible plan."
        yield self._picture("convergence", caption + scale + _cut(group, names), axes)

    def _diversity(self, group: Comparison) -> Iterator[Picture]:
        names = group.order[:MAX_CURVES]
        by_name = {name: curve for name in names if (curve := curves.diversity(group.runs[name]))}
        if not by_name:
            return
        axes = _plane()
        for name, curve in by_name.items():
            axes.plot(*curve, **self._line(name, names))
        axes.set(xlabel="Evaluations", ylabel="Population diversity", ylim=(0, None))
        axes.xaxis.set_major_formatter(_short)
        _legend(axes, list(by_name))
        yield self._picture("diversity", "Median diversity of the population." + _cut(group, names), axes)

    def _attainment(self, group: Comparison) -> Iterator[Picture]:
        names, objectives = group.order[:MAX_CURVES], self._results.objectives
        instance = group.runs[names[0]][0].instance
        runs = {name: [run for run in group.runs[name] if run.instance == instance] for name in names}
        found = [run.values for name in names for run in runs[name] if run.feasible]
        for pair in itertools.combinations(range(len(objectives)), 2) if found else ():
            points = np.vstack(found)[:, pair]
            margin = 0.05 * np.where(np.ptp(points, axis=0), np.ptp(points, axis=0), 1)
            low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
            axes = _plane()
            for name in names:
                best, median, worst = (curves.attainment(runs[name], pair, share) for share in (0, 0.5, 1))
                line = self._line(name, names)
                axes.plot(*_staircase(median, high).T, **line)
                outline = np.vstack([_staircase(best, high), _staircase(worst, high)[::-1] if len(worst) else high])
                axes.fill(*outline.T, color=line["color"], alpha=0.1, linewidth=0)
            axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
            axes.set(xlabel=printable(objectives[pair[0]]), ylabel=printable(objectives[pair[1]]))
            axes.ticklabel_format(useOffset=False, style="plain")
            _legend(axes, names)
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
        pdf = _saved(axes, "pdf", {"CreationDate": None}) if self._pdf else None
        svg = _saved(axes, "svg", dict.fromkeys(("Date", "Creator", "Format", "Type")))
        axes.figure.clear()  # frees its memory now, without waiting for the garbage collector
        return Picture(name, caption, svg, pdf)


@contextmanager
def _styled() -> Iterator[None]:
    with style.context(["default", _SETTINGS]), warnings.catch_warnings():
        # The SVG keeps text as text, so the browser supplies letters that matplotlib's font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _saved(axes: Axes, kind: str, metadata: dict[str, Any]) -> bytes:
    buffer = io.BytesIO()
    assert isinstance(axes.figure, Figure)
    look.write_figure(axes.figure, buffer, kind, metadata=metadata, bbox_inches="tight", pad_inches=0.08)
    return buffer.getvalue()


def _plane(height: float = 2.6, width: float = WIDTH - 0.8) -> Axes:
    """Axes of a fixed size. Labels and legends are added around them when the figure is saved."""
    axes = Figure((width, height)).add_axes((0, 0, 1, 1))
    axes.grid(**look.GRID)
    look.open_frame(axes)
    return axes


def _rows(names: Sequence[str], suffixes: Sequence[str] | None = None) -> Axes:
    labels = [_label(name) + suffix for name, suffix in zip(names, suffixes or [""] * len(names), strict=True)]
    lines = max(label.count("\n") + 1 for label in labels)
    longest = max(len(line) for label in labels for line in label.split("\n"))
    axes = _plane(max(1.3, len(names) * (0.14 + 0.14 * lines)), max(2.8, WIDTH - 0.3 - 0.065 * longest))
    axes.set_yticks(range(len(names)), labels)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.yaxis.grid(False)
    return axes


def _label(name: str) -> str:
    return textwrap.fill(printable(name), 44, max_lines=3, placeholder="...")


def _legend(axes: Axes, names: Sequence[str]) -> None:
    labels = [_label(name) for name in names]
    columns = max(1, min(4, 70 // (max(map(len, labels)) + 9)))
    look.add_legend(
        axes, list(zip(axes.lines, labels, strict=True)), loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=columns
    )


def _gap_scale(axes: Axes, which: str, finals: np.ndarray, largest: float) -> str:
    """Compress large gaps when they would hide the small ones, and return the caption's note on it."""
    positive = finals[np.isfinite(finals) & (finals > 1e-3)]
    threshold = max(0.1, 10.0 ** np.floor(np.log10(positive.min()))) if len(positive) else 0.1
    if largest < 50 * threshold:
        return ""
    getattr(axes, f"set_{which}scale")("symlog", linthresh=threshold, linscale=0.6)
    getattr(axes, f"set_{which}lim")(-0.12 * threshold, 1.4 * largest)
    axis = getattr(axes, f"{which}axis")
    steps = (1, 3) if largest < 1000 * threshold else (1,)
    ticks = [step * threshold * 10**power for power in range(20) for step in steps]
    axis.set_major_locator(ticker.FixedLocator([0, *(tick for tick in ticks if tick <= 1.4 * largest)]))
    _plain_ticks(axis)
    return f" The gap axis is linear up to {threshold:g}% and logarithmic above."


def _plain_ticks(axis: Any) -> None:
    low, high = axis.get_view_interval()
    if axis.get_scale() == "log" and high < 100 * low:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(_short)
    axis.set_minor_locator(ticker.NullLocator())


def _short(value: float, _: object) -> str:
    return f"{value / 1e6:,g}M" if value >= 1e6 else f"{value:,g}"


def _staircase(corners: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The edge of the region that the corners dominate, out to `high`."""
    if not len(corners):
        return corners
    x, y = np.repeat(corners, 2, axis=0).T
    return np.column_stack([[*x, high[0]], [high[1], *y]])


def _cut(group: Comparison, shown: Sequence[str]) -> str:
    return f" The best {len(shown)} of {len(group.runs)} are shown." if len(shown) < len(group.runs) else ""
