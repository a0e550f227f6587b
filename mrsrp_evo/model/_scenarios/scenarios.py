"""`Scenarios`: what may become of the times, and the objectives that judge a plan over all of it."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.errors import InputError, finite, objective_value, shown, whole
from mrsrp_evo._base.files import PathLike, replacing, save_json
from mrsrp_evo.model._instance import Instance, check_instance
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.model._objectives.sampled import Factors, laid_out
from mrsrp_evo.model._objectives.statistics import CHANCE, MEAN, WORST, Statistic
from mrsrp_evo.model._plan import Plan
from mrsrp_evo.model._scenarios.drawn import Lognormal
from mrsrp_evo.model._scenarios.given import FactorArrays, FactorSource, FactorTable

FORMAT = "mrsrp-scenarios"


class Scenarios:
    """Equally likely scenarios. Each multiplies every leg's time and every stop's work, before any timing rule.

    There may be 1,000,000 of them, with 50,000,000 factors of either kind. A factor is from 0 to 1,000,000.

    Parameters
    ----------
    travel
        Factors of the shape (scenarios, points) for the leg to each point, or (scenarios, places, places) with the
        centres first. By default all are 1.
    work
        Factors of the shape (scenarios, points). A frame's columns are matched to the points by name.

    Examples
    --------
    >>> import mrsrp_evo as mr
    >>> one = mr.Instance.from_arrays(severity=[2], travel=[[0, 5], [5, 0]], vehicle_centre=[0])
    >>> scenarios, plan = Scenarios(travel=[[1], [1], [4]]), mr.Plan(one, [[0]])
    >>> scenarios.values(plan, "makespan").tolist(), plan.value(scenarios.worst("makespan", share=0.5))
    ([5.0, 5.0, 20.0], 15.0)
    """

    _source: FactorSource
    # The fingerprint of the latest instance, and its factors.
    _latest: tuple[str, Factors] | None = None

    def __init__(self, travel: ArrayLike | None = None, work: ArrayLike | None = None) -> None:
        self._source = FactorArrays(travel, work)

    @classmethod
    def _of(cls, source: FactorSource) -> Self:
        scenarios = object.__new__(cls)
        scenarios._source = source
        return scenarios

    @classmethod
    def lognormal(cls, count: int, travel: Any = 0.0, work: Any = 0.0, correlation: float = 0.0, seed: int = 1) -> Self:
        """Factors by point with a mean of 1, drawn for whichever instance they are used on.

        Parameters
        ----------
        count
            The number of scenarios.
        travel, work
            The *spread*: the standard deviation of a factor's logarithm, at most 3. It is one number, one for each
            point in order or by name, or the name of a column of the points' data.
        correlation
            Of the logarithms at a typical point and at its nearest neighbour. It fades with travel time.
            Travel and work are independent of each other.
        seed
            It decides the draws.
        """
        return cls._of(Lognormal(count, travel, work, correlation, seed).checked())

    @classmethod
    def from_table(cls, table: Any) -> Self:
        """From a data frame or a list of dicts, with the columns `scenario`, `point`, `travel`, `work` and `from`.

        A row with `from`, a centre or a point, is for that one leg. A row with no `point` is for all points, except
        where another row says otherwise. What no row lists is 1. `load_scenarios` reads such a table from a file.
        """
        if hasattr(table, "columns"):
            table = table.to_dicts() if hasattr(table, "to_dicts") else table.to_dict("records")
        if isinstance(table, str | Mapping) or not isinstance(table, Iterable):
            raise InputError(
                f"a table is a data frame or a list of dicts, and load_scenarios reads a file; got {shown(table)}"
            )
        return cls._of(FactorTable((f"row {number}", row) for number, row in enumerate(table, start=1)))

    @property
    def drawn(self) -> bool:
        """Whether there are `fresh` ones."""
        return isinstance(self._source, Lognormal)

    def fresh(self, count: int, seed: int = 0) -> Self:
        """Other scenarios of the same distribution. They share no draw with these, nor with those of another seed."""
        if not isinstance(source := self._source, Lognormal):
            raise InputError("only drawn scenarios have fresh ones; keep some of your own apart, to judge plans on")
        return self._of(replace(source, count=count, fresh=(*source.fresh, whole("seed", seed))).checked())

    def mean(self, objective: Any) -> Statistic:
        """The mean of a built-in or compiled objective, as an objective."""
        return self._checked(self._statistic(MEAN, objective))

    def worst(self, objective: Any, share: float = 0.05) -> Statistic:
        """Its mean over the worst share of the scenarios (CVaR). A scenario that the share cuts counts in part."""
        return self._checked(self._statistic(WORST, objective, share))

    def chance(self, objective: Any, above: float) -> Statistic:
        """The share of the scenarios in which it exceeds a value."""
        return self._checked(self._statistic(CHANCE, objective, above))

    def _statistic(self, kind: int, objective: Any, parameter: float = 0.0) -> Statistic:
        if kind == WORST and not 0 < finite("share", parameter) <= 1:
            raise InputError(f"share must be above 0 and at most 1, got {shown(parameter)}")
        return Statistic(objective, kind, objective_value("above", parameter), self)

    @staticmethod
    def _checked(statistic: Statistic) -> Statistic:
        Objectives([statistic])
        return statistic

    def values(self, plan: Plan, objective: Any = "weighted_completion") -> Floats:
        """The plan's value of a built-in or compiled objective in each scenario."""
        if not isinstance(plan, Plan):
            raise InputError(f"expected a Plan, such as a result's `plan`; got {shown(plan)}")
        (statistic,) = Objectives([self._statistic(MEAN, objective)]).every
        return statistic.in_scenarios(plan.instance, plan.tour[None])[0]

    def factors(self, instance: Instance) -> tuple[Floats, Floats]:
        """Those of travel and of work for an instance, as `Scenarios` takes them."""
        check_instance(instance)
        return self._source.factors(instance)

    def _laid_out(self, instance: Instance) -> Factors:
        if (latest := self._latest) is None or latest[0] != instance.fingerprint:
            latest = self._latest = instance.fingerprint, laid_out(*self.factors(instance))
        return latest[1]

    @cached_property
    def fingerprint(self) -> str:
        """A digest of all that decides the factors, the same on every machine."""

        def digested(array: Floats) -> Any:
            return array.shape, hashlib.sha256(array.astype("<f8", copy=False).data).hexdigest()

        return hashlib.sha256(json.dumps(self._source.record(), sort_keys=True, default=digested).encode()).hexdigest()

    def save(self, path: PathLike) -> None:
        """Write them as JSON, or as `.npz`, which suits large arrays. Drawn ones are stored as how to draw them."""
        record = {"format": FORMAT, "version": 1} | self._source.record()
        arrays: dict[str, Any] = {key: value for key, value in record.items() if isinstance(value, np.ndarray)}
        if Path(path).suffix.lower() != ".npz":
            return save_json(path, record | {key: array.tolist() for key, array in arrays.items()}, "or name it .npz")
        header = json.dumps({key: value for key, value in record.items() if key not in arrays})
        with replacing(path) as scratch, scratch.open("wb") as file:
            return np.savez_compressed(file, header=np.array(header), **arrays)

    def __len__(self) -> int:
        return self._source.count

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenarios) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __getstate__(self) -> dict[str, Any]:
        return {"_source": self._source}

    def __repr__(self) -> str:
        return f"<{len(self):,} Scenarios, {'drawn' if self.drawn else 'given'}>"
