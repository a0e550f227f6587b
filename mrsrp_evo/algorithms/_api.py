"""`solve` and `front`."""

from collections.abc import Callable, Sequence
from typing import Any

from mrsrp_evo._base.files import PathLike
from mrsrp_evo.algorithms._catalogue import MethodLike
from mrsrp_evo.algorithms._job import Job
from mrsrp_evo.model import Instance
from mrsrp_evo.model._objectives import AtMost, ObjectiveLike, Objectives
from mrsrp_evo.runs._budget import Budget
from mrsrp_evo.runs._result import FrontResult, Result
from mrsrp_evo.runs._stopping import Progress, Stopping

DEFAULT_PAIR = ("weighted_completion", "processing_time")


def solve(
    instance: Instance,
    method: MethodLike = "memetic",
    *,
    seconds: float | None = None,
    evaluations: int | None = None,
    generations: int | None = None,
    seed: int = 1,
    objective: ObjectiveLike = "weighted_completion",
    checkpoint: PathLike | None = None,
    stop: Callable[[], bool] | None = None,
    at_most: AtMost = None,
    callback: Callable[[Progress], Any] | None = None,
    target: float | None = None,
    stall: int | None = None,
    stall_seconds: float | None = None,
    **settings: Any,
) -> Result:
    """Search for the best plan. If none is feasible, the least violating one is returned and marked.

    Parameters
    ----------
    method
        One of the names that `mrsrp-evo list` prints, or your own function of a `mrsrp_evo.algorithms.Run`.
    seconds, evaluations, generations
        The run ends at the first limit reached; with none, the method's own budget applies. Compilation is
        not counted. One seed gives one result unless `seconds` is among the limits.
    objective
        A built-in name, a plug-in's name, a `per_route` or `per_plan`, or for a GA any function of a plan.
    checkpoint
        A file that the run keeps up to date, and continues from if it exists.
    stop
        Asked several times a second; once it returns True, the run ends with its best plan so far.
    at_most
        A ceiling for each of some objectives. A plan over one is infeasible.
    callback
        Called with the `Progress` at each new best plan; if it returns True, the run ends.
    target, stall, stall_seconds
        The run also ends once a feasible plan is as good as `target`, or after so many evaluations or seconds
        without a new best plan.
    settings
        The method's own, such as `seeding="none"` or `crossover="order"`.

    Examples
    --------
    >>> import mrsrp_evo as mr
    >>> mr.solve(mr.load("melbourne"), "scheduling").feasible
    True
    """
    budget, stopping = Budget(seconds, evaluations, generations), Stopping(target, stall, stall_seconds, callback)
    job = Job("solve", instance, method, Objectives(objective, at_most), budget, seed, settings, stopping)
    job.search(stop, checkpoint)
    return job.result()


def front(
    instance: Instance,
    method: MethodLike = "memetic",
    *,
    objectives: str | Sequence[ObjectiveLike] = DEFAULT_PAIR,
    seconds: float | None = None,
    evaluations: int | None = None,
    generations: int | None = None,
    seed: int = 1,
    checkpoint: PathLike | None = None,
    stop: Callable[[], bool] | None = None,
    at_most: AtMost = None,
    callback: Callable[[Progress], Any] | None = None,
    stall: int | None = None,
    stall_seconds: float | None = None,
    **settings: Any,
) -> FrontResult:
    """Search for the plans that trade off two to ten objectives. The other arguments are `solve`'s.

    The front holds the feasible non-dominated plans of the whole run, whatever the method. Each new plan on it
    counts as a new best.

    Examples
    --------
    >>> import mrsrp_evo as mr
    >>> mr.front(mr.load("melbourne"), "nsga2-pymoo", generations=5).front.knee().feasible
    True
    """
    budget, stopping = Budget(seconds, evaluations, generations), Stopping(None, stall, stall_seconds, callback)
    job = Job("front", instance, method, Objectives(objectives, at_most), budget, seed, settings, stopping)
    job.search(stop, checkpoint)
    return job.front_result()
