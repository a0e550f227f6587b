"""The answers of routing services: OSRM's table and Valhalla's matrix. Both give seconds, and null for no route."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.errors import InputError, amount, at, finite, shown

Table = Callable[[Any], Floats]  # checks rows of times

# In km: how far a waypoint may be from its place, beyond what the answer says it was moved.
# Valhalla does not say, and by default looks this far for a road.
_OSRM_SLACK, _VALHALLA_SLACK = 5.0, 35.0


class AnswerFile(NamedTuple):
    """It is read when its turn comes, so that only one is ever expanded. `read` takes the number of places."""

    name: str
    read: Callable[[int], Any]


class Piece(NamedTuple):
    """One answer. For its rows and for its columns, `waypoints` has each one's lat, lon and km moved, or NaN."""

    name: str
    seconds: Floats
    waypoints: tuple[Floats, Floats]
    slack: float
    notes: list[str]


def is_answer(document: Mapping[str, Any]) -> bool:
    return "durations" in document or "sources_to_targets" in document


def holds_answers(matrix: Any) -> bool:
    """One answer, a list of them, or rows of them."""
    for _ in range(2):
        matrix = matrix[0] if type(matrix) in (list, tuple) and len(matrix) else matrix
    return isinstance(matrix, Mapping | AnswerFile)


def pieces_of(given: Any, places: int, table: Table, name: str = "") -> Iterator[Piece]:
    if isinstance(given, AnswerFile):
        yield from pieces_of(given.read(places), places, table, given.name)
    elif isinstance(given, list | tuple) and holds_answers(given):
        for index, part in enumerate(given):
            yield from pieces_of(part, places, table, f"{name or 'matrix'}[{index}]")
    else:
        with at(name) if name else nullcontext():
            piece = _piece(name, given, table)
        yield piece


def _piece(name: str, answer: Any, table: Table) -> Piece:
    if isinstance(answer, Mapping) and answer.get("code", "Ok") != "Ok":
        raise InputError(f"OSRM answered {shown(answer['code'])}: {shown(answer.get('message', 'no table'))}")
    if isinstance(answer, Mapping) and "error_code" in answer:
        raise InputError(f"Valhalla answered {shown(answer['error_code'])}: {shown(answer.get('error', 'no matrix'))}")
    if not isinstance(answer, Mapping) or not is_answer(answer):
        raise InputError(
            "matrix must be rows of times, or answers of OSRM's table service that have 'durations', "
            "or of Valhalla's that have 'sources_to_targets'"
        )
    notes = [f"the service warned: {shown(answer['warnings'])}"] if answer.get("warnings") else []
    if "sources_to_targets" in answer:
        with at("sources_to_targets"):
            seconds, targets, slack = table(_durations(answer["sources_to_targets"])), "targets", _VALHALLA_SLACK
    else:
        with at("durations"):
            seconds, targets, slack = table(answer["durations"]), "destinations", _OSRM_SLACK
        if "distances" in answer:
            notes.append("OSRM's durations were used, and its distances left out")
        if answer.get("fallback_speed_cells"):
            notes.append("OSRM found no route for some trips, and its straight-line estimates for them were kept")
    rows, columns = seconds.shape
    return Piece(
        name, seconds, (_waypoints(answer, "sources", rows), _waypoints(answer, targets, columns)), slack, notes
    )


def _durations(trips: Any) -> Any:
    """Valhalla's concise form has a table of them, and its verbose form an object for each trip."""
    if isinstance(trips, Mapping) and "durations" in trips:
        return trips["durations"]
    if not isinstance(trips, list | tuple) or not all(isinstance(row, list | tuple) for row in trips):
        raise InputError(f"expected rows of trips, or an object that has 'durations', got {shown(trips)}")
    for i, row in enumerate(trips):
        for j, trip in enumerate(row):
            if not isinstance(trip, dict) or "time" not in trip:
                raise InputError(f"trip [{i}][{j}] needs a 'time', got {shown(trip)}")
            if (said := [trip.get("from_index", i), trip.get("to_index", j)]) != [i, j]:
                raise InputError(f"trip [{i}][{j}] has the indices {shown(said)}; keep the order that Valhalla gave")
    return [[trip["time"] for trip in row] for row in trips]


def _waypoints(answer: Mapping[str, Any], key: str, count: int) -> Floats:
    """A service moves each place to the nearest road, and calls that a waypoint."""
    found, listed = np.full((count, 3), np.nan), answer.get(key)
    if listed is None or (isinstance(listed, list) and not listed):
        return found
    if isinstance(listed, list) and len(listed) == 1 and isinstance(listed[0], list):  # as older Valhalla has it
        listed = listed[0]
    if not isinstance(listed, list | tuple) or len(listed) != count:
        raise InputError(f"{key} must list {count} waypoints, to match the times")
    for k, waypoint in enumerate(listed):
        fields = waypoint if isinstance(waypoint, Mapping) else {}  # null where Valhalla found no road
        location = fields.get("location", [fields[axis] for axis in ("lon", "lat") if axis in fields] or None)
        if location is not None:
            if not isinstance(location, list | tuple) or len(location) != 2:
                raise InputError(f"{key}[{k}] needs a location of [longitude, latitude], or lat and lon")
            found[k, :2] = [finite(f"{key}[{k}]: location", degrees) for degrees in reversed(location)]
        found[k, 2] = amount(f"{key}[{k}]: distance", fields.get("distance", 0)) / 1000
    return found
