"""`per_route` and `per_plan`: a user's function, compiled into a term."""

import functools
import inspect
import pickle
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numba.extending import is_jitted

from mrsrp_evo._base.borrowing import borrowed
from mrsrp_evo._base.calling import address_of
from mrsrp_evo._base.compiling import Floats, Ints, uncached
from mrsrp_evo._base.errors import LARGEST_NUMBER, InputError, shown, unknown
from mrsrp_evo._base.naming import short_name
from mrsrp_evo._base.own_code import OwnFunction, Snapshot
from mrsrp_evo.model._columns import CLOSED_TIME, LONGEST_LEG, DataColumns
from mrsrp_evo.model._instance import Instance
from mrsrp_evo.model._objectives import terms
from mrsrp_evo.model._objectives.terms import ARGUMENTS, MAX, SUM, WHOLE_PLAN
from mrsrp_evo.model._objectives.views import PlanView, RouteView, view_class, with_served
from mrsrp_evo.model._plan import Plan

COMBINATIONS = {"sum": SUM, "max": MAX}


def per_route(function: Callable[..., Any] | None = None, /, *, combine: str = "sum") -> Any:
    """Compile `function(route, data)` into an objective that every method can search at compiled speed.

    It is called for each vehicle that has stops, and the results are summed, or with `combine="max"` the largest
    counts. `route` has the `vehicle`'s index and, as arrays in visiting order, `points`, `start`, `completion` and
    `travel`. `data` has `severity` and each column of `instance.data`, as arrays by point, and each column of
    `instance.vehicle_data`. The search also calls it on routes that it goes on to reject, and it must return a finite
    number for any.

    The unserved points are one more route, by rising fallback. There `route.served` is False, `vehicle` is the number
    of vehicles and has 0 in each of their columns, `travel` is 0, and `start` and `completion` are the fallbacks.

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

    `plan` has `vehicle`, `start`, `completion`, `travel` and `served`, as arrays by point; see `per_route`.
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
        self._compiled: dict[tuple[DataColumns, int, bool], tuple[Any, int]] = {}

    def address(self, instance: Instance) -> int:
        columns, nobody = instance._columns, instance.n_vehicles if "fallback" in instance._extensions else -1
        if (kind := (columns, nobody, instance._has_closed_roads)) not in self._compiled:
            what, view = ("plan", PlanView) if self.combine == WHOLE_PLAN else ("route", RouteView)
            term = _as_term(self.snapshot.function, view, nobody, columns)
            try:
                self.snapshot.compile_declared()
                address = address_of(term, *ARGUMENTS)
                guard = _past_closed_roads(term, self.combine) if instance._has_closed_roads else None
                self._compiled[kind] = (term, guard), address_of(guard, *ARGUMENTS) if guard else address
            except Exception as error:  # numba lets any kind escape
                cause = columns.cause(error, term, ARGUMENTS, what, [*view._fields, "served"])
                raise InputError(f"objective {self._name!r} {cause}") from None
        return self._compiled[kind][1]


def _as_term(own: Any, view: type, nobody: int, columns: DataColumns) -> Any:
    vehicle, stops = ("", "") if view is PlanView else ("vehicle, ", ", :size")
    times = ", ".join(f"times[page, {row}{stops}]" for row in (terms.START, terms.COMPLETION, terms.TRAVEL))
    made, arrays = f"with_served(View({vehicle}listed[page{stops}], {times}))", "listed, times, data"
    names = {"View": view_class(view, nobody), "with_served": with_served}
    return uncached(columns.calling(own, f"vehicle, size, page, {arrays}", arrays, made, **names))


def _past_closed_roads(term: Any, combine: int) -> Any:
    """Where the time of a closed road is too much for the term, it is called again with the longest open road's."""
    if compiled := is_jitted(term):
        term.disable_compile()  # so that the copied times pass as read-only ones

    @uncached
    def on_closed_road(vehicle: int, size: int, page: int, listed: Ints, times: Floats, data: Floats) -> float:
        closed, longest = data[CLOSED_TIME, 0], data[LONGEST_LEG, 0]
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
            if times[page, terms.COMPLETION, k] >= data[CLOSED_TIME, 0]:
                return on_closed_road(vehicle, size, page, listed, times, data)
        return term(vehicle, size, page, listed, times, data)

    return uncached(guarded)
