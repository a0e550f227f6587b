"""Points and centres, as the map and the diagram both draw them."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo.model import Plan
from mrsrp_evo.plots import _style as style


def draw_stops(ax: Axes, plan: Plan, spots: Floats, palette: list[Any], diameter: float) -> list[tuple[Artist, str]]:
    """`palette` has a colour for each vehicle, and `diameter` is that of the most severe point."""
    instance, severity = plan.instance, plan.instance._arrays.severity
    varied = np.ptp(severity) > 0
    shares = 0.1 + 0.9 * (severity / severity.max()) ** 1.3 if varied else np.full(len(severity), 0.45)
    areas = shares * diameter**2
    served_by = {point: vehicle for vehicle, route in enumerate(plan.routes) for point in route}
    fills = [palette[served_by[point]] for point in range(instance.n_points)]
    edge = 0.5 if diameter > 4 else 0
    ax.scatter(spots[:, 0], spots[:, 1], s=areas, c=fills, edgecolors="white", linewidths=edge, zorder=4)
    ends = [severity.argmin(), severity.argmax()] if varied else []
    dot: dict[str, Any] = {"ls": "", "marker": "o", "mfc": style.GREY, "mew": 0}
    return [(Line2D([], [], ms=areas[k] ** 0.5, **dot), f"severity {severity[k]:.3g}") for k in ends]


def draw_centres(ax: Axes, spots: Floats, size: float) -> list[tuple[Artist, str]]:
    (marks,) = ax.plot(*spots.T, ls="", marker="s", ms=size, mfc=style.INK, mec="white", mew=0.7, zorder=5)
    return [(marks, "centre")] if len(spots) else []


def wrapped(name: str, letters: int = 16) -> str:
    return "\n".join(textwrap.wrap(style.short(name, 2 * letters), letters)[:3])
