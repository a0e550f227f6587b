"""A front as it grew during a run."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mrsrp_evo._base.compiling import Floats

# One front is kept each time the evaluations have grown by this factor, with at most so many plans.
NOTING_FACTOR, NOTED_PLANS = 1.4, 100

# Evaluations, seconds, and the values of the front.
Noted = tuple[int, float, Floats]


def note_front(history: list[Noted], entry: Noted) -> None:
    """Each stretch of evaluations keeps its last gain, so that no gain shows later than the end of its stretch."""
    stretches = [int(math.log(max(1, noted[0]), NOTING_FACTOR)) for noted in (*history[-1:], entry)]
    if history and stretches[0] == stretches[1]:
        history[-1] = entry
    else:
        history.append(entry)


def thinned(values: Floats) -> Floats:
    """At most NOTED_PLANS of a front, evenly along its first objective."""
    rows = np.linspace(0, len(values) - 1, min(len(values), NOTED_PLANS)).round().astype(int)
    return values[np.lexsort(values.T[::-1])[rows]]


def front_steps(history: Sequence[Any], end: Noted) -> tuple[Floats, list[Floats]]:
    """The (evaluations, seconds) and the values of each front in a result's `front_history`, and of its whole front.

    That one is dated at its last gain where the history has it, and otherwise at the run's end.
    """
    steps = [(evaluations, seconds, np.array(values, float)) for evaluations, seconds, values in history]
    last = thinned(end[2])
    if steps and steps[-1][2].shape == last.shape and np.allclose(steps[-1][2], last, rtol=1e-11, atol=0):
        end = (*steps.pop()[:2], end[2])
    steps.append(end)
    return np.array([step[:2] for step in steps], float), [step[2] for step in steps]
