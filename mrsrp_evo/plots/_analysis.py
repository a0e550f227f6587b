"""An analysis of operators, as a table of bars."""

import numpy as np
from matplotlib.axes import Axes

from mrsrp_evo.model._distances import ASPECTS
from mrsrp_evo.operators import Analysis
from mrsrp_evo.plots import _style as style

INHERITED = (*ASPECTS, "loci")
SHARES = (*INHERITED, "correlation", "improved", "feasible", "step")
BAR = 0.9  # of a column's width


def analysis_size(analysis: Analysis) -> tuple[float, float]:
    cells = analysis._cells()
    return 0.4 + 0.85 * len(cells), 1.5 + 0.3 * len(cells["name"])


def plot_analysis(analysis: Analysis, ax: Axes | None = None) -> Axes:
    """A row for each operator and a column for each figure, with a bar behind the number.

    A share or a correlation fills its column at 1. Any other figure is scaled to the largest of its column, and
    microseconds by their logarithm. A negative figure has a hatched bar.
    """
    style.require("analysis", analysis, Analysis)
    ax = style.axes_or_new(ax, analysis_size(analysis))
    records, cells = analysis.records(), analysis._cells()
    names, kinds, rows = cells.pop("name"), cells.pop("kind"), np.arange(len(records))
    for column, (key, texts) in enumerate(cells.items()):
        values = np.array([record[key] or 0.0 for record in records])
        sizes = np.log1p(values) if key == "microseconds" else np.abs(values)
        full = 1.0 if key.partition(":")[0] in SHARES else sizes.max(where=np.isfinite(sizes), initial=1e-12)
        colour = style.PALETTE[4 if key in INHERITED else 1]
        ax.barh(rows, BAR, 0.8, column, color="#f3f3f3")
        bars = ax.barh(rows, BAR * np.minimum(sizes / full, 1), 0.8, column, color=colour, alpha=0.6)
        for row, (bar, value, text) in enumerate(zip(bars, values, texts, strict=True)):
            bar.set(hatch="////" if value < 0 else None, edgecolor="white", linewidth=0)
            ax.text(column + BAR - 0.04, row, text, ha="right", va="center_baseline", fontsize="small")
    if 0 < (crossovers := kinds.count("crossover")) < len(kinds):
        ax.axhline(crossovers - 0.5, color=style.INK, lw=0.8)
    headings = [_heading(key) for key in cells]
    ax.set_xticks(np.arange(len(cells)) + BAR / 2, headings, fontsize=8, **style.VERBATIM)
    ax.set_yticks(rows, [style.short(name, 24) for name in names], fontsize="small", **style.VERBATIM)
    ax.set(xlim=(0, len(cells) - 1 + BAR), ylim=(len(rows) - 0.5, -0.5))
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    ax.spines[:].set_visible(False)
    ax.grid(False)
    style.set_title(ax, "\n".join(style.short(line, 110) for line in analysis._caption()))
    return ax


def _heading(key: str) -> str:
    words = f"inherited {key}" if key in INHERITED else key
    return "\n".join(style.short(word, 12) for word in words.replace("_", " ").split()[:5])
