"""A plan: one route per vehicle, with what the model says about it."""

import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from mrsrp_evo._base.compiling import Ints
from mrsrp_evo._base.errors import InputError, at, shown, unknown
from mrsrp_evo._base.files import PathLike, write_json
from mrsrp_evo.model._evaluation import OBJECTIVES, Trace, empty_trace, evaluate_rows, excess_over
from mrsrp_evo.model._instance import Instance
from mrsrp_evo.model._tours import as_permutations, routes_of, tour_of


@dataclass(frozen=True)
class Stop:
    """One visit. `point` is an index into `instance.points`."""

    point: int
    start: float
    processing: float
    completion: float


@dataclass(frozen=True)
class Violation:
    """A vehicle's capacity or a centre's stock, exceeded."""

    kind: Literal["capacity", "stock"]
    owner: str
    resource: str
    used: float
    limit: float

    @property
    def excess(self) -> float:
        return self.used - self.limit

    def __str__(self) -> str:
        amounts = f"{self.used:.10g} needed, {self.limit:.10g} allowed"
        return f"{self.excess:.10g} {self.resource} over {self.owner}'s {self.kind} ({amounts})"


class Plan:
    """Routes that serve every point once. A plan never changes; its figures come from the model.

    `routes` holds one sequence of point indices (from 0) per vehicle. `metadata` is stored with the plan,
    and says how it was made.

    >>> import mrsrp_evo as mr
    >>> instance = mr.Instance.from_arrays(severity=[2], travel=[[0, 5], [5, 0]], vehicle_centre=[0])
    >>> Plan(instance, [[0]]).objective
    10.0
    """

    def __init__(
        self, instance: Instance, routes: Iterable[Iterable[int]], metadata: Mapping[str, Any] | None = None
    ) -> None:
        self._instance = instance
        self._routes = _checked_routes(instance, routes)
        self.metadata = dict(metadata or {})

    @classmethod
    def from_names(cls, instance: Instance, routes: Mapping[str, Iterable[str]]) -> Self:
        """Build a plan from point names by vehicle name. A vehicle not listed stays unused."""
        vehicles = {vehicle.name: index for index, vehicle in enumerate(instance.vehicles)}
        points = {point.name: index for index, point in enumerate(instance.points)}
        indexed: list[list[int]] = [[] for _ in vehicles]
        for vehicle, names in routes.items():
            if vehicle not in vehicles:
                raise unknown("vehicle", vehicle, vehicles)
            with at(f"route of {shown(vehicle)}"):
                for name in names:
                    if not isinstance(name, str) or name not in points:
                        raise unknown("point", name, points)
                    indexed[vehicles[vehicle]].append(points[name])
        return cls(instance, indexed)

    @classmethod
    def from_tour(cls, instance: Instance, tour: ArrayLike) -> Self:
        """Build a plan from one tour, the chromosome of the `delimited` encoding."""
        rows = as_permutations(tour, instance.tour_length)
        if len(rows) != 1:
            raise InputError(f"expected one chromosome, got {len(rows)}")
        return cls(instance, routes_of(rows[0], instance.n_points))

    @property
    def instance(self) -> Instance:
        return self._instance

    @property
    def routes(self) -> tuple[tuple[int, ...], ...]:
        return self._routes

    @property
    def tour(self) -> Ints:
        """The plan as one permutation: vehicle 0's route, then gene `n_points + v - 1` before route v."""
        return tour_of(self.routes, self.instance.n_points)

    @cached_property
    def _trace(self) -> Trace:
        trace = empty_trace(self.instance.arrays)
        evaluate_rows(self.instance.arrays, self.tour[None], trace, trace.objectives[None], trace.excess[None])
        return trace

    @property
    def objective(self) -> float:
        """The severity-weighted completion time, Z."""
        return float(self._trace.objectives[0])

    @property
    def objectives(self) -> dict[str, float]:
        """All four built-in objectives, by name."""
        return dict(zip(OBJECTIVES, self._trace.objectives.tolist(), strict=True))

    @property
    def violation(self) -> float:
        """Units over any limit, summed."""
        return float(self._trace.excess.sum())

    @property
    def feasible(self) -> bool:
        return self.violation == 0

    @property
    def violations(self) -> list[Violation]:
        """Every broken limit."""
        instance, trace = self.instance, self._trace
        # The kernel's rule, run as plain Python: it is compiled for other kernels only.
        over = getattr(excess_over, "py_func", excess_over)
        checks: list[tuple[Any, ...]] = [
            ("capacity", instance.vehicles, trace.load, instance.arrays.capacity),
            ("stock", instance.centres, trace.drawn, instance.arrays.stock),
        ]
        return [
            Violation(kind, owners[k].name, instance.resource_columns[r], used[k, r].item(), limit[k, r].item())
            for kind, owners, used, limit in checks
            for k, r in np.argwhere(used > limit)
            if over(used[k, r], limit[k, r])
        ]

    @property
    def schedule(self) -> list[list[Stop]]:
        """Each vehicle's stops, with their times."""
        start, work = self._trace.start.tolist(), self._trace.processing.tolist()
        return [[Stop(i, start[i], work[i], start[i] + work[i]) for i in route] for route in self.routes]

    @property
    def loads(self) -> list[dict[str, float]]:
        """What each vehicle takes from its centre, teams included, by resource name."""
        return [dict(zip(self.instance.resource_columns, row, strict=True)) for row in self._trace.load.tolist()]

    def named_routes(self) -> dict[str, list[str]]:
        """Point names by vehicle name: the inverse of `from_names`."""
        points, vehicles = self.instance.points, self.instance.vehicles
        return {v.name: [points[i].name for i in route] for v, route in zip(vehicles, self.routes, strict=True)}

    def to_dict(self) -> dict[str, Any]:
        """The plan as its JSON document."""
        routes = [
            {
                "vehicle": vehicle,
                "points": names,
                "start": [stop.start for stop in stops],
                "completion": [stop.completion for stop in stops],
                "load": load,
            }
            for (vehicle, names), stops, load in zip(
                self.named_routes().items(), self.schedule, self.loads, strict=True
            )
        ]
        figures = {
            "format": "mrsrp-plan",
            "version": 1,
            "instance": self.instance.name,
            "objective": self.objective,
            "feasible": self.feasible,
            "objectives": self.objectives,
            "violations": [vars(violation) for violation in self.violations],
            "routes": routes,
        }
        return figures | {key: value for key, value in self.metadata.items() if key not in figures}

    def save(self, path: PathLike) -> None:
        """Write the plan as JSON."""
        write_json(path, self.to_dict())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plan) and self.routes == other.routes and self.instance == other.instance

    def __hash__(self) -> int:
        return hash(self.routes)

    def __repr__(self) -> str:
        verdict = "feasible" if self.feasible else f"INFEASIBLE by {self.violation:g}"
        return f"<Plan for {self.instance.name!r}: weighted completion {self.objective:.4f}, {verdict}>"


