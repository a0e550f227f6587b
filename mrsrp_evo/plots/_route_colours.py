"""Colouring many routes so that those which run close together look unlike."""

import numpy as np
from matplotlib.colors import to_rgba_array
from scipy.spatial import KDTree

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo.model import Plan
from mrsrp_evo.plots import _style as style

# Few enough to tell apart as thin lines. Routes that never meet may share one.
_BOLD = (
    *("#0072b2", "#e69f00", "#009e73", "#e6194b", "#56b4e9", "#7b2fbe", "#8c510a"),
    *("#f06ec8", "#7fbf00", "#000075", "#404040", "#00c2b8", "#800020", "#ff6a00"),
)
_NEIGHBOURS = 30
# The distance in RGB within which two colours are easily confused.
_ALIKE = 0.22


def route_colours(plan: Plan, spots: Floats) -> list[str]:
    """One for each vehicle. `spots` holds the points' places."""
    vehicles = plan.instance.n_vehicles
    if vehicles <= len(style.PALETTE) or not any(plan.routes):
        return style.colours(vehicles)
    contact, rgb = _contact(plan, spots), to_rgba_array(_BOLD)
    likeness = np.exp(-((rgb[:, None] - rgb) ** 2).sum(axis=2) / _ALIKE**2)
    chosen = np.zeros((vehicles, len(_BOLD)))
    # The second pass lets the first routes answer the choices of the later ones.
    for vehicle in np.tile(np.argsort(-contact.sum(axis=1), kind="stable"), 2):
        chosen[vehicle] = 0
        chosen[vehicle, ((contact[vehicle] + 1e-3) @ chosen @ likeness).argmin()] = 1
    return [_BOLD[colour] for colour in chosen.argmax(axis=1)]


def _contact(plan: Plan, spots: Floats) -> Floats:
    """(vehicles, vehicles): how often a place on one's route has a place on the other's among its nearest."""
    paths = [spots[list(route)] for route in plan.routes]
    paths = [np.vstack([path, *np.linspace(path[:-1], path[1:], 4)[1:-1]]) for path in paths]
    along, served_by = np.vstack(paths), np.repeat(np.arange(len(paths)), list(map(len, paths)))
    nearest = KDTree(along).query(along, list(range(1, min(_NEIGHBOURS, len(along)) + 1)))[1]
    contact = np.zeros((len(plan.routes), len(plan.routes)))
    np.add.at(contact, (served_by[:, None], served_by[nearest]), 1)
    return contact + contact.T
