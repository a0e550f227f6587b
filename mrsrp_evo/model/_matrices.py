"""A matrix of travel times in any of the forms that `Travel` takes, checked and in the order of the places."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.durations import as_time
from mrsrp_evo._base.errors import LARGEST_NUMBER, InputError, amount, shown, warn
from mrsrp_evo.model._answers import holds_answers, pieces_of
from mrsrp_evo.model._array_like import as_numbers, by_names, labelled
from mrsrp_evo.model._arrays import distances, lists_points_first
from mrsrp_evo.model._parts import Centre, Point
from mrsrp_evo.model._pieces import joined_times

POINTS_FIRST = (
    "lists the points first, as `arrays.travel` does, but the centres must come first; "
    "`instance.travel_matrix()` gives that order"
)
# A matrix's order is judged on so many places, and doubted if the other order fits this well, and this much better.
_SAMPLED_PLACES, _GOOD_FIT, _BETTER_FIT = 60, 0.9, 0.1


def clean_matrix(place: str, given: Any, places: Sequence[Centre | Point], time_unit: str | None) -> Floats:
    """A copy. `place` goes in front of warnings."""
    names = [part.name for part in places]
    if holds_answers(given):
        matrix = joined_times(place, pieces_of(given, len(places), _seconds), places, time_unit)
    else:
        values, rows, columns = labelled(given)
        by_row, by_column = by_names("matrix rows", rows, names), by_names("matrix columns", columns, names)
        if by_row or by_column:
            if values.shape != (len(names), len(names)):
                raise InputError(f"matrix must be {len(names)} x {len(names)}, got shape {values.shape}")
            values = values[np.ix_(by_row or by_column or [], by_column or by_row or [])]
        matrix = _checked(values, names, time_unit)
    centres = sum(isinstance(part, Centre) for part in places)
    if lists_points_first(given):
        warn(place, f"the matrix {POINTS_FIRST}")
    elif all(part.x is not None for part in places) or all(part.lat is not None for part in places):
        sample = _sample(len(places))
        doubt_order(place, matrix, distances([places[k] for k in sample]), centres, "the coordinates")
    if _is_half_zero(matrix, centres):
        advice = "For one triangle of a symmetric matrix, fill in the other, or in a table leave its cells empty"
        warn(place, f"the matrix is 0 on one side of its diagonal, so those trips take no time. {advice}")
    return matrix


def doubt_order(place: str, matrix: Floats, like: Floats, centres: int, witness: str) -> None:
    """Warn if the matrix resembles `like` only once its last places are put first. `like` may be just the sample."""
    sample = _sample(len(matrix))
    like = like if len(like) == len(sample) else like[np.ix_(sample, sample)]
    as_given, turned = (_fit(matrix[np.ix_(k, k)], like) for k in (sample, (sample - centres) % len(matrix)))
    if turned > max(_GOOD_FIT, as_given + _BETTER_FIT):
        warn(place, f"judging by {witness}, the matrix {POINTS_FIRST}")


def _sample(size: int) -> Any:
    return np.unique(np.linspace(0, size - 1, _SAMPLED_PLACES).astype(int))


def _fit(times: Floats, like: Floats) -> float:
    """The correlation over open roads. With few places, only proportion counts, since chance correlates too."""
    kept = ~np.eye(len(times), dtype=bool) & (times < 100 * np.median(times)) & np.isfinite(like)
    if kept.sum() < 6 or not np.ptp(times[kept]) or not np.ptp(like[kept]):
        return 0.0
    a, b = times[kept] / times[kept].max(), like[kept] / like[kept].max()
    return float(np.corrcoef(a, b)[0, 1]) if len(times) > 6 else float(np.allclose(a, b, atol=1e-3))


def _is_half_zero(matrix: Floats, centres: int) -> bool:
    """Whether of every two places, one reaches the other in no time, whichever order they were listed in."""
    if len(matrix) < 4 or any(np.minimum(row[:k], matrix[:k, k]).any() for k, row in enumerate(matrix)):
        return False
    points = len(matrix) - centres
    return bool(3 * np.count_nonzero(matrix[centres:, centres:]) > points * (points - 1) > 0)


def _checked(rows: Any, names: list[str], time_unit: str | None) -> Floats:
    size = len(names)
    expected = f"matrix must be {size} x {size} (centres, then points)"
    rows = _as_row(rows)
    if not isinstance(rows, Sequence | np.ndarray) or isinstance(rows, str) or len(rows) != size:
        raise InputError(f"{expected}, got {f'{len(rows)} rows' if _is_row(rows) else shown(rows)}")
    rows = [_as_row(row) for row in rows]
    for index, row in enumerate(rows):
        if not _is_row(row) or len(row) != size:
            found = f"has {len(row)} entries" if _is_row(row) else f"is {shown(row)}"
            raise InputError(f"{expected}, but row {index} ({shown(names[index])}) {found}")
    return _times(rows, names, time_unit)


def _seconds(rows: Any) -> Floats:
    """A service's table, of any shape."""
    rows = [_as_row(row) for row in rows] if _is_row(rows := _as_row(rows)) else []
    if not rows or not all(_is_row(row) and 0 < len(row) == len(rows[0]) for row in rows):
        raise InputError("the times must be rows of one length")
    return _times(rows, [], None)


def _times(rows: list[Any], names: list[str], time_unit: str | None) -> Floats:
    matrix = np.empty((len(rows), len(rows[0])))
    for index, row in enumerate(rows):
        if not _plainly_valid(row := as_time("matrix", row, time_unit)):
            row = [np.inf if value is None else value for value in row]
            for column, value in enumerate(() if _plainly_valid(row) else row):
                trip = f" ({shown(names[index])} to {shown(names[column])})" if names else ""
                row[column] = _time(f"matrix[{index}][{column}]{trip}", as_time("matrix", value, time_unit))
        matrix[index] = row
    return matrix


def _time(place: str, value: Any) -> float:
    if isinstance(value, float | np.floating) and not value < np.inf:
        if np.isnan(value):
            raise InputError(f"{place} must be finite, got nan; a closed road is inf")
        return np.inf
    return amount(place, value)


def _as_row(value: Any) -> Any:
    if hasattr(value, "toarray") or hasattr(value, "units") or np.ma.is_masked(value):
        as_numbers("matrix", value)  # which says what is wrong with it
    value = labelled(value).values
    return np.asarray(value) if hasattr(value, "__array__") or isinstance(value, memoryview) else value


def _is_row(value: Any) -> bool:
    return value.ndim > 0 if isinstance(value, np.ndarray) else isinstance(value, Sequence) and type(value) is not str


def _plainly_valid(row: Any) -> bool:
    """A fast test that spares most rows the check of each entry."""
    if not isinstance(row, np.ndarray):
        if not set(map(type, row)) <= {int, float}:
            return False
        row = np.array(row)
    is_numbers = row.ndim == 1 and row.dtype.kind in "iuf"
    return is_numbers and bool((((row >= 0) & (row <= LARGEST_NUMBER)) | (row == np.inf)).all())
