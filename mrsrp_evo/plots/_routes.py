"""The route map."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo.model import Centre, Instance, Plan, Point
from mrsrp_evo.plots import _style as style
from mrsrp_evo.plots._diagram import draw_diagram
from mrsrp_evo.plots._labels import PlaceNames
from mrsrp_evo.plots._places import draw_centres, draw_stops, wrapped
from mrsrp_evo.plots._route_colours import route_colours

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
    ax = style.axes_or_new(ax, (7, 6.5) if mapped else (8, style.rows_height(plan)))
    style.open_frame(ax)
    entries = _draw_map(ax, plan) if mapped else draw_diagram(ax, plan)
    style.set_title(ax, style.plan_title(plan), feasible=plan.feasible)
    style.legend_below(ax, entries)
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
    entries += draw_centres(ax, spots[n:][known[n:]], 8)
    entries += draw_stops(ax, plan, spots[:n], palette, diameter=float(np.clip(28 / n**0.25, 2, 10.5)))
    if not known[n:].all():
        entries.append((Line2D([], [], ls="", marker="o", ms=9, mfc="none", mec=style.INK), "first stop"))
    _frame_map(ax, instance, spots[known])
    if n <= _MOST_NAMES and len(instance.centres) <= _MOST_NAMES:
        along = [np.linspace(path[:-1], path[1:], 25).reshape(-1, 2) for path in paths]
        labels = PlaceNames(ax, spots[known], np.concatenate(along))
        centres = [wrapped(centre.name) for centre, k in zip(instance.centres, known[n:], strict=True) if k]
        labels.add(centres, spots[n:][known[n:]], fontsize=7.5, fontweight="bold")
        labels.add([wrapped(point.name) for point in instance.points], spots[:n], fontsize=7)
    return entries


def _draw_arrows(ax: Axes, path: Floats, colour: object, width: float, shortest: float) -> None:
    head = {"arrowstyle": "-|>", "color": colour, "lw": 0, "mutation_scale": 6 + 5 * width}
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
    ax.set_xlabel("Longitude (°)" if spherical else "x coordinate")
    ax.set_ylabel("Latitude (°)" if spherical else "y coordinate")
