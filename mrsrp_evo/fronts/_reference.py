"""A reference front with a fixed scale, on which a score depends on no other front."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.errors import InputError, at, shown, unknown
from mrsrp_evo._base.files import PathLike, save_json
from mrsrp_evo.fronts._archive import non_dominated
from mrsrp_evo.fronts._front import Front
from mrsrp_evo.fronts._indicators import REFERENCE_POINT, Indicators, feasible_points, hypervolume
from mrsrp_evo.model import OBJECTIVES, Instance, Plan
from mrsrp_evo.model._array_like import as_numbers, labelled
from mrsrp_evo.model._instance import check_instance
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.model._objectives.built_in import BUILT_IN

INDICATORS = ("hypervolume", "igd_plus", "epsilon")


@dataclass(frozen=True)
class ReferenceScore(Indicators):
    """Indicators on a reference's scale. IGD+ and epsilon can be compared only within one `version` of it."""

    version: int


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Reference:
    """The best known points of one problem, and the scale on which fronts are scored against them.

    Get one from `mrsrp_evo.reference`, `mrsrp_evo.load_reference` or `from_fronts`.

    Attributes
    ----------
    values
        (points, objectives): the non-dominated points, sorted by the first objective.
    objectives
        The names of the columns. Empty if it was made from bare arrays.
    ideal, nadir, volume
        The scale, which stays when points are gained. `ideal` counts as 0 and `nadir` as 1, and a span of 0 as a
        span of 1. `volume` is the hypervolume, up to 1.1 on every axis, that counts as 1.
    proven
        Whether no plan can add to `values`.
    version
        Counts from 1, and rises when points are gained.
    instance, fingerprint, at_most, own
        The problem: its instance's name and fingerprint if known, its ceilings, and which objectives are a user's.
    plan, lower_bound
        For weighted completion alone: the plan that has the best `value`, and a proven bound. Otherwise None.

    Examples
    --------
    >>> reference = Reference.from_fronts([[[1, 2], [2, 1]]])
    >>> [round(reference.score(front).hypervolume, 2) for front in (reference.values, [1, 2], [3, 1])]
    [1.0, 0.52, -0.9]
    """

    values: Floats
    objectives: tuple[str, ...]
    ideal: Floats
    nadir: Floats
    volume: float
    proven: bool = False
    version: int = 1
    instance: str | None = None
    fingerprint: str | None = None
    at_most: Mapping[str, float] = field(default_factory=dict)
    own: tuple[str, ...] = ()
    plan: Plan | None = None
    lower_bound: float | None = None
    metadata: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        best = self.values[non_dominated(self.values)]
        arrays = {"values": best[np.lexsort(best.T[::-1])], "ideal": self.ideal.copy(), "nadir": self.nadir.copy()}
        for array in arrays.values():
            array.flags.writeable = False
        vars(self).update(arrays)

    @classmethod
    def from_fronts(
        cls,
        fronts: Iterable[Front | ArrayLike],
        objectives: Sequence[str] | None = None,
        instance: Instance | None = None,
        *,
        proven: bool = False,
    ) -> "Reference":
        """The non-dominated feasible points of the fronts, on the scale that their extremes set.

        Parameters
        ----------
        objectives, instance
            What the values belong to, so that a front of another problem is refused. A Front knows both.
        """
        fronts = _listed(fronts)
        first = next((front for front in fronts if isinstance(front, Front)), None)
        if instance is not None:
            check_instance(instance)
        elif first is not None:
            instance = first.instance
        names = _names(objectives, first, fronts)
        problem: dict[str, Any] = {
            "objectives": names,
            "instance": instance and instance.name,
            "fingerprint": instance and instance.fingerprint,
            "at_most": {} if first is None else ceilings_of(first),
            "own": tuple(name for name in names if name not in BUILT_IN) if first is None else own_objectives(first),
        }
        filled = [points for points in _point_sets(fronts, problem, len(names)) if len(points)]
        if not filled:
            raise InputError("a reference needs at least one feasible point")
        union = np.vstack(filled)
        best = union[non_dominated(union)]
        unit = cls(values=best, ideal=best.min(axis=0), nadir=best.max(axis=0), volume=1.0, proven=proven, **problem)
        return replace(unit, volume=hypervolume(unit.scaled(best)))

    def with_fronts(self, fronts: Iterable[Front | ArrayLike]) -> "Reference":
        """The next version, with the points that these fronts add, on the same scale. With none, this one."""
        union = np.vstack([self.values, *self._point_sets(fronts)])
        if non_dominated(union).max() < len(self):
            return self
        return replace(self, values=union, version=self.version + 1, proven=False, plan=None)

    @property
    def value(self) -> float:
        """The best known value, in a reference of one objective."""
        if self.values.shape[1] > 1:
            raise AttributeError("a reference of several objectives has `values`, and no single value")
        return self.values.item()

    def score(self, front: Front | ArrayLike) -> ReferenceScore:
        """Score a Front, a (points, objectives) array, or one point.

        The hypervolume is a share of `volume`. A front with no point inside the box, which ends at 1.1 on every
        axis, scores minus its scaled distance to it. With no feasible plan, it scores -inf, and its distances inf.
        """
        [points] = self._point_sets([front])
        volume, igd_plus, epsilon = (self._score(points, indicator) for indicator in INDICATORS)
        return ReferenceScore(volume, igd_plus, epsilon, self.version)

    def scores(self, fronts: Iterable[Front | ArrayLike], indicator: str = "hypervolume") -> Floats:
        """One figure of `score` for each front, such as the steps of a history. Hypervolume is much the cheapest."""
        if indicator not in INDICATORS:
            raise unknown("indicator", indicator, INDICATORS)
        return np.array([self._score(points, indicator) for points in self._point_sets(fronts)])

    def scaled(self, values: ArrayLike) -> Floats:
        """Objective values on this scale."""
        points, span = as_numbers("values", values), self.nadir - self.ideal
        if points.shape[-1:] != span.shape and len(span) > 1:
            raise InputError(f"values must have one column for each of {len(span)} objectives, got {points.shape}")
        return (points - self.ideal) / np.where(span > 0, span, 1.0)

    def to_dict(self) -> dict[str, Any]:
        """The reference as its JSON document, which holds no plan."""
        optional = {
            "instance": self.instance,
            "fingerprint": self.fingerprint,
            "at_most": dict(self.at_most),
            "own": list(self.own),
            "lower_bound": self.lower_bound,
            "metadata": dict(self.metadata),
        }
        return {
            "format": "mrsrp-reference",
            "version": 1,
            "objectives": list(self.objectives),
            **{key: value for key, value in optional.items() if value not in (None, {}, [])},
            "scale": {
                "ideal": self.ideal.tolist(),
                "nadir": self.nadir.tolist(),
                "corner": REFERENCE_POINT,
                "volume": self.volume,
            },
            "reference_version": self.version,
            "proven": self.proven,
            "values": self.values.tolist(),
        }

    def save(self, path: PathLike) -> None:
        """Write the reference as JSON, for `mrsrp_evo.load_reference`."""
        save_json(path, self.to_dict())

    def _for(self, instance: Instance, objectives: Objectives) -> "Reference":
        """With its columns in that problem's order. A reference of another problem is refused."""
        own = [objective.name for objective in objectives.every[: len(objectives)] if not objective.built_in]
        _check_problem(vars(self), instance, objectives.names, own, objectives.limits)
        if len(objectives) != len(self.ideal):
            raise InputError(f"the reference has {len(self.ideal)} objectives, not {len(objectives)}")
        order = [(self.objectives or objectives.names).index(name) for name in objectives.names]
        columns = {key: getattr(self, key)[..., order] for key in ("values", "ideal", "nadir")}
        return replace(self, objectives=objectives.names, own=tuple(own), **columns)

    def _point_sets(self, fronts: Iterable[Front | ArrayLike]) -> list[Floats]:
        return _point_sets(_listed(fronts), vars(self), len(self.ideal))

    def _score(self, points: Floats, indicator: str) -> float:
        import moocore

        if not len(points):
            return -np.inf if indicator == "hypervolume" else np.inf
        scaled = self.scaled(points)
        if len(self.ideal) == 1 and indicator != "hypervolume":  # moocore needs two objectives
            behind = float(scaled.min() - self.scaled(self.values).item())
            return behind if indicator == "epsilon" else max(behind, 0.0)
        if indicator != "hypervolume":
            measure = moocore.igd_plus if indicator == "igd_plus" else moocore.epsilon_additive
            return float(measure(scaled, ref=self.scaled(self.values)))
        if (scaled < REFERENCE_POINT).all(axis=1).any():
            return round(hypervolume(scaled) / self.volume, 12)  # so that the reference scores 1 in any order
        return 0.0 - float(np.hypot.reduce(np.maximum(scaled - REFERENCE_POINT, 0), axis=1).min())

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Reference) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.fingerprint, self.objectives, self.version))

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        whose = "" if self.instance is None else f" for {self.instance!r}"
        names = ", ".join(self.objectives) or f"{len(self.ideal)} objectives"
        status = f"version {self.version}, {'proven' if self.proven else 'best known'}"
        return f"<Reference{whose}: {len(self)} point{'s' * (len(self) > 1)} on {names}, {status}>"


