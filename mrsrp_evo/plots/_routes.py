"""The route map, and the diagram that stands in for it when there are no coordinates."""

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
from mrsrp_evo.plots._labels import Labels

_MOST_NAMES = 30
_MOST_ARROWS = 120
_MOST_LEGEND_ROUTES = 10


def plot_routes(plan: Plan, ax: Axes | None = None) -> Axes:
    """Draw a plan's routes on a map, with a colour for each vehicle and larger dots for higher severity.

    Without coordinates, each vehicle gets a row that shows its stops in order.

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
    ax = style.axes_or_new(ax, (7, 6.5) if mapped else (8, rows_height(plan)))
    style.open_frame(ax)
    entries = _draw_map(ax, plan) if mapped else _draw_diagram(ax, plan)
    entries += _severity_key(plan.instance)
    style.set_title(ax, style.plan_title(plan), feasible=plan.feasible)
    style.legend_below(ax, entries)
    return ax


def has_map(instance: Instance) -> bool:
    return bool(np.isfinite(_positions(instance)[: instance.n_points]).all())


def rows_height(plan: Plan) -> float:
    """Inches for a picture with one row a vehicle."""
    vehicles = plan.instance.n_vehicles
    return float(min(9, 1.6 + min(0.6 * vehicles, 2.4 + 0.09 * vehicles)))


def _positions(instance: Instance) -> Floats:
    """Points, then centres; NaN for a place that lacks the first point's kind of coordinates."""
    places: list[Centre | Point] = [*instance.points, *instance.centres]
    if places[0].lat is None:
        return np.array([(place.x, place.y) for place in places], np.float64)
    spots = np.array([(place.lon, place.lat) for place in places], np.float64)
    # Keeps a region that straddles the date line in one piece.
    spots[:, 0] -= 360 * np.round((spots[:, 0] - spots[0, 0]) / 360)
    return spots


def _dot_areas(instance: Instance, severity: Floats) -> Floats:
    largest = np.clip(4500 / (instance.n_points + 20) + 22 * (instance.n_points < 1500), 4, 110)
    highest = instance.arrays.severity.max()
    if np.ptp(instance.arrays.severity) == 0:
        return np.full(len(severity), 0.45 * largest)
    return largest * (0.08 + 0.92 * (severity / highest) ** 1.3)


def _severity_key(instance: Instance) -> list[tuple[Artist, str]]:
    ends = np.unique([instance.arrays.severity.min(), instance.arrays.severity.max()])
    return [
        (Line2D([], [], ls="", marker="o", ms=area**0.5, mfc=style.GREY, mew=0), f"severity {value:.3g}")
        for value, area in zip(ends, _dot_areas(instance, ends), strict=True)
        if len(ends) > 1
    ]


def _draw_stops(ax: Axes, plan: Plan, spots: Floats) -> None:
    instance = plan.instance
    palette = style.colours(instance.n_vehicles)
    served_by = {point: vehicle for vehicle, route in enumerate(plan.routes) for point in route}
    ax.scatter(
        spots[:, 0],
        spots[:, 1],
        s=_dot_areas(instance, instance.arrays.severity),
        c=[palette[served_by[point]] for point in range(instance.n_points)],
        edgecolors="white",
        linewidths=0.5 if instance.n_points < 1500 else 0,
        zorder=4,
    )


def _draw_centres(ax: Axes, spots: Floats, size: float) -> list[tuple[Artist, str]]:
    (marks,) = ax.plot(*spots.T, ls="", marker="s", ms=size, mfc=style.INK, mec="white", mew=0.7, zorder=5)
    return [(marks, "centre")] if len(spots) else []


