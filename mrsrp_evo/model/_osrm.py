"""Travel times from an answer of OSRM's table service, which gives seconds, and null where there is no route."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.durations import seconds_in
from mrsrp_evo._base.errors import InputError, amount, at, finite, shown, warn
from mrsrp_evo.model._arrays import great_circle
from mrsrp_evo.model._parts import Centre, Point

# In km: how far a waypoint may be from its place, beyond what the answer says it was moved; and what counts as equal.
_FARTHEST, _SAME = 5.0, 0.002


def osrm_times(
    place: str,
    answer: Mapping[str, Any],
    places: Sequence[Centre | Point],
    time_unit: str | None,
    square: Callable[[Any, int], Floats],
) -> Floats:
    """In `time_unit` and in the order of `places`. `square` checks a matrix of so many rows."""
    if answer.get("code", "Ok") != "Ok":
        raise InputError(f"OSRM answered {shown(answer['code'])}: {shown(answer.get('message', 'no table'))}")
    if "durations" not in answer:
        raise InputError("matrix must be rows of times, or an answer of OSRM's table service that has 'durations'")
    with at("durations"):
        seconds = square(answer["durations"], len(places))
    if (length := seconds_in(time_unit)) is None:
        raise InputError("OSRM's times are seconds, so the instance needs a time_unit of s, min, h or d")
    if all(part.lat is not None for part in places) and "sources" in answer and "destinations" in answer:
        seconds = seconds[np.ix_(*(_matched(key, answer[key], places) for key in ("sources", "destinations")))]
    else:
        warn(place, "without lat and lon on both sides, OSRM's waypoints were taken as the centres and then the points")
    if "distances" in answer:
        warn(place, "OSRM's durations were used, and its distances left out")
    if answer.get("fallback_speed_cells"):
        warn(place, "OSRM found no route for some trips, and its straight-line estimates for them were kept")
    return seconds / length


def _matched(key: str, waypoints: Any, places: Sequence[Centre | Point]) -> Any:
    """Each place's waypoint. OSRM moves a waypoint to the nearest road, and says how far."""
    if not isinstance(waypoints, list) or len(waypoints) != len(places):
        raise InputError(f"{key} must list {len(places)} waypoints, one for each centre and point")
    spots, moved = np.empty((len(places), 2)), np.empty(len(places))
    for k, waypoint in enumerate(waypoints):
        location = waypoint.get("location") if isinstance(waypoint, Mapping) else None
        if not isinstance(location, list | tuple) or len(location) != 2:
            raise InputError(f"{key}[{k}] needs a location of [longitude, latitude]")
        spots[k] = [finite(f"{key}[{k}]: location", degrees) for degrees in reversed(location)]
        moved[k] = amount(f"{key}[{k}]: distance", waypoint.get("distance", 0)) / 1000
    misfit = np.array([np.abs(great_circle(np.array([part.lat, part.lon]), spots) - moved) for part in places])
    order = np.arange(len(places))
    if (misfit.diagonal() > misfit.min(axis=1) + _SAME).any():
        from scipy.optimize import linear_sum_assignment  # slow to import

        order = linear_sum_assignment(misfit)[1]
    worst = int(np.argmax(apart := misfit[np.arange(len(places)), order]))
    if apart[worst] > _FARTHEST:
        cause = f"{key} has no waypoint for {shown(places[worst].name)}, whose best match is {apart[worst]:.0f} km away"
        raise InputError(f"{cause}; OSRM takes longitude before latitude")
    return order
