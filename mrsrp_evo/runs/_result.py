"""What `solve` and `front` return."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from mrsrp_evo._base.files import PathLike
from mrsrp_evo._base.rounding import without_noise
from mrsrp_evo._base.text import html_table
from mrsrp_evo.fronts import Front
from mrsrp_evo.model import OBJECTIVES, Plan
from mrsrp_evo.model._objectives.statistics import Estimate, fresh_estimates


def proven_gap(objective: float, lower_bound: float) -> float:
    return max(0.0, 1 - lower_bound / objective) if objective else 0.0


class Improvement(NamedTuple):
    """A new best plan: less violation than before, or as little and a lower (first) objective."""

    evaluations: int
    seconds: float
    objective: float
    violation: float


@dataclass(frozen=True, kw_only=True, repr=False)
class _RunSummary:
    """How a run went, and what is the same whether it found a plan or a front."""

    method: str
    seed: int
    settings: Mapping[str, Any]
    evaluations: int
    generations: int
    seconds: float
    history: tuple[Improvement, ...]
    interrupted: bool
    notes: tuple[str, ...]
    details: Mapping[str, Any]

    @property
    def _found(self) -> Plan | Front:
        return vars(self)["plan" if isinstance(self, Result) else "front"]

    @property
    def feasible(self) -> bool:
        return self._found.feasible

    def save(self, path: PathLike) -> None:
        """Write the plan or the front as JSON."""
        self._found.save(path)

    def records(self) -> list[dict[str, Any]]:
        """One dict for each new best of `history`, as `pandas.DataFrame` takes them."""
        return [{"method": self.method, "seed": self.seed, **step._asdict()} for step in self.history]

    def _repr_html_(self) -> str:
        return html_table([], repr(self)[1:-1], *self.notes) + self._found._repr_html_()

    def _effort(self) -> str:
        return f"{self.method}, {self.evaluations:,} evaluations, {self.seconds:.2f} s"


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(_RunSummary):
    """The best plan of a run, and how it was found. `objective` never includes a penalty.

    `details` holds what only some methods report, such as `status`, `nominal_objective` and `operators`.
    """

    plan: Plan
    objective: float
    lower_bound: float | None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Earlier releases did not round, and their plans' figures are worked out again."""
        vars(self).update(state)
        if self.plan.metadata.get("run", {}).get("objectives", [None])[0] in OBJECTIVES:
            vars(self)["objective"] = without_noise(state["objective"]).item()

    @property
    def fresh(self) -> dict[str, Estimate]:
        """For each objective and ceiling over drawn scenarios, by name: the plan's value on fresh ones."""
        return fresh_estimates(self.plan.metadata.get("fresh"))

    @property
    def gap(self) -> float | None:
        """(objective - lower_bound) / objective, when there is a bound and the plan is feasible."""
        if self.lower_bound is None or not self.feasible:
            return None
        return proven_gap(self.objective, self.lower_bound)

    def __repr__(self) -> str:
        verdict = "feasible" if self.feasible else f"INFEASIBLE by {self.plan.violation:g}"
        verdict += "".join(f", {name} on fresh scenarios {estimate}" for name, estimate in self.fresh.items())
        return f"<Result {self.objective:.4f}, {verdict} ({self._effort()})>"


@dataclass(frozen=True, kw_only=True, repr=False)
class FrontResult(_RunSummary):
    """The front of a run, and how it was found. `history` follows the first objective."""

    front: Front

    @property
    def fresh(self) -> list[dict[str, Estimate]]:
        """For each plan of the front, as `Result.fresh`."""
        return list(map(self.front._fresh, range(len(self.front))))

    def __repr__(self) -> str:
        verdict = f"{len(self.front)} plans" if self.feasible else "INFEASIBLE"
        return f"<FrontResult {verdict} ({self._effort()})>"
