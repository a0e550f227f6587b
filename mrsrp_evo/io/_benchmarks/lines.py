"""The lines and numbers of a benchmark file."""

import io
import re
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
        words = self.text.replace("\N{MINUS SIGN}", "-").split()
        try:
            values = np.array(words, np.float64)
        except ValueError:
            values = np.array([np.nan])
        if "_" in self.text or not (np.abs(values) <= LARGEST_NUMBER).all():
            word = next((word for word in words if not _is_number(word)), self.text)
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


def _is_number(word: str) -> bool:
    written_as_one = re.fullmatch(r"[-+]?(\d++\.?\d*+|\.\d++)([eE][-+]?\d++)?", word)
    return written_as_one is not None and abs(float(word)) <= LARGEST_NUMBER
