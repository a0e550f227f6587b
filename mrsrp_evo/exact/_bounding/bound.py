"""`bound`, its result, and the result's file."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from mrsrp_evo._base.errors import InputError, amount, at, objective_value, shown, warn, whole
from mrsrp_evo._base.files import PathLike, save_json
from mrsrp_evo._base.precompiling import precompile
from mrsrp_evo.exact._goal import ADDITIVE, check_provable
from mrsrp_evo.exact._reporting import proof_kernels
from mrsrp_evo.heuristics._starts import fitted
from mrsrp_evo.io._json import as_object, read_document, required_value
from mrsrp_evo.model import Instance, Plan
from mrsrp_evo.model._instance import check_instance
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.runs._budget import Budget
from mrsrp_evo.runs._result import proven_gap
from mrsrp_evo.runs._run import ActiveRun
from mrsrp_evo.runs._salvage import carrying, cut_short

DEFAULT_SECONDS = 30.0


@dataclass(frozen=True, kw_only=True, repr=False)
class Bound:
    """A proof that no feasible plan of an instance has its `objective` below `lower_bound`.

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
    objective, at_most
        What is bounded, and the ceilings that a plan must keep to count as feasible, or None.
    """

    lower_bound: float
    instance: str
    fingerprint: str
    seconds: float
    seed: int
    interrupted: bool = False
    objective: str = "weighted_completion"
    at_most: Mapping[str, float] | None = field(default=None, hash=False)

    @property
    def infeasible(self) -> bool:
        """Whether the instance is proven to have no feasible plan."""
        return self.lower_bound == math.inf

    def gap(self, plan: Plan) -> float | None:
        """(objective - lower_bound) / objective for a feasible plan of this instance, else None."""
        _check_plan(plan, self.instance, self.fingerprint)
        _, values, _, violation = Objectives(self.objective, self.at_most).score(plan.instance, plan.tour[None])
        return proven_gap(values.item(), self.lower_bound) if plan.feasible and not violation[0] else None

    def save(self, path: PathLike) -> None:
        """Write the bound as JSON. An infinite `lower_bound` is written as null."""
        proof = {"lower_bound": None if self.infeasible else self.lower_bound, "infeasible": self.infeasible}
        # A release that knows only version 1 would take any bound for one on weighted completion.
        version = 1 if self.objective == "weighted_completion" and not self.at_most else 2
        stored = vars(self) | {"at_most": dict(self.at_most or {})}
        save_json(path, {"format": "mrsrp-bound", "version": version, **stored, **proof})

    def __repr__(self) -> str:
        verdict = "no feasible plan" if self.infeasible else f"at least {self.lower_bound:.4f}"
        name = f"{self.objective} " * (self.objective != "weighted_completion" and not self.infeasible)
        return f"<Bound for {self.instance!r}: {name}{verdict}{under_ceilings(self.at_most)} ({self.seconds:.2f} s)>"


def under_ceilings(at_most: Mapping[str, float] | None) -> str:
    ceilings = " and ".join(f"{name} at most {limit:.10g}" for name, limit in (at_most or {}).items())
    return ceilings and f" with {ceilings}"


def bound(
    instance: Instance,
    *,
    seconds: float = DEFAULT_SECONDS,
    plan: Plan | None = None,
    seed: int = 1,
    stop: Callable[[], bool] | None = None,
    objective: str = "weighted_completion",
    at_most: Mapping[str, float] | None = None,
) -> Bound:
    """Prove a lower bound on an objective. It tightens with time, and is valid whenever it ends.

    Parameters
    ----------
    seconds
        The time limit; compilation is not counted. The search ends sooner once it has proven an optimum.
    plan
        A good plan to start from, if it beats that of a short annealing run. It may be of a changed instance.
    seed
        The seed of that run.
    stop
        Asked several times a second; once it returns True, the bound so far is returned.
    objective, at_most
        As for `solve`, from weighted_completion, processing_time, flow_time, travel_time, vehicles and unserved.

    Examples
    --------
    >>> import mrsrp_evo as mr
    >>> instance = mr.Instance.from_arrays(severity=[2], travel=[[0, 5], [5, 0]], vehicle_centre=[0])
    >>> round(bound(instance).lower_bound, 6)
    10.0
    """
    run = bound_run(instance, seconds, plan, seed, stop, Objectives(objective, at_most))
    prove(run)
    return bound_so_far(run)


def bound_run(
    instance: Instance,
    seconds: float,
    plan: Plan | None,
    seed: int,
    stop: Callable[[], bool] | None = None,
    objectives: Objectives | None = None,
) -> ActiveRun:
    """Check a request for a bound. Pass the run to `prove`; another thread may call `bound_so_far` on it."""
    check_instance(instance)
    if plan is not None:
        _check_is_plan(plan)
    seed, budget = whole("seed", seed), Budget(amount("seconds", seconds))
    run = ActiveRun(instance, seed=seed, budget=budget, objectives=objectives, stop=stop)
    if len(run.objectives) != 1:
        raise InputError(f"a bound is on one objective, got {len(run.objectives)}; front has the method exact for two")
    check_provable(run.objectives, instance)
    run.objectives.check(instance)
    if plan is not None:
        precompile("solve", rich=bool(instance._extensions))
        with run.clock.running():
            run.record(fitted(instance, [plan], run.objectives)[0].tour)
    return run


def prove(run: ActiveRun) -> None:
    with carrying(lambda: bound_so_far(run)), cut_short(run), run.clock.running():
        with run.clock.paused():
            precompile("solve", *proof_kernels(run), rich=bool(run.instance._extensions))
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
        objective=run.objectives.names[0],
        at_most=run.objectives.limits or None,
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
        objective = document.get("objective", "weighted_completion")
        at_most = as_object("at_most", document.get("at_most", {}))
        for key, name in (("objective", objective), *(("at_most", name) for name in at_most)):
            if name not in ADDITIVE:
                raise InputError(f"{key} must name one of {', '.join(ADDITIVE)}, got {shown(name)}")
        at_most = {name: objective_value(f"at_most: the ceiling on {name}", most) for name, most in at_most.items()}
        interrupted = document.get("interrupted") is True
        return Bound(**fields, interrupted=interrupted, objective=objective, at_most=at_most or None)


def _check_is_plan(plan: object) -> None:
    if not isinstance(plan, Plan):
        raise InputError(f"plan must be a Plan, such as a result's .plan; got {shown(plan)}")


def _check_plan(plan: Plan, name: str, fingerprint: str) -> None:
    _check_is_plan(plan)
    if plan.instance.fingerprint != fingerprint:
        raise InputError(f"the plan is for {shown(plan.instance.name)}, whose data differ from {shown(name)}")