def _draw_map(ax: Axes, plan: Plan) -> list[tuple[Artist, str]]:
    instance, n = plan.instance, plan.instance.n_points
    spots, palette = _positions(instance), style.colours(instance.n_vehicles)
    known = np.isfinite(spots[:, 0])
    width = float(np.clip(14 / (n + 40) ** 0.5, 0.4, 1.6))
    entries: list[tuple[Artist, str]] = []
    paths = []
    for vehicle, route in enumerate(plan.routes):
        if not route:
            continue
        home, colour = n + instance.arrays.centre[vehicle], palette[vehicle]
        path = spots[[home, *route] if known[home] else list(route)]
        # In a crowd, the long first legs would hide the routes themselves.
        faint = int(known[home] and n > _MOST_ARROWS)
        if faint:
            ax.plot(*path[:2].T, color=colour, lw=0.8 * width, ls=(0, (3, 2)), alpha=0.55, zorder=1)
        (line,) = ax.plot(*path[faint:].T, color=colour, lw=width + 0.2, zorder=2)
        if not known[home]:
            ax.plot(*path[0], marker="o", ms=9, mfc="none", mec=colour, zorder=3)
        if n <= _MOST_ARROWS:
            _draw_arrows(ax, path, colour, width, shortest=0.04 * np.ptp(spots[known], axis=0).max())
        entries.append((line, style.short(instance.vehicles[vehicle].name, 18)))
        paths.append(path)
    if len(entries) > _MOST_LEGEND_ROUTES:
        entries = [(Line2D([], [], color=style.GREY), f"{len(entries)} routes")]
    _draw_stops(ax, plan, spots[:n])
    entries += _draw_centres(ax, spots[n:][known[n:]], 8)
    if not known[n:].all():
        entries.append((Line2D([], [], ls="", marker="o", ms=9, mfc="none", mec=style.INK), "first stop"))
    _frame_map(ax, instance, spots[known])
    if n <= _MOST_NAMES and len(instance.centres) <= _MOST_NAMES:
        along = [np.linspace(path[:-1], path[1:], 25).reshape(-1, 2) for path in paths]
        labels = Labels(ax, spots[known], np.concatenate(along))
        centres = [_wrapped(centre.name) for centre, k in zip(instance.centres, known[n:], strict=True) if k]
        labels.add(centres, spots[n:][known[n:]], fontsize=7.5, fontweight="bold")
        labels.add([_wrapped(point.name) for point in instance.points], spots[:n], fontsize=7)
    return entries


def _draw_arrows(ax: Axes, path: Floats, colour: object, width: float, shortest: float) -> None:
    head = {"arrowstyle": "-|>", "color": colour, "lw": 0, "mutation_scale": 5 + 4 * width}
    for origin, step in zip(path[:-1], np.diff(path, axis=0), strict=True):
        if np.hypot(*step) > shortest:
            tip, tail = tuple(origin + 0.6 * step), tuple(origin + 0.5 * step)
            arrow = ax.annotate("", tip, tail, arrowprops=head | {"shrinkA": 0, "shrinkB": 0}, zorder=2)
            arrow.set_in_layout(False)


def _frame_map(ax: Axes, instance: Instance, spots: Floats) -> None:
    spherical = instance.points[0].lat is not None
    # A degree of longitude shrinks towards the poles.
    aspect = 1 / max(0.05, np.cos(np.radians(spots[:, 1].mean()))) if spherical else 1
    ax.set_aspect(aspect, adjustable="datalim")
    ax.margins(0.1 if instance.n_points <= _MOST_NAMES else 0.03)
    ax.set_xlabel("Longitude (°)" if spherical else "x")
    ax.set_ylabel("Latitude (°)" if spherical else "y")


def _draw_diagram(ax: Axes, plan: Plan) -> list[tuple[Artist, str]]:
    instance = plan.instance
    spots = np.empty((instance.n_points, 2))
    for vehicle, route in enumerate(plan.routes):
        for number, point in enumerate(route, start=1):
            spots[point] = number, vehicle
    lines = [[(0, vehicle), (len(route), vehicle)] for vehicle, route in enumerate(plan.routes)]
    width = 1.4 if instance.n_vehicles <= 20 else 0.7
    ax.add_collection(LineCollection(lines, colors=style.colours(instance.n_vehicles), linewidths=width))
    _draw_stops(ax, plan, spots)
    homes = np.array([start for start, _ in lines], np.float64)
    across, down = style.size_in_points(ax)
    longest = max(map(len, plan.routes))
    step, row = across / (longest + 1), down / instance.n_vehicles
    entries = _draw_centres(ax, homes, float(np.clip(0.7 * row, 2, 8)))
    names = [vehicle.centre for vehicle in instance.vehicles] + [point.name for point in instance.points]
    letters = int(step / 4.2)
    if row >= 19 and letters >= min(8, max(map(len, names))):
        for name, (x, y) in zip(names, np.vstack([homes, spots]), strict=True):
            text = _wrapped(name, letters) if row >= 30 else style.short(name, letters)
            placing: dict[str, Any] = {
                "textcoords": "offset points",
                "ha": "center",
                "va": "bottom",
                "fontsize": 7,
            }
            ax.annotate(text, (x, y), (0, 5.5), color=style.INK, **placing, **style.VERBATIM)
    style.vehicle_rows(ax, plan)
    ax.set_xlim(-0.5 - 0.01 * longest, 1.01 * longest + 0.5)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_xlabel("Stop on the route")
    return entries


def _wrapped(name: str, letters: int = 16) -> str:
    return "\n".join(textwrap.wrap(style.short(name, 2 * letters), letters)[:3])
