"""Turning objectives and their weights into the costs that a search state minimises."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numba import typeof, types

from mrsrp_evo._base.calling import address_of
from mrsrp_evo._base.compiling import Floats
from mrsrp_evo._base.lodging import Lodged
from mrsrp_evo._base.specialising import is_rich
from mrsrp_evo.model import Instance
from mrsrp_evo.model._objectives import Objectives
from mrsrp_evo.model._objectives.statistics import SampledTerm
from mrsrp_evo.model._objectives.terms import COMPLETION, MAX, SAMPLED, START, TRAVEL, WHOLE_PLAN, NotFinite
from mrsrp_evo.model._timing import RuleFailed
from mrsrp_evo.search import _tuning as tuning
from mrsrp_evo.search._kernels import scenarios, terms
from mrsrp_evo.search._kernels.state import ABSENT_PAGE, new_state

# The objectives that the state's running sums price in constant time.
SUMMED = ("weighted_completion", "processing_time", "flow_time", "makespan", "travel_time", "vehicles", "unserved")


class Scalarisation:
    """Makes the state. Each objective is one of SUMMED or a term; a plain Python function takes no part.

    With `exact`, the largest of some parts costs just that, and no deadline stands in for it; nor does a guide
    for a statistic over scenarios.
    """

    def __init__(self, instance: Instance, objectives: Objectives, exact: bool = False) -> None:
        objectives = objectives.pinned()
        self._instance, self.objectives = instance, objectives
        every = {k: objective for k, objective in enumerate(objectives.every) if objective.term is not None}
        summed = [name for name in SUMMED if not (exact and name == "makespan")]
        self._summed = {k: o.name for k, o in every.items() if k < len(objectives) and o.built_in and o.name in summed}
        # The objective of each term.
        self.termed = [k for k in every if k not in self._summed or k in objectives.ceilings]
        self.bounded = [row for row, k in enumerate(self.termed) if k in objectives.ceilings]
        # The objectives that are a largest part, and so are sought by a deadline.
        self.by_deadline = [
            k for k, o in every.items() if k < len(objectives) and o.term and o.term.combine == MAX and not exact
        ]
        self.state = new_state(instance, len(self.termed), len(self.bounded))
        self.trackers: list[Lodged] = []
        if self.termed:
            self._enter_terms(exact)

    @property
    def searchable(self) -> list[int]:
        """The objectives that the search can follow."""
        return [k for k in range(len(self.objectives)) if self.objectives.every[k].term is not None]

    def column(self, k: int) -> int:
        """Where Pareto local search finds objective k: among SUMMED, or behind them among the terms."""
        return SUMMED.index(self._summed[k]) if k in self._summed else len(SUMMED) + self.termed.index(k)

    def largest_part(self, k: int) -> tuple[Any, Floats]:
        """For an objective that is a largest part: the record that holds its deadline, and each route's part."""
        s = self.state
        if k in self._summed:
            ends = s.node["completion"][s.stops[np.arange(len(s.route)), s.route["size"]]]
            ends[self._instance.n_vehicles :] = 0
            return s.totals[0], ends
        return s.terms[self.termed.index(k)], s.parts[:, self.termed.index(k)]

    def weigh(self, weights: Floats, deadlines: dict[int, float]) -> None:
        """With no weight on anything that the search can follow, it minimises weighted completion."""
        s, by_name = self.state, dict.fromkeys(SUMMED, 0.0) | {name: weights[k] for k, name in self._summed.items()}
        if not any(weights[k] for k in self.searchable):
            by_name["weighted_completion"] = 1.0
        weighted, work, flow, late, travel, vehicle, unserved = by_name.values()
        points, severity, totals = s.node[: self._instance.n_points], self._instance._arrays.severity, s.totals[0]
        points["weight"] = weighted * severity + flow
        if is_rich(s):
            optional = points["fallback"] < np.inf
            left = points["weight"] * np.where(optional, points["fallback"], 0) + unserved * severity
            points["left"] = np.where(optional, left, np.inf)
        totals["work_weight"], totals["travel_weight"], totals["vehicle_weight"] = work, travel, vehicle
        totals["late_weight"] = late
        totals["deadline"] = next((deadlines.get(k, 0.0) for k, name in self._summed.items() if name == "makespan"), 0)
        totals["has_endings"] = any([work, late, travel, vehicle, totals["closed_time"] < np.inf])
        for term, k in zip(s.terms, self.termed, strict=True):
            term["weight"] = weights[k] if k < len(weights) and k not in self._summed else 0.0
            term["deadline"] = deadlines.get(k, -np.inf)

    @contextmanager
    def naming_failures(self) -> Iterator[None]:
        """Around kernels: name the objective whose function raised, or gave no finite number."""
        try:
            yield
        except Exception as error:
            self.raise_if_named(error)
            raise

    def raise_if_named(self, error: Exception) -> None:
        """If the error came out of a term, raise the one that names its objective."""
        if calling := self.state.totals[0]["calling"]:
            self.state.totals[0]["calling"] = 0
            objective = self.objectives.every[self.termed[calling - 1]]
            if isinstance(error, RuleFailed):
                return
            if isinstance(error, NotFinite):
                raise objective.not_finite("NaN or an infinity for a plan that the search tried") from None
            raise objective.failure(error) from error

    def lodge(self, trackers: list[scenarios.Tracker]) -> None:
        """Give the terms over scenarios these arrays of their own."""
        s, self.trackers = self.state, list(map(Lodged, trackers))
        for k, tracker in zip(np.flatnonzero(s.terms["combine"] == SAMPLED), self.trackers, strict=True):
            s.terms[k]["tracker"] = tracker.address
            s.terms[k]["address"], s.totals[0]["update_trackers"] = _scenario_addresses(typeof(s))

    def _enter_terms(self, exact: bool) -> None:
        s, instance, totals = self.state, self._instance, self.state.totals[0]
        s.terms["ceiling"], s.terms["limit"], s.terms["deadline"] = np.inf, -1, -np.inf
        for term, k in zip(s.terms, self.termed, strict=True):
            function = self.objectives.every[k].term
            assert function is not None
            term["address"], term["combine"] = function.address(instance), function.combine
        for place, row in enumerate(self.bounded, start=len(instance.resources)):
            s.terms[row]["limit"], s.terms[row]["ceiling"] = place, self.objectives.ceilings[self.termed[row]]
        functions = [self.objectives.every[k].term for k in self.termed]
        self.lodge([scenarios.new_tracker(s, instance, f, not exact) for f in functions if isinstance(f, SampledTerm)])
        combined = [*s.terms["combine"], *(tracker.record.sample.combine for tracker in self.trackers)]
        totals["terms"], totals["by_plan"] = len(self.termed), WHOLE_PLAN in combined
        totals["price_move"], totals["price_insertion"], totals["update_terms"] = _addresses(typeof(s))
        if totals["by_plan"]:
            totals["step_cost"] = 1 + instance.n_points // tuning.POINTS_PER_STEP
            arrays, points = instance._arrays, np.arange(instance.n_points)
            legs = arrays.travel[arrays.profile, len(points) + arrays.centre, : len(points)]
            s.sheets.listed[ABSENT_PAGE] = soonest = (arrays.release[:, None] + legs).argmin(axis=0)
            times = s.sheets.times[ABSENT_PAGE]
            times[TRAVEL] = legs[soonest, points]
            times[START] = np.maximum(
                arrays.release[soonest] + times[TRAVEL], arrays.earliest if is_rich(arrays) else 0
            )
            times[COMPLETION] = times[START] + arrays.processing.max(axis=1, initial=0)


@functools.cache
def _scenario_addresses(state: Any) -> tuple[int, int]:
    fields = dict(zip(state.fields, state.types, strict=True))
    refine = address_of(scenarios.refine, fields["terms"].dtype, fields["trial"], types.int64, types.int64)
    return refine, address_of(scenarios.update_trackers, state)


@functools.cache
def _addresses(state: types.Type) -> tuple[int, int, int]:
    whole = types.int64
    return (
        address_of(terms.price_move, state, *[whole] * 8, types.float64),
        address_of(terms.price_insertion, state, whole, whole, types.float64, whole),
        address_of(terms.update_terms, state),
    )
