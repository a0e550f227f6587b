"""Travel times as a list of trips, one a row: an origin-destination list."""

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.errors import InputError, at, shown
from mrsrp_evo.io._tables.cells import Names
from mrsrp_evo.io._tables.columns import Columns
from mrsrp_evo.io._tables.grid import Grid
from mrsrp_evo.io._tables.table import RecordTable
from mrsrp_evo.io._tables.times import BLANK, HOW_TO_CLOSE, fill_in, time_in
from mrsrp_evo.io._tables.units import Units

_REQUIRED = ("from", "to", "time")
_ENDS = {"from": ("from", "origin", "source", "start", "input"), "to": ("to", "destination", "dest", "target", "end")}
_TIMES = ("times", "duration", "travel time", "traveltime", "total time", "total traveltime", "total", "total cost")
_SPELLINGS = dict.fromkeys((*_TIMES, "total travel time", "travel", "cost"), "time") | {
    f"{word}{ending}": column
    for column, words in _ENDS.items()
    for word in words
    for ending in ("", "id", " id", "name", " name")
}


def trip_columns() -> Columns:
    return Columns(_REQUIRED, _SPELLINGS, takes_data=False)


def read_trips(grid: Grid, names: Names, places: list[str], centres: int, units: Units) -> Floats:
    table = RecordTable(grid, trip_columns(), _REQUIRED, units, {"from": names.find, "to": names.find})
    index = {name: k for k, name in enumerate(places)}
    matrix = np.full((len(places), len(places)), BLANK)
    with at(grid.place):
        for row in table.rows:
            try:
                origin, target = names[table.cell(row, "from")], names[table.cell(row, "to")]
                if (cell := table.cell(row, "time")) is None and origin != target:
                    raise InputError(f"the time is empty; {HOW_TO_CLOSE}")
                time, trip = time_in(cell, lambda cell: table.number(cell, "time")), (index[origin], index[target])
                if matrix[trip] not in (BLANK, time):
                    raise InputError(f"{shown(origin)} to {shown(target)} is listed twice, with different times")
            except InputError as error:
                raise InputError(f"row {row.number}: {error}") from None
            matrix[trip] = time
        if blank := fill_in(grid.place, matrix, centres, listed=True):
            trip_text = " to ".join(shown(places[k]) for k in blank)
            raise InputError(f"no row gives the time from {trip_text}; add one, and {HOW_TO_CLOSE}")
    return matrix
