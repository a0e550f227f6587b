"""Annealing with a ruin or a move of the user's, who changes a draft of the searcher's own state."""

import functools
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaError
from numba.extending import is_jitted

from mrsrp_evo._base.calling import address_of, call_at
from mrsrp_evo._base.compiling import inner, kernel, uncached
from mrsrp_evo._base.errors import InputError, shown
from mrsrp_evo._base.own_code import Snapshot, followed
from mrsrp_evo._base.plugins import describe_compile_failure, describe_failure
from mrsrp_evo.search._annealing import Stop
from mrsrp_evo.search._draft.core import Core, core_of
from mrsrp_evo.search._draft.draft import draft_on
from mrsrp_evo.search._draft.in_numba import as_points
from mrsrp_evo.search._draft.operations import remove
from mrsrp_evo.search._kernels.limits import cost_and_penalty
from mrsrp_evo.search._kernels.pauses import pause_is_due, ticks
from mrsrp_evo.search._kernels.recreate import NO_VEHICLE, Workspace, list_removed, make_ready
from mrsrp_evo.search._kernels.ruin import rebuild
from mrsrp_evo.search._kernels.state import Records
from mrsrp_evo.search._portfolio import Option
from mrsrp_evo.search._searcher import Searcher

RETURNS = {"ruin": "the points to remove, or None if it removed them", "move": "None, after changing the draft"}


class OwnPart:
    """After each call, what is missing is put back, and the whole change is kept or undone as any other is."""

    def __init__(self, part: Option, searcher: Searcher, space: Workspace) -> None:
        self._part, self._searcher, self._draft = part, searcher, draft_on(searcher, space, None)

    def anneal(self, rng: np.random.Generator, tally: Records, steps: int, temperature: float, stop: Stop) -> int:
        """Use about so many steps, and return how many. `tally` begins with the part's row."""
        part = self._part
        draft, control, used = self._draft, self._draft._account.control, 0
        snapshot = followed(part.action).snapshot if is_jitted(part.action) else None
        address = _compiled(part, snapshot, numba.typeof(draft), numba.typeof(rng))[1] if snapshot else 0
        control["closed"] = False
        try:
            while used < steps and not (stop and stop()):
                if address:
                    used += _anneal_by_compiled(draft, rng, address, tally, steps - used, temperature)
                    continue
                before = _cost_and_penalty(draft)
                self._call(rng)
                used += _conclude_call(draft, tally, before, temperature)
            return used
        except Exception as error:
            self._searcher.scalarisation.raise_if_named(error)
            raise InputError(f"{part.kind} {part.name!r} failed: {describe_failure(error)}") from error
        finally:
            control["closed"] = True

    def _call(self, rng: np.random.Generator) -> None:
        part = self._part
        returned = part.action(self._draft, rng)
        if returned is None or returned is self._draft:
            return
        try:
            points = as_points(returned) if part.kind == "ruin" else None
        except (TypeError, ValueError):
            points = None
        if points is None:
            raise InputError(f"it must return {RETURNS[part.kind]}; got {shown(returned)}")
        remove(self._draft, points, False)


@functools.lru_cache(maxsize=64)
def _compiled(part: Option, snapshot: Snapshot, *arguments: Any) -> tuple[Any, int]:
    """A function that makes the part's whole change, and its address."""
    function = snapshot.function

    def in_place(draft: Any, rng: Any) -> float:
        function(draft, rng)
        return 0.0

    def removing(draft: Any, rng: Any) -> float:
        remove(draft, as_points(function(draft, rng)), False)
        return 0.0

    try:
        snapshot.compile_declared()
        function.compile(arguments)
        returned = function.overloads[arguments].signature.return_type
    except Exception as error:  # numba lets any kind escape
        raise InputError(f"{part.kind} {part.name!r} does not compile: {describe_compile_failure(error)}") from None
    changes_in_place = returned in (numba.none, arguments[0])
    wrong = InputError(f"{part.kind} {part.name!r} must return {RETURNS[part.kind]}; got {returned}")
    if part.kind == "move" and not changes_in_place:
        raise wrong
    step = uncached(in_place if changes_in_place else removing)
    try:
        return step, address_of(step, *arguments)
    except NumbaError:
        raise wrong from None


@inner
def _conclude(core: Core, tally: Any, before: tuple[float, float], temperature: float) -> int:
    s, control = core.space.state, core.control[0]
    count = list_removed(s, core.space.bench) if control.missing else 0
    own, control.steps, control.missing, control.marked = int(control.steps), 0, 0, 0
    tally.steps += own
    steps = rebuild(core.space, tally, count, NO_VEHICLE, before, temperature)
    make_ready(s)
    return own + steps


@kernel
def _anneal_by_compiled(draft: Any, rng: Any, address: int, tally: Records, steps: int, temperature: float) -> int:
    core, began, earlier, used = core_of(draft), ticks(), 0, 0
    while used < steps and not pause_is_due(began, earlier, used):
        before = cost_and_penalty(core.space.state)
        call_at(address, (draft, rng))
        earlier, used = used, used + _conclude(core, tally[0], before, temperature)
    return used


@kernel
def _cost_and_penalty(draft: Any) -> tuple[float, float]:
    return cost_and_penalty(core_of(draft).space.state)


@kernel
def _conclude_call(draft: Any, tally: Records, before: tuple[float, float], temperature: float) -> int:
    return _conclude(core_of(draft), tally[0], before, temperature)
