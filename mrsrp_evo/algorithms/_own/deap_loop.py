"""Finding the population of a user's DEAP loop, which DEAP leaves in the user's hands."""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any

from mrsrp_evo.runs._run import ActiveRun


class DeapLoop:
    """The population is what the toolbox's selection chooses from or, where that also holds children, what it leaves.

    DEAP's own algorithms, and many loops, also put each generation into the list that `toolbox.population` returned.
    """

    def __init__(self, toolbox: Any, run: ActiveRun, note: Callable[[Sequence[Any]], None]) -> None:
        self._run, self._note, self._size = run, note, 0
        self._selected = self._seen = False
        # The plans evaluated when the population was last seen, and the most between two sights of it.
        self._seen_at, self._longest = run.plain_evaluations or 0, 0
        self._list: list[Any] = []
        self._members: list[Any] = []
        self._watchers: dict[str, Callable[[Any, Any], None]] = {
            "individual": self._made_one,
            "population": self._made,
            "select": self._chose,
            "select_parents": self._chose_parents,
        }
        self._register, toolbox.register = toolbox.register, self.register
        for alias in self._watchers:
            self.register(alias, getattr(toolbox, alias))

    def register(self, alias: str, function: Callable[..., Any], *args: Any, **kwargs: Any) -> None:
        """As the toolbox's, so that a selection of the user's own choice is followed too."""

        @functools.wraps(function)
        def watched(*args: Any, **kwargs: Any) -> Any:
            returned = function(*args, **kwargs)
            self._watchers[alias](args[0] if args else kwargs.get("individuals"), returned)
            return returned

        self._register(alias, watched if alias in self._watchers else function, *args, **kwargs)

    def look(self) -> None:
        changed = len(self._list) != len(self._members) or any(map(operator.is_not, self._list, self._members))
        if changed and 0 < len(self._list) <= self._size and _are_evaluated(self._list):
            self._size = len(self._list)
            self._see(self._list)

    @property
    def in_sight(self) -> bool:
        """A loop that goes on with a selection and a list of its own must not be judged by an early population."""
        return self._size > 0 and self._unseen <= (2 * self._longest or self._size)

    @property
    def _unseen(self) -> int:
        return (self._run.plain_evaluations or 0) - self._seen_at

    def _see(self, population: Sequence[Any]) -> None:
        self._members = list(self._list)  # whatever that list holds now is no later than this
        self._longest = max(self._longest, self._unseen) if self._seen else 0
        self._seen_at, self._seen = self._seen_at + self._unseen, True
        self._note(population)

    def _made_one(self, *_: Any) -> None:
        self._size += not self._selected

    def _made(self, _: Any, population: Any) -> None:
        # Once the loop runs, fewer individuals are immigrants, and no new population.
        if isinstance(population, list) and (not self._selected or len(population) >= self._size):
            self._list, self._members, self._size = population, [], len(population)

    def _chose(self, entrants: Any, chosen: Any) -> None:
        if _are_evaluated(entrants) and _are_evaluated(chosen) and len(entrants) > max(self._size, len(chosen)):
            self._size, entrants = len(chosen), chosen
        self._chose_parents(entrants, chosen)

    def _chose_parents(self, entrants: Any, _: Any) -> None:
        self._selected = True
        if _are_evaluated(entrants) and len(entrants) >= self._size:
            self._see(entrants)


def _are_evaluated(individuals: Any) -> bool:
    listed = isinstance(individuals, list | tuple) and len(individuals) > 0
    # From the end, since a loop evaluates from the start.
    return listed and all(getattr(getattr(one, "fitness", None), "valid", False) for one in reversed(individuals))
