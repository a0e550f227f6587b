"""The columns of data that a user's compiled function reads, as one table, and what such a function can get wrong."""

import re
from collections import namedtuple
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import is_jitted

from mrsrp_evo._base.borrowing import borrowed
from mrsrp_evo._base.calling import address_of
from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.plugins import describe_compile_failure

# The first rows of the table. Each of its last rows holds one number; `OWNER` tells a failed rule its instance.
SEVERITY, DUE = range(2)
OWNER, POINTS, VEHICLES, ROUTES, CLOSED_TIME, LONGEST_LEG = range(-6, 0)
TABLE = types.Array(types.float64, 2, "C", readonly=True)


class DataColumns(NamedTuple):
    """Their names. A function is compiled once for all instances that have the same."""

    by_point: tuple[str, ...]
    by_vehicle: tuple[str, ...]
    of_whole: bool = False  # for timing rules that see the whole of which the instance is a part; see `_whole.py`

    @property
    def _as_wide_as_routes(self) -> bool:
        return bool(self.by_vehicle) or self.of_whole

    @property
    def names(self) -> tuple[str, ...]:
        return "severity", *self.by_point, *self.by_vehicle

    @property
    def _point_rows(self) -> tuple[str, ...]:
        return "severity", "due", *(name for name in self.by_point if name != "due")

    def table(self, values: Mapping[str, Floats], constants: Sequence[float]) -> Floats:
        """In a vehicles' column, the route of the unserved points has 0."""
        points, routes, first = int(constants[POINTS]), int(constants[ROUTES]), len(self._point_rows)
        table = np.zeros((first + len(self.by_vehicle) + len(constants), max(points, routes * self._as_wide_as_routes)))
        for row, name in enumerate(self._point_rows):
            table[row, :points] = np.nan if name == "due" and name not in self.by_point else values[name]
        for row, name in enumerate(self.by_vehicle, start=first):
            table[row, : len(values[name])] = values[name]
        table[OWNER:] = np.array(constants)[:, None]
        table.flags.writeable = False
        return table

    def calling(
        self, own: Any, parameters: str, arrays: str, view: str, routes: int = ROUTES, **names: Any
    ) -> Callable[..., Any]:
        """A function of `parameters` that returns `own(view, data)`. The table is `data`, which is among the `arrays`.

        The row `routes` has the length of the vehicles' columns.
        numba builds a tuple only from a list of items that is written out. No text of the user's goes into it.
        """
        cut = f", :int(data[{POINTS}, 0])" if self._as_wide_as_routes else ""
        rows = [f"data[{self._point_rows.index(name)}{cut}]" for name in ("severity", *self.by_point)]
        rows += [f"data[{len(self._point_rows) + k}, :int(data[{routes}, 0])]" for k in range(len(self.by_vehicle))]
        # Counting references to the views would cost more than most functions do.
        lent = f"{arrays} = borrowed(({arrays}))" if is_jitted(own) else "pass"
        names |= {"own": own, "Data": namedtuple("Data", self.names), "borrowed": borrowed}
        exec(f"def call({parameters}):\n {lent}\n return own({view}, Data({', '.join(rows)}))", names)
        return names["call"]

    def cause(self, error: Exception, call: Any, arguments: Sequence[Any], what: str, fields: Sequence[str]) -> str:
        """Why `call` did not compile. The user's function takes a `what`, which has these `fields`."""
        if missing := re.search(r"Unknown attribute '(\w+)' of type (Data|\w+View)", str(error)):
            if missing[2] == "Data":
                known = ", ".join(self.names)
                return f"reads data.{missing[1]}, but the instance has only {known}; add it with with_data"
            return f"reads {what}.{missing[1]}, but a {what} has only {', '.join(fields)}"
        if returned := re.search(r"No conversion from (.*) to float64", str(error)):
            return f"must return one number, not {returned[1][:60]}"
        with suppress(Exception):
            address_of(call, *(kind.copy(readonly=False) if hasattr(kind, "ndim") else kind for kind in arguments))
            array = "data.severity" if what in ("stop", "leg") else "route.start"
            return f"changes an array that it is given, and those are read-only; work on a copy, as in {array}.copy()"
        return f"does not compile: {describe_compile_failure(error)}"
