"""Measuring JSON text before it is parsed, which can take forty times its size in memory."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from mrsrp_evo._base.errors import InputError
from mrsrp_evo.model import Instance
from mrsrp_evo.model._limits import LIMITS, check_size

MAX_NESTING = 32
MAX_CONTAINERS = 5_000_000
MAX_KEYS = 100_000  # of the outermost object
MAX_TEXT = 4_000_000  # characters in quotes; also how many are measured at a time
# What any file may hold, besides the room that its instance needs for travel times or for so many plans.
MAX_VALUES, MOST_PLANS = 3_000_000, 10_000

_UNMARKED = bytes(set(range(256)) - set(b'[]{},"'))
_STEPS = bytes(1 if byte in b"[{" else 255 if byte in b"]}" else 0 for byte in range(256))


@dataclass
class Outline:
    """By key of the outermost object: all the `values` under it, and the `entries` of its own list or object."""

    values: Counter[str] = field(default_factory=Counter)
    entries: Counter[str] = field(default_factory=Counter)
    containers: int = 0


# How many values a file may hold beyond MAX_VALUES.
Room = Callable[[Outline], int]


def check_limits(text: str, room: Room | None = None) -> None:
    outline = _outline(text)
    total, limit = outline.values.total(), MAX_VALUES + (room(outline) if room else 0)
    if total > limit:
        key = outline.values.most_common(1)[0][0]
        most = f", most of them under {key[:80]!r}" if key else ""
        raise InputError(f"it holds {total:,} values{most}, which is over the limit of {limit:,} for this file")


def room_for_instance(outline: Outline) -> int:
    counts = {key: outline.entries[key] for key in ("points", "centres", "vehicles", "resources")}
    places, profiles = counts["points"] + counts["centres"], outline.entries["travel"]
    # More are more likely the rows of a misplaced matrix, which the reader explains.
    check_size(**counts, profiles=(profiles := profiles if profiles <= LIMITS["profiles"] else 1))
    travel = room_for_trips(profiles * places**2)(outline)
    return (places + counts["vehicles"]) * 3 * counts["resources"] + min(outline.values["travel"], travel)


def room_for_trips(trips: int) -> Room:
    """A routing service adds distances, and may repeat a trip, or give each as an object of a dozen values."""
    return lambda outline: 4 * trips + 12 * min(trips, outline.containers)


def room_for_plans(instance: Instance, more: int = 0) -> Room:
    return lambda _: (MOST_PLANS + more) * (instance.n_points + 4 * instance.n_vehicles)


def room_for_any_plans(outline: Outline) -> int:
    """For a file that is read before its instance."""
    largest = LIMITS["points"] + 4 * LIMITS["vehicles"]
    return min(outline.values["plans"], min(outline.entries["plans"], MOST_PLANS) * largest)


def _outline(text: str) -> Outline:
    outline, depth, key, keys = Outline(), 0, "", 0
    for parts in _split_at_quotes(text):
        # Brackets, commas, and one quotation mark for each string.
        skeleton = '"'.join(parts[::2]).encode("ascii", "ignore").translate(None, _UNMARKED)
        marks, steps = np.frombuffer(skeleton, np.uint8), np.frombuffer(skeleton.translate(_STEPS), np.int8)
        depths, opens = steps.cumsum(dtype=np.int32) + depth, steps > 0
        outline.containers += int(np.count_nonzero(opens))
        if outline.containers > MAX_CONTAINERS:
            raise InputError(f"the number of lists and objects is over the limit of {MAX_CONTAINERS:,}")
        if depths.max(initial=0) > MAX_NESTING:
            raise InputError(f"nesting is over the limit of {MAX_NESTING} levels")
        strings = np.flatnonzero(marks == ord('"'))
        outermost = np.flatnonzero(depths[strings] == 1)
        if (keys := keys + len(outermost)) > MAX_KEYS:
            raise InputError(f"its outermost level is over the limit of {MAX_KEYS:,} keys and texts")
        values = opens | (marks == ord(","))  # each comes before one value
        entries, cuts = values & (depths == 2), strings[outermost].tolist()
        owners = [key, *(parts[2 * k + 1][:100] for k in outermost.tolist())]
        for key, start, end in zip(owners, [0, *cuts], [*cuts, len(marks)], strict=True):
            outline.values[key] += int(np.count_nonzero(values[start:end]))
            outline.entries[key] += int(np.count_nonzero(entries[start:end]))
        depth = int(depths[-1]) if len(depths) else depth
    return outline


def _split_at_quotes(text: str) -> Iterator[list[str]]:
    """For one stretch of the text at a time, what is outside and inside quotes, by turns."""
    start = 0
    while start < len(text):
        stretch = text[start : start + MAX_TEXT]
        parts = (stretch.replace("\\\\", "__").replace('\\"', "__") if "\\" in stretch else stretch).split('"')
        end = start + len(stretch)
        if len(parts) % 2 == 0 and end < len(text):  # the next stretch begins with the string that was cut
            end -= len(parts.pop()) + 1
        if end == start:
            line = text.count("\n", 0, start) + 1
            raise InputError(f"line {line}: a text is unclosed, or over the limit of {MAX_TEXT:,} characters")
        yield parts
        start = end
