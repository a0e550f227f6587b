"""A draft's attributes and methods inside a numba function."""

import operator
from typing import Any

import numpy as np
from numba import types
from numba.core.errors import TypingError
from numba.extending import overload, overload_attribute, overload_method

from mrsrp_evo._base.linking import LINKED_ONLY
from mrsrp_evo.search._draft import operations, queries
from mrsrp_evo.search._draft.core import DraftType
from mrsrp_evo.search._kernels.moves import Segment

# numba compares a typing function's parameters with its implementation's, annotations and all, unless told not to.
LENIENT: dict[str, Any] = {"strict": False, "jit_options": {"no_cpython_wrapper": True, **LINKED_ONLY}}


def _attribute(name: str, query: Any) -> None:
    overload_attribute(DraftType, name, **LENIENT)(lambda draft: lambda draft: query(draft))


def _of_nothing(name: str, operation: Any) -> None:
    overload_method(DraftType, name, **LENIENT)(lambda draft: lambda draft: operation(draft))


def _of_point(name: str, operation: Any) -> None:
    overload_method(DraftType, name, **LENIENT)(
        lambda draft, point: lambda draft, point: operation(draft, whole(point))
    )


def _of_vehicle(name: str, operation: Any) -> None:
    overload_method(DraftType, name, **LENIENT)(
        lambda draft, vehicle: lambda draft, vehicle: operation(draft, whole(vehicle))
    )


def _of_segments(name: str, operation: Any) -> None:
    overload_method(DraftType, name, **LENIENT)(
        lambda draft, one, other: lambda draft, one, other: operation(draft, segment(one), segment(other))
    )


def whole(value: Any) -> int:
    """An index as an int64. One too large for that is out of range anyway."""
    return max(-1, min(operator.index(value), 2**62))


def segment(given: Any) -> Segment:
    vehicle, first, end, backwards = given if len(given) != 3 else (*given, False)
    return Segment(whole(vehicle), whole(first), whole(end), bool(backwards))


def as_points(given: Any) -> Any:
    points = np.atleast_1d(np.asarray(given if hasattr(given, "dtype") or np.isscalar(given) else list(given)))
    if points.ndim != 1 or (len(points) and points.dtype.kind not in "iu"):
        raise TypeError("expected whole numbers in one row")
    return points.astype(np.int64)


@overload(whole, **LENIENT)
def _whole(value: Any) -> Any:
    if not isinstance(value, types.Integer):
        raise TypingError(f"an index of a draft must be a whole number, not {value}")
    return lambda value: np.int64(value)


@overload(segment, **LENIENT)
def _segment(given: Any) -> Any:
    if not isinstance(given, types.BaseTuple) or len(given) not in (3, 4):
        raise TypingError(f"a segment is (vehicle, first, end) or (vehicle, first, end, backwards), not {given}")
    if len(given) == 3:
        return lambda given: Segment(whole(given[0]), whole(given[1]), whole(given[2]), False)
    return lambda given: Segment(whole(given[0]), whole(given[1]), whole(given[2]), bool(given[3]))


@overload(as_points, **LENIENT)
def _as_points(given: Any) -> Any:
    if isinstance(given, types.Integer):
        return lambda given: np.full(1, np.int64(given))
    if not isinstance(getattr(given, "dtype", None), types.Integer) or getattr(given, "ndim", 1) != 1:
        raise TypingError(f"points must be whole numbers in one row, not {given}")
    if given == types.int64[::1]:
        return lambda given: given
    return lambda given: np.array([np.int64(point) for point in given])


for _name in ("cost", "violation", "n_points", "n_vehicles", "missing"):
    _attribute(_name, getattr(queries, _name))
overload_attribute(DraftType, "arrays")(lambda draft: lambda draft: draft.core.arrays)
for _name in ("tour", "mark", "removal_costs"):
    _of_nothing(_name, getattr(operations, _name))
for _name in ("vehicle_of", "position_of", "completion_of", "neighbours"):
    _of_point(_name, getattr(queries, _name))
_of_point("insertions", operations.insertions)
for _name in ("size", "route"):
    _of_vehicle(_name, getattr(queries, _name))
for _name in ("price_move", "move"):
    _of_segments(_name, getattr(operations, _name))


@overload_method(DraftType, "remove", **LENIENT)
def _remove(draft: Any, points: Any) -> Any:
    return lambda draft, points: operations.remove(draft, as_points(points), True)


@overload_method(DraftType, "insert", **LENIENT)
def _insert(draft: Any, point: Any, vehicle: Any, position: Any) -> Any:
    return lambda draft, point, vehicle, position: operations.insert(
        draft, whole(point), whole(vehicle), whole(position)
    )


@overload_method(DraftType, "complete", **LENIENT)
def _complete(draft: Any, rng: Any = None, penalty: Any = None) -> Any:
    def complete(draft: Any, rng: Any = None, penalty: Any = None) -> None:
        seed = -1 if rng is None else int(rng.random() * 2.0**53)
        operations.complete(draft, seed, np.nan if penalty is None else float(penalty))

    return complete


@overload_method(DraftType, "undo", **LENIENT)
def _undo(draft: Any, mark: Any = None) -> Any:
    if mark is None or isinstance(mark, types.NoneType | types.Omitted):
        return lambda draft, mark=None: operations.undo_to_latest(draft)
    return lambda draft, mark=None: operations.undo(draft, as_points(mark))
