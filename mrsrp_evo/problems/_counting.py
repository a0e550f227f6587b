"""A problem that belongs to a run."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo._base.errors import InputError
from mrsrp_evo.encodings._encodings import Trait
from mrsrp_evo.encodings._own import EncodingLike
from mrsrp_evo.model._objectives import Scores
from mrsrp_evo.problems._problem import ConstraintsLike, MRSRPProblem
from mrsrp_evo.runs._meter import Meter, metered
from mrsrp_evo.runs._run import ActiveRun

# Between two looks at the budget: genes, if decoding is quick and if not, and plans under a plain Python objective.
QUICK_BATCH, SLOW_BATCH, PYTHON_BATCH = 500_000, 10_000, 10


class CountingProblem(MRSRPProblem):
    """Reports every evaluation to the run, and keeps none that goes past the budget."""

    def __init__(self, run: ActiveRun, encoding: EncodingLike, constraints: ConstraintsLike, penalty: float) -> None:
        super().__init__(run.instance, run.objectives, encoding, constraints, penalty=penalty)
        self._run, self._recording, self._lock = run, True, threading.RLock()
        quick = Trait.QUICK in self._encoding.traits and constraints != "repair"
        self._batch = 1 + (QUICK_BATCH if quick else SLOW_BATCH) // self.n_var
        self._batch = min(self._batch, PYTHON_BATCH) if run.objectives.uncompiled else self._batch

    def _score(self, chromosomes: ArrayLike) -> Scores:
        if not self._recording:
            return super()._score(chromosomes)
        run, waiting, parts = self._run, self._encoding.checked(chromosomes), []
        while len(waiting):
            run.end_if_finished()
            count = run.affordable(self._batch) or (1 if run.overtime_from is None else self._batch)
            parts.append(scores := super()._score(waiting[:count]))
            with self._lock:  # for a pool of threads
                # A repair is charged as it is made, and may have used up what was left.
                counted = run.affordable(len(scores.tours))
                run.record_evaluated(scores.tours, scores.values, scores.violation, counted)
            waiting = waiting[count:]
        return Scores(*map(np.concatenate, zip(*parts, strict=True)))

    def note_population(self, members: Sequence[Any]) -> None:
        """Tell the run of pymoo's or DEAP's individuals, or of chromosomes, unless some went past the budget."""
        if (run := self._run).overtime_from is None and len(members):
            run.population.note(run.evaluations, list(members), self._unrepaired_tours, self._feasible_values)

    def _unrepaired_tours(self, members: Sequence[Any]) -> Ints:
        """A repair would be search."""
        return self._encoding.decode(self._encoding.checked([getattr(member, "X", member) for member in members]))

    def _feasible_values(self, members: Sequence[Any]) -> Floats:
        figures = [vars(one.fitness) if hasattr(one, "fitness") else getattr(one, "data", None) for one in members]
        known: list[Any] = [each for each in figures if isinstance(each, dict) and "objectives" in each]
        if len(known) < len(members):
            scores = self._look_up([getattr(member, "X", member) for member in members])
            return scores.values[scores.violation == 0]
        return np.array([each["objectives"] for each in known if not each["violation"]]).reshape(-1, self.n_obj)

    @contextmanager
    def unrecorded(self) -> Iterator[None]:
        """For evaluating again what has already been paid for."""
        self._recording = False
        try:
            with metered(Meter()):
                yield
        finally:
            self._recording = True

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __getstate__(self) -> Any:
        raise InputError("a run's problem cannot go to another process, where its work would not be counted")
