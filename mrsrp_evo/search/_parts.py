"""The ruins and moves that a search uses, built in or the user's own."""

from collections.abc import Callable, Sequence
from typing import Any

from mrsrp_evo._base.adoption import Adopted
from mrsrp_evo._base.errors import InputError
from mrsrp_evo.model import Instance
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._kernels.candidates import Candidates
from mrsrp_evo.search._kernels.neighbourhoods import MOVES, recipes_for
from mrsrp_evo.search._kernels.ruin import RUINS
from mrsrp_evo.search._portfolio import Option, Portfolio, listed

PartsLike = str | Callable[..., Any] | Sequence[str | Callable[..., Any]] | None

# The rows of a tally: the built-in moves, the built-in ruins, and then the user's functions.
MOVE_ROWS, RUIN_ROWS = slice(len(MOVES)), slice(len(MOVES), len(MOVES) + len(RUINS))
USUAL_SHARES = {"move": {name: sum(pair) for name, pair in tuning.MOVE_SHARES.items()}, "ruin": tuning.RUIN_KINDS}


class Parts(Portfolio):
    """A checked choice. A function of the user's gets an equal share, and the built-in parts divide the rest as usual.

    An option's `action` is that function, or None. `lend` makes the `OwnPart` that runs one on a searcher.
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
        lend: Any = None,
    ) -> None:
        self._removed, self.lend, self._rows = removed, lend, RUIN_ROWS.stop
        self.notes: list[str] = []
        named = listed("ruin", RUINS if ruin is None else ruin)
        if named.get("team") == "team" and not (instance._arrays.processing.shape[1] and instance.n_vehicles > 1):
            del named["team"]
            self.notes += ["The ruin 'team' was left out: it needs teams and several vehicles."] * (ruin is not None)
        ruins = self._options("ruin", named, RUIN_ROWS.start)
        moving = self._options("move", listed("move", MOVES if moves is None else moves), 0)
        super().__init__([*ruins, *moving], adaptive, self._rows)
        self.ruin_share = ruin_share if ruins and moving else float(bool(ruins))
        if ruin_share not in (None, self.ruin_share):
            raise InputError("ruin_share divides the steps between ruins and moves, and one of the two is turned off")
        self._usual_moves = moves is None and not adaptive

    def _options(self, kind: str, named: dict[str, Any], first_row: int) -> list[Option]:
        usual, options = USUAL_SHARES[kind], []
        built_in = [entry for entry in named.values() if isinstance(entry, str) and entry in usual]
        for name, entry in named.items():
            if entry in built_in:
                share = usual[entry] / sum(map(usual.__getitem__, built_in)) * len(built_in) / len(named)
                options.append(Option(name, kind, first_row + list(usual).index(entry), share, None))
            else:
                function = Adopted(kind, entry, usual, name).checked().target
                options.append(Option(name, kind, self._rows, 1 / len(named), function))
                self._rows += 1
        return options

    def drawing_from(self, candidates: Candidates) -> Candidates:
        """With the built-in moves and ruins at their present shares."""
        strings, team = self.shares("ruin")[RUIN_ROWS]
        if not self._usual_moves:
            factors = self.shares("move")[MOVE_ROWS] / list(USUAL_SHARES["move"].values())
            candidates = candidates._replace(recipes=recipes_for(factors))
        return candidates._replace(team_share=float(team and team / (strings + team)), removed=self._removed)
