"""The mean, the worst share and the chance of an objective over scenarios, as objectives themselves."""

import math
import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from mrsrp_evo._base.compiling import Floats, Ints
from mrsrp_evo._base.errors import InputError, shown
from mrsrp_evo._base.identity import Wrapping
from mrsrp_evo._base.naming import short_name
from mrsrp_evo._base.rounding import without_noise
from mrsrp_evo.model._evaluation import TOLERANCE, empty_trace
from mrsrp_evo.model._instance import Instance
from mrsrp_evo.model._objectives.built_in import BuiltIn
from mrsrp_evo.model._objectives.sampled import SampleTables, new_sample, values_in_scenarios
from mrsrp_evo.model._objectives.terms import SAMPLED, WHOLE_PLAN
from mrsrp_evo.model._plan import Plan

if TYPE_CHECKING:
    from mrsrp_evo.model._scenarios import Scenarios

STATISTICS = ("mean", "worst", "chance")
MEAN, WORST, CHANCE = range(len(STATISTICS))
WRITTEN = re.compile(r"(mean|worst|chance)\((.+?)(?:,\s*(?:(share|above)\s*=)?([^,]*))?\)")
CONFIDENCE = 0.95
# A plan that is fitted to a tail of fewer scenarios tends to be no better on fresh ones.
LEAST_IN_TAIL = 20
# A result's fresh scenarios: so many, or enough for this tail, and as far as so many factors allow.
FRESH, FRESH_IN_TAIL, FRESH_FACTORS = 2_000, 100, 4_000_000
# So many scenarios take about as long as all else in a step of the search: one by one, and on the fast path.
SCENARIOS_PER_EVALUATION = (8, 300)
VALUES_AT_ONCE, PAGES_AT_ONCE = 4_000_000, 32


class Estimate(NamedTuple):
    """A plan's statistic on so many fresh scenarios, with a 95% confidence interval. `planned` is that on its own."""

    objective: str
    value: float
    low: float
    high: float
    scenarios: int
    planned: float

    def __str__(self) -> str:
        return f"{self.value:.4f} (95% interval {self.low:.4f} to {self.high:.4f})"


