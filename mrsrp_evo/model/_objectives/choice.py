"""A choice of objectives and ceilings, and scoring plans by them."""

import functools
import inspect
import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo._base.errors import LARGEST_NUMBER, InputError, InputWarning, at, objective_value, shown
from mrsrp_evo._base.naming import distinct_names, short_name
from mrsrp_evo._base.plugins import describe_failure, is_installed, load_plugin
from mrsrp_evo._base.rounding import without_noise
from mrsrp_evo.model._evaluation import OBJECTIVES, TOLERANCE, empty_trace
from mrsrp_evo.model._fleet import vehicle_kinds
from mrsrp_evo.model._instance import Evaluation, Instance
from mrsrp_evo.model._objectives.built_in import BLIND_TO_UNSERVED, BUILT_IN, BuiltIn
from mrsrp_evo.model._objectives.compiled import CompiledObjective, PinnedObjective
from mrsrp_evo.model._objectives.statistics import CHANCE, VALUES_AT_ONCE, SampledTerm, Statistic, listed, written
from mrsrp_evo.model._objectives.terms import MAX, NotFinite, evaluate_with_terms, new_sheets
from mrsrp_evo.model._plan import Ceiling, Plan
from mrsrp_evo.model._timing import RuleFailed

ObjectiveLike = str | Callable[[Plan], float]
AtMost = Mapping[Any, float] | None


class Scores(NamedTuple):
    tours: Ints
    values: Floats  # (plans, objectives), with no penalty
    excess: Floats  # (plans, limits): the model's, then over each ceiling
    violation: Floats  # (plans,)


