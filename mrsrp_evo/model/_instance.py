"""The instance: what must be served, and with what."""

import dataclasses
import hashlib
import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import EllipsisType, MappingProxyType
from typing import Any, NamedTuple, Self, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo._base.errors import InputError, at, shown, unknown
from mrsrp_evo._base.files import PathLike, save_json
from mrsrp_evo._base.specialising import is_rich
from mrsrp_evo.model import _validation as validation
from mrsrp_evo.model._arrays import Arrays, build_arrays, enriched, lists_points_first
from mrsrp_evo.model._columns import OWNER, DataColumns
from mrsrp_evo.model._document import document_of
from mrsrp_evo.model._evaluation import empty_trace, evaluate_rows
from mrsrp_evo.model._features import features_of
from mrsrp_evo.model._fleet import latest_completion
from mrsrp_evo.model._from_arrays import parts_from_arrays, parts_with_data
from mrsrp_evo.model._limits import check_size
from mrsrp_evo.model._matrices import doubt_order
from mrsrp_evo.model._obstacles import find_obstacles
from mrsrp_evo.model._parts import Centre, Point, Resource, Travel, Vehicle
from mrsrp_evo.model._timing import OWNERS, RuleLike, Timing, as_rule
from mrsrp_evo.model._tours import as_permutations, tidy_tours
from mrsrp_evo.model._whole import Whole

Derived = TypeVar("Derived")
# What a pickle leaves out, to be worked out again: it is large, or read-only, or holds addresses.
_REBUILT = ("arrays", "_all_arrays", "_arrays", "_tables", "_table", "data", "vehicle_data")


