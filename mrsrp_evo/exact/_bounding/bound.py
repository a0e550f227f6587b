"""`bound`, its result, and the result's file."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from mrsrp_evo._base.errors import InputError, amount, at, shown, warn, whole
from mrsrp_evo._base.files import PathLike, save_json
from mrsrp_evo._base.precompiling import precompile
from mrsrp_evo.io._json import read_document, required_value
from mrsrp_evo.model import Instance, Plan
from mrsrp_evo.model._instance import check_instance
from mrsrp_evo.runs._budget import Budget
from mrsrp_evo.runs._result import proven_gap
from mrsrp_evo.runs._run import ActiveRun
from mrsrp_evo.runs._salvage import carrying, cut_short

DEFAULT_SECONDS = 30.0


@dataclass(frozen=True, kw_only=True, repr=False)
class Bound:
    """A proof that no feasible plan of an instance has a weighted completion below `lower_bound`.

    Attributes
    ----------
    lower_bound
        Infinite when the instance is proven to have no feasible plan.
    instance, fingerprint
        The instance's name and `Instance.fingerprint`.
    seconds, seed
        The search time used, and the seed.
    interrupted
        Whether Ctrl-C, `stop`, an error or a lack of memory ended the search. The bound holds all the same.
    """

    lower_bound: float
    instance: str
    fingerprint: str
    seconds: float
    seed: int
    interrupted: bool = False

    @property
    def infeasible(self) -> bool:
        """Whether the instance is proven to have no feasible plan."""
        return self.lower_bound == math.inf

    def gap(self, plan: Plan) -> float | None:
        """(objective - lower_bound) / objective for a feasible plan of this instance, else None."""
        _check_plan(plan, self.instance, self.fingerprint)
        if not plan.feasible:
            return None
        return proven_gap(plan.objective, self.lower_bound)

    def save(self, path: PathLike) -> None:
        """Write the bound as JSON. An infinite `lower_bound` is written as null."""
        proof = {"lower_bound": None if self.infeasible else self.lower_bound, "infeasible": self.infeasible}
        save_json(path, {"format": "mrsrp-bound", "version": 1, **vars(self), **proof})

    def __repr__(self) -> str:
        verdict = "no feasible plan" if self.infeasible else f"at least {self.lower_bound:.4f}"
        return f"<Bound for {self.instance!r}: {verdict} ({self.seconds:.2f} s)>"


def bound(
    instance: Instance,
    *,
    seconds: float = DEFAULT_SECONDS,
    plan: Plan | None = None,
    seed: int = 1,
    stop: Callable[[], bool] | None = None,
) -> Bound:
    """Prove a lower bound on weighted completion. It tightens with time, and is valid whenever it ends.

    Parameters
    ----------
    seconds
        The time limit; compilation is not counted. The search ends sooner once it has proven an optimum.
    plan
        A good plan to start from, if it beats that of a short annealing run.
    seed
        The seed of that run.
    stop
        Asked several times a second; once it returns True, the bound so far is returned.

    Examples
    --------
    >>> import mrsrp_evo as mr
    >>> instance = mr.Instance.from_arrays(severity=[2], travel=[[0, 5], [5, 0]], vehicle_centre=[0])
    >>> round(bound(instance).lower_bound, 6)
    10.0
    """
    run = bound_run(instance, seconds, plan, seed, stop)
    prove(run)
    return bound_so_far(run)


def bound_run(
    instance: Instance, seconds: float, plan: Plan | None, seed: int, stop: Callable[[], bool] | None = None
) -> ActiveRun:
    """Check a request for a bound. Pass the run to `prove`; another thread may call `bound_so_far` on it."""
    check_instance(instance)
    if plan is not None:
        _check_plan(plan, instance.name, instance.fingerprint)
    run = ActiveRun(instance, seed=whole("seed", seed), budget=Budget(amount("seconds", seconds)), stop=stop)
    if plan is not None:
        with run.clock.running():
            run.record(plan.tour)
    return run


def prove(run: ActiveRun) -> None:
    with carrying(lambda: bound_so_far(run)), cut_short(run), run.clock.running():
        with run.clock.paused():
            precompile("solve", "bound")
            from mrsrp_evo.exact._bounding.tighten import tighten
        tighten(run)
    run.clock.stop()
    if run.ended_by == "memory":
        warn(run.instance.name, "the proof ended early, because there was not enough memory; this is the bound so far")


def bound_so_far(run: ActiveRun) -> Bound:
    return Bound(
        lower_bound=run.lower_bound or 0.0,
        instance=run.instance.name,
        fingerprint=run.instance.fingerprint,
        seconds=run.clock.seconds,
        seed=run.seed,
        interrupted=run.interrupted,
    )


def load_bound(path: PathLike) -> Bound:
    """Read a file that `Bound.save` wrote. The proof is not repeated."""
    document = read_document(path, "mrsrp-bound")
    with at(path):
        keys = "lower_bound", "instance", "fingerprint", "seconds", "seed"
        fields = {key: required_value(document, key) for key in keys}
        for key in ("instance", "fingerprint"):
            if not isinstance(fields[key], str):
                raise InputError(f"{key} must be text, got {shown(fields[key])}")
        value = fields["lower_bound"]
        if value is None and document.get("infeasible") is True:
            value = math.inf
        # A weighted sum may well exceed the limit on the numbers of an instance.
        elif not (isinstance(value, float) and 0 <= value < math.inf):
            value = amount("lower_bound", value)
        fields["seconds"], fields["seed"] = amount("seconds", fields["seconds"]), whole("seed", fields["seed"])
        fields["lower_bound"] = value
        return Bound(**fields, interrupted=document.get("interrupted") is True)


def _check_plan(plan: object, name: str, fingerprint: str) -> None:
    if not isinstance(plan, Plan):
        raise InputError(f"plan must be a Plan, such as a result's .plan; got {shown(plan)}")
    if plan.instance.fingerprint != fingerprint:
        raise InputError(f"the plan is for {shown(plan.instance.name)}, whose data differ from {shown(name)}")