@dataclass(frozen=True)
class Objective:
    """`term` is None for a plain Python function, which no kernel can call."""

    name: str
    term: BuiltIn | CompiledObjective | PinnedObjective | SampledTerm | None
    function: Callable[[Plan], float] | None = None

    @property
    def built_in(self) -> bool:
        return isinstance(self.term, BuiltIn)

    @property
    def of_plan(self) -> Any:
        """The term, or for a statistic over scenarios the one that it is of."""
        return self.term.inner if isinstance(self.term, SampledTerm) else self.term

    def pinned(self) -> "Objective":
        if not isinstance(self.of_plan, CompiledObjective):
            return self
        inner = self.of_plan._pinned()
        return replace(self, term=replace(self.term, inner=inner) if isinstance(self.term, SampledTerm) else inner)

    def over(self, scenarios: Any) -> "Objective":
        """The same statistic over other scenarios."""
        assert isinstance(self.term, SampledTerm)
        return replace(self, term=replace(self.term, statistic=replace(self.term.statistic, scenarios=scenarios)))

    def in_scenarios(self, instance: Instance, tours: Ints) -> Floats:
        """For a statistic and tidy tours, the values that it is of: (tours, scenarios)."""
        assert isinstance(self.term, SampledTerm)
        try:
            return without_noise(self.term.values(instance, tours))
        except InputError:
            raise
        except NotFinite:
            raise self.not_finite("NaN or an infinity in a scenario") from None
        except Exception as error:
            raise self.failure(error) from error

    def statistics(self, instance: Instance, tours: Ints) -> Floats:
        assert isinstance(self.term, SampledTerm)
        statistic = self.term.statistic
        batches = np.array_split(tours, 1 + len(tours) * len(statistic.scenarios) // VALUES_AT_ONCE)
        return np.concatenate([statistic.of(self.in_scenarios(instance, batch)) for batch in batches])

    def failure(self, error: BaseException) -> InputError:
        return InputError(f"objective {self.name!r} failed: {describe_failure(error)}")

    def not_finite(self, value: object) -> InputError:
        return InputError(f"objective {self.name!r} must return a finite number, got {value}")


class Objectives:
    """What to minimise, and `at_most` what. Each is a built-in name, a plug-in's name, or a function of a plan.

    `every` holds the objectives and then those that only have a ceiling; `ceilings` maps an index there to its limit.
    A name such as `mean(makespan)` is that statistic over the `scenarios`.
    """

    def __init__(
        self, given: ObjectiveLike | Sequence[ObjectiveLike], at_most: AtMost = None, scenarios: Any = None
    ) -> None:
        if isinstance(given, str):
            given = listed(given)
        if isinstance(given, Mapping) or not (callable(given) or isinstance(given, Iterable)):
            raise InputError(f"objectives must be a name, a function or a list of these, got {shown(given)}")
        self.given: tuple[ObjectiveLike, ...] = tuple(
            written(entry, scenarios) for entry in ([given] if callable(given) else given)
        )
        if not self.given:
            raise InputError("give at least one objective")
        if at_most is not None and not isinstance(at_most, Mapping):
            raise InputError(f"at_most must map objectives to their ceilings, got {shown(at_most)}")
        self.names = tuple(distinct_names(self.given))
        limits = [
            (key if key in self.names else written(key, scenarios), most) for key, most in (at_most or {}).items()
        ]
        self.at_most = dict(limits)
        for name in self.names:
            if self.names.count(name) > 1:
                raise InputError(f"objective {name!r} is repeated; the objectives must have different names")
        # A ceiling may name one of the objectives, also one that was given as a function.
        bounded: list[Any] = [dict(zip(self.names, self.given, strict=True)).get(key, key) for key, _ in limits]
        entries = [*self.given, *(entry for entry in bounded if entry not in self.given)]
        names = [*self.names, *distinct_names(entries)[len(self) :]]
        self.every = [_objective(entry, name) for entry, name in zip(self.given, names, strict=False)]
        self.ceilings: dict[int, float] = {}
        with at("at_most"):
            self.every += [_objective(entries[k], names[k]) for k in range(len(self), len(entries))]
            for entry, (_, limit) in zip(bounded, limits, strict=True):
                if (k := entries.index(entry)) in self.ceilings:
                    raise InputError(f"{names[k]!r} has two ceilings")
                self.ceilings[k] = objective_value(f"the ceiling on {names[k]}", limit)
                if isinstance(entry, Statistic) and entry.kind == CHANCE and not 0 <= limit <= 1:
                    raise InputError(f"the ceiling on {names[k]} is a share from 0 to 1, got {shown(limit)}")
        if scenarios is not None and not self.statistics:
            raise InputError(f"no objective or ceiling uses the scenarios; give one such as mean({self.names[0]})")

    @property
    def statistics(self) -> dict[str, Statistic]:
        """The objectives and ceilings that are over scenarios, by name."""
        return {o.name: o.term.statistic for o in self.every if isinstance(o.term, SampledTerm)}

    @property
    def scenario_digests(self) -> dict[str, str]:
        return {name: statistic.scenarios.fingerprint for name, statistic in self.statistics.items()}

    def thin_tails(self) -> list[str]:
        notes = (statistic.thin_tail(name, self.limits.get(name)) for name, statistic in self.statistics.items())
        return [note for note in notes if note]

    def slowness(self, instance: Instance) -> float:
        """Roughly how many times as long scenarios make an evaluation."""
        return 1 + sum(o.term.slowness(instance) for o in self.every if isinstance(o.term, SampledTerm))

    @property
    def twins_alike(self) -> bool:
        """A user's function might tell any two vehicles apart."""
        return all(isinstance(objective.of_plan, BuiltIn) for objective in self.every)

    @property
    def built_in(self) -> bool:
        return all(objective.built_in for objective in self.every)

    @property
    def is_papers(self) -> bool:
        """Whether weighted completion is the one objective, as the heuristics and the bounds take it to be."""
        return self.names == ("weighted_completion",)

    @property
    def uncompiled(self) -> list[Objective]:
        return [objective for objective in self.every if objective.term is None]

    @property
    def limits(self) -> dict[str, float]:
        return {self.every[k].name: limit for k, limit in self.ceilings.items()}

    def towards(self, k: int) -> "Objectives":
        """To minimise `every[k]` alone, under the other ceilings."""
        others = [other for other in self.ceilings if other != k]
        ceilings = {place: self.ceilings[other] for place, other in enumerate(others, start=1)}
        every = [self.every[each] for each in (k, *others)]
        return self._but(every=every, names=(self.every[k].name,), ceilings=ceilings)

    def pinned(self) -> "Objectives":
        """With each compiled function as it is now, whatever becomes of its globals."""
        if not any(isinstance(o.of_plan, CompiledObjective) for o in self.every):
            return self
        return self._but(every=[objective.pinned() for objective in self.every])

    def readings(self) -> dict[str, str]:
        """For each pinned function, a digest of the values that it reads; "" once one of its globals is another."""
        snapshots = {o.name: o.of_plan.snapshot for o in self.every if isinstance(o.of_plan, PinnedObjective)}
        return {name: snapshot.digest if snapshot.is_current else "" for name, snapshot in snapshots.items()}

    def _but(self, **changed: Any) -> "Objectives":
        other = object.__new__(Objectives)
        vars(other).update(vars(self), **changed)
        return other

    def vehicle_kinds(self, instance: Instance) -> Ints:
        """Vehicles of one kind are interchangeable."""
        return route_kinds(instance, self.twins_alike)

    def require_compiled(self, ceilings_only: bool = False) -> None:
        for k, objective in enumerate(self.every):
            if objective.term is None and (k in self.ceilings or not ceilings_only):
                advice = "compile it with per_route or per_plan, or use a GA such as ga-pymoo"
                raise InputError(f"the local search cannot follow {objective.name!r}, which is plain Python; {advice}")

    def check(self, instance: Instance) -> None:
        """Compile the user's functions now, so that a fault in one shows before any search."""
        for objective in self.every:
            if objective.term is not None and not objective.built_in:
                objective.term.address(instance)
            if objective.of_plan is BUILT_IN["weighted_tardiness"] and "due" not in instance.data:
                warnings.warn("no point has the data 'due', so weighted_tardiness is 0", InputWarning, stacklevel=3)
            elif objective.of_plan is BUILT_IN["unserved"] and "fallback" not in instance._extensions:
                warnings.warn("no point has a fallback, so unserved is 0", InputWarning, stacklevel=3)
        blind = [BUILT_IN[name] for name in BLIND_TO_UNSERVED]
        if "fallback" in instance._extensions and all(objective.of_plan in blind for objective in self.every):
            cause = (
                "no objective or ceiling counts the unserved points, so leaving a point to its fallback costs nothing"
            )
            warnings.warn(f"{cause}; add 'unserved' as an objective or as a ceiling", InputWarning, stacklevel=3)

    def score(self, instance: Instance, tours: Ints) -> Scores:
        values, evaluation = self._values(instance, tours)
        excess = evaluation.excess.reshape(len(values), math.prod(evaluation.excess.shape[1:]))
        if self.ceilings:
            limits = np.array(list(self.ceilings.values()))
            over = values[:, list(self.ceilings)] - limits
            excess = np.hstack([excess, np.where(over > TOLERANCE * np.maximum(1.0, limits), over, 0.0)])
        return Scores(tours, values[:, : len(self)], excess, excess.sum(axis=1))

    def plan(self, instance: Instance, tour: Ints) -> Plan:
        """The tour's plan, which is infeasible also if it is over a ceiling."""
        plan = Plan.from_tour(instance, tour)
        if not self.ceilings:
            return plan
        values = self._values(instance, plan.tour[None])[0][0].tolist()
        ceilings = [
            Ceiling(self.every[k].name, values[k], limit, self.every[k].built_in) for k, limit in self.ceilings.items()
        ]
        return Plan(instance, plan.routes, ceilings=ceilings)

    def _values(self, instance: Instance, tours: Ints) -> tuple[Floats, Evaluation]:
        traced = {k: OBJECTIVES.index(o.name) for k, o in enumerate(self.every) if o.built_in and o.name in OBJECTIVES}
        sampled = [k for k, objective in enumerate(self.every) if isinstance(objective.term, SampledTerm)]
        called = [k for k, o in enumerate(self.every) if o.term is not None and k not in (*traced, *sampled)]
        values = np.empty((len(tours), len(self.every)))
        if called:
            values[:, called], evaluation = _call_terms([self.every[k] for k in called], instance, tours)
        else:
            evaluation = instance.evaluate(tours)
        for k, column in traced.items():
            values[:, k] = evaluation.objectives[:, column]
        for k in sampled:
            values[:, k] = self.every[k].statistics(instance, instance._checked_tours(tours))
        plans = [Plan.from_tour(instance, tour) for tour in tours] if self.uncompiled else []
        for k, objective in enumerate(self.every):
            if objective.term is None:
                values[:, k] = [_call(objective, plan) for plan in plans]
        return values, evaluation

    def __len__(self) -> int:
        return len(self.names)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Objectives":
        return self

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        # By name, so that another process loads a plug-in file for itself.
        return Objectives, (self.given, self.at_most)


def route_kinds(instance: Instance, twins_alike: bool) -> Ints:
    """For each route of a tour, the kind of its vehicle. The list of unserved points is a kind of its own."""
    kinds = instance._derived(vehicle_kinds) if twins_alike else np.arange(instance.n_vehicles)
    return instance._by_route(kinds, instance.n_vehicles)


def _objective(entry: ObjectiveLike, name: str) -> Objective:
    if isinstance(entry, Statistic):
        inner = _objective(entry.inner, short_name(entry.inner))
        if isinstance(inner.term, SampledTerm):
            raise InputError(f"{inner.name} is over scenarios already; name the objective that it is of")
        if inner.term is None:
            cause = f"scenarios take a built-in or compiled objective, and {inner.name!r} is plain Python"
            raise InputError(f"{cause}; compile it with per_route or per_plan")
        return Objective(name, SampledTerm(entry, inner.term))
    if isinstance(entry, str):
        # A plug-in may have had its name before that was built in.
        if entry in OBJECTIVES or (entry in BUILT_IN and not is_installed("objective", entry)):
            return Objective(entry, BUILT_IN[entry])
        entry = load_plugin("objective", entry, BUILT_IN) if short_name(entry) not in OBJECTIVES else entry
        if isinstance(entry, Statistic):
            return _objective(entry, name)
    if short_name(entry) in OBJECTIVES:
        raise InputError(f"objective {short_name(entry)!r} is built in; give your own function another name")
    if isinstance(entry, CompiledObjective):
        return Objective(name, entry)
    if not callable(entry):
        raise InputError(f"an objective must be a name or a function of a plan, got {shown(entry)}")
    return Objective(name, None, _given_instance(entry))


def _given_instance(function: Callable[..., float]) -> Callable[[Plan], float]:
    """A function that has a parameter named `instance` gets it, as an operator does."""
    with suppress(TypeError, ValueError):  # some built-in functions have no signature
        if "instance" in list(inspect.signature(function).parameters)[1:]:
            bound = isinstance(function, functools.partial) and "instance" in function.keywords
            return function if bound else lambda plan: function(plan, instance=plan.instance)
    return function


def _call(objective: Objective, plan: Plan) -> float:
    assert objective.function is not None
    if plan.instance._has_closed_roads and plan._trace.excess[0, -1]:
        with suppress(Exception), np.errstate(all="ignore"):
            if abs(value := float(objective.function(plan))) <= LARGEST_NUMBER:
                return value
        plan = Plan(plan.instance._with_roads_open, plan.routes)
    try:
        value = float(objective.function(plan))
    except Exception as error:
        raise objective.failure(error) from error
    if not math.isfinite(value):
        raise objective.not_finite(value)
    return value


def _call_terms(objectives: list[Objective], instance: Instance, tours: Ints) -> tuple[Floats, Evaluation]:
    rows, trace = instance._checked_tours(tours), empty_trace(instance._arrays, instance._closed_time)
    evaluation = Evaluation(np.empty((len(rows), 4)), np.empty((len(rows), *trace.excess.shape)))
    terms = np.array([(o.term.address(instance), o.term.combine) for o in objectives if o.term])
    largest, calling = terms[:, 1] == MAX, np.zeros(1, np.int64)
    parts = np.zeros((len(rows), len(objectives), instance._n_routes))
    parts[:, largest] = -np.inf
    try:
        evaluate_with_terms(instance._arrays, rows, trace, *evaluation, new_sheets(instance, 2), terms, calling, parts)
    except RuleFailed:
        raise
    except Exception as error:
        raise objectives[calling[0]].failure(error) from error
    values = np.where(largest, parts.max(axis=2), parts.sum(axis=2)) if largest.any() else parts.sum(axis=2)
    if not np.isfinite(values).all():
        row, k = np.argwhere(~np.isfinite(values))[0]
        raise objectives[k].not_finite(values[row, k])
    return without_noise(values), evaluation