def _checked_routes(instance: Instance, given: Iterable[Iterable[int]]) -> tuple[tuple[int, ...], ...]:
    try:
        routes = [list(route) for route in given]
    except TypeError:
        raise InputError(f"routes must be one list of point indices per vehicle, got {shown(given)}") from None
    if len(routes) != instance.n_vehicles:
        raise InputError(f"expected {instance.n_vehicles} routes, one per vehicle, got {len(routes)}")
    n = instance.n_points
    served_by: dict[int, str] = {}
    for vehicle, route in zip(instance.vehicles, routes, strict=True):
        for point in route:
            if not ((type(point) is int or isinstance(point, numbers.Integral)) and 0 <= point < n):
                raise InputError(f"route of {vehicle.name!r}: {shown(point)} is no point index (0 to {n - 1})")
            if point in served_by:
                name = instance.points[point].name
                raise InputError(f"point {name!r} is served twice: by {served_by[point]!r} and {vehicle.name!r}")
            served_by[point] = vehicle.name
    if len(served_by) < n:
        missing = [repr(point.name) for index, point in enumerate(instance.points) if index not in served_by]
        more = f" and {len(missing) - 10} more" if len(missing) > 10 else ""
        raise InputError(f"no route serves {', '.join(missing[:10])}{more}")
    return tuple(tuple(map(int, route)) for route in routes)
