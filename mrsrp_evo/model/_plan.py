"""A plan: one route per vehicle, with what the model says about it."""

import numbers
from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo._base.errors import InputError, at, shown, unknown
from mrsrp_evo._base.files import PathLike, save_json
from mrsrp_evo._base.text import html_table
from mrsrp_evo.model._distances import Layouts
from mrsrp_evo.model._evaluation import OBJECTIVES, Trace, excess_over, trace_of
from mrsrp_evo.model._instance import Instance
from mrsrp_evo.model._tours import routes_of, tour_of


@dataclass(frozen=True)
class Stop:
    """One visit. `point` is an index into `instance.points`."""

    point: int
    start: float
    processing: float
    completion: float


@dataclass(frozen=True)
class Violation:
    """A vehicle's capacity, a centre's stock or a ceiling that is exceeded, or a closed road that is driven.

    For a ceiling, `resource` is the objective. For a closed road it names the road, and `owner` is the vehicle.
    """

    kind: Literal["capacity", "stock", "closed", "ceiling"]
    owner: str
    resource: str
    used: float
    limit: float

    @property
    def excess(self) -> float:
        return self.used - self.limit

    def __str__(self) -> str:
        if self.kind == "closed":
            return f"{self.owner} drives the closed road from {self.resource}"
        if self.kind == "ceiling":
            return f"{self.resource} is {self.used:.10g}, over its ceiling of {self.limit:.10g}"
        amounts = f"{self.used:.10g} needed, {self.limit:.10g} allowed"
        return f"{self.excess:.10g} {self.resource} over {self.owner}'s {self.kind} ({amounts})"


class Ceiling(NamedTuple):
    """A plan's value of an objective, and the most that it was asked to be."""

    objective: str
    value: float
    limit: float
    built_in: bool

    @property
    def excess(self) -> float:
        return _excess_over(self.value, self.limit)


# The kernel's rule, run as plain Python: it is compiled for other kernels only.
_excess_over = getattr(excess_over, "py_func", excess_over)


