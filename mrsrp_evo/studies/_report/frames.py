"""The axes, legends and scales that the report's figures share."""

import io
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib import style, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mrsrp_evo._base.text import printable
from mrsrp_evo.plots import _style as look

WIDTH = 5.0
_SETTINGS = {
    "text.parse_math": False,  # a name with dollar signs stays text
    "svg.fonttype": "none",
    "svg.hashsalt": "mrsrp",
}


@contextmanager
def styled() -> Iterator[None]:
    with style.context(["default", _SETTINGS]), warnings.catch_warnings():
        # The SVG keeps text as text, so the browser supplies letters that matplotlib's font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def saved(axes: Axes, kind: str, metadata: dict[str, Any]) -> bytes:
    buffer = io.BytesIO()
    assert isinstance(axes.figure, Figure)
    look.write_figure(axes.figure, buffer, kind, metadata=metadata, bbox_inches="tight", pad_inches=0.08)
    return buffer.getvalue()


def plane(height: float = 2.6, width: float = WIDTH - 0.8) -> Axes:
    """Axes of a fixed size. Labels and legends are added around them when the figure is saved."""
    axes = Figure((width, height)).add_axes((0, 0, 1, 1))
    axes.grid(**look.GRID)
    look.open_frame(axes)
    return axes


def row_axes(names: Sequence[str], suffixes: Sequence[str] | None = None) -> Axes:
    labels = [wrapped(name) + suffix for name, suffix in zip(names, suffixes or [""] * len(names), strict=True)]
    lines = max(label.count("\n") + 1 for label in labels)
    longest = max(len(line) for label in labels for line in label.split("\n"))
    axes = plane(max(1.3, len(names) * (0.14 + 0.14 * lines)), max(2.8, WIDTH - 0.3 - 0.065 * longest))
    axes.set_yticks(range(len(names)), labels)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.yaxis.grid(False)
    return axes


def wrapped(name: str) -> str:
    return textwrap.fill(printable(name), 44, max_lines=3, placeholder="...")


def legend(axes: Axes, names: Sequence[str], handles: Sequence[Any] = ()) -> None:
    labels = [wrapped(name) for name in names]
    columns = max(1, min(4, 70 // (max(map(len, labels)) + 9)))
    entries = list(zip(handles or axes.lines, labels, strict=True))
    look.add_legend(axes, entries, loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=columns)


def gap_scale(axes: Axes, which: str, finals: np.ndarray, gaps: np.ndarray) -> str:
    """Compress large gaps when they would hide the small ones, and return the caption's note on it."""
    largest, positive = gaps.max(), finals[np.isfinite(finals) & (finals > 1e-3)]
    threshold = max(0.1, 10.0 ** np.floor(np.log10(positive.min()))) if len(positive) else 0.1
    if largest < 50 * threshold:
        return ""
    getattr(axes, f"set_{which}scale")("symlog", linthresh=threshold, linscale=0.6)
    getattr(axes, f"set_{which}lim")(1.4 * min(0, gaps.min()) - 0.12 * threshold, 1.4 * largest)
    axis = getattr(axes, f"{which}axis")
    steps = (1, 3) if largest < 1000 * threshold else (1,)
    ticks = [step * threshold * 10**power for power in range(20) for step in steps]
    below = [-tick for tick in ticks if -tick >= 1.4 * gaps.min()]  # a run may beat a reference
    axis.set_major_locator(ticker.FixedLocator([*below, 0, *(tick for tick in ticks if tick <= 1.4 * largest)]))
    plain_ticks(axis)
    return f" The gap axis is linear up to {threshold:g}% and logarithmic above."


def plain_ticks(axis: Any) -> None:
    low, high = axis.get_view_interval()
    if axis.get_scale() == "log" and high < 100 * low:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(short_number)
    axis.set_minor_locator(ticker.NullLocator())


def short_number(value: float, _: object) -> str:
    return f"{value / 1e6:,g}M" if value >= 1e6 else f"{value:,g}"
