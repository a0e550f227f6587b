"""`solve` and `front`."""

from collections.abc import Callable, Sequence
from typing import Any

from mrsrp_evo._base.files import PathLike
from mrsrp_evo.algorithms._job import Job
from mrsrp_evo.model import Instance
from mrsrp_evo.model._objectives import ObjectiveLike
from mrsrp_evo.runs._budget import Budget
from mrsrp_evo.runs._result import FrontResult, Result

DEFAULT_PAIR = ("weighted_completion", "processing_time")


def solve(
    instance: Instance,
    method: str = "memetic",
    *,
    seconds: float | None = None,
    evaluations: int | None = None,
    generations: int | None = None,
    seed: int = 1,
    objective: ObjectiveLike = "weighted_completion",
    checkpoint: PathLike | None = None,
    stop: Callable[[], bool] | None = None,
    **settings: Any,
) -> Result:
    """Search for the best plan. If none is feasible, the least violating one is returned and marked.

    Parameters
    ----------
    method
        One of the names that `mrsrp-evo list` prints.
    seconds, evaluations, generations
        The run ends at the first limit reached; with none, the method's own budget applies. Compilation is
        not counted. One seed gives one result unless `seconds` is among the limits.
    objective
        A built-in name, a plug-in's name, or a function of a plan.
    checkpoint
        A file that the run keeps up to date, and continues from if it exists.
    stop
        Asked several times a second; once it returns True, the run ends with its best plan so far.
    settings
        The method's own, such as `seeding="none"` or `crossover="order"`.

    Examples
    --------
    >>> import mrsrp_evo as mr
    >>> mr.solve(mr.load("melbourne"), "scheduling").feasible
    True
    """
    job = Job("solve", instance, method, objective, Budget(seconds, evaluations, generations), seed, settings)
    job.search(stop, checkpoint)
    return job.result()


def front(
    instance: Instance,
    method: str = "memetic",
    *,
    objectives: str | Sequence[ObjectiveLike] = DEFAULT_PAIR,
    seconds: float | None = None,
    evaluations: int | None = None,
    generations: int | None = None,
    seed: int = 1,
    checkpoint: PathLike | None = None,
    stop: Callable[[], bool] | None = None,
    **settings: Any,
) -> FrontResult:
    """Search for the plans that trade off two or three objectives. The other arguments are `solve`'s.

    The front holds the feasible non-dominated plans of the whole run, whatever the method.

    Examples
    --------
    >>> import mrsrp_evo as mr
    >>> mr.front(mr.load("melbourne"), "nsga2-pymoo", generations=5).front.knee().feasible
    True
    """
    job = Job("front", instance, method, objectives, Budget(seconds, evaluations, generations), seed, settings)
    job.search(stop, checkpoint)
    return job.front_result()
