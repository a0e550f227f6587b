"""The routes: on a map, or without coordinates as a row of stops for each vehicle."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo.model import Centre, Instance, Plan, Point
from mrsrp_evo.plots import _style as style
from mrsrp_evo.plots._labels import FittedNames, PlaceNames
from mrsrp_evo.plots._route_colours import route_colours

_MOST_NAMES = 30
_MOST_ARROWS = 120
_MOST_LEGEND_ROUTES = 10


def plot_routes(plan: Plan, ax: Axes | None = None) -> Axes:
    """Draw a plan's routes on a map, with a colour for each vehicle and larger dots for higher severity.

    Unserved points are crosses. Without coordinates, each vehicle gets a row that shows its stops in order, and the
    unserved points are listed below.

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
    mapped = has_map(plan.instance)
    ax = style.axes_or_new(ax, (7, 6.5) if mapped else (8, style.rows_height(plan)))
    style.open_frame(ax)
    entries = _draw_map(ax, plan) if mapped else _draw_diagram(ax, plan)
    style.set_title(ax, style.plan_title(plan), feasible=plan.feasible)
    style.legend_below(ax, entries)
    if not mapped:
        style.list_unserved(ax, plan)
    return ax


def has_map(instance: Instance) -> bool:
    return bool(np.isfinite(_positions(instance)[: instance.n_points]).all())


def _positions(instance: Instance) -> Floats:
    """Points, then centres; NaN for a place that lacks the first point's kind of coordinates."""
    places: list[Centre | Point] = [*instance.points, *instance.centres]
    if places[0].lat is None:
        return np.array([(place.x, place.y) for place in places], np.float64)
    spots = np.array([(place.lon, place.lat) for place in places], np.float64)
    # Keeps a region that straddles the date line in one piece.
    spots[:, 0] -= 360 * np.round((spots[:, 0] - spots[0, 0]) / 360)
    return spots


def _draw_map(ax: Axes, plan: Plan) -> list[tuple[Artist, str]]:
    instance, n = plan.instance, plan.instance.n_points
    spots = _positions(instance)
    palette = route_colours(plan, spots[:n])
    known = np.isfinite(spots[:, 0])
    width = float(np.clip(22 / (n + 40) ** 0.5, 0.4, 1.6))
    entries: list[tuple[Artist, str]] = []
    paths = []
    for vehicle, route in enumerate(plan.routes):
        if not route:
            continue
        home, colour = n + instance._arrays.centre[vehicle], palette[vehicle]
        path = spots[[home, *route] if known[home] else list(route)]
        # In a crowd, the long first legs would hide the routes themselves.
        faint = int(known[home] and n > _MOST_ARROWS)
        if faint:
            ax.plot(*path[:2].T, color=colour, lw=0.6 * width, ls=(0, (3, 3)), alpha=0.45, zorder=1)
        (line,) = ax.plot(*path[faint:].T, color=colour, lw=width + 0.2, zorder=2)
        if not known[home]:
            ax.plot(*path[0], marker="o", ms=9, mfc="none", mec=colour, zorder=3)
        if n <= _MOST_ARROWS:
            _draw_arrows(ax, path, colour, width, shortest=0.04 * np.ptp(spots[known], axis=0).max())
        entries.append((line, style.short(instance.vehicles[vehicle].name, 18)))
        paths.append(path)
    if len(entries) > _MOST_LEGEND_ROUTES:
        entries = [(Line2D([], [], color=style.GREY), f"{len(entries)} routes")]
    entries += _draw_centres(ax, spots[n:][known[n:]], 8)
    entries += _draw_stops(ax, plan, spots[:n], palette, diameter=float(np.clip(28 / n**0.25, 2, 10.5)))
    if not known[n:].all():
        entries.append((Line2D([], [], ls="", marker="o", ms=9, mfc="none", mec=style.INK), "first stop"))
    _frame_map(ax, instance, spots[known])
    if n <= _MOST_NAMES and len(instance.centres) <= _MOST_NAMES:
        along = [np.linspace(path[:-1], path[1:], 25).reshape(-1, 2) for path in paths]
        labels = PlaceNames(ax, spots[known], np.concatenate([np.empty((0, 2)), *along]))
        centres = [_wrapped(centre.name) for centre, k in zip(instance.centres, known[n:], strict=True) if k]
        labels.add(centres, spots[n:][known[n:]], fontsize=7.5, fontweight="bold")
        labels.add([_wrapped(point.name) for point in instance.points], spots[:n], fontsize=7)
    return entries


def _draw_arrows(ax: Axes, path: Floats, colour: object, width: float, shortest: float) -> None:
    head = {"arrowstyle": "-|>", "color": colour, "lw": 0, "mutation_scale": 6 + 5 * width}
    for origin, step in zip(path[:-1], np.diff(path, axis=0), strict=True):
        if np.hypot(*step) > shortest:
            tip, tail = tuple(origin + 0.6 * step), tuple(origin + 0.5 * step)
            ax.annotate("", tip, tail, arrowprops=head | {"shrinkA": 0, "shrinkB": 0}, zorder=2, in_layout=False)


