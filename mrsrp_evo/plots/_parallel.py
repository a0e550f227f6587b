"""Parallel coordinates, for fronts of more than three objectives."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo.fronts._indicators import scale_of
from mrsrp_evo.plots import _style as style

MOST_LINES = 250


def draw_parallel(
    ax: Axes, labels: Sequence[str], fronts: Sequence[Floats], colours: Sequence[Any], marks: Sequence[Floats] = ()
) -> list[Artist]:
    """An axis for each objective, and a line for each plan. Returns a legend handle for each front and mark."""
    every = np.vstack([*fronts, *marks])
    (low, span), places = scale_of(every), np.arange(len(labels))
    handles: list[Artist] = []
    for values, colour in zip(fronts, colours, strict=True):
        # More lines only make a smear. The best plan on each objective always stays.
        rows = np.union1d(np.linspace(0, len(values) - 1, MOST_LINES).round().astype(int), values.argmin(axis=0))
        lines = [np.column_stack([places, line]) for line in (values[rows] - low) / span]
        alpha = float(np.clip(3 / len(rows) ** 0.55, 0.1, 0.9))
        ax.add_collection(LineCollection(lines, colors=[colour], alpha=alpha, linewidths=0.9))
        handles.append(Line2D([], [], color=colour))
    for values, dashes in zip(marks, style.DASHES[1:] * len(marks), strict=False):
        handles += ax.plot(places, ((values - low) / span)[0], color=style.INK, ls=dashes, lw=1.2, zorder=3)
    ax.vlines(places, 0, 1, color=style.INK, lw=0.8)
    for place, least, most in zip(places.tolist(), low, every.max(axis=0), strict=True):
        ax.text(place, -0.015, style.figure_text(least), ha="center", va="top", fontsize="small")
        ax.text(place, 1.015, style.figure_text(most), ha="center", va="bottom", fontsize="small")
    room, width = 0.92 * style.size_in_points(ax)[0] / len(labels), partial(style.text_width, size="small")
    words = [style.short(label, 50).replace("_", " ") for label in labels]
    names = [style.fitted(name, room, 5, width) or style.short(name, 4) for name in words]
    ax.set_xticks(places, names, fontsize="small", **style.VERBATIM)
    ax.set(xlim=(-0.35, len(labels) - 0.65), ylim=(-0.08, 1.08), yticks=[])
    ax.tick_params(length=0)
    ax.grid(False)
    ax.spines[:].set_visible(False)
    return handles