class Plan:
    """Routes that serve each point once, or leave it to its fallback. It never changes; its figures are the model's.

    `routes` holds one sequence of point indices (from 0) per vehicle. `metadata` is stored with the plan,
    and says how it was made. A plan from a search with `at_most` is also judged by those `ceilings`.

    >>> import mrsrp_evo as mr
    >>> instance = mr.Instance.from_arrays(severity=[2], travel=[[0, 5], [5, 0]], vehicle_centre=[0])
    >>> Plan(instance, [[0]]).objective
    10.0
    """

    def __init__(
        self,
        instance: Instance,
        routes: Iterable[Iterable[int]],
        metadata: Mapping[str, Any] | None = None,
        *,
        ceilings: Iterable[Ceiling] = (),
    ) -> None:
        self._instance, self._routes, self._ceilings = instance, _checked_routes(instance, routes), tuple(ceilings)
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
        rows = instance._checked_tours(tour)
        if len(rows) != 1:
            raise InputError(f"expected one chromosome, got {len(rows)}")
        return cls(instance, routes_of(rows[0], instance.n_points)[: instance.n_vehicles])

    @property
    def instance(self) -> Instance:
        return self._instance

    @property
    def routes(self) -> tuple[tuple[int, ...], ...]:
        return self._routes

    @cached_property
    def unserved(self) -> tuple[int, ...]:
        """The points that are on no route, by rising index. Each has a fallback."""
        return tuple(sorted(set(range(self.instance.n_points)).difference(*self.routes)))

    @property
    def ceilings(self) -> tuple[Ceiling, ...]:
        """Each has the `objective`'s name, the plan's `value` of it, and its `limit`."""
        return self._ceilings

    @property
    def tour(self) -> Ints:
        """The plan as one permutation: vehicle 0's route, then gene `n_points + v - 1` before route v.

        Where a point has a fallback, the unserved points follow as one more route, by rising fallback.
        """
        instance = self.instance
        if instance._n_routes == instance.n_vehicles:
            return tour_of(self.routes, instance.n_points)
        return instance._tidy(tour_of([*self.routes, self.unserved], instance.n_points)[None])[0]

    @cached_property
    def _trace(self) -> Trace:
        return trace_of(self.instance._arrays, self.instance._closed_time, self.tour)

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
        return float(self._trace.excess.sum() + sum(ceiling.excess for ceiling in self._ceilings))

    @property
    def feasible(self) -> bool:
        return self.violation == 0

    @property
    def violations(self) -> list[Violation]:
        """Every broken limit."""
        instance, trace = self.instance, self._trace
        checks: list[tuple[Any, ...]] = [
            ("capacity", instance.vehicles, trace.load, instance._arrays.capacity),
            ("stock", instance.centres, trace.drawn, instance._arrays.stock),
        ]
        over_limits = [
            Violation(kind, owners[k].name, instance.resource_columns[r], used[k, r].item(), limit[k, r].item())
            for kind, owners, used, limit in checks
            for k, r in np.argwhere(used > limit)
            if _excess_over(used[k, r], limit[k, r])
        ]
        over_ceilings = [Violation("ceiling", "the plan", *c[:3]) for c in self._ceilings if c.excess]
        return [*over_limits, *self._closed_roads(), *over_ceilings]

    def _closed_roads(self) -> Iterator[Violation]:
        points, arrays = self.instance.points, self.instance.arrays
        for v, (vehicle, route) in enumerate(zip(self.instance.vehicles, self.routes, strict=True)):
            places = np.array([len(points) + arrays.centre[v], *route])
            for position in np.flatnonzero(np.isinf(arrays.travel[arrays.profile[v], places[:-1], places[1:]])):
                origin = points[route[position - 1]].name if position else vehicle.centre
                yield Violation("closed", vehicle.name, f"{origin} to {points[route[position]].name}", 1.0, 0.0)

    @property
    def schedule(self) -> list[list[Stop]]:
        """Each vehicle's stops, with their times."""
        times = np.column_stack([self._trace.start, self._trace.processing, self._trace.completion]).tolist()
        return [[Stop(point, *times[point]) for point in route] for route in self.routes]

    @cached_property
    def _waiting(self) -> Floats:
        """By point, the time from the vehicle's arrival to the start of work."""
        trace, waiting = self._trace, np.zeros(self.instance.n_points)
        for vehicle, route in zip(self.instance.vehicles, map(list, self.routes), strict=True):
            waiting[route] = trace.start[route] - (
                np.r_[vehicle.release, trace.completion[route]][:-1] + trace.leg[route]
            )
        return waiting

    @property
    def loads(self) -> list[dict[str, float]]:
        """What each vehicle takes from its centre, teams included, by resource name."""
        return [dict(zip(self.instance.resource_columns, row, strict=True)) for row in self._trace.load.tolist()]

    def value(self, objective: Any) -> float:
        """The plan's value of any objective: a built-in name, a plug-in's name, or a function."""
        from mrsrp_evo.model._objectives import Objectives  # they are functions of plans

        return Objectives([objective]).score(self.instance, self.tour[None]).values.item()

    def remaining(self, at: float) -> "Plan | None":
        """What is left at that time, as a plan of a new instance; None if every stop is settled.

        A stop is settled once its vehicle has set out for it before `at`. That vehicle begins again at its last settled
        stop, now a centre that holds its team and the supplies that it carries. Times stay absolute, unserved points
        remain, and each built-in ceiling is lowered by what the settled stops have used of it.

        >>> import mrsrp_evo as mr
        >>> two = mr.Instance.from_arrays(severity=[2, 1], travel=[[0, 5, 9], [5, 0, 3], [9, 3, 0]], vehicle_centre=[0])
        >>> plan = Plan(two, [[0, 1]])
        >>> plan.settled(at=4).objective, plan.remaining(at=4).objective, plan.objective
        (10.0, 8.0, 18.0)
        """
        from mrsrp_evo.model._remaining import Division

        return Division(self, at).remaining()

    def settled(self, at: float) -> "Plan | None":
        """The stops that `remaining` leaves out, as a plan of a new instance with the same times; None for no stop."""
        from mrsrp_evo.model._remaining import Division

        return Division(self, at).settled()

    def distance(self, other: "Plan", by: str = "positions") -> float:
        """How unlike another plan of the instance this one is, from 0 to 1.

        It is the share of the points that differ in their rank within the route (`by="positions"`), in the place that
        they are reached from ("legs"), or in their vehicle ("vehicles"). "order" takes the pairs of points that share
        a route in either plan, and gives the share that are not on one route in the same order in both.
        An unserved point is in no pair, and is otherwise alike just where the other plan leaves it unserved too.
        """
        if not isinstance(other, Plan):
            raise InputError(f"a distance is to another Plan, got {shown(other)}")
        if other.instance.fingerprint != self.instance.fingerprint:
            raise InputError(f"the plan is for another instance ({other.instance.name!r})")
        ours, theirs = (Layouts.of(self.instance, plan.tour[None]) for plan in (self, other))
        return ours.distances(theirs, by).item()

    def records(self) -> list[dict[str, Any]]:
        """One dict a stop, as `pandas.DataFrame` takes them. A point's data follows its times."""
        instance = self.instance
        return [
            {
                "vehicle": vehicle.name,
                "centre": vehicle.centre,
                "stop": number,
                "point": instance.points[stop.point].name,
                "severity": instance.points[stop.point].severity,
                **({"waiting": self._waiting[stop.point].item()} if "earliest" in instance._extensions else {}),
                "start": stop.start,
                "processing": stop.processing,
                "completion": stop.completion,
                "feasible": self.feasible,
                **{f"data: {name}": column[stop.point].item() for name, column in instance.data.items()},
            }
            for vehicle, stops in zip(instance.vehicles, self.schedule, strict=True)
            for number, stop in enumerate(stops, start=1)
        ]

    def _repr_html_(self) -> str:
        left = [f"Unserved: {', '.join(self._unserved_names)}"] if self.unserved else []
        return html_table(self.records(), repr(self)[1:-1], *map(str, self.violations), *left, hidden=["feasible"])

    def named_routes(self) -> dict[str, list[str]]:
        """Point names by vehicle name: the inverse of `from_names`."""
        points, vehicles = self.instance.points, self.instance.vehicles
        return {v.name: [points[i].name for i in route] for v, route in zip(vehicles, self.routes, strict=True)}

    def to_dict(self) -> dict[str, Any]:
        """The plan as its JSON document."""
        routes = []
        for (vehicle, names), stops, load in zip(self.named_routes().items(), self.schedule, self.loads, strict=True):
            times = {key: [getattr(stop, key) for stop in stops] for key in ("start", "completion")}
            if "earliest" in self.instance._extensions:
                times = {"waiting": [self._waiting[stop.point].item() for stop in stops], **times}
            routes.append({"vehicle": vehicle, "points": names, **times, "load": load})
        figures = {
            "format": "mrsrp-plan",
            "version": 1,
            "instance": self.instance.name,
            "objective": self.objective,
            "feasible": self.feasible,
            "objectives": self.objectives,
            "violations": [vars(violation) for violation in self.violations],
            "routes": routes,
            **self._stored_unserved(),
            **self._stored_ceilings(),
        }
        return figures | {key: value for key, value in self.metadata.items() if key not in figures}

    @property
    def _unserved_names(self) -> list[str]:
        return [self.instance.points[point].name for point in self.unserved]

    def _stored_unserved(self) -> dict[str, Any]:
        return {"unserved": self._unserved_names} if "fallback" in self.instance._extensions else {}

    def _stored_ceilings(self) -> dict[str, Any]:
        return {"at_most": [ceiling._asdict() for ceiling in self.ceilings]} if self.ceilings else {}

    def save(self, path: PathLike) -> None:
        """Write the plan as JSON."""
        save_json(path, self.to_dict(), "mrsrp_evo.io.save_plan also writes .csv, .geojson and .sol")

    def __setstate__(self, state: dict[str, Any]) -> None:
        """For a pickle of any release: its figures are worked out again."""
        vars(self).update({"_ceilings": ()} | state)
        vars(self).pop("_trace", None)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plan) and self.routes == other.routes and self.instance == other.instance

    def __hash__(self) -> int:
        return hash(self.routes)

    def __repr__(self) -> str:
        verdict = "feasible" if self.feasible else f"INFEASIBLE by {self.violation:g}"
        verdict += f", {len(self.unserved)} unserved" * bool(self.unserved)
        return f"<Plan for {self.instance.name!r}: weighted completion {self.objective:.4f}, {verdict}>"


