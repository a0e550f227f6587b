"""The units that headers and cells state, and bringing all times to one."""

import datetime
import re
from collections.abc import Callable
from typing import Any

from mrsrp_evo._base.durations import DAY, HOUR, seconds_in, unit_called
from mrsrp_evo._base.errors import InputError, shown, warn
from mrsrp_evo.io._tables.cells import CLOCK, Cell, folded

_WITH_UNIT = re.compile(r"(?i)([\d.,]{1,30})\s*([a-z]+)\.?(?:\s*([0-5]?\d)\s*(?:m|mins?|minutes?)?)?")
_IN_CAPTION = re.compile(r"(?i)(?:[(\[]|\bin\s)\s*([a-z]+)\.?\s*(?:[)\],.;:]|$)|^([a-z]{3,})$")
_METRES = {
    word: metres
    for metres, words in {
        1: "m metre metres meter meters",
        1000: "km kilometre kilometres kilometer kilometers",
        1609.344: "mi mile miles",
        1852: "nmi nm",
    }.items()
    for word in words.split()
}
_SPEEDS = {"kph": "km/h", "kmh": "km/h", "kmph": "km/h", "mph": "mi/h"} | dict.fromkeys(("kn", "kt", "knots"), "nmi/h")
_SAME = {"litre": "l", "liter": "l", "kilogram": "kg", "tonne": "t", "person": "people", "piece": "pc"}


def unit_in_caption(caption: str) -> str | None:
    """A unit of time or of length that a title states, as in `Travel times (minutes)`. `day` may mean daytime."""
    words = (first or second for first, second in _IN_CAPTION.findall(caption[:1000]))
    return next((w for w in words if (seconds_in(w) or DAY) < DAY or w.lower() == "days" or is_length(w)), None)


def is_length(unit: str) -> bool:
    return unit.casefold() in _METRES


class Units:
    """Times come out in the instance's `time_unit`. Where it has none, the first unit that is stated serves."""

    def __init__(self, time_unit: str | None) -> None:
        self.time_unit, self._seconds, self._stated = time_unit, seconds_in(time_unit), time_unit is not None
        self._agreed: dict[str, str] = {}
        self._unitless: str | None = None
        self._warned: set[str] = set()

    def time(self, place: str, cell: Cell, unit: str | None, number: Callable[[Cell], float]) -> float:
        """A cell of a column of times, whose header states `unit`. `place` goes in front of warnings."""
        if isinstance(cell, datetime.timedelta):
            return self._duration(place, cell.total_seconds(), unit, str(cell), not cell.seconds % 60)
        if isinstance(cell, str) and (clock := CLOCK.fullmatch(cell)):
            seconds = HOUR * int(clock[1]) + 60 * int(clock[2]) + float((clock[3] or "0").replace(",", "."))
            return self._duration(place, seconds, unit, cell, not clock[3])
        if isinstance(cell, str) and (typed := _WITH_UNIT.fullmatch(cell)) and (length := seconds_in(typed[2])):
            if not (unit or self._seconds or self._stated):
                raise InputError(f"{shown(cell)} has a unit; give the other times one too, as the instance's time_unit")
            if not typed[3] or length == HOUR:
                seconds = length * number(typed[1]) + 60 * int(typed[3] or 0)
                return self._duration(place, seconds, unit, cell, False)
        return self.converted(place, number(cell), unit)

    def converted(self, place: str, times: Any, unit: str | None) -> Any:
        """A number, or an array of them."""
        if unit is None:
            self._unitless = self._unitless or (place if not isinstance(times, float) or times else None)
            return times
        if folded(unit) == folded(self.time_unit or ""):
            return times
        length = self._length(unit)
        return times if length == (target := self._target(place, length)) else times * length / target

    def speed(self, place: str, value: float, unit: str | None, on_globe: bool) -> float:
        """In the coordinates' unit of length, which on the globe is the kilometre."""
        if unit is None:
            return self.converted(place, value, None)
        parts = re.fullmatch(r"(.+?)\s*(?:/| per )\s*(.+)", _SPEEDS.get(unit.casefold(), unit.casefold()))
        if parts is None:
            raise InputError(f"{shown(unit)} is no unit of speed; write one like km/h or m/s")
        ours, theirs = "km" if on_globe else self._agreed.get("x and y", parts[1]).casefold(), parts[1]
        if ours != theirs and not (ours in _METRES and theirs in _METRES):
            raise InputError(f"the speed is in {shown(unit)}, but the coordinates are in {shown(ours)}")
        return value * (1 if ours == theirs else _METRES[theirs] / _METRES[ours]) / self.converted(place, 1.0, parts[2])

    def agree(self, place: str, what: str, unit: str) -> None:
        """Amounts are not converted, so all columns of one resource, or of coordinates, must state one unit."""
        if _plain(first := self._agreed.setdefault(what, unit)) != _plain(unit):
            raise InputError(f"{what} is in {shown(unit)} here and in {shown(first)} elsewhere; convert one of them")
        if re.search(r"(?i)\d\d|thousand|million|%", unit):
            self._warn_once(place, f"the numbers were taken as they stand, though their unit is {shown(unit)}")

    def name_assumptions(self) -> None:
        if not self._stated and self._seconds and self._unitless:
            unit = unit_called(self._seconds)
            advice = f"add the row time_unit, {unit} to the instance table to confirm that"
            warn(self._unitless, f"no unit of time is given here, so it was taken as {unit}, as elsewhere; {advice}")

    def _duration(self, place: str, seconds: float, unit: str | None, typed: str, may_be_minutes: bool) -> float:
        length = self._length(unit) if unit else self._seconds
        target = self._target(place, length or HOUR)
        if length is None:
            self._warn_once(place, f"there is no time_unit, so {typed} and its like became hours: {seconds / HOUR:g}")
        elif may_be_minutes and length < HOUR:
            reading = f"times like {typed} were read as hours and minutes; for minutes and seconds, write 0:01:30"
            self._warn_once(place, reading)
        return seconds / target

    def _length(self, unit: str) -> float:
        if (length := seconds_in(unit)) is None:
            raise InputError(f"{shown(unit)} is no unit of time; write s, min, h or d")
        return length

    def _target(self, place: str, length: float) -> float:
        if self._seconds is None and self._stated:
            raise InputError(f"the time_unit {shown(self.time_unit)} has no known length; make it s, min, h or d")
        self._seconds = self._seconds or length
        if length != self._seconds and self.time_unit is None:
            self.time_unit = unit_called(self._seconds)
            warn(place, f"the units of time differ, and no time_unit is given, so all became {self.time_unit}")
        return self._seconds

    def _warn_once(self, place: str, message: str) -> None:
        if place not in self._warned:
            self._warned.add(place)
            warn(place, message)


def _plain(unit: str) -> object:
    word = folded(unit)
    return _METRES.get(word) or _SAME.get(word.removesuffix("s"), word.removesuffix("s"))
