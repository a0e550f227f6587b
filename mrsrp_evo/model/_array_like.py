"""Numbers from anything array-like, and matching a frame's labels. Nothing here imports pandas."""

import datetime
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence, ValuesView
from typing import Any, NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.durations import as_time
from mrsrp_evo._base.errors import InputError, shown, warn

Labels = Sequence[Hashable] | None

_DATES = (datetime.date, datetime.time, np.datetime64)


class Labelled(NamedTuple):
    """`rows` and `columns` are None where the axis is only counted from 0."""

    values: Any
    rows: Labels
    columns: Labels


def labelled(given: Any) -> Labelled:
    """A frame's or a series' values and labels. Anything else is its own values."""
    if hasattr(given, "to_pandas") and hasattr(given, "dims") and len(given.dims) <= 2:  # xarray
        given = given.to_pandas()
    if hasattr(given, "to_numpy") and not hasattr(given, "dims"):
        return Labelled(np.asarray(given.to_numpy()), _labels(given, "index"), _labels(given, "columns"))
    return Labelled(list(given) if isinstance(given, Iterator | ValuesView) else given, None, None)


def _labels(frame: Any, axis: str) -> Labels:
    found = getattr(frame, axis, None)
    if found is None or callable(found):
        return None
    return None if list(found) in (list(range(len(found))), [f"column_{k}" for k in range(len(found))]) else list(found)


def as_mapping(place: str, given: Any) -> Any:
    """A series as a dict. Anything else comes back as it is."""
    if isinstance(given, Mapping) or (rows := labelled(given).rows) is None or np.ndim(given) != 1:
        return given
    refuse_repeats(place, rows)
    return dict(zip(rows, given, strict=True))


def as_numbers(argument: str, given: Any, time_unit: str | None = None, *, times: bool = False) -> Floats:
    """As floats, with NaN for None. Durations are converted if the argument holds `times`."""
    if hasattr(given, "toarray"):
        raise InputError(f"{argument} is sparse, so a 0 may be a missing value; give it in full, with .toarray()")
    if hasattr(given, "units") or hasattr(given, "unit"):
        raise InputError(f"{argument} carries a unit; give plain numbers")
    if np.ma.is_masked(given):
        raise InputError(f"{argument} has masked entries; fill them in, with .filled(value)")

    def number(value: Any) -> Any:
        if isinstance(value, _DATES) or (not times and isinstance(value, datetime.timedelta | np.timedelta64)):
            raise InputError(f"{argument} must hold numbers, not dates or durations; got {shown(value)}")
        return as_time(argument, value, time_unit)

    try:
        array = np.asarray(given)
        if array.dtype.kind in "mM" and not isinstance(given, np.ndarray):  # plain numbers among them became ticks
            return np.array(_each(number, given), np.float64)
        if array.dtype.kind in "mM" and array.size:
            number(array.flat[0])
            return as_time(argument, array, time_unit)
        if array.dtype.kind == "c":
            raise TypeError
        return np.asarray(_each(number, array) if array.dtype == object else array, np.float64)
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{argument} must hold numbers, in rows of one length") from None


def _each(change: Any, nested: Any) -> Any:
    if isinstance(nested, np.ndarray) and not nested.ndim:
        return change(nested[()])
    return [_each(change, item) for item in nested] if np.ndim(nested) else change(nested)


def refuse_repeats(place: str, labels: Sequence[Hashable]) -> None:
    if repeated := [label for label, count in Counter(map(str, labels)).items() if count > 1]:
        raise InputError(f"{place}: the label {shown(repeated[0])} appears twice")


def positions(labels: Labels, wanted: Labels) -> list[int] | None:
    """Where each wanted label is, if both hold the same ones once. The label 7 is the name "7"."""
    if labels is None or wanted is None:
        return None
    at = {str(label): k for k, label in enumerate(labels)}
    same = len(at) == len(labels) == len(wanted) and at.keys() == set(map(str, wanted))
    return [at[str(label)] for label in wanted] if same else None


def by_names(place: str, labels: Labels, names: Sequence[str]) -> list[int] | None:
    """The positions of the names among the labels; None for labels that only number the rows."""
    if (order := positions(labels, names)) is not None or labels is None:
        return order
    if all(isinstance(label, int | np.integer) for label in labels):
        if list(labels) != sorted(labels):  # type: ignore[type-var]
            warn(place, "its labels are numbers out of order, and no names, so it was taken in the order given")
        return None
    refuse_repeats(place, labels)
    found, known = set(map(str, labels)), set(names)
    if strangers := [label for label in labels if str(label) not in known]:
        raise InputError(f"{place}: the label {shown(strangers[0])} is no name here; .to_numpy() drops the labels")
    raise InputError(f"{place}: nothing is labelled {shown(next(name for name in names if name not in found))}")