def _listed(fronts: Any) -> list[Any]:
    if isinstance(fronts, Front | Reference) or labelled(fronts).columns:
        return [fronts]
    if isinstance(fronts, str | Mapping) or not isinstance(fronts, Iterable):
        raise InputError(f"expected a list of fronts, got {shown(fronts)}")
    return list(fronts)


def _names(given: Sequence[str] | None, first: Front | None, fronts: list[Any]) -> tuple[str, ...]:
    """As given, or else as the first Front or frame has them."""
    if given is None and first is not None:
        return first.objectives
    if given is None:
        columns = next(filter(None, (labelled(front).columns for front in fronts)), ())
        return tuple(str(name) for name in columns if name not in ("plan", "feasible"))
    names = tuple(name.strip() for name in given.split(",")) if isinstance(given, str) else tuple(given)
    if not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise InputError(f"objectives must be different names, got {shown(given)}")
    return names


def _point_sets(fronts: list[Any], problem: Mapping[str, Any], width: int) -> list[Floats]:
    """Each front's feasible points, in the problem's order of columns. A width of 0 is taken from the first."""
    sets = []
    for number, front in enumerate(fronts, start=1):
        with at(f"front {number}") if len(fronts) > 1 else nullcontext():
            points = _points(front, problem)
            if points.ndim and not len(points):
                points = np.empty((0, width))
            elif points.ndim < 2:
                points = points.reshape((-1, 1) if width == 1 else (1, -1))
            width = width or points.shape[-1]
            if points.shape[1:] != (width,) or (len(points) and not width):
                raise InputError(f"expected a Front or an array of shape (points, {width}), got shape {points.shape}")
            if not (finite := np.isfinite(points)).all():
                row = points[np.argmin(finite.all(axis=1))].tolist()
                raise InputError(f"the front has the point {row}; every value must be finite, so leave such points out")
        sets.append(points)
    return sets


