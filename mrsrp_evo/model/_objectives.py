"""A choice of objectives, built in or the user's own."""

import functools
import inspect
import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo._base.errors import InputError, shown
from mrsrp_evo._base.naming import distinct_names, short_name
from mrsrp_evo._base.plugins import describe_failure, load_plugin
from mrsrp_evo.model._evaluation import OBJECTIVES
from mrsrp_evo.model._instance import Evaluation, Instance
from mrsrp_evo.model._plan import Plan

ObjectiveLike = str | Callable[[Plan], float]


class Objectives:
    """What to minimise. Each entry is a built-in name, a plug-in's name, or a function of a plan."""

    def __init__(self, given: ObjectiveLike | Sequence[ObjectiveLike]) -> None:
        if isinstance(given, str):
            given = [name.strip() for name in given.split(",")]
        self.given: tuple[ObjectiveLike, ...] = (given,) if callable(given) else tuple(given)
        if not self.given:
            raise InputError("give at least one objective")
        self._functions = [_function(entry) for entry in self.given]
        self.names = tuple(distinct_names(self.given))
        for entry, name, function in zip(self.given, self.names, self._functions, strict=True):
            if self.names.count(name) > 1:
                raise InputError(f"objective {name!r} is repeated; the objectives must have different names")
            if function is not None and short_name(entry) in OBJECTIVES:
                raise InputError(f"objective {short_name(entry)!r} is built in; give your own function another name")

    @property
    def built_in(self) -> bool:
        return all(function is None for function in self._functions)

    def values(self, instance: Instance, tours: Ints, evaluation: Evaluation) -> Floats:
        """A (plans, objectives) array, given the model's evaluation of the same tours."""
        values = np.empty((len(tours), len(self)))
        plans = [] if self.built_in else [Plan.from_tour(instance, tour) for tour in tours]
        for column, (name, function) in enumerate(zip(self.names, self._functions, strict=True)):
            if function is None:
                values[:, column] = evaluation.objectives[:, OBJECTIVES.index(name)]
            else:
                values[:, column] = [_call(name, function, plan) for plan in plans]
        return values

    def __len__(self) -> int:
        return len(self.names)

    def __reduce__(self) -> tuple[type, tuple[object]]:
        # By name, so that another process loads a plug-in file for itself.
        return Objectives, (self.given,)


def _function(entry: ObjectiveLike) -> Callable[[Plan], float] | None:
    if isinstance(entry, str):
        return None if entry in OBJECTIVES else _given_instance(load_plugin("objective", entry, OBJECTIVES))
    if not callable(entry):
        raise InputError(f"an objective must be a name or a function of a plan, got {shown(entry)}")
    return _given_instance(entry)


def _given_instance(function: Callable[..., float]) -> Callable[[Plan], float]:
    """A function that has a parameter named `instance` gets it, as an operator does."""
    with suppress(TypeError, ValueError):  # some built-in functions have no signature
        if "instance" in list(inspect.signature(function).parameters)[1:]:
            bound = isinstance(function, functools.partial) and "instance" in function.keywords
            return function if bound else lambda plan: function(plan, instance=plan.instance)
    return function


def _call(name: str, function: Callable[[Plan], float], plan: Plan) -> float:
    try:
        value = float(function(plan))
    except Exception as error:
        raise InputError(f"objective {name!r} failed: {describe_failure(error)}") from error
    if not math.isfinite(value):
        raise InputError(f"objective {name!r} must return a finite number, got {value}")
    return value
