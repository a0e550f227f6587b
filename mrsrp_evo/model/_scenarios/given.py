"""The user's own factors, as arrays or as a table, and the limits on any."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Protocol

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.errors import InputError, at, finite, shown, unknown, whole
from mrsrp_evo.model._array_like import as_numbers, by_names, labelled
from mrsrp_evo.model._instance import Instance

KINDS = ("travel", "work")
COLUMNS = ("scenario", "from", "point", *KINDS)
MAX_SCENARIOS, MAX_FACTORS, LARGEST_FACTOR = 1_000_000, 50_000_000, 1e6


class FactorSource(Protocol):
    @property
    def count(self) -> int: ...

    def factors(self, instance: Instance) -> tuple[Floats, Floats]:
        """Of travel and of work, in the shapes that `Scenarios` takes."""

    def record(self) -> dict[str, Any]:
        """All that decides the factors, as JSON data and arrays."""


def checked_count(count: object) -> int:
    if (number := whole("the number of scenarios", count, 1)) > MAX_SCENARIOS:
        raise InputError(f"the number of scenarios, {shown(number)}, is over the limit of {MAX_SCENARIOS:,}")
    return number


def check_room(kind: str, shape: tuple[int, ...]) -> None:
    if math.prod(shape) > MAX_FACTORS:
        size = " x ".join(f"{length:,}" for length in shape)
        raise InputError(f"{size} factors of {kind} are over the limit of {MAX_FACTORS:,}; use fewer scenarios")


def _bad_factor(place: str, value: float) -> InputError:
    advice = "; for a road that fails, use a large one" * (value > LARGEST_FACTOR)
    return InputError(f"{place} is {value:g}, but a factor must be finite, not negative, and at most 1e6{advice}")


class FactorArrays:
    """`points` has the column labels of an array that came as a frame."""

    def __init__(self, travel: Any = None, work: Any = None, points: Mapping[str, Any] | None = None) -> None:
        self.arrays: dict[str, Floats] = {}
        self.points = dict(points or {})
        for kind, given in zip(KINDS, (travel, work), strict=True):
            if given is not None:
                values, _, labels = labelled(given)
                self.arrays[kind] = _checked(kind, values)
                if labels is not None and not all(isinstance(label, int | np.integer) for label in labels):
                    self.points[kind] = list(map(str, labels))
        counts = [len(array) for array in self.arrays.values()]
        if not counts:
            raise InputError("give factors for travel, for work, or for both; Scenarios.lognormal draws some")
        if counts[0] != counts[-1]:
            raise InputError(f"travel has {counts[0]:,} scenarios, but work has {counts[1]:,}")
        if len({array.shape[1] for array in self.arrays.values() if array.ndim == 2}) > 1:
            raise InputError("travel has the shape {}, but work has {}".format(*map(np.shape, self.arrays.values())))
        self.count = checked_count(counts[0])

    def factors(self, instance: Instance) -> tuple[Floats, Floats]:
        n, places, found = instance.n_points, instance.n_points + len(instance.centres), []
        for kind in KINDS:
            array = self.arrays.get(kind, np.broadcast_to(1.0, (self.count, n)))
            if array.shape[1:] not in ((n,), (places, places)):
                pairs = f", or {(self.count, places, places)} with the centres first" * (kind == "travel")
                wanted = f"{instance.name!r} needs the shape {(self.count, n)}{pairs}"
                raise InputError(f"the scenarios' {kind} has the shape {array.shape}, but {wanted}")
            order = by_names(f"the scenarios' {kind}", self.points.get(kind), [p.name for p in instance.points])
            found.append(array if order is None else array[:, order])
        return found[0], found[1]

    def record(self) -> dict[str, Any]:
        return self.arrays | ({"points": self.points} if self.points else {})


def _checked(kind: str, given: Any) -> Floats:
    check_room(kind, getattr(given, "shape", ()))
    array = as_numbers(kind, given)
    if not (array.ndim == 2 or (kind == "travel" and array.ndim == 3 and array.shape[1] == array.shape[2])):
        shapes = "(scenarios, points)" + " or (scenarios, places, places)" * (kind == "travel")
        raise InputError(f"{kind} must have the shape {shapes}, got {array.shape}")
    check_room(kind, array.shape)
    if not (fits := (array >= 0) & (array <= LARGEST_FACTOR)).all():
        index = np.unravel_index(fits.argmin(), array.shape)
        raise _bad_factor(f"{kind}[{', '.join(map(str, index))}]", array[index].item())
    array = np.array(array, order="C")
    array.flags.writeable = False
    return array


class FactorTable:
    """Rows by the places' names, each with its own name for messages. What no row lists is 1."""

    def __init__(self, rows: Iterable[tuple[str, Any]]) -> None:
        self.rows: list[dict[str, Any]] = []
        self._numbers: dict[str, int] = {}
        seen = set()
        for place, given in rows:
            with at(place):
                self.rows.append(row := _checked_row(given))
                for key in ((row["scenario"], row.get("from"), row.get("point"), k) for k in KINDS if k in row):
                    if key in seen:
                        raise InputError(f"an earlier row has the same scenario, place and {key[-1]}")
                    seen.add(key)
            self._numbers.setdefault(row["scenario"], len(self._numbers))
        if not self.rows:
            raise InputError("the table of scenarios has no row")
        self.count = checked_count(len(self._numbers))

    def factors(self, instance: Instance) -> tuple[Floats, Floats]:
        n, first = instance.n_points, len(instance.centres)
        by_pair = any("from" in row for row in self.rows)
        check_room("travel", shape := (self.count, *([first + n] * 2 if by_pair else [n])))
        travel, work = np.ones(shape), np.ones((self.count, n))
        points = {point.name: k for k, point in enumerate(instance.points)}
        centres = {centre.name: k for k, centre in enumerate(instance.centres)}
        places = centres | {name: first + k for name, k in points.items()}
        if shared := {row.get("from") for row in self.rows} & points.keys() & centres.keys():
            raise InputError(f"the scenarios' 'from' {shown(min(map(str, shared)))} names both a centre and a point")
        into_points = travel[:, :, first:] if by_pair else travel[:, None]
        # The more special row has the last word.
        for row in sorted(self.rows, key=lambda row: ("point" in row, "from" in row)):
            with at(f"scenario {shown(row['scenario'])}"):
                k, origin, point = self._numbers[row["scenario"]], _at(row, "from", places), _at(row, "point", points)
            if "travel" in row:
                into_points[k, origin, point] = row["travel"]
            if "work" in row:
                work[k, point] = row["work"]
        return travel, work

    def record(self) -> dict[str, Any]:
        return {"table": self.rows}


def _at(row: dict[str, Any], key: str, indices: dict[str, int]) -> int | slice:
    if key in row and row[key] not in indices:
        raise unknown("point" if key == "point" else "place", row[key], indices)
    return indices[row[key]] if key in row else slice(None)


def _checked_row(given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"a row must map the columns {', '.join(COLUMNS)} to their values, got {shown(given)}")
    row: dict[str, Any] = {}
    for key, value in given.items():
        if key not in COLUMNS:
            raise unknown("column", key, COLUMNS)
        if value is None or str(value) in ("", "<NA>") or (isinstance(value, float) and math.isnan(value)):
            continue
        if key not in KINDS:  # a frame makes floats of whole numbers that stand beside an empty cell
            row[key] = str(int(value) if isinstance(value, float) and value.is_integer() else value)
        elif 0 <= (factor := finite(key, value)) <= LARGEST_FACTOR:
            row[key] = factor
        else:
            raise _bad_factor(key, factor)
    if "scenario" not in row:
        raise InputError("it names no scenario")
    if "from" in row and "work" in row:
        raise InputError("work is the same from anywhere, so give it in a row that has no 'from'")
    return row