def minimised_entries(values: Mapping[str, float], built_in: Container[str]) -> list[dict[str, Any]]:
    """For `metadata["minimised"]`: a plan's value of each objective of its run. Readers recompute those built in."""
    return [
        {"objective": name, "value": float(value), "built_in": name in OBJECTIVES or name in built_in}
        for name, value in values.items()
    ]


def minimised(plan: Plan) -> list[dict[str, Any]]:
    """Anything else under that key is the user's own metadata."""
    stored: Any = plan.metadata.get("minimised")
    kinds: dict[str, Any] = {"objective": str, "value": int | float, "built_in": bool}
    fits = isinstance(stored, list) and all(
        isinstance(entry, dict) and isinstance(entry.get(key), kind) for entry in stored for key, kind in kinds.items()
    )
    return stored if fits else []


def other_minimised(plan: Plan) -> dict[str, float]:
    """The minimised values besides the weighted completion, which every format has."""
    return {entry["objective"]: entry["value"] for entry in minimised(plan) if entry["objective"] != OBJECTIVES[0]}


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
    left = [instance.points[index] for index in range(n) if index not in served_by] if len(served_by) < n else []
    if missing := [repr(point.name) for point in left if point.fallback is None]:
        more = f" and {len(missing) - 10} more" if len(missing) > 10 else ""
        rule = "; only a point that has a fallback may be left unserved" * ("fallback" in instance._extensions)
        raise InputError(f"no route serves {', '.join(missing[:10])}{more}{rule}")
    return tuple(tuple(map(int, route)) for route in routes)
