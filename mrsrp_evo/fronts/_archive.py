"""An archive of mutually non-dominated tours."""

import importlib

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo._base.rounding import without_noise

ARCHIVE_SIZE = 2000


def non_dominated(values: Floats) -> Ints:
    """Indices of the rows that no other row dominates; of equal rows, the first."""
    import moocore

    rounded = without_noise(values)  # which must not pass for a trade-off
    order = np.lexsort(rounded.T)
    distinct = order[np.r_[True, np.diff(rounded[order], axis=0).any(axis=1)]]
    return np.sort(distinct[moocore.is_nondominated(rounded[distinct])])


class Archive:
    """Keeps every non-dominated tour offered; past `size`, the most crowded ones go."""

    def __init__(self, n_objectives: int, size: int = ARCHIVE_SIZE) -> None:
        if n_objectives > 1:
            importlib.import_module("moocore")  # now, and not on the clock of a run
        self.size = size
        # Replaced as one, so that a thread that reads it sees values and tours that belong together.
        self.contents: tuple[Floats, list[Ints]] = (np.empty((0, n_objectives)), [])
        self.thinned = False

    @property
    def values(self) -> Floats:
        return self.contents[0]

    @property
    def tours(self) -> list[Ints]:
        return self.contents[1]

    def add(self, values: Floats, tours: Ints) -> int:
        """Offer feasible tours, and return how many were kept."""
        if not len(values):
            return 0
        old = len(self.tours)
        joined = np.vstack([self.values, values])
        kept = non_dominated(joined)
        if len(kept) > self.size:
            kept = kept[_spread_out(joined[kept], self.size)]
            self.thinned = True
        held = self.tours
        self.contents = joined[kept], [held[k] if k < old else tours[k - old].copy() for k in kept.tolist()]
        return int((kept >= old).sum())


def _spread_out(values: Floats, size: int) -> Ints:
    """Indices of `size` rows, dropping those of least crowding distance; each objective's best stays."""
    kept = np.arange(len(values))
    while len(kept) > size:
        room = np.zeros(len(kept))
        for column in values[kept].T:
            order = np.argsort(column, kind="stable")
            room[order[1:-1]] += (column[order[2:]] - column[order[:-2]]) / (np.ptp(column) or 1.0)
            room[order[0]] = np.inf
        # In small steps, so that a dense stretch is thinned and not emptied.
        dropped = min(len(kept) - size, max(1, len(kept) // 50))
        kept = np.delete(kept, np.argsort(room, kind="stable")[:dropped])
    return kept
