"""Charging the work of the local search to whoever it is done for.

An operator gets only its parents and a generator, and may call the search from anywhere inside. So the meter
is found through a context variable, which is set only while a run or an adapter is calling such code.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from mrsrp_evo._base.compiling import Ints
from mrsrp_evo.model import Instance


class BudgetSpent(BaseException):
    """Ends a method from inside its own loop. It is no Exception, so that the method's `except` lets it pass."""


class CompiledBudgetSpent(BudgetSpent, Exception):
    """The same from a user's numba function, because numba raises nothing but an Exception."""


class Meter:
    """Counts *steps*, each the work of pricing one move, and sets no limit. One evaluation is one step a point."""

    # Whether it belongs to a user's method, which is ended if it works on once the run is finished.
    enforcing = False

    def __init__(self) -> None:
        self.steps = 0
        self._watched: list[tuple[Callable[[], object], Callable[[], None]]] = []

    def watch(self, alive: Callable[[], object], settle: Callable[[], None]) -> None:
        """Have `collect` call `settle` until `alive` gives None: for work that compiled code counts by itself."""
        self.collect(only_ended=True)
        self._watched.append((alive, settle))

    def collect(self, only_ended: bool = False) -> None:
        watched, self._watched = self._watched, [entry for entry in self._watched if entry[0]() is not None]
        for alive, settle in watched:
            if not only_ended or alive() is None:
                settle()

    @property
    def finished(self) -> bool:
        return False

    @property
    def steps_left(self) -> float:
        return math.inf

    def charge(self, steps: int) -> None:
        self.steps += steps

    def charge_seeding(self, steps: int) -> None:
        """Hear of work on the heuristics' plans, which is reported and not charged."""

    def offer(self, instance: Instance, tour: Ints) -> None:
        """Hear of a plan that the charged work found, which the budget may leave no room to evaluate."""


class Submeter(Meter):
    """Counts a part of the work, and passes all on to the meter around it."""

    def __init__(self) -> None:
        super().__init__()
        self.outer = active_meter()
        self.enforcing = self.outer.enforcing

    @property
    def finished(self) -> bool:
        return self.outer.finished

    @property
    def steps_left(self) -> float:
        return self.outer.steps_left

    def charge(self, steps: int) -> None:
        self.steps += steps
        self.outer.charge(steps)

    def charge_seeding(self, steps: int) -> None:
        self.outer.charge_seeding(steps)

    def offer(self, instance: Instance, tour: Ints) -> None:
        self.outer.offer(instance, tour)


Kind = TypeVar("Kind", bound=Meter)
_ACTIVE: ContextVar[Meter | None] = ContextVar("meter", default=None)


def active_meter() -> Meter:
    return _ACTIVE.get() or Meter()


@contextmanager
def metered(meter: Kind) -> Iterator[Kind]:
    token = _ACTIVE.set(meter)
    try:
        yield meter
    finally:
        _ACTIVE.reset(token)
        meter.collect()


@contextmanager
def seeding_work() -> Iterator[Meter]:
    """For making the heuristics' plans, which must be the same under every budget of evaluations."""
    with metered(Meter()) as meter:
        yield meter
    active_meter().charge_seeding(meter.steps)