@dataclass(frozen=True, repr=False)
class Statistic(Wrapping):
    """An objective from `Scenarios.mean`, `worst` or `chance`. It is also a function of a plan."""

    inner: Any
    kind: int
    parameter: float
    scenarios: "Scenarios"

    @property
    def __name__(self) -> str:
        parameter = f", {self.parameter:.15g}" * (self.kind != MEAN)
        return f"{STATISTICS[self.kind]}({short_name(self.inner)}{parameter})"

    def __call__(self, plan: Plan) -> float:
        return self.of(self.scenarios.values(plan, self.inner)).item()

    def estimate(self, plan: Plan, count: int | None = None) -> Estimate:
        """The plan's value on `count` fresh scenarios; by default on those that a result reports."""
        planned = self(plan)
        fresh = self.scenarios.fresh(self.fresh_count(plan.instance) if count is None else count)
        return self.estimated(fresh.values(plan, self.inner), self.__name__, planned)

    def around(self, inner: Any) -> Self:
        return replace(self, inner=inner)

    def of(self, values: Floats) -> Floats:
        """Along the last axis. A share that cuts a scenario takes that part of it."""
        if self.kind == CHANCE:
            return (values > self.parameter + TOLERANCE * max(1.0, self.parameter)).mean(axis=-1)
        return without_noise(self._summands(values).mean(axis=-1))

    def _summands(self, values: Floats) -> Floats:
        """They have the statistic as their mean, and tell its sampling error (Rockafellar and Uryasev 2000)."""
        if self.kind == MEAN:
            return values
        rank = max(0, values.shape[-1] - 1 - int(self.parameter * values.shape[-1]))
        edge = np.partition(values, rank)[..., rank, None]
        return edge + np.maximum(0, values - edge) / self.parameter

    def estimated(self, values: Floats, name: str, planned: float) -> Estimate:
        """By Clopper and Pearson's interval for a chance, and otherwise by Student's."""
        from scipy.special import betaincinv, stdtrit

        value, count, beyond = self.of(values).item(), len(values), (1 - CONFIDENCE) / 2
        if count < 2:
            raise InputError("an interval takes at least 2 fresh scenarios")
        if self.kind == CHANCE:
            over = round(value * count)
            low = betaincinv(over, count - over + 1, beyond) if over else 0.0
            high = betaincinv(over + 1, count - over, 1 - beyond) if over < count else 1.0
        else:
            margin = stdtrit(count - 1, 1 - beyond) * self._summands(values).std(ddof=1) / math.sqrt(count)
            low, high = without_noise(np.array([value - margin, value + margin]))
        return Estimate(name, value, float(low), float(high), count, planned)

    def fresh_count(self, instance: Instance) -> int:
        wanted = max(FRESH, FRESH_IN_TAIL / self.parameter if self.kind == WORST else 0)
        return math.ceil(min(wanted, 50 * FRESH, FRESH_FACTORS // instance.n_points))

    def thin_tail(self, name: str, ceiling: float | None) -> str | None:
        """What to say if too few scenarios make the tail: the worst share, or the chance that a ceiling allows."""
        share, count = {WORST: self.parameter, CHANCE: ceiling}.get(self.kind), len(self.scenarios)
        if share is None or not 0 < share < 1 or share * count >= LEAST_IN_TAIL - 1e-9:
            return None
        return (
            f"Too few scenarios for the tail of {name}: it holds {share * count:.3g} of the {count:,}, so a plan may "
            f"be fitted to their noise. Use at least {math.ceil(LEAST_IN_TAIL / share - 1e-9):,}."
        )

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __repr__(self) -> str:
        return f"<objective {self.__name__} over {len(self.scenarios):,} scenarios>"


@dataclass(frozen=True)
class SampledTerm:
    """A statistic, with its inner objective as a term."""

    statistic: Statistic
    inner: Any
    combine: int = SAMPLED

    def address(self, instance: Instance) -> int:
        """That of the inner term, once the scenarios are known to fit."""
        self.statistic.scenarios._laid_out(instance)
        return self.inner.address(instance)

    def slowness(self, instance: Instance) -> float:
        fast = isinstance(self.inner, BuiltIn) and not any(instance.timing)
        return len(self.statistic.scenarios) // SCENARIOS_PER_EVALUATION[fast]

    def sample(self, instance: Instance, kept_pages: int) -> SampleTables:
        factors, pages = self.statistic.scenarios._laid_out(instance), kept_pages * (self.inner.combine == WHOLE_PLAN)
        return new_sample(instance, factors, self.inner, pages)

    def values(self, instance: Instance, tours: Ints) -> Floats:
        """For tidy tours, (tours, scenarios)."""
        values = np.empty((len(tours), len(self.statistic.scenarios)))
        trace, sample = empty_trace(instance._arrays, instance._closed_time), self.sample(instance, PAGES_AT_ONCE)
        values_in_scenarios(instance._arrays, tours, instance._n_routes, trace, sample, values)
        return values


def written(entry: Any, scenarios: "Scenarios | None") -> Any:
    """Text such as `worst(makespan, 0.05)` as that statistic. Anything else comes back as it is."""
    if not (isinstance(entry, str) and (found := WRITTEN.fullmatch(entry.strip()))):
        return entry
    kind, inner, keyword, number = found.groups()
    if scenarios is None:
        how = f"give --scenarios or a study's `scenarios`, or in Python use scenarios.{kind}"
        raise InputError(f"{shown(entry)} needs scenarios: {how}")
    try:
        arguments = [] if number is None else [float(number)]
    except ValueError:
        arguments = [math.nan] * 2
    if len(arguments) != (kind != "mean") or keyword not in (None, "share" if kind == "worst" else "above"):
        raise InputError(f"write mean(NAME), worst(NAME, SHARE) or chance(NAME, ABOVE), not {shown(entry)}")
    return scenarios._statistic(STATISTICS.index(kind), inner.strip(), *arguments)


def listed(text: str) -> list[str]:
    """The names in a text, between those commas that are in no brackets."""
    return [name.strip() for name in re.split(r",(?![^()]*\))", text)]


def fresh_estimates(stored: Any) -> dict[str, Estimate]:
    """From a plan's `metadata["fresh"]`. Anything else under that key is the user's own."""
    fits = isinstance(stored, list) and all(isinstance(e, dict) and e.keys() == set(Estimate._fields) for e in stored)
    return {str(entry["objective"]): Estimate(**entry) for entry in stored} if fits else {}