def _frame_map(ax: Axes, instance: Instance, spots: Floats) -> None:
    spherical = instance.points[0].lat is not None
    # A degree of longitude shrinks towards the poles.
    aspect = 1 / max(0.05, np.cos(np.radians(spots[:, 1].mean()))) if spherical else 1
    ax.set_aspect(aspect, adjustable="datalim")
    ax.margins(0.1 if instance.n_points <= _MOST_NAMES else 0.03)
    ax.set_xlabel("Longitude (°)" if spherical else "x coordinate")
    ax.set_ylabel("Latitude (°)" if spherical else "y coordinate")


def _draw_diagram(ax: Axes, plan: Plan) -> list[tuple[Artist, str]]:
    instance = plan.instance
    spots = np.full((instance.n_points, 2), np.nan)
    for vehicle, route in enumerate(plan.routes):
        for number, point in enumerate(route, start=1):
            spots[point] = number, vehicle
    lines = [[(0, vehicle), (len(route), vehicle)] for vehicle, route in enumerate(plan.routes)]
    width = 1.4 if instance.n_vehicles <= 20 else 0.7
    palette = style.colours(instance.n_vehicles)
    ax.add_collection(LineCollection(lines, colors=palette, linewidths=width))
    homes = np.array([start for start, _ in lines], np.float64)
    across, down = style.size_in_points(ax)
    longest = max(map(len, plan.routes))
    step, row = across / (longest + 1), down / instance.n_vehicles
    entries = _draw_centres(ax, homes, float(np.clip(0.7 * row, 2, 8)))
    entries += _draw_stops(ax, plan, spots, palette, diameter=float(np.clip(min(0.8 * row, 0.9 * step), 2, 10.5)))
    served = np.flatnonzero(np.isfinite(spots[:, 0])).tolist()
    names = [vehicle.centre for vehicle in instance.vehicles] + [instance.points[point].name for point in served]
    _name_stops(ax, names, np.vstack([homes, spots[served]]), step, row)
    style.vehicle_rows(ax, plan)
    ax.set_xlim(-0.5 - 0.01 * longest, 1.01 * longest + 0.7)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_xlabel("Stop on the route")
    return entries


def _name_stops(ax: Axes, names: list[str], spots: Floats, step: float, row: float) -> None:
    """Above the stops if there is room, else beside them, else not at all. Distances are in points."""

    def all_fit(room: float, size: float, letters: int) -> bool:
        return all(style.text_width(style.short(name, letters), size) <= room for name in names)

    look: dict[str, Any] = {"textcoords": "offset points", "color": style.INK}
    if row >= 19 and all_fit(step - 2, 7, 8):
        look |= {"xytext": (0, 5.5), "ha": "center", "va": "bottom", "fontsize": 7}
        labels, share = FittedNames(ax, 2 if row >= 30 else 1), 1.0
    elif row >= 7 and all_fit(step - 10, 5.5, 60):
        look |= {"xytext": (5, 0), "va": "center_baseline", "fontsize": 5.5}
        look |= {"bbox": {"facecolor": "white", "lw": 0, "pad": 0.6}}
        labels, share = FittedNames(ax, 1), 1 - 6 / step
    else:
        return
    for name, (x, y) in zip(names, spots, strict=True):
        labels.add(ax.annotate("", (x, y), **look), name, share, 1)


def _draw_stops(ax: Axes, plan: Plan, spots: Floats, palette: list[Any], diameter: float) -> list[tuple[Artist, str]]:
    """`palette` has a colour for each vehicle, and `diameter` is that of the most severe point."""
    severity = plan.instance._arrays.severity
    varied = np.ptp(severity) > 0
    shares = 0.1 + 0.9 * (severity / severity.max()) ** 1.3 if varied else np.full(len(severity), 0.45)
    areas = shares * diameter**2
    served_by = {point: vehicle for vehicle, route in enumerate(plan.routes) for point in route}
    served, edge = sorted(served_by), 0.5 if diameter > 4 else 0
    fills = [palette[served_by[point]] for point in served]
    x, y = spots.T
    ax.scatter(x[served], y[served], s=areas[served], facecolors=fills, edgecolors="white", linewidths=edge, zorder=4)
    ends = [severity.argmin(), severity.argmax()] if varied else []
    dot: dict[str, Any] = {"ls": "", "marker": "o", "mfc": style.GREY, "mew": 0}
    entries: list[tuple[Artist, str]] = [
        (Line2D([], [], ms=areas[k] ** 0.5, **dot), f"severity {severity[k]:.3g}") for k in ends
    ]
    if left := [point for point in plan.unserved if np.isfinite(x[point])]:
        cross: dict[str, Any] = {"marker": "x", "color": style.INK, "label": "unserved"}
        ax.scatter(x[left], y[left], s=0.7 * areas[left] + 6, linewidths=0.6 + edge, zorder=4, **cross)
        entries.append((Line2D([], [], ls="", ms=6, **cross), "unserved"))
    return entries


def _draw_centres(ax: Axes, spots: Floats, size: float) -> list[tuple[Artist, str]]:
    (marks,) = ax.plot(*spots.T, ls="", marker="s", ms=size, mfc=style.INK, mec="white", mew=0.7, zorder=5)
    return [(marks, "centre")] if len(spots) else []


def _wrapped(name: str) -> str:
    return "\n".join(textwrap.wrap(style.short(name), 16)[:3])
