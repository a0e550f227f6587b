"""Timing rules: a user's functions that turn the usual time of a leg, or of a stop's work, into the real one.

Kernels hold only a rule's address, so none is compiled again for it. A file holds only its name and digest.
"""

import functools
import inspect
import pickle
import weakref
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types

from mrsrp_evo._base.calling import address_of
from mrsrp_evo._base.compiling import Floats, uncached
from mrsrp_evo._base.errors import InputError, at, shown, unknown
from mrsrp_evo._base.naming import short_name
from mrsrp_evo._base.own_code import Snapshot
from mrsrp_evo._base.plugins import describe_failure, load_plugin
from mrsrp_evo.model._columns import OWNER, TABLE, VEHICLES, DataColumns
from mrsrp_evo.model._validation import check_name
from mrsrp_evo.model._whole import POINT_INDEX, STOPS_MADE, VEHICLE_INDEX

RuleLike = Callable[..., float] | str | None
# vehicle, point, position, the clock, the usual time, and the table of data
ARGUMENTS = (*[types.int64] * 3, *[types.float64] * 2, TABLE)
# A rule that compounds gives huge times on the long routes that a search tries. Sums of this one are still finite.
LONGEST_TIME = 1e250
# The instances whose rules kernels may be calling, by their OWNER.
OWNERS: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()


class StopView(NamedTuple):
    """`position` counts from 0, and `work` is the usual time, after the vehicle's factor."""

    vehicle: int
    point: int
    position: int
    start: float
    work: float


class LegView(NamedTuple):
    """The leg to `point`. `travel` is its usual time."""

    vehicle: int
    point: int
    departure: float
    travel: float


# By kind of rule: what it takes, the class of that, and its fields among the ARGUMENTS.
_VIEWS: dict[str, tuple[str, Any, str]] = {
    "work": ("stop", StopView, "vehicle, point, position, clock, usual"),
    "travel": ("leg", LegView, "vehicle, point, clock, usual"),
}
_IN_WHOLE = {
    "vehicle": f"int(data[{VEHICLE_INDEX}, vehicle])",
    "point": f"int(data[{POINT_INDEX}, point])",
    "position": f"position + int(data[{STOPS_MADE}, vehicle])",
}


class _FrozenSnapshot(Snapshot):
    """An instance never changes, so its rules read copies of the user's arrays."""

    def _copy(self, value: Any, names: set[str]) -> Any:
        return super()._copy(value.copy() if isinstance(value, np.ndarray) else value, names)


class TimingRule:
    """It keeps the values that the function read when it was given. Without a function, it times nothing."""

    def __init__(self, kind: str, name: str, digest: str, function: Any = None) -> None:
        self.kind, self.name, self.digest = kind, name, digest
        self._snapshot = None if function is None else _FrozenSnapshot(function, no_cpython_wrapper=True)
        self._compiled: dict[DataColumns, tuple[Any, Any, int]] = {}

    @property
    def supplied(self) -> bool:
        return self._snapshot is not None

    def named(self, name: str) -> "TimingRule":
        """The same function under another name, which is part of an instance's fingerprint."""
        twin = object.__new__(TimingRule)
        vars(twin).update(vars(self), name=name)
        return twin

    def address(self, columns: DataColumns) -> int:
        """Of a function of ARGUMENTS."""
        if self._snapshot is None:
            advice = f"give it as in load(path, {self.kind}=my_function), or with --{self.kind} mine.py:name"
            raise InputError(f"the instance has {self}, which no file can hold; {advice}")
        if columns not in self._compiled:
            (what, view, fields), parameters = _VIEWS[self.kind], "vehicle, point, position, clock, usual, data"
            if columns.of_whole:
                fields = ", ".join(_IN_WHOLE.get(field, field) for field in fields.split(", "))
            own = self._snapshot.function
            call = uncached(columns.calling(own, parameters, "data", f"View({fields})", VEHICLES, View=view))
            try:
                self._snapshot.compile_declared()
                address_of(call, *ARGUMENTS)
            except Exception as error:  # numba lets any kind escape
                raise InputError(f"{self} {columns.cause(error, call, ARGUMENTS, what, view._fields)}") from None
            checked = _checked(call, Timing._fields.index(self.kind))
            self._compiled[columns] = call, checked, address_of(checked, *ARGUMENTS)
        return self._compiled[columns][2]

    def fault(self, instance: Any, vehicle: int, point: int, position: int, clock: float, usual: float) -> str:
        """Compiled code cannot see what it has caught, so the call that failed is made again."""
        what, view, _ = _VIEWS[self.kind]
        place = f"for {shown(instance.vehicles[vehicle].name)} at {shown(instance.points[point].name)}"
        place += f", where {what}.{view._fields[-2]} is {clock:.10g} and {what}.{view._fields[-1]} is {usual:.10g}"
        call, table = self._compiled[instance._rule_columns][0], instance._arrays.data
        try:
            value = numba.njit(getattr(call, "py_func", call))(vehicle, point, position, clock, usual, table)
        except Exception as error:
            return f"{self} failed {place}: {describe_failure(error)}"
        return f"{self} must return a finite time from 0 to {LONGEST_TIME:g}, but gave {value:.10g} {place}"

    def __str__(self) -> str:
        return f"the {self.kind} rule {shown(self.name)}"

    def __repr__(self) -> str:
        return f"<{self}>"

    def __deepcopy__(self, memo: dict[int, Any]) -> "TimingRule":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle  # the copy carries the values that it reads, which importing would not find

        function = self._snapshot and self._snapshot.function
        pickled = cloudpickle.dumps(getattr(function, "py_func", function))
        return _unpickled_rule, (self.kind, self.name, self.digest, pickled)


