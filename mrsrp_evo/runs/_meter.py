"""Charging the work of the local search to whoever it is done for.

An operator gets only its parents and a generator, and may call the search from anywhere inside. So the meter
is found through a context variable, which is set only while a run or an adapter is calling such code.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from mrsrp_evo._base.compiling import Ints
from mrsrp_evo._base.errors import InputWarning
from mrsrp_evo.model import Instance
from mrsrp_evo.runs._budget import Budget


class BudgetSpent(BaseException):
    """Ends a method from inside its own loop. It is no Exception, so that the method's `except` lets it pass."""


class CompiledBudgetSpent(BudgetSpent, Exception):
    """The same from a user's numba function, because numba raises nothing but an Exception."""


class Meter:
    """Counts *steps*, each the work of pricing one move. One evaluation is one step a point.

    It sets no limit. One that counts a part of the work passes all on to the `outer` meter, and has its limits.
    """

    def __init__(self, outer: "Meter | None" = None) -> None:
        self.steps, self._outer = 0, outer
        # Whether it belongs to a user's method, which is ended if it works on once the run is finished.
        self.enforcing: bool = outer is not None and outer.enforcing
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
        return self._outer is not None and self._outer.finished

    @property
    def steps_left(self) -> float:
        return math.inf if self._outer is None else self._outer.steps_left

    @property
    def seconds_left(self) -> float:
        return math.inf if self._outer is None else self._outer.seconds_left

    def end_if_finished(self) -> None:
        if self._outer is not None:
            self._outer.end_if_finished()

    def allow_overtime(self, allowed: bool) -> bool:
        """Say whether the method will look at its budget again, and so end by itself. Returns what held before."""
        return self._outer is not None and self._outer.allow_overtime(allowed)

    def note(self, text: str) -> bool:
        """Returns whether there is a run to take the note."""
        return self._outer is not None and self._outer.note(text)

    def charge(self, steps: int) -> None:
        self.steps += steps
        if self._outer is not None:
            self._outer.charge(steps)

    def charge_seeding(self, steps: int) -> None:
        """Hear of work on the heuristics' plans, which is reported and not charged."""
        if self._outer is not None:
            self._outer.charge_seeding(steps)

    def offer(self, instance: Instance, tour: Ints) -> None:
        """Hear of a plan that the charged work found, which the budget may leave no room to evaluate."""
        if self._outer is not None:
            self._outer.offer(instance, tour)


_ACTIVE: ContextVar[Meter | None] = ContextVar("meter", default=None)


def active_meter() -> Meter:
    return _ACTIVE.get() or Meter()


def announce(text: str) -> None:
    """Tell the user of a default that was changed: in the notes of the run, or else by a warning."""
    if not active_meter().note(text):
        warnings.warn(text, InputWarning, stacklevel=3)


def within_method(budget: Budget, instance: Instance) -> Budget:
    """A search that a user's method starts gets no more than the method has left."""
    if not (outer := active_meter()).enforcing:
        return budget
    outer.end_if_finished()
    # One evaluation stays, for the plan that it finds.
    evaluations = min(budget.evaluations or math.inf, max(1, outer.steps_left / instance.n_points - 1))
    seconds = min(budget.seconds or math.inf, max(1e-3, outer.seconds_left))
    return Budget(
        seconds if seconds < math.inf else None,
        int(evaluations) if evaluations < math.inf else None,
        budget.generations,
    )


@contextmanager
def metered(meter: Meter) -> Iterator[Meter]:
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
