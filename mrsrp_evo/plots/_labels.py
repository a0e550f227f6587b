"""Names that stay clear of each other. They are measured when drawn, as the size of the axes may change till then."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib.artist import Artist, allow_rasterization
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo.plots._style import INK, VERBATIM, fitted, short

_SIDES = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1))
_GAPS = (7.0, 13.0)  # in points
_HORIZONTAL = {1: "left", 0: "center", -1: "right"}
_VERTICAL = {1: "bottom", 0: "center", -1: "top"}


class FittedNames(Artist):
    """Wraps, cuts or hides each name so that it fits its box."""

    def __init__(self, ax: Axes, most_lines: int = 60) -> None:
        super().__init__()
        self._ax, self._most_lines = ax, most_lines
        self._names: list[tuple[Text, str, Bbox]] = []
        self.set(zorder=0, in_layout=False)  # drawn first, so the names change before they are drawn
        ax.add_artist(self)

    def add(self, text: Text, name: str, width: float, height: float) -> None:
        """The box is in the units of the axes' data. All texts have one font."""
        text.set(text=(name := short(name, 60)), in_layout=False, **VERBATIM)
        x, y = getattr(text, "xy", text.get_position())
        self._names.append((text, name, Bbox.from_bounds(x, y, width, height)))

    @allow_rasterization
    def draw(self, renderer: RendererBase) -> None:
        if not self._names:
            return
        font, point = self._names[0][0].get_fontproperties(), np.asarray(renderer.points_to_pixels(1.0)).item()
        width = cache(lambda line: renderer.get_text_width_height_descent(line, font, ismath=False)[0])
        for text, name, box in self._names:
            across, down = np.abs(box.transformed(self._ax.transData).size)
            lines = min(self._most_lines, int(np.nan_to_num(down) / (1.2 * font.get_size_in_points() * point)))
            text.set_text(fitted(name, across - 2 * point, lines, width))


class PlaceNames(Artist):
    """Moves each name to the freest side of its spot whenever the axes are drawn.

    `lines` are samples along whatever else the names should stay clear of.
    """

    def __init__(self, ax: Axes, spots: Floats, lines: Floats) -> None:
        super().__init__()
        self._ax, self._spots, self._lines = ax, spots, lines
        self._texts: list[Any] = []
        self.set(zorder=0, in_layout=False)  # drawn first, so the names move before they are drawn
        ax.add_artist(self)

    def add(self, names: Sequence[str], spots: Floats, **font: Any) -> None:
        # A backing and not an outline, which would turn the names into shapes in a PDF.
        backing = {"facecolor": "white", "alpha": 0.75, "lw": 0, "pad": 0.5}
        style: dict[str, Any] = VERBATIM | font | {"color": INK, "bbox": backing, "zorder": 3.5, "in_layout": False}
        for name, (x, y) in zip(names, spots, strict=True):
            self._texts.append(self._ax.annotate(name, (x, y), (0, 0), textcoords="offset points", **style))

    @allow_rasterization
    def draw(self, renderer: RendererBase) -> None:
        point = self._ax.figure.dpi / 72
        spots, lines = self._ax.transData.transform(self._spots), self._ax.transData.transform(self._lines)
        sizes = [np.array(text.get_window_extent(renderer).size) for text in self._texts]
        boxes: dict[int, Bbox] = {}
        # On the second round, the first names give way to those placed after them.
        for index in [*range(len(self._texts))] * 2:
            text, size = self._texts[index], sizes[index]
            boxes.pop(index, None)
            anchor = self._ax.transData.transform(text.xy)
            others = spots[np.hypot(*(spots - anchor).T) > point]
            options = []
            for gap in _GAPS:
                for side in _SIDES:
                    offset = gap * np.array(side) / np.hypot(*side)
                    corner = anchor + offset * point + (np.array(side) - 1) / 2 * size
                    box = Bbox([corner, corner + size])
                    outside = not all(self._ax.bbox.contains(x, y) for x, y in box.get_points())
                    clashes = box.count_overlaps(list(boxes.values())) + outside
                    covered = 30 * box.padded(7 * point).count_contains(others) + box.count_contains(lines)
                    options.append((60 * clashes + covered + gap, side, offset, box))
            _, side, offset, boxes[index] = min(options, key=lambda option: option[0])
            text.set(position=tuple(offset), ha=_HORIZONTAL[side[0]], va=_VERTICAL[side[1]])
