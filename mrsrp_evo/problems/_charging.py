"""Charging all the work of a pymoo algorithm to its count of evaluations, whatever the shape of its loop."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any

import numpy as np
from pymoo.core.termination import TerminateIfAny, Termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.termination.max_time import TimeBasedTermination

from mrsrp_evo.runs._meter import BudgetSpent, Meter, active_meter, metered


class Ledger:
    """Wraps the steps of one algorithm, because many call their operators without saying who they are.

    `data["plain_evaluations"]` is the part of `n_eval` that was not search.
    """

    def __init__(self, algorithm: Any, points: int) -> None:
        self.algorithm, self._points, self._steps = algorithm, points, 0
        for holder, name in ((algorithm, "infill"), (algorithm, "advance"), (algorithm.evaluator, "eval")):
            _wrap(holder, name, self._charged)
        _wrap(algorithm, "next", self._next)
        if any(kind.__name__ == "RVEA" for kind in type(algorithm).__mro__):
            algorithm.termination = _paced(algorithm)
        if not (outer := active_meter()).finished:
            outer.allow_overtime(True)  # to complete a step that `_next` does not guard

    def charging(self) -> AbstractContextManager[object]:
        outer = active_meter()
        return nullcontext() if getattr(outer, "ledger", None) is self else metered(_LedgerMeter(self, outer))

    def charge(self, steps: int) -> None:
        before, self._steps = self._steps, self._steps + steps
        self.algorithm.evaluator.n_eval += self._steps // self._points - before // self._points

    def _charged(self, step: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        if getattr(active_meter(), "ledger", None) is self:
            outcome = step(*args, **kwargs)
        else:
            self._publish()  # for the first generation's callback
            with self.charging():
                outcome = step(*args, **kwargs)
        self._publish()
        return outcome

    def _publish(self) -> None:
        self.algorithm.data["plain_evaluations"] = self.algorithm.evaluator.n_eval - self._steps // self._points

    def _next(self, step: Callable[[], None]) -> None:
        """In a user's method, drop the generation that the run cannot pay for, so that `minimize` returns."""
        algorithm, outer = self.algorithm, active_meter()
        if not outer.enforcing or not algorithm.is_initialized or not algorithm.has_next():
            return self._charged(step)  # one meter for all three steps is quicker
        population, allowed = algorithm.pop, outer.allow_overtime(False)
        try:
            outer.end_if_finished()
            self._charged(step)
        except BudgetSpent:
            self._publish()
            algorithm.pop = population
            algorithm.termination.terminate()
            algorithm.termination.update(algorithm)
            algorithm.finalize()
        finally:
            outer.allow_overtime(allowed)


def _wrap(holder: Any, name: str, wrapper: Callable[..., Any]) -> None:
    """Not by a closure or a bound method of the holder, which would not survive a copy or a pickle."""
    step = vars(holder).get(name) or partial(getattr(type(holder), name), holder)
    if isinstance(step, partial) and isinstance(getattr(step.func, "__self__", None), Ledger):
        (step,) = step.args  # an evaluator that has served another algorithm
    setattr(holder, name, partial(wrapper, step))


class _LedgerMeter(Meter):
    """Finished at the algorithm's own limit too. pymoo completes its generation, but no new search begins."""

    def __init__(self, ledger: Ledger, outer: Meter) -> None:
        super().__init__(outer)
        self.ledger = ledger

    @property
    def finished(self) -> bool:
        algorithm = self.ledger.algorithm
        # Whoever steps on after the termination has a budget of their own.
        return super().finished or (any(_limits_reached(algorithm.termination, algorithm)) and algorithm.has_next())

    def charge(self, steps: int) -> None:
        super().charge(steps)
        self.ledger.charge(steps)


def _limits_reached(termination: Any, algorithm: Any) -> Iterator[bool]:
    if isinstance(termination, MaximumFunctionCallTermination):
        yield algorithm.evaluator.n_eval >= (termination.n_max_evals or math.inf)
    elif isinstance(termination, TimeBasedTermination) and algorithm.start_time is not None:
        yield time.time() - algorithm.start_time >= termination.max_time
    elif isinstance(termination, TerminateIfAny | TerminationCollection):
        for part in (
            termination.terminations if isinstance(termination, TerminationCollection) else termination.criteria
        ):
            yield from _limits_reached(part, algorithm)


def _paced(algorithm: Any) -> Termination:
    """RVEA plans by its last generation, which search makes unknown under any limit but one on generations."""
    given = algorithm.termination
    if type(given) is not MaximumGenerationTermination:
        return _Paced(given) if isinstance(given, MaximumGenerationTermination) else given
    if not isinstance(given.n_max_gen, np.floating):
        return given
    # This is all that RVEA has left of ("n_eval", N), which it takes to be one evaluation a child.
    return _Paced(given, MaximumFunctionCallTermination(algorithm.pop_size + given.n_max_gen * algorithm.n_offsprings))


class _Paced(TerminateIfAny):
    """Estimates the last generation from the progress so far."""

    def __init__(self, *criteria: Any) -> None:
        super().__init__(*criteria)
        self.n_max_gen = criteria[0].n_max_gen

    def _update(self, algorithm: Any) -> float:
        progress = super()._update(algorithm)
        if progress > 0:
            self.n_max_gen = min(self.criteria[0].n_max_gen, max(1, round(algorithm.n_gen / progress)))
        return progress
