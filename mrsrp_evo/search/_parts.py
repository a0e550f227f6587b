"""The ruins and moves that a search uses, built in or the user's own: their shares, and what became of each."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.errors import InputError, shown
from mrsrp_evo._base.naming import distinct_names
from mrsrp_evo._base.plugins import load_plugin
from mrsrp_evo.model import Instance
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._kernels.neighbourhoods import MOVES, recipes_for, usual_recipes
from mrsrp_evo.search._kernels.ruin import RUINS
from mrsrp_evo.search._kernels.state import TALLY, Records

PartsLike = str | Callable[..., Any] | Sequence[str | Callable[..., Any]] | None

# The rows of a tally: the built-in moves, the built-in ruins, and then the user's functions.
MOVE_ROWS, RUIN_ROWS = slice(len(MOVES)), slice(len(MOVES), len(MOVES) + len(RUINS))
USUAL_SHARES = {"move": {name: sum(pair) for name, pair in tuning.MOVE_SHARES.items()}, "ruin": tuning.RUIN_KINDS}


class Part(NamedTuple):
    """`function` is None for a built-in part. The shares of one kind add up to 1."""

    name: str
    kind: str
    row: int
    share: float
    function: Callable[..., Any] | None


class Parts:
    """A checked choice. A function of the user's gets an equal share, and the built-in parts divide the rest as usual.

    `ruin_share` is the share of the steps for ruins; None leaves it to the instance.
    """

    def __init__(
        self,
        instance: Instance,
        ruin: PartsLike = None,
        moves: PartsLike = None,
        ruin_share: float | None = None,
        removed: int = tuning.MEAN_REMOVED,
        adaptive: bool = False,
    ) -> None:
        self.removed, self.adaptive, self.rows = removed, adaptive, RUIN_ROWS.stop
        self.notes: list[str] = []
        ruins = list(RUINS) if ruin is None else listed(ruin)
        if "team" in ruins and not (instance._arrays.processing.shape[1] and instance.n_vehicles > 1):
            ruins.remove("team")
            self.notes += ["The ruin 'team' was left out: it needs teams and several vehicles."] * (ruin is not None)
        self.ruins = self._choose("ruin", ruins, RUIN_ROWS.start)
        self.moves = self._choose("move", list(MOVES) if moves is None else listed(moves), 0)
        self.chosen = [*self.ruins, *self.moves]
        self.ruin_share = ruin_share if self.ruins and self.moves else float(bool(self.ruins))
        if ruin_share not in (None, self.ruin_share):
            raise InputError("ruin_share divides the steps between ruins and moves, and one of the two is turned off")
        self._usual_moves = moves is None and not adaptive

    def _choose(self, kind: str, entries: list[Any], first_row: int) -> list[Part]:
        usual, names = USUAL_SHARES[kind], distinct_names(entries)
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"{kind} {name!r} is listed twice")
        built_in = [entry for entry in entries if isinstance(entry, str) and entry in usual]
        parts = []
        for entry, name in zip(entries, names, strict=True):
            if entry in built_in:
                share = usual[entry] / sum(map(usual.__getitem__, built_in)) * len(built_in) / len(entries)
                parts.append(Part(name, kind, first_row + list(usual).index(entry), share, None))
            else:
                function = load_plugin(kind, entry, usual) if isinstance(entry, str) else entry
                parts.append(Part(name, kind, self.rows, 1 / len(entries), _checked(kind, name, function)))
                self.rows += 1
        return parts

    def new_tally(self) -> Records:
        return np.zeros(self.rows, TALLY)

    def shares(self, merit: Floats) -> Floats:
        """By row. With `adaptive`, part of each share follows the part's merit: its recent gain per step."""
        shares = np.zeros(self.rows)
        for parts in (self.ruins, self.moves):
            rows, usual = [part.row for part in parts], np.array([part.share for part in parts])
            shares[rows] = adapted(usual, merit[rows]) if self.adaptive else usual
        return shares

    def recipes(self, shares: Floats) -> Records:
        if self._usual_moves:
            return usual_recipes()
        return recipes_for(shares[MOVE_ROWS] / list(USUAL_SHARES["move"].values()))

    def statistics(self, tally: Records) -> list[dict[str, Any]]:
        """As `OperatorStatistics` has them, and the `gain`."""
        return [statistics_of(part.name, part.kind, tally[part.row]) for part in self.chosen]


def adapted(usual: Floats, merit: Floats) -> Floats:
    mean = usual @ merit
    return usual * (tuning.SHARE_FLOOR + (1 - tuning.SHARE_FLOOR) * merit / mean) if mean else usual


def statistics_of(name: str, kind: str, counted: Any) -> dict[str, Any]:
    counts = {key: int(counted[key]) for key in ("uses", "improvements", "feasible")}
    return {"name": name, "kind": kind, **counts, "seconds": float(counted["seconds"]), "gain": float(counted["gain"])}


def add_tally(total: Records, part: Records) -> None:
    total.view(np.float64)[:] += part.view(np.float64)


def restore_tally(tally: Records, merit: Floats, saved: Any) -> None:
    """From the pair of lists that a checkpoint holds, if it has one."""
    if saved is not None:
        tally.view(np.float64)[:] = np.array(saved[0], float).ravel()
        merit[:] = saved[1]


def listed(given: Any) -> list[Any]:
    """One entry, a list, or text with commas as the command line gives it, where "none" is the empty list."""
    if isinstance(given, str):
        return [] if given.strip() in ("", "none") else [name.strip() for name in given.split(",")]
    return list(given) if isinstance(given, list | tuple) else [given]


def _checked(kind: str, name: str, function: Any) -> Callable[..., Any]:
    if not callable(function):
        raise InputError(f"a {kind} must be a name or a function, got {shown(function)}")
    try:
        inspect.signature(getattr(function, "py_func", function)).bind("draft", "rng")
    except TypeError:
        raise InputError(f"{kind} {name!r} must take (draft, rng)") from None
    return function
