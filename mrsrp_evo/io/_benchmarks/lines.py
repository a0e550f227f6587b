"""The lines and numbers of a benchmark file."""

import io
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.errors import LARGEST_NUMBER, InputError, shown


class Line(NamedTuple):
    number: int
    text: str

    def error(self, message: str) -> InputError:
        return InputError(f"line {self.number}: {message}")

    def values(self, *counts: int) -> Floats:
        """The line's numbers, of which there must be one of `counts`, if any are given."""
        if (values := _numbers(self.text)) is None:
            word = next(word for word in self.text.split() if _numbers(word) is None)
            raise self.error(f"expected a number of at most {LARGEST_NUMBER:g} in size, got {shown(word)}")
        if counts and len(values) not in counts:
            wanted = " or ".join(map(str, counts))
            raise self.error(f"expected {wanted} numbers, got {len(values)}: {shown(self.text)}")
        return values

    def whole(self, what: str, value: float, minimum: int = 1) -> int:
        if value < minimum or value != int(value):
            raise self.error(f"{what} must be a whole number of at least {minimum}, got {value:g}")
        return int(value)


def lines_of(text: str) -> Iterator[Line]:
    """The lines that are neither empty nor a comment."""
    for number, line in enumerate(io.StringIO(text), start=1):
        if (stripped := line.strip()) and stripped[0] != "#":
            yield Line(number, stripped)


def _numbers(text: str) -> Floats | None:
    try:
        values = np.array(text.replace("\N{MINUS SIGN}", "-").split(), np.float64)
    except ValueError:
        return None
    return values if "_" not in text and (np.abs(values) <= LARGEST_NUMBER).all() else None
