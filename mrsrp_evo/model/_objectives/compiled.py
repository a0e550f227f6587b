"""`per_route` and `per_plan`: a user's function, compiled into a term."""

import functools
import inspect
import pickle
import re
from collections import namedtuple
from collections.abc import Callable
from typing import Any, NamedTuple, Self

from numba.core.errors import NumbaError, UnsupportedBytecodeError
from numba.extending import is_jitted

from mrsrp_evo._base.calling import address_of
from mrsrp_evo._base.compiling import Floats, Ints, uncached
from mrsrp_evo._base.errors import InputError, shown, unknown
from mrsrp_evo._base.naming import short_name
from mrsrp_evo._base.plugins import describe_compile_failure
from mrsrp_evo.model._instance import Instance
from mrsrp_evo.model._objectives.terms import ARGUMENTS, COMPLETION, MAX, START, SUM, TRAVEL, WHOLE_PLAN, column_names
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
    """Compiled when first used, and again for other columns of data. It is also a function of a plan."""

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
        self._compiled: dict[tuple[str, ...], tuple[Any, int]] = {}

    def __call__(self, plan: Plan) -> float:
        if not isinstance(plan, Plan):
            raise InputError(f"objective {self.__name__!r} is called with a Plan, got {shown(plan)}")
        return plan.value(self)

    def address(self, instance: Instance) -> int:
        columns = tuple(name for name in column_names(instance) if name == "severity" or name in instance.data)
        if columns not in self._compiled:
            try:
                term = _as_term(self.function, self.combine, columns, column_names(instance))
                self._compiled[columns] = term, address_of(term, *ARGUMENTS)
            except (NumbaError, UnsupportedBytecodeError) as error:
                raise InputError(f"objective {self.__name__!r} {_cause(error, columns)}") from None
        return self._compiled[columns][1]

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle  # plain pickle would look the function up by its name, and find this object

        return _unpickled, (cloudpickle.dumps(self.function), self.combine)

    def __repr__(self) -> str:
        return f"<compiled objective {self.__name__}>"


@functools.lru_cache(maxsize=32)
def _unpickled(function: bytes, combine: int) -> CompiledObjective:
    """Remembered, so that a process pool does not compile it again for every task."""
    return CompiledObjective(pickle.loads(function), combine)


def _as_term(function: Any, combine: int, columns: tuple[str, ...], rows: tuple[str, ...]) -> Any:
    own = function if is_jitted(function) else uncached(function, boundscheck=True)
    if combine == WHOLE_PLAN:
        view = "PlanView(listed[page], times[page, START], times[page, COMPLETION], times[page, TRAVEL])"
    else:
        times = ", ".join(f"times[page, {row}, :size]" for row in ("START", "COMPLETION", "TRAVEL"))
        view = f"RouteView(vehicle, listed[page, :size], {times})"
    # numba builds a tuple only from a list of items that is written out. No text of the user's goes into it.
    data = ", ".join(f"data[{rows.index(name)}]" for name in columns)
    names = {"own": own, "Data": namedtuple("Data", columns), "PlanView": PlanView, "RouteView": RouteView}
    names |= {"TRAVEL": TRAVEL, "START": START, "COMPLETION": COMPLETION}
    term = eval(f"lambda vehicle, size, page, listed, times, data: own({view}, Data({data}))", names)
    return uncached(term)


def _cause(error: Exception, columns: tuple[str, ...]) -> str:
    if missing := re.search(r"Unknown attribute '(\w+)' of type Data", str(error)):
        return f"reads data.{missing[1]}, but the instance has only {', '.join(columns)}; add it with with_data"
    if returned := re.search(r"No conversion from (.*) to float64", str(error)):
        return f"must return one number, not {returned[1]}"
    return f"does not compile: {describe_compile_failure(error)}"
