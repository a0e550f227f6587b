"""`per_route` and `per_plan`: a user's function, compiled into a term."""

import functools
import inspect
import pickle
import re
from collections import namedtuple
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, Self

import numpy as np
from numba.extending import is_jitted

from mrsrp_evo._base.borrowing import borrowed
from mrsrp_evo._base.calling import address_of
from mrsrp_evo._base.compiling import Floats, Ints, uncached
from mrsrp_evo._base.errors import LARGEST_NUMBER, InputError, shown, unknown
from mrsrp_evo._base.naming import short_name
from mrsrp_evo._base.own_code import OwnFunction, Snapshot
from mrsrp_evo._base.plugins import describe_compile_failure
from mrsrp_evo.model._instance import Instance
from mrsrp_evo.model._objectives import terms
from mrsrp_evo.model._objectives.terms import ARGUMENTS, MAX, SUM, WHOLE_PLAN, column_names
from mrsrp_evo.model._plan import Plan

COMBINATIONS = {"sum": SUM, "max": MAX}


class RouteView(NamedTuple):
    """One route, in visiting order. `travel` is the time of the leg to each stop."""

    vehicle: int
    points: Ints
    start: Floats
    completion: Floats
    travel: Floats


class PlanView(NamedTuple):
    """A whole plan, by point."""

    vehicle: Ints
    start: Floats
    completion: Floats
    travel: Floats


def per_route(function: Callable[..., Any] | None = None, /, *, combine: str = "sum") -> Any:
    """Compile `function(route, data)` into an objective that every method can search at compiled speed.

    It is called for each vehicle that has stops, and the results are summed, or with `combine="max"` the largest
    counts. `route` has the `vehicle`'s index and, as arrays in visiting order, `points`, `start`, `completion` and
    `travel`. `data` has `severity` and each column of `instance.data`, as arrays by point. The search also calls
    it on routes that it goes on to reject, and it must return a finite number for any.

    >>> import mrsrp_evo as mr
    >>> @mr.per_route
    ... def late_stops(route, data):
    ...     return (route.completion > data.due[route.points]).sum()
    >>> one = mr.Instance.from_arrays(severity=[2], travel=[[0, 5], [5, 0]], vehicle_centre=[0], data={"due": [4]})
    >>> late_stops(mr.Plan(one, [[0]]))
    1.0
    """
    if combine not in list(COMBINATIONS):
        raise unknown("way to combine", combine, COMBINATIONS)
    if function is None:
        return functools.partial(per_route, combine=combine)
    return CompiledObjective(function, COMBINATIONS[combine])


def per_plan(function: Callable[..., Any], /) -> Any:
    """Compile `function(plan, data)` into an objective, for one that is no sum or maximum over routes.

    `plan` has `vehicle`, `start`, `completion` and `travel`, as arrays by point, and `data` is as for `per_route`.
    Pricing a move then visits every point. While the search has a point out of the plan, that point has the
    times of being served first by the vehicle that reaches it soonest.
    """
    return CompiledObjective(function, WHOLE_PLAN)


class CompiledObjective:
    """Compiled when first used, and again when anything that it reads has changed. It is also a function of a plan."""

    def __init__(self, function: Any, combine: int) -> None:
        first = "plan" if combine == WHOLE_PLAN else "route"
        if not inspect.isfunction(plain := getattr(function, "py_func", function)):
            raise InputError(f"per_{first} takes a function written with def or lambda, got {shown(function)}")
        self.function, self.combine = function, combine
        self.__name__, self.__doc__ = short_name(function), plain.__doc__
        try:
            inspect.signature(plain).bind(first, "data")
        except TypeError:
            raise InputError(f"objective {self.__name__!r} must take ({first}, data)") from None
        self._own = OwnFunction(function, no_cpython_wrapper=True)
        self._version: PinnedObjective | None = None

    def __call__(self, plan: Plan) -> float:
        if not isinstance(plan, Plan):
            raise InputError(f"objective {self.__name__!r} is called with a Plan, got {shown(plan)}")
        return plan.value(self)

    def address(self, instance: Instance) -> int:
        return self._pinned().address(instance)

    def _pinned(self) -> "PinnedObjective":
        snapshot = self._own.snapshot
        if self._version is None or self._version.snapshot is not snapshot:
            self._version = PinnedObjective(snapshot, self.combine, self.__name__)
        return self._version

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle  # plain pickle would look the function up by its name, and find this object

        # The snapshot carries the values that it reads here, which another process would not find by importing.
        copy = self._pinned().snapshot.function
        copy = copy if hasattr(self.function, "py_func") else getattr(copy, "py_func", copy)
        return _unpickled, (cloudpickle.dumps(copy), self.combine)

    def __repr__(self) -> str:
        return f"<compiled objective {self.__name__}>"