class Evaluation(NamedTuple):
    """The model's verdict on a population, one row a plan."""

    objectives: Floats  # (plans, 4), in the order of OBJECTIVES
    # (plans, 2, resources): over vehicle capacities, then over centre stock. An instance with closed roads has
    # one more column, and [:, 0, -1] counts those driven.
    excess: Floats

    @property
    def violation(self) -> Floats:
        """Units over any limit; 0 exactly when the plan is feasible."""
        return self.excess.sum(axis=(1, 2))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Instance:
    """An MRSRP instance, checked when it is built and never changed afterwards.

    >>> instance = Instance(
    ...     centres=[Centre("depot", x=0, y=0)],
    ...     vehicles=[Vehicle("van", "depot")],
    ...     points=[Point("clinic", severity=2, x=3, y=4)],
    ...     travel={"road": Travel(speed=1)},
    ... )
    >>> float(instance.evaluate([[0]]).objectives[0, 0])
    10.0
    """

    centres: Sequence[Centre]
    vehicles: Sequence[Vehicle]
    points: Sequence[Point]
    travel: Mapping[str, Travel]
    resources: Sequence[Resource] = ()
    name: str = "instance"
    time_unit: str | None = None
    timing: Timing = Timing()  # noqa: RUF009 (it is a tuple); `with_timing` sets it
    whole: Whole | None = None  # `Plan.remaining` and `Plan.settled` set it

    def __post_init__(self) -> None:
        for key in ("resources", "centres", "vehicles", "points"):
            object.__setattr__(self, key, tuple(getattr(self, key)))
        self._check_outline()
        self._clean("resources", validation.clean_resource)
        resources = {resource.name: resource.expendable for resource in self.resources}
        centres = dict.fromkeys(centre.name for centre in self.centres)
        self._clean("centres", validation.clean_centre, resources)
        self._clean("vehicles", validation.clean_vehicle, resources, centres, self.travel, self.time_unit)
        self._clean("points", validation.clean_point, resources, self.time_unit)
        for name in sorted(self.data.keys() & self.vehicle_data.keys()) if any(v.data for v in self.vehicles) else ():
            raise InputError(f"points and vehicles both have the data {shown(name)}; give one another name")
        profiles = {}
        for name, profile in self.travel.items():
            with at(place := f"travel {shown(name)}"):
                profiles[name] = validation.clean_travel(place, profile, [*self.centres, *self.points], self.time_unit)
        object.__setattr__(self, "travel", profiles)

    def _check_outline(self) -> None:
        if not isinstance(self.travel, Mapping):
            raise InputError(f"travel must map profile names to Travel, got {shown(self.travel)}")
        if not isinstance(self.timing, Timing):
            raise InputError(f"timing rules are given by with_timing(work=..., travel=...), got {shown(self.timing)}")
        if not isinstance(self.whole, Whole | None):
            raise InputError(f"whole must be that of an instance from Plan.remaining, got {shown(self.whole)}")
        for key in ("centres", "vehicles", "points", "travel"):
            if not getattr(self, key):
                raise InputError(f"{key} must not be empty")
        counts = {key: len(getattr(self, key)) for key in ("resources", "centres", "vehicles", "points")}
        check_size(**counts, profiles=len(self.travel))
        validation.check_name("name", self.name)
        if self.time_unit is not None:
            validation.check_name("time_unit", self.time_unit)
        for name in self.travel:
            validation.check_name("a travel profile's name", name)
        validation.check_names(("resources", Resource, self.resources))
        validation.check_names(("vehicles", Vehicle, self.vehicles))
        validation.check_names(("centres", Centre, self.centres), ("points", Point, self.points))

    def _clean(self, key: str, clean: Callable[..., Any], *known: object) -> None:
        parts = []
        for index, part in enumerate(getattr(self, key)):
            with at(f"{key}[{index}] ({shown(part.name)})"):
                parts.append(clean(part, *known))
        object.__setattr__(self, key, tuple(parts))

    @classmethod
    def from_arrays(
        cls,
        *,
        severity: ArrayLike,
        travel: ArrayLike,
        vehicle_centre: ArrayLike,
        supply_demand: ArrayLike | None = None,
        team_demand: ArrayLike | None = None,
        processing: ArrayLike | None = None,
        reduction: ArrayLike | None = None,
        supply_capacity: ArrayLike | None = None,
        team_capacity: ArrayLike | None = None,
        supply_stock: ArrayLike | None = None,
        team_stock: ArrayLike | None = None,
        release: ArrayLike | None = None,
        vehicle_profile: ArrayLike | None = None,
        name: str = "instance",
        data: Mapping[str, ArrayLike] | None = None,
        time_unit: str | None = None,
        earliest: ArrayLike | None = None,
        fallback: ArrayLike | None = None,
        work_factor: ArrayLike | None = None,
        team: ArrayLike | None = None,
        vehicle_data: Mapping[str, ArrayLike] | None = None,
    ) -> Self:
        """Build an instance from lists or arrays; its parts are named P1, V1, C1, e1, r1 and so on.

        `travel` is one matrix or a stack of one per profile; its rows are the centres, then the points.
        `vehicle_centre` and `vehicle_profile` are indices from 0. The other tables have a row per point,
        vehicle or centre and a column per resource; a flat list is one resource, and `inf` is no limit.
        In `travel`, `inf` closes a road. In `fallback`, `inf` or NaN marks a point that must be served. `data` is as
        for `with_data`, and `vehicle_data` as for `with_vehicle_data`. Frames and series are matched to each
        other by their labels. Durations are converted to `time_unit`.

        >>> Instance.from_arrays(severity=[2], travel=[[0, 5], [5, 0]], vehicle_centre=[0], processing=[3])
        <Instance 'instance': 1 points, 1 vehicles, 1 centres>
        """
        supplies = {"demand": supply_demand, "capacity": supply_capacity, "stock": supply_stock}
        teams = {"demand": team_demand, "capacity": team_capacity, "stock": team_stock}
        teams |= {"processing": processing, "reduction": reduction, "team": team}
        vehicles: Any = {"vehicle_centre": vehicle_centre, "vehicle_profile": vehicle_profile, "release": release}
        vehicles |= {"work_factor": work_factor, "vehicle_data": vehicle_data}
        points = {"severity": severity, "earliest": earliest, "fallback": fallback, "data": data}
        parts = parts_from_arrays(points, travel, vehicles, supplies, teams, time_unit)
        return cls(name=name, time_unit=time_unit, **parts)

    def with_data(self, /, **columns: ArrayLike | Mapping[str, float] | None) -> Self:
        """A copy with these columns of data: each a number for every point, or numbers by point name.

        NaN stands for a value that a point lacks, and None in place of a column removes it.

        >>> one = Instance.from_arrays(severity=[2], travel=[[0, 5], [5, 0]], vehicle_centre=[0])
        >>> one.with_data(due=[4]).data["due"].tolist()
        [4.0]
        """
        whole = self.whole and self.whole.without([name for name, column in columns.items() if column is None])
        return self.replace(points=parts_with_data(self.points, columns, self.time_unit), whole=whole)

    def with_vehicle_data(self, /, **columns: ArrayLike | Mapping[str, float] | None) -> Self:
        """As `with_data`, by vehicle. A compiled function reads such a column as in `data.cost[route.vehicle]`."""
        return self.replace(vehicles=parts_with_data(self.vehicles, columns, self.time_unit))

    def with_timing(self, *, work: RuleLike | EllipsisType = ..., travel: RuleLike | EllipsisType = ...) -> Self:
        """A copy with these timing rules, each a function or a plug-in's name. None removes one.

        `work(stop, data)` gives a stop's real processing time, from its `vehicle`, `point`, `position`, `start` and
        usual `work`. `travel(leg, data)` gives a leg's real time, from its `vehicle`, `point`, `departure` and usual
        `travel`. They are compiled as `per_route` functions are, with the values that they read now. A search also
        calls them on routes that it goes on to reject, and they must return a finite time of at least 0 for any.

        >>> one = Instance.from_arrays(severity=[2], travel=[[0, 5], [5, 0]], vehicle_centre=[0])
        >>> float(one.with_timing(travel=lambda leg, data: leg.travel + 1).evaluate([[0]]).objectives[0, 0])
        12.0
        """
        given = {"work": work, "travel": travel}
        rules = {kind: as_rule(kind, rule) for kind, rule in given.items() if not isinstance(rule, EllipsisType)}
        return self.replace(timing=self.timing._replace(**rules))

    @cached_property
    def data(self) -> Mapping[str, Floats]:
        """Each column of data as a read-only array by point, with NaN where a point lacks it."""
        return _columns_of(self.points, self.whole.columns if self.whole else ())

    @cached_property
    def vehicle_data(self) -> Mapping[str, Floats]:
        """As `data`, by vehicle."""
        return _columns_of(self.vehicles)

    @cached_property
    def _columns(self) -> DataColumns:
        return DataColumns(tuple(self.data), tuple(self.vehicle_data))

    @property
    def _rule_columns(self) -> DataColumns:
        return self._columns._replace(of_whole=bool(self.whole and self.whole.vehicles))

    @cached_property
    def _table(self) -> Floats:
        """Both kinds of data, as compiled functions get them."""
        sizes = id(self), self.n_points, self.n_vehicles, self._n_routes
        columns = {"severity": self.arrays.severity, **self.data, **self.vehicle_data}
        return self._columns.table(columns, (*sizes, self._closed_time, self._longest_open_leg))

    @cached_property
    def _extensions(self) -> tuple[str, ...]:
        """What it uses beyond the paper's model, by the names that a message gives."""
        used = {
            "earliest": any(point.earliest for point in self.points),
            "fallback": any(point.fallback is not None for point in self.points),
            "work_factor": any(vehicle.work_factor != 1 for vehicle in self.vehicles),
            "team": any(vehicle.team for vehicle in self.vehicles),
            "timing rules": any(self.timing),
        }
        return tuple(name for name, is_used in used.items() if is_used)

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some fields changed."""
        new = dataclasses.replace(self, **changes)
        if "travel" in changes and (new.n_points, len(new.centres)) == (self.n_points, len(self.centres)):
            for name, profile in new.travel.items():
                given, old = changes["travel"][name], self.travel.get(name, next(iter(self.travel.values())))
                # Other cases were judged when the matrix was checked.
                unjudged = given is not profile and not lists_points_first(given.matrix)
                if unjudged and profile.matrix is not None and old.matrix is not None:
                    matrices = np.asarray(profile.matrix), np.asarray(old.matrix)
                    doubt_order(f"travel {shown(name)}", *matrices, len(self.centres), "the one it replaces")
        return new

    def travel_matrix(self, profile: str | None = None) -> Floats:
        """A new array of a profile's times, by default the first's, in the order that `Travel` takes: centres first.

        >>> one = Instance.from_arrays(severity=[2], travel=[[0, 5], [7, 0]], vehicle_centre=[0])
        >>> one.replace(travel={"profile1": Travel(2 * one.travel_matrix())}).travel_matrix().tolist()
        [[0.0, 10.0], [14.0, 0.0]]
        """
        names = list(self.travel)
        if profile is not None and profile not in names:
            raise unknown("profile", profile, names)
        return np.roll(self.arrays.travel[names.index(profile) if profile else 0], len(self.centres), axis=(0, 1))

    @property
    def n_points(self) -> int:
        return len(self.points)

    @property
    def n_vehicles(self) -> int:
        return len(self.vehicles)

    @property
    def _n_routes(self) -> int:
        """In a tour: one for each vehicle, and where a point has a fallback, the list of unserved points."""
        return self.n_vehicles + ("fallback" in self._extensions)

    @property
    def tour_length(self) -> int:
        """Genes in a tour: one per point, a separator for each vehicle but the first, and one for any fallbacks."""
        return self.n_points + self._n_routes - 1

    def _by_route(self, by_vehicle: Ints, unserved: int) -> Ints:
        """With one more entry, if tours have a list of unserved points."""
        return by_vehicle if self._n_routes == self.n_vehicles else np.append(by_vehicle, unserved)

    @property
    def _homes(self) -> Ints:
        """Each route's centre, as `predecessors` and `diversity` take them."""
        return self._by_route(self.arrays.centre, -1)

    @cached_property
    def _by_fallback(self) -> Ints:
        """The points in the order in which the unserved ones are listed."""
        return np.argsort([math.inf if p.fallback is None else p.fallback for p in self.points], kind="stable")

    def _tidy(self, tours: Ints) -> Ints:
        """Valid tours, whole or partial, in the one form that each plan has for kernels; see `tidy_tours`."""
        if self._n_routes == self.n_vehicles:
            return tours
        fallback = cast(Any, self._all_arrays).fallback
        return tidy_tours(np.require(tours, np.int64, ["C", "W"]), fallback, self._by_fallback, self.n_vehicles)

    def _checked_tours(self, tours: ArrayLike) -> Ints:
        return self._tidy(as_permutations(tours, self.tour_length))

    @cached_property
    def resource_columns(self) -> tuple[str, ...]:
        """Resource names in the column order of `arrays`: teams, then supplies."""
        return tuple(resource.name for resource in sorted(self.resources, key=lambda r: r.expendable))

    @cached_property
    def arrays(self) -> Arrays:
        teams = [resource.name for resource in self.resources if not resource.expendable]
        return build_arrays(teams, self.resource_columns, self.centres, self.vehicles, self.points, self.travel)

    @cached_property
    def _all_arrays(self) -> Arrays:
        """`arrays`, or for an instance with `_extensions` its `RichArrays`, with closed roads at inf and no rules."""
        if not self._extensions:
            return self.arrays
        teams = self.resource_columns[: self.arrays.processing.shape[1]]
        return cast(Arrays, enriched(self.arrays, teams, self.vehicles, self.points))

    @cached_property
    def _has_closed_roads(self) -> bool:
        return any(np.asarray(p.matrix).max() == np.inf for p in self.travel.values() if p.matrix is not None)

    @cached_property
    def _closed_time(self) -> float:
        """What a closed road takes, so that objectives stay finite: over twice as long as any plan on open roads."""
        return 2.0 ** (math.frexp(latest_completion(self._all_arrays))[1] + 1) if self._has_closed_roads else math.inf

    @cached_property
    def _longest_open_leg(self) -> float:
        """What a closed road takes for a user's objective that cannot bear `_closed_time`."""
        travel = self.arrays.travel
        return float(travel.max(where=travel < np.inf, initial=0)) if self._has_closed_roads else math.inf

    @cached_property
    def _with_roads_open(self) -> "Instance":
        """For the same purpose, where the objective is plain Python."""
        opened = {
            name: dataclasses.replace(way, matrix=np.minimum(np.asarray(way.matrix), self._longest_open_leg))
            for name, way in self.travel.items()
            if way.matrix is not None
        }
        return dataclasses.replace(self, travel={**self.travel, **opened})

    @cached_property
    def _arrays(self) -> Arrays:
        """`_all_arrays` as the kernels read them, with that time for each closed road, and with the rules compiled."""
        arrays = self._all_arrays
        if self._has_closed_roads:
            arrays = arrays._replace(travel=np.where(np.isinf(arrays.travel), self._closed_time, arrays.travel))
            arrays.travel.flags.writeable = False
        if is_rich(arrays):
            OWNERS[id(self)] = self
            columns, table = self._rule_columns, self._table
            if self.whole and columns.of_whole:
                table = self.whole.table(columns, self.points, self.vehicles, table[OWNER:, 0].tolist())
            rules = {f"{rule.kind}_rule": rule.address(columns) for rule in self.timing if rule}
            return arrays._replace(data=table, closed_time=self._closed_time, **rules)
        return arrays

    def _derived(self, make: Callable[[Arrays], Derived]) -> Derived:
        """`make(self._arrays)`, worked out once: for tables that every search of this instance needs."""
        tables = vars(self).setdefault("_tables", {})
        if make not in tables:
            tables[make] = make(self._arrays)
        return tables[make]

    @cached_property
    def fingerprint(self) -> str:
        """A digest of everything but the instance's name, the same on every machine."""
        document = document_of(self, lambda matrix: hashlib.sha256(matrix.astype("<f8", copy=False).data).hexdigest())
        del document["name"]
        return hashlib.sha256(json.dumps(document).encode()).hexdigest()

    def evaluate(self, tours: ArrayLike) -> Evaluation:
        """All four objectives and the violations of a population of tours, in one compiled call."""
        rows = self._checked_tours(tours)
        trace = empty_trace(self._arrays, self._closed_time)
        evaluation = Evaluation(np.empty((len(rows), 4)), np.empty((len(rows), *trace.excess.shape)))
        evaluate_rows(self._arrays, rows, trace, *evaluation)
        return evaluation

    def obstacles(self) -> list[str]:
        """Plain reasons why no plan can be feasible. An empty list does not prove that one exists."""
        return find_obstacles(self._all_arrays, [point.name for point in self.points], self.resource_columns)

    def features(self) -> dict[str, float]:
        """Finite numbers that describe the instance, to set results against.

        Besides the counts `points`, `vehicles` and `centres`:

        - `stops_per_route`, if every vehicle that can have a stop has one.
        - `tightness`: the demand for the scarcest supply, over what capacities and stock allow. 0 without
          limits, over 1 where no plan can serve all, and at most 10.
        - `travel_share`: travel / (travel + work), by each point's shortest open leg and its work with no speed-up.
          Work is at the fleet's mean `work_factor`; waiting and timing rules are left aside.
        - `severity_spread`: the standard deviation of severity, over its mean.
        - `team_scarcity`: the share of members that is lacking to give every route the largest team that a
          point needs, for the scarcest kind.
        - `closed_share`: the share of legs that are closed.
        """
        return features_of(self.arrays, float(np.mean([vehicle.work_factor for vehicle in self.vehicles])))

    def to_dict(self) -> dict[str, Any]:
        """The instance as its JSON document."""
        if not self._has_closed_roads:
            return document_of(self, np.ndarray.tolist)
        return document_of(
            self, lambda matrix: [[None if t == math.inf else t for t in row] for row in matrix.tolist()]
        )

    def save(self, path: PathLike) -> None:
        """Write the instance as JSON."""
        save_json(path, self.to_dict(), "mrsrp_evo.io.save_instance also writes .xlsx and folders of CSV files")

    @property
    def _version(self) -> int:
        """Of its files. The first version that can hold it, since the fingerprint depends on that."""
        if self._extensions or self.vehicle_data or self.whole:
            return 3
        return 2 if self._has_closed_roads or any(point.data for point in self.points) else 1

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and (self.name, self.fingerprint) == (other.name, other.fingerprint)

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return self

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in _REBUILT}

    def __repr__(self) -> str:
        sizes = f"{self.n_points} points, {self.n_vehicles} vehicles, {len(self.centres)} centres"
        return f"<Instance {self.name!r}: {sizes}>"


def check_instance(instance: object) -> None:
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, such as load('melbourne') gives; got {shown(instance)}")


def _columns_of(parts: Sequence[Point | Vehicle], others: Sequence[str] = ()) -> Mapping[str, Floats]:
    names = sorted({name for part in parts for name in part.data}.union(others))
    table = np.array([[part.data.get(name, np.nan) for part in parts] for name in names])
    table.flags.writeable = False
    return MappingProxyType(dict(zip(names, table, strict=True)))
