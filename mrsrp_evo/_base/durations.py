"""Units of time, and durations as Python, numpy and pandas hold them."""

import datetime
from typing import Any

import numpy as np

from mrsrp_evo._base.errors import InputError, shown

MINUTE, HOUR, DAY = 60.0, 3600.0, 86400.0
_SPELLINGS = {
    1.0: "s sec secs second seconds",
    MINUTE: "min mins minute minutes",
    HOUR: "h hr hrs hour hours",
    DAY: "d day days",
    7 * DAY: "week weeks",
}
SECONDS = {word: seconds for seconds, words in _SPELLINGS.items() for word in words.split()}


def seconds_in(unit: str | None) -> float | None:
    """None for a word that is no unit of time."""
    return SECONDS.get((unit or "").strip(" .").casefold())


def unit_called(seconds: float) -> str:
    return _SPELLINGS[seconds].split()[0]


def as_time(place: str, value: Any, unit: str | None) -> Any:
    """A duration, or a numpy array of them, as numbers of `unit`. Anything else comes back as it is."""
    if isinstance(value, datetime.timedelta):
        seconds: Any = value.total_seconds()
    elif isinstance(value, np.timedelta64 | np.ndarray) and value.dtype.kind == "m":
        if np.datetime_data(value.dtype)[0] in ("generic", "Y", "M"):
            raise InputError(f"{place} is a duration in a unit of no fixed length; give a number")
        seconds = value / np.timedelta64(1, "s")
    else:
        return value
    if (length := seconds_in(unit)) is None:
        cause = "the instance has no time_unit" if unit is None else f"the time_unit {shown(unit)} has no known length"
        raise InputError(f"{place} is a duration, but {cause}; give a number, or a time_unit of s, min, h or d")
    return seconds / length