@functools.lru_cache(maxsize=32)
def _unpickled(function: bytes, combine: int) -> CompiledObjective:
    """Remembered, so that a process pool does not compile it again for every task."""
    return CompiledObjective(pickle.loads(function), combine)


class PinnedObjective:
    """A compiled objective that keeps the globals of one moment, as a run must."""

    def __init__(self, snapshot: Snapshot, combine: int, name: str) -> None:
        self.snapshot, self.combine, self._name = snapshot, combine, name
        self._compiled: dict[tuple[tuple[str, ...], bool], tuple[Any, int]] = {}

    def address(self, instance: Instance) -> int:
        kind = ("severity", *instance.data), instance._has_closed_roads
        if kind not in self._compiled:
            term = _as_term(self.snapshot.function, self.combine, kind[0], column_names(instance))
            try:
                self.snapshot.compile_declared()
                address = address_of(term, *ARGUMENTS)
                guard = _past_closed_roads(term, self.combine) if instance._has_closed_roads else None
                self._compiled[kind] = (term, guard), address_of(guard, *ARGUMENTS) if guard else address
            except Exception as error:  # numba lets any kind escape
                raise InputError(f"objective {self._name!r} {_cause(error, term, kind[0])}") from None
        return self._compiled[kind][1]


def _as_term(own: Any, combine: int, columns: tuple[str, ...], rows: tuple[str, ...]) -> Any:
    stops = "" if combine == WHOLE_PLAN else ", :size"
    times = ", ".join(f"times[page, {row}{stops}]" for row in (terms.START, terms.COMPLETION, terms.TRAVEL))
    view = f"{'PlanView(' if combine == WHOLE_PLAN else 'RouteView(vehicle, '}listed[page{stops}], {times})"
    # numba builds a tuple only from a list of items that is written out. No text of the user's goes into it.
    data = ", ".join(f"data[{rows.index(name)}]" for name in columns)
    names: dict[str, Any] = {
        "own": own,
        "Data": namedtuple("Data", columns),
        "PlanView": PlanView,
        "RouteView": RouteView,
    }
    # Counting references to the views would cost more than most functions do.
    lent = "listed, times, data = borrowed((listed, times, data))" if is_jitted(own) else "pass"
    names["borrowed"] = borrowed
    exec(f"def term(vehicle, size, page, listed, times, data):\n {lent}\n return own({view}, Data({data}))", names)
    return uncached(names["term"])


def _past_closed_roads(term: Any, combine: int) -> Any:
    """Where the time of a closed road is too much for the term, it is called again with the longest open road's."""
    if compiled := is_jitted(term):
        term.disable_compile()  # so that the copied times pass as read-only ones

    @uncached
    def on_closed_road(vehicle: int, size: int, page: int, listed: Ints, times: Floats, data: Floats) -> float:
        closed, longest = data[terms.CLOSED_TIME, 0], data[terms.LONGEST_LEG, 0]
        try:
            value = term(vehicle, size, page, listed, times, data)
        except Exception:
            value = np.nan
        if abs(value) <= LARGEST_NUMBER:
            return value
        # No time on open roads comes near `closed`, so the quotient counts the closed roads driven.
        shorter = times[page : page + 1].copy()
        for row in range(3):
            for k in range(size):
                shorter[0, row, k] -= shorter[0, row, k] // closed * (closed - longest)
        return term(vehicle, size, 0, listed[page : page + 1], shorter, data)

    def guarded(vehicle: int, size: int, page: int, listed: Ints, times: Floats, data: Floats) -> float:
        listed, times, data = borrowed((listed, times, data)) if compiled else (listed, times, data)
        for k in range(0 if combine == WHOLE_PLAN else size - 1, size):
            if times[page, terms.COMPLETION, k] >= data[terms.CLOSED_TIME, 0]:
                return on_closed_road(vehicle, size, page, listed, times, data)
        return term(vehicle, size, page, listed, times, data)

    return uncached(guarded)


def _cause(error: Exception, term: Any, columns: tuple[str, ...]) -> str:
    if missing := re.search(r"Unknown attribute '(\w+)' of type (Data|RouteView|PlanView)", str(error)):
        if missing[2] == "Data":
            return f"reads data.{missing[1]}, but the instance has only {', '.join(columns)}; add it with with_data"
        what, view = ("route", RouteView) if missing[2] == "RouteView" else ("plan", PlanView)
        return f"reads {what}.{missing[1]}, but a {what} has only {', '.join(view._fields)}"
    if returned := re.search(r"No conversion from (.*) to float64", str(error)):
        return f"must return one number, not {returned[1][:60]}"
    with suppress(Exception):
        address_of(term, *(kind.copy(readonly=False) if hasattr(kind, "ndim") else kind for kind in ARGUMENTS))
        return "changes an array that it is given, and those are read-only; work on a copy, as in route.start.copy()"
    return f"does not compile: {describe_compile_failure(error)}"
