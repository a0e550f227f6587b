"""Routes without coordinates: a row of stops for each vehicle."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo.model import Plan
from mrsrp_evo.plots import _style as style
from mrsrp_evo.plots._places import draw_centres, draw_stops, wrapped


def draw_diagram(ax: Axes, plan: Plan) -> list[tuple[Artist, str]]:
    instance = plan.instance
    spots = np.empty((instance.n_points, 2))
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
    entries = draw_centres(ax, homes, float(np.clip(0.7 * row, 2, 8)))
    entries += draw_stops(ax, plan, spots, palette, diameter=float(np.clip(min(0.8 * row, 0.9 * step), 2, 10.5)))
    names = [vehicle.centre for vehicle in instance.vehicles] + [point.name for point in instance.points]
    _name_stops(ax, names, np.vstack([homes, spots]), step, row)
    style.vehicle_rows(ax, plan)
    ax.set_xlim(-0.5 - 0.01 * longest, 1.01 * longest + 0.7)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_xlabel("Stop on the route")
    return entries


def _name_stops(ax: Axes, names: list[str], spots: Floats, step: float, row: float) -> None:
    """Above the stops if there is room, else beside them, else not at all. Distances are in points."""
    letters, longest = int(step / 4.2), max(map(len, names))
    look: dict[str, Any] = {"textcoords": "offset points", "color": style.INK, "in_layout": False}
    if row >= 19 and letters >= min(8, longest):
        look |= {"xytext": (0, 5.5), "ha": "center", "va": "bottom", "fontsize": 7}
    elif row >= 7 and letters >= longest + 2:
        look |= {"xytext": (5, 0), "va": "center_baseline", "fontsize": 5.5}
        look |= {"bbox": {"facecolor": "white", "lw": 0, "pad": 0.6}}
    else:
        return
    for name, (x, y) in zip(names, spots, strict=True):
        text = wrapped(name, letters) if row >= 30 else style.short(name, letters)
        ax.annotate(text, (x, y), **look, **style.VERBATIM)
