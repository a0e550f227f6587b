"""What a benchmark file describes, and the instance that stands for it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo.io._benchmarks.distances import METRICS, ROUNDINGS, Metric, scaled
from mrsrp_evo.model import Centre, Instance, Point, Resource, Travel, Vehicle

LOAD = "load"
ANY_DEPOT = "nearest depot"


class Truck(NamedTuple):
    capacity: float | None
    depot: int | None  # a node's index; None starts from whichever depot is nearest


@dataclass(frozen=True)
class Network:
    """Nodes in the file's order. Distances are a matrix, or a metric with its coordinates."""

    name: str
    first_node: int  # the number that the file gives it
    depots: list[int]
    demand: Floats | None
    fleet: list[Truck]
    distances: Floats | tuple[Metric, Floats]
    positions: list[dict[str, Any]]  # for maps; each is empty where the file gives none
    notes: list[str]  # what the user should know about how the file was read
    scale: int | None = None  # distances are rounded to this many parts of a unit

    def instance(self, rounding: str | None) -> Instance:
        """Severity 1 and no processing, so that weighted completion is the sum of arrival times."""
        labels, depots = [str(self.first_node + node) for node in range(len(self.positions))], set(self.depots)
        customers = [node for node in range(len(labels)) if node not in depots]
        pooled = len(depots) > 1 and self.fleet[0].depot is None
        centres = [Centre(ANY_DEPOT)] if pooled else [Centre(labels[k], **self.positions[k]) for k in self.depots]
        resources = [] if self.demand is None else [Resource(LOAD, True)]
        vehicles = []
        for number, (capacity, depot) in enumerate(self.fleet, start=1):
            home = centres[0].name if depot is None else labels[depot]
            limits = {LOAD: capacity} if resources and capacity is not None else {}
            vehicles.append(Vehicle(f"V{number}", home, capacity=limits))
        points = [
            Point(labels[k], 1, {} if self.demand is None else {LOAD: self.demand[k].item()}, **self.positions[k])
            for k in customers
        ]
        travel = {"distance": self._travel([*self.depots, *customers], pooled, rounding)}
        return Instance(
            name=self.name, resources=resources, centres=centres, vehicles=vehicles, points=points, travel=travel
        )

    def _travel(self, order: list[int], pooled: bool, rounding: str | None) -> Travel:
        own = self.distances[0].rounding if isinstance(self.distances, tuple) else ROUNDINGS["none"]
        if self.scale and own is ROUNDINGS["none"]:
            own = ROUNDINGS["nearest"]
        rounded = scaled(ROUNDINGS[rounding] if rounding else own, self.scale or 1)
        if isinstance(self.distances, tuple):
            metric, coordinates = self.distances[0]._replace(rounding=rounded), self.distances[1]
            if metric == METRICS["EXACT_2D"] and not pooled:
                return Travel(speed=1)
            matrix = metric.matrix(coordinates[order])
        else:
            matrix = rounded(self.distances[np.ix_(order, order)])
            np.fill_diagonal(matrix, 0)  # asymmetric files forbid it with a huge number
        if pooled:
            last = len(self.depots) - 1
            matrix[last] = matrix[: last + 1].min(axis=0)
            matrix[:, last] = matrix[:, : last + 1].min(axis=1)
            matrix = matrix[last:, last:]
        return Travel(matrix=matrix)


def placed(coordinates: Floats, axes: tuple[str, str] = ("x", "y")) -> list[dict[str, float]]:
    return [dict(zip(axes, row, strict=True)) for row in coordinates[:, :2].tolist()]


def left_out(present: Mapping[str, object]) -> list[str]:
    """A note that names those things of a file that are present."""
    names = ", ".join(what for what, there in present.items() if there)
    return [f"left out, because a cumulative routing instance has none: {names}"] if names else []


def fewest_trucks(demand: Floats, capacity: float, notes: list[str]) -> int:
    if not capacity:
        return 1
    size = math.ceil(np.clip(demand.sum().item() / capacity, 1, max(1, len(demand))))
    notes.append(f"no fleet size is given, so vehicles is {size}: the total demand over the capacity")
    return size
