"""Naming the sheets and files that hold numbers and that nothing refers to."""

import re
from itertools import islice

from mrsrp_evo._base.errors import InputError, shown, warn
from mrsrp_evo.io._tables.cells import NOTES, Names, label, looks_numeric
from mrsrp_evo.io._tables.grid import Source

_SAMPLED_ROWS, _SAMPLED_CELLS = 1000, 1000


def warn_of_unused(source: Source, places: list[str]) -> None:
    names = Names("place", places)
    for key, title in source.unopened():
        if NOTES.match(key):
            continue
        try:
            grid = source.open(title, lambda text: names.find(text) or looks_numeric(text))
            cells = [
                row.at(k) for row in islice(grid.rows(), _SAMPLED_ROWS) for k in range(min(len(row), _SAMPLED_CELLS))
            ]
        except InputError:
            warn(source.path, f"{shown(title)} was left out: nothing refers to it, and it is no readable table")
            continue
        named = {names.find(text) for text in set(map(label, cells))} - {None}
        numbers = {cell for cell in cells if looks_numeric(cell) and not names.find(label(cell))}
        if len(named) > 1 and numbers:
            advice = (
                f"for travel times, write {shown(key)} under matrix in the travel table, and empty speed and detour"
            )
            warn(grid.place, f"it was left out, since nothing refers to it; {advice}")
        # Saving over a folder keeps the matrices of the instance that was there.
        elif len(numbers) > 1 and not re.fullmatch(r"matrix \d+", key):
            warn(grid.place, "it was left out, since nothing refers to it; start its name with # to confirm that")
