"""Ending a run before its budget: at a target, after a stall, or when a callback says so."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.errors import InputError, amount, objective_value, shown, whole
from mrsrp_evo.model import Plan


@dataclass(frozen=True)
class Progress:
    """What a `callback` is told. `objective` and `violation` are of `plan`, the best on the (first) objective.

    For a front, `values` has a row for each of its plans so far; otherwise it has the one row of `plan`.
    `lower_bound` is what the method has proven so far, if it proves anything. A proof of a front also calls back
    after each of its steps, and only then gives its limit on the `missing_hypervolume`.
    """

    evaluations: int
    seconds: float
    objective: float
    violation: float
    values: Floats
    _make_plan: Callable[[], Plan]
    lower_bound: float | None = None
    missing_hypervolume: float | None = None

    @property
    def feasible(self) -> bool:
        return self.violation == 0

    @cached_property
    def plan(self) -> Plan:
        return self._make_plan()


@dataclass(frozen=True)
class Stopping:
    target: float | None = None
    stall: int | None = None
    stall_seconds: float | None = None
    callback: Callable[[Progress], Any] | None = None

    def __post_init__(self) -> None:
        if self.target is not None:
            objective_value("target", self.target)
        if self.stall is not None:
            whole("stall", self.stall, minimum=1)
        if self.stall_seconds is not None and not amount("stall_seconds", self.stall_seconds):
            raise InputError("stall_seconds must be above 0")
        if self.callback is not None and not callable(self.callback):
            raise InputError(f"callback must be a function of the progress, got {shown(self.callback)}")

    def stalled(self, evaluations: int, seconds: float) -> bool:
        """After so much work without a new best."""
        by_evaluations = self.stall is not None and evaluations >= self.stall
        return by_evaluations or (self.stall_seconds is not None and seconds >= self.stall_seconds)
