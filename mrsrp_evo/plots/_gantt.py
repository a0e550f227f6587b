"""The Gantt chart."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mrsrp_evo.io._exports import legs
from mrsrp_evo.model import Plan, Stop
from mrsrp_evo.plots import _style as style
from mrsrp_evo.plots._labels import FittedNames

_WORK_HEIGHT, _WAIT_HEIGHT, _TRAVEL_HEIGHT = 0.72, 0.4, 0.2
_TRAVEL_COLOUR = "#7d8b99"
_WAIT_LOOK: dict[str, Any] = {"facecolor": "#eaf4fb", "edgecolor": "#4a9bd1", "hatch": "/////", "linewidth": 0.3}
_NAME_LOOK: dict[str, Any] = {"fontsize": 7, "ha": "center", "va": "center", "clip_on": True}


def plot_gantt(plan: Plan, ax: Axes | None = None) -> Axes:
    """Draw each vehicle's time: thin grey bars for travel, and thick ones for work, darker when more severe.

    Waiting is hatched, and unserved points are listed below. Points are named where the name fits.
    Vehicles that take part in a broken limit are red.

    Parameters
    ----------
    ax
        Where to draw; by default on a new pyplot figure.

    Returns
    -------
    Axes
        The axes drawn on. Their title gives the objective, and says if the plan is infeasible.
    """
    style.require("plan", plan, Plan)
    ax = style.axes_or_new(ax, (9, style.rows_height(plan)))
    instance, severity = plan.instance, plan.instance._arrays.severity
    visits = [(row, stop) for row, _, _, stop in legs(plan)]
    shades = _shades(float(severity.min()), float(severity.max()))
    fills = shades.to_rgba(severity[[stop.point for _, stop in visits]]).reshape(-1, 4)
    style.open_frame(ax)
    entries = _draw_legs(ax, plan) + _draw_work(ax, visits, fills, shades.cmap(0.5))
    if np.ptp(severity) > 0:
        aspect = min(60, 18 + instance.n_vehicles)
        bar = ax.figure.colorbar(shades, ax=ax, fraction=0.03, pad=0.015, aspect=aspect, label="Severity")
        bar.ax.tick_params(labelsize="small")
        bar.ax.spines[:].set_visible(False)
    ax.set_xlim(0, 1.02 * plan.objectives["makespan"] or 1)
    ax.set_xlabel(style.with_unit("Time", instance), **style.VERBATIM)
    ax.grid(axis="x", **style.GRID)
    style.vehicle_rows(ax, plan)
    _name_work(ax, plan, visits, fills)
    style.set_title(ax, style.plan_title(plan), feasible=plan.feasible)
    style.legend_below(ax, entries)
    style.list_unserved(ax, plan)
    return ax


def _shades(lowest: float, highest: float) -> ScalarMappable:
    # Without the palest yellows, which vanish on paper.
    colours = ListedColormap(colormaps["YlOrRd"](np.linspace(0.12, 0.95, 256)))
    spread = 0 if highest > lowest else max(1.0, highest)
    return ScalarMappable(Normalize(lowest - spread, highest + spread), colours)


def _bar(row: int, start: float, end: float, height: float) -> list[tuple[float, float]]:
    top, bottom = row - height / 2, row + height / 2
    return [(start, top), (end, top), (end, bottom), (start, bottom)]


def _draw_legs(ax: Axes, plan: Plan) -> list[tuple[Artist, str]]:
    trips, waits = [], []
    for row, _, departure, stop in legs(plan):
        arrival = stop.start - plan._waiting[stop.point]
        trips.append(_bar(row, departure, arrival, _TRAVEL_HEIGHT))
        waits += [_bar(row, arrival, stop.start, _WAIT_HEIGHT)] * bool(arrival < stop.start)
    ax.add_collection(PolyCollection(trips, facecolors=_TRAVEL_COLOUR, linewidths=0, label="travel"))
    entries: list[tuple[Artist, str]] = [(Line2D([], [], color=_TRAVEL_COLOUR, lw=3, solid_capstyle="butt"), "travel")]
    if waits:
        ax.add_collection(PolyCollection(waits, label="waiting", **_WAIT_LOOK))
        entries.append((Patch(**_WAIT_LOOK), "waiting"))
    return entries


def _draw_work(ax: Axes, visits: list[tuple[int, Stop]], fills: Any, sample: Any) -> list[tuple[Artist, str]]:
    entries: list[tuple[Artist, str]] = []
    lasting = np.array([stop.processing > 0 for _, stop in visits])
    if lasting.any():
        bars = [_bar(row, s.start, s.completion, _WORK_HEIGHT) for row, s in visits if s.processing > 0]
        edge: dict[str, Any] = {"edgecolors": "white", "linewidths": 0.3 if len(visits) < 1500 else 0}
        ax.add_collection(PolyCollection(bars, facecolors=fills[lasting], label="work", **edge))
        entries.append((Patch(color=sample), "work"))
    if not lasting.all():
        rows, times = np.array([(row, stop.start) for row, stop in visits])[~lasting].T
        area = float(np.clip(3000 / len(visits), 6, 40))
        ax.scatter(times, rows, s=area, c=fills[~lasting], edgecolors=style.INK, linewidths=0.3, zorder=3)
        entries.append((Line2D([], [], ls="", marker="o", mfc=sample, mec=style.INK, mew=0.3), "stop without work"))
    return entries


def _name_work(ax: Axes, plan: Plan, visits: list[tuple[int, Stop]], fills: Any) -> None:
    if len(visits) > 200:
        return
    names = FittedNames(ax)
    for (row, stop), fill in zip(visits, fills, strict=True):
        colour = "white" if fill[:3] @ (0.3, 0.59, 0.11) < 0.53 else style.INK  # white on a dark bar
        if stop.processing > 0:
            text = ax.text((stop.start + stop.completion) / 2, row, "", color=colour, **_NAME_LOOK)
            names.add(text, plan.instance.points[stop.point].name, stop.processing, _WORK_HEIGHT)
