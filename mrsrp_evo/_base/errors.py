"""The error and the warning for bad input, and the wording they share."""

import difflib
import math
import numbers
import re
import sys
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from typing import cast

import numpy as np

# Products of three such numbers, summed over any instance, stay far from overflow.
LARGEST_NUMBER = 1e15

_file_being_read: ContextVar[str] = ContextVar("file_being_read", default="")


class InputError(ValueError):
    """A file, name or setting that cannot be used. The message names the place and the cause."""


class BadIndex(InputError, IndexError):
    """An index that a draft cannot take."""


class InputWarning(UserWarning):
    """Something in the input was left out or assumed."""


def shown(value: object) -> str:
    """A user's value, quoted, escaped and short enough for a message."""
    text = "a huge number" if isinstance(value, int) and abs(value) > 1e100 else repr(value)
    return text if len(text) <= 80 else text[:77] + "..."


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, suggesting one that it misspells or alone shortens."""
    names, words = list(known), set(_words(name))
    longer = [candidate for candidate in names if words and words < set(_words(candidate))]
    message = f"unknown {what} {shown(name)}."
    if meant := misspelt(name, names) or (len(longer) == 1 and longer[0]):
        message += f" Did you mean {shown(meant)}?"
    if 0 < len(names) <= 20:
        message += " Known: " + ", ".join(shown(candidate) for candidate in names) + "."
    return InputError(message)


def misspelt(name: object, known: Iterable[str]) -> str | None:
    """The known name of which `name` is a slip of the keyboard. Another word or number is no slip."""
    ours, joined = _words(name), {"".join(_words(candidate)): candidate for candidate in known}
    for nearest in difflib.get_close_matches("".join(ours), joined, n=5, cutoff=0.6):
        theirs = _words(joined[nearest])
        # Shared words would make any two long names look alike.
        a, b = ("".join(word for word in one if word not in other) for one, other in ((ours, theirs), (theirs, ours)))
        if re.findall(r"[1-9]\d*", a) != re.findall(r"[1-9]\d*", b):
            continue
        one_letter = len(a) == len(b) > 3 and sum(map(str.__ne__, a, b)) == 1
        if one_letter or sorted(a) == sorted(b) or difflib.SequenceMatcher(None, a, b).ratio() >= 0.8:
            return joined[nearest]
    return None


def _words(name: object) -> list[str]:
    """Without case and accents."""
    letters = unicodedata.normalize("NFKD", str(name)[:200].casefold())
    return re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f]", "", letters))


@contextmanager
def at(place: object) -> Iterator[None]:
    """Put `place` in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error.__cause__


@contextmanager
def reading(path: object) -> Iterator[None]:
    """As `at`, and the warnings of `warn` name the file too."""
    token = _file_being_read.set(f"{path}: ")
    try:
        with at(path):
            yield
    finally:
        _file_being_read.reset(token)


def warn(place: object, message: str) -> None:
    """Say what was left out of the input, or assumed about it."""
    warnings.warn(f"{_file_being_read.get()}{place}: {message}", InputWarning, stacklevel=2)


def amount(place: str, value: object) -> float:
    """`value` as a finite float of at least 0."""
    number = finite(place, value)
    if number < 0:
        raise InputError(f"{place} must not be negative, got {shown(value)}")
    return number


def objective_value(place: str, value: object) -> float:
    """As `finite`, of any size, since a user's objective may be as large as it likes."""
    return finite(place, value, sys.float_info.max)


def finite(place: str, value: object, largest: float = LARGEST_NUMBER) -> float:
    """`value` as a finite float."""
    if isinstance(value, np.ndarray) and not value.ndim and value.dtype.kind in "iuf" and not np.ma.is_masked(value):
        value = value.item()
    if isinstance(value, Decimal):
        value = math.nan if value.is_nan() else float(value)
    # numpy counts a duration among the integers.
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, numbers.Real):
        raise InputError(f"{place} must be a number, got {shown(value)}")
    if not (abs(cast(float, value)) <= largest and math.isfinite(value)):
        raise InputError(f"{place} must be finite and at most {largest:g} in size, got {shown(value)}")
    return float(value)


def whole(place: str, value: object, minimum: int = 0) -> int:
    """`value` as an int of at least `minimum`."""
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, numbers.Integral) or value < minimum:
        raise InputError(f"{place} must be a whole number of at least {minimum}, got {shown(value)}")
    return int(value)
