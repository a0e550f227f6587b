"""Making a method of a user's function, and running it."""

import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any

from mrsrp_evo._base.errors import InputError, at, shown
from mrsrp_evo._base.naming import short_name
from mrsrp_evo._base.plugins import describe_failure, load_plugin
from mrsrp_evo.algorithms._own.run import Run, as_tours
from mrsrp_evo.algorithms._own.settings import settings_for
from mrsrp_evo.algorithms._own.watchdog import ENDED, call_watched
from mrsrp_evo.runs._budget import Budget
from mrsrp_evo.runs._meter import BudgetSpent
from mrsrp_evo.runs._method import Method
from mrsrp_evo.runs._run import ActiveRun
from mrsrp_evo.runs._settings import Settings

DEFAULT_EVALUATIONS = 100_000


def own_method(given: Any, built_in: Iterable[str]) -> Method:
    function = load_plugin("method", given, built_in) if isinstance(given, str) else given
    if not callable(function):
        raise InputError(f"a method must be a name or a function of a run, got {shown(given)}")
    with at(f"method {short_name(given)!r}"):
        settings = settings_for(function)
    search = partial(_search, function, short_name(given))
    budget = Budget(evaluations=DEFAULT_EVALUATIONS)
    return Method(search, settings, lambda _: budget, any_objective=True, draws_globally=True)


def _search(function: Callable[..., Any], name: str, run: ActiveRun, settings: Settings) -> None:
    run.enforcing, returned, lent = True, None, Run(run)
    try:
        returned = call_watched(run, partial(function, lent, **dict(settings)))
    except BudgetSpent:
        if not any(note.startswith(ENDED) for note in run.notes):
            run.note(f"{ENDED} at its budget, so it did not run to its last line.")
    except (Exception, SystemExit) as error:
        raise InputError(f"method {name!r} failed: {describe_failure(error)}") from error
    finally:
        with run.clock.paused(), suppress(InputError):  # an objective that fails must not hide how the method ended
            lent._report()
    run.collect()
    if run.overtime_from is not None:
        run.clock.advance(run.overtime_from - run.clock.seconds)  # which was no search
    _take_returned(run, returned)
    if run.best is None:
        advice = "evaluate plans by run.evaluate, run.draft or run.problem(), or return one"
        raise InputError(" ".join([f"method {name!r} gave no plan; {advice}.", *run.notes]))


def _take_returned(run: ActiveRun, returned: Any) -> None:
    """A method need return nothing. pymoo's result holds only plans that the run has seen."""
    pymoos = getattr(sys.modules.get("pymoo.core.result"), "Result", type(None))
    if returned is None or isinstance(returned, pymoos):
        return
    try:
        given = getattr(returned, "plan", returned) if hasattr(returned, "history") else returned
        tours = as_tours(given, run, strict=True)
    except (InputError, TypeError, ValueError) as error:
        run.note(f"It returned {shown(returned)}, which was left aside: {error}.")
    else:
        values, violation = run.record(tours, run.affordable(len(tours)))
        if run.best is not None and any(
            (v, f) < (run.best.violation, run.best.values[0]) for v, f in zip(violation, values[:, 0], strict=True)
        ):
            run.note("The plan that it returned was left aside, because it was found past the budget.")
