"""What is proven about a front of two objectives.

A plan that no plan of the front is as good as lies in a *box*: below one of the inner corners of the front's steps,
or beyond an end. A *line* says that no such plan has a weighted sum of the objectives below some bound. A box is
closed once its corner is on or below a line, and the front is complete once every box is.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo.fronts._indicators import REFERENCE_POINT, hypervolume, scale_of

# A plan that is better by less than this share, on either objective, counts as no better.
RESOLUTION = 2e-7


class FrontProof:
    """No plan reaches `worst` on either objective, and those that are `whole` take whole values only."""

    def __init__(self, worst: Floats, whole: NDArray[np.bool_]) -> None:
        self._worst, self._whole = worst, whole
        # Two weights and a bound in each row.
        self.lines = np.array([[1.0, 0, 0], [0, 1.0, 0]])

    def add(self, weights: Floats, bound: float) -> None:
        self.lines = np.vstack([self.lines, [*weights, bound]])

    def corners(self, values: Floats) -> Floats:
        """Box k lies before the k-th of the sorted `values`. A plan in it is below its corner on both objectives."""
        corners = self._steps(values)
        return np.minimum(corners * (1 - RESOLUTION), np.where(self._whole, corners - 1 + 1e-4, np.inf))

    def is_open(self, corners: Floats) -> NDArray[np.bool_]:
        return np.asarray((weighed(corners, self.lines[:, :2]) > self.lines[:, 2]).all(axis=1))

    def regions(self, values: Floats) -> dict[int, Floats]:
        """By open box, the polygon that holds all that missing plans can add to the hypervolume there."""
        (low, span), steps, regions = scale_of(values), self._steps(values), {}
        corners = np.minimum(steps, low + REFERENCE_POINT * span)
        for k in np.flatnonzero(self.is_open(self.corners(values))).tolist():
            left, (right, top) = values[k - 1, 0] if k else 0.0, corners[k]
            polygon = np.array([[left, 0.0], [right, 0.0], [right, top], [left, top]])
            for line in self.lines:
                polygon = _above(polygon, line)
            regions[k] = polygon
        return regions

    def summary(self, values: Floats) -> dict[str, Any]:
        """As JSON data. Hypervolumes are on the scale that `indicators` gives this front alone."""
        regions, (low, span) = self.regions(values), scale_of(values)
        closed = np.r_[False, ~np.isin(np.arange(len(values) + 1), list(regions)), False]
        ends = [0.0, *values[:, 0].tolist(), None]
        return {
            "proven": [[ends[a], ends[b]] for a, b in np.flatnonzero(np.diff(closed)).reshape(-1, 2).tolist()],
            "hypervolume": hypervolume((values - low) / span),
            "missing_hypervolume": float(sum(area((polygon - low) / span) for polygon in regions.values())),
            "open_regions": [polygon.tolist() for polygon in regions.values() if len(polygon)],
        }

    def _steps(self, values: Floats) -> Floats:
        return np.column_stack([np.r_[values[:, 0], self._worst[0]], np.r_[self._worst[1], values[:, 1]]])


def weighed(points: Floats, weights: Floats) -> Floats:
    """(points, rows of weights). Unlike a product of matrices, it rounds alike whatever the shapes."""
    return points[:, :1] * weights[:, 0] + points[:, 1:] * weights[:, 1]


def area(polygon: Floats) -> float:
    x, y = (polygon - polygon[:1]).T
    return float(abs(x[:-1] @ y[1:] - y[:-1] @ x[1:]) / 2)


def _above(polygon: Floats, line: Floats) -> Floats:
    """The part of a convex polygon that is not below the line."""
    heights, kept = polygon @ line[:2] - line[2], []
    if (heights >= 0).all():
        return polygon
    for k, (point, height) in enumerate(zip(polygon, heights, strict=True)):
        if (heights[k - 1] < 0) != (height < 0):
            kept.append(point + (polygon[k - 1] - point) * height / (height - heights[k - 1]))
        if height >= 0:
            kept.append(point)
    return np.array(kept).reshape(-1, 2)