def _points(front: Any, problem: Mapping[str, Any]) -> Floats:
    names = problem["objectives"]
    if front is None:  # pymoo's `res.F` when nothing is feasible
        return np.empty(0)
    if isinstance(front, Front):
        _check_problem(problem, front.instance, front.objectives, own_objectives(front), ceilings_of(front))
        return feasible_points(front, None)[:, [front.objectives.index(name) for name in names or front.objectives]]
    if isinstance(front, Reference):
        raise InputError("this is a Reference; give its `values`")
    if isinstance(getattr(front, "front", None), Front):
        raise InputError("this is a run's result; give its `front`")
    first = front[0] if isinstance(front, list | tuple) and front else front
    if isinstance(first, Plan) or hasattr(first, "history"):  # the results of `solve` and of pymoo have one
        raise InputError(f"give objective values, or a Front such as `problem.front(res.X)`; got {shown(front)}")
    columns = labelled(front).columns
    if names and columns and not set(columns) >= set(names) and not set(columns).isdisjoint([*names, *BUILT_IN]):
        raise InputError(f"the reference is for {', '.join(names)}, and the columns are {shown(columns)}")
    return feasible_points(front, names)


def _check_problem(
    problem: Mapping[str, Any],
    instance: Instance,
    names: Sequence[str],
    own: Sequence[str],
    at_most: Mapping[str, float],
) -> None:
    if problem["fingerprint"] not in (None, instance.fingerprint):
        other = "a changed copy of it" if instance.name == problem["instance"] else shown(instance.name)
        raise InputError(f"the reference is for the instance {shown(problem['instance'])}, not for {other}")
    if problem["objectives"] and set(names) != set(problem["objectives"]):
        raise InputError(f"the reference is for {', '.join(problem['objectives'])}, not for {', '.join(names)}")
    if problem["objectives"] and (mixed := set(own) ^ set(problem["own"])):
        raise InputError(f"{shown(min(mixed))} is built in on one side and a user's function on the other")
    if at_most != problem["at_most"]:
        ours, theirs = (shown(dict(limits)) if limits else "none" for limits in (problem["at_most"], at_most))
        raise InputError(f"the ceilings differ: the reference has {ours}, against {theirs}")


def ceilings_of(front: Front) -> dict[str, float]:
    return {ceiling.objective: ceiling.limit for ceiling in front.plans[0].ceilings}


def own_objectives(front: Front) -> tuple[str, ...]:
    """The objectives that are a user's. One with a built-in's name is, unless its values are the model's."""

    def is_built_in(name: str, values: Floats) -> bool:
        if name in OBJECTIVES or name in getattr(front, "_recomputed", ()):
            return True
        if name not in BUILT_IN or not (named := Objectives(name)).built_in:
            return False
        tours = np.array([plan.tour for plan in front])
        return np.allclose(named.score(front.instance, tours).values[:, 0], values, rtol=1e-9, atol=0)

    return tuple(name for name, v in zip(front.objectives, front.values.T, strict=True) if not is_built_in(name, v))