class Timing(NamedTuple):
    """An instance's rules."""

    work: TimingRule | None = None
    travel: TimingRule | None = None


class RuleFailed(InputError):
    """Compiled code raises it with the OWNER, the rule's place in `Timing`, and the numbers that it was called with."""

    def __init__(self, *given: Any) -> None:
        if len(given) > 1:
            instance = OWNERS[given[0]]
            given = (instance.timing[given[1]].fault(instance, *given[2:]),)
        super().__init__(*given)


def _checked(call: Any, index: int) -> Any:
    def checked(vehicle: int, point: int, position: int, clock: float, usual: float, data: Floats) -> float:
        try:
            time = float(call(vehicle, point, position, clock, usual, data))
        except Exception:
            time = np.nan
        if 0 <= time <= LONGEST_TIME:
            return time
        raise RuleFailed(int(data[OWNER, 0]), index, vehicle, point, position, clock, usual)

    return uncached(checked)


def as_rule(kind: str, given: RuleLike, stored: TimingRule | None = None) -> TimingRule | None:
    """`given` is a function or a plug-in's name. It must be the one that was `stored`, if any was."""
    if given is None:
        return None
    function = load_plugin("timing rule", given) if isinstance(given, str) else given
    if not inspect.isfunction(plain := getattr(function, "py_func", function)):
        raise InputError(f"a {kind} rule must be a function written with def or lambda, got {shown(given)}")
    name, what = short_name(function), _VIEWS[kind][0]
    try:
        inspect.signature(plain).bind(what, "data")
    except TypeError:
        raise InputError(f"the {kind} rule {shown(name)} must take ({what}, data)") from None
    digest = Snapshot(function).portable_digest
    if stored is not None and stored.digest != digest:
        raise InputError(
            f"{shown(name)} is not {stored} that the instance was saved with: its code or a value that it reads "
            f"differs. To use it all the same, write load(path).with_timing({kind}=...), "
            "or delete the rule from the file"
        )
    return _remembered(kind, name if stored is None else stored.name, digest, function)


# So that one function is compiled once for many instances, and in a process pool once for many tasks.
_remembered = functools.lru_cache(maxsize=32)(TimingRule)


@functools.lru_cache(maxsize=32)
def _unpickled_rule(kind: str, name: str, digest: str, function: bytes) -> TimingRule:
    return TimingRule(kind, name, digest, pickle.loads(function))


def timing_record(timing: Timing) -> dict[str, dict[str, str]]:
    return {rule.kind: {"name": rule.name, "digest": rule.digest} for rule in timing if rule}


def stored_timing(record: Mapping[str, Any]) -> Timing:
    """The inverse of `timing_record`, with no functions."""
    for kind, entry in record.items():
        if kind not in Timing._fields:
            raise unknown("kind of rule", kind, Timing._fields)
        with at(kind):
            if not isinstance(entry, Mapping) or set(entry) != {"name", "digest"}:
                raise InputError(f"expected a rule's name and digest, got {shown(entry)}")
            for key, text in entry.items():
                check_name(key, text)
    return Timing(**{kind: TimingRule(kind, **entry) for kind, entry in record.items()})
