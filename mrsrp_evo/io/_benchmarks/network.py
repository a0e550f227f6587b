"""What a benchmark file describes, and the instance that stands for it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.errors import InputError
from mrsrp_evo.io._benchmarks.distances import METRICS, ROUNDINGS, Metric, scaled
from mrsrp_evo.model import Centre, Instance, Point, Resource, Travel, Vehicle

LOAD, CREW = "load", "crew"
ANY_DEPOT = "nearest depot"


class Truck(NamedTuple):
    capacity: float | None
    depot: int | None  # a node's index; None starts from whichever depot is nearest


class Timetable(NamedTuple):
    """By node. A window bounds the start of service, and at a depot the departure and the return."""

    service: Floats | None = None
    windows: Floats | None = None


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
    timetable: Timetable = Timetable()  # noqa: RUF009 (it is a tuple); empty unless the user asked for it

    def instance(self, rounding: str | None) -> Instance:
        """Severity 1, so that weighted completion is the sum of completion times."""
        labels, depots = [str(self.first_node + node) for node in range(len(self.positions))], set(self.depots)
        customers = [node for node in range(len(labels)) if node not in depots]
        pooled = len(depots) > 1 and self.fleet[0].depot is None
        centres = [Centre(ANY_DEPOT)] if pooled else [Centre(labels[k], **self.positions[k]) for k in self.depots]
        resources = [] if self.demand is None else [Resource(LOAD, True)]
        vehicles = []
        for number, (capacity, depot) in enumerate(self.fleet, start=1):
            home = centres[0].name if depot is None else labels[depot]
            limits = {LOAD: capacity} if resources and capacity is not None else {}
            vehicles.append(Vehicle(f"V{number}", home, release=self._opening(depot), capacity=limits))
        points = [self._point(labels[k], k) for k in customers]
        # Only a team resource has a processing time.
        resources += [Resource(CREW, False)] * any(point.processing for point in points)
        travel = {"distance": self._travel([*self.depots, *customers], pooled, rounding)}
        return Instance(
            name=self.name, resources=resources, centres=centres, vehicles=vehicles, points=points, travel=travel
        )

    def _point(self, name: str, node: int) -> Point:
        service, windows = self.timetable
        work = 0.0 if service is None else service[node].item()
        fields = {"processing": {CREW: work} if work else {}, **self.positions[node]}
        if windows is not None:
            opens, closes = windows[node].tolist()
            if closes < opens:
                raise InputError(f"the window of node {name} ends at {closes:g}, before it begins at {opens:g}")
            fields |= {"earliest": opens, "data": {"due": closes + work}}  # a due time is for the end of work
        return Point(name, 1, {} if self.demand is None else {LOAD: self.demand[node].item()}, **fields)

    def _opening(self, depot: int | None) -> float:
        windows = self.timetable.windows
        return 0.0 if windows is None else windows[self.depots if depot is None else depot, 0].min().item()

    def timetable_notes(self) -> list[str]:
        """For one who asked for the timetable."""
        service, windows = self.timetable
        if windows is None and (service is None or not service.any()):
            return ["the file has no time windows or service times to keep"]
        notes = ["a depot's service time was left out"] * bool(service is not None and service[self.depots].any())
        if windows is not None:
            if self.fleet[0].depot is None and np.ptp(windows[self.depots, 0]):
                notes.append("the depots open at different times, and every vehicle is released at the first")
            notes.append(
                "the time by which vehicles must be back was left out, since routes are open. The other windows' ends "
                "are due times, which bind only under a ceiling: at_most={'weighted_tardiness': 0}, "
                "or --at-most weighted_tardiness=0"
            )
        return notes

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
    advice = ". windows=True (--windows) keeps time windows and service times"
    advice *= "time windows" in names or "service times" in names
    return [f"left out, because a cumulative routing instance has none: {names}{advice}"] if names else []


def fewest_trucks(demand: Floats, capacity: float, notes: list[str]) -> int:
    if not capacity:
        return 1
    size = math.ceil(np.clip(demand.sum().item() / capacity, 1, max(1, len(demand))))
    notes.append(f"no fleet size is given, so vehicles is {size}: the total demand over the capacity")
    return size
