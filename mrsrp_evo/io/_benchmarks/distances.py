"""TSPLIB's edge-weight types and matrix layouts (Reinelt 1995, "TSPLIB 95")."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.errors import InputError

ROUNDINGS: dict[str, Callable[[Floats], Floats]] = {
    "none": lambda distance: distance,
    "nearest": lambda distance: np.floor(distance + 0.5),  # halves go up, unlike in np.round
    "floor": np.floor,
}


def scaled(rounding: Callable[[Floats], Floats], scale: int) -> Callable[[Floats], Floats]:
    """LKH multiplies a distance by its SCALE before rounding. The result here is in the file's unit again."""
    return rounding if scale == 1 or rounding is ROUNDINGS["none"] else lambda length: rounding(scale * length) / scale


def degrees(coordinates: Floats) -> Floats:
    """GEO coordinates are written as degrees.minutes."""
    whole = np.trunc(coordinates)
    return whole + (coordinates - whole) * 5 / 3


def _norm(order: float, origin: Floats, targets: Floats) -> Floats:
    return np.linalg.norm(targets - origin, order, axis=1)


def _pseudo_euclidean(origin: Floats, targets: Floats) -> Floats:
    return np.sqrt(((targets - origin) ** 2).sum(axis=1) / 10)


def _geographical(origin: Floats, targets: Floats) -> Floats:
    # Published values rest on TSPLIB's short pi and on its radius.
    (lat, lon), (lats, lons) = degrees(origin) * 3.141592 / 180, degrees(targets).T * 3.141592 / 180
    across = np.cos(lon - lons)
    cosine = ((1 + across) * np.cos(lat - lats) - (1 - across) * np.cos(lat + lats)) / 2
    return 6378.388 * np.arccos(np.clip(cosine, -1, 1))


class Metric(NamedTuple):
    dimensions: int
    distance: Callable[[Floats, Floats], Floats]
    rounding: Callable[[Floats], Floats]

    def matrix(self, coordinates: Floats) -> Floats:
        # Row by row, so that no temporary is as large as the matrix.
        matrix = np.empty((len(coordinates), len(coordinates)))
        for row, origin in zip(matrix, coordinates, strict=True):
            row[:] = self.rounding(self.distance(origin, coordinates))
        np.fill_diagonal(matrix, 0)
        return matrix


_euclidean, _manhattan, _maximum = (partial(_norm, order) for order in (2, 1, np.inf))
METRICS = {
    "EUC_2D": Metric(2, _euclidean, ROUNDINGS["nearest"]),
    "EUC_3D": Metric(3, _euclidean, ROUNDINGS["nearest"]),
    "EXACT_2D": Metric(2, _euclidean, ROUNDINGS["none"]),
    "FLOOR_2D": Metric(2, _euclidean, np.floor),
    "FLOOR_3D": Metric(3, _euclidean, np.floor),
    "CEIL_2D": Metric(2, _euclidean, np.ceil),
    "CEIL_3D": Metric(3, _euclidean, np.ceil),
    "MAN_2D": Metric(2, _manhattan, ROUNDINGS["nearest"]),
    "MAN_3D": Metric(3, _manhattan, ROUNDINGS["nearest"]),
    "MAX_2D": Metric(2, _maximum, ROUNDINGS["nearest"]),
    "MAX_3D": Metric(3, _maximum, ROUNDINGS["nearest"]),
    "ATT": Metric(2, _pseudo_euclidean, np.ceil),
    "GEO": Metric(2, _geographical, lambda distance: np.floor(distance + 1)),
}

_TRIANGLES = [f"{half}_{by}" for by in ("ROW", "DIAG_ROW", "COL", "DIAG_COL") for half in ("UPPER", "LOWER")]
LAYOUTS = ("FULL_MATRIX", *_TRIANGLES)


def unfold(weights: Floats, layout: str, nodes: int) -> Floats:
    """The full matrix that `weights` lists in this layout."""
    # Whether the numbers fill the upper triangle row by row. One triangle by columns is the other by rows.
    upper, diagonal = layout.startswith("UPPER") == layout.endswith("ROW"), "DIAG" in layout
    expected = nodes * (nodes + (1 if diagonal else -1)) // 2 if layout in _TRIANGLES else nodes**2
    if len(weights) != expected:
        raise InputError(f"a {layout} of {nodes} nodes has {expected:,} numbers, got {len(weights):,}")
    if layout not in _TRIANGLES:
        return weights.reshape(nodes, nodes)
    lower = np.tri(nodes, k=0 if diagonal else -1, dtype=bool)
    listed = lower.T if upper else lower
    matrix = np.zeros((nodes, nodes))
    matrix[listed] = weights
    matrix.T[listed] = weights
    return matrix
